"""The output folder of one account. A result appears in it whole or not at all, and is never destroyed."""

import hashlib
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self
from uuid import uuid4

from filelock import FileLock, Timeout

from nma.basics.disk import InUseError, move, private_folder, write_synced, writing_to
from nma.basics.months import Month, describe_months, parse_month
from nma.errors import InputError, StorageError
from nma.settings import AccountSettings
from nma.store.approvals import ApprovalEntry, approval_in_force, time_now
from nma.store.results import MANIFEST, MONTH_PATTERN, Results, is_trial, is_whole, read_manifest

Status = Literal["published", "replaced", "current", "outdated", "approved"]
_WAIT_SECONDS = 600
# Marks a staged result that is not to be published. A folder in use cannot be renamed, but takes a new file.
_DROPPED = "dropped"
# Names that every file system takes and tells apart. Windows reserves those of its devices.
_PLAIN_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][a-z0-9-]{0,39}")


@dataclass(frozen=True)
class OutputFolder:
    path: Path

    @classmethod
    def at(cls, path: str | PathLike[str]) -> Self:
        """The folder by its full path, from one that may be relative or start with ``~``."""
        return cls(Path(path).expanduser().absolute())

    @property
    def downloads(self) -> Path:
        return self.path / "downloads"

    def of(self, name: Month | str) -> Path:
        return self.path / str(name)

    def months(self) -> list[Month]:
        """The published months, in order."""
        return sorted(parse_month(path.name) for path in self.path.glob(MONTH_PATTERN) if self.has(path.name))

    def has(self, month: Month | str) -> bool:
        return (self.of(month) / MANIFEST).exists() and not is_trial(self.of(month))

    def choose(self, asked: Month | str | None) -> Month:
        """The month that was asked for, or else the latest. It must be published."""
        month, months = parse_month(asked) if isinstance(asked, str) else asked, self.months()
        if not months:
            raise InputError(f"No month is published in {self.path}. Run `nma run` first, or check --out.")
        if month is not None and month not in months:
            raise InputError(
                f"{month} is not published in {self.path}, which has {describe_months(months)}. "
                f"Choose one of those, or run `nma run --month {month}`."
            )
        return months[-1] if month is None else month

    def replaced(self, month: Month) -> list[Path]:
        """The month's earlier versions, oldest first."""
        kept = [path for path in (self.path / "replaced").glob(f"{month}.*") if path.suffix[1:].isdecimal()]
        return sorted((path for path in kept if not is_trial(path)), key=lambda path: int(path.suffix[1:]))

    def approved_report(self, month: Month) -> Path:
        """Where the stamped copy of an approved month's report goes."""
        return self.path / f"{month}-approved.html"

    def workbook(self, month: Month | str) -> Path:
        return self.path / f"{month}.xlsx"

    @property
    def history(self) -> Path:
        return self.path / "history.html"

    def trial(self, name: str) -> Path:
        """Where a named trial is kept. A name is text, so any but a plain one is spelled by its digest."""
        if not _PLAIN_NAME.fullmatch(name):
            letters = "-".join(re.findall("[a-z0-9]+", name.lower()))[:24]
            name = f"{letters}_{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:12]}"
        return self.path / "trials" / name

    @property
    def comparison(self) -> tuple[Path, Path]:
        """The page and the workbook of the latest `nma compare`."""
        return self.path / "comparison.html", self.path / "comparison.xlsx"

    def derived_files(self, since: str = "") -> list[Path]:
        """The history, and the workbooks from the month ``since`` on, as far as they have been written."""
        workbooks = sorted(path for path in self.path.glob(f"{MONTH_PATTERN}.xlsx") if path.stem >= since)
        return [path for path in (*workbooks, self.history) if path.exists()]

    def remove_derived(self, name: Month | str) -> None:
        """Call this before a result or its approval changes, so that even a kill leaves no outdated file."""
        if self.of(name).match(MONTH_PATTERN):
            remove_outdated([*self.derived_files(since=str(name)), *self.comparison], str(name))
        elif name == "total":
            remove_outdated([self.workbook(name)], "total")

    def private(self, name: str) -> Path:
        return private_folder(self.path, name)

    @contextmanager
    def held(
        self, account: AccountSettings | None, on_wait: Callable[[], None] = lambda: None
    ) -> Iterator[None]:
        """Wait for other runs, then hold the folder. The system drops the lock when its process dies."""
        lock = FileLock(self.path / ".lock", is_singleton=True)
        with writing_to(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            with suppress(Timeout):
                lock.acquire(timeout=0)
            try:
                if not lock.is_locked:
                    on_wait()
                    lock.acquire(timeout=_WAIT_SECONDS)
            except Timeout:
                raise StorageError(
                    f"Another run is using {self.path}. Try again when it has ended."
                ) from None
        try:
            with writing_to(self.path):
                self._recover()
            if account:
                self.check_owner(account)
            yield
        finally:
            lock.release()

    def publish(self, name: Month | str, files: Mapping[str, bytes]) -> Path | None:
        """Put a result in place, and return where the one that it replaces is kept."""
        self._prepare_to_replace(str(name))
        staging = self.path / ".staging" / f"{name}.partial"
        with writing_to(self.path):
            try:
                staging.mkdir(parents=True)
                for file_name, content in files.items():
                    write_synced(staging / file_name, content)
                if self.of(name).exists():
                    (self.path / "replaced").mkdir(exist_ok=True)
            except OSError:
                shutil.rmtree(staging, ignore_errors=True)
                raise
            return self._swap_in(move(staging, staging.with_suffix(".ready")))

    def _swap_in(self, ready: Path) -> Path | None:
        self._prepare_to_replace(ready.stem)  # Again, as `nma report` may have run since a kill.
        target, kept = self.of(ready.stem), None
        try:
            if target.exists():
                numbered = (self.path / "replaced" / f"{ready.stem}.{n}" for n in count(1))
                kept = move(target, next(path for path in numbered if not path.exists()))
            move(ready, target)
        except InUseError:
            # The run fails, so the old month stays, and no later run may publish the new one unasked.
            if kept:
                move(kept, target)
            if target.exists():
                (ready / _DROPPED).touch()
            raise
        return kept

    def _recover(self) -> None:
        """Finish or drop what a killed run left."""
        for ready in self.path.glob(".staging/*.ready"):
            try:
                if not (ready / _DROPPED).exists():
                    self._swap_in(ready)
            except InUseError:
                if not (ready / _DROPPED).exists():
                    raise
        # Each staged folder is renamed first, so that a half-deleted one is never taken as ready.
        for staged in list(self.path.glob(".staging/*")):
            with suppress(OSError):
                shutil.rmtree(staged.rename(staged.with_name(f"{uuid4().hex}.partial")))

    def _prepare_to_replace(self, name: str) -> None:
        if approval_in_force(self.path, name):
            raise InputError(
                f"{name} is approved, so nothing replaces it. To decide it anew, take the approval back: "
                f"`nma unapprove --month {name}`."
            )
        self.remove_derived(name)

    def latest_settings(self) -> Iterator[Mapping[str, Any]]:
        """The settings of the newest month and of the backtest, as far as they can be read."""
        for name in [*map(str, self.months()[-1:]), "backtest"]:
            with suppress(InputError):
                yield read_manifest(self.of(name))["settings"]

    def check_owner(self, account: AccountSettings) -> None:
        for owner in (settings["account"] for settings in self.latest_settings()):
            if (owner["name"], owner["side"]) != (account.name, account.side):
                raise InputError(
                    f"{self.path} holds the {owner['side']} account {owner['name']!r}, and these settings "
                    f"are for the {account.side} account {account.name!r}. Give each account its own --out."
                )


def remove_outdated(paths: Iterable[Path], source: str) -> None:
    """Remove the files that were derived from a ``source`` that is about to change."""
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise StorageError(
                f"Cannot remove {path}, which would go on showing {source} as it was: {error.strerror}. "
                "Close it if it is open, then try again. Nothing has changed."
            ) from None


@dataclass(frozen=True)
class Publication:
    """What became of a month or a backtest in ``folder``.

    It is ``outdated`` where its inputs have changed but it was not to be replaced. ``kept`` is where
    the result that it replaced is now. ``changes`` say why it was replaced or, if it was left, which of its
    inputs have changed since. ``other_code`` is whether a month that was left came from other code.
    """

    folder: Path
    status: Status
    kept: Path | None = None
    warnings: tuple[str, ...] = ()
    changes: tuple[str, ...] = ()
    other_code: bool = False
    approval: ApprovalEntry | None = None

    def describe(self) -> str:
        name, changes = self.folder.name, " ".join(self.changes)
        if self.status == "published":
            return f"Published {name}."
        if self.status == "replaced":
            causes = changes or "Its inputs, its files or the code had changed."
            return f"Replaced {name}. {causes} The old one is kept in {self.kept}."
        if self.status == "outdated":
            left = f"The inputs of {name} have changed since it was published, and it is left as it is."
            return f"{left} {changes} To replace it: `nma run --month {name}`."
        if self.approval:
            final = f"{name} is final, and is left as it is. {self.approval.describe()}."
            if changes:
                return f"{final} Since it was published: {changes} Later months trade any difference."
            return f"{final} {'Only the code' if self.other_code else 'Nothing'} has changed since."
        redo = f" Only the code has changed since. To decide it anew: `nma run --month {name}`."
        current = f"{name} is current: it was published from these inputs, and is left as it is."
        return current + redo if self.other_code else current


def is_published(path: Path, fingerprint: str, verified: bool = False) -> bool:
    """Whether the folder is whole, from inputs with this fingerprint, and verified if that is asked."""
    manifest = read_manifest(path) if is_whole(path) and not is_trial(path) else {}
    return manifest.get("fingerprint") == fingerprint and manifest.get("verified", False) >= verified


def publish_results(
    folder: OutputFolder, name: str, results: Results, report: str, **run: Any
) -> Publication:
    """The manifest gains the time, and what ``run`` says of this run and not of its figures."""
    manifest, warnings = {**results.manifest, "published_at": time_now(), **run}, warnings_in(results)
    if is_published(folder.of(name), manifest["fingerprint"], manifest.get("verified", False)):
        return Publication(folder.of(name), "current", None, warnings)
    kept = folder.publish(name, Results(results.tables, manifest).files(report))
    causes = tuple(results["versions"]["cause"].tail(1)) if "versions" in results.tables else ()
    return Publication(folder.of(name), "replaced" if kept else "published", kept, warnings, causes)


def warnings_in(results: Results) -> tuple[str, ...]:
    findings = results["validation"]
    return tuple(findings["message"][findings["severity"] == "warning"])
