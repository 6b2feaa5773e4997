"""Point Prefect's client at an API, and put that API's failures into words.

Prefect reads its settings when it is imported, which also takes seconds. So this module sets the
environment and imports Prefect late, and a server starts while its caller is still importing.
"""

import logging
import os
import sys
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from nma.basics.certificates import certificate_failure
from nma.errors import NmaError

ANSWER_SECONDS = 30

# Makes the error for a server that fails, from the reason.
Failure = Callable[[str], NmaError]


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
    """The user's PREFECT_HOME, or else ``fallback``. Without one, importing Prefect creates ~/.prefect."""
    return {"PREFECT_HOME": os.environ.get("PREFECT_HOME", str(fallback))}


@contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            os.environ.pop(name, None)
        os.environ.update(before)


def wait_for_answer(failure: Failure, seconds: float) -> None:
    """An embedded server listens from the first moment, so a request simply waits until it is ready."""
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
    """The variables that let a server on this machine be reached directly, and all else as before.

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
    """Task states and logs go to the server from background queues."""
    if "prefect.events.worker" in sys.modules:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        EventsWorker.drain_all(timeout=ANSWER_SECONDS)
        APILogWorker.drain_all(timeout=ANSWER_SECONDS)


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
