"""The clients in whole months: their tables, the two income shocks, and what the page says of them."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import nma
from nma.reports import month_report
from tests.clients import model_account
from tests.reports.reading import Page

EXACT = model_account(0, noise=0)


def planned(past=EXACT, **settings):
    return nma.plan(
        {"model": {"branch_months": []}, "decision": {"scenarios": {"flat": [0, 0, 0]}}, **settings},
        curve=past.curve.set_axis(["1Y", "5Y", "10Y"], axis=1),
        volume=past.volume,
        client_rate=past.client_rate if len(past.client_rate) else None,
    )


@pytest.mark.parametrize(("side", "sign", "beta"), [("deposit", 1, "deposit"), ("mortgage", -1, "loan")])
def test_a_month_quotes_the_mean_of_its_fits_and_both_income_shocks(side, sign, beta):
    """The clients get 0.4 of the 1Y rate's moves at speed 0.15. The 5Y rate moves half as far."""
    curve = EXACT.curve.copy()
    curve[60] = 4 + curve[12] / 2
    results = planned(replace(EXACT, curve=curve), account={"side": side})
    assert results["client_rate_fits"]["response"].tolist() == approx([0.4, 0.4, 0.8, 0.8])
    assert results["behaviour"].loc[0, ["response", "speed", "half_life"]].tolist() == approx([0.6, 0.15, 5])

    up, volume = results["income"].iloc[0], results["summary"]["volume"][0]
    moved_bp = results["risk"]["parallel_bp"][0] * 0.6 * (1 - 0.85 ** np.arange(1, 13)).mean()
    assert up.fitted_client_shift_bp == approx(moved_bp)
    assert up.fitted_change == approx(up.book - sign * volume * moved_bp / 1e4)

    page = Page(month_report(results, None).html)
    assert f"the {beta} beta: the mean of 4 fits, which range from 40% to 80%." in page.text
    assert ["Fit to 5Y, on the whole history", "+80 bp"] in [row[:2] for row in page.rows]
    assert ["Mean move of the client rate (bp)", f"+{moved_bp:.1f}", f"-{moved_bp:.1f}"] in page.rows
    assert "60% of the shock (estimated from the history), half of that within 5 months" in page.text
    assert "only the default" in page.text


@pytest.mark.parametrize("months", [0, 200])
def test_clients_who_follow_at_once_give_the_income_shock_of_the_pass_through(months):
    """The floor is 10 bp away. Without a client rate there is none."""
    past = replace(EXACT, client_rate=EXACT.client_rate.iloc[:months])
    results = planned(
        past,
        behaviour={"client_rate_response": 0.5, "client_rate_speed": 1},
        risk={"pass_through": 0.5, "client_rate_floor": EXACT.client_rate.iloc[-1] - 0.1},
    )
    income = results["income"]
    assert income["fitted_change"].tolist() == approx(income["change"].tolist())
    assert (income["fitted_client_shift_bp"][1] == approx(-10)) == bool(months)
    assert results["risk"]["pass_through_source"][0] == "set"


@pytest.mark.parametrize("drift", ["zero", "seasonal"])
def test_a_season_reaches_the_bands_once(drift):
    """Nothing moves the volume but a peak of 4 % in September, which is the next month."""
    peaks = 30_000 * np.exp(0.04 * (EXACT.volume.index.month == 9))
    results = planned(replace(EXACT, volume=0 * EXACT.volume + peaks), estimation={"volume_drift": drift})
    bands = results["outlook"].query("series == 'volume'").set_index("months_ahead")[["p05", "p50", "p95"]]
    expected = [4, 4, 4] if drift == "seasonal" else [-4, 0, 4]
    assert 100 * np.log(bands.loc[1].to_numpy() / 30_000) == approx(expected, abs=0.1)
    assert bands.loc[12].to_numpy() == approx(30_000)


def test_a_short_history_with_a_gap_and_a_break_gives_a_month_with_its_doubts():
    past = model_account(0, months=30)
    months = past.volume.index
    past = replace(past, client_rate=past.client_rate.drop(months[5:9]))
    results = planned(past, estimation={"breaks": [str(months[20])], "volume_drift": "behaviour"})
    assert results["behaviour"]["doubt"].tolist() == ["no history", "no history"]
    assert np.isfinite(results["outlook"][["p05", "p95"]]).all(axis=None)
    assert "50% of the shock (a rough guess)" in Page(month_report(results, None).html).text
