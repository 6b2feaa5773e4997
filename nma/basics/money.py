"""The side of the balance sheet, currencies, and amounts as people write them: "CHF 812 million".

``[account] unit`` is free text. Where it is a currency with a multiple, such as "CHF million", "Mio. EUR"
or "kUSD", amounts are restated in the multiple that reads best. Any other text is kept as it is written.
"""

import math
import re
from dataclasses import dataclass
from typing import Literal, Self

_MULTIPLES = {
    1e3: r"k|t|tsd|tausend|thousands?|['’]?000s?|1['’,]?000",  # noqa: RUF001
    1e6: r"mm?|mn|mio|mln|millions?|million[ei]n?|milioni",
    1e9: r"bn?|mrd|mia|billions?|milliarden?|milliards?",
}
_CURRENCY = re.compile(r"(?!MIO|MLN|MRD|MIA|TSD)[A-Z]{3}(?![A-Z])|[€$£¥]")
_NAMES = {1.0: "", 1e3: "thousand", 1e6: "million", 1e9: "billion"}
_DIGITS = 3

CURRENCY_CODE = (
    "CHF|EUR|USD|GBP|JPY|CAD|AUD|NZD|SGD|HKD|SEK|NOK|DKK|ISK|PLN|"
    "CZK|HUF|RON|BGN|TRY|ILS|AED|SAR|ZAR|CNY|INR|KRW|BRL|MXN|RUB"
)
# The currencies that a sign can stand for, the most usual first. A longer sign comes before its end.
_SIGNS = {
    "€": ("EUR",),
    "£": ("GBP",),
    "¥": ("JPY", "CNY"),
    "US$": ("USD",),
    "HK$": ("HKD",),
    "NZ$": ("NZD",),
    "S$": ("SGD",),
    "C$": ("CAD",),
    "CA$": ("CAD",),
    "A$": ("AUD",),
    "R$": ("BRL",),
    "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN"),
}


Side = Literal["deposit", "mortgage"]


def side_sign(side: Side) -> int:
    """+1 for deposits, whose book earns its rate, and -1 for mortgages, whose book pays it."""
    return 1 if side == "deposit" else -1


def currencies_named(unit: str) -> tuple[str, ...]:
    """The currencies that a unit such as "TEUR", "HUF bn" or "US$ million" can mean, if it names any."""
    joined = "MIO|MRD|MN|BN|[KTM]"
    if code := re.search(
        rf"(?<![A-Z])(?:{joined})?({CURRENCY_CODE})(?:{joined}|OS?)?(?![A-Z])", unit.upper()
    ):
        return (code[1],)
    if codes := next((codes for sign, codes in _SIGNS.items() if sign in unit.upper()), ()):
        return codes
    other = MoneyUnit.of(unit).currency
    return (other,) if other else ()


@dataclass(frozen=True)
class MoneyUnit:
    """An amount of 1 is ``size`` of the ``currency``, or else one of ``other``, the user's text."""

    currency: str = ""
    size: float = 1.0
    other: str = ""

    @classmethod
    def of(cls, unit: str | None) -> Self:
        text = (unit or "").strip()
        if currency := _CURRENCY.search(text):
            rest = f"{text[: currency.start()]} {text[currency.end() :]}".lower()
            multiple = re.sub(r"\b(in|of)\b|[\s.,()]", "", rest)
            for size, spellings in {1.0: "", **_MULTIPLES}.items():
                if re.fullmatch(spellings, multiple):
                    return cls(currency[0], size)
        return cls(other=text)

    def text(self, amount: float, signed: bool = False) -> str:
        """Write an amount to three digits or more: "CHF 812 million", "CHF 31.1 billion", "CHF 250,000"."""
        value = amount * self.size
        multiple = 1e9 if abs(value) >= 9.9995e9 else 1e6 if abs(value) >= 0.9995e6 else 1.0
        figure = _rounded(abs(value) / multiple, whole=multiple == 1 and bool(self.currency))
        sign = "" if figure == "0" else "-" if value < 0 else "+" if signed else ""
        return sign + _joined(self.currency, figure, _NAMES[multiple], self.other)

    def scale(self, largest: float) -> "Scale":
        """Choose a unit for a table or an axis up to this amount. Only large figures get a new one."""
        value = abs(largest) * self.size
        multiple = self.size
        if abs(largest) >= 1e6:
            multiple = max(1e9 if value >= 1e11 else 1e6, self.size)
        return Scale(multiple / self.size, _joined(self.currency, _NAMES[multiple], self.other))


@dataclass(frozen=True)
class Scale:
    """Amounts divided by ``divisor`` are in ``unit``."""

    divisor: float
    unit: str


def _rounded(value: float, whole: bool) -> str:
    """Round to three digits. Keep all before the point, unless ``whole`` currency units are counted."""
    if value < (0.5 if whole else 1e-9):
        return "0"
    decimals = _DIGITS - 1 - math.floor(math.log10(float(f"{value:.{_DIGITS}g}")))
    if whole:
        return f"{round(value, min(decimals, 0)):,.0f}"
    text = f"{value:,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _joined(*words: str) -> str:
    return " ".join(filter(None, words))
