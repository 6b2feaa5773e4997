from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from nma.backtest import BacktestInputs, StrategyRun, compare, optimise
from nma.backtest.rivals import fitting_markets, replicating_mix
from nma.backtest.simulation import constant_mix, simulate
from nma.basics.months import months_between
from nma.data import load_panel
from nma.decision import Optimiser
from nma.settings import load_settings
from tests.accounts import published_month, small_account
from tests.real_data import REAL_DATA, needs_real_data

BRIEFLY = '[account]\nstart = "2024-01"\n'


def history(config, first, last, change=lambda panel: panel):
    settings = load_settings(config)
    panel = change(load_panel(settings.data, config.parent / "unused"))
    return BacktestInputs.of(settings, panel, months_between(first, last))


def backtest(*arguments):
    inputs = history(*arguments)
    outcomes = optimise(Optimiser.of(inputs.settings), inputs.book, inputs.markets)
    return compare(StrategyRun.optimised("optimiser", inputs, outcomes))


@pytest.mark.parametrize(
    "toml",
    [
        '[account]\nstart = "2024-01"',
        '[account]\nstart = "2024-01"\nside = "mortgage"\nstart_volume = 900\n[trading]\nspread_bp = 8',
        '[data]\nvolume_lag = 1\n[account]\nstart = "2024-01"\n'
        "[trading]\nlot_size = 25\nmax_average_maturity = 1.85",
        BRIEFLY + '[decision]\nrule = "blend"',
        BRIEFLY + "[decision]\nhedge = 0.5\n[trading]\nlot_size = 25",
        BRIEFLY + '[decision]\nrule = "blend"\nhedge = 0.3\n[estimation]\nvolume_drift = "behaviour"\n'
        '[scenarios.up]\nrates_bp = 200\nvolume = "-10%"',
    ],
    ids=["deposit", "mortgage", "lag, lots and cap", "blend", "hedge in lots", "all steering"],
)
def test_a_backtest_makes_the_trades_of_the_monthly_runs_and_the_book_equals_the_volume(tmp_path, toml):
    config = small_account(tmp_path, toml)
    last = "2024-03" if toml.startswith(BRIEFLY) else "2025-01"
    results = backtest(config, "2024-01", last)
    months = [published_month(config, str(month)) for month in months_between("2024-01", last)]

    columns = ["month", "maturity", "amount", "rate"]
    published = pd.concat([month["decision"][columns] for month in months], ignore_index=True)
    pd.testing.assert_frame_equal(
        results["trades"].query("policy == 'optimiser'")[columns], published, check_exact=True
    )
    margins = results["margins"]
    assert margins.query("policy == 'optimiser'")["margin"].tolist() == pytest.approx(
        [m["summary"]["margin"][0] for m in months]
    )
    assert margins["book"].to_numpy() == pytest.approx(margins["volume"].to_numpy(), rel=1e-9)
    for month in months:
        assert month["positions"]["amount"].sum() == pytest.approx(month["summary"]["volume"][0], rel=1e-9)
    if "max_average_maturity" in toml:
        assert 1.84 < margins.query("policy == 'optimiser'")["life"].max() <= 1.85 + 1e-9


def test_later_data_changes_no_earlier_decision(tmp_path):
    config, cut = small_account(tmp_path, '[benchmarks]\nmix = { "3Y" = 1 }'), pd.Period("2024-04", "M")

    def distorted(panel):
        curve, volume, rate = panel.curve.copy(), panel.volume.copy(), panel.client_rate.copy()
        curve[curve.index > cut] *= -2
        volume[volume.index > cut] *= 1.05
        rate[rate.index > cut] += 1
        return replace(panel, curve=curve, volume=volume, client_rate=rate)

    def early(results):
        # The mixes of equal life alone are chosen in hindsight, and are shown as such.
        trades = results["trades"].query("policy not in ('equal-life', 'steadiest')")
        return trades.query("month <= '2024-04'").reset_index(drop=True)

    plain, changed = backtest(config, "2024-01", "2024-08"), backtest(config, "2024-01", "2024-08", distorted)
    removed = backtest(config, "2024-01", "2024-04", lambda panel: panel.known_in(cut, 0))
    fitted = {"replicating", "replicating-constant-volume", "refitted"}
    assert {"optimiser", "mix", *fitted} == set(early(plain)["policy"])
    pd.testing.assert_frame_equal(early(changed), early(plain), check_exact=True)
    pd.testing.assert_frame_equal(early(removed), early(plain), check_exact=True)
    assert not changed["trades"].equals(plain["trades"])


