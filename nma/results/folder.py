"""The output folder of one account. A result appears in it whole or not at all, and is never destroyed."""

import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from nma.errors import InputError, StorageError
from nma.months import Month, parse_month
from nma.results.results import read_manifest
from nma.settings import AccountSettings
from nma.storage import private_folder, write_synced, writing_to

_WAIT_SECONDS = 600


@dataclass(frozen=True)
class OutputFolder:
    path: Path

    @property
    def downloads(self) -> Path:
        return self.path / "downloads"

    def of(self, name: Month | str) -> Path:
        return self.path / str(name)

    def months(self) -> list[Month]:
        """The published months, in order."""
        folders = self.path.glob("[12][0-9][0-9][0-9]-[01][0-9]/manifest.json")
        return sorted(parse_month(path.parent.name) for path in folders)

    def private(self, name: str) -> Path:
        return private_folder(self.path, name)

    @contextmanager
    def held(self, account: AccountSettings, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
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
            self._check_owner(account)
            yield
        finally:
            lock.release()

    def publish(self, name: Month | str, files: Mapping[str, bytes]) -> Path | None:
        """Put a result in place, and return where the one that it replaces is kept."""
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
            return self._swap_in(staging.rename(staging.with_suffix(".ready")))

    def _swap_in(self, ready: Path) -> Path | None:
        target, kept = self.of(ready.stem), None
        if target.exists():
            kept = next(
                p for n in count(1) if not (p := self.path / "replaced" / f"{ready.stem}.{n}").exists()
            )
            target.rename(kept)
        ready.rename(target)
        return kept

    def _recover(self) -> None:
        """Finish or drop what a killed run left."""
        for ready in self.path.glob(".staging/*.ready"):
            self._swap_in(ready)
        for partial in self.path.glob(".staging/*.partial"):
            shutil.rmtree(partial)

    def _check_owner(self, account: AccountSettings) -> None:
        for name in [*map(str, self.months()[-1:]), "backtest"]:
            try:
                owner = read_manifest(self.of(name))["settings"]["account"]
            except InputError:
                continue
            if (owner["name"], owner["side"]) != (account.name, account.side):
                raise InputError(
                    f"{self.path} holds the {owner['side']} account {owner['name']!r}, and these settings "
                    f"are for the {account.side} account {account.name!r}. Give each account its own --out."
                )
