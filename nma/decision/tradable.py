"""Turn optimal first stages into trades that a desk can deal: feasible today, in whole lots, and distinct."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from nma.basics.arrays import Floats
from nma.decision.constraints import FeasibleTrades, constraints_for, term_budget, whole_lots
from nma.model import Problem
from nma.solver import Constraints

# The solver's noise, as a share of the volume and of a lot.
NO_TRADE = 1e-12
_NO_CARRY = 1e-9
# A total this little above a whole number of lots is that number.
_TOTAL_ROUNDING = 1e-6
# First stages that differ by less than this share of the volume are one policy.
_SAME = 1e-7
# Trades keep as many decimals as give the volume this many digits. The solver's noise lies further out.
_DIGITS = 14


def without_noise(problem: Problem, trades: Floats) -> Floats:
    return np.where(np.abs(trades) < NO_TRADE * problem.volume, 0.0, trades)


def optima_in_lots(first_stages: Floats, constraints: Constraints, lot_size: float, deciding: int) -> Floats:
    """Each of the scenarios' best trades (n, D + 1) in lots. The first ``deciding`` depend on no others.

    Rounding can leave a reverse trade uncovered in a later month's window, or break the maturity cap or the
    limit on the net loss. Such trades give way to the nearest lots that are feasible.
    """
    rounded = np.array([in_lots(trades, constraints, lot_size) for trades in first_stages])
    rounded = _within_cap(rounded, constraints, deciding)
    without_rows = cache(lambda: FeasibleTrades(replace(constraints, rows=())))

    @cache
    def blocks_a_later_month(trades: tuple[float, ...]) -> bool:
        return min(trades[:-1]) < 0 and not without_rows().allows(np.array(trades))

    @cache
    def nearest_lots(wanted: tuple[float, ...]) -> Floats | None:
        return FeasibleTrades(constraints).nearest_lots(np.array(wanted), lot_size)

    for index, (wanted, trades) in enumerate(zip(first_stages, rounded, strict=True)):
        if blocks_a_later_month(tuple(trades)):
            rounded[index] = nearest_feasible_lots(wanted, constraints, lot_size)
        elif not constraints.keeps_rows(trades):
            nearest = nearest_lots(tuple(wanted))
            rounded[index] = trades if nearest is None else nearest
    return rounded


def tradable_mixture(problem: Problem, mixture: Floats) -> Floats:
    """A mixture of allowed trades, in whole lots if there is a lot size."""
    trades, lot_size = without_noise(problem, mixture), problem.trading.lot_size
    if not lot_size:
        return trades
    constraints = constraints_for(problem)
    rounded = in_lots(trades, constraints, lot_size)
    if FeasibleTrades(constraints).allows(rounded):
        return rounded
    return nearest_feasible_lots(trades, constraints, lot_size)


def nearest_feasible_lots(trades: Floats, constraints: Constraints, lot_size: float) -> Floats:
    """By an integer program. Where no whole lots can meet the maturity cap, the shortest ones."""
    nearest = FeasibleTrades(constraints).nearest_lots(trades, lot_size)
    if nearest is None:
        return FeasibleTrades(replace(constraints, rows=())).shortest_lots(lot_size)
    return nearest


def _within_cap(rounded: Floats, constraints: Constraints, deciding: int) -> Floats:
    """What rounding has left past the cap gives way to the nearest policy within it, or else the shortest."""
    terms = rounded @ constraints.terms
    fits = terms <= max(term_budget(constraints), terms[:deciding].min())
    stand_ins = rounded[:deciding][fits[:deciding]]
    nearest = np.abs(rounded[:, None] - stand_ins).sum(axis=2).argmin(axis=1)
    return np.where(fits[:, None], rounded, stand_ins[nearest])


def in_lots(trades: Floats, constraints: Constraints, lot_size: float) -> Floats:
    """The nearest whole lots within the limits and the maturity cap, with the rest in the carry.

    Reverse trades are only ever rounded down in size, which keeps today's window and net-short rules.
    """
    # Rounded, so that the solver's last digits do not decide between equal claims to a lot.
    wanted, most = np.round(trades[:-1] / lot_size, 9), whole_lots(constraints.limits_today, lot_size)
    lots = np.sign(wanted) * whole_lots(np.abs(wanted), 1)
    total = np.ceil(wanted.sum() - _TOTAL_ROUNDING)
    while lots.sum() < total:
        lots[np.where(lots < most, wanted - lots, -np.inf).argmax()] += 1
    while lots.sum() > total and (lots > 0).any():
        lots[np.where(lots > 0, wanted - lots, np.inf).argmin()] -= 1
    carry = trades.sum() - lots.sum() * lot_size

    while lots @ constraints.maturities * lot_size + carry > term_budget(constraints):
        held, has_room = np.flatnonzero(lots > 0), np.flatnonzero(lots < most)
        moves = [(long, short) for long in held for short in has_room if short < long]
        if not moves:
            break
        long, short = min(moves, key=lambda move: (wanted - lots)[move[0]] - (wanted - lots)[move[1]])
        lots[[long, short]] += -1, 1
    return np.append(lots * lot_size, carry if abs(carry) > _NO_CARRY * lot_size else 0.0) + 0.0


def distinct_policies(
    problem: Problem, constraints: Constraints, first_stages: Floats, deciding: int
) -> tuple[Floats, list[int]]:
    """The tradable policies (P, D + 1) in order of appearance, and the one that each first stage became.

    The first ``deciding`` stages are the lower tree's, and what they become depends on no others.
    """
    tradable = without_noise(problem, first_stages)
    if lot_size := problem.trading.lot_size:
        tradable = optima_in_lots(tradable, constraints, lot_size, deciding)
    policies: list[Floats] = []
    became = []
    for policy in without_last_digits(problem, constraints, tradable):
        became.append(place_among(problem, policies, policy))
        if became[-1] == len(policies):
            policies.append(policy)
    return np.array(policies), became


def without_last_digits(problem: Problem, constraints: Constraints, trades: Floats) -> Floats:
    """Without the last digits, which depend on where a solve started. A trade at its limit is exact."""
    decimals = _DIGITS - 1 - int(np.floor(np.log10(problem.volume)))
    limits = np.append(constraints.limits_today, abs(constraints.carry[0]))
    at_limit = np.abs(np.abs(trades) - limits) < 10.0**-decimals
    return np.asarray(np.where(at_limit, np.sign(trades) * limits, trades.round(decimals)) + 0.0)


def place_among(problem: Problem, policies: Sequence[Floats], trades: Floats) -> int:
    """The first policy that is the same as ``trades``, or else the number of policies."""
    same = np.abs(trades - np.reshape(policies, (-1, len(trades)))).max(axis=1) <= _SAME * problem.volume
    return [*same, True].index(True)
