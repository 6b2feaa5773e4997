"""This checkout against an earlier release, side by side: the same commands on the same synthetic files.

``NMA_RELEASE`` names the other one's ``nma`` command. Where the cases compare trades, they must agree.
"""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import nma
from benchmarks.pipeline import NMA, command_seconds, synthetic_account
from benchmarks.solving import Figures

_SOLVES = ("build trees", "solve", "cross-evaluate", "price limits")
_SHORT = '[trading]\nmaturities = ["1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y"]\nlimits = "1.5%"'
_MONTH = ("run", "--month", "2025-12")
_TRIAL = (*_MONTH, "--dry-run")
_COMPARED = {"decision": "amount", "bounds": "lower", "cross_evaluation": "value", "limits": "step_value"}
# In the account's millions.
_SAME_AMOUNT = 1e-5


def backtest_against_release() -> Figures:
    """86 months. The steps are the optimiser's years and the check of its outlooks."""
    command = ("backtest", "--from", "2018-11", "--to", "2025-12")
    steps = ["optimise a year", "check the outlook"]
    return _side_by_side("", command, "backtest", steps, {"trades": "amount"})


def outlook_against_release() -> Figures:
    """The step is a default month's outlook, which may take 1 s longer."""
    return _side_by_side("", _MONTH, "2025-12", ["look ahead"], _COMPARED)


def window_against_release() -> Figures:
    """The steps are all of a month's solves."""
    return _side_by_side("[trading]\nwindow = 3", _MONTH, "2025-12", _SOLVES, _COMPARED)


def short_maturities_against_release() -> Figures:
    return _side_by_side(_SHORT, _MONTH, "2025-12", _SOLVES, _COMPARED)


def trial_against_release() -> Figures:
    """A second trial on the same data. The aim is a ratio of at most 0.75."""
    return _in_turns(_TRIAL, [_TRIAL] * 3)


def changed_trial_against_release() -> Figures:
    """The same with other spreads, which change every solve."""
    return _in_turns(_TRIAL, [(*_TRIAL, "--set", f"trading.spread_bp={spread}") for spread in (3, 4, 5)])


def run_against_release() -> Figures:
    """A new month in a folder that has had a run. The aim is a ratio of at most 1.1."""
    return _in_turns(_MONTH, [("run", "--month", month) for month in ("2025-03", "2025-06", "2025-09")])


_ALL = (
    backtest_against_release,
    outlook_against_release,
    window_against_release,
    short_maturities_against_release,
    trial_against_release,
    changed_trial_against_release,
    run_against_release,
)
CASES = _ALL if os.environ.get("NMA_RELEASE") else ()


def _programs() -> dict[str, str]:
    return {"release": str(Path(os.environ["NMA_RELEASE"]).absolute()), "ours": NMA}


def _in_turns(first: Sequence[str], commands: Sequence[Sequence[str]]) -> Figures:
    """The median seconds of the ``commands`` after ``first``, both on the release's `nma init` example."""
    timings = []
    with tempfile.TemporaryDirectory() as root:
        for name, program in _programs().items():
            command_seconds(root, _programs()["release"], "init", name)
            command_seconds(f"{root}/{name}", program, *first)
        for command in commands:
            for name, program in _programs().items():
                cpu_before = _cpu_seconds()
                seconds = command_seconds(f"{root}/{name}", program, *command)
                timings.append({"name": name, "s": seconds, "cpu_s": _cpu_seconds() - cpu_before})
    medians = pd.DataFrame(timings).groupby("name").median()
    medians.loc["ratio"] = medians.loc["ours"] / medians.loc["release"]
    return {f"{name}_{unit}": value for (name, unit), value in medians.stack().items()}


def _cpu_seconds() -> float:
    return os.times().children_user + os.times().children_system


def _side_by_side(
    settings: str, command: Sequence[str], published: str, steps: Sequence[str], compared: dict[str, str]
) -> Figures:
    """The seconds of the whole ``command`` and of its ``steps``, for either version."""
    figures, amounts = {}, []
    for name, program in _programs().items():
        with tempfile.TemporaryDirectory() as folder:
            synthetic_account(folder, settings)
            cpu_before = _cpu_seconds()
            figures[f"{name}_command_s"] = command_seconds(folder, program, *command)
            figures[f"{name}_command_cpu_s"] = _cpu_seconds() - cpu_before
            results = nma.read_results(Path(folder, "out", published))
        timings = results.manifest["timings"]
        figures[f"{name}_steps_s"] = sum(each["seconds"] for each in timings if each["step"] in steps)
        amounts.append(pd.concat([_advised(results[table])[column] for table, column in compared.items()]))
    difference = float(abs(amounts[0].to_numpy() - amounts[1].to_numpy()).max())
    if not difference <= _SAME_AMOUNT:
        raise AssertionError(f"The two versions' trades or values differ by {difference:g}.")
    return {**figures, "steps_speed_up": figures["release_steps_s"] / figures["ours_steps_s"]}


def _advised(table: pd.DataFrame) -> pd.DataFrame:
    """Without a backtest's constant mixes, of which later releases have more."""
    return table[table["policy"] == "optimiser"] if "policy" in table and "tree" not in table else table
