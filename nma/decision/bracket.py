"""The pair of trees that brackets a month's value."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import accumulate, pairwise
from operator import mul

import numpy as np

from nma.decision.optima import Trees
from nma.errors import InputError
from nma.findings import Finding
from nma.model import Problem
from nma.settings import ModelSettings, TradingSettings
from nma.trees import BOUNDS, Bound, Branching, Tree
from nma.trees.points import rate_points, spread_points
from nma.trees.simplex import simplex_branching, whole_cell
from nma.trees.tight import Resolution, tight_branching

# The upper tree's vertices, by the number of spreads to cover, and the lower tree's resolution.
_FULL = ((1, 5, 10, 16), Resolution(4, 3))
_SMALL = ((1, 3, 5, 7), Resolution(2, 2))
MOST_BRANCHES = 400


@dataclass(frozen=True)
class Step:
    """The unstressed bounds after one step of a refinement, with the trees' sizes in node-months."""

    action: str
    lower: float
    upper: float
    lower_size: int
    upper_size: int


@dataclass(frozen=True, eq=False)
class Bracket:
    """The trees, the refinement that led to them if there was one, and what a reader should know."""

    trees: Trees
    path: tuple[Step, ...] = ()
    findings: tuple[Finding, ...] = ()


def build_bracket(problem: Problem, model: ModelSettings, pool: Executor) -> Bracket:
    findings = []
    if (
        model.cover == "tight"
        and not splits(problem.trading)
        and not (model.rate_vertices and model.rate_cells)
    ):
        message = (
            "With a window above 1 or maturities of 1 to 3 months the program is far slower, so it gets "
            "smaller trees and the bounds are wider. To close them, set [model] target_gap_bp."
        )
        findings.append(Finding("tree size", "trees", "note", message))
    return Bracket({bound: starting_tree(problem, model, bound) for bound in BOUNDS}, (), tuple(findings))


def lower_tree(problem: Problem, model: ModelSettings, pool: Executor) -> Tree:
    """The bracket's lower tree, without building the upper one where that is possible."""
    if model.target_gap_bp or model.refinements:
        return build_bracket(problem, model, pool).trees["lower"]
    return starting_tree(problem, model, "lower")


def splits(trading: TradingSettings) -> bool:
    """Whether the program falls into at least four parts."""
    return trading.window == 1 and math.gcd(*trading.maturities) >= 4


def starting_resolutions(problem: Problem, model: ModelSettings) -> Mapping[Bound, Resolution]:
    vertices, lower = _FULL if splits(problem.trading) else _SMALL
    return {
        "lower": Resolution(model.rate_cells or lower.rates, model.volume_vertices or lower.volume),
        "upper": Resolution(model.rate_vertices or vertices[len(problem.key_rates) - 1], 1),
    }


def starting_tree(problem: Problem, model: ModelSettings, bound: Bound) -> Tree:
    """The tree before any refinement."""
    if model.cover == "simplex":
        points = rate_points(problem.covariance)
        monthly = simplex_branching(points, [whole_cell(points)], bound)
    else:
        resolution = starting_resolutions(problem, model)[bound]
        if resolution.rates * resolution.volume > MOST_BRANCHES:
            raise InputError(
                f"[model] rate_cells times volume_vertices is {resolution.rates * resolution.volume} "
                f"branches, and a node can have {MOST_BRANCHES}. Reduce one of them."
            )
        monthly = tight_branching(spread_points(problem.covariance), resolution, bound)
    months = np.diff((0, *model.branchings))
    return checked_tree(problem, model, model.branchings, [monthly.over(int(count)) for count in months])


def size_limit(trading: TradingSettings, model: ModelSettings) -> int:
    """In node-months. A program that does not split may have a tenth."""
    return model.max_node_months // (1 if splits(trading) else 10)


def tree_size(horizon: int, branch_months: Sequence[int], branches: Sequence[int]) -> int:
    """The node-months of a tree in which all nodes of a stage have as many branches."""
    spans = pairwise((0, *branch_months, horizon))
    return sum(
        n * (end - start) for n, (start, end) in zip(accumulate((1, *branches), mul), spans, strict=True)
    )


def checked_tree(
    problem: Problem, model: ModelSettings, branch_months: Sequence[int], branchings: Sequence[Branching]
) -> Tree:
    """The uniform tree of these branchings, refused before it takes memory if it is past the limit."""
    branches = [len(branching) for branching in branchings]
    size, limit = tree_size(problem.horizon, branch_months, branches), size_limit(problem.trading, model)
    if size > limit:
        why = "" if splits(problem.trading) else ", a tenth of max_node_months as the program does not split"
        count = f"{size:,}" if size < 1e15 else f"about 10^{round(math.log10(size))}"
        raise InputError(
            f"[model]: a tree with up to {max(branches, default=1)} branches in each of {len(branches)} "
            f"branch months has {count} node-months, and the limit is {limit:,}{why}. Use fewer "
            "branch_months, rate_vertices, rate_cells or volume_vertices, or a shorter horizon; or raise "
            "max_node_months."
        )
    return Tree.uniform(problem.horizon, len(problem.key_rates), branch_months, branchings)
