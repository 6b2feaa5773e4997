"""The steady rule: a quadratic program that weighs the expected margin against its changes from year to year.

Amounts are in percent of today's volume, which is held constant. Rates are in percent, so margins are in
basis points. For a deposit account, the margin at the end of year y = 0..9 is

    m(y) = K(y) + (100 - N(y)) rho(y) + sum of x[s, d] (R[s, d] - rho(y)) - 100 c(y)

and for a mortgage it is the opposite. N(y) is the inherited amount that is still running, and K(y) is its
interest. x[s, d] is the trade of maturity d in stage s, R[s, d] is its rate, and the sum is over the trades
that are still running. What is left open earns the one-year rate rho(y). c(y) is the client rate. The rule is

    maximise  sum over y of 0.8^y (E m(y) - steadiness * E (m(y) - m(y - 1))^2) - penalties

Each rate is linear in the monthly shocks of the key rates. So it is stored as a vector of length F: its mean,
and then its loadings on independent standard shocks. The expected square is that vector's squared length.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import highspy
import numpy as np
from scipy import sparse

from nma.basics.arrays import Floats
from nma.book import Book, Desk, Market
from nma.decision.constraints import constraints_for
from nma.decision.given import mix_trades
from nma.decision.tradable import tradable_mixture, without_last_digits
from nma.errors import SolverError
from nma.model import Behaviour, Estimates, Problem
from nma.model.curve import key_rate_weights
from nma.model.pricing import half_spreads

YEARS = 10
MONTHS = 12 * YEARS
YEAR_WEIGHTS = 0.8 ** np.arange(YEARS)
# The months of each stage: today, the rest of year 0, and each later year.
STAGES = (range(1), range(1, 12), *(range(12 * year, 12 * year + 12) for year in range(1, YEARS)))

_YEAR_ENDS = 12 * np.arange(YEARS) + 11
# A cost on each squared amount, in basis points. It is too small to outweigh a real difference, but it leaves
# exactly one optimum: among equally good plans, the one that spreads its trades most evenly.
_TIE_BREAK = 1e-6
# HiGHS cycles where the objective is nearly flat. At this scale even the tie-break has a curvature of 1.
_OBJECTIVE_SCALE = 1 / _TIE_BREAK
# HiGHS fails its own check of feasibility on some programs with tiny amounts, as under a limit on the net
# loss that can only just be met. Such a program is solved again with its amounts at another scale.
_AMOUNT_SCALES = (1e3, 1.0, 3e4, 30.0)
_MOST_ITERATIONS = 20_000


@dataclass(frozen=True, eq=False)
class MarginModel:
    """What the margin depends on, apart from the trades. Months count from today, and there are K key rates.

    ``interest[j]`` is amount times coupon of what ``problem.ladder[j]`` holds. ``covariance`` (K, K) is that
    of one month's changes of the key rates. ``client_rates`` (MONTHS,) are in percent, at unchanged rates.
    ``client_response[n]`` (MONTHS, K) is how much of a lasting move of each key rate the client rate has made
    n months after it. ``last_margin_bp`` is last month's margin.
    """

    problem: Problem
    interest: Floats
    covariance: Floats
    client_rates: Floats
    client_response: Floats
    last_margin_bp: float

    @classmethod
    def of(
        cls, problem: Problem, book: Book, market: Market, behaviour: Behaviour, estimates: Estimates
    ) -> Self:
        """Take the ``book`` before today's trades, and the mean of the client rate's fits without a floor."""
        keys, fits = len(problem.key_rates), behaviour.client_rate.fits
        drift = np.mean([fit.moves(np.zeros((keys, MONTHS))) for fit in fits], axis=0)
        response, months = np.zeros((MONTHS, keys)), np.arange(1, MONTHS + 1)
        for fit in fits:
            response[:, fit.key] += fit.follows.response * (1 - (1 - fit.follows.speed) ** months) / len(fits)

        known = market.past.client_rate
        is_todays = len(known) > 1 and known.index[-1] == market.month
        last_month_rate = known.iloc[-2 if is_todays else -1]
        last_margin = Desk(problem.side, problem.trading).margin(book, last_month_rate)
        interest = replace(book, amount=book.amount * book.rate).ladder(market.month)
        client_rates = known.iloc[-1] + drift
        return cls(
            problem, interest, estimates.long_run_covariance, client_rates, response, 100 * last_margin
        )

    def margins(self, stages: Sequence[range], terms: Sequence[int]) -> tuple[Floats, Floats]:
        """Each year's margin without trades (YEARS, F), and what one unit of each trade adds (n, YEARS, F).

        The n trades are those of each of the ``terms`` in the first of the ``stages``, then in the second...
        """
        problem, accrual = self.problem, self.problem.trading.accrual
        rates = self._rates(stages, terms)
        rates[..., 0] -= problem.sign * half_spreads(problem.trading, terms)
        one_year = self._rates(STAGES[1:], [12])[:, 0]

        starts = np.array([stage.start for stage in stages])[:, None, None]
        running = (starts <= _YEAR_ENDS) & (starts + np.array(terms)[:, None] > _YEAR_ENDS)
        per_unit = accrual * running[..., None] * (rates[:, :, None] - one_year)

        inherited, interest = (
            np.array([100 * by_month[end + 1 :].sum() / problem.volume for end in _YEAR_ENDS])
            for by_month in (problem.ladder, self.interest)
        )
        untraded = accrual * (100 - inherited)[:, None] * one_year - 100 * self._client_rates()
        untraded[:, 0] += accrual * interest
        return problem.sign * untraded, problem.sign * per_unit.reshape(-1, *untraded.shape)

    def changes(self, margins: Floats) -> Floats:
        """m(y) - m(y - 1) for ``margins`` (YEARS, F). The first change is from last month's margin."""
        changes = np.diff(margins, axis=0, prepend=0)
        changes[0, 0] -= self.last_margin_bp
        return changes

    def _rates(self, stages: Sequence[range], terms: Sequence[int]) -> Floats:
        """The mean mid rate of each term over each stage's months, (stages, terms, F)."""
        shock_months = np.arange(1, MONTHS)
        share_after_shock = np.array([(stage.stop - shock_months) / len(stage) for stage in stages]).clip(
            0, 1
        )
        moves = key_rate_weights(self.problem.key_rates, terms).T
        loadings = share_after_shock[:, None, :, None] * moves[:, None, :]
        return self._random(self.problem.curve.rate(terms), loadings)

    def _client_rates(self) -> Floats:
        """The client rate at the end of each year, (YEARS, F)."""
        months_since_shock = _YEAR_ENDS[:, None] - np.arange(1, MONTHS)
        loadings = self.client_response[months_since_shock] * (months_since_shock >= 0)[..., None]
        return self._random(self.client_rates[_YEAR_ENDS], loadings)

    def _random(self, means: Floats, loadings: Floats) -> Floats:
        """Return vectors (..., F), from loadings (..., MONTHS - 1, K) on the key rates' monthly changes."""
        variances, axes = np.linalg.eigh(self.covariance)
        shape = loadings.shape[:-2]
        independent = (loadings @ (axes * np.sqrt(variances.clip(0)))).reshape(*shape, -1)
        return np.concatenate([np.broadcast_to(means, shape)[..., None], independent], axis=-1)


