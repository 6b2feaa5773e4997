"""The book deal by deal: what it holds after the trades, what matured, and what has changed in it."""

import numpy as np
import pandas as pd

from nma.basics.months import parse_month
from nma.basics.wording import Wording, comma_list
from nma.book import Book
from nma.book.book import Tranche
from nma.store import Results
from nma.store.tables import AMOUNT, PERCENT, Columns
from nma.topics.month import SolvedMonth

_UNITS = {"amount": AMOUNT, "rate": PERCENT}
# A cell of a spreadsheet holds about 32,000 letters.
_MOST_DEALS = 200


def book_tables(solved: SolvedMonth) -> dict[str, Columns]:
    opening = solved.posed.inherited.book
    return {
        "positions": (solved.book.to_frame(), _UNITS),
        "matured": (opening[opening.matures == solved.month.ordinal].to_frame(), _UNITS),
        "book_changes": _changes(solved),
    }


def _changes(solved: SolvedMonth) -> Columns:
    changes = solved.posed.inherited.changes
    rows = pd.DataFrame([each.tranche for each in changes], columns=list(Tranche._fields))
    for name in ("traded", "starts", "matures"):
        rows[name] = pd.PeriodIndex.from_ordinals(rows[name].to_numpy(int), freq="M")
    frame = Book.of(rows).to_frame()
    frame.insert(0, "change", pd.Series([each.kind for each in changes], dtype=str))
    frame["difference"] = pd.Series([each.difference for each in changes], dtype=float)
    before = [each.before.describe(solved.words) if each.before else "" for each in changes]
    frame["before"] = pd.Series(before, dtype=str)
    return frame, _UNITS | {"difference": AMOUNT}


def gross_ladder(results: Results, words: Wording) -> pd.DataFrame:
    """Return what falls due in a published month's book, by the month on the tickets.

    ``before`` and ``after`` are net, as in the table ``ladder``. They are made up of trades in the ``usual``
    and the ``reverse`` direction, the ``carry``, and forward starts that are ``starting``, with the opposite
    sign. ``deals`` names the bank's trades.
    """
    month, rows = parse_month(results.manifest["month"]), []
    book = Book.of(results["matured"]) + Book.of(results["positions"])
    for each in book[book.matures >= month.ordinal].tranches():
        is_offset = each.traded < each.starts == each.matures
        is_carry = each.source in ("advice", "carry") and each.matures == each.starts + 1
        part = "starting" if is_offset else "carry" if is_carry else "usual" if each.amount > 0 else "reverse"
        due = each.matures + words.lag_of(each.traded, each.starts, each.trade_date, each.start_date)
        before = each.amount * (each.traded < month.ordinal)
        after = each.amount * (each.matures > month.ordinal)
        deal = each.describe(words) if each.source == "bank" and not is_offset else None
        rows.append({"due": due, "before": before, "after": after, part: each.amount, "deals": deal})
    amounts = ["before", "after", "usual", "reverse", "carry", "starting"]
    frame = pd.DataFrame(rows, columns=["due", *amounts, "deals"])
    months = np.arange(min(words.date(month).ordinal, frame["due"].min()), frame["due"].max() + 1)
    by_month = frame.groupby("due")
    table = by_month[amounts].sum().reindex(months, fill_value=0.0)
    deals = by_month["deals"].agg(lambda names: comma_list(names.dropna(), _MOST_DEALS))
    table["deals"] = deals.reindex(months, fill_value="")
    return table.set_axis(months.astype("datetime64[M]").astype(str))
