"""The monthly flow: ingest, validate, estimate, build trees, solve, cross-evaluate, publish."""

import dataclasses

from nma_prefect.account import Account, Location, open_account, with_outcome
from nma_prefect.artifacts import show_artifacts

from prefect import flow, get_run_logger

from nma import record
from nma.basics.months import describe_months, parse_month
from nma.book import OpeningBook
from nma.data import latest_month
from nma.pipeline import pose_month, review_month, solve_month
from nma.reports import published_artifacts
from nma.store import Publication, previous_results
from nma.store.folder import is_published
from nma.store.inputs import month_fingerprint
from nma.topics import SolvedMonth
from tasks import publishing
from tasks.steps import CachedSteps


@flow(name="monthly", persist_result=False)
def monthly(
    config: Location, out: Location, month: str | None = None, verify: bool = False, replace: bool = True
) -> Publication:
    """Decide one month's trades, and publish them with their bounds.

    Args:
        config: The path of the account's nma.toml.
        out: The account's output folder.
        month: The month as YYYY-MM. By default, the latest with a curve and a volume.
        verify: Also check the solver against the paper's program in Pyomo.
        replace: Replace the month if its inputs or the code have changed, unless it is approved. The old one
            is kept.
    """
    asked = parse_month(month) if month else None
    with open_account(config, out, month or "") as account:
        settings, folder, pool, steps = account.settings, account.folder, account.pool, CachedSteps(account)

        # Ingest, validate, and read the book.
        panel = steps.read_data(settings, folder.downloads, asked)
        today = asked or latest_month(panel, settings.data.volume_lag)
        account.name_run(str(today))
        posed = pose_month(settings, today, folder, steps)
        if left := _leave_if_published(account, posed.inherited, replace):
            return with_outcome(left)

        # Estimate, build trees, solve, cross-evaluate, and look ahead.
        solved = solve_month(posed, pool, steps, verify)

        # Review the executed trades, report, and publish.
        return with_outcome(_publish(account, review_month(solved, folder, pool, steps), verify))


def _publish(account: Account, solved: SolvedMonth, verified: bool) -> Publication:
    """Set the month against its earlier versions, report it, and put it in place."""
    folder = account.folder
    solved = record.with_versions(solved, folder, verified)
    results, report = publishing.report(solved, previous_results(folder, solved.month))
    run = {**account.run_record(), "verified": verified}
    publication = publishing.publish(folder, str(solved.month), results, report, run)
    if stale := record.stale_after(folder, solved):
        warning = (
            f"Now stale: {describe_months(stale)}, decided on another book than {solved.month} leaves. "
            f"Redo that with `nma backfill --from {stale[0]} --to {stale[-1]}`."
        )
        get_run_logger().warning("%s", warning)
        return dataclasses.replace(publication, warnings=(*publication.warnings, warning))
    return publication


def _leave_if_published(account: Account, inherited: OpeningBook, replace: bool) -> Publication | None:
    """A month that is approved or not to be replaced. The UI then shows what is published."""
    folder, settings, month = account.folder, account.settings, inherited.market.month
    left = record.standing(folder, settings, inherited)
    if left is None:
        return None
    unchanged = is_published(left.folder, month_fingerprint(settings, inherited))
    if left.status != "approved" and (replace or unchanged):
        return None
    logger = get_run_logger()
    (logger.warning if left.changes else logger.info)("%s", left.describe())
    show_artifacts(published_artifacts(folder, month, left.changes), settings.account.name, str(month))
    return dataclasses.replace(left, warnings=record.warnings_since(folder, settings, inherited))
