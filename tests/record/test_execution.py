"""A real book that is carried on, and the desk's trades against the advice."""

import pandas as pd
import pytest

from nma import plan
from nma.approval import approve
from nma.record import executions_to_review
from nma.reports import month_report
from nma.reports.month_view import wording_of
from nma.settings import load_settings
from nma_cli.check import check
from tests.accounts import inherited_book, published_month, small_account
from tests.book.treasury import START, Treasury
from tests.record.bank import Bank, advice_of, warnings_of
from tests.reports.reading import Page


@pytest.fixture
def bank(tmp_path):
    """Its positions are exported once. January's advice is published, and nothing is executed yet."""
    bank = Bank(tmp_path, ["positions"], "[trading]\nmax_average_maturity = 2.1")
    bank.january = published_month(bank.config, "2025-01")
    small_account(tmp_path, bank.toml + 'executed = "executed.csv"')
    return bank


def ladder_of(inherited):
    return inherited.book.to_frame().groupby("matures")["amount"].sum().to_dict()


def test_a_file_of_executed_trades_and_a_fresh_export_give_the_same_book(bank):
    due = bank.january["summary"]["due"][0]
    bank.deal("2025-01", {"2Y": 100, "4Y": due - 100})
    assert ladder_of(inherited_book(bank.config, "2025-02")) == pytest.approx(bank.outstanding("2025-01"))

    small_account(bank.folder, bank.toml)
    assert list(map(str, inherited_book(bank.config, "2025-02").assumed)) == ["2025-01"]
    bank.export("2025-02")
    february = inherited_book(bank.config, "2025-02")
    assert ladder_of(february) == pytest.approx(bank.outstanding("2025-01"))
    assert (february.assumed, list(map(str, february.on_file))) == ((), ["2025-01"])


def test_a_ticket_of_zero_says_that_nothing_was_dealt(bank):
    small_account(bank.folder, bank.toml)
    bank.deal("2025-01", {"1M": 0})
    bank.export("2025-02")
    february = inherited_book(bank.config, "2025-02")
    assert february.assumed == ()
    assert ladder_of(february) == pytest.approx(bank.outstanding("2025-01"))


def test_trades_as_advised_cost_nothing_and_break_nothing(bank):
    bank.deal("2025-01", advice_of(bank.january))
    february = published_month(bank.config, "2025-02")
    (review,) = february["execution_summary"].to_dict("records")
    assert review["advised_regret"] == pytest.approx(bank.january["summary"]["worst_regret"][0], rel=1e-6)
    assert (review["moved"], review["cost"]) == pytest.approx((0, 0), abs=1e-6)
    assert not warnings_of(february, "breach")


def test_another_policy_costs_what_the_month_s_own_table_said(bank):
    crossed = bank.january["cross_evaluation"].query("tree == 'lower'")
    regrets = crossed.groupby("policy")["regret"].max()
    policy = bank.january["policies"].query("policy == @regrets.idxmax()")
    bank.deal("2025-01", advice_of({"decision": policy}))
    (review,) = published_month(bank.config, "2025-02")["execution_summary"].to_dict("records")
    assert review["cost"] == pytest.approx(regrets.max() - bank.january["summary"]["worst_regret"][0])
    assert review["cost"] > 1


def test_twice_a_limit_is_a_warning_on_the_page_and_in_the_check(bank, capsys):
    limit = bank.january["limits"].set_index("maturity")["limit"]["10Y"]
    rest = bank.january["summary"]["due"][0] - 2 * limit
    bank.deal("2025-01", {"10Y": 2 * limit, "5Y": rest})

    check(load_settings(bank.config), bank.out, pd.Period("2025-02"), as_json=False)
    said = " ".join(capsys.readouterr().out.split())
    assert "break the 10Y limit" in said
    assert "add trade_lag = 1" in said

    january = published_month(bank.config, "2025-01")
    words, warning = wording_of(january), warnings_of(january, "breach")
    assert f"the 10Y limit ({words.amount(2 * limit)} against {words.amount(limit)})" in warning
    assert "the cap on the average maturity" in warning
    rows = january["execution"].set_index("maturity")
    assert rows["difference"]["10Y"] == pytest.approx(2 * limit - advice_of(bank.january).get("10Y", 0))
    assert rows["difference"].sum() == pytest.approx(0, abs=1e-6)
    assert any(row[0] == "10Y" and "200%" in row for row in Page(month_report(january, None).html).rows)


