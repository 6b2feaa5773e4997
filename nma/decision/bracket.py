"""The pair of trees that brackets a month's value, and their refinement (the paper's section 4.3)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from nma.basics.arrays import Floats
from nma.basics.findings import REFINEMENT, Finding
from nma.decision.optima import (
    Trees,
    ValuedTrees,
    priced_program,
    tightening,
    unstressed_value,
    value_tolerance,
)
from nma.decision.sizes import grow, size_limit, splits, starting_tree, stated_limit
from nma.model import Problem, no_stress
from nma.settings import ModelSettings
from nma.solver.solve import optimal_amounts
from nma.trees import BOUNDS, Bound, Tree
from nma.trees.points import rate_points
from nma.trees.simplex import Address, Cover, Direction, Partition, ranked_edges

# So many of the most promising edges are split on trial, and the best split is kept.
_TRIALS: Mapping[Direction, int] = {"rates": 2, "volume": 1}


@dataclass(frozen=True)
class Refinement:
    """The unstressed bounds at the start or after one refinement, with the trees' sizes in node-months."""

    action: str
    lower: float
    upper: float
    lower_size: int
    upper_size: int


@dataclass(frozen=True, eq=False)
class Bracket:
    """The trees, the refinement that led to them if there was one, and what a reader should know."""

    trees: Trees
    path: tuple[Refinement, ...] = ()
    findings: tuple[Finding, ...] = ()


def build_bracket(problem: Problem, model: ModelSettings, pool: Executor) -> Bracket:
    """The two trees for which, in every scenario, value(lower) <= the true value <= value(upper).

    They are the barycentric approximation of the paper's section 4, whose Q^u is our lower tree and whose
    Q^l our upper. The true value is that on the whole point set. With ``target_gap_bp`` the tight cover's
    trees grow until they meet it, and with ``refinements`` the simplex cover's cells are split.
    """
    trees: Trees = {bound: starting_tree(problem, model, bound) for bound in BOUNDS}
    if model.target_gap_bp:
        trees, path = _followed(grow(problem, model, pool))
        return Bracket(trees, path, (_target_finding(problem, model, model.target_gap_bp, path),))
    if model.refinements:
        trees, path = _followed(refine(problem, model, pool))
        return Bracket(trees, path, (_refinements_finding(problem, model, path),))
    if model.cover == "simplex" or splits(problem.trading) or (model.rate_vertices and model.rate_cells):
        return Bracket(trees)
    message = (
        "With a window above 1, or maturities that are not all multiples of one term of 4 months or more, "
        "the program is far slower, so it gets smaller trees and the bounds are wider. To close them, set "
        "[model] target_gap_bp."
    )
    return Bracket(trees, (), (Finding("tree size", "trees", "note", message),))


def lower_bracket(problem: Problem, model: ModelSettings, pool: Executor) -> Bracket:
    """The lower tree of ``build_bracket``. The upper one is built only if a refinement needs it."""
    if model.target_gap_bp or model.refinements:
        return build_bracket(problem, model, pool)
    return Bracket({"lower": starting_tree(problem, model, "lower")})


def _followed(states: Iterable[ValuedTrees]) -> tuple[Trees, tuple[Refinement, ...]]:
    """Run a refinement to its end. Return the last trees, and the bounds after each step."""
    path = []
    for state in states:
        sizes = state.trees["lower"].size, state.trees["upper"].size
        path.append(Refinement(state.action, state.values["lower"], state.values["upper"], *sizes))
    return state.trees, tuple(path)


def _progress(problem: Problem, path: tuple[Refinement, ...]) -> str:
    first_bp = (path[0].upper - path[0].lower) / problem.basis_point
    last_bp = (path[-1].upper - path[-1].lower) / problem.basis_point
    sizes = f"on trees of {path[-1].lower_size:,} and {path[-1].upper_size:,} node-months"
    if len(path) == 1:
        return f"The unstressed gap is {last_bp:.2f} bp, {sizes}."
    count = "1 step" if len(path) == 2 else f"{len(path) - 1} steps"
    return f"The unstressed gap went from {first_bp:.2f} to {last_bp:.2f} bp in {count}, {sizes}."


