"""The book: every tranche that is placed, or funded, until its maturity."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nma.basics.arrays import Flags, Floats, Ints
from nma.basics.months import Month

# Two books are the same if they differ by less than this share of their size.
_SAME_SHARE = 1e-8


@dataclass(frozen=True, eq=False)
class Book:
    """Tranches (n,): the months ``traded`` and ``matures`` as ordinals, ``amount``, and ``rate`` in percent.

    Amounts are positive in the account's usual direction.
    """

    traded: Ints
    matures: Ints
    amount: Floats
    rate: Floats

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Book":
        traded, matures = (pd.PeriodIndex(frame[name], freq="M").asi8 for name in ("traded", "matures"))
        return cls(traded, matures, frame["amount"].to_numpy(float), frame["rate"].to_numpy(float))

    @classmethod
    def empty(cls) -> "Book":
        return cls(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0))

    def to_frame(self) -> pd.DataFrame:
        traded, matures = (
            pd.PeriodIndex.from_ordinals(months, freq="M").astype(str)
            for months in (self.traded, self.matures)
        )
        return pd.DataFrame({"traded": traded, "matures": matures, "amount": self.amount, "rate": self.rate})

    def __len__(self) -> int:
        return len(self.amount)

    def __getitem__(self, keep: Flags) -> "Book":
        return Book(self.traded[keep], self.matures[keep], self.amount[keep], self.rate[keep])

    def __add__(self, other: "Book") -> "Book":
        return Book(
            np.concatenate([self.traded, other.traded]),
            np.concatenate([self.matures, other.matures]),
            np.concatenate([self.amount, other.amount]),
            np.concatenate([self.rate, other.rate]),
        )

    @property
    def terms(self) -> Ints:
        """The months that each tranche runs."""
        return self.matures - self.traded

    @property
    def months(self) -> list[Month]:
        """Those in which something was traded, in order."""
        return list(pd.PeriodIndex.from_ordinals(np.unique(self.traded), freq="M"))

    @property
    def total(self) -> float:
        return float(self.amount.sum())

    @property
    def mean_rate(self) -> float:
        """As quoted. ``Desk.book_rate`` is what accrues."""
        return float(self.amount @ self.rate) / self.total

    def ladder(self, month: Month) -> Floats:
        """What matures in ``month``, and in each one after it."""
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
