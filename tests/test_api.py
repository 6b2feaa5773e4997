import subprocess
import sys
import tomllib
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pytest

import nma
from tests.accounts import published_month, small_account
from tests.command import nma_command


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return small_account(tmp_path_factory.mktemp("api"))


@pytest.fixture(scope="module")
def on_files(config):
    return nma.plan(config, "2025-06")


def frames(config):
    def read(name):
        return pd.read_csv(config.with_name(f"synthetic-{name}.csv"), index_col=0, parse_dates=True)

    return {
        "curve": read("curve"),
        "volume": read("volume").iloc[:, 0].to_period("M"),
        "client_rate": read("client-rate"),
    }


def mapping(config):
    return {name: table for name, table in tomllib.loads(config.read_text()).items() if name != "data"}


def test_frames_and_a_mapping_give_the_tables_of_the_files_and_write_nothing(config, on_files):
    before, settings = sorted(config.parent.iterdir()), mapping(config)
    on_frames = nma.plan(settings, pd.Period("2025-06", "M"), **frames(config))
    assert set(on_frames.tables) == set(on_files.tables)
    for name in set(on_files.tables) - {"validation"}:
        pd.testing.assert_frame_equal(on_frames[name], on_files[name])
    assert sorted(config.parent.iterdir()) == before
    assert settings == mapping(config)


def test_a_frame_of_positions_is_the_book(config, on_files):
    july = nma.plan(config, "2025-07", positions=on_files["positions"].drop(columns="month"))
    matures = on_files["positions"].query("matures == '2025-07'")["amount"].sum()
    assert july.manifest["book"]["source"] == "positions"
    assert july["summary"]["maturing"].iloc[0] == pytest.approx(matures)


def test_frames_are_validated_as_files_are(config):
    given = frames(config)
    given["volume"] = given["volume"].drop(pd.Period("2024-03", "M"))
    with pytest.raises(nma.InputError, match=r"volume.*2024-03"):
        nma.plan(mapping(config), "2025-06", **given)


@pytest.mark.parametrize(
    ("settings", "month", "message"),
    [
        ({"trading": {"lotsize": 5}}, None, r"settings: \[trading\].*Did you mean 'lot_size'"),
        ({"data": "curve.csv"}, None, r"settings: \[data\]"),
        ({}, "June", "'June' is not a month"),
        ({"account": {"start": "2025-01"}}, "2025-06", r"2025-01.*out=\.\.\."),
    ],
)
def test_a_bad_call_names_the_fault(config, settings, month, message):
    with pytest.raises(nma.InputError, match=message):
        nma.plan(settings, month, **frames(config))


def test_results_are_saved_as_a_trial_and_read_again(on_files, tmp_path):
    report = on_files.save(tmp_path / "june")
    assert on_files.save(tmp_path / "june") == report
    assert "Trial" in report.read_text(encoding="utf-8")
    saved = nma.read_results(tmp_path / "june")
    assert saved.manifest["trial"]
    pd.testing.assert_frame_equal(saved["decision"], on_files["decision"])
    assert saved._repr_markdown_() == on_files._repr_markdown_()
    assert "Invest CHF" in saved._repr_markdown_()


def test_saving_leaves_other_files_alone(on_files, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(nma.InputError, match="holds other files"):
        on_files.save(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_backtest_on_frames_starts_with_the_trades_of_the_month(config, on_files):
    results = nma.run_backtest(mapping(config), "2025-06", "2025-07", **frames(config))
    june = results["trades"].query("policy == 'optimiser' and month == '2025-06'")
    advice = on_files["decision"].set_index("maturity")["amount"]
    traded = june.set_index("maturity")["amount"].reindex(advice.index, fill_value=0)
    assert traded.tolist() == pytest.approx(advice.tolist())
    assert "optimiser" in results._repr_markdown_()


def test_a_dry_run_uses_the_real_book_publishes_nothing_and_does_without_prefect(tmp_path):
    config = small_account(tmp_path, '[account]\nstart = "2025-05"')
    may = published_month(config, "2025-05")
    before = {path: path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()}
    script = (
        "import atexit, sys, nma_cli\n"
        "atexit.register(lambda: print('imported Prefect:', 'prefect' in sys.modules))\n"
        "nma_cli.main()"
    )
    arguments = ["run", "--dry-run", "--month", "2025-06", "--set", "trading.lot_size=10"]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "nothing is published" in done.stdout
    assert "imported Prefect: False" in done.stdout

    trial = nma.read_results(tmp_path / "out/trial")
    matures = may["positions"].query("matures == '2025-06'")["amount"].sum()
    assert trial["summary"]["maturing"].iloc[0] == pytest.approx(matures)
    assert (trial["decision"].query("maturity != 'carry'")["amount"] % 10 == 0).all()
    assert "trading.lot_size=10" in (tmp_path / "out/trial/report.html").read_text(encoding="utf-8")
    after = {path for path in (tmp_path / "out").rglob("*") if path.is_file() and "trial" not in path.parts}
    assert {path: path.read_bytes() for path in after} == before


def test_a_trial_does_not_build_on_the_months_of_another_account(tmp_path):
    published_month(small_account(tmp_path / "a", '[account]\nstart = "2025-05"'), "2025-05")
    other, out = (
        small_account(tmp_path / "b", '[account]\nname = "sight"\nstart = "2025-05"'),
        tmp_path / "a/out",
    )
    with pytest.raises(nma.InputError, match="Give each account its own --out"):
        nma.plan(other, "2025-06", out=out)
    done = nma_command(
        "run", "--dry-run", "--month", "2025-06", "--out", str(out), cwd=other.parent, status=2
    )
    assert "Give each account its own --out" in done.stderr
    assert not (out / "trial").exists()


def test_a_published_month_takes_no_override(config):
    done = nma_command("run", "--set", "trading.lot_size=10", cwd=config.parent, status=2)
    assert "--set needs --dry-run" in done.stderr


def test_the_version(tmp_path):
    assert nma_command("--version", cwd=tmp_path).stdout.startswith("nma-planner 1.")


def test_results_are_a_mapping_of_frames():
    results = nma.read_results(
        Path(__file__).parent / "fixtures/format-1/out/2025-06", ["decision", "summary"]
    )
    assert isinstance(results, Mapping) and isinstance(results, nma.Results)
    assert "decision" in results and "outlook" not in results
    assert (len(results), results.get("outlook")) == (2, None)
    assert dict(results)["summary"] is results["summary"]
    assert results in {results} and results != results.as_trial()
