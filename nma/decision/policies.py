"""From optimal first stages to the policies that a desk could trade."""

import numpy as np

from nma.arrays import Floats
from nma.decision.rules import whole_lots
from nma.model import Problem
from nma.solver import Rules

# First stages that differ by less than this share of the volume are one policy.
_SAME = 1e-7


def distinct_policies(problem: Problem, rules: Rules, first_stages: Floats) -> tuple[Floats, list[int]]:
    """The tradable policies (P, D + 1) in order of appearance, and the one that each first stage became."""
    policies: list[Floats] = []
    became = []
    for trades in first_stages:
        policy = np.where(np.abs(trades) < 1e-12 * problem.volume, 0.0, trades)
        if problem.trading.lot_size:
            policy = in_lots(policy, rules, problem.trading.lot_size)
        same = [np.abs(policy - other).max() <= _SAME * problem.volume for other in policies]
        if not any(same):
            policies.append(policy)
        became.append([*same, True].index(True))
    return np.array(policies), became


def in_lots(trades: Floats, rules: Rules, lot_size: float) -> Floats:
    """The nearest whole lots within the limits and the maturity cap, with the rest in the carry.

    Reverse trades are only ever rounded down in size, which keeps the window and net-short rules.
    """
    wanted, most = trades[:-1] / lot_size, whole_lots(rules.limits_today, lot_size)
    lots = np.sign(wanted) * whole_lots(np.abs(wanted), 1)
    total = np.ceil(wanted.sum() - 1e-6)
    while lots.sum() < total:
        lots[np.where(lots < most, wanted - lots, -np.inf).argmax()] += 1
    while lots.sum() > total and (lots > 0).any():
        lots[np.where(lots > 0, wanted - lots, np.inf).argmin()] -= 1
    carry = trades.sum() - lots.sum() * lot_size

    while rules.term_budget is not None and lots @ rules.maturities * lot_size + carry > rules.term_budget:
        held, has_room = np.flatnonzero(lots > 0), np.flatnonzero(lots < most)
        moves = [(long, short) for long in held for short in has_room if short < long]
        if not moves:
            break
        long, short = min(moves, key=lambda move: (wanted - lots)[move[0]] - (wanted - lots)[move[1]])
        lots[[long, short]] += -1, 1
    return np.append(lots * lot_size, carry if abs(carry) > 1e-9 * lot_size else 0.0) + 0.0
