"""A backtest's short cuts lead to the trades of the full month."""

from dataclasses import replace

import numpy as np
import pytest

from nma.decision import TradesOnly, cross_evaluate, solve_scenarios
from nma.decision.cross_evaluation import least_regret
from nma.decision.optima import deciding_months, policy_losses, priced_program
from nma.decision.optimiser import race
from nma.model import stress_scenarios
from nma.solver.components import split
from tests.problems import POOL, random_problem, random_tree, recommend, trading_with


@pytest.mark.parametrize("rule", ["worst_regret", "mean_regret"])
def test_the_race_has_the_winner_of_the_whole_table_in_fewer_solves(rule):
    rng, asked = np.random.default_rng(0), []
    for _ in range(300):
        table = rng.integers(0, 4, (11, 5)) * rng.integers(1, 4, 5) + rng.uniform(-0.01, 0.01, (11, 5))

        def solve_losses(wanted, table=table):
            asked.append(wanted.sum())
            return np.where(wanted, table, np.nan)

        floors = table - rng.uniform(0, 3, table.shape)
        winner, _ = race(solve_losses, floors, np.zeros(table.shape, dtype=bool), rule, 0.05)
        assert winner == least_regret(np.where(table > 0.05, table, 0), rule, 0.05)
    assert sum(asked) < 300 * 55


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
    full = cross_evaluate(problem, trees, scenarios, optima, "worst_regret", POOL).trades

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


@pytest.mark.parametrize("seed", range(1, 24, 2))
def test_no_policy_loses_less_than_its_floor(seed):
    problem = random_problem(seed)
    trees, scenarios = {"lower": random_tree(problem, seed)}, stress_scenarios(problem.covariance)
    optima = solve_scenarios(problem, trees, scenarios, POOL)
    policies = optima["lower"].trades
    losses = policy_losses(problem, trees, scenarios, optima, policies, POOL)["lower"]
    floors = optima["lower"].least_losses(policies)
    assert (floors <= losses + 1e-9).all()
    assert (floors >= -1e-6).all()
