"""A month that is corrected after the desk has read it: nothing shows the old one as if it stood."""

import shutil
import sys
from dataclasses import replace
from io import StringIO
from pathlib import Path

import openpyxl
import pytest

from nma import StorageError, read_results
from nma.basics.findings import Finding
from nma.basics.months import parse_month
from nma.record import months_to_redo, standing
from nma.reports import kept_fresh, write_history, write_workbook
from nma.store import previous_results
from nma.store.approvals import approval_in_force, short_digest
from nma.store.inputs import month_fingerprint
from tests.accounts import output_of, posed_month, published_month, small_account, solved_month
from tests.command import nma_command

MAY, JUNE = parse_month("2025-05"), parse_month("2025-06")
START = '[account]\nstart = "2025-05"\n'
ONLY_3Y = START + '[trading]\nmaturities = ["3Y"]\nlimits = "10%"\n'


@pytest.fixture(autouse=True)
def without_prefect(monkeypatch):
    monkeypatch.setattr("nma_cli.approval.show_approval", lambda out, month: None)


@pytest.fixture(scope="module")
def two_months(tmp_path_factory):
    config = small_account(tmp_path_factory.mktemp("account"), START)
    for month in ("2025-05", "2025-06"):
        published_month(config, month)
    return config.parent


@pytest.fixture
def config(two_months, tmp_path):
    return shutil.copytree(two_months, tmp_path / "account") / "nma.toml"


def correct(config, toml=ONLY_3Y):
    return published_month(small_account(config.parent, toml), "2025-05")


def trades_sheet(out):
    rows = openpyxl.load_workbook(out.workbook(MAY))["Trades"].iter_rows(values_only=True)
    return " | ".join(str(cell) for row in rows for cell in row if cell is not None)


def test_a_workbook_follows_its_month_and_its_approval(config):
    out = output_of(config)
    nma_command("report", "--month", MAY, cwd=config.parent)
    assert "Version 1 of 2025-05" in trades_sheet(out) and "10Y" in trades_sheet(out)
    with kept_fresh(out):
        digest = correct(config).manifest["digest"]
    assert f"Version 2 of 2025-05, digest {digest}. Not approved." in trades_sheet(out)
    assert "2035-05" not in trades_sheet(out) and "2028-05" in trades_sheet(out)
    assert "[trading] maturities went from" in out.history.read_text("utf-8")
    nma_command("approve", "--month", MAY, "--by", "Treasury", cwd=config.parent)
    assert f"{digest}. Approved by Treasury on" in trades_sheet(out)
    nma_command("unapprove", "--month", MAY, "--by", "Risk", cwd=config.parent)
    assert f"{digest}. Not approved. Approval taken back by Risk" in trades_sheet(out)


def test_a_run_that_ends_right_after_publishing_leaves_no_outdated_file(config):
    out = output_of(config)
    derived = [write_history(out), write_workbook(out, MAY), write_workbook(out, JUNE)]
    correct(config)
    assert [path for path in derived if path.exists()] == []


def test_a_workbook_that_cannot_be_removed_keeps_its_month_in_place(config):
    out = output_of(config)
    out.workbook(MAY).mkdir()
    with pytest.raises(StorageError, match=r"2025-05\.xlsx.*Close it"):
        correct(config)
    assert out.replaced(MAY) == []


def test_approval_is_of_the_page_that_was_read(config):
    out = output_of(config)
    read = short_digest(read_results(out.of(MAY)).manifest)
    current = correct(config).manifest["digest"]
    for digest, fault in ((read, "is that of version 1"), ("0123", "is not that of"), ("", "is not that of")):
        refused = nma_command("approve", "--month", MAY, "--digest", digest, cwd=config.parent, status=2)
        assert fault in " ".join(refused.stderr.split())
    assert not approval_in_force(out.path, "2025-05")

    said = nma_command("approve", "--month", MAY, "--digest", current.upper(), cwd=config.parent).stdout
    assert said.index("3Y") < said.index("Version 1") < said.index("10Y") < said.index("is now final")
    assert "nma backfill --from 2025-06 --to 2025-06" in said


@pytest.mark.parametrize(("answer", "status"), [("y", 0), ("n", 2), ("", 2)])
def test_a_terminal_is_asked_when_there_are_several_versions(config, monkeypatch, answer, status):
    class Terminal(StringIO):
        def isatty(self):
            return True

    correct(config)
    monkeypatch.setattr(sys, "stdin", Terminal(answer + "\n"))
    said = nma_command("approve", "--month", MAY, cwd=config.parent, status=status).stdout
    assert "Approve version 2 of 2025-05" in said
    assert bool(approval_in_force(output_of(config).path, "2025-05")) == (answer == "y")


