"""What is on file of earlier months: the bank's positions, the executed trades, and the published advice."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from nma.basics.arrays import Floats, Ints
from nma.basics.findings import Finding
from nma.basics.months import Month, month_range
from nma.book.book import Book, Tranche, same_ladder
from nma.data import Origin, read_trades
from nma.errors import InputError
from nma.settings import AccountSettings
from nma.settings.data import TradesSource

# Two files may round one deal's rate in different ways, by up to this many points.
_ROUNDED_RATE = 0.0051


@dataclass(frozen=True, eq=False)
class PublishedBook:
    """What a published month knew of the book, as deals without offsets. It outlasts the bank's files.

    ``closing`` is the book after the month's trades. ``matured`` fell due in the month: earlier releases kept
    only the sum, which is ``maturing``. For the ``advised`` months the advice stood in for real trades.
    ``start`` is that of its settings, and ``lags`` has the trade lag of each of its files, by their key.
    """

    month: Month
    closing: Book
    matured: Book | None
    maturing: float
    advised: frozenset[Month]
    start: Month | None
    lags: Mapping[str, int]
    published_at: str

    @property
    def held(self) -> Book:
        """The older tranches that outlast the month."""
        return _due_from(self.month.ordinal + 1, self.closing[self.closing.traded < self.month.ordinal])

    @property
    def opening(self) -> Book:
        """The book before the trades. Where only the sum of what matured is known, it has the mean rate."""
        today, held, matured = self.month.ordinal, self.held, self.matured
        if matured is None:
            figures = today - 1, today, self.maturing, held.mean_rate if len(held) else 0.0
            matured = Book(*(np.array([each]) for each in figures))
        return _due_from(today, matured + held.deals)

    @property
    def executed(self) -> Book | None:
        """The month's own trades and its carry, if the trades were on file."""
        own = self.closing[self.closing.traded == self.month.ordinal]
        return None if self.month in self.advised else _due_from(self.month.ordinal + 1, own)


def _due_from(month: int, deals: Book) -> Book:
    """Return those of the deals and their offsets that mature in ``month`` (an ordinal) or later."""
    book = deals.with_offsets()
    return book[book.matures >= month]


def real_trades(books: Iterable[PublishedBook], start: Month) -> tuple[Book, set[Month]]:
    """Return the opening book's deals and the executed ones, and the executed months from ``start`` on.

    Each month knows those of them that it held. Where months disagree, the one published last is right.
    """
    real, executed = Book.empty(), set[Month]()
    for book in sorted((each for each in books if each.month >= start), key=lambda each: each.published_at):
        executed = (executed | set(month_range(start, book.month))) - book.advised
        known, since = book.closing, book.month.ordinal + 1
        if book.matured is not None:
            known, since = book.matured + known, book.month.ordinal
        superseded = (real.traded <= book.month.ordinal) & (real.matures >= since)
        real = real[~superseded] + known[np.isin(known.label("source"), ["bank", "opening mix"])]
    return real, executed


@dataclass(frozen=True, eq=False)
class TradesFile:
    """``undated`` are the forward starts of a file without trade dates. They are not among its ``trades``."""

    source: TradesSource
    origin: Origin
    trades: Book
    findings: tuple[Finding, ...] = ()
    undated: Book = field(default_factory=Book.empty)

    @classmethod
    def read(cls, source: TradesSource, account: AccountSettings) -> "TradesFile":
        frame, origin, findings = read_trades(source, account)
        return cls(source, origin, Book.of(frame).with_source("bank"), findings)

    def as_of(self, month: Month, books: Collection[PublishedBook]) -> "TradesFile":
        """Set the ``undated`` forward starts apart, for ``month`` and the published ``books``."""
        if self.trades.label("trade_date").any():
            return self
        dated = replace(self.trades, traded=_inferred_trade_months(self.trades, month, books))
        return replace(self, trades=dated[~dated.is_forward], undated=dated[dated.is_forward].with_offsets())

    def without_twins(self, others: Book) -> "TradesFile":
        """Drop the ``undated`` forward starts that are among the ``others``, so that each counts once."""
        deals, others = self.undated.deals, others.deals
        stays = np.ones(len(deals), bool)
        for other in others[others.is_forward].tranches():
            is_twin = np.isclose(deals.amount, other.amount)
            is_twin &= np.abs(deals.rate - other.rate) < _ROUNDED_RATE
            is_twin |= (deals.label("deal") == other.deal) & bool(other.deal)
            is_twin &= stays & (deals.starts == other.starts) & (deals.matures == other.matures)
            stays[np.flatnonzero(is_twin)[:1]] = False
        return replace(self, undated=deals[stays].with_offsets())

    @property
    def exported_for(self) -> Month:
        """The month after its latest trade: as positions, it is the book that this month starts from."""
        if not self.trades and not self.undated:
            raise InputError(f"{self.origin.location} has no positions. Export the book again.")
        return (self.trades or self.undated).months[-1] + 1

    @property
    def whole_from(self) -> int:
        """As positions, it lists all that matures from this month on (an ordinal). The rest may be gone."""
        return int(self.trades.deals.matures.min(initial=self.exported_for.ordinal))

    def whole_months(self, since: Month | None = None) -> dict[Month, Book]:
        """As positions, the trades of those months of which not even a one-month trade can be gone."""
        months = self.trades.by_month(since)
        return {month: trades for month, trades in months.items() if month.ordinal + 1 >= self.whole_from}


