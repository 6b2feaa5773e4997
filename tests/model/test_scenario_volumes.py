from dataclasses import replace

import numpy as np
import pytest

from nma.model import estimate, month_scenarios, stress_scenarios
from nma.model.stress import paper_names
from nma.settings import EstimationSettings, ScenarioSettings
from tests.clients import fitted, model_account
from tests.problems import plain_problem

PAST = model_account(0, noise=0)
KEYS = (12, 60, 120)
LEAVE = {"rates up, clients leave": ScenarioSettings(rates_bp=200, volume="-10%")}


def posed(stated, **settings):
    behaviour = fitted(PAST, volume_response=-8, volume_speed=1)
    behaviour = replace(
        behaviour, volume=replace(behaviour.volume, trend=replace(behaviour.volume.trend, today=0, drift=0))
    )
    estimates = estimate(PAST, KEYS, EstimationSettings(**settings), behaviour)
    problem = replace(plain_problem(), volume_changes=30_000 * estimates.volume_drifts(120))
    return problem, estimates, month_scenarios(problem, estimates, None, stated)


def volume_in(scenario, problem, scenarios):
    return problem.ladder.sum() + scenarios.problem_in(scenario, problem).volume_changes.cumsum()


def test_the_banks_scenarios_follow_the_papers_and_are_reached_in_a_year():
    problem, _, scenarios = posed(LEAVE | {"twist": ScenarioSettings(rates_bp=[100, 0, -50])})
    assert scenarios.names[10:] == ("10", "rates up, clients leave", "twist")
    assert scenarios.shifts(120)[11, [0, 6, 12, 119], 0] == pytest.approx([0, 1, 2, 2])
    assert scenarios.full_shifts[12] == pytest.approx([1, 0, -0.5])
    assert scenarios.moves[11, 0] == pytest.approx(2 / (0.22 * np.sqrt(12)))
    assert volume_in(11, problem, scenarios)[[0, 6, 12, 119]] == pytest.approx(
        [30_000, 28_500, 27_000, 27_000]
    )
    assert not scenarios.further_volume_changes(problem)[[*range(11), 12]].any()


def test_with_behaviour_each_scenario_has_the_volume_that_its_rates_bring():
    problem, _, scenarios = posed(LEAVE, volume_drift="behaviour")
    fall = scenarios.full_shifts[0, 0]
    assert volume_in(0, problem, scenarios)[-1] == pytest.approx(30_000 * np.exp(-0.08 * fall))
    assert volume_in(5, problem, scenarios) == pytest.approx(30_000)
    assert volume_in(11, problem, scenarios)[12] == pytest.approx(30_000 * np.exp(-0.16) * 0.9)


def test_the_clients_also_follow_a_drift_of_the_rates():
    problem, estimates, scenarios = posed({}, volume_drift="behaviour", rate_drift="mean")
    expected = np.exp(-0.08 * estimates.rate_drift[0] * np.arange(120))
    assert volume_in(5, problem, scenarios) == pytest.approx(30_000 * expected)
    assert estimates.last.month == 8
    assert estimates.volume_drift[[8, 7]] == pytest.approx(np.diff(expected)[[0, 11]])


def test_a_shrinking_volume_stops_at_zero_in_every_scenario():
    _, estimates, _ = posed({})
    shrinking = replace(estimates, volume_drift=np.full(12, -0.015))
    problem = replace(plain_problem(), volume_changes=30_000 * shrinking.volume_drifts(120))
    scenarios = month_scenarios(problem, shrinking, None, LEAVE)
    assert volume_in(5, problem, scenarios)[[66, 67, 119]] == pytest.approx([300, 0, 0], abs=1e-6)
    assert volume_in(11, problem, scenarios)[[66, 67, 119]] == pytest.approx([270, 0, 0], abs=1e-6)


def test_a_pegged_rate_moves_too_when_the_bank_says_so():
    problem, estimates, _ = posed({})
    pegged = replace(problem, covariance=np.diag([0, 1, 1, 1.0]))
    scenarios = month_scenarios(pegged, estimates, None, LEAVE)
    assert scenarios.full_shifts[11] == pytest.approx([2, 2, 2])
    assert np.isnan(scenarios.moves[11, 0])


@pytest.mark.parametrize("keys", [1, 2, 3, 4])
def test_two_of_the_papers_scenarios_share_a_name_only_if_they_make_the_same_moves(keys):
    names, moves = list(paper_names(keys).values()), stress_scenarios(np.eye(keys + 1)).moves
    assert (names[0], names[5]) == ("all rates down sharply", "rates as expected")
    assert np.array_equal(np.equal.outer(names, names), (moves[:, None] == moves).all(axis=2))
