"""The raw cells of a file, and the limits on a file's size."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import TypeAlias

from nma.basics.wording import LONGEST_LABEL
from nma.errors import InputError

MAX_FILE_BYTES = 50_000_000
MAX_ROWS = 1_100_000
MAX_TABLE_COLUMNS = 500
_LIMITS = {
    "MB": MAX_FILE_BYTES // 10**6,
    "MB once unpacked": 200,
    "MB of text": 200,
    "parts": 5000,
    "rows": MAX_ROWS,
    "columns": 20_000,
    "columns in its table": MAX_TABLE_COLUMNS,
    "cells": 5_000_000,
    "texts": 5_000_000,
}
HEAD_ROWS = 200  # A table must begin within these.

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
        form, lines = f"{self.form}, dates across the top", range(1, len(columns) + 1)
        turned = replace(self, form=form, rows=columns, lines=lines, row_word="column")
        return replace(turned, separator=None, declared_units={})


def check_size(name: str, count: float, unit: str, detail: str = "") -> None:
    """Refuse a file that exceeds one of the ``_LIMITS``."""
    if count > _LIMITS[unit]:
        excess = f"more than {_LIMITS[unit]:,} {unit}{detail}"
        raise InputError(f"{name}: too large, with {excess}. Export only the series and years that you need.")


def check_shape(name: str, rows: int, columns: int) -> None:
    for count, unit in ((rows, "rows"), (columns, "columns"), (rows * columns, "cells")):
        check_size(name, count, unit)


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
