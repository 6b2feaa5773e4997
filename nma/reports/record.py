"""The tables on executed trades and on replaced advice, which a month's report and the history share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE
from nma.basics.wording import Wording, number
from nma.reports.layout import Cell, Grid
from nma.reports.month_view import MonthView
from nma.store.approvals import time_text


@dataclass(frozen=True)
class RecordGrids:
    """For a month's report. ``executions`` are by the month decided. Most months have none of the three."""

    reviews: Grid | None
    executions: Mapping[str, Grid]
    versions: Grid | None


def record_grids(view: MonthView) -> RecordGrids:
    tables, words = view.results.tables, view.words
    versions = versions_grid(view["versions"], words, {}) if "versions" in tables else None
    if "execution" not in tables:
        return RecordGrids(None, {}, versions)
    trades = view["execution"]
    executions = {str(month): execution_grid(rows, words) for month, rows in trades.groupby("decided")}
    reviews = reviews_grid(trades, view["execution_summary"], words)
    return RecordGrids(reviews, dict(reversed(executions.items())), versions)


def trades_text(amounts: Mapping[str, float], words: Wording) -> str:
    """By maturity, on one line."""
    shown = {name: x for name, x in amounts.items() if abs(x) > AMOUNT_TOLERANCE * words.volume}
    parts = [f"{name.replace('carry', '1M')}\xa0{words.amount(x)}" for name, x in shown.items()]
    return "; ".join(parts) or "none"


def execution_grid(trades: pd.DataFrame, words: Wording) -> Grid:
    """From one month's rows of the table ``execution``."""
    rows: list[list[str | Cell]] = []
    for row in trades.to_dict("records"):
        size, limit = abs(row["executed"]), row["limit"]
        over = size > limit + AMOUNT_TOLERANCE * words.volume
        used = "" if math.isnan(limit) else f"{size / limit:.0%}" if limit else "not allowed"
        rows.append(
            [
                row["maturity"],
                *(words.amount(row[name]) for name in ("advised", "executed")),
                words.amount(row["difference"], signed=True),
                Cell(used, "warning" if over else ""),
                *("" if math.isnan(row[n]) else number(row[n], 3) for n in ("advised_rate", "executed_rate")),
            ]
        )
    amounts = map(words.label, ("Advised", "Executed", "Difference"))
    return Grid(["Maturity", *amounts, "Executed (of the limit)", "Rate advised (%)", "Rate dealt (%)"], rows)


def reviews_grid(trades: pd.DataFrame, summaries: pd.DataFrame, words: Wording) -> Grid:
    """A row for each month in the tables ``execution`` and ``execution_summary``, the latest first."""
    rows: list[list[str | Cell]] = []
    for row in summaries.sort_values("decided", ascending=False).to_dict("records"):
        own = trades[trades["decided"] == row["decided"]].set_index("maturity")
        rows.append(
            [
                Cell(row["decided"], "unbroken"),
                str(row["version"]),
                *(
                    trades_text(dict(zip(own.index, own[n], strict=True)), words)
                    for n in ("advised", "executed")
                ),
                words.amount(row["moved"]),
                *(words.small(row[name]) for name in ("advised_regret", "executed_regret")),
                number(row["cost_bp"], 2, signed=True),
                Cell(row["breaches"] or "none", "warning" * bool(row["breaches"])),
            ]
        )
    headings = [
        *("Month", "Version", "Advised", "Executed", "Placed elsewhere"),
        *("Worst regret (advised)", "Worst regret (executed)", "Cost (bp a year)", "Breaches"),
    ]
    return Grid(headings, rows, words=(0, 2, 3, 8))


def versions_grid(versions: pd.DataFrame, words: Wording, links: Mapping[int, str]) -> Grid:
    """From the table ``versions``. ``links`` are the addresses of the versions' reports, by number."""
    rows: list[list[str | Cell]] = []
    for version in versions["version"].unique():
        own = versions[versions["version"] == version]
        published_at, cause = own["published_at"].iloc[0], own["cause"].iloc[0]
        readable = own["amount"].notna().all()
        amounts = dict(zip(own["maturity"], own["amount"], strict=True))
        rows.append(
            [
                Cell(f"Version {version}", "unbroken", links.get(version, "")),
                Cell(time_text(published_at) if published_at else "this one" * bool(readable), "unbroken"),
                trades_text(amounts, words) if readable else "Its files are missing or were altered.",
                "The advice first given." if version == 1 else cause,
            ]
        )
    return Grid(["", "Published", "Advice", "Cause"], rows, words=range(4))
