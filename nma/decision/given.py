"""Trades from outside the optimiser, and their regrets: a benchmark's, a proposal, or executed ones."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from nma.basics.arrays import AMOUNT_TOLERANCE, Floats
from nma.basics.months import parse_tenor, tenor_label
from nma.book import Book, Market
from nma.decision.constraints import Breach, FeasibleTrades, GivenTrades, breaches, constraints_for
from nma.decision.optima import SolvedTrees, policy_losses, solve_scenarios, value_tolerance
from nma.errors import InputError
from nma.model import Problem
from nma.model.pricing import half_spreads, prices
from nma.trees import Bound, Tree


def mix_trades(mix: Mapping[int, float], book: Book, market: Market) -> dict[int, float]:
    """A constant mix renews each tranche at its own maturity, and spreads all else by its weights."""
    terms = [term for term, weight in mix.items() if weight]
    weights = np.array([mix[term] for term in terms])
    maturing = book[book.matures == market.month.ordinal]
    renewed = np.equal.outer(terms, maturing.terms) @ maturing.amount
    rest = market.volume - book.total + maturing.total - renewed.sum()
    return dict(zip(terms, (renewed + rest * weights).tolist(), strict=True))


def alternative_trades(
    benchmarks: Mapping[str, Mapping[int, float]], proposal: GivenTrades | None, book: Book, market: Market
) -> list[GivenTrades]:
    """Return what each benchmark would trade on the account's own book, and last any proposal."""
    trades: list[GivenTrades] = [mix_trades(mix, book, market) for mix in benchmarks.values()]
    if proposal is None:
        return trades
    for term, amount in proposal.items():
        if abs(amount) > market.volume:
            raise InputError(
                f"The proposal's {amount:,g} for {tenor_label(term)} is more than the whole volume of "
                f"{market.volume:,.2f}. Give amounts in the volume's unit."
            )
    return [*trades, proposal]


def parse_proposal(proposal: str | Mapping[str, float]) -> dict[int, float]:
    """Amounts by term in months, from ``5Y=300,10Y=100`` or ``{"5Y": 300, "10Y": 100}``."""
    if isinstance(proposal, str):
        pairs = [part.partition("=")[::2] for part in proposal.split(",")]
    else:
        pairs = [(str(maturity), str(amount)) for maturity, amount in proposal.items()]
    amounts = {}
    for maturity, text in pairs:
        try:
            term, amount = parse_tenor(maturity), float(text)
        except (InputError, ValueError):
            term, amount = 0, math.nan
        if not math.isfinite(amount):
            raise InputError(
                f"The proposal's {'='.join(filter(None, (maturity, text)))!r} is no trade. Write maturities "
                "and amounts, such as 5Y=300,10Y=100, with a decimal point and no thousands separator."
            )
        if term in amounts:
            raise InputError(f"The proposal names {tenor_label(term)} twice. Give one net amount for it.")
        amounts[term] = amount
    return amounts


@dataclass(frozen=True, eq=False)
class PricedTrades:
    """``amounts`` by term in months, and the ``carry`` that they leave to be held or borrowed for a month.

    ``regrets`` (S,) are by tree, as present values. They can be negative, as given trades need not keep the
    constraints that the optimum keeps.
    """

    amounts: GivenTrades
    carry: float
    regrets: Mapping[Bound, Floats]
    breaches: tuple[Breach, ...]


