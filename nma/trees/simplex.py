"""The paper's cover: one simplex around the rates, crossed with one interval around the volume."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np

from nma.basics.arrays import Floats, Ints
from nma.trees.points import RADIUS, Points
from nma.trees.tree import Bound, Branching

Direction = Literal["rates", "volume"]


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
    """The vertices (r + 1, r) of the simplex that just holds the ball. In the plane, the paper's triangle."""
    vertices = np.zeros((1, 0))
    for r in range(1, dimensions + 1):
        base = np.column_stack([vertices * np.sqrt((r + 1) / max(r - 1, 1)), np.ones(r)])
        vertices = np.vstack([base, np.append(np.zeros(r - 1), -r)])
    return RADIUS * vertices


def whole_cell(points: Points) -> CrossSimplex:
    ends = np.unique([-RADIUS * points.volume_deviation, RADIUS * points.volume_deviation])
    return CrossSimplex(regular_simplex(len(points.axes)), ends, np.arange(len(points.volume)))


def barycentric_weights(vertices: Floats, inside: Floats) -> Floats:
    """The weights (n, r + 1) that make each point of ``inside`` (n, r) from the vertices: (13), (14)."""
    corners = np.column_stack([np.ones(len(vertices)), vertices])
    inverse = np.linalg.inv(corners)
    return np.asarray(inverse[0] + np.einsum("nr,rv->nv", inside, inverse[1:]))


def cell_branching(points: Points, cell: CrossSimplex, bound: Bound) -> Branching:
    """One branch for each rate vertex (upper) or volume vertex (lower), with the cell's share of the mass."""
    inside = points.among(cell.members)
    if bound == "upper":
        branching = inside.upper(_weights(points, cell, "rates"), cell.vertices)
    else:
        branching = inside.lower(_weights(points, cell, "volume"), cell.ends)
    return replace(branching, probability=branching.probability * len(cell.members) / len(points.volume))


def ranked_edges(points: Points, cells: Sequence[CrossSimplex], direction: Direction) -> list[Edge]:
    """Edges by the variance that moving the points onto their ends adds, the largest first.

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
