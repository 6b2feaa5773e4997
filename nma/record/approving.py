"""Make a month final, and take that back. The caller holds the output folder."""

from pathlib import Path

from nma.basics.disk import writing_to
from nma.basics.months import Month
from nma.errors import InputError
from nma.store import OutputFolder, approvals
from nma.store.approvals import ApprovalEntry, manifest_digest, time_now
from nma.store.results import is_whole, read_manifest, require_whole

_LONGEST_NAME = 100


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
    by, digest = _name(by), require_approval(folder, month).manifest_sha256
    entry = ApprovalEntry(str(month), "unapproved", by, time_now(), digest, _one_line(reason))
    # First the files that say "approved", so that a kill leaves none in their place without an approval.
    folder.remove_derived(month)
    if (stamped := folder.approved_report(month)).exists():
        with writing_to(folder.path):
            stamped.replace(approvals.kept_page(folder.path, str(month)))
    approvals.add_entry(folder.path, entry)
    return entry


def require_approval(folder: OutputFolder, month: Month) -> ApprovalEntry:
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
