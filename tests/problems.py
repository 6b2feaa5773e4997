"""Synthetic problems for the tests of the method: a plain one, and a seeded variety."""

from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np

from nma.decision import SolvedTrees, TradesOnly
from nma.model import Curve, Problem
from nma.settings import ModelSettings, TradingSettings
from nma.trees import Branching, Tree

SEEDS = range(24)
"""Between them, both sides meet 1 to 4 key rates and every kind of window and net-short setting."""


class InLine(Executor):
    """Runs each job at once, in the caller's thread."""

    def submit(self, function, /, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


POOL = InLine()


def trading_with(problem, **changes):
    settings = problem.trading.model_dump(mode="json", exclude_none=True) | changes
    return replace(problem, trading=TradingSettings.model_validate(settings))


def plain_problem(horizon=120, **trading):
    """A volume of 30,000 in 2Y and 5Y tranches, on a gently rising curve."""
    deviations = np.array([0.22, 0.19, 0.16, 300])
    correlation = np.array(
        [[1, 0.8, 0.65, -0.3], [0.8, 1, 0.94, -0.2], [0.65, 0.94, 1, -0.15], [-0.3, -0.2, -0.15, 1]]
    )
    return Problem(
        side="deposit",
        trading=TradingSettings(**trading),
        key_rates=(12, 60, 120),
        curve=Curve.of({12: 2.0, 24: 2.1, 60: 2.25, 120: 2.4}),
        ladder=np.repeat([875.0, 250.0], [24, 36]),
        volume_changes=np.zeros(horizon),
        rate_drift=np.zeros(3),
        covariance=correlation * np.outer(deviations, deviations),
    )


def random_problem(seed, horizon=10):
    """Some have negative rates, a singular covariance, an inherited short position, or a carry."""
    rng = np.random.default_rng(seed)
    keys = ((6,), (2, 12), (1, 4, 12), (1, 3, 6, 12))[seed // 2 % 4]
    window, net_short = ((1, bool(seed % 3)), (2 + seed % 3, False), (2 + seed % 4, True))[seed // 8 % 3]
    maturities = ((1, 2, 3, 6), (2, 4, 12), (4, 8, 12), (3, 5, 7, 11))[rng.integers(4)]
    trading = TradingSettings(
        maturities=[f"{months}M" for months in maturities],
        limits=rng.uniform(20, 120, len(maturities)).round(1).tolist(),
        spread_bp=(rng.uniform(0, 20, len(maturities)) * (seed % 5 > 0)).tolist(),
        window=window,
        net_short=net_short,
        excess_penalty_bp=float(rng.choice([100, 1000])),
    )
    ladder = rng.uniform(30, 160, rng.integers(6, 16))
    ladder[rng.integers(1, 6)] *= rng.choice([1, -0.7])
    return Problem(
        side=("deposit", "mortgage")[seed % 2],
        trading=trading,
        key_rates=keys,
        curve=Curve.of(dict(zip((1, 3, 6, 12), rng.choice([-0.6, 3]) + rng.normal(0, 0.15, 4), strict=True))),
        ladder=ladder,
        volume_changes=np.append(rng.choice([-190, 0, 25, 300]), rng.normal(0, 8, horizon - 1)),
        rate_drift=rng.normal(0, 0.01, len(keys)) * (seed % 3 == 0),
        covariance=random_covariance(seed, len(keys)),
    )


def random_covariance(seed, keys):
    loadings = np.random.default_rng(seed).normal(0, 0.12, (keys + 1, keys + 1))
    loadings[:, 0] += 0.15
    loadings[-1] *= 150
    match seed % 7:
        case 1:  # a pegged rate
            loadings[0] = 0
        case 2:  # a constant volume
            loadings[-1] = 0
        case 3:  # one factor drives everything
            loadings[:, 1:] = 0
        case 4:  # the curve only moves in parallel
            loadings[:-1] = loadings[0]
    return loadings @ loadings.T


def random_tree(problem, seed):
    """Two stages, in which every node branches in its own way."""
    rng, keys = np.random.default_rng(seed), len(problem.key_rates)

    def branching():
        count = rng.integers(2, 4)
        return Branching(
            rng.dirichlet(np.full(count, 3)), rng.normal(0, 0.5, (count, keys)), rng.normal(0, 250, count)
        )

    first = branching()
    months = (int(rng.integers(1, 4)), int(rng.integers(4, 8)))
    return Tree(problem.horizon, keys, months, ((first,), tuple(branching() for _ in range(len(first)))))


def model_for(problem, **settings):
    keys = [f"{months}M" for months in problem.key_rates]
    return ModelSettings(
        **{"key_rates": keys, "horizon": problem.horizon, "branch_months": (2, 5)} | settings
    )


def small_model(problem, **settings):
    sizes = {"rate_vertices": 4, "rate_cells": 2, "volume_vertices": 2}
    return model_for(problem, **sizes | settings)


def recommend(problem, lower, scenarios, rule, pool, hedge=None, warm=None):
    """The trades as a backtest finds them on this lower tree."""
    steps, trees = warm or TradesOnly(), {"lower": lower}
    optima = steps.solve(problem, trees, scenarios, pool)
    return steps.cross_evaluate(SolvedTrees(problem, trees, scenarios, optima), rule, pool, hedge).trades
