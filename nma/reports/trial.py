"""Results that are not published: saved to a folder of the user's choice, or shown in a notebook."""

from contextlib import suppress
from pathlib import Path

from nma.basics.disk import write_whole, writing_to
from nma.errors import InputError
from nma.reports.artifacts import Report
from nma.reports.backtest import backtest_report
from nma.reports.month import month_report
from nma.store import Results
from nma.store.results import read_manifest


def summary_of(results: Results) -> str | None:
    """As Markdown, unless only some of the tables were read."""
    return None if _unread(results) else str(_report(results, None).artifacts[0].data)


def save_trial(results: Results, folder: Path, previous: Results | None = None) -> Path:
    """Write the tables, the report and the manifest, and return the report's path.

    Only an earlier trial is replaced. The manifest comes last, so a part is never read as the whole.
    """
    require_all_tables(results)
    earlier, trial = _earlier_trial(folder), results.as_trial()
    files = trial.files(_report(trial, previous).html)
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name in earlier - set(files):
            (folder / name).unlink()
        for name, content in files.items():
            write_whole(folder / name, content)
    return folder / "report.html"


def require_all_tables(results: Results) -> None:
    if unread := _unread(results):
        raise InputError(f"The table {unread[0]!r} was not read. Read all tables to save or compare them.")


def _report(results: Results, previous: Results | None) -> Report:
    return month_report(results, previous) if "month" in results.manifest else backtest_report(results)


def _unread(results: Results) -> list[str]:
    stored = [Path(name) for name in results.manifest.get("files", ())]
    return [path.stem for path in stored if path.suffix == ".parquet" and path.stem not in results.tables]


def _earlier_trial(folder: Path) -> set[str]:
    """The files that an earlier trial left in the folder."""
    present = {path.name for path in folder.glob("*") if not path.name.startswith(".")}
    if not present:
        return set()
    with suppress(InputError):
        manifest = read_manifest(folder)
        if manifest.get("trial"):
            return present & set(manifest["files"])
    raise InputError(f"{folder} holds other files, and is left as it is. Save to a new or empty folder.")
