import json
import subprocess
import sys
from pathlib import Path

import highspy
import pytest

import nma
from tests.accounts import small_account, solved_month
from tests.command import nma_command, nma_process
from tests.reports.reading import SOLVER_WORDS

CASES = Path(__file__).parents[1] / "cases"


def test_help_imports_nothing_heavy():
    script = "import sys, nma_cli.app; print(*{'numpy', 'pandas', 'prefect', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_init_never_overwrites(tmp_path):
    (tmp_path / "nma.toml").write_text("mine")
    assert "nma.toml exists" in nma_command("init", ".", cwd=tmp_path, status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_without_settings_the_example_is_used_and_named(tmp_path):
    done = nma_command("check", "--json", cwd=tmp_path)
    assert "built-in example, on synthetic data" in done.stderr
    assert list(json.loads(done.stdout)["volume"])[-1] == "2025-12"


@pytest.mark.parametrize(
    ("arguments", "toml", "message"),
    [
        (["run"], "[trading]\nwindo = 2", "Did you mean 'window'?"),
        (["run", "--month", "June"], "", "'June' is not a month"),
        (["backtest", "--from", "2025-06", "--to", "2025-01"], "", "comes after the last"),
        (["export", "month.txt"], "", "end the name in .lp or .mps"),
        (["solve", "none.toml"], "", "none.toml: No such file"),
    ],
)
def test_bad_input_exits_with_2_before_anything_is_written(tmp_path, arguments, toml, message):
    small_account(tmp_path, toml)
    done = nma_command(*arguments, cwd=tmp_path, status=2)
    assert message in done.stderr
    assert not done.stdout
    assert not (tmp_path / "out").exists()


def test_solve_prints_only_json_on_request(tmp_path):
    result = json.loads(nma_process("solve", CASES / "deposit.toml", "--json", cwd=tmp_path).stdout)
    assert result["value"] == pytest.approx(
        json.loads((CASES / "expected.json").read_text())["deposit"], rel=1e-7
    )
    assert list(result["trades"]) == ["1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "carry"]


def test_exports_solve_to_the_month_s_bounds(tmp_path):
    optima = solved_month(small_account(tmp_path), "2025-06").optima
    nma_command("export", "month.toml", "--month", "2025-06", cwd=tmp_path)
    result = json.loads(nma_command("solve", "month.toml", "--json", cwd=tmp_path).stdout)
    assert result.keys() == {"lower", "upper", "gap_bp"}
    for bound in optima:
        assert result[bound]["value"] == pytest.approx(optima[bound].values[5], rel=1e-8)

    nma_command(
        "export", "month.mps", "--month", "2025-06", "--tree", "upper", "--scenario", "10", cwd=tmp_path
    )
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "month.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optima["upper"].values[10], rel=1e-7)


@pytest.mark.usefixtures("prefect_server")
def test_run_ends_with_the_first_page_and_the_files(tmp_path):
    small_account(tmp_path, '[account]\nname = "[bold]synthetic[/x]"\nside = "mortgage"')
    (tmp_path / "tasks.py").write_text("raise SystemExit('the wrong tasks')")
    done = nma_process("run", cwd=tmp_path)

    results, words = nma.read_results(tmp_path / "out" / "2025-12"), " ".join(done.stdout.split())
    assert "[bold]synthetic[/x]. Mortgage account, 2025-12." in words
    for trade in results["decision"].query("amount > 0").itertuples():
        assert f"fund {trade.maturity} {trade.amount:,.1f} {trade.rate:.3f}" in words
    assert f" {results['summary']['margin'][0]:.2f}% " in words.partition("AFTER THE TRADES")[2]
    assert not SOLVER_WORDS.search(
        words.partition("Warning:")[0].partition(str(tmp_path))[0].replace("[bold]", "")
    )
    assert str(tmp_path / "out" / "2025-12" / "report.html") in words
    assert len(done.stderr.splitlines()) <= 12


@pytest.mark.usefixtures("prefect_server")
def test_a_month_that_is_not_in_the_data_exits_with_2(tmp_path):
    small_account(tmp_path)
    assert "2025-12" in nma_command("run", "--month", "2026-03", cwd=tmp_path, status=2).stderr
