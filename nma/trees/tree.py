"""Scenario trees that branch in a few months and decide in every month."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from nma.basics.arrays import Floats, Ints
from nma.trees.process import covariance_over, shock_over

Bound = Literal["lower", "upper"]
BOUNDS: tuple[Bound, Bound] = ("lower", "upper")


@dataclass(frozen=True, eq=False)
class Branching:
    """The B outcomes of one shock, each with its ``probability`` (B,).

    ``rates`` (B, K) are the moves of the K key rates in percentage points, and ``volume`` (B,) is the change
    of the volume as an amount. ``level_residual`` is the part of the covariance between the level of rates
    and the volume that these branches leave out.
    """

    probability: Floats
    rates: Floats
    volume: Floats
    level_residual: float = 0.0

    def __len__(self) -> int:
        return len(self.probability)

    @classmethod
    def joined(cls, parts: Sequence["Branching"]) -> "Branching":
        """All their branches side by side, without a level residual."""
        return cls(
            np.concatenate([part.probability for part in parts]),
            np.concatenate([part.rates for part in parts]),
            np.concatenate([part.volume for part in parts]),
        )

    def over(self, months: int) -> "Branching":
        """One month's shock, scaled to that of several."""
        return Branching(
            self.probability,
            shock_over(months, self.rates),
            shock_over(months, self.volume),
            covariance_over(months, self.level_residual),
        )


@dataclass(frozen=True, eq=False)
class NodeMonths:
    """Every month of every node, the unit in which decisions are made. Index 0 is today.

    ``month``, ``node``, the path's ``probability`` and the month's ``volume`` shock are (N,), and
    ``rates`` (N, K) is the shift so far. On the path to node n, month t has the index
    ``origins[n, stage_of_month[t]] + t // stride``.
    """

    month: Ints
    node: Ints
    probability: Floats
    rates: Floats
    volume: Floats
    origins: Ints
    stage_of_month: Ints
    stride: int = 1

    def __len__(self) -> int:
        return len(self.month)

    def earlier(self, months: int) -> tuple[Ints, Ints]:
        """Return the pairs of node-months on one path that lie ``months`` apart: the later, the earlier."""
        later = np.flatnonzero(self.month >= months)
        month = self.month[later] - months
        return later, self.origins[self.node[later], self.stage_of_month[month]] + month // self.stride


@dataclass(frozen=True, eq=False)
class Tree:
    """A scenario tree over ``horizon`` months. Without branch months it is a single path without shocks.

    ``stages[i]`` branches in ``branch_months[i]``. It has one branching for each node before it, in order.
    With a ``stride`` above 1, ``node_months`` has only the months that are multiples of it.
    """

    horizon: int
    key_rate_count: int
    branch_months: tuple[int, ...]
    stages: tuple[tuple[Branching, ...], ...]
    stride: int = 1

    @classmethod
    def uniform(
        cls, horizon: int, key_rate_count: int, branch_months: Sequence[int], branchings: Sequence[Branching]
    ) -> "Tree":
        """The tree in which all nodes of a stage branch alike."""
        stages, nodes = [], 1
        for branching in branchings:
            stages.append((branching,) * nodes)
            nodes *= len(branching)
        return cls(horizon, key_rate_count, tuple(branch_months), tuple(stages))

    @classmethod
    def of_monthly(
        cls, horizon: int, key_rate_count: int, branch_months: Sequence[int], monthly: Sequence[Branching]
    ) -> "Tree":
        """The uniform tree in which each stage's monthly shock is scaled to the months since the last."""
        waits = pairwise((0, *branch_months))
        scaled = [shock.over(month - last) for shock, (last, month) in zip(monthly, waits, strict=True)]
        return cls.uniform(horizon, key_rate_count, branch_months, scaled)

    @property
    def spans(self) -> list[tuple[int, int]]:
        """The first month of each stage's nodes and the month after their last, the root included."""
        return list(pairwise((0, *self.branch_months, self.horizon)))

    @property
    def widths(self) -> list[int]:
        """The number of nodes of each stage, the root included."""
        return [1, *(sum(map(len, stage)) for stage in self.stages)]

    @property
    def size(self) -> int:
        """The number of node-months."""
        return sum(nodes * (end - start) for nodes, (start, end) in zip(self.widths, self.spans, strict=True))

    @property
    def level_residuals(self) -> list[float]:
        """Each stage's expected level residual."""
        residuals, reach = [], np.ones(1)
        for stage in self.stages:
            residuals.append(float(reach @ [branching.level_residual for branching in stage]))
            parent, branches = _joined(stage)
            reach = reach[parent] * branches.probability
        return residuals

    @cached_property
    def node_months(self) -> NodeMonths:
        """The tree unrolled month by month: stage after stage, node after node, each node's months in order.

        In month t of a node that lasts from month a to the month before b, and is reached by branch i,

            probability = the product of the branch probabilities along its path
            rates       = the sum of the key-rate moves along its path
            volume      = volume[i] / (b - a), since that shock arrives in equal parts.
        """
        root = Branching(np.ones(1), np.zeros((1, self.key_rate_count)), np.zeros(1))
        reach, shift = root.probability, root.rates
        origins = np.zeros((1, len(self.spans)), dtype=np.intp)
        parts, earlier_nodes, earlier_size = [], 0, 0
        for depth, (stage, (start, end)) in enumerate(zip(((root,), *self.stages), self.spans, strict=True)):
            parent, branches = _joined(stage)
            nodes, first = np.arange(len(parent)), math.ceil(start / self.stride)
            kept = np.arange(first * self.stride, end, self.stride)
            months = len(kept)
            reach = reach[parent] * branches.probability
            shift = shift[parent] + branches.rates
            origins = origins[parent]
            origins[:, depth] = earlier_size + months * nodes - first
            parts.append(
                NodeMonths(
                    month=np.tile(kept, len(nodes)),
                    node=np.repeat(earlier_nodes + nodes, months),
                    probability=np.repeat(reach, months),
                    rates=np.repeat(shift, months, axis=0),
                    volume=np.repeat(branches.volume / (end - start), months),
                    origins=origins,
                    stage_of_month=np.full(end - start, depth),
                )
            )
            earlier_nodes += len(nodes)
            earlier_size += len(nodes) * months
        arrays = vars(parts[0]).keys() - {"stride"}
        joined = {name: np.concatenate([vars(part)[name] for part in parts]) for name in arrays}
        return NodeMonths(**joined, stride=self.stride)

    def __getstate__(self) -> dict[str, object]:
        """A pickle leaves out the node-months, which are large and quick to make again."""
        return {name: value for name, value in vars(self).items() if name != "node_months"}


def _joined(stage: Sequence[Branching]) -> tuple[Ints, Branching]:
    """All branches of a stage, and the parent of each."""
    return np.repeat(np.arange(len(stage)), [*map(len, stage)]), Branching.joined(stage)
