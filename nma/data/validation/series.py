"""What is expected of the volume, the client rate and the length of the history. ``suite`` judges it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from nma.basics.findings import Finding, Severity
from nma.basics.months import Month, describe_months
from nma.basics.wording import comma_list
from nma.data.hints import with_whole_setting
from nma.data.panel import DataRequirements, Panel
from nma.data.reading.locate import QUARTERLY
from nma.data.reading.numbers import HIGHEST_RATE, LOWEST_RATE
from nma.data.reading.series import MONTH_COMPLETE, OLDEST_QUOTE_DAYS, may_go_on
from nma.settings.model import FEWEST_CHANGES

NOT_OUT = "published"
# What to do about rates that may not be in percent, in a file and in a frame.
SET_UNIT = 'If they are not in percent, add unit = "decimal" or unit = "bp".'
IN_PERCENT = "A frame's rates must be in percent, so that 1.5 is 1.5 %."
RATE_JUMP_POINTS = 1.5
VOLUME_JUMP_PERCENT = 5.0
_CLIENT_RATE_DELAY_MONTHS = 3
_CLEAR_OF_ZERO_PERCENT = 0.2

# How far above the curve's highest rate clients are ever paid or charged, plus half that rate.
_HIGHEST_MARKUP_POINTS = {"deposit": 1.75, "mortgage": 6.0}
_LARGEST_DECIMAL = 0.1
_FINEST_STEP_PERCENT = 0.005

_Problem = Callable[[pd.Series], str]


@dataclass(frozen=True, eq=False)
class Expectation:
    """``values`` must lie within ``bounds``, where NaN is not judged. Without bounds, all must be present.

    ``holds`` is the message if they do. If not, the message has the file, the ``problem`` with the values
    that fail, and the ``remedy``. With ``may_be_break`` it offers to leave their months out.
    """

    subject: str
    check: str
    values: pd.Series
    bounds: tuple[float | None, float | None] | None = None
    may_be_break: bool = False
    names_the_file: bool = False  # Whether the problem does that itself.
    severity: Severity = "error"
    holds: str = ""
    problem: _Problem = str
    remedy: str = ""
    plain: str = ""

    def or_error(self, holds: str, problem: _Problem, remedy: str = "") -> Self:
        return replace(self, holds=holds, problem=problem, remedy=remedy)

    def or_warning(self, holds: str, problem: _Problem, remedy: str, plain: str) -> Self:
        """``plain`` is the warning's sentence for the committee."""
        return replace(self.or_error(holds, problem, remedy), severity="warning", plain=plain)


def presence_expectations(
    panel: Panel, series: str, used: pd.PeriodIndex, needed: Month
) -> Iterator[Expectation]:
    """Expect that a series reaches ``needed``, which waiting can cure, with no gap and at month ends."""
    have = getattr(panel, series).dropna(how="all").index
    check, months_to_spare = (NOT_OUT, have[-1].ordinal - needed.ordinal) if len(have) else ("has values", -1)
    hint = " To decide on an earlier volume, set [data] volume_lag." if series == "volume" else ""
    yield Expectation(series, check, pd.Series([months_to_spare]), (0, None), names_the_file=True).or_error(
        holds=f"The {series} reaches {needed}.",
        problem=lambda _: f"The run needs {needed}, but {panel.coverage(series)}.",
        remedy=f"Update it, or take an earlier month.{hint}",
    )
    if len(have):
        used = used[used <= have[-1]]
        remedy = "Fill the gap from your records; nothing is interpolated."
        is_quarterly = len(have) > 2 and (np.diff(have.asi8) == 3).all()
        yield Expectation(series, "continuity", pd.Series(1.0, index=have).reindex(used)).or_error(
            holds=f"No month is missing in {describe_months(used)}.",
            problem=lambda gaps: f"the {series} is missing for {describe_months(gaps.index)}.",
            remedy=f"The data is quarterly. {QUARTERLY}" if is_quarterly else remedy,
        )
    if (dates := getattr(panel, f"{series}_dates")) is None:
        return
    # Earlier months may end on a holiday. The last must reach its last weekday.
    dates = dates[dates.index.isin(used)]
    is_last, days = dates.index.isin(have[-1:]), dates.dt.strftime("%Y-%m-%d")
    yield Expectation(series, MONTH_COMPLETE, dates[is_last].map(may_go_on), (None, 0)).or_warning(
        holds=f"The {series} reaches the end of its last month.",
        problem=lambda _: (
            f"the {series} of {days.iloc[-1]} stands in for the end of {have[-1]}, which may be incomplete."
        ),
        remedy="Update it later, or take an earlier month.",
        plain=f"The {series} of the last month is from before that month's end.",
    )
    days_left = (dates.dt.days_in_month - dates.dt.day)[~is_last]
    yield Expectation(series, "month end", days_left, (None, OLDEST_QUOTE_DAYS)).or_warning(
        holds=f"Each month's {series} is from its last {OLDEST_QUOTE_DAYS} days.",
        problem=lambda early: (
            f"the last values of some months are from well before their end: "
            f"{comma_list(days[early.index], 6)}."
        ),
        remedy="Add the missing days.",
        plain=f"The {series} of some months is from well before their end.",
    )


