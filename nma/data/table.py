"""Find the table in a grid: its headings, its column of dates, and the rows that hold data."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from nma.data import headings
from nma.data.dates import is_date
from nma.data.grid import HEAD_ROWS, Cell, Grid, text_of, too_large
from nma.data.headings import fold, gist
from nma.data.numbers import is_missing, is_number
from nma.data.wording import listed, shown
from nma.errors import InputError

_MOST_HEADER_ROWS = 8
_MOST_COLUMNS = 500


@dataclass(frozen=True)
class Table:
    """Rows of a grid by their part. ``header_rows`` include ``header``, the one that names the columns."""

    grid: Grid
    header: int | None
    header_rows: tuple[int, ...]
    body: list[int]
    date_column: int
    width: int

    @property
    def titles(self) -> list[Cell]:
        """Whatever stands above the column names, or beside them over the dates."""
        above = [
            cell for row in self.grid.rows[: self.header or 0] if sum(map(bool, row)) <= 2 for cell in row
        ]
        return [cell for cell in (*above, *self.labels(self.date_column)) if cell != ""]

    @property
    def other_columns(self) -> list[int]:
        return [column for column in range(self.width) if column != self.date_column]

    def heading(self, column: int) -> Cell:
        return "" if self.header is None else self.grid.cell(self.header, column)

    def labels(self, column: int) -> list[Cell]:
        return [cell for row in self.header_rows if (cell := self.grid.cell(row, column)) != ""]

    def path(self, column: int) -> list[Cell]:
        """A column's labels, with those of the groups that it lies under."""
        labels = []
        for row in self.header_rows:
            reach = range(column, -1, -1) if row < (self.header or 0) else [column]
            cells = (self.grid.cell(row, left) for left in reach if left != self.date_column)
            labels.append(next((cell for cell in cells if cell != ""), ""))
        return [label for label in labels if label != ""]

    def name_of(self, column: int) -> str:
        """What to write in the settings to choose this column."""
        heading = self.heading(column)
        unique = sum(self.heading(other) == heading for other in range(self.width)) == 1
        return text_of(heading) if unique and heading != "" else " | ".join(map(text_of, self.path(column)))

    def title_of(self, column: int) -> str:
        name = self.name_of(column)
        return f"column {shown(name)}" if name else f"column {column + 1}"

    def names(self, columns: Sequence[int]) -> str:
        return listed(
            [self.title_of(c).removeprefix("column ") for c in columns[:12]] + [""] * len(columns[12:])
        )

    def cells(self, column: int) -> list[Cell]:
        rows = self.grid.rows
        return [rows[row][column] if column < len(rows[row]) else "" for row in self.body]

    def fault_in(self, column: int) -> Callable[[str, int], InputError]:
        def fault(problem: str, index: int) -> InputError:
            place = f"{self.grid.place(self.body[index])}, {self.title_of(column)}"
            return InputError(f"{self.grid.name}, {place}: {problem}")

        return fault

    def matching(self, name: str) -> list[int]:
        """The columns called ``name``. "CHF | 5 years" names one by several of its labels."""
        if exact := [c for c in range(self.width) if fold(self.heading(c)) == fold(name)]:
            return exact
        parts = {fold(part) for part in name.split("|")}
        return [c for c in self.other_columns if parts <= set(map(fold, self.path(c)))]

    def find(self, name: str, setting: str) -> int:
        found = self.matching(name)
        if len(found) == 1:
            return found[0]
        problem = "several columns are" if found else "no column is"
        raise self.grid.fault(
            f"{problem} called {shown(name)}. In {setting}, name just one of "
            f"{self.names(found or self.other_columns)}."
        )

    def keep(self, wanted: Sequence[bool]) -> "Table":
        return replace(self, body=[row for row, keep in zip(self.body, wanted, strict=True) if keep])

    def selected(self, select: Mapping[str, Sequence[str]]) -> "Table":
        table = self
        for name, labels in select.items():
            cells = table.cells(table.find(name, "select"))
            folded = {cell: fold(cell) for cell in dict.fromkeys(cells)}
            wanted = {fold(label) for label in labels}
            if absent := [label for label in labels if fold(label) not in folded.values()]:
                raise self.grid.fault(
                    f"select finds no row whose {name} is {shown(absent[0])}. "
                    f"Choose from {listed(map(shown, folded), 30)}."
                )
            table = table.keep([folded[cell] in wanted for cell in cells])
        return table

    def require_one_series(self, columns: Sequence[int], select: Mapping[str, object]) -> None:
        """Refuse rows that differ in one of these columns, unless ``select`` has spoken of it."""
        chosen = {self.find(name, "select") for name in select}
        mixed = {}
        for column in sorted(set(columns) - chosen):
            values = {fold(cell): cell for cell in dict.fromkeys(self.cells(column)) if cell != ""}
            if len(values) > 1:
                mixed[self.name_of(column)] = list(values.values())
        if mixed:
            found = "; ".join(
                f"{shown(name)} is {listed(map(shown, cells))}" for name, cells in mixed.items()
            )
            example = ", ".join(f"{shown(name)} = {shown(cells[0])}" for name, cells in mixed.items())
            raise self.grid.fault(
                f"the rows are of several kinds: {found}. Choose with select, as in select = {{ {example} }}."
            )


