"""The book that a month starts from: an opening mix or the bank's positions, and the months since."""

from collections.abc import Mapping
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
from nma.data import Origin, Panel
from nma.errors import InputError
from nma.settings import AccountSettings, Settings

_Advised = Mapping[Month, Advice]
_Books = Mapping[Month, PublishedBook]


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
        problem = f"[account] start_volume needs the volume of {first - volume_lag}, which the data lacks."
        raise InputError(f"{problem} Add it, or start in another month.")
    return account.start_volume / float(volume)


def first_book(settings: Settings, panel: Panel, month: Month) -> OpeningBook:
    """Return the book that a backtest opens with. No published month fills gaps in its positions."""
    return _compared(_standing_alone(settings, panel, month, {}, must_be_whole=True), settings, {})


def inherit(
    settings: Settings, panel: Panel, month: Month, published: _Advised, books: _Books
) -> OpeningBook:
    """Return the book that ``month`` starts from, compared with the closing book last published.

    ``published`` is the advice of the months from ``start`` up to this one. ``books`` has the published
    months' books, also those of this month and of later ones.
    """
    if (start := settings.account.start) is None:
        return _compared(_standing_alone(settings, panel, month, books), settings, books)
    if month < start:
        raise InputError(f"{month} is before [account] start, {start}. Choose a later month.")
    return _compared(_carried(settings, panel, start, month, published, books), settings, books)


def _last_book(account: AccountSettings, month: Month, books: _Books) -> PublishedBook | None:
    """Return the closing book last published, if ``month`` goes on from it."""
    if not (earlier := [each for each in books if each < month]):
        return None
    last = books[max(earlier)]
    is_carried = account.start and last.month >= account.start
    return last if is_carried or (account.positions and "positions" in last.lags) else None


def _standing_alone(
    settings: Settings, panel: Panel, month: Month, books: _Books, must_be_whole: bool = False
) -> OpeningBook:
    account, lag = settings.account, settings.data.volume_lag
    market = Market.of(panel, month, lag, volume_scale(panel, account, month, lag))
    if account.positions is None:
        book = Desk(account.side, settings.trading).opening_book(account.opening_mix, market)
        source = Finding("source", "book", "note", "The book is the opening mix, not real positions.")
        unquoted = reconciliation.unquoted(book, market)
        return OpeningBook(market, book, "opening mix", findings=(source, *unquoted))

    positions = TradesFile.read(account.positions, account).as_of(month, books.values())
    book = book_before(month, positions, {}, _from_positions(books, month))
    findings = (
        *positions.findings,
        *reconciliation.left_out(positions, month, account),
        reconciliation.against_volume(book, market, positions, account, must_be_whole),
        *reconciliation.check_coupons(positions, panel.curve, month, account),
    )
    earlier = {each: trades for each, trades in positions.whole_months().items() if each < month}
    origins = (positions.origin,)
    return OpeningBook(market, book, "positions", on_file=earlier, origins=origins, findings=findings)


