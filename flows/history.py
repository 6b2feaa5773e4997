"""Keep the list of runs in the Prefect UI readable and true."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import UUID

from prefect.context import FlowRunContext
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed

from nma.storage import writing_to


def name_run(account: str, period: str) -> None:
    name = f"{account} {period}".strip()
    context = FlowRunContext.get()
    assert context and context.flow_run
    context.client.set_flow_run_name(context.flow_run.id, name)
    context.flow_run.name = name


@contextmanager
def marked_as_running(marks: Path) -> Iterator[None]:
    """A killed run leaves its mark behind."""
    context = FlowRunContext.get()
    assert context and context.flow_run
    mark = marks / f"{context.flow_run.id}.run"
    with writing_to(marks.parent):
        mark.touch()
    try:
        yield
    finally:
        mark.unlink(missing_ok=True)


def report_killed(marks: Path) -> None:
    """For the folder's next holder: the UI would show the runs that were killed as running for ever."""
    context = FlowRunContext.get()
    assert context and context.flow_run
    for mark in marks.glob("*.run"):
        with suppress(ObjectNotFound, ValueError):
            run = context.client.read_flow_run(UUID(mark.stem))
            if run.id != context.flow_run.id and run.state and run.state.is_running():
                context.client.set_flow_run_state(run.id, Crashed(message="The run's process was killed."))
        mark.unlink()
