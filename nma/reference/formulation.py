"""The paper's program (1) in Pyomo, ladder variables and all.

It walks the tree, prices the trades and states the constraints on its own. With the fast path it shares
only the data: the branchings, the curve and the fields of ``Constraints``.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from nma.basics.arrays import Floats
from nma.model import Problem
from nma.solver import Constraints
from nma.trees import Tree


@dataclass(frozen=True, eq=False)
class Node:
    """One month t on one path, with its key-rate shift ``eta`` (K,) and its volume shock ``xi``."""

    index: int
    t: int
    parent: "Node | None"
    probability: float
    eta: Floats
    xi: float

    def path(self, months: int) -> Iterator["Node"]:
        """Return this node and its ancestors, up to the given number."""
        node: Node | None = self
        while node and node.t > self.t - months:
            yield node
            node = node.parent


# The paper's phi: what one unit traded in a node for so many months is worth, in the usual and in the
# reverse direction. The flag marks the excess, which pays a penalty.
Phi = Callable[[Node, int, bool], tuple[float, float]]


def walk(tree: Tree) -> list[Node]:
    """All nodes, month by month. A stage's volume shock arrives in equal parts."""
    nodes = latest = [Node(0, 0, None, 1.0, np.zeros(tree.key_rate_count), 0.0)]
    for t in range(1, tree.horizon):
        children = [(node, 1.0, 0.0, node.xi) for node in latest]
        if t in tree.branch_months:
            stage = tree.branch_months.index(t)
            months = (*tree.branch_months, tree.horizon)[stage + 1] - t
            children = [
                (node, float(q), move, float(shock) / months)
                for node, fork in zip(latest, tree.stages[stage], strict=True)
                for q, move, shock in zip(fork.probability, fork.rates, fork.volume, strict=True)
            ]
        latest = [
            Node(len(nodes) + i, t, node, node.probability * q, node.eta + move, xi)
            for i, (node, q, move, xi) in enumerate(children)
        ]
        nodes = nodes + latest
    return nodes


def coefficients(problem: Problem, shift: Floats) -> Phi:
    """Coupons up to the horizon, discounted on today's curve. ``shift`` (H, K) is a scenario's."""
    trading = problem.trading
    spreads_bp = dict(zip(trading.maturities, trading.spread_bp * len(trading.maturities), strict=False))
    discount = problem.discount(np.arange(problem.horizon + 1)).tolist()

    def phi(node: Node, d: int, is_excess: bool) -> tuple[float, float]:
        moved = node.eta + shift[node.t] + node.t * problem.rate_drift
        mid = float(problem.curve.rate(d) + np.interp(d, problem.key_rates, moved))
        cost = spreads_bp[max(d, trading.maturities[0])] / 200 + is_excess * trading.excess_penalty_bp / 100
        annuity = sum(discount[node.t + 1 : node.t + d + 1]) / 1200 * trading.accrual
        lend, borrow = (mid - cost) * annuity, -(mid + cost) * annuity
        return (lend, borrow) if problem.side == "deposit" else (borrow, lend)

    return phi


def ladder_length(constraints: Constraints) -> int:
    """Return the number of months in the ladder, which the paper calls D."""
    return max(*constraints.maturities, constraints.window, len(constraints.ladder))


def formulate(constraints: Constraints, tree: Tree, phi: Phi, unit: float) -> pyo.ConcreteModel:
    """Maximise ``income``, with all amounts in multiples of ``unit``.

    ``x[n, d]`` matures d months after node n. ``plus`` and ``minus`` are the usual and the reverse trades.
    ``extra`` is the carry today and the excess later, neither of which counts in the ladder's rules.
    ``today`` has the net trades of the root, and last the carry.
    """
    nodes, traded, longest = walk(tree), constraints.maturities, ladder_length(constraints)
    inherited = (np.pad(constraints.ladder, (0, tree.horizon + longest + 1)) / unit).tolist()
    indices = range(len(nodes))

    def limit(_: object, n: int, d: int) -> tuple[float, float]:
        return 0, float((constraints.limits if n else constraints.limits_today)[traded.index(d)]) / unit

    def extra_limit(_: object, n: int, sign: int) -> tuple[float, float | None]:
        if n:
            return 0, None if constraints.excess else 0
        least, most = sorted(max(sign * amount / unit, 0) for amount in constraints.carry)
        return least, most

    m = pyo.ConcreteModel()
    m.x = pyo.Var(indices, range(1, longest + 1))
    m.v = pyo.Var(indices)
    m.plus = pyo.Var(indices, traded, bounds=limit)
    m.minus = pyo.Var(indices, traded, bounds=limit)
    m.extra = pyo.Var(indices, (1, -1), bounds=extra_limit)
    m.rows = pyo.ConstraintList()
    income = []

    for node in nodes:
        n, t, parent = node.index, node.t, node.parent
        # What matures d months from now, before this month's trades: the paper's x[t - 1, d + 1].
        before = {d: m.x[parent.index, d + 1] if parent else inherited[d] for d in range(1, longest)}
        before[longest] = 0

        for d in range(1, longest + 1):
            m.rows.add(m.x[n, d] == before[d] + (m.plus[n, d] - m.minus[n, d] if d in traded else 0))

        running = [a.index for a in node.path(traded[0]) if a.t > 0 or t == 0]
        extras = sum(m.extra[a, 1] - m.extra[a, -1] for a in running)
        m.rows.add(m.v[n] == sum(m.x[n, d] for d in range(1, longest + 1)) + extras)
        xi = (node.xi + float(constraints.volume_changes[t])) / unit
        m.rows.add(m.v[n] == (m.v[parent.index] if parent else sum(inherited)) + xi)

        # The paper's window, with the balance subtracted. An inherited short position is not held against it.
        owed = min(sum(inherited[t + 1 : t + constraints.window]), 0)
        ahead = sum(before[d] for d in range(1, constraints.window))
        m.rows.add(sum(m.minus[n, d] for d in traded) <= ahead - owed)
        if not constraints.net_short:
            for d in traded:
                m.rows.add(m.x[n, d] >= min(inherited[t + d], 0))

        trades = [(phi(node, d, False), m.plus[n, d], m.minus[n, d]) for d in traded]
        trades.append((phi(node, traded[0] if t else 1, t > 0), m.extra[n, 1], m.extra[n, -1]))
        for (usual, reverse), plus, minus in trades:
            income += [node.probability * usual * plus, node.probability * reverse * minus]

    today = [*(m.plus[0, d] - m.minus[0, d] for d in traded), m.extra[0, 1] - m.extra[0, -1]]
    m.today = pyo.Expression(range(len(today)), initialize=dict(enumerate(today)))
    for row in constraints.rows:
        if row.weights.any():
            m.rows.add(pyo.sum_product(row.weights.tolist(), m.today) <= row.most / unit)
    m.income = pyo.Expression(expr=pyo.quicksum(income))
    return m
