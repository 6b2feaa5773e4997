"""The default cover on five stand-alone months of real Swiss data."""

import numpy as np
import pandas as pd
import pytest

from nma.basics.months import parse_tenor
from nma.data.panel import Panel
from nma.decision import build_bracket, gaps_bp, solve_scenarios
from nma.model import Curve, Problem, estimate, no_stress
from nma.settings import EstimationSettings, ModelSettings, TradingSettings
from tests.problems import POOL
from tests.real_data import REAL_DATA, needs_real_data

MONTHS = {
    "1991-06": "swaps",
    "1996-04": "swaps",
    "2008-12": "swaps",
    "2019-08": "confederation",
    "2025-06": "confederation",
}


def read(name):
    table = pd.read_csv(REAL_DATA / "chf" / f"{name}.csv", index_col=0)
    return table.set_axis(pd.PeriodIndex(table.index, freq="M"))


def real_problem(month):
    curve, volume = read(MONTHS[month]).rename(columns=parse_tenor), read("savings-volume").iloc[:, 0]
    past, keys = Panel(curve, volume, volume[:0]).known_in(pd.Period(month), 0), (12, 60, 120)
    return Problem(
        side="deposit",
        trading=TradingSettings(),
        key_rates=keys,
        curve=Curve.of(past.curve.iloc[-1]),
        ladder=np.repeat([875.0, 250.0], [24, 36]),
        volume_changes=np.zeros(120),
        rate_drift=np.zeros(3),
        covariance=estimate(past, keys, EstimationSettings()).covariance_for(30_000),
    )


def gap_bp(problem, **model):
    trees = build_bracket(problem, ModelSettings(**model), POOL).trees
    return gaps_bp(problem, solve_scenarios(problem, trees, no_stress(3), POOL))[0]


@needs_real_data
@pytest.mark.parametrize("month", MONTHS)
def test_the_default_gap_is_at_most_8_bp_and_a_tenth_of_the_simplex_covers(month):
    problem = real_problem(month)
    assert 0 < gap_bp(problem) <= min(8, gap_bp(problem, cover="simplex") / 10)


@needs_real_data
def test_a_target_of_3_bp_is_reached():
    assert gap_bp(real_problem("2025-06"), target_gap_bp=3) <= 3
