import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from nma_prefect.progress import TaskEnded, listening

import highspy
import pandas as pd
import pytest

import nma
from flows.monthly import monthly
from tests.accounts import small_account

pytestmark = pytest.mark.usefixtures("prefect_server")
ALWAYS = {"read the book", "publish"}
SOLVING = {"build trees", "solve", "cross-evaluate", "price limits", "look ahead", "report"}
FITTING = {"model the clients", "estimate"}


def run(config, month="2025-06", steps=None, **options):
    """The publication, and the steps that ran instead of coming from the cache."""
    steps = [] if steps is None else steps
    with listening(steps.append):
        publication = monthly(str(config), str(config.parent / "out"), month, **options)
    return publication, {step.name for step in steps if isinstance(step, TaskEnded) and not step.cached}


def change_volume(folder, month, change):
    volume = pd.read_csv(folder / "synthetic-volume.csv", index_col=0)
    volume.loc[month] = change(volume.loc[month])
    volume.dropna().to_csv(folder / "synthetic-volume.csv")


def test_a_rerun_recomputes_what_depends_on_a_change_and_nothing_else(tmp_path):
    config = small_account(tmp_path)
    first, ran = run(config)
    assert (first.status, ran) == ("published", ALWAYS | SOLVING | FITTING | {"ingest", "validate"})
    published = (first.folder / "manifest.json").read_bytes()

    again, ran = run(config)
    assert (again.status, ran) == ("current", ALWAYS)

    change_volume(tmp_path, "2025-09", lambda volume: volume + 1)
    later, ran = run(config)
    assert (later.status, ran) == ("current", ALWAYS | {"ingest", "validate", "report"})
    assert (first.folder / "manifest.json").read_bytes() == published

    rule, ran = run(small_account(tmp_path, '[decision]\nrule = "mean_regret"'))
    assert (rule.status, ran) == ("replaced", ALWAYS | {"cross-evaluate", "look ahead", "report"})
    assert (rule.kept / "manifest.json").read_bytes() == published

    before = nma.read_results(first.folder)["bounds"]
    change_volume(tmp_path, "2024-09", lambda volume: volume + 40)
    left, ran = run(config, replace=False)
    assert left.status == "outdated"
    assert not ran & SOLVING
    assert nma.read_results(first.folder)["bounds"].equals(before)

    earlier, ran = run(config)
    assert (earlier.status, ran) == ("replaced", ALWAYS | SOLVING | FITTING)
    assert not nma.read_results(first.folder)["bounds"].equals(before)


def test_a_changed_line_of_the_library_reaches_the_result(tmp_path):
    config, copy = small_account(tmp_path), tmp_path / "copy"
    before = nma.read_results(run(config)[0].folder)["scenarios"]["shift_bp"]
    for package in ("nma", "tasks", "flows", "nma_cli", "nma_prefect"):
        shutil.copytree(Path(nma.__file__).parents[1] / package, copy / package)
    process = copy / "nma/trees/process.py"
    process.write_text(process.read_text().replace("covariance_over(12, ", "covariance_over(48, "))

    command = [sys.executable, "-c", "import nma_cli; nma_cli.main()", "run", "--month", "2025-06"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(copy)}, check=True)
    manifest = json.loads((tmp_path / "out" / "2025-06" / "manifest.json").read_text())
    assert not any(step["cached"] for step in manifest["timings"])
    after = nma.read_results(tmp_path / "out" / "2025-06")["scenarios"]["shift_bp"]
    assert after.to_numpy() == pytest.approx(2 * before.to_numpy())


@pytest.mark.parametrize(
    ("month", "gap", "message"),
    [("2025-06", "2024-03", r"synthetic-volume\.csv.*2024-03"), ("2016-09", "2025-12", "12")],
    ids=["a gap", "a short history"],
)
def test_bad_data_stops_the_run_before_any_solve(tmp_path, month, gap, message):
    config, steps = small_account(tmp_path), []
    change_volume(tmp_path, gap, lambda volume: float("nan"))
    with pytest.raises(nma.InputError, match=message):
        run(config, month, steps)
    assert {step.name for step in steps} == {"ingest", "validate"}
    assert not (tmp_path / "out" / month).exists()


def test_a_solve_that_is_not_optimal_publishes_nothing_and_is_not_cached(tmp_path, monkeypatch):
    solve = highspy.Highs.run

    def out_of_iterations(highs):
        highs.setOptionValue("simplex_iteration_limit", 1)
        highs.setOptionValue("ipm_iteration_limit", 1)
        return solve(highs)

    config = small_account(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(highspy.Highs, "run", out_of_iterations)
        patch.setattr("tempfile.tempdir", str(tmp_path))
        with pytest.raises(nma.SolverError, match="Iteration limit"):
            run(config)
    assert not (tmp_path / "out" / "2025-06").exists()
    assert "solve" in run(config)[1]


def test_verification_and_the_value_of_information_are_recorded(tmp_path):
    config = small_account(tmp_path, "[model]\nhorizon = 26\nvalue_of_information = true")
    run(config, month=None)
    publication, ran = run(config, month=None, verify=True)
    assert (publication.status, ran) == ("replaced", ALWAYS | {"verify", "report"})

    results = nma.read_results(tmp_path / "out" / "2025-12")
    assert results.manifest["verified"]
    assert results["validation"].query("check == 'reference'")["severity"].tolist() == ["passed", "passed"]
    assert (results["information"]["evpi"] > 0).all()


def test_an_output_folder_belongs_to_one_account(tmp_path):
    run(small_account(tmp_path))
    with pytest.raises(nma.InputError, match="Give each account its own --out"):
        run(small_account(tmp_path, '[account]\nname = "other"'))
