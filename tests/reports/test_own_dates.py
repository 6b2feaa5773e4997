"""With ``trade_lag`` the pages show the dates on the bank's tickets, and the tables keep theirs."""

import io

import pandas as pd
import pytest

from nma import read_results
from nma.reports import month_report, month_workbook
from nma.reports.month_view import MonthView
from nma.topics import month_results
from nma_cli.report import total
from tests.accounts import small_account, solved_month
from tests.book.treasury import START, Treasury
from tests.reports.reading import Page, artifacts_of

LATE = """
[account]
positions = { file = "book.csv", unit = "percent", trade_lag = 1 }
[trading]
maturities = ["5Y"]
limits = "100%"
[decision]
scenarios = { flat = [0, 0, 0] }
"""


def test_maturities_and_liquidity_are_dated_as_on_the_tickets(tmp_path):
    tickets = ["2024-07-22,2025-07-22,3000,2", "2024-09-23,2025-09-23,21000,2"]
    (tmp_path / "book.csv").write_text("\n".join(["traded,matures,amount,rate", *tickets]))
    results = month_results(solved_month(small_account(tmp_path, LATE), "2025-06"))
    assert results["decision"]["matures"][0] == "2030-06"

    report = month_report(results, None)
    page = Page(report.html)
    assert any("2030-07" in row for row in page.rows)
    assert not any("2030-06" in cell for row in page.rows for cell in row)
    assert any(row[:2] == ["2025-09", "21,000.0"] for row in page.rows)
    assert artifacts_of(report)["decision"].data[0]["matures"] == "2030-07"
    positions = pd.read_excel(io.BytesIO(month_workbook(results)), "positions", engine="openpyxl")
    assert positions[["traded", "matures"]].iloc[0].tolist() == ["2024-09", "2025-09"]


def test_a_lag_on_executed_alone_moves_no_position_and_a_total_keeps_each_account_s_dates(tmp_path):
    mixed, late = Treasury(tmp_path / "a", ["positions", "executed"]), Treasury(tmp_path / "b", lag=1)
    lagged = mixed.toml.replace('executed.csv", trade_lag = 0', 'executed.csv", trade_lag = 1')
    small_account(mixed.folder, lagged + 'name = "synthetic mixed"')
    mixed.lag = 1
    mixed.write("executed", [mixed.deal(START, 84, 600)])
    results = mixed.publish(START)

    sheets = pd.read_excel(io.BytesIO(month_workbook(results)), None, engine="openpyxl")
    deals = sheets["positions"].query("source == 'bank'")
    assert deals["matures"].tolist() == deals["maturity_date"].str[:7].tolist()
    maturing = sheets["What matures"].set_index("Month")["Deals"]
    assert maturing["2025-01"].startswith("deal S001 (338.8 at ")
    assert maturing["2032-02"].startswith("deal S097 (600.0 at ")
    assert MonthView(results)["decision"]["matures"][0] == "2025-05"  # three months from February

    views = [MonthView(results), MonthView(late.publish(START))]
    total([mixed.out.path, late.out.path], None, late.out)
    ladder = read_results(late.out.of("total"))["ladder"].set_index("matures")["before"]
    expected = pd.concat(view["ladder"] for view in views).groupby("matures")["before"].sum()
    assert ladder.to_dict() == pytest.approx(expected.to_dict())
    assert ladder["2025-01"] == pytest.approx(mixed.deals["S001"].amount + mixed.deals["S037"].amount)
