"""The paper's cover: one simplex around the rates, crossed with one interval around the volume.

A refinement cuts a cell in two, so every node of a tree can have its own cells. A ``Partition`` holds them,
and ``Cover`` turns it into the lower and the upper tree. r is the number of whitened rate directions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise
from typing import Literal

import numpy as np

from nma.basics.arrays import Floats, Ints
from nma.trees.points import RADIUS, Points
from nma.trees.tree import Bound, Branching, Tree

Direction = Literal["rates", "volume"]
# The way from the root to a node: in each stage, the cell and the vertex of the branch taken.
Address = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class CrossSimplex:
    """One cell of a cover: whitened rate ``vertices`` (r + 1, r), volume ``ends``, and the points inside."""

    vertices: Floats
    ends: Floats
    members: Ints


@dataclass(frozen=True)
class Edge:
    """The edge between two rate vertices, or the two volume ends, of one of a node's cells."""

    cell: int
    direction: Direction
    first: int
    second: int


def regular_simplex(dimensions: int) -> Floats:
    """Return the vertices (r + 1, r) of the regular simplex that just holds the ball of ``RADIUS``."""
    vertices = np.zeros((1, 0))
    for r in range(1, dimensions + 1):
        base = np.column_stack([vertices * np.sqrt((r + 1) / max(r - 1, 1)), np.ones(r)])
        vertices = np.vstack([base, np.append(np.zeros(r - 1), -r)])
    return RADIUS * vertices


def whole_cell(points: Points) -> CrossSimplex:
    """Return the one cell that holds all points."""
    ends = np.unique([-RADIUS * points.volume_deviation, RADIUS * points.volume_deviation])
    return CrossSimplex(regular_simplex(len(points.axes)), ends, np.arange(len(points.volume)))


def barycentric_weights(vertices: Floats, inside: Floats) -> Floats:
    """Return the weights (n, r + 1) that mix the vertices into each point of ``inside``: (13), (14)."""
    corners = np.column_stack([np.ones(len(vertices)), vertices])
    inverse = np.linalg.inv(corners)
    return np.asarray(inverse[0] + np.einsum("nr,rv->nv", inside, inverse[1:]))


def cell_branching(points: Points, cell: CrossSimplex, bound: Bound) -> Branching:
    """Return a branch for each rate vertex (upper bound) or volume vertex (lower bound) of the cell.

    Their probabilities add up to the cell's share of the points.
    """
    inside = points.among(cell.members)
    if bound == "upper":
        branching = inside.upper(_weights(points, cell, "rates"), cell.vertices)
    else:
        branching = inside.lower(_weights(points, cell, "volume"), cell.ends)
    return replace(branching, probability=branching.probability * len(cell.members) / len(points.volume))


def ranked_edges(points: Points, cells: Sequence[CrossSimplex], direction: Direction) -> list[Edge]:
    """Sort the edges by the variance that moving the points onto their ends adds, the largest first.

    A parallel move of the rates causes no error, so it does not count towards an edge's length.
    """
    tilts = points.axes - points.axes.mean(axis=1, keepdims=True)
    variances = {}
    for index, cell in enumerate(cells):
        weights = _weights(points, cell, direction)
        corners = cell.vertices @ tilts if direction == "rates" else cell.ends[:, None]
        for i, j in combinations(range(len(corners)), 2):
            variance = (weights[:, i] * weights[:, j]).sum() * ((corners[i] - corners[j]) ** 2).sum()
            # Rounded, so that edges which tie keep their order on every machine.
            variances[Edge(index, direction, i, j)] = float(f"{variance:.9g}")
    return sorted((edge for edge in variances if variances[edge] > 0), key=lambda edge: -variances[edge])


def halves(points: Points, cell: CrossSimplex, edge: Edge) -> list[CrossSimplex]:
    """Cut a cell through the barycentre of its mass on an edge. A half without points is dropped."""
    pair = [edge.first, edge.second]
    weights = _weights(points, cell, edge.direction)[:, pair]
    shares = weights.sum(axis=0) / weights.sum()
    near_first = weights[:, 0] * shares[1] >= weights[:, 1] * shares[0]
    cells = []
    for moved, inside in ((edge.second, near_first), (edge.first, ~near_first)):
        vertices, ends = cell.vertices.copy(), cell.ends.copy()
        corners = vertices if edge.direction == "rates" else ends
        corners[moved] = shares @ corners[pair]
        cells.append(CrossSimplex(vertices, ends, cell.members[inside]))
    return [half for half in cells if len(half.members)]


