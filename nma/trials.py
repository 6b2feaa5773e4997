"""The trials in an output folder: keep one under a name, and compare those that are kept."""

import unicodedata
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from nma.api import trial_month
from nma.basics.fingerprint import remembering
from nma.basics.months import parse_month
from nma.basics.wording import comma_list
from nma.errors import InputError, NmaError
from nma.pipeline import PLAIN, Steps, pose_month
from nma.reports.comparison import Comparison, Entry
from nma.reports.derived import standing_text
from nma.reports.trial import save_trial
from nma.settings import load_settings
from nma.settings.overrides import parse_overrides, with_overrides
from nma.store import OutputFolder, Results, previous_results, read_results
from nma.store.folder import remove_outdated
from nma.store.inputs import MonthInputs, input_changes
from nma.store.results import is_trial, read_manifest

_LONGEST_NAME = 100


def keep_trial(
    config: Path,
    out: Path,
    name: str | None,
    month: str | None,
    assignments: Sequence[str] = (),
    proposal: str | None = None,
    verify: bool = False,
    steps: Steps = PLAIN,
    paths_from: Path = Path(),
) -> tuple[Results, Path]:
    """Decide a trial, save it over any of the same name, and return it with its report's path.

    The ``assignments``' paths start from ``paths_from``. The trial keeps that, to find its files again.
    """
    name, settings = None if name is None else _checked(name), load_settings(config)
    folder, asked = OutputFolder(out.absolute()), parse_month(month) if month else None
    folder.check_owner(settings.account)
    tried = with_overrides(settings, parse_overrides(assignments), folder=paths_from)
    cache = folder.private("trial"), tried.operations.cache_mb
    with remembering(*cache):
        results = trial_month(tried, asked, folder, verify, proposal, steps)
    places = {"config": str(config.absolute()), "paths_from": str(paths_from.absolute())}
    results = results.as_trial(overrides=list(assignments), name=name, **places)
    previous = previous_results(folder, parse_month(results.manifest["month"]))
    path = folder.trial(name) if name else folder.of("trial")
    with folder.held(None) if name else nullcontext(), remembering(*cache):  # for the charts
        if path.exists():
            remove_outdated(folder.comparison, "the trial")
        return results, save_trial(results, path, previous)


def kept_trials(folder: OutputFolder, month: str | None = None) -> list[str]:
    """Return the names of the kept trials, of one month or of all."""
    manifests = [read_manifest(path) for path in folder.path.glob("trials/*") if is_trial(path)]
    return sorted(each["name"] for each in manifests if each.get("name") and month in (None, each["month"]))


def compare_trials(config: Path | None, folder: OutputFolder, names: Sequence[str]) -> Comparison:
    """Set trials beside their month's published advice, and write the page and the workbook.

    The caller holds the folder. The data and the book are read again, but nothing is solved. Without a
    ``config``, the settings file is that of the first trial.
    """
    entries = []
    for name in dict.fromkeys(map(_checked, names)):
        path = folder.trial(name)
        if name == "trial" and not path.exists():
            path = folder.of("trial")
        if not is_trial(path):
            kept = comma_list(map(repr, kept_trials(folder))) or "none"
            raise InputError(
                f"No trial is named {name!r} in {folder.path}, which keeps {kept}. "
                "To keep one: `nma run --dry-run --name NAME`."
            )
        results = read_results(path)
        config = config or Path(results.manifest.get("config", "nma.toml"))
        tried = ", ".join(results.manifest.get("overrides", ())) or "the settings of the account"
        entries.append(Entry(name, results, f"Tried with {tried}.", _changes_since(results, config, folder)))
    if config and folder.has(month := Comparison(entries).view.month):
        results = read_results(folder.of(month))
        changes = _changes_since(results, config, folder)
        entries.insert(0, Entry("published advice", results, standing_text(folder, month), changes))
    comparison = Comparison(entries)
    comparison.save(folder.path)
    return comparison


def _changes_since(results: Results, config: Path, folder: OutputFolder) -> Sequence[str]:
    """Say how the inputs differ from those that the same command would have today."""
    then, manifest = MonthInputs.published(results), results.manifest
    try:
        overrides = parse_overrides(manifest.get("overrides", ()))
        tried = with_overrides(load_settings(config), overrides, folder=Path(manifest.get("paths_from", "")))
        with remembering(folder.private("trial"), tried.operations.cache_mb):
            return input_changes(then, MonthInputs.of(pose_month(tried, then.month, folder)))
    except NmaError as error:
        return [f"They can no longer be read. {error}"]


def _checked(name: str) -> str:
    name = unicodedata.normalize("NFC", " ".join(name.split()))
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        raise InputError(
            f'A trial needs a name of up to {_LONGEST_NAME} printable characters, as "lots of 10".'
        )
    return name
