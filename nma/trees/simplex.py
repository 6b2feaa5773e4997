"""The paper's cover: one simplex around the rates, crossed with one interval around the volume."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nma.arrays import Floats, Ints
from nma.trees.points import RADIUS, Points
from nma.trees.tree import Bound, Branching


@dataclass(frozen=True, eq=False)
class Cell:
    """A cross-simplex: whitened rate ``vertices`` (r + 1, r), volume ``ends``, and the points inside."""

    vertices: Floats
    ends: Floats
    members: Ints


def regular_simplex(dimensions: int) -> Floats:
    """The vertices (r + 1, r) of the simplex that just holds the ball. In the plane, the paper's triangle."""
    vertices = np.zeros((1, 0))
    for r in range(1, dimensions + 1):
        base = np.column_stack([vertices * np.sqrt((r + 1) / max(r - 1, 1)), np.ones(r)])
        vertices = np.vstack([base, np.append(np.zeros(r - 1), -r)])
    return RADIUS * vertices


def whole_cell(points: Points) -> Cell:
    ends = np.unique([-RADIUS * points.volume_deviation, RADIUS * points.volume_deviation])
    return Cell(regular_simplex(len(points.axes)), ends, np.arange(len(points.volume)))


def barycentric_weights(vertices: Floats, inside: Floats) -> Floats:
    """The weights (n, r + 1) that make each point of ``inside`` (n, r) from the vertices: (13), (14)."""
    corners = np.column_stack([np.ones(len(vertices)), vertices])
    return np.column_stack([np.ones(len(inside)), inside]) @ np.linalg.inv(corners)


def simplex_branching(points: Points, cells: Sequence[Cell], bound: Bound) -> Branching:
    """One branch for each rate vertex (upper) or volume vertex (lower) of each cell."""
    vertices = [cell.vertices if bound == "upper" else cell.ends[:, None] for cell in cells]
    coordinates = points.whitened if bound == "upper" else points.volume[:, None]
    weights = np.zeros((len(coordinates), len(cells), len(vertices[0])))
    for index, (cell, corners) in enumerate(zip(cells, vertices, strict=True)):
        spanned = slice(len(corners) - 1)
        weights[cell.members, index] = barycentric_weights(
            corners[:, spanned], coordinates[cell.members, spanned]
        )
    shares, at = weights.reshape(len(coordinates), -1), np.concatenate(vertices)
    return points.upper(shares, at) if bound == "upper" else points.lower(shares, at[:, 0])
