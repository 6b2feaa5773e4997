"""All published months of an account on one page."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nma.book.book import Book, same_ladder
from nma.months import Month, describe_months, month_range
from nma.reports.cards import findings_of
from nma.reports.drawing import (
    BLUE,
    FULL,
    RED,
    Chart,
    amount_axis,
    canvas,
    finished,
    legend,
    month_axis,
    ordinals,
)
from nma.reports.grid import Cell, Grid
from nma.reports.month_view import MonthView
from nma.reports.rendering import render
from nma.results import Results
from nma.results.wording import counted, number

HISTORY_TABLES = ("summary", "decision", "positions", "validation")


def history_page(published: Sequence[Results]) -> str:
    """From the ``HISTORY_TABLES`` of at least one month, in order."""
    views = [MonthView(results) for results in published]
    latest, stale = views[-1], stale_months(views)
    span = month_range(views[0].month, latest.month)
    missing = sorted(set(span) - {view.month for view in views})
    to_redo = [*stale, *(month for month in missing if str(month) in latest.book["assumed"])]
    units = {view.words.unit or "the unit of the volume series" for view in views}
    return render(
        "history.html",
        account=latest.results.manifest["account"],
        subtitle=f"{counted(len(views), 'published month')}, {span[0]} to {span[-1]}. "
        f"{latest.words.side.capitalize()} account. Amounts are in {' or '.join(sorted(units))}.",
        mixed_units=len(units) > 1,
        stale=describe_months(stale),
        redo=f"nma backfill --from {min(to_redo)} --to {latest.month}" if stale else "",
        assumed=describe_months([view.month for view in views if _status(view, latest) == "assumed"]),
        missing=describe_months(missing),
        chart=_chart(views, stale),
        months=_grid(views, stale),
    )


def stale_months(views: Sequence[MonthView]) -> list[Month]:
    """The months that were decided on a book which the months before them no longer leave."""
    stale: list[Month] = []
    by_month = {view.month: view for view in views}
    for view in views:
        before = by_month.get(view.month - 1)
        if view.book["source"] != "carried" or view.settings["account"]["start"] == str(view.month):
            continue
        assumes = str(view.month - 1) in view.book["assumed"]
        if before is None:
            outdated = assumes
        else:
            # If only this month knows what was executed then, it is the better informed of the two.
            outdated = (assumes or before.book["executed"]) and not _follows(view, before)
        if outdated or (assumes and view.month - 1 in stale):
            stale.append(view.month)
    # The latest month replayed the whole book, so it also knows of changed files that no other month shows.
    known = views[-1].book["stale"]
    return [view.month for view in views if view.month in stale or str(view.month) in known]


def _follows(view: MonthView, before: MonthView) -> bool:
    return same_ladder(Book.of(before["positions"]).ladder(view.month), np.array(view.book["ladder"]))


def _status(view: MonthView, latest: MonthView) -> str:
    """What the latest month takes this one's trades to be."""
    start = latest.settings["account"]["start"]
    if start and start <= str(view.month) < str(latest.month):
        return "assumed" if str(view.month) in latest.book["assumed"] else "executed"
    if view.book["executed"]:
        return "executed"
    return "stand-alone" if view.book["source"] == "opening mix" else "recommended"


def _grid(views: Sequence[MonthView], stale: Sequence[Month]) -> Grid:
    rows: list[list[str | Cell]] = []
    for view in reversed(views):
        words, summary, status = view.words, view.summary, _status(view, views[-1])
        subjects = [f.subject.replace("_", " ") for f in findings_of(view.results) if f.severity == "warning"]
        trades = "; ".join(f"{name}\xa0{words.amount(amount)}" for name, amount in view.trades.items())
        rows.append(
            [
                Cell(str(view.month), link=f"{view.month}/report.html"),
                Cell(f"stale, {status}", "warning") if view.month in stale else Cell(status, "unbroken"),
                trades or "none",
                words.amount(summary["volume"]),
                *(number(summary[column], 2) for column in ("margin", "life")),
                words.small(summary["worst_regret"]),
                number(summary["gap_bp"], 1),
                Cell(", ".join(dict.fromkeys(subjects)), "warning" * bool(subjects)),
            ]
        )
    words = views[-1].words
    headings = [
        *("Month", "Status", f"Recommended: {words.verb(1)}, or {words.verb(-1)} if negative", "Volume"),
        *("Margin (%)", "Average maturity (years)", "Worst regret", "Gap (bp a year)", "Warnings"),
    ]
    return Grid(headings, rows, words=(0, 1, 2, 8))


def _chart(views: Sequence[MonthView], stale: Sequence[Month]) -> Chart:
    span = [str(month) for month in month_range(views[0].month, views[-1].month)]
    table = pd.DataFrame([view.summary for view in views]).set_index("month").reindex(span)
    months, marked = ordinals(span), table.index.isin([str(month) for month in stale])
    panels = {
        "margin": ("Margin", "% a year"),
        "book_rate": ("The book's rate", "% a year"),
        "life": ("Average maturity", "years"),
        "volume": ("Volume", ""),
    }
    with canvas(FULL, 4.4) as figure:
        for axes, (column, (title, unit)) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
            axes.plot(months, table[column].round(9), ".-", color=BLUE)
            if marked.any():
                axes.plot(months[marked], table[column][marked], "x", color=RED, ms=8, mew=1.8, label="stale")
            axes.set(title=title, ylabel=unit)
            if table[column].isna().all():
                axes.set(title=f"{title}: no client rate", yticks=[])
            month_axis(axes, months, 5)
        amount_axis(axes, views[-1].words.unit)
        if marked.any():
            legend(figure, [axes], 1)
        return finished(figure, "Margin, rate, average maturity and volume by month")
