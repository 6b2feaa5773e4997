"""Liquidity: whether what matures in the next months meets the outflow, and whether a run-off has begun."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE, Floats
from nma.basics.findings import SHORTEST_MATURITY, Finding
from nma.basics.months import Month, describe_months, tenor_label
from nma.basics.wording import Wording, chance
from nma.book import Book
from nma.model import Estimates
from nma.store.tables import AHEAD, AMOUNT, Columns
from nma.topics.month import SolvedMonth

MONTHS_AHEAD = 12
_NORMAL = NormalDist()
_SPANS = (6, 3)
_HISTORY_MONTHS = 120
_LEAST_FALL_PERCENT = 2
_LEAST_DEVIATIONS = 2
_FEWEST_YEARS = 2


@dataclass(frozen=True, eq=False)
class CumulativeLiquidity:
    """From today up to each of the next months, (12,). The ``severe_outflow`` is exceeded on 1 path in 20.

    ``shortfall_chance`` is that more has left than has matured, in that month or an earlier one.
    """

    maturing: Floats
    expected_outflow: Floats
    severe_outflow: Floats
    shortfall_chance: Floats


def cumulative_liquidity(book: Book, month: Month, volumes: Floats) -> CumulativeLiquidity:
    """``volumes`` (months, paths) start today. What matures is taken as kept at hand, not placed again."""
    maturing = _maturing(book, month).cumsum()
    outflows = volumes[0] - volumes[1 : MONTHS_AHEAD + 1]
    is_short = outflows > maturing[:, None] + AMOUNT_TOLERANCE * book.total
    chances = np.logical_or.accumulate(is_short).mean(axis=1)
    return CumulativeLiquidity(maturing, outflows.mean(axis=1), np.percentile(outflows, 95, axis=1), chances)


@dataclass(frozen=True, eq=False)
class Liquidity:
    """By month from the next one on (12,). The ``severe_outflow`` is exceeded once in 20 months."""

    maturing: Floats
    expected_outflow: Floats
    severe_outflow: Floats
    shortfall_chance: Floats
    expected_shortfall: Floats

    @property
    def any_shortfall_chance(self) -> float:
        """The chance of a shortfall in at least one month. The model takes the months as independent."""
        return float(1 - np.prod(1 - self.shortfall_chance))


def liquidity(book: Book, month: Month, estimates: Estimates) -> Liquidity:
    """Compare each month's maturities with its outflow. Leftovers and later trades do not count."""
    maturing = _maturing(book, month)
    outflow = -estimates.volume_drifts(MONTHS_AHEAD + 1)[1:] * book.total + 0.0
    # A constant volume has no deviation, and an exact match of the outflow is then no shortfall.
    deviation = max(float(np.sqrt(estimates.covariance[-1, -1])), 1e-12) * book.total
    score = (outflow - maturing - AMOUNT_TOLERANCE * book.total) / deviation
    chance, density = (np.array([*map(function, score)]) for function in (_NORMAL.cdf, _NORMAL.pdf))
    severe = outflow + _NORMAL.inv_cdf(0.95) * deviation
    return Liquidity(maturing, outflow, severe, chance, np.maximum(deviation * (density + score * chance), 0))


def _maturing(book: Book, month: Month) -> Floats:
    return np.pad(book.ladder(month), (0, MONTHS_AHEAD))[1 : MONTHS_AHEAD + 1]


@dataclass(frozen=True)
class RunOff:
    """The volume fell in ``falls`` of the last ``months``, and by the ``share`` in all."""

    months: int
    falls: int
    share: float


