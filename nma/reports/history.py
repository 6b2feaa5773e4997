"""All published months of an account on one page."""

from collections.abc import Collection, Sequence

import pandas as pd

from nma.basics.months import Month, describe_months, month_range, parse_month
from nma.basics.wording import counted, number
from nma.record import MonthRecord, stale_months
from nma.record.history import executed_months, reviews_in
from nma.reports.artifacts import warnings_of
from nma.reports.drawing import BLUE, RED, Chart, Panel, ordinals
from nma.reports.income import SplitHistory
from nma.reports.layout import Cell, Column, Grid, Row, render
from nma.reports.month_view import MonthView, wording_of
from nma.reports.record import reviews_grid, trades_text, versions_grid
from nma.store.approvals import time_text
from nma.store.versions import advice_differs, versions_frame

_TAKEN_BACK = Cell("taken back", "warning")


def history_page(records: Sequence[MonthRecord]) -> str:
    """From at least one month, in order."""
    views = [MonthView(record.results) for record in records]
    latest, stale, executed = views[-1], stale_months(records), executed_months(records)
    span = month_range(views[0].month, latest.month)
    published = {view.month for view in views}
    lacking = sorted(set(map(parse_month, latest.book["assumed"])) - published - executed)
    split = [view for view in views if "income_split" in view.results]
    replaced = [record for record in records if record.versions]
    readvised = [each.month for each in replaced if advice_differs(each.versions, latest.words.volume)]
    units = {view.words.unit or "the unit of the volume series" for view in views}
    trades, summaries = (reviews_in(records, table) for table in ("execution", "execution_summary"))
    statuses = [_status(view, latest, executed | set(summaries)) for view in views]
    return render(
        "history.html",
        account=latest.results.manifest["account"],
        subtitle=f"{counted(len(views), 'published month')}, {span[0]} to {span[-1]}. "
        f"{latest.words.side.capitalize()} account. Amounts are in {' or '.join(sorted(units))}.",
        mixed_units=len(units) > 1,
        stale=describe_months(stale),
        lacking=describe_months(lacking),
        redo=f"nma backfill --from {min([*stale, *lacking], default='')} --to {latest.month}",
        breached=describe_months(month for month, rows in summaries.items() if rows["breaches"].iloc[0]),
        readvised=describe_months(readvised),
        assumed=describe_months(v.month for v, s in zip(views, statuses, strict=True) if s == "assumed"),
        missing=describe_months(set(span) - published),
        chart=_chart(views, stale),
        split=SplitHistory(split) if split else None,
        has_house_mix=bool(latest.settings["benchmarks"]),
        months=_months_grid(records, statuses, stale),
        reviews=reviews_grid(pd.concat(trades), pd.concat(summaries), latest.words) if summaries else None,
        versions={record.month: _versions_grid(record) for record in reversed(replaced)},
        approvals=_approvals_grid(records),
    )


def _status(view: MonthView, latest: MonthView, executed: Collection[Month]) -> str:
    """What the record takes this month's trades to be."""
    if view.month in executed or view.book["executed"]:
        return "executed"
    if str(view.month) in latest.book["assumed"]:
        return "assumed"
    return "stand-alone" if view.book["source"] == "opening mix" else "recommended"


def _months_grid(records: Sequence[MonthRecord], statuses: Sequence[str], stale: Sequence[Month]) -> Grid:
    rows: list[Row] = []
    for record, status in zip(records, statuses, strict=True):
        view = MonthView(record.results)
        words, summary = view.words, view.summary
        subjects = [finding.subject.replace("_", " ") for finding in warnings_of(view.results)]
        version = f" (version\xa0{len(record.versions)})" if record.versions else ""
        rows.append(
            [
                Cell(str(view.month), link=f"{view.month}/report.html"),
                Cell(f"stale, {status}", "warning") if view.month in stale else Cell(status, "unbroken"),
                _approval_cell(record),
                trades_text(view.trades, words) + version,
                words.amount(summary["volume"]),
                *(number(summary[column], 2) for column in ("margin", "life")),
                words.small(summary["worst_regret"]),
                number(summary["gap_bp"], 1),
                Cell(", ".join(dict.fromkeys(subjects)), "warning" * bool(subjects)),
            ]
        )
    headings = [
        *("Month", "Status", "Approval", f"Recommended: {words.verb(1)}, or {words.verb(-1)} if negative"),
        *("Volume", "Margin (%)", "Average maturity (years)", "Worst regret", "Gap (bp a year)", "Warnings"),
    ]
    return Grid(headings, rows[::-1], words=(0, 1, 2, 3, 9))


def _approval_cell(record: MonthRecord) -> Cell:
    if record.approval:
        return Cell(f"approved by {record.approval.by}", link=f"{record.month}-approved.html")
    return _TAKEN_BACK if record.log else Cell("open", "quiet")


def _versions_grid(record: MonthRecord) -> Grid:
    *replaced, current = record.versions
    links = {version.number: f"replaced/{version.folder.name}/report.html" for version in replaced}
    links[current.number] = f"{current.folder.name}/report.html"
    return versions_grid(versions_frame(record.versions), wording_of(record.results), links)


def _approvals_grid(records: Sequence[MonthRecord]) -> Grid:
    log = [entry for record in records for entry in record.log][::-1]
    return Grid.of(
        Column("Month", [entry.month for entry in log]),
        Column("When", [time_text(entry.at) for entry in log], style="unbroken"),
        Column("What", ["approved" if entry.action == "approved" else _TAKEN_BACK for entry in log]),
        Column("By", [entry.by for entry in log]),
        Column("Manifest's SHA-256", [entry.manifest_sha256[:12] for entry in log], style="code"),
        Column("Reason", [entry.reason for entry in log]),
    )


def _chart(views: Sequence[MonthView], stale: Sequence[Month]) -> Chart:
    span = [str(month) for month in month_range(views[0].month, views[-1].month)]
    table = pd.DataFrame([view.summary for view in views]).set_index("month").reindex(span)
    months, marked = ordinals(span), table.index.isin([str(month) for month in stale])
    panels = {
        "margin": Panel("Margin" if table["margin"].notna().any() else "Margin: no client rate", "% a year"),
        "book_rate": Panel("The book's rate", "% a year"),
        "life": Panel("Average maturity", "years"),
        "volume": Panel("Volume", views[-1].words),
    }
    for column, panel in panels.items():
        panel.plot(months, table[column].round(9), ".-", color=BLUE)
        if marked.any():
            panel.plot(months[marked], table[column][marked], "x", color=RED, ms=8, mew=1.8, label="stale")
        if table[column].isna().all():
            panel.set(yticks=[], ylim=(0, 1))  # The line y = 0 would look like data.
        panel.month_axis(months, 5)
    return Chart("Margin, rate, average maturity and volume by month", list(panels.values()), 4.4, rows=2)
