"""Value given trades for today: exactly by a solve, or between two bounds without one.

S is the number of objectives, P that of policies, and D that of maturities. A policy's loss is the optimum
less the value with today's trades fixed at the policy.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from nma.basics.arrays import Flags, Floats, Ints
from nma.solver.components import Component, deciding_component
from nma.solver.greedy import rebalanced
from nma.solver.highs import Basis, WarmSolver
from nma.solver.program import Program
from nma.solver.solve import Solution, handicaps


class FixedToday:
    """Values given trades for today: it fixes them, and solves the rest of the deciding component again.

    ``optimum`` is the solution under the same ``objectives`` (S, columns) and ``row_shifts`` (S, rows).
    Each solve starts from its basis, and so needs only a few pivots. The bounds need an optimum of the
    deciding component alone.
    """

    def __init__(
        self, program: Program, objectives: Floats, optimum: Solution, row_shifts: Floats | None = None
    ) -> None:
        self._part = part = deciding_component(program)
        self._held, self._columns = part.locate(program.today.ravel())
        self._settled, self._settled_entries = part.rows_within(self._columns)
        self._parts = [part] * len(objectives) if row_shifts is None else [*map(part.shifted, row_shifts)]
        self._objectives, self._optimum = objectives[:, part.columns], optimum
        self._handicap = handicaps(program)[part.columns]

    def least_losses(self, policies: Floats) -> Floats:
        """Return a lower bound (S, P) on the loss of each feasible policy (P, D + 1).

        The value is concave in today's trades, so it lies below its tangent at the optimum.
        """
        best, slopes = self._optimum.amounts[:, self._columns], self._optimum.reduced_costs[:, self._columns]
        return np.asarray(((best[:, None] - self._amounts(policies)) * slopes[:, None]).sum(axis=2))

    def most_losses(self, policy: Floats) -> Floats:
        """Return an upper bound (S,) on a policy's loss: that of one feasible plan which starts with it."""
        optimum, part = self._optimum, self._part
        if not part.suits_greedy:
            return np.full(len(self._parts), np.inf)
        changes = np.zeros(optimum.amounts.shape)
        changes[:, self._columns] = self._amounts(policy) - optimum.amounts[:, self._columns]
        changes, balances = rebalanced(part, optimum.amounts, optimum.reduced_costs, changes)
        return np.where(balances, -(changes * self._objectives).sum(axis=1), np.inf)

    def _amounts(self, trades: Floats) -> Floats:
        """Return what today's columns in the component hold, for net ``trades`` (..., D + 1)."""
        return np.concatenate([trades.clip(0), (-trades).clip(0)], axis=-1)[..., self._held]

    def start(self, policies: Floats, pool: Executor, wanted: Flags | None = None) -> Callable[[], Floats]:
        """Hand the solves to the pool, and return the function that waits for them.

        That gives the component's value (S, P) under each of the ``policies`` (P, D + 1), or NaN where it
        is not ``wanted`` (S, P).
        """
        values = np.full((len(self._parts), len(policies)), np.nan)
        wanted = np.isnan(values) if wanted is None else wanted
        amounts = self._amounts(policies)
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
        batches = [valuations] if self._part.is_small else [[each] for each in valuations]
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