def test_trade_lag_is_not_advised_where_it_is_set(tmp_path, capsys):
    bank = Bank(tmp_path, ["positions", "executed"], lag=1)
    bank.deal("2025-01", {"5Y": 100})
    check(load_settings(bank.config), bank.out, pd.Period("2025-01"), as_json=False)
    said = " ".join(capsys.readouterr().out.split())
    assert "It runs for a month." in said
    assert "add trade_lag" not in said


def test_a_month_is_reviewed_on_the_settings_that_it_had(tmp_path):
    settings = """
        [data]
        volume_lag = 1
        [trading]
        maturities = ["1M", "2Y", "5Y"]
        limits = [200, "2%", 300]
        lot_size = 10
        window = 3
        max_average_maturity = "3Y"
        [estimation]
        breaks = ["2022-03"]
        [decision]
        scenarios = { flat = [0, 0, 0], up = [2, 2, 2] }
        hedge = 0.5
        [scenarios]
        run = { rates_bp = -150, volume = "-10%" }
        [benchmarks]
        house = { "2Y" = 1 }
        [account]
        side = "mortgage"
        start = "2025-01"
        start_volume = 30000
    """
    january = published_month(small_account(tmp_path, settings), "2025-01")
    january["positions"].to_parquet(tmp_path / "done.parquet")
    tighter = settings.replace('"2%"', '"0.1%"').replace("300]", "10]").replace("-150", "300")
    february = published_month(small_account(tmp_path, tighter + 'executed = "done.parquet"'), "2025-02")
    (review,) = february["execution_summary"].to_dict("records")
    assert review["executed_regret"] == pytest.approx(january["summary"]["worst_regret"][0], rel=1e-6)
    assert review["executed_regret"] > 0
    assert review["breaches"] == ""


def test_a_one_month_ticket_has_its_limit_and_advice_past_the_cap_is_not_the_desk_s_breach(tmp_path):
    trading = '[trading]\nmaturities = ["1M", "5Y"]\nlimits = [50, 100]\nmax_average_maturity = 1'
    bank = Bank(tmp_path, ["positions"], trading)
    january = published_month(bank.config, "2025-01")
    assert january["summary"]["life"][0] > 1
    settings = load_settings(small_account(tmp_path, bank.toml + 'executed = "executed.csv"'))
    advised = january["decision"].set_index("maturity")["amount"]

    def broken(tickets):
        bank.deal("2025-01", tickets)
        (execution,) = executions_to_review(settings, inherited_book(bank.config, "2025-02"), bank.out)
        return [(breach.kind, breach.term) for breach in execution.breaches]

    short = advised["1M"] + advised["carry"]
    assert short > 50
    assert broken({"1M": short, "5Y": advised["5Y"]}) == []
    assert broken({"1M": 50 + advised["carry"] + 1}) == [("limit", 1)]
    assert broken({"5Y": advised["5Y"] + 50}) == [("limit", 60), ("cap", None)]


def test_a_trial_says_that_other_trades_are_approved(bank):
    small_account(bank.folder, bank.toml)
    assert not warnings_of(plan(bank.config, "2025-01", out=bank.out.path), "published advice")
    approve(bank.out, pd.Period("2025-01"), "Treasury")
    bank.revise_volume("2025-01", 50)
    trial = plan(bank.config, "2025-01", out=bank.out.path)
    assert "2025-01 is already approved, with other trades" in warnings_of(trial, "published advice")


def test_a_forward_start_is_named_as_left_out_of_the_comparison(tmp_path):
    treasury = Treasury(tmp_path)
    due = treasury.decide_and_deal(START)["summary"]["due"][0]
    treasury.deal(START, 60, 250, delay=4)
    treasury.write("positions", treasury.outstanding(START + 1))
    february = published_month(treasury.config, "2025-02")
    assert february["execution"]["executed"].abs().sum() == pytest.approx(due)
    warning = warnings_of(february, "execution")
    assert "for 2025-01 with the advice leaves out 1 forward start of CHF 250 million." in warning
    assert "leaves out 1 forward start" in Page(month_report(february, None).html).text
