"""``nma report``: the history page and the workbook."""

import shutil

import openpyxl
import pandas as pd
import pytest

from nma.basics.months import parse_month
from nma.errors import InputError, StorageError
from nma.store import OutputFolder, read_results
from nma_cli.report import report
from tests.accounts import output_of, published_month, small_account
from tests.reports.reading import Page

CARRIED = '[decision]\nscenarios = { flat = [0, 0, 0] }\n[account]\nstart = "2025-01"\n'
MONTHS = ["2025-01", "2025-02", "2025-03", "2025-04"]


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    config = small_account(tmp_path_factory.mktemp("published"), CARRIED)
    for month in MONTHS:
        published_month(config, month)
    return config.parent


@pytest.fixture
def out(published, tmp_path):
    shutil.copytree(published, tmp_path, dirs_exist_ok=True)
    return output_of(tmp_path / "nma.toml")


def statuses(out):
    report(out, None)
    heading, *rows = Page((out.path / "history.html").read_text("utf-8")).rows
    return [row[1] for row in reversed(rows) if len(row) == len(heading)]


def test_it_writes_the_history_and_the_latest_workbook_beside_the_months(out, capsys):
    before = set(out.path.rglob("*"))
    assert statuses(out) == ["assumed", "assumed", "assumed", "recommended"]
    written = set(out.path.rglob("*")) - before - {out.path / ".lock"}
    assert written == {out.path / "history.html", out.path / "2025-04.xlsx"}
    printed = capsys.readouterr().out
    assert all(str(path) in printed for path in written)
    page = Page((out.path / "history.html").read_text("utf-8"))
    assert "The trades of 2025-01 to 2025-03 are only assumed" in page.text
    assert all((out.path / link).is_file() for link in page.addresses if not link.startswith("data:"))


def test_the_workbook_holds_every_table_with_its_units(out):
    report(out, parse_month("2025-02"))
    path, results = out.path / "2025-02.xlsx", read_results(out.of("2025-02"))
    sheets = pd.read_excel(path, sheet_name=None, engine="openpyxl", dtype=object)
    for name, table in results.tables.items():
        headings = [f"{c}\n({table.units[c]})" if c in table.units else c for c in table.frame]
        assert list(sheets[name]) == headings
        for found, column in zip(headings, table.frame, strict=True):
            expected = table.frame[column].replace("", float("nan")).tolist()
            assert sheets[name][found].tolist() == pytest.approx(expected, nan_ok=True)
    assert openpyxl.load_workbook(path)["overview"]["B3"].value.startswith("Invest ")
    content = path.read_bytes()
    report(out, parse_month("2025-02"))
    assert path.read_bytes() == content


def test_months_after_a_replaced_one_are_stale_until_they_are_redone(out, tmp_path):
    config = small_account(tmp_path, CARRIED + "[trading]\nlimits = 90")
    published_month(config, "2025-02")
    assert statuses(out) == ["assumed", "assumed", "stale, assumed", "stale, recommended"]
    assert "nma backfill --from 2025-03 --to 2025-04" in (out.path / "history.html").read_text("utf-8")
    published_month(config, "2025-03")
    assert statuses(out) == ["assumed", "assumed", "assumed", "stale, recommended"]
    published_month(config, "2025-04")
    assert statuses(out) == ["assumed", "assumed", "assumed", "recommended"]


def test_executed_trades_show_and_outdate_the_months_that_did_not_know_them(out, tmp_path):
    (tmp_path / "done.csv").write_text("traded,matures,amount,rate\n2025-01,2031-01,700,2\n")
    config = small_account(tmp_path, CARRIED + 'executed = "done.csv"')
    published_month(config, "2025-04")
    assert statuses(out) == ["executed", "stale, assumed", "stale, assumed", "recommended"]
    for month in MONTHS[1:]:
        published_month(config, month)
    assert statuses(out) == ["executed", "assumed", "assumed", "recommended"]


def test_a_missing_month_is_named(out):
    shutil.rmtree(out.of("2025-02"))
    assert statuses(out) == ["assumed", "assumed", "recommended"]
    text = Page((out.path / "history.html").read_text("utf-8")).text
    assert "Warning, missing: 2025-02. Later months build on" in text
    assert "nma backfill --from 2025-02 --to 2025-04" in text


def test_it_says_what_cannot_be_reported_and_leaves_nothing_half_written(out, tmp_path):
    with pytest.raises(InputError, match="No month is published"):
        report(OutputFolder(tmp_path / "empty"), None)
    with pytest.raises(InputError, match=r"2024-12 is not published .* has 2025-01 to 2025-04"):
        report(out, parse_month("2024-12"))
    (out.path / "2025-04.xlsx").mkdir()
    with pytest.raises(StorageError, match=r"Cannot write .*2025-04\.xlsx"):
        report(out, None)
    assert not list(out.path.glob("*.partial"))
