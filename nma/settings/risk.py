"""``[risk]``: the supervisory shocks and the liquidity warning."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from nma.settings.fields import Section

Regime = Literal["basel-2016", "basel-2026", "eu-2024", "finma-2019"]

# Parallel, short and long, in basis points.
_BASEL_2016 = {"CHF": (100, 150, 100), "EUR": (200, 250, 100), "USD": (200, 300, 150)}
_SIZES_BP: Mapping[Regime, Mapping[str, tuple[int, int, int]]] = {
    "basel-2016": _BASEL_2016,
    "basel-2026": {"CHF": (175, 250, 200), "EUR": (225, 350, 200), "USD": (200, 300, 225)},
    "eu-2024": _BASEL_2016,
    "finma-2019": {"CHF": (150, 150, 100)},
}


class ShockSizes(Section):
    """In basis points."""

    parallel: float = Field(ge=0, le=2000)
    short: float = Field(ge=0, le=2000)
    long: float = Field(ge=0, le=2000)


class ShockFloor(Section):
    """A shock takes no rate below ``start`` basis points, plus ``rise`` a year of maturity, up to zero."""

    start: float = Field(le=0)
    rise: float = Field(ge=0)


class RiskSettings(Section):
    regime: Regime = "basel-2026"
    currency: str = Field(default="CHF", pattern="^[A-Z]{3}$")
    shocks_bp: ShockSizes | None = None
    floor_bp: ShockFloor | None = None
    pass_through: float = Field(default=0.5, ge=0, le=1)
    client_rate_floor: float = 0.0
    max_shortfall_chance: float = Field(default=0.25, gt=0, le=1)

    @model_validator(mode="after")
    def _sizes_are_known(self) -> Self:
        if self.shocks_bp is None and self.currency not in _SIZES_BP[self.regime]:
            raise ValueError(
                f"{self.regime} has built-in shocks for {', '.join(_SIZES_BP[self.regime])} only. Give those "
                f"of {self.currency} as shocks_bp = {{ parallel = ..., short = ..., long = ... }}."
            )
        return self

    @property
    def sizes(self) -> ShockSizes:
        """The user's, else the regime's."""
        if self.shocks_bp:
            return self.shocks_bp
        parallel, short, long = _SIZES_BP[self.regime][self.currency]
        return ShockSizes(parallel=parallel, short=short, long=long)

    @property
    def floor(self) -> ShockFloor | None:
        """The user's, else the regime's."""
        return self.floor_bp or (ShockFloor(start=-150, rise=3) if self.regime == "eu-2024" else None)
