import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from nma.decision import build_bracket
from nma.decision.bracket import lower_bracket, node_errors
from nma.decision.optima import unstressed_value
from nma.errors import InputError
from nma.settings import ModelSettings
from nma.trees import BOUNDS
from nma.trees.points import rate_points
from nma.trees.simplex import Cover
from tests.problems import POOL, SEEDS, model_for, plain_problem, random_problem, small_model


def assert_the_path_closes_in_on_the_trees(problem, bracket):
    lower, upper = ([getattr(step, bound) for step in bracket.path] for bound in BOUNDS)
    assert np.diff([*lower, *reversed(upper)]).min() > -1e-6
    last = bracket.path[-1]
    assert [unstressed_value(problem, bracket.trees[bound], POOL) for bound in BOUNDS] == [
        last.lower,
        last.upper,
    ]
    assert [bracket.trees[bound].size for bound in BOUNDS] == [last.lower_size, last.upper_size]


def gap_bp(problem, step):
    return (step.upper - step.lower) / problem.basis_point


@pytest.mark.parametrize("seed", SEEDS)
def test_refining_the_simplex_never_widens_the_gap(seed):
    problem, at = random_problem(seed, horizon=8), ("root", "largest_error")[seed % 3 > 0]
    bracket = build_bracket(problem, model_for(problem, cover="simplex", refinements=2, refine_at=at), POOL)
    assert_the_path_closes_in_on_the_trees(problem, bracket)
    assert [finding.severity for finding in bracket.findings] == ["passed"]


def test_splitting_at_the_largest_error_makes_nodes_differ():
    problem = plain_problem()
    model = ModelSettings(cover="simplex", refinements=1, refine_at="largest_error")
    bracket = build_bracket(problem, model, POOL)
    assert [sorted(map(len, stage)) for stage in bracket.trees["upper"].stages] == [[4], [4, 4, 4, 8]]
    assert gap_bp(problem, bracket.path[1]) < gap_bp(problem, bracket.path[0]) - 1


@pytest.mark.parametrize(("still", "direction"), [(slice(0, 3), "volume"), (slice(3, 4), "rates")])
def test_the_edge_is_split_that_causes_the_error(still, direction):
    covariance = plain_problem().covariance * np.outer(*[[1, 1, 1, 8]] * 2)
    covariance[still] = covariance[:, still] = 0
    problem = replace(plain_problem(), covariance=covariance)
    path = build_bracket(problem, ModelSettings(cover="simplex", refinements=1), POOL).path
    assert path[1].action == f"root: {direction} split"
    assert gap_bp(problem, path[1]) < gap_bp(problem, path[0]) - 0.1


@pytest.mark.parametrize("bound", BOUNDS)
def test_node_errors_add_up_to_the_gap_where_no_earlier_trade_has_a_choice(bound):
    """Nothing falls due today, so both trees reach month 1 with the same book."""
    problem = replace(random_problem(7), ladder=np.array([0, *[150.0] * 7]), volume_changes=np.zeros(10))
    cover = Cover(rate_points(problem.covariance), 10, (1, 4))
    own, other = (cover.tree(cover.whole(), bound, other_from=stage) for stage in (None, 1))
    errors = node_errors(problem, cover, cover.whole(), bound, 10_000, POOL)
    difference = abs(unstressed_value(problem, own, POOL) - unstressed_value(problem, other, POOL))
    assert difference > 1e-3
    assert own.stages[0][0].probability @ list(errors.values()) == pytest.approx(difference, rel=1e-6)


def test_refinements_stop_at_the_size_limit_and_say_so():
    model = ModelSettings(cover="simplex", refinements=9, max_node_months=3000)
    bracket = build_bracket(plain_problem(), model, POOL)
    assert [step.upper_size for step in bracket.path] == [1452, 2892]
    assert bracket.findings[0].severity == "warning"
    assert "Only 1 of 9 refinements" in bracket.findings[0].message


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_growing_the_tight_cover_never_widens_the_gap(seed):
    problem = random_problem(seed, horizon=8)
    model = small_model(problem, target_gap_bp=0.01, max_node_months=2500)
    assert_the_path_closes_in_on_the_trees(problem, build_bracket(problem, model, POOL))


def test_growth_ends_as_soon_as_the_target_is_met():
    problem = plain_problem(72)
    model = small_model(problem, branch_months=(12, 36), target_gap_bp=4)
    bracket = build_bracket(problem, model, POOL)
    assert gap_bp(problem, bracket.path[-1]) <= 4 < gap_bp(problem, bracket.path[-2])
    assert bracket.findings[0].severity == "passed"
    assert "target of 4 bp is met" in bracket.findings[0].message
    assert lower_bracket(problem, model, POOL).trees["lower"].size == bracket.trees["lower"].size


def test_growth_gets_going_from_the_smallest_counts():
    problem = plain_problem(48)
    model = small_model(problem, branch_months=[12], rate_vertices=1, rate_cells=1, target_gap_bp=2)
    assert gap_bp(problem, build_bracket(problem, model, POOL).path[-1]) <= 2


def test_a_missed_target_is_a_warning_that_names_the_limit():
    problem = plain_problem(72)
    model = small_model(problem, branch_months=(12, 36), target_gap_bp=0.1, max_node_months=1500)
    bracket = build_bracket(problem, model, POOL)
    assert max(tree.size for tree in bracket.trees.values()) <= 1500
    assert bracket.findings[0].severity == "warning"
    assert "size limit of 1,500 node-months" in bracket.findings[0].message


def test_a_program_that_does_not_split_gets_smaller_trees_and_a_note():
    usual, windowed = (build_bracket(plain_problem(window=m), ModelSettings(), POOL) for m in (1, 3))
    assert all(windowed.trees[bound].size < usual.trees[bound].size for bound in BOUNDS)
    assert [[finding.severity for finding in each.findings] for each in (usual, windowed)] == [[], ["note"]]


@pytest.mark.parametrize(
    ("trading", "model", "message"),
    [
        ({}, {"branch_months": range(1, 120)}, r"about 10\^128 node-months, and the limit is 200,000"),
        ({}, {"branch_months": (12, 24, 36, 48)}, r"1,515,612 node-months.*Use fewer branch_months"),
        ({"window": 3}, {"rate_cells": 8, "volume_vertices": 3}, r"48,972 node-months.*does not split"),
        ({}, {"rate_cells": 200, "volume_vertices": 50}, "10000 branches"),
    ],
)
def test_a_tree_past_the_limit_is_refused_before_it_takes_memory(trading, model, message):
    build_bracket(plain_problem(), ModelSettings(), POOL)  # so that imports do not count
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            build_bracket(plain_problem(**trading), ModelSettings(**model), POOL)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
