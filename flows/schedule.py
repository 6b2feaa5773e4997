"""The flow that the schedule starts: publish the month that is due, and any that were missed."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from nma_prefect.account import Location, open_account, with_outcome
from nma_prefect.timetable import month_due, months_to_run

from prefect import flow, get_run_logger
from prefect.client.schemas import State
from prefect.deployments import run_deployment
from prefect.runtime import deployment, flow_run
from prefect.states import Completed

from flows.monthly import monthly
from nma.basics.months import parse_month
from nma.data import require_month_over
from nma.errors import DataNotOutError
from nma.settings import OperationsSettings
from nma.store import Publication
from tasks.steps import CachedSteps


@flow(name="monthly-schedule", persist_result=False)
def monthly_schedule(
    config: Location, out: Location, month: str | None = None, until: datetime | None = None
) -> State | Publication:
    """Publish the month that is due, after any that were missed. Wait for late data, and replace nothing.

    Args:
        config: The path of the account's nma.toml.
        out: The account's output folder.
        month: The month as YYYY-MM. By default, the one before the run's scheduled time.
        until: When to stop waiting for the data. By default, wait_days from now.
    """
    with open_account(config, out) as account:
        settings, operations = account.settings, account.settings.operations
        due = parse_month(month) if month else month_due(flow_run.scheduled_start_time, operations.timezone)
        account.name_run(str(due))
        if settings.account.start is not None and due < settings.account.start:
            return Completed(name="Skipped", message=f"The account starts in {settings.account.start}.")
        steps = CachedSteps(account)
        try:
            for each in months_to_run(due, account.folder.months(), settings.account.start):
                # Checked here, so that late data makes no failed monthly run, and no alarm.
                panel = steps.read_data(settings, account.folder.downloads, due)
                steps.check_data(settings, panel, each, each)
                if each not in account.folder.months():
                    require_month_over(panel, each, settings.data.volume_lag)
                publication = monthly(config, out, str(each), replace=False)
        except DataNotOutError as error:
            until = until or datetime.now(UTC) + timedelta(days=operations.wait_days)
            if deployment.id is None or datetime.now(UTC) >= until.astimezone():
                raise
            parameters = {"config": str(config), "out": str(out), "month": str(due), "until": until}
            then = _try_again(f"{settings.account.name} {due}", parameters, operations)
            message = f"{error} The next attempt is at {then:%Y-%m-%d %H:%M %Z}."
            get_run_logger().info("%s", message)
            return Completed(name="Waiting", message=message)
    return with_outcome(publication)


def _try_again(name: str, parameters: dict[str, object], operations: OperationsSettings) -> datetime:
    """A new run of this deployment, so that no process, lock or worker is held meanwhile.

    Attempts fall on a fixed grid of times, so that all runs that wait for one month share the next.
    """
    step = operations.retry_hours * 3600
    then = datetime.fromtimestamp((datetime.now(UTC).timestamp() // step + 1) * step, UTC)
    run_deployment(
        deployment.id,
        parameters=parameters,
        scheduled_time=then,
        flow_run_name=name,
        idempotency_key=f"{deployment.id} {parameters['month']} {then.isoformat()}",
        as_subflow=False,
        timeout=0,
    )
    return then.astimezone(ZoneInfo(operations.timezone))
