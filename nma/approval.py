"""Approve a month or take that back, and bring its pages up to date. The entry in the log is what counts."""

from collections.abc import Callable

from nma import record
from nma.basics.months import Month, describe_months
from nma.errors import NmaError
from nma.record.approving import require_approval
from nma.reports import kept_fresh, write_history
from nma.store import OutputFolder
from nma.store.approvals import ApprovalEntry
from nma.store.results import read_manifest

NOT_SHOWN = "Warning: That is on record, but not every page shows it yet."


def approve_month(
    folder: OutputFolder, month: Month, by: str, seen: str, on_wait: Callable[[], None] = lambda: None
) -> tuple[ApprovalEntry, list[str]]:
    """Approve the version with the digest ``seen``. Return the entry, and what the approver should know."""
    with folder.held(None, on_wait), kept_fresh(folder):
        cautions = _cautions(folder, month)
        return record.approve(folder, month, by, seen), cautions + _renew_history(folder, month)


def unapprove_month(
    folder: OutputFolder, month: Month, by: str, reason: str, on_wait: Callable[[], None]
) -> tuple[ApprovalEntry, list[str]]:
    require_approval(folder, month)  # A wrong month or folder is refused before any wait.
    with folder.held(None, on_wait), kept_fresh(folder):
        return record.unapprove(folder, month, by, reason), _renew_history(folder, month)


def _renew_history(folder: OutputFolder, month: Month) -> list[str]:
    """The entry is in the log, so a failure is only returned as a warning."""
    try:
        folder.choose(month)
        write_history(folder)
    except NmaError as error:
        return [f"{NOT_SHOWN} {error}"]
    return []


def _cautions(folder: OutputFolder, month: Month) -> list[str]:
    """Say what an approver should know of the months around this one."""
    records, sentences = record.read_history(folder), []
    stale, assumed = record.stale_months(records), read_manifest(folder.of(month))["book"]["assumed"]
    if month in stale:
        changed = f"Warning: {month} was decided on a book that has since changed."
        sentences.append(f"{changed} Later months trade the difference.")
    if still_open := [each.month for each in records if str(each.month) in assumed and not each.approval]:
        sentences.append(f"It builds on advice that is not approved: {describe_months(still_open)}.")
    if later := [each for each in stale if each > month]:
        command = f"nma backfill --from {later[0]} --to {later[-1]}"
        sentences.append(f"Later months are stale. Run them again: `{command}`.")
    return sentences
