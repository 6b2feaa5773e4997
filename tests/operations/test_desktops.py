"""What Windows, macOS and network shares do differently, imitated on any system."""

import os
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path
from threading import Thread
from types import SimpleNamespace

from nma_prefect import server
from nma_prefect.lifeline import stop_signals
from nma_prefect.server import client_of

import httpx
import pytest

from nma.basics.disk import private_folder, write_whole
from nma.data.portal import Portal
from nma.errors import InputError, NmaError, StorageError
from nma.settings import AccountSettings
from nma.store import OutputFolder
from nma_cli import init
from tests.command import nma_process
from tests.data.portal_server import PortalServer

WINDOWS = SimpleNamespace(platform="win32", executable=sys.executable)
posix_only = pytest.mark.skipif(os.name == "nt", reason="Windows has no permission bits.")


@pytest.fixture
def loopback():
    """Starts servers that note what they are asked, to stand for the portal or for a proxy."""

    def start():
        started.append(PortalServer())
        Thread(target=started[-1].serve_forever, args=(0.01,), daemon=True).start()
        return started[-1]

    started = []
    yield start
    for each in started:
        each.shutdown()
        each.server_close()


@pytest.fixture
def system_proxy(loopback, monkeypatch):
    """As on Windows and macOS, it counts only while no variable ends in _proxy."""
    proxy = loopback()
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)

    def getproxies():
        return urllib.request.getproxies_environment() or {"http": proxy.url.removesuffix("/api")}

    monkeypatch.setattr("urllib.request.getproxies", getproxies)
    monkeypatch.setattr("httpx._utils.getproxies", getproxies)
    return proxy


def test_the_system_s_proxy_stays_on_and_only_our_server_goes_past_it(system_proxy, loopback):
    ours, portal = loopback(), loopback()
    with client_of({"PREFECT_API_URL": ours.url}, NmaError):
        httpx.get(f"{ours.url}/health")
        Portal(portal.url.replace("127.0.0.1", "localhost")).edition("snbmonagg")
    assert (len(ours.requests), len(system_proxy.requests), portal.requests) == (1, 1, [])
    assert not urllib.request.getproxies_environment()


def test_a_mirror_that_the_system_exempts_is_reached_directly(system_proxy, loopback, monkeypatch):
    mirror = loopback()
    monkeypatch.setattr(urllib.request, "proxy_bypass_registry", lambda host: True, raising=False)
    Portal(mirror.url).edition("snbmonagg")
    assert (len(mirror.requests), system_proxy.requests) == (1, [])


@pytest.fixture
def open_files(monkeypatch):
    """Windows moves neither these files nor their folders, and replaces none of them."""

    def refusing(rename):
        def refuse_or_rename(source, target):
            if any(file.is_relative_to(source) or file == Path(target) for file in files):
                raise PermissionError(13, "Access is denied")
            return rename(source, target)

        return refuse_or_rename

    files = []
    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    monkeypatch.setattr("nma.basics.disk._PAUSES_SECONDS", (0.0,))
    return files


def publish(folder, month, page):
    with folder.held(AccountSettings()):
        return folder.publish(month, {"report.html": page})


def test_an_open_report_stops_only_the_replacing_of_its_month(tmp_path, open_files):
    folder, report = OutputFolder(tmp_path), tmp_path / "2025-11" / "report.html"
    publish(folder, "2025-11", b"old")
    open_files.append(report)
    with pytest.raises(StorageError, match="2025-11: a file in it is probably open"):
        publish(folder, "2025-11", b"new")
    publish(folder, "2025-12", b"next")

    open_files.clear()
    publish(folder, "2026-01", b"next")
    assert report.read_bytes() == b"old"  # The failed run must not publish behind the user's back.
    assert (publish(folder, "2025-11", b"new") / "report.html").read_bytes() == b"old"
    assert report.read_bytes() == b"new"


def test_what_a_killed_run_left_blocks_nothing_while_the_report_is_open(tmp_path, open_files):
    folder, report = OutputFolder(tmp_path), tmp_path / "2025-11" / "report.html"
    publish(folder, "2025-11", b"old")
    (tmp_path / ".staging" / "2025-11.ready").mkdir()
    open_files.append(report)
    publish(folder, "2025-12", b"next")
    assert report.read_bytes() == b"old"
    assert not any((tmp_path / ".staging").iterdir())


