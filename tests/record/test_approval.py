import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from nma.approval import approve, seen_digest, unapprove
from nma.basics.months import parse_month
from nma.errors import InputError
from nma.record import read_history
from nma.reports import write_history
from nma.store import OutputFolder
from nma.store.approvals import approval_in_force, approval_log
from tests.accounts import inherited_book, small_account
from tests.command import nma_command
from tests.record.bank import digests
from tests.reports.reading import Page

FORMAT_1 = Path(__file__).parents[1] / "fixtures/format-1"
MAY, JUNE = parse_month("2025-05"), parse_month("2025-06")

# Approves a copy of the folder in a child, which is killed before its first line in nma/store/approvals.py
# or nma/basics/disk.py. The next child gets one line further, and so on until one lives.
KILLED_AT_EVERY_LINE = """
import itertools, os, shutil, signal, sys
from pathlib import Path
from nma.basics.months import parse_month
from nma.approval import approve
from nma.store import OutputFolder

def kill_when_due(frame, event, argument):
    if not frame.f_code.co_filename.endswith(("approvals.py", "disk.py")):
        return None
    if event == "line" and next(lines) == due:
        os.kill(os.getpid(), signal.SIGKILL)
    return kill_when_due

for due in itertools.count():
    out = OutputFolder(Path(f"killed-{due:03}"))
    shutil.copytree("out/2025-06", out.of("2025-06"))
    if not os.fork():
        with out.held(None):
            lines = itertools.count()
            sys.settrace(kill_when_due)
            approve(out, parse_month("2025-06"), "Treasury")
        os._exit(0)
    if not os.WIFSIGNALED(os.wait()[1]):
        break
"""


@pytest.fixture
def out(tmp_path):
    return OutputFolder(shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True) / "out")


def test_an_approval_says_who_when_and_what_and_leaves_the_month_as_it_is(out):
    entry = approve(out, JUNE, " Asset  &\nliability <b>desk")
    assert entry.by == "Asset & liability <b>desk"
    assert entry.at.endswith("+00:00")
    assert entry.manifest_sha256 == hashlib.sha256((out.of(JUNE) / "manifest.json").read_bytes()).hexdigest()
    assert approve(out, JUNE, "Someone else") == entry

    history = Page(write_history(out).read_text("utf-8"))
    stamped = Page(out.approved_report(JUNE).read_text("utf-8"))
    assert "approved by Asset & liability <b>desk" in history.text
    assert "Approved by Asset & liability <b>desk on" in stamped.text
    assert digests(out.of(JUNE)) == digests(FORMAT_1 / "out/2025-06")
    with pytest.raises(InputError, match="nma unapprove --month 2025-06"):
        out.publish(JUNE, {"manifest.json": b"{}"})


def test_taking_it_back_leaves_a_trace(out):
    approve(out, JUNE, "Treasury")
    write_history(out)
    unapprove(out, JUNE, "Risk", "wrong volume")
    assert not out.approved_report(JUNE).exists()
    assert "taken back Risk" in Page(write_history(out).read_text("utf-8")).text
    with pytest.raises(InputError, match="2025-06 is not approved"):
        unapprove(out, JUNE, "Risk")
    approve(out, JUNE, "Board")
    log = [(entry.action, entry.by, entry.reason) for entry in approval_log(out.path, "2025-06")]
    assert log == [
        ("approved", "Treasury", ""),
        ("unapproved", "Risk", "wrong volume"),
        ("approved", "Board", ""),
    ]


def test_only_a_whole_published_month_that_was_seen_can_be_approved(out):
    with pytest.raises(InputError, match="2025-07 is not published"):
        approve(out, JUNE + 1, "Treasury")
    with pytest.raises(InputError, match="--by needs a name"):
        approve(out, JUNE, " ")
    with pytest.raises(InputError, match="A run has just replaced 2025-06"):
        approve(out, JUNE, "Treasury", seen=seen_digest(out, MAY))
    (out.of(JUNE) / "report.html").write_text("other trades")
    with pytest.raises(InputError, match=r"report\.html is missing, or is not the file"):
        approve(out, JUNE, "Treasury")
    assert not (out.path / "approvals").exists()


@pytest.mark.parametrize(
    "damaged", ["2025-05/decision.parquet", "2025-05/manifest.json", "approvals/2025-05.1.json"]
)
def test_nothing_builds_on_an_approved_month_that_was_damaged(out, damaged):
    approve(out, MAY, "Treasury")
    with (out.path / damaged).open("ab") as file:
        file.write(b" " if damaged.endswith("manifest.json") else b"?")
    with pytest.raises(InputError, match="Restore it from a backup"):
        read_history(out)
    with pytest.raises(InputError, match="Restore it from a backup"):
        inherited_book(out.path.parent / "nma.toml", "2025-07")


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_at_any_line_leaves_the_approval_whole_or_absent(out, tmp_path):
    subprocess.run([sys.executable, "-c", KILLED_AT_EVERY_LINE], cwd=tmp_path, check=True)
    folders = [OutputFolder(path) for path in sorted(tmp_path.glob("killed-*"))]
    approved = [approval_in_force(folder.path, "2025-06") is not None for folder in folders]
    assert approved == sorted(approved)
    assert approved.count(False) > 10
    assert approved.count(True) > 1
    for folder in folders:
        with folder.held(None):
            entry = approve(folder, JUNE, "Treasury")
        assert approval_log(folder.path, "2025-06") == [entry]
        assert entry.manifest_sha256 == seen_digest(out, JUNE)


@pytest.mark.usefixtures("prefect_server")
def test_the_commands(out, tmp_path):
    said = nma_command("approve", "--by", "Treasury", cwd=tmp_path).stdout
    assert "2025-06 is now final. Approved by Treasury on" in said
    assert "It builds on advice that is not approved: 2025-05." in said
    assert "Warning" not in said
    assert out.approved_report(JUNE).exists()
    said = nma_command("unapprove", "--month", "2025-06", "--reason", "too early", cwd=tmp_path).stdout
    assert "2025-06 is open again" in said
    assert "too early" in (out.path / "history.html").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["report", "approve"])
def test_the_settings_of_another_account_are_refused(out, tmp_path, command):
    other, before = small_account(tmp_path / "b", '[account]\nname = "other"'), digests(out.path)
    done = nma_command(command, "--config", other, cwd=tmp_path, status=2)
    assert "Give each account its own --out" in done.stderr
    assert digests(out.path) == before


def test_the_approval_of_a_lost_month_can_be_taken_back_if_no_other_is_left(out, tmp_path):
    approve(out, JUNE, "Treasury")
    write_history(out)
    for month in (MAY, JUNE):
        shutil.rmtree(out.of(month))
    said = nma_command("unapprove", "--month", JUNE, cwd=tmp_path).stdout
    assert "2025-06 is open again" in said
    assert "No month is published" in said
    assert not out.history.exists()
