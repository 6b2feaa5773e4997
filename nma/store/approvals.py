"""The log of approvals in an output folder. Each entry is a file that appears whole and never changes."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from nma.basics.disk import write_whole, writing_to
from nma.errors import InputError
from nma.store.results import MANIFEST, is_whole

_FOLDER = "approvals"
DIGEST_LENGTH = 12


@dataclass(frozen=True)
class ApprovalEntry:
    """An approval, or its taking back, ``at`` a time in UTC.

    ``manifest_sha256`` is the digest of the month's manifest, which has the digest of every other file.
    """

    month: str
    action: Literal["approved", "unapproved"]
    by: str
    at: str
    manifest_sha256: str
    reason: str = ""

    def describe(self) -> str:
        done = "Approved" if self.action == "approved" else "Approval taken back"
        return f"{done} by {self.by} on {time_text(self.at)}" + (f": {self.reason}" if self.reason else "")


def time_now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def time_text(utc: str) -> str:
    """``2025-07-22T09:30:05+00:00`` as ``2025-07-22 09:30 UTC``."""
    return f"{utc[:10]} {utc[11:16]} UTC"


def approval_log(out: Path, month: str) -> list[ApprovalEntry]:
    """Return the month's entries, oldest first."""
    return [_read_entry(path) for _, path in _numbered_entries(out, month)]


def approval_in_force(out: Path, month: str) -> ApprovalEntry | None:
    log = approval_log(out, month)
    return log[-1] if log and log[-1].action == "approved" else None


def logged_months(out: Path) -> list[str]:
    """The months that have been approved at some time, in order."""
    return sorted({path.name[:7] for path in (out / _FOLDER).glob("????-??.*.json")})


def add_entry(out: Path, entry: ApprovalEntry) -> None:
    """Add an entry to the log. The caller holds the output folder."""
    number = 1 + max((number for number, _ in _numbered_entries(out, entry.month)), default=0)
    with writing_to(out):
        (out / _FOLDER).mkdir(exist_ok=True)
        content = json.dumps(asdict(entry), indent=1).encode()
        write_whole(out / _FOLDER / f"{entry.month}.{number}.json", content)


def short_digest(manifest: Mapping[str, Any]) -> str:
    """What the first page prints, to tell a month's versions apart. Earlier releases printed none."""
    return str(manifest.get("digest") or manifest["fingerprint"][:DIGEST_LENGTH])


def kept_page(out: Path, month: str) -> Path:
    """Where the stamped report of the month's latest entry is kept once that approval is taken back."""
    return _numbered_entries(out, month)[-1][1].with_suffix(".html")


def manifest_digest(folder: Path) -> str:
    return hashlib.sha256((folder / MANIFEST).read_bytes()).hexdigest()


def checked_approval(out: Path, month: str) -> ApprovalEntry | None:
    """The approval in force. It is an error if the month's files are not those that were approved."""
    approval, folder = approval_in_force(out, month), out / month
    if approval and not (is_whole(folder) and manifest_digest(folder) == approval.manifest_sha256):
        raise InputError(
            f"{folder} is missing, or is not what {approval.by} approved on {time_text(approval.at)}. "
            f"Restore it from a backup, or take the approval back: `nma unapprove --month {month}`."
        )
    return approval


def _numbered_entries(out: Path, month: str) -> list[tuple[int, Path]]:
    numbers = {path: path.name.split(".")[1] for path in (out / _FOLDER).glob(f"{month}.*.json")}
    return sorted((int(number), path) for path, number in numbers.items() if number.isdecimal())


def _read_entry(path: Path) -> ApprovalEntry:
    """Read one entry. A damaged one is an error, or else the month would lose its protection unnoticed."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(path.read_bytes())
        if stored["action"] in ("approved", "unapproved"):
            return ApprovalEntry(**{field.name: stored[field.name] for field in fields(ApprovalEntry)})
    raise InputError(f"{path} is not the record of an approval that was written. Restore it from a backup.")
