"""Find the table in a sheet: its header, its columns of dates, and the rows that hold data.

A sheet from a terminal may have a column of dates for each ticker. If there are no dates, say why.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

from nma.basics.wording import comma_list, setting
from nma.data.reading import headings
from nma.data.reading.dates import is_date, is_later, month_named, precision, same_date
from nma.data.reading.headings import fold, gist
from nma.data.reading.numbers import is_missing, is_number
from nma.data.reading.sheet import HEAD_ROWS, MAX_TABLE_COLUMNS, Sheet, SheetCell, check_size, shown, text_of
from nma.data.reading.table import OwnDates, SheetTable

_MOST_ADJOINING_ROWS = 8
_MOST_HEADER_ROWS = 40

_A_DATE_A_ROW = "Give each row its date, such as 2025-06 or 2025-06-30."
QUARTERLY = "A run needs a value for every month, so export monthly data."
_YEAR = r"(?:19|20)\d\d"
_QUARTER = re.compile(
    rf"{_YEAR}\W*[qtk]\w*\W*[1-4]|(?:[qtk]\w*\W*[1-4]|[1-4]\w*\W*[qtk][a-z]*)\W*(?:{_YEAR}|\d\d)"
)
_LEDGER_PERIOD = re.compile(rf"(?:0|p ?)[01]\d\W?{_YEAR}|(?:fy ?)?{_YEAR}\W?(?:0|p)[01]\d")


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
        raise sheet.fault(_why_undated(sheet, date_heading))
    first = min(_first_row(sheet, column, date_heading) for column in columns)
    header, header_rows, start = _find_header(sheet, first, columns[0], date_heading)
    table = table_under(sheet, header, header_rows, start, columns)
    return _with_own_dates(table, columns) if len(columns) > 1 else table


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
            problem = f"{shown(filled[0])} seems to begin another table"
            raise sheet.fault(f"{problem}. Keep one table to a file or sheet.", row)
        if any(map(is_number, filled)) or (inside and len(filled) > 1):
            cell = sheet.cell(row, column)
            problem = "the date is missing" if cell == "" else f"{shown(cell)} is not a date"
            raise sheet.fault(f"{problem}. Write it as 2025-06 or 2025-06-30, or delete the row.", row)
    width = max((len(rows[row]) for row in (*body, *header_rows)), default=0)
    if width > MAX_TABLE_COLUMNS and any(any(rows[row][MAX_TABLE_COLUMNS:]) for row in (*body, *header_rows)):
        check_size(sheet.name, width, "columns in its table")
    table = SheetTable(sheet, header, header_rows, body, column, min(width, MAX_TABLE_COLUMNS))
    _require_aligned(table, date_columns)
    return table


def _with_year_and_month_joined(sheet: Sheet) -> Sheet | None:
    for header, cells in enumerate(sheet.rows[:HEAD_ROWS]):
        words = [gist(cell) for cell in cells[:MAX_TABLE_COLUMNS]]
        years = [column for column, word in enumerate(words) if word in headings.YEAR]
        months = [column for column, word in enumerate(words) if word in headings.MONTH]
        if len(years) == len(months) == 1:
            rows = [list(row) for row in sheet.rows]
            for number, row in enumerate(rows[header + 1 :], header + 1):
                if len(row) > max(years + months) and row[months[0]] != "":
                    if row[years[0]] == "" and is_date(f"2000-{text_of(row[months[0]])}"):
                        raise sheet.fault(f"the year is written only once, not here. {_A_DATE_A_ROW}", number)
                    row[months[0]], row[years[0]] = f"{text_of(row[years[0]])}-{text_of(row[months[0]])}", ""
            return replace(sheet, rows=rows)
    return None


def _is_total(filled: list[SheetCell], date: SheetCell) -> bool:
    """Whether a row is labelled as a sum or the like, where its date would be or, failing that, elsewhere."""
    labels = filled if date == "" else [date]
    total = any(headings.TOTAL.intersection(gist(label).split()[:2]) for label in labels)
    return (total or gist(date) in headings.STATISTICS) and not any(map(is_date, filled))


def _require_aligned(table: SheetTable, date_columns: Sequence[int]) -> None:
    """Refuse a row with more cells than headings, as an unquoted 1,234 makes in a file with commas."""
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
            remedy = f"Put quotes around a value that holds {sheet.separator!r}, or add the missing heading."
            raise sheet.fault(f"{len(cells)} cells stand under {named} headings. {remedy}", row)


def _first_row(sheet: Sheet, column: int, date_heading: str | None) -> int:
    """Return the table's first dated row. A date in a title above it does not count."""
    cells = [sheet.cell(row, column) for row in range(min(len(sheet.rows), HEAD_ROWS))]
    bare = any(_is_date_heading(cell, date_heading) for cell in cells)
    dated = [is_date(cell, bare) for cell in cells]
    rows = [row for row, is_dated in enumerate(dated) if is_dated]
    with_values = (row for row in rows if any(map(is_number, _over_values(sheet, row, column))))
    first = next(with_values, rows[-1])
    while first and (dated[first - 1] or not any(sheet.rows[first - 1])):
        first -= 1
    return next(row for row in rows if row >= first)


