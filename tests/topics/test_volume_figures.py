"""The figures that come from the volume alone: the cover of outflows, a run-off and the core share."""

import numpy as np
import pytest
from pytest import approx

from nma.basics.months import parse_month
from nma.book import Book
from nma.topics.clients import stable_share
from nma.topics.liquidity import cumulative_liquidity, run_off

TODAY = parse_month("2025-06")


def test_the_cover_adds_up_and_a_shortfall_counts_once_it_has_come():
    matures = TODAY.ordinal + np.array([*range(1, 13), 60])
    book = Book(matures - 60, matures, np.array([10.0] * 12 + [880]), np.ones(13))
    months = np.arange(13)
    steady, exact = 1000 - 5 * months, 1000 - 10 * months
    passing, late = np.where(months == 3, 969, 1000), np.where(months >= 10, 850, 1000)
    found = cumulative_liquidity(book, TODAY, np.transpose([steady, exact, passing, late]))
    assert found.maturing == approx(10 * months[1:])
    assert found.shortfall_chance.tolist() == [0] * 2 + [0.25] * 7 + [0.5] * 3
    assert found.expected_outflow[-1] == approx((60 + 120 + 0 + 150) / 4)
    assert 120 < found.severe_outflow[-1] < 150


@pytest.mark.parametrize(
    ("changes", "noise", "expected"),
    [
        ([-0.5] * 6, 0.3, (6, 6)),
        ([0.2, -1, -1, 0.1, -0.5, -0.5], 0.3, (6, 4)),
        ([2, 2, 2, -1, -1, -1], 0.3, (3, 3)),
        ([-0.5] * 6, 1.0, None),  # within this account's noise
        ([-0.3] * 6, 0.0, None),  # too slow
        ([0.1] * 5 + [-8], 0.3, None),  # one bad month
        ([-2, -2, -2, -0.1, 0.5, 0.5], 0.3, None),  # over
    ],
)
def test_a_run_off_is_a_steady_fall_that_noise_does_not_explain(changes, noise, expected):
    earlier = noise * np.random.default_rng(0).standard_normal(100)
    earlier[50] = 30  # a reclassification that nobody listed
    found = run_off(500 * np.exp(np.cumsum([*earlier, *changes]) / 100))
    assert (found and (found.months, found.falls)) == expected
    assert not found or found.share == approx(1 - np.exp(sum(changes[-found.months :]) / 100))


def test_a_season_is_no_run_off_but_a_fall_on_top_of_it_is():
    year = np.array([0.1, 0, 0.1, 0, -0.1, 3.5, -1, -1, -1, -0.1, -0.2, -0.3])
    seasons = np.tile(year, 5)
    assert run_off(np.exp(seasons[-24:].cumsum() / 100))  # one earlier year is too few to tell
    assert run_off(np.exp(seasons.cumsum() / 100)) is None
    seasons[-6:] -= 0.5
    assert run_off(np.exp(seasons.cumsum() / 100)).falls == 6


def test_the_core_share_outlasts_the_deepest_fall_of_ten_years():
    volumes = np.array([500, 100, *np.linspace(100, 200, 116), np.nan, 160, 250, 240])
    assert stable_share(volumes) == approx((0.8, 120))
    assert stable_share(np.array([np.nan, 100, 110])) == (1, 1)
