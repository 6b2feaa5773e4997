"""Published tables: a frame with a unit for each column, stored as Parquet.

In a unit, ``{amount}`` stands for the account's own unit.
"""

import io
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from nma.basics.findings import Finding
from nma.basics.months import Month
from nma.settings import Settings

AMOUNT, PERCENT, BP = "{amount}", "percent a year", "basis points a year on the volume"
VALUE = "{amount}, present value over the horizon"
GAIN = f"{AMOUNT}, positive is a gain for the bank"
YEARLY = f"{AMOUNT}, a year's worth at today's margin"
AHEAD = "months from today"
BY_SERIES = "percent a year for margin and client_rate, and {amount} for income and volume"

Columns = tuple[pd.DataFrame, Mapping[str, str]]


def one_row(**cells: tuple[object, str | None]) -> Columns:
    """Make a table of one row from each column's value and unit."""
    frame = pd.DataFrame([{name: value for name, (value, _) in cells.items()}])
    return frame, {name: unit for name, (_, unit) in cells.items() if unit}


@dataclass(frozen=True, eq=False)
class Table:
    """A frame with its ``units``. Every column of numbers has one."""

    frame: pd.DataFrame
    units: Mapping[str, str]

    def __post_init__(self) -> None:
        if bare := [name for name in self.frame.select_dtypes("number") if name not in self.units]:
            raise ValueError(f"The columns {bare} have no unit.")

    def to_parquet(self) -> bytes:
        table, units = pa.Table.from_pandas(self.frame, preserve_index=False), self.units
        fields = [f.with_metadata({"unit": units[f.name]}) if f.name in units else f for f in table.schema]
        buffer = io.BytesIO()
        pq.write_table(table.cast(pa.schema(fields)), buffer)
        return buffer.getvalue()

    @classmethod
    def from_parquet(cls, content: bytes) -> "Table":
        table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
        units = {f.name: f.metadata[b"unit"].decode() for f in table.schema if b"unit" in (f.metadata or {})}
        return cls(table.to_pandas(use_threads=False), units)


def stamped(month: Month, frame: pd.DataFrame, settings: Settings, /, **units: str) -> Table:
    """A table with its ``month`` column, and the account's unit in place of ``{amount}``."""
    amount = settings.account.unit or "unit of the volume"
    frame = frame if "month" in frame else frame.assign(month=str(month))[["month", *frame]]
    return Table(frame, {name: unit.replace(AMOUNT, amount) for name, unit in units.items()})


def findings_frame(findings: Iterable[Finding]) -> pd.DataFrame:
    columns = [field.name for field in fields(Finding)]
    return pd.DataFrame(map(asdict, findings), columns=columns, dtype=str)