def _date_columns(sheet: Sheet, date_heading: str | None, fewest: int = 1) -> list[int]:
    """The column of dates, or one for each of the series that stand side by side, or none."""
    head = [row[:MAX_TABLE_COLUMNS] for row in sheet.rows[:HEAD_ROWS]]
    headed: dict[int, str] = {}
    counts: Counter[int] = Counter()
    beside_values: Counter[int] = Counter()
    for row in head:
        dates = [c for c, cell in enumerate(row) if is_date(cell, bare=c in headed)]
        if len(row) > 1:
            counts.update(dates)
        if dates and any(is_number(cell) for c, cell in enumerate(row) if c not in dates):
            beside_values.update(dates)
        headed |= {c: gist(cell) for c, cell in enumerate(row) if _is_date_heading(cell, date_heading)}
    counts = beside_values or counts  # The details of an export have dates too, but no values.
    if date_heading:
        counts = Counter({column: count for column, count in counts.items() if column in headed})
    if len(beside_values) > 1 and len(counts) > 1 and _stand_side_by_side(sheet, sorted(counts), headed):
        return sorted(counts)
    most = max(counts.values(), default=0)
    across = max((sum(map(is_date, row)) for row in head), default=0)
    if most < fewest or (most <= 2 and most < across and not date_heading):
        return []
    columns = sorted(column for column, count in counts.items() if 2 * count > most)
    return [_one_of(sheet, [column for column in columns if column in headed] or columns)]


def _one_of(sheet: Sheet, columns: list[int]) -> int:
    """Return the most precise of several columns of dates. Refuse them if their dates differ."""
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
        example = setting("date_column", text_of(names[0]))
        remedy = f"Of {comma_list(map(shown, names))}, name the one that counts, as in {example}."
    raise sheet.fault(f"columns {comma_list(c + 1 for c in columns)} hold different dates. {remedy}")


def _find_header(
    sheet: Sheet, first: int, date_column: int, date_heading: str | None
) -> tuple[int | None, tuple[int, ...], int]:
    """The row that names the columns, all rows that describe them, and the row where the data starts.

    ``first`` is the first dated row. Data starts above it where a row has values but a faulty date.
    """
    block = _rows_above(sheet, first, date_column)
    named = [row for row in block if _is_date_heading(sheet.cell(row, date_column), date_heading)]
    worded = [row for row in block if _names_columns(sheet, row, date_column)]
    scales = [row for row in block if _is_scale(sheet, row, date_column, worded)]
    header = max(named or worded + scales, default=None)
    figures = [row for row in block if row not in scales and any(map(is_number, sheet.rows[row]))]
    if header is None:
        return None, (), min(figures, default=first)
    data = (row for row in figures if row > header and not _is_detail(sheet, row, first, date_column))
    start = min(data, default=first)
    further = _further_rows(sheet, block[0], header, first, date_column)
    return header, (*further, *(row for row in block if row < start)), start


def _is_date_heading(cell: SheetCell, date_heading: str | None) -> bool:
    return fold(cell) == fold(date_heading) if date_heading else gist(cell) in headings.DATE


