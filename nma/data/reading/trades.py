"""Read a file of trades: the bank's positions, or what the desk executed."""

import hashlib
import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nma.basics.findings import Finding
from nma.basics.fingerprint import fingerprint
from nma.basics.wording import comma_list, setting
from nma.data.panel import Origin
from nma.data.reading.dates import Dates, dates_in_doubt, is_date, read_dates
from nma.data.reading.files import read_bytes, read_sheet
from nma.data.reading.headings import fold
from nma.data.reading.layouts import frame_trades
from nma.data.reading.numbers import HIGHEST_RATE, LOWEST_RATE, in_percent, is_missing, read_numbers
from nma.data.reading.sheet import in_full, shown, text_of
from nma.data.reading.table import SheetTable
from nma.data.reading.trade_columns import REAL_DATES, SPOT_LAG_MONTHS, RoleFinder, find_trades, terms_in
from nma.data.reading.trade_kinds import KindsCheck, signed, with_unwritten_columns
from nma.settings import AccountSettings
from nma.settings.data import FrameTradesSource, TradeField, TradesSource

_FILL_IN = "Fill it in, or delete the row."
_NO_END = "If it stands for no end, write the date until which the rate is fixed."
_PLACEHOLDER_MONTHS = 51 * 12
_USUAL_TERM_MONTHS, _LONG_TERM_MONTHS = 7 * 12, 31 * 12

_Months = NDArray[np.int64]


def read_trade_file(
    source: TradesSource, account: AccountSettings | None
) -> tuple[pd.DataFrame, Origin, list[Finding]]:
    """Return the trades, how they were read, and the warnings. ``read_trades`` describes the frame."""
    if isinstance(source, FrameTradesSource):
        table, digest = frame_trades(source.frame), fingerprint(source.frame)
    else:
        raw = read_bytes(source.file)
        table = with_unwritten_columns(find_trades(read_sheet(raw, str(source.file), source), source))
        digest = hashlib.sha256(raw).hexdigest()
    table = table.selected(source.select)
    roles = RoleFinder(table, source).find()
    columns = roles.columns

    months, real_dates, dates = _dates(roles)
    amounts, rates, unit = _amounts_and_rates(table, columns, source)
    # Deal numbers stay among the unread columns, as they may repeat or tell a direction. Ours do neither.
    read = {column for role, column in columns.items() if role != "deal" or roles.real_dates}
    unread = sorted(set(range(table.width)) - {*read, *roles.real_dates.values(), *roles.doubts})
    plain = "The bank's trades may be read from the wrong column, so the book may be wrong."
    findings = [
        *(
            Finding("columns of trades", "book", "warning", f"{table.sheet.name}: {doubt}", plain)
            for doubt in filter(None, roles.doubts.values())
        ),
        *KindsCheck(table, amounts, source, account).findings(unread, months["traded"], months["matures"]),
        *(dates_in_doubt(table.sheet.name, "book", doubt) for doubt in dates.doubts),
        *_far_maturities(table, columns["matures"], months["matures"] - months["starts"], source),
    ]

    periods = {
        role: pd.PeriodIndex.from_ordinals(m - source.trade_lag, freq="M") for role, m in months.items()
    }
    deals = table.cells(columns["deal"]) if "deal" in columns else [""] * len(amounts)
    texts = {"deal": ["" if is_missing(deal) else text_of(deal) for deal in deals], **real_dates}
    trades = pd.DataFrame(
        {"traded": periods["traded"], "matures": periods["matures"], "amount": amounts, "rate": rates}
        | {"starts": periods["starts"]}
        | {name: pd.Series(cells, dtype=str) for name, cells in texts.items()}
    )
    forward = np.count_nonzero(months["starts"] > months["traded"])
    how = [
        f"{len(trades)} trades, {sum(amounts.tolist()):,.2f} in all",
        table.sheet.form,
        *(f"{role} from {table.title_of(column)}" for role, column in columns.items()),
        "" if "traded" in columns else "no trade date, so each trade counts from its start",
        f"{forward} with a forward start" if forward else "",
        *(f"signs from {in_full(name)}" for name in source.sign),
        f"amounts times {source.scale:g}" if source.scale != 1 else "",
        *dates.how,
        unit,
        f"dates moved back by trade_lag = {source.trade_lag}" if source.trade_lag else "",
    ]
    origin = Origin("trades", str(source.file), digest, "; ".join(filter(None, how)))
    return trades, replace(origin, is_frame=table.sheet.is_frame), findings


def _amounts_and_rates(
    table: SheetTable, columns: dict[TradeField, int], source: TradesSource
) -> tuple[NDArray[np.float64], NDArray[np.float64], str]:
    """Return the signed and scaled amounts (n,), the rates (n,) in percent, and how their unit is known."""
    amount, rate, mark = columns["amount"], columns["rate"], source.decimal_mark
    remedy = "Correct it, or delete the row."
    rates = read_numbers(
        table.cells(rate), table.fault_in(rate), decimal_mark=mark, rates=True, remedy=remedy
    )
    amounts = read_numbers(
        table.cells(amount),
        table.fault_in(amount),
        decimal_mark=mark,
        likely_mark=rates.decimal_mark,
        remedy=remedy,
    ).values
    table.refuse(amount, np.isnan(amounts), f"is no amount. {_FILL_IN}")
    table.refuse(rate, np.isnan(rates.values), f"is no rate. {_FILL_IN}")
    amounts = signed(table, amount, amounts, source)
    # Dividing by 1,000,000 is exact where multiplying by 0.000001 is not.
    amounts = amounts / (1 / source.scale) if source.scale < 1 else amounts * source.scale
    percent, unit = in_percent(table, {rate: rates}, source.unit)
    outside = (percent[rate] < LOWEST_RATE) | (percent[rate] > HIGHEST_RATE)
    remedy = table.sheet.advice("Correct it, or set unit.", "Give the rates in percent.")
    table.refuse(rate, outside, f"is outside {LOWEST_RATE:g} % to {HIGHEST_RATE:g} %. {remedy}")
    return amounts, percent[rate], unit


