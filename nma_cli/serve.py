"""``nma ui`` and ``nma serve``: the Prefect UI on a folder's runs, without and with the schedule."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from nma_prefect.lifeline import stop_signals
from nma_prefect.server import environment, home_setting, login_of_ui, prefect_api, prefect_ui

from nma.basics.disk import private_folder
from nma.errors import InputError
from nma.settings import Settings, load_settings
from nma.store import OutputFolder
from nma_cli.init import EXAMPLE_SETTINGS


def ui(config: Path | None, out: Path, port: int) -> None:
    if config:
        login = load_settings(config).operations.login
    else:
        login = any(each.get("operations", {}).get("login") for each in OutputFolder(out).latest_settings())
    if os.environ.get("PREFECT_API_URL"):
        print("Runs made with PREFECT_API_URL set are on that server, and not shown here.", file=sys.stderr)
    with _until_stopped() as stack:
        address, notices, wait = _own_server(stack, out, port, login)
        from nma_prefect.artifacts import newest_summary
        from nma_prefect.serving import serve_forms

        wait()
        if link := newest_summary():
            notices.append(f"The newest summary is at {link}")
        notices.append("To try other settings or to approve a month, open Deployments.")
        text = "\n".join([f"The runs of {out} are at {address} (stop with Ctrl-C).", *notices])
        serve_forms(*_account_of(config, out), out.absolute(), text, wait)


def _account_of(config: Path | None, out: Path) -> tuple[str, Path | None]:
    """Return the name and the settings file for the forms. The settings of another account are left out."""
    config = (config or EXAMPLE_SETTINGS).absolute()
    account = load_settings(config).account
    try:
        OutputFolder(out).check_owner(account)
    except InputError:
        return "this account", None
    return account.name, config


def serve(config: Path, out: Path, port: int) -> None:
    settings, out = load_settings(config), out.absolute()
    require_valid_schedule(settings, config)
    with _until_stopped() as stack:
        if os.environ.get("PREFECT_API_URL"):
            place, notices = (
                "on the server of PREFECT_API_URL",
                ["Whether a login is on is up to that server."],
            )
            wait = stack.enter_context(prefect_api(out))
        else:
            address, notices, wait = _own_server(stack, out, port, settings.operations.login)
            place = f"at {address}"
        from nma_prefect.serving import frequency_notice, serve_account

        wait()
        if frequency := frequency_notice(settings):
            notices.append(frequency)
        print("\n".join([f"Serving {settings.account.name} {place}", *notices]), flush=True)
        serve_account(settings, config, out, wait)


def require_valid_schedule(settings: Settings, config: Path) -> None:
    """Only Prefect can tell, and it is slow to import, so the default schedule is not checked."""
    if settings.operations.schedule:
        with TemporaryDirectory() as scratch, environment(home_setting(Path(scratch))):
            from nma_prefect.timetable import check_schedule
        check_schedule(settings, config)


def _own_server(
    stack: ExitStack, out: Path, port: int, wants_login: bool
) -> tuple[str, list[str], Callable[[], None]]:
    """Start the folder's server. Return its address, what to tell the user, and a check that it lives."""
    login = login_of_ui(out, wants_login)
    address, wait = stack.enter_context(prefect_ui(out, port, login.password))
    notices = [login.notice]
    home, usual = private_folder(out.absolute(), "prefect"), out.absolute() / ".nma" / "prefect"
    if home != usual and os.path.exists(usual / "prefect.db"):  # noqa: PTH110 (False if unreadable)
        notices.append(f"The runs in {usual} are not shown. To see them, stop and move that to {home}.")
    return address, notices, wait


@contextmanager
def _until_stopped() -> Iterator[ExitStack]:
    """A stop signal is the normal end of the block, and of what it has put on the stack."""
    for number in stop_signals():
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        yield stack
