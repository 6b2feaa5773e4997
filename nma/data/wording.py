"""Cells, lists and months as they appear in messages."""

from collections.abc import Iterable

from nma.data.grid import Cell, text_of
from nma.months import Month


def shown(cell: Cell) -> str:
    """A cell for a message: quoted, short, and without control characters."""
    text = text_of(cell)
    if not text:
        return "an empty cell"
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Iterable[object], most: int = 12) -> str:
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def spans(months: Iterable[Month], most: int = 6) -> str:
    """Months with their runs joined: "2020-01 to 2020-03, 2021-07"."""
    runs: list[list[Month]] = []
    for month in sorted(set(months)):
        if runs and runs[-1][-1] + 1 == month:
            runs[-1][1:] = [month]
        else:
            runs.append([month])
    return listed((" to ".join(map(str, run)) for run in runs), most)
