"""The public API: the pipeline in the caller's process, on files or on frames, and its ``Results``."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import pandas as pd

from nma import backtest, store
from nma.basics.months import Month, months_between, parse_month
from nma.book import UnpublishedError
from nma.decision import parse_proposal
from nma.errors import InputError
from nma.pipeline import PLAIN, Steps, backtest_months, pose_month, review_month, solve_month
from nma.record.published import with_published_advice
from nma.reports.comparison import Comparison, Entry
from nma.reports.trial import require_all_tables, save_trial, summary_of
from nma.settings import Settings, varied
from nma.settings.data import Source, TradesSource
from nma.settings.fields import checked, toml_table
from nma.solver import thread_pool
from nma.store import OutputFolder
from nma.store.inputs import MonthInputs, input_changes
from nma.topics import month_results
from nma.topics.steering import with_own_figures

SettingsLike: TypeAlias = str | PathLike[str] | Mapping[str, Any]
MonthLike: TypeAlias = str | pd.Period | date
SeriesLike: TypeAlias = pd.Series | pd.DataFrame


class Results(store.Results):
    """A month or a backtest: a mapping from each table's name to its frame, with a ``manifest``."""

    def save(self, folder: str | Path) -> Path:
        """Write the tables and a report marked as a trial, and return the report's path.

        The folder must be new, empty or an earlier trial's. ``read_results`` opens it again.
        """
        return save_trial(self, Path(folder).expanduser())

    def _repr_markdown_(self) -> str | None:
        """For a notebook: the summary that the Prefect UI shows. It needs all the tables."""
        return summary_of(self)


def read_results(folder: str | Path, tables: Collection[str] | None = None) -> Results:
    """Read a published folder such as ``out/2025-06``, or only some of its tables.

    A file that is missing or has changed since it was published raises ``InputError``, and so does an
    unknown table.
    """
    return Results(**vars(store.read_results(folder, tables)))


def plan(
    settings: SettingsLike,
    month: MonthLike | None = None,
    *,
    curve: pd.DataFrame | None = None,
    volume: SeriesLike | None = None,
    client_rate: SeriesLike | None = None,
    positions: pd.DataFrame | None = None,
    out: str | PathLike[str] | None = None,
    propose: str | Mapping[str, float] | None = None,
) -> Results:
    """Decide one month's trades. Nothing is published, and the results are marked as a trial.

    Args:
        settings: The path of an nma.toml, or a mapping of the same shape, whose paths are relative to
            the working folder.
        month: As "2025-06", a period or a date. By default, the latest with a curve and a volume.
        curve: Mid rates in percent, with dates or months as the index and tenors ("5Y") as the columns.
        volume: The account's volume, with dates or months as the index.
        client_rate: What clients get or pay, in percent, with the same kind of index.
        positions: The bank's trades, with the columns traded, matures, amount and rate.
        out: The account's output folder, if its book is carried through published months.
        propose: Your own trades, as {"5Y": 300, "10Y": 100}, to be priced beside the advice.

    Each frame takes the place of that file in the settings, and is validated in the same way.
    """
    given = _settings(settings, positions, curve=curve, volume=volume, client_rate=client_rate)
    asked = None if month is None else parse_month(_month_text(month))
    try:
        with _output_folder(out) as folder:
            folder.check_owner(given.account)
            return trial_month(given, asked, folder, propose=propose)
    except UnpublishedError as error:
        if out is not None:
            raise
        raise InputError(f"{error} Then pass that output folder to nma.plan as out=...") from None


def run_backtest(
    settings: SettingsLike,
    first: MonthLike,
    last: MonthLike,
    *,
    curve: pd.DataFrame | None = None,
    volume: SeriesLike | None = None,
    client_rate: SeriesLike | None = None,
    positions: pd.DataFrame | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
) -> Results:
    """Decide each month from ``first`` to ``last`` on its own past, and compare with constant mixes.

    ``vary`` also runs the optimiser with each value of a setting, as {"decision.hedge": [0.5, 1]}.
    The other arguments are those of ``plan``.
    """
    given = _settings(settings, positions, curve=curve, volume=volume, client_rate=client_rate)
    months = months_between(_month_text(first), _month_text(last))
    variants = varied(given, vary or {})
    with _output_folder(None) as folder, thread_pool(given.operations.threads) as pool:
        runs, calibration = backtest_months(given, variants, months, folder.downloads, pool)
    return Results(**vars(backtest.compare(runs[0], runs[1:], calibration=calibration))).as_trial()


