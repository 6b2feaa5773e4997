"""Connect a command to a Prefect server: the user's own, or one embedded for the output folder.

Prefect reads its settings when it is imported, and that import takes seconds. So this module sets the
environment first and imports Prefect late. An embedded server starts while its caller is still importing.
"""

import logging
import os
import secrets
import subprocess
import sys
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from nma_prefect.lifeline import lifeline

from filelock import FileLock, Timeout

from nma.basics.certificates import certificate_failure, check_certificate_file
from nma.basics.disk import private_folder, write_whole, writing_to
from nma.errors import InputError, NmaError, StorageError

_START_SECONDS = 300
# Where `nma ui` shows the runs of a private server, unless it is given another port.
_USUAL_UI = "http://127.0.0.1:4200"
_ANSWER_SECONDS = 30

# Makes the error for a server that fails, from the reason.
Failure = Callable[[str], NmaError]


class _Embedded(NamedTuple):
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
            failure, seconds = partial(_unreachable, api_url), _ANSWER_SECONDS
            settings = {"PREFECT_API_URL": api_url, **home_setting(home)}
        else:
            failure, seconds = partial(_broken, home), _START_SECONDS
            # With a guest's lifeline in place, the server of the UI does not stop before this block ends.
            with writing_to(home):
                stack.enter_context(lifeline(home, "guest"))
            server = _running_ui(home) or stack.enter_context(
                _started(home, 0, _new_password(), has_ui=False)
            )
            settings = server.client_settings(home)
        stack.enter_context(client_of(settings, failure))
        yield partial(_wait_for_answer, failure, seconds)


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
        yield server.address, partial(_wait_for_answer, failure, _START_SECONDS)


def _advertised(home: Path) -> _Embedded | None:
    with suppress(FileNotFoundError):
        text = (home / "ui.address").read_text(encoding="utf-8")
        if text.endswith("\n"):
            address, _, password = text.removesuffix("\n").partition(" ")
            return _Embedded(address, password or None)
    return None


def _running_ui(home: Path) -> _Embedded | None:
    try:
        with FileLock(home / "ui.lock", timeout=0):
            # Without this, a guest that meets another here would take a dead address for a live one.
            (home / "ui.address").unlink(missing_ok=True)
    except Timeout:
        return _advertised(home)
    return None


@contextmanager
def _started(home: Path, port: int, password: str | None, has_ui: bool) -> Iterator[_Embedded]:
    """Start a server, which ends with this block, or with this process if that is killed."""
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


class Login(NamedTuple):
    """The password of an embedded server, as name:secret. Prefect calls it an auth string.

    ``notice`` tells the owner whether a login is on. It may reach a shared log, so it holds no secret.
    """

    password: str | None
    notice: str


def _new_password() -> str:
    return f"nma:{secrets.token_urlsafe(24)}"


def login_of_ui(out: Path, wanted: bool) -> Login:
    """Return the user's own password if there is one, else the folder's if ``wanted``, else none."""
    home = private_folder(out.absolute(), "prefect")
    # The user's is in the environment, .env or prefect.toml. It is read here: the server starts elsewhere.
    with environment(home_setting(home)):
        from prefect.settings import Settings

        secret = Settings().server.api.auth_string
    if secret and (password := secret.get_secret_value()):
        return Login(password, "Login is on. The password is your PREFECT_SERVER_API_AUTH_STRING.")
    if not wanted:
        risk = "any user of this machine can read, change and start runs"
        return Login(None, f"Login is off: {risk}. To turn it on, set login = true under [operations].")
    path = home / "password"
    with writing_to(home), FileLock(home / "password.lock"):
        if not (path.exists() and path.read_text(encoding="utf-8").strip()):
            write_whole(path, f"{_new_password()}\n".encode())
        password = path.read_text(encoding="utf-8").strip()
    return Login(password, f"Login is on. The password is the whole line in {path}, which only you can read.")


@contextmanager
def client_of(settings: Mapping[str, str], failure: Failure) -> Iterator[None]:
    """Give Prefect these ``settings``, PREFECT_API_URL among them, in this process and its children."""
    with environment({**settings, **_past_the_proxy(settings["PREFECT_API_URL"])}), ExitStack() as stack:
        if "prefect.context" in sys.modules:
            from prefect.settings import temporary_settings

            stack.enter_context(temporary_settings(settings))  # type: ignore[arg-type]
        # A failing server is reported once, below, and not for each log record that it refuses.
        stack.callback(setattr, logging, "raiseExceptions", logging.raiseExceptions)
        logging.raiseExceptions = False
        stack.callback(_send_history)
        try:
            yield
        except NmaError:
            raise
        except Exception as error:
            import httpx

            # The library turns its own HTTP errors into messages, so one that gets here is Prefect's.
            cause: BaseException | None = error
            while cause and not isinstance(cause, httpx.HTTPError):
                cause = cause.__cause__
            if cause is None:
                raise
            raise _explained(cause, failure) from None


def home_setting(fallback: Path) -> dict[str, str]:
    """Keep the user's PREFECT_HOME, or else use ``fallback``. Without one, Prefect creates ~/.prefect."""
    return {"PREFECT_HOME": os.environ.get("PREFECT_HOME", str(fallback))}


@contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    """Set these environment variables until the block ends."""
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            os.environ.pop(name, None)
        os.environ.update(before)


def _wait_for_answer(failure: Failure, seconds: float) -> None:
    """Block until the API answers. An embedded server listens at once, so one request is enough."""
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    try:
        # Only Prefect's client knows the user's keys and certificates.
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(sync_client=True, httpx_settings={"timeout": seconds}) as client,
        ):
            client.hello().json()
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        raise _explained(error, failure) from None


def _past_the_proxy(api_url: str) -> dict[str, str]:
    """Return the variables that exempt a server on this machine from the proxy, and nothing else.

    On Windows and macOS, Python ignores the system's proxy once any variable ends in ``_proxy``. So with
    ``no_proxy``, the proxies in force become variables too.
    """
    host, proxies = urlsplit(api_url).hostname, urllib.request.getproxies()
    direct = proxies.pop("no", "")
    if host not in ("127.0.0.1", "localhost") or not proxies or direct == "*":
        return {}
    proxies["no"] = f"{direct},{host}" if direct else host
    return {f"{scheme}_proxy": address for scheme, address in proxies.items()}


def _send_history() -> None:
    """Wait until the background queues have sent the task states and logs to the server."""
    if "prefect.events.worker" in sys.modules:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        EventsWorker.drain_all(timeout=_ANSWER_SECONDS)
        APILogWorker.drain_all(timeout=_ANSWER_SECONDS)


def _explained(error: BaseException, failure: Failure) -> NmaError:
    if reason := certificate_failure(error):
        return NmaError(
            f"The Prefect server's certificate is not trusted ({reason}). Name a PEM file "
            "with its root certificate in SSL_CERT_FILE."
        )
    status = getattr(getattr(error, "response", None), "status_code", None)
    if status == 401:
        return NmaError(
            "The Prefect server wants a login. Set or correct PREFECT_API_AUTH_STRING or PREFECT_API_KEY."
        )
    return failure(f"status {status}" if status else str(error).rstrip(".") or type(error).__name__)
