import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
import pytest

from nma.decision.constraints import constraints_for
from nma.decision.optima import priced_program
from nma.decision.sizes import starting_tree
from nma.errors import SolverError
from nma.model import no_stress, stress_scenarios
from nma.solver import FixedToday, build_program, components, start_solve
from nma.solver.components import families, split, whole
from nma.solver.greedy import guess_bases
from nma.solver.highs import WarmSolver
from nma.trees import Tree
from tests.problems import POOL, SEEDS, model_for, plain_problem, random_problem, random_tree, small_model


def unsplit_value(program, objective):
    solver = WarmSolver(whole(program))
    solver.set_objective(objective)
    return solver.solve()


def yearly_program(problem, branch_months=(12, 36)):
    tree = starting_tree(problem, small_model(problem, branch_months=branch_months), "lower")
    return priced_program(problem, tree, stress_scenarios(problem.covariance))


@pytest.mark.parametrize("seed", SEEDS)
def test_split_equals_unsplit(seed):
    problem = random_problem(seed, horizon=48 if seed < 8 else 12)
    tree = starting_tree(problem, small_model(problem), "lower")
    program, objectives = priced_program(problem, tree, stress_scenarios(problem.covariance))
    values = start_solve(program, objectives[::5], POOL)().values
    assert values == pytest.approx([unsplit_value(program, each) for each in objectives[::5]], abs=1e-6)


@pytest.mark.parametrize(("horizon", "branch_months"), [(120, (12, 36)), (113, (7, 29))])
def test_calendar_months_that_share_a_basis_keep_their_own_values(horizon, branch_months):
    rng = np.random.default_rng(horizon)
    problem = replace(
        plain_problem(horizon), ladder=rng.uniform(0, 1000, 70), volume_changes=rng.normal(0, 200, horizon)
    )
    program, objectives = yearly_program(problem, branch_months)
    assert max(map(len, families(split(program)))) > 1
    values = start_solve(program, objectives[::3], POOL)().values
    assert values == pytest.approx([unsplit_value(program, each) for each in objectives[::3]], rel=1e-9)


def test_a_guessed_basis_leads_to_the_same_optimum_in_under_a_third_of_the_pivots():
    program, objectives = yearly_program(plain_problem())
    part = split(program)[0]
    objectives, pivots = objectives[:, part.columns], np.zeros(2)
    guesses = guess_bases(part, objectives, np.zeros((len(objectives), len(part.rows))))
    for objective, guess in zip(objectives, guesses, strict=True):
        solvers, values = (WarmSolver(part), WarmSolver(part)), []
        for solver, start in zip(solvers, (guess, None), strict=True):
            solver.set_objective(objective)
            values.append(solver.solve(far=not solver.start_from(start)))
        assert values[0] == pytest.approx(values[1], rel=1e-10)
        pivots += [solver._highs.getInfo().simplex_iteration_count for solver in solvers]
    assert pivots[0] < pivots[1] / 3


@pytest.mark.parametrize(
    ("trading", "parts"),
    [({}, 12), ({"window": 2}, 1), ({"maturities": ["6M", "2Y"], "limits": 900}, 6)],
)
def test_the_components_follow_from_the_matrix(trading, parts):
    assert len(split(yearly_program(plain_problem(**trading))[0])) == parts


def test_the_trades_are_found_without_a_handicap_too(monkeypatch):
    program, objectives = yearly_program(plain_problem())
    usual = start_solve(program, objectives, POOL, deciding_only=True)()
    monkeypatch.setattr("nma.solver.solve._HANDICAP", 0)
    bare = start_solve(program, objectives, POOL, deciding_only=True)()
    assert bare.values == pytest.approx(usual.values, rel=1e-9)
    assert bare.trades.sum(axis=1) == pytest.approx(875)


def test_the_blocks_of_rows_are_named_and_cover_the_matrix():
    problem = plain_problem(6, maturities=["1Y", "2Y"], window=2, max_average_maturity=3)
    program = build_program(constraints_for(problem), Tree(6, 3, (), ()))
    assert program.rows == {
        "balance": slice(0, 6),
        "window": slice(6, 12),
        "net_short_1Y": slice(12, 18),
        "net_short_2Y": slice(18, 24),
        "average_maturity": slice(24, 25),
    }
    assert program.matrix.shape[0] == 25
    assert program.row_upper[program.rows["balance"]] == pytest.approx(875)


