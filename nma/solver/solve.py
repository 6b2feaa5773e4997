"""Solve a program under several objectives.

S is the number of objectives, one for each scenario, and D that of maturities.
The deciding component is the part of the program that holds today's trades.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nma.basics.arrays import Floats, Ints
from nma.solver.components import Component, deciding_component, families, free_columns, split
from nma.solver.greedy import guess_bases
from nma.solver.highs import Basis, WarmSolver
from nma.solver.program import Constraints, Program

# Ties go to short and few trades: each unit traded today is handicapped by this much times the root
# of its term in years. That is far above the solver's tolerance and far below any quote's precision.
_HANDICAP = 3e-9


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum under each of S objectives.

    ``values`` (S,) are the whole program's, and ``deciding_values`` (S,) the part of them that depends on
    today's ``trades`` (S, D + 1). ``penalties`` (S,) is what the excess is expected to cost, and
    ``outflow_penalties`` (S,) the part of that which is for the reverse direction. ``bases`` are where the
    solves of the deciding component ended, for ``FixedToday`` or the next month to go on from.
    If only that component was solved, ``amounts`` and ``reduced_costs`` (S, its columns) are kept too.
    """

    values: Floats
    deciding_values: Floats
    trades: Floats
    penalties: Floats
    outflow_penalties: Floats
    bases: tuple[Basis, ...]
    amounts: Floats
    reduced_costs: Floats


@dataclass(frozen=True, eq=False)
class _FamilyOptimum:
    """The optimum of one family under one objective. The arrays are those of its last component."""

    value: float
    penalty: float
    outflow_penalty: float
    amounts: Floats
    reduced_costs: Floats
    basis: Basis