def _carried(
    settings: Settings, panel: Panel, start: Month, month: Month, published: _Advised, books: _Books
) -> OpeningBook:
    """Replay the months before ``month``: each as executed, or else as ``published``.

    The replay opens from the opening mix in ``start``, or from the positions in the latest month that they
    reach. A month that no file lists keeps the executed trades that published months knew.
    """
    account, last = settings.account, _last_book(settings.account, month, books)
    positions, tickets = (
        TradesFile.read(source, account).as_of(month, books.values()) if source else None
        for source in (account.positions, account.executed)
    )
    executed = tickets.trades.by_month(start) if tickets else {}
    if positions and tickets:  # Both files may list a forward start.
        exported = (trades for each, trades in positions.trades.by_month().items() if each not in executed)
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
    if missing := [each for each in assumed if each not in published]:
        raise UnpublishedError(
            f"{month} builds on the book since {start}, but {describe_months(missing)} "
            f"{'has' if len(missing) == 1 else 'have'} not been published. Run `nma backfill --from "
            f"{missing[0]} --to {month - 1}` first, with the same --config and --out."
        )
    desk = Desk(account.side, settings.trading)
    markets = {each: _market_then(settings, panel, each, published.get(each)) for each in [*earlier, month]}
    market, findings = markets[month], []
    advised_last = last.advised if last else frozenset()
    if positions:
        own = _from_positions(books, month)
        opening = book_before(first, positions, executed, own if first == month else None)
        against_volume = reconciliation.against_volume(opening, markets[first], positions, account)
        findings += [against_volume] if first not in published else []
        if first == month and month - 1 in advised_last and month - 1 in published:
            findings += reconciliation.against_advice(opening, published[month - 1], month - 1, account)
        if last and last.month in assumed:
            findings += reconciliation.passed_over(positions, last)
        listed_whole = positions.whole_months(start)
        # Once some trades of the month may have left the export, it keeps those that it was published with.
        if own and own.executed is not None and month.ordinal + 1 < positions.whole_from:
            listed_whole[month] = own.executed
        executed = listed_whole | executed
    else:
        opening = desk.opening_book(account.opening_mix, markets[first])

    # A forward start without a trade date joins the book, but does not make its month an executed one.
    advice, undated = dict(published), sum((file.undated for file in files), Book.empty())
    if tickets:
        older = tickets.undated[tickets.undated.traded < first.ordinal]
        opening += older[older.matures >= first.ordinal]
        findings += reconciliation.early_forwards(tickets, opening, start) if first == start else []
    for each, forwards in undated.by_month(first).items():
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
            trades = executed[each] if each in executed else advice[each].trades
            book = desk.settle(book, trades, markets[each])
            earlier_rates.append(desk.book_rate(book))
    stale = [each for each in find_stale(opening, first, advice, executed) if each < month]

    if positions is None:
        findings += reconciliation.unquoted(book[book.traded < start.ordinal], market)
    if month - 1 in published and month - 1 - settings.data.volume_lag in panel.volume.index:
        now = _market_now(settings, panel, month - 1)
        findings += reconciliation.revised(published[month - 1], now, account)
    for file in files:
        findings += [*file.findings, *reconciliation.check_coupons(file, panel.curve, month, account)]
    findings.append(reconciliation.carried(account, first, assumed, list(remembered)))
    findings += [reconciliation.stale_advice(stale, month)] if stale else []
    findings += [reconciliation.already_executed(account, month)] if month in executed else []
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


def _compared(opening: OpeningBook, settings: Settings, books: _Books) -> OpeningBook:
    """Add the changes since the last closing book and the forward starts. Their findings come first."""
    account, month, volume = settings.account, opening.market.month, opening.market.volume
    words = Wording(account.side, account.unit, volume, None, account.trade_lag, account.book_lag)
    last = _last_book(account, month, books)
    changes = book_changes(last, opening.book, month, opening.on_file, volume) if last else []
    findings = [changes_finding(changes, last.month, words)] if last else []
    findings += forward_findings(opening.book + (opening.executed or Book.empty()), month, last, words)
    return replace(opening, changes=tuple(changes), findings=(*findings, *opening.findings))


def _from_positions(books: _Books, month: Month) -> PublishedBook | None:
    """Return the month's own book, if it has been published from the bank's positions."""
    return books[month] if month in books and "positions" in books[month].lags else None


def _market_now(settings: Settings, panel: Panel, month: Month) -> Market:
    start, lag = settings.account.start, settings.data.volume_lag
    return Market.of(panel, month, lag, volume_scale(panel, settings.account, start or month, lag), start)


def _market_then(settings: Settings, panel: Panel, month: Month, advice: Advice | None) -> Market:
    """A month with published ``advice`` keeps the volume that it traded on: a revision is traded later."""
    if month in panel.curve.index and (advice or month - settings.data.volume_lag in panel.volume.index):
        market = _market_now(settings, panel, month)
        return replace(market, volume=advice.volume) if advice else market
    raise InputError(f"The book is carried through {month}, whose curve or volume the data lacks. Add it.")
