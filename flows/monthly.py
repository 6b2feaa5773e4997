"""The monthly flow: ingest, validate, estimate, build trees, solve, cross-evaluate, publish."""

import dataclasses

from nma_prefect.account import Account, Location, open_account, with_outcome
from nma_prefect.artifacts import show_artifacts

from prefect import flow, get_run_logger

from nma import record
from nma.basics.months import parse_month
from nma.data import latest_month
from nma.pipeline import pose_month, review_month, solve_month
from nma.reports import published_artifacts
from nma.store import PosedMonth, Publication, previous_results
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
        posed = account.posed.pop(today, None) or pose_month(settings, today, folder, steps)
        standing = record.standing(folder, posed)
        differs_but_stays = not replace and not is_published(folder.of(today), month_fingerprint(posed))
        if standing and (standing.status == "approved" or differs_but_stays):
            return with_outcome(_leave(account, posed, standing))

        # Estimate, build trees, solve, cross-evaluate, and look ahead.
        solved = solve_month(posed, pool, steps, verify)

        # Review the executed trades, report, and publish.
        return with_outcome(_publish(account, review_month(solved, folder, pool, steps), standing, verify))


def _publish(
    account: Account, solved: SolvedMonth, standing: Publication | None, verified: bool
) -> Publication:
    """Set the month against its earlier versions, report it, and put it in place."""
    folder = account.folder
    solved = record.with_versions(solved, folder, verified)
    results, report = publishing.report(solved, previous_results(folder, solved.month))
    run = {**account.run_record(), "verified": verified}
    publication = publishing.publish(folder, str(solved.month), results, report, run)
    corrected = bool(standing and standing.changes)
    if warning := " ".join(record.months_to_redo(folder, solved, corrected)):
        get_run_logger().warning("%s", warning)
        return dataclasses.replace(publication, warnings=(*publication.warnings, warning))
    return publication


def _leave(account: Account, posed: PosedMonth, left: Publication) -> Publication:
    """The UI shows the month as it is published."""
    folder, settings, month = account.folder, account.settings, posed.inherited.market.month
    logger = get_run_logger()
    (logger.warning if left.changes else logger.info)("%s", left.describe())
    show_artifacts(published_artifacts(folder, month, left.changes), settings.account.name, str(month))
    return dataclasses.replace(left, warnings=record.warnings_since(folder, posed))
