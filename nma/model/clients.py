"""The two models of the clients: the rate that they get or pay, and the volume that they keep.

``shifts`` are always paths of key rates: the level in each month from today, less today's, in points.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from nma.basics.arrays import Floats
from nma.basics.months import Month
from nma.data import Panel
from nma.model.curve import key_rate_levels
from nma.model.response import (
    DEFAULT_SPEED,
    Observations,
    Response,
    Window,
    fit_response,
    last_months,
    mean_square,
    yearly_changes,
)
from nma.model.trend import Trend, fit_trend
from nma.settings import BehaviourSettings, RiskSettings
from nma.settings.risk import LARGEST_VOLUME_RESPONSE

# Why the history cannot tell a response. It is empty where it can, or where the bank has set it.
Doubt = Literal["", "no history", "still rates", "fits disagree", "loose fit"]

# Rates that moved by less than this many points in a typical year tell little of a move of two.
_STILL_RATES = 0.4
# Standard errors above these leave open whether a response is large or small.
_LOOSE_CLIENT_RATE, _LOOSE_VOLUME = 0.15, 5.0
# Responses further apart than this say the same. It is the width of a loose fit's 90 % interval.
_WIDEST_RANGE = 0.5


@dataclass(frozen=True)
class ClientRateFit:
    """One fit of the client rate, to the key rate at position ``key``, whose tenor is ``key_rate`` months.

    Its remainder is a random walk with ``monthly_variance``, in points squared.
    """

    key: int
    key_rate: int
    window: Window
    follows: Response
    monthly_variance: float

    def moves(self, shifts: Floats) -> Floats:
        """Return how far ``shifts`` (K, ..., H) move the client rate from its latest value, (..., H)."""
        return self.follows.moves(shifts[self.key])[..., self.follows.lag :]

    def surprises(self, draws: Floats) -> Floats:
        """Turn standard normal ``draws`` (P, H) into the remainder's walk since the latest known rate."""
        shocks = np.sqrt(self.monthly_variance) * draws
        shocks[:, 0] *= np.sqrt(self.follows.lag)
        return shocks.cumsum(axis=1)


@dataclass(frozen=True)
class ClientRate:
    """The client rate in percent, under ``fits`` of equal weight. ``latest`` is None if the data has none.

    No one fit holds in every market, so there are up to four. The first is the one that the hedge uses.
    """

    fits: tuple[ClientRateFit, ...]
    latest: float | None
    floor: float

    @property
    def responses(self) -> Floats:
        return np.array([fit.follows.response for fit in self.fits])

    @property
    def response(self) -> float:
        """The mean share of a lasting move in rates that reaches the clients: the deposit beta."""
        return float(self.responses.mean())

    @property
    def half_life(self) -> int:
        """The months until at least half of the mean response has come."""
        each = [fit.follows.half_life for fit in self.fits]
        months = np.arange(min(each), max(each))
        to_come = sum(fit.follows.response * (1 - fit.follows.speed) ** months for fit in self.fits)
        return min(each) + int(np.sum(to_come > self.responses.sum() / 2))

    def along(self, shifts: Floats) -> Floats:
        """Return the mean of the fits' client rates, (..., H), for ``shifts`` (K, ..., H)."""
        return np.asarray(np.mean([self._levels(fit.moves(shifts)) for fit in self.fits], axis=0))

    def later(self, months: int) -> "ClientRate":
        """Return the model as it stands so many months on, if rates stay and the clients do as expected."""
        fits, moves = [], []
        for fit in self.fits:
            then = fit.follows.later(months).smoothed[-1]
            fits.append(replace(fit, follows=replace(fit.follows, smoothed=(then,))))  # known without a lag
            moves.append(then - fit.follows.smoothed[0])
        if self.latest is None:
            return replace(self, fits=tuple(fits))
        levels = np.maximum(self.latest + self.responses * moves, min(self.floor, self.latest))
        return ClientRate(tuple(fits), float(levels.mean()), self.floor)

    def effect(self, shifts: Floats) -> Floats:
        """Return what ``shifts`` (K, ..., H) add to the client rate of an unchanged curve, (..., H).

        Without a client rate in the data, nothing tells how far its floor is, so it has none.
        """
        model = self if self.latest is not None else replace(self, latest=0.0, floor=-np.inf)
        return model.along(shifts) - model.along(np.zeros(shifts.shape))

    def random_paths(self, shifts: Floats, random: np.random.Generator) -> Floats:
        """Return client rates (P, H) for ``shifts`` (K, P, H). The fits take the paths in turn."""
        paths, months = shifts.shape[1:]
        draws = random.standard_normal((months, paths)).T
        moves, surprises = np.empty((2, paths, months))
        for first, fit in enumerate(self.fits):
            own = slice(first, None, len(self.fits))
            moves[own], surprises[own] = fit.moves(shifts[:, own]), fit.surprises(draws[own])
        return self._levels(moves, surprises)

    def _levels(self, moves: Floats, surprises: Floats | float = 0.0) -> Floats:
        """Add ``moves`` to the latest rate, which is also today's. Without one, the rate is zero throughout.

        The rate stops at its floor, or where it is if that is lower.
        """
        if self.latest is None:
            return np.zeros(moves.shape)
        rates = self.latest + moves + surprises
        rates[..., 0] = self.latest
        return np.maximum(rates, min(self.floor, self.latest))


