"""Stress scenarios: expected moves of the key rates and the volume, laid over the trees."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nma.basics.arrays import Floats
from nma.errors import InputError
from nma.model.estimation import Estimates
from nma.model.problem import Problem
from nma.settings import ScenarioSettings
from nma.trees.process import annual_deviations

BUILD_UP_MONTHS = 12

# The paper's Table 1, in annual standard deviations of the short, middle and long key rate.
_PAPER_SCENARIOS = {
    (-2, -2, -2): "all rates down sharply",
    (-1, -1, -1): "all rates down",
    (-1, -2, -1): "all rates down, medium ones most",
    (-1, -1, 0): "short and medium rates down",
    (-1, 0, 1): "short rates down, long rates up",
    (0, 0, 0): "rates as expected",
    (1, 0, -1): "short rates up, long rates down",
    (1, 1, 0): "short and medium rates up",
    (2, 1, 0): "short rates up sharply, medium ones up",
    (1, 1, 1): "all rates up",
    (2, 2, 2): "all rates up sharply",
}
_PAPER_MOVES = tuple(_PAPER_SCENARIOS)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """``moves`` (S, K) are in annual standard deviations, and ``full_shifts`` (S, K) in percentage points.

    ``volumes`` (S, H) are the expected ones as multiples of today's. Without them, every scenario has the
    problem's own.
    """

    names: tuple[str, ...]
    moves: Floats
    full_shifts: Floats
    unstressed: int
    volumes: Floats | None = None

    def shifts(self, horizon: int) -> Floats:
        """Each scenario's shift by month, (S, H, K): built up evenly over a year, then held."""
        return self.full_shifts[:, None, :] * built_up(horizon)[None, :, None]

    def further_volume_changes(self, problem: Problem) -> Floats:
        """Each scenario's volume changes on top of the problem's, as amounts (S, H). Today has none."""
        if self.volumes is None:
            return np.zeros((len(self.names), problem.horizon))
        return problem.volume * np.diff(self.volumes - self.volumes[self.unstressed], prepend=0)

    def problem_in(self, scenario: int, problem: Problem) -> Problem:
        """The problem with one scenario's volume. Its rates are still to be shifted."""
        further = self.further_volume_changes(problem)[scenario]
        return replace(problem, volume_changes=problem.volume_changes + further)


def built_up(horizon: int) -> Floats:
    """The share of a scenario's move that has come by each month, (H,)."""
    return np.minimum(np.arange(horizon) / BUILD_UP_MONTHS, 1)


def month_scenarios(
    problem: Problem,
    estimates: Estimates,
    in_deviations: Mapping[str, Sequence[float]] | None,
    stated: Mapping[str, ScenarioSettings],
) -> Scenarios:
    """The paper's scenarios or ``[decision] scenarios``, then those ``stated`` in ``[scenarios]``.

    Each has the volume that the estimates expect along its rates, times 1 + its own share as built up.
    """
    first = stress_scenarios(problem.covariance, in_deviations)
    deviations = annual_deviations(problem.covariance)[:-1]
    shifts = np.zeros((len(stated), len(deviations)))
    for shift, scenario in zip(shifts, stated.values(), strict=True):
        shift[:] = np.array(scenario.rates_bp) / 100
    # A pegged rate has no deviation to measure a move in.
    moves = np.divide(shifts, deviations, out=np.where(shifts, np.nan, 0), where=deviations > 0)
    scenarios = Scenarios(
        names=(*first.names, *stated),
        moves=np.vstack([first.moves, moves]),
        full_shifts=np.vstack([first.full_shifts, shifts]),
        unstressed=first.unstressed,
    )
    shares = np.append(np.zeros(len(first.names)), [scenario.volume_share for scenario in stated.values()])
    expected = estimates.expected_volumes(scenarios.shifts(problem.horizon)[..., 0])
    return replace(scenarios, volumes=expected * (1 + np.outer(shares, built_up(problem.horizon))))


def paper_names(key_rate_count: int) -> dict[str, str]:
    """The paper's scenarios in words, by their keys "0" to "10".

    One key rate makes only the middle move, and two make only the outer ones, so some names then repeat.
    """
    names = {}
    for key, (short, middle, long) in enumerate(_PAPER_MOVES):
        if key_rate_count == 1:
            short = long = middle
        elif key_rate_count == 2 and short == long:
            middle = short
        names[str(key)] = _PAPER_SCENARIOS[short, middle, long]
    return names


def stress_scenarios(covariance: Floats, own: Mapping[str, Sequence[float]] | None = None) -> Scenarios:
    """The paper's eleven scenarios, or the user's own with an unstressed one among them."""
    annual_deviation = annual_deviations(covariance)[:-1]
    count = len(annual_deviation)
    if own is None:
        places = np.linspace(0, 2, count) if count > 1 else np.ones(1)
        rows = {str(name): np.interp(places, (0, 1, 2), signs) for name, signs in enumerate(_PAPER_MOVES)}
        unstressed = _PAPER_MOVES.index((0, 0, 0))
    else:
        rows = {name: np.array(moves, dtype=float) for name, moves in own.items()}
        if all(moves.any() for moves in rows.values()):
            if "unstressed" in rows:
                raise InputError("[decision] scenarios: 'unstressed' moves the rates. Give it another name.")
            rows = {"unstressed": np.zeros(count), **rows}
        unstressed = [bool(moves.any()) for moves in rows.values()].index(False)
    moves = np.array(list(rows.values()))
    return Scenarios(tuple(rows), moves, moves * annual_deviation, unstressed)


def no_stress(key_rates: int) -> Scenarios:
    return Scenarios(("unstressed",), np.zeros((1, key_rates)), np.zeros((1, key_rates)), 0)
