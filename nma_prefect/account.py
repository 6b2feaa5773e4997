"""Open an account for a flow: its settings, its output folder, its workers, and its run in the UI."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast
from uuid import UUID

from nma_prefect.cluster import dask_pool
from nma_prefect.lifeline import end_with_serve
from nma_prefect.pipeline_task import cache_in
from nma_prefect.progress import Event, TaskEnded, TaskStarted, announce, listening

from prefect import get_client, get_run_logger
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Completed, Crashed
from pydantic import WithJsonSchema

from nma.basics.disk import writing_to
from nma.basics.months import Month
from nma.data import Panel
from nma.reports import kept_fresh
from nma.settings import Settings, load_settings, with_overrides
from nma.solver import thread_pool
from nma.store import OutputFolder, PosedMonth, Publication

# A flow's parameter that names a file or a folder. The UI's form shows it as one text field.
Location = Annotated[str | Path, WithJsonSchema({"type": "string"})]
Published = TypeVar("Published", Publication, list[Publication])


@dataclass
class Account:
    """What a flow works with. Subflows share its data, ``panel``, and take over the months ``posed``."""

    settings: Settings
    folder: OutputFolder
    pool: Executor
    panel: Panel | None = None
    posed: dict[Month, PosedMonth] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)

    def name_run(self, period: str) -> None:
        name_run(self.settings.account.name, period)

    def run_record(self) -> dict[str, Any]:
        """Return the manifest's record of this run: the tasks since the last record."""
        ended = [event for event in self.events if isinstance(event, TaskEnded)]
        self.events.clear()
        timings = [{"step": s.name, "seconds": round(s.seconds, 3), "cached": s.cached} for s in ended]
        return {"timings": timings}


_open: ContextVar[Account | None] = ContextVar("account", default=None)


@contextmanager
def open_account(
    config: Location, out: Location, period: str = "", overrides: Mapping[str, Any] | None = None
) -> Iterator[Account]:
    """Hold the output folder for the running flow. A subflow works with its parent's account."""
    end_with_serve()
    folder = OutputFolder.at(out)
    with ExitStack() as stack:
        account = _open.get()
        if account and account.folder == folder:
            account.name_run(period)
        else:
            settings = with_overrides(load_settings(Path(config).expanduser()), overrides or {})
            name_run(settings.account.name, period)
            stack.enter_context(folder.held(settings.account, _say_waiting))
            stack.enter_context(kept_fresh(folder))
            _report_killed(folder.private("running"))
            address, threads = settings.operations.dask_scheduler, settings.operations.threads
            pool = stack.enter_context(dask_pool(address) if address else thread_pool(threads))
            # After Ctrl-C or an error, nobody wants the jobs that have not started.
            stack.callback(pool.shutdown, cancel_futures=True)
            account = Account(settings, folder, pool)
            stack.callback(_open.reset, _open.set(account))
            stack.enter_context(listening(account.events.append))
        mark = folder.private("running") / f"{flow_run.id}.run"  # A killed run leaves its mark behind.
        with writing_to(mark.parents[1]):
            mark.touch()
        stack.callback(mark.unlink, missing_ok=True)
        stack.enter_context(cache_in(folder.private("cache"), account.settings.operations.cache_mb))
        yield account


def _say_waiting() -> None:
    get_run_logger().info("Waiting for another run on this output folder.")
    announce(TaskStarted("waiting for another run on this folder"))


def name_run(account: str, period: str) -> None:
    """Name the running flow after the account and its months, for the UI's list of runs."""
    get_client(sync_client=True).set_flow_run_name(flow_run.id, f"{account} {period}".strip())


def with_outcome(result: Published) -> Published:
    """Return ``result`` from a flow, in a final state whose name says what the run did.

    The name is Completed if the run published something. Otherwise it is Unchanged, Outdated or Approved.
    Prefect unwraps the state, so the flow's caller gets ``result`` itself.
    """
    publications = result if isinstance(result, list) else [result]
    written = [each for each in publications if each.status in ("published", "replaced")]
    statuses = {each.status for each in publications}
    if written:
        name = "Completed"
    elif "outdated" in statuses:
        name = "Outdated"
    else:
        name = "Approved" if statuses == {"approved"} else "Unchanged"
    count = f"Published {len(written)} of {len(publications)} months."
    message = count if isinstance(result, list) else result.describe()
    return cast(Published, Completed(name=name, message=message, data=result))


def _report_killed(marks: Path) -> None:
    """Set the runs that were killed to Crashed. The UI would show them as running for ever."""
    client = get_client(sync_client=True)
    for mark in marks.glob("*.run"):
        with suppress(ObjectNotFound, ValueError):
            run = client.read_flow_run(UUID(mark.stem))
            if mark.stem != flow_run.id and run.state and run.state.is_running():
                client.set_flow_run_state(run.id, Crashed(message="The run's process was killed."))
        mark.unlink()
