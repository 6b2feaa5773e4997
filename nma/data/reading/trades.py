"""Read a file of trades: the bank's positions, or what the desk executed."""

import hashlib
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from nma.basics.arrays import Floats, Ints
from nma.basics.findings import Finding
from nma.basics.fingerprint import fingerprint
from nma.basics.wording import comma_list
from nma.data.hints import completed, with_whole_setting
from nma.data.panel import Origin
from nma.data.reading.dates import NO_DATE, Dates, Days, is_date, read_dates
from nma.data.reading.files import read_bytes, read_sheet
from nma.data.reading.headings import fold
from nma.data.reading.layouts import frame_trades
from nma.data.reading.numbers import HIGHEST_RATE, LOWEST_RATE, in_percent, is_missing, read_numbers
from nma.data.reading.sheet import SheetCell, in_full, shown, text_of
from nma.data.reading.table import SheetTable
from nma.data.reading.trade_columns import REAL_DATES, SPOT_LAG_MONTHS, RoleFinder, find_trades, terms_in
from nma.data.reading.trade_kinds import UnreadColumn, check_kinds, signed, with_unwritten_columns
from nma.errors import InputError
from nma.settings import AccountSettings
from nma.settings.data import FrameTradesSource, TradeField, TradesSource

_FILL_IN = "Fill it in, or delete the row."
_NO_END = "If it stands for no end, write the date until which the rate is fixed."
_PLACEHOLDER_MONTHS = 51 * 12
_USUAL_TERM_MONTHS, _LONG_TERM_MONTHS = 7 * 12, 31 * 12
_LONGEST_LAG_MONTHS = 4

_Trades = tuple[pd.DataFrame, Origin, tuple[Finding, ...]]


def read_trades(source: TradesSource, account: AccountSettings | None = None) -> _Trades:
    """Return the trades of a file in its order, how they were read, and the warnings.

    ``account`` is the one that has this source. Its side and currency sharpen the checks. The columns are:

    - ``traded``, ``starts``, ``matures``: months, moved back by ``trade_lag``. ``starts`` is later than
      ``traded`` only for a forward start. In a file with no trade date, both are the month of the start.
    - ``amount``, signed and times ``scale``, and ``rate`` in percent.
    - ``deal``: the deal number as text, or "".
    - ``trade_date``, ``start_date``, ``maturity_date``: as the file has them, never moved. Each is text:
      "2025-06-30", or "2025-06" if the file gives only the month, or "" if it gives none.
    """
    try:
        trades, origin, findings = _read(source, account)
    except InputError as error:
        raise InputError(with_whole_setting(str(error), source, account)) from None
    return trades, origin, tuple(completed(finding, source, account) for finding in findings)


def _read(source: TradesSource, account: AccountSettings | None) -> _Trades:
    if isinstance(source, FrameTradesSource):
        table, digest = frame_trades(source.frame), fingerprint(source.frame)
    else:
        raw = read_bytes(source.file)
        table = with_unwritten_columns(find_trades(read_sheet(raw, str(source.file), source), source))
        digest = hashlib.sha256(raw).hexdigest()
    table = table.selected(source.select)
    roles = RoleFinder(table, source).find()
    columns = roles.columns

    dates = _read_dates(roles)
    days = {role: dates.of(roles.cells(role)) for role in REAL_DATES}
    months = _months(roles, days)
    amounts, rates, unit = _amounts_and_rates(roles)
    unread = [UnreadColumn(roles, column, amounts, account) for column in roles.unread()]
    findings = [
        *roles.findings(),
        *check_kinds(unread, months["traded"], months["matures"]),
        *dates.findings(table.sheet.name, "book"),
        *_far_maturities(table, columns["matures"], months["matures"] - months["starts"], source),
    ]

    traded, starts, matures = (
        pd.PeriodIndex.from_ordinals(months[role] - source.trade_lag, freq="M") for role in REAL_DATES
    )
    figures = {"traded": traded, "matures": matures, "amount": amounts, "rate": rates, "starts": starts}
    deals = ["" if is_missing(deal) else text_of(deal) for deal in roles.cells("deal")]
    texts = {"deal": deals, **_real_dates(roles, days, dates)}
    trades = pd.DataFrame(figures | {name: pd.Series(cells, dtype=str) for name, cells in texts.items()})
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
    return trades, replace(origin, is_frame=table.sheet.is_frame), tuple(findings)


def _amounts_and_rates(roles: RoleFinder) -> tuple[Floats, Floats, str]:
    """Return the signed and scaled amounts (n,), the rates (n,) in percent, and how their unit is known."""
    table, source, amount, rate = roles.table, roles.source, roles.columns["amount"], roles.columns["rate"]
    remedy = "Correct it, or delete the row."
    rates = read_numbers(table, rate, source, remedy, rates=True)
    amounts = read_numbers(table, amount, source, remedy, rates=False, likely_mark=rates.decimal_mark).values
    table.refuse(amount, np.isnan(amounts), f"is no amount. {_FILL_IN}")
    table.refuse(rate, np.isnan(rates.values), f"is no rate. {_FILL_IN}")
    amounts = signed(table, amount, amounts, source)
    # Dividing by 1,000,000 is exact where multiplying by 0.000001 is not.
    amounts = amounts / (1 / source.scale) if source.scale < 1 else amounts * source.scale
    percent, unit = in_percent(table, {rate: rates}, source.unit)
    outside = (percent < LOWEST_RATE) | (percent > HIGHEST_RATE)
    remedy = table.sheet.advice("Correct it, or set unit.", "Give the rates in percent.")
    table.refuse(rate, outside, f"is outside {LOWEST_RATE:g} % to {HIGHEST_RATE:g} %. {remedy}")
    return amounts, percent, unit


