"""Digests of content and of code. They may differ between releases, so they never tell inputs apart."""

import dataclasses
import hashlib
import platform
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel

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
