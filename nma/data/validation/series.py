"""What is expected of the volume, the client rate and the length of the history. ``suite`` judges it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from nma.basics.findings import Finding
from nma.basics.months import Month, describe_months
from nma.basics.wording import comma_list
from nma.data.panel import DataRequirements, Panel
from nma.data.reading.locate import QUARTERLY
from nma.data.reading.numbers import HIGHEST_RATE, LOWEST_RATE
from nma.data.reading.series import MONTH_COMPLETE, OLDEST_QUOTE_DAYS, may_go_on
from nma.settings.model import FEWEST_CHANGES

NOT_OUT = "published"
RATE_JUMP_POINTS = 1.5
VOLUME_JUMP_PERCENT = 5.0
_CLIENT_RATE_DELAY_MONTHS = 3
_CLEAR_OF_ZERO_PERCENT = 0.2

# How far above the curve's highest rate clients are ever paid or charged, plus half that rate.
_HIGHEST_MARKUP_POINTS = {"deposit": 1.75, "mortgage": 6.0}
_LARGEST_DECIMAL = 0.1
_FINEST_STEP_PERCENT = 0.005


@dataclass(frozen=True, eq=False)
class Expectation:
    """``values`` must lie within ``bounds``, where NaN is not judged, or else must all be present.

    ``holds`` is the message if they do. ``fails`` makes the message from those that do not. ``plain`` is
    a warning's sentence for the committee.
    """

    check: str
    subject: str
    severity: Literal["note", "warning", "error"]
    values: pd.Series
    bounds: tuple[float | None, float | None] | None
    holds: str
    fails: Callable[[pd.Series], str]
    plain: str = ""


def months_from(first: Month, last: Month) -> pd.PeriodIndex:
    return pd.period_range(first, last, freq="M")


def estimation_window(panel: Panel, needs: DataRequirements) -> pd.PeriodIndex:
    """The months whose key rates and volume enter some estimate."""
    end = needs.last - needs.volume_lag
    starts = [index[0] for index in (panel.curve.index, panel.volume.index) if len(index)]
    return months_from(max([needs.first - needs.volume_lag - needs.estimation_months, *starts]), end)


def as_break(months: pd.Index) -> str:
    names = ", ".join(f'"{month}"' for month in sorted(set(months))[:6])
    return f"If the series has a break there, leave that change out with [estimation] breaks = [{names}]."


def presence_expectations(
    panel: Panel, series: str, used: pd.PeriodIndex, needed: Month
) -> Iterator[Expectation]:
    """Expect that a series reaches ``needed`` and has no gap. Only the first can be cured by waiting."""
    have, place = getattr(panel, series).dropna(how="all").index, panel.location(series)
    months_to_spare = have[-1].ordinal - needed.ordinal if len(have) else -1
    hint = " To decide on an earlier volume, set [data] volume_lag." if series == "volume" else ""
    yield Expectation(
        NOT_OUT if len(have) else "has values",
        series,
        "error",
        pd.Series([months_to_spare]),
        (0, None),
        f"The {series} reaches {needed}.",
        lambda _: (
            f"The run needs {needed}, but {panel.coverage(series)}. Update it, "
            f"or take an earlier month.{hint}"
        ),
    )
    if len(have):
        used = used[used <= have[-1]]
        remedy = "Fill the gap from your records; nothing is interpolated."
        if len(have) > 2 and (np.diff(have.asi8) == 3).all():
            remedy = f"The data is quarterly. {QUARTERLY}"
        yield Expectation(
            "continuity",
            series,
            "error",
            pd.Series(1.0, index=have).reindex(used),
            None,
            f"No month is missing in {describe_months(used)}.",
            lambda gaps: f"{place}: the {series} is missing for {describe_months(gaps.index)}. {remedy}",
        )
    if (dates := getattr(panel, f"{series}_dates")) is not None:
        yield from _month_end_expectations(dates[dates.index.isin(used)], series, place, have)


def _month_end_expectations(
    dates: pd.Series, series: str, place: str, have: pd.Index
) -> Iterator[Expectation]:
    """Expect month-end dates. Earlier months may end on a holiday; the last must reach its last weekday."""
    is_last = dates.index.isin(have[-1:])
    last, earlier = dates[is_last], dates[~is_last]
    yield Expectation(
        MONTH_COMPLETE,
        series,
        "warning",
        pd.Series([may_go_on(day) for day in last], dtype=float),
        (None, 0),
        f"The {series} reaches the end of its last month.",
        lambda _: (
            f"{place}: the {series} of {last.iloc[0]:%Y-%m-%d} stands in for the end of {last.index[0]}, "
            "which may be incomplete. Update it later, or take an earlier month."
        ),
        f"The {series} of the last month is from before that month's end.",
    )
    yield Expectation(
        "month end",
        series,
        "warning",
        earlier.dt.days_in_month - earlier.dt.day,
        (None, OLDEST_QUOTE_DAYS),
        f"Each month's {series} is from its last {OLDEST_QUOTE_DAYS} days.",
        lambda early: (
            f"{place}: the last values of some months are from well before their end: "
            f"{comma_list(dates[early.index].dt.strftime('%Y-%m-%d'), 6)}. Add the missing days."
        ),
        f"The {series} of some months is from well before their end.",
    )


def history_expectations(panel: Panel, needs: DataRequirements) -> Iterator[Expectation]:
    if panel.curve.empty or panel.volume.empty:
        return
    start = max(panel.curve.index[0], panel.volume.index[0]).ordinal
    months = months_from(needs.first, needs.last)
    breaks = {month.ordinal for month in needs.breaks}
    counts = [
        len(set(range(max(start, end - needs.estimation_months) + 1, end + 1)) - breaks)
        for end in (month.ordinal - needs.volume_lag for month in months)
    ]
    remedy = "Add earlier data, or take a later month" + (
        ", or raise [estimation] months." if breaks else "."
    )
    yield Expectation(
        "history",
        "curve and volume",
        "error",
        pd.Series(counts, index=months),
        (FEWEST_CHANGES, None),
        f"Each estimate has at least {min(counts, default=0)} monthly changes.",
        lambda short: (
            f"The history is too short: the estimate for {short.index[0]} has {short.iloc[0]:.0f} monthly "
            f"changes{' outside the breaks' if breaks else ''} and needs {FEWEST_CHANGES}, as "
            f"{panel.coverage('curve')} and {panel.coverage('volume')}. {remedy}"
        ),
    )


def volume_expectations(panel: Panel, needs: DataRequirements) -> Iterator[Expectation]:
    place, used = panel.location("volume"), estimation_window(panel, needs)
    yield from presence_expectations(panel, "volume", used, needs.last - needs.volume_lag)
    volume = panel.volume.reindex(used)
    yield Expectation(
        "range",
        "volume",
        "error",
        volume,
        (1e-9, 1e18),
        "The volume is positive.",
        lambda wrong: (
            f"{place}: the volume is {wrong.iloc[0]:g} in {wrong.index[0]}, "
            "and must be a positive amount, for "
            f"deposits and mortgages alike. Correct {describe_months(wrong.index)}."
        ),
    )
    positive = volume.where((volume > 0) & np.isfinite(volume))
    change = (100 * (positive / positive.shift() - 1))[~used.isin(needs.breaks)]

    def moves(jumps: pd.Series) -> str:
        return (
            f"{place}: the volume moves by {comma_list((f'{x:+.1f} % in {m}' for m, x in jumps.items()), 6)}."
        )

    yield Expectation(
        "one unit",
        "volume",
        "error",
        change,
        (-50, 100),
        "The volume neither halves nor doubles within a month.",
        lambda jumps: f"{moves(jumps)} Look for a slipped digit or a change of unit. {as_break(jumps.index)}",
    )
    yield Expectation(
        "jumps",
        "volume",
        "warning",
        change[change.between(-50, 100)],
        (-VOLUME_JUMP_PERCENT, VOLUME_JUMP_PERCENT),
        f"The volume moves by at most {VOLUME_JUMP_PERCENT:g} % a month.",
        lambda jumps: f"{moves(jumps)} That widens the estimated volatility. {as_break(jumps.index)}",
        "The volume jumped in some past months. Unless clients really did that, the ranges are too wide.",
    )
    yield Expectation(
        "stale",
        "volume",
        "warning",
        change.abs(),
        (1e-12, None),
        "The volume changes every month.",
        lambda same: (
            f"{place}: in {describe_months(same.index)} the volume is exactly that of the month before. "
            "Check that it was not copied forward."
        ),
        "The volume of some months is exactly that of the month before, and may be out of date.",
    )


def client_rate_expectations(panel: Panel, needs: DataRequirements) -> Iterator[Expectation]:
    """Expect a sound client rate. A missing one stops no run, as it mainly enters the margin."""
    if panel.client_rate.empty:
        return
    place, past = panel.location("client_rate"), panel.client_rate[panel.client_rate.index <= needs.last]
    rates = past.reindex(months_from(needs.first, needs.last))
    usual = needs.last - _CLIENT_RATE_DELAY_MONTHS
    just_late = len(past) and past.index[-1] >= usual and not rates[: past.index[-1]].isna().any()
    yield Expectation(
        "completeness",
        "client_rate",
        "note" if just_late else "warning",
        rates,
        None,
        "Each month decided has a client rate.",
        lambda gaps: (
            f"{place}: there is no client rate for {describe_months(gaps.index)}. The margin depends "
            "on it, and so does a hedge."
            + (
                ""
                if panel.is_frame("client_rate")
                else " If it is listed only when it changes, add changes_only = true."
            )
        ),
        "The clients' rate is missing for some months. That affects the margin.",
    )
    yield Expectation(
        "range",
        "client_rate",
        "error",
        rates,
        (LOWEST_RATE, HIGHEST_RATE),
        f"The client rate is between {LOWEST_RATE:g} % and {HIGHEST_RATE:g} %.",
        lambda wrong: (
            f"{place}: the client rate is {wrong.iloc[0]:g} % in {wrong.index[0]}, outside {LOWEST_RATE:g} % "
            f"to {HIGHEST_RATE:g} %. Correct {describe_months(wrong.index)}. "
            + panel.unit_advice("client_rate")
        ),
    )
    yield Expectation(
        "jumps",
        "client_rate",
        "warning",
        past.reindex(months_from(needs.first - 1, needs.last)).diff(),
        (-RATE_JUMP_POINTS, RATE_JUMP_POINTS),
        f"The client rate moves by at most {RATE_JUMP_POINTS:g} points a month.",
        lambda jumps: (
            f"{place}: the client rate jumps in {describe_months(jumps.index)}. Check those values."
        ),
        "The clients' rate jumps, and may hold an error.",
    )
    yield Expectation(
        "decimals",
        "client_rate",
        "warning",
        slipped_to_decimals(past.to_frame()).iloc[:, 0].reindex(rates.index),
        (None, 0),
        "The client rate does not fall to a hundredth of itself.",
        lambda slips: (
            f"{place}: in {describe_months(slips.index)} the client rate is about a hundredth of what it "
            "was, as if in decimals. Use one unit for all months."
        ),
        "The clients' rate may be in the wrong unit, and the margin with it.",
    )


def slipped_to_decimals(rates: pd.DataFrame) -> pd.DataFrame:
    """1 where a rate has dropped at once to about a hundredth of itself and stayed that small, else 0.

    A rate on its way through zero passes that size too, but step by step or along with the other columns.
    """
    before = rates.ffill().shift()
    drops = ((rates - before / 100).abs() < before.abs() / 400) & (before.abs() > _CLEAR_OF_ZERO_PERCENT)
    # Of an empty row the median warns, and pandas hides that in a way that other threads can undo.
    moves = (rates - before).mask(drops).dropna(how="all")
    market = moves.median(axis=1).reindex(rates.index, fill_value=0)
    drops &= before.add(market, axis=0) / before > 0.5
    ends = rates.abs() > 3 * before.where(drops).ffill().abs() / 100
    return drops.astype(float).where(drops | ends).ffill().fillna(0).where(rates.notna())


def client_rate_for_rule(panel: Panel, needs: DataRequirements) -> list[Finding]:
    """An error if the steady rule has no client rate by the first month that it decides."""
    if not needs.trades_on_client_rate or (panel.client_rate.index <= needs.first).any():
        return []
    if panel.client_rate.empty:
        lack = "there is none. Set [data] client_rate"
    else:
        lack = (
            f"{panel.location('client_rate')} begins in {panel.client_rate.index[0]}, after {needs.first}. "
            "Add earlier months"
        )
    message = f'[decision] rule = "steady" needs a client rate, and {lack}, or choose another rule.'
    return [Finding("needed by the rule", "client_rate", "error", message)]


def client_rate_unit(panel: Panel, needs: DataRequirements) -> list[Finding]:
    """A warning if the months in use look like basis points or decimals, unless ``unit`` is set."""
    used = estimation_window(panel, needs).union(months_from(needs.first, needs.last))
    months = used[used.isin(panel.client_rate.index) & used.isin(panel.curve.index)]
    if months.empty or needs.client_rate_unit_is_set:
        return []
    rates, market = panel.client_rate[months], panel.curve.loc[months].max(axis=1)
    ceiling = _HIGHEST_MARKUP_POINTS[needs.side] + 1.5 * market.clip(lower=0)
    high = rates[rates > ceiling]
    # A tiny rate in percent is a round one, such as 0.01 or 0.025. In decimals 0.45 % is 0.0045.
    steps = rates.clip(-1, 1) / _FINEST_STEP_PERCENT
    is_round = (steps - steps.round()).abs().max() < 1e-6 and needs.side == "deposit"
    tiny = rates.abs().max() < min(_LARGEST_DECIMAL, market.median() / 20) and not is_round
    if high.empty and not (tiny and (100 * rates <= ceiling).all()):
        return []
    unit, words, odd = ("decimal", "decimals", rates) if high.empty else ("bp", "basis points", high)
    remedy = f'Add unit = "{unit}" if so, or else unit = "percent".'
    if panel.is_frame("client_rate"):
        remedy = panel.unit_advice("client_rate")
    message = (
        f"{panel.location('client_rate')}: the client rate is {odd.iloc[-1]:g} % in {odd.index[-1]}, when "
        f"the curve reaches {market[odd.index[-1]]:g} %. It looks like {words} in "
        f"{describe_months(odd.index)}. {remedy}"
    )
    plain = "The clients' rate is far from the market's and may be in the wrong unit, and the margin with it."
    return [Finding("near the curve", "client_rate", "warning", message, plain)]
