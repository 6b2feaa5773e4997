"""The flows that approve a month, and that show in the Prefect UI where its approval stands."""

from nma_prefect.account import Location, name_run
from nma_prefect.artifacts import show_artifacts
from nma_prefect.lifeline import end_with_serve

from prefect import flow
from prefect.client.schemas import State
from prefect.states import Completed

from nma.approval import approve_month, seen_digest
from nma.basics.months import parse_month
from nma.reports import approval_artifact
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
    folder = OutputFolder.at(out)
    month = str(folder.choose(month))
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
    folder, asked = OutputFolder.at(out), parse_month(month.strip())
    _, cautions = approve_month(folder, asked, by, seen_digest(folder, asked, digest))
    shown = approval.fn(out, str(asked))
    return Completed(name=shown.name, message=" ".join([f"{shown.message}.", *cautions]))
