"""The bank's own scenarios and the volume by scenario, from the settings to the tables and pages."""

import highspy
import pandas as pd
import pytest

import nma
from nma.basics.findings import EXCESS_PENALTY, EXPECTED_VOLUME, MILD_SCENARIOS
from nma.reports.month_view import MonthView
from nma_cli.research import export
from tests.accounts import small_account

LEAVE = "rates up, clients leave"
STEERED = f"""
[estimation]
volume_drift = "behaviour"
[behaviour]
volume_response = -5
volume_speed = 1
[scenarios."{LEAVE}"]
rates_bp = 200
volume = "-10%"
"""


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return small_account(tmp_path_factory.mktemp("steered"), STEERED)


@pytest.fixture(scope="module")
def month(config):
    return nma.plan(config, "2025-06")


def finding(results, check):
    return results["validation"].set_index("check").loc[check]


def test_the_banks_scenario_is_solved_and_cross_evaluated_at_its_own_volume(month):
    assert list(month["bounds"]["scenario"]) == [*map(str, range(11)), LEAVE]
    assert set(month["cross_evaluation"].query("scenario == @LEAVE")["tree"]) == {"lower", "upper"}
    volumes = month["scenario_volumes"].pivot(index="months_ahead", columns="scenario", values="volume")
    assert volumes.loc[0].to_numpy() == pytest.approx(month["summary"]["volume"][0])
    assert volumes.loc[12, LEAVE] / volumes.loc[12, "5"] == pytest.approx(0.9 * 0.904837, rel=1e-5)
    assert volumes.loc[12, "0"] > volumes.loc[12, "5"] > volumes.loc[12, "10"]


def test_the_papers_scenarios_have_names_and_the_banks_keep_theirs(month):
    names = MonthView(month).scenario_names
    assert (names["0"], names["5"], names[LEAVE]) == ("all rates down sharply", "rates as expected", LEAVE)


def test_an_exported_scenario_has_its_own_volume(config, month, tmp_path):
    export(config, tmp_path / "out", "2025-06", tmp_path / "leave.mps", "lower", LEAVE)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "leave.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(month["bounds"]["lower"].iloc[-1], rel=1e-7)


def test_a_backtest_trades_what_the_month_advises(config, month):
    trades = nma.run_backtest(config, "2025-06", "2025-07")["trades"]
    first = trades.query("policy == 'optimiser' and month == '2025-06'").set_index("maturity")["amount"]
    advised = month["decision"].set_index("maturity")["amount"]
    assert first.reindex(advised.index, fill_value=0).to_numpy() == pytest.approx(advised.to_numpy())


def test_scenarios_under_half_the_supervisory_shock_are_called_mild(month, tmp_path):
    assert finding(month, MILD_SCENARIOS)["severity"] == "passed"
    assert (
        "+200 bp at 1Y, at least half the supervisory parallel shock of 175"
        in finding(month, MILD_SCENARIOS)["message"]
    )
    calm = nma.plan(small_account(tmp_path, "[decision.scenarios]\nup = [0.5, 0.5, 0.5]"), "2025-06")
    largest = calm["scenarios"]["shift_bp"].max()
    assert finding(calm, MILD_SCENARIOS)["severity"] == "warning"
    assert f"at most {largest:.0f} bp, under half" in finding(calm, MILD_SCENARIOS)["plain"]


def test_a_mortgage_book_that_shrinks_by_its_mean_ends_at_zero_and_says_so(tmp_path):
    config = small_account(
        tmp_path,
        '[account]\nside = "mortgage"\n\nopening_mix = { "10Y" = 1 }\n[estimation]\nvolume_drift = "mean"',
    )
    months = pd.period_range("2020-01", "2025-06", freq="M")
    volume = pd.Series([30_000 * 0.985**age * (1 + 0.002 * (age % 3)) for age in range(66)], months)
    results = nma.plan(config, "2025-06", volume=volume)
    expected = results["scenario_volumes"].query("scenario == '5'")["volume"].to_numpy()
    assert expected[60] > 0
    assert expected[70:] == pytest.approx(0, abs=1e-6)
    assert "nothing is left in 2031-0" in finding(results, EXPECTED_VOLUME)["plain"]
    advice = finding(results, EXCESS_PENALTY)["message"]
    assert "repayments above what matures" in advice
    assert "volume_drift" in advice
    assert "Raise [trading] limits" not in advice
