import numpy as np
import pytest

from nma.errors import InputError
from nma.model import stress_scenarios

ANNUAL = np.diag([1.0, 4, 9, 1e6]) / 12
PRINTED = [
    "-- -- --",
    "- - -",
    "- -- -",
    "- - 0",
    "- 0 +",
    "0 0 0",
    "+ 0 -",
    "+ + 0",
    "++ + 0",
    "+ + +",
    "++ ++ ++",
]


def test_the_rows_are_the_papers_table_1_in_annual_deviations():
    scenarios = stress_scenarios(ANNUAL)
    signs = np.array([[mark.count("+") - mark.count("-") for mark in row.split()] for row in PRINTED])
    assert scenarios.full_shifts == pytest.approx(signs * [1, 2, 3])
    assert scenarios.names == tuple(map(str, range(11)))
    assert scenarios.unstressed == 5


def test_a_shift_builds_up_over_a_year_and_is_then_held():
    assert stress_scenarios(ANNUAL).shifts(40)[10, [0, 3, 12, 39], 2] == pytest.approx([0, 1.5, 6, 6])


@pytest.mark.parametrize(("keys", "row_8"), [(1, [1]), (2, [2, 0]), (4, [2, 4 / 3, 2 / 3, 0])])
def test_the_signs_are_spread_over_other_numbers_of_key_rates(keys, row_8):
    assert stress_scenarios(np.eye(keys + 1)).moves[8] == pytest.approx(row_8)


def test_own_scenarios_always_have_an_unstressed_one():
    added = stress_scenarios(ANNUAL, {"up": (1, 1, 0.5)})
    assert (added.names, added.unstressed) == (("unstressed", "up"), 0)
    assert added.full_shifts[1] == pytest.approx([1, 2, 1.5])
    given = stress_scenarios(ANNUAL, {"up": (1, 1, 1), "base": (0, 0, 0)})
    assert (given.names, given.unstressed) == (("up", "base"), 1)
    with pytest.raises(InputError, match="'unstressed' moves the rates"):
        stress_scenarios(ANNUAL, {"unstressed": (1, 0, 0)})
