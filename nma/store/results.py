"""A published month or backtest: its tables and its manifest, in memory and as files."""

import difflib
import hashlib
import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from nma.errors import InputError
from nma.store.tables import Table

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
MONTH_PATTERN = "[12][0-9][0-9][0-9]-[01][0-9]"
# Only some months have these, so it is no mistake to ask for one that is not there.
_OPTIONAL_TABLES = (
    *("refinement", "information", "execution", "execution_summary", "versions", "matured"),
    *("income_split", "bridge", "advice_change", "net_position", "net_basis_point"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Results(Mapping[str, pd.DataFrame]):
    """A mapping from each table's name to its frame. ``tables`` also has the units of their columns."""

    tables: Mapping[str, Table]
    manifest: Mapping[str, Any]

    # Frames have no truth value, so results are equal only to themselves. They are true even without tables.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name].frame

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def __len__(self) -> int:
        return len(self.tables)

    def as_trial(self, **manifest: object) -> Self:
        """Return a copy that is marked as a trial, with more entries in its manifest."""
        return replace(self, manifest={**self.manifest, **manifest, "trial": True})

    def __repr__(self) -> str:
        manifest = self.manifest
        period = manifest.get("month") or f"{manifest.get('first')} to {manifest.get('last')}"
        return f"<Results of {manifest.get('account')!r}, {period}: {', '.join(self.tables)}>"

    def files(self, report: str) -> dict[str, bytes]:
        """The folder's content. The manifest gets the digest of every other file."""
        files = {f"{name}.parquet": table.to_parquet() for name, table in self.tables.items()}
        files["report.html"] = report.encode()
        digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        manifest = {"format_version": FORMAT_VERSION, **self.manifest, "files": digests}
        return files | {MANIFEST: json.dumps(manifest, indent=1, allow_nan=False).encode()}


def read_results(folder: str | Path, tables: Collection[str] | None = None) -> Results:
    """Read all or some tables. A missing or altered file is an ``InputError``, and so is an unknown table."""
    folder = Path(folder)
    manifest = read_manifest(folder)
    names = [name.removesuffix(".parquet") for name in manifest["files"] if name.endswith(".parquet")]
    asked = names if tables is None else [tables] if isinstance(tables, str) else list(tables)
    for name in asked:
        if name not in (*names, *_OPTIONAL_TABLES):
            near = difflib.get_close_matches(name, names, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"Its tables are {', '.join(names)}."
            raise InputError(f"{folder} has no table {name!r}. {hint}")
    contents = {name: _checked(folder, f"{name}.parquet", manifest) for name in names if name in asked}
    return Results({name: Table.from_parquet(content) for name, content in contents.items()}, manifest)


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        version, _ = int(manifest["format_version"]), manifest["files"]
    except (OSError, ValueError, KeyError, TypeError):
        raise _damaged(folder / MANIFEST) from None
    if version > FORMAT_VERSION:
        raise InputError(f"{folder} has format version {version}, from a later release. Upgrade nma-planner.")
    return dict(manifest)


def require_whole(folder: Path) -> None:
    manifest = read_manifest(folder)
    for name in manifest["files"]:
        _checked(folder, name, manifest)


def is_whole(folder: Path) -> bool:
    """Whether every file is as it was published."""
    try:
        require_whole(folder)
    except InputError:
        return False
    return True


def is_trial(folder: Path) -> bool:
    """A trial never counts as published, wherever it was saved."""
    try:
        return bool(read_manifest(folder).get("trial"))
    except InputError:
        return False


def _checked(folder: Path, name: str, manifest: Mapping[str, Any]) -> bytes:
    with suppress(OSError):
        content = (folder / name).read_bytes()
        if hashlib.sha256(content).hexdigest() == manifest["files"][name]:
            return content
    raise _damaged(folder / name)


def _damaged(path: Path) -> InputError:
    """Return the error for a missing or altered file, with the remedy for its kind of folder."""
    folder = path.parent
    fault = f"{path} is missing, or is not the file that was published."
    if folder.match(MONTH_PATTERN):
        return InputError(f"{fault} Restore it, or publish it again: `nma run --month {folder.name}`.")
    if folder.name == "backtest":
        return InputError(f"{fault} Restore it, or run `nma backtest` again.")
    if path.name != MANIFEST or path.exists():
        return InputError(f"{fault} Restore it.")
    example = max(folder.glob(MONTH_PATTERN), default=Path("out", "2025-06"))
    remedy = f"Name the folder of a month or a backtest, such as {example}."
    return InputError(f"{folder} holds no results. {remedy}")
