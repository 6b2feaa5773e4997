"""What a program is built from, apart from its tree."""

from dataclasses import dataclass

import numpy as np

from nma.basics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Constraints:
    """What constrains the trades, in amounts.

    ``limits`` (D,) hold in later months and ``limits_today`` (D,) now. Today's ``carry`` lies between its
    two entries. ``volume_changes`` (H,) come on top of the tree's. ``term_budget`` caps the sum of amount
    times months over today's trades and carry.
    """

    maturities: tuple[int, ...]
    limits: Floats
    limits_today: Floats
    window: int
    net_short: bool
    ladder: Floats
    volume_changes: Floats
    carry: tuple[float, float] = (0.0, 0.0)
    excess: bool = True
    term_budget: float | None = None

    @property
    def terms(self) -> Ints:
        """The months that each of today's trades runs, (D + 1,)."""
        return np.array([*self.maturities, 1])

    @property
    def unit(self) -> float:
        """The amount that a solver sees as 1, so that francs and millions meet the same tolerances."""
        return float(np.abs(self.ladder).sum() + abs(self.volume_changes[0])) / 100 or 1.0

    def maturing(self, months: int) -> Floats:
        """The inherited ladder, cut or padded to that many months."""
        return np.pad(self.ladder, (0, months))[:months]

    def bounds_today(self) -> tuple[Floats, Floats]:
        """The lower and upper bounds (2, D + 1) of today's usual and reverse trades."""
        least, most = self.carry
        lower, upper = np.zeros((2, 2, len(self.terms)))
        upper[0, :-1] = self.limits_today
        if self.window > 1:
            upper[1, :-1] = self.limits_today
        lower[:, -1] = max(least, 0), max(-most, 0)
        upper[:, -1] = max(most, 0), max(-least, 0)
        return lower, upper
