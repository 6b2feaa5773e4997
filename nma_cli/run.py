"""``nma run``, ``backfill`` and ``backtest``: start Prefect, run the flow, and say what came of it."""

import importlib
import os
from collections.abc import Sequence
from pathlib import Path

from nma_prefect.progress import Event, SummaryShown, listening
from nma_prefect.server import prefect_api

from nma.basics.months import months_between, parse_month
from nma.settings import load_settings
from nma.settings.overrides import parse_overrides, parse_variations, varied, with_overrides
from nma_cli.terminal import showing_progress

# These imports overlap the start of our own server. Without one, a cached run may never need them.
_SLOW_MODULES = ("nma_prefect.flows", "great_expectations", "scipy.stats", "matplotlib.figure")


def run(config: Path, out: Path, month: str | None, verify: bool) -> None:
    if month is not None:
        parse_month(month)
    _run_flow("monthly", config, out, month=month, verify=verify)


def backfill(config: Path, out: Path, first: str, last: str, redo: bool) -> None:
    months_between(first, last)
    _run_flow("backfill", config, out, first=first, last=last, redo=redo)


def backtest(
    config: Path, out: Path, first: str, last: str, assignments: Sequence[str], variations: Sequence[str]
) -> None:
    months_between(first, last)
    overrides, vary = parse_overrides(assignments), parse_variations(variations)
    varied(with_overrides(load_settings(config), overrides), vary)  # to refuse a bad value at once
    _run_flow("backtest", config, out, first=first, last=last, vary=vary, overrides=overrides)


def _run_flow(name: str, config: Path, out: Path, **parameters: object) -> None:
    """Start Prefect, once the settings are known to be valid. Its log goes to its UI, not to the terminal."""
    load_settings(config)
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    own_server, events = not os.environ.get("PREFECT_API_URL"), list[Event]()
    with listening(events.append), showing_progress(each_task=name == "monthly"), prefect_api(out) as wait:
        for module in _SLOW_MODULES if own_server else ():
            importlib.import_module(module)
        wait()
        from nma_prefect import flows

        result = getattr(flows, name)(str(config), str(out.absolute()), **parameters)
    from nma_cli.outcome import print_outcome

    print_outcome(result)
    if links := [event.url for event in events if isinstance(event, SummaryShown)]:
        how = "While `nma ui` runs" if own_server else "In the Prefect UI"
        print(f"{how}, the summary is at {links[-1]}")