def price_trades(solved: SolvedTrees, given: Sequence[GivenTrades], pool: Executor) -> list[PricedTrades]:
    """The regrets and the breaches of each set of trades, of any size and maturity. Later trades adapt.

    Trades that the program has columns for are priced like policies, in a few pivots from each optimum.
    Any others are added to the book, and the whole program is solved again.
    """
    problem, trees, _, optima = solved
    completed = [_completed(problem, trades) for trades in given]
    as_policies = {index: _as_policy(problem, *trades) for index, trades in enumerate(completed)}
    policies = {index: policy for index, policy in as_policies.items() if policy is not None}
    losses = {}
    if policies:
        by_tree = policy_losses(solved, np.array(list(policies.values())), pool)
        for column, index in enumerate(policies):
            losses[index] = {bound: by_tree[bound][:, column] for bound in trees}

    priced, tolerance = [], value_tolerance(problem)
    for index, (amounts, carry) in enumerate(completed):
        if index not in losses:
            values = booked_values(solved, {**amounts, 1: amounts.get(1, 0) + carry}, pool)
            losses[index] = {bound: optima[bound].values - values[bound] for bound in trees}
        regrets = {b: np.where(np.abs(loss) > tolerance, loss, 0.0) for b, loss in losses[index].items()}
        broken = breaches(problem.trading, problem.ladder, problem.volume, amounts, problem.net_loss)
        priced.append(PricedTrades(amounts, carry, regrets, broken))
    return priced


def booked_values(solved: SolvedTrees, amounts: GivenTrades, pool: Executor) -> dict[Bound, Floats]:
    """By tree (S,): the interest on trades that sum to what is due, plus the best plan after them."""
    problem, trees, scenarios, optima = solved
    ladder = np.pad(problem.ladder, (0, max(amounts)))
    ladder[0] = 0
    ladder[list(amounts)] += list(amounts.values())
    nothing_today = replace(
        constraints_for(problem),
        ladder=ladder,
        volume_changes=np.append(0.0, problem.volume_changes[1:]),
        limits_today=np.zeros(len(problem.trading.maturities)),
        carry=(0.0, 0.0),
        rows=tuple(replace(row, most=0.0) for row in constraints_for(problem).rows),
    )
    later = solve_scenarios(problem, trees, scenarios, pool, constraints=nothing_today, near=optima)
    return {bound: later[bound].values + _interest(problem, amounts) for bound in trees}


def _completed(problem: Problem, trades: GivenTrades) -> tuple[dict[int, float], float]:
    """Drop negligible amounts, and add the carry. A 1M trade is carry where 1M is not a traded maturity."""
    dust = AMOUNT_TOLERANCE * problem.volume
    amounts = {
        int(term): float(amount)
        for term, amount in sorted(trades.items())
        if abs(amount) > dust and (term > 1 or term in problem.trading.maturities)
    }
    carry = problem.due - sum(amounts.values())
    return amounts, carry if abs(carry) > dust else 0.0


def _as_policy(problem: Problem, amounts: GivenTrades, carry: float) -> Floats | None:
    """The trades as (D + 1,), if fixing today's columns at them leaves a program that can be solved."""
    constraints, maturities = constraints_for(problem), problem.trading.maturities
    least, most = constraints.carry
    allowed_carry = min(max(carry, least), most)
    if not set(amounts) <= set(maturities) or abs(carry - allowed_carry) > AMOUNT_TOLERANCE * problem.volume:
        return None
    policy = np.array([*(amounts.get(term, 0.0) for term in maturities), allowed_carry])
    if (policy[:-1] < 0).any() and not FeasibleTrades(replace(constraints, rows=())).allows(policy):
        return None
    return policy


def _interest(problem: Problem, amounts: GivenTrades) -> float:
    """The present value of the trades' interest, at the program's own prices for today."""
    terms = sorted(amounts)
    spreads_bp = 200 * half_spreads(problem.trading, terms)
    traded = problem.trading.model_copy(update={"maturities": tuple(terms), "spread_bp": tuple(spreads_bp)})
    keys = len(problem.key_rates)
    one_path, no_shift = Tree(problem.horizon, keys, (), ()), np.zeros((problem.horizon, keys))
    usual, reverse = prices(replace(problem, trading=traded), one_path, no_shift)[:, 0, :-1]
    sizes = np.array([amounts[term] for term in terms])
    return float(usual @ sizes.clip(0) + reverse @ (-sizes).clip(0))
