"""The book that a month starts from: an opening mix or the bank's positions, and the months since."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from nma.basics.findings import Finding
from nma.basics.months import Month, describe_months, month_range
from nma.basics.wording import Wording
from nma.book import reconciliation
from nma.book.bank_files import Advice, PublishedBook, TradesFile, book_before, find_stale, remembered_months
from nma.book.book import Book
from nma.book.changes import Change, book_changes, changes_finding, forward_findings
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
    ``changes`` are those since the closing book last published.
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
    changes: tuple[Change, ...] = ()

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


def first_book(settings: Settings, panel: Panel, month: Month) -> OpeningBook:
    """Return the book that a backtest opens with. No published month fills gaps in its positions."""
    return _compared(_standing_alone(settings, panel, month, {}, must_be_whole=True), settings, None)


def inherit(
    settings: Settings,
    panel: Panel,
    month: Month,
    published: Mapping[Month, Advice],
    books: Mapping[Month, PublishedBook],
) -> OpeningBook:
    """Return the book that ``month`` starts from, compared with the closing book last published.

    ``published`` is the advice of the months from ``start`` up to this one. ``books`` has the published
    months' books, also those of this month and of later ones.
    """
    account, start = settings.account, settings.account.start
    if start is not None and month < start:
        raise InputError(f"{month} is before [account] start, {start}. Choose a later month.")
    last = books[max(earlier)] if (earlier := [each for each in books if each < month]) else None
    if last and not (start and last.month >= start) and not (account.positions and "positions" in last.lags):
        last = None  # This month does not go on from that book.
    if start is None:
        return _compared(_standing_alone(settings, panel, month, books), settings, last)
    return _compared(_carried(settings, panel, start, month, published, books, last), settings, last)


def _standing_alone(
    settings: Settings,
    panel: Panel,
    month: Month,
    books: Mapping[Month, PublishedBook],
    must_be_whole: bool = False,
) -> OpeningBook:
    account, lag = settings.account, settings.data.volume_lag
    market = Market.of(panel, month, lag, volume_scale(panel, account, month, lag))
    if account.positions is None:
        book = Desk(account.side, settings.trading).opening_book(account.opening_mix, market)
        source = Finding("source", "book", "note", "The book is the opening mix, not real positions.")
        findings = [source, *reconciliation.unquoted(book, market)]
        return OpeningBook(market, book, "opening mix", findings=tuple(findings))

    positions = TradesFile.read(account.positions, account).as_of(month, books.values())
    book = book_before(month, positions, {}, _from_positions(books, month))
    findings = [
        *positions.findings,
        *reconciliation.left_out(positions, month, account),
        reconciliation.against_volume(book, market, positions, account, must_be_whole),
        *check_coupons(positions, panel.curve, month, account),
    ]
    earlier = {each: trades for each, trades in positions.whole_months().items() if each < month}
    return OpeningBook(
        market, book, "positions", on_file=earlier, origins=(positions.origin,), findings=tuple(findings)
    )


def _carried(
    settings: Settings,
    panel: Panel,
    start: Month,
    month: Month,
    published: Mapping[Month, Advice],
    books: Mapping[Month, PublishedBook],
    last: PublishedBook | None,
) -> OpeningBook:
    """Replay the months before ``month``: each as executed, or else as ``published``.

    The replay opens from the opening mix in ``start``, or from the positions in the latest month that they
    reach. A month that no file lists keeps the executed trades that published months knew.
    """
    account = settings.account
    positions, tickets = (
        TradesFile.read(source, account).as_of(month, books.values()) if source else None
        for source in (account.positions, account.executed)
    )
    executed = _since(start, tickets.by_month()) if tickets else {}
    if positions and tickets:  # Both files may list a forward start.
        exported = (trades for each, trades in positions.by_month().items() if each not in executed)
        tickets = tickets.without_twins(sum(exported, Book.empty()))
        positions = positions.without_twins(sum(executed.values(), tickets.undated))
    files = [file for file in (positions, tickets) if file]
    beyond_export = max(start, positions.exported_for) if positions else start
    unlisted = [each for each in month_range(beyond_export, month) if each not in executed]
    listed = sum((file.trades + file.undated for file in files), Book.empty()).deals
    remembered = remembered_months(books.values(), account, unlisted, listed)
    executed |= remembered

    first = min(beyond_export, month)
    earlier = month_range(first, month - 1)
    assumed = [each for each in earlier if each not in executed]
    _require_published(start, month, [each for each in assumed if each not in published])
    desk = Desk(account.side, settings.trading)
    markets = {each: _market_then(settings, panel, each, published) for each in [*earlier, month]}
    market, findings = markets[month], []
    advised_last = last.advised if last else frozenset()
    if positions:
        own = _from_positions(books, month)
        opening = book_before(first, positions, executed, own if first == month else None)
        against_volume = reconciliation.against_volume(opening, markets[first], positions, account)
        if first not in published:
            findings.append(against_volume)
        if first == month and month - 1 in advised_last and month - 1 in published:
            findings += reconciliation.against_advice(opening, published[month - 1], month - 1, account)
        if last and last.month in assumed:
            findings += reconciliation.passed_over(positions, last)
        executed = _since(start, _executed_in(positions, month, own)) | executed
    else:
        opening = desk.opening_book(account.opening_mix, markets[first])

    # A forward start without a trade date joins the book, but does not make its month an executed one.
    advice, undated = dict(published), sum((file.undated for file in files), Book.empty())
    if tickets:
        older = tickets.undated[tickets.undated.traded < first.ordinal]
        opening += older[older.matures >= first.ordinal]
        findings += reconciliation.early_forwards(tickets, opening, start) if first == start else []
    for each in undated[undated.traded >= first.ordinal].months:
        forwards = undated[undated.traded == each.ordinal]
        if each in executed:
            executed[each] += forwards
        elif each in advice:
            advice[each] = replace(advice[each], trades=forwards + advice[each].trades)

    book, earlier_rates = opening, []
    for each in [*earlier, month]:
        if each in executed:
            left_open = reconciliation.left_open(book, executed[each], markets[each], account)
            findings += left_open if each >= month - 1 or each in advised_last else []
        if each < month:
            book = desk.settle(
                book, executed[each] if each in executed else advice[each].trades, markets[each]
            )
            earlier_rates.append(desk.book_rate(book))
    stale = [each for each in find_stale(opening, first, advice, executed) if each < month]

    if positions is None:
        findings += reconciliation.unquoted(book[book.traded < start.ordinal], market)
    findings += _revision(settings, panel, month - 1, published)
    for file in files:
        findings += [*file.findings, *check_coupons(file, panel.curve, month, account)]
    findings += reconciliation.carried(account, first, month, assumed, remembered, stale, month in executed)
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


def _compared(opening: OpeningBook, settings: Settings, last: PublishedBook | None) -> OpeningBook:
    """Add the changes since the ``last`` closing book and the forward starts. Their findings come first."""
    account, month, volume = settings.account, opening.market.month, opening.market.volume
    words = Wording(account.side, account.unit, volume, None, account.trade_lag, account.book_lag)
    changes: Sequence[Change] = ()
    findings = forward_findings(opening.book + (opening.executed or Book.empty()), month, last, words)
    if last:
        changes = book_changes(last, opening.book, month, opening.on_file, volume)
        findings.insert(0, changes_finding(changes, last.month, words))
    return replace(opening, changes=tuple(changes), findings=(*findings, *opening.findings))


def _from_positions(books: Mapping[Month, PublishedBook], month: Month) -> PublishedBook | None:
    """Return the month's own book, if it has been published from the bank's positions."""
    return books[month] if month in books and "positions" in books[month].lags else None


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
