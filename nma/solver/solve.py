"""Solve a program under several objectives, with today's trades free or fixed.

S is the number of objectives, one for each scenario. P is the number of policies, and D that of maturities.
The deciding component is the part of the program that holds today's trades.
"""

from nma.solver.guess import guess_bases
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nma.basics.arrays import Flags, Floats, Ints
from nma.solver.components import Component, deciding_component, families, free_columns, split
from nma.solver.highs import Basis, WarmSolver
from nma.solver.program import WINDOW, Constraints, Program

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
    ``reduced_costs`` (S, 2, D + 1) are those of today's usual and reverse trades.
    """

    values: Floats
    deciding_values: Floats
    trades: Floats
    penalties: Floats
    bases: tuple[Basis, ...] = ()
    outflow_penalties: Floats = field(default_factory=lambda: np.zeros(0))
    reduced_costs: Floats = field(default_factory=lambda: np.zeros(0))

    def least_losses(self, policies: Floats) -> Floats:
        """Return a lower bound (S, P) on the loss of each feasible policy (P, D + 1), without a solve.

        The value is concave in today's trades, so it lies below its tangent at the optimum.
        """
        best, other = (np.stack([each.clip(0), (-each).clip(0)], axis=1) for each in (self.trades, policies))
        return np.asarray(((best[:, None] - other) * self.reduced_costs[:, None]).sum(axis=(2, 3)))


@dataclass(frozen=True, eq=False)
class _FamilyOptimum:
    """The optimum of one family under one objective. The two arrays hold today's columns only."""

    value: float
    penalty: float
    outflow_penalty: float
    today: Floats
    reduced_costs: Floats
    basis: Basis


