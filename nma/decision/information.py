"""What foresight would be worth (EVPI), and what planning for uncertainty is worth (VSS)."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product

import numpy as np

from nma.basics.arrays import Floats
from nma.decision.constraints import constraints_for
from nma.decision.optima import (
    SolvedTrees,
    Trees,
    contradiction,
    policy_losses,
    solve_scenarios,
    value_tolerance,
)
from nma.errors import InputError, SolverError
from nma.model import Problem, no_stress
from nma.model.pricing import level_constant, prices
from nma.settings import ModelSettings
from nma.solver import build_program
from nma.solver.components import whole
from nma.solver.highs import WarmSolver
from nma.solver.program import BALANCE
from nma.trees import Bound, Tree
from nma.trees.points import spread_points
from nma.trees.process import covariance_over

# Three equally likely moves with a normal's variance and, to 3%, its mean distance from zero.
_LEVEL_MOVES = np.sqrt(1.5) * np.array([-1.0, 0.0, 1.0])
_PATHS_A_JOB = 256


@dataclass(frozen=True)
class InformationRow:
    """One tree's unstressed values.

    ``wait_and_see`` knows each path from the start. ``expected_value_solution`` makes today's trades as if
    there were no shocks, and the best ones after. ``evpi`` and ``vss`` are their distances from
    ``stochastic``, the tree's own value.
    """

    tree: Bound
    stochastic: float
    wait_and_see: float
    expected_value_solution: float
    evpi: float
    vss: float


Information = tuple[InformationRow, ...]


def value_of_information(problem: Problem, model: ModelSettings, trees: Trees, pool: Executor) -> Information:
    """Return EVPI and VSS on each tree. For the EVPI, the tight cover gets its parallel shocks back."""
    unstressed = no_stress(len(problem.key_rates))
    levels = {bound: _levels(problem, model, tree) for bound, tree in trees.items()}
    optima = solve_scenarios(problem, trees, unstressed, pool)
    naive = solve_scenarios(problem, {"lower": _certain(problem)}, unstressed, pool)["lower"].trades
    losses = policy_losses(SolvedTrees(problem, trees, unstressed, optima), naive, pool)
    rows = []
    for bound, tree in trees.items():
        stochastic = float(optima[bound].values[0])
        vss = _not_negative(problem, float(losses[bound][0, 0]))
        evpi = _not_negative(problem, wait_and_see(problem, tree, pool, levels[bound]) - stochastic)
        rows.append(InformationRow(bound, stochastic, stochastic + evpi, stochastic - vss, evpi, vss))
    return tuple(rows)


def wait_and_see(problem: Problem, tree: Tree, pool: Executor, levels: Floats | None = None) -> float:
    """The mean of each path's own optimum. Each path meets each of the equally likely ``levels`` (n, H)."""
    nodes, months = tree.node_months, np.arange(tree.horizon)
    leaves = np.flatnonzero(nodes.month == months[-1])
    paths = nodes.origins[nodes.node[leaves]][:, nodes.stage_of_month] + months
    levels = np.zeros((1, tree.horizon)) if levels is None else levels
    job_count = min(math.ceil(len(paths) * len(levels) / _PATHS_A_JOB), len(paths))
    jobs = [
        pool.submit(_path_optima, problem, nodes.rates[share], nodes.volume[share], levels)
        for share in np.array_split(paths, job_count)
    ]
    values = np.concatenate([job.result() for job in jobs])
    return float((nodes.probability[leaves] * values).sum()) + level_constant(problem, tree)


def _certain(problem: Problem) -> Tree:
    """The tree without shocks."""
    return Tree(problem.horizon, len(problem.key_rates), (), ())


def _path_optima(problem: Problem, rates: Floats, volume: Floats, levels: Floats) -> Floats:
    """The optimum of each path of ``rates`` (n, H, K) and ``volume`` shocks (n, H), averaged over levels."""
    tree = _certain(problem)
    program = build_program(constraints_for(problem), tree)
    solver = WarmSolver(whole(program))
    balance = np.arange(len(program.row_lower))[program.rows[BALANCE]]
    due = program.row_lower[balance]
    values = np.empty((len(rates), len(levels)))
    for path, (shift, shocks) in enumerate(zip(rates, volume, strict=True)):
        solver.set_row_bounds(balance, due + shocks, due + shocks)
        objectives = program.objective(prices(problem, tree, shift + levels[..., None]))
        for index, objective in enumerate(objectives):
            solver.set_objective(objective)
            values[path, index] = solver.solve()
    return values.mean(axis=1)


def _levels(problem: Problem, model: ModelSettings, tree: Tree) -> Floats | None:
    """Paths (n, H) of a parallel shock with the variance that the tight cover's branches leave out.

    Nobody can act on it in advance, so it changes no value but that of foresight.
    """
    if model.cover == "simplex":
        return None
    if (count := tree.widths[-1] * len(_LEVEL_MOVES) ** len(tree.stages)) > model.max_node_months:
        raise InputError(
            f"[model] value_of_information would solve {count:,} paths, and the limit is "
            f"{model.max_node_months:,}. Use fewer branch_months or branches, or raise max_node_months."
        )
    monthly = float(spread_points(problem.covariance).level.var())
    moves = np.zeros((len(tree.stages), tree.horizon))
    for move, (last, month), stage in zip(moves, tree.spans, tree.stages, strict=False):
        in_branches = float(stage[0].probability @ stage[0].rates[:, 0] ** 2)
        move[month:] = np.sqrt(max(covariance_over(month - last, monthly) - in_branches, 0))
    return np.array([*product(_LEVEL_MOVES, repeat=len(moves))]) @ moves


def _not_negative(problem: Problem, difference: float) -> float:
    if difference < -contradiction(problem):
        raise SolverError("A plan with less information came out better, so neither value can be trusted.")
    return difference if difference > value_tolerance(problem) else 0.0