def test_a_constant_mix_renews_its_own_tranches_and_spreads_the_rest(tmp_path):
    inputs = history(small_account(tmp_path, "[account]\nstart_volume = 30000"), "2024-01", "2024-02")
    desk, book, markets = inputs.desk, inputs.book, inputs.markets
    first, second = simulate(constant_mix(desk, {12: 0.25, 24: 0.75}), desk, book, markets)
    change = markets[1].volume - 30000
    assert first.trades.tranches.amount == pytest.approx([0.25 * 250, 625 + 0.75 * 250])
    assert second.trades.tranches.amount == pytest.approx(
        [0.25 * (250 + change), 625 + 0.75 * (250 + change)]
    )


@pytest.mark.parametrize("with_volume", [True, False])
def test_the_fit_finds_the_mix_that_the_client_rate_follows(tmp_path, with_volume):
    inputs = history(small_account(tmp_path), "2020-01", "2025-01")
    desk, markets = inputs.desk, inputs.markets
    mix, past = (
        {12: 0.3, 60: 0.7},
        markets[:-1] if with_volume else [replace(m, volume=1.0) for m in markets[:-1]],
    )
    outcomes = simulate(constant_mix(desk, mix), desk, desk.opening_book(mix, past[0]), past)
    rate = pd.Series([o.book.mean_rate - 1.2 for o in outcomes], pd.PeriodIndex([m.month for m in past]))
    today = replace(markets[-1], past=replace(markets[-1].past, client_rate=rate))

    fitted = replicating_mix(desk, fitting_markets(today, 60, 0), with_volume)
    assert {term: weight for term, weight in fitted.items() if weight > 1e-6} == pytest.approx(mix)


def test_the_summary_and_the_equal_life_mix(tmp_path):
    results = backtest(small_account(tmp_path), "2023-01", "2024-06")
    summary, margins = (
        results["summary"].set_index("policy"),
        results["margins"].query("policy == 'optimiser'"),
    )
    assert summary.loc["equal-life", "life"] == pytest.approx(summary.loc["optimiser", "life"])
    assert summary.loc["optimiser", "std"] == pytest.approx(np.std(margins["margin"].to_numpy(), ddof=1))
    assert summary.loc["optimiser", "worst_month"] == margins.sort_values("margin")["month"].iloc[0]


def test_months_without_a_client_rate_are_left_out_with_a_warning(tmp_path):
    results = backtest(
        small_account(tmp_path), "2025-09", "2025-12", lambda p: replace(p, client_rate=p.client_rate[:-2])
    )
    assert results["margins"].query("policy == 'optimiser'")["margin"].isna().tolist() == [
        False,
        False,
        True,
        True,
    ]
    assert (
        "no client rate for 2025-11 to 2025-12"
        in results["validation"].query("severity == 'warning'")["message"].sum()
    )


@needs_real_data
def test_the_first_mix_of_the_paper_s_case_study_meets_its_independent_figures():
    inputs = history(REAL_DATA / "study.toml", "1989-03", "1996-04")
    stand_in = inputs.run_mix("optimiser", "optimiser", {36: 1})
    summary = compare(stand_in)["summary"].set_index("policy")
    assert summary.loc["mix-1", ["mean", "std"]].tolist() == pytest.approx([1.7097, 0.3807], abs=5e-5)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ('[benchmarks]\nlong = { "30Y" = 1 }', "does not reach the 30Y of the benchmark 'long' in 2025-06"),
        ("[model]\nhorizon = 60", "The horizon of 60 months ends before a 10Y trade does"),
        ("[trading]\nlot_size = 300", "One lot of 300 is more than the limit of 7Y, 10Y,"),
        ("[model]\ntarget_gap_bp = 0.1\nmax_node_months = 800", "coarser than asked in 2025-06"),
    ],
)
def test_what_distorts_a_backtest_is_a_warning(tmp_path, toml, message):
    findings = backtest(small_account(tmp_path, toml), "2025-06", "2025-07")["validation"]
    assert message in " ".join(findings.query("severity == 'warning'")["message"])