def run_off(volumes: Floats) -> RunOff | None:
    """Over the last six months, or else the last three, all of this holds:

    - the volume fell in at least two months of three, and is lower than three months ago;
    - less the season's usual fall, it is above 2%, and above two standard deviations of what monthly
      noise adds up to.

    The noise comes from the median deviation of ten years' changes, so that one jump hides no run-off.
    ``volumes`` are month by month up to the latest, without breaks, and NaN in a gap.
    """
    history = 100 * np.diff(np.log(volumes[-_HISTORY_MONTHS - 1 :]))
    noise = np.nanmedian(np.abs(history - np.nanmedian(history))) / _NORMAL.inv_cdf(0.75)
    for months in _SPANS:
        changes = history[-months:]
        falls, fall = int((changes < 0).sum()), -np.nansum(changes)
        is_steady = 3 * falls >= 2 * months and np.nansum(changes[-3:]) < 0
        least = max(_LEAST_FALL_PERCENT, _LEAST_DEVIATIONS * noise * np.sqrt(months))
        if is_steady and fall - _seasonal_fall(history, months) > least:
            return RunOff(months, falls, float(-np.expm1(-fall / 100)))
    return None


def _seasonal_fall(changes: Floats, months: int) -> float:
    """By how much the last ``months`` usually fall behind their year: the median of the earlier years."""
    years = changes[len(changes) % 12 : -12].reshape(-1, 12)
    years = years[~np.isnan(years).any(axis=1)]
    if len(years) < _FEWEST_YEARS:
        return 0.0
    return max(float(np.median(months * years.mean(axis=1) - years[:, -months:].sum(axis=1))), 0.0)


def month_liquidity(solved: SolvedMonth) -> tuple[Liquidity, CumulativeLiquidity]:
    """Return the liquidity of the book after the trades: month by month, and added up from today."""
    by_month = liquidity(solved.book, solved.month, solved.fit.estimates)
    return by_month, cumulative_liquidity(solved.book, solved.month, solved.outlook.volumes)


def liquidity_tables(solved: SolvedMonth) -> dict[str, Columns]:
    return {"ladder": _ladder(solved), "liquidity": _liquidity(solved)}


def _ahead(solved: SolvedMonth, first: int, count: int) -> pd.DataFrame:
    months = pd.period_range(solved.month + first, periods=count).astype(str)
    return pd.DataFrame({"matures": months, "months_ahead": first + np.arange(count)})


def _ladder(solved: SolvedMonth) -> Columns:
    ladders = {"before": solved.problem.ladder, "after": solved.book.ladder(solved.month)}
    count = max(map(len, ladders.values()))
    padded = {name: np.pad(ladder, (0, count - len(ladder))) for name, ladder in ladders.items()}
    units = {"months_ahead": AHEAD, "before": AMOUNT, "after": AMOUNT}
    return _ahead(solved, 0, count).assign(**padded), units


def _liquidity(solved: SolvedMonth) -> Columns:
    by_month, added_up = month_liquidity(solved)
    columns = vars(by_month) | {f"cumulative_{name}": x for name, x in vars(added_up).items()}
    columns["borrowing_chance"] = solved.outlook.borrowing_chances
    units = {name: "probability" if name.endswith("chance") else AMOUNT for name in columns}
    return _ahead(solved, 1, len(by_month.maturing)).assign(**columns), units | {"months_ahead": AHEAD}


def liquidity_findings(solved: SolvedMonth) -> Iterator[Finding]:
    """Check the chance of a shortfall against its limit, and the latest volumes for a run-off."""
    words, (_, added_up) = solved.words, month_liquidity(solved)
    shortfall = _shortfall(solved, added_up, words)
    yield shortfall
    if shortfall.severity == "passed":
        yield from _borrowing(solved, words)
    yield _run_off(solved, added_up, words)


def shortfall_event(words: Wording) -> str:
    return f"clients {words.by_side('withdraw more than', 'repay more than the funding that')} matures"


def _shorter_than(months: int) -> str:
    return "1M or 3M" if months > 3 else "1M"