def find_table(grid: Grid, date_heading: str | None) -> Table:
    """The table of a time series, whether its dates run down or across."""
    column = _date_column(grid, date_heading)
    if column is None and (joined := _with_year_and_month_joined(grid)):
        grid, column = joined, _date_column(joined, date_heading)
    if column is None and len(grid.rows) <= HEAD_ROWS:
        across = grid.transposed()
        if (column := _date_column(across, date_heading, fewest=2)) is not None:
            grid = across
    if column is None:
        raise grid.fault(
            f"found no dates{f' under {shown(date_heading)}' if date_heading else ''} with values beside "
            f"them in the first {HEAD_ROWS} rows ({grid.form}). The table needs a column of dates such as "
            '2025-06 or 2025-06-30. If they are plain numbers, name the column with date_column = "...".'
        )
    bare = _is_headed(grid, column, date_heading)
    dated = [is_date(grid.cell(row, column), bare) for row in range(min(len(grid.rows), HEAD_ROWS))]
    first = _first_row(grid, column, dated, date_heading)
    block: list[int] = []
    for row in reversed(range(first)):
        blank = not any(cell != "" for cell in grid.rows[row])
        if (blank and any(_names_columns(grid, r, column) for r in block)) or len(block) == _MOST_HEADER_ROWS:
            break
        if not blank:
            block.insert(0, row)
    named = [row for row in block if _is_date_heading(grid.cell(row, column), date_heading)]
    worded = [row for row in block if _names_columns(grid, row, column)]
    header = named[-1] if named else worded[-1] if worded else None
    if header is None:
        figures = [row for row in block if any(map(is_number, grid.rows[row]))]
        return table_under(grid, None, (), min(figures, default=first), column)
    start = next((row for row in block if row > header and any(map(is_number, grid.rows[row]))), first)
    return table_under(grid, header, tuple(row for row in block if row < start), start, column)


def table_under(
    grid: Grid, header: int | None, header_rows: tuple[int, ...], start: int, column: int
) -> Table:
    """Sort the rows from ``start`` on into data, and notes or totals. Refuse those that could be either."""
    rows = grid.rows
    body, others = [], []
    for row in range(start, len(rows)):
        cells = rows[row]
        if column < len(cells) and is_date(cells[column], bare=True):
            body.append(row)
        elif any(cell != "" for cell in cells):
            others.append(row)
    repeated = {tuple(rows[row]) for row in header_rows}
    for row in others:
        filled = [cell for cell in rows[row] if not is_missing(cell)]
        words = {word for cell in filled if isinstance(cell, str) for word in gist(cell).split()[:2]}
        dates = any(is_date(cell) for cell in filled)
        if tuple(rows[row]) in repeated or (
            words & headings.TOTAL and not dates and _is_label(rows[row], column)
        ):
            continue
        inside = bool(body) and row < body[-1]
        if any(map(is_number, filled)) or (inside and len(filled) > 1):
            cell = grid.cell(row, column)
            problem = "the date is missing" if cell == "" else f"{shown(cell)} is not a date"
            raise grid.fault(f"{problem}. Write it as 2025-06 or 2025-06-30, or delete the row.", row)
    width = max((len(rows[row]) for row in (*body, *header_rows)), default=0)
    if width > _MOST_COLUMNS:
        if any(any(rows[row][_MOST_COLUMNS:]) for row in (*body, *header_rows)):
            raise too_large(grid.name, f"more than {_MOST_COLUMNS} columns in its table")
        width = _MOST_COLUMNS
    table = Table(grid, header, header_rows, body, column, width)
    _require_aligned(table)
    return table