def _dates(roles: RoleFinder) -> tuple[dict[TradeField, _Months], dict[str, list[str]], Dates]:
    """Return the months (n,) of the trade, the start and the maturity, and the dates as the file has them.

    All columns are read as one, so that a 31st in any of them settles the order of day and month.
    """
    table, columns, count = roles.table, roles.columns, len(roles.table.body)
    terms = terms_in(table, columns["matures"])
    endless = (bool(re.search("9999|2999", text_of(cell))) for cell in table.cells(columns["matures"]))
    not_dates = (not is_date(cell, bare=True) for cell in table.cells(columns["matures"]))
    table.refuse(columns["matures"], map(min, endless, not_dates), f"is no maturity. {_NO_END}")

    first = columns.get("traded", columns.get("starts", 0))
    cells = {
        c: table.cells(c)
        for c in [*(columns[r] for r in REAL_DATES if r in columns), *roles.real_dates.values()]
    }
    spots = [
        (column, row)
        for column in cells
        for row, cell in enumerate(cells[column])
        if (
            not terms[row]
            if column == columns["matures"]
            else column == first or not _is_blank(text_of(cell))
        )
    ]
    dates = read_dates(
        [cells[column][row] for column, row in spots],
        table.sheet,
        roles.source,
        lambda problem, spot: table.fault_in(spots[spot][0])(problem, spots[spot][1]),
        history=False,
    )
    # By column and row. A day of -1 stands for no date, and one of 0 for a month without its day.
    month, day = np.zeros((table.width + 1, count), np.int64), np.full((table.width + 1, count), -1)
    where = tuple(np.array(spots, dtype=int).reshape(-1, 2).T)
    month[where], day[where] = dates.months, dates.days

    start, traded = columns.get("starts", -1), month[first]
    lead = month[start] - traded + (day[start] - np.where(day[first] > 0, day[first], 31)) / 31
    is_spot = (day[start] < 0) | ((day[start] > 0) & (np.abs(lead) <= SPOT_LAG_MONTHS))
    starts = np.where(is_spot, traded, month[start])
    matures = np.where(terms > 0, starts + terms, month[columns["matures"]])
    for earlier, event in ((traded, "was made"), (starts, "starts")):
        table.refuse(
            columns["matures"],
            matures < earlier,
            f"is before the trade {event}. Correct the dates. {_NO_END}",
        )

    real_dates = {}
    for role, name in REAL_DATES.items():
        column = columns.get(role, -1)
        texts = _as_text(month[column], day[column])
        if (real := roles.real_dates.get(role)) is not None:
            apart = (day[real] >= 0) & (day[column] >= 0) & (np.abs(month[real] - month[column]) > 4)
            table.refuse(
                real, apart & (role != "starts"), f"contradicts {role}. Correct or delete one of the columns."
            )
            texts = [
                own or (text if role == "traded" else "")
                for own, text in zip(_as_text(month[real], day[real]), texts, strict=True)
            ]
        real_dates[name] = texts
    return {"traded": traded, "starts": np.maximum(starts, traded), "matures": matures}, real_dates, dates


def _is_blank(text: str) -> bool:
    """Whether a cell says that there is no date: it is empty, "spot", or all zeros as 00.00.0000 is."""
    return is_missing(text) or bool(re.fullmatch(r"[0./-]+|spot", fold(text)))


def _as_text(months: _Months, days: _Months) -> list[str]:
    return [
        "" if day < 0 else f"{1970 + month // 12}-{month % 12 + 1:02}" + (f"-{day:02}" if day else "")
        for month, day in zip(months.tolist(), days.tolist(), strict=True)
    ]


def _far_maturities(table: SheetTable, column: int, terms: _Months, source: TradesSource) -> list[Finding]:
    """Warn of trades that run for over 30 years, and of a few that run twice as long as all the others.

    ``terms`` (n,) are in months. ``ignore`` accepts those of up to 50 years.
    """
    is_ignored = any(column in table.matching(name) for name in source.ignore)
    shortest_far = _PLACEHOLDER_MONTHS if is_ignored else _LONG_TERM_MONTHS
    ordered = np.sort(terms)
    for index in range(len(ordered) - len(ordered) // 4, 0 if is_ignored else len(ordered)):
        if ordered[index] >= 2 * max(ordered[index - 1], _USUAL_TERM_MONTHS) - 2:
            shortest_far = min(shortest_far, ordered[index])
    if not len(far := np.flatnonzero(terms >= shortest_far)):
        return []
    cells = table.cells(column)
    places = (
        f"{shown(cells[i])} in {table.sheet.place(table.body[i])} ({terms[i] / 12:.0f} years)" for i in far
    )
    message = (
        f"{table.sheet.name}: {table.title_of(column)} has maturities far beyond the usual: "
        f"{comma_list(places, 6)}. Correct a typing error. {_NO_END}"
    )
    if terms.max() < _PLACEHOLDER_MONTHS:
        accept = setting("ignore", [*source.ignore, table.key_of(column)])
        message += table.sheet.advice(f" If they are right, add {accept}.", "")
    plain = "Some of the bank's trades mature far in the future, so the risk figures may be wrong."
    return [Finding("far maturities", "book", "warning", message, plain)]
