"""The page that is signed: each of its figures against a hand calculation, in a committee's words."""

import ast
import io
import re
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import nma
from nma.reports import month_report, month_workbook
from nma.reports.first_page import first_page_of
from nma.reports.layout import Cell
from nma.reports.month_view import MonthView, wording_of
from nma.store import Table
from nma.topics import month_results
from nma_cli.outcome import print_first_page
from tests.accounts import published_month, small_account, solved_month
from tests.reports.reading import SOLVER_WORDS, Page, artifacts_of, chart_texts, first_pages, month_of

TWO = "[decision]\nscenarios = { up = [2, 2, 2], down = [-2, -2, -2] }\n"
HOUSE = '[account]\nstart_volume = 30000\n[benchmarks]\n"house mix" = { "2Y" = 0.5, "5Y" = 0.5 }\n'
BY_HAND = """
[account]
start = "2025-05"
positions = { file = "book.csv", unit = "percent" }
[trading]
maturities = ["5Y"]
limits = 5000
spread_bp = 0
[model]
branch_months = []
[behaviour]
client_rate_response = 0.4
client_rate_speed = 1
volume_response = 0
[risk]
pass_through = 0.6
[benchmarks]
house = { "5Y" = 1 }
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return month_of(tmp_path_factory.mktemp("month"), HOUSE + "[scenarios.feared]\nrates_bp = 400", "2025-12")


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    """On a flat curve of 2 %, 1,000 are renewed for five years in May. In June clients add 100 to that."""
    folder = tmp_path_factory.mktemp("by-hand")
    config = small_account(folder, TWO + BY_HAND)
    for name, may, june in (("curve", 2, 2), ("volume", 12000, 12100), ("client-rate", 0.5, 0.514)):
        path = folder / f"synthetic-{name}.csv"
        series = pd.read_csv(path, index_col=0, comment="#").astype(float)
        series = series[series.index < "2025-07"]
        series = 0 * series + may if name == "volume" else series + (may - series.iloc[-2])
        series.iloc[-1] = june
        series.to_csv(path)
    book = ["2020-06,2030-06,10000,3", "2020-05,2025-05,1000,1", "2020-06,2025-06,1000,1"]
    (folder / "book.csv").write_text("\n".join(["traded,matures,amount,rate", *book]))
    return folder, published_month(config, "2025-05"), published_month(config, "2025-06")


def with_tables(results, **frames):
    changed = {name: Table(frame, dict.fromkeys(frame, "a unit")) for name, frame in frames.items()}
    return replace(results, tables={**results.tables, **changed})


def test_the_trades_the_figures_and_the_risks_by_hand(by_hand):
    _, may, june = by_hand
    for page in first_pages(month_report(june, may)):
        assert "Invest CHF 1,100 million for 5Y" in page.text
        assert "CHF 1,000 million matures and clients paid in CHF 100 million net" in page.text
        assert page.rows[1] == [
            *("invest", "5Y", "1,100.0", "2.000", "2030-06", "5,000.0", "receive fixed"),
            *("invest 1,100.0", "invest 1,000.0"),
        ]
        # The book earns 300 + 10 + 20 in May and 300 + 20 + 22 in June, and clients get 60 and 62.194.
        # Its lives are 671,000 / 12,000 and 725,000 / 12,100 months.
        assert ["Now", "12,100", "0.51%", "2.31%", "279.8", "4.99"] in page.rows
        assert ["Since 2025-05", "+100", "+1.4\xa0bp", "+6.2\xa0bp", "+9.8", "+0.33"] in page.rows
        # Nothing is renewed within a year, so all that clients get of 175 bp is lost: 60 % or 40 % of it.
        assert "CHF 127 million parallel up 175 bp, client rate +105 bp at once" in page.text
        assert "CHF 84.7 million parallel up 175 bp, client rate +70 bp on average" in page.text
        assert "Shocks: basel-2026, CHF" in page.text
        assert "The trades are the same as the house mix's." in page.text
        assert f"Digest {june.manifest['digest']}" in page.text
        assert not SOLVER_WORDS.search(page.text)


def test_the_terminal_and_the_workbook_say_the_same(by_hand, capsys):
    folder, may, june = by_hand
    print_first_page(june, folder / "out" / "2025-06")
    terminal = " ".join(capsys.readouterr().out.split())
    workbook = openpyxl.load_workbook(io.BytesIO(month_workbook(june, may)))
    cells = [str(cell.value) for name in ("Trades", "overview") for row in workbook[name] for cell in row]
    page, _ = first_pages(month_report(june, may))
    figures = {word.strip(".,") for word in page.text.split() if re.match(r"[+-]?\d", word)}
    assert len(figures) > 25
    assert [figure for figure in figures if figure not in terminal] == []
    # The workbook's own trades are numbers, which the next test reads.
    assert {each for each in figures if each not in " ".join(cells)} <= {"2.000", "5,000.0"}


@pytest.mark.parametrize(("limit", "style"), [(30, "strong"), (29, "warning")])
def test_the_net_loss_is_the_worst_of_the_net_position_and_stands_against_its_limit(by_hand, limit, style):
    june = by_hand[2]
    position = june["net_position"].assign(book=[-900.0, 900, 0, 0, 0, 0], net=[-10.0, 50, -30, 5, 0, 0])
    risk = june["risk"].assign(max_net_loss=limit, tier1_value_share=0.015)
    page = first_page_of(MonthView(with_tables(june, net_position=position, risk=risk)), None)
    assert page.risks.grid.rows[2] == [
        *("Worst loss of net value", Cell("CHF 30 million", style), f"CHF {limit} million"),
        "steepener, against the house mix's book; 1.5% of Tier\xa01 (the whole bank's limit is 15%)",
    ]


def test_the_margin_ahead_by_hand(by_hand):
    """The 10,000 at 3 % and the rest at 2 % outlast three years, so the margin stays if nothing moves."""
    rows = {row[0]: row[1:] for row in first_pages(month_report(by_hand[2], None))[0].rows}
    assert rows["Client rate stays too"] == ["2.31%", "2.31%"]
    # The book earns 2.826. The client rate of 0.514 rises by 0.8, or falls to its floor of 0.
    assert rows["Up / down 200 bp"] == ["1.51 / 2.83%", "1.51 / 2.83%"]
    assert rows["Book's life (years)"] == ["2.0", "2.0"]
    assert rows["Chance of a shortfall"][1] == "25%"


def test_a_forward_start_that_begins_is_not_hidden_in_what_matures(by_hand):
    june = by_hand[2]
    view = MonthView(with_tables(june, summary=june["summary"].assign(maturing=600.0, due=700.0)))
    assert first_page_of(view, None).trades.sentences[0] == (
        "Forward starts take up CHF 400 million. This month CHF 1,000 million matures and clients paid in "
        "CHF 100 million net. That leaves CHF 700 million to invest."
    )


@pytest.mark.parametrize(
    ("side", "own", "house", "book"), [("deposit", "5Y", "1Y", "longer"), ("mortgage", "1Y", "5Y", "shorter")]
)
def test_a_lead_from_the_slope_of_the_curve_is_named_on_both_sides(tmp_path, side, own, house, book):
    toml = f'[account]\nside = "{side}"\n[trading]\nmaturities = ["{own}"]\nlimits = 9000\n'
    toml += f"[model]\nbranch_months = []\n[benchmarks]\nhouse = {{ {house} = 1 }}\n{TWO}"
    page = first_page_of(MonthView(nma.plan(small_account(tmp_path, toml), "2025-06")), None)
    assert f"Most of the lead over the house mix is pay for a {book} book." in page.notes


def test_trades_in_both_directions_say_what_they_do_to_the_book(results):
    amounts = results["decision"]["maturity"].map({"1Y": -300, "2Y": -100, "10Y": 200}).fillna(0)
    page = first_page_of(
        MonthView(with_tables(results, decision=results["decision"].assign(amount=amounts))), None
    )
    assert page.headline == "Invest CHF 200 million for 10Y; borrow CHF 400 million for 1Y and 2Y"
    assert page.why.sentences[1].startswith("The trades borrow for 1.2 years and invest for 10.0 on average")


def test_the_steady_rule_promises_no_margin_that_a_limit_on_the_book_may_forbid(tmp_path):
    toml = 'rule = "steady"\n[model]\nbranch_months = []\n[trading]\nmax_average_maturity = 2'
    capped = month_of(tmp_path, TWO + toml)
    why = " ".join(first_page_of(MonthView(capped), None).why.sentences)
    advice = capped["frontier"].query("kind == 'advice'").iloc[0]
    assert advice["outlook_life"] <= 2.01 < advice["life"]
    assert f"{advice['outlook_margin']:.2f}% is expected" in why
    eager = capped["frontier"].iloc[0]  # The cap leaves it no more margin.
    assert eager["outlook_life"] <= 2.01
    assert eager["outlook_margin"] - advice["outlook_margin"] < 0.01
    assert "Steadiness costs under 1\xa0bp" in why
    assert "compromise" not in why


def test_a_first_month_has_the_changes_that_the_data_knows(by_hand):
    page, _ = first_pages(month_report(by_hand[2], None))
    assert ["Since 2025-05", "+100", "+1.4\xa0bp", "n/a", "n/a", "n/a"] in page.rows


def test_why_says_what_the_advice_gives_up_and_what_it_guards_against(results):
    regrets = (
        results["alternative_regrets"].query("tree == 'lower'").set_index(["kind", "scenario"])["regret"]
    )
    gains, money = regrets["benchmark"] - regrets["advice"], wording_of(results).money
    report = month_report(results, None)
    for page in first_pages(report):
        assert "longer trades would do better if rates stay as they are but worse with “feared”" in page.text
        # Of 15,000 in each of 2Y and 5Y, a 24th and a 60th mature: 625 and 250.
        assert {row[1]: row[7] for row in page.rows if row[-1][:6] == "invest"} == {
            "2Y": "invest 625.0",
            "5Y": "invest 250.0",
        }
        assert "against 2.9 for the house mix" in page.text
        assert f"from {money(-gains.min())} less to {money(gains.max())} more" in page.text
        assert "The book is assumed, not real positions." in page.text
        assert not SOLVER_WORDS.search(page.text)
    assert "house mix (house mix)" not in Page(report.html).text
    legend = chart_texts(artifacts_of(report)["margin-chart"].data)
    assert {"past, assumed", "advice", "9 cases of 10", "house mix"} <= set(legend)


def test_a_month_of_an_earlier_release_shows_no_net_loss_and_no_outlook_of_other_trades():
    old = nma.read_results(Path(__file__).parents[1] / "fixtures" / "format-1-approved" / "out" / "2025-06")
    for page in first_pages(month_report(old, None)):
        assert re.search("value, not net CHF .+ parallel up 175 bp, on the investments alone", page.text)
        assert "This month was published without an outlook of the advice." in page.text
        assert not re.search(r"net value|In three years|\bnan\b", page.text)


def test_warnings_that_do_not_fit_are_counted_and_the_page_keeps_to_250_words(results):
    plain = [f"Warning number {n} is {'very ' * 12}long." for n in range(20)]
    frame = pd.DataFrame({"check": "x", "subject": "book", "severity": "warning", "message": plain})
    report = month_report(with_tables(results, validation=frame), None)
    page, _ = first_pages(report)
    shown = sum(sentence in page.text for sentence in plain)
    assert shown >= 5
    assert f"The report has {20 - shown} more warnings on its next page." in page.text
    assert len(page.text.split()) - sum(len(cell.split()) for row in page.rows for cell in row) <= 250
    assert all(sentence in Page(report.html).text for sentence in plain)


def test_a_warning_has_a_sentence_there_and_its_remedy_further_in(tmp_path):
    toml = '[account]\nside = "mortgage"\nstart_volume = 24000\n[trading]\nlimits = 50'
    config = small_account(tmp_path, TWO + toml)
    config.write_text(re.sub(r'"(unit|client_rate)" = .*\n', "", config.read_text()))
    results = month_results(solved_month(config, "2025-06"))
    report, warnings = month_report(results, None), results["validation"].query("severity == 'warning'")
    assert {"carry", "excess penalty"} <= set(warnings["check"])
    for page in first_pages(report):
        assert "Fund 350 across 7 maturities; borrow 350 for a month" in page.text
        assert [row[6] for row in page.rows[1:9]] == ["pay fixed"] * 7 + [""]
        assert "Every maturity is at its limit, so there was no choice." in page.text
        assert "350 must be borrowed for a month, as more is due than today's limits allow." in page.text
        assert all(sentence in page.text for sentence in warnings["plain"])
        assert "Funding cost ahead" in page.text
        assert re.search("value, not net .+ parallel down 175 bp, on the funding alone", page.text)
        assert not re.search(r"\b(nan|None|Invest|earns|outflow|Margin|net value)\b", page.text)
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
        assert page.rows[1][6] == "pay fixed"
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
    listed = [row[0] for row in workbook["Other sheets"].iter_rows(2, 1 + len(results), values_only=True)]
    assert workbook.sheetnames[-len(results) - 2 :] == ["Other sheets", *listed, "manifest"]
    assert set(listed) == set(results)
