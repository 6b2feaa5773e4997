"""The mixes that the optimiser is compared with: the user's, and those that the backtest derives."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from nma.backtest.simulation import BacktestInputs, StrategyRun, Trades, constant_mix, simulate
from nma.basics.arrays import Floats, least_squares_mixture
from nma.basics.findings import EQUAL_LIFE, Finding
from nma.basics.money import side_sign
from nma.basics.months import Month, describe_months
from nma.book import Book, Desk, Market
from nma.decision import Optimiser
from nma.decision.steady import without_reverse_trades
from nma.decision.steering import trades_towards
from nma.decision.tradable import tradable_mixture
from nma.errors import SolverError

# Mean lives that differ by more than this many years are not equal.
_OTHER_LIFE_YEARS = 0.05
FEWEST_FITTING_MONTHS = 12
REFITTING_MONTHS = 120
# Added to a variance, in squared points, so that its root has a slope where a margin never moved.
_LEAST_VARIANCE = 1e-12

# A mix renews the opening tranches of each of its maturities, whatever its weight. So that no maturity is
# in the mix for that alone, one that the opening book holds gets at least this weight, or none.
_LEAST_WEIGHT = 0.01
# Every choice among the opening book's maturities is tried, so only its largest ones can be in the mix.
_MOST_RENEWED = 10
# In the least squares, a year off the life weighs as much as this many points of margin.
_LIFE_WEIGHT = 1e5
_SAME_LIFE_YEARS = 1e-4
_NO_WEIGHT = 1e-9


def rivals(optimiser: StrategyRun) -> tuple[list[StrategyRun], list[Finding]]:
    inputs = optimiser.inputs
    own = [inputs.run_mix(name, "benchmark", mix) for name, mix in inputs.settings.benchmarks.items()]
    replicating, fitted = _replicating(inputs)
    refitted, refits = _refitted(inputs)
    hindsight, findings = _of_equal_life(inputs, float(optimiser.lives.mean()))
    return [*own, *replicating, refitted, *hindsight], [fitted, refits, *findings]


def free_name(name: str, taken: Collection[str]) -> str:
    """Return a name for an added rival that none of the benchmarks has ``taken``."""
    return free_name(f"{name} (added)", taken) if name in taken else name


def _replicating(inputs: BacktestInputs) -> tuple[list[StrategyRun], Finding]:
    settings, first = inputs.settings, inputs.markets[0]
    history = fitting_markets(first, settings.estimation.months, settings.data.volume_lag)
    if len(history) >= FEWEST_FITTING_MONTHS:
        runs = [
            inputs.run_mix(name, "replicating", replicating_mix(inputs.desk, history, with_volume))
            for name, with_volume in (("replicating", True), ("replicating-constant-volume", False))
        ]
        message = f"The replicating portfolios are fitted once, on {history[0].month} to {history[-1].month}."
    else:
        runs = []
        message = (
            f"There are no replicating portfolios: fitting needs curve, volume and client rate for the "
            f"{FEWEST_FITTING_MONTHS} months before {first.month}, and has {len(history)}."
        )
    return runs, Finding("replicating portfolios", "benchmarks", "note", message)


def _refitted(inputs: BacktestInputs) -> tuple[StrategyRun, Finding]:
    """Run the rival that a bank could have followed. It knows only the past, and keeps the account's limits.

    Every twelve months it takes the ``best_past_mix``. Each month it makes the allowed trades that bring the
    book closest to that mix's ladder. The run's ``mix`` is the latest one, or None if none could be fitted.
    """
    settings, desk, first = inputs.settings, inputs.desk, inputs.markets[0]
    fitted = {market.month: best_past_mix(ladder_margins(desk, market)) for market in inputs.markets[::12]}
    optimiser, months_ahead = Optimiser.of(settings), np.arange(desk.trading.maturities[-1])
    fit = optimiser.fit(first.past)  # A problem needs one, but today's limits do not depend on it.

    def strategy(book: Book, market: Market) -> Trades:
        mix = fitted[max(month for month in fitted if month <= market.month)] or settings.account.opening_mix
        ladder = np.sum([weight * (1 - months_ahead / term).clip(0) for term, weight in mix.items()], axis=0)
        problem = without_reverse_trades(optimiser.pose(book, market, fit)[0])
        return Trades.dealt(desk, market, tradable_mixture(problem, trades_towards(problem, ladder)))

    name, latest = free_name("refitted", settings.benchmarks), max(fitted)
    outcomes = simulate(strategy, desk, inputs.book, inputs.markets)
    message = f"The refitted mix is fitted every twelve months from {first.month}, and last in {latest}."
    if unfitted := [month for month, mix in fitted.items() if mix is None]:
        message += (
            f" In {describe_months(unfitted)} the history had fewer than {FEWEST_FITTING_MONTHS} "
            "twelve-month changes of the margin, so it aimed at the opening mix until the next fit."
        )
    run = StrategyRun(name, "refitted", inputs, outcomes, fitted[latest])
    return run, Finding("refitted mix", "benchmarks", "note", message)


def ladder_margins(desk: Desk, market: Market) -> pd.DataFrame:
    """Return the margin that a ladder of each traded maturity had in the last ``REFITTING_MONTHS``.

    A ladder of d months earns the mean of the last d months' rates. As in an opening mix, the earliest curve
    stands in for the months before it. Without any client rate, the margins are measured against zero.
    """
    curves, terms = market.past.curve, desk.trading.maturities
    months = pd.period_range(curves.index[0] - terms[-1], market.month)
    earned = desk.ladder_rates(curves, terms, months) * desk.trading.accrual
    earned = earned.loc[curves.index[0] :].iloc[-REFITTING_MONTHS:]
    client_rate = market.past.client_rate.reindex(earned.index) if len(market.past.client_rate) else 0.0
    return side_sign(desk.side) * earned.sub(client_rate, axis=0)


def best_past_mix(margins: pd.DataFrame) -> dict[int, float] | None:
    """Return the weights with the best mean margin less twice the deviation of its twelve-month changes.

    ``margins`` has a row for each month and a column for each maturity. With fewer than
    ``FEWEST_FITTING_MONTHS`` changes there is no fit. The score is concave, so a local optimum is the best.
    """
    changes = margins.diff(12).dropna()
    if len(changes) < FEWEST_FITTING_MONTHS:
        return None
    means, covariance, count = margins.mean().to_numpy(), changes.cov().to_numpy(), margins.shape[1]

    def loss_and_slope(weights: Floats) -> tuple[float, Floats]:
        deviation = np.sqrt(weights @ covariance @ weights + _LEAST_VARIANCE)
        return 2 * deviation - means @ weights, 2 * covariance @ weights / deviation - means

    sum_to_one = {"type": "eq", "fun": lambda weights: weights.sum() - 1, "jac": np.ones_like}
    result = minimize(
        loss_and_slope,
        np.full(count, 1 / count),
        method="SLSQP",
        jac=True,
        bounds=[(0, 1)] * count,
        constraints=sum_to_one,
        options={"ftol": 1e-11, "maxiter": 2000},
    )
    if not result.success:
        raise SolverError(f"The refitted mix of {margins.index[-1]} was not found: {result.message}")
    weights = result.x.round(4)
    terms = margins.columns.to_numpy(int).tolist()
    return {term: float(w / weights.sum()) for term, w in zip(terms, weights, strict=True) if w > 0}


def _of_equal_life(inputs: BacktestInputs, life_years: float) -> tuple[list[StrategyRun], list[Finding]]:
    """Run the mix of two close maturities with that mean life, and the steadiest mix that has it."""
    desk, book, markets = inputs.desk, inputs.book, inputs.markets
    close = inputs.run_mix("equal-life", "equal-life", equal_life_mix(desk, book, markets, life_years))
    reached = float(close.lives.mean())
    if abs(reached - life_years) > _OTHER_LIFE_YEARS:
        message = (
            f"No mix of two maturities has the optimiser's mean life of {life_years:.2f} years. The "
            f"equal-life mix is the nearest, with {reached:.2f}."
        )
        plain = "The equal-life mix is not quite as long as the optimiser's book, or not quite as short."
        findings, candidates = [Finding(EQUAL_LIFE, "benchmarks", "warning", message, plain)], []
    else:
        findings, candidates = [], [close]
    if np.count_nonzero(~np.isnan(inputs.margin_base)) < 2:
        return [close], findings

    name = free_name("steadiest", inputs.settings.benchmarks)
    if fitted := steadiest_mix(desk, book, markets, inputs.margin_base, life_years):
        candidates.insert(0, inputs.run_mix(name, "steadiest", fitted))
    if not candidates:
        return [close], findings
    # The fit leaves out the smallest weights and the spread on reverse trades, so it can lose by a hair.
    best = min(candidates, key=lambda run: float(np.nanstd(run.margins)))
    return [close, StrategyRun(name, "steadiest", inputs, best.outcomes, best.mix)], findings


def fitting_markets(first: Market, months: int, volume_lag: int) -> list[Market]:
    """Return up to ``months`` markets before the ``first``, back to the latest gap in any series."""
    past = first.past
    markets: list[Market] = []

    def complete(month: Month) -> bool:
        return (
            month in past.curve.index
            and month in past.client_rate.index
            and month - volume_lag in past.volume.index
        )

    month = first.month - 1
    while len(markets) < months and complete(month):
        markets.append(Market.of(past, month, volume_lag, 1.0))
        month -= 1
    return markets[::-1]


def replicating_mix(desk: Desk, history: Sequence[Market], with_volume: bool) -> dict[int, float]:
    """Return the weights whose margin varied least over ``history``: the paper's section 2.1.

    A mix's rate is linear in its weights, so this is least squares on the single-maturity books.
    """
    markets = history if with_volume else [replace(market, volume=1.0) for market in history]
    client_rate = np.array([market.past.client_rate.iloc[-1] for market in markets])
    margins = []
    for term in desk.trading.maturities:
        outcomes = simulate(
            constant_mix(desk, {term: 1}), desk, desk.opening_book({term: 1}, markets[0]), markets
        )
        margins.append([desk.book_rate(outcome.book) for outcome in outcomes] - client_rate)
    weights = least_squares_mixture(np.transpose(margins) - np.mean(margins, axis=1))
    pairs = zip(desk.trading.maturities, weights, strict=True)
    return {term: float(weight) for term, weight in pairs if weight > 0}


def equal_life_mix(desk: Desk, book: Book, markets: Sequence[Market], life_years: float) -> dict[int, float]:
    """Return the mix of the two closest maturities with that mean life, or else the nearest maturity."""

    def life(mix: dict[int, float]) -> float:
        outcomes = simulate(constant_mix(desk, mix), desk, book, markets)
        return float(np.mean([o.book.life_years(m.month) for o, m in zip(outcomes, markets, strict=True)]))

    for short, long in sorted(combinations(desk.trading.maturities, 2), key=lambda pair: pair[1] / pair[0]):
        # The life is linear in the weight while both maturities are in the mix.
        low, high = (life({short: 1 - weight, long: weight}) for weight in (0.25, 0.75))
        weight = 0.25 + (life_years - low) / (high - low) / 2 if high != low else 0.5
        if 0 < weight < 1:
            return {short: 1 - weight, long: weight}
    tried = [{term: 1.0} for term in desk.trading.maturities]
    return min(tried, key=lambda mix: abs(life(mix) - life_years))


@dataclass(frozen=True, eq=False)
class _Rolled:
    """One unit that is placed for a term in month s and renewed at that term ever after.

    ``rate`` and ``months_left`` (T, T) are what it pays and has to run in month t, at [t, s].
    """

    rate: Floats
    months_left: Floats

    @classmethod
    def of(cls, term: int, rates: Floats) -> "_Rolled":
        month, placed = np.indices((len(rates), len(rates)))
        age, held = (month - placed) % term, month >= placed
        return cls(np.where(held, rates[(month - age).clip(0)], 0.0), np.where(held, term - age, 0.0))


def steadiest_mix(
    desk: Desk, book: Book, markets: Sequence[Market], client_rates: Floats, life_years: float
) -> dict[int, float] | None:
    """Return the mix of that mean life whose margin varied least, or None if no mix has that life.

    Once it is settled which of the opening book's maturities the mix renews, its rate and its life are
    linear in the weights. That leaves one least-squares problem for each such choice. Months with a client
    rate of NaN do not count. All trades are taken at the usual side of the spread.
    """
    terms = desk.trading.maturities
    rates = np.array([desk.deal(m.month, m.curve, terms, np.ones(len(terms))).rate for m in markets])
    rolled = {term: _Rolled.of(term, rates[:, index]) for index, term in enumerate(terms)}
    volumes = np.array([market.volume for market in markets])

    months = markets[0].month.ordinal + np.arange(len(markets))
    months_left = (book.matures - months[:, None]).clip(0)
    opening_interest = (months_left > 0) @ (book.amount * book.rate)
    opening_months = months_left @ book.amount
    falls_due = (book.matures == months[:, None]) * book.amount
    due = np.diff(volumes, prepend=book.total) + falls_due.sum(axis=1)
    own_due = {term: falls_due @ (book.terms == term) for term in terms}

    def paths(mix: dict[int, float]) -> tuple[Floats, float]:
        """The book's rate in each month, and its mean life."""
        rest = due - sum(own_due[term] for term in mix)
        placed = {term: own_due[term] + weight * rest for term, weight in mix.items()}
        interest = opening_interest + sum(rolled[term].rate @ placed[term] for term in mix)
        months = opening_months + sum(rolled[term].months_left @ placed[term] for term in mix)
        return desk.trading.accrual * interest / volumes, float(np.mean(months / volumes)) / 12

    known = ~np.isnan(client_rates)
    best, least = None, np.inf
    for corners in _corner_mixes({term: float(np.abs(own_due[term]).sum()) for term in terms}):
        book_rates, lives = zip(*map(paths, corners), strict=True)
        margins = (np.array(book_rates) - client_rates)[:, known].T
        deviations, off_life = margins - margins.mean(axis=0), np.array(lives) - life_years
        shares = least_squares_mixture(np.vstack([deviations, _LIFE_WEIGHT * off_life]))
        variance = float(np.sum((deviations @ shares) ** 2))
        if abs(off_life @ shares) <= _SAME_LIFE_YEARS and variance < least:
            weights = shares @ np.array([[corner.get(term, 0.0) for term in terms] for corner in corners])
            best, least = (
                {t: float(w) for t, w in zip(terms, weights, strict=True) if w > _NO_WEIGHT},
                variance,
            )
    return best


def _corner_mixes(opening_due: dict[int, float]) -> list[list[dict[int, float]]]:
    """Return, for each choice of opening maturities to renew, the corners of the set of such mixes.

    ``opening_due`` has, for every traded maturity, how much of it falls due from the opening book.
    """
    new = [term for term, amount in opening_due.items() if not amount]
    held = sorted(set(opening_due) - set(new), key=lambda term: (-opening_due[term], term))[:_MOST_RENEWED]
    choices = []
    for count in range(0 if new else 1, len(held) + 1):
        for renewed in combinations(held, count):
            least, free = dict.fromkeys(renewed, _LEAST_WEIGHT), 1 - count * _LEAST_WEIGHT
            choices.append([least | {term: least.get(term, 0.0) + free} for term in (*renewed, *new)])
    return choices
