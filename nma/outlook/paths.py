"""Where rates and clients may go from today: at random, or in named cases."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from nma.basics.arrays import Floats
from nma.book import Desk, Market
from nma.model import Behaviour, Curve, Estimates
from nma.model.curve import key_rate_weights
from nma.model.stress import built_up
from nma.outlook.cases import Case
from nma.outlook.ledger import Paths

PATHS = 2000
_SEED = 1


@dataclass(frozen=True, eq=False)
class PathModel:
    """Today's market, and how it moves.

    ``covariance`` (K, K) is that of a month's changes of the key rates. ``seasons`` (M,) is the multiple of
    the volume that the calendar alone brings by each month from today.
    """

    desk: Desk
    curve: Curve
    volume: float
    key_rates: tuple[int, ...]
    covariance: Floats
    behaviour: Behaviour
    seasons: Floats

    @classmethod
    def of(cls, desk: Desk, market: Market, estimates: Estimates, behaviour: Behaviour, months: int) -> Self:
        """The ``estimates`` have seasons only if the volume's drift is seasonal."""
        seasonal = np.zeros(months)
        if estimates.volume_model is None:  # or else the drift is the clients' own, which the paths have
            calendar = (estimates.last.month - 1 + np.arange(1, months)) % 12
            seasonal[1:] = estimates.volume_drift[calendar] - estimates.volume_drift.mean()
        covariance = estimates.long_run_covariance
        seasons = np.exp(seasonal.cumsum())
        return cls(desk, market.curve, market.volume, estimates.key_rates, covariance, behaviour, seasons)

    @property
    def months(self) -> int:
        return len(self.seasons)

    def random_paths(self, terms: Sequence[int]) -> Paths:
        """Key rates are Brownian motions without drift. The seed is fixed, so the paths are too.

        Fewer months give the start of the same paths.
        """
        of_rates, of_client_rate, of_volume = np.random.default_rng(_SEED).spawn(3)
        variances, axes = np.linalg.eigh(self.covariance)
        root = axes * np.sqrt(variances.clip(0)) @ axes.T
        shocks = of_rates.standard_normal((self.months, PATHS, len(self.key_rates))) @ root
        shocks[0] = 0
        shifts = shocks.cumsum(axis=0)

        client_rates = self.behaviour.client_rate.random_paths(shifts.T, of_client_rate)
        trend = self.behaviour.volume.trend
        surprises = trend.surprises(PATHS, self.months, of_volume)
        if np.allclose(self.seasons, 1):
            surprises += trend.season_as_noise(PATHS, self.months)
        volumes = self.behaviour.volume.along(shifts.T[0], surprises)
        rates = self.curve.rate(terms) + shifts @ key_rate_weights(self.key_rates, terms)
        return Paths(tuple(terms), rates, client_rates.T, (self.volume * self.seasons * volumes).T)

    def case_paths(self, terms: Sequence[int], cases: Collection[Case]) -> Paths:
        """One path for each case."""
        reached = built_up(self.months)
        tenors = [*terms, *self.key_rates]
        weights = key_rate_weights(self.key_rates, tenors)
        rates = np.empty((self.months, len(cases), len(tenors)))
        for index, case in enumerate(cases):
            base = self._forward_rates(tenors) if case.forwards else self.curve.rate(tenors)
            full_shifts = np.broadcast_to(case.rates_bp, len(self.key_rates)) / 100
            rates[:, index] = base + np.outer(reached, full_shifts @ weights)

        rates, key_levels = np.split(rates, [len(terms)], axis=2)
        shifts = (key_levels - key_levels[0]).T
        extra = 1 + np.outer([case.volume for case in cases], reached)
        volumes = self.volume * self.seasons * extra * self.behaviour.volume.along(shifts[0])
        client_rates, latest = self.behaviour.client_rate.along(shifts), self.behaviour.client_rate.latest
        for index, case in enumerate(cases):
            if case.client_rate_bp is not None and latest is not None:
                client_rates[index] = latest + reached * case.client_rate_bp / 100
        return Paths(tuple(terms), rates, client_rates.T, volumes.T)

    def _forward_rates(self, terms: Sequence[int]) -> Floats:
        """(M, T): the rate for d months from month u accrues (DF(u) / DF(u + d))^(12 / d) - 1 in a year."""
        discount = self.desk.accruing_curve(self.curve).discount
        start, term = np.arange(self.months)[:, None], np.array(terms)
        accruing = (discount(start) / discount(start + term)) ** (12 / term) - 1
        return np.asarray(100 * accruing / self.desk.trading.accrual)
