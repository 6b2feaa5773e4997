"""Find which cells of a table hold which series: a column each (wide), or a row each (long, SNB cubes).

A pandas frame has one fixed layout and no settings, so nothing is searched for in it.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from nma.basics.months import tenor_label
from nma.basics.wording import comma_list, setting
from nma.data.reading import headings
from nma.data.reading.dates import is_date, same_date
from nma.data.reading.headings import fold, gist, tenor_in
from nma.data.reading.locate import bare_number
from nma.data.reading.numbers import is_number
from nma.data.reading.sheet import Sheet, SheetCell, in_full, shown, text_of
from nma.data.reading.table import SheetTable
from nma.data.reading.trade_columns import REQUIRED
from nma.data.reading.workbook import UNSAVED_FORMULA
from nma.errors import InputError
from nma.settings.data import Source
from nma.settings.fields import LONGEST_TENOR
from nma.settings.frames import FrameCopy

ONLY = 0  # The key of a series that is no tenor.
_MOST_CODES = 1000


@dataclass(frozen=True)
class Layout:
    """``keys`` maps each column of values to its tenor, or, in a long table, to a tenor for each row.

    ``names`` has each tenor's heading or code as ``columns`` takes it, and ``kinds`` its labels' other words.
    """

    table: SheetTable
    keys: dict[int, int | list[int]]
    description: str
    key_column: int | None = None
    left_out: tuple[str, ...] = ()
    names: dict[int, str] = field(default_factory=dict)
    kinds: dict[int, str] = field(default_factory=dict)


def columns_setting(names: Mapping[int, str]) -> str:
    return setting("columns", {tenor_label(tenor): name for tenor, name in sorted(names.items())})


def _unclear(table: SheetTable, problem: str, labels: Mapping[SheetCell, int | None]) -> InputError:
    """Return an error that suggests ``columns``: each known tenor's first label, or the likely tenors."""
    names = [text_of(label) for label in labels]
    remedy = f"Give each its tenor, in the form {columns_setting({12: 'HEADING'})}."
    if known := {tenor: text_of(label) for label, tenor in reversed(list(labels.items())) if tenor}:
        remedy = f"Name the tenors to read, as in {columns_setting(known)}."
    elif tenors := headings.likely_tenors(names):
        remedy = f"If these are their tenors, add {columns_setting(dict(zip(tenors, names, strict=True)))}."
    return table.sheet.fault(f"{problem} {remedy}")


def single_layout(table: SheetTable, source: Source, series: str) -> Layout:
    own, other = (headings.VOLUME, headings.RATE) if series == "volume" else (headings.RATE, headings.VOLUME)
    column = _value_column(table, source, own, table.other_columns)
    if not source.column and gist(table.heading(column)) in other:
        problem = f"{table.title_of(column)} does not sound like the {series.replace('_', ' ')}."
        confirmation = setting("column", table.key_of(column))
        raise table.sheet.fault(f"{problem} Check the file, or confirm it with {confirmation}.")
    return Layout(table, {column: ONLY}, table.title_of(column))


def curve_layout(table: SheetTable, source: Source) -> Layout:
    if not source.columns:
        long = (_long_by_tenors(table, source, column) for column in table.other_columns)
        return next(filter(None, long), None) or _wide_by_headings(table, source)
    names = list(source.columns.values())
    codes = {fold(name): tenor for tenor, name in source.columns.items()}
    for column in () if table.matching(names[0]) else table.other_columns:
        cells = dict.fromkeys(table.cells(column))
        # It must hold at least half of the codes, as a single rate may equal a code such as "5".
        if len(cells) <= _MOST_CODES and 2 * len(held := codes.keys() & map(fold, cells)) >= len(codes):
            if absent := [name for name in names if fold(name) not in held]:
                problem = f"{table.title_of(column)} has no {in_full(absent[0])}."
                remedy = f"In columns, choose from {comma_list(map(in_full, cells), 30)}."
                raise table.sheet.fault(f"{problem} {remedy}")
            return _long(table, source, column, {c: codes[fold(c)] for c in cells if fold(c) in codes}, ())
    return _wide_layout(table, {table.find(name, "columns"): t for t, name in source.columns.items()}, ())


