"""The fixed point set that stands for one month's truncated normal shock.

Every expectation in a branching is a plain sum over these points, so the bounds are exact for them.
The sums are written with einsum: BLAS would round them differently on each number of cores.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from nma.basics.arrays import Floats, Ints
from nma.trees.tree import Branching

RADIUS = 3.0
COUNT = 2**15
# A direction with less than this share of its series' variance left is taken to have none.
_NULL_VARIANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Points:
    """n equally likely shocks. Their rates are ``whitened`` (n, r) @ ``axes`` (r, K), plus ``level`` (n,).

    A cover must hold the ball of ``RADIUS`` in the r whitened directions, but not the level.
    ``volume`` (n,) lies within ``RADIUS`` times ``volume_deviation``.
    """

    whitened: Floats
    axes: Floats
    level: Floats
    volume: Floats
    volume_deviation: float

    @property
    def rates(self) -> Floats:
        return np.einsum("nr,rk->nk", self.whitened, self.axes) + self.level[:, None]

    def among(self, members: Ints) -> "Points":
        return replace(
            self, whitened=self.whitened[members], level=self.level[members], volume=self.volume[members]
        )

    def upper(self, weights: Floats, vertices: Floats) -> Branching:
        """Branches at whitened ``vertices`` (B, r), with the barycentres of volume and level: (15), (16).

        ``weights`` (n, B) shares each point among the branches.
        """
        mass = weights.sum(axis=0)
        used = mass > 0
        probability = mass[used] / len(weights)
        level = np.einsum("n,nb->b", self.level, weights)[used] / mass[used]
        volume = np.einsum("n,nb->b", self.volume, weights)[used] / mass[used]
        residual = float((self.level * self.volume).mean() - probability @ (level * volume))
        return Branching(probability, vertices[used] @ self.axes + level[:, None], volume, residual)

    def lower(self, weights: Floats, vertices: Floats) -> Branching:
        """Branches at the volume's ``vertices`` (B,), with the barycentres of the rates: (17), (18)."""
        mass = weights.sum(axis=0)
        used = mass > 0
        rates = np.einsum("kn,nb->kb", self.rates.T.copy(), weights).T[used] / mass[used, None]
        return Branching(mass[used] / len(weights), rates, vertices[used])


def rate_points(covariance: Floats, count: int = COUNT) -> Points:
    """Return the points for the simplex cover, which spans all key rates, whitened as in the paper.

    ``covariance`` (K + 1, K + 1) is that of one month's changes: the key rates in percentage points, then
    the volume as an amount.
    """
    key_rates = len(covariance) - 1
    factor, rank = _factor(covariance, np.arange(key_rates + 1) == key_rates, key_rates)
    return _truncated(factor[:key_rates, :rank].T, np.zeros(factor.shape[1]), factor[-1], count)


def spread_points(covariance: Floats, count: int = COUNT) -> Points:
    """Return the points for the tight cover, which spans only the spreads to the first key rate.

    The spreads are taken on their principal axes. ``covariance`` is as for ``rate_points``.
    """
    spreads = len(covariance) - 2
    change = np.eye(spreads + 2)[[*range(1, spreads + 2), 0]]
    change[:spreads, 0] = -1
    factor, rank = _factor(change @ covariance @ change.T, np.arange(spreads + 2) == spreads, spreads)
    if rank:
        directions, _, rotation = np.linalg.svd(factor[:spreads, :rank], full_matrices=False)
        # The SVD's signs depend on the LAPACK build, and the trees must not.
        signs = np.sign(directions[np.abs(directions).round(9).argmax(axis=0), np.arange(rank)])
        factor[:, :rank] = factor[:, :rank] @ rotation.T * signs
    axes = np.column_stack([np.zeros(rank), factor[:spreads, :rank].T])
    return _truncated(axes, factor[-1], factor[-2], count)


def _factor(covariance: Floats, is_volume: np.ndarray, covered: int) -> tuple[Floats, int]:
    """The Cholesky factor without its null directions, and how many the first ``covered`` rows span.

    This is the one place that deals with a singular covariance.
    """
    variance = np.diag(covariance)
    negligible = _NULL_VARIANCE * np.where(is_volume, variance, variance[~is_volume].max())
    rest, columns, rank = covariance.copy(), [], 0
    for i in range(len(rest)):
        if rest[i, i] > max(negligible[i], 0):
            column = np.where(np.arange(len(rest)) >= i, rest[:, i] / np.sqrt(rest[i, i]), 0)
            rest -= np.outer(column, column)
            columns.append(column)
            rank += i < covered
    return np.array(columns).reshape(-1, len(rest)).T, rank


def _truncated(axes: Floats, level: Floats, volume: Floats, count: int) -> Points:
    """The normal points that lie inside the cover.

    ``level`` and ``volume`` are loadings on independent normals, of which the ``axes`` take the first ones.
    """
    normal = _normal_points(len(volume), count)
    deviation = float(np.linalg.norm(volume))
    in_ball = (normal[:, : len(axes)] ** 2).sum(axis=1) <= RADIUS**2
    levels = np.einsum("nd,d->n", normal, level)
    volumes = np.einsum("nd,d->n", normal, volume)
    kept = np.flatnonzero(in_ball & (np.abs(volumes) <= RADIUS * deviation))
    return Points(normal[:, : len(axes)], axes, levels, volumes, deviation).among(kept)


@cache
def _normal_points(dimensions: int, count: int) -> Floats:
    """Sobol points, each followed by its opposite so that means are zero."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    # Shifts of under half a cell keep the points off 0, and differ so that none is another's opposite.
    shifts = np.arange(1, dimensions + 1) * (np.sqrt(5) - 1) / 2 % 1 * 0.5 + 0.25
    half = qmc.Sobol(dimensions, scramble=False).random(count // 2) + shifts / (count // 2)
    return np.stack([ndtri(half), -ndtri(half)], axis=1).reshape(count, dimensions)