def _target_finding(
    problem: Problem, model: ModelSettings, target_bp: float, path: tuple[Refinement, ...]
) -> Finding:
    progress = _progress(problem, path)
    if path[-1].upper - path[-1].lower <= target_bp * problem.basis_point:
        return Finding(REFINEMENT, "trees", "passed", f"The target of {target_bp:g} bp is met. {progress}")
    plain = "The calculation is less precise than was asked for, so finer settings might trade differently."
    message = (
        f"The target of {target_bp:g} bp is missed: no finer tree within the size limit of "
        f"{stated_limit(problem.trading, model)} closes the gap further. {progress} The bounds still hold. "
        "Raise [model] target_gap_bp or max_node_months."
    )
    return Finding(REFINEMENT, "trees", "warning", message, plain)


def _refinements_finding(problem: Problem, model: ModelSettings, path: tuple[Refinement, ...]) -> Finding:
    progress = _progress(problem, path)
    if len(path) > model.refinements:
        return Finding(REFINEMENT, "trees", "passed", f"All refinements were made. {progress}")
    if path[-1].upper - path[-1].lower <= value_tolerance(problem):
        return Finding(REFINEMENT, "trees", "passed", f"The bounds meet, so refining ended. {progress}")
    plain = "The calculation was refined less than was asked for, so finer settings might trade differently."
    message = (
        f"Only {len(path) - 1} of {model.refinements} refinements were made: no further split fits the size "
        f"limit of {stated_limit(problem.trading, model)}. {progress} The bounds still hold. "
        "Lower [model] refinements or raise max_node_months."
    )
    return Finding(REFINEMENT, "trees", "warning", message, plain)


@dataclass(frozen=True, eq=False)
class _RefinedTree:
    """One tree, with the partitions that it comes from and its value."""

    root: Partition
    tree: Tree
    value: float


@dataclass(frozen=True, eq=False)
class _Refiner:
    problem: Problem
    cover: Cover
    limit: int
    directions: Sequence[Direction]
    pool: Executor

    def solved(self, root: Partition, bound: Bound) -> _RefinedTree:
        tree = self.cover.tree(root, bound)
        return _RefinedTree(root, tree, unstressed_value(self.problem, tree, self.pool))

    def best_split(
        self, refined: Mapping[Bound, _RefinedTree], address: Address
    ) -> tuple[Direction, dict[Bound, _RefinedTree]] | None:
        """The split of one node that tightens these trees most. They have the same partitions."""
        root = next(iter(refined.values())).root
        best, most = None, -2 * value_tolerance(self.problem)
        for direction in self.directions:
            edges = ranked_edges(self.cover.points, root.at(address).cells, direction)
            for edge in edges[: _TRIALS[direction]]:
                finer = root.split(address, edge, self.cover.points)
                if all(self.cover.tree(finer, bound).size <= self.limit for bound in refined):
                    split = {bound: self.solved(finer, bound) for bound in refined}
                    gain = sum(tightening(b, refined[b].value, split[b].value) for b in refined)
                    if gain > most + value_tolerance(self.problem):
                        best, most = (direction, split), gain
        return best

    def at_root(self, refined: Mapping[Bound, _RefinedTree]) -> tuple[list[str], dict[Bound, _RefinedTree]]:
        found = self.best_split(refined, ())
        return ([f"root: {found[0]} split"], found[1]) if found else ([], {})

    def at_largest_error(
        self, refined: Mapping[Bound, _RefinedTree]
    ) -> tuple[list[str], dict[Bound, _RefinedTree]]:
        """Split each tree at its own node of largest error. The two trees share no node but the root."""
        actions, finer = [], {}
        for bound, one in refined.items():
            errors = node_errors(self.problem, self.cover, one.root, bound, self.limit, self.pool)
            rounded = {at: round(error / value_tolerance(self.problem)) for at, error in errors.items()}
            for address in sorted(rounded, key=rounded.__getitem__, reverse=True):
                if found := self.best_split({bound: one}, address):
                    month = self.cover.branch_months[len(address) - 1]
                    actions.append(f"{bound} tree, a node of month {month}: {found[0]} split")
                    finer.update(found[1])
                    break
        return actions, finer


