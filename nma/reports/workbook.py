"""A published month as an Excel workbook: what a desk needs, then a sheet for each table."""

import io
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

import pandas as pd

from nma.reports.first_page import FirstPage, first_page_of
from nma.reports.layout import trial_note
from nma.reports.month_view import MonthView
from nma.reports.outlook import YEAR_ENDS, OutlookView
from nma.store import Results, Table

_FIRST_SHEETS = ("decision", "summary", "bounds", "policies", "cross_evaluation", "limits", "positions")


_RATE = "% a year"
_YEAR = {"Year": "from today"}


def month_workbook(results: Results) -> bytes:
    import xlsxwriter

    buffer, view = io.BytesIO(), MonthView(results)
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        # The default is the time of writing, and the same month should give the same file.
        workbook.set_properties({"created": datetime(view.month.year, view.month.month, 1)})
        text = {"quote_prefix": True, "valign": "top"}
        styles = {
            "text": text,
            "prose": text | {"text_wrap": True},
            "heading": text | {"text_wrap": True, "bold": True, "bg_color": "#e8eef4"},
            "amount": {"num_format": f"#,##0.{'0' * max(view.words.decimals, 2)}"},
            "number": {"num_format": "#,##0.0000"},
            "count": {"num_format": "0"},
        }
        formats = {name: workbook.add_format(style) for name, style in styles.items()}
        brief = first_page_of(view, None)
        _write_tickets(workbook.add_worksheet("Trades"), view, brief, formats)
        _write_pairs(workbook.add_worksheet("overview"), list(_overview(view, brief)), formats)
        for name, table in desk_tables(view).items():
            _write_table(workbook.add_worksheet(name), table, formats, view.words.unit)
        for name in [*_FIRST_SHEETS, *(name for name in results.tables if name not in _FIRST_SHEETS)]:
            table = Table(view[name], results.tables[name].units)
            _write_table(workbook.add_worksheet(name), table, formats, view.words.unit)
        _write_pairs(workbook.add_worksheet("manifest"), list(_flat(results.manifest)), formats)
    return buffer.getvalue()


def _write_tickets(sheet: Any, view: MonthView, brief: FirstPage, formats: Mapping[str, Any]) -> None:
    """The table starts in the first cell, so that it can be copied or read as it is."""
    table = tickets(view)
    _write_table(sheet, table, formats, view.words.unit)
    notes = [
        trial_note(view.results.manifest),
        f"{brief.account}. {brief.subtitle}",
        *brief.trades.closing,
        "The rates come from the curve and are not quotes.",
        *(f"Attention: {sentence}" for sentence in brief.attention),
    ]
    for row, text in enumerate(filter(None, notes), len(table.frame) + 2):
        _write_text(sheet, row, 0, text, formats["text"])


def _overview(view: MonthView, brief: FirstPage) -> Iterator[tuple[str, str]]:
    yield from (("Account", brief.account), ("Month", brief.subtitle), ("Recommendation", brief.headline))
    for answer in brief.answers:
        yield from ((answer.title, text) for text in (*answer.opening, *answer.closing))
    yield from (("Warning", finding.message) for finding in brief.warnings)
    yield "What this rests on", f"{brief.reminders} {brief.basis}".strip()
    positive, negative = view.words.verb(1), view.words.verb(-1)
    yield "Signs", f"In the sheets named after tables, positive is to {positive} and negative to {negative}."


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _write_pairs(sheet: Any, pairs: Sequence[tuple[str, str]], formats: Mapping[str, Any]) -> None:
    sheet.set_column(0, 0, min(max(len(label) for label, _ in pairs) + 3, 45))
    sheet.set_column(1, 1, 110)
    for row, (label, text) in enumerate(pairs):
        _write_text(sheet, row, 0, label, formats["heading"])
        _write_text(sheet, row, 1, text, formats["prose"])


def _write_table(sheet: Any, table: Table, formats: Mapping[str, Any], account_unit: str | None) -> None:
    for column, (name, series) in enumerate(table.frame.items()):
        unit, values = table.units.get(str(name)), series.tolist()
        _write_text(sheet, 0, column, f"{name}\n({unit})" if unit else str(name), formats["heading"])
        amounts = unit is not None and unit.startswith(account_unit or "unit of the volume")
        style = formats["count" if series.dtype.kind == "i" else "amount" if amounts else "number"]
        for row, value in enumerate(values, 1):
            if isinstance(value, str):
                _write_text(sheet, row, column, value, formats["text"])
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif math.isfinite(value):
                sheet.write_number(row, column, value, style)
        longest = max(len(str(value)) for value in [name, *([] if unit else values)])
        sheet.set_column(column, column, min(max(longest + 4, 22 if unit else 0), 120))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table.frame), table.frame.shape[1] - 1)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Never as a formula or a link. XlsxWriter would also take ``<r>...</r>`` for its own XML."""
    if text.startswith("<r>"):
        sheet.write_rich_string(row, column, text[:1], style, text[1:], style)
    else:
        sheet.write_string(row, column, text, style)


def tickets(view: MonthView) -> Table:
    """One row for each trade. The verb carries the sign."""
    words, rows = view.words, []
    for deal in view.rows("decision"):
        name, amount = deal["maturity"], deal["amount"]
        if name in view.trades:
            verb = words.verb_for_a_month(amount) if name == "carry" else words.verb(amount)
            term, limit = "a month" if name == "carry" else name, view.limits.get(name, float("nan"))
            rows.append([verb, term, abs(amount), deal["rate"], deal["matures"], limit])
    frame = pd.DataFrame(rows, columns=["Trade", "Maturity", "Amount", "Rate", "Matures", "Limit"])
    return Table(frame, {"Amount": _money(view), "Rate": _RATE, "Limit": _money(view)})


def desk_tables(view: MonthView) -> dict[str, Table]:
    """By the name of their sheet."""
    tables = {"What matures": _maturing(view)}
    if outlook := OutlookView.of(view):
        tables |= {"Next five years": _years(outlook), "Named cases": _cases(outlook)}
    return tables


def _money(view: MonthView) -> str:
    return view.words.unit or "unit of the volume"


def _maturing(view: MonthView) -> Table:
    headings = {"matures": "Month", "before": "Before the trades", "after": "After the trades"}
    frame = view["ladder"][list(headings)].rename(columns=headings)
    return Table(frame, dict.fromkeys(frame.columns[1:], _money(view)))


def _years(outlook: OutlookView) -> Table:
    columns, units = {"Year": [end // 12 for end in YEAR_ENDS]}, dict(_YEAR)
    for series, name, unit in (
        ("margin", outlook.margin_name, _RATE),
        ("income", outlook.income_name, _money(outlook.view)),
    ):
        for quantile, label in (("p50", "middle"), ("p05", "1 in 20 lower"), ("p95", "1 in 20 higher")):
            columns[f"{name}, {label}"] = list(outlook.band(series)[quantile][YEAR_ENDS])
            units[f"{name}, {label}"] = unit
    return Table(pd.DataFrame(columns), units)


def _cases(outlook: OutlookView) -> Table:
    rows = [
        [outlook.case_name(case), end // 12, *outlook.path(case).loc[end, ["margin", "income", "volume"]]]
        for case in outlook.cases
        for end in YEAR_ENDS
    ]
    money = _money(outlook.view)
    units = {**_YEAR, outlook.margin_name: _RATE, outlook.income_name: money, "Volume": money}
    return Table(pd.DataFrame(rows, columns=["Case", *units]), units)
