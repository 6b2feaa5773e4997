"""The outlook's plan earns what following the advice earns."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from nma.backtest import optimise
from nma.book import Market
from nma.data import Panel
from nma.decision import Optimiser
from nma.outlook import OutlookSettings, look_ahead
from nma.settings import Settings
from nma.solver import SAME_THREAD
from tests.clients import model_account

FILES = {"curve": "unread.csv", "volume": "unread.csv"}
MONTHS = pd.period_range("2020-01", periods=52, freq="M")
STEEP, FLAT, INVERTED = (0.5, 2.0, 3.0), (2.0, 2.0, 2.0), (4.0, 3.0, 2.5)
RISE_AND_FALL = {"rise": {"rates_bp": 300}, "fall": {"rates_bp": -100}}


def forecast_and_outcome(curve, side, decision, trading, volume_lag=0, **tables):
    """The outlook of a month in which nothing ever changes, and the 37 months of a backtest from there."""
    settings = Settings.model_validate(
        {
            "data": FILES,
            "account": {"side": side},
            "trading": {"spread_bp": 4, "day_count": "ACT/360", **trading},
            "model": {"branch_months": [12], "horizon": 84},
            "decision": {"scenarios": {"flat": [0, 0, 0]}, **decision},
            "scenarios": RISE_AND_FALL,
            "behaviour": {"client_rate_response": 0.6, "client_rate_speed": 0.2},
            **tables,
        }
    )
    curves = pd.DataFrame(dict(zip((12, 60, 120), curve, strict=True)), MONTHS)
    panel = Panel(curves, pd.Series(1200.0, MONTHS), pd.Series(0.5, MONTHS))
    markets = [replace(Market.of(panel, month, volume_lag, 1.0), start=MONTHS[-37]) for month in MONTHS[-37:]]
    optimiser, today = Optimiser.of(settings), markets[0]
    book = optimiser.desk.opening_book({24: 0.5, 60: 0.5}, today)
    outcomes = optimise(optimiser, book, markets, SAME_THREAD)
    fit, asked = optimiser.fit(today.past), OutlookSettings.of(settings)
    return look_ahead(optimiser, today, book, outcomes[0].book, fit, asked), outcomes, optimiser.desk


@pytest.mark.parametrize(
    ("curve", "side", "decision", "trading"),
    [
        (STEEP, "deposit", {"rule": "worst_regret"}, {}),
        (STEEP, "mortgage", {"rule": "blend"}, {"max_average_maturity": 1.6}),
        (STEEP, "deposit", {"rule": "mean_regret", "hedge": 0.5}, {"max_average_maturity": 2.2}),
        (FLAT, "deposit", {"rule": "blend", "hedge": 0.5}, {}),
        (STEEP, "deposit", {"rule": "steady"}, {"max_average_maturity": 3}),
        (FLAT, "mortgage", {"rule": "worst_regret"}, {"lot_size": 4}),
        (INVERTED, "mortgage", {"rule": "unstressed", "hedge": 1}, {}),
        (INVERTED, "deposit", {"rule": "mean_regret"}, {"limits": 4}),  # so low that some is carried
    ],
)
def test_where_nothing_changes_the_plan_is_the_backtest(curve, side, decision, trading):
    outlook, outcomes, desk = forecast_and_outcome(curve, side, decision, trading, int(side == "mortgage"))
    unchanged = outlook.cases.index("unchanged")
    plan, books = outlook.projections["plan"], [outcome.book for outcome in outcomes]
    traded = [outcome.trades.tranches.amount for outcome in outcomes[1:]]
    assert outlook.planned_trades[1:37] == approx(np.array(traded), abs=1e-5)
    assert plan.margin[:37, unchanged] == approx([desk.margin(book, 0.5) for book in books], abs=1e-6)
    assert plan.life[:37, unchanged] == approx([*map(lambda b, m: b.life_years(m), books, MONTHS[-37:])])


def test_the_plan_keeps_to_the_net_loss_against_a_reference_book_that_moves_on():
    limited = {"risk": {"max_net_loss": "1%"}, "benchmarks": {"house": {"2Y": 0.5, "5Y": 0.5}}}
    outlook, outcomes, _ = forecast_and_outcome(STEEP, "deposit", {"rule": "unstressed"}, {}, **limited)
    traded = [outcome.trades.tranches.amount for outcome in outcomes[1:]]
    assert outlook.planned_trades[1:37] == approx(np.array(traded), abs=1e-5)
    assert 2 < outlook.projections["plan"].life[36, 0] < 3  # the mix has 1.8 years, and the free plan over 4


def test_with_a_window_the_plan_decides_each_quarter_and_keeps_its_reverse_trades_and_limits():
    trading = {"window": 2, "maturities": ["1Y", "2Y", "5Y"], "limits": 40}
    outlook, outcomes, desk = forecast_and_outcome(STEEP, "deposit", {"rule": "unstressed"}, trading)
    plan, planned = outlook.projections["plan"], outlook.planned_trades
    earned = [desk.margin(outcomes[ahead].book, 0.5) for ahead in (12, 36)]
    assert plan.margin[[12, 36], 0] == approx(earned, abs=0.05)
    assert planned.min() < -1 and np.abs(planned[:, :-1]).max() <= 40 + 1e-6
    assert not plan.borrowed[:12, 0].any()


@pytest.mark.parametrize("drift", ["behaviour", "seasonal"])
def test_a_later_fit_expects_the_rest_of_what_todays_fit_expects(drift):
    past = model_account(2)
    late = Panel(past.curve, past.volume.iloc[:-1], past.client_rate.iloc[:-2])
    settings = {"data": FILES, "estimation": {"volume_drift": drift}}
    fit = Optimiser.of(Settings.model_validate(settings)).fit(late)
    later, still = fit.later(7), np.zeros((3, 31))
    client_rates = fit.behaviour.client_rate.along(still)
    assert later.behaviour.client_rate.along(still[:, 7:]) == approx(client_rates[7:])
    changes = fit.estimates.volume_drifts(31)
    volume_then = 1 + changes[:8].sum() if drift == "behaviour" else 1
    assert later.estimates.volume_drifts(24)[1:] == approx(changes[8:] / volume_then)
    assert np.ptp(client_rates[7:]) > 1e-3 and np.ptp(changes[8:]) > 1e-5  # or there is nothing to see
