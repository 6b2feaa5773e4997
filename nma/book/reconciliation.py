"""Does a book agree with the volume and the curve? What it differs by would be traded unnoticed."""

import math

import numpy as np
import pandas as pd

from nma.basics.arrays import Floats
from nma.basics.findings import Finding
from nma.basics.months import Month, describe_months
from nma.basics.wording import counted
from nma.book.bank_files import Advice, PublishedBook, TradesFile
from nma.book.book import Book
from nma.book.desk import Market
from nma.data.hints import with_whole_setting
from nma.errors import InputError
from nma.model import Curve
from nma.settings import AccountSettings
from nma.settings.data import TradesSource

# Differences above these shares of the volume are worth a warning.
_POSITIONS_OFF = 0.01
_EXECUTED_OFF = 0.001
_REVISED = 0.001
# Positions, and a revised volume, are refused if they are off by these factors, up or down.
_GROSSLY_OFF = 1.8
_ANOTHER_UNIT = 2
_COUPON_OFF_POINTS = 1.0
_SAME_RATE_OFF_POINTS = 0.25
_LARGEST_DECIMAL = 0.1
_FEWEST_TRADES = 3


def trade_lag_advice(source: TradesSource | None, account: AccountSettings) -> str:
    """A sentence to append, or nothing where ``trade_lag`` is set."""
    if source is None or "trade_lag" in source.model_fields_set:
        return ""
    advice = " If the desk trades in the month after the one decided, add trade_lag = 1 to the file's keys."
    return with_whole_setting(advice, source, account)


def trade_lag_hint(account: AccountSettings) -> list[Finding]:
    """For ``nma check``: without a lag that the desk has, each ticket counts a month late."""
    files = {"positions": account.positions, "executed": account.executed}
    return [
        Finding("trade lag", name, "note", f"Each trade counts in the month on its ticket.{advice}")
        for name, source in files.items()
        if (advice := trade_lag_advice(source, account))
    ]


def against_volume(
    book: Book, market: Market, positions: TradesFile, account: AccountSettings, must_be_whole: bool = False
) -> Finding:
    """Before its trades the book should equal the month before's volume, or already this month's.

    A book that is grossly off is an error. With ``must_be_whole``, so is one that lacks matured trades.
    """
    before, total = float(market.past.volume.iloc[-2]), book.total
    least, most = sorted((before, market.volume))
    found = (
        f"{positions.origin.location}: the positions total {total:,.1f}, against a volume of {before:,.1f} a "
        f"month ago and {market.volume:,.1f} now."
    )
    message = f"{found} The difference to now is part of what is traded."
    if min(abs(total - before), abs(total - market.volume)) <= _POSITIONS_OFF * market.volume:
        return Finding("reconciliation", "book", "passed", message)

    # The scale is judged on the whole file, in case the export is also of a later month.
    exported = positions.trades[positions.trades.matures >= positions.exported_for.ordinal].total
    scale = _scale_advice(positions.source, account, total, market.volume)
    is_later = total < least and positions.exported_for > market.month
    if scale and not (is_later and not _scale_advice(positions.source, account, exported, market.volume)):
        remedy = scale
    elif is_later:
        remedy = (
            f"The export reaches to {positions.exported_for - 1}, so it lacks the trades that have matured "
            f"since {market.month}. Add them, export the book as it stood then, or begin in "
            f"{positions.exported_for}. Without positions, the book is the opening mix."
        )
    elif total < 0:
        remedy = "Amounts in the account's usual direction must be positive. Check their signs."
    else:
        remedy = "Check that the file is complete, in the volume's unit, and holds what matures this month."
    if not least / _GROSSLY_OFF < total < most * _GROSSLY_OFF or (must_be_whole and is_later):
        raise InputError(f"{found} No advice can rest on that. {remedy}")
    plain = "The bank's positions do not add up to the volume, and the trades make up the difference."
    return Finding("reconciliation", "book", "warning", f"{message} {remedy}", plain)


