"""Writing to disk, with a message for the user when it fails."""

import errno
import os
import uuid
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


def write_synced(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_whole(path: Path, content: bytes) -> None:
    """A reader finds the old file or the new one, never a part."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        write_synced(partial, content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def private_folder(out: Path, name: str) -> Path:
    """A working folder that only its owner can enter. ``out`` may have a .cache or .prefect of its own."""
    path = out / ".nma" / name
    with writing_to(out):
        for folder in (path.parent, path):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.chmod(0o700)
    return path
