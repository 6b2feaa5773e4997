"""The two models of the clients: the rate that they get or pay, and the volume that they keep.

``shifts`` (..., H) are always paths of the first key rate: its level in each month from today, less today's,
in percentage points.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from nma.basics.arrays import Floats
from nma.basics.months import Month
from nma.data import Panel
from nma.model.curve import key_rate_levels
from nma.model.response import Observations, Response, fit_response, mean_square, yearly_changes
from nma.model.trend import Trend, fit_trend
from nma.settings import BehaviourSettings, RiskSettings
from nma.settings.risk import LARGEST_VOLUME_RESPONSE

# Why the history cannot tell a response. It is empty where it can, or where the bank has set it.
Doubt = Literal["", "no history", "still rates", "loose fit"]

# Rates that moved by less than this many points in a typical year tell little of a move of two.
_STILL_RATES = 0.4
# Standard errors above these leave open whether a response is large or small.
_LOOSE_CLIENT_RATE, _LOOSE_VOLUME = 0.15, 5.0


@dataclass(frozen=True)
class ClientRate:
    """In percent. ``latest`` is None for an account without one. The remainder is a random walk."""

    follows: Response
    latest: float | None
    floor: float
    monthly_variance: float

    def along(self, shifts: Floats, surprises: Floats | float = 0.0) -> Floats:
        """The client rate, (..., H). It stops at its floor, or where it is if that is lower.

        Today's is the latest known one. An account without a client rate has zero throughout.
        """
        if self.latest is None:
            return np.zeros(shifts.shape)
        rates = self.latest + self.follows.moves(shifts)[..., self.follows.lag :] + surprises
        rates[..., 0] = self.latest
        return np.maximum(rates, min(self.floor, self.latest))

    def surprises(self, paths: int, months: int, random: np.random.Generator) -> Floats:
        """Random paths of the remainder, (paths, months), which has walked since the latest known rate."""
        shocks = np.sqrt(self.monthly_variance) * random.standard_normal((months, paths)).T
        shocks[:, 0] *= np.sqrt(self.follows.lag)
        return shocks.cumsum(axis=1)


@dataclass(frozen=True)
class Volume:
    """The model is of 100 ln(volume), so its changes are about percent."""

    follows: Response
    trend: Trend

    def along(self, shifts: Floats, surprises: Floats | float = 0.0) -> Floats:
        """The volume as a multiple of today's, (..., H). Without surprises it is the expected one.

        Under a ``volume_lag`` each month has the volume that will be known in it, as the book does.
        """
        months = shifts.shape[-1]
        change = self.follows.moves(shifts)[..., :months] + self.trend.expected(months) + surprises
        return np.exp(change / 100)


@dataclass(frozen=True, eq=False)
class Behaviour:
    """Both models, and the histories that they were fitted to."""

    client_rate: ClientRate
    volume: Volume
    client_rate_history: Observations
    volume_history: Observations

    @property
    def unbroken_volumes(self) -> Floats:
        """Month by month up to the latest, with the changes of the break months taken out."""
        return np.exp(self.volume_history.without_breaks(self.volume_history.values) / 100)

    @property
    def client_rate_doubt(self) -> Doubt:
        return self._doubt(self.client_rate.follows, _LOOSE_CLIENT_RATE)

    @property
    def volume_doubt(self) -> Doubt:
        return self._doubt(self.volume.follows, _LOOSE_VOLUME)

    def _doubt(self, follows: Response, loose: float) -> Doubt:
        if follows.standard_error is None:
            return "no history" if follows.source == "default" else ""
        # The clients have hardly answered the last year's moves, so those alone lift no doubt.
        rates = self.volume_history.rates
        if min(mean_square(yearly_changes(each)) or 0.0 for each in (rates, rates[:-12])) < _STILL_RATES**2:
            return "still rates"
        is_cut_off = abs(follows.response) == LARGEST_VOLUME_RESPONSE
        return "loose fit" if follows.standard_error > loose or is_cut_off else ""


def fit_behaviour(
    past: Panel, key_rate: int, breaks: Collection[Month], settings: BehaviourSettings, risk: RiskSettings
) -> Behaviour:
    """Fit both models to the ``past``, whose last curve is today's. ``key_rate`` is the first one."""
    client_rates, volumes = _observations(past, key_rate, breaks)
    return Behaviour(
        client_rate=_fit_client_rate(client_rates, settings, risk),
        volume=_fit_volume(volumes, settings),
        client_rate_history=client_rates,
        volume_history=volumes,
    )


def _observations(past: Panel, key_rate: int, breaks: Collection[Month]) -> tuple[Observations, Observations]:
    """Of the client rate and of 100 ln(volume). A month without a curve keeps the rate before it."""
    months = pd.period_range(past.curve.index[0], past.curve.index[-1])
    rates = key_rate_levels(past.curve, [key_rate], months)[key_rate].ffill().bfill().to_numpy()
    is_break = months.isin(breaks)

    def beside_rates(values: Floats) -> Observations:
        known = np.flatnonzero(~np.isnan(values))
        count = known[-1] + 1 if len(known) else len(values)
        return Observations(rates, values[:count], is_break[:count])

    client_rates = past.client_rate.reindex(months).to_numpy(float, copy=True)
    if len(past.client_rate) and past.client_rate.index[-1] < months[0]:
        client_rates[0] = past.client_rate.iloc[-1]  # it is still the latest known one
    volumes = past.volume.where(past.volume > 0).reindex(months).to_numpy(float)
    return beside_rates(client_rates), beside_rates(100 * np.log(volumes))


def _fit_client_rate(seen: Observations, settings: BehaviourSettings, risk: RiskSettings) -> ClientRate:
    follows = fit_response(
        seen,
        settings.client_rate_response,
        settings.client_rate_speed,
        default=risk.pass_through,
        bounds=(0, 1),
        intercept=False,
    )
    remainder = seen.remainder(follows)
    yearly = mean_square(yearly_changes(remainder))
    monthly = (mean_square(np.diff(remainder)) or 0.0) if yearly is None else yearly / 12
    latest = None if np.isnan(seen.values[-1]) else float(seen.values[-1])
    return ClientRate(follows, latest, risk.client_rate_floor, monthly)


def _fit_volume(seen: Observations, settings: BehaviourSettings) -> Volume:
    follows = fit_response(
        seen,
        settings.volume_response,
        settings.volume_speed,
        default=0.0,
        bounds=(-LARGEST_VOLUME_RESPONSE, LARGEST_VOLUME_RESPONSE),
        intercept=True,
    )
    return Volume(follows, fit_trend(seen.remainder(follows)))
