"""How fast the programs solve, on synthetic problems. Each case returns its figures."""

import math
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import highspy

import nma
from nma.decision import (
    SolvedTrees,
    build_bracket,
    cross_evaluate,
    gaps_bp,
    price_limits,
    solve_scenarios,
)
from nma.decision.optima import unstressed_value
from nma.decision.sizes import starting_tree
from nma.model import Problem, no_stress, stress_scenarios
from nma.pipeline import pose_month, solve_month
from nma.reference import export_program
from nma.settings import ModelSettings, load_settings
from nma.solver import thread_pool
from nma.store import OutputFolder
from nma_cli.init import EXAMPLE_SETTINGS
from tests.problems import plain_problem
from tests.sg_portfolio import PUBLISHED, sg_portfolio

T = TypeVar("T")
Figures = dict[str, float | str]


def fast_path() -> Figures:
    """The default upper tree, unstressed, on one thread: the memory to set against Pyomo's."""
    problem = plain_problem()
    tree = starting_tree(problem, ModelSettings(), "upper")
    with thread_pool(1) as pool:
        seconds, value = _timed(lambda: unstressed_value(problem, tree, pool), repeats=5)
    return {"node_months": tree.size, "value": value, "fast_s": seconds}


def against_plain_highs() -> Figures:
    """The default upper tree on one thread, against HiGHS with its defaults on our own exported programs.

    HiGHS solves each scenario from scratch, and its times leave out writing and reading the file.
    """
    problem = plain_problem()
    tree, scenarios = starting_tree(problem, ModelSettings(), "upper"), stress_scenarios(problem.covariance)
    with thread_pool(1) as pool:
        fast_s, optima = _timed(lambda: solve_scenarios(problem, {"upper": tree}, scenarios, pool), repeats=3)
    plain_s = []
    with tempfile.TemporaryDirectory() as folder:
        for shift, value in zip(scenarios.shifts(problem.horizon), optima["upper"].values, strict=True):
            export_program(problem, tree, shift, path := Path(folder, "program.mps"))
            highs = highspy.Highs()
            highs.setOptionValue("output_flag", False)
            highs.setOptionValue("threads", 1)
            highs.readModel(str(path))
            plain_s.append(_timed(highs.run)[0])
            _check_equal(value, highs.getObjectiveValue())
    return {
        "unstressed_fast_s": fast_path()["fast_s"],
        "unstressed_plain_s": plain_s[scenarios.unstressed],
        "eleven_fast_s": fast_s,
        "eleven_plain_s": sum(plain_s),
    }


def against_pyomo() -> Figures:
    """The same tree in the paper's formulation, with Pyomo and HiGHS. Both times include the set-up."""
    from nma.reference.solving import reference_optimum

    fast, problem = fast_path(), plain_problem()
    tree = starting_tree(problem, ModelSettings(), "upper")
    seconds, (value, _) = _timed(lambda: reference_optimum(problem, tree, solver="highs"))
    _check_equal(float(fast["value"]), value)
    return fast | {"pyomo_s": seconds, "speed_up": seconds / float(fast["fast_s"])}


def sg_portfolio_against_pyomo() -> Figures:
    """The eight published problems both ways, on one thread."""
    sg_portfolio("sgpf3y3").reference_value("highs")  # imports are not part of it
    figures: Figures = {}
    with thread_pool(1) as pool:
        for name, published in PUBLISHED.items():
            fast_s, fast = _timed(partial(sg_portfolio(name).fast_value, pool))
            pyomo_s, reference = _timed(partial(sg_portfolio(name).reference_value, "highs"))
            _check_equal(fast, reference)
            _check_equal(fast, published, abs_tol=0.05)
            figures |= {f"{name}_fast_s": fast_s, f"{name}_pyomo_s": pyomo_s}
    return figures


def gap_against_time() -> Figures:
    """Building both trees and solving them unstressed, for both covers."""
    return _gaps(
        simplex={"cover": "simplex"},
        simplex_4_splits={"cover": "simplex", "refinements": 4},
        simplex_16_splits={"cover": "simplex", "refinements": 16},
        tight_small={"rate_vertices": 5, "rate_cells": 2, "volume_vertices": 2},
        tight={},
        tight_target_3_bp={"target_gap_bp": 3},
    )


