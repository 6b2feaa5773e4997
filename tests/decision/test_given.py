"""Pricing trades that come from outside, and naming the limits that they break."""

from dataclasses import replace

import numpy as np
import pytest

from nma.decision import Breach, SolvedTrees, breaches, cross_evaluate, price_trades, solve_scenarios
from nma.decision.given import booked_values
from nma.model import Curve
from tests.decision.test_steering import solved
from tests.problems import POOL, plain_problem, random_problem, trading_with


def by_term(problem, policy):
    return dict(zip(problem.trading.maturities, policy[:-1], strict=True))


@pytest.mark.parametrize("seed", range(12))
def test_a_policy_has_its_own_regrets_whether_it_is_fixed_or_put_in_the_book(seed):
    problem = random_problem(seed)
    month = _, trees, scenarios, _ = solved(replace(problem, ladder=np.abs(problem.ladder)))
    problem, crossed = month[0], cross_evaluate(SolvedTrees(*month), "worst_regret", POOL)
    amounts = by_term(problem, crossed.trades)
    (priced,) = price_trades(SolvedTrees(*month), [amounts], POOL)
    booked = booked_values(
        SolvedTrees(problem, trees, scenarios, {}), amounts | {1: amounts.get(1, 0) + priced.carry}, POOL
    )
    assert not priced.breaches
    assert priced.carry == pytest.approx(crossed.trades[-1], abs=1e-6)
    for bound in trees:
        assert priced.regrets[bound] == pytest.approx(
            crossed.regrets[bound][:, crossed.recommended], abs=1e-5
        )
        if problem.trading.window == 1:
            assert booked[bound] == pytest.approx(crossed.values[bound][:, crossed.recommended], abs=1e-6)


def test_any_maturity_and_any_size_by_hand():
    """Over a horizon of one month, a trade is worth its first coupon. The best is 500 at 1Y and 375 at 2Y."""
    problem = plain_problem(1, maturities=["1Y", "2Y"], limits=500, spread_bp=10)
    month = solved(replace(problem, curve=Curve.of({1: 1.0, 12: 3.0, 24: 2.0, 360: 5.0})), branch_months=())
    coupon, best = 1.01 ** (-1 / 12) / 1200, 500 * 2.95 + 375 * 1.95
    given = {
        875 * 2.95: ({12: 875}, 0, ["the 1Y limit"]),
        875 * 4.95: ({360: 875}, 0, ["the list of maturities, which lacks 30Y"]),
        400 * 2.95 + 475 * 0.95: ({12: 400}, 475, []),
        875 * 0.95: ({1: 875}, 875, []),
        500 * 2.95 - 100 * 2.05 + 475 * 0.95: ({12: 500, 24: -100}, 475, ["the limit on reverse trades"]),
        500 * 2.95 + 500 * 1.95 - 125 * 1.05: ({12: 500, 24: 500}, -125, []),
    }
    priced = price_trades(SolvedTrees(*month), [amounts for amounts, _, _ in given.values()], POOL)
    for each, (interest, (_, carry, broken)) in zip(priced, given.items(), strict=True):
        assert each.regrets["lower"] == pytest.approx((best - interest) * coupon)
        assert each.regrets["upper"] == pytest.approx((best - interest) * coupon)
        assert (each.carry, [breach.text for breach in each.breaches]) == (carry, broken)


def test_breaches_by_hand():
    problem = trading_with(plain_problem(), limits=500, window=2, max_average_maturity=1.5)
    found = breaches(problem.trading, problem.ladder, problem.volume, {12: 1775, 36: -300, 48: -600})
    # The book is 15,000 in 2Y tranches and as much in 5Y, with 11.5 and 29.5 months to run.
    life = (15000 * (11.5 + 29.5) + 1775 * 12 - 300 * 36 - 600 * 48) / 30000 / 12
    assert found == (
        Breach("limit", 12, 1775, 500),
        Breach("limit", 48, 600, 500),
        Breach("window", None, 900, 875),
        Breach("net short", 36, 300, 250),
        Breach("net short", 48, 600, 250),
        Breach("cap", None, pytest.approx(life), 1.5),
    )


@pytest.mark.parametrize("seed", range(8))
def test_any_trades_can_be_priced_with_volumes_by_scenario(seed):
    """Past a limit or the cap, the two ways of pricing agree. No trades are too wild for the second."""
    rng, problem = np.random.default_rng(seed), random_problem(seed)
    problem = trading_with(problem, window=(1, 3)[seed % 2], max_average_maturity=0.3)
    _, trees, scenarios, _ = solved(problem)
    own = 1 + np.outer(rng.uniform(-0.02, 0.02, len(scenarios.names)), np.arange(problem.horizon))
    scenarios = replace(scenarios, volumes=own)
    optima = solve_scenarios(problem, trees, scenarios, POOL)
    longest = {problem.trading.maturities[-1]: problem.due}
    wild = {term: rng.uniform(-0.3, 0.3) * problem.volume for term in (*problem.trading.maturities, 17)}
    for priced in price_trades(SolvedTrees(problem, trees, scenarios, optima), [longest, wild], POOL):
        assert sum(priced.amounts.values()) + priced.carry == pytest.approx(problem.due)
        assert np.isfinite(priced.regrets["lower"]).all()
        if problem.trading.window == 1 and not priced.carry:
            booked = booked_values(SolvedTrees(problem, trees, scenarios, {}), priced.amounts, POOL)
            assert priced.regrets["lower"] == pytest.approx(
                optima["lower"].values - booked["lower"], abs=1e-4
            )
