"""A solved month, which is all that the topics work from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from nma.basics.arrays import Floats
from nma.basics.findings import Finding
from nma.basics.months import Month
from nma.basics.wording import Wording
from nma.book import Book, Desk, OpeningBook
from nma.book.reference import reference_book
from nma.decision import CrossEvaluation, Decision, Information, LimitPrices, PricedTrades
from nma.model import Problem
from nma.outlook import Outlook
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
    def month(self) -> Month:
        return self.posed.inherited.market.month

    @property
    def client_rate(self) -> float:
        """The latest one, in percent a year. It is NaN if the account has none."""
        rates = self.posed.inherited.market.past.client_rate
        return float(rates.iloc[-1]) if len(rates) else math.nan

    @property
    def words(self) -> Wording:
        account, problem = self.posed.settings.account, self.problem
        lags = account.trade_lag, account.book_lag
        return Wording(problem.side, account.unit, problem.volume, problem.trading.lot_size, *lags)

    @property
    def desk(self) -> Desk:
        return Desk(self.problem.side, self.problem.trading)

    @cached_property
    def recommended(self) -> Book:
        """One tranche for each maturity and the carry, also where its amount is zero."""
        return self.desk.deal(
            self.month, self.problem.curve, self.problem.terms.tolist(), self.evaluation.trades
        )

    @cached_property
    def book(self) -> Book:
        return book_after(self.problem, self.posed.inherited, self.evaluation.trades)

    @cached_property
    def reference(self) -> Book | None:
        """The reference book after the month's trades. There is none without a house mix."""
        mix = self.posed.settings.house_mix
        return reference_book(self.desk, mix, self.posed.inherited.market) if mix else None


def book_after(problem: Problem, inherited: OpeningBook, recommended: Floats) -> Book:
    """After the month's trades: the executed ones where they are known."""
    desk, market, trades = Desk(problem.side, problem.trading), inherited.market, inherited.executed
    if trades is None:
        trades = desk.deal(market.month, problem.curve, problem.terms.tolist(), recommended)
    return desk.settle(inherited.book, trades, market)
