import json
from pathlib import Path

import pytest

from nma.errors import InputError
from nma.problem_file import solve_file

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


@pytest.mark.parametrize(("name", "value"), EXPECTED.items())
def test_cases_meet_the_values_of_a_separate_solver(name, value):
    assert solve_file(CASES / f"{name}.toml").value == pytest.approx(value, rel=1e-7)


def test_an_outflow_beyond_what_matures_is_carried():
    trades = solve_file(CASES / "outflow.toml").trades
    assert trades.pop("carry") == 211 - 1200
    assert not any(trades.values())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0.341,", "[0.3,", r"\[stage\] item 1: the probabilities.*sum to 0.959"),
        ("month = 19", "month = 40", "before the horizon, month 40"),
        ("0.36, 0.02,", "0.36,", "month 6: each row needs a probability, 3 key-rate steps"),
        ("volume_drift", "volume_drfit", "Did you mean 'volume_drift'"),
        ("volume_change = 245", "volume_change = -99999", "must be positive"),
        ("volume_change = 245", "volume_change = nan", "finite number"),
        ("[state]", "[shocks]\ncovariance = [[1, 2], [2, 1]]\n[state]", "positive semidefinite"),
        ("[state]", "[shocks]\ncovariance = [[1, 0], [0, 1]]\n[state]", "not both"),
    ],
)
def test_a_faulty_file_is_refused_with_its_name_and_the_place(tmp_path, old, new, message):
    path = tmp_path / "faulty.toml"
    path.write_text((CASES / "deposit.toml").read_text().replace(old, new))
    with pytest.raises(InputError, match=f"faulty.toml.*{message}"):
        solve_file(path)
