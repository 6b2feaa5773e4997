"""Why a sheet has no column of dates: the shapes that are refused, each by its true cause."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile

from nma.basics.wording import setting
from nma.data.reading.dates import is_date, is_later, month_named
from nma.data.reading.headings import fold
from nma.data.reading.numbers import is_number
from nma.data.reading.sheet import HEAD_ROWS, Sheet, SheetCell, shown, text_of

A_DATE_A_ROW = "Give each row its date, such as 2025-06 or 2025-06-30."
QUARTERLY = "A run needs a value for every month, so export monthly data."
_YEAR = r"(?:19|20)\d\d"
_QUARTER = re.compile(
    rf"{_YEAR}\W*[qtk]\w*\W*[1-4]|(?:[qtk]\w*\W*[1-4]|[1-4]\w*\W*[qtk][a-z]*)\W*(?:{_YEAR}|\d\d)"
)
_LEDGER_PERIOD = re.compile(rf"(?:0|p ?)[01]\d\W?{_YEAR}|(?:fy ?)?{_YEAR}\W?(?:0|p)[01]\d")


def why_undated(sheet: Sheet, date_heading: str | None) -> str:
    rows = [row[:50] for row in sheet.rows[:HEAD_ROWS]]
    cells = [cell for row in rows for cell in row if cell != ""]
    if quarter := _typical(cells, _QUARTER):
        return f"the data is quarterly, as {shown(quarter)} shows. {QUARTERLY}"
    if period := _typical(cells, _LEDGER_PERIOD):
        return (
            f"{shown(period)} is a ledger's posting period, and a fiscal year need not begin in January. "
            + A_DATE_A_ROW
        )
    years = [cell for cell in cells if re.fullmatch(_YEAR, text_of(cell))]
    months = set(map(month_named, cells)) - {None}
    numbered = any(list(range(1, 13)) == _whole_numbers(row) for row in rows)
    if years and (len(months) > 2 or numbered):
        return (
            "the years stand apart from the months, as in a grid of years by months or with each year "
            f"written only once. {A_DATE_A_ROW}"
        )
    if sum(_is_spaced(row[0]) for row in rows if row) > len(rows) / 2:
        return "the columns are set apart by spaces. Separate them by commas, semicolons or tabs."
    problem = (
        f"found no dates{f' under {shown(date_heading)}' if date_heading else ''} with values beside them "
        f"in the first {HEAD_ROWS} rows ({sheet.form})."
    )
    for row, headings in enumerate(rows[:-1]):
        for column, heading in enumerate(headings):
            named = heading != "" and not is_number(heading) and fold(heading) != fold(date_heading or "")
            if named and not is_date(heading) and _runs_as_dates(sheet, row + 1, column):
                return f"{problem} If {shown(heading)} holds them, add {setting('date_column', heading)}."
    return f"{problem} The table needs a column of dates such as 2025-06 or 2025-06-30, under a heading."


def _runs_as_dates(sheet: Sheet, first: int, column: int) -> bool:
    """Whether plain numbers are dates in order. A volume of 30,000 is a valid serial too."""
    cells = [sheet.cell(row, column) for row in range(first, len(sheet.rows))[:12]]
    dates = list(takewhile(lambda cell: is_date(cell, bare=True), filter(None, cells)))
    steps = {is_later(one, other) for one, other in pairwise(dates) if one != other}
    return bool(dates) and len(steps) < 2


def _typical(cells: list[SheetCell], form: re.Pattern[str]) -> SheetCell | None:
    """The first cell of a form that several have."""
    found = [cell for cell in cells if len(text_of(cell)) < 30 and form.fullmatch(fold(cell))]
    return found[0] if len(found) > 1 else None


def _whole_numbers(row: Sequence[SheetCell]) -> list[int]:
    return [int(text) for text in map(text_of, row) if re.fullmatch("[0-9]{1,2}", text)]


def _is_spaced(cell: SheetCell) -> bool:
    first, *rest = text_of(cell).split() or [""]
    return bool(rest) and is_date(first, bare=True) and not is_date(cell)