@dataclass(frozen=True)
class Volume:
    """The model is of 100 ln(volume), so its changes are about percent."""

    follows: Response
    trend: Trend

    def along(self, shifts: Floats, surprises: Floats | float = 0.0) -> Floats:
        """Return the volume as a multiple of today's, for ``shifts`` (..., H) of the first key rate.

        Without surprises it is the expected one. Under a ``volume_lag`` each month has the volume that will
        be known in it, as the book does.
        """
        months = shifts.shape[-1]
        change = self.follows.moves(shifts)[..., :months] + self.trend.expected(months) + surprises
        return np.exp(change / 100)


@dataclass(frozen=True, eq=False)
class Behaviour:
    """Both models, and the histories that they were fitted to. The client rate has one for each key rate."""

    client_rate: ClientRate
    volume: Volume
    client_rate_histories: tuple[Observations, ...]
    volume_history: Observations

    def later(self, months: int) -> "Behaviour":
        """Return both models as they stand so many months on, if rates stay. The histories do not grow."""
        volume = Volume(self.volume.follows.later(months), self.volume.trend.later(months))
        return replace(self, client_rate=self.client_rate.later(months), volume=volume)

    @property
    def unbroken_volumes(self) -> Floats:
        """Month by month up to the latest, with the changes of the break months taken out."""
        return np.exp(self.volume_history.without_breaks(self.volume_history.values) / 100)

    @property
    def client_rate_doubt(self) -> Doubt:
        """Judge the first fit, on which the hedge trades, and how far the others are from agreeing."""
        doubt = self._doubt(self.client_rate.fits[0].follows, "recent", _LOOSE_CLIENT_RATE)
        if doubt in ("", "loose fit") and np.ptp(self.client_rate.responses) > _WIDEST_RANGE:
            return "fits disagree"
        return doubt

    @property
    def volume_doubt(self) -> Doubt:
        return self._doubt(self.volume.follows, "all", _LOOSE_VOLUME)

    def _doubt(self, follows: Response, window: Window, loose: float) -> Doubt:
        if follows.standard_error is None:
            return "no history" if follows.source == "default" else ""
        # The clients have hardly answered the last year's moves, so those alone lift no doubt.
        rates = self.volume_history.rates
        moves = (mean_square(yearly_changes(each, window)) or 0.0 for each in (rates, rates[:-12]))
        if min(moves) < _STILL_RATES**2:
            return "still rates"
        is_cut_off = abs(follows.response) == LARGEST_VOLUME_RESPONSE
        return "loose fit" if follows.standard_error > loose or is_cut_off else ""


