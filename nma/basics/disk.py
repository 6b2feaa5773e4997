"""Writing to disk, with a message for the user when it fails, and where private state is kept."""

import errno
import hashlib
import os
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nma.errors import InputError, StorageError

# A virus scanner or the search index holds a new file for a moment.
_PAUSES_SECONDS = (0.1, 0.4, 1.5)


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
    """Write a file in one step: a reader finds the old file or the new one, never a part."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        write_synced(partial, content)
        move(partial, path)
    finally:
        partial.unlink(missing_ok=True)


class InUseError(StorageError):
    """Windows and its network shares refuse to move an open file, or a folder with one in it."""


def move(source: Path, target: Path) -> Path:
    """Rename a file over ``target``, or a folder to it."""
    for pause in (0.0, *_PAUSES_SECONDS):
        time.sleep(pause)
        try:
            return source.replace(target)
        except PermissionError:
            continue
    held = target if target.exists() else source
    raise InUseError(
        f"Cannot replace {held}: {'a file in it' if held.is_dir() else 'it'} is probably open in another "
        "program, such as Excel or a viewer. Close that, then run again. If nothing is open, check the "
        "permissions. Earlier results are intact."
    )


def private_folder(out: Path, name: str) -> Path:
    """A working folder for the runs on ``out``, which only this user can enter."""
    path = _state_folder(out) / name
    with writing_to(path.parent):
        for folder in (path.parent, path):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.chmod(0o700)
    return path


def _state_folder(out: Path) -> Path:
    """``out/.nma`` where that can be made private, and else a folder among the user's own files.

    The state holds pickles and a password, so nobody else may enter it. It also holds SQLite, which needs
    a local disk: NMA_STATE_DIR moves it off a network share.
    """
    if chosen := os.environ.get("NMA_STATE_DIR"):
        root = Path(chosen).expanduser()
        if not root.is_absolute():
            raise InputError(f"The environment variable NMA_STATE_DIR is {chosen!r}. Give it a full path.")
    elif sys.platform == "win32":
        # chmod sets no access rights there, and a user's local application data is private as it is.
        root = Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local") / "nma-planner"
    elif _made_private(out / ".nma"):
        return out / ".nma"
    else:
        root = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "nma-planner"
    place = out.resolve()
    return root / f"{place.name}-{hashlib.sha256(os.fsencode(os.path.normcase(place))).hexdigest()[:12]}"


def _made_private(folder: Path) -> bool:
    """Try to make the folder private. A Windows share or a FAT disk cannot, nor can another user's folder."""
    with writing_to(folder.parent):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        folder.chmod(0o700)
    except OSError:
        return False
    status = folder.stat()
    return status.st_uid == os.geteuid() and not status.st_mode & 0o077
