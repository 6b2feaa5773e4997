"""Make a month final, and take that back. The entry in the log is what counts; the pages follow from it.

``approve`` and ``unapprove`` write the entry. ``approve_month`` and ``unapprove_month`` do that while they
hold the folder, and renew its pages.
"""

from collections.abc import Callable
from pathlib import Path

from nma.basics.disk import writing_to
from nma.basics.months import Month, describe_months
from nma.errors import InputError, NmaError
from nma.record import read_history, stale_months
from nma.reports import kept_fresh, write_history
from nma.store import OutputFolder, approvals
from nma.store.approvals import ApprovalEntry, manifest_digest, time_now
from nma.store.results import is_whole, read_manifest, require_whole

_LONGEST_NAME = 100
NOT_SHOWN = "Warning: That is on record, but not every page shows it yet."


def approve_month(
    folder: OutputFolder, month: Month, by: str, seen: str, on_wait: Callable[[], None] = lambda: None
) -> tuple[ApprovalEntry, list[str]]:
    """Approve the version with the digest ``seen``. Return the entry, and what the approver should know."""
    with folder.held(None, on_wait), kept_fresh(folder):
        cautions = _cautions(folder, month)
        return approve(folder, month, by, seen), cautions + _renew_history(folder, month)


def unapprove_month(
    folder: OutputFolder, month: Month, by: str, reason: str, on_wait: Callable[[], None]
) -> tuple[ApprovalEntry, list[str]]:
    _in_force(folder, month)  # A wrong month or folder is refused before any wait.
    with folder.held(None, on_wait), kept_fresh(folder):
        return unapprove(folder, month, by, reason), _renew_history(folder, month)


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
    records, sentences = read_history(folder), []
    stale, assumed = stale_months(records), read_manifest(folder.of(month))["book"]["assumed"]
    if month in stale:
        changed = f"Warning: {month} was decided on a book that has since changed."
        sentences.append(f"{changed} Later months trade the difference.")
    if still_open := [each.month for each in records if str(each.month) in assumed and not each.approval]:
        sentences.append(f"It builds on advice that is not approved: {describe_months(still_open)}.")
    if later := [each for each in stale if each > month]:
        command = f"nma backfill --from {later[0]} --to {later[-1]}"
        sentences.append(f"Later months are stale. Run them again: `{command}`.")
    return sentences


def seen_digest(folder: OutputFolder, month: Month, read: str | None = None) -> str:
    """The SHA-256 of the month's manifest as it is published now. The month must be whole.

    ``read`` is the digest on the page that the approver has read, which must be this version's page.
    """
    path = folder.of(folder.choose(month))
    require_whole(path)
    if read is not None and not _names(read, path):
        fault = f"is not that of {month}"
        for number, old in enumerate(folder.replaced(month), 1):
            if is_whole(old) and _names(read, old):
                fault = f"is that of version {number}, which has been replaced"
        raise InputError(
            f"The digest {read!r} {fault}. Nothing is approved. Read {path / 'report.html'}, and give the "
            "digest at the foot of its first page."
        )
    return manifest_digest(path)


def _names(digest: str, version: Path) -> bool:
    """Whether the digest is this version's. The manifest's SHA-256 counts too, as old pages have none."""
    sha256 = manifest_digest(version)
    known = approvals.short_digest(read_manifest(version)), sha256, sha256[: approvals.DIGEST_LENGTH]
    return "".join(digest.lower().split()) in known


def approve(folder: OutputFolder, month: Month, by: str, seen: str | None = None) -> ApprovalEntry:
    """Approve the month, and return the approval. If one is in force already, that one stands.

    ``seen`` is the month's digest from before the caller waited for the folder.
    """
    by = _name(by)
    if earlier := approvals.checked_approval(folder.path, str(month)):
        return earlier
    digest = seen_digest(folder, month)
    if seen not in (None, digest):
        raise InputError(f"A run has just replaced {month}. Read its new report, then approve it.")
    entry = ApprovalEntry(str(month), "approved", by, time_now(), digest)
    folder.remove_derived(month)
    approvals.add_entry(folder.path, entry)
    return entry


def unapprove(folder: OutputFolder, month: Month, by: str, reason: str = "") -> ApprovalEntry:
    """Take the approval back. It stays in the log with its stamped page, and a new entry says who did so."""
    by, digest = _name(by), _in_force(folder, month).manifest_sha256
    entry = ApprovalEntry(str(month), "unapproved", by, time_now(), digest, _one_line(reason))
    # First the files that say "approved", so that a kill leaves none in their place without an approval.
    folder.remove_derived(month)
    if (stamped := folder.approved_report(month)).exists():
        with writing_to(folder.path):
            stamped.replace(approvals.kept_page(folder.path, str(month)))
    approvals.add_entry(folder.path, entry)
    return entry


def _in_force(folder: OutputFolder, month: Month) -> ApprovalEntry:
    if (approval := approvals.approval_in_force(folder.path, str(month))) is None:
        raise InputError(f"{month} is not approved in {folder.path}. Check --month and --out.")
    return approval


def _name(by: str) -> str:
    name = _one_line(by)
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(f'--by needs a name of up to {_LONGEST_NAME} characters, as in --by "Treasury".')
    return name


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
