from dataclasses import replace

import numpy as np
import pytest

from nma.model import Curve
from nma.model.pricing import dealt_rates, prices
from nma.trees import Tree
from tests.problems import plain_problem

PROBLEM = replace(
    plain_problem(4, maturities=["2M", "6M"], limits=100, spread_bp=[10, 20]),
    key_rates=(1, 5),
    curve=Curve.of({1: 1.0, 3: 3.0}),
    rate_drift=np.zeros(2),
)
DF = {1: 1.01 ** (-1 / 12), 2: 1.02 ** (-2 / 12), 3: 1.03 ** (-3 / 12), 4: 1.03 ** (-4 / 12)}


def test_the_curve_is_linear_between_quotes_flat_beyond_and_never_floored():
    curve = Curve.of({36: 0.5, 12: -0.7, 24: np.nan})
    assert curve.rate([1, 24, 600]) == pytest.approx([-0.7, -0.1, 0.5])
    assert curve.discount(12) == pytest.approx(1 / 0.993)


def test_prices_by_hand():
    shift = np.outer([0, 1, 1, 1], [0.4, 0.8])
    usual, reverse = prices(PROBLEM, Tree(4, 2, (), ()), shift) * 1200
    assert usual[0] == pytest.approx([1.95 * (DF[1] + DF[2]), 2.9 * sum(DF.values()), 0.95 * DF[1]])
    # In month 2 the horizon cuts the 6M trade short, and the excess pays 10 points.
    assert usual[2] == pytest.approx(np.array([2.45, 3.7, 2.45 - 10]) * (DF[3] + DF[4]))
    assert reverse[2] == pytest.approx(-np.array([2.55, 3.9, 2.55 + 10]) * (DF[3] + DF[4]))


def test_a_mortgage_account_borrows_where_a_deposit_account_lends():
    tree, shift = Tree(4, 2, (), ()), np.zeros((4, 2))
    assert prices(replace(PROBLEM, side="mortgage"), tree, shift) == pytest.approx(
        prices(PROBLEM, tree, shift)[::-1]
    )


@pytest.mark.parametrize(("side", "rates"), [("deposit", [1.95, 3.1, 0.95]), ("mortgage", [2.05, 2.9, 1.05])])
def test_lending_gets_the_bid_and_borrowing_pays_the_ask(side, rates):
    dealt = dealt_rates(PROBLEM.curve, side, PROBLEM.trading, [2, 6, 1], np.array([5.0, -5, 5]))
    assert dealt == pytest.approx(rates)
