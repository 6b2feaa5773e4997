"""The pair of trees that brackets a month's value."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass

from nma.decision.growth import grow
from nma.decision.optima import Trees, Valued
from nma.decision.refinement import refine
from nma.decision.sizes import splits, starting_tree, stated_limit
from nma.findings import Finding
from nma.model import Problem
from nma.settings import ModelSettings
from nma.trees import BOUNDS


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
        "With a window above 1, or maturities that are not all multiples of one step of 4 months or more, "
        "the program is far slower, so it gets smaller trees and the bounds are wider. To close them, set "
        "[model] target_gap_bp."
    )
    return Bracket(trees, (), (Finding("tree size", "trees", "note", message),))


def lower_bracket(problem: Problem, model: ModelSettings, pool: Executor) -> Bracket:
    """For those who need only the lower tree: the upper one is left out where that is possible."""
    if model.target_gap_bp or model.refinements:
        return build_bracket(problem, model, pool)
    return Bracket({"lower": starting_tree(problem, model, "lower")})


def _followed(steps: Iterable[Valued]) -> tuple[Trees, tuple[Step, ...]]:
    """The last trees, and the way to them."""
    path = []
    for step in steps:
        sizes = step.trees["lower"].size, step.trees["upper"].size
        path.append(Step(step.action, step.values["lower"], step.values["upper"], *sizes))
    return step.trees, tuple(path)


def _progress(problem: Problem, path: tuple[Step, ...]) -> str:
    first, last = ((step.upper - step.lower) / problem.basis_point for step in (path[0], path[-1]))
    sizes = f"on trees of {path[-1].lower_size:,} and {path[-1].upper_size:,} node-months"
    if len(path) == 1:
        return f"The unstressed gap is {last:.2f} bp, {sizes}."
    steps = "1 step" if len(path) == 2 else f"{len(path) - 1} steps"
    return f"The unstressed gap went from {first:.2f} to {last:.2f} bp in {steps}, {sizes}."


def _target_finding(
    problem: Problem, model: ModelSettings, target_bp: float, path: tuple[Step, ...]
) -> Finding:
    progress = _progress(problem, path)
    if path[-1].upper - path[-1].lower <= target_bp * problem.basis_point:
        return Finding("refinement", "trees", "passed", f"The target of {target_bp:g} bp is met. {progress}")
    message = (
        f"The target of {target_bp:g} bp is missed: no finer tree within the size limit of "
        f"{stated_limit(problem.trading, model)} closes the gap further. {progress} The bounds still hold. "
        "Raise [model] target_gap_bp or max_node_months."
    )
    return Finding("refinement", "trees", "warning", message)


def _refinements_finding(problem: Problem, model: ModelSettings, path: tuple[Step, ...]) -> Finding:
    progress = _progress(problem, path)
    if len(path) > model.refinements:
        return Finding("refinement", "trees", "passed", f"All refinements were made. {progress}")
    if path[-1].upper - path[-1].lower <= 1e-5 * problem.basis_point:
        return Finding("refinement", "trees", "passed", f"The bounds meet, so refining ended. {progress}")
    message = (
        f"Only {len(path) - 1} of {model.refinements} refinements were made: no further split fits the size "
        f"limit of {stated_limit(problem.trading, model)}. {progress} The bounds still hold. "
        "Lower [model] refinements or raise max_node_months."
    )
    return Finding("refinement", "trees", "warning", message)
