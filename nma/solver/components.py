"""Split a program into parts that share no variable.

With whole-year maturities and no reverse trades there are twelve, one for each calendar month.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nma.basics.arrays import Flags, Floats, Ints
from nma.solver.program import WINDOW, Program

# Solving a part has a fixed cost, so parts below this many rows are solved together.
_FEWEST_ROWS = 64
# A window ties every month to its neighbours. With this many rows and months, that makes a pivot so dear
# that an interior point from scratch beats the simplex from another scenario's basis. On a short, bushy tree,
# as in the SG-portfolio problems, the simplex stays three times as fast.
_FEWEST_DENSE_ROWS = 5000
_FEWEST_DENSE_MONTHS = 24
# A greedy pass has a fixed cost for each month, which it repays from this many nodes a month on.
_FEWEST_GREEDY_NODES = 20


@dataclass(frozen=True, eq=False)
class Component:
    """A part of a program that can be solved alone.

    ``columns`` and ``rows`` are their places in the program, in rising order. The other fields are as in
    ``Program``, whose first rows are the balances of each ``month``.
    """

    columns: Ints
    rows: Ints
    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    month: Ints
    unit: float
    has_window: bool

    @property
    def is_small(self) -> bool:
        """Whether setting up a solver takes longer than a solve."""
        return len(self.rows) < _FEWEST_ROWS

    @property
    def dense(self) -> bool:
        """Whether its bases have dense inverses, which makes the simplex slow."""
        is_large = len(self.rows) >= _FEWEST_DENSE_ROWS and self.month.max() + 1 >= _FEWEST_DENSE_MONTHS
        return self.has_window and bool(is_large)

    @property
    def suits_greedy(self) -> bool:
        """Whether only balances tie its months together, and it is wide enough to repay a greedy pass."""
        return not self.has_window and len(self.month) >= _FEWEST_GREEDY_NODES * len(np.unique(self.month))

    def locate(self, columns: Ints) -> tuple[Flags, Ints]:
        """Return which of these columns of the program the component holds, and their places in it."""
        places = np.searchsorted(self.columns, columns)
        held = self.columns.take(places, mode="clip") == columns
        return held, places[held]

    def shifted(self, row_shifts: Floats) -> "Component":
        """Return a copy with shifted row bounds. ``row_shifts`` has an entry for each row of the program."""
        own = row_shifts[self.rows]
        if not own.any():
            return self
        return replace(self, row_lower=self.row_lower + own, row_upper=self.row_upper + own)

    def rows_within(self, columns: Ints) -> tuple[Ints, Floats]:
        """Return the rows that have entries in these ``columns`` of the component, and in no others.

        The second array holds their entries, (rows, columns).
        """
        entries = self.matrix[:, columns].toarray()
        among = np.count_nonzero(entries, axis=1)
        in_all = np.bincount(self.matrix.indices, minlength=len(self.rows))
        rows = np.flatnonzero((among == in_all) & (among > 0))
        return rows, entries[rows]


def free_columns(program: Program) -> Flags:
    """Mark the columns that their bounds do not fix.

    Today's usual trades always count as free, so that today has a component. With a window, all of today's
    columns do: they tie no more months together, and a basis then fits whatever their bounds are.
    """
    free = program.lower < program.upper
    free[program.today if WINDOW in program.rows else program.today[0, :-1]] = True
    return free


def whole(program: Program) -> Component:
    """Return the program as one component, with its fixed columns."""
    bounds = program.row_lower, program.row_upper, program.lower, program.upper
    rows, columns = map(np.arange, program.matrix.shape)
    return Component(
        columns, rows, program.matrix, *bounds, program.month, program.unit, WINDOW in program.rows
    )


def split(program: Program, deciding_only: bool = False) -> list[Component]:
    """Move the fixed columns to the right-hand side, and return the connected components.

    The first one holds today's trades. With ``deciding_only``, it is the only one.
    """
    free = np.flatnonzero(free_columns(program))
    fixed = program.lower.copy()
    fixed[free] = 0
    given = program.matrix @ fixed
    matrix = program.matrix[:, free]
    row_part, column_part = _parts(matrix)
    components = []
    for part in np.unique(row_part)[: 1 if deciding_only else None]:
        rows, picked = np.flatnonzero(row_part == part), np.flatnonzero(column_part == part)
        columns = free[picked]
        components.append(
            Component(
                columns,
                rows,
                matrix if len(rows) == len(row_part) else matrix[:, picked][rows],
                program.row_lower[rows] - given[rows],
                program.row_upper[rows] - given[rows],
                program.lower[columns],
                program.upper[columns],
                program.month[rows[rows < len(program.month)]],
                program.unit,
                WINDOW in program.rows,
            )
        )
    return components


@lru_cache(maxsize=1)  # One decision asks two or three times, about the same program object.
def deciding_component(program: Program) -> Component:
    """Return the component that holds today's trades."""
    return split(program, deciding_only=True)[0]


def families(components: Sequence[Component]) -> list[list[Component]]:
    """Group the components that have the same matrix. The first component stays alone.

    One calendar month differs so little from the next that its optimal basis is nearly the other's too.
    """
    alike: dict[tuple[bytes, ...], list[Component]] = {}
    for part in components[1:]:
        key = tuple(array.tobytes() for array in (part.matrix.indptr, part.matrix.indices, part.matrix.data))
        alike.setdefault(key, []).append(part)
    return [[components[0]], *alike.values()]


def _parts(matrix: sparse.csc_array) -> tuple[Ints, Ints]:
    """Label each row and column with its part. Two rows are linked if a column has entries in both."""
    first_row = matrix.indices[matrix.indptr[:-1]]
    links = (np.repeat(first_row, np.diff(matrix.indptr)), matrix.indices)
    graph = sparse.csr_array((np.ones(matrix.nnz), links), shape=(matrix.shape[0],) * 2)
    count, labels = connected_components(graph, directed=False)
    small = np.bincount(labels) < _FEWEST_ROWS
    merged = np.where(small, count, np.arange(count))
    # A row without free columns cannot be solved alone, so it joins today's part.
    labels = np.where(np.bincount(matrix.indices, minlength=len(labels)) == 0, labels[0], labels)
    merged[labels[0]] = -1
    return merged[labels], merged[labels[first_row]]
