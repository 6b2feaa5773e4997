"""Deploy an account's flows, and run what is scheduled or started from the UI."""

import asyncio
import logging
import re
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import chdir, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import cast
from uuid import UUID
from zoneinfo import ZoneInfo

from nma_prefect.flows import approve, backfill, backtest, monthly, monthly_schedule, trial
from nma_prefect.lifeline import SERVED_BY, lifeline, stop_signals
from nma_prefect.server import environment
from nma_prefect.timetable import missed_month, times_after

import httpx
from prefect import Flow, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments import run_deployment
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.settings import get_current_settings

from nma.basics.disk import private_folder
from nma.settings import Settings
from nma.store import OutputFolder

_POLL_SECONDS = 3
# Prefect's scheduler looks at new deployments every 5 s, and at all of them every minute.
_SCHEDULER_SECONDS = 90
_TIME = "%Y-%m-%d %H:%M %Z"


def serve_account(settings: Settings, config: Path, out: Path, check: Callable[[], None]) -> None:
    """Deploy the flows, and run them until a stop signal. ``check`` raises if the server has gone."""
    now = datetime.now(ZoneInfo(settings.operations.timezone))
    missed = missed_month(settings, OutputFolder(out).months(), now)
    [first_time] = times_after(settings, now, 1)

    operations, name = settings.operations, settings.account.name
    cron = Cron(operations.cron(settings.data.volume_lag), timezone=operations.timezone)
    by_hand = [_deployment(flow, name, config, out) for flow in (monthly, backfill, backtest, trial, approve)]
    scheduled = _deployment(monthly_schedule, name, config, out, cron)
    if missed:
        deployed, parameters = cast(UUID, scheduled.apply()), {"month": str(missed)}
        run_deployment(deployed, parameters=parameters, flow_run_name=f"{name} {missed}", timeout=0)
    _serve([scheduled, *by_hand], out, "Stop with Ctrl-C.", check, first_time)


def serve_forms(name: str, config: Path | None, out: Path, notice: str, check: Callable[[], None]) -> None:
    """Deploy only the trial and the approval, and print the ``notice``. A form asks for a missing config."""
    _serve([_deployment(flow, name, config, out) for flow in (trial, approve)], out, notice, check)


def _serve(
    deployments: Sequence[RunnerDeployment],
    out: Path,
    notice: str,
    check: Callable[[], None],
    first_time: datetime | None = None,
) -> None:
    """Print the ``notice`` once the deployments are in place, and run what is due until a stop signal.

    ``first_time`` is when the first deployment's schedule is to fire, if it has one.
    """

    async def announce(first: UUID) -> None:
        print(f"{await next_run_notice(first, first_time)} {notice}" if first_time else notice, flush=True)

    async def serve() -> None:
        # One run at a time, in the order they were due. The schedule must outlast a restart.
        runner = Runner("nma", _POLL_SECONDS, prefetch_seconds=0, limit=1, pause_on_shutdown=False)
        # During a long run it would say at every poll that others are waiting.
        logging.getLogger("prefect.runner").setLevel(logging.WARNING)
        first, *_ = [await runner.aadd_deployment(each) for each in deployments]
        for number in stop_signals():
            signal.signal(number, runner.handle_sigterm)
        announcing = asyncio.create_task(announce(first))
        try:
            await runner.start()
        except Exception:
            check()
            raise
        finally:
            announcing.cancel()

    home = private_folder(out, "prefect")
    # Each run is a `python -m` in the working directory, where a user's file could hide a package.
    with chdir(home), lifeline(home, "serve") as ours, environment({SERVED_BY: str(ours)}):
        asyncio.run(serve())


def _deployment(
    flow: Flow, name: str, config: Path | None, out: Path, cron: Schedule | None = None
) -> RunnerDeployment:
    paths = {"config": str(config)} if config and flow is not approve else {}
    deployment = RunnerDeployment.from_flow(
        flow,
        name=re.sub(r"[/%&<>]", "-", name),
        parameters=paths | {"out": str(out)},
        schedule=cron,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    deployment.entrypoint = f"nma_prefect.flows.{flow.fn.__name__}"
    return deployment


async def next_run_notice(deployment: UUID, first_time: datetime) -> str:
    """Wait for the server to schedule a run at ``first_time`` or later, and say when that is."""
    ahead = get_current_settings().server.services.scheduler.max_scheduled_time
    if first_time > datetime.now(UTC) + ahead:
        return (
            f"No run is scheduled yet: the schedule's next time is {first_time:{_TIME}}, and Prefect looks "
            f"{ahead.days} days ahead."
        )
    later = {"after_": first_time - timedelta(seconds=1)}
    wanted = FlowRunFilter.model_validate(
        {"deployment_id": {"any_": [deployment]}, "expected_start_time": later}
    )
    deadline = time.monotonic() + _SCHEDULER_SECONDS
    async with get_client() as client:
        while time.monotonic() < deadline:
            await asyncio.sleep(0.5)
            with suppress(httpx.HTTPError):  # The runner reports a server that has gone.
                runs = await client.read_flow_runs(
                    flow_run_filter=wanted, sort=FlowRunSort.EXPECTED_START_TIME_ASC
                )
                for run in runs:
                    if run.auto_scheduled and run.expected_start_time:
                        then = datetime.fromtimestamp(run.expected_start_time.timestamp(), first_time.tzinfo)
                        return f"The next monthly run is at {then:{_TIME}}."
    return (
        "Warning: the server has scheduled no run, so no month will start by itself. See under Deployments "
        "whether monthly-schedule is paused, and in the server's log whether its scheduler works."
    )


def frequency_notice(settings: Settings) -> str | None:
    """Warn of a schedule that fires more often than monthly, which is seldom meant."""
    times = times_after(settings, datetime.now(UTC), 12)
    if times[-1] - times[0] > timedelta(days=10 * 31):
        return None
    return (
        f"The schedule {settings.operations.schedule!r} fires more than once a month: "
        f"{', '.join(f'{each:%a %Y-%m-%d %H:%M}' for each in times[:4])} and so on. With both a day and a "
        "weekday, either one starts a run."
    )