def refine(
    problem: Problem,
    model: ModelSettings,
    pool: Executor,
    directions: Sequence[Direction] = ("rates", "volume"),
) -> Iterator[ValuedTrees]:
    """The unrefined trees, then those after each refinement, until the bounds meet or no split fits."""
    cover = Cover(rate_points(problem.covariance), problem.horizon, model.branchings)
    refiner = _Refiner(problem, cover, size_limit(problem.trading, model), directions, pool)
    root = cover.whole()
    actions, refined = ["start"], {bound: refiner.solved(root, bound) for bound in BOUNDS}
    at_root = model.refine_at == "root" or len(model.branchings) < 2
    for done in range(model.refinements + 1):
        values = {bound: one.value for bound, one in refined.items()}
        yield ValuedTrees("; ".join(actions), {bound: one.tree for bound, one in refined.items()}, values)
        if done == model.refinements or values["upper"] - values["lower"] <= value_tolerance(problem):
            return
        actions, finer = refiner.at_root(refined) if at_root else refiner.at_largest_error(refined)
        if not finer:
            return
        refined |= finer


def node_errors(
    problem: Problem, cover: Cover, root: Partition, bound: Bound, limit: int, pool: Executor
) -> dict[Address, float]:
    """The error (31) of each node of one tree that branches, but for the root.

    It is the upper less the lower value of what remains at the node, given the tree's own earlier trades.
    With those fixed, one program gives it for all nodes of a stage.
    """
    own = cover.tree(root, bound)
    amounts, worth = _solved(problem, own, np.zeros((2, 0, len(problem.terms))), pool)
    errors: dict[Address, float] = {}
    for depth in range(1, len(own.stages)):
        other = cover.tree(root, bound, other_from=depth)
        if other.size > 10 * limit:
            continue
        nodes = own.node_months
        earlier = int((nodes.month < own.branch_months[depth - 1]).sum())
        _, other_worth = _solved(problem, other, amounts[:, :earlier], pool)
        gaps = np.abs(_remaining(own, worth, depth) - _remaining(other, other_worth, depth))
        reach = nodes.probability[nodes.month == own.branch_months[depth - 1]]
        errors |= zip(cover.addresses(root, bound, depth), (gaps / reach).tolist(), strict=True)
    return errors


def _solved(problem: Problem, tree: Tree, given: Floats, pool: Executor) -> tuple[Floats, Floats]:
    """The optimal amounts (2, N, D + 1) that begin as ``given``, and each node-month's expected value."""
    program, (objective,) = priced_program(problem, tree, no_stress(len(problem.key_rates)))
    shape = (2, -1, len(problem.terms))
    lower, upper = program.lower.reshape(shape).copy(), program.upper.reshape(shape).copy()
    lower[:, : given.shape[1]] = upper[:, : given.shape[1]] = given
    amounts = optimal_amounts(replace(program, lower=lower.ravel(), upper=upper.ravel()), objective, pool)
    return amounts.reshape(shape), (amounts * objective).reshape(shape).sum(axis=(0, 2))


def _remaining(tree: Tree, worth: Floats, depth: int) -> Floats:
    """The sum of ``worth`` (N,) over each node of a stage and all that follows it."""
    nodes = tree.node_months
    later = nodes.month >= tree.branch_months[depth - 1]
    _, ancestor = np.unique(nodes.origins[nodes.node[later], depth], return_inverse=True)
    return np.asarray(np.bincount(ancestor, worth[later]), dtype=float)