def test_the_stamped_page_of_an_earlier_approval_is_kept(config):
    out = output_of(config)
    nma_command("approve", "--month", MAY, "--by", "Treasury", cwd=config.parent)
    first = out.approved_report(MAY).read_bytes()
    nma_command("unapprove", "--month", MAY, cwd=config.parent)
    correct(config)
    nma_command("approve", "--month", MAY, "--by", "Board", cwd=config.parent)
    assert (out.path / "approvals/2025-05.1.html").read_bytes() == first
    assert b"Approved by Board" in out.approved_report(MAY).read_bytes()


def test_a_correction_names_the_later_months_even_if_it_keeps_the_trades(config):
    out, solved = output_of(config), solved_month(config, "2025-05")
    assert months_to_redo(out, solved, corrected=False) == []
    assert months_to_redo(out, solved, corrected=True) == [
        "Published before this correction: 2025-06.",
        "Redo that with `nma backfill --from 2025-06 --to 2025-06`.",
    ]
    nma_command("approve", "--month", JUNE, cwd=config.parent)
    assert months_to_redo(out, solved, corrected=True)[1].endswith("until `nma unapprove`: 2025-06.")


def test_the_order_of_the_benchmarks_is_an_input(config):
    short, long = "short = { 2Y = 1 }\n", "long = { 10Y = 1 }\n"
    correct(config, f"{START}[benchmarks]\n{short}{long}")
    small_account(config.parent, f"{START}[benchmarks]\n{long}{short}")
    assert standing(output_of(config), posed_month(config, "2025-05")).changes == (
        '[benchmarks] (their order) went from ["short", "long"] to ["long", "short"].',
    )


def test_a_warning_that_comes_or_goes_is_a_change_of_the_inputs(config):
    out, posed = output_of(config), posed_month(config, "2025-05")
    doubt = Finding("reading", "curve", "warning", "curve.csv: two columns fit.", "The curve is in doubt.")
    doubted = replace(posed, findings=(*posed.findings, doubt))
    assert standing(out, posed).status == "current"
    assert month_fingerprint(doubted) != month_fingerprint(posed)
    assert standing(out, doubted).changes == ("There is a new warning: The curve is in doubt.",)


def test_last_months_advice_is_the_one_that_the_desk_was_given(tmp_path):
    config = (
        shutil.copytree(Path(__file__).parents[1] / "fixtures/format-1-approved", tmp_path / "a") / "nma.toml"
    )
    out = output_of(config)
    given = read_results(out.of(MAY))["decision"].set_index("maturity")["amount"]
    nma_command("unapprove", "--month", MAY, cwd=config.parent)
    config.write_text(config.read_text() + '[trading]\nmaturities = ["3Y"]\nlimits = "10%"\n')
    published_month(config, "2025-05")
    reviewed = published_month(config, "2025-06")["execution"].set_index("maturity")["advised"]
    on_page_one = previous_results(out, JUNE)["decision"].set_index("maturity")["amount"]
    assert on_page_one.equals(given)
    assert reviewed[["5Y", "10Y"]].tolist() == pytest.approx(given[["5Y", "10Y"]].tolist())


def test_an_approval_draws_the_history_once(config, monkeypatch):
    write_history(output_of(config))
    drawn = []
    monkeypatch.setattr("nma.reports.derived.history_page", lambda records: drawn.append(records) or "")
    nma_command("approve", "--month", MAY, cwd=config.parent)
    assert len(drawn) == 1


def test_an_approval_stands_if_its_page_cannot_be_written(config):
    out = output_of(config)
    out.approved_report(MAY).mkdir()
    said = nma_command("approve", "--month", MAY, cwd=config.parent).stdout
    assert "That is on record, but not every page shows it yet. Cannot write" in said
    assert "History:" not in said
    assert approval_in_force(out.path, "2025-05")


def test_the_month_before_is_read_once_for_each_of_its_versions(config):
    out = output_of(config)
    assert previous_results(out, JUNE) is previous_results(out, JUNE)
    digest = correct(config).manifest["digest"]
    assert previous_results(out, JUNE).manifest["digest"] == digest
    (out.of(MAY) / "report.html").write_text("altered")
    assert previous_results(out, JUNE) is None
