"""A table within a sheet, with its columns by name and its rows by content."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

from nma.basics.wording import comma_list, setting
from nma.data.reading.headings import fold
from nma.data.reading.sheet import Sheet, SheetCell, in_full, shown, text_of
from nma.errors import InputError


@dataclass(frozen=True)
class OwnDates:
    """Where a column of values has its dates, and the labels around both, among which is its ticker."""

    column: int
    labels: tuple[SheetCell, ...]


@dataclass(frozen=True)
class SheetTable:
    """The header and body rows of a sheet. ``header_rows`` include ``header``, which names the columns.

    Where series stand side by side, each with its own dates, ``own_dates`` has every column of values.
    """

    sheet: Sheet
    header: int | None
    header_rows: tuple[int, ...]
    body: list[int]
    date_column: int
    width: int
    own_dates: Mapping[int, OwnDates] = field(default_factory=dict)

    @property
    def titles(self) -> list[SheetCell]:
        """Whatever stands above the column names, or beside them over the dates."""
        rows = self.sheet.rows[: self.header or 0]
        above = [cell for row in rows if sum(map(bool, row)) <= 2 for cell in row]
        return [cell for cell in (*above, *self.labels(self.date_column)) if cell != ""]

    @property
    def other_columns(self) -> list[int]:
        return list(self.own_dates) or [column for column in range(self.width) if column != self.date_column]

    def dates_of(self, column: int) -> int:
        return self.own_dates[column].column if self.own_dates else self.date_column

    def heading(self, column: int) -> SheetCell:
        return "" if self.header is None else self.sheet.cell(self.header, column)

    def labels(self, column: int) -> list[SheetCell]:
        return [cell for row in self.header_rows if (cell := self.sheet.cell(row, column)) != ""]

    def path(self, column: int) -> list[SheetCell]:
        """A column's labels, with those of the groups that it lies under."""
        labels = []
        for row in self.header_rows:
            reach = range(column, -1, -1) if row < (self.header or 0) else [column]
            cells = (self.sheet.cell(row, left) for left in reach if left != self.date_column)
            labels.append(next((cell for cell in cells if cell != ""), ""))
        around = self.own_dates[column].labels if column in self.own_dates else ()
        return [label for label in (*(each for each in around if each not in labels), *labels) if label != ""]

    def name_of(self, column: int) -> str:
        """The column's heading, with the labels above it if others have the same. It may be empty."""
        heading = self.heading(column)
        unique = sum(self.heading(other) == heading for other in range(self.width)) == 1
        return text_of(heading) if unique and heading != "" else " | ".join(map(text_of, self.path(column)))

    def key_of(self, column: int) -> str:
        """What to write in the settings to choose this column, and no other."""
        name = self.name_of(column)
        return name if name and self.matching(name) == [column] else f"column {column + 1}"

    def title_of(self, column: int) -> str:
        name = self.name_of(column)
        return f"column {in_full(name)}" if name else f"column {column + 1}"

    def names(self, columns: Sequence[int]) -> str:
        named = [in_full(self.key_of(column)) for column in columns[:12]]  # The others are only counted.
        return comma_list([*named, *columns[12:]])

    def cells(self, column: int) -> list[SheetCell]:
        rows = self.sheet.rows
        return [rows[row][column] if column < len(rows[row]) else "" for row in self.body]

    def fault(self, column: int, index: int, problem: str) -> InputError:
        """Return the error for one cell of the body. The message quotes it, and ``problem`` goes on."""
        cell = shown(self.sheet.cell(self.body[index], column))
        return self.sheet.fault(f"{cell} {problem}", self.body[index], self.title_of(column))

    def refuse(self, column: int, wrong: Iterable[bool], problem: str) -> None:
        """Raise for the first cell that is ``wrong``, if there is one."""
        if indexes := [index for index, is_wrong in enumerate(wrong) if is_wrong]:
            more = f" The same holds for {len(indexes) - 1} more rows." if indexes[1:] else ""
            raise self.fault(column, indexes[0], problem + more)

    def matching(self, name: str) -> list[int]:
        """The columns called ``name``. "CHF | 5 years" names one by its labels, "column 3" by place."""
        columns = self.own_dates or range(self.width)
        if exact := [c for c in columns if fold(self.heading(c)) == fold(name)]:
            return exact
        if placed := [c for c in columns if fold(name) == f"column {c + 1}"]:
            return placed
        parts = {fold(part) for part in name.split("|")}
        return [c for c in self.other_columns if parts <= set(map(fold, self.path(c)))]

    def named(self, names: Iterable[str]) -> set[int]:
        return {column for name in names for column in self.matching(name)}

    def find(self, name: str, key: str) -> int:
        found = self.matching(name)
        if len(found) == 1:
            return found[0]
        problem = "several columns are" if found else "no column is"
        raise self.sheet.fault(
            f"{problem} called {in_full(name)}. In {key}, name just one of "
            f"{self.names(found or self.other_columns)}."
        )

    def keep(self, wanted: Iterable[bool]) -> "SheetTable":
        return replace(self, body=list(compress(self.body, wanted)))

    def selected(self, select: Mapping[str, Sequence[str]]) -> "SheetTable":
        table = self
        for name, labels in select.items():
            cells = table.cells(table.find(name, "select"))
            folded = {cell: fold(cell) for cell in dict.fromkeys(cells)}
            wanted = {fold(label) for label in labels}
            if absent := [label for label in labels if fold(label) not in folded.values()]:
                raise self.sheet.fault(
                    f"select finds no row whose {name} is {in_full(absent[0])}. "
                    f"Choose from {comma_list(map(in_full, folded), 30)}."
                )
            table = table.keep([folded[cell] in wanted for cell in cells])
        return table

    def require_one_series(self, columns: Sequence[int], select: Mapping[str, Sequence[str]]) -> None:
        """Refuse rows that differ in one of these columns, unless ``select`` names that column."""
        mixed = {}
        for column in sorted(set(columns) - self.named(select)):
            values = {fold(cell): cell for cell in dict.fromkeys(self.cells(column)) if cell != ""}
            if len(values) > 1:
                mixed[self.key_of(column)] = list(values.values())
        if not mixed:
            return
        example = dict(select)
        for name, cells in mixed.items():
            example[name] = [text_of(self.sheet.cell(self.body[0], self.find(name, "select")) or cells[0])]
        found = (f"{in_full(name)} is {comma_list(map(in_full, cells))}" for name, cells in mixed.items())
        remedy = f"Choose with select, as in {setting('select', example)}."
        remedy = self.sheet.advice(remedy, "Pass only the rows that count.")
        raise self.sheet.fault(f"the rows are of several kinds: {'; '.join(found)}. {remedy}")
