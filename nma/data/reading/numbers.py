"""Read numbers such as 1'234.50, 1.234,50, (0.75), 1.25 % or #N/A, and convert rates to percent.

Small numbers do not prove a unit: 0.03 is a real Swiss savings rate in percent, and also 3 % as a decimal.
"""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from nma.basics.arrays import Flags, Floats
from nma.data.reading.headings import fold, units_in
from nma.data.reading.sheet import Percentage, SheetCell, shown
from nma.data.reading.table import SheetTable
from nma.errors import InputError
from nma.settings.data import Dialect, Unit

_MISSING = re.compile(
    r"|-+|\.+|n\.? ?/?[avd]\.?|k\. ?a\.|<na>|nan|null|none|#n/?[av]\b.*|#[a-z/0]+[!?]", re.IGNORECASE
)
_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2014\u2010\u2011", "-") | dict.fromkeys("\u2019\u2018`\xb4", "'")
)
_CURRENCY = re.compile(r"CHF|EUR|USD|GBP|S?Fr\.?|[€$£]")
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]+|[1-9][0-9]{{0,2}}([' {other}])[0-9]{{3}}(?:\1[0-9]{{3}})*|(?=[{mark}][0-9]))"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]{{1,3}})?"
    )
    for mark, other in (".,", ",.")
}

# A cell's value with a decimal point and with a decimal comma (None if it has none), and its unit.
_Readings = tuple[float | None, float | None, str]

LOWEST_RATE, HIGHEST_RATE = -5.0, 30.0
_TO_PERCENT: dict[Unit, float] = {"percent": 1.0, "decimal": 100.0, "bp": 0.01}
_WORDS: dict[Unit, str] = {"percent": "percent", "decimal": "decimals", "bp": "basis points"}
_TITLE_PHRASES = ("in percent", "in per cent", "in %", "in prozent", "en %", "en pour-cent", "en pourcent")
_SETTING = 'Add unit = "percent" if 1.5 means 1.5 %, unit = "decimal" if 0.015 does, or unit = "bp".'


@dataclass(frozen=True)
class Numbers:
    """``values`` (n,) are NaN where missing. ``in_percent`` (n,) is true for cells that say so themselves."""

    values: Floats
    in_percent: Flags
    decimal_mark: str | None


def is_number(cell: SheetCell) -> bool:
    return not isinstance(cell, str) or any(x is not None and not math.isnan(x) for x in _readings(cell)[:2])


def rough_number(cell: SheetCell) -> float:
    """Return a cell's number, or NaN, for comparing columns. It takes 1,500 as 1.5."""
    ways = _without_thousands(_readings(cell))[:2] if isinstance(cell, str) else (cell,)
    return next((value for value in ways if value is not None and abs(value) < 1e100), math.nan)


def is_missing(cell: SheetCell) -> bool:
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


def read_numbers(
    table: SheetTable, column: int, dialect: Dialect, remedy: str, rates: bool, likely_mark: str | None = None
) -> Numbers:
    """Read a column of numbers, which must all use the same decimal mark. ``remedy`` is for other cells.

    ``likely_mark`` decides where the column itself cannot. ``rates`` have no thousands.
    """
    cells, set_mark = table.cells(column), dialect.decimal_mark

    def fault(cell: SheetCell, problem: str) -> InputError:
        return table.fault(column, cells.index(cell), problem)

    texts = {cell: _readings(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
    bad = [cell for cell, (point, comma, _) in texts.items() if point is None and comma is None]
    bad += [cell for cell in cells if not isinstance(cell, str) and math.isinf(cell)]  # type: ignore[misc]
    if bad:
        more = f" Nor are {len(bad) - 1} more in this column." if len(bad) > 1 else ""
        raise fault(bad[0], f"is not a number.{more} {remedy}")
    money = {unit: cell for cell, (_, _, unit) in texts.items() if unit not in ("", "%")}
    if len(money) > (0 if rates else 1):
        why = "an amount, where a rate belongs" if rates else "in another currency than the cells before it"
        raise fault(list(money.values())[-1], f"is {why}. Correct it.")
    if rates:
        texts = {cell: _without_thousands(ways) for cell, ways in texts.items()}

    only_point = next((cell for cell, ways in texts.items() if ways[1] is None), None)
    only_comma = next((cell for cell, ways in texts.items() if ways[0] is None), None)
    mark = set_mark or ("." if only_point else "," if only_comma else None)
    if misfit := only_comma if mark == "." else only_point:
        why = f'decimal_mark = "{mark}"' if set_mark else f"{shown(only_point or '')} in the same column"
        raise fault(misfit, f"does not fit {why}. Use one decimal mark.")
    # No program writes 1.500 beside 950 to mean one and a half.
    if likely_mark and any(likely_mark in cell and cell.endswith("0") for cell in texts):
        likely_mark = likely_mark if all(likely_mark in cell for cell in texts) else None
    if not (mark or likely_mark):
        for cell, (point, comma, _) in texts.items():
            if point != comma and not math.isnan(point or 0):
                both = f'{point:.15g} with decimal_mark = ".", and {comma:.15g} with decimal_mark = ","'
                raise fault(cell, f"is {both}. Add the one that is right.")
    way = int((mark or likely_mark) == ",")
    values = [texts[cell][way] if isinstance(cell, str) else cell for cell in cells]
    marked = [texts[c][2] == "%" if isinstance(c, str) else isinstance(c, Percentage) for c in cells]
    if not rates and any(marked):
        problem = "this is a percentage, where an amount belongs. Check the column."
        raise table.sheet.fault(problem, table.body[marked.index(True)], table.title_of(column))
    return Numbers(np.array(values, dtype=float), np.array(marked, dtype=bool), mark)


def _without_thousands(ways: _Readings) -> _Readings:
    point, comma, unit = ways
    if point is None or comma is None or point == comma or math.isnan(point):
        return ways
    return (point, None, unit) if abs(point) < abs(comma) else (None, comma, unit)


def _readings(text: str) -> _Readings:
    if len(text) > 60:
        return None, None, ""
    if _PLAIN.fullmatch(text) and text[-4:-3] != ".":  # Most cells, and much quicker.
        return float(text), None if "." in text else float(text), ""
    if not text.isascii() or "`" in text:
        if "No" in map(unicodedata.category, text):  # 1.5² has a footnote; it is not 1.52
            return None, None, ""
        text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    if _MISSING.fullmatch(text):
        return math.nan, math.nan, ""
    units = _CURRENCY.findall(text) + re.findall("%", text)
    if len(units) > 1 or (units and re.search(rf"\d.*{re.escape(units[0])}.*\d", text)):
        return None, None, ""
    unit = units[0] if units else ""
    text = re.sub(r"(?<=\d)([.,])-+$", r"\g<1>0", text.replace(unit, "").strip())  # 1'500.- is not negative
    sign = 1.0
    if match := re.fullmatch(r"\((.*)\)|-(.*)|(.*)-", text):
        sign, text = -1.0, (match[1] or match[2] or match[3] or "").strip()
    else:
        text = text.removeprefix("+")
    return _value(text, ".", sign), _value(text, ",", sign), unit


