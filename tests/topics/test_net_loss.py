"""The reference book, and the limit on the net loss against it."""

import math
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from nma.backtest import BacktestInputs, StrategyRun, compare, optimise
from nma.backtest.simulation import constant_mix, simulate
from nma.basics.months import months_between
from nma.book import Desk, Market
from nma.book.book import same_book
from nma.book.reference import net_changes, reference_book
from nma.data import load_panel
from nma.decision import Optimiser, breaches, solve_scenarios
from nma.decision.sizes import starting_tree
from nma.errors import InputError
from nma.reference.solving import reference_optimum
from nma.settings import Settings, TradingSettings, load_settings
from nma_cli.init import EXAMPLE_SETTINGS
from tests.accounts import small_account
from tests.problems import POOL

HOUSE = {"house": {"2Y": 0.5, "5Y": 0.5}}
MONTHS = months_between("2024-01", "2024-05")


@cache
def panel():
    return load_panel(load_settings(EXAMPLE_SETTINGS).data, EXAMPLE_SETTINGS.parent)


def course(months=MONTHS, **tables):
    plain = {
        "data": load_settings(EXAMPLE_SETTINGS).data,
        "model": {"branch_months": []},
        "benchmarks": HOUSE,
    }
    return BacktestInputs.of(Settings.model_validate(plain | tables), panel(), months)


def followed(inputs):
    outcomes = optimise(Optimiser.of(inputs.settings), inputs.book, inputs.markets)
    return StrategyRun.optimised("optimiser", inputs, outcomes)


def gains_by_hand(book, market, side):
    """Basel's six shocks for CHF, on each tranche's monthly cash flows at the midpoints of their buckets."""
    ends = [1, 3, 6, 9, 12, 18, 24, *range(36, 121, 12)]
    middles = [0.0417, 0.1667, 0.375, 0.625, 0.875, 1.25, 1.75, *np.arange(2.5, 10)]
    flows = np.zeros(121)
    for left, amount, rate in zip(book.matures - market.month.ordinal, book.amount, book.rate, strict=True):
        flows[1 : left + 1] += amount * rate / 1200
        flows[left] += amount
    gains = np.zeros(6)
    for month in range(1, 121):
        years = next(middle for end, middle in zip(ends, middles, strict=True) if month <= end)
        short, long = 0.025 * math.exp(-years / 4), 0.02 * (1 - math.exp(-years / 4))
        shifts = np.array(
            [0.0175, -0.0175, 0.9 * long - 0.65 * short, 0.8 * short - 0.6 * long, short, -short]
        )
        gains += flows[month] * market.curve.discount(12 * years) * (np.exp(-shifts * years) - 1)
    return gains if side == "deposit" else -gains


def worst_losses(run):
    """By month, in percent of the volume, against the house mix as a backtest carries it."""
    inputs, mix, side = run.inputs, run.inputs.settings.house_mix, run.inputs.settings.account.side
    opening = inputs.desk.opening_book(mix, inputs.markets[0])
    references = simulate(constant_mix(inputs.desk, mix), inputs.desk, opening, inputs.markets)
    return np.array(
        [
            (gains_by_hand(reference.book, m, side) - gains_by_hand(own.book, m, side)).max() / m.volume * 100
            for own, reference, m in zip(run.outcomes, references, inputs.markets, strict=True)
        ]
    )


@pytest.mark.parametrize(("side", "lag"), [("deposit", 0), ("mortgage", 1)])
def test_the_reference_book_is_the_mix_as_a_backtest_carries_it(side, lag):
    desk, mix = Desk(side, TradingSettings(spread_bp=6)), {1: 0.1, 18: 0.5, 36: 0.0, 120: 0.4}
    months = months_between("2021-01", "2024-06")
    markets = [Market.of(panel(), month, lag, 0.5, months[0]) for month in months]
    carried = simulate(constant_mix(desk, mix), desk, desk.opening_book(mix, markets[0]), markets)
    for outcome, market in zip(carried, markets, strict=True):
        assert same_book(reference_book(desk, mix, market), outcome.book, market.volume)


def test_a_month_that_the_data_lacks_has_the_curve_and_the_volume_of_the_one_before():
    desk, (first, gap, last) = Desk("deposit", TradingSettings()), MONTHS[:3]
    holed = replace(panel(), curve=panel().curve.drop(gap), volume=panel().volume.drop(gap))
    book = reference_book(desk, {12: 1.0}, Market.of(holed, last, 0, 1.0, first))
    assert book.total == pytest.approx(panel().volume[last])
    assert book[book.traded == gap.ordinal].amount == pytest.approx([panel().volume[first] / 12])
    assert book[book.traded == gap.ordinal].rate == pytest.approx([panel().curve[12][first]])


@pytest.mark.parametrize("side", ["deposit", "mortgage"])
@pytest.mark.parametrize(
    ("decision", "trading"),
    [
        ({}, {}),
        ({"rule": "blend", "hedge": 0.5}, {"spread_bp": 8, "window": 2}),
        ({"rule": "mean_regret", "hedge": 0.5}, {"lot_size": 25}),
        ({"rule": "steady"}, {}),
        ({"rule": "steady"}, {"lot_size": 25, "max_average_maturity": 2}),
    ],
)
def test_the_limit_binds_under_every_rule(side, decision, trading):
    tables = {"account": {"side": side}, "decision": decision, "trading": {"limits": "4%"} | trading}
    free = worst_losses(followed(course(MONTHS[:3], **tables))).max()
    limited = worst_losses(followed(course(MONTHS[:3], risk={"max_net_loss": f"{free / 2}%"}, **tables)))
    assert 0.001 < free / 8 < limited.max() <= free / 2 + 1e-7
    if not trading:
        assert limited.max() == pytest.approx(free / 2)


