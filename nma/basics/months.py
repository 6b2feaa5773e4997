"""Calendar months (``2025-06``) and tenors (``5Y``), the two units of time."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TypeAlias

import pandas as pd

from nma.errors import InputError

Month: TypeAlias = pd.Period


def parse_month(text: str) -> Month:
    if not re.fullmatch(r"(19|2[01])\d\d-(0[1-9]|1[0-2])", text):
        raise InputError(f"{text!r} is not a month. Write it as YYYY-MM, such as 2025-06.")
    return pd.Period(text, "M")


def month_range(first: Month, last: Month) -> list[Month]:
    """The months from first to last, both included."""
    return list(pd.period_range(first, last, freq="M"))


def months_between(first: str, last: str) -> list[Month]:
    if not (months := month_range(parse_month(first), parse_month(last))):
        raise InputError(f"The first month, {first}, comes after the last, {last}. Swap them.")
    return months


def parse_tenor(text: str) -> int:
    """The months in a tenor as the settings spell it: ``3M`` or ``10Y``."""
    match = re.fullmatch(r"([1-9]\d{0,2})([MY])", text.strip().upper())
    if not match:
        raise InputError(f'{text!r} is not a tenor. Write months or years, such as "3M" or "10Y".')
    return int(match[1]) * (12 if match[2] == "Y" else 1)


def tenor_label(months: int) -> str:
    return f"{months // 12}Y" if months % 12 == 0 else f"{months}M"


def months_of(maturity: str) -> int:
    """Return the term in months of a maturity such as "5Y" or "carry"."""
    return 1 if maturity == "carry" else parse_tenor(maturity)


def trade_labels(maturities: Sequence[int]) -> list[str]:
    """The names of the entries of a vector of trades."""
    return [*map(tenor_label, maturities), "carry"]


def describe_months(months: Iterable[Month], most: int = 12) -> str:
    """Months with their runs joined: ``2024-01 to 2024-06, 2024-09``. Only ``most`` runs are named."""
    numbered = enumerate(sorted(set(months)))
    runs = [[month for _, month in run] for _, run in groupby(numbered, lambda x: x[1].ordinal - x[0])]
    names = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
