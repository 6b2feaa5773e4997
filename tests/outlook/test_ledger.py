"""The outlook's arithmetic, against hand calculations and the backtest's own ledger."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from nma.backtest.simulation import Trades, constant_mix, simulate
from nma.basics.months import parse_month
from nma.book import Book, Desk, Market
from nma.data import Panel
from nma.decision import Hedge
from nma.model import Curve, estimate, fit_behaviour
from nma.outlook.cases import CASES, Case
from nma.outlook.ledger import Paths, Rollover, run_ledger
from nma.outlook.paths import PathModel
from nma.settings import BehaviourSettings, EstimationSettings, RiskSettings, TradingSettings
from tests.clients import fitted, model_account

TODAY = parse_month("2025-06")
MONTHS = 61


def prospects_of(past, desk, behaviour, months=MONTHS, **estimation):
    market = Market.of(past, past.curve.index[-1], 0, 1.0)
    estimates = estimate(past, (12, 60, 120), EstimationSettings(**estimation), behaviour)
    return PathModel.of(desk, market, estimates, behaviour, months)


def still_market(desk, curve=(2.0, 2.0, 2.0), **behaviour):
    """Rates, a client rate of 0.5% and a volume of 1,200 that have never moved."""
    index = pd.period_range(end=TODAY, periods=40)
    curves = pd.DataFrame(dict(zip((12, 60, 120), curve, strict=True)), index)
    past = Panel(curves, pd.Series(1200.0, index), pd.Series(0.5, index))
    return prospects_of(
        past, desk, fit_behaviour(past, (12,), (), BehaviourSettings(**behaviour), RiskSettings())
    )


def book_of(amounts, rate, term=12):
    """``amounts`` mature in the months from the next one on."""
    matures = TODAY.ordinal + 1 + np.arange(len(amounts))
    return Book(matures - term, matures, np.array(amounts, float), np.full(len(amounts), rate))


def always(book, term):
    return Rollover(book, (term,), np.ones((MONTHS, 1)), renews=False)


@pytest.mark.parametrize(("side", "sign"), [("deposit", 1), ("mortgage", -1)])
@pytest.mark.parametrize(("day_count", "accrual"), [("30/360", 1), ("ACT/360", 365.25 / 360)])
def test_rates_up_by_hand(side, sign, day_count, accrual):
    """A one-year ladder renews a twelfth each month, at 2% plus a sixth of a point for each month gone."""
    desk = Desk(side, TradingSettings(day_count=day_count))
    path_model = still_market(desk, client_rate_response=0.25, client_rate_speed=1)
    paths = path_model.case_paths((1, 12), [CASES["up"]])
    ledger = run_ledger(always(book_of([100] * 12, 2.0), 12), desk, TODAY, paths)

    margin = ledger.margin[:, 0]
    assert margin[0] == approx(sign * (2 * accrual - 0.5))
    assert margin[6] == approx(sign * ((2 + 21 / 72) * accrual - 0.75))
    assert margin[12] == approx(sign * ((2 + 78 / 72) * accrual - 1))
    assert margin[24] == approx(sign * (4 * accrual - 1))
    assert ledger.income[12, 0] == approx(sign * ((24 + 364 / 72) * accrual - 6 - 78 / 24))
    assert ledger.income[36, 0] == approx(sign * 12 * (4 * accrual - 1))
    assert np.isnan(ledger.income[:12]).all() and not ledger.borrowed.any()


def test_a_run_off_by_hand():
    """Nothing matures for two years, so the 10 that leave each month are borrowed, at 4% in the end."""
    desk = Desk("deposit", TradingSettings())
    paths = still_market(desk, client_rate_response=0).case_paths((1, 12), [CASES["run-off"]])
    ledger = run_ledger(always(book_of([0] * 23 + [1200], 2.0), 12), desk, TODAY, paths)
    assert ledger.borrowed[:25, 0] == approx([*range(0, 120, 10), *[120] * 12, 0])
    assert ledger.volume[12, 0] == approx(1080)
    assert ledger.margin[12, 0] == approx((1200 * 2 - 120 * 4) / 1080 - 0.5)


def test_of_todays_reverse_trades_only_the_one_for_a_month_must_be_borrowed():
    desk = Desk("deposit", TradingSettings())
    path_model = still_market(desk)
    book = book_of([110] * 12, 2.0) + desk.deal(TODAY, path_model.curve, [1, 12], np.array([-20.0, -100.0]))
    ledger = run_ledger(always(book, 12), desk, TODAY, path_model.case_paths((1, 12), [CASES["unchanged"]]))
    assert ledger.borrowed[:13, 0] == approx([20] + [0] * 12)


def test_the_forwards_earn_what_todays_curve_does():
    """One year and then four at the forward rate is five years at today's."""
    path_model = still_market(Desk("deposit", TradingSettings()), curve=(1.0, 2.0, 2.5))
    rates = path_model.case_paths((12, 48), [CASES["forwards"]]).rates[:, 0]
    assert rates[0] == approx([1, 1.75])
    assert 1.01 * (1 + rates[12, 1] / 100) ** 4 == approx(1.02**5)


