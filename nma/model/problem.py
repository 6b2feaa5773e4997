"""One month's decision problem: the state of the account and what may be traded."""

from dataclasses import dataclass, replace

import numpy as np

from nma.basics.arrays import Floats, Ints
from nma.basics.money import side_sign
from nma.model.curve import Curve
from nma.settings import Side, TradingSettings


@dataclass(frozen=True, eq=False)
class NetLoss:
    """What the book less the reference book loses under the six supervisory shocks, and its ``limit``.

    ``inherited`` (6,) is the loss without today's trades. ``usual`` and ``reverse`` (6, T) are the losses on
    one unit dealt today for 1 to T months. They differ only by the spread in the unit's coupon.
    """

    limit: float
    inherited: Floats
    usual: Floats
    reverse: Floats

    def weights(self, terms: Ints, amounts: Floats) -> Floats:
        """Return the loss per unit (6, n) of trades in these ``terms``, in the direction of ``amounts``."""
        columns = np.minimum(terms, self.usual.shape[1]) - 1
        return np.where(amounts >= 0, self.usual[:, columns], self.reverse[:, columns])

    def worst(self, terms: Ints, amounts: Floats) -> float:
        """Return the largest loss after these trades, or zero if no shock brings one."""
        return float((self.inherited + self.weights(terms, amounts) @ amounts).max(initial=0))


@dataclass(frozen=True, eq=False)
class Problem:
    """Month 0 is today, and amounts are positive in the account's usual direction.

    ``ladder[j]`` matures in month j. ``volume_changes`` (H,) holds today's known change, then the
    drift. ``rate_drift`` (K,) is in percentage points a month, and ``covariance`` (K + 1, K + 1) is that
    of one month's changes of the key rates and, last, the volume. ``net_loss`` is there if it has a limit.
    """

    side: Side
    trading: TradingSettings
    key_rates: tuple[int, ...]
    curve: Curve
    ladder: Floats
    volume_changes: Floats
    rate_drift: Floats
    covariance: Floats
    net_loss: NetLoss | None = None

    @property
    def horizon(self) -> int:
        return len(self.volume_changes)

    @property
    def volume(self) -> float:
        return float(self.ladder.sum() + self.volume_changes[0])

    @property
    def due(self) -> float:
        """What must be placed today."""
        return float(self.ladder[0] + self.volume_changes[0])

    @property
    def sign(self) -> int:
        """1 where the usual trade earns interest, -1 where it pays."""
        return side_sign(self.side)

    @property
    def terms(self) -> Ints:
        """The months that each of today's trades runs, (D + 1,)."""
        return np.array([*self.trading.maturities, 1])

    @property
    def limits(self) -> Floats:
        return np.array(self.trading.limit_amounts(self.volume))

    def discount(self, months: Ints) -> Floats:
        """Today's discount factors DF, from the interest that the curve's rates earn by their day count."""
        return replace(self.curve, rates=self.curve.rates * self.trading.accrual).discount(months)

    @property
    def basis_point(self) -> float:
        """The value of one basis point a year on today's volume, over the horizon."""
        return float(self.volume * self.discount(np.arange(1, self.horizon + 1)).sum() / 12 / 1e4)
