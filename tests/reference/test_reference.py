import re
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest

from nma.decision import SolvedTrees, solve_scenarios
from nma.decision.constraints import constraints_for
from nma.decision.optima import policy_losses, unstressed_value
from nma.decision.sizes import starting_tree
from nma.errors import InputError, SolverError, StorageError
from nma.model import stress_scenarios
from nma.reference import export_program, verify
from nma.reference.formulation import coefficients
from nma.reference.solving import reference_optimum, solve_formulation
from nma.solver import program
from tests.problems import POOL, SEEDS, model_for, plain_problem, random_problem, random_tree, trading_with

EXTRAS = {"plain": {}, "lots": {"lot_size": 15}, "cap": {"max_average_maturity": 0.42}}


@pytest.mark.parametrize("extra", EXTRAS)
@pytest.mark.parametrize("seed", SEEDS)
def test_pyomo_equals_the_fast_path(seed, extra):
    problem = trading_with(random_problem(seed), **EXTRAS[extra])
    tree, scenarios = random_tree(problem, seed), stress_scenarios(problem.covariance)
    fast = solve_scenarios(problem, {"lower": tree}, scenarios, POOL)["lower"].values[seed % 11]
    reference, trades = reference_optimum(problem, tree, scenarios.shifts(problem.horizon)[seed % 11])
    assert fast == pytest.approx(reference, abs=1e-6)
    assert trades.sum() == pytest.approx(problem.due)


def with_volumes(problem, seed):
    """The paper's scenarios, each with a random course of the volume."""
    steps = np.random.default_rng(seed).normal(0, 0.06, (11, problem.horizon))
    steps[:, 0] = 0
    return replace(stress_scenarios(problem.covariance), volumes=np.exp(steps.cumsum(axis=1)))


