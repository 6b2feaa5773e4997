"""The measures and the rivals that make a backtest fair, and its variants."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from nma.backtest import StrategyRun, compare
from nma.backtest.comparison import monthly_figures, summary_figures
from nma.backtest.rivals import steadiest_mix
from nma.backtest.simulation import Trades, simulate
from nma.errors import InputError
from nma.model import Curve
from nma.settings import load_settings, parse_variations, varied
from tests.accounts import small_account
from tests.backtest.test_backtest import history
from tests.reports.reading import backtest_of

FIXED_VOLUME = "[account]\nstart_volume = 30000\n"


def summary_of(run):
    return summary_figures(run, monthly_figures(run))


def with_volumes(inputs, volumes):
    return replace(
        inputs, markets=[replace(m, volume=v) for m, v in zip(inputs.markets, volumes, strict=True)]
    )


def test_the_steadiest_mix_is_that_of_a_search_over_simulated_mixes(tmp_path):
    toml = '[account]\nopening_mix = { "18M" = 1 }\n[trading]\nmaturities = ["1Y", "2Y", "5Y"]\n'
    toml += 'limits = 500\nspread_bp = 0\nday_count = "ACT/360"'
    inputs = history(small_account(tmp_path, toml), "2020-01", "2022-12")

    def run(weights):
        return inputs.run_mix("", "benchmark", dict(zip((12, 24, 60), weights, strict=True)))

    life = run([0.3, 0.3, 0.4]).lives.mean()
    rows = [
        {"type": "eq", "fun": lambda weights: weights.sum() - 1},
        {"type": "eq", "fun": lambda weights: run(weights).lives.mean() - life},
    ]
    searched = minimize(
        lambda w: 100 * run(w).margins.var(), [0.3, 0.3, 0.4], bounds=[(1e-9, 1)] * 3, constraints=rows
    )
    found = steadiest_mix(inputs.desk, inputs.book, inputs.markets, inputs.margin_base, life)
    weights = [found.get(term, 0) for term in (12, 24, 60)]
    assert weights == pytest.approx(searched.x, abs=2e-3)
    assert run(weights).lives.mean() == pytest.approx(life, abs=1e-4)


def test_no_mix_of_that_life_is_steadier_and_one_that_renews_the_opening_book_is_found(tmp_path):
    inputs = history(small_account(tmp_path), "2021-01", "2023-12")
    rival = inputs.run_mix("optimiser", "optimiser", {12: 0.2, 60: 0.5, 120: 0.3})
    summary = compare(rival)["summary"].set_index("policy")
    assert summary.loc["steadiest", "life"] == pytest.approx(summary.loc["optimiser", "life"], abs=1e-3)
    assert summary.loc["steadiest", "std"] <= summary.loc[["optimiser", "equal-life"], "std"].min()
    changes = rival.margins[12:] - rival.margins[:-12]
    assert summary.loc["optimiser", "change_std"] == pytest.approx(np.std(changes, ddof=1))


def test_borrowing_is_counted_apart_from_remainders_and_from_more_than_the_limits_take(tmp_path):
    inputs = history(
        small_account(tmp_path, FIXED_VOLUME + "[trading]\nlot_size = 100"), "2024-01", "2024-04"
    )
    inputs = with_volumes(inputs, [30000, 29000, 30000, 30000])
    # 875 matures each month, besides what was held for a month.
    tickets = iter([(800, 75), (0, -50), (500, 1325), (2200, 0)])

    def strategy(book, market):
        return Trades(
            inputs.desk.deal(market.month, market.curve, [12, 1], np.array(next(tickets))), ["1Y", "carry"]
        )

    outcomes = simulate(strategy, inputs.desk, inputs.book, inputs.markets)
    summary = summary_of(StrategyRun.optimised("optimiser", inputs, outcomes))
    counts = ("carry", "borrowing", "remainder", "overflow", "breach")
    # The 1Y limit is about 500, which the first and the last month break.
    assert [summary[f"{name}_months"] for name in counts] == [3, 1, 1, 1, 2]


def test_a_mix_is_running_off_another_book_until_that_has_matured(tmp_path):
    toml = FIXED_VOLUME + 'opening_mix = { "1Y" = 1 }'
    inputs = with_volumes(history(small_account(tmp_path, toml), "2023-01", "2024-06"), [30000] * 18)
    assert summary_of(inputs.run_mix("", "benchmark", {60: 1}))["off_mix_months"] == 11
    assert summary_of(inputs.run_mix("", "benchmark", {12: 1}))["off_mix_months"] == 0


@pytest.mark.parametrize(("side", "sign"), [("deposit", -1), ("mortgage", 1)])
def test_a_rise_in_rates_changes_the_market_value_by_the_book_s_duration(tmp_path, side, sign):
    toml = FIXED_VOLUME + f'side = "{side}"\nopening_mix = {{ "5Y" = 1 }}\n[trading]\nspread_bp = 0'
    inputs = with_volumes(history(small_account(tmp_path, toml), "2024-01", "2024-02"), [30000] * 2)
    flat = [Curve.of({12: rate, 120: rate}) for rate in (0.0, 1.0)]
    markets = [replace(market, curve=curve) for market, curve in zip(inputs.markets, flat, strict=True)]
    inputs = replace(inputs, markets=markets, book=replace(inputs.book, rate=0 * inputs.book.rate))
    # 59 tranches of 500 without a coupon, with 1 to 59 months left, and one new one at par.
    loss = 500 * (1 - 1.01 ** (-np.arange(1, 60) / 12)).sum()
    summary = summary_of(inputs.run_mix("", "benchmark", {60: 1}))
    assert summary["value_change"] == pytest.approx(sign * loss, rel=0.02)


def test_each_variant_is_the_backtest_of_its_own_settings(tmp_path):
    quick = "[model]\nbranch_months = []\n"
    (tmp_path / "alone").mkdir()
    alone = backtest_of(tmp_path / "alone", quick + "[decision]\nhedge = 1", last="2025-02")
    results = backtest_of(tmp_path, quick, last="2025-02", vary={"decision.hedge": [0, 1]})

    def amounts(results, name):
        return results["trades"][results["trades"]["policy"] == name]["amount"].tolist()

    assert amounts(results, "decision.hedge=0") == amounts(results, "optimiser")
    assert (
        amounts(results, "decision.hedge=1") == amounts(alone, "optimiser") != amounts(results, "optimiser")
    )


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"trading.spread_bp": [0, 20]}, "trading.spread_bp=20: This value changes the data, the opening"),
        ({"risk.currency": ["EUR"]}, "led to the optimiser's own trades"),
    ],
)
def test_a_variant_that_cannot_be_compared_or_changes_nothing_is_a_warning(tmp_path, vary, message):
    findings = backtest_of(tmp_path, "[model]\nbranch_months = []", last="2025-01", vary=vary)["validation"]
    assert message in " ".join(findings.query("severity == 'warning'")["message"])


def test_the_values_of_vary_may_be_lists_tables_and_text(tmp_path):
    texts = [
        "model.branch_months=[],[12, 24]",
        'account.opening_mix={"2Y"=0.5,"5Y"=0.5}',
        'account.name="a,b",c',
    ]
    variants = varied(
        load_settings(small_account(tmp_path)), parse_variations([*texts, "trading.lot_size=,5"])
    )
    assert list(variants) == [
        *("model.branch_months=[]", "model.branch_months=[12, 24]"),
        'account.opening_mix={"2Y": 0.5, "5Y": 0.5}',
        *("account.name=a,b", "account.name=c", "trading.lot_size=default", "trading.lot_size=5"),
    ]
    assert variants["model.branch_months=[12, 24]"].model.branch_months == (12, 24)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("decision.hedge", "write a key and its values"),
        ("decision.hedge=0,2", "--vary decision.hedge=2"),
        ("decision.hegde=0,1", "Did you mean 'hedge'"),
    ],
)
def test_a_bad_variation_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        varied(load_settings(small_account(tmp_path)), parse_variations([text]))
