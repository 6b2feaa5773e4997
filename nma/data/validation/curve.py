"""What is expected of the curve. Rates between quotes are interpolated, and flat beyond them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from nma.basics.months import describe_months, tenor_label
from nma.basics.wording import comma_list
from nma.data.panel import DataRequirements, Panel
from nma.data.reading.numbers import HIGHEST_RATE, LOWEST_RATE
from nma.data.validation import series
from nma.data.validation.series import IN_PERCENT, RATE_JUMP_POINTS, SET_UNIT, Expectation

_KINK_POINTS = 0.5
_LEAP_TO_ZERO_POINTS = 0.15
_STALE_CHANGES = 3
_SMALLEST_PEAK_PERCENT = 0.15
_UNIT_FACTOR = 30


def curve_expectations(panel: Panel, needs: DataRequirements) -> Iterator[Expectation]:
    if max(*needs.key_rates, *needs.maturities) > 12:
        panel = panel.without_money_market_tail()
    used = pd.PeriodIndex(needs.window(panel).union(needs.decided))
    if len(panel.curve):
        used = used[used >= panel.curve.index[0]]
    yield from series.presence_expectations(panel, "curve", used, needs.last)
    quotes = panel.curve.reindex(used).dropna(how="all").dropna(how="all", axis=1).sort_index(axis=1)
    if quotes.empty:
        return
    keys, unit_advice = neighbours(quotes, needs.key_rates), panel.advice("curve", SET_UNIT, IN_PERCENT)
    yield from _coverage(quotes, needs)
    yield Expectation("curve", "range", stacked(quotes), (LOWEST_RATE, HIGHEST_RATE)).or_error(
        holds=f"All rates are between {LOWEST_RATE:g} % and {HIGHEST_RATE:g} %.",
        problem=lambda wrong: f"outside {LOWEST_RATE:g} % to {HIGHEST_RATE:g} %: {_each(wrong, '{:g} %')}.",
        remedy=f"Correct the values. {unit_advice}",
    )
    sound = quotes.where((quotes >= LOWEST_RATE) & (quotes <= HIGHEST_RATE))
    yield from _movements(sound.reindex(pd.period_range(used[0], used[-1])), keys, needs)
    yield Expectation("curve", "scale", quotes[keys].abs().max(), (_SMALLEST_PEAK_PERCENT, None)).or_warning(
        holds="The key rates are of a size that is usual for percent.",
        problem=lambda small: (
            f"{_labels(small.index)} stays within {small.max():g} % of zero in "
            f"{describe_months(quotes.index)}."
        ),
        remedy=f"These look like decimals. {unit_advice}",
        plain="Some market rates are so small that they may be in the wrong unit.",
    )
    spliced = [(m, t) for m, t in panel.splices if m in used[1:] and t in keys and m not in needs.breaks]
    if len([origin for origin in panel.origins if origin.series == "curve"]) > 1 or spliced:
        is_spliced = pd.Series(used.isin([month for month, _ in spliced]), used, dtype=float)
        yield Expectation("curve", "one source", is_spliced, (None, 0), may_be_break=True).or_warning(
            holds="No key rate changes its source, outside the breaks.",
            problem=lambda months: (
                f"{_labels([t for _, t in spliced])} passes from one source to another in "
                f"{describe_months(months.index)}, so their difference counts as a move of the market."
            ),
            remedy="",
            plain="The market rates change their source, which may count as a move of the market.",
        )


def _coverage(quotes: pd.DataFrame, needs: DataRequirements) -> Iterator[Expectation]:
    decided = quotes[quotes.index.isin(needs.decided)]
    yield Expectation("curve", "key rates quoted", _inside(quotes, needs.key_rates)).or_error(
        holds=f"The key rates {_labels(needs.key_rates)} lie within each month's quotes.",
        problem=lambda beyond: f"the quotes do not reach the key rate {_by_tenor(beyond)}.",
        remedy="Held flat, it would move like another rate and spoil the covariance. Add the quotes, or "
        "change [model] key_rates.",
    )
    priced = _inside(decided, needs.maturities, below=False)
    yield Expectation("curve", "long maturities quoted", priced).or_error(
        holds="No traded maturity is longer than the longest quote.",
        problem=lambda long: f"the quotes do not reach the maturity {_by_tenor(long)}, so it has no price.",
        remedy="Add the quotes, or take it out of [trading] maturities.",
    )
    priced = _inside(decided, needs.maturities, above=False)
    yield Expectation("curve", "short maturities quoted", priced).or_warning(
        holds="No traded maturity is shorter than the shortest quote.",
        problem=lambda short: (
            f"the maturity {_by_tenor(short)} is priced at the shortest quote, which is longer."
        ),
        remedy="Add money-market rates to the curve.",
        plain="The shortest maturities have no market rate of their own, and are priced at a longer one.",
    )
    # The estimates rest on the quotes around the key rates. A decision uses whatever it had a month ago.
    expected = pd.DataFrame(False, index=quotes.index, columns=quotes.columns)
    expected.loc[decided.index] = quotes.shift().notna().loc[decided.index]
    expected.loc[decided.index, neighbours(quotes, needs.maturities)] = True
    expected[neighbours(quotes, needs.key_rates)] = True
    yield Expectation("curve", "completeness", stacked(quotes)[stacked(expected)]).or_warning(
        holds="No tenor that the run uses is missing in any month.",
        problem=lambda gaps: f"there is no quote for {_by_tenor(gaps)}, though other months have one.",
        remedy="The neighbouring tenors stand in. Add the quotes if you have them.",
        plain="Some market rates are missing, and those of neighbouring maturities stand in.",
    )


def _movements(quotes: pd.DataFrame, keys: list[int], needs: DataRequirements) -> Iterator[Expectation]:
    """``quotes`` has a row for every month, so that no change spans a gap."""
    counted, decided, changes = ~quotes.index.isin(needs.breaks), quotes.index >= needs.first, quotes.diff()
    peak, before = quotes.abs().max(axis=1), quotes.shift().abs().max(axis=1)
    larger, smaller = peak.clip(lower=before), peak.clip(upper=before).clip(lower=1e-9)
    comparable = counted & (changes.count(axis=1) > 1)
    factors = (larger / smaller)[comparable & (larger > 2 * _SMALLEST_PEAK_PERCENT)]
    yield Expectation("curve", "one unit", factors, (None, _UNIT_FACTOR), may_be_break=True).or_error(
        holds="The curve keeps its order of magnitude from month to month.",
        problem=lambda leaps: (
            f"the whole curve grows or shrinks more than {_UNIT_FACTOR}-fold in "
            f"{describe_months(leaps.index)}."
        ),
        remedy="Look for decimals among percent, or zeros for missing quotes.",
    )
    watched = pd.DataFrame(decided[:, None] | quotes.columns.isin(keys), quotes.index, quotes.columns)
    moves, bounds = stacked(changes.where(watched)[counted]), (-RATE_JUMP_POINTS, RATE_JUMP_POINTS)
    yield Expectation("curve", "jumps", moves, bounds, may_be_break=True).or_warning(
        holds=f"No rate in use moves by more than {RATE_JUMP_POINTS:g} points a month.",
        problem=lambda jumps: f"large moves, in points: {_each(jumps, '{:+.2f}')}.",
        remedy="Check the quotes.",
        plain="Some market rates jump from one month to the next, and may hold an error.",
    )
    kinks = stacked(_kinks(quotes).where(watched))
    yield Expectation("curve", "shape", kinks, (-_KINK_POINTS, _KINK_POINTS)).or_warning(
        holds=f"No quote from 1Y on stands out by {_KINK_POINTS:g} points from both its neighbours.",
        problem=lambda odd: f"out of line with both neighbouring tenors, in points: {_each(odd, '{:+.2f}')}.",
        remedy="The optimiser would trade on a typing error, so check these quotes.",
        plain="Some market rates are out of line with their neighbours, and may hold an error.",
    )
    last_other = quotes.where(quotes != 0).ffill().abs()
    leaps = stacked(last_other.where(quotes == 0, 0).where(watched & quotes.notna()))
    yield Expectation("curve", "zeros", leaps, (None, _LEAP_TO_ZERO_POINTS)).or_warning(
        holds="No rate in use leaps to exactly zero.",
        problem=lambda zeros: f"the rate leaps to exactly 0 for {_by_tenor(zeros)}.",
        remedy="A spreadsheet shows 0 for a link to an empty cell. If the quote is missing, add it, or leave "
        "the cell empty.",
        plain="Some market rates are exactly zero, and may really be missing.",
    )
    slipped = stacked(series.slipped_to_decimals(quotes).where(watched))
    yield Expectation("curve", "decimals", slipped, (None, 0)).or_warning(
        holds="No rate in use falls to a hundredth of itself.",
        problem=lambda slips: (
            f"the rate is about a hundredth of what it was, as if in decimals, for {_by_tenor(slips)}."
        ),
        remedy="Use one unit for all months.",
        plain="Some market rates may be in the wrong unit, so the trades may be wrong.",
    )
    unchanged = changes[keys].eq(0).rolling(_STALE_CHANGES).sum()
    unchanged.loc[comparable & changes.abs().max(axis=1).eq(0)] = _STALE_CHANGES  # A copied curve.
    repeats = stacked(unchanged.where(changes[keys].notna()))
    yield Expectation("curve", "stale", repeats, (None, _STALE_CHANGES - 1)).or_warning(
        holds="No curve repeats the month before, and no key rate stands still for a quarter.",
        problem=lambda stale: f"quotes repeat those of earlier months: {_by_tenor(stale)}.",
        remedy="Check that they were not copied forward, which would understate the volatility.",
        plain="Some market rates repeat those of earlier months, and may be out of date.",
    )


def _kinks(quotes: pd.DataFrame) -> pd.DataFrame:
    """How far each rate lies outside the span of its two neighbours. Money markets do kink at year ends."""
    long = quotes[[tenor for tenor in quotes.columns if int(tenor) >= 12]]
    left, right = long.ffill(axis=1).shift(axis=1), long.bfill(axis=1).shift(-1, axis=1)
    kinks = long - np.clip(long.to_numpy(), np.minimum(left, right), np.maximum(left, right))
    return kinks.reindex(columns=quotes.columns)


def neighbours(quotes: pd.DataFrame, tenors: Sequence[int]) -> list[int]:
    """The quoted tenors from which these are read or interpolated."""
    quoted = [int(tenor) for tenor in quotes.columns]
    below = {max((q for q in quoted if q <= tenor), default=quoted[0]) for tenor in tenors}
    above = {min((q for q in quoted if q >= tenor), default=quoted[-1]) for tenor in tenors}
    return sorted(below | above)


def _inside(quotes: pd.DataFrame, tenors: Sequence[int], below: bool = True, above: bool = True) -> pd.Series:
    """1 for each month and tenor with a quote at or below it, or at or above it, as asked; else NaN."""
    quoted = quotes.notna() * quotes.columns.to_numpy(dtype=float)
    shortest, longest = quoted.where(quoted > 0).min(axis=1), quoted.max(axis=1)
    inside = {t: ((shortest <= t) | (not below)) & ((t <= longest) | (not above)) for t in tenors}
    return stacked(pd.DataFrame(inside, dtype=float)).replace(0, np.nan)


def stacked(frame: pd.DataFrame) -> pd.Series:
    return pd.Series(frame.to_numpy().ravel(), index=pd.MultiIndex.from_product([frame.index, frame.columns]))


def _labels(tenors: Sequence[int] | pd.Index) -> str:
    return comma_list(tenor_label(int(tenor)) for tenor in sorted(set(tenors)))


def _each(cells: pd.Series, form: str) -> str:
    named = zip(cells.index, map(form.format, cells), strict=True)
    return comma_list((f"{tenor_label(tenor)} in {month} ({value})" for (month, tenor), value in named), 6)


def _by_tenor(cells: pd.Series) -> str:
    tenors: dict[str, list[int]] = {}
    for tenor in sorted({tenor for _, tenor in cells.index}):
        tenors.setdefault(describe_months(cells.xs(tenor, level=1).index), []).append(tenor)
    return "; ".join(f"{_labels(group)} in {when}" for when, group in tenors.items())