def test_the_old_month_comes_back_if_a_scanner_holds_the_new_one(tmp_path, open_files):
    folder = OutputFolder(tmp_path)
    publish(folder, "2025-11", b"old")
    open_files.append(tmp_path / ".staging" / "2025-11.ready" / "report.html")
    with pytest.raises(StorageError, match="probably open"):
        publish(folder, "2025-11", b"new")
    assert (tmp_path / "2025-11" / "report.html").read_bytes() == b"old"
    assert not any((tmp_path / "replaced").iterdir())


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, open_files, monkeypatch):
    workbook, pauses = tmp_path / "month.xlsx", []
    workbook.write_bytes(b"old")
    open_files.append(workbook)
    with pytest.raises(StorageError, match=r"month\.xlsx: it is probably open"):
        write_whole(workbook, b"new")

    def close_in_the_second_pause(seconds):
        pauses.append(seconds)
        if len(pauses) == 2:
            open_files.clear()

    monkeypatch.setattr("nma.basics.disk.time", SimpleNamespace(sleep=close_in_the_second_pause))
    write_whole(workbook, b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


def test_on_windows_the_server_is_out_of_reach_of_ctrl_c_and_reads_no_pipe(tmp_path, monkeypatch):
    def refuse(command, **given):
        options.update(given)
        raise OSError(2, "not started")

    options = {}
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setattr(server, "sys", WINDOWS)
    monkeypatch.setattr(subprocess, "Popen", refuse)
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "CREATE_NO_WINDOW", 0x8000000, raising=False)
    with pytest.raises(StorageError), server.prefect_api(tmp_path):
        pass
    assert (options["creationflags"], options["stdin"]) == (0x8000200, subprocess.DEVNULL)


def test_ctrl_break_is_a_normal_way_to_stop(monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", 21, raising=False)
    assert stop_signals() == [signal.SIGINT, signal.SIGTERM, 21]


def test_on_windows_the_state_is_among_the_user_s_own_files(tmp_path, monkeypatch):
    monkeypatch.delenv("NMA_STATE_DIR", raising=False)
    monkeypatch.setattr("nma.basics.disk.sys", WINDOWS)
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "local"))
    assert private_folder(tmp_path / "out", "cache").is_relative_to(tmp_path / "local" / "nma-planner")
    assert not (tmp_path / "out").exists()


@posix_only
@pytest.mark.parametrize("refuses", [False, True])
def test_no_pickle_is_read_from_a_disk_that_ignores_chmod(tmp_path, monkeypatch, refuses):
    def chmod_off_the_share(path, mode):
        if not path.is_relative_to(share):
            chmod(path, mode)
        elif refuses:
            raise PermissionError(1, "Operation not permitted")

    share, chmod = tmp_path / "share", Path.chmod
    (share / ".nma").mkdir(parents=True)
    (share / ".nma").chmod(0o777)
    monkeypatch.setattr(Path, "chmod", chmod_off_the_share)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "own"))
    cache = private_folder(share, "cache")
    assert cache.is_relative_to(tmp_path / "own")
    assert cache.stat().st_mode & 0o077 == 0


def test_the_state_of_each_output_folder_can_live_on_another_disk(tmp_path, monkeypatch):
    monkeypatch.setenv("NMA_STATE_DIR", str(tmp_path / "local"))
    monkeypatch.chdir(tmp_path)
    first, same, other = (
        private_folder(Path(out), "prefect") for out in ("a/out", tmp_path / "a/out", "b/out")
    )
    assert first == same != other
    assert [path.name for path in tmp_path.iterdir()] == ["local"]
    monkeypatch.setenv("NMA_STATE_DIR", "local")
    with pytest.raises(InputError, match=r"NMA_STATE_DIR .* full path"):
        private_folder(tmp_path, "prefect")


@pytest.mark.parametrize(
    ("folder", "command"),
    [
        ("Anna's savings", 'cd "Anna\'s savings"'),
        ("D:savings", 'pushd "D:savings"'),
        ("US$ 5%", "(change to the folder US$ 5%)"),
    ],
)
def test_the_printed_cd_suits_cmd_and_powershell(folder, command, monkeypatch):
    monkeypatch.setattr(init, "sys", WINDOWS)
    assert init._change_to(folder) == command


def test_a_log_in_a_windows_code_page_takes_any_name(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252:surrogateescape")
    assert "Wrote Oszcz\\u0119dno" in nma_process("init", "Oszczędności", cwd=tmp_path).stdout
