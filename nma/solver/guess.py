"""Guess optimal bases, from which the simplex needs few pivots. A poor guess costs time, and nothing else.

A node-month places what is due in its most valuable trades first, each up to its limit. The last one that
it needs is its marginal trade, and is basic. With price(n) for the value of one more unit due in n,

    worth(trade) = its objective + the sum of price(n) over the node-months n in which it matures
    price(n)     = the worth of the marginal trade of n.

So the prices follow from the amounts due, backwards in time, and the amounts from the prices, forwards.
The two are found in turns. S is the number of objectives, R that of a month's node-months, and J that of
the trades in each.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nma.basics.arrays import Floats, Ints
from nma.solver.components import Component
from nma.solver.highs import BASIC, LOWER, UPPER, Basis

# More turns cost more than the pivots that they save.
_TURNS = 4


@dataclass(frozen=True, eq=False)
class _Month:
    """A month's balance ``rows`` (R,), and the columns (J, R) and ``limits`` (J,) of their usual ``trades``.

    ``by_row`` and ``by_trade`` hold the entries of the matrix, with a line for each row or each trade.
    """

    rows: Ints
    trades: Ints
    limits: Floats
    by_row: sparse.csr_array
    by_trade: sparse.csr_array


def guess_bases(part: Component, objectives: Floats, row_shifts: Floats) -> list[Basis]:
    """Return a basis for each of the ``objectives`` (S, columns), with its ``row_shifts`` (S, rows).

    It has one trade for each balance and the slack of every other row, so it is never singular.
    """
    months, values, given = list(_months(part)), objectives.T.copy(), (part.row_upper + row_shifts).T
    taken_before, due = _rank(months, values, None), np.zeros(given.shape)
    for turn in range(1, _TURNS + 1):
        # The latest amounts alone would swing from turn to turn, so this is the mean of all so far.
        due += (_amounts_due(part, months, taken_before, given) - due) / turn
        taken_before = _rank(months, values, due)

    columns, rows = np.full(values.shape, LOWER, np.int8), np.full(given.shape, BASIC, np.int8)
    for month, before in zip(months, taken_before, strict=True):
        is_used = before <= due[month.rows].clip(0)
        statuses = np.where(is_used, UPPER, LOWER)
        np.put_along_axis(statuses, np.where(is_used, before, -1).argmax(axis=0)[None], BASIC, axis=0)
        columns[month.trades], rows[month.rows] = statuses, LOWER
    return list(np.vstack([columns, rows]).T)


def _months(part: Component) -> Iterator[_Month]:
    """A column's first entry is in the balance of its own node-month, and is positive for a usual trade."""
    first, by_row = part.matrix.indptr[:-1], part.matrix.tocsr()
    usual = np.flatnonzero(part.matrix.data[first] > 0)
    traded_in = part.month[part.matrix.indices[first[usual]]]
    for month in np.unique(traded_in):
        rows = np.flatnonzero(part.month == month)
        trades = usual[traded_in == month].reshape(len(rows), -1).T
        limits = np.minimum(part.upper[trades[:, 0]], 1e6 * part.unit)  # The excess has no limit.
        yield _Month(rows, trades, limits, by_row[rows], part.matrix[:, trades.ravel()].T)


def _rank(months: Sequence[_Month], values: Floats, due: Floats | None) -> list[Floats]:
    """Return by month how much the trades of more worth take before each trade, (J, R, S).

    With no amounts ``due`` (rows, S) yet, the shortest trade counts as the marginal one.
    """
    prices, taken_before = np.zeros((months[0].by_trade.shape[1], values.shape[1])), []
    for month in reversed(months):
        worth = values[month.trades] - (month.by_trade @ prices).reshape(*month.trades.shape, -1)
        before = np.einsum("k,kjrs->jrs", month.limits.astype(np.float32), worth[:, None] > worth)
        if due is None:
            prices[month.rows] = worth[0]
        else:
            prices[month.rows] = np.where(before <= due[month.rows].clip(0), worth, np.inf).min(axis=0)
        taken_before.append(before)
    return taken_before[::-1]


def _amounts_due(
    part: Component, months: Sequence[_Month], taken_before: Sequence[Floats], given: Floats
) -> Floats:
    """Return what is due (rows, S) if each month trades in that order. ``given`` is due without any trade."""
    amounts, due = np.zeros((len(part.columns), given.shape[1])), given.copy()
    for month, before in zip(months, taken_before, strict=True):
        due[month.rows] -= month.by_row @ amounts
        amounts[month.trades] = (due[month.rows] - before).clip(0, month.limits[:, None, None])
    return due