def bare_number(cell: SheetCell) -> float | None:
    text = text_of(cell).replace(",", ".")
    return float(text) if re.fullmatch(r"[0-9]{1,3}(\.[0-9]+)?", text) else None


def _over_values(sheet: Sheet, row: int, date_column: int) -> list[SheetCell]:
    return [cell for c, cell in enumerate(sheet.rows[row]) if c != date_column and not is_missing(cell)]


def _rows_above(sheet: Sheet, first: int, date_column: int) -> list[int]:
    """Collect the rows above ``first``. Stop at an empty row once column names have been found."""
    block: list[int] = []
    for row in reversed(range(first)):
        if any(cell != "" for cell in sheet.rows[row]):
            block.insert(0, row)
        elif any(_names_columns(sheet, below, date_column) for below in block):
            break
        if len(block) == _MOST_ADJOINING_ROWS:
            break
    return block


def _further_rows(sheet: Sheet, top: int, header: int, first: int, date_column: int) -> list[int]:
    """Return the upper rows of a tall header: those above ``top`` that label most columns, without data."""
    width = len(_over_values(sheet, header, date_column))
    rows: list[int] = []
    for row in reversed(range(max(top - _MOST_HEADER_ROWS, 0), top)):
        cells = _over_values(sheet, row, date_column)
        if any(map(is_number, cells)) and not _is_detail(sheet, row, first, date_column):
            break
        if 2 * len(cells) > width:
            rows.insert(0, row)
    return rows


def _names_columns(sheet: Sheet, row: int, date_column: int) -> bool:
    """Whether a row has words, other than units, above the columns of values."""
    cells = _over_values(sheet, row, date_column)
    return any(gist(cell) for cell in cells) and not any(map(is_number, cells))


def _is_detail(sheet: Sheet, row: int, first: int, date_column: int) -> bool:
    """Whether a row has a word and whole numbers, unlike the data from ``first`` on: "Decimals, 2, 2"."""

    def is_whole(each: int) -> bool:
        numbers = filter(is_number, _over_values(sheet, each, date_column))
        return all(re.fullmatch("[0-9]+", text_of(cell)) for cell in numbers)

    label = text_of(sheet.cell(row, date_column))
    is_word = bool(re.fullmatch(r"\D+", label)) and not month_named(label)
    return is_word and is_whole(row) and not all(map(is_whole, range(first, len(sheet.rows))[:3]))


def _is_scale(sheet: Sheet, row: int, date_column: int, worded: list[int]) -> bool:
    """Whether a row holds tenors as bare numbers (1, 2, 5), and not rising rates that lack their date."""
    label, cells = sheet.cell(row, date_column), _over_values(sheet, row, date_column)
    numbers = [number for cell in cells if (number := bare_number(cell))]
    rising = len(numbers) == len(cells) > 1 and all(a < b for a, b in pairwise(numbers))
    if not rising or re.search("[0-9]", text_of(label)):
        return False
    is_named = any(len(_over_values(sheet, other, date_column)) >= len(cells) for other in worded)
    in_months = all(abs(12 * number - round(12 * number)) < 0.05 for number in numbers)
    return in_months and (bool(headings.time_unit_in(label)) or not is_named)


def _stand_side_by_side(sheet: Sheet, columns: Sequence[int], headed: Mapping[int, str]) -> bool:
    """Whether each of these columns of dates begins a series, and none is just a date of loading or the like.

    Each must have numbers to its right. All have one heading, or else they share most of their dates.
    ``headed`` has the headings that speak of dates.
    """
    head = sheet.rows[:HEAD_ROWS]
    dates = []
    for column, end in pairwise([*columns, max(map(len, head))]):
        rows = [row for row in head if column < len(row) and is_date(row[column], bare=column in headed)]
        if not any(is_number(cell) for row in rows for cell in row[column + 1 : end]):
            return False
        dates.append({row[column] for row in rows})
    names = {headed.get(column) for column in columns}
    is_shared = all(2 * len(one & other) >= min(len(one), len(other)) for one, other in pairwise(dates))
    return (is_shared and len(names) == 1) if None in names else (is_shared or len(names) == 1)


