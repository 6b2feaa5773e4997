"""The benchmarks, a proposal and the hedge in a month's tables and report."""

import numpy as np
import pytest

import nma
from nma.reports import month_report
from nma.reports.month_view import MonthView
from nma.reports.steering import hedge_sentence, house_mix_sentence, proposal_sentence
from tests.accounts import small_account
from tests.reports.reading import Page, chart_texts, month_of

STEERED = """
[account]
start_volume = 30000
[decision]
rule = "blend"
hedge = 0.5
[behaviour]
client_rate_response = 0.9
client_rate_speed = 0.2
[benchmarks]
"<b>house</b>" = { "2Y" = 0.5, "5Y" = 0.5 }
plan = { "30Y" = 1 }
"""


@pytest.fixture(scope="module")
def steered(tmp_path_factory):
    config = small_account(tmp_path_factory.mktemp("steered"), STEERED)
    return config, nma.plan(config, "2025-06", propose={"5Y": 300, "10Y": 100})


def test_what_each_would_trade_and_break(steered):
    _, results = steered
    trades = results["alternatives"].query("kind != 'advice' and amount != 0")
    # 625 of 2Y and 250 of 5Y mature, and the limits are 1.67 % of 30,000.
    assert list(zip(trades["strategy"], trades["maturity"], trades["amount"].round(6), strict=True)) == [
        *(("<b>house</b>", "2Y", 625), ("<b>house</b>", "5Y", 250), ("plan", "30Y", 875)),
        *(("proposal", "5Y", 300), ("proposal", "10Y", 100), ("proposal", "carry", 475)),
    ]
    assert results["breaches"]["limit"].tolist() == [
        "the 2Y limit",
        "the list of maturities, which lacks 30Y",
    ]
    assert "without a market rate for its 30Y" in " ".join(results["validation"]["plain"])

    page = Page(month_report(results, None).html)
    assert ["Maturity", "The advice", "<b>house</b>", "plan", "Your proposal"] in page.rows
    assert ["Limits broken", "none", "1", "1", "none"] in page.rows
    assert "CHF 475 million is held for a month" in page.text.replace("\xa0", " ")
    assert any("the hedge's profile" in chart_texts(url) for url in page.addresses if url.startswith("data:"))


def test_proposing_the_advice_gives_its_regrets_and_changes_no_trade(steered):
    config, first = steered
    advice = first["decision"].query("amount != 0")
    again = nma.plan(config, "2025-06", propose=dict(zip(advice["maturity"], advice["amount"], strict=True)))
    assert again["decision"].equals(first["decision"])
    regrets = again["alternative_regrets"].set_index("kind")["regret"]
    assert regrets["proposal"].to_numpy() == pytest.approx(regrets["advice"].to_numpy(), abs=1e-4)
    assert "The advice is the same as your proposal." in Page(month_report(again, None).html).text


def test_the_sentences_give_the_differences_of_the_regrets(steered):
    view = MonthView(steered[1])
    plain = view.summary["unstressed"]
    regrets = view["alternative_regrets"].query("tree == 'lower' and scenario == @plain")["regret"].tolist()
    assert regrets[1] > regrets[0]
    assert f"earns {view.words.money(regrets[1] - regrets[0])} more over 10 years" in house_mix_sentence(view)
    assert house_mix_sentence(view).endswith("The house mix breaks the 2Y limit.")

    (unhedged,) = view["policies"].query("unhedged")["policy"].unique()
    cost = regrets[0] - view.crossed("lower", "regret")[unhedged][plain]
    assert cost > 0
    assert f"earns {view.words.money(cost)} less over 10 years" in hedge_sentence(view)
    assert view.origins[view.summary["policy"]] == "hedge"


def test_what_stays_fixed_is_that_of_the_positions_and_the_hedge_brings_it_nearer(steered):
    _, results = steered
    fixed, positions = results["hedge_profile"], results["positions"]
    assert fixed["advised"][18] == pytest.approx(positions.query("matures > '2026-12'")["amount"].sum())
    assert fixed["profile"][2] == pytest.approx(30000 * (1 - 0.9 * 0.36))
    misfit = [np.sum((fixed[name] - fixed["profile"]) ** 2) for name in ("advised", "unhedged")]
    assert misfit[0] < misfit[1]


def test_without_steering_there_is_nothing_to_say(tmp_path):
    view = MonthView(month_of(tmp_path, "[model]\nbranch_months = []"))
    assert (house_mix_sentence(view), hedge_sentence(view)) == ("", "")


def test_a_hedge_without_a_client_rate_is_a_warning(tmp_path):
    config = small_account(tmp_path, "[model]\nbranch_months = []\n[decision]\nhedge = 1")
    config.write_text(config.read_text().replace('"client_rate" =', "#"))
    for results in (nma.plan(config, "2025-06"), nma.run_backtest(config, "2025-06", "2025-06")):
        assert "The hedge rests on an assumption" in " ".join(results["validation"]["plain"])


@pytest.mark.parametrize(
    ("proposal", "message"),
    [
        ("5Y=1,000", "'000' is no trade"),
        ("5Y=nan", "is no trade"),
        ("5 years=3", "is no trade"),
        ("", "is no trade"),
        ("1Y=1,12M=2", "names 1Y twice"),
        ("5Y=3e8", "more than the whole volume"),
    ],
)
def test_a_bad_proposal_is_refused(steered, proposal, message):
    with pytest.raises(nma.InputError, match=message):
        nma.plan(steered[0], "2025-06", propose=proposal)


def test_what_a_proposal_leaves_unfunded_is_borrowed(tmp_path):
    toml = '[account]\nside = "mortgage"\nstart_volume = 30000\n[model]\nbranch_months = []'
    results = nma.plan(small_account(tmp_path, toml), "2025-06", propose="5Y=375")
    assert proposal_sentence(MonthView(results)).endswith("million is borrowed for a month.")