@dataclass(frozen=True)
class MarginFigures:
    """The mean of E m(y), the root mean square of its yearly changes, and the book's mean time to maturity.

    In each of the three, the end of year y has the weight 0.8^y.
    """

    expected_bp: float
    yearly_change_bp: float
    life_years: float


def margin_figures(
    model: MarginModel, stages: Sequence[range], terms: Sequence[int], plan: Floats
) -> MarginFigures:
    """Measure a ``plan`` (stages, terms) of trades, in percent of the volume."""
    untraded, per_unit = model.margins(stages, terms)
    margins = untraded + np.tensordot(plan.ravel(), per_unit, axes=1)
    squared_changes = (model.changes(margins) ** 2).sum(axis=1)

    ladder = model.problem.ladder / model.problem.volume
    traded_in = np.array([np.mean(stage) for stage in stages])[:, None]
    months_left = [
        ladder @ (np.arange(len(ladder)) - end).clip(0)
        + np.sum(plan / 100 * (traded_in <= end) * (traded_in + np.array(terms) - end).clip(0))
        for end in _YEAR_ENDS
    ]
    by_year = [margins[:, 0], squared_changes, months_left]
    expected, mean_square, months = np.average(by_year, axis=1, weights=YEAR_WEIGHTS).tolist()
    return MarginFigures(expected, mean_square**0.5, months / 12)


def mix_figures(model: MarginModel, mix: Mapping[int, float], book: Book, market: Market) -> MarginFigures:
    """Measure a constant mix that takes over the ``book`` today, and trades each month without limits."""
    desk, plan = Desk(model.problem.side, model.problem.trading), []
    for ahead in range(MONTHS):
        then = replace(market, month=market.month + ahead)
        trades = mix_trades(mix, book, then)
        plan.append(np.array(list(trades.values())))
        book = desk.settle(book, desk.deal(then.month, then.curve, list(trades), plan[-1]), then)
    single_months = [range(month, month + 1) for month in range(MONTHS)]
    return margin_figures(model, single_months, list(trades), 100 * np.array(plan) / market.volume)