def test_a_limit_that_is_far_off_changes_no_trade():
    free, limited = followed(course()), followed(course(risk={"max_net_loss": "50%"}))
    for one, other in zip(free.outcomes, limited.outcomes, strict=True):
        assert one.trades.tranches.amount == pytest.approx(other.trades.tranches.amount, abs=1e-6)


@pytest.mark.parametrize("side", ["deposit", "mortgage"])
def test_where_the_limit_cannot_be_met_no_other_lots_come_nearer_and_the_backtest_warns(side):
    trading = {"maturities": ["1Y", "5Y", "10Y"], "limits": 600, "lot_size": 100}
    account = {"side": side, "opening_mix": {"1Y": 0.2, "7Y": 0.8}}
    run = followed(course(MONTHS[:1], account=account, trading=trading, risk={"max_net_loss": 1}))
    inputs, (market,), chosen = run.inputs, run.inputs.markets, run.outcomes[0].trades.tranches.amount

    def worst(amounts):
        trades = inputs.desk.deal(market.month, market.curve, [12, 60, 120], np.array(amounts, float))
        book = inputs.desk.settle(inputs.book, trades, market)
        return -net_changes(inputs.desk, book, inputs.settings.house_mix, market, inputs.settings.risk).min()

    others = [each for each in product(range(0, 601, 100), repeat=3) if sum(each) == chosen[:3].sum()]
    assert len(others) > 5
    assert 1 < worst(chosen[:3]) == pytest.approx(min(map(worst, others)))
    assert worst(chosen[:3]) == pytest.approx(worst_losses(run)[0] * market.volume / 100)
    results = compare(run)
    assert results["validation"].query("check == 'net loss'")["severity"].tolist() == ["warning"]
    assert "net loss" in results["margins"].query("policy == 'optimiser'")["breaches"].iloc[0]


def test_the_maturity_cap_comes_before_the_net_loss():
    tables = {"benchmarks": {"long": {"10Y": 1}}, "trading": {"max_average_maturity": 1.83}}
    run = followed(course(risk={"max_net_loss": 0}, **tables))
    assert run.lives[-1] == pytest.approx(1.83)


@pytest.mark.parametrize(("side", "limit"), [("deposit", "0.01%"), ("mortgage", "0.01%"), ("deposit", 0)])
def test_pyomo_equals_the_fast_path_under_the_limit(side, limit):
    inputs = course(
        account={"side": side, "opening_mix": {"6M": 1}},
        benchmarks={"house": {"6M": 1}},
        trading={"maturities": ["3M", "6M", "1Y"], "limits": "14%", "window": 2, "spread_bp": 2},
        model={"horizon": 14, "branch_months": [6], "rate_vertices": 5, "rate_cells": 2},
        risk={"max_net_loss": limit},
    )
    optimiser, market = Optimiser.of(inputs.settings), inputs.markets[0]
    problem, scenarios = optimiser.pose(inputs.book, market, optimiser.fit(market.past))
    tree = starting_tree(problem, optimiser.model, "lower")
    fast, free = (
        solve_scenarios(each, {"lower": tree}, scenarios, POOL)["lower"].values[0]
        for each in (problem, replace(problem, net_loss=None))
    )
    assert fast == pytest.approx(reference_optimum(problem, tree, scenarios.shifts(14)[0])[0], abs=1e-6)
    assert fast < free - 1e-3


def test_given_trades_of_any_term_and_direction_are_named_with_their_exact_loss():
    inputs = course(trading={"spread_bp": 10, "limits": 9000, "window": 6}, risk={"max_net_loss": 5})
    optimiser, market, amounts = Optimiser.of(inputs.settings), inputs.markets[0], {24: -300.0, 96: 900.0}
    problem, _ = optimiser.pose(inputs.book, market, optimiser.fit(market.past))
    trades = inputs.desk.deal(market.month, market.curve, [24, 96], np.array([-300.0, 900.0]))
    book, reference = (
        inputs.desk.settle(inputs.book, trades, market),
        reference_book(inputs.desk, {24: 0.5, 60: 0.5}, market),
    )
    by_hand = (gains_by_hand(reference, market, "deposit") - gains_by_hand(book, market, "deposit")).max()
    *_, breach = breaches(problem.trading, problem.ladder, problem.volume, amounts, problem.net_loss)
    assert (breach.kind, breach.amount, breach.allowed) == ("net loss", pytest.approx(by_hand), 5)


def test_the_limit_needs_a_house_mix(tmp_path):
    with pytest.raises(InputError, match=r"max_net_loss .* Add it under \[benchmarks\]"):
        load_settings(small_account(tmp_path, '[risk]\nmax_net_loss = "1%"'))


def test_the_steady_rule_copes_with_the_tiny_trades_that_a_limit_of_zero_leaves():
    tables = {"account": {"side": "mortgage"}, "decision": {"rule": "steady"}}
    run = followed(course(months_between("2021-05", "2021-06"), risk={"max_net_loss": 0}, **tables))
    assert worst_losses(run).max() < 0.01
