import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from nma.decision import (
    SolvedTrees,
    build_bracket,
    cross_evaluate,
    price_limits,
    solve_scenarios,
)
from nma.decision.bracket import lower_bracket
from nma.decision.constraints import constraints_for
from nma.decision.cross_evaluation import dominated, least_regret
from nma.decision.optima import priced_program
from nma.errors import SolverError
from nma.model import Curve, no_stress, stress_scenarios
from nma.solver import build_program, start_solve
from tests.problems import (
    POOL,
    SEEDS,
    InLine,
    plain_problem,
    random_problem,
    recommend,
    small_model,
    trading_with,
)

RULES = ("worst_regret", "mean_regret", "unstressed")


def month(problem, pool=POOL, rule="worst_regret", **model):
    scenarios = stress_scenarios(problem.covariance)
    trees = build_bracket(problem, small_model(problem, **model), pool).trees
    optima = solve_scenarios(problem, trees, scenarios, pool)
    return optima, cross_evaluate(SolvedTrees(problem, trees, scenarios, optima), rule, pool)


def in_units_of(problem, factor):
    scale = np.append(np.ones(len(problem.key_rates)), factor)
    return replace(
        trading_with(problem, limits=(problem.limits * factor).tolist()),
        ladder=problem.ladder * factor,
        volume_changes=problem.volume_changes * factor,
        covariance=problem.covariance * np.outer(scale, scale),
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_month_holds_together(seed):
    problem, rule = random_problem(seed), RULES[seed % 3]
    optima, crossed = month(problem, rule=rule)
    assert (optima["lower"].values <= optima["upper"].values + 1e-6).all()
    assert crossed.policies.sum(axis=1) == pytest.approx(problem.due)
    assert (np.abs(crossed.policies[:, :-1]) <= problem.limits + 1e-6).all()
    for bound, optimum in optima.items():
        assert (crossed.values[bound] <= optimum.values[:, None] + 1e-6).all()
        assert crossed.values[bound][range(11), crossed.optimal[bound]] == pytest.approx(
            optimum.values, abs=1e-6
        )
    tree = lower_bracket(problem, small_model(problem), POOL).trees["lower"]
    assert np.array_equal(
        recommend(problem, tree, stress_scenarios(problem.covariance), rule, POOL), crossed.trades
    )


@pytest.mark.parametrize("rule", RULES)
def test_recommend_gives_the_full_months_trades_where_the_program_splits(rule):
    problem = plain_problem()
    _, crossed = month(problem, rule=rule, branch_months=(12, 36))
    tree = lower_bracket(problem, small_model(problem, branch_months=(12, 36)), POOL).trees["lower"]
    assert len(crossed.policies) > 2
    assert np.array_equal(
        recommend(problem, tree, stress_scenarios(problem.covariance), rule, POOL), crossed.trades
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_francs_and_millions_agree(seed):
    problem = random_problem(seed)
    (millions, decided), (francs, decided_in_francs) = month(problem), month(in_units_of(problem, 1e6))
    for bound in millions:
        assert francs[bound].values / 1e6 == pytest.approx(millions[bound].values, abs=1e-6)
    assert decided_in_francs.trades / 1e6 == pytest.approx(decided.trades, abs=1e-4)


class Pickling(InLine):
    """Sends each job and its result through pickle, as a cluster would."""

    def submit(self, function, /, *arguments):
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        return super().submit(lambda: pickle.loads(pickle.dumps(function(*arguments))))


FLAT = replace(plain_problem(), curve=Curve.of({12: 2.0}))
STILL = replace(FLAT, covariance=np.zeros((4, 4)))


@pytest.mark.parametrize(
    "problem", [plain_problem(), FLAT, STILL, *(random_problem(seed, 40) for seed in (3, 12, 22))]
)
def test_one_thread_and_many_give_the_very_same_result(problem):
    optima, crossed = month(problem, Pickling(), branch_months=(12, 36))
    with ThreadPoolExecutor(5) as pool:
        threaded_optima, threaded = month(problem, pool, branch_months=(12, 36))
    assert np.array_equal(threaded.policies, crossed.policies)
    assert threaded.recommended == crossed.recommended
    for bound in optima:
        assert np.array_equal(threaded_optima[bound].values, optima[bound].values)
        assert np.array_equal(threaded.values[bound], crossed.values[bound])


@pytest.mark.parametrize("window", [1, 3])
@pytest.mark.parametrize("factor", [1e-3, 1, 1e6])
def test_where_all_trades_are_worth_the_same_the_shortest_are_made(window, factor):
    problem = in_units_of(trading_with(STILL, window=window, limits=1000), factor)
    problem = trading_with(problem, limits=[600 * factor] + [3000 * factor] * 6)
    assert month(problem)[1].policies / factor == pytest.approx(np.array([[600, 275, 0, 0, 0, 0, 0, 0]]))


def test_results_that_contradict_each_other_are_raised():
    problem = random_problem(6)
    scenarios = stress_scenarios(problem.covariance)
    trees = build_bracket(problem, small_model(problem), POOL).trees
    with pytest.raises(SolverError, match="lower bound came out above"):
        solve_scenarios(problem, {"lower": trees["upper"], "upper": trees["lower"]}, scenarios, POOL)
    optimum = solve_scenarios(problem, trees, scenarios, POOL)["lower"]
    too_low = {"lower": replace(optimum, deciding_values=optimum.deciding_values - 1)}
    with pytest.raises(SolverError, match="above the optimum"):
        cross_evaluate(
            SolvedTrees(problem, {"lower": trees["lower"]}, scenarios, too_low), "worst_regret", POOL
        )


def test_dominance_and_the_rules_of_regret_by_hand():
    regrets = np.array([[0, 4, 4, 5, 4], [9, 4, 3, 4, 3], [0, 4, 4, 4, 4]], dtype=float)
    assert dominated(regrets, 1e-9).tolist() == [False, True, False, True, False]
    assert least_regret(regrets, "worst_regret", 1e-9) == 2
    assert least_regret(regrets, "mean_regret", 1e-9) == 0


def test_the_expected_penalty_is_what_the_excess_costs():
    """Nothing matures in month 1, so its outflow of 100 is borrowed for a year at 10 points extra."""
    problem = replace(
        plain_problem(3, limits=500),
        ladder=np.array([0, 0, 100, 900.0]),
        volume_changes=np.array([0, -100, 0.0]),
    )
    trees = build_bracket(problem, small_model(problem, branch_months=()), POOL).trees
    penalty = solve_scenarios(problem, trees, no_stress(3), POOL)["lower"].penalties[0]
    assert penalty == pytest.approx(100 * 10 / 1200 * (1.02 ** (-2 / 12) + 1.02 ** (-3 / 12)))


@pytest.mark.parametrize(
    ("change", "trading"),
    [
        (0, {}),
        (2500, {}),
        (0, {"max_average_maturity": 1.85}),
        (2500, {"max_average_maturity": 2}),
        (-1000, {"window": 2}),
    ],
    ids=["plain", "carry", "cap", "carry and cap", "outflow"],
)
def test_a_limits_price_is_what_a_separate_solve_gains(change, trading):
    problem = replace(plain_problem(60, **trading), volume_changes=np.append(change, np.zeros(59)))
    problem = replace(problem, curve=Curve.of({12: 1.0, 120: 4.0}))
    tree = lower_bracket(problem, small_model(problem, branch_months=[12]), POOL).trees["lower"]
    _, objectives = priced_program(problem, tree, no_stress(3))

    def gains(increase):
        moved = problem.limits + increase * np.eye(8, 7, -1)
        programs = [build_program(constraints_for(problem, limits), tree) for limits in moved]
        values = np.array([start_solve(program, objectives, POOL)().values[0] for program in programs])
        return values[1:] - values[0]

    priced = price_limits(problem, tree, POOL)
    assert priced.increase == 100
    assert priced.shadow_prices.any()
    assert priced.shadow_prices == pytest.approx(gains(0.5) / 0.5, abs=1e-7)
    assert priced.increase_values == pytest.approx(gains(100), abs=1e-6)
