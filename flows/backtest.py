"""The backtest flow: the monthly run's advice on history, beside its variants and the benchmarks."""

from typing import Any

from nma_prefect.account import Location, open_account, with_outcome

from prefect import flow

from nma.basics.months import months_between
from nma.pipeline import backtest_months
from nma.settings import varied
from nma.store import Publication
from tasks import backtesting, publishing
from tasks.steps import CachedSteps


@flow(name="backtest", persist_result=False)
def backtest(
    config: Location,
    out: Location,
    first: str,
    last: str,
    vary: dict[str, list[Any]] | None = None,
    overrides: dict[str, Any] | None = None,
) -> Publication:
    """Decide every month on its own past, carry the book, and compare the margin with constant mixes.

    Args:
        config: The path of the account's nma.toml.
        out: The account's output folder.
        first: The month in which every strategy starts from the same book, as YYYY-MM.
        last: The last month, as YYYY-MM.
        vary: Also run the optimiser with each of these values of a setting, as {"decision.hedge": [0.5, 1]}.
        overrides: Settings to change for the whole backtest, as {"trading.lot_size": 10}.
    """
    months = months_between(first, last)
    with open_account(config, out, f"{first} to {last}", overrides) as account:
        settings, folder, steps = account.settings, account.folder, CachedSteps(account)
        variants = varied(settings, vary or {})
        runs, calibration = backtest_months(settings, variants, months, folder.downloads, account.pool, steps)
        results, report = backtesting.compare(runs, overrides or {}, calibration)
        return with_outcome(publishing.publish(folder, "backtest", results, report, account.run_record()))
