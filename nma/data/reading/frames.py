"""Frames from Python. They have one layout and no settings, so nothing is looked for or guessed."""

from collections.abc import Iterable

from nma.basics.months import tenor_label
from nma.basics.wording import comma_list
from nma.data.reading.dates import is_date
from nma.data.reading.headings import tenor_in
from nma.data.reading.layouts import ONLY, Layout, wide_layout
from nma.data.reading.sheet import Sheet, SheetCell, shown, text_of
from nma.data.reading.table import SheetTable
from nma.errors import InputError
from nma.settings.data import TradeField
from nma.settings.frames import FrameCopy

_TRADE_COLUMNS: tuple[TradeField, ...] = ("traded", "matures", "amount", "rate")


def frame_layout(frame: FrameCopy, series: str) -> Layout:
    """Dates in the index, and a column for each tenor of a curve or a single one."""
    if not frame.rows:
        raise InputError(f"{frame.name}: it is empty. Give it a row for each month.")
    if not any(is_date(label, bare=True) for label in frame.index):
        raise InputError(
            f"{frame.name}: its index holds {shown(frame.index[0])}, and no date or month such as "
            "2025-06-30 or 2025-06. If a column has the dates, move it there with set_index."
        )
    rows = [(label, *row) for label, row in zip(frame.index, frame.rows, strict=True)]
    table = _table_of(frame, ("index", *frame.headings), rows)
    if series == "curve":
        layout = wide_layout(table, _tenors(table), ())
    elif len(frame.headings) == 1:
        layout = Layout(table, {1: ONLY}, table.title_of(1))
    else:
        raise table.sheet.fault(f"it has the columns {table.names(table.other_columns)}. Pass just one.")
    _require_numbers(table, layout.keys)
    return layout


def frame_trades(frame: FrameCopy) -> tuple[SheetTable, dict[TradeField, int]]:
    """The table of trades, and the column of each field."""
    table = _table_of(frame, frame.headings, frame.rows)
    found = {field: table.matching(field) for field in _TRADE_COLUMNS}
    if any(len(columns) != 1 for columns in found.values()):
        raise table.sheet.fault(
            f"it needs one column each of {comma_list(_TRADE_COLUMNS)}, and has "
            f"{comma_list(map(shown, frame.headings)) or 'none'}. Rename them."
        )
    fields = {field: columns[0] for field, columns in found.items()}
    _require_numbers(table, (fields["amount"], fields["rate"]))
    return table, fields


def _table_of(
    frame: FrameCopy, headings: tuple[SheetCell, ...], rows: Iterable[tuple[SheetCell, ...]]
) -> SheetTable:
    labels = ["", *(text_of(label) or "without a label" for label in frame.index)]
    sheet = Sheet(frame.name, "pandas", [headings, *rows], labels, is_frame=True)
    return SheetTable(sheet, 0, (0,), list(range(1, len(sheet.rows))), 0, len(headings))


def _tenors(table: SheetTable) -> dict[int, int]:
    tenors: dict[int, int] = {}
    for column in table.other_columns:
        heading = table.heading(column)
        tenor = tenor_in(heading if isinstance(heading, str) else f"{heading:g}M")
        if tenor is None:
            raise table.sheet.fault(
                f"{table.title_of(column)} is no tenor. Name it as in '5Y', or by its months as the "
                "integer 60, or drop it."
            )
        if tenor in tenors.values():
            raise table.sheet.fault(f"several columns hold the {tenor_label(tenor)} rate. Keep one.")
        tenors[column] = tenor
    return tenors


def _require_numbers(table: SheetTable, columns: Iterable[int]) -> None:
    for column in columns:
        for index, cell in enumerate(table.cells(column)):
            if isinstance(cell, str) and cell:
                problem = f"{shown(cell)} is text, not a number. Convert the column with pandas.to_numeric."
                raise table.fault_in(column)(problem, index)
