"""The pipeline's steps as cached Prefect tasks, under the names that the UI shows."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nma_prefect.account import Account
from nma_prefect.artifacts import show_artifacts
from nma_prefect.pipeline_task import KeyFunction, content_key, pipeline_task

from prefect.context import TaskRunContext

from nma.backtest import BacktestInputs, StrategyRun
from nma.basics.findings import Finding
from nma.basics.months import Month
from nma.data import Panel
from nma.pipeline import Steps
from nma.reports import findings_artifact
from nma.settings import DataSettings, Settings
from tasks.backtesting import optimise_side_by_side


def _files_key(context: TaskRunContext, inputs: dict[str, Any]) -> str | None:
    """Files are read alike for any month. Only the portal can tell whether a download has changed."""
    sources: DataSettings = inputs["data"]
    if any(source and source.snb for source in (*sources.curve, sources.volume, sources.client_rate)):
        return None
    return content_key(context, {"sources": sources})


def _task(name: str, step: Callable[..., Any], key: KeyFunction | None = content_key) -> Any:
    """The step as a task. It keeps the arguments and the result that ``Steps`` gives it."""
    return staticmethod(pipeline_task(name, key)(step))


@dataclass
class CachedSteps(Steps):
    """The steps of one account's flow run."""

    account: Account

    ingest = _task("ingest", Steps.ingest, _files_key)
    validate = _task("validate", Steps.validate)
    read_book = _task("read the book", Steps.read_book, key=None)  # It reads the months published so far.
    fit_behaviour = _task("model the clients", Steps.fit_behaviour)
    estimate = _task("estimate", Steps.estimate)
    build_trees = _task("build trees", Steps.build_trees)
    solve = _task("solve", Steps.solve)
    cross_evaluate = _task("cross-evaluate", Steps.cross_evaluate)
    price_benchmarks = _task("price benchmarks", Steps.price_benchmarks)
    price_limits = _task("price limits", Steps.price_limits)
    value_information = _task("value information", Steps.value_information)
    verify = _task("verify", Steps.verify)
    look_ahead = _task("look ahead", Steps.look_ahead)
    review_execution = _task("review executed trades", Steps.review_execution)
    calibrate = _task("check the outlook", Steps.calibrate)

    def read_data(self, settings: Settings, downloads: Path, through: Month | None) -> Panel:
        """The months of a backfill share one reading of the account's data, so the portal is asked once."""
        if settings.data != self.account.settings.data:
            return super().read_data(settings, downloads, through)
        if self.account.panel is None:
            self.account.panel = super().read_data(settings, downloads, through)
        return self.account.panel

    def show_refusal(self, findings: Sequence[Finding], month: Month) -> None:
        """The findings that stop a run still reach the UI."""
        show_artifacts([findings_artifact(findings)], self.account.settings.account.name, f"{month} refused")

    def optimise(self, inputs: Mapping[str, BacktestInputs], pool: Executor) -> list[StrategyRun]:
        return optimise_side_by_side(inputs, pool, bool(self.account.settings.operations.dask_scheduler))
