"""``nma report``, ``nma compare`` and ``nma total``: pages and workbooks from stored results."""

import sys
from collections.abc import Sequence
from pathlib import Path

from nma.basics.months import Month
from nma.reports import write_history, write_workbook
from nma.reports.derived import write_total_workbook
from nma.reports.total import TotalView, total_page
from nma.store import OutputFolder, publish_results
from nma.total import read_accounts, total_results
from nma.trials import compare_trials
from nma_cli.outcome import print_side_by_side
from nma_cli.terminal import print_table, print_wrapped


def report(folder: OutputFolder, month: Month | str | None) -> None:
    """Write the history and a workbook. The folder is held, so that no run replaces the month meanwhile."""
    folder.choose(month)
    with folder.held(None, say_waiting):
        print("History: ", write_history(folder))
        print("Workbook:", write_workbook(folder, folder.choose(month)))


def compare(config: Path | None, folder: OutputFolder, names: Sequence[str]) -> None:
    with folder.held(None, say_waiting):
        comparison = compare_trials(config, folder, names)
    print(f"\n{comparison.title}\n")
    for heading, text in comparison.descriptions:
        print_wrapped(f"{heading}: {text}", bullet=True)
    print_side_by_side(comparison.grid())
    print("\nThe page is {}, and the workbook {}.".format(*folder.comparison))


def say_waiting() -> None:
    print("Waiting for a run on this output folder.", file=sys.stderr)


def total(accounts: Sequence[Path], month: Month | str | None, folder: OutputFolder) -> None:
    results = total_results(read_accounts(accounts, month))
    page, view = total_page(results), TotalView(results)
    with folder.held(None):
        publication = publish_results(folder, "total", results, page)
        workbook = write_total_workbook(folder)

    trades = view.trades_grid()
    print(f"\n{view.subtitle}\n\n{view.headline}.\n")
    print_table(list(map(str, trades.headings)), [list(map(str, row)) for row in trades.rows], text_columns=2)
    print()
    for finding in results["validation"].to_dict("records"):
        print_wrapped(f"{finding['subject']}: {finding['message']}", "Warning")
    if publication.kept:
        print(f"The total that this one replaces is kept in {publication.kept}.")
    print(f"The report is {publication.folder / 'report.html'}, with the tables beside it.")
    print(f"The workbook is {workbook}.")
