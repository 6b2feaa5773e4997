"""A pandas object that stands in for a file, copied into plain values that compare, hash and pickle."""

import datetime as dt
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Self

import pandas as pd

from nma.errors import InputError

_Values = tuple[str | float, ...]


@dataclass(frozen=True)
class FrameCopy:
    """``name`` is what messages call it. A missing value is an empty text."""

    name: str
    headings: _Values
    index: _Values = field(repr=False)
    rows: tuple[_Values, ...] = field(repr=False)

    @classmethod
    def of(cls, frame: pd.DataFrame | pd.Series, series: str) -> Self:
        name = f"the {series.replace('_', ' ')} frame"
        if isinstance(frame, pd.Series):
            frame = frame.to_frame(series)
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{series} must be a pandas DataFrame or Series, not a {type(frame).__name__}.")
        if frame.columns.nlevels > 1:
            raise InputError(f"{name}: the columns have several levels. Keep one, with droplevel or xs.")
        columns = [_plain_column(column) for _, column in frame.items()]
        rows = tuple(zip(*columns, strict=True))
        return cls(name, tuple(map(as_cell, frame.columns)), tuple(map(as_cell, frame.index)), rows)


def _plain_column(column: pd.Series) -> list[str | float]:
    if str(column.dtype).lower() == "float32":
        # By way of text, 1.1 stays 1.1 and does not become 1.100000023.
        column = column.astype("string").astype("Float64")
    return [as_cell(value) for value in column]


def as_cell(value: object) -> str | float:
    """Convert a value of a frame or of a typed file. Dates and time stamps become ISO text."""
    if isinstance(value, str):
        return str(value).strip()
    if isinstance(value, float | Real | Decimal) and not isinstance(value, bool):
        return float(value) if value == value else ""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, dt.date):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value).strip()
