"""The raw cells of a file, and the limits on a file's size."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import zip_longest
from typing import TypeAlias

from nma.basics.wording import LONGEST_LABEL
from nma.errors import InputError

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 5_000_000
MAX_ROWS = 1_100_000
MAX_COLUMNS = 20_000
HEAD_ROWS = 200  # A table must begin within these.
UNSAVED_FORMULA = "=..."  # Stands in the cell of a formula whose value the workbook lacks.

# Text is trimmed, and an empty cell is "". A float is a number that the file stored as one.
SheetCell: TypeAlias = str | float


class Percentage(float):
    """A number that its own cell marks as percent: 1.25 where the user sees 1.25%."""


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, of any lengths. ``lines`` has each row's number as an editor shows it.

    For a frame, ``lines`` are the labels of its index. ``hidden`` are the rows that a workbook does not
    show, and ``counts_from_1904`` is its date system. ``caveat`` is a likely cause of any fault.
    """

    name: str
    form: str
    rows: Sequence[Sequence[SheetCell]]
    lines: Sequence[int | str]
    separator: str | None = None
    declared_units: dict[int, str] = field(default_factory=dict)
    row_word: str = "row"
    is_frame: bool = False
    hidden: frozenset[int] = frozenset()
    counts_from_1904: bool = False
    caveat: str = ""

    def advice(self, for_file: str, for_frame: str) -> str:
        """The remedy that fits: a file is mended by a setting, and a frame in Python."""
        return for_frame if self.is_frame else for_file

    def cell(self, row: int, column: int) -> SheetCell:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.lines[row]}"

    def fault(self, problem: str, row: int | None = None, column: str = "") -> InputError:
        place = ", ".join(filter(None, [self.name, "" if row is None else self.place(row), column]))
        return InputError(f"{place}: {problem} {self.caveat}".rstrip())

    def transposed(self) -> "Sheet":
        columns = list(zip_longest(*self.rows, fillvalue=""))
        return replace(
            self,
            form=f"{self.form}, dates across the top",
            rows=columns,
            lines=range(1, len(columns) + 1),
            separator=None,
            declared_units={},
            row_word="column",
        )


def too_large(name: str, what: str) -> InputError:
    return InputError(f"{name}: too large, with {what}. Export only the series and years that you need.")


def require_modest(name: str, rows: int, columns: int) -> None:
    for count, most, noun in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > most:
            raise too_large(name, f"more than {most:,} {noun}")


def as_cell(value: object) -> SheetCell:
    """A value of a typed file. Dates and time stamps become ISO text."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return float(value) if value == value else ""
    if isinstance(value, dt.date):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)


def text_of(cell: SheetCell) -> str:
    """A cell as a label: the stored number 5.0 is "5"."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def shown(cell: SheetCell, longest: int = 60) -> str:
    """A cell for a message: quoted, short, and without control characters."""
    text = text_of(cell)
    if not text:
        return "an empty cell"
    return repr(text if len(text) <= longest else text[: longest - 3] + "...")


def in_full(label: SheetCell) -> str:
    """A label among which the user must choose. Long ones often differ only near their ends."""
    return shown(label, LONGEST_LABEL)