def _with_own_dates(table: SheetTable, date_columns: Sequence[int]) -> SheetTable:
    """Give each column of numbers the dates to its left, and the labels of its block of columns.

    The ticker may stand above the dates, above the values, or in a column beside them.
    """
    sheet, first_row = table.sheet, table.body[0]
    labels: list[list[SheetCell]] = []
    numeric = []
    for column in range(table.width):
        below = {cell for cell in table.cells(column) if not is_missing(cell)}
        if column not in date_columns and any(map(is_number, below)):
            numeric.append(column)
            labels.append([])
        else:
            above = [sheet.cell(row, column) for row in range(first_row)]
            labels.append([*above, *(below if len(below) == 1 else ())])
    # Blocks begin as far left of their dates as the first does.
    lead = next((date_columns[0] - c for c in range(date_columns[0]) if any(labels[c])), 0)
    own = {}
    for dates, end in pairwise([*date_columns, table.width + lead]):
        around = [label for column in labels[dates - lead : end - lead] for label in column]
        for column in (column for column in numeric if dates < column < end):
            above = [sheet.cell(row, column) for row in range(first_row) if row not in table.header_rows]
            words = (label for label in dict.fromkeys(around + above) if label != "" and not is_date(label))
            own[column] = OwnDates(dates, tuple(word for word in words if gist(word) not in headings.DATE))
    return replace(table, own_dates=own)


def _why_undated(sheet: Sheet, date_heading: str | None) -> str:
    """Explain why no column of dates was found, with the remedy."""
    rows = [row[:50] for row in sheet.rows[:HEAD_ROWS]]
    cells = [cell for row in rows for cell in row if cell != ""]
    if quarter := _typical(cells, _QUARTER):
        return f"the data is quarterly, as {shown(quarter)} shows. {QUARTERLY}"
    if period := _typical(cells, _LEDGER_PERIOD):
        problem = f"{shown(period)} is a ledger's posting period"
        return f"{problem}, and a fiscal year need not begin in January. {_A_DATE_A_ROW}"
    years = [cell for cell in cells if re.fullmatch(_YEAR, text_of(cell))]
    months = set(map(month_named, cells)) - {None}
    numbers = ([int(text) for text in map(text_of, row) if re.fullmatch("[0-9]{1,2}", text)] for row in rows)
    if years and (len(months) > 2 or list(range(1, 13)) in numbers):
        cause = "as in a grid of years by months or with each year written only once"
        return f"the years stand apart from the months, {cause}. {_A_DATE_A_ROW}"
    if sum(_is_spaced(row[0]) for row in rows if row) > len(rows) / 2:
        return "the columns are set apart by spaces. Separate them by commas, semicolons or tabs."
    under = f" under {shown(date_heading)}" if date_heading else ""
    problem = f"found no dates{under} with values beside them in the first {HEAD_ROWS} rows ({sheet.form})."
    for row, labels in enumerate(rows[:-1]):
        for column, heading in enumerate(labels):
            named = heading != "" and not is_number(heading) and fold(heading) != fold(date_heading or "")
            if named and not is_date(heading) and _runs_as_dates(sheet, row + 1, column):
                return f"{problem} If {shown(heading)} holds them, add {setting('date_column', heading)}."
    return f"{problem} The table needs a column of dates such as 2025-06 or 2025-06-30, under a heading."


def _runs_as_dates(sheet: Sheet, first: int, column: int) -> bool:
    """Whether a column's plain numbers are dates in order. A volume of 30,000 is a valid serial date too."""
    cells = [sheet.cell(row, column) for row in range(first, len(sheet.rows))[:12]]
    dates = list(takewhile(lambda cell: is_date(cell, bare=True), filter(None, cells)))
    steps = {is_later(one, other) for one, other in pairwise(dates) if one != other}
    return bool(dates) and len(steps) < 2


def _typical(cells: list[SheetCell], form: re.Pattern[str]) -> SheetCell | None:
    """Return the first cell that matches ``form``, if at least two cells do."""
    found = [cell for cell in cells if len(text_of(cell)) < 30 and form.fullmatch(fold(cell))]
    return found[0] if len(found) > 1 else None


def _is_spaced(cell: SheetCell) -> bool:
    first, *rest = text_of(cell).split() or [""]
    return bool(rest) and is_date(first, bare=True) and not is_date(cell)
