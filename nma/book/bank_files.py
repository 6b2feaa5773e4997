"""What is on file of earlier months: the bank's positions, the executed trades, and the published advice."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nma.basics.arrays import Floats
from nma.basics.findings import Finding
from nma.basics.months import Month
from nma.book.book import Book, same_ladder
from nma.data import Origin, read_trades
from nma.errors import InputError
from nma.settings import AccountSettings
from nma.settings.data import TradesSource


@dataclass(frozen=True, eq=False)
class TradesFile:
    source: TradesSource
    origin: Origin
    trades: Book
    findings: tuple[Finding, ...] = ()

    @classmethod
    def read(cls, source: TradesSource, account: AccountSettings) -> "TradesFile":
        frame, origin, findings = read_trades(source, account)
        return cls(source, origin, Book.of(frame).with_source("bank"), findings)

    def by_month(self) -> dict[Month, Book]:
        return {month: self.trades[self.trades.traded == month.ordinal] for month in self.trades.months}

    @property
    def exported_for(self) -> Month:
        """The month after its latest trade: as positions, it is the book that this month starts from."""
        return self.trades.months[-1] + 1

    @property
    def whole_from(self) -> int:
        """As positions, it lists all that matures from this month on (an ordinal). The rest may be gone."""
        return min(int(self.trades.matures.min()), self.exported_for.ordinal)

    def whole_months(self) -> dict[Month, Book]:
        """As positions, the trades of those months of which not even a one-month trade can be gone."""
        months = self.by_month()
        return {month: trades for month, trades in months.items() if month.ordinal + 1 >= self.whole_from}


@dataclass(frozen=True, eq=False)
class PublishedBook:
    """What a month that was published from positions knew: it outlasts an export's matured trades.

    ``maturing`` fell due in the month. ``held`` are the older tranches that mature later, and ``executed``
    the month's own trades if they were on file.
    """

    maturing: float
    held: Book
    executed: Book | None


def book_before(
    month: Month, positions: TradesFile, executed: Mapping[Month, Book], published: PublishedBook | None
) -> Book:
    """The book before the trades of ``month``. For a month that is ``executed``, those trades count instead.

    An export that is later than ``month`` lacks what has matured since. That comes from the month as it
    was ``published``, so that a fresh file changes no earlier month.
    """
    today, overridden = month.ordinal, [each.ordinal for each in executed]
    listed = positions.trades[~np.isin(positions.trades.traded, overridden)]
    listed = sum(executed.values(), listed)
    book = listed[(listed.traded < today) & (listed.matures >= today)]
    if published is not None and today < positions.whole_from:
        held = published.held
        matured_since = held[(held.matures < positions.whole_from) & ~np.isin(held.traded, overridden)]
        # No figure depends on the rate of what falls due today, so any rate will do.
        rate = np.array([held.mean_rate if len(held) else 0.0])
        maturing = Book(np.array([today - 1]), np.array([today]), np.array([published.maturing]), rate)
        book = maturing + matured_since + book[book.matures > today]
    if not len(book):
        raise InputError(
            f"{positions.origin.location}: no position is traded before {month} and matures in it or later. "
            "Export the book as it stood before that month's trades."
        )
    return book


@dataclass(frozen=True, eq=False)
class Advice:
    """A published month's ``trades``, and the ``volume`` and ``ladder`` that they were decided on.

    The last of the trades is what was to be held or borrowed for a month.
    """

    trades: Book
    volume: float
    ladder: Floats
    approved: bool = False


def find_stale(
    book: Book, first: Month, published: Mapping[Month, Advice], executed: Mapping[Month, Book]
) -> list[Month]:
    """The stale months from ``first`` on, given the ``book`` before the trades of ``first``.

    A month is stale if it is neither executed nor approved, and was decided on other maturities than the
    months before it leave. What falls due in the month itself does not count: it is the volume less the
    rest of the book, whatever is held for a month. The search ends at a month whose trades are not known.
    """
    stale, month = [], first
    while month in executed or month in published:
        book = book[book.matures > month.ordinal]
        if month in executed:
            book += executed[month]
        else:
            advice = published[month]
            if not advice.approved and not same_ladder(book.ladder(month)[1:], advice.ladder[1:]):
                stale.append(month)
            book += advice.trades
        month += 1
    return stale