def compare(*results: Results | Sequence[Results] | Mapping[str, Results]) -> Comparison:
    """Set results of one month side by side, with their proposals and the house mix. Nothing is solved.

    Give ``Results`` one by one, as a list, or by name, as {"as it is": first, "in lots": second}. The
    comparison says how the settings, the data and the book of each differ from those of the first.
    """
    named: list[tuple[str | None, Any]] = []
    for given in results:
        if isinstance(given, Mapping) and not isinstance(given, store.Results):
            named += given.items()
        else:
            named += [(None, each) for each in (given if isinstance(given, list | tuple) else [given])]
    if not named or not all(isinstance(each, store.Results) and "book" in each.manifest for _, each in named):
        raise InputError("nma.compare takes the Results of a month, from nma.plan or nma.read_results.")
    entries = []
    for number, (name, each) in enumerate(named, 1):
        require_all_tables(each)
        default = f"trial {number}" if each.manifest.get("trial") else "published advice"
        entries.append(Entry(str(name or each.manifest.get("name") or default), each))
    Comparison(entries)  # Different months are refused before their inputs are compared.
    first, *inputs = (MonthInputs.published(each.results) for each in entries)
    abouts = [" ".join(input_changes(first, each)) or "The inputs are the same." for each in inputs]
    abouts = ["The first.", *(f"Against {entries[0].name!r}: {text}" for text in abouts)]
    return Comparison([replace(each, about=about) for each, about in zip(entries, abouts, strict=True)])


def trial_month(
    settings: Settings,
    month: Month | None,
    folder: OutputFolder,
    verify: bool = False,
    propose: str | Mapping[str, float] | None = None,
    steps: Steps = PLAIN,
) -> Results:
    """What ``plan`` and ``nma run --dry-run`` share."""
    proposal = None if propose is None else parse_proposal(propose)
    posed = pose_month(settings, month, folder, steps)
    with thread_pool(settings.operations.threads) as pool:
        solved = review_month(solve_month(posed, pool, steps, verify, proposal), folder, pool, steps)
    solved = with_own_figures(with_published_advice(solved, folder))
    return Results(**vars(month_results(solved))).as_trial(verified=verify)


def _settings(
    settings: SettingsLike, positions: pd.DataFrame | None, **series: SeriesLike | None
) -> Settings:
    if isinstance(settings, Mapping):
        table, origin, folder = _as_toml(settings), "settings", Path.cwd()
    else:
        path = Path(settings).expanduser()
        table, origin, folder = toml_table(path), str(path), path.absolute().parent
    for name, frame in series.items():
        if frame is not None:
            _section(table, "data", origin)[name] = Source.of_frame(frame, name)
    if positions is not None:
        _section(table, "account", origin)["positions"] = TradesSource.of_frame(positions, "positions")
    return checked(table, Settings, origin, folder)


def _section(table: dict[str, Any], name: str, origin: str) -> dict[str, Any]:
    section = table.setdefault(name, {})
    if not isinstance(section, dict):
        raise InputError(f"{origin}: [{name}] should be a table of settings, not {section!r}.")
    return section


def _as_toml(value: Any) -> Any:
    """A copy with plain tables, and with paths as text."""
    if isinstance(value, Mapping):
        return {key: _as_toml(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_toml(item) for item in value]
    return str(value) if isinstance(value, PathLike) else value


def _month_text(month: MonthLike) -> str:
    return f"{month:%Y-%m}" if isinstance(month, date) else str(month)


@contextmanager
def _output_folder(out: str | PathLike[str] | None) -> Iterator[OutputFolder]:
    """Without one, nothing is published, and downloads are not kept."""
    with TemporaryDirectory(prefix="nma-") if out is None else nullcontext(out) as path:
        yield OutputFolder.at(path)
