"""``nma approve`` and ``nma unapprove``. The entry in the log is what counts; the pages follow from it."""

import getpass
import sys

from nma import record
from nma.basics.months import Month, describe_months
from nma.errors import InputError, NmaError
from nma.store import OutputFolder, read_results
from nma.store.approvals import approval_in_force
from nma_cli.outcome import print_trades
from nma_cli.report import write_history
from nma_cli.run import show_approval
from nma_cli.terminal import print_wrapped


def approve(folder: OutputFolder, asked: Month | None, by: str | None) -> None:
    # Chosen before any wait for the folder, so that a run which is under way cannot slip in a newer month.
    month = folder.choose(asked)
    seen = record.seen_digest(folder, month)
    with folder.held(None, _say_waiting):
        before = approval_in_force(folder.path, str(month))
        stale = month in record.stale_months(record.read_history(folder))
        approval = record.approve(folder, month, _name(by), seen)
        results = read_results(folder.of(month))
        print_trades(results)
        if stale:
            print_wrapped(
                f"{month} was decided on a book that has since changed. Later months trade the difference.",
                "Warning",
            )
        print(f"{month} {'was already' if before else 'is now'} final. {approval.describe()}.")
        print(f"The digest of what was approved is {approval.manifest_sha256}.")
        if still_open := _open_before(folder, month, results.manifest["book"]["assumed"]):
            print(f"It builds on advice that is not approved: {describe_months(still_open)}.")
    _show(folder, month)


def unapprove(folder: OutputFolder, month: Month, by: str | None, reason: str) -> None:
    record.require_approval(folder, month)
    with folder.held(None, _say_waiting):
        entry = record.unapprove(folder, month, _name(by), reason)
    print(f"{month} is open again, so a run or a backfill can replace it. {entry.describe().rstrip('.')}.")
    _show(folder, month)


def _open_before(folder: OutputFolder, month: Month, assumed: list[str]) -> list[Month]:
    earlier = [each for each in folder.months() if each < month and str(each) in assumed]
    return [each for each in earlier if not approval_in_force(folder.path, str(each))]


def _show(folder: OutputFolder, month: Month) -> None:
    """The entry stands whatever happens here, so a failure is only a warning."""
    try:
        with folder.held(None, _say_waiting):
            folder.choose(month)
            print("History:", write_history(folder))
        if folder.approved_report(month).exists():
            print("Report: ", folder.approved_report(month), flush=True)
        show_approval(folder.path, str(month))
    except NmaError as error:
        print_wrapped(f"That is on record, but not every page shows it yet. {error}", "Warning")


def _name(by: str | None) -> str:
    if by is not None:
        return by
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        raise InputError('The system does not say who you are. Give a name: --by "Treasury".') from None


def _say_waiting() -> None:
    print("Waiting for a run on this output folder.", file=sys.stderr)
