"""``nma approve`` and ``nma unapprove``: show what is signed, and say what came of it."""

import getpass
import os
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from nma_prefect.server import prefect_api

import typer

from nma.approval import NOT_SHOWN, approve_month, seen_digest, unapprove_month
from nma.basics.months import Month, parse_month
from nma.errors import InputError, NmaError
from nma.reports.first_page import first_page_of
from nma.reports.month_view import MonthView
from nma.reports.record import trades_text
from nma.store import OutputFolder, read_results
from nma.store.approvals import approval_in_force, short_digest
from nma.store.versions import versions_of
from nma_cli.outcome import print_opening
from nma_cli.report import say_waiting
from nma_cli.terminal import print_wrapped


def approve(folder: OutputFolder, asked: str | None, by: str | None, digest: str | None) -> None:
    # Shown before any wait for the folder. If a run replaces the month meanwhile, nothing is approved.
    month = folder.choose(asked)
    seen = seen_digest(folder, month, digest)
    view, versions = MonthView(read_results(folder.of(month))), versions_of(folder, month)
    before, shown = approval_in_force(folder.path, str(month)), short_digest(view.results.manifest)
    print_opening(first_page_of(view, None))
    print()
    if len(versions) > 1:  # The approver may have read an earlier one.
        print(f"Those are the trades of version {len(versions)}. Earlier versions advised:")
        for old, successor in pairwise(versions):
            trades = trades_text(old.trades, view.words) if old.results else "its files cannot be read"
            print_wrapped(
                f"{trades}. Replaced because: {' '.join(successor.causes)}", f"Version {old.number}"
            )
        print()
        question = f"Approve version {len(versions)} of {month}, with the digest {shown}?"
        if not before and digest is None and sys.stdin.isatty() and not typer.confirm(question):
            raise InputError(f"{month} is not approved. Read {folder.of(month) / 'report.html'} first.")

    approval, cautions = approve_month(folder, month, _name(by), seen, say_waiting)
    print(f"{month} {'was already' if before else 'is now'} final. {approval.describe()}.")
    print(f"Its digest is {shown}. Its manifest's SHA-256 is {approval.manifest_sha256}.")
    _show(folder, month, cautions)


def unapprove(folder: OutputFolder, asked: str, by: str | None, reason: str) -> None:
    month = parse_month(asked)
    entry, cautions = unapprove_month(folder, month, _name(by), reason, say_waiting)
    print(f"{month} is open again, so a run or a backfill can replace it. {entry.describe().rstrip('.')}.")
    _show(folder, month, cautions)


def _show(folder: OutputFolder, month: Month, cautions: Sequence[str]) -> None:
    """Name the pages, and update the UI. The entry is in the log, so a failure is only a warning."""
    for caution in cautions:
        print(caution)
    if not (folder.has(month) and folder.history.exists()):
        return  # The last caution has said why.
    print("History:", folder.history)
    if folder.approved_report(month).exists():
        print("Report: ", folder.approved_report(month), flush=True)
    try:
        show_approval(folder.path, str(month))
    except NmaError as error:
        print(NOT_SHOWN, error)


def show_approval(out: Path, month: str) -> None:
    """Put the state of a month's approval into the Prefect UI."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with prefect_api(out) as wait:
        from nma_prefect.flows import approval

        wait()
        approval(str(out.absolute()), month)


def _name(by: str | None) -> str:
    if by is not None:
        return by
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        raise InputError('The system does not say who you are. Give a name: --by "Treasury".') from None
