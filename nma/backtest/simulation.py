"""One simulator for the optimiser and every benchmark. A strategy is given the past only."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from nma.basics.arrays import Floats
from nma.basics.findings import Finding
from nma.basics.months import Month, tenor_label, trade_labels
from nma.book import Book, Desk, Market, first_book, volume_scale
from nma.data import Origin, Panel
from nma.decision import Fit, Optimiser, TradesOnly, mix_trades
from nma.settings import Settings
from nma.solver import SAME_THREAD

Kind = Literal["optimiser", "variant", "benchmark", "replicating", "refitted", "equal-life", "steadiest"]


@dataclass(frozen=True, eq=False)
class Trades:
    """A month's ``tranches``, and the name of each: its maturity, or ``carry``."""

    tranches: Book
    labels: list[str]
    warnings: tuple[str, ...] = ()
    fit: Fit | None = None  # what the optimiser decided on, which the checks need again

    @classmethod
    def dealt(cls, desk: Desk, market: Market, amounts: Floats, warnings: tuple[str, ...] = ()) -> Self:
        return cls(desk.deal_advice(market, amounts), trade_labels(desk.trading.maturities), warnings)

    @property
    def carry(self) -> float:
        return float(self.tranches.amount[-1]) if self.labels[-1] == "carry" else 0.0

    @property
    def by_term(self) -> dict[int, float]:
        """The amounts by their term in months, without the carry."""
        terms = self.tranches.terms.tolist()
        trades = zip(self.labels, terms, self.tranches.amount.tolist(), strict=True)
        return {term: amount for label, term, amount in trades if label != "carry"}


Strategy = Callable[[Book, Market], Trades]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A month's trades, and the book after them."""

    trades: Trades
    book: Book


def simulate(strategy: Strategy, desk: Desk, book: Book, markets: Sequence[Market]) -> list[Outcome]:
    outcomes = []
    for market in markets:
        trades = strategy(book, market)
        book = desk.settle(book, trades.tranches, market)
        outcomes.append(Outcome(trades, book))
    return outcomes


def constant_mix(desk: Desk, mix: Mapping[int, float]) -> Strategy:
    """Trade by the mix's weights each month, whatever the limits, the lots and the cap allow."""

    def strategy(book: Book, market: Market) -> Trades:
        amounts = mix_trades(mix, book, market)
        tranches = desk.deal(market.month, market.curve, list(amounts), np.array(list(amounts.values())))
        return Trades(tranches, [tenor_label(term) for term in amounts])

    return strategy


@dataclass(frozen=True, eq=False)
class BacktestInputs:
    """The ``book`` that every strategy opens with, and what each month knew.

    ``origins`` and ``findings`` are those of the data and of that book.
    """

    settings: Settings
    book: Book
    markets: Sequence[Market]
    origins: tuple[Origin, ...] = ()
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(
        cls, settings: Settings, panel: Panel, months: Sequence[Month], findings: Sequence[Finding] = ()
    ) -> Self:
        lag = settings.data.volume_lag
        scale = volume_scale(panel, settings.account, months[0], lag)
        markets = [Market.of(panel, month, lag, scale, months[0]) for month in months]
        opening = first_book(settings, panel, months[0])
        origins = (*panel.origins, *opening.origins)
        return cls(settings, opening.book, markets, origins, (*findings, *opening.findings))

    @property
    def desk(self) -> Desk:
        return Desk(self.settings.account.side, self.settings.trading)

    @cached_property
    def client_rates(self) -> Floats:
        """Return each month's client rate, or NaN where it has none."""
        return np.array([market.past.client_rate.get(market.month, np.nan) for market in self.markets])

    @property
    def margin_base(self) -> Floats:
        """Return what margins are measured against: the client rates, or zero if no month has one."""
        return np.zeros(len(self.markets)) if np.isnan(self.client_rates).all() else self.client_rates

    def run_mix(self, name: str, kind: Kind, mix: Mapping[int, float]) -> "StrategyRun":
        outcomes = simulate(constant_mix(self.desk, mix), self.desk, self.book, self.markets)
        return StrategyRun(name, kind, self, outcomes, mix)


@dataclass(frozen=True, eq=False)
class StrategyRun:
    """What one strategy did in each month. ``mix`` has a mix's weights: the latest, if they change."""

    name: str
    kind: Kind
    inputs: BacktestInputs
    outcomes: Sequence[Outcome]
    mix: Mapping[int, float] | None = None

    @classmethod
    def optimised(cls, name: str, inputs: BacktestInputs, outcomes: Sequence[Outcome]) -> Self:
        return cls(name, "optimiser" if name == "optimiser" else "variant", inputs, outcomes)

    @property
    def margins(self) -> Floats:
        months = zip(self.outcomes, self.inputs.margin_base, strict=True)
        return np.array([self.inputs.desk.margin(outcome.book, rate) for outcome, rate in months])

    @property
    def lives(self) -> Floats:
        """The book's average maturity after each month's trades, in years."""
        months = zip(self.outcomes, self.inputs.markets, strict=True)
        return np.array([outcome.book.life_years(market.month) for outcome, market in months])


def optimise(
    optimiser: Optimiser, book: Book, markets: Sequence[Market], pool: Executor = SAME_THREAD
) -> list[Outcome]:
    """Follow the monthly run's advice from ``book`` through the ``markets``, each fitted on its own past."""
    desk, steps = optimiser.desk, TradesOnly()

    def strategy(book: Book, market: Market) -> Trades:
        decision = optimiser.decide(book, market, optimiser.fit(market.past), pool, steps)
        warnings = tuple(each.message for each in decision.bracket.findings if each.severity == "warning")
        return replace(Trades.dealt(desk, market, decision.evaluation.trades, warnings), fit=decision.fit)

    return simulate(strategy, desk, book, markets)
