"""Make a month final, and take that back. The caller holds the output folder."""

from datetime import UTC, datetime
from pathlib import Path

from nma.basics.disk import writing_to
from nma.basics.months import Month, describe_months
from nma.errors import InputError
from nma.record.history import read_history, stale_months
from nma.store import OutputFolder
from nma.store.approvals import (
    DIGEST_LENGTH,
    ApprovalEntry,
    add_entry,
    approval_in_force,
    checked_approval,
    kept_page,
    manifest_digest,
    short_digest,
)
from nma.store.results import is_whole, read_manifest, require_whole

_LONGEST_NAME = 100


def seen_digest(folder: OutputFolder, month: Month, read: str | None = None) -> str:
    """The SHA-256 of the month's manifest as it is published now. The month must be whole.

    ``read`` is the digest on the page that the approver has read, which must be this version's page.
    """
    path = folder.of(folder.choose(month))
    require_whole(path)
    if read is not None and not _names(read, path):
        replaced = [
            number
            for number, old in enumerate(folder.replaced(month), 1)
            if is_whole(old) and _names(read, old)
        ]
        fault = (
            f"is that of version {replaced[-1]}, which has been replaced"
            if replaced
            else f"is not that of {month}"
        )
        raise InputError(
            f"The digest {read!r} {fault}. Nothing is approved. Read {path / 'report.html'}, and give the "
            "digest at the foot of its first page."
        )
    return manifest_digest(path)


def _names(digest: str, version: Path) -> bool:
    """Whether the digest is this version's. The manifest's SHA-256 counts too, as old pages have none."""
    sha256 = manifest_digest(version)
    known = short_digest(read_manifest(version)), sha256, sha256[:DIGEST_LENGTH]
    return "".join(digest.lower().split()) in known


def cautions(folder: OutputFolder, month: Month) -> list[str]:
    """Say what an approver should know of the months around this one."""
    records, sentences = read_history(folder), []
    stale, assumed = stale_months(records), read_manifest(folder.of(month))["book"]["assumed"]
    if month in stale:
        sentences.append(
            f"Warning: {month} was decided on a book that has since changed. "
            "Later months trade the difference."
        )
    if still_open := [each.month for each in records if str(each.month) in assumed and not each.approval]:
        sentences.append(f"It builds on advice that is not approved: {describe_months(still_open)}.")
    if later := [each for each in stale if each > month]:
        sentences.append(
            f"Later months are stale. Run them again: `nma backfill --from {later[0]} --to {later[-1]}`."
        )
    return sentences


def approve(folder: OutputFolder, month: Month, by: str, seen: str | None = None) -> ApprovalEntry:
    """Approve the month, and return the approval. If one is in force already, that one stands.

    ``seen`` is the month's digest from before the caller waited for the folder.
    """
    by = _name(by)
    if earlier := checked_approval(folder.path, str(month)):
        return earlier
    digest = seen_digest(folder, month)
    if seen not in (None, digest):
        raise InputError(f"A run has just replaced {month}. Read its new report, then approve it.")
    entry = ApprovalEntry(str(month), "approved", by, _now(), digest)
    folder.remove_derived(month)
    add_entry(folder.path, entry)
    return entry


def unapprove(folder: OutputFolder, month: Month, by: str, reason: str = "") -> ApprovalEntry:
    """Take the approval back. It stays in the log with its stamped page, and a new entry says who did so."""
    by, approval = _name(by), require_approval(folder, month)
    entry = ApprovalEntry(str(month), "unapproved", by, _now(), approval.manifest_sha256, _one_line(reason))
    # First the files that say "approved", so that a kill leaves none in their place without an approval.
    folder.remove_derived(month)
    if (stamped := folder.approved_report(month)).exists():
        with writing_to(folder.path):
            stamped.replace(kept_page(folder.path, str(month)))
    add_entry(folder.path, entry)
    return entry


def require_approval(folder: OutputFolder, month: Month) -> ApprovalEntry:
    approval = approval_in_force(folder.path, str(month))
    if approval is None:
        raise InputError(f"{month} is not approved in {folder.path}. Check --month and --out.")
    return approval


def _name(by: str) -> str:
    name = _one_line(by)
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(f'--by needs a name of up to {_LONGEST_NAME} characters, as in --by "Treasury".')
    return name


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
