"""Digests of content and of code, and the cache of results that is keyed on them.

Digests may differ between releases, so they never tell a published month's inputs apart.
"""

import dataclasses
import hashlib
import os
import pickle
import platform
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
from importlib import metadata
from pathlib import Path
from typing import ParamSpec, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel

P = ParamSpec("P")
R = TypeVar("R")
_cache_folder: ContextVar[Path | None] = ContextVar("cache", default=None)
_CHECKSUM_BYTES = 32
_SOURCE_SUFFIXES = (".py", ".html", ".md", ".css")
_PACKAGES = (
    "nma-planner",
    "highspy",
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "pyomo",
    "great-expectations",
    "prefect",
    "matplotlib",
    "python-calamine",
)


def fingerprint(*values: object) -> str:
    """Return a digest that is equal for equal content. A path stands for its name and its file's bytes."""
    digest = hashlib.sha256()
    for part in _parts(values):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()


@cache
def source_fingerprint(package: Path = Path(__file__).parents[1]) -> str:
    """Return the digest of a package's code and templates, by default the library's."""
    sources = []
    for path in sorted(package.rglob("*.*")):
        name = path.relative_to(package)
        hidden = any(part.startswith(".") for part in name.parts)
        if path.suffix in _SOURCE_SUFFIXES and not hidden and path.is_file():
            sources.append((name.as_posix(), path.read_bytes()))
    return fingerprint(sources)


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that a result can depend on."""
    installed = {name: next(iter(metadata.distributions(name=name)), None) for name in _PACKAGES}
    return {"python": platform.python_version()} | {name: d.version for name, d in installed.items() if d}


def call_key(*inputs: object) -> str:
    """Return a digest of a step's inputs, the library's source and the versions. A pool does not count."""
    content = [each for each in inputs if not isinstance(each, Executor)]
    return fingerprint(content, source_fingerprint(), versions())


@contextmanager
def remembering(folder: Path, limit_mb: float) -> Iterator[None]:
    """Let ``remembered`` steps keep their results in ``folder``. They are pickles, so it must be private."""
    token = _cache_folder.set(folder)
    try:
        yield
    finally:
        _cache_folder.reset(token)
        trim(folder, limit_mb)


def remembered(step: Callable[P, R]) -> Callable[P, R]:
    """Within ``remembering``, run a step that writes nothing only once for the same inputs and code."""

    @wraps(step)
    def recall(*args: P.args, **kwargs: P.kwargs) -> R:
        if (folder := _cache_folder.get()) is None:
            return step(*args, **kwargs)
        entry = folder / call_key(step.__module__, step.__name__, *args, *kwargs, *kwargs.values())
        with suppress(OSError, ValueError):
            return pickle.loads(read_entry(entry))
        result = step(*args, **kwargs)
        with suppress(OSError):
            write_entry(entry, pickle.dumps(result))
        return result

    return recall


def read_entry(entry: Path) -> bytes:
    """Return a cache entry's content, and mark it as used. Raise ValueError if its checksum fails."""
    stored = entry.read_bytes()
    content = stored[_CHECKSUM_BYTES:]
    if stored[:_CHECKSUM_BYTES] != _checksum(entry, content):
        raise ValueError(f"The cache entry {entry} is damaged")
    os.utime(entry)
    return content


def write_entry(entry: Path, content: bytes) -> None:
    """Write a cache entry after its checksum. If the disk is full, leave no part of it."""
    try:
        entry.write_bytes(_checksum(entry, content) + content)
    except OSError:
        entry.unlink(missing_ok=True)
        raise


def trim(folder: Path, limit_mb: float) -> None:
    """Delete the entries that were used longest ago, until the rest fit in ``limit_mb``."""
    with suppress(OSError):
        entries = [(path.stat(), path) for path in folder.iterdir() if path.is_file()]
        room = limit_mb * 1e6
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
            room -= status.st_size
            if room < 0:
                path.unlink()


def _checksum(entry: Path, content: bytes) -> bytes:
    return hashlib.sha256(entry.name.encode() + content).digest()


def _parts(value: object) -> Iterator[bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    yield type(value).__name__.encode()
    if isinstance(value, bytes):
        yield value
    elif value is None or isinstance(value, str | int | float | pd.Period | pd.Timestamp):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        # Adding zero and one NaN for all make equal numbers equal bytes.
        numbers = np.where(np.isnan(value), np.nan, value + 0.0)
        yield from (repr(value.shape).encode(), np.ascontiguousarray(numbers, float).tobytes())
    elif isinstance(value, np.ndarray):
        yield repr(value.tolist()).encode()
    elif isinstance(value, pd.PeriodIndex):
        yield from _parts(value.asi8)
    elif isinstance(value, pd.Index):
        yield from _parts(value.to_numpy())
    elif isinstance(value, pd.Series):
        yield from _parts((value.index, value.to_numpy()))
    elif isinstance(value, pd.DataFrame):
        yield from _parts((value.index, [(name, column.to_numpy()) for name, column in value.items()]))
    elif isinstance(value, Path):
        yield from _parts((str(value), _file_digest(value)))
    elif isinstance(value, BaseModel):
        yield from _parts(list(value))
    elif dataclasses.is_dataclass(value):
        yield from _parts([getattr(value, field.name) for field in dataclasses.fields(value)])
    elif isinstance(value, Mapping):
        yield from _parts(list(value.items()))
    elif isinstance(value, list | tuple):
        yield str(len(value)).encode()
        for item in value:
            yield from _parts(item)
    else:
        raise TypeError(f"A {type(value).__name__} has no fingerprint, so a key made from it could go stale.")


def _file_digest(path: Path) -> str | None:
    """Return the file's SHA-256, or None if it cannot be read. The reader then reports why."""
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