@pytest.mark.parametrize("seed", SEEDS)
def test_pyomo_equals_the_fast_path_with_volumes_by_scenario(seed):
    problem = random_problem(seed)
    tree, scenarios = random_tree(problem, seed), with_volumes(problem, seed)
    fast = solve_scenarios(problem, {"lower": tree}, scenarios, POOL)["lower"].values
    for scenario in (seed % 5, 6 + seed % 5):
        gained = problem.volume * (scenarios.volumes[scenario] - scenarios.volumes[5])
        own = replace(problem, volume_changes=problem.volume_changes + np.diff(gained, prepend=0))
        reference, _ = reference_optimum(own, tree, scenarios.shifts(problem.horizon)[scenario])
        assert fast[scenario] == pytest.approx(reference, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_policy_is_valued_at_the_volume_of_each_scenario(seed):
    problem = trading_with(random_problem(seed), limits=500)
    trees, scenarios = {"lower": random_tree(problem, seed)}, with_volumes(problem, seed)
    optima = solve_scenarios(problem, trees, scenarios, POOL)
    policy = optima["lower"].trades[0]
    loss = policy_losses(SolvedTrees(problem, trees, scenarios, optima), policy[None], POOL)["lower"][10, 0]
    # Limits that add up to what is due leave no choice.
    forced = replace(constraints_for(scenarios.problem_in(10, problem)), limits_today=policy[:-1].clip(0))
    phi = coefficients(problem, scenarios.shifts(problem.horizon)[10])
    reference, _ = solve_formulation(forced, trees["lower"], phi)
    assert optima["lower"].values[10] - loss == pytest.approx(reference, abs=1e-6)


def test_verify_catches_a_scenario_that_is_solved_at_the_wrong_volume(monkeypatch):
    problem = random_problem(4)
    model, scenarios = model_for(problem), with_volumes(problem, 4)
    findings = verify(problem, model, POOL, scenarios)
    assert ["its own volume" in finding.message for finding in findings] == [False, True, False, True]
    monkeypatch.setattr(program.Program, "row_shifts", lambda *_: None)
    with pytest.raises(SolverError, match=r"its own volume.*They must agree"):
        verify(problem, model, POOL, scenarios)


@pytest.mark.parametrize(("horizon", "window"), [(1, 1), (1, 3), (2, 30), (9, 12)])
def test_they_agree_where_the_window_outlasts_horizon_and_ladder(horizon, window):
    problem = trading_with(random_problem(5, horizon), window=window)
    tree = starting_tree(problem, model_for(problem, branch_months=range(1, min(horizon, 2))), "upper")
    assert unstressed_value(problem, tree, POOL) == pytest.approx(
        reference_optimum(problem, tree)[0], abs=1e-6
    )


def test_a_tree_too_large_for_the_papers_form_is_refused():
    problem = plain_problem()
    tree = starting_tree(problem, model_for(problem, branch_months=(12, 36), rate_cells=6), "lower")
    with pytest.raises(InputError, match=r"3,319,200 ladder variables.*nma export"):
        reference_optimum(problem, tree)


@pytest.mark.parametrize("cover", ["tight", "simplex"])
def test_verify_passes_in_two_threads_at_once_and_leaves_the_output_alone(cover, capfd):
    problem, stdout = random_problem(12), sys.stdout
    with ThreadPoolExecutor(2) as threads:
        jobs = [threads.submit(verify, problem, model_for(problem, cover=cover), POOL) for _ in range(2)]
    findings = jobs[0].result()
    assert findings == jobs[1].result()
    assert [(f.subject, f.severity) for f in findings] == [("lower tree", "passed"), ("upper tree", "passed")]
    assert sys.stdout is stdout
    assert capfd.readouterr() == ("", "")


def test_verify_drops_branch_months_that_pyomo_could_not_take(monkeypatch):
    monkeypatch.setattr("nma.reference.solving._LADDER_VARIABLES", 2000)
    problem = random_problem(5, horizon=30)
    findings = verify(problem, model_for(problem, branch_months=range(1, 30)), POOL)
    assert f"lower tree of {1 + 4 * 29} node-months" in findings[0].message


def test_verify_catches_a_fault_in_the_fast_path(monkeypatch):
    window = program._window
    monkeypatch.setattr(
        program, "_window", lambda constraints, nodes: window(replace(constraints, window=2), nodes) * 2
    )
    problem = random_problem(20)
    with pytest.raises(SolverError, match="They must agree"):
        verify(problem, model_for(problem), POOL)


def read_back(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("seed", [0, 5, 12, 13, 21])
def test_an_exported_program_has_the_published_value(tmp_path, seed, suffix):
    problem = trading_with(random_problem(seed), max_average_maturity=0.42 if seed % 3 else None)
    tree, scenarios = (
        starting_tree(problem, model_for(problem), "upper"),
        stress_scenarios(problem.covariance),
    )
    export_program(problem, tree, scenarios.shifts(problem.horizon)[8], path := tmp_path / f"program{suffix}")
    published = solve_scenarios(problem, {"upper": tree}, scenarios, POOL)["upper"].values[8]
    assert read_back(path).getObjectiveValue() == pytest.approx(published, abs=1e-6)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("unit", [1e-3, 1, 1e6])
def test_a_default_tree_exports_in_any_unit_with_names_that_mean_what_they_say(tmp_path, unit):
    plain = plain_problem()
    scale = np.array([1, 1, 1, unit])
    problem = replace(plain, ladder=plain.ladder * unit, covariance=plain.covariance * np.outer(scale, scale))
    tree = starting_tree(problem, model_for(problem, branch_months=(12, 36), rate_vertices=7), "upper")
    scenarios = stress_scenarios(problem.covariance, {"none": (0, 0, 0)})
    export_program(problem, tree, np.zeros((120, 3)), tmp_path / "month.mps")
    highs = read_back(tmp_path / "month.mps")
    optimum = solve_scenarios(problem, {"upper": tree}, scenarios, POOL)["upper"]
    assert highs.getObjectiveValue() == pytest.approx(optimum.values[0], rel=1e-7)
    columns = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    stated = float(re.search(r"1 stands for an amount of (\S+)\.\n", (tmp_path / "month.mps").read_text())[1])
    assert columns["usual_10Y_m0_n0"] * stated == pytest.approx(optimum.trades[0, 6])
    assert optimum.trades[0, 6] > 0


@pytest.mark.parametrize(
    ("name", "error", "message"),
    [("month.txt", InputError, r"\.lp or \.mps"), ("missing/month.lp", StorageError, "No such file")],
)
def test_a_bad_export_path_is_refused(tmp_path, name, error, message):
    problem = random_problem(0)
    with pytest.raises(error, match=message):
        export_program(problem, random_tree(problem, 0), np.zeros((10, 1)), tmp_path / name)
