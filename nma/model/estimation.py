"""Estimate the key rates and the volume as correlated Brownian motions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nma.basics.arrays import Floats
from nma.basics.months import Month
from nma.data.panel import Panel
from nma.errors import InputError
from nma.model.clients import Behaviour, Volume
from nma.model.curve import key_rate_levels
from nma.settings import EstimationSettings
from nma.settings.model import FEWEST_CHANGES
from nma.trees.process import drift_path


@dataclass(frozen=True, eq=False)
class Estimates:
    """Monthly moments of the changes from ``first`` to ``last``: rates in points, the volume relative.

    ``covariance`` is (K + 1, K + 1) with the volume last, ``rate_drift`` (K,), and ``volume_drift`` (12,)
    from January to December. With a ``volume_model`` the expected volume follows the rates, and
    ``volume_drift`` has only the twelve months ahead. ``long_run_covariance`` (K, K) is the key rates' own
    for the outlook and the steady rule, which look years ahead.
    """

    key_rates: tuple[int, ...]
    covariance: Floats
    rate_drift: Floats
    volume_drift: Floats
    first: Month
    last: Month
    changes: int
    long_run_covariance: Floats
    volume_model: Volume | None = None

    def covariance_for(self, volume: float) -> Floats:
        """The covariance with the volume's changes as amounts."""
        unit = np.append(np.ones(len(self.key_rates)), volume)
        return self.covariance * np.outer(unit, unit)

    def volume_drifts(self, horizon: int) -> Floats:
        """The expected change in each month from today, as a share of today's volume, (H,).

        Today's change is known instead, so it is zero here. A volume that runs out stays at zero.
        """
        if self.volume_model is not None:
            return np.diff(self.expected_volumes(np.zeros(horizon)), prepend=1)
        drifts = self.volume_drift[(self.last.month - 1 + np.arange(horizon)) % 12]
        drifts[0] = 0
        left = 1 + np.cumsum(drifts)
        if (left < 0).any():
            runs_out = int((left < 0).argmax())
            drifts[runs_out], drifts[runs_out + 1 :] = -left[runs_out - 1], 0
        return drifts

    def expected_volumes(self, shifts: Floats) -> Floats:
        """Multiples of today's volume, where ``shifts`` (..., H) add to the first key rate's drift."""
        horizon = shifts.shape[-1]
        if self.volume_model is None:
            return np.broadcast_to((1 + np.cumsum(self.volume_drifts(horizon))).clip(0), shifts.shape)
        return self.volume_model.along(shifts + drift_path(horizon, self.rate_drift)[:, 0])


def estimate(
    past: Panel, key_rates: Sequence[int], settings: EstimationSettings, behaviour: Behaviour | None = None
) -> Estimates:
    """Sample moments of the changes up to the latest volume.

    A lagged volume is still paired with the rates of its own month, or the correlation would be lost.
    Only ``volume_drift = "behaviour"`` needs the clients' ``behaviour``.
    """
    changes, last = sample_changes(past, key_rates, settings), past.volume.index[-1]
    if len(changes) < FEWEST_CHANGES:
        raise InputError(
            f"Only {len(changes)} monthly changes of both curve and volume lead up to {last}, and "
            f"the estimation needs {FEWEST_CHANGES}. Add earlier data or choose a later month."
        )
    sample = changes.to_numpy()
    calendar = pd.PeriodIndex(changes.index)
    covariance = np.cov(sample, rowvar=False)
    estimates = Estimates(
        key_rates=tuple(key_rates),
        covariance=covariance,
        rate_drift=sample[:, :-1].mean(axis=0) if settings.rate_drift == "mean" else np.zeros(len(key_rates)),
        volume_drift=_volume_drift(sample[:, -1], calendar, settings.volume_drift),
        first=calendar[0],
        last=last,
        changes=len(sample),
        # The whole history's counts where it is larger, since a few calm years say little of the next ten.
        long_run_covariance=max(
            covariance[:-1, :-1], _whole_history(past, key_rates, settings), key=np.trace
        ),
    )
    if settings.volume_drift != "behaviour":
        return estimates
    if behaviour is None:
        raise TypeError('volume_drift = "behaviour" needs the argument behaviour, from fit_behaviour().')
    estimates = replace(estimates, volume_model=behaviour.volume)
    year_ahead = estimates.volume_drifts(13)[1:]
    return replace(estimates, volume_drift=np.roll(year_ahead, estimates.last.month))


def sample_changes(past: Panel, key_rates: Sequence[int], settings: EstimationSettings) -> pd.DataFrame:
    """The monthly changes of the key rates and the volume that the estimates rest on: no breaks, no gaps."""
    months = pd.period_range(end=past.volume.index[-1], periods=settings.months + 1)
    changes = key_rate_levels(past.curve, key_rates, months).diff()
    volume = past.volume.reindex(months)
    changes = changes.assign(volume=volume / volume.shift() - 1)
    return changes[~changes.index.isin(settings.breaks)].dropna()


def _whole_history(past: Panel, key_rates: Sequence[int], settings: EstimationSettings) -> Floats:
    """Return the covariance (K, K) of all monthly changes of the key rates, without the breaks."""
    months = pd.period_range(past.curve.index[0], past.curve.index[-1])
    changes = key_rate_levels(past.curve, key_rates, months).diff()
    return np.atleast_2d(np.cov(changes[~months.isin(settings.breaks)].dropna().to_numpy(), rowvar=False))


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
