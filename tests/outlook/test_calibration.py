"""Whether the bands hold what they claim, and whether a backtest says so truly."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import nma
from nma.backtest.calibration import score
from nma.book import Desk, Market
from nma.data import load_panel
from nma.model import estimate
from nma.outlook.ledger import Paths, Rollover, run_ledger
from nma.outlook.paths import PathModel
from nma.reports import backtest_report
from nma.settings import EstimationSettings, TradingSettings, load_settings
from tests.accounts import published_month, small_account
from tests.clients import fitted, model_account
from tests.real_data import REAL_DATA, needs_real_data
from tests.reports.reading import Page

DESK, MIX, TERMS = Desk("deposit", TradingSettings()), {12: 0.3, 60: 0.7}, (1, 12, 60)
QUICK = "[model]\nbranch_months = []\n[decision]\nscenarios = { flat = [0, 0, 0] }\n"


def year_of_paths(market, breaks=()):
    clients, estimation = fitted(market.past, breaks), EstimationSettings(breaks=breaks)
    estimates = estimate(market.past, (12, 60, 120), estimation)
    return PathModel.of(DESK, market, estimates, clients, 13).random_paths(TERMS)


def test_the_bands_hold_about_nine_outcomes_in_ten_on_accounts_that_follow_the_model():
    """Each account is fitted on its own past, so the bands lack the error of the estimates."""
    ranks = []
    for seed in range(200):
        panel = model_account(seed, months=145)
        today = panel.curve.index[-13]
        market = Market.of(panel, today, 0, 1.0)
        came = (panel.curve[[12, 12, 60]], panel.client_rate, panel.volume)
        rollover = Rollover.of_mix(DESK.opening_book({12: 1}, market), MIX, 13)
        outcomes = []
        for paths in year_of_paths(market), Paths(TERMS, *(x.to_numpy()[-13:, None] for x in came)):
            ledger = run_ledger(rollover, DESK, today, paths)
            outcomes.append(np.array([ledger.margin, ledger.income, paths.client_rate, paths.volume])[:, 12])
        ranks.append((outcomes[0] < outcomes[1]).mean(axis=1))
    inside = np.abs(np.array(ranks) - 0.5) < 0.45
    assert inside.mean() == approx(0.9, abs=0.04)
    assert inside.mean(axis=0).min() > 0.8


@needs_real_data
def test_at_most_a_tenth_of_the_swiss_volumes_fall_below_the_five_percent_line(tmp_path):
    panel = load_panel(load_settings(REAL_DATA / "today.toml").data, tmp_path, None)
    below = []
    for today in pd.period_range("1996-01", "2025-06", freq="M"):
        paths = year_of_paths(Market.of(panel, today, 0, 1.0), ("2015-10",))
        below.append(panel.volume[today + 12] < np.percentile(paths.volume[12], 5))
    assert 0 < np.mean(below) <= 0.1


def test_a_score_by_hand():
    low, middle, high, naive = np.outer([0, 2, 4, 1], np.ones(5))
    assert score(low, middle, high, naive, np.array([-1, 0, 3, 5, 6])) == approx([0.2, 0.4, 2.6, 2.8])


def test_a_backtest_judges_the_very_bands_that_the_months_publish(tmp_path):
    config = small_account(tmp_path, QUICK + '[account]\nstart = "2024-01"\n[data]\nvolume_lag = 1')
    months = [published_month(config, str(m)) for m in pd.period_range("2024-01", "2024-04", freq="M")]
    table = nma.run_backtest(config, "2024-01", "2024-04")["calibration"]
    table = table.set_index(["series", "months_ahead"]).drop(columns="month")
    bands = pd.concat(month["outlook"] for month in months[:-1]).query("months_ahead == 1")
    for series in ("margin", "client_rate", "volume"):
        actual = np.array([month["summary"][series][0] for month in months])
        band = bands.loc[bands["series"] == series, ["p05", "p50", "p95"]].to_numpy().T
        assert table.loc[series, 1].tolist() == approx([3, *score(*band, actual[:-1], actual[1:])])


@pytest.mark.parametrize("is_listed", [False, True])
def test_the_page_names_a_band_that_was_too_narrow_unless_the_jump_is_a_break(is_listed):
    panel = model_account(0, months=100)
    months = panel.volume.index
    results = nma.run_backtest(
        {
            "model": {"branch_months": []},
            "decision": {"scenarios": {"flat": [0, 0, 0]}},
            "estimation": {"breaks": [str(months[-1])] * is_listed},
        },
        months[-15],
        months[-1],
        curve=panel.curve.set_axis(["1Y", "5Y", "10Y"], axis=1),
        volume=panel.volume * np.where(months == months[-1], 0.85, 1),
        client_rate=panel.client_rate,
    )
    row = results["calibration"].query("series == 'volume' and months_ahead == 12").iloc[0]
    assert (row["cases"], row["below"]) == approx((2, 0) if is_listed else (3, 1 / 3))
    cases = results["calibration"].query("months_ahead == 1").set_index("series")["cases"]
    assert (cases["margin"], cases["volume"]) == (7, 14 - is_listed)  # every second month, and each
    text = Page(backtest_report(results).html).text
    verdict = text.split("then did.")[1].split(".")[0]
    assert ("too narrow" in verdict and "the volume at" in verdict) != is_listed
    assert "far fewer separate periods than cases: 1 at 12 months ahead" in text