def _inferred_trade_months(trades: Book, month: Month, books: Collection[PublishedBook]) -> Ints:
    """Return the month (n,) in which each trade was dealt, for a file that has only their starts.

    A forward start that a published month knows keeps its month. The other trades count from their start, as
    far as the file reaches: to the first month without one, from the latest month decided. Later starts were
    dealt before that month.
    """
    traded = trades.starts.copy()
    for book in sorted(books, key=lambda each: each.published_at):
        known = book.closing[book.closing.is_forward]
        for index in range(len(known)):
            is_same = (trades.starts == known.starts[index]) & (trades.matures == known.matures[index])
            is_same &= (trades.amount == known.amount[index]) | (trades.rate == known.rate[index])
            traded[is_same] = known.traded[index]
    is_spot = traded == trades.starts
    reach = max([month, *(book.month for book in books)]).ordinal
    while reach in traded[is_spot]:
        reach += 1
    return np.where(is_spot & (traded > reach), reach - 1, traded)


def remembered_months(
    books: Collection[PublishedBook], account: AccountSettings, months: Iterable[Month], listed: Book
) -> dict[Month, Book]:
    """Return the executed trades that published months knew of these ``months``, which no file lists.

    Nothing is remembered from a file that the settings have dropped, or whose trade lag has changed. Nor is a
    trade that is still among the ``listed`` ones with a corrected date: it would count twice.
    """
    lags = account.trade_lags
    alike = [book for book in books if book.start and book.lags and book.lags.items() <= lags.items()]
    if not alike or account.start is None:
        return {}
    real, executed = real_trades(alike, account.start)
    known, remembered = {(deal.months, deal.amount) for deal in real.tranches()}, {}
    unknown = [t for t in listed.tranches() if (t.months, t.amount) not in known or t.starts > t.traded]
    marks = {mark for each in unknown for mark in _marks(each)}
    for month in executed.intersection(months):
        deals = real[real.traded == month.ordinal]
        stays = np.array([marks.isdisjoint(_marks(each)) for each in deals.tranches()], bool)
        if stays.any() or not len(deals):
            remembered[month] = deals[stays].with_offsets()
    return remembered


def _marks(deal: Tranche) -> list[Hashable]:
    """Return what tells a deal after a correction. Numbers alone do not, as some desks use them again."""
    numbered = [("terms", deal.deal, deal.amount, deal.rate), ("matures", deal.deal, deal.matures)]
    return [(deal.amount, deal.rate, deal.matures), *(numbered if deal.deal else [])]


def book_before(
    month: Month, positions: TradesFile, executed: Mapping[Month, Book], published: PublishedBook | None
) -> Book:
    """The book before the trades of ``month``. For a month that is ``executed``, those trades count instead.

    An export that is later than ``month`` lacks what has matured since. That comes from the month as it
    was ``published``, so that a fresh file changes no earlier month.
    """
    today, overridden = month.ordinal, [each.ordinal for each in executed]
    listed = positions.trades[~np.isin(positions.trades.traded, overridden)]
    listed = sum(executed.values(), listed) + positions.undated
    deals = listed.deals[(listed.deals.traded < today) & (listed.deals.matures >= today)]
    if published is not None and today < positions.whole_from:
        then = published.opening.deals
        is_gone = (then.matures < positions.whole_from) & ~np.isin(then.traded, overridden)
        deals = then[is_gone | (then.matures == today)] + deals[deals.matures > today]
    book = _due_from(today, deals)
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
