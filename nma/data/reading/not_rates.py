"""Find columns of a curve that are no rates in percent, by comparing each with the neighbouring tenors.

Each test takes month-end values with a column for each tenor, in months, and needs no word of any language.
A test that is certain refuses the file. Otherwise it gives a warning, which a setting can silence.
"""

from collections import Counter
from itertools import pairwise, permutations

import numpy as np
import pandas as pd

from nma.basics.findings import Finding
from nma.basics.months import tenor_label
from nma.basics.wording import setting
from nma.data.reading.layouts import Layout, columns_setting
from nma.data.reading.numbers import HIGHEST_RATE
from nma.data.reading.sheet import in_full
from nma.settings.data import Source

_FEWEST_MONTHS = 6
_LARGEST_VALUE = 1e6  # Beyond it squares may overflow, and the validation refuses the value anyway.
_WIDEST_CURVE_POINTS = 6.0
_LOWEST_LIKELY_RATE = -2.0
_LARGEST_USUAL_MOVE_POINTS = 0.75
_UNIT_FACTOR = 30  # Units differ by a factor of 100. Real neighbours never differ by this much.
_RELATED, _CLOSE, _ALL_BUT_EQUAL = 0.4, 0.8, 0.98  # Correlations.
_LARGEST_DECIMAL = 0.1
_OFF_THE_CURVE_POINTS = 0.25

# The problem that a test has found, if any, and whether it is certain.
_Verdict = tuple[str, bool] | None


def check_rates(curve: pd.DataFrame, layout: Layout, source: Source) -> list[Finding]:
    sheet, findings = layout.table.sheet, []
    curve = curve.where(curve.abs() < _LARGEST_VALUE)
    for test in (_factors, _changes, _two_units, _mirrored):
        problem, is_proof = test(curve, layout, source) or ("", False)
        if is_proof:
            raise sheet.fault(problem)
        findings += [in_doubt(f"{sheet.name}: {problem}")] if problem else []
    return findings


def in_doubt(message: str) -> Finding:
    plain = "Some of the market rates may not be rates, or not in percent, so the trades may be wrong."
    return Finding("rates", "curve", "warning", message, plain)


def _factors(curve: pd.DataFrame, layout: Layout, source: Source) -> _Verdict:
    problem, are_discount_factors = as_factors(curve) or ("", False)
    if problem and source.unit is None:
        remedy = layout.table.sheet.advice(' If they are rates, add unit = "percent".', "")
        return problem + remedy, are_discount_factors
    return (problem, False) if are_discount_factors else None


def as_factors(curve: pd.DataFrame) -> tuple[str, bool] | None:
    """Return a message if the values v are factors, and whether they are discount factors.

    They are factors if ``-100 ln(v) / years``, its negative, or ``100 (v - 1)`` is a likely curve of rates.
    Real rates near 1 % do not: a move of one basis point at 1Y would be a whole point of that curve.
    """
    curve = curve[curve.count(axis=1) > 1]
    if len(curve) < 3 or (curve <= 0).any(axis=None):
        return None
    discounting = -1200 * curve.map(np.log) / curve.columns.to_numpy(dtype=float)
    is_discounting = _is_likely(discounting)
    if not (is_discounting or _is_likely(-discounting) or _is_likely(100 * (curve - 1))):
        return None
    last = curve.iloc[-1].dropna()
    return (
        f"these look like {'discount' if is_discounting else 'growth'} factors, not rates: the "
        f"{tenor_label(int(last.index[-1]))} value of {curve.index[-1]} is {last.iloc[-1]:g}, and the short "
        "tenors hardly move from 1. Give the rates themselves."
    ), is_discounting


def _is_likely(rates: pd.DataFrame) -> bool:
    lowest, highest = rates.min(axis=1), rates.max(axis=1)
    in_range = (lowest > _LOWEST_LIKELY_RATE) & (highest < 2 * HIGHEST_RATE)
    narrow = highest - lowest < np.maximum(_WIDEST_CURVE_POINTS, highest / 2)
    calm = rates.diff().abs().median().max() < max(_LARGEST_USUAL_MOVE_POINTS, highest.median() / 10)
    return bool((in_range & narrow).mean() >= 0.9 and calm)


def _mirrored(curve: pd.DataFrame, layout: Layout, source: Source) -> _Verdict:
    """Find a column that falls whenever its neighbour rises, as a price or a discount factor does."""
    moves = curve.diff()
    for one, other in pairwise(_tenors(curve)):
        has_enough_months = moves[[one, other]].count().min() >= 2 * _FEWEST_MONTHS
        if has_enough_months and _correlation(moves[one], moves[other]) < -_CLOSE:
            problem = f"{in_full(layout.names[one])} falls whenever {in_full(layout.names[other])} rises"
            cause = "so one of them seems to be a price or a discount factor"
            return f"{problem}, {cause}. Give rates only.", False
    return None


def _changes(curve: pd.DataFrame, layout: Layout, source: Source) -> _Verdict:
    """Find a column that is labelled unlike the others, such as "Change 1M", and is not on the curve."""
    tenors, kinds = _tenors(curve), layout.kinds
    counts = Counter(kinds[tenor] for tenor in tenors)
    if source.columns or len(counts) < 2:
        return None
    monthly = curve.reindex(pd.period_range(curve.index[0], curve.index[-1], freq="M"))
    unlike = (pair for pair in permutations(tenors, 2) if kinds[pair[0]] != kinds[pair[1]])
    changes = [tenor for tenor, other in unlike if _is_change(monthly[tenor], monthly[other], tenor)]
    strays = [t for t in tenors if 2 * counts[kinds[t]] <= len(tenors) and _is_stray(monthly, t)]
    odd = [*changes, *strays]
    kind_of_changes = kinds[changes[0]] if changes else None
    rest = {t: layout.names[t] for t in tenors if t not in odd and kinds[t] != kind_of_changes}
    if not odd or not rest:
        return None
    name, rate = in_full(layout.names[odd[0]]), f"the {tenor_label(odd[0])} rate"
    problem = f"{name} is read as {rate}, but does not follow the other tenors."
    if changes:
        problem = f"{name} is not {rate}: it moves like the change of the other rates."
    remedy = f"Leave it out with {columns_setting(rest)}, or name it there too if it is that rate."
    return f"{problem} {layout.table.sheet.advice(remedy, 'Drop it.')}", bool(changes)


