"""How the plan splits what falls due in later months.

The real trades will come from each month's own program. The outlook stands in for them with the trades of
one program without shocks, on the expected volume, and keeps their shares on every path.
"""

from dataclasses import replace

import numpy as np

from nma.basics.arrays import AMOUNT_TOLERANCE, Floats
from nma.basics.months import Month
from nma.book import Book
from nma.decision.constraints import constraints_for
from nma.decision.optima import priced_program
from nma.decision.steering import Hedge, hedge_trades
from nma.model import Problem, no_stress
from nma.outlook.ledger import Rollover
from nma.outlook.paths import PathModel
from nma.solver.components import whole
from nma.solver.highs import WarmSolver
from nma.trees import Tree

# Ten years beyond the outlook: near its end a program cannot tell long trades apart.
_PLANNED_MONTHS = 180


def plan_rollover(
    problem: Problem, book: Book, today: Month, path_model: PathModel, hedge: float
) -> Rollover:
    """``book`` is the one after today's trades. Later trades are not rounded to lots."""
    volumes = path_model.expected_volume(_PLANNED_MONTHS)
    later = replace(
        problem,
        trading=problem.trading.model_copy(update={"lot_size": None}),
        ladder=book.ladder(today),
        volume_changes=np.diff(volumes, prepend=volumes[0]),
    )
    shares = _shares(_planned_trades(later), problem.volume)[: path_model.months]
    if hedge or later.trading.max_average_maturity is not None:
        shares = _steered(later, shares, Hedge.of(hedge, path_model.behaviour))
    return Rollover(book, problem.trading.maturities, shares, renews=False)


def _planned_trades(problem: Problem) -> Floats:
    """What is placed (H, D) in the program without shocks, with none today."""
    free = replace(problem, trading=problem.trading.model_copy(update={"max_average_maturity": None}))
    constraints = constraints_for(free, limits_today=np.zeros(len(problem.limits)))
    tree = Tree(problem.horizon, len(problem.key_rates), (), ())
    program, objectives = priced_program(free, tree, no_stress(len(problem.key_rates)), constraints)
    solver = WarmSolver(whole(program))
    solver.set_objective(objectives[0])
    solver.solve()
    usual, reverse = solver.amounts().reshape(2, problem.horizon, -1)
    return _placed(usual - reverse)


def _placed(trades: Floats) -> Floats:
    """The usual trades (..., D) of net ones (..., D + 1). What exceeds the limits goes to the shortest."""
    placed = trades.clip(0)
    placed[..., 0] += placed[..., -1]
    return placed[..., :-1]


def _shares(placed: Floats, volume: float) -> Floats:
    """A month that places nothing has the shares of the nearest that does, or else the shortest term."""
    active = np.flatnonzero(placed.sum(axis=1) > AMOUNT_TOLERANCE * volume)
    if not len(active):
        return np.tile(np.eye(placed.shape[1])[0], (len(placed), 1))
    nearest = active[np.abs(np.arange(len(placed))[:, None] - active).argmin(axis=1)]
    return np.asarray(placed[nearest] / placed[nearest].sum(axis=1, keepdims=True))


def _steered(problem: Problem, shares: Floats, hedge: Hedge) -> Floats:
    """Walk the expected path, and bend each month's shares as that month's decision will be bent.

    The program knows no hedge, and the maturity cap for today's trades alone.
    """
    maturities, shares = np.array(problem.trading.maturities), shares.copy()
    ladder = np.pad(problem.ladder, (0, len(shares) + maturities[-1]))
    for month in range(1, len(shares)):
        changes = np.append(problem.volume_changes[month], np.zeros(problem.horizon - 1))
        then = replace(problem, ladder=ladder[month:], volume_changes=changes)
        if then.due <= AMOUNT_TOLERANCE * problem.volume:
            ladder[month + 1] += then.due
            continue
        shares[month] = _within_maturity_cap(then, shares[month])
        if hedge.share:
            hedging = _placed(hedge_trades(then, hedge))
            shares[month] += hedge.share * (hedging / hedging.sum() - shares[month])
        ladder[month + maturities] += then.due * shares[month]
    return shares


def _within_maturity_cap(problem: Problem, shares: Floats) -> Floats:
    """Mix in just enough of the shortest trades that the limits allow."""
    cap, maturities = problem.trading.max_average_maturity, np.array(problem.trading.maturities)
    if cap is None:
        return shares
    inherited = problem.ladder @ np.arange(len(problem.ladder))
    longest_mean = (12 * cap * problem.volume - inherited) / problem.due
    shortest = np.diff(np.minimum(problem.limits.cumsum() / problem.due, 1), prepend=0)
    shortest[0] += 1 - shortest.sum()
    too_long, room = shares @ maturities - longest_mean, (shares - shortest) @ maturities
    if too_long <= 0 or room <= 0:
        return shares
    return np.asarray(shares + min(too_long / room, 1) * (shortest - shares))
