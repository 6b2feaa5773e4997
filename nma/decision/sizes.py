"""How large a month's trees start, and how they grow towards a target gap."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate, pairwise, product
from operator import mul

from nma.basics.arrays import Floats
from nma.basics.fingerprint import remembered
from nma.decision.optima import ValuedTrees, tightening, unstressed_value, value_tolerance
from nma.errors import InputError
from nma.model import Problem
from nma.settings import ModelSettings, TradingSettings
from nma.trees import BOUNDS, Bound, Branching, Tree
from nma.trees.points import rate_points, spread_points
from nma.trees.simplex import cell_branching, whole_cell
from nma.trees.tight import Resolution, tight_branching

# The upper tree's vertices, by the number of spreads to cover, and the lower tree's resolution.
_FULL = ((1, 5, 10, 16), Resolution(4, 3))
_WITH_SHORT_MATURITIES = ((1, 5, 8, 9), Resolution(4, 2))
_WITH_A_WINDOW = ((1, 4, 5, 7), Resolution(2, 2))
MOST_BRANCHES = 400

# One for each branch month.
Resolutions = tuple[Resolution, ...]
_GROWTH = 1.4
_LONGEST_STRIDE = 2
_NOUNS = {
    ("lower", "rates"): "rate cells",
    ("lower", "volume"): "volume vertices",
    ("upper", "rates"): "rate vertices",
    ("upper", "volume"): "volume intervals",
}


def splits(trading: TradingSettings) -> bool:
    """Whether the program falls into at least four parts."""
    return trading.window == 1 and math.gcd(*trading.maturities) >= 4


def starting_resolutions(problem: Problem, model: ModelSettings, bound: Bound) -> tuple[Resolution, ...]:
    """How finely each branch month is resolved before any refinement."""
    smaller = _WITH_A_WINDOW if problem.trading.window > 1 else _WITH_SHORT_MATURITIES
    vertices, lower = _FULL if splits(problem.trading) else smaller
    if bound == "upper":
        resolution = Resolution(model.rate_vertices or vertices[len(problem.key_rates) - 1], 1)
    else:
        resolution = Resolution(model.rate_cells or lower.rates, model.volume_vertices or lower.volume)
    if resolution.branches > MOST_BRANCHES:
        raise InputError(
            f"[model] rate_cells times volume_vertices is {resolution.branches} branches, and a node can "
            f"have {MOST_BRANCHES}. Reduce one of them."
        )
    return (resolution,) * len(model.branchings)


def monthly_branchings(
    problem: Problem, model: ModelSettings, bound: Bound, resolutions: Sequence[Resolution]
) -> list[Branching]:
    """One month's shock at each resolution. The unrefined simplex has only one."""
    return _branchings(problem.covariance, model.cover, bound, resolutions) if resolutions else []


@remembered  # Most trials change no estimate.
def _branchings(
    covariance: Floats, cover: str, bound: Bound, resolutions: Sequence[Resolution]
) -> list[Branching]:
    if cover == "simplex":
        points = rate_points(covariance)
        return [cell_branching(points, whole_cell(points), bound)] * len(resolutions)
    points = spread_points(covariance)
    branchings = {each: tight_branching(points, each, bound) for each in set(resolutions)}
    return [branchings[each] for each in resolutions]


def starting_tree(problem: Problem, model: ModelSettings, bound: Bound) -> Tree:
    """The tree before any refinement."""
    branchings = monthly_branchings(problem, model, bound, starting_resolutions(problem, model, bound))
    check_size(problem, model, model.branchings, [*map(len, branchings)])
    return Tree.of_monthly(problem.horizon, len(problem.key_rates), model.branchings, branchings)


def size_limit(trading: TradingSettings, model: ModelSettings) -> int:
    """The most node-months of a tree. A program that does not split may have a tenth."""
    return model.max_node_months // (1 if splits(trading) else 10)


def stated_limit(trading: TradingSettings, model: ModelSettings) -> str:
    why = "" if splits(trading) else " (a tenth of max_node_months, as the program does not split)"
    return f"{size_limit(trading, model):,} node-months{why}"


def tree_size(horizon: int, branch_months: Sequence[int], branches: Sequence[int]) -> int:
    """The node-months of a tree in which all nodes of a stage have as many branches."""
    spans = pairwise((0, *branch_months, horizon))
    widths = accumulate((1, *branches), mul)
    return sum(nodes * (end - start) for nodes, (start, end) in zip(widths, spans, strict=True))


