"""A copy of Prefect's empty database, so that the tests' servers need not make their own."""

import shutil
import sqlite3
from contextlib import closing
from importlib.metadata import version

from filelock import FileLock

from nma.basics.disk import private_folder


class MigratedDatabase:
    def __init__(self, cache):
        self._copy, self._lock = cache / f"{version('prefect')}.db", FileLock(cache / "lock")

    def copy_to(self, out):
        """Without a copy yet, the server of ``out`` migrates as on a user's first run."""
        home = private_folder(out, "prefect")
        with self._lock:
            if self._copy.exists():
                shutil.copy(self._copy, home / "prefect.db")
                (home / "prefect.db.version").write_text(version("prefect"))

    def keep_from(self, out):
        """From a server that has started, and has had no run."""
        partial = self._copy.with_suffix(".partial")
        with self._lock:
            if not self._copy.exists():
                live = private_folder(out, "prefect") / "prefect.db"
                with closing(sqlite3.connect(live)) as source, closing(sqlite3.connect(partial)) as target:
                    source.backup(target)
                partial.rename(self._copy)
