"""Check that the rates in a file of trades are plausible, by comparing them with the curve of their time."""

import numpy as np
import pandas as pd

from nma.basics.arrays import Floats
from nma.basics.findings import Finding
from nma.basics.months import Month, describe_months
from nma.book.bank_files import TradesFile
from nma.book.book import Book
from nma.data.hints import with_whole_setting
from nma.model import Curve
from nma.settings import AccountSettings

_COUPON_OFF_POINTS = 1.0
_SAME_RATE_OFF_POINTS = 0.25
_LARGEST_DECIMAL = 0.1
_FEWEST_TRADES = 3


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