def check_size(
    problem: Problem, model: ModelSettings, branch_months: Sequence[int], branches: Sequence[int]
) -> None:
    """Refuse a tree with so many ``branches`` in each stage if it is past the limit, before it is built."""
    size = tree_size(problem.horizon, branch_months, branches)
    if size > size_limit(problem.trading, model):
        count = f"{size:,}" if size < 1e15 else f"about 10^{round(math.log10(size))}"
        raise InputError(
            f"[model]: a tree with up to {max(branches, default=1)} branches in each of {len(branches)} "
            f"branch months has {count} node-months, and the limit is "
            f"{stated_limit(problem.trading, model)}. Use fewer branch_months, rate_vertices, rate_cells or "
            "volume_vertices, or a shorter horizon; or raise max_node_months."
        )


@dataclass(frozen=True)
class Move:
    """Resolve one direction of one stage of one tree more finely, by growing its count ``stride`` times."""

    bound: Bound
    stage: int
    direction: str
    stride: int = 1

    def applied(self, resolutions: Resolutions) -> Resolutions:
        count = getattr(resolutions[self.stage], self.direction)
        for _ in range(self.stride):
            count = math.ceil(count * _GROWTH)
        finer = replace(resolutions[self.stage], **{self.direction: count})
        return (*resolutions[: self.stage], finer, *resolutions[self.stage + 1 :])


def grow(problem: Problem, model: ModelSettings, pool: Executor) -> Iterator[ValuedTrees]:
    """The starting trees, then those after each move, until the target is met or no move is left.

    A move's merit is the gap that it closes for each node-month that it adds. Merits fall as the trees grow,
    so an old one serves as an estimate, and only the move that looks best is solved again.
    """
    points, months = spread_points(problem.covariance), model.branchings
    target = (model.target_gap_bp or 0) * problem.basis_point
    limit = size_limit(problem.trading, model)

    @cache
    def branching(bound: Bound, resolution: Resolution) -> Branching:
        return tight_branching(points, resolution, bound)

    def size(bound: Bound, resolutions: Resolutions) -> int:
        return tree_size(problem.horizon, months, [len(branching(bound, each)) for each in resolutions])

    def tree(bound: Bound, resolutions: Resolutions) -> Tree:
        branchings = [branching(bound, each) for each in resolutions]
        return Tree.of_monthly(problem.horizon, len(problem.key_rates), months, branchings)

    @cache
    def value(bound: Bound, resolutions: Resolutions) -> float:
        return unstressed_value(problem, tree(bound, resolutions), pool)

    current = {bound: starting_resolutions(problem, model, bound) for bound in BOUNDS}

    def state(action: str) -> ValuedTrees:
        trees = {bound: tree(bound, current[bound]) for bound in BOUNDS}
        return ValuedTrees(action, trees, {bound: value(bound, current[bound]) for bound in BOUNDS})

    yield state("start")
    moves = product(BOUNDS, range(len(months)), ("rates", "volume"))
    merits = {Move(*move): math.inf for move in moves}
    while merits and value("upper", current["upper"]) - value("lower", current["lower"]) > target:
        move = max(merits, key=merits.__getitem__)
        bound, estimate = move.bound, merits.pop(move)
        resolutions, finer = current[bound], move.applied(current[bound])
        if finer[move.stage].branches > MOST_BRANCHES or size(bound, finer) > limit:
            continue
        added = size(bound, finer) - size(bound, resolutions)
        gain = tightening(bound, value(bound, resolutions), value(bound, finer)) if added > 0 else 0
        if gain <= value_tolerance(problem):
            # A new triangulation or clustering is no split, and may be worse where the next one is better.
            # The smallest counts all give the same simplex, so a move may need longer to add a branch.
            if move.stride < _LONGEST_STRIDE * (1 if added > 0 else 2):
                merits[replace(move, stride=move.stride + 1)] = estimate
        elif gain / added < max(merits.values(), default=0):
            merits[move] = gain / added
        else:
            current[bound] = finer
            merits[replace(move, stride=1)] = gain / added
            count = getattr(finer[move.stage], move.direction)
            yield state(f"{bound} tree, month {months[move.stage]}: {count} {_NOUNS[bound, move.direction]}")
