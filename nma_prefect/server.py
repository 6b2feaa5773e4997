"""The Prefect API that a command talks to: the user's own server, or one embedded for the output folder."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from nma_prefect.client import ANSWER_SECONDS, client_of, home_setting, wait_for_answer
from nma_prefect.lifeline import lifeline
from nma_prefect.login import new_password

from filelock import FileLock, Timeout

from nma.basics.certificates import check_certificate_file
from nma.basics.disk import private_folder, writing_to
from nma.errors import InputError, NmaError, StorageError

_START_SECONDS = 300
# Where `nma ui` shows the runs of a private server, unless it is given another port.
_USUAL_UI = "http://127.0.0.1:4200"


@dataclass(frozen=True)
class _Embedded:
    address: str
    password: str | None
    has_ui: bool = True

    def client_settings(self, home: Path) -> dict[str, str]:
        return {
            "PREFECT_API_URL": f"{self.address}/api",
            "PREFECT_UI_URL": self.address if self.has_ui else _USUAL_UI,
            "PREFECT_HOME": str(home),
        } | ({"PREFECT_API_AUTH_STRING": self.password} if self.password else {})


@contextmanager
def prefect_api(out: Path) -> Iterator[Callable[[], None]]:
    """Point Prefect at an API, and yield a function that blocks until it answers.

    That is PREFECT_API_URL if set, else the server that shows the UI of ``out``, else a private one, whose
    password nobody is told.
    """
    check_certificate_file()
    home = private_folder(out.absolute(), "prefect")
    with ExitStack() as stack:
        if api_url := os.environ.get("PREFECT_API_URL"):
            failure, seconds = partial(_unreachable, api_url), ANSWER_SECONDS
            settings = {"PREFECT_API_URL": api_url, **home_setting(home)}
        else:
            failure, seconds = partial(_broken, home), _START_SECONDS
            server = stack.enter_context(_joined(home))
            server = server or stack.enter_context(_started(home, 0, new_password(), has_ui=False))
            settings = server.client_settings(home)
        stack.enter_context(client_of(settings, failure))
        yield partial(wait_for_answer, failure, seconds)


@contextmanager
def prefect_ui(out: Path, port: int, password: str | None = None) -> Iterator[tuple[str, Callable[[], None]]]:
    """Run the server of ``out`` with its UI and scheduler. Yields its address, and a check that it lives."""
    check_certificate_file()
    home = private_folder(out.absolute(), "prefect")
    with ExitStack() as stack:
        lock, notice, failure = FileLock(home / "ui.lock"), home / "ui.address", partial(_broken, home)
        try:
            lock.acquire(timeout=2)
        except Timeout:
            other = _advertised(home)
            raise InputError(
                f"`nma serve` or `nma ui` already runs on {out}, at {other.address if other else 'a port'}. "
                "Use that one, or stop it first."
            ) from None
        stack.callback(lock.release)
        notice.unlink(missing_ok=True)
        server = stack.enter_context(_started(home, port, password, has_ui=True))
        stack.callback(notice.unlink, missing_ok=True)
        with writing_to(home):
            notice.write_text(f"{server.address} {password or ''}\n", encoding="utf-8")
        stack.enter_context(client_of(server.client_settings(home), failure))
        yield server.address, partial(wait_for_answer, failure, _START_SECONDS)


def _advertised(home: Path) -> _Embedded | None:
    with suppress(FileNotFoundError):
        text = (home / "ui.address").read_text(encoding="utf-8")
        if text.endswith("\n"):
            address, _, password = text.removesuffix("\n").partition(" ")
            return _Embedded(address, password or None)
    return None


@contextmanager
def _joined(home: Path) -> Iterator[_Embedded | None]:
    """The server of the folder's UI, if it runs. It stays for as long as it has a guest."""
    with ExitStack() as stack:
        with writing_to(home):
            stack.enter_context(lifeline(home, "guest"))
        try:
            with FileLock(home / "ui.lock", timeout=0):
                # Without this, a guest that meets another here would take a dead address for a live one.
                (home / "ui.address").unlink(missing_ok=True)
            server = None
        except Timeout:
            server = _advertised(home)
        yield server


@contextmanager
def _started(home: Path, port: int, password: str | None, has_ui: bool) -> Iterator[_Embedded]:
    """A new server, which ends with this block, or with this process if that is killed."""
    script = Path(__file__).with_name("server_process.py")
    variables = os.environ | {"PREFECT_HOME": str(home), "PREFECT_SERVER_API_AUTH_STRING": password or ""}
    with ExitStack() as ending, ExitStack() as holding:
        with writing_to(home), (home / "server.log").open("a") as log:
            parent = holding.enter_context(lifeline(home, "parent"))
            process = subprocess.Popen(
                # With -P, and away from the working directory, none of the user's files can be imported.
                [sys.executable, "-P", str(script), str(port), "ui" if has_ui else "api", parent.name],
                cwd=home,
                env=variables,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                **_apart_from_the_terminal(),
            )
        ending.callback(process.wait)
        assert process.stdout
        with process.stdout:
            answer = process.stdout.readline().strip()
        if not answer:
            raise _broken(home, "it did not start")
        if not answer.isdigit():
            raise InputError(f"Cannot listen on port {port}: {answer}. Choose another with --port.")
        yield _Embedded(f"http://127.0.0.1:{answer}", password, has_ui)


def _apart_from_the_terminal() -> dict[str, Any]:
    """Ctrl-C must not reach the server before the run has told it how it ended."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}


def _unreachable(api_url: str, reason: str) -> NmaError:
    parts = urlsplit(api_url)
    shown = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    return NmaError(
        f"No Prefect server answers at {shown}: {reason}. Start it, or correct PREFECT_API_URL, which "
        "ends in /api. Without that variable nma uses a server of its own."
    )


def _broken(home: Path, reason: str) -> NmaError:
    return StorageError(
        f"Prefect's server has stopped or cannot write its database ({reason}); see {home / 'server.log'}. "
        "If the disk is full, free some space. If it is a network share, set NMA_STATE_DIR to a local "
        f"folder. Otherwise delete {home}, which holds only the history of runs, the schedule and the "
        "password. Earlier results are intact."
    )