def _weights(points: Points, cell: CrossSimplex, direction: Direction) -> Floats:
    if direction == "rates":
        return barycentric_weights(cell.vertices, points.whitened[cell.members]).clip(0)
    spanned = slice(len(cell.ends) - 1)  # a constant volume has one end, and no coordinate
    return barycentric_weights(cell.ends[:, None][:, spanned], points.volume[cell.members, None][:, spanned])


@dataclass(frozen=True, eq=False)
class Partition:
    """The ``cells`` of one node. ``below[i][j]`` is the partition of its child at vertex j of cell i."""

    cells: tuple[CrossSimplex, ...]
    below: tuple[tuple["Partition", ...], ...]

    def at(self, address: Address) -> "Partition":
        """The partition of the node at that address."""
        if not address:
            return self
        cell, vertex = address[0]
        return self.below[cell][vertex].at(address[1:])

    def split(self, address: Address, edge: Edge, points: Points) -> "Partition":
        """A copy in which one cell of one node is cut in two. Both halves keep what was below it."""
        if not address:
            i, parts = edge.cell, halves(points, self.cells[edge.cell], edge)
            return Partition(
                (*self.cells[:i], *parts, *self.cells[i + 1 :]),
                (*self.below[:i], *[self.below[i]] * len(parts), *self.below[i + 1 :]),
            )
        cell, vertex = address[0]
        below = [list(children) for children in self.below]
        below[cell][vertex] = below[cell][vertex].split(address[1:], edge, points)
        return Partition(self.cells, tuple(map(tuple, below)))


@dataclass(frozen=True, eq=False)
class Cover:
    """Turns partitions of one month's ``points`` into trees."""

    points: Points
    horizon: int
    branch_months: tuple[int, ...]
    _branchings: dict[tuple[CrossSimplex, Bound], Branching] = field(default_factory=dict)

    def whole(self) -> Partition:
        """The root of the trees with one cell in every node."""
        cell, partition = whole_cell(self.points), Partition((), ())
        for _ in self.branch_months:
            partition = Partition((cell,), ((partition,) * max(len(cell.vertices), 2),))
        return partition

    def tree(self, root: Partition, bound: Bound, other_from: int | None = None) -> Tree:
        """Return one bound's tree. From the stage ``other_from`` on, it branches like the other bound's."""
        stages, nodes = [], [root]
        for depth, (last, month) in enumerate(pairwise((0, *self.branch_months))):
            if depth == other_from:
                bound = "lower" if bound == "upper" else "upper"
            branchings = {}
            for node in set(nodes):
                monthly = Branching.joined([self._branching(cell, bound) for cell in node.cells])
                branchings[node] = monthly.over(month - last)
            stages.append(tuple(branchings[node] for node in nodes))
            if month != self.branch_months[-1]:
                nodes = [node.below[i][j] for node in nodes for i, j in self._branches(node, bound)]
        return Tree(self.horizon, self.points.axes.shape[1], self.branch_months, tuple(stages))

    def addresses(self, root: Partition, bound: Bound, depth: int) -> list[Address]:
        """The address of each node that lies ``depth`` branchings below the root, in the tree's order."""
        found: list[Address] = [()]
        for _ in range(depth):
            found = [(*way, branch) for way in found for branch in self._branches(root.at(way), bound)]
        return found

    def _branches(self, node: Partition, bound: Bound) -> list[tuple[int, int]]:
        return [(i, j) for i, cell in enumerate(node.cells) for j in range(len(self._branching(cell, bound)))]

    def _branching(self, cell: CrossSimplex, bound: Bound) -> Branching:
        if (cell, bound) not in self._branchings:
            self._branchings[cell, bound] = cell_branching(self.points, cell, bound)
        return self._branchings[cell, bound]
