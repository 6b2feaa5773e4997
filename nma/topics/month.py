"""A solved month, which is all that the topics work from."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from nma.basics.arrays import Floats
from nma.basics.findings import Finding
from nma.basics.months import Month
from nma.basics.wording import Wording
from nma.book import Book, Desk, Market, OpeningBook
from nma.book.reference import reference_book
from nma.decision import CrossEvaluation, Decision, Information, LimitPrices, PricedTrades
from nma.outlook import Outlook
from nma.settings import Settings
from nma.store.inputs import PosedMonth
from nma.store.tables import Columns


@dataclass(frozen=True, eq=False)
class SolvedMonth(Decision[CrossEvaluation]):
    """The decision on a ``posed`` month, and what a run works out after it.

    ``alternatives`` are what each benchmark would trade, and last a proposal, if there is one. ``findings``
    are those of the verification and of the record. ``record_tables`` are what ``nma.record`` adds on earlier
    versions and on executed trades.
    """

    posed: PosedMonth
    alternatives: Sequence[PricedTrades]
    limit_prices: LimitPrices
    information: Information | None
    outlook: Outlook
    findings: tuple[Finding, ...] = ()
    record_tables: Mapping[str, Columns] = field(default_factory=dict)

    @property
    def settings(self) -> Settings:
        return self.posed.settings

    @property
    def market(self) -> Market:
        return self.posed.inherited.market

    @property
    def month(self) -> Month:
        return self.market.month

    @property
    def client_rate(self) -> float:
        """The latest one, in percent a year. It is NaN if the account has none."""
        rates = self.market.past.client_rate
        return float(rates.iloc[-1]) if len(rates) else math.nan

    @property
    def words(self) -> Wording:
        account, problem = self.settings.account, self.problem
        lags = account.trade_lag, account.book_lag
        return Wording(problem.side, account.unit, problem.volume, problem.trading.lot_size, *lags)

    @property
    def desk(self) -> Desk:
        return Desk(self.problem.side, self.problem.trading)

    @cached_property
    def recommended(self) -> Book:
        """One tranche for each maturity and the carry, also where its amount is zero."""
        return self.desk.deal_advice(self.market, self.evaluation.trades)

    @cached_property
    def book(self) -> Book:
        return book_after(self.desk, self.posed.inherited, self.evaluation.trades)

    @cached_property
    def reference(self) -> Book | None:
        """The reference book after the month's trades. There is none without a house mix."""
        mix = self.settings.house_mix
        return reference_book(self.desk, mix, self.market) if mix else None


def book_after(desk: Desk, inherited: OpeningBook, recommended: Floats) -> Book:
    """After the month's trades: the executed ones where they are known."""
    market, executed = inherited.market, inherited.executed
    trades = desk.deal_advice(market, recommended) if executed is None else executed
    return desk.settle(inherited.book, trades, market)


def every_row(**columns: Iterable) -> pd.DataFrame:
    """Return a row for each combination of the columns' values. The last column changes fastest."""
    return pd.MultiIndex.from_product(list(columns.values()), names=list(columns)).to_frame(index=False)
