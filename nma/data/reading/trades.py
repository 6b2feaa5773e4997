"""Files of trades: the bank's positions, or what the desk executed."""

import hashlib

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nma.basics.findings import Finding
from nma.basics.fingerprint import fingerprint
from nma.basics.wording import comma_list, setting
from nma.data.panel import Origin
from nma.data.reading import headings
from nma.data.reading.dates import Dates, dates_in_doubt, is_date, read_dates
from nma.data.reading.files import read_bytes, read_sheet
from nma.data.reading.headings import TRADE_FIELDS, fold, gist, tenor_in
from nma.data.reading.layouts import frame_trades
from nma.data.reading.locate import table_under
from nma.data.reading.numbers import HIGHEST_RATE, LOWEST_RATE, in_percent, is_number, read_numbers
from nma.data.reading.sheet import HEAD_ROWS, Sheet, in_full, text_of
from nma.data.reading.table import SheetTable
from nma.data.reading.trade_kinds import check_kinds, signed, with_unwritten_columns
from nma.settings.data import FrameTradesSource, TradeField, TradesSource


def read_trades(source: TradesSource) -> tuple[pd.DataFrame, Origin, tuple[Finding, ...]]:
    """The trades in the file's order, how they were read, and the warnings.

    The columns are traded and matures (months), amount, and rate (percent).
    """
    if isinstance(source, FrameTradesSource):
        table, columns = frame_trades(source.frame)
        digest = fingerprint(source.frame)
    else:
        raw = read_bytes(source.file)
        table, columns = _find_trades(read_sheet(raw, str(source.file), source), source)
        table = with_unwritten_columns(table)
        digest = hashlib.sha256(raw).hexdigest()
    table = table.selected(source.select)

    traded, matures, dates = _months(table, columns, source)
    amount, rate, mark = columns["amount"], columns["rate"], source.decimal_mark
    rates = read_numbers(table.cells(rate), table.fault_in(rate), decimal_mark=mark, rates=True)
    amounts = read_numbers(
        table.cells(amount), table.fault_in(amount), decimal_mark=mark, likely_mark=rates.decimal_mark
    ).values
    table.refuse(amount, np.isnan(amounts), "is no amount. Fill it in, or delete the row.")
    table.refuse(rate, np.isnan(rates.values), "is no rate. Fill it in, or delete the row.")
    amounts = signed(table, amount, amounts, source)
    unread = [column for column in table.other_columns if column not in columns.values()]
    findings = check_kinds(table, unread, amounts, (traded, matures), source)
    findings += [dates_in_doubt(table.sheet.name, "book", doubt) for doubt in dates.doubts]
    percent, unit = in_percent(table, {rate: rates}, source.unit)
    outside = (percent[rate] < LOWEST_RATE) | (percent[rate] > HIGHEST_RATE)
    remedy = table.sheet.advice("Correct it, or set unit.", "Give the rates in percent.")
    table.refuse(rate, outside, f"is outside {LOWEST_RATE:g} % to {HIGHEST_RATE:g} %. {remedy}")
    table.refuse(columns["matures"], matures < traded, "is before the trade was made. Correct the dates.")

    trades = pd.DataFrame(
        {
            "traded": pd.PeriodIndex.from_ordinals(traded - source.trade_lag, freq="M"),
            "matures": pd.PeriodIndex.from_ordinals(matures - source.trade_lag, freq="M"),
            "amount": amounts,
            "rate": percent[rate],
        }
    )
    renamed = [f"{f} from {table.title_of(c)}" for f, c in columns.items() if fold(table.heading(c)) != f]
    how = [
        f"{len(trades)} trades, {sum(amounts.tolist()):,.2f} in all",
        table.sheet.form,
        *renamed,
        *(f"signs from {in_full(name)}" for name in source.sign),
        *dates.how,
        unit,
        f"dates moved back by trade_lag = {source.trade_lag}" if source.trade_lag else "",
    ]
    description = "; ".join(filter(None, how))
    origin = Origin("trades", str(source.file), digest, description, is_frame=table.sheet.is_frame)
    return trades, origin, tuple(findings)