def _scale_advice(
    source: TradesSource | None, account: AccountSettings, total: float, expected: float
) -> str:
    """Return a sentence with the setting, if the total is off by about a power of a thousand."""
    if source is None or not total * expected > 0:
        return ""
    digits = math.log10(expected / total)
    power = 3 * round(digits / 3)
    if not power or abs(digits - power) > 1:
        return ""
    scale = np.format_float_positional(float(f"{source.scale * 10.0**power:.12g}"), trim="-")
    advice = f"The amounts look like another unit than the volume's. If so, set scale = {scale}"
    return with_whole_setting(f"{advice} for this file.", source, account)


def left_out(positions: TradesFile, month: Month, account: AccountSettings) -> list[Finding]:
    if not (later := int((positions.trades.deals.traded >= month.ordinal).sum())):
        return []
    message = f"{positions.origin.location}: {later} positions traded in {month} or later are left out."
    message += trade_lag_advice(positions.source, account)
    plain = "Some of the bank's positions were traded in this month or later, and are left out."
    return [Finding("source", "book", "warning", message, plain)]


def without_quote(book: Book, market: Market) -> Book:
    """Return the tranches whose month has no curve, or none that reaches their term."""
    curve = market.past.curve
    longest = (curve.notna() * curve.columns).max(axis=1).set_axis(pd.PeriodIndex(curve.index).asi8)
    return book[~(longest.reindex(book.traded).to_numpy() >= book.terms)]


def unquoted(opening: Book, market: Market) -> list[Finding]:
    """Tranches of the opening mix are older than what is validated, and some may have had no quote."""
    if not (months := without_quote(opening, market).months):
        return []
    message = (
        f"The curve has no quote for the opening mix's tranches of {describe_months(months)}, so they pay "
        "the nearest one. That affects the margin and the risk figures. Under the steady rule or a "
        "max_net_loss, it also affects the trades."
    )
    if months[-1] < market.past.curve.index[0]:
        return [Finding("opening rates", "book", "note", message)]
    plain = "Market rates are missing for part of the assumed book, so the margin is approximate."
    return [Finding("opening rates", "book", "warning", message, plain)]


def left_open(book: Book, trades: Book, market: Market, account: AccountSettings) -> list[Finding]:
    """Check a month's executed ``trades`` against what was due. Grossly too large ones are an error."""
    held = book + trades
    rest = market.volume - held[held.matures > market.month.ordinal].total
    largest, source = np.abs(trades.amount).max(initial=0), account.executed or account.positions
    if largest > _ANOTHER_UNIT * market.volume or rest < -market.volume / _ANOTHER_UNIT:
        # What was due tells the unit best. Failing that, a ticket is about a hundredth of the volume.
        scale = _scale_advice(source, account, trades.total, trades.total + rest)
        scale = scale or _scale_advice(source, account, largest, market.volume / 100)
        raise InputError(
            f"{source.file if source else 'The book'}: the executed trades of {market.month} total "
            f"{trades.total:,.1f}, and the largest is {largest:,.1f}, against {trades.total + rest:,.1f} due "
            f"and a volume of {market.volume:,.1f}. No advice can rest on that. {scale or 'Correct them.'}"
        )
    return _left_open(market.month, trades.total, rest, market.volume, account)


def against_advice(book: Book, advice: Advice, month: Month, account: AccountSettings) -> list[Finding]:
    """Check that a fresh export has all the trades of ``month``. The advised carry needs no ticket."""
    total = book[book.traded == month.ordinal].total
    rest = advice.trades.total - total
    if abs(rest - advice.trades.amount[-1]) <= _EXECUTED_OFF * advice.volume:
        return []
    return _left_open(month, total, rest, advice.volume, account)


