"""The decorator of our tasks, and the cache that keeps their results between runs.

A result is stored under a key made from the task's inputs and our code. Losing the cache costs only time.
"""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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

from nma.basics.fingerprint import call_key, read_entry, source_fingerprint, trim, write_entry

P = ParamSpec("P")
R = TypeVar("R")
KeyFunction = Callable[[TaskRunContext, dict[str, Any]], str | None]
_TASKS_FOLDER = Path(__file__).parents[1] / "tasks"

# Prefect logs two lines for each call of a hook, which would bury the run's own log.
_HOOK_CHATTER = re.compile(r"(Running hook|Hook) '_(started|ended)'")
logging.getLogger("prefect.task_runs").addFilter(lambda record: not _HOOK_CHATTER.match(str(record.msg)))


def content_key(context: TaskRunContext, inputs: dict[str, Any]) -> str:
    """Return a digest of the inputs' content, our source and the packages' versions.

    Prefect's own policies miss a change in the functions that a task calls, and see one in a frame that
    only went through the cache.
    """
    return call_key(context.task.name, source_fingerprint(_TASKS_FOLDER), *inputs, *inputs.values())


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
    """Stores each result as a cache entry. Prefect takes an unreadable one for a miss."""

    _block_type_name = "nma task cache"

    def read_path(self, path: str, **_: object) -> bytes:  # type: ignore[override]
        try:
            return read_entry(self._entry(path))
        except ValueError as error:
            get_run_logger().warning("%s, so the task runs again.", error)
            raise

    def write_path(self, path: str, content: bytes, **_: object) -> str:  # type: ignore[override]
        entry = self._entry(path)
        try:
            write_entry(entry, content)
        except OSError as error:
            get_run_logger().warning("This task is not cached: %s: %s.", entry.parent, error.strerror)
        return str(entry)

    def _entry(self, path: str) -> Path:
        """Prefect gives the key, with or without the folder."""
        return Path(self.basepath or "") / Path(path).name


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
