from dataclasses import replace

import numpy as np
import pytest

from nma.decision import build_bracket, value_of_information
from nma.decision.information import wait_and_see
from nma.decision.optima import unstressed_value
from nma.errors import InputError
from nma.model import Curve
from nma.trees import Branching, Tree
from tests.problems import POOL, SEEDS, model_for, plain_problem, random_problem, random_tree, small_model


def rows_of(problem, **settings):
    model = model_for(problem, **settings)
    return value_of_information(problem, model, build_bracket(problem, model, POOL).trees, POOL)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_wait_and_see_is_the_mean_of_each_paths_own_program(seed):
    problem = random_problem(seed)
    tree, mean = random_tree(problem, seed), 0
    first = tree.stages[0][0]
    for i, second in enumerate(tree.stages[1]):
        for j in range(len(second)):
            path = [Branching(np.ones(1), b.rates[[k]], b.volume[[k]]) for b, k in ((first, i), (second, j))]
            sure = Tree.uniform(tree.horizon, tree.key_rate_count, tree.branch_months, path)
            mean += first.probability[i] * second.probability[j] * unstressed_value(problem, sure, POOL)
    assert wait_and_see(problem, tree, POOL) == pytest.approx(mean, abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS[1::3])
def test_the_values_are_in_order_and_the_stochastic_one_is_the_months_bound(seed):
    problem = random_problem(seed)
    model = small_model(problem) if seed % 2 else model_for(problem, cover="simplex")
    trees = build_bracket(problem, model, POOL).trees
    rows = value_of_information(problem, model, trees, POOL)
    assert [row.tree for row in rows] == ["lower", "upper"]
    for row in rows:
        assert row.stochastic == unstressed_value(problem, trees[row.tree], POOL)
        assert row.expected_value_solution <= row.stochastic <= row.wait_and_see


def test_foresight_of_the_level_has_the_value_worked_out_by_hand():
    """At zero rates, 1000 go into 1M or 2M. Whoever foresees a rise of s waits a month, and gains it."""
    problem = replace(
        plain_problem(2, maturities=["1M", "2M"], limits=1000),
        key_rates=(1,),
        curve=Curve.of({1: 0.0}),
        ladder=np.array([1000.0]),
        rate_drift=np.zeros(1),
        covariance=np.diag([0.25, 0]),
    )
    mean_rise = 0.5 / np.sqrt(2 * np.pi)
    for row in rows_of(problem, branch_months=[1]):
        assert row.evpi == pytest.approx(1000 * mean_rise / 1200, rel=0.03)
        assert row.vss == 0


def test_planning_for_an_outflow_has_the_value_worked_out_by_hand():
    """The plan without shocks takes 2M for 1 point. An outflow of 100 then costs 10 points and 1 more."""
    problem = replace(
        plain_problem(2, maturities=["1M", "2M"], limits=2000),
        key_rates=(1,),
        curve=Curve.of({1: 0.0, 2: 0.01}),
        ladder=np.array([1000.0]),
        rate_drift=np.zeros(1),
        covariance=np.diag([0, (100 / 3) ** 2]),
    )
    lower, _ = rows_of(problem, branch_months=[1], cover="simplex")
    assert lower.vss == pytest.approx((0.5 * 100 * 10 - 100 * 0.015) / 1200, rel=1e-4)


def test_too_many_paths_are_refused():
    problem = random_problem(0)
    with pytest.raises(InputError, match="value_of_information would solve 279,936 paths"):
        rows_of(problem, branch_months=range(1, 8), rate_cells=1, volume_vertices=2, rate_vertices=1)
