"""The steady rule as an account uses it: in a month, a backtest and the API, and what it refuses."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nma
from nma.backtest import optimise
from nma.book import Book
from nma.decision import Optimiser
from nma.decision.steady import MarginModel, mix_figures, steady_trades
from nma.errors import InputError
from nma.model.curve import key_rate_weights
from nma.outlook.forecast import steadiness_of
from nma.outlook.ledger import Paths, Rollover, run_ledger
from nma.reports import month_report
from nma.reports.decision import why
from nma.reports.month_view import MonthView
from nma.reports.steering import steady_sentences
from tests.accounts import published_month, small_account
from tests.backtest.test_backtest import history
from tests.real_data import REAL_DATA, needs_real_data
from tests.reports.reading import Page, first_pages

STEADY = '[decision]\nrule = "steady"\n'
WEIGHTS = 0.8 ** np.arange(10)


def model_of(inputs, book=None):
    optimiser, market = Optimiser.of(inputs.settings), inputs.markets[0]
    book, fit = book or inputs.book, optimiser.fit(market.past)
    problem, _ = optimiser.pose(book, market, fit)
    return MarginModel.of(problem, book, market, fit.behaviour, fit.estimates), fit


def test_a_mixs_figures_are_those_of_its_book_on_simulated_paths_under_the_mean_of_the_fits(tmp_path):
    inputs = history(small_account(tmp_path, STEADY + "[trading]\nspread_bp = 6"), "2025-06", "2025-06")
    (model, fit), (market,) = model_of(inputs), inputs.markets
    mix, terms, count = {3: 0.1, 24: 0.4, 120: 0.5}, (1, 3, 24, 120), 2_000
    shocks = np.random.default_rng(0).multivariate_normal(np.zeros(3), model.covariance, (120, count // 2))
    shocks[0] = 0
    shifts = np.concatenate([shocks, -shocks], axis=1).cumsum(axis=0)
    rates = market.curve.rate(terms) + shifts @ key_rate_weights((12, 60, 120), terms)
    clients = replace(fit.behaviour.client_rate, floor=-np.inf).along(shifts.T).T
    paths = Paths(terms, rates, clients, np.full((120, count), market.volume))
    ledger = run_ledger(Rollover.of_mix(inputs.book, mix, 120), inputs.desk, market.month, paths)

    margins = 100 * ledger.margin[11::12]
    last_month = 100 * (inputs.book.mean_rate - market.past.client_rate["2025-05"])
    squares = np.diff(margins, axis=0, prepend=last_month) ** 2
    figures = mix_figures(model, mix, inputs.book, market)
    assert len(fit.behaviour.client_rate.fits) == 4
    assert figures.expected_bp == pytest.approx(np.average(margins.mean(axis=1), weights=WEIGHTS), abs=0.01)
    assert figures.life_years == pytest.approx(np.average(ledger.life[11::12, 0], weights=WEIGHTS))
    simulated = np.sqrt(np.average(squares.mean(axis=1), weights=WEIGHTS))
    assert figures.yearly_change_bp == pytest.approx(simulated, rel=0.03)


def test_a_forward_start_earns_from_its_start_and_takes_up_what_is_due_then(tmp_path):
    """It fixes 10 % of the volume at 5 % from month 14 to month 62, so it runs at the end of years 1 to 4."""
    inputs = history(small_account(tmp_path, STEADY), "2025-06", "2025-06")
    deal = {"traded": "2025-03", "starts": "2026-08", "matures": "2030-08", "rate": 5.0}
    forward = Book.of(pd.DataFrame([deal | {"amount": inputs.markets[0].volume / 10}]))
    (plain, _), (model, _) = model_of(inputs), model_of(inputs, inputs.book + forward)

    gain = model.margins([range(1)], [12])[0][:, 0] - plain.margins([range(1)], [12])[0][:, 0]
    assert gain == pytest.approx(10 * (5 - model.problem.curve.rate(12)) * np.repeat([0, 1, 0], [1, 4, 5]))
    assert model.last_margin_bp == pytest.approx(plain.last_margin_bp)
    assert steady_trades(model, 0.03).sum() == pytest.approx(plain.problem.due)


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """Mortgages with most settings that bind trades, and a proposal, from the API."""
    toml = STEADY + 'steadiness = 0.05\n[account]\nside = "mortgage"\n[benchmarks]\nhouse = { "2Y" = 1 }\n'
    toml += '[trading]\nspread_bp = 8\nday_count = "ACT/360"\nlot_size = 25\nmax_average_maturity = 1.85\n'
    config = small_account(tmp_path_factory.mktemp("steady"), toml)
    return config, nma.plan(config, "2025-06", propose={"5Y": 100})


def test_a_backtest_makes_the_months_trades_without_building_a_tree(month, monkeypatch):
    config, results = month
    monkeypatch.setattr("nma.decision.optimiser.lower_bracket", lambda *_: pytest.fail("a tree was built"))
    inputs = history(config, "2025-06", "2025-06")
    (outcome,) = optimise(Optimiser.of(inputs.settings), inputs.book, inputs.markets)
    assert outcome.trades.tranches.amount.tolist() == results["decision"]["amount"].tolist()
    assert outcome.book.life_years(inputs.markets[0].month) <= 1.85


def test_its_trades_have_the_regrets_that_they_have_as_a_proposal_under_another_rule(month):
    config, results = month
    trades = results["decision"].query("maturity != 'carry' and amount > 0").set_index("maturity")["amount"]
    config.with_name("other.toml").write_text(config.read_text().replace('"steady"', '"unstressed"'))
    other = nma.plan(config.with_name("other.toml"), "2025-06", propose=trades.to_dict())
    own = results["alternative_regrets"].query("kind == 'advice'")
    assert set(own["tree"]) == {"lower", "upper"}
    assert own["regret"].max() > 0
    proposed = other["alternative_regrets"].query("kind == 'proposal'")
    assert own["regret"].tolist() == pytest.approx(proposed["regret"].tolist(), abs=1e-6)
    assert "frontier" not in other


def test_the_frontier_has_the_accounts_own_steadiness_and_the_house_mix(month):
    frontier = month[1]["frontier"]
    assert frontier["kind"].tolist() == [*["variant"] * 3, "advice", "variant", "variant", "benchmark"]
    assert frontier["steadiness"][:-1].tolist() == [0, 0.01, 0.03, 0.05, 0.1, 0.3]
    assert frontier["expected_margin"][:-1].is_monotonic_decreasing


def uncapped(results):
    settings = results.manifest["settings"]
    trading = {**settings["trading"], "max_average_maturity": None}
    return replace(results, manifest={**results.manifest, "settings": {**settings, "trading": trading}})


def test_steadiness_by_hand():
    """One path gains 0.12 a year, and the other loses 0.36. Today is no part of the means."""
    margin = 1 + np.outer(np.arange(61), [0.01, -0.03])
    assert steadiness_of(margin, 2 * margin) == pytest.approx((0.695, 0.072**0.5, 1.39))


def test_the_first_pages_figures_are_the_outlooks_which_keeps_the_cap(month):
    frontier, outlook = month[1]["frontier"].dropna(subset="outlook_margin"), month[1]["outlook"]
    assert frontier["kind"].tolist() == ["variant", "advice", "benchmark"]
    medians = outlook.query("series == 'margin' and months_ahead > 0").groupby("strategy")["p50"].mean()
    assert frontier["outlook_margin"][1:].tolist() == pytest.approx(
        medians[["plan", "house"]].tolist(), abs=0.03
    )
    assert (frontier["outlook_life"][:2] <= 1.85).all()


def test_the_cost_of_steadiness_is_what_an_account_without_it_is_forecast_to_earn_more(tmp_path):
    toml = STEADY + "steadiness = {}\n[model]\nbranch_months = []"
    steady, eager = (nma.plan(small_account(tmp_path, toml.format(each)), "2025-06") for each in (0.3, 0))
    forecasts = [
        each["frontier"].query("kind == 'advice'")["outlook_margin"].item() for each in (eager, steady)
    ]
    assert steady["frontier"]["outlook_margin"].iloc[0] == pytest.approx(forecasts[0], abs=1e-9)
    cost = round(100 * (forecasts[0] - forecasts[1]))
    assert cost > 1
    assert f"Steadiness costs {cost}\xa0bp" in steady_sentences(MonthView(steady))
    assert "Steadiness costs under 1" in steady_sentences(MonthView(eager))


def test_what_the_desk_did_otherwise_is_no_cost_of_steadiness(tmp_path):
    toml = STEADY + 'steadiness = 1e-9\n[model]\nbranch_months = []\n[account]\nstart = "2025-06"\n'
    due = nma.plan(small_account(tmp_path, toml), "2025-06")["summary"]["due"].item()
    (tmp_path / "done.csv").write_text(f"traded,matures,amount,rate\n2025-06,2026-06,{due},2.0\n")
    frontier = nma.plan(small_account(tmp_path, toml + 'executed = "done.csv"'), "2025-06")["frontier"]
    eager, advice = frontier["outlook_margin"].dropna()[:2]
    assert eager == pytest.approx(advice, abs=1e-4)


def test_under_a_cap_the_frontier_says_that_its_model_is_out_of_reach(month):
    assert "the account cannot reach the model's figures" in Page(month_report(month[1], None).html).text


def test_the_reasons_give_the_margin_its_change_and_the_cost_beside_the_house_mix(month):
    table = month[1].tables["frontier"]
    known = table.frame.assign(
        outlook_margin=[1.0] + [0.94] * 5 + [0.81],
        outlook_change=[0.162] * 6 + [0.13],
        outlook_life=[3.0] * 6 + [1.0],
    )
    results = replace(uncapped(month[1]), tables={**month[1].tables, "frontier": replace(table, frame=known)})
    assert steady_sentences(MonthView(results)).replace("\xa0", " ") == (
        "These trades weigh margin against steadiness: 0.94% is expected over five years, typically "
        "changing 16 bp a year. The shorter, steadier house mix has 0.81% and 13 bp. Steadiness costs 6 bp "
        "of margin."
    )


def test_the_report_has_the_reasons_and_the_frontier_and_offers_no_hedge(month):
    results = uncapped(month[1])
    report, reasons = month_report(results, None), " ".join(steady_sentences(MonthView(results)).split())
    assert all(reasons in page.text for page in first_pages(report))
    advised = results["frontier"].query("kind == 'advice'").iloc[0]
    row = [
        f"{advised['outlook_margin']:.3f}",
        f"{100 * advised['outlook_change']:.1f}",
        f"{advised['expected_margin']:.3f}",
        f"{100 * advised['yearly_change']:.1f}",
        f"{advised['life']:.1f}",
    ]
    assert ["steadiness 0.05 (advised)", *row] in Page(report.html).rows
    assert "own model: margin against its typical change" in report.html
    assert "cannot reach" not in report.html
    assert "hedge" not in Page(report.html).text.partition("Settings")[0]


def test_an_outflow_month_offers_no_setting_that_the_rule_ignores_or_refuses(tmp_path):
    toml = STEADY + '[model]\nbranch_months = []\n[trading]\nwindow = 3\n[account]\nstart = "2025-05"'
    config = small_account(tmp_path, toml)
    volume = pd.read_csv(tmp_path / "synthetic-volume.csv", index_col=0).astype(float)
    volume[volume.index >= "2025-06"] *= 0.94
    volume.to_csv(tmp_path / "synthetic-volume.csv")
    published_month(config, "2025-05")
    june = published_month(config, "2025-06")
    assert why(MonthView(june))[0].startswith("Nothing is left to invest")
    messages = june["validation"].set_index("check")["message"]
    assert all("another [decision] rule" in messages[check] for check in ("carry", "shortfall"))


def test_a_warning_about_the_trees_is_a_note_and_one_about_the_client_rate_is_added(tmp_path):
    toml = STEADY + "scenarios = { calm = [0, 0, 0] }\n[model]\nbranch_months = []"
    short = pd.Series(0.5, pd.period_range("2025-01", "2025-06", freq="M"))
    findings = nma.plan(small_account(tmp_path, toml), "2025-06", client_rate=short)["validation"]
    findings = findings.set_index("check")
    assert findings.loc[["mild scenarios", "steady rule"], "severity"].tolist() == ["note", "warning"]
    assert "[risk] pass_through" in findings.loc["steady rule", "message"]


@pytest.mark.parametrize(
    ("toml", "remedy"),
    [
        ("hedge = 0.5", "takes no hedge.*Remove hedge"),
        ('[trading]\nmaturities = ["6M", "1Y", "18M"]\nlimits = 500', "has 6M, 18M. Keep only whole years"),
        ("steadiness = -1", "steadiness"),
    ],
)
def test_settings_that_it_cannot_follow_are_refused(tmp_path, toml, remedy):
    with pytest.raises(InputError, match=remedy):
        nma.plan(small_account(tmp_path, STEADY + toml))


def test_it_needs_a_client_rate_by_the_month_that_it_decides(tmp_path):
    config = small_account(tmp_path, STEADY)
    late = pd.Series([0.5, 0.6], pd.period_range("2025-11", periods=2, freq="M"))
    with pytest.raises(InputError, match=r"needs a client rate.*begins in 2025-11, after 2025-06"):
        nma.plan(config, "2025-06", client_rate=late)
    config.write_text(config.read_text().replace('"client_rate" =', "#"))
    with pytest.raises(InputError, match=r"needs a client rate.*Set \[data\] client_rate"):
        nma.plan(config, "2025-06")


@needs_real_data
def test_it_repeats_the_prototypes_backtest_of_the_papers_period():
    inputs = history(REAL_DATA / "study.toml", "1989-03", "1996-04")
    optimiser = Optimiser.of(inputs.settings)
    optimiser = replace(optimiser, decision=optimiser.decision.model_copy(update={"rule": "steady"}))
    outcomes = optimise(optimiser, inputs.book, inputs.markets)
    margins = pd.Series([outcome.book.mean_rate for outcome in outcomes]) - inputs.client_rates
    assert (margins.mean(), margins.diff(12).std()) == pytest.approx((1.71, 0.258), abs=0.005)
