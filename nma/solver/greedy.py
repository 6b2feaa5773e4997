"""Greedy passes through the months, which save the simplex most of its work and never change its result.

In a greedy pass, each node-month places what is due in its best trades first, each up to its limit.
S is the number of objectives, R that of a month's node-months, and J that of the trades in each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from nma.basics.arrays import AMOUNT_TOLERANCE, Flags, Floats, Ints
from nma.solver.components import Component
from nma.solver.highs import BASIC, LOWER, UPPER, Basis

# More turns cost more than the pivots that they save.
_TURNS = 4
# In the program's unit. It stands for no limit, since infinity cannot be multiplied by zero.
_AMPLE = 1e6


@dataclass(frozen=True, eq=False)
class _Month:
    """A month's balance ``rows`` (R,), and the columns of their ``trades`` (J, R).

    ``signs`` (J, 1, 1) is 1 for a usual trade and -1 for a reverse one, and ``limits`` has the same shape.
    ``by_row`` and ``by_trade`` hold the entries of the matrix, with a line for each row or each trade.
    """

    rows: Ints
    trades: Ints
    signs: Floats
    limits: Floats
    by_row: sparse.csr_array
    by_trade: sparse.csr_array


def guess_bases(part: Component, objectives: Floats, row_shifts: Floats) -> list[Basis]:
    """Guess the optimal basis for each of the ``objectives`` (S, columns), with its ``row_shifts`` (S, rows).

    The last trade that a node-month n needs is its marginal one, and is basic. With

        worth(trade) = its objective + the sum of price(n) over the node-months n in which it matures
        price(n)     = the worth of the marginal trade of n,

    the prices follow from the amounts due, backwards in time, and the amounts from the prices, forwards. The
    two are found in turns. A basis with one trade for each balance, and every other slack, is never singular.
    """
    months, values, given = _months(part), objectives.T.copy(), (part.row_upper + row_shifts).T
    taken_before, due = _rank(months, values, None), np.zeros(given.shape)
    for turn in range(1, _TURNS + 1):
        amounts, latest = np.zeros(values.shape), given.copy()
        for month, before in zip(months, taken_before, strict=True):
            latest[month.rows] -= month.by_row @ amounts
            amounts[month.trades] = (latest[month.rows] - before).clip(0, month.limits)
        # The latest amounts alone would swing from turn to turn, so this is the mean of all so far.
        due += (latest - due) / turn
        taken_before = _rank(months, values, due)

    columns, rows = np.full(values.shape, LOWER, np.int8), np.full(given.shape, BASIC, np.int8)
    for month, before in zip(months, taken_before, strict=True):
        is_used = before <= due[month.rows].clip(0)
        statuses = np.where(is_used, UPPER, LOWER)
        np.put_along_axis(statuses, np.where(is_used, before, -1).argmax(axis=0)[None], BASIC, axis=0)
        columns[month.trades], rows[month.rows] = statuses, LOWER
    return list(np.vstack([columns, rows]).T)


def rebalanced(part: Component, amounts: Floats, gains: Floats, changes: Floats) -> tuple[Floats, Flags]:
    """Add to the ``changes`` of today's ``amounts`` those that keep each later balance. All are (S, columns).

    Each node-month first changes the trades that lose least, by their ``gains`` for one unit more. Return
    all the changes, and whether the balances hold, (S,).
    """
    amounts, gains, changes = amounts.T, gains.T, changes.T.copy()
    for month in _months(part)[1:]:
        open_amount, held = -(month.by_row @ changes), amounts[month.trades]
        directions = np.sign(open_amount) * month.signs
        room = np.where(directions > 0, month.limits - held, held).clip(0, np.abs(open_amount))
        order = np.argsort(-directions * gains[month.trades], axis=0, kind="stable")
        room = np.take_along_axis(room, order, axis=0)
        sizes = (np.abs(open_amount) + room - room.cumsum(axis=0)).clip(0, room)
        changes[month.trades] = directions * np.take_along_axis(sizes, order.argsort(axis=0), axis=0)
    left_open = np.abs(part.matrix @ changes)[np.flatnonzero(part.month > 0)]
    return changes.T, (left_open <= AMOUNT_TOLERANCE * part.unit).all(axis=0)


@lru_cache(maxsize=1)  # The guess and the bounds of one decision ask about the same object.
def _months(part: Component) -> list[_Month]:
    """A column's first entry is in the balance of its own node-month. A month's nodes trade alike."""
    first, by_row, months = part.matrix.indptr[:-1], part.matrix.tocsr(), []
    own_row = part.matrix.indices[first]
    in_order = np.argsort(own_row, kind="stable")
    traded_in = part.month[own_row[in_order]]
    for month in np.unique(traded_in):
        rows = np.flatnonzero(part.month == month)
        trades = in_order[traded_in == month].reshape(len(rows), -1).T
        one_node = trades[:, :1, None]
        signs, limits = part.matrix.data[first[one_node]], part.upper[one_node].clip(max=_AMPLE * part.unit)
        months.append(_Month(rows, trades, signs, limits, by_row[rows], part.matrix[:, trades.ravel()].T))
    return months


def _rank(months: Sequence[_Month], values: Floats, due: Floats | None) -> list[Floats]:
    """Return by month how much the trades of more worth take before each trade, (J, R, S).

    Reverse trades come last. With no amounts ``due`` (rows, S) yet, the shortest trade counts as marginal.
    """
    prices, taken_before = np.zeros((months[0].by_trade.shape[1], values.shape[1])), []
    for month in reversed(months):
        worth = values[month.trades] - (month.by_trade @ prices).reshape(*month.trades.shape, -1)
        worth[month.signs.ravel() < 0] = -np.inf
        # The sum of the limits of the trades k that beat trade j. Single precision will do for a guess.
        before = np.einsum("k,kjrs->jrs", month.limits.ravel().astype(np.float32), worth[:, None] > worth)
        is_used = before <= (0 if due is None else due[month.rows].clip(0))
        prices[month.rows] = worth[0] if due is None else np.where(is_used, worth, np.inf).min(axis=0)
        taken_before.append(before)
    return taken_before[::-1]
