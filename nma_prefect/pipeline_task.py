"""The decorator of our tasks: a named Prefect task, cached across runs on a key that cannot go stale."""

import logging
import re
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from nma_prefect.progress import TaskEnded, TaskStarted, announce

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State, TaskRun
from prefect.context import TaskRunContext

from nma.basics.fingerprint import fingerprint, source_fingerprint, versions

P = ParamSpec("P")
R = TypeVar("R")
KeyFunction = Callable[[TaskRunContext, dict[str, Any]], str | None]
_TASKS_FOLDER = Path(__file__).parents[1] / "tasks"

# Prefect logs two lines for each call of a hook, which would bury the run's own log.
_HOOK_CHATTER = re.compile(r"(Running hook|Hook) '_(started|ended)'")
logging.getLogger("prefect.task_runs").addFilter(lambda record: not _HOOK_CHATTER.match(str(record.msg)))


def content_key(context: TaskRunContext, inputs: dict[str, Any]) -> str:
    """The content of the inputs, all our source and the packages' versions. Where it runs does not count.

    Prefect's own policies miss a change in the functions that a task calls, and see one in a frame that
    only went through the cache.
    """
    content = {name: value for name, value in inputs.items() if not isinstance(value, Executor)}
    code = source_fingerprint(), source_fingerprint(_TASKS_FOLDER), versions()
    return fingerprint(context.task.name, content, code)


def pipeline_task(name: str, key: KeyFunction | None = content_key) -> Callable[[Callable[P, R]], Task[P, R]]:
    """A cache hit runs nothing, so a task that writes a file or an artifact takes ``key=None``."""
    caching: dict[str, Any] = {"cache_key_fn": key} if key else {"cache_policy": NO_CACHE}
    return task(
        name=name,
        task_run_name=name,
        persist_result=key is not None,
        result_serializer="pickle",
        on_running=[_started],
        on_completion=[_ended],
        **caching,
    )


def _started(task: Task[Any, Any], run: TaskRun, state: State) -> None:
    announce(TaskStarted(task.name))


def _ended(task: Task[Any, Any], run: TaskRun, state: State) -> None:
    announce(TaskEnded(task.name, run.total_run_time.total_seconds(), cached=state.name == "Cached"))