def passed_over(positions: TradesFile, last: PublishedBook) -> list[Finding]:
    """Warn of an export without trades of the ``last`` month, if what matured then is gone from it."""
    has_matured = last.matured is not None and "bank" in last.matured.label("source")
    advised = last.closing[(last.closing.traded == last.month.ordinal) & (last.closing.terms > 1)]
    if not has_matured or not advised or (positions.trades.deals.matures <= last.month.ordinal).any():
        return []
    plain = f"The bank's positions have no trades of {last.month}, so the advice stands in for them."
    message = (
        f"{positions.origin.location} no longer lists what matured in {last.month}, but has no trades of "
        f"that month. Its advice of {advised.total:,.1f} stands in. Add the trades, or a ticket of 0 if "
        "there were none."
    )
    return [Finding("executed trades", "book", "warning", message, plain)]


def _left_open(
    month: Month, total: float, rest: float, volume: float, account: AccountSettings
) -> list[Finding]:
    if abs(rest) <= _EXECUTED_OFF * volume:
        return []
    source = account.executed or account.positions
    message = (
        f"The executed trades of {month} total {total:,.1f}, which leaves {rest:,.1f} of what was due. It "
        "runs for a month. If trades are missing from the file, add them."
    )
    scale = _scale_advice(source, account, total, total + rest)
    message += f" {scale}" if scale else trade_lag_advice(source, account)
    plain = f"The desk's trades for {month} do not add up to what was due; the rest runs for a month."
    return [Finding("executed trades", "book", "warning", message, plain)]


def revised(advice: Advice, market: Market, account: AccountSettings) -> list[Finding]:
    """The volume that last month's ``advice`` was published on, against what its ``market`` has now."""
    month, ratio = market.month, market.volume / advice.volume
    if abs(ratio - 1) <= _REVISED:
        return []
    change = f"{month} was decided on a volume of {advice.volume:,.1f}, which is now {market.volume:,.1f}."
    remedy = "If the volume's unit or [account] start_volume has changed, change it back"
    if advice.approved:
        remedy += f": {month} is approved."
    else:
        remedy += f", or redo the book with `nma backfill --from {account.start} --to {month}`."
    if not 1 / _ANOTHER_UNIT < ratio < _ANOTHER_UNIT:
        raise InputError(f"{change} {remedy}")
    message = f"{change} The difference is part of what is traded. {remedy}"
    plain = f"The volume of {month} has been revised, and this month's trades make up the difference."
    return [Finding("revised volume", "book", "warning", message, plain)]


def carried(account: AccountSettings, first: Month, assumed: list[Month], remembered: list[Month]) -> Finding:
    """Say what the book rests on, when it is carried from ``first``."""
    opening = "bank's positions" if account.positions else "opening mix"
    message = f"The book is carried from the {opening} of {first}."
    if named := describe_months(assumed, most=len(assumed)):
        message += f" The trades of {named} are only assumed: the recommendations stand in."
    if named := describe_months(remembered, most=len(remembered)):
        message += f" No file lists {named} any more, so the executed trades are remembered as published."
    return Finding("source", "book", "note", message)


def stale_advice(stale: list[Month], month: Month) -> Finding:
    message = (
        f"The recommendation of {describe_months(stale)} is stale: it was made on a book that has since "
        f"changed. Redo it with `nma backfill --from {stale[0]} --to {month}`. If it was traded, approve "
        "it, or list the trades under [account] executed."
    )
    plain = f"The advice for {describe_months(stale)} was given on a book that has since changed."
    return Finding("stale months", "book", "warning", message, plain)


def already_executed(account: AccountSettings, month: Month) -> Finding:
    message = (
        f"The executed trades of {month} are on file. The positions, margin and risk figures are after those "
        "trades, not after the recommended ones."
    )
    message += trade_lag_advice(account.executed or account.positions, account)
    plain = "The desk has already traded for this month, and the figures are after its trades."
    return Finding("executed trades", "book", "warning", message, plain)


