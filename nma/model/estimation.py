"""Estimate the key rates and the volume as correlated Brownian motions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nma.arrays import Floats
from nma.data.panel import Panel
from nma.errors import InputError
from nma.model.curve import key_rate_levels
from nma.months import Month
from nma.settings import EstimationSettings
from nma.settings.model import FEWEST_CHANGES


@dataclass(frozen=True, eq=False)
class Estimates:
    """Monthly moments of the changes from ``first`` to ``last``: rates in points, the volume relative.

    ``covariance`` is (K + 1, K + 1) with the volume last, ``rate_drift`` (K,), and ``volume_drift`` (12,)
    from January to December.
    """

    key_rates: tuple[int, ...]
    covariance: Floats
    rate_drift: Floats
    volume_drift: Floats
    first: Month
    last: Month
    changes: int

    def covariance_for(self, volume: float) -> Floats:
        """The covariance with the volume's changes as amounts."""
        unit = np.append(np.ones(len(self.key_rates)), volume)
        return self.covariance * np.outer(unit, unit)

    def volume_drifts(self, horizon: int) -> Floats:
        """The expected relative change in each month from today, (H,). Today's change is known instead."""
        drifts = self.volume_drift[(self.last.month - 1 + np.arange(horizon)) % 12]
        drifts[0] = 0
        return drifts


def estimate(past: Panel, key_rates: Sequence[int], settings: EstimationSettings) -> Estimates:
    """Sample moments of the changes up to the latest volume.

    A lagged volume is still paired with the rates of its own month, or the correlation would be lost.
    """
    months = pd.period_range(end=past.volume.index[-1], periods=settings.months + 1)
    changes = _monthly_changes(past, key_rates, months)
    changes = changes[~changes.index.isin(settings.breaks)].dropna()
    if len(changes) < FEWEST_CHANGES:
        raise InputError(
            f"Only {len(changes)} monthly changes of both curve and volume lead up to {months[-1]}, and "
            f"the estimation needs {FEWEST_CHANGES}. Add earlier data or choose a later month."
        )
    sample = changes.to_numpy()
    calendar = pd.PeriodIndex(changes.index)
    return Estimates(
        key_rates=tuple(key_rates),
        covariance=np.cov(sample, rowvar=False),
        rate_drift=sample[:, :-1].mean(axis=0) if settings.rate_drift == "mean" else np.zeros(len(key_rates)),
        volume_drift=_volume_drift(sample[:, -1], calendar, settings.volume_drift),
        first=calendar[0],
        last=months[-1],
        changes=len(sample),
    )


def _monthly_changes(past: Panel, key_rates: Sequence[int], months: pd.PeriodIndex) -> pd.DataFrame:
    changes = key_rate_levels(past.curve, key_rates, months).diff()
    volume = past.volume.reindex(months)
    return changes.assign(volume=volume / volume.shift() - 1)


def _volume_drift(changes: Floats, months: pd.PeriodIndex, kind: str) -> Floats:
    if kind != "seasonal":
        return np.full(12, changes.mean() if kind == "mean" else 0.0)
    means = pd.Series(changes).groupby(months.month).mean()
    if len(means) < 12:
        raise InputError(
            f'[estimation] volume_drift = "seasonal" needs a change for every calendar month, and '
            f'{months[0]} to {months[-1]} has {len(means)}. Raise months, or use "mean".'
        )
    return np.asarray(means, dtype=float)
