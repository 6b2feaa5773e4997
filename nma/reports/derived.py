"""What is derived from the published months and their approvals: the history, workbooks, stamped reports.

These go beside the months' folders, which never change. The store removes them before their source changes,
and ``kept_fresh`` writes them again.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from nma.basics.disk import write_whole
from nma.basics.months import Month, parse_month
from nma.errors import NmaError, StorageError
from nma.record import read_history
from nma.reports.artifacts import Artifact
from nma.reports.history import history_page
from nma.reports.layout import markdown_text, render
from nma.reports.month import month_report
from nma.reports.total import total_workbook
from nma.reports.workbook import month_workbook
from nma.store import OutputFolder, previous_results, read_results
from nma.store.approvals import ApprovalEntry, approval_log, checked_approval, short_digest
from nma.store.results import read_manifest


@contextmanager
def kept_fresh(folder: OutputFolder) -> Iterator[None]:
    """Afterwards, write again the derived files that the work inside removed. The caller holds the folder."""
    before = folder.derived_files()
    yield
    for path in before:
        # A file that cannot be written stays away, which misleads nobody. `nma report` says why.
        with suppress(NmaError):
            if path == folder.history and not path.exists():
                write_history(folder)
            elif not path.exists():
                write_workbook(folder, parse_month(path.stem))


def write_history(folder: OutputFolder) -> Path:
    """Also the stamped reports of the approved months, to which it links."""
    records = read_history(folder)
    for record in records:
        if record.approval:
            # The very page that was approved gets a stamp on top. It is not drawn again by today's code.
            head, main, rest = (folder.of(record.month) / "report.html").read_bytes().partition(b"<main>")
            stamp = render("stamp.html", approval=record.approval).encode()
            _write(folder.approved_report(record.month), head + main + stamp + rest)
    return _write(folder.history, history_page(records).encode())


def write_workbook(folder: OutputFolder, month: Month) -> Path:
    results, previous = read_results(folder.of(month)), previous_results(folder, month)
    return _write(folder.workbook(month), month_workbook(results, previous, standing_text(folder, month)))


def write_total_workbook(folder: OutputFolder) -> Path:
    return _write(folder.workbook("total"), total_workbook(read_results(folder.of("total"))))


def standing_text(folder: OutputFolder, month: Month) -> str:
    """Which version of the month is published, and whether the desk may deal on it."""
    version, digest = len(folder.replaced(month)) + 1, short_digest(read_manifest(folder.of(month)))
    checked_approval(folder.path, str(month))
    log = approval_log(folder.path, str(month))
    state = _state(log) if not log or log[-1].action == "approved" else f"Not approved. {_state(log)}"
    return f"Version {version} of {month}, digest {digest}. {state}"


def _write(path: Path, content: bytes) -> Path:
    try:
        write_whole(path, content)
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror}. Close it if it is open, check the free space and "
            "the permissions, then run again. An earlier copy is intact."
        ) from None
    return path


def approval_artifact(month: str, log: Sequence[ApprovalEntry]) -> Artifact:
    """The month's entries in the log, the latest first."""
    lines = [f"- {markdown_text(entry.describe())} (`{entry.manifest_sha256[:12]}`)" for entry in log[::-1]]
    state = markdown_text(f"{month}: {_state(log)}")
    return Artifact("approval", "markdown", state, "\n".join([f"**{state}**", "", *lines]))


def published_artifacts(
    folder: OutputFolder, month: Month, changes: Sequence[str] = ()
) -> tuple[Artifact, ...]:
    """A published month's artifacts. The summary opens with its approval, and what has changed since."""
    summary, *others = month_report(read_results(folder.of(month)), previous_results(folder, month)).artifacts
    state = markdown_text(_state(approval_log(folder.path, str(month))))
    since = markdown_text(f" Since it was published: {' '.join(changes)}") if changes else ""
    text = f"> **{state}**{since}\n\n{summary.data}"
    return replace(summary, description=f"{state} {summary.description}", data=text), *others


def _state(log: Sequence[ApprovalEntry]) -> str:
    return f"{log[-1].describe().rstrip('.')}." if log else "Not approved."