def _numeric(table: SheetTable, columns: list[int]) -> list[int]:
    """The columns that hold numbers, or should. A second column of dates such as 202506 does not."""
    return [
        column
        for column in columns
        if any(cell == UNSAVED_FORMULA or is_number(cell) for cell in dict.fromkeys(table.cells(column)))
        and not all(map(same_date, table.cells(column), table.cells(table.dates_of(column))))
    ]


def _value_column(table: SheetTable, source: Source, words: frozenset[str], columns: list[int]) -> int:
    if source.column:
        return table.find(source.column, "column")
    selectors = table.named(source.select)
    columns = [c for c in columns if c not in selectors and not headings.is_dimension(table.heading(c))]
    numeric = _numeric(table, columns)
    words |= headings.VALUE
    named = [column for column in columns if gist(table.heading(column)) in words]
    rivals = [column for column in numeric if words.intersection(gist(table.heading(column)).split())]
    candidates = named if len(named) == 1 and set(rivals) <= set(named) else numeric
    if not candidates:
        raise table.sheet.fault("no column beside the dates holds numbers. Check the file.")
    if len(candidates) > 1:
        remedy = f"Choose one, as in {setting('column', table.key_of(candidates[0]))}."
        raise table.sheet.fault(f"several columns hold numbers: {table.names(candidates)}. {remedy}")
    return candidates[0]


def _wide_by_headings(table: SheetTable, source: Source) -> Layout:
    columns = table.other_columns
    row, tenors = _tenor_row(table)
    unnamed = _numeric(table, [column for column in columns if column not in tenors])
    if not tenors:
        found = f" among {table.names(columns)}" if columns else ""
        names = [_ticker(table, column) for column in unnamed[:50]]
        if len(unnamed) == 1 and (codes := _codes_of_rows(table, unnamed[0])):
            names, found = codes, f"{found}, nor among the codes {comma_list(map(in_full, codes), 30)}"
        raise _unclear(table, f"found no tenor such as 3M, 5Y or '10 years'{found}.", dict.fromkeys(names))
    if source.column:
        raise table.sheet.fault("this curve has a column for each tenor, so it takes columns, not column.")
    for column, tenor in tenors.items():
        twins = [other for other, same in tenors.items() if same == tenor]
        # A tenor above "bid" and "ask" is written once, over the first of them.
        spans_next = column + 1 in unnamed and row is not None and table.sheet.cell(row, column + 1) == ""
        if spans_next and tenor in map(tenor_in, table.path(column + 1)):
            twins.append(column + 1)
        if len(twins) > 1:
            problem = f"several columns hold the {tenor_label(tenor)} rate: {table.names(twins)}."
            raise _unclear(table, problem, {table.key_of(each): months for each, months in tenors.items()})
    _require_one_currency(table, {table.key_of(c): (tenor, table.path(c)) for c, tenor in tenors.items()})
    return _wide_layout(table, tenors, tuple(table.title_of(column) for column in unnamed[:50]))


def _codes_of_rows(table: SheetTable, values: int) -> list[str]:
    """Return the labels of the first column that tells apart the rows of one date, if dates repeat."""
    dates = table.cells(table.date_column)
    for column in table.other_columns if len(set(dates)) < len(dates) else ():
        cells = table.cells(column)
        if column != values and len(set(zip(dates, cells, strict=True))) == len(cells):
            return [text_of(cell) for cell in dict.fromkeys(cells)][:50]
    return []


def _ticker(table: SheetTable, column: int) -> str:
    """The shortest way to name a column: one of its labels that no other has, if there is one."""
    own = (text_of(label) for label in table.path(column) if table.matching(text_of(label)) == [column])
    return min(own, key=len, default=table.key_of(column))


def _tenor_row(table: SheetTable) -> tuple[int | None, dict[int, int]]:
    """The row of the header that names the most tenors, and each just once if it can; and these by column."""
    rows = sorted(table.header_rows, key=lambda row: row != table.header)
    candidates: list[tuple[int | None, dict[int, int]]] = [(row, _tenors_in_row(table, row)) for row in rows]
    tickers = {column: set(map(tenor_in, own.labels)) - {None} for column, own in table.own_dates.items()}
    candidates.append((None, {c: found.pop() or 0 for c, found in tickers.items() if len(found) == 1}))
    return max(candidates, key=lambda found: (len(set(found[1].values())), -len(found[1])))


