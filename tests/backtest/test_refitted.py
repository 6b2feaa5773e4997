"""The rival that is fitted to the past each year, and traded within the account's limits."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from nma.backtest import compare
from nma.backtest.rivals import best_past_mix, ladder_margins
from nma.reports import backtest_report
from tests.accounts import small_account
from tests.backtest.test_backtest import history
from tests.reports.reading import first_pages

THREE = '[trading]\nmaturities = ["1Y", "2Y", "5Y"]\nlimits = "100%"\n'


def compared(inputs):
    """The rivals need no real optimiser beside them."""
    return compare(inputs.run_mix("optimiser", "optimiser", {24: 0.5, 60: 0.5}))


def rows_of(results, table, policy="refitted"):
    return results[table][results[table]["policy"] == policy]


@pytest.mark.parametrize("side", ["deposit", "mortgage"])
def test_a_ladders_margin_is_that_of_an_opening_book_of_its_maturity(tmp_path, side):
    toml = f'[account]\nside = "{side}"\n{THREE}spread_bp = 10\nday_count = "ACT/360"'
    inputs = history(small_account(tmp_path, toml), "2024-05", "2024-06")
    margins = ladder_margins(inputs.desk, inputs.markets[0])
    assert margins.index[[0, -1]].astype(str).tolist() == ["2016-01", "2024-05"]
    for term in (12, 60):
        book = inputs.desk.opening_book({term: 1}, inputs.markets[1])
        assert margins[term].iloc[-1] == pytest.approx(inputs.desk.margin(book, inputs.client_rates[0]))


def test_no_mix_on_a_grid_has_a_better_mean_less_twice_its_yearly_swing():
    rates = pd.Series(np.random.default_rng(3).normal(0, 0.2, 240).cumsum())
    clients = 0.7 * rates.ewm(alpha=0.1).mean()
    margins = pd.DataFrame({term: rates.rolling(term).mean() - clients for term in (12, 36, 120)})[-120:]

    def score(weights):
        margin = margins @ weights
        return margin.mean() - 2 * margin.diff(12).std()

    steps = (each for each in product(range(21), repeat=2) if sum(each) <= 20)
    searched = max((np.array([*each, 20 - sum(each)]) / 20 for each in steps), key=score)
    found = np.array([best_past_mix(margins).get(term, 0) for term in margins])
    assert np.count_nonzero(found) > 1
    assert found == pytest.approx(searched, abs=0.05)
    assert score(found) >= score(searched) - 1e-6


def test_it_finds_the_mix_that_the_clients_are_paid_and_then_trades_as_that_ladder_does(tmp_path):
    """The clients get that mix's rate less a point, so it alone has a margin that never moves."""
    mix, toml = {12: 0.25, 60: 0.75}, '[account]\nopening_mix = { "1Y" = 0.25, "5Y" = 0.75 }\n' + THREE

    def paid_the_mix(panel):
        waves = 3 + np.sin(np.arange(len(panel.curve)) / 5)
        curve = panel.curve.mul(0).add(waves, axis=0)
        padded = pd.Series(np.append(np.full(60, waves[0]), waves))
        earned = sum(weight * padded.rolling(term).mean() for term, weight in mix.items())
        client_rate = pd.Series(earned[60:].to_numpy() - 1, curve.index)
        return replace(panel, curve=curve, client_rate=client_rate, volume=0 * panel.volume + 1200)

    results = compared(history(small_account(tmp_path, toml), "2024-01", "2025-02", paid_the_mix))
    weights = rows_of(results, "mixes").set_index("maturity")["weight"].to_dict()
    assert weights == pytest.approx({"1Y": 0.25, "5Y": 0.75}, abs=2e-4)
    trades = rows_of(results, "trades").pivot(index="month", columns="maturity", values="amount")
    assert trades[["1Y", "2Y", "5Y"]].to_numpy() == pytest.approx(np.tile([25, 0, 15], (14, 1)), abs=0.2)
    assert rows_of(results, "margins")["margin"].to_numpy() == pytest.approx(1, abs=1e-3)
    for page in first_pages(backtest_report(results)):
        assert "The mix that the history supported in 2025-01 is 25% 1Y, 75% 5Y." in page.text


def test_it_keeps_the_limits_the_lots_and_the_cap_and_leaves_a_benchmark_its_name(tmp_path):
    toml = "[trading]\nlot_size = 25\nwindow = 3\nmax_average_maturity = 1.9\n"
    toml += '[benchmarks]\nrefitted = { "10Y" = 1 }'
    results = compared(history(small_account(tmp_path, toml), "2024-01", "2024-08"))
    summary = results["summary"].set_index("policy")
    assert summary.loc["refitted", "breach_months"] == 8
    assert summary.loc["refitted (added)", ["kind", "breach_months"]].tolist() == ["refitted", 0]
    trades = rows_of(results, "trades", "refitted (added)").query("maturity != 'carry'")["amount"]
    assert (trades >= 0).all()
    assert (trades % 25 == 0).all()


def test_with_too_short_a_history_it_aims_at_the_opening_mix_and_shows_no_weights(tmp_path):
    def short(panel):
        return replace(panel, curve=panel.curve["2022-09":], volume=0 * panel.volume + 1200)

    results = compared(history(small_account(tmp_path, THREE), "2024-01", "2024-03", short))
    assert rows_of(results, "mixes").empty
    house = rows_of(results, "margins", "optimiser")["margin"].to_numpy()
    assert rows_of(results, "margins")["margin"].to_numpy() == pytest.approx(house)
    assert "The history is too short to fit a mix." in first_pages(backtest_report(results))[0].text
