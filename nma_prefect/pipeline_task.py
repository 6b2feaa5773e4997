"""The decorator of our tasks, and the cache that keeps their results between runs.

A result is stored under a key made from the task's inputs and our code. Losing the cache costs only time.
"""

import hashlib
import logging
import os
import re
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from nma_prefect.progress import TaskEnded, TaskStarted, announce

from prefect import Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State, TaskRun
from prefect.context import FlowRunContext, TaskRunContext
from prefect.filesystems import LocalFileSystem
from prefect.transactions import get_transaction

from nma.basics.fingerprint import fingerprint, source_fingerprint, versions

P = ParamSpec("P")
R = TypeVar("R")
KeyFunction = Callable[[TaskRunContext, dict[str, Any]], str | None]
_TASKS_FOLDER = Path(__file__).parents[1] / "tasks"
_DIGEST_BYTES = 32

# Prefect logs two lines for each call of a hook, which would bury the run's own log.
_HOOK_CHATTER = re.compile(r"(Running hook|Hook) '_(started|ended)'")
logging.getLogger("prefect.task_runs").addFilter(lambda record: not _HOOK_CHATTER.match(str(record.msg)))


def content_key(context: TaskRunContext, inputs: dict[str, Any]) -> str:
    """Return a digest of the inputs' content, our source and the packages' versions, but not of the pool.

    Prefect's own policies miss a change in the functions that a task calls, and see one in a frame that
    only went through the cache.
    """
    content = {name: value for name, value in inputs.items() if not isinstance(value, Executor)}
    code = source_fingerprint(), source_fingerprint(_TASKS_FOLDER), versions()
    return fingerprint(context.task.name, content, code)


def pipeline_task(name: str, key: KeyFunction | None = content_key) -> Callable[[Callable[P, R]], Task[P, R]]:
    """Make a function a named Prefect task, whose result is cached under ``key``.

    A cache hit runs nothing, so a task that writes a file or an artifact takes ``key=None``.
    """
    caching: dict[str, Any] = {"cache_key_fn": key} if key else {"cache_policy": NO_CACHE}
    as_task = task(
        name=name,
        task_run_name=name,
        persist_result=key is not None,
        result_serializer="pickle",
        on_running=[_started],
        on_completion=[_ended],
        **caching,
    )
    return lambda function: as_task(_raising_key_errors(function, key) if key else function)


def _raising_key_errors(function: Callable[P, R], key: KeyFunction) -> Callable[P, R]:
    """Prefect only logs an error in ``key``, and runs the task uncached. Fail the task with that error."""

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        context, transaction = TaskRunContext.get(), get_transaction()
        if context and transaction and transaction.key is None:
            key(context, context.parameters)
        return function(*args, **kwargs)

    return checked


def _started(task: Task[Any, Any], run: TaskRun, state: State) -> None:
    announce(TaskStarted(task.name))


def _ended(task: Task[Any, Any], run: TaskRun, state: State) -> None:
    announce(TaskEnded(task.name, run.total_run_time.total_seconds(), cached=state.name == "Cached"))


class TaskCache(LocalFileSystem):
    """Stores each result in a file, after its checksum. Prefect takes an unreadable entry for a miss."""

    _block_type_name = "nma task cache"

    def read_path(self, path: str, **_: object) -> bytes:  # type: ignore[override]
        entry = self._entry(path)
        stored = entry.read_bytes()
        content = stored[_DIGEST_BYTES:]
        if stored[:_DIGEST_BYTES] != _digest(entry, content):
            get_run_logger().warning("The cache entry %s is damaged, so the task runs again.", entry)
            raise ValueError(f"{entry} is damaged")
        os.utime(entry)
        return content

    def write_path(self, path: str, content: bytes, **_: object) -> str:  # type: ignore[override]
        entry = self._entry(path)
        try:
            entry.write_bytes(_digest(entry, content) + content)
        except OSError as error:
            get_run_logger().warning("This task is not cached: %s: %s.", entry.parent, error.strerror)
            with suppress(OSError):
                entry.unlink()
        return str(entry)

    def _entry(self, path: str) -> Path:
        """Prefect gives the key, with or without the folder."""
        return Path(self.basepath or "") / Path(path).name


def _digest(entry: Path, content: bytes) -> bytes:
    return hashlib.sha256(entry.name.encode() + content).digest()


@contextmanager
def cache_in(folder: Path, limit_mb: float) -> Iterator[None]:
    """Keep the results of the running flow's tasks in ``folder``. They are pickles, so it must be private."""
    context = FlowRunContext.get()
    assert context is not None
    store = context.result_store.model_copy(update={"result_storage": TaskCache(basepath=str(folder))})
    try:
        with context.model_copy(update={"result_store": store}):
            yield
    finally:
        store.cache.clear()  # Subflows share it, so a backfill would keep every month in memory.
        trim(folder, limit_mb)


def trim(folder: Path, limit_mb: float) -> None:
    """Delete the entries that were used longest ago, until the rest fit in ``limit_mb``."""
    with suppress(OSError):
        entries = [(path.stat(), path) for path in folder.iterdir() if path.is_file()]
        room = limit_mb * 1e6
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
            room -= status.st_size
            if room < 0:
                path.unlink()
