"""Tables as Parquet, with each column's unit in its field metadata."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


@dataclass(frozen=True, eq=False)
class Table:
    """Every column of numbers has an entry in ``units``."""

    frame: pd.DataFrame
    units: Mapping[str, str]

    def __post_init__(self) -> None:
        if bare := [name for name in self.frame.select_dtypes("number") if name not in self.units]:
            raise ValueError(f"The columns {bare} have no unit.")

    def to_parquet(self) -> bytes:
        table = pa.Table.from_pandas(self.frame, preserve_index=False)
        fields = [
            f.with_metadata({"unit": self.units[f.name]}) if f.name in self.units else f for f in table.schema
        ]
        buffer = io.BytesIO()
        pq.write_table(table.cast(pa.schema(fields)), buffer)
        return buffer.getvalue()

    @classmethod
    def from_parquet(cls, content: bytes) -> "Table":
        table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
        units = {f.name: f.metadata[b"unit"].decode() for f in table.schema if b"unit" in (f.metadata or {})}
        return cls(table.to_pandas(use_threads=False), units)


def write_table(frame: pd.DataFrame, path: Path, units: Mapping[str, str]) -> None:
    path.write_bytes(Table(frame, units).to_parquet())
