import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from nma.basics.fingerprint import fingerprint
from nma.data import load_panel
from nma.settings import RiskSettings, load_settings
from tests.clients import fitted, model_account
from tests.real_data import REAL_DATA, needs_real_data


@needs_real_data
@pytest.mark.parametrize(
    ("config", "month", "client_rate", "volume", "trend", "year"),
    [
        ("swaps.toml", "2008-12", (0.501, 0.05), (-9.63, 0.1), 0, 10.56),
        ("today.toml", "2022-02", (0.203, 0.03), (-21.82, 0.02), -0.480, -4.35),
        ("today.toml", "2025-06", (0.380, 0.15), (-3.90, 1), 0.158, 1.67),
    ],
)
def test_swiss_savers_give_the_values_of_an_independent_prototype(
    tmp_path, config, month, client_rate, volume, trend, year
):
    panel = load_panel(load_settings(REAL_DATA / config).data, tmp_path, None)
    clients = fitted(panel.known_in(pd.Period(month), 0), breaks=["2015-10"])
    follows = clients.client_rate.follows
    assert (follows.response, follows.speed) == approx(client_rate, abs=5e-4)
    assert (clients.volume.follows.response, clients.volume.follows.speed) == approx(volume, abs=5e-3)
    assert clients.volume.trend.today == approx(trend, abs=5e-4)
    assert 100 * np.log(clients.volume.along(np.zeros(13))[12]) == approx(year, abs=5e-3)


@pytest.mark.parametrize("lag", [0, 2])
def test_without_noise_the_parameters_and_the_future_are_exact(lag):
    panel = model_account(0, noise=0)
    today = panel.curve.index[150]
    past = panel.known_in(today, lag)
    clients = fitted(replace(past, client_rate=past.client_rate.iloc[: len(past.client_rate) - lag]))
    assert (clients.client_rate.follows.response, clients.client_rate.follows.speed) == approx((0.4, 0.15))
    assert (clients.volume.follows.response, clients.volume.follows.speed) == approx((-8, 0.1))

    shifts = (panel.curve[12] - panel.curve[12][today]).to_numpy()[150:]
    volumes = panel.volume.shift(lag).to_numpy()[150:]
    assert clients.volume.along(shifts) == approx(volumes / volumes[0])
    assert clients.client_rate.along(shifts)[1:] == approx(panel.client_rate.to_numpy()[151:])
    assert clients.client_rate.along(shifts)[0] == panel.client_rate.iloc[150 - lag]


def test_with_noise_the_parameters_are_recovered_on_average():
    fits = [fitted(model_account(seed)) for seed in range(30)]
    assert np.median([fit.client_rate.follows.response for fit in fits]) == approx(0.4, abs=0.03)
    assert np.median([fit.client_rate.follows.speed for fit in fits]) == 0.15
    assert np.median([fit.client_rate.monthly_variance for fit in fits]) == approx(0.02**2, rel=0.3)
    assert np.median([fit.volume.follows.response for fit in fits]) == approx(-8, abs=1)
    assert np.median([fit.volume.follows.speed for fit in fits]) == 0.1
    assert np.median([fit.volume.trend.noise_variance for fit in fits]) == approx(0.4**2, rel=0.15)


def test_one_good_month_does_not_turn_a_steep_decline():
    panel = model_account(0)
    changes = -1.5 + 0.3 * np.random.default_rng(0).standard_normal(len(panel.volume))
    changes[-1] = 0.5
    shrinking = pd.Series(30_000 * np.exp(changes.cumsum() / 100), panel.volume.index)
    assert fitted(replace(panel, volume=shrinking), volume_response=0).volume.trend.today < 0


def test_what_is_set_stands_and_the_rest_is_fitted():
    clients = fitted(model_account(0, noise=0), client_rate_response=0.4, volume_speed=0.1)
    rate, volume = clients.client_rate.follows, clients.volume.follows
    assert (rate.response, rate.source, rate.speed, rate.speed_source) == (0.4, "set", 0.15, "estimated")
    assert (volume.response, volume.source, volume.speed_source) == (approx(-8), "estimated", "set")


@pytest.mark.parametrize(
    ("account", "source"),
    [({"months": 36}, "default"), ({"months": 37}, "estimated"), ({"rate_deviation": 0}, "default")],
)
def test_a_fit_needs_37_months_in_which_rates_moved(account, source):
    clients = fitted(model_account(1, **account), risk=RiskSettings(pass_through=0.3))
    rate, volume = clients.client_rate.follows, clients.volume.follows
    assert rate.source == volume.source == source
    assert ((rate.response, rate.speed, volume.response) == (0.3, 0.1, 0)) == (source == "default")
    assert clients.volume.trend.noise_variance > 0


def test_a_move_of_rates_lifts_the_doubt_only_after_a_year():
    panel = model_account(0, rate_deviation=0.02)
    panel.curve.iloc[170:] += 3
    doubts = [fitted(panel.known_in(panel.curve.index[at], 0)).client_rate_doubt for at in (180, 199)]
    assert doubts == ["still rates", ""]


def test_a_break_counts_as_no_change():
    panel = model_account(2)
    before, month = panel.volume.index[179:181]
    later = panel.volume.index >= month
    flat = panel.volume * np.where(later, panel.volume[before] / panel.volume[month], 1)
    jumped = fitted(replace(panel, volume=panel.volume * np.where(later, 1.2, 1)), breaks=[str(month)])
    assert jumped.volume.along(np.ones(24)) == approx(
        fitted(replace(panel, volume=flat), breaks=[str(month)]).volume.along(np.ones(24))
    )


def test_gaps_are_left_out():
    panel = model_account(0, noise=0)
    gap = panel.volume.index[100:115]
    clients = fitted(replace(panel, volume=panel.volume.drop(gap), client_rate=panel.client_rate.drop(gap)))
    assert (clients.client_rate.follows.response, clients.volume.follows.response) == approx((0.4, -8))


@pytest.mark.parametrize("above", [-0.5, 0.5])
def test_the_client_rate_stops_at_its_floor_or_where_it_is(above):
    panel = model_account(0)
    latest = panel.client_rate.iloc[-1]
    clients = fitted(panel, risk=RiskSettings(client_rate_floor=latest + above))
    assert clients.client_rate.along(np.full(60, -5.0))[-1] == approx(latest + min(above, 0))


def test_without_a_client_rate_it_is_zero_and_its_response_is_the_pass_through():
    panel = model_account(0)
    clients = fitted(replace(panel, client_rate=panel.client_rate.iloc[:0]))
    assert not clients.client_rate.along(np.ones((2, 12))).any()
    assert (clients.client_rate.follows.response, clients.client_rate_doubt) == (0.5, "no history")


def test_a_fit_can_be_cached():
    clients = fitted(model_account(0))
    assert fingerprint(pickle.loads(pickle.dumps(clients))) == fingerprint(fitted(model_account(0)))
    assert fingerprint(clients) != fingerprint(fitted(model_account(1)))