def _shortfall(solved: SolvedMonth, liquidity: CumulativeLiquidity, words: Wording) -> Finding:
    most, event = solved.settings.risk.max_shortfall_chance, shortfall_event(words)
    found = f"The chance that within 12 months {event} is {chance(liquidity.shortfall_chance[-1])}"
    if liquidity.shortfall_chance[-1] <= most:
        return Finding("shortfall", "liquidity", "passed", f"{found}, within the limit of {100 * most:g}%.")

    first = solved.month + 1 + int((liquidity.shortfall_chance > most).argmax())
    lacking = liquidity.severe_outflow - liquidity.maturing
    ready = f"Be ready to {words.verb(-1)}"
    if lacking.max() > 0:
        ready += f" {words.money(lacking.max())}, which covers 19 cases in 20 in any one month"
    remedy = _remedy(solved, first)
    message = f"{found}. It passes the limit of {100 * most:g}% in {words.date(first)}. {ready}, or {remedy}."
    plain = f"{found}, above the limit of {100 * most:g}%."
    return Finding("shortfall", "liquidity", "warning", message, plain)


def _borrowing(solved: SolvedMonth, words: Wording) -> Iterator[Finding]:
    """Warn of single months in which too little matures, although enough matures over the year."""
    chances, most = solved.outlook.borrowing_chances, solved.settings.risk.max_shortfall_chance
    event = words.by_side("the desk must borrow", "funding is left over")
    if high := [solved.month + ahead for ahead, each in enumerate(chances, 1) if each > most]:
        worst = words.date(solved.month + 1 + int(chances.argmax()))
        plain = f"Little matures in {worst}: the chance that {event} then is {chance(chances.max())}."
        message = (
            f"{plain} It is above the limit of {100 * most:g}% in "
            f"{describe_months([words.date(month) for month in high])}. Be ready to {words.verb(-1)} for a "
            f"month, or {_remedy(solved, high[0])}."
        )
        yield Finding("borrowing", "liquidity", "warning", message, plain)
    elif solved.outlook.borrowing_chance > most:
        message = (
            f"The chance that {event} in at least one of the next 12 months is "
            f"{chance(solved.outlook.borrowing_chance)}, though at most {chance(chances.max())} in each."
        )
        yield Finding("borrowing", "liquidity", "note", message)


def _remedy(solved: SolvedMonth, short_in: Month) -> str:
    shortest = solved.problem.trading.maturities[0]
    if short_in >= solved.month + shortest:
        return "trade so that more matures by then"
    if solved.settings.decision.rule == "steady":  # which refuses maturities under a year
        return f"use another [decision] rule, with {_shorter_than(shortest)} among [trading] maturities"
    return (
        f"add {_shorter_than(shortest)} to [trading] maturities and an early month to [model] branch_months, "
        "so that the plan can prepare"
    )


def _run_off(solved: SolvedMonth, liquidity: CumulativeLiquidity, words: Wording) -> Finding:
    found = run_off(solved.fit.behaviour.unbroken_volumes)
    if found is None:
        return Finding("run-off", "volume", "passed", "The last months show no steady fall of the volume.")
    plain = (
        f"{words.by_side('Clients are leaving', 'The mortgages are running off')}: the volume fell in "
        f"{found.falls} of the last {found.months} months, by {found.share:.1%} in all."
    )
    pace, maturing = found.share / found.months * words.volume, liquidity.maturing[-1] / 12
    message = (
        f"{plain} That is about {words.money(pace)} a month, while {words.money(maturing)} matures in an "
        f"average month of the next 12. A run-off tends to go on, and in a month that exceeds what matures "
        f"the desk must {words.verb(-1)}. Be ready for that, or trade shorter. If the fall is a "
        "reclassification, list its months under [estimation] breaks."
    )
    return Finding("run-off", "volume", "warning", message, plain)


def early_outflow_findings(solved: SolvedMonth) -> Iterator[Finding]:
    words = solved.words
    if (shortest := solved.problem.trading.maturities[0]) > 1:
        message = (
            f"Today's trades cannot prepare for {words.by_side('an outflow', 'repayments')} before "
            f"{words.date(solved.month) + shortest}, as the shortest traded maturity is "
            f"{tenor_label(shortest)}. That takes {_shorter_than(shortest)} among [trading] maturities."
        )
        yield Finding(SHORTEST_MATURITY, "liquidity", "note", message)