def test_a_case_moves_each_key_rate_and_the_clients_follow_the_first():
    desk = Desk("deposit", TradingSettings())
    path_model = still_market(desk, volume_response=-5, volume_speed=1)
    paths = path_model.case_paths((1, 36, 120), [Case((100, 0, -50), volume=0.2)])
    assert paths.rates[6, 0] == approx([2.5, 2.25, 1.75])
    assert paths.volume[[6, 60], 0] == approx([1200 * 1.1 * np.exp(-0.025), 1200 * 1.2 * np.exp(-0.05)])


@pytest.mark.parametrize("side", ["deposit", "mortgage"])
@pytest.mark.parametrize("move", [3.0, -0.8])
def test_a_book_with_the_hedges_profile_keeps_its_margin_through_a_lasting_move(side, move):
    desk = Desk(side, TradingSettings())
    path_model = still_market(desk, client_rate_response=0.4, client_rate_speed=0.15)
    profile = Hedge.of(1, path_model.behaviour).profile(MONTHS + 1)
    shifts = np.append(0, np.full(MONTHS - 1, move))
    client_rate = path_model.behaviour.client_rate.along(shifts[None])[:, None]
    paths = Paths((1, 12), np.tile(2 + shifts[:, None, None], 2), client_rate, np.full((MONTHS, 1), 1200.0))

    hedged = book_of(1200 * -np.diff(profile, append=0), 2.0)
    margin = run_ledger(always(hedged, 12), desk, TODAY, paths).margin[:, 0]
    assert abs(client_rate[-1, 0] - 0.5) == approx(0.4 * abs(move), abs=1e-3)
    assert margin == approx(np.full(MONTHS, margin[0]), abs=1e-12)
    assert np.ptp(run_ledger(always(book_of([20] * 60, 2.0), 12), desk, TODAY, paths).margin) > 0.1


@pytest.mark.parametrize("side", ["deposit", "mortgage"])
@pytest.mark.parametrize("renews", [True, False])
def test_a_random_path_is_the_backtests_ledger_on_the_same_rates_and_volumes(side, renews):
    desk = Desk(side, TradingSettings(spread_bp=(2, 3, 4, 5, 6, 8, 10), day_count="ACT/360"))
    past, mix, terms = model_account(3, noise=4), {12: 0.1, 60: 0.2, 120: 0.7}, (1, 12, 60, 120)
    today = past.curve.index[-1]
    book = desk.opening_book({60: 0.3, 84: 0.7}, Market.of(past, today, 0, 1.0))
    paths = prospects_of(past, desk, fitted(past)).random_paths(terms)
    shares = np.random.default_rng(0).dirichlet(np.ones(3), MONTHS)
    rollover = Rollover.of_mix(book, mix, MONTHS) if renews else Rollover(book, terms[1:], shares, False)
    ledger = run_ledger(rollover, desk, today, paths)

    def by_shares(book, market):
        due = market.volume - book[book.matures > market.month.ordinal].total
        amounts = np.append(min(due, 0), max(due, 0) * shares[(market.month - today).n])
        return Trades(desk.deal(market.month, market.curve, terms, amounts), list("abcd"))

    path = ledger.borrowed.sum(axis=0).argmax()
    markets = [
        Market(today + ahead, Curve(np.array(terms, float), paths.rates[ahead, path]), volume, past)
        for ahead, volume in enumerate(paths.volume[:, path])
    ]
    books = [o.book for o in simulate(constant_mix(desk, mix) if renews else by_shares, desk, book, markets)]
    margins = [desk.margin(*month) for month in zip(books, paths.client_rate[:, path], strict=True)]
    assert ledger.margin[:, path] == approx(margins, abs=1e-9)
    assert ledger.borrowed[:, path] == approx([-each.amount.clip(max=0).sum() for each in books], abs=1e-6)
    assert ledger.borrowed[:, path].any()


def test_the_paths_have_the_rates_covariance_and_calm_years_do_not_narrow_it():
    past, desk = model_account(0), Desk("deposit", TradingSettings())
    past.curve.iloc[-61:] = past.curve.iloc[-61].to_numpy()
    rates = prospects_of(past, desk, fitted(past)).random_paths((12,)).rates
    assert rates[36].std() == approx(6 * past.curve[12].diff().std(), rel=0.05)


def test_fewer_months_give_the_start_of_the_same_paths():
    past, desk = model_account(0), Desk("deposit", TradingSettings())
    short, long = (prospects_of(past, desk, fitted(past), months).random_paths((12,)) for months in (13, 61))
    for name in ("rates", "client_rate", "volume"):
        assert getattr(short, name) == approx(getattr(long, name)[:13])


@pytest.mark.parametrize("drift", ["zero", "mean", "behaviour", "seasonal"])
def test_of_the_programs_drifts_only_the_seasons_reach_the_outlook(drift):
    past, desk = model_account(0, months=198), Desk("deposit", TradingSettings())
    past.volume[past.volume.index.month == 12] *= 1.05
    seasons = prospects_of(past, desk, fitted(past), volume_drift=drift).seasons
    assert past.volume.index[-1].month == 6
    assert seasons[6] / seasons[5] == approx(1.05 if drift == "seasonal" else 1, abs=0.006)
    assert seasons[[0, 12, 60]] == approx(1)
