"""A backtest's short cuts lead to the trades of the full month."""

from dataclasses import replace

import numpy as np
import pytest

from nma.decision import SolvedTrees, TradesOnly, cross_evaluate, solve_scenarios
from nma.decision.cross_evaluation import least_regret
from nma.decision.optima import deciding_months, fixed_today, policy_losses, priced_program
from nma.decision.race import race
from nma.decision.sizes import starting_tree
from nma.model import stress_scenarios
from nma.solver.components import split
from tests.problems import (
    POOL,
    plain_problem,
    random_problem,
    random_tree,
    recommend,
    small_model,
    trading_with,
)


@pytest.mark.parametrize("rule", ["worst_regret", "mean_regret"])
def test_the_race_has_the_winner_of_the_whole_table_in_fewer_solves(rule):
    rng, asked = np.random.default_rng(0), []
    for _ in range(300):
        table = rng.integers(0, 4, (11, 5)) * rng.integers(1, 4, 5) + rng.uniform(-0.01, 0.01, (11, 5))

        def solve_losses(wanted, table=table):
            asked.append(wanted.sum())
            return np.where(wanted, table, np.nan)

        floors = table - rng.uniform(0, 3, table.shape)
        ceilings = (table + rng.uniform(0, 1, table.shape) * rng.choice([0.001, 1, np.inf])).T.__getitem__
        winner, _ = race(solve_losses, floors, ceilings, np.zeros(table.shape, dtype=bool), rule, 0.05)
        assert winner == least_regret(np.where(table > 0.05, table, 0), rule, 0.05)
    assert sum(asked) < 300 * 55


def test_a_ceiling_by_which_the_leader_beats_the_optimum_reaches_the_check_of_the_losses():
    floors, unknown = np.array([[1.0, 5.0]]), np.zeros((1, 2), dtype=bool)
    _, losses = race(None, floors, lambda policy: np.array([-9.0]), unknown, "worst_regret", 0.05)
    assert losses.tolist() == [[-9, 5]]


@pytest.mark.parametrize("seed", range(8))
def test_the_deciding_months_hold_the_deciding_component(seed):
    problem = trading_with(
        random_problem(seed, horizon=30), maturities=["4M", "8M", "1Y"], limits=90, spread_bp=3
    )
    tree, scenarios = random_tree(problem, seed), stress_scenarios(problem.covariance)
    thinned = deciding_months(problem, tree)
    assert set(thinned.node_months.month) == set(range(0, 30, 4))
    parts = []
    for each in (tree, thinned):
        program, objectives = priced_program(problem, each, scenarios)
        (part,) = split(program, deciding_only=True)
        parts.append((part.matrix.toarray(), part.row_lower, part.upper, objectives[:, part.columns]))
    for whole, thin in zip(*parts, strict=True):
        np.testing.assert_allclose(whole, thin, rtol=1e-13)


@pytest.mark.parametrize("seed", range(0, 24, 2))
def test_any_basis_to_start_from_gives_the_trades_of_the_full_month(seed):
    """That of a like month, one of another size, and one that is singular here."""
    problem = random_problem(seed)
    trees, scenarios = {"lower": random_tree(problem, seed)}, stress_scenarios(problem.covariance)
    optima = solve_scenarios(problem, trees, scenarios, POOL)
    full = cross_evaluate(SolvedTrees(problem, trees, scenarios, optima), "worst_regret", POOL).trades

    last_month = TradesOnly()
    before = replace(problem, ladder=problem.ladder * 1.1, rate_drift=problem.rate_drift + 0.02)
    recommend(before, trees["lower"], scenarios, "worst_regret", POOL, warm=last_month)
    optimum = last_month.last["lower"]
    shorter, shuffled = (
        TradesOnly({"lower": replace(optimum, bases=tuple(map(change, optimum.bases)))})
        for change in (lambda basis: basis[1:], np.random.default_rng(seed).permutation)
    )
    for warm in (last_month, shorter, shuffled):
        trades = recommend(problem, trees["lower"], scenarios, "worst_regret", POOL, warm=warm)
        assert trades == pytest.approx(full, abs=1e-7)


def losses_and_bounds(problem, tree):
    trees, scenarios = {"lower": tree}, stress_scenarios(problem.covariance)
    optima = solve_scenarios(problem, trees, scenarios, POOL, deciding_only=True)
    policies, fixed = (
        optima["lower"].trades,
        fixed_today(SolvedTrees(problem, trees, scenarios, optima), "lower"),
    )
    losses = policy_losses(SolvedTrees(problem, trees, scenarios, optima), policies, POOL)["lower"]
    return fixed.least_losses(policies), losses, np.transpose([*map(fixed.most_losses, policies)])


@pytest.mark.parametrize("seed", range(1, 24, 2))
def test_no_policy_loses_less_than_its_floor(seed):
    problem = random_problem(seed)
    floors, losses, _ = losses_and_bounds(problem, random_tree(problem, seed))
    assert (floors <= losses + 1e-9).all()
    assert (floors >= -1e-6).all()


TRADING = [
    {},
    {"max_average_maturity": 2.2},
    {"limits": [900, 0, 300, 300, 300, 100, 100]},
    {"maturities": ["6M", "1Y", "5Y"], "limits": 400, "spread_bp": 4},
    {"maturities": ["1M", "3M", "2Y"], "limits": 700, "spread_bp": 2},
]


@pytest.mark.parametrize("seed", range(10))
def test_a_policy_s_loss_lies_between_its_floor_and_its_ceiling(seed):
    """With outflows and thin months in the ladder, so that the excess is needed in both directions."""
    rng = np.random.default_rng(seed)
    problem = replace(
        plain_problem(60, **TRADING[seed % len(TRADING)]),
        ladder=np.append(900, rng.uniform(0, 1000, 59)),
        volume_changes=np.append(0, rng.normal(0, 200, 59)),
    )
    tree = starting_tree(problem, small_model(problem, branch_months=(7, 19, 31)), "lower")
    floors, losses, ceilings = losses_and_bounds(problem, tree)
    assert (floors <= losses + 1e-7).all()
    assert (losses <= ceilings + 1e-7).all()
    assert np.isfinite(ceilings).all()
    assert np.diag(ceilings) == pytest.approx(0, abs=1e-7)
