"""A year as a treasury lives it, and the record that it leaves."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from prefect import get_client
from prefect.client.schemas.filters import ArtifactFilter

import nma
from flows.approval import approval
from flows.backfill import backfill
from flows.monthly import monthly
from flows.schedule import monthly_schedule
from nma.approval import approve
from nma.basics.months import months_between, parse_month
from nma.reports import write_history
from nma.store import OutputFolder
from nma_cli.init import EXAMPLE_SETTINGS
from tests.accounts import output_of, published_month, small_account
from tests.record.bank import Bank, advice_of, digests, warnings_of
from tests.reports.reading import Page

pytestmark = pytest.mark.usefixtures("prefect_server")
YEAR = [str(month) for month in months_between("2025-01", "2025-12")]
FORMAT_1 = Path(__file__).parents[1] / "fixtures/format-1"


def backfill_after_an_upgrade(bank, first, last):
    """With a copy of the code that has one more line."""
    copy = bank.folder / "upgrade"
    for package in ("nma", "tasks", "flows", "nma_cli", "nma_prefect"):
        shutil.copytree(Path(nma.__file__).parents[1] / package, copy / package)
    with (copy / "nma/trees/process.py").open("a") as source:
        source.write("UPGRADED = True\n")
    script = "import nma_cli; nma_cli.main()"
    command = [sys.executable, "-c", script, "backfill", "--from", first, "--to", last]
    environment = os.environ | {"PYTHONPATH": str(copy)}
    return subprocess.check_output(command, cwd=bank.folder, env=environment, text=True)


def test_a_year(tmp_path):
    bank = Bank(tmp_path, ["positions"], lag=1)
    config, out, sealed = bank.config, bank.out, {}

    def decide(month):
        """The book is the bank's own tickets and the advice, and it equals the volume."""
        bank.export(month)
        results = published_month(config, month)
        book = results["positions"]
        assert book["amount"].sum() == pytest.approx(bank.volume(month))
        inherited = book[book["traded"] < month].groupby("matures")["amount"].sum().to_dict()
        before = bank.outstanding(parse_month(month) - 1)
        assert inherited == pytest.approx({matures: x for matures, x in before.items() if matures > month})
        assert {each: digests(out.of(each)) for each in sealed} == sealed
        return results

    def seal(month):
        approve(out, parse_month(month), "Treasury")
        sealed[month] = digests(out.of(month))

    def as_advised(month):
        results = decide(month)
        seal(month)
        bank.deal(month, advice_of(results))
        return results

    as_advised("2025-01")

    # The desk puts into ten years twice what the limit allows.
    february = as_advised("2025-02")
    limit = february["limits"].set_index("maturity")["limit"]["10Y"]
    bank.deal("2025-02", {"10Y": 2 * limit, "1Y": february["summary"]["due"][0] - 2 * limit})
    march = as_advised("2025-03")
    assert "The executed trades of 2025-02 break the 10Y limit" in warnings_of(march, "breach")

    # The volume of an approved month is revised. Nothing replaces it, and the next month trades the rest.
    traded_on = bank.volume("2025-03")
    bank.revise_volume("2025-03", 60)
    left = monthly(config, out.path, "2025-03")
    assert left.status == "approved"
    assert "The volume of 2025-03 went from" in left.describe()
    assert monthly_schedule(config, out.path, "2025-03", return_state=True).name == "Approved"
    april = decide("2025-04")
    assert april["summary"]["volume_change"][0] == pytest.approx(bank.volume("2025-04") - traded_on)

    # April is dealt without an approval, and then its volume is corrected.
    bank.deal("2025-04", advice_of(april))
    bank.revise_volume("2025-04", 120)
    bank.export("2025-05")
    statuses = [each.status for each in backfill(config, out.path, "2025-01", "2025-04", redo=True)]
    assert statuses == ["approved", "approved", "approved", "replaced"]
    corrected = nma.read_results(out.of("2025-04"))
    assert corrected["positions"]["amount"].sum() == pytest.approx(bank.volume("2025-04"))
    assert sum(advice_of(corrected).values()) == pytest.approx(sum(advice_of(april).values()) + 120)
    assert corrected["execution_summary"].set_index("decided").loc["2025-04", "moved"] == pytest.approx(0)
    seal("2025-04")

    for month in YEAR[4:-1]:
        as_advised(month)
    decide("2025-12")

    december = digests(out.of("2025-12"))
    said = backfill_after_an_upgrade(bank, "2025-01", "2025-12")
    assert "Only the code has changed since 2025-12" in said
    assert "The book that the month starts from" not in said
    assert {each: digests(out.of(each)) for each in YEAR} == sealed | {"2025-12": december}
    assert [path.name for path in (out.path / "replaced").iterdir()] == ["2025-04.1"]

    history = Page(write_history(out).read_text("utf-8"))
    heading, *rows = history.rows
    assert [row[1:3] for row in rows[:12]] == [
        ["recommended", "open"],
        *[["executed", "approved by Treasury"]] * 11,
    ]
    assert [row[0] for row in rows if len(row) == 9] == ["Month", *YEAR[-2::-1]]  # each is reviewed
    assert heading[1:3] == ["Status", "Approval"]
    assert "Warning, breach: 2025-02." in history.text
    assert "Warning, replaced advice: 2025-04." in history.text
    assert "The volume of 2025-04 went from" in history.text
    assert all((out.path / link).is_file() for link in history.addresses if not link.startswith("data:"))


