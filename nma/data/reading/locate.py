"""Find the table in a sheet: its headings, its column of dates, and the rows that hold data."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from nma.basics.wording import comma_list, setting
from nma.data.reading import headings
from nma.data.reading.dates import is_date, precision, same_date
from nma.data.reading.header import find_header, is_date_heading
from nma.data.reading.headings import gist
from nma.data.reading.numbers import is_missing, is_number
from nma.data.reading.sheet import HEAD_ROWS, Sheet, SheetCell, shown, text_of, too_large
from nma.data.reading.side_by_side import stand_side_by_side, with_own_dates
from nma.data.reading.table import SheetTable
from nma.data.reading.undated import A_DATE_A_ROW, why_undated

_MOST_COLUMNS = 500


def find_table(sheet: Sheet, date_heading: str | None) -> SheetTable:
    """The table of a time series, whether its dates run down or across."""
    columns = _date_columns(sheet, date_heading)
    if not columns and (joined := _with_year_and_month_joined(sheet)):
        sheet, columns = joined, _date_columns(joined, date_heading)
    if not columns and len(sheet.rows) <= HEAD_ROWS:
        across = sheet.transposed()
        if columns := _date_columns(across, date_heading, fewest=2):
            sheet = across
    if not columns:
        raise sheet.fault(why_undated(sheet, date_heading))
    first = min(_first_row(sheet, column, date_heading) for column in columns)
    header, header_rows, start = find_header(sheet, first, columns[0], date_heading)
    table = table_under(sheet, header, header_rows, start, columns)
    return with_own_dates(table, columns) if len(columns) > 1 else table


def table_under(
    sheet: Sheet, header: int | None, header_rows: tuple[int, ...], start: int, date_columns: Sequence[int]
) -> SheetTable:
    """Sort the rows from ``start`` on into data, and notes or totals. Refuse those that could be either."""
    rows, column = sheet.rows, date_columns[0]
    body, others = [], []
    for row in range(start, len(rows)):
        cells = rows[row]
        if any(each < len(cells) and is_date(cells[each], bare=True) for each in date_columns):
            body.append(row)
        elif any(cell != "" for cell in cells):
            others.append(row)
    repeated = {tuple(rows[row]) for row in header_rows}
    for row in others:
        filled = [cell for cell in rows[row] if not is_missing(cell)]
        if tuple(rows[row]) in repeated or _is_total(filled, sheet.cell(row, column)):
            continue
        inside = bool(body) and row < body[-1]
        if inside and len(filled) == 1 and headings.currencies_in(filled[0]):
            raise sheet.fault(
                f"{shown(filled[0])} seems to begin another table. Keep one table to a file or sheet.", row
            )
        if any(map(is_number, filled)) or (inside and len(filled) > 1):
            cell = sheet.cell(row, column)
            problem = "the date is missing" if cell == "" else f"{shown(cell)} is not a date"
            raise sheet.fault(f"{problem}. Write it as 2025-06 or 2025-06-30, or delete the row.", row)
    width = max((len(rows[row]) for row in (*body, *header_rows)), default=0)
    if width > _MOST_COLUMNS:
        if any(any(rows[row][_MOST_COLUMNS:]) for row in (*body, *header_rows)):
            raise too_large(sheet.name, f"more than {_MOST_COLUMNS} columns in its table")
        width = _MOST_COLUMNS
    table = SheetTable(sheet, header, header_rows, body, column, width)
    _require_aligned(table, date_columns)
    return table


def _with_year_and_month_joined(sheet: Sheet) -> Sheet | None:
    for header, cells in enumerate(sheet.rows[:HEAD_ROWS]):
        words = [gist(cell) for cell in cells[:_MOST_COLUMNS]]
        years, months = (
            [c for c, w in enumerate(words) if w in kind] for kind in (headings.YEAR, headings.MONTH)
        )
        if len(years) == len(months) == 1:
            rows = [list(row) for row in sheet.rows]
            for number, row in enumerate(rows[header + 1 :], header + 1):
                if len(row) > max(years + months) and row[months[0]] != "":
                    if row[years[0]] == "" and is_date(f"2000-{text_of(row[months[0]])}"):
                        raise sheet.fault(f"the year is written only once, not here. {A_DATE_A_ROW}", number)
                    row[months[0]], row[years[0]] = f"{text_of(row[years[0]])}-{text_of(row[months[0]])}", ""
            return replace(sheet, rows=rows)
    return None


def _is_total(filled: list[SheetCell], date: SheetCell) -> bool:
    """Whether a row is labelled as a sum or the like, where its date would be or, failing that, elsewhere."""
    labels = filled if date == "" else [date]
    total = any(headings.TOTAL.intersection(gist(label).split()[:2]) for label in labels)
    return (total or gist(date) in headings.STATISTICS) and not any(map(is_date, filled))


def _require_aligned(table: SheetTable, date_columns: Sequence[int]) -> None:
    """An unquoted 1,234 in a file with commas makes two cells, and shifts all that follow."""
    sheet = table.sheet
    if sheet.separator is None or table.header is None:
        return
    length = max(len(sheet.rows[row]) for row in table.header_rows)
    named = max((c for c in range(length) if table.labels(c) or c == table.date_column), default=0) + 1
    if len(date_columns) > 1:  # The last ticker may stand over its dates, and nothing over its values.
        named, length = max(named, date_columns[-1] + 2), max(length, date_columns[-1] + 2)
    for row in table.body:
        cells = sheet.rows[row]
        if len(cells) > named and (any(cells[length:]) or (len(cells) > length and any(cells[named:]))):
            raise sheet.fault(
                f"{len(cells)} cells stand under {named} headings. Put quotes around a value that holds "
                f"{sheet.separator!r}, or add the missing heading.",
                row,
            )


def _first_row(sheet: Sheet, column: int, date_heading: str | None) -> int:
    """The first dated row of the table proper: a title may be a date too."""
    cells = [sheet.cell(row, column) for row in range(min(len(sheet.rows), HEAD_ROWS))]
    bare = any(is_date_heading(cell, date_heading) for cell in cells)
    dated = [is_date(cell, bare) for cell in cells]
    rows = [row for row, is_dated in enumerate(dated) if is_dated]
    with_values = (
        row for row in rows if any(is_number(cell) for c, cell in enumerate(sheet.rows[row]) if c != column)
    )
    first = next(with_values, rows[-1])
    while first and (dated[first - 1] or not any(sheet.rows[first - 1])):
        first -= 1
    return next(row for row in rows if row >= first)


def _date_columns(sheet: Sheet, date_heading: str | None, fewest: int = 1) -> list[int]:
    """The column of dates, or one for each of the series that stand side by side, or none."""
    head = [row[:_MOST_COLUMNS] for row in sheet.rows[:HEAD_ROWS]]
    headed: dict[int, str] = {}
    counts: Counter[int] = Counter()
    beside_values: Counter[int] = Counter()
    for row in head:
        dates = [c for c, cell in enumerate(row) if is_date(cell, bare=c in headed)]
        if len(row) > 1:
            counts.update(dates)
        if dates and any(is_number(cell) for c, cell in enumerate(row) if c not in dates):
            beside_values.update(dates)
        headed |= {c: gist(cell) for c, cell in enumerate(row) if is_date_heading(cell, date_heading)}
    counts = beside_values or counts  # The details of an export have dates too, but no values.
    if date_heading:
        counts = Counter({column: count for column, count in counts.items() if column in headed})
    if len(beside_values) > 1 and len(counts) > 1 and stand_side_by_side(sheet, sorted(counts), headed):
        return sorted(counts)
    most = max(counts.values(), default=0)
    across = max((sum(map(is_date, row)) for row in head), default=0)
    if most < fewest or (most <= 2 and most < across and not date_heading):
        return []
    columns = sorted(column for column, count in counts.items() if 2 * count > most)
    return [_one_of(sheet, [column for column in columns if column in headed] or columns)]


def _one_of(sheet: Sheet, columns: list[int]) -> int:
    """Of columns that spell the same dates, the most precise."""
    if len(columns) == 1:
        return columns[0]
    rows = [row for row in range(len(sheet.rows)) if is_date(sheet.cell(row, columns[0]), bare=True)]
    pairs = ((sheet.cell(row, c), sheet.cell(row, columns[0])) for c in columns[1:] for row in rows)
    if all(same_date(*pair, first_is_month=True) for pair in pairs):
        return max(columns, key=lambda column: max(precision(sheet.cell(row, column)) for row in rows[-3:]))
    above = [sheet.cell(max(rows[0] - 1, 0), column) for column in columns]
    names = [name for name in above if name != "" and above.count(name) == 1 and not is_date(name)]
    remedy = "Give each a heading of its own, and name the one that counts with date_column."
    if names:
        remedy = (
            f"Of {comma_list(map(shown, names))}, name the one that counts, as in "
            f"{setting('date_column', text_of(names[0]))}."
        )
    raise sheet.fault(
        f"columns {comma_list(column + 1 for column in columns)} hold different dates. {remedy}"
    )
