"""The flows that approve a month, and that show in the Prefect UI where its approval stands."""

from pathlib import Path

from nma_prefect.account import Location, name_run
from nma_prefect.artifacts import show_artifacts
from nma_prefect.lifeline import end_with_serve

from prefect import flow
from prefect.client.schemas import State
from prefect.states import Completed

from nma import record
from nma.basics.months import parse_month
from nma.errors import NmaError
from nma.reports import approval_artifact, kept_fresh, write_history
from nma.store import OutputFolder
from nma.store.approvals import approval_log
from nma.store.results import read_manifest


@flow(name="approval", persist_result=False)
def approval(out: Location, month: str) -> State:
    """Show where a month's approval stands. It changes nothing.

    Args:
        out: The account's output folder.
        month: The month as YYYY-MM.
    """
    folder = OutputFolder(Path(out).expanduser().absolute())
    month = str(folder.choose(parse_month(month)))
    account, log = read_manifest(folder.of(month))["account"], approval_log(folder.path, month)
    name_run(account, month)
    show_artifacts([approval_artifact(month, log)], account, month)
    approved = bool(log) and log[-1].action == "approved"
    return Completed(name="Approved" if approved else "Open", message=log[-1].describe() if log else None)


@flow(name="approve", persist_result=False)
def approve(out: Location, month: str, digest: str, by: str) -> State:
    """Make a published month final, as `nma approve` does. Only the version that you have read is approved.

    Args:
        out: The account's output folder.
        month: The month as YYYY-MM.
        digest: The digest at the foot of the first page or of the summary that you have read.
        by: Your name, for the log of approvals.
    """
    end_with_serve()
    folder, asked = OutputFolder(Path(out).expanduser().absolute()), parse_month(month.strip())
    seen = record.seen_digest(folder, asked, digest)
    with folder.held(None), kept_fresh(folder):
        cautions = record.cautions(folder, asked)
        record.approve(folder, asked, by, seen)
        try:
            write_history(folder)
        except NmaError as error:
            cautions.append(f"That is on record, but not every page shows it yet. {error}")
    shown = approval.fn(out, str(asked))
    return Completed(name=shown.name, message=" ".join([f"{shown.message}.", *cautions]))