def test_the_deciding_component_alone_gives_the_same_trades():
    program, objectives = yearly_program(plain_problem())
    full, deciding = (start_solve(program, objectives, POOL, deciding_only=only)() for only in (False, True))
    assert np.array_equal(full.trades, deciding.trades)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_fixed_first_stage_has_the_value_of_a_fresh_program_and_never_beats_the_optimum(seed):
    problem = random_problem(seed)
    scenarios = stress_scenarios(problem.covariance)
    program, objectives = priced_program(problem, random_tree(problem, seed), scenarios)
    other, _ = priced_program(problem, random_tree(problem, seed + 100), scenarios)
    whims = np.random.default_rng(seed).normal(0, 1, (3, len(other.lower))) * np.isfinite(other.upper)
    policies = start_solve(other, whims - np.isinf(other.upper), POOL)().trades

    optimum = start_solve(program, objectives, POOL)()
    losses = (
        optimum.deciding_values[:, None] - FixedToday(program, objectives, optimum).start(policies, POOL)()
    )
    assert losses.min() > -1e-6
    for policy, loss in zip(policies, losses[2], strict=True):
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[program.today] = upper[program.today] = policy.clip(0), (-policy).clip(0)
        fresh = unsplit_value(replace(program, lower=lower, upper=upper), objectives[2])
        assert optimum.values[2] - loss == pytest.approx(fresh, abs=1e-6)


def test_a_solve_that_is_not_optimal_raises_and_leaves_the_program_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    constraints = replace(
        constraints_for(plain_problem(6)), excess=False, volume_changes=np.array([0, -9e3, 0, 0, 0, 0])
    )
    program = build_program(constraints, Tree(6, 3, (), ()))
    with pytest.raises(SolverError, match=r"'Infeasible', also from scratch") as failure:
        start_solve(program, np.ones((1, len(program.lower))), POOL)()
    assert Path(re.search(r"is in (.*)\.$", str(failure.value))[1]).stat().st_size > 0


def test_a_solve_that_is_cut_short_is_repeated_from_scratch():
    program, objectives = yearly_program(plain_problem())
    solver = WarmSolver(whole(program))
    solver.set_objective(objectives[0])
    solver._highs.setOptionValue("simplex_iteration_limit", 5)
    assert solver.solve() == pytest.approx(unsplit_value(program, objectives[0]), rel=1e-9)


def test_a_thread_that_ran_highs_with_other_threads_gives_the_very_same_answer():
    def run_highs_with_two_threads():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVar(0, 1)
        assert highs.run() == highspy.HighsStatus.kOk

    problem = plain_problem()
    tree = starting_tree(problem, model_for(problem, branch_months=[12]), "lower")
    program, objectives = priced_program(problem, tree, no_stress(3))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(run_highs_with_two_threads).result()
        after = start_solve(program, objectives, pool)()
    assert after.values == start_solve(program, objectives, POOL)().values


@pytest.mark.parametrize("seed", range(8, 24, 2))
def test_the_interior_point_leads_to_the_simplex_s_trades_and_to_a_basis_that_serves(seed, monkeypatch):
    problem = random_problem(seed)
    program, objectives = priced_program(
        problem, random_tree(problem, seed), stress_scenarios(problem.covariance)
    )
    simplex = start_solve(program, objectives, POOL)()
    monkeypatch.setattr(components, "_FEWEST_DENSE_ROWS", 0)
    monkeypatch.setattr(components, "_FEWEST_DENSE_MONTHS", 0)
    assert components.split(program)[0].dense
    interior = start_solve(program, objectives, POOL)()
    assert interior.values == pytest.approx(simplex.values, abs=1e-8)
    assert interior.trades == pytest.approx(simplex.trades, abs=1e-7)
    own = FixedToday(program, objectives, interior).start(simplex.trades, POOL, np.eye(11, dtype=bool))()
    assert np.diag(own) == pytest.approx(simplex.deciding_values, abs=1e-8)
