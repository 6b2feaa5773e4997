"""What is expected of the curve. Rates between quotes are interpolated, and flat beyond them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from nma.basics.months import describe_months, tenor_label
from nma.basics.wording import comma_list
from nma.data.panel import DataRequirements, Panel
from nma.data.reading.numbers import HIGHEST_RATE, LOWEST_RATE
from nma.data.validation.series import (
    RATE_JUMP_POINTS,
    Expectation,
    as_break,
    estimation_window,
    months_from,
    presence_expectations,
    slipped_to_decimals,
)

_KINK_POINTS = 0.5
_LEAP_TO_ZERO_POINTS = 0.15
_STALE_CHANGES = 3
_SMALLEST_PEAK_PERCENT = 0.15
_UNIT_FACTOR = 30


def curve_expectations(panel: Panel, needs: DataRequirements) -> Iterator[Expectation]:
    if max(*needs.key_rates, *needs.maturities) > 12:
        panel = panel.without_money_market_tail()
    decided = months_from(needs.first, needs.last)
    used = pd.PeriodIndex(estimation_window(panel, needs).union(decided))
    if len(panel.curve):
        used = used[used >= panel.curve.index[0]]
    yield from presence_expectations(panel, "curve", used, needs.last)
    quotes = panel.curve.reindex(used).dropna(how="all").dropna(how="all", axis=1).sort_index(axis=1)
    if quotes.empty:
        return
    place = panel.location("curve")
    keys = quotes[neighbours(quotes, needs.key_rates)]
    yield from _coverage(quotes, quotes[quotes.index.isin(decided)], needs, place)
    yield Expectation(
        "range",
        "curve",
        "error",
        stacked(quotes),
        (LOWEST_RATE, HIGHEST_RATE),
        f"All rates are between {LOWEST_RATE:g} % and {HIGHEST_RATE:g} %.",
        lambda wrong: (
            f"{place}: outside {LOWEST_RATE:g} % to {HIGHEST_RATE:g} %: {_each(wrong, '{:g} %')}. "
            f"Correct the values. {panel.unit_advice('curve')}"
        ),
    )
    sound = quotes.where((quotes >= LOWEST_RATE) & (quotes <= HIGHEST_RATE))
    yield from _movements(sound.reindex(months_from(used[0], used[-1])), list(keys), needs, place)
    yield Expectation(
        "scale",
        "curve",
        "warning",
        keys.abs().max(),
        (_SMALLEST_PEAK_PERCENT, None),
        "The key rates are of a size that is usual for percent.",
        lambda small: (
            f"{place}: {_labels(small.index)} stays within {small.max():g} % of zero in "
            f"{describe_months(quotes.index)}. "
            f"These look like decimals. {panel.unit_advice('curve')}"
        ),
        "Some market rates are so small that they may be in the wrong unit.",
    )
    spliced = [(m, t) for m, t in panel.splices if m in used[1:] and t in keys and m not in needs.breaks]
    if len([origin for origin in panel.origins if origin.series == "curve"]) > 1 or spliced:
        yield Expectation(
            "one source",
            "curve",
            "warning",
            pd.Series([len(spliced)]),
            (None, 0),
            "No key rate changes its source, outside the breaks.",
            lambda _: (
                f"{place}: {_labels([t for _, t in spliced])} passes from one source to another in "
                f"{describe_months(m for m, _ in spliced)}, so their difference counts as a move of "
                f"the market. {as_break(pd.Index([m for m, _ in spliced]))}"
            ),
            "The market rates change their source, which may count as a move of the market.",
        )


def _coverage(
    quotes: pd.DataFrame, decided: pd.DataFrame, needs: DataRequirements, place: str
) -> Iterator[Expectation]:
    yield Expectation(
        "key rates quoted",
        "curve",
        "error",
        _inside(quotes, needs.key_rates, below=True, above=True),
        None,
        f"The key rates {_labels(needs.key_rates)} lie within each month's quotes.",
        lambda beyond: (
            f"{place}: the quotes do not reach the key rate {_by_tenor(beyond)}. Held flat, "
            "it would move like "
            "another rate and spoil the covariance. Add the quotes, or change [model] key_rates."
        ),
    )
    yield Expectation(
        "long maturities quoted",
        "curve",
        "error",
        _inside(decided, needs.maturities, below=False, above=True),
        None,
        "No traded maturity is longer than the longest quote.",
        lambda beyond: (
            f"{place}: the quotes do not reach the maturity {_by_tenor(beyond)}, so it has no price. "
            "Add the quotes, or take it out of [trading] maturities."
        ),
    )
    yield Expectation(
        "short maturities quoted",
        "curve",
        "warning",
        _inside(decided, needs.maturities, below=True, above=False),
        None,
        "No traded maturity is shorter than the shortest quote.",
        lambda beyond: (
            f"{place}: the maturity {_by_tenor(beyond)} is priced at the shortest quote, which is longer. "
            "Add money-market rates to the curve."
        ),
        "The shortest maturities have no market rate of their own, and are priced at a longer one.",
    )
    # The estimates rest on the quotes around the key rates. A decision uses whatever it had a month ago.
    expected = pd.DataFrame(False, index=quotes.index, columns=quotes.columns)
    expected.loc[decided.index] = quotes.shift().notna().loc[decided.index]
    expected.loc[decided.index, neighbours(quotes, needs.maturities)] = True
    expected[neighbours(quotes, needs.key_rates)] = True
    yield Expectation(
        "completeness",
        "curve",
        "warning",
        stacked(quotes)[stacked(expected)],
        None,
        "No tenor that the run uses is missing in any month.",
        lambda gaps: (
            f"{place}: there is no quote for {_by_tenor(gaps)}, though other months have one. "
            "The neighbouring tenors stand in. Add the quotes if you have them."
        ),
        "Some market rates are missing, and those of neighbouring maturities stand in.",
    )


def _movements(
    quotes: pd.DataFrame, keys: list, needs: DataRequirements, place: str
) -> Iterator[Expectation]:
    """``quotes`` has a row for every month, so that no change spans a gap."""
    counted = ~quotes.index.isin(needs.breaks)
    decided = quotes.index >= needs.first
    changes = quotes.diff()
    peak, before = quotes.abs().max(axis=1), quotes.shift().abs().max(axis=1)
    larger, smaller = peak.clip(lower=before), peak.clip(upper=before).clip(lower=1e-9)
    comparable = counted & (changes.count(axis=1) > 1)
    yield Expectation(
        "one unit",
        "curve",
        "error",
        (larger / smaller)[comparable & (larger > 2 * _SMALLEST_PEAK_PERCENT)],
        (None, _UNIT_FACTOR),
        "The curve keeps its order of magnitude from month to month.",
        lambda leaps: (
            f"{place}: the whole curve grows or shrinks more than {_UNIT_FACTOR}-fold in "
            f"{describe_months(leaps.index)}. "
            f"Look for decimals among percent, or zeros for missing quotes. {as_break(leaps.index)}"
        ),
    )
    watched = pd.DataFrame(decided[:, None] | quotes.columns.isin(keys), quotes.index, quotes.columns)
    yield Expectation(
        "jumps",
        "curve",
        "warning",
        stacked(changes.where(watched)[counted]),
        (-RATE_JUMP_POINTS, RATE_JUMP_POINTS),
        f"No rate in use moves by more than {RATE_JUMP_POINTS:g} points a month.",
        lambda jumps: (
            f"{place}: large moves, in points: {_each(jumps, '{:+.2f}')}. Check the quotes. "
            + as_break(jumps.index.get_level_values(0))
        ),
        "Some market rates jump from one month to the next, and may hold an error.",
    )
    yield Expectation(
        "shape",
        "curve",
        "warning",
        stacked(_kinks(quotes).where(watched)),
        (-_KINK_POINTS, _KINK_POINTS),
        f"No quote from 1Y on stands out by {_KINK_POINTS:g} points from both its neighbours.",
        lambda kinks: (
            f"{place}: out of line with both neighbouring tenors, in points: {_each(kinks, '{:+.2f}')}. "
            "The optimiser would trade on a typing error, so check these quotes."
        ),
        "Some market rates are out of line with their neighbours, and may hold an error.",
    )
    last_other = quotes.where(quotes != 0).ffill().abs()
    yield Expectation(
        "zeros",
        "curve",
        "warning",
        stacked(last_other.where(quotes == 0, 0).where(watched & quotes.notna())),
        (None, _LEAP_TO_ZERO_POINTS),
        "No rate in use leaps to exactly zero.",
        lambda zeros: (
            f"{place}: the rate leaps to exactly 0 for {_by_tenor(zeros)}. A spreadsheet shows 0 for a link "
            "to an empty cell. If the quote is missing, add it, or leave the cell empty."
        ),
        "Some market rates are exactly zero, and may really be missing.",
    )
    yield Expectation(
        "decimals",
        "curve",
        "warning",
        stacked(slipped_to_decimals(quotes).where(watched)),
        (None, 0),
        "No rate in use falls to a hundredth of itself.",
        lambda slips: (
            f"{place}: the rate is about a hundredth of what it was, as if in decimals, for "
            f"{_by_tenor(slips)}. Use one unit for all months."
        ),
        "Some market rates may be in the wrong unit, so the trades may be wrong.",
    )
    same = changes.eq(0)
    copied = comparable & changes.abs().max(axis=1).eq(0)
    unchanged = same[keys].rolling(_STALE_CHANGES).sum()
    unchanged.loc[copied] = _STALE_CHANGES
    yield Expectation(
        "stale",
        "curve",
        "warning",
        stacked(unchanged.where(changes[keys].notna())),
        (None, _STALE_CHANGES - 1),
        "No curve repeats the month before, and no key rate stands still for a quarter.",
        lambda stale: (
            f"{place}: quotes repeat those of earlier months: {_by_tenor(stale)}. Check that they were not "
            "copied forward, which would understate the volatility."
        ),
        "Some market rates repeat those of earlier months, and may be out of date.",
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


def _inside(quotes: pd.DataFrame, tenors: Sequence[int], below: bool, above: bool) -> pd.Series:
    """1 for each month and tenor with a quote at or below it, or at or above it, as asked; else NaN."""
    quoted = quotes.notna() * quotes.columns.to_numpy(dtype=float)
    shortest, longest = quoted.where(quoted > 0).min(axis=1), quoted.max(axis=1)
    inside = pd.DataFrame(
        {t: ((shortest <= t) | (not below)) & ((t <= longest) | (not above)) for t in tenors}
    )
    return stacked(inside.astype(float).where(inside))


def stacked(frame: pd.DataFrame) -> pd.Series:
    return pd.Series(frame.to_numpy().ravel(), index=pd.MultiIndex.from_product([frame.index, frame.columns]))


def _labels(tenors: Sequence[int] | pd.Index) -> str:
    return comma_list(tenor_label(int(tenor)) for tenor in sorted(set(tenors)))


def _each(cells: pd.Series, form: str) -> str:
    named = zip(cells.index, cells, strict=True)
    return comma_list(
        (f"{tenor_label(tenor)} in {month} ({form.format(x)})" for (month, tenor), x in named), 6
    )


def _by_tenor(cells: pd.Series) -> str:
    months: dict[int, list] = {}
    for month, tenor in cells.index:
        months.setdefault(tenor, []).append(month)
    tenors: dict[str, list[int]] = {}
    for tenor in sorted(months):
        tenors.setdefault(describe_months(months[tenor]), []).append(tenor)
    return "; ".join(f"{_labels(group)} in {when}" for when, group in tenors.items())
