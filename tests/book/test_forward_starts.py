"""A forward start in each figure, by hand.

The volume is always 1,200, the curve 2 % and the client rate 0.5 %. Twelve trades of 100 at 2 % mature one a
month from January 2025. A swap of 60 at 4 % starts in April and runs for two years.
"""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from nma.decision.steady import MarginModel
from nma.pipeline import Steps, solve_month
from nma.reports import month_report, month_workbook
from nma.solver import thread_pool
from nma.topics import month_results
from tests.accounts import small_account
from tests.book.treasury import START, Treasury, warnings_in
from tests.reports.reading import Page

MARGINS = [1.5] * 3 + [1.5 + 60 * 2 / 1200] * 24 + [1.5] * 3


def flat_treasury(folder, files=("positions",), swap=True):
    treasury = Treasury(folder, files)
    treasury.curve[:], treasury.deals = 2.0, {}
    for name, value in (("curve", 2.0), ("volume", 1200.0), ("client-rate", 0.5)):
        frame = pd.read_csv(folder / f"synthetic-{name}.csv", index_col=0)
        (0 * frame + value).to_csv(folder / f"synthetic-{name}.csv")
    one_year = treasury.toml.replace('["3M", "1Y", "5Y"]', '["1Y"]\nspread_bp = 0')
    small_account(folder, one_year + "[benchmarks]\nhouse = { 1Y = 1 }")
    for age in range(12, 0, -1):
        treasury.deal(START - age, 12, 100)
    if swap:
        treasury.correct(treasury.deal(START - 1, 24, 60, delay=4), rate=4.0)
    treasury.write("positions", treasury.outstanding(START))
    return treasury


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    with thread_pool(1) as pool:
        return solve_month(flat_treasury(tmp_path_factory.mktemp("flat")).pose(START), pool, Steps())


@pytest.fixture(scope="module")
def january(solved):
    return month_results(solved)


def test_it_takes_up_what_is_due_at_its_start_and_earns_nothing_before(january):
    ladder = [0, 100, 100, 40, *[100] * 9, *[0] * 14, 60]
    assert january["ladder"]["after"].tolist() == approx(ladder)
    assert january["liquidity"]["maturing"].tolist() == approx(ladder[1:13])
    summary = january["summary"].iloc[0]
    assert (summary["due"], summary["volume_change"], summary["margin"]) == approx((100, 0, 1.5))


def test_the_outlook_earns_its_coupon_from_its_start_to_its_end(january):
    paths = january["projections"].query("case == 'unchanged' and months_ahead < 30")
    assert paths.query("strategy == 'plan'")["margin"].tolist() == approx(MARGINS)
    assert paths.query("strategy != 'plan'")["margin"].tolist()[:27] == approx(MARGINS[:27])
    assert january["planned_trades"].query("maturity == '1Y'")["amount"][:4].tolist() == approx(
        [100, 100, 40, 100]
    )


def test_the_risk_figures_count_it_from_its_start(january):
    risk, factor = january["risk"].iloc[0], 1 / (1 + 0.02 / 12)
    assert risk["unrealised"] == approx(60 * 0.02 / 12 * sum(factor**month for month in range(4, 28)))
    assert risk["average_maturity"] == approx((100 * 78 + 60 * 24) / 1200 / 12)
    buckets = january["repricing"].set_index("bucket")
    assert buckets["principal"][["1M-3M", "2Y-3Y"]].tolist() == approx([140, 60])
    assert buckets["interest"][["1M-3M", "1Y-1.5Y"]].tolist() == approx([(1100 + 1000) * 0.02 / 12, 6 * 0.2])
    # What matures in the year earns the shock for the rest of it, but for the 60 that are fixed from April.
    shock = risk["parallel_bp"] / 1e4
    assert january["income"]["book"][0] == approx(shock * (100 * 66 - 60 * 9) / 12)


