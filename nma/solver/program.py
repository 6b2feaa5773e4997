"""Build the linear program of a tree: the paper's (1) with the ladder eliminated, as one sparse matrix.

A trade stands in the balance row of its own node-month, and in those of its descendants in the month
when it matures. The program knows no rates: its objective comes from outside, as an array of prices.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nma.basics.arrays import Flags, Floats, Ints
from nma.basics.months import tenor_label
from nma.trees.tree import NodeMonths, Tree

# The blocks of rows that other code looks for.
BALANCE = "balance"
WINDOW = "window"

# Some entries of the matrix: their rows within a block, their columns and their values. The matrix is made
# from them in one step, because each sparse operation has a fixed cost that small programs would feel.
_Entries = tuple[Ints, Ints, Floats]


@dataclass(frozen=True, eq=False)
class Row:
    """A linear limit on today's net trades x (D + 1,), with the carry last: ``weights @ x <= most``."""

    name: str
    weights: Floats
    most: float


@dataclass(frozen=True, eq=False)
class Constraints:
    """The rules that the trades must keep. Amounts are in the account's unit, and terms in months.

    There are D ``maturities`` and H months. ``limits`` (D,) hold in later months and ``limits_today`` (D,)
    now. ``ladder[j]`` is what the inherited book has maturing in month j. ``volume_changes`` (H,) are added
    to those of the tree. ``carry`` is the least and the most that today may leave open for one month.
    With ``excess``, later months may trade beyond the limits at a penalty. ``rows`` are further limits
    on today's trades: the maturity cap and the net loss.
    """

    maturities: tuple[int, ...]
    limits: Floats
    limits_today: Floats
    window: int
    net_short: bool
    ladder: Floats
    volume_changes: Floats
    carry: tuple[float, float] = (0.0, 0.0)
    excess: bool = True
    rows: tuple[Row, ...] = ()

    @property
    def terms(self) -> Ints:
        """The months that each of today's trades runs, (D + 1,)."""
        return np.array([*self.maturities, 1])

    @property
    def unit(self) -> float:
        """The amount that a solver sees as 1, so that francs and millions meet the same tolerances."""
        return float(np.abs(self.ladder).sum() + abs(self.volume_changes[0])) / 100 or 1.0

    def keeps_rows(self, trades: Floats) -> Flags:
        """Return whether each set of today's ``trades`` (..., D + 1) keeps all the ``rows``."""
        kept = np.ones(trades.shape[:-1], dtype=bool)
        for row in self.rows:
            kept &= trades @ row.weights <= row.most
        return kept

    def maturing(self, months: int) -> Floats:
        """Return the inherited ladder, cut or padded with zeros to (months,)."""
        return np.pad(self.ladder, (0, months))[:months]

    def bounds_today(self) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds (2, D + 1) of today's usual and reverse trades."""
        least, most = self.carry
        lower, upper = np.zeros((2, 2, len(self.terms)))
        upper[0, :-1] = self.limits_today
        if self.window > 1:
            upper[1, :-1] = self.limits_today
        lower[:, -1] = max(least, 0), max(-most, 0)
        upper[:, -1] = max(most, 0), max(-least, 0)
        return lower, upper