def _value(digits: str, mark: str, sign: float) -> float | None:
    if not (match := _DIGITS[mark].fullmatch(digits)):
        return None
    value = sign * float(digits.replace(match[1] or " ", "").replace(mark, "."))
    return value if math.isfinite(value) else None


def in_percent(table: SheetTable, columns: dict[int, Numbers], unit: Unit | None) -> tuple[Floats, str]:
    """Return the rates in percent, column after column, and how their unit is known.

    A cell's own % sign always counts.
    """
    bare = {c: read.values[~read.in_percent & ~np.isnan(read.values)] for c, read in columns.items()}
    units: dict[int, tuple[Unit, str]] = {}
    for column, values in bare.items():
        if not values.any():
            units[column] = ("percent", "as the cells show")
        elif table.sheet.is_frame:
            units[column] = ("percent", "as in any frame")
        elif unit:
            units[column] = (unit, "as set")
        elif (stated := _stated_unit(table, column)) and not columns[column].in_percent.any():
            # Not beside cells formatted as 1.25%, where a bare 0.0125 may just have lost its format.
            units[column] = (stated, "as the file says")
    if unstated := [column for column in columns if column not in units]:
        _require_percent(table, {column: bare[column] for column in unstated})
        units |= dict.fromkeys(unstated, ("percent", "by their size"))
    rates = []
    for column, numbers in columns.items():
        factor = _TO_PERCENT[units[column][0]]
        with np.errstate(over="ignore"):
            scaled = numbers.values if factor == 1 else np.round(numbers.values * factor, 12)
        rates.append(np.where(numbers.in_percent, numbers.values, scaled))
    ways = [way for column, way in units.items() if bare[column].any()] or list(units.values())
    known = dict.fromkeys(f"in {_WORDS[name]}, {why}" for name, why in ways)
    return np.concatenate(rates), f"rates {' and '.join(known)}"


def _stated_unit(table: SheetTable, column: int) -> Unit | None:
    labels = [*table.labels(column), table.sheet.declared_units.get(column, "")]
    stated = {unit for label in labels for unit in units_in(label)}
    if stated:
        return stated.pop() if len(stated) == 1 else None
    titles = [fold(cell) for cell in table.titles]
    if "cubeid" in titles:
        return "percent"
    said = any(phrase in title for title in titles for phrase in _TITLE_PHRASES)
    return "percent" if said and set().union(*map(units_in, titles)) == {"percent"} else None


def _require_percent(table: SheetTable, bare: dict[int, Floats]) -> None:
    """Refuse rates without a stated unit, unless at least a tenth of them would be absurd as decimals."""
    columns, values, remedy = list(bare), np.concatenate(list(bare.values())), _SETTING
    values = values[values != 0]
    sizes = np.abs(values)
    absurd = (values > HIGHEST_RATE / 100) | (values < LOWEST_RATE / 100)
    if np.mean(sizes > HIGHEST_RATE) >= 0.5:
        doubt = "which is too large for percent. Check that this is the right column"
    elif absurd.mean() < 0.1:
        doubt = "which could be percent or decimals"
    elif (~absurd).mean() >= 0.25 and 15 * sizes[~absurd].max() < sizes[absurd].min():
        small = [column for column, own in bare.items() if 0 < np.abs(own).max() <= sizes[~absurd].max()]
        doubt = "with a gap as if some were percent and some decimals"
        doubt += f" ({table.names(small)}). Use one unit for all" if small else ". Use one unit for all"
        remedy = 'If they are all percent, add unit = "percent".'
    else:
        return
    where = table.title_of(columns[0]) + (" and the other tenors" if len(columns) > 1 else "")
    span = f"from {values.min():g} to {values.max():g}"
    raise table.sheet.fault(f"the rates in {where} run {span}, {doubt}. {remedy}")
