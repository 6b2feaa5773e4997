"""``[risk]`` and ``[behaviour]``: the supervisory figures, the limits, and what the bank knows of clients."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from nma.settings.account import Limit, limit_amount
from nma.settings.fields import Section

Regime = Literal["basel-2016", "basel-2026", "eu-2024", "finma-2019"]
Category = Literal["retail-transactional", "retail-other", "wholesale"]

# Parallel, short and long, in basis points.
_BASEL_2016 = {"CHF": (100, 150, 100), "EUR": (200, 250, 100), "USD": (200, 300, 150)}
_SIZES_BP: Mapping[Regime, Mapping[str, tuple[int, int, int]]] = {
    "basel-2016": _BASEL_2016,
    "basel-2026": {"CHF": (175, 250, 200), "EUR": (225, 350, 200), "USD": (200, 300, 225)},
    "eu-2024": _BASEL_2016,
    "finma-2019": {"CHF": (150, 150, 100)},
}
LARGEST_VOLUME_RESPONSE = 30


class ShockSizes(Section):
    """The sizes of the supervisory shocks, in basis points."""

    parallel: float = Field(ge=0, le=2000)
    """The shock to all maturities, in basis points."""
    short: float = Field(ge=0, le=2000)
    """The shock to short rates, in basis points."""
    long: float = Field(ge=0, le=2000)
    """The shock to long rates, in basis points."""


class ShockFloor(Section):
    """A shock takes no rate below ``start`` basis points, plus ``rise`` a year of maturity, up to zero."""

    start: float = Field(le=0)
    """The floor of the overnight rate, in basis points."""
    rise: float = Field(ge=0)
    """The basis points that it rises with each year of maturity."""


class RiskSettings(Section):
    regime: Regime = "basel-2026"
    """Whose supervisory shocks to apply."""
    currency: str = Field(default="CHF", pattern="^[A-Z]{3}$")
    """The account's currency, which picks the sizes of the regime's shocks."""
    shocks_bp: ShockSizes | None = None
    """Your own sizes of the shocks, in place of the regime's."""
    floor_bp: ShockFloor | None = None
    """Your own floor under the shocked rates. Of the regimes, only eu-2024 has one."""
    pass_through: float = Field(default=0.5, ge=0, le=1)
    """The share of a supervisory shock that reaches the client rate at once. It also stands in for the
    clients' response where the history is too short to estimate that."""
    client_rate_floor: float = 0.0
    """In percent. No shock and no outlook takes the client rate below this, or below where it is if that is
    lower."""
    max_shortfall_chance: float = Field(default=0.25, gt=0, le=1)
    """Warn if the chance is above this that, within 12 months, more has left the account than has matured, or
    that the desk must borrow in one given month of them."""
    target_margin: float | None = None
    """In percent a year. For each of five years, the outlook gives the chance that the margin is below this
    in some month of it."""
    max_target_chance: float = Field(default=0.25, gt=0, le=1)
    """Warn if the chance is above this that the margin falls below target_margin in a year."""
    category: Category | None = None
    """The supervisory category of a deposit account, which caps its core share. Without it the report shows
    the caps of all three."""
    max_net_loss: Limit | None = None
    """The most that the book less the reference book may lose under a supervisory shock after today's trades:
    an amount, or a share of the volume such as "0.5%". It needs [benchmarks]."""
    tier1: float | None = Field(default=None, gt=0)
    """The bank's Tier 1 capital, in the volume's unit. The worst losses of value and of income are then given
    as shares of it."""

    @model_validator(mode="after")
    def _sizes_are_known(self) -> Self:
        if self.shocks_bp is None and self.currency not in _SIZES_BP[self.regime]:
            raise ValueError(
                f"{self.regime} has built-in shocks for {', '.join(_SIZES_BP[self.regime])} only. Give those "
                f"of {self.currency} as shocks_bp = {{ parallel = ..., short = ..., long = ... }}, or choose "
                "another regime."
            )
        return self

    @property
    def sizes(self) -> ShockSizes:
        """The value that the user has set, or else that of the regime."""
        if self.shocks_bp:
            return self.shocks_bp
        parallel, short, long = _SIZES_BP[self.regime][self.currency]
        return ShockSizes(parallel=parallel, short=short, long=long)

    @property
    def floor(self) -> ShockFloor | None:
        """The value that the user has set, or else that of the regime."""
        return self.floor_bp or (ShockFloor(start=-150, rise=3) if self.regime == "eu-2024" else None)

    def net_loss_limit(self, volume: float) -> float | None:
        """``max_net_loss`` as an amount."""
        return None if self.max_net_loss is None else limit_amount(self.max_net_loss, volume)


class BehaviourSettings(Section):
    client_rate_response: float | None = Field(default=None, ge=0, le=1)
    """The share of a lasting move of the first key rate that reaches the client rate in the end. By default
    it is estimated from the history."""
    client_rate_speed: float | None = Field(default=None, gt=0, le=1)
    """The share of its remaining way that the client rate goes each month: at 0.1 it is half way after 7
    months. By default it is estimated from the history."""
    volume_response: float | None = Field(
        default=None, ge=-LARGEST_VOLUME_RESPONSE, le=LARGEST_VOLUME_RESPONSE
    )
    """The percent by which the volume changes in the end when the first key rate rises by one point for good:
    at -5, about 5% leaves. By default it is estimated from the history."""
    volume_speed: float | None = Field(default=None, gt=0, le=1)
    """The share of its remaining way that the volume goes each month after a move in rates. By default it is
    0.1, or the speed that best fits a set volume_response."""
