"""The outlook: the tables of the margin and the income to come, and the check of the target margin."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from nma.basics.findings import Finding
from nma.basics.months import trade_labels
from nma.basics.wording import chance, listed, number
from nma.outlook import PLAN, Outlook
from nma.outlook.forecast import YEARS
from nma.store.tables import AHEAD, AMOUNT, BY_SERIES, PERCENT, Columns
from nma.topics.month import SolvedMonth, every_row

_YEARS_INCOME = f"{AMOUNT}, in the twelve months to that month"
TARGET_MARGIN = "target margin"


def outlook_tables(solved: SolvedMonth) -> dict[str, Columns]:
    outlook = solved.outlook
    tables = {
        "outlook": _outlook(outlook),
        "projections": _projections(outlook),
        "planned_trades": _planned_trades(outlook, solved.problem.trading.maturities),
    }
    if outlook.below_target:
        tables["target"] = _target(outlook)
    return tables


def _outlook(outlook: Outlook) -> Columns:
    rows = [
        (strategy, series, ahead, *percentiles)
        for strategy, bands in outlook.bands.items()
        for series, band in bands.items()
        for ahead, percentiles in enumerate(band.T.tolist())
        if series != "income" or ahead >= 12
    ]
    frame = pd.DataFrame(rows, columns=["strategy", "series", "months_ahead", "p05", "p50", "p95"])
    return frame, {"months_ahead": AHEAD} | dict.fromkeys(("p05", "p50", "p95"), BY_SERIES)


def _projections(outlook: Outlook) -> Columns:
    frame = every_row(strategy=outlook.projections, case=outlook.cases, months_ahead=range(12 * YEARS + 1))
    units = {"margin": PERCENT, "income": _YEARS_INCOME, "volume": AMOUNT, "borrowed": AMOUNT}
    units |= {"client_rate": PERCENT, "life": "years"}
    for name in units:
        frame[name] = np.ravel([getattr(ledger, name).T for ledger in outlook.projections.values()])
    if "client_rate" not in outlook.bands[PLAN]:
        frame["client_rate"] = np.nan
    return frame, units | {"months_ahead": AHEAD}


def _planned_trades(outlook: Outlook, maturities: Sequence[int]) -> Columns:
    """A row for each later month and each maturity, with the carry last, as in ``decision``."""
    later = outlook.planned_trades[1:]
    frame = every_row(months_ahead=range(1, len(later) + 1), maturity=trade_labels(maturities))
    return frame.assign(amount=later.ravel()), {"months_ahead": AHEAD, "amount": AMOUNT}


def _target(outlook: Outlook) -> Columns:
    frame = every_row(strategy=outlook.below_target, year=range(1, YEARS + 1))
    units = {"year": "years from today", "chance": "probability, in any month of that year"}
    return frame.assign(chance=np.ravel(list(outlook.below_target.values()))), units


def target_findings(solved: SolvedMonth) -> Iterator[Finding]:
    target, most = solved.settings.risk.target_margin, solved.settings.risk.max_target_chance
    if target is None:
        return
    if not solved.outlook.below_target:
        plain = "The target margin cannot be checked, as there is no client rate."
        message = f"{plain} Set [data] client_rate, or remove [risk] target_margin."
        yield Finding(TARGET_MARGIN, "margin", "warning", message, plain)
        return
    chances = solved.outlook.below_target[PLAN]
    event = f"The chance that the margin falls below the target of {number(target, 2)}%"
    years = [str(year) for year, each in enumerate(chances, 1) if each > most]
    if not years:
        message = f"{event} is at most {100 * most:g}% in each of the next {len(chances)} years."
        yield Finding(TARGET_MARGIN, "margin", "passed", message)
        return
    plain = f"{event} is {chance(chances[int(years[0]) - 1])} in year {years[0]}"
    if chance(chances.max()) != chance(chances[int(years[0]) - 1]):
        plain += f", and {chance(chances.max())} in year {chances.argmax() + 1}"
    message = (
        f"{plain}. It is above the limit of {100 * most:g}% in year{'s' * (len(years) > 1)} {listed(years)}. "
        "One month's trades hardly move the margin, so review the client rate or [risk] target_margin. "
        "The outlook shows whether a constant mix does better."
    )
    yield Finding(TARGET_MARGIN, "margin", "warning", message, f"{plain}.")
