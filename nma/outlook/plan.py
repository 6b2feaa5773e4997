"""The plan's later trades: follow the advice month by month along the expected path.

On that path the curve stays as it is, and the clients do what their models expect. Each month is decided
as a run would decide it, with today's estimates and without trees.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE, Floats
from nma.book import Book, Market
from nma.decision import Fit, Optimiser, TradesOnly
from nma.decision.constraints import FeasibleTrades, constraints_for
from nma.decision.tradable import without_noise
from nma.model import Problem
from nma.outlook.cases import CASES
from nma.outlook.ledger import Paths, Rollover
from nma.outlook.paths import PathModel
from nma.settings import Rule, TradingSettings
from nma.solver import SAME_THREAD


def months_between_decisions(window: int, rule: Rule) -> int:
    """Reverse trades make a decision some fifty times as slow, so the plan then decides once a quarter."""
    return 1 if window == 1 or rule == "steady" else 3


def planned_trades(optimiser: Optimiser, book: Book, market: Market, fit: Fit, paths: PathModel) -> Floats:
    """Return the amounts (M, D + 1) traded in each month of the expected path, with the carry last.

    ``book`` is the one after today's trades, so the first row is zero.
    """
    optimiser, steps, desk = optimiser.without_trees(), TradesOnly(), optimiser.desk
    trades = np.zeros((paths.months, len(desk.trading.maturities) + 1))
    expected = paths.case_paths([], [CASES["unchanged"]])
    interval = months_between_decisions(desk.trading.window, optimiser.decision.rule)
    for ahead, then in enumerate(_expected_markets(market, expected), 1):
        if (ahead - 1) % interval == 0:
            decision = optimiser.decide(book, then, fit.later(ahead), SAME_THREAD, steps)
            trades[ahead] = decided = decision.evaluation.trades
        else:
            problem, _ = optimiser.pose(book, then, fit.later(ahead))
            trades[ahead] = _repeated(decided, problem)
        book = desk.settle(book, desk.deal_advice(then, trades[ahead]), then)
    return trades


def plan_rollover(book: Book, trading: TradingSettings, trades: Floats) -> Rollover:
    """Turn the planned ``trades`` (M, D + 1) into a rule for every path. On the expected one it gives them.

    A month that places nothing takes the shares of the nearest that does, or else the shortest maturity.
    """
    placed, reverse = trades.clip(0), trades.clip(max=0)
    reverse[:, -1] = 0  # Each path borrows for a month what its own outflow leaves open.
    active = np.flatnonzero(placed.sum(axis=1) > AMOUNT_TOLERANCE * book.total)
    if len(active):
        placed = placed[active[np.abs(np.arange(len(placed))[:, None] - active).argmin(axis=1)]]
    else:
        placed[:, 0] = 1
    shares = placed / placed.sum(axis=1, keepdims=True)
    return Rollover(book, (*trading.maturities, 1), shares, renews=False, reverse=reverse)


def _expected_markets(market: Market, expected: Paths) -> Iterator[Market]:
    """Yield the market of each month after today's. Its past goes on along the ``expected`` path."""
    past, volumes = market.past, expected.volume[1:, 0]
    months = pd.period_range(market.month + 1, periods=len(volumes))
    lag = (market.month - past.volume.index[-1]).n
    curves = past.curve.reindex(past.curve.index.append(months), method="ffill")
    in_data_unit = pd.Series(volumes * past.volume.iloc[-1] / market.volume, months - lag)
    client_rate = past.client_rate
    if len(client_rate):
        client_rate = pd.concat([client_rate, pd.Series(expected.client_rate[1:, 0], months)])
    volume = pd.concat([past.volume, in_data_unit])
    for ahead, month in enumerate(months, 1):
        known = replace(
            past,
            curve=curves.iloc[: len(past.curve) + ahead],
            volume=volume.iloc[: len(past.volume) + ahead],
            client_rate=client_rate.iloc[: len(past.client_rate) + ahead],
        )
        yield replace(market, month=month, volume=float(volumes[ahead - 1]), past=known)


def _repeated(decided: Floats, problem: Problem) -> Floats:
    """Repeat a decision's reverse trades and its shares, as nearly as this month's constraints allow."""
    reverse, placed = np.append(decided[:-1].clip(max=0), 0), np.append(decided[:-1].clip(0), 0)
    wanted = reverse + max(problem.due - reverse.sum(), 0) * placed / (placed.sum() or 1.0)
    nearest = FeasibleTrades(constraints_for(problem)).least_squares(np.eye(len(wanted)), wanted)
    return without_noise(problem, nearest)
