"""Read a file of trades: the bank's positions, or what the desk executed."""

import hashlib
import re
from dataclasses import replace
from typing import NamedTuple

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
from nma.errors import InputError
from nma.settings import AccountSettings
from nma.settings.data import FrameTradesSource, TradeField, TradesSource

_FILL_IN = "Fill it in, or delete the row."
_NO_END = "If it stands for no end, write the date until which the rate is fixed."
_PLACEHOLDER_MONTHS = 51 * 12
_USUAL_TERM_MONTHS, _LONG_TERM_MONTHS = 7 * 12, 31 * 12
_LONGEST_LAG_MONTHS = 4
_NO_DATE = -1

_Months = NDArray[np.int64]


class _Days(NamedTuple):
    """A column of dates (n,). ``day`` is 0 where a cell gives only the month, and ``_NO_DATE`` if nothing."""

    month: _Months
    day: _Months

    def as_text(self) -> list[str]:
        return [
            ""
            if day == _NO_DATE
            else f"{1970 + month // 12}-{month % 12 + 1:02}-{day:02}".removesuffix("-00")
            for month, day in zip(self.month.tolist(), self.day.tolist(), strict=True)
        ]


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

    found, dates = _read_date_columns(roles)
    months = _months(roles, found)
    amounts, rates, unit = _amounts_and_rates(table, columns, source)
    # Deal numbers count as unread, since they may repeat or tell a direction.
    read = {column for role, column in columns.items() if role != "deal"}
    if len(roles.real_dates) == len(REAL_DATES):  # Published positions, whose rows all count.
        read |= {*table.matching("deal"), *table.matching("source")}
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
    texts = {
        "deal": ["" if is_missing(deal) else text_of(deal) for deal in deals],
        **_real_dates(roles, found),
    }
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


def _read_date_columns(roles: RoleFinder) -> tuple[dict[str, _Days], Dates]:
    """Read the dates of each role, and those of the ``REAL_DATES`` that the file has, by their names.

    All columns are read as one, so that a 31st in any of them settles the order of day and month.
    """
    table, columns = roles.table, roles.columns
    named = {str(role): columns[role] for role in REAL_DATES if role in columns}
    named |= {REAL_DATES[role]: column for role, column in roles.real_dates.items()}
    cells = {name: table.cells(column) for name, column in named.items()}
    endless = (bool(re.search("[29]999", text_of(c))) and not is_date(c, bare=True) for c in cells["matures"])
    table.refuse(columns["matures"], endless, f"is no maturity. {_NO_END}")

    # A maturity is a date unless it is a tenor, and the first date is required. All others may be blank.
    has_date = {name: [not _is_blank(text_of(cell)) for cell in own] for name, own in cells.items()}
    has_date["matures"] = (terms_in(table, columns["matures"]) == 0).tolist()
    has_date["traded" if "traded" in columns else "starts"] = [True] * len(table.body)
    spots = [(name, row) for name in named for row, is_dated in enumerate(has_date[name]) if is_dated]

    def fault(problem: str, spot: int) -> InputError:
        name, row = spots[spot]
        return table.fault_in(named[name])(problem, row)

    dates = read_dates(
        [cells[name][row] for name, row in spots], table.sheet, roles.source, fault, history=False
    )
    found = {
        name: _Days(np.zeros(len(table.body), np.int64), np.full(len(table.body), _NO_DATE))
        for name in (*REAL_DATES, *REAL_DATES.values())
    }
    for (name, row), month, day in zip(spots, dates.months, dates.days, strict=True):
        found[name].month[row], found[name].day[row] = month, day
    return found, dates


def _months(roles: RoleFinder, found: dict[str, _Days]) -> dict[str, _Months]:
    """Return the months (n,) in which each trade was made, starts and matures, before any ``trade_lag``."""
    table, maturity, start = roles.table, roles.columns["matures"], found["starts"]
    trade = found["traded"] if "traded" in roles.columns else start
    lead = start.month - trade.month + (start.day - np.where(trade.day > 0, trade.day, 31)) / 31
    is_spot = (start.day == _NO_DATE) | ((start.day > 0) & (np.abs(lead) <= SPOT_LAG_MONTHS))
    starts = np.where(is_spot, trade.month, start.month)
    terms = terms_in(table, maturity)
    matures = np.where(terms > 0, starts + terms, found["matures"].month)
    table.refuse(maturity, matures < trade.month, f"is before the trade was made. Correct it. {_NO_END}")
    table.refuse(maturity, matures < starts, "is before the trade starts. Correct the dates.")
    return {"traded": trade.month, "starts": np.maximum(starts, trade.month), "matures": matures}


def _real_dates(roles: RoleFinder, found: dict[str, _Days]) -> dict[str, list[str]]:
    """Return the real dates as text. Published positions have them beside the months, which may be moved."""
    texts = {name: found[role].as_text() for role, name in REAL_DATES.items()}
    for role, column in roles.real_dates.items():
        real = found[REAL_DATES[role]]
        is_given = real.day != _NO_DATE
        if role != "starts":
            apart = is_given & (np.abs(real.month - found[role].month) > _LONGEST_LAG_MONTHS)
            roles.table.refuse(
                column, apart, f"contradicts {role}. Correct or delete one of the two columns."
            )
        if is_given.any() or role != "traded":  # No trade date at all would mean that only starts are known.
            texts[REAL_DATES[role]] = real.as_text()
    return texts


def _is_blank(text: str) -> bool:
    """Whether a cell says that there is no date: it is empty, "spot", or all zeros as 00.00.0000 is."""
    return is_missing(text) or bool(re.fullmatch(r"[0./-]+|spot", fold(text)))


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