def _with_year_and_month_joined(grid: Grid) -> Grid | None:
    for header, cells in enumerate(grid.rows[:HEAD_ROWS]):
        words = [gist(cell) for cell in cells[:_MOST_COLUMNS]]
        years, months = (
            [c for c, w in enumerate(words) if w in kind] for kind in (headings.YEAR, headings.MONTH)
        )
        if len(years) == len(months) == 1:
            rows = [list(row) for row in grid.rows]
            for row in rows[header + 1 :]:
                if len(row) > max(years + months) and row[months[0]] != "":
                    row[months[0]], row[years[0]] = f"{text_of(row[years[0]])}-{text_of(row[months[0]])}", ""
            return replace(grid, rows=rows)
    return None


def _is_label(cells: Sequence[Cell], column: int) -> bool:
    """Whether the date's place holds no attempt at a date."""
    text = text_of(cells[column]) if column < len(cells) else ""
    return not text[:1].isdigit()


def _require_aligned(table: Table) -> None:
    """An unquoted 1,234 in a file with commas makes two cells, and shifts all that follow."""
    grid = table.grid
    if grid.separator is None or table.header is None:
        return
    length = max(len(grid.rows[row]) for row in table.header_rows)
    named = max((c for c in range(length) if table.labels(c) or c == table.date_column), default=0) + 1
    for row in table.body:
        cells = grid.rows[row]
        if len(cells) > named and (any(cells[length:]) or (len(cells) > length and any(cells[named:]))):
            raise grid.fault(
                f"{len(cells)} cells stand under {named} headings. Put quotes around a value that holds "
                f"{grid.separator!r}, or add the missing heading.",
                row,
            )


def _names_columns(grid: Grid, row: int, date_column: int) -> bool:
    """Whether a row has words, other than units, over the values."""
    cells = [cell for c, cell in enumerate(grid.rows[row]) if c != date_column and not is_missing(cell)]
    return any(gist(cell) for cell in cells) and not any(map(is_number, cells))


def _is_date_heading(cell: Cell, date_heading: str | None) -> bool:
    return fold(cell) == fold(date_heading) if date_heading else gist(cell) in headings.DATE


def _is_headed(grid: Grid, column: int, date_heading: str | None) -> bool:
    return any(
        _is_date_heading(row[column], date_heading) for row in grid.rows[:HEAD_ROWS] if column < len(row)
    )


def _first_row(grid: Grid, column: int, dated: list[bool], date_heading: str | None) -> int:
    """The first dated row of the table proper: a title may be a date too."""
    rows = [row for row, is_dated in enumerate(dated) if is_dated]
    with_values = (
        row for row in rows if any(is_number(cell) for c, cell in enumerate(grid.rows[row]) if c != column)
    )
    first = next(with_values, rows[-1])
    while first and (dated[first - 1] or not any(grid.rows[first - 1])):
        first -= 1
    return next(row for row in rows if row >= first)


def _date_column(grid: Grid, date_heading: str | None, fewest: int = 1) -> int | None:
    head = grid.rows[:HEAD_ROWS]
    headed: set[int] = set()
    counts: Counter[int] = Counter()
    for row in head:
        dates = [c for c, cell in enumerate(row[:_MOST_COLUMNS]) if is_date(cell, bare=c in headed)]
        if len(row) > 1:
            counts.update(dates)
        headed.update(c for c, cell in enumerate(row[:_MOST_COLUMNS]) if _is_date_heading(cell, date_heading))
    if date_heading:
        counts = Counter({column: count for column, count in counts.items() if column in headed})
    most = max(counts.values(), default=0)
    across = max((sum(map(is_date, row[:_MOST_COLUMNS])) for row in head), default=0)
    if most < fewest or (most <= 2 and most < across and not date_heading):
        return None
    columns = sorted(column for column, count in counts.items() if 2 * count > most)
    named = [column for column in columns if column in headed] or columns
    rows = [
        row for row in range(len(grid.rows)) if len(named) > 1 and is_date(grid.cell(row, named[0]), True)
    ]
    if any(grid.cell(row, column) != grid.cell(row, named[0]) for column in named[1:] for row in rows):
        raise grid.fault(
            f"columns {listed(column + 1 for column in named)} hold different dates. Name the one that "
            'counts with date_column = "...", or save each series with its own dates as a file of its own.'
        )
    return named[0]
