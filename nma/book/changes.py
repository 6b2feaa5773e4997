"""Compare a month's opening book with the closing book last published, tranche by tranche.

Only real differences count. What has matured, the carry, and advice that has given way to the month's
executed trades are none. Neither are tickets that are cut, ordered or numbered in another way.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nma.basics.findings import FORWARD_STARTS, Finding
from nma.basics.months import Month
from nma.basics.wording import Wording, comma_list
from nma.book.bank_files import PublishedBook
from nma.book.book import Book, Tranche

# Amounts that differ by less than this share of the volume are the same, and so are rates within 0.01 bp.
_SAME_SHARE = 1e-8
_SAME_RATE = 1e-4

_Key = Callable[[Tranche], Hashable | None]
# A tranche is unchanged if its terms are. Those with the same deal number are paired first.
_UNCHANGED: tuple[_Key, ...] = (
    lambda each: (each.months, each.amount, each.rate, each.deal),
    lambda each: (each.months, each.amount, each.rate),
)
# Two tranches are one trade that was changed if they have the same deal number. Without numbers, they must
# differ only in the amount, only in the rate, or only in their dates.
_SAME_TRADE: tuple[_Key, ...] = (
    lambda each: each.deal or None,
    lambda each: None if each.deal else (each.source, each.months, each.rate),
    lambda each: None if each.deal else (each.source, each.months, each.amount),
    lambda each: None if each.deal else (each.source, each.amount, each.rate),
)


@dataclass(frozen=True)
class Change:
    """The ``tranche`` is as it is now, or as it was if it is removed. A changed one has its ``before``."""

    kind: Literal["removed", "added", "changed"]
    tranche: Tranche
    before: Tranche | None = None

    @property
    def difference(self) -> float:
        """What it adds to the book."""
        if self.before:
            return self.tranche.amount - self.before.amount
        return self.tranche.amount if self.kind == "added" else -self.tranche.amount

    def describe(self, words: Wording) -> str:
        now = self.tranche.describe(words)
        by = f", a difference of {self.difference:+,.7g}" if round(self.difference, 9) else ""
        return f"{self.before.describe(words)} is now {now}{by}" if self.before else now


def book_changes(
    last: PublishedBook, opening: Book, month: Month, executed: Collection[Month], volume: float
) -> list[Change]:
    """Return what differs between the ``last`` closing book and the ``opening`` book of ``month``.

    ``executed`` are the months whose trades are on file. That includes those in which nothing was dealt.
    """
    # What matures this month counts only if the bank's files still list any of it. No trade depends on it.
    is_listed = "bank" in opening.deals.label("source")[opening.deals.matures == month.ordinal]
    since = month.ordinal if is_listed else month.ordinal + 1
    old, new = (_comparable(book, since, volume) for book in (last.closing, opening.deals))
    on_file = {each.ordinal for each in executed} | {each.traded for each in new if each.source == "bank"}
    replaced = on_file & {each.ordinal for each in last.advised}

    old = [each for each in old if not (each.source == "advice" and each.traded in replaced)]
    if last.matured is None and last.month not in last.advised:
        # Such a release did not tell the carry from the desk's one-month tickets.
        one_month = (last.month.ordinal, last.month.ordinal, last.month.ordinal + 1)
        old, new = ([each for each in side if each.months != one_month] for side in (old, new))
    old, new = _unequal(old, new, volume)

    changes = []
    for key in _SAME_TRADE:
        pairs, old, new = _paired(old, new, key)
        changes += [Change("changed", now, before) for before, now in pairs]
    added = [each for each in new if each.traded <= last.month.ordinal and each.traded not in replaced]
    return [*(Change("removed", each) for each in old), *(Change("added", each) for each in added), *changes]


def _comparable(deals: Book, since: int, volume: float) -> list[Tranche]:
    is_real = (deals.label("source") != "carry") & (np.abs(deals.amount) > _SAME_SHARE * volume)
    return deals[is_real & (deals.matures >= since)].tranches()


def _unequal(old: list[Tranche], new: list[Tranche], volume: float) -> tuple[list[Tranche], list[Tranche]]:
    """Drop the tranches that are on both sides: first one by one, then those of equal months as a sum."""
    for key in _UNCHANGED:
        _, old, new = _paired(old, new, key)
    # By months: the difference in the amount, that in the interest, and the size.
    sums: dict[Hashable, np.ndarray] = defaultdict(lambda: np.zeros(3))
    for sign, side in ((-1, old), (1, new)):
        for each in side:
            sums[each.months] += sign * each.amount, sign * each.amount * each.rate, abs(each.amount) / 2

    def differs(tranche: Tranche) -> bool:
        amount, interest, size = np.abs(sums[tranche.months])
        return bool(amount > _SAME_SHARE * volume or interest > _SAME_RATE * size + _SAME_SHARE * volume)

    return list(filter(differs, old)), list(filter(differs, new))


def _paired(
    old: Iterable[Tranche], new: Sequence[Tranche], key: _Key
) -> tuple[list[tuple[Tranche, Tranche]], list[Tranche], list[Tranche]]:
    """Return the pairs with the same key, and the rest of each side. The key None has no partner."""
    free: dict[Hashable, list[int]] = defaultdict(list)
    for index in reversed(range(len(new))):
        free[key(new[index])].append(index)
    free.pop(None, None)
    partners, rest = {}, []
    for each in old:
        if candidates := free.get(key(each)):
            partners[candidates.pop()] = each
        else:
            rest.append(each)
    pairs = [(each, new[index]) for index, each in partners.items()]
    return pairs, rest, [each for index, each in enumerate(new) if index not in partners]


def changes_finding(changes: Sequence[Change], last: Month, words: Wording) -> Finding:
    if not changes:
        return Finding("book changes", "book", "passed", f"The book agrees with the closing book of {last}.")
    counts, lists = [], []
    for kind in ("removed", "added", "changed"):
        if found := [each for each in changes if each.kind == kind]:
            size = sum(abs(each.tranche.amount) for each in found)
            counts.append(f"{len(found)} {kind} ({words.money(size)})")
            named = comma_list(each.describe(words) for each in found)
            lists.append(f"{kind.capitalize()}, {words.amount(size)} in all: {named}.")
    message = (
        f"The book differs from the closing book of {last}. {' '.join(lists)} The advice rests on the book "
        "as it is now. If that is wrong, correct the file and run again. The table book_changes lists all."
    )
    plain = f"Trades in the book differ from {last}: {', '.join(counts)}."
    return Finding("book changes", "book", "warning", message, plain)


def forward_findings(book: Book, month: Month, last: PublishedBook | None, words: Wording) -> list[Finding]:
    """Name the deals that start in ``month`` or later. It is a warning in the month that first has them."""
    deals = book.deals
    pending = deals[deals.is_forward & (deals.starts >= month.ordinal)].tranches()
    if not pending:
        return []
    known = {each.months for each in last.closing.tranches()} if last else set()
    is_new = any(each.months not in known for each in pending)
    message = (
        f"Forward starts: {comma_list(each.describe(words) for each in pending)}. Each earns from its start, "
        "and takes up what is due then. Until then it does not count towards the volume."
    )
    if not all(each.trade_date for each in pending):
        message += " The file has no trade dates, so that is inferred from the late start. Add them."
    plain = f"Trades of {words.money(sum(abs(each.amount) for each in pending))} are forward starts."
    return [Finding(FORWARD_STARTS, "book", "warning" if is_new else "note", message, plain)]
