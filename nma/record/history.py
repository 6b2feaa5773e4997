"""All that an output folder says of an account's months. No market data is read."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from nma.basics.months import Month, parse_month
from nma.book import find_stale
from nma.book.bank_files import real_trades
from nma.record.execution import latest_reviews
from nma.store import OutputFolder, Results, read_results
from nma.store.approvals import ApprovalEntry, approval_log, checked_approval, logged_months
from nma.store.inputs import advice_in, book_in
from nma.store.versions import REVIEW_TABLES, Version, versions_of

_FIGURES = ("summary", "decision", "positions", "risk", "income_split", "validation")


@dataclass(frozen=True, eq=False)
class MonthRecord:
    """``results`` has the tables that a history needs. ``versions`` is empty if nothing was replaced."""

    month: Month
    results: Results
    versions: Sequence[Version]
    log: Sequence[ApprovalEntry]

    @property
    def approval(self) -> ApprovalEntry | None:
        return self.log[-1] if self.log and self.log[-1].action == "approved" else None


def read_history(folder: OutputFolder) -> list[MonthRecord]:
    """Read the published months in order. It is an error if an approved month is not as it was approved."""
    for name in logged_months(folder.path):
        checked_approval(folder.path, name)
    folder.choose(None)  # Without a month there is no history, and this says so.
    records = []
    for month in folder.months():
        results = read_results(folder.of(month), [*_FIGURES, *REVIEW_TABLES])
        versions = versions_of(folder, month) if folder.replaced(month) else []
        records.append(MonthRecord(month, results, versions, approval_log(folder.path, str(month))))
    return records


def stale_months(records: Sequence[MonthRecord]) -> list[Month]:
    """Return the months that were decided on another book than the published months now leave."""
    if (first := _start(records)) is None:
        return []
    deals, on_file = real_trades((book_in(record.results) for record in records), first)
    real = deals.with_offsets()
    executed = {month: real[real.traded == month.ordinal] for month in on_file}
    advice = {record.month: advice_in(record.results, record.approval is not None) for record in records}
    return find_stale(real[real.traded < first.ordinal], first, advice, executed)


def executed_months(records: Sequence[MonthRecord]) -> set[Month]:
    """Return the months whose executed trades are in the book, in place of the advice."""
    start = _start(records)
    return real_trades((book_in(record.results) for record in records), start)[1] if start else set()


def reviews_in(records: Sequence[MonthRecord], table: str) -> dict[Month, pd.DataFrame]:
    """Each executed month's rows of the table ``execution`` or ``execution_summary``.

    Replaced versions count too: their successors may have run on an export that no longer lists the month.
    """
    replaced = [version.results for record in records for version in record.versions[:-1] if version.results]
    earlier = latest_reviews(replaced, table)
    if _start(records):
        executed = executed_months(records)
        earlier = {month: rows for month, rows in earlier.items() if month in executed}
    return earlier | latest_reviews([record.results for record in records], table)


def _start(records: Sequence[MonthRecord]) -> Month | None:
    start = records[-1].results.manifest["settings"]["account"]["start"]
    return start and parse_month(start)
