"""A second trial takes what it can from the first, and gives what a first would give."""

import pandas as pd
import pytest

import nma
from nma.basics import fingerprint
from nma.basics.fingerprint import remembered, remembering
from nma.data.validation import suite
from tests.accounts import small_account
from tests.command import nma_command


def test_a_second_trial_judges_only_changed_data_and_hides_no_finding(tmp_path, monkeypatch):
    def trial(*options):
        nma_command("run", "--dry-run", *options, cwd=tmp_path)
        return nma.read_results(tmp_path / "out" / "trial")

    def assert_as_planned(results, toml):
        planned = nma.plan(small_account(tmp_path, toml))
        for name in planned.tables:
            pd.testing.assert_frame_equal(results[name], planned[name], obj=name)

    suites, judge = [], suite._unexpected_rows
    monkeypatch.setattr(suite, "_unexpected_rows", lambda each: suites.append(each) or judge(each))
    small_account(tmp_path)
    trial()
    by_mean = trial("--set", "decision.rule=mean_regret")
    assert len(suites) == 1
    assert_as_planned(by_mean, '[decision]\nrule = "mean_regret"')

    volume = pd.read_csv(tmp_path / "synthetic-volume.csv", index_col=0)
    volume.loc["2025-03"] = -1
    volume.to_csv(tmp_path / "synthetic-volume.csv")
    for _ in range(2):
        assert "2025-03" in nma_command("run", "--dry-run", cwd=tmp_path, status=2).stderr
    assert len(suites) == 3  # The first trial, the plan, and the bad data once.


@pytest.mark.parametrize("change", ["input", "source_fingerprint", "versions", "a bit", "half", "no disk"])
def test_a_step_runs_again_after_any_change_or_damage(tmp_path, monkeypatch, change):
    @remembered
    def double(value):
        calls.append(value)
        return 2 * value

    calls, value = [], 3
    with remembering(tmp_path, limit_mb=1):
        assert [double(3), double(3), calls] == [6, 6, [3]]
        [entry] = tmp_path.iterdir()
        if change == "input":
            value = 4
        elif change == "a bit":
            entry.write_bytes(entry.read_bytes()[:-2] + b"\x07.")
        elif change == "half":
            entry.write_bytes(entry.read_bytes()[:18])
        elif change == "no disk":
            entry.unlink()
            tmp_path.rmdir()
        else:
            monkeypatch.setattr(fingerprint, change, lambda: "another")
        assert [double(value), calls] == [2 * value, [3, value]]