def thread_pool(threads: int | None = None) -> Executor:
    """Return a pool with a thread for each core that this process may use. HiGHS releases the GIL."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ThreadPoolExecutor(threads or cores, thread_name_prefix="nma-solve")


class SameThread(Executor):
    """Runs each job at once. A program without trees is solved faster than a thread takes it over."""

    def submit(self, job: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(job(*args, **kwargs))
        return future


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
    own right-hand side. ``starts`` (S,) are bases from which the deciding component starts.

    A job solves one family of components under some of the objectives. The jobs do not depend on the number
    of workers, so the result does not either.
    """
    groups = families([deciding_component(program)] if deciding_only else split(program))
    is_today = np.zeros(len(program.lower), dtype=bool)
    is_today[program.today] = True
    handicap = handicaps(program)
    charged = np.zeros(len(program.lower)) if penalties is None else penalties
    charged_reverse = np.where(np.arange(len(charged)) < len(charged) // 2, 0, charged)
    shifts = np.zeros((len(objectives), len(program.row_lower))) if row_shifts is None else row_shifts

    jobs = []
    for family in groups:
        columns = np.array([part.columns for part in family])
        by_column = handicap[columns], np.array([charged, charged_reverse])[:, columns], is_today[columns]
        own = objectives[:, columns]
        bases = starts if family is groups[0] and len(starts) == len(own) else [None] * len(own)
        if not family[0].is_small and WINDOW not in program.rows:
            bases = guess_bases(family[0], own[:, 0], shifts[:, family[0].rows])
        family_jobs = []
        for run in _runs(len(own), family[0].dense):
            by_objective = own[run], shifts[run], [bases[index] for index in run]
            family_jobs.append(pool.submit(_optimise, family, *by_objective, *by_column))
        jobs.append(family_jobs)

    fixed = np.where(free_columns(program), 0, program.lower)
    constant = objectives[:, fixed != 0] @ fixed[fixed != 0]
    held, _ = groups[0][0].locate(program.today.ravel())
    today = np.tile(fixed[program.today.ravel()], (len(objectives), 1))

    def wait() -> Solution:
        by_family = [[optimum for job in family_jobs for optimum in job.result()] for family_jobs in jobs]
        values = np.array([[optimum.value for optimum in optima] for optima in by_family])
        charges = np.array([[optimum.penalty for optimum in optima] for optima in by_family])
        outflows = np.array([[optimum.outflow_penalty for optimum in optima] for optima in by_family])
        deciding = by_family[0]
        today[:, held] = [optimum.today for optimum in deciding]
        reduced_costs = np.zeros(today.shape)
        reduced_costs[:, held] = [optimum.reduced_costs for optimum in deciding]
        usual, reverse = np.hsplit(today, 2)
        return Solution(
            values=constant + values.sum(axis=0),
            deciding_values=values[0],
            trades=usual - reverse,
            penalties=charges.sum(axis=0),
            bases=tuple(optimum.basis for optimum in deciding),
            outflow_penalties=outflows.sum(axis=0),
            reduced_costs=reduced_costs.reshape(len(today), 2, -1),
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


def _runs(count: int, dense: bool) -> list[Ints]:
    """Share the objectives between two jobs. A dense component reuses no basis, so each gets its own job."""
    return np.array_split(np.arange(count), count if dense else min(2, count))


def _optimise(
    family: Sequence[Component],
    objectives: Floats,
    row_shifts: Floats,
    starts: Sequence[Basis | None],
    handicap: Floats,
    penalties: Floats,
    is_today: Flags,
) -> list[_FamilyOptimum]:
    """``objectives`` is (S, C, n) for C components, ``penalties`` (2, C, n), and the others (C, n)."""
    solver, optima = WarmSolver(family[0]), []
    order, amounts = list(range(len(family))), np.empty(handicap.shape)
    for objective, shifts, start in zip(objectives, row_shifts, starts, strict=True):
        near = solver.start_from(start)
        for index in order:
            solver.switch_to(family[index].shifted(shifts))
            solver.set_objective(objective[index] - handicap[index])
            solver.solve(far=not near)
            amounts[index] = solver.amounts()
        value, (penalty, outflow) = (objective * amounts).sum(), (penalties * amounts).sum(axis=(1, 2))
        basis = solver.basis(amounts[order[-1]])
        reduced_costs = (solver.reduced_costs() + handicap)[is_today] if is_today.any() else np.zeros(0)
        optima.append(_FamilyOptimum(value, penalty, outflow, amounts[is_today], reduced_costs, basis))
    return optima


class FixedToday:
    """Values given trades for today: it fixes them, and solves the rest of the deciding component again.

    ``optimum`` is the solution under the same ``objectives`` (S, columns) and ``row_shifts`` (S, rows).
    Each solve starts from its basis, and so needs only a few pivots.
    """

    def __init__(
        self, program: Program, objectives: Floats, optimum: Solution, row_shifts: Floats | None = None
    ) -> None:
        part = deciding_component(program)
        self._held, self._columns = part.locate(program.today.ravel())
        self._settled, self._settled_entries = part.rows_within(self._columns)
        self._parts = [part] * len(objectives) if row_shifts is None else [*map(part.shifted, row_shifts)]
        self._objectives, self._optimum = objectives[:, part.columns], optimum
        self._handicap = handicaps(program)[part.columns]

    def start(self, policies: Floats, pool: Executor, wanted: Flags | None = None) -> Callable[[], Floats]:
        """Hand the solves to the pool, and return the function that waits for them.

        That gives the component's value (S, P) under each of the ``policies`` (P, D + 1), or NaN where it
        is not ``wanted`` (S, P).
        """
        values = np.full((len(self._parts), len(policies)), np.nan)
        wanted = np.isnan(values) if wanted is None else wanted
        amounts = np.hstack([policies.clip(0), (-policies).clip(0)])[:, self._held]
        # With the handicap left in, the optimum's basis stays optimal. It is added back to the values.
        objectives, handicap = self._objectives - self._handicap, amounts @ self._handicap[self._columns]
        # Rows of today's columns alone are decided with the policy, so they are fixed at what it gives them.
        # Setting them free instead would cost the basis its dual feasibility, and thousands of pivots.
        sums = amounts @ self._settled_entries.T
        valuations = []
        for scenario in np.flatnonzero(wanted.any(axis=1)).tolist():
            order = _tour(self._optimum.trades[scenario], policies, np.flatnonzero(wanted[scenario]).tolist())
            start = self._parts[scenario], objectives[scenario], self._optimum.bases[scenario]
            valuations.append(_Valuation(scenario, order, *start))
        # A small component is solved faster than a job and its solver are set up.
        batches = [valuations] if self._parts[0].is_small else [[each] for each in valuations]
        fixed = self._columns, amounts, self._settled, sums
        jobs = [(batch, pool.submit(_evaluate, batch, *fixed)) for batch in batches if batch]

        def wait() -> Floats:
            for batch, job in jobs:
                for each, found in zip(batch, job.result(), strict=True):
                    values[each.scenario, each.order] = found + handicap[each.order]
            return values

        return wait


@dataclass(frozen=True, eq=False)
class _Valuation:
    """The policies to value in one scenario, in ``order``, and that scenario's program and optimal basis."""

    scenario: int
    order: list[int]
    part: Component
    objective: Floats
    basis: Basis


def _evaluate(
    valuations: Sequence[_Valuation], columns: Ints, amounts: Floats, rows: Ints, sums: Floats
) -> list[Floats]:
    """Return each valuation's values. Policy p fixes ``columns`` at amounts[p], and ``rows`` at sums[p]."""
    solver, found = WarmSolver(valuations[0].part), []
    for valuation in valuations:
        solver.switch_to(valuation.part)
        solver.set_objective(valuation.objective)
        solver.start_from(valuation.basis)
        values = []
        for policy in valuation.order:
            solver.set_row_bounds(rows, sums[policy], sums[policy])
            solver.set_column_bounds(columns, amounts[policy], amounts[policy])
            values.append(solver.solve())
        found.append(np.array(values))
    return found


def _tour(start: Floats, policies: Floats, left: list[int]) -> list[int]:
    """Order the policies ``left`` so that each is the nearest to the one before. That saves pivots."""
    order = []
    while len(left) > 1:
        distances = np.abs(policies[left] - start).sum(axis=1)
        order.append(left.pop(int(distances.argmin())))
        start = policies[order[-1]]
    return order + left
