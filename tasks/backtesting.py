"""The tasks of a backtest."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from nma_prefect.artifacts import months_progress
from nma_prefect.pipeline_task import content_key, pipeline_task

import pandas as pd
from prefect.context import TaskRunContext

from nma import backtest
from nma.backtest import BacktestInputs, Outcome, StrategyRun
from nma.basics.fingerprint import fingerprint
from nma.book import Book, Market
from nma.decision import Optimiser
from nma.reports import Report, backtest_report
from nma.store import Results

# A task a year keeps Prefect's cost per task small, and lets a killed or longer backtest resume.
_MONTHS_A_TASK = 12


def _year_key(context: TaskRunContext, inputs: dict[str, Any]) -> str:
    """How the work is cut changes no trade."""
    return content_key(context, {name: value for name, value in inputs.items() if name != "as_one_job"})


@pipeline_task("optimise a year", key=_year_key)
def optimise(
    optimiser: Optimiser, book: Book, markets: list[Market], pool: Executor, as_one_job: bool = False
) -> list[Outcome]:
    """``as_one_job`` sends the whole year to one worker, in place of each of its small solves."""
    if as_one_job:
        return pool.submit(backtest.optimise, optimiser, book, markets).result()
    return backtest.optimise(optimiser, book, markets, pool)


@pipeline_task("compare with benchmarks")
def compare(
    runs: list[StrategyRun], overrides: dict[str, Any], calibration: pd.DataFrame
) -> tuple[Results, Report]:
    results = backtest.compare(runs[0], runs[1:], overrides, calibration)
    return results, backtest_report(results)


def optimise_side_by_side(
    named_inputs: Mapping[str, BacktestInputs], pool: Executor, on_cluster: bool
) -> list[StrategyRun]:
    """Run ``optimise`` on each of the ``named_inputs``, a year at a time. Equal inputs are run once."""
    keys = {
        name: fingerprint(Optimiser.of(c.settings), c.book, c.markets) for name, c in named_inputs.items()
    }
    distinct = {key: named_inputs[name] for name, key in keys.items()}
    outcomes: dict[str, list[Outcome]] = {key: [] for key in distinct}
    months = len(named_inputs["optimiser"].markets)
    advance = months_progress(months)
    for start in range(0, months, _MONTHS_A_TASK):
        years = [
            (
                Optimiser.of(inputs.settings),
                outcomes[key][-1].book if start else inputs.book,
                list(inputs.markets[start : start + _MONTHS_A_TASK]),
            )
            for key, inputs in distinct.items()
        ]
        for so_far, year in zip(outcomes.values(), _optimised(years, pool, on_cluster), strict=True):
            so_far += year
        advance(min(start + _MONTHS_A_TASK, months))
    return [
        StrategyRun.optimised(name, inputs, outcomes[keys[name]]) for name, inputs in named_inputs.items()
    ]


def _optimised(
    years: list[tuple[Optimiser, Book, list[Market]]], pool: Executor, on_cluster: bool
) -> list[list[Outcome]]:
    if len(years) == 1:
        return [optimise(*years[0], pool)]
    submitted = [optimise.submit(*year, pool, on_cluster) for year in years]
    return [future.result() for future in submitted]