def early_forwards(tickets: TradesFile, opening: Book, start: Month) -> list[Finding]:
    """Warn of executed forward starts that were dealt before ``start``, and had not begun by then.

    Trades from before ``start`` count only through the ``opening`` book, whose volume cannot show this gap.
    """
    deals, known = tickets.trades.deals, set(zip(opening.deals.starts, opening.deals.matures, strict=True))
    early = deals[deals.is_forward & (deals.traded < start.ordinal) & (deals.starts >= start.ordinal)]
    lacking = sum(dates not in known for dates in zip(early.starts, early.matures, strict=True))
    if not lacking:
        return []
    forwards = counted(lacking, "forward start")
    plain = f"The book lacks {forwards} from before {start}, so too much may be traded."
    message = f"{tickets.origin.location}: {plain} List such trades under [account] positions."
    return [Finding("source", "book", "warning", message, plain)]


def check_coupons(
    file: TradesFile, curve: pd.DataFrame, month: Month, account: AccountSettings
) -> list[Finding]:
    """Warn if the trades that are live in ``month`` have rates in the wrong unit, or from the wrong column.

    ``curve`` is that of the panel. The unit has its own test, since low rates are all within a point.
    """
    deals = file.trades.deals
    trades = deals[(deals.traded <= month.ordinal) & (deals.matures > month.ordinal)]
    rates = trades.rate
    lowest, highest = _market_range(trades, curve[curve.index <= month])
    # These are NaN where the curve does not reach back to the trade.
    distance = np.abs(rates - rates.clip(lowest, highest))
    distance_in_percent = np.abs(100 * rates - (100 * rates).clip(lowest, highest))

    # A decimal is far nearer to zero than the market was, and a hundred times it is near the market.
    fits_in_percent = distance_in_percent < np.minimum(distance, _COUPON_OFF_POINTS) / 2
    decimals = fits_in_percent & (np.abs(rates) < distance / 10) & (distance > _LARGEST_DECIMAL)
    # If all rates are that small, it is enough that the curve does not confirm them.
    all_are_small = np.abs(rates).max(initial=0) < _LARGEST_DECIMAL
    unconfirmed = ~(distance <= _LARGEST_DECIMAL) & (rates != 0)
    if all_are_small and unconfirmed.sum() >= _FEWEST_TRADES:
        decimals |= unconfirmed
    are_equal = len(set(trades.traded)) >= _FEWEST_TRADES and len(set(rates)) == 1

    remedy = "Check their unit."
    if decimals.any():
        wrong, problem = decimals, "that look like decimals"
        if all_are_small and not file.origin.is_frame:
            remedy += ' If 0.005 means 0.5 %, add unit = "decimal".'
    elif (wrong := distance > _COUPON_OFF_POINTS).any():
        problem = f"over {_COUPON_OFF_POINTS:g} point from the curve of their time"
    elif are_equal and rates[0] % 1 == 0 and (wrong := distance > _SAME_RATE_OFF_POINTS).mean() > 0.5:
        problem, remedy = "that are all the same whole number", "Check that the right column is read."
    else:
        return []
    dealt = [each + file.source.trade_lag for each in trades[wrong].months]
    message = (
        f"{file.origin.location}: trades of {describe_months(dealt)} have rates {problem}, such as "
        f"{rates[wrong][0]:g} %. {remedy} That affects the margin and the risk figures. Under the steady "
        "rule or a max_net_loss, it also affects the trades."
    )
    plain = "Some of the bank's trades have rates far from the market's, so the margin may be wrong."
    return [Finding("coupons", "book", "warning", with_whole_setting(message, file.source, account), plain)]


def _market_range(trades: Book, quotes: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return the lowest and the highest market rate (n,) for each trade's term, in percent, or NaN.

    They are taken over the month of the trade and the two next to it, which allows for a trade lag.
    """
    quoted = pd.PeriodIndex(quotes.index).asi8
    lowest, highest = np.full(len(trades), np.nan), np.full(len(trades), np.nan)
    for traded in np.intersect1d(trades.traded, quoted):
        then = trades.traded == traded
        curves = [Curve.of(quotes.iloc[row]) for row in np.flatnonzero(np.abs(quoted - traded) <= 1)]
        rates = np.array([curve.rate(trades.matures[then] - traded) for curve in curves])
        lowest[then], highest[then] = rates.min(axis=0), rates.max(axis=0)
    return lowest, highest
