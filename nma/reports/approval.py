"""Show a month's approval without touching the month: on a copy of its report, and in the Prefect UI."""

from collections.abc import Sequence
from dataclasses import replace

from nma.basics.months import Month
from nma.reports.artifacts import Artifact
from nma.reports.layout import markdown_text, render
from nma.reports.month import month_report
from nma.store import OutputFolder, previous_results, read_results
from nma.store.approvals import ApprovalEntry, approval_log


def approved_report(folder: OutputFolder, month: Month, approval: ApprovalEntry) -> bytes:
    """The very page that was approved, with a stamp on top. It is not drawn again by today's code."""
    page = (folder.of(month) / "report.html").read_bytes()
    stamp = render("stamp.html", approval=approval).encode()
    head, main, rest = page.partition(b"<main>")
    return head + main + stamp + rest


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
    log = approval_log(folder.path, str(month))
    state = _state(log)
    since = f" Since it was published: {' '.join(changes)}" if changes else ""
    return (
        replace(
            summary,
            description=f"{markdown_text(state)} {summary.description}",
            data=f"> **{markdown_text(state)}**{markdown_text(since)}\n\n{summary.data}",
        ),
        *others,
    )


def _state(log: Sequence[ApprovalEntry]) -> str:
    return f"{log[-1].describe().rstrip('.')}." if log else "Not approved."
