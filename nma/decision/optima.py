"""Solve every stress scenario on the lower and the upper tree."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from nma.arrays import Floats
from nma.decision.rules import rules_for
from nma.errors import SolverError
from nma.model import Problem, Scenarios, no_stress
from nma.model.pricing import excess_penalties, level_constant, prices
from nma.solver import Program, Solution, build_program, start_solve
from nma.trees import Bound, Tree

Trees = Mapping[Bound, Tree]
Optima = Mapping[Bound, Solution]


@dataclass(frozen=True, eq=False)
class Valued:
    """A pair of trees with their unstressed values, and the step of a refinement that led to them."""

    action: str
    trees: Trees
    values: Mapping[Bound, float]


def tightening(bound: Bound, before: float, after: float) -> float:
    return after - before if bound == "lower" else before - after


def value_tolerance(problem: Problem) -> float:
    """Values closer than this count as equal: a hundred-thousandth of a basis point a year."""
    return 1e-5 * problem.basis_point


def priced_program(problem: Problem, tree: Tree, scenarios: Scenarios) -> tuple[Program, Floats]:
    """The tree's program, and its objective in each scenario (S, columns), without the level constant."""
    program = build_program(rules_for(problem), tree)
    return program, program.objective(prices(problem, tree, scenarios.shifts(problem.horizon)))


def solve_scenarios(
    problem: Problem, trees: Trees, scenarios: Scenarios, pool: Executor, deciding_only: bool = False
) -> Optima:
    """With ``deciding_only``, today's trades are the same but the values are not the program's."""
    pending = {}
    for bound, tree in trees.items():
        program, objectives = priced_program(problem, tree, scenarios)
        penalties = program.objective(np.stack([excess_penalties(problem, tree)] * 2))
        pending[bound] = start_solve(program, objectives, pool, penalties, deciding_only)
    optima = {}
    for bound, wait in pending.items():
        solution = wait()
        optima[bound] = replace(solution, values=solution.values + level_constant(problem, trees[bound]))
    if len(optima) == 2 and not deciding_only and gaps_bp(problem, optima).min() < -1e-3:
        raise SolverError("The lower bound came out above the upper one, so neither can be trusted.")
    return optima


def unstressed_value(problem: Problem, tree: Tree, pool: Executor) -> float:
    optima = solve_scenarios(problem, {"lower": tree}, no_stress(len(problem.key_rates)), pool)
    return float(optima["lower"].values[0])


def gaps_bp(problem: Problem, optima: Optima) -> Floats:
    """Upper less lower value in each scenario, in basis points a year on the volume."""
    return (optima["upper"].values - optima["lower"].values) / problem.basis_point
