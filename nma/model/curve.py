"""The yield curve: linear in maturity, flat beyond its ends, never floored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nma.basics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """Mid rates in percent a year, at rising tenors in months."""

    tenors: Floats
    rates: Floats

    @classmethod
    def of(cls, quotes: Mapping[int, float] | pd.Series) -> "Curve":
        """From quotes by tenor. A missing quote is left out."""
        tenors, rates = np.array(sorted(quotes.items()), dtype=float).T
        quoted = ~np.isnan(rates)
        return cls(tenors[quoted], rates[quoted])

    def rate(self, months: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(months, dtype=float), self.tenors, self.rates))

    def discount(self, months: ArrayLike) -> Floats:
        return np.asarray((1 + self.rate(months) / 100) ** (-np.asarray(months) / 12))


def key_rate_levels(curves: pd.DataFrame, key_rates: Sequence[int], months: pd.PeriodIndex) -> pd.DataFrame:
    """A column for each key rate and a row for each month, which is NaN where it has no curve."""
    quoted = curves.reindex(months).dropna(how="all")
    order = np.argsort(quoted.columns.to_numpy())
    tenors = quoted.columns.to_numpy(dtype=float)[order]
    rates = quoted.to_numpy(dtype=float)[:, order]
    levels = np.empty((len(rates), len(key_rates)))
    for level, row, known in zip(levels, rates, ~np.isnan(rates), strict=True):
        level[:] = np.interp(key_rates, tenors[known], row[known])
    return pd.DataFrame(levels, index=quoted.index, columns=list(key_rates)).reindex(months)


def key_rate_weights(key_rates: Sequence[int], tenors: ArrayLike) -> Floats:
    """How a shift of each key rate moves each tenor, (K, tenors)."""
    at = np.asarray(tenors, dtype=float)
    return np.array([np.interp(at, key_rates, unit) for unit in np.eye(len(key_rates))])