def fit_behaviour(
    past: Panel,
    key_rates: Sequence[int],
    breaks: Collection[Month],
    settings: BehaviourSettings,
    risk: RiskSettings,
) -> Behaviour:
    """Fit both models to the ``past``, whose last curve is today's. ``key_rates`` are tenors in months."""
    months = pd.period_range(past.curve.index[0], past.curve.index[-1])
    # A month without a curve keeps the rates before it.
    levels = key_rate_levels(past.curve, key_rates[:2], months).ffill().bfill().to_numpy().T
    client_rates = past.client_rate.reindex(months).to_numpy(float, copy=True)
    if len(past.client_rate) and past.client_rate.index[-1] < months[0]:
        client_rates[0] = past.client_rate.iloc[-1]  # it is still the latest known one
    volumes = 100 * np.log(past.volume.where(past.volume > 0).reindex(months).to_numpy(float))

    def observed(values: Floats, rates: Floats) -> Observations:
        known = np.flatnonzero(~np.isnan(values))
        count = known[-1] + 1 if len(known) else len(values)
        return Observations(rates, values[:count], months.isin(breaks)[:count])

    rates_seen = [observed(client_rates, rates) for rates in levels]
    volumes_seen = observed(volumes, levels[0])
    return Behaviour(
        client_rate=_fit_client_rate(rates_seen, key_rates, settings, risk),
        volume=_fit_volume(volumes_seen, settings),
        client_rate_histories=tuple(rates_seen),
        volume_history=volumes_seen,
    )


def _fit_client_rate(
    seen: Sequence[Observations], key_rates: Sequence[int], settings: BehaviourSettings, risk: RiskSettings
) -> ClientRate:
    """Fit the client rate to each key rate that is ``seen``, on the recent changes and on all.

    The first fit stands alone if the bank has set a part of it, or if the history gives no estimate.
    """
    response, speed = settings.client_rate_response, settings.client_rate_speed

    def fit(key: int, window: Window) -> ClientRateFit:
        follows = fit_response(
            seen[key],
            response,
            speed,
            window=window,
            default=risk.pass_through,
            bounds=(0, 1),
            intercept=False,
        )
        remainder = last_months(seen[key].remainder(follows), window)
        yearly = mean_square(yearly_changes(remainder))
        monthly = (mean_square(np.diff(remainder)) or 0.0) if yearly is None else yearly / 12
        return ClientRateFit(key, key_rates[key], window, follows, monthly)

    fits = [fit(0, "recent")]
    if fits[0].follows.source == fits[0].follows.speed_source == "estimated":
        others = [fit(0, "all"), fit(1, "recent"), fit(1, "all")] if len(seen) > 1 else [fit(0, "all")]
        fits += [other for other in others if other.follows.source == "estimated"]
    latest = seen[0].values[-1]
    return ClientRate(tuple(fits), None if np.isnan(latest) else float(latest), risk.client_rate_floor)


def _fit_volume(seen: Observations, settings: BehaviourSettings) -> Volume:
    """Estimate the response on the whole history and at one speed: years of still rates mislead a freer fit.

    Only a response that the bank has set gets the speed that suits it best, in the recent years.
    """
    response, speed = settings.volume_response, settings.volume_speed
    is_free = response is None and speed is None
    follows = fit_response(
        seen,
        response,
        DEFAULT_SPEED if is_free else speed,
        window="all" if response is None else "recent",
        default=0.0,
        bounds=(-LARGEST_VOLUME_RESPONSE, LARGEST_VOLUME_RESPONSE),
        intercept=True,
    )
    if is_free:
        follows = replace(follows, speed_source="default")
    return Volume(follows, fit_trend(seen.remainder(follows)))
