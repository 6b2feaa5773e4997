"""What the outlook adds to a month of the synthetic example, in seconds of CPU."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.solving import Figures
from nma.model import fit_behaviour
from nma.outlook import OutlookSettings, look_ahead
from nma.pipeline import pose_month, solve_month
from nma.reports.month import outlook_charts
from nma.reports.month_view import MonthView
from nma.settings import load_settings, with_overrides
from nma.solver import thread_pool
from nma.store import OutputFolder
from nma.topics import month_results
from nma.topics.outlook import outlook_tables
from nma_cli.init import EXAMPLE_SETTINGS


def outlook_of_a_month() -> Figures:
    """Both fits, the plan and two mixes along all paths and cases, and the tables. The charts are apart."""
    settings = load_settings(EXAMPLE_SETTINGS)
    with tempfile.TemporaryDirectory() as folder, thread_pool() as pool:
        solved = solve_month(pose_month(settings, None, OutputFolder(Path(folder))), pool)
    market, books = solved.posed.inherited.market, (solved.posed.inherited.book, solved.book)

    def compute(hedge: float) -> None:
        key_rates, breaks = settings.model.key_rates, settings.estimation.breaks
        behaviour = fit_behaviour(market.past, key_rates, breaks, settings.behaviour, settings.risk)
        questions = OutlookSettings.of(with_overrides(settings, {"decision.hedge": hedge}))
        look_ahead(solved.problem, market, *books, solved.fit.estimates, behaviour, questions)
        outlook_tables(solved)

    view = MonthView(month_results(solved))
    return {
        "computing_s": _cpu_seconds(lambda: compute(0)),
        "with_a_hedge_s": _cpu_seconds(lambda: compute(0.5)),
        "four_charts_s": _cpu_seconds(lambda: outlook_charts(view)),
    }


def _cpu_seconds(work: Callable[[], object]) -> float:
    """The least of five runs."""
    seconds = []
    for _ in range(5):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


CASES = (outlook_of_a_month,)