def history_expectations(panel: Panel, needs: DataRequirements) -> Iterator[Expectation]:
    if panel.curve.empty or panel.volume.empty:
        return
    start = max(panel.curve.index[0], panel.volume.index[0]).ordinal
    breaks = {month.ordinal for month in needs.breaks}
    counts = [
        len(set(range(max(start, end - needs.estimation_months) + 1, end + 1)) - breaks)
        for end in (month.ordinal - needs.volume_lag for month in needs.decided)
    ]
    longer = ", or raise [estimation] months" if breaks else ""
    changes, bounds = pd.Series(counts, index=needs.decided), (FEWEST_CHANGES, None)
    yield Expectation("curve and volume", "history", changes, bounds, names_the_file=True).or_error(
        holds=f"Each estimate has at least {min(counts, default=0)} monthly changes.",
        problem=lambda short: (
            f"The history is too short: the estimate for {short.index[0]} has {short.iloc[0]:.0f} monthly "
            f"changes{' outside the breaks' if breaks else ''} and needs {FEWEST_CHANGES}, as "
            f"{panel.coverage('curve')} and {panel.coverage('volume')}."
        ),
        remedy=f"Add earlier data, or take a later month{longer}.",
    )


def volume_expectations(panel: Panel, needs: DataRequirements) -> Iterator[Expectation]:
    used = needs.window(panel)
    yield from presence_expectations(panel, "volume", used, needs.last - needs.volume_lag)
    volume = panel.volume.reindex(used)
    yield Expectation("volume", "range", volume, (1e-9, 1e18)).or_error(
        holds="The volume is positive.",
        problem=lambda wrong: (
            f"the volume is {wrong.iloc[0]:g} in {wrong.index[0]}, and must be a positive amount, for "
            f"deposits and mortgages alike. Correct {describe_months(wrong.index)}."
        ),
    )
    positive = volume.where((volume > 0) & np.isfinite(volume))
    change = (100 * (positive / positive.shift() - 1))[~used.isin(needs.breaks)]

    def moves(jumps: pd.Series) -> str:
        return f"the volume moves by {comma_list((f'{x:+.1f} % in {m}' for m, x in jumps.items()), 6)}."

    yield Expectation("volume", "one unit", change, (-50, 100), may_be_break=True).or_error(
        holds="The volume neither halves nor doubles within a month.",
        problem=moves,
        remedy="Look for a slipped digit or a change of unit.",
    )
    likely, bounds = change[change.between(-50, 100)], (-VOLUME_JUMP_PERCENT, VOLUME_JUMP_PERCENT)
    yield Expectation("volume", "jumps", likely, bounds, may_be_break=True).or_warning(
        holds=f"The volume moves by at most {VOLUME_JUMP_PERCENT:g} % a month.",
        problem=moves,
        remedy="That widens the estimated volatility.",
        plain="The volume jumped in some past months. Unless clients really did that, the ranges are too "
        "wide.",
    )
    yield Expectation("volume", "stale", change.abs(), (1e-12, None)).or_warning(
        holds="The volume changes every month.",
        problem=lambda same: (
            f"in {describe_months(same.index)} the volume is exactly that of the month before."
        ),
        remedy="Check that it was not copied forward.",
        plain="The volume of some months is exactly that of the month before, and may be out of date.",
    )