def test_it_is_the_whole_net_position_against_a_house_mix_of_one_year(january):
    flows = {0.1667: -60, 0.375: 0.6, 0.625: 0.6, 0.875: 0.6, 1.25: 1.2, 1.75: 1.2, 2.5: 60.6}
    shock = january["risk"]["parallel_bp"][0] / 1e4
    change = sum(flow * 1.02**-years * np.expm1(-shock * years) for years, flow in flows.items())
    assert january["net_position"]["net"][0] == approx(change)
    assert january["income_split"]["treasury"][0] == approx(0, abs=1e-9)


def test_the_steady_rule_reads_its_coupon_from_its_start(solved):
    opening, fit = solved.posed.inherited, solved.fit
    model = MarginModel.of(solved.problem, opening.book, opening.market, fit.behaviour, fit.estimates)
    outstanding = np.cumsum(model.interest[::-1])[::-1]
    assert outstanding[1:6] == approx([2200, 2000, 1800, 1600 + 240, 1400 + 240])
    assert model.last_margin_bp == approx(150)


def test_the_page_and_the_workbook_name_it(january):
    named = "deal S013 (60.00 at 4 %, from 2025-04-22 to 2027-04-22)"
    assert f"Forward starts: {named}." in Page(month_report(january, None).html).text
    sheet = pd.read_excel(io.BytesIO(month_workbook(january)), "What matures", index_col=0, engine="openpyxl")
    assert sheet.loc["2025-01"].tolist()[:-1] == approx([100, 0, 100, 0, 0, 0])
    assert sheet.loc["2025-04"].tolist()[:-1] == approx([40, 40, 100, 0, 0, -60])
    assert sheet["Deals"]["2027-04"] == named
    assert sheet.iloc[:, 1].tolist() == approx(january["ladder"]["after"].tolist())


@pytest.mark.parametrize("file", ["positions", "executed"])
def test_with_a_start_date_only_it_replaces_no_month_s_trades(tmp_path, file):
    treasury = flat_treasury(tmp_path, ["positions", "executed"], swap=False)
    treasury.columns.remove("Trade date")
    others, swap = treasury.outstanding(START), treasury.deal(START - 1, 24, 60, delay=3)
    treasury.write("positions", [*others, swap] if file == "positions" else others)
    treasury.write("executed", [swap] if file == "executed" else [])
    assert "has no trade dates" in warnings_in(treasury.pose(START))["forward starts"]
    for ahead, due in enumerate([100, 100, 40]):
        assert treasury.publish(START + ahead)["summary"]["due"][0] == approx(due)
    april = treasury.pose(START + 3)
    assert april.inherited.book.ladder(START + 3) == approx([*[100] * 11, 40, *[0] * 11, 60])
    assert not warnings_in(april)


@pytest.mark.parametrize("undated", [["positions"], ["executed"], ["positions", "executed"]])
def test_it_counts_once_if_both_files_list_it(tmp_path, undated):
    treasury = flat_treasury(tmp_path, ["positions", "executed"], swap=False)
    treasury.publish(START)
    spot, swap = treasury.deal(START, 12, 100), treasury.deal(START, 24, 60, delay=3)
    columns = treasury.columns
    for tickets in ([spot, swap], [swap]):
        for name, deals in (("positions", treasury.outstanding(START + 1)), ("executed", tickets)):
            treasury.columns = [each for each in columns if each != "Trade date" or name not in undated]
            treasury.write(name, deals)
        assert treasury.pose(START + 1).inherited.book.ladder(START + 1)[[2, -1]] == approx([40, 60])


def test_one_from_before_the_start_that_only_the_tickets_list_is_named(tmp_path):
    treasury = flat_treasury(tmp_path, ["positions", "executed"], swap=False)
    treasury.write("executed", [treasury.deal(START - 1, 24, 60, delay=4)])
    assert "lacks 1 forward start from before 2025-01" in warnings_in(treasury.pose(START))["source"]
    treasury.write("positions", treasury.outstanding(START))
    assert "source" not in warnings_in(treasury.pose(START))
