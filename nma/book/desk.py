"""The market that a month can know, and the desk that poses its problem, deals and settles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE, Floats
from nma.basics.money import side_sign
from nma.basics.months import Month, month_range, tenor_label
from nma.book.book import Book
from nma.book.valuation import market_value
from nma.data import Panel
from nma.model import Curve, Estimates, Problem
from nma.model.curve import key_rate_levels
from nma.model.pricing import dealt_rates, half_spreads
from nma.settings import ModelSettings, Side, TradingSettings


@dataclass(frozen=True, eq=False)
class Market:
    """All that a decision in ``month`` can know. ``past`` ends there, so no policy can look ahead.

    The reference book opens in ``start``, or without one in ``month``.
    """

    month: Month
    curve: Curve
    volume: float
    past: Panel
    start: Month | None = None

    @classmethod
    def of(
        cls, panel: Panel, month: Month, volume_lag: int, volume_scale: float, start: Month | None = None
    ) -> "Market":
        past = replace(panel.known_in(month, volume_lag), origins=(), findings=())
        volume = float(past.volume.iloc[-1]) * volume_scale
        return cls(month, Curve.of(past.curve.iloc[-1]), volume, past, start or month)

    def history(self, key_rates: Sequence[int], months: pd.PeriodIndex) -> pd.DataFrame:
        """By month: ``rate_1Y`` and so on, the ``client_rate``, and the ``volume`` on the book's scale."""
        names = [f"rate_{tenor_label(key)}" for key in key_rates]
        frame = key_rate_levels(self.past.curve, key_rates, months).set_axis(names, axis=1)
        frame["client_rate"] = self.past.client_rate.reindex(months).astype(float)
        frame["volume"] = self.past.volume.reindex(months) * (self.volume / self.past.volume.iloc[-1])
        return frame


@dataclass(frozen=True, eq=False)
class Desk:
    """Makes trades for one side of the balance sheet, at the bid or the ask."""

    side: Side
    trading: TradingSettings

    def deal(
        self, month: Month, curve: Curve, terms: Sequence[int], amounts: Floats, source: str = "advice"
    ) -> Book:
        rates = dealt_rates(curve, self.side, self.trading, terms, amounts)
        traded = np.full(len(terms), month.ordinal)
        return Book(traded, traded + np.array(terms, dtype=np.intp), amounts, rates).with_source(source)

    def deal_advice(self, market: Market, amounts: Floats) -> Book:
        """Deal ``amounts`` (D + 1,): one for each traded maturity, and then the carry."""
        return self.deal(market.month, market.curve, [*self.trading.maturities, 1], amounts)

    def ladder_rates(self, curve: pd.DataFrame, terms: Sequence[int], months: pd.PeriodIndex) -> pd.DataFrame:
        """By month and term d: a ladder's rate, which is the mean of the last d months' dealt rates for d."""
        spreads = side_sign(self.side) * half_spreads(self.trading, terms)
        dealt = key_rate_levels(curve, terms, months).ffill().bfill() - spreads
        return pd.DataFrame({term: dealt[term].rolling(term).mean() for term in terms})

    def settle(self, book: Book, trades: Book, market: Market) -> Book:
        """The book after a month's trades. What they leave open is carried, so it equals the volume."""
        after = book + trades
        after = after[after.matures > market.month.ordinal]
        left_open = market.volume - after.total
        after += self.deal(market.month, market.curve, [1], np.array([left_open]), "carry")
        return after[np.abs(after.amount) > AMOUNT_TOLERANCE * market.volume]

    def opening_book(self, mix: Mapping[int, float], market: Market) -> Book:
        """The book that a constant mix would have left: equal tranches that mature month by month.

        Each pays the rate of the month when it would have been traded, or the nearest earlier curve's,
        or the earliest one's where the data starts later.
        """
        quotes, book = market.past.curve, Book.empty()
        for term, weight in mix.items():
            amount = np.array([weight * market.volume / term])
            for traded in month_range(market.month - term, market.month - 1) if weight else ():
                curve = Curve.of(quotes.iloc[max((quotes.index <= traded).sum() - 1, 0)])
                book += self.deal(traded, curve, [term], amount, "opening mix")
        return book

    def pose(self, book: Book, market: Market, estimates: Estimates, model: ModelSettings) -> Problem:
        """The month's problem. The volume change is whatever the book and the volume differ by."""
        volume_changes = estimates.volume_drifts(model.horizon) * market.volume
        change = market.volume - book.total
        volume_changes[0] = change if abs(change) > AMOUNT_TOLERANCE * market.volume else 0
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

    def book_rate(self, book: Book) -> float:
        """What the book earns or costs in percent a year: its mean quoted rate, times the accrual."""
        return book.mean_rate * self.trading.accrual

    def accruing_book(self, book: Book) -> Book:
        """The book with each rate as it accrues in a year, for cash flows and values."""
        return replace(book, rate=book.rate * self.trading.accrual)

    def accruing_curve(self, curve: Curve) -> Curve:
        """The curve with each quote as it accrues in a year, which discounts an ``accruing_book``."""
        return replace(curve, rates=curve.rates * self.trading.accrual)

    def unrealised_gain(self, book: Book, month: Month, curve: Curve) -> float:
        """Return the book's market value less its par, or for a mortgage's funding the opposite."""
        value = market_value(self.accruing_book(book), month, self.accruing_curve(curve))
        return side_sign(self.side) * (value - book.total)

    def margin(self, book: Book, client_rate: float) -> float:
        """In percent a year: what the book earns over the clients' rate, or for a mortgage costs under it."""
        return (self.book_rate(book) - client_rate) * side_sign(self.side)
