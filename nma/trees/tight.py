"""The tight cover: valid bounds like the paper's, but much closer.

It covers only the spreads between the key rates, not their level, and places branches where the points are.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial import Delaunay
from scipy.special import ndtr, ndtri

from nma.basics.arrays import Floats, Ints
from nma.trees.points import RADIUS, Points
from nma.trees.simplex import regular_simplex
from nma.trees.tree import Bound, Branching

# Centres and inner vertices are placed on so many of the points, in so many rounds.
_SAMPLE = 2048
_ROUNDS = 20
# An axis weighs as if it were at least this share of the longest, so that no cell is flat.
_SHORTEST_AXIS = 0.01
# What rounding can do to a whitened coordinate, a barycentric weight or a cell's determinant.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Resolution:
    """How finely a branching resolves each direction.

    The upper tree counts rate vertices and volume intervals. The lower counts rate cells and volume vertices.
    """

    rates: int
    volume: int

    @property
    def branches(self) -> int:
        return self.rates * self.volume


def tight_branching(points: Points, resolution: Resolution, bound: Bound) -> Branching:
    """Reduce one month's shock to branches whose tree bounds the value from below or above: (15) to (18).

    Each point i shares itself among the branches b by weights w(i, b) that sum to 1. A branch has the
    probability mean(w), and its barycentre of a quantity z is mean(w * z) / mean(w).

        bound  w(i, b)                                          spreads     volume
        upper  weight on a rate vertex * [in a volume interval]  the vertex  barycentre
        lower  [in a cell of rates] * weight on a volume vertex  barycentre  the vertex

    The level is at its barycentre in both. The value is convex in the rates and concave in the volume, so
    moving the rates out to vertices and averaging the volume can only raise it, and the opposite lower it.
    """
    deviation = points.volume_deviation
    volume = points.volume / (deviation or 1)
    if bound == "upper":
        vertices, rate_weights = _triangulated(points, resolution.rates)
        # The value is concave in the volume, so any partition of it keeps the bound (Jensen).
        intervals = np.searchsorted(ndtri(np.arange(1, resolution.volume) / resolution.volume), volume)
        weights = _crossed(rate_weights, np.eye(resolution.volume)[intervals])
        return points.upper(weights, np.repeat(vertices, resolution.volume, axis=0))
    # The value is convex in the rates, so here any partition of those keeps it.
    cells = np.eye(resolution.rates)[_clustered(points.whitened * _metric(points), resolution.rates)]
    knots = _knots(resolution.volume) if deviation else np.zeros(1)
    return points.lower(_crossed(cells, _hats(knots, volume)), np.tile(knots * deviation, resolution.rates))


def _crossed(first: Floats, second: Floats) -> Floats:
    """The weights (n, A * B) on all pairs, from weights (n, A) and (n, B)."""
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def _metric(points: Points) -> Floats:
    """The weight of each principal axis in clustering and triangulating.

    The value has kinks, so an axis's error grows with its deviation rather than with its variance.
    """
    lengths = np.linalg.norm(points.axes, axis=1)
    return np.sqrt(np.maximum(lengths / lengths.max(initial=0), _SHORTEST_AXIS))


def _knots(count: int) -> Floats:
    """Vertices on a line from -RADIUS to RADIUS. A density of pdf^(1/3) adds the least variance."""
    edge = ndtr(RADIUS / np.sqrt(3))
    return np.asarray(np.sqrt(3) * ndtri(np.linspace(1 - edge, edge, max(count, 2))))


def _hats(knots: Floats, values: Floats) -> Floats:
    """Barycentric weights between neighbouring knots, (values, knots)."""
    return np.column_stack([np.interp(values, knots, unit) for unit in np.eye(len(knots))])


def _clustered(spreads: Floats, count: int) -> Ints:
    """Each point's k-means cell."""
    if not spreads.shape[1]:
        return np.zeros(len(spreads), dtype=np.intp)
    return _nearest(spreads, _centres(spreads[:_SAMPLE], count))


def _nearest(sample: Floats, centres: Floats) -> Ints:
    return ((centres**2).sum(axis=1) - 2 * np.einsum("nr,cr->nc", sample, centres)).argmin(axis=1)


