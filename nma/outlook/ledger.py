"""Carry a book along many paths at once, as the backtest carries it along one.

Arrays have the month first: M months from today, N paths and T terms.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nma.basics.arrays import AMOUNT_TOLERANCE, Flags, Floats
from nma.basics.money import side_sign
from nma.basics.months import Month
from nma.book import Book, Desk
from nma.model.pricing import half_spreads


@dataclass(frozen=True, eq=False)
class Paths:
    """The ``terms``' mid ``rates`` (M, N, T) and the ``client_rate`` (M, N) in percent; ``volume`` (M, N)."""

    terms: tuple[int, ...]
    rates: Floats
    client_rate: Floats
    volume: Floats


@dataclass(frozen=True, eq=False)
class Rollover:
    """A ``book``, and how a strategy trades from there: by the ``shares`` (M, T) of its ``terms``.

    A constant mix ``renews`` each tranche at its own term, and spreads all else by the shares, outflows too.
    The plan makes its ``reverse`` trades (M, T), which are negative amounts. It spreads them and all that
    falls due by the shares, and borrows for a month what an outflow leaves open.
    """

    book: Book
    terms: tuple[int, ...]
    shares: Floats
    renews: bool
    reverse: Floats | None = None

    @classmethod
    def of_mix(cls, book: Book, mix: Mapping[int, float], months: int) -> "Rollover":
        held = {term: weight for term, weight in mix.items() if weight}
        return cls(book, tuple(held), np.tile(list(held.values()), (months, 1)), renews=True)


@dataclass(frozen=True, eq=False)
class Ledger:
    """After each month's trades, (M, N). The ``margin`` and the ``client_rate`` are in percent a year.

    ``life`` is the book's average time to maturity, in years.

    ``borrowed`` is what is outstanding of the trades that meet outflows from today on. For a mortgage that is
    funding to spare, which is invested. Reverse trades beyond an outflow are a choice and do not count, nor
    do today's that run longer than a month. ``must_borrow`` marks the months whose outflow exceeds what
    matures in them.
    """

    margin: Floats
    client_rate: Floats
    volume: Floats
    life: Floats
    borrowed: Floats
    must_borrow: Flags

    @property
    def income(self) -> Floats:
        return yearly_income(self.margin, self.volume)


def yearly_income(margin: Floats, volume: Floats) -> Floats:
    """The sum of margin times volume over the twelve months to each month. It is NaN before month 12."""
    earned = margin * volume / 1200
    income = np.full(earned.shape, np.nan)
    if len(earned) > 12:
        income[12:] = sum(earned[12 - age : len(earned) - age] for age in range(12))
    return income


def run_ledger(rollover: Rollover, desk: Desk, today: Month, paths: Paths) -> Ledger:
    """Trade in every month of the ``paths``, today included. They need the rollover's terms and one month."""
    book, (months, count) = rollover.book, paths.volume.shape
    terms = np.array([*rollover.terms, 1])
    columns = [paths.terms.index(term) for term in terms]
    sign = side_sign(desk.side)
    spreads = sign * half_spreads(desk.trading, terms.tolist())

    def by_maturity(amounts: Floats) -> Floats:
        """(M + 1, N), with all that matures after the last month in one row."""
        ladder = np.bincount(np.minimum(book.matures - today.ordinal, months), amounts, months + 1)
        return np.repeat(ladder[:, None].astype(float), count, axis=1)

    for_a_month = (book.starts == today.ordinal) & (book.terms == 1)
    borrowed_today = np.where(for_a_month, -book.amount, 0).clip(0)
    principal, interest, reverse = map(by_maturity, (book.amount, book.amount * book.rate, borrowed_today))
    chosen = np.zeros(rollover.shares.shape) if rollover.reverse is None else rollover.reverse
    renewable = range(len(rollover.terms) if rollover.renews else 0)
    renewals = np.zeros((months + 1, count, len(renewable)))
    for index in renewable:
        renewals[:, :, index] = by_maturity(book.amount * (book.terms == terms[index]))

    total, total_interest, total_reverse = (ladder.sum(axis=0) for ladder in (principal, interest, reverse))
    months_left = np.full(count, book.amount @ (book.matures - today.ordinal))  # times the amounts
    book_rate, life, borrowed, all_due = np.empty((4, months, count))
    for month in range(months):
        due = all_due[month] = principal[month] + paths.volume[month] - total
        trades = np.zeros((count, len(terms)))
        if rollover.renews:
            rest = due - renewals[month].sum(axis=1)
            trades[:, :-1] = renewals[month] + np.outer(rest, rollover.shares[month])
        else:
            rest = due - chosen[month].sum()
            trades[:, :-1] = chosen[month] + np.outer(rest.clip(0), rollover.shares[month])
            trades[:, -1] = rest.clip(max=0)
        coupons = trades * paths.rates[month][:, columns] - np.abs(trades) * spreads
        against = (-trades).clip(0)
        if chosen[month].any():
            against *= ((-due).clip(0) / against.sum(axis=1))[:, None]

        for index, matures in enumerate(np.minimum(month + terms, months)):
            principal[matures] += trades[:, index]
            interest[matures] += coupons[:, index]
            reverse[matures] += against[:, index]
            if index in renewable:
                renewals[matures, :, index] += trades[:, index]
        total = paths.volume[month]
        total_interest += coupons.sum(axis=1) - interest[month]
        total_reverse += against.sum(axis=1) - reverse[month]
        book_rate[month] = desk.trading.accrual * total_interest / total
        months_left += trades @ terms
        life[month] = months_left / total / 12
        months_left -= total
        borrowed[month] = np.where(total_reverse > AMOUNT_TOLERANCE * total, total_reverse, 0)
    must_borrow = all_due < -AMOUNT_TOLERANCE * paths.volume
    margin = sign * (book_rate - paths.client_rate)
    return Ledger(margin, paths.client_rate, paths.volume, life, borrowed, must_borrow)
