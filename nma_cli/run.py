"""``nma run``, ``backfill`` and ``backtest``: start Prefect, run the flow, and say what came of it."""

import importlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from nma_prefect.server import prefect_api

from nma.basics.months import months_between, parse_month
from nma.settings import load_settings
from nma.settings.overrides import parse_overrides, parse_variations, varied, with_overrides
from nma_cli.terminal import ending_with_summary_link, showing_progress


@ending_with_summary_link()
def run(config: Path, out: Path, month: str | None, verify: bool) -> None:
    if month is not None:
        parse_month(month)
    with _prefect(config, out, each_task=True):
        from nma_prefect.flows import monthly

        publication = monthly(str(config), str(out.absolute()), month, verify)
    from nma_cli.outcome import print_month

    print_month(publication)


@ending_with_summary_link()
def backfill(config: Path, out: Path, first: str, last: str, redo: bool) -> None:
    months_between(first, last)
    with _prefect(config, out, each_task=False):
        from nma_prefect.flows import backfill

        publications = backfill(str(config), str(out.absolute()), first, last, redo=redo)
    from nma_cli.outcome import print_backfill

    print_backfill(publications)


@ending_with_summary_link()
def backtest(
    config: Path, out: Path, first: str, last: str, assignments: Sequence[str], variations: Sequence[str]
) -> None:
    months_between(first, last)
    overrides, vary = parse_overrides(assignments), parse_variations(variations)
    varied(with_overrides(load_settings(config), overrides), vary)  # to refuse a bad value at once
    with _prefect(config, out, each_task=False):
        from nma_prefect.flows import backtest

        publication = backtest(str(config), str(out.absolute()), first, last, vary, overrides)
    from nma_cli.outcome import print_backtest

    print_backtest(publication)


def show_approval(out: Path, month: str) -> None:
    """Put the state of a month's approval into the Prefect UI."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with prefect_api(out) as wait:
        from nma_prefect.flows import approval

        wait()
        approval(str(out.absolute()), month)


@contextmanager
def _prefect(config: Path, out: Path, each_task: bool) -> Iterator[None]:
    """Start Prefect, once the settings are known to be valid. Its log goes to its UI, not to the terminal."""
    load_settings(config)
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    # The slow imports overlap the start of our own server. Without one, a cached run may never need them.
    slow = ("nma_prefect.flows", "great_expectations", "scipy.stats", "matplotlib.figure")
    early = () if os.environ.get("PREFECT_API_URL") else slow
    with showing_progress(each_task), prefect_api(out) as wait:
        for module in early:
            importlib.import_module(module)
        wait()
        yield
