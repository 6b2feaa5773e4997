"""The tables on executed trades and on replaced advice, which a month's report and the history share."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE
from nma.basics.wording import Wording
from nma.reports.layout import Cell, Column, Grid, Row
from nma.reports.month_view import MonthView
from nma.store.approvals import time_text


def record_grids(view: MonthView) -> dict[str, Any]:
    """For month/record.html. ``executions`` are by the month decided. Most months have none of the three."""
    grids: dict[str, Any] = {"reviews": None, "executions": {}, "versions": None}
    if "versions" in view.results:
        grids["versions"] = versions_grid(view["versions"], view.words, {})
    if "execution" in view.results:
        grids["reviews"] = reviews_grid(view["execution"], view["execution_summary"], view.words)
        for month, trades in reversed(list(view["execution"].groupby("decided"))):
            grids["executions"][month] = _execution_grid(view, trades)
    return grids


def trades_text(amounts: Mapping[str, float], words: Wording) -> str:
    """By maturity, on one line."""
    shown = {name: x for name, x in amounts.items() if abs(x) > AMOUNT_TOLERANCE * words.volume}
    parts = [f"{name.replace('carry', '1M')}\xa0{words.amount(x)}" for name, x in shown.items()]
    return "; ".join(parts) or "none"


def _execution_grid(view: MonthView, trades: pd.DataFrame) -> Grid:
    """From one month's rows of the table ``execution``."""

    def used(size: float, limit: float) -> Cell:
        text = "" if math.isnan(limit) else f"{size / limit:.0%}" if limit else "not allowed"
        return Cell(text, "warning" if size > limit + AMOUNT_TOLERANCE * view.words.volume else "")

    return Grid.of(
        Column("Maturity", trades["maturity"]),
        *(view.amounts(name.capitalize(), trades[name]) for name in ("advised", "executed")),
        view.amounts("Difference", trades["difference"], signed=True),
        Column("Executed", list(map(used, trades["executed"].abs(), trades["limit"])), "of the limit", 0),
        Column("Rate advised", trades["advised_rate"], "%", 3),
        Column("Rate dealt", trades["executed_rate"], "%", 3),
        missing="",
    )


def reviews_grid(trades: pd.DataFrame, summaries: pd.DataFrame, words: Wording) -> Grid:
    """A row for each month in the tables ``execution`` and ``execution_summary``, the latest first."""
    table, sets = summaries.sort_values("decided", ascending=False), ("advised", "executed")
    months = [trades[trades["decided"] == month].set_index("maturity") for month in table["decided"]]
    return Grid.of(
        Column("Month", table["decided"], style="unbroken"),
        Column("Version", table["version"], decimals=0),
        *(Column(n.capitalize(), [trades_text(dict(each[n]), words) for each in months]) for n in sets),
        Column("Placed elsewhere", table["moved"], decimals=words.decimals),
        *(Column("Worst regret", table[f"{name}_regret"].map(words.small), name, 0) for name in sets),
        Column("Cost", table["cost_bp"], "bp a year", 2, signed=True),
        Column("Breaches", [Cell(text, "warning") if text else "none" for text in table["breaches"]]),
    )


def versions_grid(versions: pd.DataFrame, words: Wording, links: Mapping[int, str]) -> Grid:
    """From the table ``versions``. ``links`` are the addresses of the versions' reports, by number."""
    rows: list[Row] = []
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
