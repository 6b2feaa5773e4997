"""Solve the paper's formulation, and check a month's programs against it."""

import logging
import threading
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy.optimize import linprog

from nma.basics.arrays import Floats
from nma.basics.findings import REFERENCE, Finding
from nma.decision.constraints import constraints_for
from nma.decision.optima import solve_scenarios
from nma.decision.sizes import monthly_branchings, tree_size
from nma.errors import InputError, SolverError
from nma.model import Problem, Scenarios, no_stress
from nma.model.pricing import level_constant
from nma.reference.formulation import Phi, coefficients, formulate, ladder_length
from nma.settings import ModelSettings
from nma.solver import Constraints
from nma.trees import BOUNDS, Bound, Tree
from nma.trees.tight import Resolution

MOST_LADDER_VARIABLES = 2_000_000
_LP_SOLVERS = ("highs", "appsi_highs", "cbc", "cplex", "glpk", "gurobi", "mosek", "scip", "xpress")
# Costs go to the solver so scaled that those of the least likely node stay above its dual tolerance.
_COST_SCALE = 1e6
# Pyomo's interfaces to HiGHS take over the process's output, and deadlock in two threads.
_ONE_AT_A_TIME = threading.Lock()
_LADDER_VARIABLES = 110_000
_TOLERANCE_BP = 1e-4


def reference_optimum(
    problem: Problem, tree: Tree, shift: Floats | None = None, solver: str | None = None
) -> tuple[float, Floats]:
    """The value, and today's trades (D + 1,). Among equally good trades the solver picks any."""
    shift = np.zeros((problem.horizon, len(problem.key_rates))) if shift is None else shift
    value, trades = solve_formulation(constraints_for(problem), tree, coefficients(problem, shift), solver)
    return value + level_constant(problem, tree), trades


def solve_formulation(
    constraints: Constraints, tree: Tree, phi: Phi, solver: str | None = None
) -> tuple[float, Floats]:
    if (count := tree.size * ladder_length(constraints)) > MOST_LADDER_VARIABLES:
        raise InputError(
            f"The paper's formulation of this tree has {count:,} ladder variables, and the limit is "
            f"{MOST_LADDER_VARIABLES:,}. Use fewer branches or a shorter horizon, or give the solver the "
            "program from `nma export`."
        )
    unit = constraints.unit
    with _ONE_AT_A_TIME:
        m = formulate(constraints, tree, phi, unit)
        m.objective = pyo.Objective(expr=-_COST_SCALE * m.income)
        if solver:
            _solve_with(solver, m)
        else:
            _solve_with_scipy(m)
    return unit * pyo.value(m.income), unit * np.array([pyo.value(x) for x in m.today.values()])


def check_solver(name: str) -> None:
    if not _is_available(name):
        fault = "is not installed, or has no licence" if name in pyo.SolverFactory else "is unknown to Pyomo"
        available = ", ".join(filter(_is_available, _LP_SOLVERS))
        raise InputError(f"The solver {name!r} {fault}. Available here: {available}.")


def _is_available(name: str) -> bool:
    # Pyomo would take a name that it does not know for a program to run.
    if name not in pyo.SolverFactory:
        return False
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        try:
            return bool(pyo.SolverFactory(name).available(exception_flag=False))
        except Exception:  # each interface has its own way to be missing
            return False


def _solve_with(name: str, m: Any) -> None:
    try:
        results = pyo.SolverFactory(name).solve(m, load_solutions=False)
    except Exception as error:  # and its own way to fail
        raise SolverError(f"The solver {name!r} failed on this linear program: {error}") from error
    if not pyo.check_optimal_termination(results):
        raise SolverError(f"The solver {name!r} ended with '{results.solver.termination_condition}'.")
    m.solutions.load_from(results)


def _solve_with_scipy(m: Any) -> None:
    """Solve with SciPy's own HiGHS, which leaves the process's output and highspy's threads alone."""
    form = LinearStandardFormCompiler().write(m, format=StandardFormFormat.MIXED_STANDARD_FORM)
    matrix, rhs = form.A.tocsr(), np.array(form.rhs, dtype=float)
    sense = np.array([row.bound_type for row in form.rows])
    equal = sense == 0
    result = linprog(
        form.c.toarray()[0],
        A_ub=matrix[~equal] * sense[~equal, None],
        b_ub=(rhs * sense)[~equal],
        A_eq=matrix[equal],
        b_eq=rhs[equal],
        bounds=[variable.bounds for variable in form.columns],
    )
    if result.status != 0:
        raise SolverError(f"The paper's formulation was not solved: {result.message}")
    for variable, amount in zip(form.columns, result.x.tolist(), strict=True):
        variable.set_value(amount, skip_validation=True)


def verify(
    problem: Problem, model: ModelSettings, pool: Executor, scenarios: Scenarios | None = None
) -> tuple[Finding, ...]:
    """Solve the lower and upper programs both ways, on coarse trees. A mismatch is raised.

    That is done without stress, and in the scenario whose volume differs most from that, if any differs.
    """
    scenarios = scenarios or no_stress(len(problem.key_rates))
    checked = {scenarios.unstressed: ""}
    departures = np.abs(scenarios.further_volume_changes(problem)).sum(axis=1)
    if departures.any():
        farthest = int(departures.argmax())
        checked[farthest] = f" in scenario “{scenarios.names[farthest]}”, which has its own volume"

    findings = []
    for bound in BOUNDS:
        tree = _coarse_tree(problem, model, bound)
        values = solve_scenarios(problem, {bound: tree}, scenarios, pool)[bound].values
        for scenario, where in checked.items():
            shift = scenarios.shifts(problem.horizon)[scenario]
            reference, _ = reference_optimum(scenarios.problem_in(scenario, problem), tree, shift)
            difference_bp = abs(values[scenario] - reference) / problem.basis_point
            place = f"On a coarse {bound} tree of {tree.size:,} node-months{where}"
            if not difference_bp <= _TOLERANCE_BP:
                raise SolverError(
                    f"{place}, the fast path gives {values[scenario]:.10g} and the paper's formulation in "
                    f"Pyomo {reference:.10g}. They must agree, so no result of this month can be trusted."
                )
            message = (
                f"{place}, the fast path and the paper's formulation in Pyomo agree to within "
                f"{_TOLERANCE_BP:g} bp a year on the volume."
            )
            findings.append(Finding(REFERENCE, f"{bound} tree", "passed", message))
    return tuple(findings)


def _coarse_tree(problem: Problem, model: ModelSettings, bound: Bound) -> Tree:
    """The fewest branches that still vary rates and volume, in as many of the branch months as fit."""
    months = model.branchings
    resolutions = [
        Resolution(1 if stage else 2, 2) if bound == "lower" else Resolution(1, 1)
        for stage in range(len(months))
    ]
    branchings = monthly_branchings(problem, model, bound, resolutions)
    most = _LADDER_VARIABLES / max(*problem.trading.maturities, len(problem.ladder))
    while len(months) > 1 and tree_size(problem.horizon, months, [*map(len, branchings)]) > most:
        months, branchings = months[:-1], branchings[:-1]
    return Tree.of_monthly(problem.horizon, len(problem.key_rates), months, branchings)
