"""Solve on a Dask cluster.

Only the solve jobs travel. The tasks, their cache and all files stay with the flow, so a worker needs
neither the output folder nor Prefect's API.
"""

import pickle
import platform
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from nma.basics.fingerprint import source_fingerprint, versions
from nma.errors import InputError, SolverError

_CONNECT_SECONDS = 30
_NO_WORKER_SECONDS = 120
_SOLVING_PACKAGES = ("highspy", "numpy", "scipy")
# What a worker is sent. A function of ours would travel either as bytecode, which another Python cannot
# run, or by name, which the scheduler would have to import. Text and a built-in pass through any.
_ON_THE_WORKER = "__import__('nma_prefect.cluster').cluster.run_job(job, expected)"


class _Workers(Executor):
    def __init__(self, client: Any) -> None:
        self._executor = client.get_executor(pure=False)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        # As bytes, a job is opaque to the scheduler, and is opened only by a worker that passed the check.
        names = {"job": pickle.dumps((fn, args, kwargs)), "expected": _installation()}
        return self._executor.submit(partial(eval, _ON_THE_WORKER, names))


def run_job(job: bytes, expected: dict[str, str]) -> Any:
    """Run a job on a worker, if that has the ``expected`` versions. Workers come and go, so all check."""
    found = _installation()
    if others := [name for name, version in expected.items() if found.get(name) != version]:
        raise SolverError(
            f"A Dask worker runs another version of {', '.join(others)} than this run. Install the same on "
            f"every worker, with Python {expected['Python']}, and restart them."
        )
    function, args, kwargs = pickle.loads(job)
    return function(*args, **kwargs)


def _installation() -> dict[str, str]:
    python = ".".join(platform.python_version_tuple()[:2])
    packages = {name: versions()[name] for name in _SOLVING_PACKAGES}
    return {"Python": python, **packages, "nma-planner": source_fingerprint()}


@contextmanager
def dask_pool(address: str) -> Iterator[Executor]:
    """Yield an executor on the Dask scheduler at ``address``. A lost worker's jobs go to the others."""
    try:
        from distributed import KilledWorker
        from prefect_dask.client import PrefectDaskClient
    except ImportError:
        raise InputError(
            "[operations] dask_scheduler needs the dask extra. Install it with `pip install '.[dask]'` in "
            "nma-planner's source folder, or remove the setting."
        ) from None
    try:
        client = PrefectDaskClient(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError, TypeError) as error:
        raise SolverError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Start it, or correct or remove "
            "[operations] dask_scheduler."
        ) from None
    ended, lost = threading.Event(), threading.Event()
    watch = threading.Thread(target=_close_if_deserted, args=(client, ended, lost), daemon=True)
    watch.start()
    try:
        workers = _Workers(client)
        try:
            workers.submit(int).result()
        except ImportError as error:
            raise SolverError(
                f"A Dask worker lacks this version of nma-planner: {error}. Install it on each."
            ) from None
        yield workers
    except Exception as error:
        if isinstance(error, KilledWorker):
            raise SolverError(
                f"Several Dask workers of {address} died on the same job. Give them more memory."
            ) from None
        if isinstance(error, CancelledError) or lost.is_set() or client.status != "running":
            raise SolverError(
                f"The Dask scheduler at {address} has gone, or has no workers. Start them and run again: "
                "finished tasks are cached."
            ) from None
        raise
    finally:
        ended.set()
        watch.join()
        client.close()


def _close_if_deserted(client: Any, ended: threading.Event, lost: threading.Event) -> None:
    """Close the client if it has had no worker for too long. Dask itself would wait for ever."""
    last_seen = time.monotonic()
    while not ended.wait(1):
        with suppress(Exception):
            if client.nthreads():
                last_seen = time.monotonic()
        if time.monotonic() - last_seen > _NO_WORKER_SECONDS:
            lost.set()
            client.close()
            return