@dataclass(frozen=True, eq=False)
class Program:
    """The constraints ``row_lower <= matrix @ x <= row_upper`` and ``lower <= x <= upper``.

    x is an array (2, N, D + 1), flattened: usual and reverse amounts by node-month and instrument. The last
    instrument is the carry today and the excess later. ``rows`` tells where each block of rows lies, by its
    name. ``month`` and ``probability`` (N,) are those of the node-months. The solver divides all amounts
    by ``unit``.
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
        """Weight prices (..., 2, N, D + 1) by their probability, and flatten them to (..., columns)."""
        return (prices * self.probability[:, None]).reshape(*prices.shape[:-3], -1)

    def row_shifts(self, volume_changes: Floats) -> Floats:
        """Return what further ``volume_changes`` (S, H) add to both bounds of each row, (S, rows)."""
        shifts = np.zeros((len(volume_changes), len(self.row_lower)))
        shifts[:, self.rows[BALANCE]] = volume_changes[:, self.month]
        return shifts


@dataclass(frozen=True, eq=False)
class _Block:
    """The rows of one constraint: ``lower <= entries @ x <= upper``."""

    name: str
    entries: list[_Entries]
    lower: Floats
    upper: Floats


def build_program(constraints: Constraints, tree: Tree) -> Program:
    """Build the constraints of the paper's (1) on a tree, with trades as the only variables.

    In a node-month of month t, let u(t, d) and r(t, d) be the usual and the reverse trade of term d, and
    y = u - r. Earlier months are those on the node's own path. L(t) is what the inherited book has maturing
    in month t, and xi(t) the volume change. Then the blocks of rows are

        balance           sum_d y(t, d) - sum_d y(t - d, d)  =  L(t) + xi(t)
        window            sum_d r(t, d) - earlier y that mature in t+1 .. t+m-1  <=  sum of L there, or 0
        net_short_D       - the y up to now that mature in t + D  <=  L(t + D), or 0
        each of the rows  sum_d weight(d) * y(0, d)  <=  most

    where "or 0" applies if it is larger. The last has one row, and the others one for each node-month.
    Carry and excess count in the first and the last only. Limits are bounds on the columns.
    """
    nodes = tree.node_months
    ladder = constraints.maturing(tree.horizon + max(*constraints.maturities, constraints.window))
    blocks = list(_blocks(constraints, nodes, ladder))
    rows, entries, start = {}, [], 0
    for block in blocks:
        rows[block.name] = slice(start, start + len(block.lower))
        entries += [(start + row, column, value) for row, column, value in block.entries]
        start += len(block.lower)
    row, column, value = map(np.concatenate, zip(*entries, strict=True))
    lower, upper = _column_bounds(constraints, nodes, ladder)
    return Program(
        matrix=sparse.csc_array((value, (row, column)), shape=(start, lower.size)),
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
            short = _less_maturing(constraints, nodes, [term], first_age=0)
            yield _at_most(f"net_short_{tenor_label(term)}", short, ladder[nodes.month + term].clip(0))

    for row in constraints.rows:
        today = np.flatnonzero(row.weights)
        entries = _net(constraints, nodes, np.zeros_like(today), today, row.weights[today])
        yield _at_most(row.name, entries, np.array([row.most]))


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


def _at_most(name: str, entries: list[_Entries], bound: Floats) -> _Block:
    return _Block(name, entries, np.full(len(bound), -np.inf), bound)


def _net(
    constraints: Constraints, nodes: NodeMonths, rows: Ints, columns: Ints, weight: Floats | float
) -> list[_Entries]:
    """Put ``weight`` times the net trade in each row: on its usual column, and negated on its reverse one."""
    weights = np.full(len(rows), weight, dtype=float)
    return [(rows, columns, weights), (rows, columns + len(nodes) * len(constraints.terms), -weights)]


def _less_maturing(
    constraints: Constraints, nodes: NodeMonths, ahead: Sequence[int], first_age: int
) -> list[_Entries]:
    """Subtract the path's net trades that mature so many months ``ahead``, from the age ``first_age`` on."""
    width = len(constraints.terms)
    entries = []
    for instrument, term in enumerate(constraints.maturities):
        for months in ahead:
            if (age := term - months) >= first_age:
                later, traded = nodes.earlier(age)
                entries += _net(constraints, nodes, later, traded * width + instrument, -1)
    return entries


def _balance(constraints: Constraints, nodes: NodeMonths) -> list[_Entries]:
    """Net new trades, less the path's trades, excess and carry that mature now."""
    width, last = len(constraints.terms), len(constraints.maturities)
    columns = np.arange(len(nodes) * width)
    new = _net(constraints, nodes, columns // width, columns, 1)

    later, traded = nodes.earlier(constraints.maturities[0])
    excess = _net(constraints, nodes, later[traded > 0], traded[traded > 0] * width + last, -1)
    next_month = np.flatnonzero(nodes.month == 1)
    carry = _net(constraints, nodes, next_month, np.full(len(next_month), last), -1)
    return new + _less_maturing(constraints, nodes, [0], first_age=1) + excess + carry


def _window(constraints: Constraints, nodes: NodeMonths) -> list[_Entries]:
    """A month's reverse trades, less the path's earlier trades that mature inside the window."""
    width, maturities = len(constraints.terms), len(constraints.maturities)
    rows, instruments = np.divmod(np.arange(len(nodes) * maturities), maturities)
    reverse = rows, (len(nodes) + rows) * width + instruments, np.ones(len(rows))
    return [reverse, *_less_maturing(constraints, nodes, range(1, constraints.window), first_age=1)]
