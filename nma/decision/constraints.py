"""The constraints on one month's trades, and which of them some given trades break."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nma.basics.arrays import Floats
from nma.basics.months import tenor_label
from nma.model import Problem
from nma.settings import TradingSettings
from nma.solver import Constraints, build_program, solve_variants
from nma.trees import Tree

# An amount this close below a whole number of lots has that many.
_LOT_ROUNDING = 1e-9
# The share of the volume by which the term budget stays above the least that can be had.
_BUDGET_SLACK = 1e-12


# Amounts by term in months, positive in the account's usual direction.
GivenTrades = Mapping[int, float]
BreachKind = Literal["limit", "maturity", "window", "net short", "cap"]

# An excess below this share of the volume is rounding.
_ROUNDING = 1e-8
# So is an average maturity this far past the cap.
CAP_ROUNDING_YEARS = 1e-6


def whole_lots(amount: Floats | float, lot_size: float) -> Floats:
    """The lots that fit into an amount, forgiving its rounding."""
    return np.asarray(np.floor(amount / lot_size + _LOT_ROUNDING))


def constraints_for(problem: Problem, limits_today: Floats | None = None) -> Constraints:
    """The month's constraints in amounts, with other ``limits_today`` (D,) if those are given.

    With a lot size, what is left over is carried whatever the policy, so the program knows it too.
    """
    trading, due = problem.trading, problem.due
    limits_today = problem.limits if limits_today is None else limits_today
    placeable = max(due, 0)
    if lot := trading.lot_size:
        limits_today = whole_lots(limits_today, lot) * lot
        placeable = float(whole_lots(placeable, lot) * lot)
    carry = due - min(placeable, float(limits_today.sum()))
    constraints = Constraints(
        maturities=trading.maturities,
        limits=problem.limits,
        limits_today=limits_today,
        window=trading.window,
        net_short=trading.net_short,
        ladder=problem.ladder,
        volume_changes=problem.volume_changes,
        # Only an outflow that reverse trades can meet leaves a choice.
        carry=(carry, 0.0 if due < 0 and trading.window > 1 else carry),
    )
    if trading.max_average_maturity is None:
        return constraints
    inherited = float(problem.ladder @ np.arange(len(problem.ladder)))
    room = 12 * trading.max_average_maturity * problem.volume - inherited
    return replace(
        constraints, term_budget=max(room, _least_term(constraints) + _BUDGET_SLACK * problem.volume)
    )


def _least_term(constraints: Constraints) -> float:
    """The least sum of amount times months that today's trades can have. No tree changes it."""
    program = build_program(constraints, Tree(len(constraints.volume_changes), 1, (), ()))
    objective = np.zeros(len(program.lower))
    objective[program.today] = -program.terms, program.terms
    # Without a window the carry is fixed, and no part of the component that is solved.
    carried = constraints.carry[0] if constraints.window == 1 else 0
    return carried - float(solve_variants(program, objective, [constraints])[0])


@dataclass(frozen=True)
class Breach:
    """``amount`` is above ``allowed``. Both are sizes, in years for the cap. ``term`` is in months."""

    kind: BreachKind
    term: int | None
    amount: float
    allowed: float

    @property
    def text(self) -> str:
        """The name of what is broken, to follow the word "breaks"."""
        maturity = tenor_label(self.term) if self.term else ""
        return {
            "limit": f"the {maturity} limit",
            "maturity": f"the list of maturities, which lacks {maturity}",
            "window": "the limit on reverse trades",
            "net short": f"the ban on a short position in {maturity}",
            "cap": "the cap on the average maturity",
        }[self.kind]


def breaches(
    trading: TradingSettings, ladder: Floats, volume: float, amounts: GivenTrades
) -> tuple[Breach, ...]:
    """Of today's limits, maturities, window, net-short rule and maturity cap. Lots are no limit.

    ``ladder[j]`` matures in j months, before the trades. What the trades leave open runs for a month, and
    so does a 1M trade where 1M is not a traded maturity: neither has a limit.
    """
    limited = {term: x for term, x in sorted(amounts.items()) if term > 1 or term in trading.maturities}
    over = [
        breach
        for breach in _sizes(trading, ladder, volume, limited)
        if breach.amount > breach.allowed + _ROUNDING * volume
    ]
    cap, life = trading.max_average_maturity, life_after(ladder, volume, amounts)
    if cap is not None and life > cap + CAP_ROUNDING_YEARS:
        over.append(Breach("cap", None, life, cap))
    return tuple(over)


def life_after(ladder: Floats, volume: float, amounts: GivenTrades) -> float:
    """The book's average maturity in years after the trades, with what they leave open held for a month."""
    left_open = volume - ladder[1:].sum() - sum(amounts.values())
    months = ladder @ np.arange(len(ladder)) + sum(term * x for term, x in amounts.items()) + left_open
    return float(months / volume / 12)


def _sizes(trading: TradingSettings, ladder: Floats, volume: float, amounts: GivenTrades) -> Iterator[Breach]:
    """Each size that has a limit, whether it keeps it or not."""
    limits = dict(zip(trading.maturities, trading.limit_amounts(volume), strict=True))
    for term, amount in amounts.items():
        yield Breach("limit" if term in limits else "maturity", term, abs(amount), limits.get(term, 0.0))
    reverse = {term: -amount for term, amount in amounts.items() if amount < 0}
    yield Breach("window", None, sum(reverse.values()), max(float(ladder[1 : trading.window].sum()), 0.0))
    if trading.window > 1 and not trading.net_short:
        for term, amount in reverse.items():
            yield Breach("net short", term, amount, max(float(ladder[term : term + 1].sum()), 0.0))
