"""The flow that shows in the Prefect UI that a month was approved, or that its approval was taken back."""

from pathlib import Path

from nma_prefect.account import Location, name_run
from nma_prefect.artifacts import show_artifacts

from prefect import flow
from prefect.client.schemas import State
from prefect.states import Completed

from nma.basics.months import parse_month
from nma.reports import approval_artifact
from nma.store import OutputFolder
from nma.store.approvals import approval_log
from nma.store.results import read_manifest


@flow(name="approval", persist_result=False)
def approval(out: Location, month: str) -> State:
    """Show where a month's approval stands. It changes nothing: only `nma approve` and `nma unapprove` do.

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
