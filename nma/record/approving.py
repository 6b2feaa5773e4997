"""Make a month final, and take that back. The caller holds the output folder."""

from datetime import UTC, datetime

from nma.basics.disk import writing_to
from nma.basics.months import Month
from nma.errors import InputError
from nma.store import OutputFolder
from nma.store.approvals import ApprovalEntry, add_entry, approval_in_force, checked_approval, manifest_digest
from nma.store.results import require_whole

_LONGEST_NAME = 100


def seen_digest(folder: OutputFolder, month: Month) -> str:
    """Of the month as it is published now, which must be whole."""
    path = folder.of(folder.choose(month))
    require_whole(path)
    return manifest_digest(path)


def approve(folder: OutputFolder, month: Month, by: str, seen: str | None = None) -> ApprovalEntry:
    """The approval in force afterwards. One that was in force already stands.

    ``seen`` is the month's digest from before the caller waited for the folder.
    """
    by = _name(by)
    if earlier := checked_approval(folder.path, str(month)):
        return earlier
    digest = seen_digest(folder, month)
    if seen not in (None, digest):
        raise InputError(f"A run has just replaced {month}. Read its new report, then approve it.")
    entry = ApprovalEntry(str(month), "approved", by, _now(), digest)
    add_entry(folder.path, entry)
    return entry


def unapprove(folder: OutputFolder, month: Month, by: str, reason: str = "") -> ApprovalEntry:
    """The approval stays in the log, and an entry after it says who took it back."""
    by, approval = _name(by), require_approval(folder, month)
    entry = ApprovalEntry(str(month), "unapproved", by, _now(), approval.manifest_sha256, _one_line(reason))
    # First the copy that says "approved", so that a kill leaves none without an approval.
    with writing_to(folder.path):
        folder.approved_report(month).unlink(missing_ok=True)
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
