"""The one monthly step of run, backfill and backtest: see the market, pose the problem, trade, settle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nma.arrays import Floats
from nma.book.book import Book
from nma.data import Panel
from nma.model import Curve, Estimates, Problem
from nma.model.pricing import dealt_rates
from nma.months import Month
from nma.settings import ModelSettings, Side, TradingSettings

# Amounts below this share of the volume are rounding, not trades.
_DUST = 1e-10


@dataclass(frozen=True, eq=False)
class Market:
    """All that a decision in ``month`` can know. ``past`` ends there, so no policy can look ahead."""

    month: Month
    curve: Curve
    volume: float
    past: Panel

    @classmethod
    def of(cls, panel: Panel, month: Month, volume_lag: int, volume_scale: float) -> "Market":
        past = replace(panel.known_in(month, volume_lag), origins=(), findings=())
        volume = float(past.volume.iloc[-1]) * volume_scale
        return cls(month, Curve.of(past.curve.iloc[-1]), volume, past)


@dataclass(frozen=True, eq=False)
class Desk:
    """Makes trades for one side of the balance sheet, at the bid or the ask."""

    side: Side
    trading: TradingSettings

    def deal(self, month: Month, curve: Curve, terms: Sequence[int], amounts: Floats) -> Book:
        rates = dealt_rates(curve, self.side, self.trading, terms, amounts)
        return Book(
            np.full(len(terms), month.ordinal), month.ordinal + np.array(terms, dtype=np.intp), amounts, rates
        )

    def settle(self, book: Book, trades: Book, market: Market) -> Book:
        """The book after a month's trades. What they leave open is carried, so it equals the volume."""
        after = book + trades
        after = after[after.matures > market.month.ordinal]
        after += self.deal(market.month, market.curve, [1], np.array([market.volume - after.total]))
        return after[np.abs(after.amount) > _DUST * market.volume]

    def opening_book(self, mix: Mapping[int, float], market: Market) -> Book:
        """The book that a constant mix would have left: equal tranches that mature month by month.

        Each pays the rate of the month when it would have been traded, or the nearest earlier curve's,
        or the earliest one's where the data starts later.
        """
        tranches = [(term, age) for term, weight in mix.items() if weight for age in range(term, 0, -1)]
        quotes = market.past.curve
        book = self.deal(market.month, market.curve, [], np.zeros(0))
        for term, age in tranches:
            curve = Curve.of(quotes.iloc[max(int((quotes.index <= market.month - age).sum()) - 1, 0)])
            book += self.deal(market.month - age, curve, [term], np.array([mix[term] * market.volume / term]))
        return book

    def pose(self, book: Book, market: Market, estimates: Estimates, model: ModelSettings) -> Problem:
        """The month's problem. The volume change is whatever the book and the volume differ by."""
        volume_changes = estimates.volume_drifts(model.horizon) * market.volume
        change = market.volume - book.total
        volume_changes[0] = change if abs(change) > _DUST * market.volume else 0
        return Problem(
            side=self.side,
            trading=self.trading,
            key_rates=model.key_rates,
            curve=market.curve,
            ladder=book.ladder(market.month),
            volume_changes=volume_changes,
            rate_drift=estimates.rate_drift,
            covariance=estimates.covariance_for(market.volume),
        )

    def margin(self, book: Book, client_rate: float) -> float:
        """In percent a year: what the book earns over the clients' rate, or for a mortgage costs under it."""
        return (book.mean_rate - client_rate) * (1 if self.side == "deposit" else -1)
