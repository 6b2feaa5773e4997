"""Writing to disk, with a message for the user when it fails."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nma.errors import StorageError


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some space" if full else "Check --out and its permissions"
        raise StorageError(
            f"Cannot write to {folder}: {error.strerror}. {remedy}, then run again. "
            "Earlier results are intact."
        ) from None


def private_folder(out: Path, name: str) -> Path:
    """A working folder in ``out`` that only its owner can enter."""
    path = out / f".{name}"
    with writing_to(out):
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.chmod(0o700)
    return path
