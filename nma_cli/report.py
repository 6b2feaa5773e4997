"""``nma report`` and ``nma total``: pages and workbooks from what is published."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from nma.basics.disk import write_whole
from nma.basics.months import Month
from nma.errors import StorageError
from nma.record import read_history
from nma.reports import approved_report, history_page, month_workbook
from nma.reports.total import TotalView, total_page
from nma.store import OutputFolder, Results, publish_results, read_results
from nma.total import read_accounts, total_results
from nma_cli.terminal import print_table, print_wrapped


def report(folder: OutputFolder, month: Month | None) -> None:
    """The files go beside the months' folders, which never change once they are published."""
    month = folder.choose(month)
    workbook = month_workbook(read_results(folder.of(month)))
    print("History: ", write_history(folder))
    print("Workbook:", write_file(folder.path / f"{month}.xlsx", workbook))


def write_history(folder: OutputFolder) -> Path:
    """Also the stamped reports of the approved months, to which it links."""
    records = read_history(folder)
    for record in records:
        if record.approval:
            stamped = approved_report(folder, record.month, record.approval)
            write_file(folder.approved_report(record.month), stamped)
    return write_file(folder.path / "history.html", history_page(records).encode())


def write_file(path: Path, content: bytes) -> Path:
    try:
        write_whole(path, content)
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror}. Close it if it is open, check the free space and "
            "the permissions, then run again. An earlier copy is intact."
        ) from None
    return path


def total(accounts: Sequence[Path], month: Month | None, folder: OutputFolder) -> None:
    results = total_results(read_accounts(accounts, month))
    now = datetime.now(UTC).isoformat(timespec="seconds")
    results = Results(results.tables, {**results.manifest, "published_at": now})
    page, view = total_page(results), TotalView(results)
    with folder.held(None):
        publication = publish_results(folder, "total", results, page)

    trades = view.trades_grid()
    print(f"\n{view.subtitle}\n\n{view.headline}.\n")
    print_table(list(map(str, trades.headings)), [list(map(str, row)) for row in trades.rows], text_columns=2)
    print()
    for finding in results["validation"].to_dict("records"):
        print_wrapped(f"{finding['subject']}: {finding['message']}", "Warning")
    if publication.kept:
        print(f"The total that this one replaces is kept in {publication.kept}.")
    print(f"The report is {publication.folder / 'report.html'}, with the tables beside it.")
