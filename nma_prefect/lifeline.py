"""How our processes end: on a signal, or with the one that started them, even if that is killed.

The parent holds a file lock, which every system frees when its holder dies. A pipe would tell the same, but
on Windows importing NumPy hangs while a thread reads piped standard input (numpy#24290).
"""

import os
import secrets
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

# Names the lifeline of `nma serve` to the runs that it starts.
SERVED_BY = "NMA_SERVE_LIFELINE"


def stop_signals() -> list[int]:
    """Return the signals that ask for a normal end. Windows stops a service by Ctrl-C or Ctrl-Break."""
    return [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]


@contextmanager
def lifeline(folder: Path, kind: str) -> Iterator[Path]:
    """Yield a new file ``*.kind`` that stays locked until the block or this process ends."""
    path = folder / f"{secrets.token_hex(8)}.{kind}"
    try:
        with FileLock(path):
            yield path
    finally:
        with suppress(OSError):
            path.unlink()


def wait_until_cut(path: Path) -> None:
    """Block until the holder of this lifeline has let go of it or has died."""
    with suppress(OSError), FileLock(path):
        pass
    with suppress(OSError):
        path.unlink()


def end_with_serve() -> None:
    """End this run if the ``nma serve`` that started it is killed, so that it frees the output folder."""

    def watch(path: Path) -> None:
        wait_until_cut(path)
        os._exit(1)

    if path := os.environ.pop(SERVED_BY, None):
        threading.Thread(target=watch, args=(Path(path),), daemon=True).start()
