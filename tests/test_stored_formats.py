"""What earlier releases published still opens. Add a folder for a new format, and never change an old one."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from nma import read_results
from nma.record import read_history, stale_months, standing
from nma.record.history import reviews_in
from nma.store.results import FORMAT_VERSION, is_whole
from nma_cli.report import report
from tests.accounts import inherited_book, output_of, posed_month, published_month

FIXTURES = Path(__file__).parent / "fixtures"
# What each release advised for 2025-06. The second has approvals, a replaced version and executed trades.
ADVISED = {
    "format-1": [0, 68.7, 0, 0, 217.5, 184.8, 184.8, 0],
    "format-1-approved": [0.0, 68.7, 0.0, 0.0, 221.6, 184.8, 184.8, 0.0],
}


@pytest.fixture(params=ADVISED)
def config(request, tmp_path):
    return shutil.copytree(FIXTURES / request.param, tmp_path / request.param) / "nma.toml"


def test_every_format_has_a_fixture():
    assert {f"format-{version}" for version in range(1, FORMAT_VERSION + 1)} <= set(ADVISED)


def test_the_month_opens_whole(config):
    folder = output_of(config).of("2025-06")
    results = read_results(folder)
    assert is_whole(folder)
    assert set(results) == {path.stem for path in folder.glob("*.parquet")}
    assert results["decision"]["amount"].round(1).tolist() == ADVISED[config.parent.name]


def test_a_new_release_leaves_the_month_current(config):
    left = standing(output_of(config), posed_month(config, "2025-06"))
    assert (left.status, left.changes, left.other_code) == ("current", (), True)


def test_approvals_versions_and_executed_trades_are_kept(tmp_path):
    config = shutil.copytree(FIXTURES / "format-1-approved", tmp_path / "account") / "nma.toml"
    published_month(config, "2025-07")
    may, june, _ = records = read_history(output_of(config))
    assert may.approval.by == "Treasury committee"
    assert [entry.action for entry in june.log] == ["approved", "unapproved"]
    assert "lot_size went from 10.0 to unset" in " ".join(may.versions[1].causes)
    executed = reviews_in(records, "execution")[may.month].set_index("maturity")["executed"]
    assert executed.drop("1M").to_dict() == {"2Y": 60, "3Y": 130, "5Y": 250, "7Y": 185, "10Y": 180}
    assert not stale_months(records)


def test_its_book_is_carried_into_the_next_month(config):
    stored = read_results(output_of(config).of("2025-06"))["positions"].drop(columns="month")
    july = inherited_book(config, "2025-07")
    pd.testing.assert_frame_equal(july.book.to_frame()[stored.columns], stored)
    assert not july.stale
    june, now = read_results(output_of(config).of("2025-06")), published_month(config, "2025-07")
    assert now["positions"]["amount"].sum() == pytest.approx(july.market.volume)
    incomes = [each["summary"].eval("margin * volume / 100")[0] for each in (june, now)]
    assert now["bridge"]["income"].sum() == pytest.approx(incomes[1] - incomes[0])
    assert now["advice_change"]["since"][0] == "2025-06"


def test_the_history_and_the_workbook_are_made_from_it(config):
    report(output_of(config), None)
    assert "2025-05" in (config.parent / "out/history.html").read_text()
    assert (config.parent / "out/2025-06.xlsx").stat().st_size
