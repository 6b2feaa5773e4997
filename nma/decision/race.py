"""Find the policy that the cross-evaluation would recommend, without its whole table of regrets."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import cache

import numpy as np

from nma.basics.arrays import Flags, Floats
from nma.decision.constraints import constraints_for
from nma.decision.cross_evaluation import check_losses, cross_evaluate, least_regret
from nma.decision.optima import SolvedTrees, fixed_today, value_tolerance
from nma.decision.tradable import NO_TRADE, distinct_policies
from nma.settings import Rule


def pick(solved: SolvedTrees, rule: Rule, pool: Executor) -> Floats:
    """The policy that ``cross_evaluate`` picks, from no more regrets than it takes to know it."""
    problem, _, scenarios, optima = solved
    optimum, constraints = optima["lower"], constraints_for(problem)
    policies, became = distinct_policies(problem, constraints, optimum.trades, len(optimum.trades))
    if len(policies) == 1 or rule == "unstressed":
        return policies[became[scenarios.unstressed]]
    if rule == "blend":  # which needs every regret
        return cross_evaluate(solved, rule, pool).trades

    fixed = fixed_today(solved, "lower")

    def solve_losses(wanted: Flags) -> Floats:
        return optimum.deciding_values[:, None] - fixed.start(policies, pool, wanted)()

    feasible = constraints.keeps_rows(policies)
    floors = np.where(feasible, fixed.least_losses(policies), 0)
    is_optimum = np.abs(optimum.trades[:, None] - policies).max(axis=2) < NO_TRADE * problem.volume
    ceilings = cache(lambda policy: fixed.most_losses(policies[policy]))
    winner, losses = race(solve_losses, floors, ceilings, is_optimum, rule, value_tolerance(problem))
    check_losses(problem, losses[:, feasible])
    return policies[winner]


def race(
    solve_losses: Callable[[Flags], Floats],
    floors: Floats,
    ceilings: Callable[[int], Floats],
    exact: Flags,
    rule: Rule,
    tolerance: float,
) -> tuple[int, Floats]:
    """The policy that ``least_regret`` would pick from the whole table, and the losses (S, P) it used.

    A loss counts as its floor (S, P) until it is solved, and needs no solve where the floor is ``exact``. So
    a policy's worst and mean regret can only grow, and only the policies that are ahead need solves. In each
    round they are tried in more scenarios, the worst first. The race is over once they are tried in all, or
    once the leader would stay ahead even with its ``ceilings`` (S,) for the rest.
    """

    def scored(losses: Floats) -> Floats:
        regrets = np.where(losses > tolerance, losses, 0.0)
        return np.asarray(regrets.mean(axis=0) if rule == "mean_regret" else regrets.max(axis=0))

    losses, known = floors.copy(), exact.copy()
    ranks = np.argsort(np.argsort(-floors, axis=0, kind="stable"), axis=0)
    tried = np.zeros(floors.shape[1], dtype=int)
    while True:
        scores = scored(losses)
        ahead, leader = (scores <= scores.min() + tolerance) & ~known.all(axis=0), int(scores.argmin())
        if not ahead.any():
            return least_regret(np.where(losses > tolerance, losses, 0.0), rule, tolerance), losses
        at_worst = np.where(known[:, leader], losses[:, leader], ceilings(leader))
        if (np.delete(scores, leader) > scored(at_worst) + 2 * tolerance).all():
            losses[:, leader] = np.minimum(losses[:, leader], at_worst)  # A negative ceiling is a fault.
            return leader, losses
        tried[ahead] = 2 * tried[ahead] + 2  # 2, 6, 14: few wasted solves, yet several at a time
        wanted = (ranks < tried) & ~known
        losses[wanted] = solve_losses(wanted)[wanted]
        known |= wanted
