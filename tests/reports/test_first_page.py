"""The page that is signed: its five answers, in a committee's words."""

import ast
import io
import re
from pathlib import Path

import openpyxl
import pytest

import nma
from nma.reports import month_report, month_workbook
from nma.reports.month_view import wording_of
from nma.topics import month_results
from tests.accounts import small_account, solved_month
from tests.reports.reading import SOLVER_WORDS, Page, artifacts_of, chart_texts, first_pages, month_of

TWO = "[decision]\nscenarios = { up = [2, 2, 2], down = [-2, -2, -2] }\n"
HOUSE = '[account]\nstart_volume = 30000\n[benchmarks]\nhouse = { "2Y" = 0.5, "5Y" = 0.5 }\n'
QUESTIONS = ["What to trade", "Why", "Margin and income", "If rates move or clients leave"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return month_of(tmp_path_factory.mktemp("month"), HOUSE)


def test_it_answers_the_questions_in_order_with_the_tables_figures(results):
    summary, money = results["summary"].iloc[0], wording_of(results).money
    trades = results["decision"].query("amount > 1e-6")
    margins = results["outlook"].query("strategy == 'plan' and series == 'margin'").set_index("months_ahead")
    for page in first_pages(month_report(results, None)):
        places = [page.text.index(f" {title} ") for title in QUESTIONS]
        assert [*places, page.text.rindex("What needs attention")] == sorted(
            [*places, page.text.rindex("What needs attention")]
        )
        assert [row[:5] for row in page.rows if row[0] == "invest"] == [
            ["invest", t.maturity, f"{t.amount:,.1f}", f"{t.rate:.3f}", t.matures]
            for t in trades.itertuples()
        ]
        # Of 15,000 in each of 2Y and 5Y, a 24th and a 60th mature.
        assert {row[1]: row[7] for row in page.rows if row[-1].startswith("invest")} == {
            "2Y": "invest 625.0",
            "5Y": "invest 250.0",
        }
        assert ["Margin at year end (%)", *(f"{x:.2f}" for x in margins["p50"][::12])] in page.rows
        for fact in (
            "Invest CHF 875 million",
            f"The margin is {summary.margin:.2f}%, or {money(summary.margin * 300)} a year",
            f"miss the best choice by at most {money(summary.worst_regret)} over 10 years",
            "with “all rates up sharply”",
            f"to within {summary.gap_bp:.1f} bp a year",
            "No target is set for the margin, so its level was not checked. The book is assumed",
        ):
            assert fact in page.text
        assert not SOLVER_WORDS.search(page.text)


def test_advice_that_a_scenario_keeps_short_says_what_it_gives_up(tmp_path):
    results = month_of(tmp_path, TWO + "[scenarios.feared]\nrates_bp = 400", "2025-12")
    regrets = results["cross_evaluation"].query("tree == 'lower'").set_index(["scenario", "policy"])["regret"]
    advised, money = results["summary"]["policy"][0], wording_of(results).money
    plain = regrets["unstressed"].idxmin()
    for page in first_pages(month_report(results, None)):
        assert f"would earn {money(regrets['unstressed', advised])} more over 10 years" in page.text
        assert f"“feared” they would miss the best choice by {money(regrets['feared', plain])}." in page.text


def test_a_warning_has_a_sentence_there_and_its_remedy_further_in(tmp_path):
    toml = '[account]\nside = "mortgage"\nstart_volume = 24000\n[trading]\nlimits = 50'
    config = small_account(tmp_path, TWO + toml)
    config.write_text(re.sub(r'"(unit|client_rate)" = .*\n', "", config.read_text()))
    results = month_results(solved_month(config, "2025-06"))
    report, warnings = month_report(results, None), results["validation"].query("severity == 'warning'")
    assert {"carry", "excess penalty"} <= set(warnings["check"])
    for page in first_pages(report):
        assert "Fund 350 across 7 maturities; borrow 350 for a month" in page.text
        assert "350 must be borrowed for a month, as more is due than today's limits allow." in page.text
        assert all(sentence in page.text for sentence in warnings["plain"])
        assert "There is no client rate, so this is the funding's cost" in page.text
        assert not re.search(r"\b(nan|None|Invest|earns|outflow)\b", page.text)
        assert not SOLVER_WORDS.search(page.text)
    assert all(message in Page(report.html).text for message in warnings["message"])


def test_no_warning_in_the_source_lacks_its_sentence():
    lacking = [
        f"{path.name}, line {call.lineno}"
        for path in Path(nma.__file__).parent.rglob("*.py")
        for call in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(call, ast.Call)
        and getattr(call.func, "id", "") == "Finding"
        and "'warning'" in ast.unparse(call)
        and len(call.args) + len(call.keywords) < 5
    ]
    assert not lacking


def test_a_reverse_trade_is_called_borrowing_and_earlier_advice_keeps_its_verb(tmp_path):
    trading = '[trading]\nwindow = 2\nmaturities = ["1Y"]\nlimits = 9000\n'
    earlier = month_of(tmp_path, TWO + trading, "2025-05")
    volumes = earlier["history"]["volume"]
    book = f"2024-01,2025-07,10000,1\n2024-01,2026-06,{volumes.iloc[-1] - 9000},1\n"
    (tmp_path / "book.csv").write_text(f"traded,matures,amount,rate\n{book}")
    results = month_of(tmp_path, TWO + trading + '[account]\npositions = "book.csv"')
    report, amount = month_report(results, earlier), results["decision"]["amount"][0]
    money, moved = wording_of(results).money, results["history"]["volume"].diff().iloc[-1]
    assert amount < 0
    for page in first_pages(report):
        assert f"Borrow {money(-amount)} for 1Y" in page.text
        assert page.rows[1][:3] == ["borrow", "1Y", f"{-amount:,.1f}"]
        assert page.rows[1][-1] == f"invest {earlier['decision']['amount'][0]:,.1f}"
        # The book was 1,000 above last month's volume, which no client withdrew.
        assert f"{money(abs(moved))} net. Apart from that the book is CHF 1,000 million above" in page.text
    assert "taken off today (borrow)" in chart_texts(artifacts_of(report)["ladder-chart"].data)


def test_a_trial_has_no_lines_to_sign(results):
    assert "Approved by" in Page(month_report(results, None).html).text
    assert "Approved by" not in Page(month_report(results.as_trial(), None).html).text


def test_the_workbook_opens_on_the_trades(results):
    workbook = openpyxl.load_workbook(io.BytesIO(month_workbook(results)))
    headings, *rows = workbook.active.iter_rows(values_only=True)
    assert headings[:5] == ("Trade", "Maturity", "Amount\n(CHF million)", "Rate\n(% a year)", "Matures")
    trades = results["decision"].query("amount > 1e-6")
    assert [row[:5] for row in rows[: len(trades)]] == [
        ("invest", t.maturity, pytest.approx(t.amount), pytest.approx(t.rate), t.matures)
        for t in trades.itertuples()
    ]
    up = results["projections"].query("strategy == 'plan' and case == 'up' and months_ahead == 24").iloc[0]
    cases = {row[:2]: row[2:] for row in workbook["Named cases"].iter_rows(values_only=True)}
    assert cases["Rates up 200 bp", 2] == pytest.approx((up.margin, up.income, up.volume))
    assert set(results.tables) < set(workbook.sheetnames)
