"""Open a file as a ``Sheet``. Its content decides the format (text, Parquet or xlsx), not its name."""

import codecs
import csv
import io
import json
import re
import stat
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from nma.data.reading.dates import is_date
from nma.data.reading.sheet import HEAD_ROWS, MAX_ROWS, Sheet, SheetCell, check_shape, check_size
from nma.data.reading.workbook import read_workbook
from nma.errors import InputError
from nma.settings.data import Dialect
from nma.settings.frames import as_cell

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a gzip archive",
}

# In order of preference: a comma may also be a decimal mark, or part of a title.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
# The byte-order marks. That of UTF-32 comes first, as it may begin like that of UTF-16.
_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_LE, codecs.BOM_BE)}
_WINDOWS_LETTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_INVISIBLE = re.compile("[\x00\x1a\u200b\u200e\u200f\ufeff]")


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: not a file. Give the path of a CSV, xlsx or Parquet file.")
        check_size(str(path), status.st_size / 1e6, "MB")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: {reason}. Check the path, which is relative to nma.toml.") from None


def read_sheet(raw: bytes, name: str, dialect: Dialect) -> Sheet:
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, name, dialect.sheet)
    for magic, kind in _FOREIGN.items():
        if raw.startswith(magic):
            raise InputError(f"{name}: this is {kind}. Save the table as CSV or as an unprotected xlsx.")
    if dialect.sheet:
        raise InputError(f"{name}: this is not a workbook, so it has no sheets. Remove sheet.")
    if raw.startswith(b"PAR1"):
        return _read_parquet(raw, name)
    return _read_delimited(raw, name, dialect.encoding)


def _read_parquet(raw: bytes, name: str) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(io.BytesIO(raw))
        check_shape(name, about.num_rows, about.num_columns)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_size(name, size / 1e6, "MB once unpacked")
        flat = [f.name for f in about.schema.to_arrow_schema() if not pa.types.is_nested(f.type)]
        # As a dictionary, a long text that repeats in every row is held once.
        table = pq.ParquetFile(io.BytesIO(raw), read_dictionary=flat).read(flat, use_threads=False)
        table.validate(full=True)
        columns = map(_column_cells, table.schema, table.columns)
        metadata = enumerate(field.metadata or {} for field in table.schema)
        units = {column: keys[b"unit"].decode() for column, keys in metadata if b"unit" in keys}
        rows = [table.column_names, *zip(*columns, strict=True)]
    except (pa.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
        raise InputError(f"{name}: a damaged Parquet file ({error}). Export it again.") from None
    return Sheet(name, "Parquet", rows, range(len(rows)), declared_units=units)


def _cells(array: Any) -> list[SheetCell]:
    if hasattr(array, "dictionary"):
        values = _cells(array.dictionary)
        return ["" if index is None else values[index] for index in array.indices.to_pylist()]
    if array.type == "float32":
        # By way of text, 1.1 stays 1.1 and does not become 1.100000023.
        array = array.cast("string").cast("float64")
    return [as_cell(value) for value in array.to_pylist()]


def _column_cells(field: Any, column: Any) -> list[SheetCell]:
    """Periods of pandas become text. They are stored as counts from 1970, which look like numbers."""
    cells = [cell for chunk in column.chunks for cell in _cells(getattr(chunk, "storage", chunk))]
    if hasattr(field.type, "extension_name"):
        frequency = getattr(field.type, "freq", None)
    elif b"ARROW:extension:name" in (field.metadata or {}):
        frequency = json.loads(field.metadata.get(b"ARROW:extension:metadata") or "{}").get("freq")
    else:
        return cells
    if frequency not in ("M", "D"):
        return [""] * len(cells)
    return ["" if count == "" else str(pd.Period(ordinal=int(count), freq=frequency)) for count in cells]


def _read_delimited(raw: bytes, name: str, encoding: str | None) -> Sheet:
    text, encoding = _decode(raw, name, encoding)
    text = _INVISIBLE.sub("", text)
    opening = text.lstrip()[:20].lower()
    if not opening:
        raise InputError(f"{name}: the file is empty. Export it again.")
    if opening.startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise InputError(f"{name}: this is HTML or XML, not a table. Save it as CSV or xlsx.")
    if re.match(r'\s*(\{\s*"|\[\s*[\[{])', text):
        raise InputError(f"{name}: this is JSON, not a table. Save it as CSV or xlsx.")
    separator = _separator(text)
    if separator not in text:
        spaced = re.search(r"\d +\S", text[:200_000])
        found = "only one column, as spaces do not set columns apart" if spaced else "only one column"
        raise InputError(f"{name}: found {found}. Separate columns by commas, semicolons or tabs.")
    check_size(name, max(text.count("\n"), text.count("\r")), "rows")
    check_size(name, text.count(separator) - MAX_ROWS, "cells")

    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows, lines, line = [], [], 1
    unclosed = "a quotation mark is opened and swallows the lines after it. Close or remove it."
    try:
        for cells in reader:
            if reader.line_num > line and _holds_rows(cells, separator):
                raise InputError(f"{name}, line {line}: {unclosed}")
            rows.append(tuple(map(str.strip, cells)))
            lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, line {line}: a cell is far too long, or {unclosed}") from None
    check_shape(name, len(rows), max(map(len, rows)))
    form = f"{encoding.upper()} text with {_SEPARATORS[separator]}"
    return Sheet(name, form, rows, lines, separator, row_word="line")


def _decode(raw: bytes, name: str, encoding: str | None) -> tuple[str, str]:
    encoding = next((marked for marked, marks in _MARKS.items() if raw.startswith(marks)), encoding)
    if raw.startswith(codecs.BOM_UTF8):
        encoding = None
    elif encoding is None and raw[:400].count(0) > len(raw[:400]) // 3:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8"), encoding or "utf-8"
    except UnicodeError:
        if encoding:
            remedy = "Save it as UTF-8, or correct encoding."
            raise InputError(f"{name}: this is not {encoding} text. {remedy}") from None
    # Code pages agree on digits and signs, so the wrong one can spoil a label but never a number.
    return raw.decode("utf-8", "surrogateescape").translate(_WINDOWS_LETTERS), "cp1252"


def _separator(text: str) -> str:
    """Choose the separator that gives most rows a cell with a date."""
    head = text[:200_000]
    dated, split = {}, {}
    for separator in _SEPARATORS:
        reader = csv.reader(io.StringIO(head, newline=""), delimiter=separator, skipinitialspace=True)
        try:
            rows = [row for row in islice(reader, HEAD_ROWS) if len(row) > 1]
        except csv.Error:
            rows = []
        dated[separator] = sum(any(is_date(cell.strip(), bare=True) for cell in row[:50]) for row in rows)
        split[separator] = len(rows)
    counts = dated if any(dated.values()) else split
    return next(separator for separator, count in counts.items() if count >= 0.8 * max(counts.values()))


def _holds_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines contains rows of the table, as after an unclosed quotation mark."""
    later_lines = (line for cell in cells for line in cell.splitlines()[1:] if separator in line)
    return any(is_date(part.strip(' "')) for line in later_lines for part in line.split(separator))
