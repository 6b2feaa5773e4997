"""The month and the backtest, each composed once.

A composition takes its ``Steps`` as a parameter. The API and the dry run pass the plain functions below, of
which the dry run remembers the slow ones. The flows pass ``tasks.steps.CachedSteps``: cached Prefect tasks.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path

import pandas as pd

from nma import backtest, data, decision, outlook, record
from nma.backtest import BacktestInputs, StrategyRun
from nma.basics.findings import Finding
from nma.basics.fingerprint import remembered
from nma.basics.months import Month
from nma.data import DataRequirements, Panel
from nma.decision import FittingSteps, GivenTrades, Optimiser, SolvedTrees
from nma.errors import InputError, SolverError
from nma.model import Problem, Scenarios
from nma.outlook import OutlookSettings
from nma.record import Execution, Review
from nma.settings import ModelSettings, Settings
from nma.store import OutputFolder, PosedMonth, previous_results
from nma.topics.income import with_changes_since
from nma.topics.month import SolvedMonth, book_after


def _validate(panel: Panel, requirements: DataRequirements) -> tuple[Finding, ...]:
    return (*panel.findings, *data.validate(panel, requirements))


def _verify(
    problem: Problem, model: ModelSettings, pool: Executor, scenarios: Scenarios
) -> tuple[Finding, ...]:
    from nma import reference  # Pyomo is slow to import

    return reference.verify(problem, model, pool, scenarios)


def review_execution(execution: Execution, pool: Executor) -> Review:
    """Pose that month again, and price its advice and its executed trades on the lower tree, which decides.

    A failure is reported and not raised: an old month must not keep a new one from being decided.
    """
    optimiser, market = Optimiser.of(execution.settings), execution.market
    try:
        problem, scenarios = optimiser.pose(execution.book, market, optimiser.fit(market.past))
        trees = decision.build_bracket(problem, optimiser.model, pool).trees
        lower: decision.Trees = {"lower": trees["lower"]}
        optima = decision.solve_scenarios(problem, lower, scenarios, pool)
        given = [execution.limited(execution.advice.trades), execution.limited(execution.executed)]
        priced = decision.price_trades(SolvedTrees(problem, lower, scenarios, optima), given, pool)
    except (InputError, SolverError) as error:
        return Review(execution, fault=str(error))
    advised, executed = (float(each.regrets["lower"].max()) for each in priced)
    return Review(execution, advised, executed, problem.basis_point)


class Steps(FittingSteps):
    """The pipeline's steps in their order. ``fit_behaviour`` and ``estimate`` come after ``read_book``."""

    ingest = staticmethod(data.load_panel)
    validate = staticmethod(remembered(_validate))
    read_book = staticmethod(record.read_book)
    build_trees = staticmethod(remembered(decision.build_bracket))
    solve = staticmethod(remembered(decision.solve_scenarios))
    cross_evaluate = staticmethod(remembered(decision.cross_evaluate))
    price_benchmarks = staticmethod(remembered(decision.price_trades))
    price_limits = staticmethod(remembered(decision.price_limits))
    value_information = staticmethod(remembered(decision.value_of_information))
    verify = staticmethod(_verify)
    look_ahead = staticmethod(remembered(outlook.look_ahead))
    review_execution = staticmethod(review_execution)
    calibrate = staticmethod(backtest.calibrate)

    def read_data(self, settings: Settings, downloads: Path, through: Month | None) -> Panel:
        return self.ingest(settings.data, downloads, through)

    def check_data(self, settings: Settings, panel: Panel, first: Month, last: Month) -> tuple[Finding, ...]:
        """Validate the data that the months from ``first`` to ``last`` use. An error stops the run."""
        findings = self.validate(panel, DataRequirements.of(settings, first, last))
        if any(finding.severity == "error" for finding in findings):
            self.show_refusal(findings, last)
        data.require_valid(findings)
        return findings

    def show_refusal(self, findings: Sequence[Finding], month: Month) -> None:
        """Without a UI, the error that follows says all."""

    def optimise(self, inputs: Mapping[str, BacktestInputs], pool: Executor) -> list[StrategyRun]:
        """Follow the advice on each of the named ``inputs``."""
        runs = []
        for name, each in inputs.items():
            outcomes = backtest.optimise(Optimiser.of(each.settings), each.book, each.markets, pool)
            runs.append(StrategyRun.optimised(name, each, outcomes))
        return runs