def _find_trades(sheet: Sheet, source: TradesSource) -> tuple[SheetTable, dict[TradeField, int]]:
    found = [_fields_in(sheet, row, source) for row in range(min(len(sheet.rows), HEAD_ROWS))]
    # Where no heading is known, the header is the row with the most words.
    words = [sum(cell != "" and not is_number(cell) for cell in row[:500]) for row in sheet.rows[:HEAD_ROWS]]
    known = [sum(map(bool, fields.values())) for fields in found]
    header = known.index(max(known)) if any(known) else words.index(max(words))
    for field, columns in found[header].items():
        if len(columns) != 1:
            raise sheet.fault(_unclear_field(sheet, header, field, found[header], source), header)
    fields = {field: columns[0] for field, columns in found[header].items()}
    if len(set(fields.values())) < len(fields):
        raise sheet.fault("one column stands for two of traded, matures, amount and rate. Correct columns.")
    header_rows = [header]
    if header + 1 < len(sheet.rows) and not any(is_number(c) or is_date(c) for c in sheet.rows[header + 1]):
        header_rows.append(header + 1)  # Units
    return table_under(sheet, header, tuple(header_rows), header_rows[-1] + 1, [fields["traded"]]), fields


def _unclear_field(
    sheet: Sheet, header: int, field: TradeField, found: dict[TradeField, list[int]], source: TradesSource
) -> str:
    """The example names, for each field in doubt, the first free column whose first cell is of its type."""
    cells = sheet.rows[header]
    free = [c for c, cell in enumerate(cells) if cell != "" and [c] not in found.values()]
    example = dict(source.columns)
    for each, columns in found.items():
        fitting = (c for c in free if _suits(sheet, header + 1, c, each))
        if len(columns) != 1 and (column := next(iter(columns or fitting), None)) is not None:
            example[each] = text_of(cells[column])
            free = [other for other in free if other != column]
    columns = found[field]
    names = comma_list(
        in_full(cell) for c, cell in enumerate(cells) if cell != "" and (c in columns or not columns)
    )
    remedy = (
        f"Name each by its heading, as in {setting('columns', example)}." if field in example else "Add it."
    )
    return (
        f"{'several columns' if columns else 'no column'} could be {field!r} among {names}. "
        f"A file of trades needs traded, matures, amount and rate. {remedy}"
    )


def _suits(sheet: Sheet, row: int, column: int, field: TradeField) -> bool:
    cell = sheet.cell(row, column) if row < len(sheet.rows) else ""
    return (
        is_number(cell) if field in ("amount", "rate") else is_date(cell, bare=True) or bool(tenor_in(cell))
    )


def _fields_in(sheet: Sheet, row: int, source: TradesSource) -> dict[TradeField, list[int]]:
    cells = sheet.rows[row][:500]
    gists = [gist(cell) for cell in cells]
    fields = {}
    for field, groups in TRADE_FIELDS.items():
        if name := source.columns.get(field):
            fields[field] = [column for column, cell in enumerate(cells) if fold(cell) == fold(name)]
        else:
            matches = ([column for column, word in enumerate(gists) if word in group] for group in groups)
            fields[field] = next(filter(None, matches), [])
    return fields


def _months(
    table: SheetTable, columns: dict[TradeField, int], source: TradesSource
) -> tuple[NDArray[np.int64], NDArray[np.int64], Dates]:
    """Both columns are read as one, so a 31st in either settles the order. A tenor counts from the trade."""
    starts, ends = table.cells(columns["traded"]), table.cells(columns["matures"])
    unit = headings.tenor_unit_in(table.heading(columns["matures"]))
    tenors = {
        cell: 0
        if is_date(cell, bare=True)
        else tenor_in(f"{text_of(cell)}{unit}" if is_number(cell) else cell) or 0
        for cell in set(ends)
    }
    count = len(starts)
    dates = read_dates(
        starts + [start if tenors[end] else end for start, end in zip(starts, ends, strict=True)],
        table.sheet,
        source,
        lambda problem, index: table.fault_in(columns["traded" if index < count else "matures"])(
            problem, index % count
        ),
        history=False,
    )
    terms = np.array([tenors[end] for end in ends], dtype=np.int64)
    return dates.months[:count], dates.months[count:] + terms, dates
