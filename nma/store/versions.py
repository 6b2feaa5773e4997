"""The versions of a month's advice: the one that is published, those that it replaced, and why."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import pandas as pd

from nma.basics.months import Month
from nma.store.approvals import manifest_digest
from nma.store.folder import OutputFolder
from nma.store.inputs import CODE_CHANGED, INPUT_TABLES, MonthInputs, input_changes
from nma.store.results import Results, is_whole, read_results

REVIEW_TABLES = ("execution", "execution_summary")
FILES_ALTERED = "A published file was missing or had been altered."
# Advice that differs by less than this share of the volume is the same.
_SAME_SHARE = 1e-7


@dataclass(frozen=True, eq=False)
class Version:
    """``causes`` say why it replaced the version before it. ``trades`` are its amounts by maturity.

    ``results`` has its manifest, its decision, its basis and its reviews of executed trades. A version whose
    files were altered has neither results nor trades.
    """

    number: int
    folder: Path
    causes: tuple[str, ...]
    trades: Mapping[str, float]
    results: Results | None

    @property
    def published_at(self) -> str:
        return str(self.results.manifest.get("published_at", "")) if self.results else ""


def versions_of(folder: OutputFolder, month: Month) -> list[Version]:
    """Return a month's versions, from the advice first given to the one that is published."""
    versions: list[Version] = []
    for number, path in enumerate([*folder.replaced(month), *[folder.of(month)] * folder.has(month)], 1):
        if not is_whole(path):
            versions.append(Version(number, path, (), {}, None))
            continue
        results = read_results(path, ["decision", *REVIEW_TABLES, *INPUT_TABLES])
        verified = results.manifest.get("verified", False)
        causes = why_replaced(versions[-1], MonthInputs.published(results), verified) if versions else ()
        trades = dict(zip(results["decision"]["maturity"], results["decision"]["amount"], strict=True))
        versions.append(Version(number, path, causes, trades, results))
    return versions


def versions_frame(versions: Sequence[Version]) -> pd.DataFrame:
    """A row for each version and maturity. A version that cannot be read has one, without an amount."""
    rows = [
        (version.number, version.published_at, " ".join(version.causes), maturity, amount)
        for version in versions
        for maturity, amount in (version.trades or {"": float("nan")}).items()
    ]
    return pd.DataFrame(rows, columns=["version", "published_at", "cause", "maturity", "amount"])


def advice_differs(versions: Sequence[Version], volume: float) -> bool:
    """Whether an earlier version that can be read advised other trades than the last."""
    last = versions[-1].trades
    return any(
        abs(version.trades.get(maturity, 0) - last.get(maturity, 0)) > _SAME_SHARE * volume
        for version in versions
        if version.trades
        for maturity in {*version.trades, *last}
    )


def why_replaced(before: Version, basis: MonthInputs, verified: bool) -> tuple[str, ...]:
    if before.results is None:
        return (FILES_ALTERED,)
    old = MonthInputs.published(before.results)
    causes = list(input_changes(old, basis))
    if old.code != basis.code:
        causes.append(CODE_CHANGED)
    if verified and not before.results.manifest.get("verified"):
        causes.append("It was run again to be verified.")
    return tuple(causes) or ("It was decided anew on the same figures.",)


def advice_given(folder: OutputFolder, month: Month) -> tuple[int, Results] | None:
    """Return the version that the desk was given: the last one from before its trades were on file."""
    whole = [(version.number, version.results) for version in versions_of(folder, month) if version.results]
    before = [(number, results) for number, results in whole if not results.manifest["book"]["executed"]]
    return before[-1] if before else next(iter(whole), None)


def previous_results(folder: OutputFolder, month: Month) -> Results | None:
    """The latest month before this one, if it is whole: a report can do without it.

    Its figures are as last corrected, but its ``decision`` is the advice that the desk was given.
    """
    earlier = max((other for other in folder.months() if other < month), default=None)
    if earlier is None or not is_whole(folder.of(earlier)):
        return None
    results = _read_once(folder.of(earlier), manifest_digest(folder.of(earlier)))
    if folder.replaced(earlier) and (given := advice_given(folder, earlier)):
        return replace(results, tables={**results.tables, "decision": given[1].tables["decision"]})
    return results


@lru_cache(maxsize=1)
def _read_once(path: Path, digest: str) -> Results:
    """A run's bridge, its report and its last words all need the month before. ``digest`` is its version."""
    return read_results(path)
