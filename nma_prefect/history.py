"""Keep the list of runs in the Prefect UI readable and true."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Crashed

from nma.basics.disk import writing_to


def name_run(account: str, period: str) -> None:
    get_client(sync_client=True).set_flow_run_name(flow_run.id, f"{account} {period}".strip())


@contextmanager
def marked_as_running(marks: Path) -> Iterator[None]:
    """A killed run leaves its mark behind."""
    mark = marks / f"{flow_run.id}.run"
    with writing_to(marks.parent):
        mark.touch()
    try:
        yield
    finally:
        mark.unlink(missing_ok=True)


def report_killed(marks: Path) -> None:
    """For the folder's next holder: the UI would show the runs that were killed as running for ever."""
    client = get_client(sync_client=True)
    for mark in marks.glob("*.run"):
        with suppress(ObjectNotFound, ValueError):
            run = client.read_flow_run(UUID(mark.stem))
            if mark.stem != flow_run.id and run.state and run.state.is_running():
                client.set_flow_run_state(run.id, Crashed(message="The run's process was killed."))
        mark.unlink()
