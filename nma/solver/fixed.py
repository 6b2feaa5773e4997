"""Solve the rest of a program once today's trades are fixed."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from nma.basics.arrays import Flags, Floats, Ints
from nma.solver.components import Component, split
from nma.solver.highs import Basis, WarmSolver
from nma.solver.program import Program
from nma.solver.solve import Solution, handicaps


class FixedToday:
    """A program's deciding component under S objectives, to value given trades for today.

    ``optimum`` is the solution under the same ``objectives`` and ``row_shifts``. A policy is only a few
    pivots away from it.
    """

    def __init__(
        self, program: Program, objectives: Floats, optimum: Solution, row_shifts: Floats | None = None
    ) -> None:
        (part,) = split(program, deciding_only=True)
        self._held, self._columns = part.locate(program.today.ravel())
        self._parts = [part] * len(objectives) if row_shifts is None else [*map(part.shifted, row_shifts)]
        self._objectives, self._optimum = objectives[:, part.columns], optimum
        self._handicap = handicaps(program)[part.columns]

    def start(self, policies: Floats, pool: Executor, wanted: Flags | None = None) -> Callable[[], Floats]:
        """Hand the pool a job for each objective, and return the function that waits for them.

        That gives the component's value (S, P) under each of the ``policies`` (P, D + 1), or NaN where it
        is not ``wanted`` (S, P).
        """
        values = np.full((len(self._parts), len(policies)), np.nan)
        wanted = np.isnan(values) if wanted is None else wanted
        amounts = np.hstack([policies.clip(0), (-policies).clip(0)])[:, self._held]
        # With the handicap left in, the optimum's basis stays optimal. It is added back to the values.
        objectives, handicap = self._objectives - self._handicap, amounts @ self._handicap[self._columns]
        jobs = []
        for scenario in np.flatnonzero(wanted.any(axis=1)):
            order = _tour(self._optimum.trades[scenario], policies, np.flatnonzero(wanted[scenario]).tolist())
            solved = self._parts[scenario], objectives[scenario], self._optimum.bases[scenario]
            jobs.append((scenario, order, pool.submit(_evaluate, *solved, self._columns, amounts[order])))

        def wait() -> Floats:
            for scenario, order, job in jobs:
                values[scenario, order] = job.result() + handicap[order]
            return values

        return wait


def _evaluate(
    part: Component, objective: Floats, basis: Basis, columns: Ints, policies: Floats
) -> list[float]:
    """The value with ``columns`` fixed at each row of ``policies`` in turn."""
    solver, values = WarmSolver(part), []
    solver.set_objective(objective)
    solver.start_from(basis)
    # Rows of today's columns alone are decided with the policy, so they are fixed at what it gives them.
    # Setting them free instead would cost the basis its dual feasibility, and thousands of pivots.
    settled = part.rows_within(columns)
    for amounts, sums in zip(policies, policies @ part.matrix[:, columns][settled].T, strict=True):
        solver.set_row_bounds(settled, sums, sums)
        solver.set_column_bounds(columns, amounts, amounts)
        values.append(solver.solve())
    return values


def _tour(start: Floats, policies: Floats, left: list[int]) -> list[int]:
    """The policies ``left``, always going on to the nearest one. A short way takes few pivots."""
    order = []
    while left:
        distances = np.abs(policies[left] - start).sum(axis=1)
        order.append(left.pop(int(distances.argmin())))
        start = policies[order[-1]]
    return order
