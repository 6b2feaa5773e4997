"""``nma approve`` and ``nma unapprove``. The entry in the log is what counts; the pages follow from it."""

import getpass
import sys
from collections.abc import Sequence
from itertools import pairwise

import typer

from nma import record
from nma.basics.months import Month
from nma.basics.wording import Wording
from nma.errors import InputError, NmaError
from nma.reports import kept_fresh, write_history
from nma.reports.month_view import wording_of
from nma.reports.record import trades_text
from nma.store import OutputFolder, read_results
from nma.store.approvals import approval_in_force, short_digest
from nma.store.versions import Version, versions_of
from nma_cli.outcome import print_trades
from nma_cli.report import say_waiting
from nma_cli.run import show_approval
from nma_cli.terminal import print_wrapped


def approve(folder: OutputFolder, asked: Month | None, by: str | None, digest: str | None = None) -> None:
    # Shown before any wait for the folder. If a run replaces the month meanwhile, nothing is approved.
    month = folder.choose(asked)
    seen = record.seen_digest(folder, month, digest)
    results, versions = read_results(folder.of(month)), versions_of(folder, month)
    print_trades(results)
    _print_versions(versions, wording_of(results))
    before, shown = approval_in_force(folder.path, str(month)), short_digest(results.manifest)
    if len(versions) > 1 and not before and digest is None and sys.stdin.isatty():
        question = f"Approve version {len(versions)} of {month}, with the digest {shown}?"
        if not typer.confirm(question):
            raise InputError(f"{month} is not approved. Read {folder.of(month) / 'report.html'} first.")

    with folder.held(None, say_waiting), kept_fresh(folder):
        cautions = record.cautions(folder, month)
        approval = record.approve(folder, month, _name(by), seen)
        print(f"{month} {'was already' if before else 'is now'} final. {approval.describe()}.")
        print(f"Its digest is {shown}. Its manifest's SHA-256 is {approval.manifest_sha256}.")
        for caution in cautions:
            print(caution)
    _show(folder, month)


def unapprove(folder: OutputFolder, month: Month, by: str | None, reason: str) -> None:
    record.require_approval(folder, month)
    with folder.held(None, say_waiting), kept_fresh(folder):
        entry = record.unapprove(folder, month, _name(by), reason)
    print(f"{month} is open again, so a run or a backfill can replace it. {entry.describe().rstrip('.')}.")
    _show(folder, month)


def _print_versions(versions: Sequence[Version], words: Wording) -> None:
    """Print the trades of the earlier versions, since the approver may have read one of those."""
    if len(versions) > 1:
        print(f"Those are the trades of version {len(versions)}. Earlier versions advised:")
    for version, successor in pairwise(versions):
        trades = trades_text(version.trades, words) if version.results else "its files cannot be read"
        print_wrapped(
            f"{trades}. Replaced because: {' '.join(successor.causes)}", f"Version {version.number}"
        )
    if len(versions) > 1:
        print()


def _show(folder: OutputFolder, month: Month) -> None:
    """Bring the pages and the UI up to date. The entry is in the log, so a failure is only a warning."""
    try:
        with folder.held(None, say_waiting):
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
