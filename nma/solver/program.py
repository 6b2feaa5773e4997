"""The paper's program (1) with the ladder eliminated, as one sparse matrix.

A trade stands in the balance row of its own node-month, and in those of its descendants in the month
when it matures. The program knows no rates: its objective comes from outside, as an array of prices.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nma.arrays import Floats, Ints
from nma.trees.tree import NodeMonths, Tree


@dataclass(frozen=True, eq=False)
class Rules:
    """What constrains the trades, in amounts.

    ``limits`` (D,) hold in later months and ``limits_today`` (D,) now. Today's ``carry`` lies between its
    two entries. ``volume_changes`` (H,) come on top of the tree's. ``term_budget`` caps the sum of amount
    times months over today's trades and carry.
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
    term_budget: float | None = None

    def maturing(self, months: int) -> Floats:
        """The inherited ladder, cut or padded to that many months."""
        return np.pad(self.ladder, (0, months))[:months]

    @property
    def unit(self) -> float:
        """The amount that a solver sees as 1, so that francs and millions meet the same tolerances."""
        return float(np.abs(self.ladder).sum() + abs(self.volume_changes[0])) / 100 or 1.0

    def bounds_today(self) -> tuple[Floats, Floats]:
        """The lower and upper bounds (2, D + 1) of today's usual and reverse trades."""
        least, most = self.carry
        lower = np.zeros((2, len(self.maturities) + 1))
        lower[:, -1] = max(least, 0), max(-most, 0)
        reverse = self.limits_today if self.window > 1 else np.zeros_like(self.limits_today)
        return lower, np.array([[*self.limits_today, max(most, 0)], [*reverse, max(-least, 0)]])


@dataclass(frozen=True, eq=False)
class Program:
    """``row_lower <= matrix @ x <= row_upper`` and ``lower <= x <= upper``.

    x is an array (2, N, D + 1), flattened: usual and reverse amounts by node-month and instrument. The last
    instrument is the carry today and the excess later. Amounts of about ``unit`` suit the solver.
    """

    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    probability: Floats
    terms: Ints
    unit: float

    @property
    def today(self) -> Ints:
        """The columns of the first stage, (2, D + 1)."""
        return np.arange(len(self.terms)) + np.array([[0], [len(self.lower) // 2]])

    def objective(self, prices: Floats) -> Floats:
        """Each column's expected value, from prices (2, N, D + 1), or from several such arrays."""
        return (prices * self.probability[:, None]).reshape(*prices.shape[:-3], -1)


def build_program(rules: Rules, tree: Tree) -> Program:
    nodes = tree.node_months
    terms = np.array([*rules.maturities, 1])
    ladder = rules.maturing(tree.horizon + max(*rules.maturities, rules.window))
    due = (ladder[: tree.horizon] + rules.volume_changes)[nodes.month] + nodes.volume

    rows = [(_balance(rules, nodes), due, due)]
    if rules.window > 1:
        ahead = np.convolve(ladder[1:], np.ones(rules.window - 1), "valid")
        rows.append(_at_most(_window(rules, nodes), ahead[nodes.month].clip(0)))
    if rules.window > 1 and not rules.net_short:
        rows += [
            _at_most(-_maturing(rules, nodes, [term], first_age=0), ladder[nodes.month + term].clip(0))
            for term in rules.maturities
        ]
    if rules.term_budget is not None:  # always the last row
        row = _net(nodes, terms, [(np.zeros(len(terms), dtype=np.intp), np.arange(len(terms)))], terms)[:1]
        rows.append(_at_most(row, np.array([rules.term_budget])))
    matrices, row_lower, row_upper = zip(*rows, strict=True)

    lower, upper = np.zeros((2, 2, len(nodes), len(terms)))
    upper[: 2 if rules.window > 1 else 1, :, :-1] = rules.limits
    if not rules.net_short:
        # Where nothing matures with the longest maturity, a reverse trade could only undo a usual one.
        upper[1, ladder[nodes.month + rules.maturities[-1]] <= 0, -2] = 0
    upper[:, :, -1] = np.inf if rules.excess else 0
    lower[:, 0], upper[:, 0] = rules.bounds_today()
    return Program(
        matrix=sparse.vstack(matrices, format="csr").tocsc(),
        row_lower=np.concatenate(row_lower),
        row_upper=np.concatenate(row_upper),
        lower=lower.ravel(),
        upper=upper.ravel(),
        probability=nodes.probability,
        terms=terms,
        unit=rules.unit,
    )


def _at_most(matrix: sparse.csr_array, bound: Floats) -> tuple[sparse.csr_array, Floats, Floats]:
    return matrix, np.full(len(bound), -np.inf), bound


def _net(
    nodes: NodeMonths, terms: Ints | tuple[int, ...], entries: list[tuple[Ints, Ints]], value: Ints | int = 1
) -> sparse.csr_array:
    """A row for each node-month that adds the usual and subtracts the reverse columns of ``entries``."""
    none = (np.zeros(0, dtype=np.intp),) * 2
    row, column = (np.concatenate(part) for part in zip(none, *entries, strict=True))
    usual = sparse.csr_array(
        (value * np.ones(len(row)), (row, column)), (len(nodes), len(nodes) * len(terms))
    )
    return sparse.hstack([usual, -usual], format="csr")


def _maturing(rules: Rules, nodes: NodeMonths, ahead: list[int], first_age: int) -> sparse.csr_array:
    """The path's net trades that mature in the months ``ahead``, if at least ``first_age`` months old."""
    width = len(rules.maturities) + 1
    entries = []
    for index, term in enumerate(rules.maturities):
        for age in (term - months for months in ahead if term - months >= first_age):
            later, traded = nodes.earlier(age)
            entries.append((later, traded * width + index))
    return _net(nodes, (*rules.maturities, 1), entries)


def _balance(rules: Rules, nodes: NodeMonths) -> sparse.csr_array:
    """Net new trades, less the path's trades, excess and carry that mature now."""
    terms = (*rules.maturities, 1)
    width, last = len(terms), len(rules.maturities)
    new = _net(nodes, terms, [(np.repeat(np.arange(len(nodes)), width), np.arange(len(nodes) * width))])
    later, traded = nodes.earlier(rules.maturities[0])
    excess = later[traded > 0], traded[traded > 0] * width + last
    next_month = np.flatnonzero(nodes.month == 1)
    carry = next_month, np.full(len(next_month), last)
    return new - _maturing(rules, nodes, [0], first_age=1) - _net(nodes, terms, [excess, carry])


def _window(rules: Rules, nodes: NodeMonths) -> sparse.csr_array:
    """A month's reverse trades, less the path's earlier trades that mature inside the window."""
    width = len(rules.maturities) + 1
    row, instrument = np.divmod(np.arange(len(nodes) * (width - 1)), width - 1)
    column = (len(nodes) + row) * width + instrument
    reverse = sparse.csr_array((np.ones(len(row)), (row, column)), (len(nodes), 2 * len(nodes) * width))
    return reverse - _maturing(rules, nodes, list(range(1, rules.window)), first_age=1)