def _tenors_in_row(table: SheetTable, row: int) -> dict[int, int]:
    cells = {column: table.sheet.cell(row, column) for column in table.other_columns}
    numbers = {column: number for column, cell in cells.items() if (number := bare_number(cell))}
    grid = set(numbers.values())
    if len(grid) > 1 and (unit := _unit_of_numbers(table, row) or _unit_by_grid(grid)):
        months = {column: number * (12 if unit == "Y" else 1) for column, number in numbers.items()}
        whole = {column: round(m) for column, m in months.items() if abs(m - round(m)) < 0.05}
        return {column: tenor for column, tenor in whole.items() if 1 <= tenor <= LONGEST_TENOR}
    named = {column: cell for column, cell in cells.items() if re.search("[0-9]", text_of(cell))}
    tenors = headings.tenors_in_codes(list(named.values()))
    return {column: tenor for column, tenor in zip(named, tenors, strict=True) if tenor}


def _unit_by_grid(numbers: set[float]) -> str:
    """Y or M, where only one makes a grid that markets quote: 0.5 and 10 are years, 12 with 60 months."""
    if len(numbers) < 3:
        return ""
    if {12, 60} <= numbers and all(number < 3 or number % 3 == 0 for number in numbers):
        return "M" if all(number.is_integer() for number in numbers) else ""
    in_years = bool({0.25, 0.5} & numbers) or ({5, 10} <= numbers and 11 not in numbers)
    return "Y" if in_years and min(numbers) <= 2 else ""


def _unit_of_numbers(table: SheetTable, row: int) -> str:
    """Y or M, if the header says what a row of bare numbers counts. A plain "month" heads the dates."""
    label = table.sheet.cell(row, table.date_column)
    if fold(label) not in headings.DATE | headings.YEAR and (unit := headings.time_unit_in(label)):
        return unit
    above = [cell for cells in table.sheet.rows[:row] for cell in cells if cell != ""]
    units = {headings.tenor_unit_in(cell) for cell in above} - {""}
    if not units and fold(label) == "months" and any(gist(cell) in headings.TENOR for cell in above):
        return "M"
    return units.pop() if len(units) == 1 else ""


def _wide_layout(table: SheetTable, tenors: dict[int, int], left_out: tuple[str, ...]) -> Layout:
    names = {tenor: table.key_of(column) for column, tenor in tenors.items()}
    kinds = {t: " ".join(map(headings.beside_tenor, table.path(column))) for column, t in tenors.items()}
    dated = ", each with its own dates" if table.own_dates else ""
    description = f"a column for each of {_mapping(names)}{dated}"
    return Layout(table, dict(tenors), description, left_out=left_out, names=names, kinds=kinds)


def _long_by_tenors(table: SheetTable, source: Source, column: int) -> Layout | None:
    cells = dict.fromkeys(table.cells(column))
    heading = table.heading(column)
    if len(cells) > _MOST_CODES or tenor_in(heading):
        return None
    unit = headings.tenor_unit_in(heading)
    found = {cell: tenor_in(text_of(cell) + (unit if is_number(cell) else "")) for cell in cells}
    tenors = {cell: tenor for cell, tenor in found.items() if tenor}
    others = [shown(cell) for cell in cells if cell not in tenors]
    headed = bool(unit) or gist(heading) in headings.TENOR
    if not headed and not headings.is_dimension(heading):
        wide = any(tenor_in(label) for other in table.other_columns for label in table.labels(other))
        if wide and (others or len(tenors) < 2):
            return None  # Remarks that happen to name a tenor.
    if not tenors:
        return None
    if others and not headed:
        labels = comma_list(map(in_full, cells), 30)
        raise _unclear(table, f"{table.title_of(column)} holds {labels}, and not all are tenors.", found)
    spellings: dict[int, SheetCell] = {}
    for cell, tenor in tenors.items():
        if not headed and fold(first := spellings.setdefault(tenor, cell)) != fold(cell):
            problem = f"{in_full(first)} and {in_full(cell)} are both {tenor_label(tenor)}."
            raise _unclear(table, problem, found)
    _require_one_currency(table, {cell: (tenor, [cell]) for cell, tenor in tenors.items()})
    return _long(table, source, column, tenors, tuple(others))


