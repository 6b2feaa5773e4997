"""Solve a program under several objectives, freely or with the first stage fixed."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from nma.arrays import Floats, Ints
from nma.solver.components import Component, families, free_columns, split
from nma.solver.highs import Basis, WarmSolver
from nma.solver.program import Program, Rules

# Ties go to short and few trades: each unit traded today is handicapped by this much times the root
# of its term in years. That is far above the solver's tolerance and far below any quote's precision.
_HANDICAP = 3e-9


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum under each of S objectives.

    ``values`` (S,) are the whole program's, and ``deciding_values`` (S,) the part of them that depends on
    today's ``trades`` (S, D + 1). ``penalties`` (S,) is what the excess is expected to cost. ``bases`` are
    where the solves of the deciding component ended, for ``start_fixed`` to go on from.
    """

    values: Floats
    deciding_values: Floats
    trades: Floats
    penalties: Floats
    bases: tuple[Basis, ...] = ()


def thread_pool(threads: int | None = None) -> Executor:
    """A thread for each core that this process may use. HiGHS releases the GIL."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ThreadPoolExecutor(threads or cores, thread_name_prefix="nma-solve")


def start_solve(
    program: Program,
    objectives: Floats,
    pool: Executor,
    penalties: Floats | None = None,
    deciding_only: bool = False,
) -> Callable[[], Solution]:
    """Hand the components to the pool, and return the function that waits for them.

    ``objectives`` is (S, columns), and ``penalties`` (columns,) the part of them to add up apart. A job is
    one family of components under half of the objectives in order, whatever the number of workers.
    """
    groups = families(split(program, deciding_only))
    fixed = np.where(free_columns(program), 0, program.lower)
    handicap = np.zeros(len(fixed))
    handicap[program.today] = _HANDICAP * np.sqrt(program.terms / 12)
    charged = np.zeros(len(fixed)) if penalties is None else penalties
    jobs = []
    for family in groups:
        columns = np.array([part.columns for part in family])
        jobs.append(
            [
                pool.submit(_optimise, family, half[:, columns], handicap[columns], charged[columns])
                for half in _halves(objectives)
            ]
        )
    constant = objectives[:, fixed != 0] @ fixed[fixed != 0]
    held = np.isin(program.today.ravel(), groups[0][0].columns)
    today = np.tile(fixed[program.today.ravel()], (len(objectives), 1))

    def wait() -> Solution:
        results = [np.vstack([job.result()[0] for job in halves]) for halves in jobs]
        values, charges = np.sum([result[:, :2] for result in results], axis=0).T
        today[:, held] = results[0][:, 2:]
        usual, reverse = np.hsplit(today, 2)
        bases = tuple(basis for job in jobs[0] for basis in job.result()[1])
        return Solution(constant + values, results[0][:, 0], usual - reverse, charges, bases)

    return wait


def start_fixed(
    program: Program, objectives: Floats, policies: Floats, pool: Executor, optimum: Solution
) -> Callable[[], Floats]:
    """The same for the deciding value (S, P) of each first stage in ``policies`` (P, D + 1).

    ``optimum`` is the solution under the same objectives. A policy is only a few pivots away from it.
    """
    (part,) = split(program, deciding_only=True)
    amounts = np.hstack([policies.clip(0), (-policies).clip(0)])
    held = np.isin(program.today.ravel(), part.columns)
    columns = np.searchsorted(part.columns, program.today.ravel()[held])
    jobs = [
        pool.submit(
            _evaluate,
            part,
            objective[part.columns],
            basis,
            columns,
            amounts[:, held],
            _tour(trades, policies),
        )
        for objective, basis, trades in zip(objectives, optimum.bases, optimum.trades, strict=True)
    ]
    return lambda: np.array([job.result() for job in jobs])


def solve_variants(program: Program, objective: Floats, variants: Sequence[Rules]) -> Floats:
    """The deciding value under each of some rules that differ from the program's in today's bounds alone."""
    bounds = np.array([rules.bounds_today() for rules in variants])
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[program.today], upper[program.today] = bounds[:, 0].min(axis=0), bounds[:, 1].max(axis=0)
    (part,) = split(replace(program, lower=lower, upper=upper), deciding_only=True)
    held = np.isin(program.today, part.columns)
    solver, values = WarmSolver(part), []
    solver.aim(objective[part.columns])
    for rules, (least, most) in zip(variants, bounds, strict=True):
        solver.bound(np.searchsorted(part.columns, program.today[held]), least[held], most[held])
        if rules.term_budget is not None:
            carried = (program.terms * least * ~held).sum(axis=1)
            room = np.array([rules.term_budget - carried[0] + carried[1]])
            solver.bound_rows(np.array([len(part.row_upper) - 1]), np.array([-np.inf]), room)
        values.append(solver.solve())
    return np.array(values)


def optimal_amounts(program: Program, objective: Floats, pool: Executor) -> Floats:
    """Every column's amount in one optimal plan."""
    parts, amounts = split(program), program.lower.copy()
    jobs = [pool.submit(_amounts, part, objective[part.columns]) for part in parts]
    for part, job in zip(parts, jobs, strict=True):
        amounts[part.columns] = job.result()
    return amounts


def _amounts(part: Component, objective: Floats) -> Floats:
    solver = WarmSolver(part)
    solver.aim(objective)
    solver.solve()
    return solver.amounts()


def _halves(objectives: Floats) -> list[Floats]:
    return np.array_split(objectives, min(2, len(objectives)))


def _optimise(
    family: Sequence[Component], objectives: Floats, handicap: Floats, penalties: Floats
) -> tuple[Floats, list[Basis]]:
    """For each objective a basis, and a row: the value, the penalty and the handicapped columns' amounts.

    ``objectives`` is (S, components, n), and the other two are (components, n).
    """
    solver, rows, bases = WarmSolver(family[0]), [], []
    order, amounts = list(range(len(family))), np.empty(handicap.shape)
    for objective in objectives:
        for index in order:
            solver.switch_to(family[index])
            solver.aim(objective[index] - handicap[index])
            solver.solve()
            amounts[index] = solver.amounts()
        bases.append(solver.basis(amounts[order[-1]]))
        order.reverse()  # the next objective starts with the component that the basis already has
        rows.append([(objective * amounts).sum(), (penalties * amounts).sum(), *amounts[handicap > 0]])
    return np.array(rows), bases


def _evaluate(
    part: Component, objective: Floats, basis: Basis, columns: Ints, policies: Floats, order: list[int]
) -> Floats:
    solver = WarmSolver(part)
    solver.aim(objective)
    solver.start_from(basis)
    # Rows of today's columns alone are decided with the policy, and could only trip over its rounding.
    today = np.bincount(part.matrix[:, columns].indices, minlength=len(part.row_lower))
    settled = np.flatnonzero((today == np.bincount(part.matrix.indices, minlength=len(today))) & (today > 0))
    solver.bound_rows(settled, np.full(len(settled), -np.inf), np.full(len(settled), np.inf))
    values = np.empty(len(policies))
    for policy in order:
        solver.bound(columns, policies[policy], policies[policy])
        values[policy] = solver.solve()
    return values


def _tour(start: Floats, policies: Floats) -> list[int]:
    """Always on to the nearest policy left: a short way takes few pivots."""
    order, left = [], list(range(len(policies)))
    while left:
        order.append(left.pop(int(np.abs(policies[left] - start).sum(axis=1).argmin())))
        start = policies[order[-1]]
    return order
