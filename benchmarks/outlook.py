"""What the outlook adds to a month of the synthetic example, in seconds of CPU."""

import tempfile
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from benchmarks.solving import Figures
from nma.decision import Optimiser
from nma.outlook import OutlookSettings, look_ahead
from nma.outlook.paths import PathModel
from nma.outlook.plan import planned_trades
from nma.pipeline import pose_month, solve_month
from nma.settings import load_settings, with_overrides
from nma.solver import thread_pool
from nma.store import OutputFolder
from nma_cli.init import EXAMPLE_SETTINGS

_DEFAULTS = {"decision.rule": "worst_regret", "estimation.volume_drift": "zero", "scenarios": {}}
_SHORT = ["1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y"]
_VARIANTS: dict[str, Mapping[str, object]] = {
    "default": _DEFAULTS,
    "example": {},
    "hedge": _DEFAULTS | {"decision.hedge": 0.5},
    "short_maturities": _DEFAULTS | {"trading.maturities": _SHORT, "trading.limits": "1.5%"},
    "window_of_three": _DEFAULTS | {"trading.window": 3},
}


def outlook_of_a_month() -> Figures:
    """The plan's later decisions, and the plan and two mixes along all paths and cases."""
    settings = load_settings(EXAMPLE_SETTINGS)
    with tempfile.TemporaryDirectory() as folder, thread_pool() as pool:
        solved = solve_month(pose_month(settings, None, OutputFolder(Path(folder))), pool)
    market, books = solved.posed.inherited.market, (solved.posed.inherited.book, solved.book)

    figures = {}
    for name, overrides in _VARIANTS.items():
        variant = with_overrides(settings, overrides)
        optimiser = Optimiser.of(variant)
        fit = optimiser.fit(market.past)
        asked = OutlookSettings.of(variant)
        figures[f"{name}_s"] = _cpu_seconds(partial(look_ahead, optimiser, market, *books, fit, asked))
        if name == "default":
            paths = PathModel.of(optimiser.desk, market, fit.estimates, fit.behaviour, 61)
            walk = partial(planned_trades, optimiser, solved.book, market, fit, paths)
            figures["one_decision_ms"] = 1000 * _cpu_seconds(walk) / 60
    return figures


def _cpu_seconds(work: Callable[[], object]) -> float:
    """The least of three runs."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


CASES = (outlook_of_a_month,)