PLAIN = Steps()


def pose_month(
    settings: Settings, month: Month | None, folder: OutputFolder, steps: Steps = PLAIN
) -> PosedMonth:
    """Ingest, validate, and read the book that ``folder`` leaves. By default the month is the latest."""
    panel = steps.read_data(settings, folder.downloads, month)
    month = month or data.latest_month(panel, settings.data.volume_lag)
    findings = steps.check_data(settings, panel, month, month)
    return PosedMonth(settings, panel.origins, findings, steps.read_book(settings, panel, month, folder))


def solve_month(
    posed: PosedMonth,
    pool: Executor,
    steps: Steps = PLAIN,
    verify: bool = False,
    proposal: GivenTrades | None = None,
) -> SolvedMonth:
    """Estimate, build trees, solve and cross-evaluate. Then price other trades and limits, and look ahead.

    A ``proposal`` is priced beside the advice, and changes no trade.
    """
    settings, model = posed.settings, posed.settings.model
    optimiser, book, market = Optimiser.of(settings), posed.inherited.book, posed.inherited.market
    given = decision.alternative_trades(settings.benchmarks, proposal, book, market)

    fit = optimiser.fit(market.past, steps)
    decided = optimiser.decide(book, market, fit, pool, steps)

    problem, trees, scenarios = decided.problem, decided.bracket.trees, decided.scenarios
    solved = SolvedTrees(problem, trees, scenarios, decided.optima)
    unstressed_basis = decided.optima["lower"].bases[scenarios.unstressed]
    books = book, book_after(optimiser.desk, posed.inherited, decided.evaluation.trades)
    asked = OutlookSettings.of(settings, is_executed=posed.inherited.executed is not None)
    return SolvedMonth(
        **vars(decided),
        posed=posed,
        alternatives=steps.price_benchmarks(solved, given, pool) if given else [],
        limit_prices=steps.price_limits(problem, trees["lower"], pool, unstressed_basis),
        information=steps.value_information(problem, model, trees, pool)
        if model.value_of_information
        else None,
        findings=steps.verify(problem, model, pool, scenarios) if verify else (),
        outlook=steps.look_ahead(optimiser, market, *books, fit, asked),
    )


def review_month(
    solved: SolvedMonth, folder: OutputFolder, pool: Executor, steps: Steps = PLAIN
) -> SolvedMonth:
    """Add what the desk executed, set against the advice, and what has changed since the last month."""
    posed, solved = solved.posed, with_changes_since(solved, previous_results(folder, solved.month))
    executions = record.executions_to_review(posed.settings, posed.inherited, folder, solved.recommended)
    return record.with_reviews(solved, [steps.review_execution(execution, pool) for execution in executions])


def backtest_months(
    settings: Settings,
    variants: Mapping[str, Settings],
    months: Sequence[Month],
    downloads: Path,
    pool: Executor,
    steps: Steps = PLAIN,
) -> tuple[list[StrategyRun], pd.DataFrame]:
    """The runs of the optimiser and then of its ``variants``, and the calibration of its outlooks."""
    first, last = months[0], months[-1]
    shared, inputs = steps.read_data(settings, downloads, last), {}
    for name, each in {"optimiser": settings, **variants}.items():
        panel = shared if each.data == settings.data else steps.read_data(each, downloads, last)
        inputs[name] = BacktestInputs.of(each, panel, months, steps.check_data(each, panel, first, last))
    runs = steps.optimise(inputs, pool)
    return runs, steps.calibrate(Optimiser.of(settings), inputs["optimiser"].markets, runs[0].outcomes)
