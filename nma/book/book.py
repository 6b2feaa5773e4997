"""The book: every tranche that is placed, or funded, until its maturity.

A forward start is kept as two legs: the tranche itself, and an *offset* of the opposite amount at the same
rate, which matures when the tranche starts. Until then the two cancel. So every sum over the book is right
as it stands: the total, the interest and the value leave the deal out until it starts, and the ladder has a
negative entry at the start, where the deal takes up what is due.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nma.basics.arrays import Flags, Floats, Ints
from nma.basics.months import Month
from nma.basics.wording import Wording

# What a tranche says of itself, as text. No figure depends on it. The source is "bank" for a row of the
# bank's files, or else "advice", "carry" or "opening mix". The dates are as the file has them.
LABELS = ("source", "deal", "trade_date", "start_date", "maturity_date")

# Two books are the same if they differ by less than this share of their size.
_SAME_SHARE = 1e-8
_LONGEST_DEAL = 40


class Tranche(NamedTuple):
    """One row of a ``Book``, with its labels."""

    traded: int
    matures: int
    amount: float
    rate: float
    starts: int
    source: str
    deal: str
    trade_date: str
    start_date: str
    maturity_date: str

    @property
    def months(self) -> tuple[int, int, int]:
        return self.traded, self.starts, self.matures

    def describe(self, words: Wording) -> str:
        """Return a text such as "deal 4711 (250.0 at 0.45 %, from 2024-03-20 to 2029-03-20)"."""
        is_forward = self.starts > self.traded
        first = self.start_date if is_forward else self.trade_date or self.start_date
        lag = words.lag_of(self.traded, self.starts, self.trade_date, self.start_date)
        starts, matures = (Month(ordinal=month + lag, freq="M") for month in (self.starts, self.matures))
        span = f"from {first or starts} to {self.maturity_date or matures}"
        terms = f"{words.amount(self.amount)} at {self.rate:.5g} %, {span}"
        if self.deal:
            return f"deal {self.deal[:_LONGEST_DEAL]} ({terms})"
        return f"{'a trade' if self.source == 'bank' else f'the {self.source}'} ({terms})"


@dataclass(frozen=True, eq=False)
class Book:
    """Tranches (n,): the months ``traded`` and ``matures`` as ordinals, ``amount``, and ``rate`` in percent.

    Amounts are positive in the account's usual direction. ``starts`` is by default the month traded, and
    ``labels`` (n, 5) are by default empty. To cut a book at a month, select by ``traded`` or ``matures``:
    that keeps an offset for as long as it counts.
    """

    traded: Ints
    matures: Ints
    amount: Floats
    rate: Floats
    starts: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    labels: NDArray[np.object_] = field(default_factory=lambda: np.zeros((0, len(LABELS)), object))

    def __post_init__(self) -> None:
        if not len(self.starts):
            object.__setattr__(self, "starts", self.traded)
        if not len(self.labels):
            object.__setattr__(self, "labels", np.full((len(self), len(LABELS)), "", object))

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Book":
        """Return the book of a frame with a row for each deal. Older frames lack the start and labels."""
        traded, matures, starts = (
            frame.get(name, frame["traded"]).astype(str).to_numpy("datetime64[M]").astype(np.intp)
            for name in ("traded", "matures", "starts")
        )
        lacking = {name: "" for name in LABELS if name not in frame}
        labels = frame.assign(**lacking)[list(LABELS)].to_numpy(object)
        amount, rate = frame["amount"].to_numpy(float), frame["rate"].to_numpy(float)
        return cls(traded, matures, amount, rate, starts, labels).with_offsets()

    @classmethod
    def empty(cls) -> "Book":
        return cls(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0))

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each of the ``deals``."""
        deals = self.deals
        traded, matures, starts = (
            pd.PeriodIndex.from_ordinals(months, freq="M").astype(str)
            for months in (deals.traded, deals.matures, deals.starts)
        )
        figures = {"traded": traded, "matures": matures, "amount": deals.amount, "rate": deals.rate}
        labels = {name: pd.Series(deals.label(name), dtype=str) for name in LABELS}
        return pd.DataFrame(figures | {"starts": starts} | labels)

    def tranches(self) -> list[Tranche]:
        columns = (*self._columns[:-1], *self.labels.T)
        return [Tranche(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]

    def __len__(self) -> int:
        return len(self.amount)

    def __getitem__(self, keep: Flags | Ints) -> "Book":
        return Book(*(column[keep] for column in self._columns))

    def __add__(self, other: "Book") -> "Book":
        return Book(*map(np.concatenate, zip(self._columns, other._columns, strict=True)))

    @property
    def _columns(self) -> tuple[np.ndarray, ...]:
        return self.traded, self.matures, self.amount, self.rate, self.starts, self.labels

    def label(self, name: str) -> NDArray[np.object_]:
        """Return one of the ``LABELS``, (n,)."""
        return self.labels[:, LABELS.index(name)]

    def with_source(self, source: str) -> "Book":
        labels = self.labels.copy()
        labels[:, LABELS.index("source")] = source
        return replace(self, labels=labels)

    def with_offsets(self) -> "Book":
        """Return these deals and the offsets of their forward starts."""
        forward = self[self.is_forward]
        return self + replace(forward, matures=forward.starts, amount=-forward.amount)

    @property
    def is_forward(self) -> Flags:
        """Marks both legs of each deal that starts in a later month than it was traded."""
        return self.starts > self.traded

    @property
    def deals(self) -> "Book":
        """The tranches without the offsets. They are for lists: their sums count a deal before it starts."""
        return self[~self.is_forward | (self.matures > self.starts)]

    def live(self, month: Month) -> "Book":
        """Return the tranches that earn interest from the end of ``month`` to the end of the next."""
        return self[(self.starts <= month.ordinal) & (self.matures > month.ordinal)]

    @property
    def terms(self) -> Ints:
        """The months that each tranche runs from its start. An offset has none."""
        return self.matures - self.starts

    @property
    def months(self) -> list[Month]:
        """Those in which something was traded, in order."""
        return list(pd.PeriodIndex.from_ordinals(np.unique(self.traded), freq="M"))

    def by_month(self, since: Month | None = None) -> dict[Month, "Book"]:
        """Return the tranches by the month in which they were traded."""
        months = (month for month in self.months if since is None or month >= since)
        return {month: self[self.traded == month.ordinal] for month in months}

    @property
    def total(self) -> float:
        return float(self.amount.sum())

    @property
    def mean_rate(self) -> float:
        """As quoted. ``Desk.book_rate`` is what accrues."""
        return float(self.amount @ self.rate) / self.total

    def ladder(self, month: Month) -> Floats:
        """Return what matures in ``month`` and in each later one, less the deals that start then."""
        return np.bincount(self.matures - month.ordinal, self.amount, minlength=1).astype(float)

    def life_years(self, month: Month) -> float:
        """The amount-weighted time from ``month`` to maturity."""
        return float(self.amount @ (self.matures - month.ordinal)) / self.total / 12


def same_ladder(ladder: Floats, other: Floats) -> bool:
    difference = np.pad(ladder, (0, len(other))) - np.pad(other, (0, len(ladder)))
    return bool(np.abs(difference).max(initial=0) <= _SAME_SHARE * np.abs(ladder).sum())


def same_book(book: Book, other: Book, volume: float) -> bool:
    """Whether amounts and interest agree for each pair of dates, however the tickets are cut or ordered."""
    both = book + replace(other, amount=-other.amount)
    _, pair = np.unique([both.traded, both.matures], axis=1, return_inverse=True)
    differences = [np.bincount(pair.ravel(), weights) for weights in (both.amount, both.amount * both.rate)]
    return bool(np.abs(differences).max(initial=0) <= _SAME_SHARE * volume)