def one_thread_against_two() -> Figures:
    """All of a default month's solves."""
    one, two = (_month(plain_problem(), ModelSettings(), threads, repeats=3) for threads in (1, 2))
    _check_equal(float(one["gap_bp"]), float(two["gap_bp"]), rel_tol=0)
    return {"one_thread_s": one["seconds"], "two_threads_s": two["seconds"], "gap_bp": two["gap_bp"]}


def ten_times_the_nodes() -> Figures:
    """The same on trees with about ten times the node-months."""
    usual = _month(plain_problem(), ModelSettings(), repeats=3)
    large = _month(plain_problem(), ModelSettings(rate_vertices=32, rate_cells=13))
    return {f"default_{k}": v for k, v in usual.items()} | {f"large_{k}": v for k, v in large.items()}


def plan_in_python() -> Figures:
    """``nma.plan`` on the synthetic example, twice in one process, and the solves of that month alone."""
    first_s, second_s = (_timed(lambda: nma.plan(EXAMPLE_SETTINGS))[0] for _ in range(2))
    with tempfile.TemporaryDirectory() as folder, thread_pool() as pool:
        posed = pose_month(load_settings(EXAMPLE_SETTINGS), None, OutputFolder(Path(folder)))
        solves_s, _ = _timed(lambda: solve_month(posed, pool))
    return {"first_call_s": first_s, "second_call_s": second_s, "solves_and_outlook_s": solves_s}


def window_of_three() -> Figures:
    """All of a month's solves where reverse trades keep the program from splitting."""
    return _month(plain_problem(window=3), ModelSettings())


def short_maturities() -> Figures:
    """The same where maturities under a year do."""
    maturities = ["1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y"]
    return _month(plain_problem(maturities=maturities, limits="1.5%"), ModelSettings())


CASES = (
    fast_path,
    against_plain_highs,
    against_pyomo,
    sg_portfolio_against_pyomo,
    gap_against_time,
    one_thread_against_two,
    ten_times_the_nodes,
    plan_in_python,
    window_of_three,
    short_maturities,
)


def _gaps(**models: dict[str, Any]) -> Figures:
    problem, figures = plain_problem(), Figures()

    def gap_bp(model: ModelSettings, pool: Executor) -> float:
        trees = build_bracket(problem, model, pool).trees
        return float(gaps_bp(problem, solve_scenarios(problem, trees, no_stress(3), pool))[0])

    with thread_pool(2) as pool:
        gap_bp(ModelSettings(), pool)  # imports are not part of it
        for name, settings in models.items():
            seconds, gap = _timed(partial(gap_bp, ModelSettings(**settings), pool))
            figures |= {f"{name}_gap_bp": gap, f"{name}_s": seconds}
    return figures


def _month(problem: Problem, model: ModelSettings, threads: int = 2, repeats: int = 1) -> Figures:
    scenarios = stress_scenarios(problem.covariance)

    def solve_all() -> Figures:
        trees = build_bracket(problem, model, pool).trees
        optima = solve_scenarios(problem, trees, scenarios, pool)
        cross_evaluate(SolvedTrees(problem, trees, scenarios, optima), "worst_regret", pool)
        price_limits(problem, trees["lower"], pool, optima["lower"].bases[scenarios.unstressed])
        gap_bp = float(gaps_bp(problem, optima)[scenarios.unstressed])
        return {"node_months": sum(tree.size for tree in trees.values()), "gap_bp": gap_bp}

    with thread_pool(threads) as pool:
        seconds, figures = _timed(solve_all, repeats)
    return figures | {"seconds": seconds}


def _timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least wall time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def _check_equal(first: float, second: float, rel_tol: float = 1e-7, abs_tol: float = 0) -> None:
    if not math.isclose(first, second, rel_tol=rel_tol, abs_tol=abs_tol):
        raise AssertionError(f"{first!r} and {second!r} should be the same value.")
