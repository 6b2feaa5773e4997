from math import exp, log, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nma.basics.months import parse_month
from nma.book import Book
from nma.book.valuation import (
    BUCKETS,
    MIDPOINT_YEARS,
    SHOCKS,
    economic_value,
    longest_years,
    repricing_profile,
    shifts_bp,
)
from nma.errors import InputError
from nma.model import Curve
from nma.settings import RiskSettings, load_settings
from nma.topics.rate_risk import income_change
from tests.accounts import small_account

TODAY = parse_month("2025-06")


def flat(rate):
    return Curve.of({12: rate})


def book_of(*tranches):
    """Each is the months to maturity, the amount and the rate, traded today."""
    months, amount, rate = np.array(tranches, dtype=float).T
    return Book(np.full(len(months), TODAY.ordinal), TODAY.ordinal + months.astype(int), amount, rate)


def shift(shock, years, rate=2.0, **settings):
    return shifts_bp(shock, flat(rate), np.array([years]), RiskSettings(**settings))[0]


def test_the_shocks_of_basel_2026_in_chf_at_three_and_a_half_years():
    found = {shock: shift(shock, 3.5, regime="basel-2026", currency="CHF") for shock in SHOCKS}
    assert found == pytest.approx(
        {
            "parallel up": 175,
            "parallel down": -175,
            "steepener": 37.2,
            "flattener": 13.4,
            "short up": 104.2,
            "short down": -104.2,
        },
        abs=0.05,
    )


@pytest.mark.parametrize(
    ("settings", "parallel", "short", "long"),
    [
        ({"regime": "basel-2016"}, 100, 150, 100),
        ({"regime": "basel-2016", "currency": "USD"}, 200, 300, 150),
        ({"regime": "eu-2024", "currency": "EUR"}, 200, 250, 100),
        ({"currency": "EUR"}, 225, 350, 200),
        ({"currency": "USD"}, 200, 300, 225),
        ({"regime": "finma-2019"}, 150, 150, 100),
        ({"currency": "GBP", "shocks_bp": {"parallel": 1, "short": 2, "long": 3}}, 1, 2, 3),
    ],
)
def test_each_regime_has_its_sizes(settings, parallel, short, long):
    assert shift("parallel up", 7, **settings) == parallel
    assert shift("short up", 0, **settings) == short
    assert shift("steepener", 1000, **settings) == pytest.approx(0.9 * long)


def test_the_floor_stops_a_fall_and_never_lifts_a_rate():
    eu = {"regime": "eu-2024", "currency": "EUR"}
    assert shift("parallel down", 10, rate=0, **eu) == pytest.approx(-120)
    assert shift("parallel down", 60, rate=1, **eu) == pytest.approx(-1e4 * log(1.01))
    assert shift("parallel down", 10, rate=-2, **eu) == 0
    assert shift("parallel up", 10, rate=-5, **eu) == 200
    assert shift("parallel down", 10, rate=-2, regime="finma-2019") == -150
    assert shift("parallel down", 10, rate=0, floor_bp={"start": -100, "rise": 5}) == pytest.approx(-50)


def test_a_currency_without_built_in_shocks_asks_for_them(tmp_path):
    with pytest.raises(InputError, match=r"\[risk\]: finma-2019 has built-in shocks for CHF only.*shocks_bp"):
        load_settings(small_account(tmp_path, '[risk]\nregime = "finma-2019"\ncurrency = "EUR"'))


def test_the_buckets_include_their_upper_edges():
    edges = [1, 3, 6, 9, 12, 18, 24, 36, 48, 60, 72, 84, 96, 108, 120, 180, 240]
    assert len(BUCKETS) == 19
    assert MIDPOINT_YEARS.tolist() == [
        *(0.0028, 0.0417, 0.1667, 0.375, 0.625, 0.875, 1.25, 1.75),
        *(2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5, 12.5, 17.5, 25),
    ]
    for bucket, edge in enumerate(edges, 1):
        principal = repricing_profile(book_of((edge, 1, 0), (edge + 1, 2, 0)), TODAY).principal
        assert principal[bucket : bucket + 2].tolist() == [1, 2]


def test_one_bond_by_hand():
    """1,200 for two years at 1% pays 1 a month, on a flat curve of 2%."""
    flows = {0.0417: 1, 0.1667: 2, 0.375: 3, 0.625: 3, 0.875: 3, 1.25: 6, 1.75: 1206}
    profile, curve = repricing_profile(book_of((24, 1200, 1)), TODAY), flat(2)
    steepener = shifts_bp("steepener", curve, MIDPOINT_YEARS, RiskSettings())

    def by_hand(shock):
        return sum(flow * 1.02**-t * exp(-shock(t) * t) for t, flow in flows.items())

    assert economic_value(profile, curve) == pytest.approx(by_hand(lambda t: 0))
    assert economic_value(profile, curve, 175) == pytest.approx(by_hand(lambda t: 0.0175))
    assert economic_value(profile, curve, steepener) == pytest.approx(
        by_hand(lambda t: -0.65 * 0.025 * exp(-t / 4) + 0.9 * 0.02 * (1 - exp(-t / 4)))
    )


@given(st.lists(st.tuples(st.integers(1, 600), st.floats(-1e3, 1e3), st.floats(-2, 9)), min_size=1))
def test_the_profile_holds_every_flow_once(tranches):
    profile = repricing_profile(book_of(*tranches), TODAY)
    assert profile.principal.sum() == pytest.approx(sum(amount for _, amount, _ in tranches), abs=1e-6)
    assert profile.interest.sum() == pytest.approx(sum(n * x * r / 1200 for n, x, r in tranches), abs=1e-6)


def test_tranches_that_cancel_out_are_not_the_longest():
    assert longest_years(book_of((18, 100, 1), (60, 5, 1), (60, -5, 2)), TODAY) == 1.5


@pytest.mark.parametrize(
    ("shock", "client_rate", "book", "client_shift_bp"),
    [
        ("parallel up", 0.1, 3, 40),
        ("parallel down", 1.0, -3, -40),
        ("parallel down", 0.1, -3, -10),
        ("parallel down", -0.5, -3, 0),
        ("parallel down", nan, -3, -40),
    ],
)
def test_the_income_change_by_hand(shock, client_rate, book, client_shift_bp):
    """Of 1,000, only 400 is renewed within the year: for nine months, at 1% more or less."""
    held, settings = (
        book_of((3, 400, 1), (12, 100, 1), (60, 500, 1)),
        RiskSettings(regime="basel-2016", pass_through=0.4),
    )
    change = income_change(shock, held, TODAY, flat(2), client_rate, settings)
    assert (change.book, change.client_shift_bp) == pytest.approx((book, client_shift_bp))
    assert change.clients == pytest.approx(client_shift_bp / 10)
