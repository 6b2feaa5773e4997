"""The outlook of whole months: its tables, its warnings and its part of the page."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import nma
from nma.basics.wording import chance
from nma.book import Desk, Market
from nma.data import Panel
from nma.reports import month_report
from nma.reports.liquidity import LiquidityView
from nma.reports.month_view import MonthView
from nma.reports.outlook import OutlookView
from nma.reports.rate_risk import over_par
from nma.settings import TradingSettings
from nma.store.inputs import settings_that_count
from nma_cli.init import EXAMPLE_SETTINGS
from tests.accounts import published_month
from tests.clients import model_account
from tests.real_data import REAL_DATA, needs_real_data
from tests.reports.reading import Page, artifacts_of, chart_texts

PAST = model_account(0)
MIXES = {"short": {"1Y": 1}, "plan": {"5Y": 0.5, "10Y": 0.5}}
TABLES = ("outlook", "projections", "behaviour", "behaviour_fit", "core_share", "liquidity", "risk")


def planned(past=PAST, month=None, with_client_rate=True, positions=None, **settings):
    """On a single path and a single scenario: the outlook does not depend on the trees."""
    decision = {"scenarios": {"flat": [0, 0, 0]}} | settings.pop("decision", {})
    return nma.plan(
        {"model": {"branch_months": []}, "decision": decision, **settings},
        month,
        curve=past.curve.set_axis(["1Y", "5Y", "10Y"], axis=1),
        volume=past.volume,
        client_rate=past.client_rate if with_client_rate else None,
        positions=positions,
    )


def findings(results, severity="warning"):
    return results["validation"].query("severity == @severity").set_index("check")


def case(results, name, strategy="plan"):
    return results["projections"].query("strategy == @strategy and case == @name").set_index("months_ahead")


@pytest.fixture(scope="module")
def month():
    return planned(
        benchmarks=MIXES,
        scenarios={"as run-off": {"rates_bp": 200, "volume": "-10%"}, "up": {"rates_bp": [300, 200, 100]}},
        risk={"target_margin": 3.9, "category": "retail-other"},
        trading={"day_count": "ACT/360", "spread_bp": 4, "lot_size": 10},
    )


def test_the_tables_have_every_strategy_series_and_case(month):
    outlook, projections = month["outlook"], month["projections"]
    assert list(outlook)[1:] == ["strategy", "series", "months_ahead", "p05", "p50", "p95"]
    assert list(projections)[1:8] == "strategy case months_ahead margin income volume borrowed".split()  # noqa: SIM905
    assert list(outlook["strategy"].unique()) == ["plan", "short", "plan (own)"]
    built_in = ["unchanged", "forwards", "up", "down", "run-off", "client rate held"]
    assert list(projections["case"].unique()) == [*built_in, "as run-off", "up (own)"]
    spans = outlook.groupby("series")["months_ahead"].agg(["min", "max"]).T.to_dict("list")
    assert spans == {"margin": [0, 60], "income": [12, 60], "client_rate": [0, 60], "volume": [0, 60]}
    assert outlook.eval("p05 <= p50 <= p95").all()
    assert case(month, "as run-off")["margin"].equals(case(month, "run-off")["margin"])


def test_the_outlook_starts_at_the_months_own_figures(month):
    today = month["outlook"].query("strategy == 'plan' and months_ahead == 0").set_index("series")
    for series in ("margin", "client_rate", "volume"):
        assert today.loc[series, ["p05", "p95"]].tolist() == approx([month["summary"][series][0]] * 2)
    assert month["history"]["margin"].iloc[-1] == approx(month["summary"]["margin"][0])


def test_income_is_the_sum_of_margin_times_volume(month):
    path = case(month, "run-off", "short")
    assert path["income"][24] == approx((path["margin"] * path["volume"]).loc[13:24].sum() / 1200)


def test_the_chance_below_the_target_agrees_with_the_band():
    band = planned()["outlook"].query("series == 'margin'").set_index("months_ahead")
    for target, is_high in ((band["p05"].min() - 0.3, False), (band["p50"][24], True)):
        results = planned(risk={"target_margin": target})
        chances = results["target"].set_index("year")["chance"]
        assert chances[2] >= 0.5 if is_high else chances.max() < 0.05
        assert ("target margin" in findings(results).index) == is_high


def test_the_page_says_what_the_tables_hold(month):
    report = month_report(month, None)
    page, response = Page(report.html), month["behaviour"]["response"][0]
    assert f"Clients get {response:.0%} of a rate move, half of that within" in page.text
    assert ["Rates up 200 bp", *case(month, "up")["margin"][12::12].map("{:.2f}".format)] in [
        row[:6] for row in page.rows
    ]
    core = month["core_share"].iloc[0]
    assert core["core_share"] == approx(core["stable_share"] * (1 - response))
    assert ["Retail, other", f"{core['core_share']:.1%}", "70%"] in [row[:3] for row in page.rows]
    assert f"having to borrow {chance(month['risk']['borrowing_chance'][0])}" in page.text
    assert "transcriptions" in page.text and "than par" in page.text
    assert {"past", "target", "middle of short"} <= set(
        chart_texts(artifacts_of(report)["outlook-chart"].data)
    )


def test_the_page_leaves_out_a_scenario_that_repeats_a_built_in_case(month):
    assert OutlookView(MonthView(month)).distinct_cases[6:] == ["up (own)"]


def test_the_page_gives_the_later_terms_and_a_lead_beside_the_lives_and_the_forwards():
    """The plan can only trade 5Y and the mix 1Y, on a curve of 1% and 2% with 100 due each month."""
    months = pd.period_range("2020-01", periods=15, freq="M")
    past = Panel(
        pd.DataFrame({12: 1.0, 60: 2.0, 120: 2.5}, months), pd.Series(1200.0, months), pd.Series(0.5, months)
    )
    book, trading = {"opening_mix": {"1Y": 1}}, {"maturities": ["5Y"], "limits": 100}
    results = planned(past, account=book, trading=trading, benchmarks={"short": {"1Y": 1}})
    outlook = OutlookView(MonthView(results))
    assert outlook.by_year().rows[-1][1:] == ["5.0", "5.0", "none", "none", "none", "5.0"]
    name, unchanged, forwards, longer = map(str, outlook.leads().rows[0])
    # In month m the plan has min(m + 1, 12) tranches of 100 that earn one point more.
    assert (name, float(unchanged)) == ("short", approx((77 + 49 * 12) / 12, abs=0.05))
    assert abs(float(forwards)) < 0.2 * float(unchanged)
    months_left = [sum(60 + t - m if t <= m else t - m for t in range(12)) / 12 for m in range(1, 60)]
    assert float(longer) == approx((np.mean(months_left) - 6.5) / 12, abs=0.06)


@pytest.mark.parametrize(("side", "where"), [("deposit", "below"), ("mortgage", "above")])
def test_the_page_says_when_the_model_moves_the_client_rate_and_when_its_floor_matters(side, where):
    """Rates fell by a point last month, and the clients have yet to get four fifths of their half."""
    past = replace(PAST, curve=PAST.curve * 0 + 2, client_rate=PAST.client_rate * 0 + 1)
    past.curve.iloc[:-1] += 1
    clients = {"client_rate_response": 0.5, "client_rate_speed": 0.2}
    free, floored = (
        planned(past, account={"side": side}, behaviour=clients, risk={"client_rate_floor": floor})
        for floor in (-5, 0.6)
    )
    outlook, margin = OutlookView(MonthView(free)), case(free, "unchanged")["margin"][36]
    held = margin - (0.4 if side == "deposit" else -0.4)
    assert "from 1.00% to 0.60% in three years" in outlook.client_rate_assumption()
    assert f"{margin:.2f}%, against {held:.2f}% with the client rate held" in outlook.client_rate_assumption()
    assert not outlook.floor_effect()
    effect = OutlookView(MonthView(floored)).floor_effect()
    assert f"bp {where} the case" in effect and effect.endswith("its floor of 0.60%.")


def test_the_page_warns_of_an_outlook_that_an_earlier_release_made():
    older = next((Path(__file__).parents[1] / "fixtures").glob("*/**/projections.parquet")).parent
    text = Page(month_report(nma.read_results(older), None).html).text
    assert "An earlier release made this outlook" in text and "Mean term of the trades" not in text


def test_later_data_moves_no_earlier_outlook():
    today = PAST.curve.index[150]
    early, late = planned(PAST.known_in(today, 0)), planned(PAST, today)
    for name in TABLES:
        pd.testing.assert_frame_equal(early[name], late[name], check_exact=True)


def test_what_the_outlook_is_asked_changes_no_trade():
    asked = planned(benchmarks=MIXES, behaviour={"volume_response": -30}, risk={"target_margin": 9})
    assert asked["decision"].equals(planned()["decision"])


def test_the_bank_decides_the_client_rate_of_a_case_and_no_trade_changes():
    decided = {"cut": {"client_rate_bp": -30}, "hold": {"rates_bp": 200, "client_rate_bp": 0}}
    results = planned(scenarios=decided, decision={"rule": "mean_regret"})
    plain = planned(scenarios={"hold": {"rates_bp": 200}}, decision={"rule": "mean_regret"})
    for name in ("decision", "bounds", "planned_trades"):
        assert results[name].equals(plain[name])
    today, held = PAST.client_rate.iloc[-1], case(results, "client rate held")
    assert held["client_rate"].tolist() == case(results, "hold")["client_rate"].tolist() == [today] * 61
    assert case(results, "cut")["client_rate"][[0, 6, 12, 60]].tolist() == approx(
        today - np.r_[0, 0.15, 0.3, 0.3]
    )
    assert case(results, "cut")["margin"][36] == approx(held["margin"][36] + 0.3)
    book_rates = [case(results, name).eval("margin + client_rate").tolist() for name in ("up", "hold")]
    assert book_rates[0] == approx(book_rates[1])
    today, older = settings_that_count(plain.manifest["settings"]), plain.manifest["settings"]
    del older["scenarios"]["hold"]["client_rate_bp"]  # as the second release stored it
    assert settings_that_count(older) == today


@pytest.mark.parametrize("move", [5001, float("nan"), "25 bp", [25, 25, 25]])
def test_a_move_of_the_client_rate_must_be_one_number_of_basis_points(move):
    with pytest.raises(nma.InputError, match="client_rate_bp"):
        planned(scenarios={"cut": {"client_rate_bp": move}})


def test_a_move_of_the_client_rate_needs_one_and_warns_if_it_looks_like_percent():
    with pytest.raises(nma.InputError, match=r"Set \[data\] client_rate, or remove"):
        planned(with_client_rate=False, scenarios={"cut": {"client_rate_bp": -25}})
    messages = findings(planned(scenarios={"cut": {"client_rate_bp": -0.25}}))["message"]
    assert messages.str.contains("For -0.25%, write -25").any()


def test_a_mortgage_mirrors_a_deposit_with_the_same_mix():
    deposit, mortgage = (planned(benchmarks=MIXES, account={"side": x}) for x in ("deposit", "mortgage"))
    assert case(mortgage, "up", "short")["margin"].to_numpy() == approx(
        -case(deposit, "up", "short")["margin"]
    )
    assert "core_share" not in mortgage.tables
    text = Page(month_report(mortgage, None).html).text
    assert "Clients pay" in text and "Most funding left over" in text and "withdraw" not in text


@pytest.mark.parametrize(
    ("side", "sign", "name"), [("deposit", 1, "yield"), ("mortgage", -1, "funding cost")]
)
def test_without_a_client_rate_the_outlook_is_the_books_and_says_so(side, sign, name):
    results = planned(with_client_rate=False, account={"side": side}, risk={"target_margin": 1})
    book_rate = results["summary"]["book_rate"][0]
    assert case(results, "unchanged")["margin"][0] == approx(sign * book_rate)
    assert "client_rate" not in set(results["outlook"]["series"]) and "target" not in results.tables
    assert "cannot be checked" in findings(results)["plain"]["target margin"]
    page = Page(month_report(results, None).html)
    headings, figures = next(pair for pair in pairwise(page.rows) if pair[1][0] == "Now")
    assert figures[headings.index(name.capitalize())] == f"{book_rate:.2f}%"
    assert "before the clients' interest" in page.text


def test_the_published_plan_is_what_a_published_backtest_then_trades_and_earns():
    months = pd.period_range("2020-01", periods=30, freq="M")
    today, frames = months[14], {"volume": pd.Series(1200.0, months), "client_rate": pd.Series(0.5, months)}
    frames["curve"] = pd.DataFrame({"1Y": 1.0, "5Y": 2.0, "10Y": 2.5}, months)
    settings = {
        "model": {"branch_months": []},
        "decision": {"scenarios": {"flat": [0, 0, 0]}, "hedge": 0.5},
        "behaviour": {"client_rate_response": 0.6, "client_rate_speed": 0.2},
    }
    backtest, plan = (
        nma.run_backtest(settings, today, months[-1], **frames),
        nma.plan(settings, today, **frames),
    )
    earned, traded = (backtest[name].query("policy == 'optimiser'") for name in ("margins", "trades"))
    projected, last = case(plan, "unchanged")["margin"], plan["planned_trades"].query("months_ahead == 15")
    assert last["amount"].tolist() == approx(traded["amount"].tail(8).tolist(), abs=1e-6)
    assert last["maturity"].tolist() == traded["maturity"].tail(8).tolist()
    assert projected[: len(earned)].tolist() == approx(earned["margin"].tolist(), abs=1e-6)
    assert abs(projected[15] - projected[0]) > 0.03


def test_a_stated_scenario_has_the_same_volume_in_the_outlook_and_in_the_decision():
    stated = {"leave": {"rates_bp": [300, 200, 100], "volume": "-10%"}}
    results = planned(scenarios=stated, estimation={"volume_drift": "behaviour"})
    decided = results["scenario_volumes"].query("scenario == 'leave'").set_index("months_ahead")["volume"]
    assert case(results, "leave")["volume"][[12, 60]].tolist() == approx(decided[[12, 60]].tolist())


def test_the_plan_keeps_to_the_maturity_cap():
    """The curve slopes up, so a shorter book earns less, and a cap of half a year is a one-year ladder."""
    free, capped = (
        planned(benchmarks=MIXES, trading={"limits": "100%", **cap}, account={"opening_mix": {"1Y": 1}})
        for cap in ({}, {"max_average_maturity": 0.5})
    )
    ladder = case(capped, "unchanged", "short")["margin"][60]
    assert case(capped, "unchanged")["margin"][60] == approx(ladder, abs=0.01)
    assert case(free, "unchanged")["margin"][60] > ladder + 0.5


def test_the_headline_chance_warns_exactly_above_its_limit():
    def with_limit(limit):
        return planned(account={"opening_mix": {"10Y": 1}}, risk={"max_shortfall_chance": limit})

    headline = LiquidityView(MonthView(with_limit(1))).shortfall_chance
    assert 0.01 < headline < 0.99
    assert "shortfall" not in findings(with_limit(headline)).index
    assert "shortfall" in findings(with_limit(headline - 1e-6)).index


def test_a_month_in_which_nothing_matures_warns_though_enough_matures_before_it():
    today, volume = PAST.volume.index[-1], PAST.volume.iloc[-1]
    matures = [str(today + ahead) for ahead in range(1, 14) if ahead != 6]
    book = pd.DataFrame({"traded": str(today - 12), "matures": matures, "amount": volume / 12, "rate": 7.0})
    results = planned(positions=book)
    chances = results["liquidity"].set_index("months_ahead")["borrowing_chance"]
    assert chances[6] > 0.25 and not chances.drop(6).any()
    assert results["risk"]["cumulative_shortfall_chance"][0] == 0
    assert findings(results)["plain"]["borrowing"].startswith(f"Little matures in {today + 6}")


@pytest.mark.parametrize(
    ("account", "doubt"),
    [({"months": 30}, "no history"), ({"rate_deviation": 0.05}, "still rates"), ({"noise": 15}, "loose fit")],
)
def test_a_history_that_cannot_tell_is_named_and_warns_under_a_hedge(account, doubt):
    past = model_account(1, **account)
    results = planned(past)
    assert results["behaviour"]["doubt"].tolist() == [doubt, doubt]
    assert "behaviour" in findings(results, "note").index and "hedge" not in findings(results).index
    assert "hedge" in findings(planned(past, decision={"hedge": 0.5})).index
    assert planned(past, behaviour={"client_rate_response": 0.3})["behaviour"]["doubt"][0] == ""


def test_a_client_rate_that_ends_before_the_first_curve_still_counts():
    results = planned(replace(PAST, curve=PAST.curve.iloc[100:], client_rate=PAST.client_rate.iloc[:90]))
    assert case(results, "unchanged")["margin"][0] == approx(results["summary"]["margin"][0])


def test_a_carried_book_has_its_earlier_margins(tmp_path):
    config = tmp_path / "nma.toml"
    config.write_text(
        quick_account(
            EXAMPLE_SETTINGS.parent, "synthetic-curve", "synthetic-volume", "synthetic-client-rate", "2025-04"
        )
    )
    months = [published_month(config, month) for month in ("2025-04", "2025-05", "2025-06")]
    margins = [results["summary"]["margin"][0] for results in months]
    assert months[-1]["history"]["margin"].tail(4).tolist() == approx([np.nan, *margins], nan_ok=True)


@pytest.mark.parametrize("side", ["deposit", "mortgage"])
def test_before_the_book_begins_the_margin_is_that_of_the_opening_mix(side):
    desk = Desk(side, TradingSettings(spread_bp=(8,), day_count="ACT/360"))
    history = planned(account={"side": side}, trading={"spread_bp": 8, "day_count": "ACT/360"})["history"]
    for back in (1, 30):
        then = PAST.curve.index[-1] - back
        book = desk.opening_book({24: 0.5, 60: 0.5}, Market.of(PAST, then + 1, 0, 1.0))
        assert history["opening_mix_margin"].iloc[-1 - back] == approx(
            desk.margin(book, PAST.client_rate[then])
        )
    assert history["margin"].count() == 1 and np.isnan(history["opening_mix_margin"].iloc[-1])


def quick_account(folder, curve, volume, client_rate, start):
    return f"""
        [data]
        curve = '{folder / curve}.csv'
        volume = '{folder / volume}.csv'
        client_rate = '{folder / client_rate}.csv'
        [account]
        start = "{start}"
        opening_mix = {{ "5Y" = 0.4, "10Y" = 0.6 }}
        [model]
        branch_months = []
        [decision]
        scenarios = {{ flat = [0, 0, 0] }}
        """


@needs_real_data
def test_the_swiss_run_off_of_2022_is_warned_of_before_its_shortfall(tmp_path):
    config = tmp_path / "nma.toml"
    account = quick_account(REAL_DATA / "chf", "confederation", "savings-volume", "savings-rate", "2021-06")
    config.write_text(account + '[estimation]\nbreaks = ["2015-10"]')
    months = {
        str(m): published_month(config, str(m)) for m in pd.period_range("2021-06", "2022-12", freq="M")
    }
    assert months["2022-03"]["summary"]["due"][0] < 0
    before = months["2022-02"]
    assert findings(before)["plain"]["run-off"].startswith("Clients are leaving: the volume fell in 6 of")
    assert before["liquidity"]["cumulative_expected_outflow"].iloc[-1] > 0.02 * before["summary"]["volume"][0]
    assert over_par(MonthView(months["2022-12"])) == approx(-0.057, abs=0.005)
