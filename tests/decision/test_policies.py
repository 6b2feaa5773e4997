"""Lots and the cap on the average maturity."""

from dataclasses import replace

import numpy as np
import pytest

from nma.decision.constraints import constraints_for
from nma.decision.tradable import distinct_policies, in_lots
from nma.solver import Row
from tests.decision.test_decision import month
from tests.problems import SEEDS, plain_problem, random_problem, trading_with


def average_years(problem, policies):
    return (problem.ladder @ np.arange(len(problem.ladder)) + policies @ problem.terms) / problem.volume / 12


def with_due(due, **trading):
    return replace(plain_problem(**trading), volume_changes=np.append(due - 875, np.zeros(119)))


@pytest.mark.parametrize(
    ("due", "trading", "carry"),
    [
        (875, {}, (0, 0)),
        (1000, {"limits": 100}, (300, 300)),
        (-50, {}, (-50, -50)),
        (-50, {"window": 2}, (-50, 0)),
        (875, {"lot_size": 50}, (25, 25)),
        (1000, {"limits": 120, "lot_size": 50}, (300, 300)),
        (875, {"lot_size": 1000}, (875, 875)),
    ],
)
def test_the_carry_is_what_cannot_be_placed(due, trading, carry):
    assert constraints_for(with_due(due, **trading)).carry == pytest.approx(carry)


@pytest.mark.parametrize(
    ("due", "trades", "tickets"),
    [
        (875, [130, 219, 0, 0, 301, 0, 200, 25], [150, 200, 0, 0, 300, 0, 200, 25]),
        (875, [-170, 0, 120, 0, 500, 200, 200, 25], [-150, 0, 100, 0, 500, 200, 200, 25]),
        (-170, [-80, -90, 0, 0, 0, 0, 0, 0], [-50, -50, 0, 0, 0, 0, 0, -70]),
    ],
)
def test_rounding_by_hand(due, trades, tickets):
    constraints = constraints_for(with_due(due, lot_size=50, window=3))
    assert in_lots(np.array(trades, dtype=float), constraints, 50).tolist() == tickets


@pytest.mark.parametrize("lot", [7, 40])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_policy_is_in_whole_lots_within_the_limits(seed, lot):
    problem = trading_with(random_problem(seed), lot_size=lot)
    optima, crossed = month(problem)
    trades, carry = crossed.policies[:, :-1], crossed.policies[:, -1]
    least, most = constraints_for(problem).carry
    assert (trades % lot == 0).all()
    assert (np.abs(trades) <= problem.limits).all()
    assert trades.sum(axis=1) + carry == pytest.approx(problem.due)
    assert ((least - 1e-6 <= carry) & (carry <= most + 1e-6)).all()
    assert ((-trades).clip(0).sum(axis=1) <= max(problem.ladder[1 : problem.trading.window].sum(), 0)).all()
    assert (crossed.values["lower"] <= optima["lower"].values[:, None] + 1e-6).all()


@pytest.mark.parametrize("lot", [None, 50])
@pytest.mark.parametrize("window", [1, 2])
def test_every_policy_keeps_the_cap(window, lot):
    free = plain_problem(60, window=window, lot_size=lot)
    capped = trading_with(free, max_average_maturity=1.83)
    assert average_years(free, month(free, branch_months=[12])[1].policies).max() > 1.86
    years = average_years(capped, month(capped, branch_months=[12])[1].policies)
    assert 1.82 < years.max() <= 1.83 + 1e-9


@pytest.mark.parametrize(
    ("lot", "shortest"), [(None, [501, 374, 0, 0, 0, 0, 0, 0]), (50, [500, 350, 0, 0, 0, 0, 0, 25])]
)
def test_a_book_already_past_the_cap_gets_the_shortest_trades(lot, shortest):
    _, crossed = month(plain_problem(max_average_maturity=1, lot_size=lot), branch_months=[12])
    assert crossed.policies == pytest.approx(np.array([shortest]), abs=1e-6)


def test_a_policy_that_rounding_takes_past_the_cap_gives_way_to_one_within_it():
    """Borrowing 290 for 2Y meets the cap, and one lot of 250 does not."""
    problem = with_due(500, maturities=["1Y", "2Y"], limits=1000, lot_size=250, window=3, net_short=True)
    cap = Row("average_maturity", problem.terms, 790 * 12 - 290 * 24)
    constraints = replace(constraints_for(problem), rows=(cap,))
    past, within = [790.0, -290, 0], [1000.0, -500, 0]
    policies, became = distinct_policies(problem, constraints, np.array([past, within]), 2)
    assert (policies.tolist(), became) == ([within], [0, 0])
    # The upper tree's policies never change the lower tree's, which are all that a backtest has.
    # With no policy to give way to, it becomes the nearest lots that keep the cap.
    alone, _ = distinct_policies(problem, constraints, np.array([past]), 1)
    beside, _ = distinct_policies(problem, constraints, np.array([past, within]), 1)
    assert alone.tolist() == beside.tolist() == [within]
