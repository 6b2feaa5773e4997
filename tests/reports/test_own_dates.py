"""With ``trade_lag`` the pages show the dates on the bank's tickets, and the tables keep theirs."""

import io

import pandas as pd

from nma.reports import month_report, month_workbook
from nma.topics import month_results
from tests.accounts import small_account, solved_month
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