def client_rate_expectations(panel: Panel, needs: DataRequirements) -> Iterator[Expectation]:
    """Expect a sound client rate. A missing one stops no run, as it mainly enters the margin."""
    if panel.client_rate.empty:
        return
    past = panel.client_rate[panel.client_rate.index <= needs.last]
    rates, usual = past.reindex(needs.decided), needs.last - _CLIENT_RATE_DELAY_MONTHS
    just_late = len(past) and past.index[-1] >= usual and not rates[: past.index[-1]].isna().any()
    hint = panel.advice("client_rate", "If it is listed only when it changes, add changes_only = true.", "")
    complete = Expectation("client_rate", "completeness", rates).or_warning(
        holds="Each month decided has a client rate.",
        problem=lambda gaps: f"there is no client rate for {describe_months(gaps.index)}.",
        remedy=f"The margin depends on it, and so does a hedge. {hint}",
        plain="The clients' rate is missing for some months. That affects the margin.",
    )
    yield replace(complete, severity="note") if just_late else complete
    yield Expectation("client_rate", "range", rates, (LOWEST_RATE, HIGHEST_RATE)).or_error(
        holds=f"The client rate is between {LOWEST_RATE:g} % and {HIGHEST_RATE:g} %.",
        problem=lambda wrong: (
            f"the client rate is {wrong.iloc[0]:g} % in {wrong.index[0]}, outside {LOWEST_RATE:g} % "
            f"to {HIGHEST_RATE:g} %. Correct {describe_months(wrong.index)}."
        ),
        remedy=panel.advice("client_rate", SET_UNIT, IN_PERCENT),
    )
    changes = past.reindex(pd.period_range(needs.first - 1, needs.last)).diff()
    yield Expectation("client_rate", "jumps", changes, (-RATE_JUMP_POINTS, RATE_JUMP_POINTS)).or_warning(
        holds=f"The client rate moves by at most {RATE_JUMP_POINTS:g} points a month.",
        problem=lambda jumps: f"the client rate jumps in {describe_months(jumps.index)}.",
        remedy="Check those values.",
        plain="The clients' rate jumps, and may hold an error.",
    )
    slipped = slipped_to_decimals(past.to_frame()).iloc[:, 0].reindex(rates.index)
    yield Expectation("client_rate", "decimals", slipped, (None, 0)).or_warning(
        holds="The client rate does not fall to a hundredth of itself.",
        problem=lambda slips: (
            f"in {describe_months(slips.index)} the client rate is about a hundredth of what it was, "
            "as if in decimals."
        ),
        remedy="Use one unit for all months.",
        plain="The clients' rate may be in the wrong unit, and the margin with it.",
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
    place, lack = panel.location("client_rate"), "there is none. Set [data] client_rate"
    if len(months := panel.client_rate.index):
        lack = f"{place} begins in {months[0]}, after {needs.first}. Add earlier months"
    message = f'[decision] rule = "steady" needs a client rate, and {lack}, or choose another rule.'
    return [Finding("needed by the rule", "client_rate", "error", message)]


def client_rate_unit(panel: Panel, needs: DataRequirements) -> list[Finding]:
    """A warning if the months in use look like basis points or decimals, unless ``unit`` is set."""
    used = needs.window(panel).union(needs.decided)
    months = used[used.isin(panel.client_rate.index) & used.isin(panel.curve.index)]
    source = needs.sources.client_rate if needs.sources else None
    if months.empty or (source and source.unit):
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
    remedy = panel.advice("client_rate", f'Add unit = "{unit}" if so, or else unit = "percent".', IN_PERCENT)
    message = (
        f"{panel.location('client_rate')}: the client rate is {odd.iloc[-1]:g} % in {odd.index[-1]}, when "
        f"the curve reaches {market[odd.index[-1]]:g} %. It looks like {words} in "
        f"{describe_months(odd.index)}. {remedy}"
    )
    plain = "The clients' rate is far from the market's and may be in the wrong unit, and the margin with it."
    message = with_whole_setting(message, source, needs.sources)
    return [Finding("near the curve", "client_rate", "warning", message, plain)]
