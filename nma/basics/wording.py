"""Numbers, lists, verbs and settings, as messages and reports write them."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nma.basics.money import MoneyUnit, Scale, Side
from nma.basics.months import Month

MISSING = "n/a"
LONGEST_LABEL = 500  # Labels in files are compared and quoted by this many letters.


def number(value: float, decimals: int, signed: bool = False) -> str:
    """Write a number with thousands separators. A number that rounds to zero has no sign."""
    if math.isnan(value):
        return MISSING
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}"


def chance(probability: float) -> str:
    """Write a probability in percent, and never round it to impossible or to certain."""
    if probability < 0.001:
        return "under 0.1%"
    return "over 99%" if probability > 0.99 else f"{probability:.{1 if probability < 0.1 else 0}%}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: Sequence[str]) -> str:
    """Join names as in "1Y, 2Y and 5Y"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


@dataclass(frozen=True)
class Wording:
    """Writes one account's figures. Its decimals show the ``volume`` to six digits, and whole lots.

    Tickets are dated later than the tables: new trades by ``trade_lag`` months, and the book by ``book_lag``.
    """

    side: Side
    unit: str | None
    volume: float
    lot_size: float | None = None
    trade_lag: int = 0
    book_lag: int = 0

    def date(self, month: Month) -> Month:
        """Return the month on the book's own tickets for a ``month`` of the tables."""
        return month + self.book_lag

    def lag_of(self, traded: int, starts: int, trade_date: str, start_date: str) -> int:
        """Return a deal's own lag, from its months as ordinals and its real dates, which may be empty."""
        date, month = (trade_date, traded) if trade_date else (start_date, starts)
        return int(np.datetime64(date, "M").astype(int)) - month if date else self.trade_lag

    def dated(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the table with ``traded``, ``starts`` and ``matures`` as they are on the tickets."""
        names = [name for name in ("traded", "starts", "matures") if name in table]
        months = {name: table[name].to_numpy("datetime64[M]") for name in names}
        lags = np.full(len(table), self.trade_lag if "maturity" in table else self.book_lag)
        if "trade_date" in table:
            ordinals = (months[name].astype(int) for name in ("traded", "starts"))
            lags[:] = list(map(self.lag_of, *ordinals, table["trade_date"], table["start_date"]))
        if not lags.any():
            return table
        return table.assign(**{name: (each + lags).astype(str) for name, each in months.items()})

    @property
    def decimals(self) -> int:
        of_lot = f"{self.lot_size or 0:.6f}".rstrip("0").partition(".")[2]
        return max(5 - math.floor(math.log10(self.volume)), len(of_lot))

    def amount(self, value: float, signed: bool = False) -> str:
        return number(value, self.decimals, signed)

    def is_nothing(self, value: float) -> bool:
        """Whether it would be written as zero."""
        return round(value, self.decimals) == 0

    def small(self, value: float) -> str:
        """Write a regret or a price, with one digit more than an amount."""
        return number(value, max(6 - math.floor(math.log10(self.volume)), 0))

    def money(self, value: float, signed: bool = False) -> str:
        """Write a rounded amount for a sentence: "CHF 812 million". Tables have the exact ``amount``."""
        return MISSING if math.isnan(value) else MoneyUnit.of(self.unit).text(value, signed)

    def scale(self, largest: float) -> Scale:
        """Choose the unit for a table of rounded amounts up to this one."""
        return MoneyUnit.of(self.unit).scale(largest)

    def label(self, heading: str) -> str:
        """The heading of a column or an axis of amounts."""
        return f"{heading} ({self.unit})" if self.unit else heading

    def verb(self, amount: float) -> str:
        """What the desk does with an amount that is positive in the account's usual direction."""
        if self.side == "deposit":
            return "invest" if amount >= 0 else "borrow"
        return "fund" if amount >= 0 else "invest"

    def verb_for_a_month(self, amount: float) -> str:
        """Return the verb for the carry: the amount that is held or borrowed for a month."""
        return "hold" if self.verb(amount) == "invest" else "borrow"

    def by_side(self, deposit: str, mortgage: str) -> str:
        return deposit if self.side == "deposit" else mortgage


def comma_list(items: Iterable[object], most: int = 12) -> str:
    """Join a list that can be long, such as the headings of a file: "a, b, c and 7 more"."""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def setting(key: str, value: object) -> str:
    """``key = value`` in TOML, to be pasted into nma.toml as it stands."""
    bare = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", key)
    return f"{key if bare else toml_value(key)} = {toml_value(value)}"


def toml_value(value: object) -> str:
    """Write a value as TOML. TOML has no null, so a table leaves out what is unset."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(setting(key, item) for key, item in value.items() if item is not None) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, str):
        escaped = json.dumps(value[:LONGEST_LABEL], ensure_ascii=False)
        return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in escaped)
    return json.dumps(value)
