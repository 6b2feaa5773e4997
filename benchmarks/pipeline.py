"""Whole commands on the synthetic example, each with its own embedded Prefect server."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path

import nma_prefect  # noqa: F401  (turns telemetry off, for the empty flow too)

import pandas as pd

from benchmarks.solving import Figures
from nma_cli.init import EXAMPLE_SETTINGS

NMA = str(Path(sysconfig.get_path("scripts")) / "nma")
EMPTY_FLOW = "import prefect; prefect.flow(lambda: None, name='empty')()"


def help_text() -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        return {"seconds": min(command_seconds(folder, NMA, "--help") for _ in range(5))}


def empty_flow() -> Figures:
    """On Prefect's own embedded server: first on a new database, then on the same one again."""
    with tempfile.TemporaryDirectory() as folder:
        settings = {"PREFECT_HOME": folder, "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120"}
        new, used = (command_seconds(folder, sys.executable, "-c", EMPTY_FLOW, **settings) for _ in range(2))
    return {"new_database_s": new, "used_database_s": used}


def whole_month() -> Figures:
    """Two different months, so that nothing is solved from the cache; the second again; and a dry run."""
    with tempfile.TemporaryDirectory() as folder:
        new, used, cached = (
            command_seconds(folder, NMA, "run", "--month", m) for m in ("2025-06", "2025-12", "2025-12")
        )
        dry = command_seconds(folder, NMA, "run", "--month", "2025-12", "--dry-run")
    return {"new_database_s": new, "used_database_s": used, "cached_s": cached, "dry_run_s": dry}


def backtest_of_86_months() -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        return {"seconds": command_seconds(folder, NMA, "backtest", "--from", "2018-11", "--to", "2025-12")}


def varied_backtest() -> Figures:
    """24 months for each of four values of a setting: on one thread, on two, and on two Dask processes.

    The seconds are the whole command's, with a cluster that is already up.
    """
    from distributed import LocalCluster

    def seconds(operations: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            synthetic_account(folder, f"[operations]\n{operations}")
            period, vary = ("--from", "2024-01", "--to", "2025-12"), "trading.spread_bp=0,2,5,10"
            return command_seconds(folder, NMA, "backtest", *period, "--vary", vary)

    figures: Figures = {"one_thread_s": seconds("threads = 1"), "two_threads_s": seconds("threads = 2")}
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        return figures | {"two_dask_processes_s": seconds(f'dask_scheduler = "{cluster.scheduler_address}"')}


def ten_times_the_history() -> Figures:
    """A month that estimates from all of 10 and of 100 years: the example's data, there and back again."""
    figures: Figures = {}
    for repeats in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            synthetic_account(folder, f"[estimation]\nmonths = {120 * repeats - 1}")
            for path in Path(folder).glob("*.csv"):
                frame = pd.read_csv(path, index_col=0)
                longer = pd.concat([frame[:: -1 if turn % 2 else 1] for turn in reversed(range(repeats))])
                longer.set_axis(
                    pd.period_range(end="2025-12", periods=len(longer), freq="M", name="month")
                ).to_csv(path)
            figures[f"{10 * repeats}_years_s"] = command_seconds(folder, NMA, "run")
    return figures


CASES = (help_text, empty_flow, whole_month, backtest_of_86_months, varied_backtest, ten_times_the_history)


def synthetic_account(folder: str, settings: str) -> None:
    """Write the example's data, and an nma.toml with the defaults but for these ``settings``."""
    files = {name: f"synthetic-{name.replace('_', '-')}.csv" for name in ("curve", "volume", "client_rate")}
    for file in files.values():
        shutil.copy(EXAMPLE_SETTINGS.with_name(file), folder)
    lines = ["[data]", *(f'{name} = "{file}"' for name, file in files.items()), settings]
    Path(folder, "nma.toml").write_text("\n".join(lines))


def command_seconds(folder: str, *command: str, **settings: str) -> float:
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"} | settings
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start
