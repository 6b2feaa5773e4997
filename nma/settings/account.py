"""``[account]`` and ``[trading]``: whose money it is, and what may be done with it."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from nma.settings.data import TradesSource
from nma.settings.fields import Mix, MonthField, Section, Tenor, as_list

Side = Literal["deposit", "mortgage"]
_DEFAULT_LIMITS = {12: "1.67%", 24: "1.67%", 36: "1.67%", 48: "1.67%", 60: "1.67%", 84: "0.67%", 120: "0.67%"}


class AccountSettings(Section):
    name: str = Field(default="savings", min_length=1, max_length=100)
    side: Side = "deposit"
    unit: str | None = Field(default=None, min_length=1, max_length=40)
    opening_mix: Mix = Field(default_factory=lambda: {24: 0.5, 60: 0.5})
    start: MonthField | None = None
    positions: TradesSource | None = None
    executed: TradesSource | None = None
    start_volume: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_source_of_the_book(self) -> Self:
        if self.start is not None and self.positions:
            raise ValueError("start and positions are two sources of the book. Keep one of them.")
        if self.executed and self.start is None:
            raise ValueError("executed needs start, the month from which the book is carried.")
        if self.positions and self.start_volume:
            raise ValueError(
                "positions are real amounts, so the volume cannot be scaled. Remove start_volume."
            )
        return self


def _limit(value: object) -> object:
    try:
        number = float(value.strip()[:-1]) if isinstance(value, str) and value.strip()[-1:] == "%" else value
    except ValueError:
        number = None
    if isinstance(number, bool) or not isinstance(number, int | float) or not 0 <= number < math.inf:
        raise ValueError(f'{value!r} is not a limit. Write an amount such as 500, or a share such as "1.5%".')
    return f"{number}%" if isinstance(value, str) else value


def _years(value: object) -> object:
    """Let ``"5Y"`` stand for 5."""
    return value[:-1] if isinstance(value, str) and value.endswith("Y") else value


class TradingSettings(Section):
    maturities: tuple[Tenor, ...] = Field(default=tuple(_DEFAULT_LIMITS), min_length=1, max_length=30)
    limits: Annotated[
        tuple[Annotated[float | str, BeforeValidator(_limit)], ...] | None, BeforeValidator(as_list)
    ] = None
    spread_bp: Annotated[tuple[NonNegativeFloat, ...], BeforeValidator(as_list)] = (0.0,)
    window: int = Field(default=1, ge=1, le=120)
    net_short: bool = False
    excess_penalty_bp: PositiveFloat = 1000.0
    lot_size: PositiveFloat | None = None
    max_average_maturity: Annotated[PositiveFloat | None, BeforeValidator(_years)] = None

    @model_validator(mode="after")
    def _one_value_a_maturity(self) -> Self:
        if list(self.maturities) != sorted(set(self.maturities)):
            raise ValueError("maturities must be distinct and run from the shortest to the longest.")
        for name, values in (("limits", self.limits), ("spread_bp", self.spread_bp)):
            if values is not None and len(values) not in (1, len(self.maturities)):
                raise ValueError(
                    f"{name} has {len(values)} values for {len(self.maturities)} maturities. "
                    "Give one for all, or one for each."
                )
        if self.limits is None and not set(self.maturities) <= set(_DEFAULT_LIMITS):
            raise ValueError("these maturities have no default limits. Add limits, one for all or one each.")
        return self

    def limit_amounts(self, volume: float) -> list[float]:
        """Each maturity's limit, with shares taken of ``volume``."""
        limits = self.limits or tuple(_DEFAULT_LIMITS[months] for months in self.maturities)
        amounts = [float(x[:-1]) / 100 * volume if isinstance(x, str) else x for x in limits]
        return amounts * (len(self.maturities) // len(amounts))