def _centres(sample: Floats, count: int) -> Floats:
    """Lloyd's method without chance: it starts from halving the widest cell along its widest axis."""
    cells = [sample]
    while len(cells) < count:
        scatter = [round(float(cell.var(axis=0).sum()) * len(cell), 6) for cell in cells]
        cell = cells.pop(int(np.argmax(scatter)))
        cells += np.array_split(cell[np.argsort(cell[:, cell.var(axis=0).argmax()], kind="stable")], 2)
    centres = np.array([cell.mean(axis=0) for cell in cells if len(cell)])
    for _ in range(_ROUNDS):
        members = np.eye(len(centres))[_nearest(sample, centres)]
        sizes = members.sum(axis=0)[:, None]
        last, centres = centres, np.where(sizes > 0, members.T @ sample / np.maximum(sizes, 1), centres)
        if (last == centres).all():
            break
    return centres


def _triangulated(points: Points, count: int) -> tuple[Floats, Floats]:
    """Whitened vertices (B, r) whose hull holds the ball, and each point's weights (n, B) on them.

    Cells that share a vertex share its branch, so one more vertex costs one more branch.
    """
    dimensions = len(points.axes)
    if dimensions == 0:
        return np.zeros((1, 0)), np.ones((len(points.volume), 1))
    if dimensions == 1:
        return _knots(count)[:, None], _hats(_knots(count), points.whitened[:, 0])
    metric = _metric(points)
    spreads = points.whitened * metric
    hull = _hull(dimensions, count) * metric * (1 + _ROUNDING)
    vertices = _with_inner_vertices(hull, count - len(hull), spreads[:_SAMPLE])
    return vertices / metric, _delaunay_weights(vertices, spreads)[0]


def _hull(dimensions: int, count: int) -> Floats:
    """A regular polytope around the ball that leaves some of ``count`` vertices for the inside."""
    if dimensions == 2:
        sides = next(sides for fewest, sides in ((24, 8), (9, 6), (5, 4), (0, 3)) if count >= fewest)
        angles = 2 * np.pi * np.arange(sides) / sides
        return RADIUS / np.cos(np.pi / sides) * np.column_stack([np.cos(angles), np.sin(angles)])
    if count < 7:
        return regular_simplex(3)
    if count < 13:
        return RADIUS * np.sqrt(3) * np.vstack([np.eye(3), -np.eye(3)])
    golden = (1 + np.sqrt(5)) / 2
    icosahedron = [np.roll((0, a, b * golden), turn) for a, b, turn in product((1, -1), (1, -1), range(3))]
    return np.asarray(RADIUS * np.sqrt(3) / golden**2 * np.array(icosahedron))


def _with_inner_vertices(hull: Floats, count: int, sample: Floats) -> Floats:
    """Place inner vertices so that moving the points onto the vertices adds little variance.

    That variance is least where each vertex is the weighted mean of its cells' circumcentres.
    """
    if count <= 0:
        return hull
    vertices = np.vstack([hull, _centres(sample, count)])
    best, least = vertices, np.inf
    for _ in range(_ROUNDS):
        weights, circumcentres = _delaunay_weights(vertices, sample)
        mass = weights.sum(axis=0)
        if (variance := mass @ (vertices**2).sum(axis=1)) < least:
            best, least = vertices, variance
        pull = (weights.T @ circumcentres - mass[:, None] * vertices) / np.maximum(mass, 1)[:, None]
        pull[: len(hull)] = 0
        vertices = vertices + pull / 2
    return best


def _delaunay_weights(vertices: Floats, inside: Floats) -> tuple[Floats, Floats]:
    """Each point's barycentric weights (n, B) in its Delaunay cell, and that cell's circumcentre (n, r)."""
    cells = Delaunay(vertices).simplices
    corners = np.concatenate([np.ones((*cells.shape, 1)), vertices[cells]], axis=2)
    solid = np.abs(np.linalg.det(corners)) > _ROUNDING
    cells, inverses = cells[solid], np.linalg.inv(corners[solid])
    # Delaunay.find_simplex would wake LAPACK's threads, which then spin on the cores that the solver needs.
    lifted = np.vstack([np.ones(len(inside)), inside.T])
    cell, depth = np.zeros(len(inside), dtype=np.intp), np.full(len(inside), -np.inf)
    for index, inverse in enumerate(inverses):
        least = np.einsum("in,iv->vn", lifted, inverse).min(axis=0)
        cell[least > depth] = index
        depth = np.maximum(depth, least)
    if depth.min() < -_ROUNDING:
        raise ArithmeticError("A point lies outside the cover, so the upper bound would not hold.")
    weights = np.zeros((len(inside), len(vertices)))
    np.put_along_axis(weights, cells[cell], np.einsum("in,niv->nv", lifted, inverses[cell]).clip(0), axis=1)
    circumcentres = np.einsum("civ,cv->ci", inverses[:, 1:], (vertices**2).sum(axis=1)[cells]) / 2
    return weights, circumcentres[cell]
