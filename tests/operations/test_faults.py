"""What can happen to an output folder: rival runs, kills, damage and a full disk."""

import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from nma_prefect.account import with_outcome
from nma_prefect.pipeline_task import cache_in, pipeline_task
from nma_prefect.progress import TaskEnded, listening

import pytest
from prefect import flow

from flows.monthly import monthly
from flows.schedule import monthly_schedule
from nma.basics.fingerprint import trim
from nma.errors import DataNotOutError, StorageError
from nma.settings import load_settings
from nma.store import OutputFolder, Publication
from nma.store.results import is_whole
from tests.accounts import small_account
from tests.operations.machine import Api, Site, until

resource = pytest.importorskip("resource", reason="These faults are made with POSIX limits and signals.")

# Dies by SIGKILL inside the publication, just before the given rename.
KILLED_RUN = """
import os, signal, sys
from nma_cli import main

suffix = sys.argv.pop(1)

def die(event, args):
    if event == "os.rename" and str(args[0]).endswith(suffix):
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(die)
main()
"""


def run(config):
    """The month's status, and the steps that were computed."""
    events = []
    with listening(events.append):
        publication = monthly(str(config), str(config.parent / "out"))
    steps = {event.name for event in events if isinstance(event, TaskEnded) and not event.cached}
    return publication.status, steps - {"read the book", "publish"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@contextmanager
def no_file_over(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture(scope="module")
def first(prefect_server, tmp_path_factory):
    config = small_account(tmp_path_factory.mktemp("first"))
    status, steps = run(config)
    assert status == "published"
    shutil.copytree(config.parent / "out", config.parent / "saved")
    return config, steps


@pytest.fixture
def published(first):
    """An account with 2025-12 published and cached. It stays in place, as paths are in cache keys."""
    config, _ = first
    shutil.rmtree(config.parent / "out")
    shutil.copytree(config.parent / "saved", config.parent / "out")
    return small_account(config.parent)


def test_a_cached_run_has_its_name_and_its_artifacts(published, prefect_server):
    api = Api(prefect_server)
    assert run(published) == ("current", set())
    runs = [run for run in api.runs("monthly") if run["parameters"]["config"] == str(published)]
    computed, cached = ({a["key"] for a in api.parts("artifacts", run)} for run in (runs[0], runs[-1]))
    assert runs[-1]["name"] == "synthetic savings 2025-12"
    assert "synthetic-savings-2025-12-summary" in cached == computed
    assert (runs[0]["state_name"], runs[-1]["state_name"]) == ("Completed", "Unchanged")
    assert "is left as it is" in runs[-1]["state"]["message"]


@pytest.mark.parametrize(
    ("statuses", "name"),
    [
        (["approved", "current", "replaced"], "Completed"),
        (["approved", "current"], "Unchanged"),
        (["current", "outdated"], "Outdated"),
        (["approved", "approved"], "Approved"),
    ],
)
def test_a_backfill_is_completed_only_if_it_published_a_month(tmp_path, statuses, name):
    assert with_outcome([Publication(tmp_path, status) for status in statuses]).name == name


def test_damaged_cache_entries_are_computed_again(first, published):
    entries = sorted((published.parent / "out/.nma/cache").iterdir(), key=lambda path: path.stat().st_size)
    entries[0].write_bytes(b"")
    entries[1].write_bytes(entries[2].read_bytes())
    entries[2].write_bytes(entries[2].read_bytes()[:-9])
    for entry in entries[3:]:
        content = bytearray(entry.read_bytes())
        content[len(content) * 3 // 4] ^= 1
        entry.write_bytes(content)
    assert run(published) == ("current", first[1])
    assert run(published) == ("current", set())


def test_a_type_that_the_cache_key_does_not_know_fails_the_task(prefect_server, tmp_path):
    @pipeline_task("count")
    def count(values):
        calls.append(values)
        return len(values)

    @flow
    def counting():
        with cache_in(tmp_path, limit_mb=1):
            assert count([1, 2]) == count([1, 2]) == 2
            count({1, 2})

    calls = []
    with pytest.raises(TypeError, match="A set has no fingerprint"):
        counting()
    assert calls == [[1, 2]]


def test_the_cache_keeps_within_its_bound(published):
    cache = published.parent / "out/.nma/cache"
    size = sum(entry.stat().st_size for entry in cache.iterdir())
    run(small_account(published.parent, f"[operations]\ncache_mb = {size / 2e6}"))
    assert sum(entry.stat().st_size for entry in cache.iterdir()) <= size / 2


def test_the_entries_used_longest_ago_go_first(tmp_path):
    for used, name in enumerate("bdac"):
        (tmp_path / name).write_bytes(bytes(400))
        os.utime(tmp_path / name, (used, used))
    trim(tmp_path, limit_mb=0.001)
    assert sorted(contents(tmp_path)) == ["a", "c"]


def test_a_full_disk_is_a_clear_error_and_the_earlier_month_is_intact(published, prefect_server):
    """The limit also stops the larger cache entries, which only costs a warning."""
    out, api = published.parent / "out", Api(prefect_server)
    before = contents(out / "2025-12")
    config = small_account(published.parent, "[trading]\nspread_bp = 4")
    with no_file_over(5_000), pytest.raises(StorageError, match="Free some space"):
        run(config)
    assert contents(out / "2025-12") == before
    assert not any((out / ".staging").iterdir())
    failed = [run for run in api.runs("monthly") if run["parameters"]["out"] == str(out)][-1]
    until(lambda: any("not cached" in log["message"] for log in api.parts("logs", failed)))

    assert run(config)[0] == "replaced"
    assert contents(out / "replaced/2025-12.1") == before


def test_the_schedule_gives_up_on_data_that_is_overdue(published):
    with pytest.raises(DataNotOutError, match="The run needs 2026-01"):
        monthly_schedule(str(published), str(published.parent / "out"), "2026-01", "2026-03-01T00:00Z")


def test_rival_runs_take_turns(prefect_server, tmp_path):
    api = Api(prefect_server)
    with Site(tmp_path, '[account]\nname = "rivals"', PREFECT_API_URL=prefect_server) as site:
        with OutputFolder(site.out).held(load_settings(site.config).account):
            rivals = [site.start("nma", "run") for _ in range(2)]
            until(lambda: len(api.runs("monthly", name="rivals")) == 2)
            for rival in api.runs("monthly", name="rivals"):
                until(lambda rival=rival: "Waiting for another run" in str(api.parts("logs", rival)))
            assert not (site.out / "2025-12").exists()
        assert [rival.wait(600) for rival in rivals] == [0, 0]
        outcomes = [re.search("Published|is current", rival.output())[0] for rival in rivals]
        assert sorted(outcomes) == ["Published", "is current"]
        assert is_whole(site.out / "2025-12")
        assert not (site.out / "replaced").exists()


def test_a_run_that_waits_too_long_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("nma.store.folder._WAIT_SECONDS", 0)
    account = load_settings(small_account(tmp_path)).account
    with OutputFolder(tmp_path).held(account), ThreadPoolExecutor() as other:
        error = other.submit(OutputFolder(tmp_path).held(account).__enter__).exception()
    assert isinstance(error, StorageError)
    assert "Another run is using" in str(error)


@pytest.mark.parametrize(("moment", "status"), [(".partial", "replaced"), (".ready", "current")])
def test_a_killed_run_leaves_no_lock_and_no_half_month(published, prefect_server, tmp_path, moment, status):
    out, api = published.parent / "out", Api(prefect_server)
    before = contents(out / "2025-12")
    config = small_account(published.parent, "[trading]\nspread_bp = 4")
    with Site(tmp_path, PREFECT_API_URL=prefect_server) as site:
        site.run("python", "-c", KILLED_RUN, moment, "run", "--config", config, "--out", out, code=-9)
    assert not (out / "2025-12").exists() or contents(out / "2025-12") == before

    assert run(config)[0] == status
    assert is_whole(out / "2025-12")
    assert contents(out / "replaced/2025-12.1") == before
    assert not any((out / ".staging").iterdir())
    states = [run["state_type"] for run in api.runs("monthly") if run["parameters"]["out"] == str(out)]
    assert states[-2:] == ["CRASHED", "COMPLETED"]
