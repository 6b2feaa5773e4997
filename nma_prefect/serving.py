"""Deploy an account's flows, and run what is scheduled or started from the UI."""

import asyncio
import logging
import re
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

from nma_prefect.flows import backfill, backtest, monthly, monthly_schedule
from nma_prefect.lifeline import SERVED_BY, lifeline, stop_signals
from nma_prefect.server import environment
from nma_prefect.timetable import missed_month, times_after

import httpx
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments import arun_deployment
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.settings import get_current_settings

from nma.basics.disk import private_folder
from nma.settings import Settings
from nma.store import OutputFolder

_POLL_SECONDS = 3
# Prefect's scheduler looks at new deployments every 5 s, and at all of them every minute.
_SCHEDULER_SECONDS = 90
_TIME = "%Y-%m-%d %H:%M %Z"


def serve_account(
    settings: Settings, config: Path, out: Path, ready: Callable[[str], None], check: Callable[[], None]
) -> None:
    """Deploy the flows, and run them until a stop signal.

    ``ready`` gets a sentence on the next scheduled run. ``check`` raises an error if the server has gone.
    """
    now = datetime.now(ZoneInfo(settings.operations.timezone))
    missed = missed_month(settings, OutputFolder(out).months(), now)
    [first_time] = times_after(settings, now, 1)

    async def announce(deployment: UUID) -> None:
        ready(await next_run_notice(deployment, first_time))

    async def serve() -> None:
        # One run at a time, in the order they were due. The schedule must outlast a restart.
        runner = Runner("nma", _POLL_SECONDS, prefetch_seconds=0, limit=1, pause_on_shutdown=False)
        # During a long run it would say at every poll that others are waiting.
        logging.getLogger("prefect.runner").setLevel(logging.WARNING)
        scheduled, *_ = [await runner.aadd_deployment(each) for each in _deployments(settings, config, out)]
        if missed:
            name = f"{settings.account.name} {missed}"
            await arun_deployment(scheduled, parameters={"month": str(missed)}, flow_run_name=name, timeout=0)
        for number in stop_signals():
            signal.signal(number, runner.handle_sigterm)
        announcing = asyncio.create_task(announce(scheduled))
        try:
            await runner.start()
        except Exception:
            check()
            raise
        finally:
            announcing.cancel()

    with lifeline(private_folder(out, "prefect"), "serve") as ours, environment({SERVED_BY: str(ours)}):
        asyncio.run(serve())


def _deployments(settings: Settings, config: Path, out: Path) -> list[RunnerDeployment]:
    """Return the account's deployments, the scheduled one first."""
    operations = settings.operations
    cron = Cron(operations.cron(settings.data.volume_lag), timezone=operations.timezone)
    deployments = []
    for flow in (monthly_schedule, monthly, backfill, backtest):
        deployment = RunnerDeployment.from_flow(
            flow,
            name=re.sub(r"[/%&<>]", "-", settings.account.name),
            parameters={"config": str(config), "out": str(out)},
            schedule=cron if flow is monthly_schedule else None,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        deployment.entrypoint = f"nma_prefect.flows.{flow.fn.__name__}"
        deployments.append(deployment)
    return deployments


async def next_run_notice(deployment: UUID, first_time: datetime) -> str:
    """Wait for the server to schedule a run at ``first_time`` or later, and say when that is."""
    ahead = get_current_settings().server.services.scheduler.max_scheduled_time
    if first_time > datetime.now(UTC) + ahead:
        return (
            f"No run is scheduled yet: the schedule's next time is {first_time:{_TIME}}, and Prefect looks "
            f"{ahead.days} days ahead."
        )
    wanted = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment]},
            "expected_start_time": {"after_": first_time - timedelta(seconds=1)},
        }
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