def _read_dates(roles: RoleFinder) -> Dates:
    """Read the dates of each role, and those of the ``REAL_DATES`` that the file has."""
    table, columns, ends = roles.table, roles.columns, roles.cells("matures")
    endless = (bool(re.search("[29]999", text_of(cell))) and not is_date(cell, bare=True) for cell in ends)
    table.refuse(columns["matures"], endless, f"is no maturity. {_NO_END}")

    # A maturity is a date unless it is a tenor, and the first date is required. All others may be blank.
    dated = [*(columns[role] for role in REAL_DATES if role in columns), *roles.real_dates.values()]
    blank = set(filter(_is_blank, set().union(*map(table.cells, dated))))
    has_date = {column: [cell not in blank for cell in table.cells(column)] for column in dated}
    has_date[columns["matures"]] = (terms_in(table, columns["matures"]) == 0).tolist()
    has_date[dated[0]] = [True] * len(table.body)
    return read_dates(table, has_date, roles.source, history=False)


def _months(roles: RoleFinder, days: dict[TradeField, Days]) -> dict[str, Ints]:
    """Return the months (n,) in which each trade was made, starts and matures, before any ``trade_lag``."""
    table, maturity, start = roles.table, roles.columns["matures"], days["starts"]
    trade = days["traded"] if "traded" in roles.columns else start
    lead = start.month - trade.month + (start.day - np.where(trade.day > 0, trade.day, 31)) / 31
    is_spot = (start.day == NO_DATE) | ((start.day > 0) & (np.abs(lead) <= SPOT_LAG_MONTHS))
    starts = np.where(is_spot, trade.month, start.month)
    terms = terms_in(table, maturity)
    matures = np.where(terms > 0, starts + terms, days["matures"].month)
    table.refuse(maturity, matures < trade.month, f"is before the trade was made. Correct it. {_NO_END}")
    table.refuse(maturity, matures < starts, "is before the trade starts. Correct the dates.")
    return {"traded": trade.month, "starts": np.maximum(starts, trade.month), "matures": matures}


def _real_dates(roles: RoleFinder, days: dict[TradeField, Days], dates: Dates) -> dict[str, list[str]]:
    """Return the real dates as text. Published positions have them beside the months, which may be moved."""
    texts = {name: days[role].as_text() for role, name in REAL_DATES.items()}
    for role, column in roles.real_dates.items():
        real = dates.of(roles.table.cells(column))
        is_given = real.day != NO_DATE
        if role != "starts":
            apart = is_given & (np.abs(real.month - days[role].month) > _LONGEST_LAG_MONTHS)
            problem = f"contradicts {role}. Correct or delete one of the two columns."
            roles.table.refuse(column, apart, problem)
        if is_given.any() or role != "traded":  # No trade date at all would mean that only starts are known.
            texts[REAL_DATES[role]] = real.as_text()
    return texts


def _is_blank(cell: SheetCell) -> bool:
    """Whether a cell says that there is no date: it is empty, "spot", or all zeros as 00.00.0000 is."""
    return is_missing(cell) or bool(re.fullmatch(r"[0./-]+|spot", fold(cell)))


def _far_maturities(table: SheetTable, column: int, terms: Ints, source: TradesSource) -> list[Finding]:
    """Warn of trades that run for over 30 years, and of a few that run twice as long as all the others.

    ``terms`` (n,) are in months. ``ignore`` accepts those of up to 50 years.
    """
    is_ignored = column in table.named(source.ignore)
    shortest_far = _PLACEHOLDER_MONTHS if is_ignored else _LONG_TERM_MONTHS
    ordered = np.sort(terms)
    for index in range(len(ordered) - len(ordered) // 4, 0 if is_ignored else len(ordered)):
        if ordered[index] >= 2 * max(ordered[index - 1], _USUAL_TERM_MONTHS) - 2:
            shortest_far = min(shortest_far, ordered[index])
    if not len(far := np.flatnonzero(terms >= shortest_far)):
        return []
    cells, rows = table.cells(column), table.body
    places = (f"{shown(cells[i])} in {table.sheet.place(rows[i])} ({terms[i] / 12:.0f} years)" for i in far)
    message = (
        f"{table.sheet.name}: {table.title_of(column)} has maturities far beyond the usual: "
        f"{comma_list(places, 6)}. Correct a typing error. {_NO_END}"
    )
    if terms.max() < _PLACEHOLDER_MONTHS:
        message += table.sheet.advice(f" If they are right, add {source.ignoring(table.key_of(column))}.", "")
    plain = "Some of the bank's trades mature far in the future, so the risk figures may be wrong."
    return [Finding("far maturities", "book", "warning", message, plain)]