def _require_one_currency(table: SheetTable, series: Mapping[SheetCell, tuple[int, list[SheetCell]]]) -> None:
    """Refuse labels that name several currencies. ``series`` maps each name to its tenor and labels."""
    found = {name: set().union(*map(headings.currencies_in, labels)) for name, (_, labels) in series.items()}
    currencies = sorted(map(str.upper, set().union(*found.values())))
    if len(currencies) > 1:
        first = {name: series[name][0] for name in series if currencies[0].lower() in found[name]}
        raise _unclear(table, f"the tenors are of several currencies, {comma_list(currencies)}.", first)


def _long(
    table: SheetTable, source: Source, column: int, tenors: dict[SheetCell, int], left_out: tuple[str, ...]
) -> Layout:
    table = table.keep([cell in tenors for cell in table.cells(column)])
    values = _value_column(table, source, headings.RATE, [c for c in table.other_columns if c != column])
    names = {tenor: text_of(cell) for cell, tenor in tenors.items()}
    kinds = {tenor: headings.beside_tenor(name) for tenor, name in names.items()}
    description = f"{table.title_of(values)}, with a row for each of {_mapping(names)}"
    keys: dict[int, int | list[int]] = {values: [tenors[cell] for cell in table.cells(column)]}
    return Layout(table, keys, description, column, left_out, names, kinds)


def _mapping(names: dict[int, str]) -> str:
    labels = {tenor_label(tenor): name for tenor, name in sorted(names.items())}
    return comma_list((t if t == name else f"{t} ({shown(name)})" for t, name in labels.items()), 30)


def frame_layout(frame: FrameCopy, series: str) -> Layout:
    """Return the layout of a frame: dates in the index, and one column of values or one for each tenor."""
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
        layout = _wide_layout(table, _tenors(table), ())
    elif len(frame.headings) == 1:
        layout = Layout(table, {1: ONLY}, table.title_of(1))
    else:
        raise table.sheet.fault(f"it has the columns {table.names(table.other_columns)}. Pass just one.")
    _require_numbers(table, layout.keys)
    return layout


def frame_trades(frame: FrameCopy) -> SheetTable:
    """Return the table of a frame of trades, whose columns must have the names of their roles."""
    table = _table_of(frame, frame.headings, frame.rows)
    if any(len(table.matching(role)) != 1 for role in REQUIRED):
        found = comma_list(map(shown, frame.headings)) or "none"
        problem = f"it needs one column each of {comma_list(REQUIRED)}, and has {found}."
        raise table.sheet.fault(f"{problem} Rename them.")
    _require_numbers(table, (*table.matching("amount"), *table.matching("rate")))
    return table


def _table_of(frame: FrameCopy, header: Sequence[SheetCell], rows: Iterable[Sequence]) -> SheetTable:
    labels = ["", *(text_of(label) or "without a label" for label in frame.index)]
    sheet = Sheet(frame.name, "pandas", [header, *rows], labels, is_frame=True)
    return SheetTable(sheet, 0, (0,), list(range(1, len(sheet.rows))), 0, len(header))


def _tenors(table: SheetTable) -> dict[int, int]:
    tenors: dict[int, int] = {}
    for column in table.other_columns:
        heading = table.heading(column)
        tenor = tenor_in(heading if isinstance(heading, str) else f"{heading:g}M")
        if tenor is None:
            remedy = "Name it as in '5Y', or by its months as the integer 60, or drop it."
            raise table.sheet.fault(f"{table.title_of(column)} is no tenor. {remedy}")
        if tenor in tenors.values():
            raise table.sheet.fault(f"several columns hold the {tenor_label(tenor)} rate. Keep one.")
        tenors[column] = tenor
    return tenors


def _require_numbers(table: SheetTable, columns: Iterable[int]) -> None:
    for column in columns:
        is_text = (isinstance(cell, str) and cell != "" for cell in table.cells(column))
        table.refuse(column, is_text, "is text, not a number. Convert the column with pandas.to_numeric.")
