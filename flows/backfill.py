"""The backfill flow: the monthly flow for each month, in order."""

import dataclasses

from nma_prefect.account import Account, Location, open_account, with_outcome
from nma_prefect.artifacts import months_progress

from prefect import flow, get_run_logger

from flows.monthly import monthly
from nma.basics.months import Month, months_between
from nma.pipeline import pose_month
from nma.record import standing, warnings_since
from nma.store import Publication
from tasks.steps import CachedSteps


@flow(name="backfill", persist_result=False)
def backfill(
    config: Location, out: Location, first: str, last: str, replace: bool = True, redo: bool = False
) -> list[Publication]:
    """Publish a range of months in order. Months whose inputs are the same are left, so a rerun resumes.

    Args:
        config: The path of the account's nma.toml.
        out: The account's output folder.
        first: The first month, as YYYY-MM.
        last: The last month, as YYYY-MM.
        replace: Replace months whose inputs or inherited book have changed. The old ones are kept.
        redo: Also decide anew the months for which only the code has changed. Approved months always stay.
    """
    months = months_between(first, last)
    with open_account(config, out, f"{first} to {last}") as account:
        settings, folder, steps = account.settings, account.folder, CachedSteps(account)
        panel = steps.read_data(settings, folder.downloads, months[-1])
        steps.check_data(settings, panel, months[0], months[-1])

        publications, advance = [], months_progress(len(months))
        for month in months:
            left = _left_as_it_is(account, month, steps, redo) if folder.has(month) else None
            publications.append(left or monthly(config, out, str(month), replace=replace))
            advance(len(publications))
        return with_outcome(publications)


def _left_as_it_is(account: Account, month: Month, steps: CachedSteps, redo: bool) -> Publication | None:
    """Return a published month if it needs no run: it is approved, or current and not to be redone."""
    posed = pose_month(account.settings, month, account.folder, steps)
    left = standing(account.folder, posed)
    if left and (left.status == "approved" or (left.status == "current" and not redo)):
        get_run_logger().info("%s", left.describe())
        return dataclasses.replace(
            left, warnings=warnings_since(account.folder, posed) if left.changes else ()
        )
    account.posed[month] = posed
    return None
