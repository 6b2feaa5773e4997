"""One simulator for the optimiser and every benchmark. A policy is handed the past only."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from nma.book import Book, Desk, Market
from nma.decision import lower_tree, recommend
from nma.model import estimate, stress_scenarios
from nma.settings import DecisionSettings, EstimationSettings, ModelSettings


@dataclass(frozen=True, eq=False)
class Trades:
    """A month's ``tickets``, and what it could not place."""

    tickets: Book
    carry: float = 0.0


Policy = Callable[[Book, Market], Trades]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A month's trades, and the book after them."""

    trades: Trades
    book: Book


def simulate(policy: Policy, desk: Desk, book: Book, markets: Sequence[Market]) -> list[Outcome]:
    outcomes = []
    for market in markets:
        trades = policy(book, market)
        book = desk.settle(book, trades.tickets, market)
        outcomes.append(Outcome(trades, book))
    return outcomes


def optimiser(
    desk: Desk,
    estimation: EstimationSettings,
    model: ModelSettings,
    decision: DecisionSettings,
    pool: Executor,
) -> Policy:
    """The policy of the monthly run: its estimates, its lower tree, its scenarios and its rule."""

    def policy(book: Book, market: Market) -> Trades:
        problem = desk.pose(book, market, estimate(market.past, model.key_rates, estimation), model)
        scenarios = stress_scenarios(problem.covariance, decision.scenarios)
        amounts = recommend(problem, lower_tree(problem, model, pool), scenarios, decision.rule, pool)
        return Trades(
            desk.deal(market.month, market.curve, desk.trading.maturities, amounts[:-1]), amounts[-1]
        )

    return policy


def constant_mix(desk: Desk, mix: Mapping[int, float]) -> Policy:
    """Renew each tranche at its own maturity, and spread all else by the weights, without limits."""
    terms = [term for term, weight in mix.items() if weight]
    weights = np.array([mix[term] for term in terms])

    def policy(book: Book, market: Market) -> Trades:
        maturing = book[book.matures == market.month.ordinal]
        renewed = np.equal.outer(terms, maturing.matures - maturing.traded) @ maturing.amount
        rest = market.volume - book.total + maturing.total - renewed.sum()
        return Trades(desk.deal(market.month, market.curve, terms, renewed + rest * weights))

    return policy
