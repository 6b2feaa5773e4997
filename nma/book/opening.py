"""The book that a month starts from: an opening mix or the bank's positions, and the months since."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from nma.basics.findings import Finding
from nma.basics.months import Month, describe_months, month_range
from nma.book import reconciliation
from nma.book.bank_files import Advice, PublishedBook, TradesFile, book_before, find_stale
from nma.book.book import Book
from nma.book.desk import Desk, Market
from nma.book.plausibility import check_coupons
from nma.data import Origin, Panel
from nma.errors import InputError
from nma.settings import AccountSettings, Settings


class UnpublishedError(InputError):
    """The book needs earlier months, which a backfill can publish."""


@dataclass(frozen=True, eq=False)
class OpeningBook:
    """A month's market, and its ``book`` before trading.

    ``assumed`` are the earlier months whose advice stands in for real trades, and ``stale`` those of them
    that were decided on another book. ``on_file`` has the executed trades of each month that the bank's
    files list in full. ``earlier_rates`` are what the book accrued after each month of the replay.
    """

    market: Market
    book: Book
    source: Literal["opening mix", "positions", "carried"]
    assumed: tuple[Month, ...] = ()
    stale: tuple[Month, ...] = ()
    on_file: Mapping[Month, Book] = field(default_factory=dict)
    origins: tuple[Origin, ...] = ()
    findings: tuple[Finding, ...] = ()
    earlier_rates: tuple[float, ...] = ()

    @property
    def executed(self) -> Book | None:
        """This month's own trades, if they are known."""
        return self.on_file.get(self.market.month)


def volume_scale(panel: Panel, account: AccountSettings, first: Month, volume_lag: int) -> float:
    """What brings the volume of the book's first month to ``start_volume``."""
    if account.start_volume is None:
        return 1.0
    volume = panel.volume.get(first - volume_lag, 0)
    if not volume > 0:
        raise InputError(
            f"[account] start_volume needs the volume of {first - volume_lag}, which the data lacks. "
            "Add it, or start in another month."
        )
    return account.start_volume / float(volume)


def first_book(
    settings: Settings, panel: Panel, month: Month, published_book: PublishedBook | None = None
) -> OpeningBook:
    """The book of a month that builds on no other month."""
    account, lag = settings.account, settings.data.volume_lag
    market = Market.of(panel, month, lag, volume_scale(panel, account, month, lag))
    if account.positions is None:
        book = Desk(account.side, settings.trading).opening_book(account.opening_mix, market)
        source = Finding("source", "book", "note", "The book is the opening mix, not real positions.")
        findings = [source, *reconciliation.unquoted(book, market)]
        return OpeningBook(market, book, "opening mix", findings=tuple(findings))

    positions = TradesFile.read(account.positions, account)
    book = book_before(month, positions, {}, published_book)
    findings = [
        *positions.findings,
        *reconciliation.left_out(positions, month),
        reconciliation.against_volume(book, market, positions.origin.location),
        *check_coupons(positions, panel.curve, month, account),
    ]
    earlier = {each: trades for each, trades in positions.whole_months().items() if each < month}
    return OpeningBook(
        market, book, "positions", on_file=earlier, origins=(positions.origin,), findings=tuple(findings)
    )


