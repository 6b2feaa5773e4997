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
    quoted = curves.reindex(months).sort_index(axis=1)
    rates, levels = quoted.to_numpy(dtype=float), np.full((len(months), len(key_rates)), np.nan)
    is_known = ~np.isnan(rates)
    for known in {row.tobytes(): row for row in is_known}.values():
        alike = (is_known == known).all(axis=1)  # the months that quote the same tenors
        if known.any():
            levels[alike] = rates[alike][:, known] @ key_rate_weights(
                quoted.columns[known].tolist(), key_rates
            )
    return pd.DataFrame(levels, index=months, columns=list(key_rates))


def key_rate_weights(key_rates: Sequence[int], tenors: ArrayLike) -> Floats:
    """How a shift of each key rate moves each tenor, (K, tenors)."""
    at = np.asarray(tenors, dtype=float)
    return np.array([np.interp(at, key_rates, unit) for unit in np.eye(len(key_rates))])
