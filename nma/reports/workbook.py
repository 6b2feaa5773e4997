"""A published month as an Excel workbook: a few sheets for people, then the published tables."""

import io
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

import pandas as pd

from nma.basics.wording import Wording
from nma.reports.first_page import FirstPage, first_page_of, trades_table
from nma.reports.income import month_bridge
from nma.reports.layout import Column, trial_note
from nma.reports.month_view import MonthView
from nma.reports.outlook import YEAR_ENDS, OutlookView
from nma.store import Results
from nma.topics.book import gross_ladder

_TEXT = {"quote_prefix": True, "valign": "top"}
_HEADING = _TEXT | {"text_wrap": True, "bold": True, "bg_color": "#e8eef4"}
_FIGURE = {"align": "right", "indent": 2}  # clear of the filter's button and of the next column


class Workbook:
    """Writes sheets in the order of the calls. Text stays text: it is never a formula or a link."""

    def __init__(self, month: str) -> None:
        import xlsxwriter

        self._buffer = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._buffer, {"in_memory": True})
        # The default is the time of writing, and the same month should give the same file.
        self._book.set_properties({"created": datetime.strptime(month, "%Y-%m")})
        self._text, self._heading = self._book.add_format(_TEXT), self._book.add_format(_HEADING)

    def add_table(self, name: str, columns: Sequence[Column], notes: Sequence[str] = ()) -> None:
        """The table starts in the first cell, so that a program can read it. The ``notes`` stand below it."""
        sheet, rows = self._book.add_worksheet(name), len(columns[0].values)
        for place, column in enumerate(columns):
            heading = f"{column.heading}\n({column.unit})" if column.unit else column.heading
            side, zeros = {} if column.decimals is None else _FIGURE, "0" * (column.decimals or 0)
            _write_text(sheet, 0, place, heading, self._book.add_format(_HEADING | side))
            style = self._book.add_format({"num_format": f"#,##0.{zeros}".rstrip("."), **side})
            for row, value in enumerate(column.values, 1):
                if isinstance(value, str):
                    _write_text(sheet, row, place, value, self._text)
                elif isinstance(value, bool):
                    sheet.write_boolean(row, place, value)
                elif math.isfinite(value):
                    sheet.write_number(row, place, value, style)
            texts = [column.heading, *(value for value in column.values if isinstance(value, str))]
            least = 10 if column.decimals is None else 18
            sheet.set_column(place, place, min(max(max(map(len, texts)) + 4, least), 120))
        sheet.set_row(0, 30)  # Not every program makes room for a second line by itself.
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, rows, len(columns) - 1)
        for row, text in enumerate(filter(None, notes), rows + 2):
            _write_text(sheet, row, 0, text, self._text)

    def add_pairs(self, name: str, pairs: Sequence[tuple[str, str]]) -> None:
        """Add a sheet with a label and a text in each row."""
        sheet, prose = self._book.add_worksheet(name), self._book.add_format(_TEXT | {"text_wrap": True})
        sheet.set_column(0, 0, min(max(len(label) for label, _ in pairs) + 3, 45))
        sheet.set_column(1, 1, 110)
        for row, (label, text) in enumerate(pairs):
            sheet.set_row(row, min(15 * (1 + max(len(label) // 42, len(text) // 110)), 400))
            _write_text(sheet, row, 0, label, self._heading)
            _write_text(sheet, row, 1, text, prose)

    def add_published(self, results: Results, words: Wording) -> None:
        """Add a list of the published tables, each table under its own column names, and the manifest."""
        names = list(results.tables)
        contents = [
            Column("Sheet", names),
            Column("Rows", [len(results[name]) for name in names], decimals=0),
            Column("Columns", [", ".join(results[name].columns) for name in names]),
        ]
        signs = f"Positive amounts are to {words.verb(1)}, and negative ones to {words.verb(-1)}."
        notes = ["These sheets follow, for programs and validators. The last one is the manifest.", signs]
        self.add_table("Other sheets", contents, notes)
        money = words.unit or "unit of the volume"
        for name, table in results.tables.items():
            columns = []
            for heading, values in words.dated(table.frame).items():
                unit, decimals = table.units.get(str(heading), ""), {"f": 4, "i": 0}.get(values.dtype.kind)
                decimals = max(words.decimals, 2) if unit.startswith(money) else decimals
                columns.append(Column(str(heading), values, unit, decimals))
            self.add_table(name, columns)
        self.add_pairs("manifest", list(_flat(results.manifest)))

    def content(self) -> bytes:
        """Close the workbook and return its file."""
        self._book.close()
        return self._buffer.getvalue()


def month_workbook(results: Results, previous: Results | None = None, standing: str = "") -> bytes:
    """``previous`` is the latest published month before this one, for the changes since.

    ``standing`` says which version this is and whether it is approved.
    """
    view, before = MonthView(results), MonthView(previous) if previous else None
    book, page = Workbook(str(view.month)), first_page_of(view, before)
    notes = [standing, trial_note(results.manifest), f"{page.account}. {page.subtitle}."]
    notes += [f"Attention: {finding.plain or finding.message}" for finding in page.warnings]
    book.add_table("Trades", trades_table(view, before), [*notes, page.notes])
    book.add_pairs("overview", list(_overview(page)))
    book.add_table("What matures", _maturing(view))
    if outlook := OutlookView.of(view):
        book.add_table("Next five years", _years(outlook))
        book.add_table("Named cases", _cases(outlook))
    if bridge := month_bridge(view):
        book.add_table("Why income moved", bridge.columns())
    book.add_published(results, view.words)
    return book.content()


def _overview(page: FirstPage) -> Iterator[tuple[str, str]]:
    """Yield the first page as labels and texts, and then each warning in full."""
    yield from (("Account", page.account), ("Month", page.subtitle), ("Recommendation", page.headline))
    for section in page.sections:
        yield from ((section.title, text) for text in section.sentences)
        if section.grid and section is not page.trades:
            corner, *headings = section.grid.headings
            for label, *cells in section.grid.rows:
                pairs = [f"{name}: {cell}" for name, cell in zip(headings, cells, strict=True) if str(cell)]
                yield ". ".join(filter(None, [section.title, str(corner)])), f"{label}. {'; '.join(pairs)}"
    yield "Notes", f"{page.notes} {page.digest}".strip()
    yield from (("Warning", finding.message) for finding in page.warnings)


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """XlsxWriter takes a string ``<r>...</r>`` for its own XML, so such a one is written in two pieces."""
    if text.startswith("<r>"):
        sheet.write_rich_string(row, column, text[:1], style, text[1:], style)
    else:
        sheet.write_string(row, column, text, style)


def _maturing(view: MonthView) -> list[Column]:
    """Return a row for each month on the tickets: the net amounts, their gross parts, and the deals."""
    if "matured" not in view.results:  # An earlier release kept only the net amounts.
        table = view["ladder"].set_index("matures")[["before", "after"]]
    else:
        table = gross_ladder(view.results, view.words)
    headings = {
        "before": "Before the trades",
        "after": "After the trades",
        "usual": f"Gross: trades to {view.words.verb(1)}",
        "reverse": f"Gross: trades to {view.words.verb(-1)}",
        "carry": "Gross: held or borrowed for a month",
        "starting": "Gross: forward starts that begin",
    }
    columns = [view.amounts(headings[name], table[name]) for name in headings if name in table]
    deals = [Column("Deals", table["deals"])] if "deals" in table else []
    return [Column("Month", table.index.tolist()), *columns, *deals]


def _years(outlook: OutlookView) -> list[Column]:
    labels = {"p50": "middle", "p05": "1 in 20 lower", "p95": "1 in 20 higher"}
    margin, income = (outlook.band(series).loc[YEAR_ENDS].to_dict("list") for series in ("margin", "income"))
    return [
        Column("Year", [end // 12 for end in YEAR_ENDS], "from today", 0),
        *(Column(f"{outlook.margin_name}, {labels[p]}", margin[p], "% a year", 4) for p in labels),
        *(outlook.view.amounts(f"{outlook.income_name}, {labels[p]}", income[p]) for p in labels),
    ]


def _cases(outlook: OutlookView) -> list[Column]:
    ends = pd.concat([outlook.path(case).loc[YEAR_ENDS] for case in outlook.distinct_cases])
    return [
        Column("Case", ends["case"].map(outlook.case_name)),
        Column("Year", [end // 12 for end in ends.index], "from today", 0),
        Column(outlook.margin_name, ends["margin"], "% a year", 4),
        outlook.view.amounts(outlook.income_name, ends["income"]),
        outlook.view.amounts("Volume", ends["volume"]),
    ]
