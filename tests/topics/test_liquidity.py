import numpy as np
import pytest

from nma.basics.months import parse_month
from nma.book import Book
from nma.model import Estimates
from nma.topics.liquidity import liquidity

TODAY = parse_month("2025-06")


def outlook(maturing, deviation, drift=0.0):
    """A book of 1,000, of which the rest matures in five years."""
    amounts = np.array([*maturing, 1000 - sum(maturing)], dtype=float)
    matures = TODAY.ordinal + np.array([*range(1, len(amounts)), 60])
    book = Book(np.full(len(amounts), TODAY.ordinal), matures, amounts, np.ones(len(amounts)))
    drifts = np.zeros(12) + drift
    estimates = Estimates(
        (12,), np.diag([1, deviation**2]), np.zeros(1), drifts, TODAY - 59, TODAY, 60, np.eye(1)
    )
    return liquidity(book, TODAY, estimates)


def test_the_chances_and_sizes_match_a_simulation():
    maturing = [30, 5, 20, 25, 40, 15, 30, 30, 30, 30, 30, 30]
    found = outlook(maturing, deviation=0.01, drift=-0.002)
    outflows = np.random.default_rng(1).normal(2, 10, (400_000, 12))
    assert found.maturing.tolist() == maturing
    assert found.shortfall_chance == pytest.approx((outflows > maturing).mean(axis=0), abs=0.003)
    assert found.any_shortfall_chance == pytest.approx((outflows > maturing).any(axis=1).mean(), abs=0.003)
    assert found.expected_shortfall == pytest.approx((outflows - maturing).clip(0).mean(axis=0), abs=0.03)
    assert found.severe_outflow == pytest.approx(np.quantile(outflows, 0.95, axis=0), abs=0.15)


def test_a_seasonal_outflow_falls_in_its_calendar_month():
    december = np.where(np.arange(12) == 11, -0.05, 0)
    found = outlook([20] * 12, deviation=0.001, drift=december)
    assert found.expected_outflow.tolist() == [0] * 5 + [50] + [0] * 6
    assert found.shortfall_chance.round(6).tolist() == [0] * 5 + [1] + [0] * 6


def test_a_constant_volume_falls_short_only_where_borrowed_money_is_due():
    found = outlook([-10, 0, 10], deviation=0)
    assert found.shortfall_chance.tolist() == [1] + [0] * 11
    assert found.expected_shortfall == pytest.approx([10] + [0] * 11, abs=1e-6)