def test_a_backfill_leaves_what_the_first_release_published_and_carries_it_on(tmp_path):
    account = shutil.copytree(FORMAT_1, tmp_path / "account")
    config, out = account / "nma.toml", account / "out"

    publications = backfill(config, out, "2025-05", "2025-07")
    assert [each.status for each in publications] == ["current", "current", "published"]
    assert "Only the code has changed since." in publications[1].describe()
    for month in ("2025-05", "2025-06"):
        assert digests(out / month) == digests(FORMAT_1 / "out" / month)
    assert not (out / "replaced").exists()
    june, july = (nma.read_results(out / month)["positions"] for month in ("2025-06", "2025-07"))
    pd.testing.assert_frame_equal(
        july.query("traded < '2025-07'")[june.columns].drop(columns="month").reset_index(drop=True),
        june.query("matures > '2025-07'").drop(columns="month").reset_index(drop=True),
    )

    (redone,) = backfill(config, out, "2025-06", "2025-06", redo=True)
    assert (redone.status, redone.changes) == ("replaced", ("The planner's code or its solver has changed.",))
    assert digests(redone.kept) == digests(FORMAT_1 / "out/2025-06")
    assert "The advice first given." in (redone.folder / "report.html").read_text("utf-8")


def test_the_example_as_it_is_can_be_run_again_backfilled_and_approved(tmp_path):
    assert [monthly(EXAMPLE_SETTINGS, tmp_path).status for _ in range(2)] == ["published", "current"]
    assert backfill(EXAMPLE_SETTINGS, tmp_path, "2025-12", "2025-12")[0].status == "current"
    approve(OutputFolder(tmp_path), parse_month("2025-12"), "Treasury")
    assert monthly(EXAMPLE_SETTINGS, tmp_path).describe().endswith("Nothing has changed since.")


def test_the_ui_shows_an_approval(tmp_path):
    config = small_account(tmp_path, '[account]\nname = "synthetic approved"')
    published_month(config, "2025-06")
    approve(output_of(config), parse_month("2025-06"), "A *and* B")
    state = approval(tmp_path / "out", "2025-06", return_state=True)
    assert state.name == "Approved"
    own = ArtifactFilter(flow_run_id={"any_": [state.state_details.flow_run_id]})
    with get_client(sync_client=True) as client:
        (artifact,) = client.read_artifacts(artifact_filter=own)
    assert "2025-06: Approved by A *and* B on" in Page.of_markdown(artifact.data).text