def _is_change(values: pd.Series, rate: pd.Series, months: int) -> bool:
    """Whether the values almost equal the rate's change over ``months``, in points or basis points.

    The match must be close, because a real short rate often resembles that change.
    """
    change = rate.diff(months)
    both = values.notna() & change.notna()
    values, change, rate = values[both], change[both], rate[both]
    if not _correlation(values, change) > _ALL_BUT_EQUAL > _correlation(values, rate):
        return False
    return any(_size(values / factor - change) < _size(change) / 4 for factor in (1, 100))


def _is_stray(curve: pd.DataFrame, tenor: int) -> bool:
    """Whether a tenor lies off the curve that the others draw, or jumps about without them."""
    values, others = curve[tenor], curve.drop(columns=tenor)
    nearest = min(_tenors(others), key=lambda other: abs(np.log(other / tenor)))
    if (values.notna() & others[nearest].notna()).sum() < _FEWEST_MONTHS:
        return False
    moves, their_moves = values.diff(), others[nearest].diff()
    jumpy = _size(moves) > max(values.std(), _size(their_moves)) and values.min() < 0 < values.max()
    if jumpy and not _correlation(moves, their_moves) > _CLOSE:
        return True
    shorter, longer = ([other for other in _tenors(others) if side * (other - tenor) > 0] for side in (-1, 1))
    if shorter and longer:
        around = others[[shorter[-1], longer[0]]]
        outside = np.maximum(values - around.max(axis=1), around.min(axis=1) - values)
        return bool(pd.Series(outside).quantile(0.75) > _OFF_THE_CURVE_POINTS)
    if _correlation(moves, their_moves) > _RELATED:
        return False
    # An end of the curve is nearer to its neighbour than to any other, and follows it if it is far away.
    gaps = others.sub(values, axis=0).abs().median()
    slope = (others.max(axis=1) - others.min(axis=1)).median()
    far = len(gaps) > 1 and gaps[nearest] > _OFF_THE_CURVE_POINTS + slope
    is_nearer_to_another = gaps[nearest] > gaps.min() + _OFF_THE_CURVE_POINTS
    return bool(is_nearer_to_another or (far and not _correlation(values, others[nearest]) > _CLOSE))


def _two_units(curve: pd.DataFrame, layout: Layout, source: Source) -> _Verdict:
    """A tenor that moves with its neighbour at a hundredth of its size is in another unit.

    A mere hundredth of its level is no proof, as short rates have stood at zero for years.
    """
    for pair in pairwise(_tenors(curve)):
        both = curve[list(pair)].dropna()
        small, large = pair if _size(both[pair[0]]) <= _size(both[pair[1]]) else pair[::-1]
        if len(both) < _FEWEST_MONTHS or not both[small].any():
            continue
        moves = both.diff()
        is_proof = (
            _UNIT_FACTOR * _size(moves[small]) < _size(moves[large])
            and _UNIT_FACTOR / 2 * _size(both[small]) < _size(both[large])
            and _correlation(moves[small], moves[large]) > 0.7
        )
        fits = _size(100 * both[small] - both[large]) < _CLOSE * _size(both[large])
        if is_proof or (fits and source.unit is None):
            problem = (
                f"the {tenor_label(small)} column, {in_full(layout.names[small])}, is about a hundredth of "
                f"the {tenor_label(large)} column, {in_full(layout.names[large])}, as if in another unit."
            )
            remedy = _as_two_sources(curve, layout, source, _size(both[small]), _size(both[large]))
            remedy += "" if is_proof else ' If both are percent, add unit = "percent".'
            return f"{problem} {layout.table.sheet.advice(remedy, 'Give all rates in percent.')}", is_proof
    return None


def _as_two_sources(curve: pd.DataFrame, layout: Layout, source: Source, small: float, large: float) -> str:
    units = ("decimal", "percent") if small < _LARGEST_DECIMAL else ("percent", "bp")
    columns: dict[str, dict[str, str]] = {unit: {} for unit in units}
    for tenor in _tenors(curve):
        is_large = _size(curve[tenor]) > np.sqrt(small * large)
        columns[units[int(is_large)]][tenor_label(tenor)] = layout.names[tenor]
    keys = source.model_dump(mode="json", exclude_defaults=True, exclude={"frame"})
    sources = [keys | {"columns": names, "unit": unit} for unit, names in columns.items() if names]
    return f"Use one unit for all, or read the file as two sources: {setting('curve', sources)}."


def _tenors(curve: pd.DataFrame) -> list[int]:
    return [int(tenor) for tenor in curve.columns]


def _size(values: pd.Series) -> float:
    """The root of the mean square."""
    return float((values**2).mean() ** 0.5)


def _correlation(one: pd.Series, other: pd.Series) -> float:
    """Return the correlation, or 0 if there are too few months or nothing moves."""
    both = one.notna() & other.notna()
    one, other = one[both] - one[both].mean(), other[both] - other[both].mean()
    spread = _size(one) * _size(other)
    return float((one * other).mean() / spread) if both.sum() >= _FEWEST_MONTHS and spread > 1e-15 else 0.0
