"""``nma report``: the history as a page and a month as a workbook, from what is published."""

from nma.errors import InputError, StorageError
from nma.months import Month, describe_months
from nma.reports import HISTORY_TABLES, history_page, month_workbook
from nma.results import OutputFolder, read_results
from nma.storage import write_whole


def report(folder: OutputFolder, month: Month | None) -> None:
    """The files go beside the months' folders, which never change once they are published."""
    months = folder.months()
    if not months:
        raise InputError(f"No month is published in {folder.path}. Run `nma run` first, or check --out.")
    month = months[-1] if month is None else month
    if month not in months:
        raise InputError(
            f"{month} is not published in {folder.path}, which has {describe_months(months)}. "
            f"Choose one of those, or run `nma run --month {month}`."
        )
    workbook = month_workbook(read_results(folder.of(month)))
    history = history_page([read_results(folder.of(each), HISTORY_TABLES) for each in months])
    for label, name, content in (
        ("History: ", "history.html", history.encode()),
        ("Workbook:", f"{month}.xlsx", workbook),
    ):
        path = folder.path / name
        try:
            write_whole(path, content)
        except OSError as error:
            raise StorageError(
                f"Cannot write {path}: {error.strerror}. Close it if it is open, check the free space and "
                "the permissions, then run again. An earlier copy is intact."
            ) from None
        print(label, path)
