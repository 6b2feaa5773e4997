"""The paper's program (1) with the ladder eliminated, as one sparse matrix.

A trade stands in the balance row of its own node-month, and in those of its descendants in the month
when it matures. The program knows no rates: its objective comes from outside, as an array of prices.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nma.basics.arrays import Floats, Ints
from nma.basics.months import tenor_label
from nma.solver.constraints import Constraints
from nma.trees.tree import NodeMonths, Tree

# The blocks of rows that other code looks for.
BALANCE = "balance"
WINDOW = "window"
AVERAGE_MATURITY = "average_maturity"


@dataclass(frozen=True, eq=False)
class Program:
    """``row_lower <= matrix @ x <= row_upper`` and ``lower <= x <= upper``.

    x is an array (2, N, D + 1), flattened: usual and reverse amounts by node-month and instrument. The last
    instrument is the carry today and the excess later. ``rows`` tells where each block of rows lies, by its
    name. ``month`` and ``probability`` (N,) are those of the node-months. Amounts of about ``unit`` suit the
    solver.
    """

    matrix: sparse.csc_array
    rows: Mapping[str, slice]
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    month: Ints
    probability: Floats
    terms: Ints
    unit: float

    @property
    def today(self) -> Ints:
        """The columns of today's usual and reverse trades, (2, D + 1)."""
        usual = np.arange(len(self.terms))
        return np.array([usual, usual + len(self.lower) // 2])

    def objective(self, prices: Floats) -> Floats:
        """Each column's expected value, from prices (2, N, D + 1), or from several such arrays."""
        return (prices * self.probability[:, None]).reshape(*prices.shape[:-3], -1)

    def row_shifts(self, volume_changes: Floats) -> Floats:
        """What further ``volume_changes`` (S, H) add to both bounds of each row, (S, rows)."""
        shifts = np.zeros((len(volume_changes), len(self.row_lower)))
        shifts[:, self.rows[BALANCE]] = volume_changes[:, self.month]
        return shifts


@dataclass(frozen=True, eq=False)
class _Block:
    """The rows of one constraint: ``lower <= matrix @ x <= upper``."""

    name: str
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats


def build_program(constraints: Constraints, tree: Tree) -> Program:
    """The constraints of the paper's (1) on a tree, with trades as the only variables.

    In a node-month of month t, let u(t, d) and r(t, d) be the usual and the reverse trade of term d, and
    y = u - r. Earlier months are those on the node's own path. L(t) is what the inherited book has maturing
    in month t, and xi(t) the volume change. Then the blocks of rows are

        balance           sum_d y(t, d) - sum_d y(t - d, d)  =  L(t) + xi(t)
        window            sum_d r(t, d) - earlier y that mature in t+1 .. t+m-1  <=  sum of L there, or 0
        net_short_D       - the y up to now that mature in t + D  <=  L(t + D), or 0
        average_maturity  sum_d d * y(0, d)  <=  term_budget

    where "or 0" applies if it is larger. The last has one row, and the others one for each node-month.
    Carry and excess count in the first and the last only. Limits are bounds on the columns.
    """
    nodes = tree.node_months
    ladder = constraints.maturing(tree.horizon + max(*constraints.maturities, constraints.window))
    blocks = list(_blocks(constraints, nodes, ladder))
    rows, start = {}, 0
    for block in blocks:
        rows[block.name] = slice(start, start + len(block.lower))
        start += len(block.lower)
    lower, upper = _column_bounds(constraints, nodes, ladder)
    return Program(
        matrix=sparse.vstack([block.matrix for block in blocks], format="csr").tocsc(),
        rows=rows,
        row_lower=np.concatenate([block.lower for block in blocks]),
        row_upper=np.concatenate([block.upper for block in blocks]),
        lower=lower.ravel(),
        upper=upper.ravel(),
        month=nodes.month,
        probability=nodes.probability,
        terms=constraints.terms,
        unit=constraints.unit,
    )


def _blocks(constraints: Constraints, nodes: NodeMonths, ladder: Floats) -> Iterator[_Block]:
    due = ladder[nodes.month] + constraints.volume_changes[nodes.month] + nodes.volume
    yield _Block(BALANCE, _balance(constraints, nodes), due, due)

    if constraints.window > 1:
        inside_window = np.convolve(ladder[1:], np.ones(constraints.window - 1), "valid")
        yield _at_most(WINDOW, _window(constraints, nodes), inside_window[nodes.month].clip(0))

    if constraints.window > 1 and not constraints.net_short:
        for term in constraints.maturities:
            position = _maturing(constraints, nodes, [term], first_age=0)
            yield _at_most(f"net_short_{tenor_label(term)}", -position, ladder[nodes.month + term].clip(0))

    if constraints.term_budget is not None:
        weighted = np.zeros((2, len(nodes), len(constraints.terms)))
        weighted[:, 0] = constraints.terms, -constraints.terms
        row = sparse.csr_array(weighted.reshape(1, -1))
        yield _at_most(AVERAGE_MATURITY, row, np.array([constraints.term_budget]))


def _column_bounds(constraints: Constraints, nodes: NodeMonths, ladder: Floats) -> tuple[Floats, Floats]:
    """The least and the most of each column, (2, N, D + 1)."""
    lower, upper = np.zeros((2, 2, len(nodes), len(constraints.terms)))
    usual, reverse = upper
    usual[:, :-1] = constraints.limits
    if constraints.window > 1:
        reverse[:, :-1] = constraints.limits
    if not constraints.net_short:
        # Where nothing matures with the longest maturity, a reverse trade could only undo a usual one.
        reverse[ladder[nodes.month + constraints.maturities[-1]] <= 0, -2] = 0
    upper[:, :, -1] = np.inf if constraints.excess else 0
    lower[:, 0], upper[:, 0] = constraints.bounds_today()
    return lower, upper


def _at_most(name: str, matrix: sparse.csr_array, bound: Floats) -> _Block:
    return _Block(name, matrix, np.full(len(bound), -np.inf), bound)


def _net(nodes: NodeMonths, width: int, entries: Sequence[tuple[Ints, Ints]]) -> sparse.csr_array:
    """A row for each node-month, with ``width`` instruments to each.

    ``entries`` pairs rows with usual columns. Each gets +1, and its reverse column -1.
    """
    none = np.zeros(0, dtype=np.intp)
    rows = np.concatenate([none, *(rows for rows, _ in entries)])
    columns = np.concatenate([none, *(columns for _, columns in entries)])
    places = np.tile(rows, 2), np.append(columns, columns + len(nodes) * width)
    return sparse.csr_array((np.repeat([1.0, -1.0], len(rows)), places), (len(nodes), 2 * len(nodes) * width))


def _maturing(
    constraints: Constraints, nodes: NodeMonths, ahead: Sequence[int], first_age: int
) -> sparse.csr_array:
    """The path's net trades that mature so many months ``ahead``, if at least ``first_age`` months old."""
    width = len(constraints.terms)
    entries = []
    for instrument, term in enumerate(constraints.maturities):
        for months in ahead:
            if (age := term - months) >= first_age:
                later, traded = nodes.earlier(age)
                entries.append((later, traded * width + instrument))
    return _net(nodes, width, entries)


def _balance(constraints: Constraints, nodes: NodeMonths) -> sparse.csr_array:
    """Net new trades, less the path's trades, excess and carry that mature now."""
    width, last = len(constraints.terms), len(constraints.maturities)
    columns = np.arange(len(nodes) * width)
    new = _net(nodes, width, [(columns // width, columns)])

    later, traded = nodes.earlier(constraints.maturities[0])
    excess = later[traded > 0], traded[traded > 0] * width + last
    next_month = np.flatnonzero(nodes.month == 1)
    carry = next_month, np.full(len(next_month), last)
    return new - _maturing(constraints, nodes, [0], first_age=1) - _net(nodes, width, [excess, carry])


def _window(constraints: Constraints, nodes: NodeMonths) -> sparse.csr_array:
    """A month's reverse trades, less the path's earlier trades that mature inside the window."""
    width, maturities = len(constraints.terms), len(constraints.maturities)
    rows, instruments = np.divmod(np.arange(len(nodes) * maturities), maturities)
    columns = (len(nodes) + rows) * width + instruments
    reverse = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(nodes), 2 * len(nodes) * width))
    return reverse - _maturing(constraints, nodes, range(1, constraints.window), first_age=1)
