"""Solve every stress scenario on the trees, and value fixed trades and wider limits against those optima."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nma.basics.arrays import Floats
from nma.decision.constraints import constraints_for, without_net_loss
from nma.errors import SolverError
from nma.model import Problem, Scenarios, no_stress
from nma.model.pricing import excess_penalties, level_constant, prices
from nma.solver import (
    Basis,
    Constraints,
    FixedToday,
    Program,
    Solution,
    build_program,
    solve_variants,
    start_solve,
)
from nma.trees import Bound, Tree

Trees = Mapping[Bound, Tree]
Optima = Mapping[Bound, Solution]

# In basis points a year on the volume: values this close are equal, and results that contradict each
# other by this much stop the run.
_EQUAL_BP = 1e-5
_CONTRADICTION_BP = 1e-3
# A gain below this share of the volume is the solver's rounding.
_NO_GAIN = 1e-11


class SolvedTrees(NamedTuple):
    """A problem's trees, with their optima in each of the scenarios."""

    problem: Problem
    trees: Trees
    scenarios: Scenarios
    optima: Optima


@dataclass(frozen=True, eq=False)
class ValuedTrees:
    """A pair of trees with their unstressed values, and the refinement that led to them."""

    action: str
    trees: Trees
    values: Mapping[Bound, float]


def tightening(bound: Bound, before: float, after: float) -> float:
    """By how much a change of a bound's value closes the gap."""
    return after - before if bound == "lower" else before - after


def value_tolerance(problem: Problem) -> float:
    """Values closer than this count as equal."""
    return _EQUAL_BP * problem.basis_point


def contradiction(problem: Problem) -> float:
    """How far a value may pass one that bounds it before the solver, not rounding, is at fault."""
    return _CONTRADICTION_BP * problem.basis_point


def deciding_months(problem: Problem, tree: Tree) -> Tree:
    """The tree without the months that today's trades cannot touch. Its program has the same first component.

    Without reverse trades, today's money comes back only in multiples of the maturities' common divisor.
    """
    return (
        replace(tree, stride=math.gcd(*problem.trading.maturities)) if problem.trading.window == 1 else tree
    )


def priced_program(
    problem: Problem, tree: Tree, scenarios: Scenarios, constraints: Constraints | None = None
) -> tuple[Program, Floats]:
    """The tree's program, and its objective in each scenario (S, columns), without the level constant."""
    program = build_program(constraints or constraints_for(problem), tree)
    return program, program.objective(prices(problem, tree, scenarios.shifts(problem.horizon)))


@lru_cache(maxsize=1)  # One decision needs it two or three times. The arguments count by their identity.
def _deciding_program(problem: Problem, tree: Tree, scenarios: Scenarios) -> tuple[Tree, Program, Floats]:
    tree = deciding_months(problem, tree)
    return tree, *priced_program(problem, tree, scenarios)


def solve_scenarios(
    problem: Problem,
    trees: Trees,
    scenarios: Scenarios,
    pool: Executor,
    deciding_only: bool = False,
    constraints: Constraints | None = None,
    near: Optima | None = None,
) -> Optima:
    """Each tree's optimum in each scenario, under the problem's ``constraints`` unless others are given.

    ``deciding_only`` solves just the component that holds today. That gives the same trades, but only a
    part of each value, and takes no other constraints. ``near`` are the optima of a like program, whose
    bases it may go on from.
    """
    pending = {}
    for bound, whole in trees.items():
        if deciding_only:
            tree, program, objectives = _deciding_program(problem, whole, scenarios)
        else:
            tree, (program, objectives) = whole, priced_program(problem, whole, scenarios, constraints)
        penalties = program.objective(np.stack([excess_penalties(problem, tree)] * 2))
        row_shifts = program.row_shifts(scenarios.further_volume_changes(problem))
        starts = near[bound].bases if near else ()
        pending[bound] = start_solve(program, objectives, pool, penalties, deciding_only, row_shifts, starts)
    optima = {}
    for bound, wait in pending.items():
        solution = wait()
        optima[bound] = replace(solution, values=solution.values + level_constant(problem, trees[bound]))
    if len(optima) == 2 and not deciding_only and gaps_bp(problem, optima).min() < -_CONTRADICTION_BP:
        raise SolverError("The lower bound came out above the upper one, so neither can be trusted.")
    return optima


def unstressed_value(problem: Problem, tree: Tree, pool: Executor) -> float:
    optima = solve_scenarios(problem, {"lower": tree}, no_stress(len(problem.key_rates)), pool)
    return float(optima["lower"].values[0])


def gaps_bp(problem: Problem, optima: Optima) -> Floats:
    """Upper less lower value in each scenario, in basis points a year on the volume."""
    return (optima["upper"].values - optima["lower"].values) / problem.basis_point


def policy_losses(solved: SolvedTrees, policies: Floats, pool: Executor) -> Mapping[Bound, Floats]:
    """By tree (S, P): a scenario's optimum, less its value with today's trades fixed at a policy (D + 1,)."""
    pending = {bound: fixed_today(solved, bound).start(policies, pool) for bound in solved.trees}
    return {bound: solved.optima[bound].deciding_values[:, None] - wait() for bound, wait in pending.items()}


def fixed_today(solved: SolvedTrees, bound: Bound) -> FixedToday:
    """Return a solver that values fixed trades for today on one tree, starting from its optimum."""
    problem, trees, scenarios, optima = solved
    _, program, objectives = _deciding_program(problem, trees[bound], scenarios)
    row_shifts = program.row_shifts(scenarios.further_volume_changes(problem))
    return FixedToday(program, objectives, optima[bound], row_shifts)


@dataclass(frozen=True, eq=False)
class LimitPrices:
    """By maturity (D,): the value of the first unit more, and that of a whole ``increase`` more.

    ``net_loss_cost`` is what today's trades would gain without the limit on the net loss.
    """

    shadow_prices: Floats
    increase: float
    increase_values: Floats
    net_loss_cost: float


def price_limits(problem: Problem, lower: Tree, pool: Executor, start: Basis | None = None) -> LimitPrices:
    """Move each limit for today alone and solve the unstressed lower tree again, without lots.

    These programs are often degenerate, where a dual value can be the price of less room instead.
    ``start`` is the basis of the unstressed optimum, which saves solving it again.
    """
    problem = replace(problem, trading=problem.trading.model_copy(update={"lot_size": None}))
    increase = 10.0 ** np.floor(np.log10(problem.volume / 200))
    nudge, limits = increase / 1000, problem.limits
    moved = [limits + size * unit for unit in np.eye(len(limits)) for size in (nudge, increase)]
    program, (objective,) = priced_program(problem, lower, no_stress(len(problem.key_rates)))
    variants = [constraints_for(problem, today) for today in (limits, *moved)]
    variants.append(without_net_loss(variants[0]))
    values = pool.submit(solve_variants, program, objective, variants, start).result()
    gains = values[1:] - values[0]
    gains[np.abs(gains) < _NO_GAIN * problem.volume] = 0
    return LimitPrices(gains[:-1:2] / nudge, float(increase), gains[1::2], float(gains[-1]))