def steady_trades(model: MarginModel, steadiness: float) -> Floats:
    """Return today's trades (D + 1,) in the volume's unit and in whole lots, with the carry last."""
    problem = without_reverse_trades(model.problem)
    constraints = constraints_for(problem)
    amounts = steady_plan(model, steadiness)[0] * problem.volume / 100
    trades = without_last_digits(problem, constraints, np.append(amounts, constraints.carry[0]))
    return tradable_mixture(problem, trades)


def steady_plan(model: MarginModel, steadiness: float) -> Floats:
    """Return the best trades (STAGES, D), in percent of the volume and not yet in lots.

    The program's columns are the trades, then what each later stage holds, then what it borrows.
    """
    problem = without_reverse_trades(model.problem)
    untraded, per_unit = model.margins(STAGES, problem.trading.maturities)
    count, later = len(per_unit), len(STAGES) - 1

    root_weights = np.sqrt(steadiness * YEAR_WEIGHTS)[:, None]
    unit_changes = (root_weights * np.diff(per_unit, axis=1, prepend=0)).reshape(count, -1)
    untraded_changes = (root_weights * model.changes(untraded)).ravel()
    hessian = 2 * _TIE_BREAK * np.eye(count + 2 * later)
    hessian[:count, :count] += 2 * unit_changes @ unit_changes.T
    trade_costs = 2 * unit_changes @ untraded_changes - per_unit[..., 0] @ YEAR_WEIGHTS
    penalties = np.full(2 * later, problem.trading.excess_penalty_bp / 100)

    amounts = _minimise(hessian, np.append(trade_costs, penalties), *_constraints(problem))
    return amounts[:count].reshape(len(STAGES), -1)


def without_reverse_trades(problem: Problem) -> Problem:
    """Return the problem with a window of one month, so that an outflow is borrowed for a month."""
    return replace(problem, trading=problem.trading.model_copy(update={"window": 1}))


def _constraints(problem: Problem) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the columns' upper bounds, the rows, and the rows' lower and upper bounds.

    Each stage has a balance: trades + holding - borrowing = what matures + what the stage before left open.
    """
    today, percent = constraints_for(problem), 100 / problem.volume
    maturities, carry, stages = np.array(today.maturities), today.carry[0], len(STAGES)
    years = np.array([stage.start // 12 for stage in STAGES])

    made_in = np.repeat(np.eye(stages), len(maturities), axis=1)
    matures_in = years[:, None] == (years[:, None] + maturities // 12).ravel()
    held = (np.eye(stages) - np.eye(stages, k=-1))[:, 1:]
    rows = np.hstack([made_in - matures_in, held, -held])
    due = np.array([problem.ladder[stage.start : stage.stop].sum() for stage in STAGES])
    due[0] = problem.due - carry
    due[1] += carry
    lower, upper = due, due
    for row in today.rows:  # the maturity cap and the net loss
        rows = np.vstack([rows, np.pad(row.weights[:-1], (0, rows.shape[1] - len(maturities)))])
        lower, upper = np.append(lower, -np.inf), np.append(upper, row.most - row.weights[-1] * carry)

    later_limits = np.outer([len(stage) for stage in STAGES[1:]], today.limits)
    most = np.concatenate([today.limits_today, later_limits.ravel(), np.full(2 * (stages - 1), np.inf)])
    return percent * most, rows, percent * lower, percent * upper


def _minimise(
    hessian: Floats, costs: Floats, most: Floats, rows: Floats, lower: Floats, upper: Floats
) -> Floats:
    """Minimise x H x / 2 + costs x with HiGHS, for 0 <= x <= most and lower <= rows x <= upper."""
    count, matrix = len(costs), sparse.csr_array(rows)
    for scale in _AMOUNT_SCALES:
        highs, triangle = highspy.Highs(), sparse.csc_array(np.tril(_OBJECTIVE_SCALE * hessian))
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("qp_regularization_value", 0.0)
        highs.setOptionValue("qp_iteration_limit", _MOST_ITERATIONS)
        highs.addVars(count, np.zeros(count), scale * most)
        highs.changeColsCost(count, np.arange(count), _OBJECTIVE_SCALE * scale * costs)
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        highs.addRows(len(rows), scale * lower, scale * upper, *entries)
        triangular = highspy.HessianFormat.kTriangular
        highs.passHessian(count, triangle.nnz, triangular, triangle.indptr, triangle.indices, triangle.data)
        outcome, status = highs.run(), highs.getModelStatus()
        if outcome != highspy.HighsStatus.kError and status == highspy.HighsModelStatus.kOptimal:
            return np.asarray(np.clip(np.array(highs.getSolution().col_value) / scale, 0, most))
    raise SolverError(
        f"HiGHS ended the steady rule's program with '{highs.modelStatusToString(status)}', so there is no "
        "advice. Try another [decision] steadiness, or another rule."
    )
