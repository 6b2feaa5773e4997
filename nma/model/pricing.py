"""What a traded unit is worth: the paper's coefficients phi.

Coupons up to the horizon are discounted on today's curve. That keeps the value linear in the rates,
which the bounds need.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from nma.basics.arrays import Floats, Ints
from nma.model.curve import Curve, key_rate_weights
from nma.model.problem import Problem
from nma.settings import Side, TradingSettings
from nma.trees import Tree
from nma.trees.process import drift_path

DIRECTIONS = np.array([1.0, -1.0])[:, None, None]


def half_spreads(trading: TradingSettings, terms: Sequence[int]) -> Floats:
    """Return the distance from mid to bid for each of the ``terms`` (months), in percentage points.

    A term shorter than any traded maturity has the spread of the shortest.
    """
    spreads_bp = np.broadcast_to(trading.spread_bp, len(trading.maturities))
    return np.asarray(np.interp(terms, trading.maturities, spreads_bp)) / 200


def dealt_rates(
    curve: Curve, side: Side, trading: TradingSettings, terms: Sequence[int], amounts: Floats
) -> Floats:
    """Return the rate of each trade in percent: the bid where it lends, the ask where it borrows."""
    lends = (amounts >= 0) == (side == "deposit")
    return curve.rate(terms) + np.where(lends, -1, 1) * half_spreads(trading, terms)


def prices(problem: Problem, tree: Tree, shift: Floats) -> Floats:
    """Return the present value of one unit, (2, N, D + 1): usual then reverse, by node-month and instrument.

    The last instrument is the carry today and the excess later. ``shift`` (H, K) is a scenario's move of
    the key rates by month, in percentage points. With shifts (S, H, K), the prices are (S, 2, N, D + 1).
    """
    nodes, terms = tree.node_months, _terms(problem)
    expected = shift + drift_path(problem.horizon, problem.rate_drift)
    weights = key_rate_weights(problem.key_rates, terms[-1])
    annuity = _annuities(problem)[nodes.month]
    costs = half_spreads(problem.trading, terms[-1].tolist()) * annuity + excess_penalties(problem, tree)
    income = (problem.curve.rate(terms) + expected @ weights).take(nodes.month, axis=-2)
    income += np.einsum("nk,kd->nd", nodes.rates, weights)
    income *= problem.sign * annuity
    both = income[..., None, :, :] * DIRECTIONS
    both -= costs
    return both


def excess_penalties(problem: Problem, tree: Tree) -> Floats:
    """The part of the price that is the penalty, (N, D + 1)."""
    penalties = np.zeros((problem.horizon, len(problem.terms)))
    penalties[1:, -1] = problem.trading.excess_penalty_bp / 100 * _annuities(problem)[1:, -1]
    return penalties[tree.node_months.month]


def level_constant(problem: Problem, tree: Tree) -> float:
    """The value of the covariance of level and volume that the tree's branches leave out.

    The whole volume is always placed, so a parallel surprise changes no decision. It earns on exactly
    the volume that arrives with it. With c the covariance that a stage from month a to b leaves out,

        constant = sum over stages of c * sum over months u of arrived(u) * DF(u + 1) / 1200
        arrived(u) = (u - a + 1) / (b - a), held to 0..1

    and the opposite for a mortgage.
    """
    months = np.arange(problem.horizon)
    coupons = problem.discount(months + 1) / 1200 * problem.trading.accrual
    constant = 0.0
    for (start, end), residual in zip(tree.spans[1:], tree.level_residuals, strict=True):
        arrived = np.clip((months - start + 1) / (end - start), 0, 1)
        constant += residual * float(coupons @ arrived)
    return problem.sign * constant


def _terms(problem: Problem) -> Ints:
    """The term of each instrument by month, (H, D + 1)."""
    terms = np.tile(problem.terms, (problem.horizon, 1))
    terms[1:, -1] = problem.terms[0]
    return terms


@lru_cache(maxsize=1)  # One decision asks several times, about the same object.
def _annuities(problem: Problem) -> Floats:
    """The value of one percent a year on a unit traded in each month, (H, D + 1)."""
    months = np.arange(problem.horizon)
    accrued = np.append(0, np.cumsum(problem.discount(months + 1))) / 1200 * problem.trading.accrual
    ends = np.minimum(months[:, None] + _terms(problem), problem.horizon).astype(int)
    return accrued[ends] - accrued[months, None]
