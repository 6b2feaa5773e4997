"""Check the outlook on the account's own history: each month's forecasts against what came after."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from nma.backtest.simulation import Outcome
from nma.basics.arrays import Floats
from nma.book import Book, Market
from nma.decision import Optimiser
from nma.outlook.forecast import Bands, forecast_bands
from nma.outlook.ledger import yearly_income
from nma.store.tables import AHEAD, BY_SERIES

MONTHS_AHEAD = (1, 12, 36)
# A forecast of the margin and the income takes 36 decisions. So at most this many are made, evenly spaced.
MARGIN_FORECASTS = 12
CALIBRATION_UNITS = {
    "months_ahead": AHEAD,
    "cases": "forecasts",
    "below": "share of the cases",
    "above": "share of the cases",
    "error": BY_SERIES,
    "naive_error": BY_SERIES,
}
# An outcome this close to the edge of a band, such as a client rate at its floor, is inside it.
_ROUNDING = 1e-9


def calibrate(optimiser: Optimiser, markets: Sequence[Market], outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """A row for each series and each of ``MONTHS_AHEAD`` that the months are long enough to judge.

    The errors are mean absolute ones: of the median, and of the naive forecast that nothing changes.
    A period that holds a break month is left out.
    """
    books = [outcome.book for outcome in outcomes]
    forecasts = list(_forecasts(optimiser, markets, outcomes))
    # With a volume_lag, a break reaches the book some months after its own.
    breaks = optimiser.estimation.breaks
    breaks_so_far = np.cumsum([m.month in breaks or m.past.volume.index[-1] in breaks for m in markets])

    rows = []
    for series, (actual, naive) in _outcomes(optimiser, markets, books).items():
        for ahead in MONTHS_AHEAD:
            cases = [
                (*bands[series][:, ahead], naive[start], actual[start + ahead])
                for start, bands in enumerate(forecasts[: max(len(markets) - ahead, 0)])
                if series in bands and breaks_so_far[start] == breaks_so_far[start + ahead]
            ]
            if known := [case for case in cases if not np.isnan(case).any()]:
                rows.append((series, ahead, len(known), *score(*np.transpose(known))))
    return pd.DataFrame(rows, columns=["series", *CALIBRATION_UNITS])


def score(low: Floats, middle: Floats, high: Floats, naive: Floats, actual: Floats) -> list[float]:
    """The shares of the outcomes below and above the band, then the errors of its middle and of ``naive``."""
    slack = _ROUNDING * (1 + np.abs(actual))
    misses = actual < low - slack, actual > high + slack, np.abs(actual - middle), np.abs(actual - naive)
    return [float(np.mean(each)) for each in misses]


def _forecasts(
    optimiser: Optimiser, markets: Sequence[Market], outcomes: Sequence[Outcome]
) -> Iterator[Bands]:
    """Yield the bands that each month but the last would have published, as far as the months go on."""
    count = len(markets) - 1
    with_margin = range(0, count, math.ceil(count / MARGIN_FORECASTS) or 1)
    for start, market in enumerate(markets[:-1]):
        furthest = max(ahead for ahead in MONTHS_AHEAD if start + ahead <= count)
        book = outcomes[start].book if start in with_margin else None
        fit = outcomes[start].trades.fit or optimiser.fit(market.past)
        yield forecast_bands(optimiser, market, book, fit, furthest + 1)


def _outcomes(
    optimiser: Optimiser, markets: Sequence[Market], books: Sequence[Book]
) -> dict[str, tuple[Floats, Floats]]:
    """By series, its value in each month, and that month's naive forecast of it.

    A client rate that never comes counts as zero, as in the outlook. If it only begins among these months,
    the earlier ones have no margin.
    """
    client_rates = markets[-1].past.client_rate
    client_rate = client_rates.reindex([market.month for market in markets]).to_numpy(float)
    paid = client_rate if len(client_rates) else np.zeros(len(markets))
    margin = np.array([optimiser.desk.margin(book, rate) for book, rate in zip(books, paid, strict=True)])
    volume = np.array([market.volume for market in markets])
    return {
        "margin": (margin, margin),
        "income": (yearly_income(margin, volume), margin * volume / 100),
        "client_rate": (client_rate, client_rate),
        "volume": (volume, volume),
    }