def thread_pool(threads: int | None = None) -> Executor:
    """Return a pool with a thread for each core that this process may use. HiGHS releases the GIL."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ThreadPoolExecutor(threads or cores, thread_name_prefix="nma-solve")


class _SameThread(Executor):
    """Runs each job at once. A program without trees is solved faster than a thread takes it over."""

    def submit(self, job: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(job(*args, **kwargs))
        return future


SAME_THREAD = _SameThread()


def handicaps(program: Program) -> Floats:
    """Return the small amounts (columns,) that are taken off the objective to break ties."""
    handicap = np.zeros(len(program.lower))
    handicap[program.today] = _HANDICAP * np.sqrt(program.terms / 12)
    return handicap


def start_solve(
    program: Program,
    objectives: Floats,
    pool: Executor,
    penalties: Floats | None = None,
    deciding_only: bool = False,
    row_shifts: Floats | None = None,
    starts: Sequence[Basis] = (),
) -> Callable[[], Solution]:
    """Start to maximise each of the ``objectives`` (S, columns). Return a function that waits for the result.

    ``penalties`` (columns,) is a part of the objectives whose value is also reported on its own. With
    ``deciding_only``, the other components are not solved. ``row_shifts`` (S, rows) give each objective its
    own right-hand side. ``starts`` (S,) are bases for the deciding component, where none is guessed.

    A job solves one family of components under some of the objectives. The jobs do not depend on the number
    of workers, so the result does not either.
    """
    groups = families([deciding_component(program)] if deciding_only else split(program))
    handicap = handicaps(program)
    charged = np.zeros(len(program.lower)) if penalties is None else penalties
    charged_reverse = np.where(np.arange(len(charged)) < len(charged) // 2, 0, charged)
    shifts = np.zeros((len(objectives), len(program.row_lower))) if row_shifts is None else row_shifts

    jobs = []
    for family in groups:
        first, columns = family[0], np.array([part.columns for part in family])
        by_column = handicap[columns], np.array([charged, charged_reverse])[:, columns]
        own = objectives[:, columns]
        bases = starts if family is groups[0] and len(starts) == len(own) else [None] * len(own)
        if first.suits_greedy:
            bases = guess_bases(first, own[:, 0], shifts[:, first.rows])
        family_jobs = []
        for run in _runs(len(own), first):
            by_objective = own[run], shifts[run], [bases[index] for index in run]
            family_jobs.append(pool.submit(_optimise, family, *by_objective, *by_column))
        jobs.append(family_jobs)

    fixed = np.where(free_columns(program), 0, program.lower)
    constant = objectives[:, fixed != 0] @ fixed[fixed != 0]
    held, places = groups[0][0].locate(program.today.ravel())
    today = np.tile(fixed[program.today.ravel()], (len(objectives), 1))

    def wait() -> Solution:
        by_family = [[optimum for job in family_jobs for optimum in job.result()] for family_jobs in jobs]
        sums = [[(each.value, each.penalty, each.outflow_penalty) for each in optima] for optima in by_family]
        values, charges, outflows = np.sum(sums, axis=0).T
        deciding, kept = by_family[0], by_family[0] if deciding_only else []
        today[:, held] = [optimum.amounts[places] for optimum in deciding]
        usual, reverse = np.hsplit(today, 2)
        return Solution(
            values=constant + values,
            deciding_values=np.array([optimum.value for optimum in deciding]),
            trades=usual - reverse,
            penalties=charges,
            outflow_penalties=outflows,
            bases=tuple(optimum.basis for optimum in deciding),
            amounts=np.array([optimum.amounts for optimum in kept]),
            reduced_costs=np.array([optimum.reduced_costs for optimum in kept]),
        )

    return wait


def solve_variants(
    program: Program, objective: Floats, variants: Sequence[Constraints], start: Basis | None = None
) -> Floats:
    """Return the deciding component's optimal value under each variant of the constraints, (variants,).

    A variant may differ from the program only in today's bounds and in the bounds of its ``rows``. The first
    solve starts from the basis ``start``.
    """
    bounds = np.array([variant.bounds_today() for variant in variants])
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[program.today] = bounds[:, 0].min(axis=0)
    upper[program.today] = bounds[:, 1].max(axis=0)
    (part,) = split(replace(program, lower=lower, upper=upper), deciding_only=True)
    held, columns = part.locate(program.today)

    solver, values = WarmSolver(part), []
    solver.set_objective(objective[part.columns])
    far = not solver.start_from(start)
    for variant, (least, most) in zip(variants, bounds, strict=True):
        solver.set_column_bounds(columns, least[held], most[held])
        for row in variant.rows:
            usual, reverse = (row.weights * least * ~held).sum(axis=1)  # of the columns that are fixed
            place = np.flatnonzero(part.rows == program.rows[row.name].start)
            solver.set_row_bounds(place, np.array([-np.inf]), np.array([row.most - usual + reverse]))
        values.append(solver.solve(far))
        far = False
    return np.array(values)


def optimal_amounts(program: Program, objective: Floats, pool: Executor) -> Floats:
    """Return the amounts (columns,) of one plan that maximises the ``objective`` (columns,)."""
    parts, amounts = split(program), program.lower.copy()
    jobs = [pool.submit(_amounts, part, objective[part.columns]) for part in parts]
    for part, job in zip(parts, jobs, strict=True):
        amounts[part.columns] = job.result()
    return amounts


def _amounts(part: Component, objective: Floats) -> Floats:
    solver = WarmSolver(part)
    solver.set_objective(objective)
    solver.solve()
    return solver.amounts()


def _runs(count: int, part: Component) -> list[Ints]:
    """Share the objectives between two jobs. A dense part reuses no basis, and a small one needs one job."""
    return np.array_split(np.arange(count), count if part.dense else 1 if part.is_small else min(2, count))


def _optimise(
    family: Sequence[Component],
    objectives: Floats,
    row_shifts: Floats,
    starts: Sequence[Basis | None],
    handicap: Floats,
    penalties: Floats,
) -> list[_FamilyOptimum]:
    """``objectives`` is (S, C, n) for C components, ``handicap`` (C, n), and ``penalties`` (2, C, n)."""
    solver, optima = WarmSolver(family[0]), []
    for objective, shifts, start in zip(objectives, row_shifts, starts, strict=True):
        near, amounts = solver.start_from(start), np.empty(handicap.shape)
        for index, part in enumerate(family):
            solver.switch_to(part.shifted(shifts))
            solver.set_objective(objective[index] - handicap[index])
            solver.solve(far=not near)
            amounts[index] = solver.amounts()
        value, (penalty, outflow) = (objective * amounts).sum(), (penalties * amounts).sum(axis=(1, 2))
        ending = amounts[-1], solver.reduced_costs() + handicap[-1], solver.basis(amounts[-1])
        optima.append(_FamilyOptimum(value, penalty, outflow, *ending))
    return optima
