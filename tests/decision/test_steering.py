"""The blend, the hedge, and lots that keep every later month feasible."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from nma.decision import (
    Hedge,
    SolvedTrees,
    breaches,
    build_bracket,
    cross_evaluate,
    hedge_trades,
    solve_scenarios,
)
from nma.decision.constraints import FeasibleTrades, constraints_for
from nma.decision.optima import policy_losses, value_tolerance
from nma.decision.steering import blend, outstanding
from nma.decision.tradable import nearest_feasible_lots
from nma.errors import SolverError
from nma.model import Curve, stress_scenarios
from tests.problems import POOL, SEEDS, plain_problem, random_problem, recommend, small_model, trading_with

HALF = Hedge(0.5, response=0.6, speed=0.2)


def solved(problem, **model):
    scenarios = stress_scenarios(problem.covariance)
    trees = build_bracket(problem, small_model(problem, **model), POOL).trees
    return problem, trees, scenarios, solve_scenarios(problem, trees, scenarios, POOL)


def broken(problem, trades):
    amounts = dict(zip(problem.trading.maturities, trades[:-1], strict=True))
    return {breach.kind for breach in breaches(problem.trading, problem.ladder, problem.volume, amounts)}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_blend_is_never_worse_than_the_best_policy_and_a_hedge_of_zero_changes_nothing(seed):
    month = problem, *_ = solved(random_problem(seed))
    single = cross_evaluate(SolvedTrees(*month), "worst_regret", POOL)
    unhedged = cross_evaluate(SolvedTrees(*month), "worst_regret", POOL, replace(HALF, share=0))
    assert np.array_equal(unhedged.policies, single.policies)
    assert unhedged.recommended == single.recommended

    # The mixture itself, not the choice between it and the single policies.
    own = max(single.optimal["lower"]) + 1
    mixture = blend(problem, single.policies[:own], single.regrets["lower"][:, :own])
    worst = policy_losses(SolvedTrees(*month), mixture[None, :], POOL)["lower"].max()
    assert worst <= single.regrets["lower"][:, single.recommended].max() + 2 * value_tolerance(problem)
    assert not broken(problem, mixture)


def test_a_blend_by_hand():
    """Regrets of 0 or 6, and of 3 or 0, meet at a third of the first policy."""
    problem, policies = plain_problem(), np.zeros((3, 8))
    policies[[0, 1, 2], [0, 4, 1]] = 450
    mixture = blend(problem, policies, np.array([[0, 3, 2.5], [6, 0, 2.5]]))
    assert mixture == pytest.approx([150, 0, 0, 0, 300, 0, 0, 0], abs=0.01)


def test_blend_and_hedge_are_policies_on_both_trees():
    month = problem, *_ = solved(plain_problem(60), branch_months=[12])
    crossed = cross_evaluate(SolvedTrees(*month), "blend", POOL, HALF)
    assert crossed.origins[-2:] == ("blend", "hedge")
    assert (crossed.unhedged, crossed.recommended) == (len(crossed.policies) - 2, len(crossed.policies) - 1)
    worst = crossed.regrets["lower"].max(axis=0)
    assert worst[crossed.unhedged] < 0.95 * worst[: max(crossed.optimal["lower"]) + 1].min()
    assert crossed.trades == pytest.approx((crossed.policies[-2] + hedge_trades(problem, HALF)) / 2)
    alone = policy_losses(SolvedTrees(*month), crossed.policies[-2:], POOL)
    for bound in ("lower", "upper"):
        assert crossed.regrets[bound][:, -2:] == pytest.approx(alone[bound], abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_steered_trades_keep_every_limit_and_are_the_same_in_a_backtest(seed):
    problem = trading_with(random_problem(seed), lot_size=(None, 7, 40)[seed % 3])
    if seed % 4 > 1:
        life = (problem.ladder @ np.arange(len(problem.ladder)) + 5 * problem.due) / problem.volume / 12
        problem = trading_with(problem, max_average_maturity=life)
    month = _, trees, scenarios, _ = solved(problem)
    hedge = replace(HALF, share=(0.3, 1)[seed % 2])
    crossed = cross_evaluate(SolvedTrees(*month), "blend", POOL, hedge)

    assert crossed.trades.sum() == pytest.approx(problem.due)
    for index in (crossed.unhedged, crossed.recommended):
        # Only a cap that no scenario's policy can meet may be broken.
        assert broken(problem, crossed.policies[index]) <= broken(problem, crossed.policies[0]) <= {"cap"}
    if lot := problem.trading.lot_size:
        assert (crossed.trades[:-1] % lot == 0).all()
    backtested = recommend(problem, trees["lower"], scenarios, "blend", POOL, hedge)
    assert backtested == pytest.approx(crossed.trades, abs=1e-9)


@pytest.mark.parametrize("cap", [None, 1.86])
@pytest.mark.parametrize(("response", "speed"), [(0.4, 0.1), (1, 0.05), (0.9, 0.02), (1, 0.035)])
def test_the_hedge_s_trades_are_those_of_a_general_optimiser(response, speed, cap):
    problem, hedge = plain_problem(max_average_maturity=cap), Hedge(1, response, speed)
    matures = np.append(np.arange(1, len(problem.ladder)), problem.trading.maturities)

    def misfit(shares):
        amounts = np.append(problem.ladder[1:], shares * problem.due)
        held = np.array([amounts[matures > month].sum() for month in range(120)]) / problem.volume
        return np.sum((held - 1 + response * (1 - (1 - speed) ** np.arange(120))) ** 2)

    def room(shares):
        return (
            12 * (cap or 99) - np.append(problem.ladder[1:], shares * problem.due) @ matures / problem.volume
        )

    rows = [{"type": "eq", "fun": lambda shares: shares.sum() - 1}, {"type": "ineq", "fun": room}]
    bounds = [(0, limit / problem.due) for limit in problem.limits]
    best = minimize(misfit, np.full(7, 1 / 7), bounds=bounds, constraints=rows, method="SLSQP", tol=1e-14)
    trades = hedge_trades(problem, hedge)
    assert misfit(trades[:-1] / problem.due) <= best.fun + 1e-9
    assert trades[:-1] == pytest.approx(best.x * problem.due, abs=0.5)


def test_a_book_that_lacks_one_trade_for_the_profile_gets_that_trade():
    hedge, problem = Hedge(1, response=0.7, speed=0.03), plain_problem(limits=20000)
    ladder = np.append(0, -np.diff(30000 * np.append(hedge.profile(120), 0)))
    wanted = np.array([100.0, 0, 50, 0, 0, 20, 400, 0])
    ladder[problem.terms] -= wanted
    ladder[0] = wanted.sum()
    problem = replace(problem, ladder=ladder)
    assert hedge_trades(problem, hedge) == pytest.approx(wanted, abs=1e-6)
    assert outstanding(problem, wanted, 120) == pytest.approx(30000 * hedge.profile(120))


def short_against_long():
    """Borrowing for 5M is covered in the later windows only by what is invested for 4M and 6M."""
    problem = plain_problem(
        8, maturities=["4M", "5M", "6M"], limits=100, window=3, net_short=True, lot_size=30
    )
    return replace(problem, ladder=np.array([60, 200, 0, 0, 0, 0, 0, 0, 0, 0, 500.0]))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_nearest_feasible_lots_are_those_of_a_full_search(seed):
    problem = short_against_long()
    constraints = replace(constraints_for(problem), limits=np.full(3, 5.0))
    feasible, rng = FeasibleTrades(constraints), np.random.default_rng(seed)
    wanted = rng.uniform(-60, 90, 2)
    wanted = np.array([wanted[0], 60 - wanted.sum(), wanted[1], 0])
    tickets = [30.0 * np.array([a, 2 - a - b, b, 0]) for a, b in product(range(-3, 4), repeat=2)]
    nearest_first = sorted(tickets, key=lambda trades: np.abs(trades - wanted).sum())
    searched = next(trades for trades in nearest_first if feasible.allows(trades))
    found = nearest_feasible_lots(wanted, constraints, 30)
    assert feasible.allows(found)
    assert np.abs(found - wanted).sum() == pytest.approx(np.abs(searched - wanted).sum())


def test_a_month_is_decided_where_plain_rounding_would_leave_a_later_one_infeasible():
    ladder, curve = np.array([30, 0, 200, 0, 10, 0, 10, 0, 0, 0, 500.0]), Curve.of({4: 4.0, 5: 0.0, 6: 6.0})
    problem = trading_with(replace(short_against_long(), ladder=ladder, curve=curve), limits=[70, 120, 140])
    month = *_, optima = solved(problem, branch_months=[])
    assert optima["lower"].trades[5] == pytest.approx([40, -120, 110, 0])
    with pytest.raises(SolverError):
        policy_losses(SolvedTrees(*month), np.array([[30.0, -120, 120, 0]]), POOL)
    assert cross_evaluate(SolvedTrees(*month), "worst_regret", POOL).trades.tolist() == [60, -120, 90, 0]
