"""Two mixtures of trades that the bank can ask for: the blend of policies, and the hedge of the client rate.

The trades that today allows form a convex set, so a mixture of allowed trades is allowed too.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import linprog

from nma.basics.arrays import Floats
from nma.decision.constraints import FeasibleTrades, constraints_for
from nma.decision.optima import value_tolerance
from nma.decision.tradable import tradable_mixture
from nma.errors import SolverError
from nma.model import Behaviour, Problem


@dataclass(frozen=True)
class Hedge:
    """``share`` of today's trades goes towards a book that reprices as the client rate does.

    The client rate makes ``response`` of a lasting move in rates, and ``speed`` of what is left each month.
    """

    share: float
    response: float
    speed: float

    @classmethod
    def of(cls, share: float, behaviour: Behaviour) -> Self:
        follows = behaviour.client_rate.fits[0].follows
        return cls(share, follows.response, follows.speed)

    def profile(self, months: int) -> Floats:
        """The share of the volume that should be outstanding after month u, (months,), from today's u = 0.

            w(u) = 1 - response * (1 - (1 - speed) ** u)

        After a lasting move in month 1, as much of the book has then been renewed at the new rates as the
        client rate has made of the move, so the margin stands still.
        """
        return np.asarray(1 - self.response * (1 - (1 - self.speed) ** np.arange(months)))


def blend(problem: Problem, policies: Floats, regrets: Floats) -> Floats:
    """The mixture of ``policies`` (P, D + 1) whose mixed ``regrets`` (S, P) are least at their worst.

        minimise t  subject to  regrets @ weights <= t,  weights >= 0,  sum of weights = 1

    Ties go to the least mean. A scenario's value is concave in today's trades, so the mixture's true
    regrets are at most the mixed ones.
    """
    # In whole tolerances, so that the solver's last digits do not change the weights.
    table = np.round(regrets / value_tolerance(problem))
    table /= table.max() or 1.0
    scenarios, count = table.shape
    below_worst = {"A_ub": np.hstack([table, -np.ones((scenarios, 1))]), "b_ub": np.zeros(scenarios)}
    sum_to_one = {"A_eq": [[*np.ones(count), 0]], "b_eq": [1]}

    def minimise(costs: Floats, worst: float | None) -> Floats:
        result = linprog(costs, **below_worst, **sum_to_one, bounds=[(0, None)] * count + [(0, worst)])
        if not result.success:
            raise SolverError(f"No blend of the policies was found: {result.message}")
        return np.asarray(result.x)

    least_worst = minimise(np.append(np.zeros(count), 1), None)[-1]
    weights = minimise(np.append(table.mean(axis=0), 0), least_worst)[:-1].clip(0)
    return tradable_mixture(problem, weights / weights.sum() @ policies)


def hedged(problem: Problem, choice: Floats, hedge: Hedge | None) -> Floats:
    """(1 - share) times the rule's ``choice`` plus share times the hedge's trades, in whole lots."""
    if hedge is None or not hedge.share:
        return choice
    mixture = (1 - hedge.share) * choice + hedge.share * hedge_trades(problem, hedge)
    return tradable_mixture(problem, mixture)


def hedge_trades(problem: Problem, hedge: Hedge) -> Floats:
    """The allowed trades (D + 1,) that bring the book closest to the hedge's profile, not yet in lots."""
    return trades_towards(problem, hedge.profile(problem.trading.maturities[-1]))


def trades_towards(problem: Problem, profile: Floats) -> Floats:
    """Return the allowed trades (D + 1,) that bring the book's maturities closest to a ``profile`` w.

    They minimise the sum over u of (outstanding after month u - w(u) * volume) ** 2. Today's trades
    change nothing from the longest maturity on, so the profile ends there.
    """
    months = len(profile)
    inherited = outstanding(problem, np.zeros(len(problem.terms)), months)
    runs_on = (problem.terms > np.arange(months)[:, None]).astype(float)
    missing = profile * problem.volume - inherited
    return FeasibleTrades(constraints_for(problem)).least_squares(runs_on, missing)


def outstanding(problem: Problem, trades: Floats, months: int) -> Floats:
    """What the book with today's ``trades`` still holds after each month's maturities, from today's."""
    ladder = np.pad(problem.ladder, (0, months + 1))
    inherited = np.cumsum(ladder[::-1])[::-1][1 : months + 1]
    return np.asarray(inherited + (problem.terms > np.arange(months)[:, None]) @ trades)