def inherit(
    settings: Settings,
    panel: Panel,
    month: Month,
    published: Mapping[Month, Advice],
    published_book: PublishedBook | None = None,
) -> OpeningBook:
    """With ``start``, replay the months before ``month``: each as executed, or else as ``published``.

    The replay opens from the opening mix in ``start``, or from the positions in the latest month that they
    reach. ``published_book`` is that of ``month`` itself, if it has been published from positions.
    """
    account, start = settings.account, settings.account.start
    if start is None:
        return first_book(settings, panel, month, published_book)
    if month < start:
        raise InputError(f"{month} is before [account] start, {start}. Choose a later month.")
    positions = TradesFile.read(account.positions, account) if account.positions else None
    tickets = TradesFile.read(account.executed, account) if account.executed else None
    files = [file for file in (positions, tickets) if file]
    executed = _since(start, tickets.by_month()) if tickets else {}
    first = min(max(start, positions.exported_for), month) if positions else start
    earlier = month_range(first, month - 1)
    assumed = [each for each in earlier if each not in executed]
    _require_published(start, month, [each for each in assumed if each not in published])

    desk = Desk(account.side, settings.trading)
    markets = {each: _market_then(settings, panel, each, published) for each in [*earlier, month]}
    market, findings = markets[month], []
    if positions:
        opening = book_before(first, positions, executed, published_book if first == month else None)
        if first not in published:
            findings.append(reconciliation.against_volume(opening, markets[first], positions.origin.location))
        executed = _since(start, _executed_in(positions, month, published_book)) | executed
    else:
        opening = desk.opening_book(account.opening_mix, markets[first])

    book, earlier_rates = opening, []
    for each in earlier:
        trades = executed[each] if each in executed else published[each].trades
        if each == month - 1 and each in executed:
            findings += reconciliation.left_open(book, trades, markets[each], account)
        book = desk.settle(book, trades, markets[each])
        earlier_rates.append(desk.book_rate(book))
    stale = [each for each in find_stale(opening, first, published, executed) if each < month]

    if month in executed:
        findings += reconciliation.left_open(book, executed[month], market, account)
    if positions is None:
        findings += reconciliation.unquoted(book[book.traded < start.ordinal], market)
    findings += _revision(settings, panel, month - 1, published)
    for file in files:
        findings += [*file.findings, *check_coupons(file, panel.curve, month, account)]
    findings += reconciliation.carried(account, first, month, assumed, stale, month in executed)
    return OpeningBook(
        market=market,
        book=book,
        source="positions" if positions and first == month else "carried",
        assumed=tuple(assumed),
        stale=tuple(stale),
        on_file=executed,
        origins=tuple(file.origin for file in files),
        findings=tuple(findings),
        earlier_rates=tuple(earlier_rates),
    )


def _since(start: Month, trades: Mapping[Month, Book]) -> dict[Month, Book]:
    return {month: trades[month] for month in trades if month >= start}


def _executed_in(positions: TradesFile, month: Month, published: PublishedBook | None) -> dict[Month, Book]:
    """Once some trades of ``month`` may have left the export, it keeps those that it was published with."""
    executed = positions.whole_months()
    if published and published.executed is not None and month.ordinal + 1 < positions.whole_from:
        executed[month] = published.executed
    return executed


def _require_published(start: Month, month: Month, missing: list[Month]) -> None:
    if missing:
        raise UnpublishedError(
            f"{month} builds on the book since {start}, but {describe_months(missing)} "
            f"{'has' if len(missing) == 1 else 'have'} not been published. "
            f"Run `nma backfill --from {missing[0]} --to {month - 1}` first, with the same "
            "--config and --out."
        )


def _market_now(settings: Settings, panel: Panel, month: Month) -> Market:
    account, lag = settings.account, settings.data.volume_lag
    return Market.of(
        panel, month, lag, volume_scale(panel, account, account.start or month, lag), account.start
    )


def _market_then(settings: Settings, panel: Panel, month: Month, published: Mapping[Month, Advice]) -> Market:
    """A published month keeps the volume that it traded on: a revision is traded later."""
    has_volume = month in published or month - settings.data.volume_lag in panel.volume.index
    if month not in panel.curve.index or not has_volume:
        raise InputError(
            f"The book is carried through {month}, whose curve or volume the data lacks. Add it."
        )
    market = _market_now(settings, panel, month)
    return replace(market, volume=published[month].volume) if month in published else market


def _revision(
    settings: Settings, panel: Panel, month: Month, published: Mapping[Month, Advice]
) -> list[Finding]:
    if month not in published or month - settings.data.volume_lag not in panel.volume.index:
        return []
    return reconciliation.revised(published[month], _market_now(settings, panel, month), settings.account)
