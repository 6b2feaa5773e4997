import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from nma.basics.fingerprint import fingerprint
from nma.data import load_panel
from nma.model.trend import fit_trend
from nma.settings import RiskSettings, load_settings
from tests.clients import fitted, model_account, smoothed
from tests.real_data import REAL_DATA, needs_real_data

MONTHS = np.arange(121)
JUNE_PEAK = 4.0 * (MONTHS % 12 == 5)
DECEMBER_INTEREST = 2.0 * ((MONTHS + 1) // 12)


def parallel(shifts):
    return np.array([shifts] * 3)


def parameters(clients):
    return np.array([(fit.follows.response, fit.follows.speed) for fit in clients.client_rate.fits])


def real_account(config, folder):
    return load_panel(load_settings(REAL_DATA / config).data, folder, None)


def repriced_account(late_response):
    """Without noise, clients get 0.9 of a move for twelve years, and ``late_response`` from then on."""
    panel = model_account(0, months=288, noise=0)
    changes = np.diff(smoothed(panel.curve[12].to_numpy(), 0.15), prepend=panel.curve[12].iloc[0])
    responses = np.repeat([0.9, late_response], 144)
    return replace(panel, client_rate=pd.Series(9 + (responses * changes).cumsum(), panel.curve.index))


@needs_real_data
@pytest.mark.parametrize(
    ("month", "responses", "speeds", "client_rate", "volume", "year"),
    [
        ("2008-12", (0.512, 0.623, 0.615, 0.917), (5, 5, 7, 7), 0.151, (-7.47, 0.046, 0.035), 9.37),
        ("2022-02", (0.203, 0.514, 0.144, 0.794), (3, 7, 5, 7), 0.134, (-8.15, 0.062, -0.336), -3.94),
        ("2025-06", (0.380, 0.518, 0.454, 0.774), (15, 7, 7, 7), 0.014, (-7.92, 0.072, 0.238), 5.37),
    ],
)
def test_swiss_savers_give_the_values_of_an_independent_prototype(
    tmp_path, month, responses, speeds, client_rate, volume, year
):
    clients = fitted(real_account("today.toml", tmp_path).known_in(pd.Period(month), 0), breaks=["2015-10"])
    assert approx(np.array([responses, np.array(speeds) / 100]), abs=5e-4) == parameters(clients).T
    assert clients.client_rate.along(np.zeros((3, 37)))[36] == approx(client_rate, abs=5e-4)
    assert clients.volume.follows.response == approx(volume[0], abs=5e-3)
    assert (clients.volume.trend.drift, clients.volume.trend.today) == approx(volume[1:], abs=5e-4)
    assert 100 * np.log(clients.volume.along(np.zeros(13))[12]) == approx(year, abs=5e-3)


@needs_real_data
def test_after_still_rates_a_rise_still_lowers_the_german_volume(tmp_path):
    panel = real_account("germany.toml", tmp_path)
    for month in pd.period_range("2020-02", "2023-02", freq="M")[::6]:
        assert fitted(panel.known_in(month, 0)).volume.follows.response < -5


@pytest.mark.parametrize("lag", [0, 2])
def test_without_noise_the_parameters_and_the_future_are_exact(lag):
    panel = model_account(0, noise=0)
    today = panel.curve.index[150]
    past = panel.known_in(today, lag)
    clients = fitted(replace(past, client_rate=past.client_rate.iloc[: len(past.client_rate) - lag]))
    assert parameters(clients) == approx(np.tile((0.4, 0.15), (4, 1)))
    assert (clients.volume.follows.response, clients.volume.follows.speed) == approx((-8, 0.1))

    shifts = (panel.curve[12] - panel.curve[12][today]).to_numpy()[150:]
    volumes = panel.volume.shift(lag).to_numpy()[150:]
    assert clients.volume.along(shifts) == approx(volumes / volumes[0])
    assert clients.client_rate.along(parallel(shifts))[1:] == approx(panel.client_rate.to_numpy()[151:])
    assert clients.client_rate.along(parallel(shifts))[0] == panel.client_rate.iloc[150 - lag]


def test_with_noise_the_parameters_are_recovered_on_average():
    fits = [fitted(model_account(seed)) for seed in range(30)]
    assert np.median([fit.client_rate.response for fit in fits]) == approx(0.4, abs=0.03)
    each = [one for fit in fits for one in fit.client_rate.fits]
    assert np.median([one.follows.speed for one in each]) == 0.15
    assert np.median([one.monthly_variance for one in each]) == approx(0.02**2, rel=0.3)
    assert np.median([fit.volume.follows.response for fit in fits]) == approx(-8, abs=1)
    assert np.median([fit.volume.trend.noise_variance for fit in fits]) == approx(0.4**2, rel=0.15)


def test_each_fit_reads_its_own_key_rate_and_its_own_years():
    panel = repriced_account(0.2)
    panel.curve[60] = 2 * panel.curve[12]
    fits = fitted(panel).client_rate.fits
    assert [(fit.key_rate, fit.window) for fit in fits] == [
        (12, "recent"),
        (12, "all"),
        (60, "recent"),
        (60, "all"),
    ]
    recent, whole, *on_five_years = (fit.follows.response for fit in fits)
    assert recent == approx(0.2) and 0.3 < whole < 0.9
    assert on_five_years == approx([recent / 2, whole / 2])
    assert fits[0].monthly_variance == approx(0) and fits[1].monthly_variance > 1e-4
    assert fitted(panel, key_rates=(12,)).client_rate.fits == fits[:2]
    assert len(fitted(panel, client_rate_speed=0.15).client_rate.fits) == 1


def test_a_key_rate_that_never_moved_has_no_fit():
    panel = model_account(0)
    panel.curve[60] = 3.0
    assert [fit.key_rate for fit in fitted(panel).client_rate.fits] == [12, 12]


def test_each_fit_drives_a_quarter_of_the_paths_and_a_case_is_their_mean_after_the_floor():
    model = fitted(model_account(0, noise=0)).client_rate
    responses = (0.1, 0.2, 0.6, 0.9)
    fits = [
        replace(fit, follows=replace(fit.follows, response=b, speed=1, smoothed=(fit.follows.rate,)))
        for fit, b in zip(model.fits, responses, strict=True)
    ]
    model = replace(model, fits=tuple(fits), latest=1.0)
    shifts = np.multiply.outer([-1, -1.5, 9], np.ones((8, 3)))
    paths = model.random_paths(shifts, np.random.default_rng(0))
    assert sorted(paths[:, 2]) == approx(np.repeat([0, 0.1, 0.8, 0.9], 2))
    assert model.along(shifts)[0] == approx([1, 0.45, 0.45])
    assert model.effect(shifts)[0] == approx([0, -0.55, -0.55])
    assert replace(model, latest=None).effect(shifts)[0, 2] == approx(-(0.1 + 0.2 + 0.9 + 1.35) / 4)


def test_the_half_life_is_that_of_the_mean_response():
    model = fitted(model_account(0, noise=0)).client_rate
    slow = replace(model.fits[1], follows=replace(model.fits[1].follows, response=0.8, speed=0.02))
    model = replace(model, fits=(model.fits[0], slow))
    come = model.effect(parallel(np.minimum(np.arange(99), 1))) / model.response
    assert come[model.half_life - 1] < 0.5 <= come[model.half_life]


@pytest.mark.parametrize(("late_response", "doubt"), [(0.8, ""), (0.0, "fits disagree")])
def test_fits_that_disagree_widely_are_a_doubt(late_response, doubt):
    panel = repriced_account(late_response)
    panel.curve[60] = 0.7 * panel.curve[12]
    assert fitted(panel).client_rate_doubt == doubt


@pytest.mark.parametrize("months", [25, 60, 121])
@pytest.mark.parametrize("season", [0 * MONTHS, JUNE_PEAK, DECEMBER_INTEREST - MONTHS / 6])
def test_a_season_does_not_hide_the_trend(season, months):
    levels = (0.4 * MONTHS + season)[:months]
    assert fit_trend(levels).today == approx(0.4)
    if months > 25:
        levels[14:17] = np.nan
        assert fit_trend(levels).today == approx(0.4)


def test_steady_growth_fades_to_half_its_pace():
    changes = np.diff(fit_trend(0.4 * MONTHS + JUNE_PEAK).expected(600))
    assert changes[[0, 35, -1]] == approx([0.2 + 0.2 * 0.98, 0.2 + 0.2 * 0.98**36, 0.2], abs=1e-5)
    assert fit_trend(0.4 * MONTHS[:36]).drift == 0


def test_a_season_widens_the_band_within_a_year_and_not_at_its_end():
    paths = fit_trend(JUNE_PEAK).season_as_noise(12, 13)
    assert sorted(paths[:, 1]) == approx([-4, *[0] * 10, 4])
    assert paths[:, 12] == approx(0) and paths.mean(axis=0) == approx(0)


def test_ten_still_years_do_not_turn_the_sign_of_the_volumes_response():
    panel = model_account(0, months=300, noise=0)
    drift = np.maximum(np.arange(300) - 230, 0) / 700
    panel.curve[12] = np.append(panel.curve[12][:140], np.full(160, panel.curve[12].iloc[140])) + drift
    # The volume also grows for its own reasons, just as rates creep up by 10 bp.
    volume = np.exp((-8 * smoothed(panel.curve[12].to_numpy(), 0.1) + 50 * drift) / 100)
    clients = fitted(replace(panel, volume=pd.Series(volume, panel.curve.index)))
    assert clients.volume.follows.response == approx(-8, abs=1)


def test_one_good_month_does_not_turn_a_steep_decline():
    panel = model_account(0)
    changes = -1.5 + 0.3 * np.random.default_rng(0).standard_normal(len(panel.volume))
    changes[-1] = 0.5
    shrinking = pd.Series(30_000 * np.exp(changes.cumsum() / 100), panel.volume.index)
    assert fitted(replace(panel, volume=shrinking), volume_response=0).volume.trend.today < 0


def test_what_is_set_stands_and_the_rest_is_fitted():
    clients = fitted(model_account(0, noise=0), client_rate_response=0.4, volume_speed=0.1)
    (fit,) = clients.client_rate.fits
    rate, volume = fit.follows, clients.volume.follows
    assert (rate.response, rate.source, rate.speed, rate.speed_source) == (0.4, "set", 0.15, "estimated")
    assert (volume.response, volume.source, volume.speed_source) == (approx(-8), "estimated", "set")


@pytest.mark.parametrize(
    ("account", "source"),
    [({"months": 36}, "default"), ({"months": 37}, "estimated"), ({"rate_deviation": 0}, "default")],
)
def test_a_fit_needs_37_months_in_which_rates_moved(account, source):
    clients = fitted(model_account(1, **account), risk=RiskSettings(pass_through=0.3))
    rate, volume = clients.client_rate.fits[0].follows, clients.volume.follows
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
    assert (clients.client_rate.response, clients.volume.follows.response) == approx((0.4, -8))


@pytest.mark.parametrize("above", [-0.5, 0.5])
def test_the_client_rate_stops_at_its_floor_or_where_it_is(above):
    panel = model_account(0)
    latest = panel.client_rate.iloc[-1]
    clients = fitted(panel, risk=RiskSettings(client_rate_floor=latest + above))
    assert clients.client_rate.along(np.full((3, 60), -5.0))[-1] == approx(latest + min(above, 0))


def test_without_a_client_rate_it_is_zero_and_its_response_is_the_pass_through():
    panel = model_account(0)
    clients = fitted(replace(panel, client_rate=panel.client_rate.iloc[:0]))
    assert not clients.client_rate.along(np.ones((3, 2, 12))).any()
    assert (clients.client_rate.response, clients.client_rate_doubt) == (0.5, "no history")


def test_a_fit_can_be_cached():
    clients = fitted(model_account(0))
    assert fingerprint(pickle.loads(pickle.dumps(clients))) == fingerprint(fitted(model_account(0)))
    assert fingerprint(clients) != fingerprint(fitted(model_account(1)))
