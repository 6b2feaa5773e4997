"""``[account]`` and ``[trading]``: whose money it is, and what may be done with it."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from nma.basics.money import Side
from nma.settings.data import TradesSource
from nma.settings.fields import Mix, MonthField, Section, Tenor, as_list, percent_in

DayCount = Literal["30/360", "ACT/360"]
_DAYS_IN_A_YEAR = {"30/360": 360, "ACT/360": 365.25}
_DEFAULT_LIMITS = {12: "1.67%", 24: "1.67%", 36: "1.67%", 48: "1.67%", 60: "1.67%", 84: "0.67%", 120: "0.67%"}


class AccountSettings(Section):
    name: str = Field(default="savings", min_length=1, max_length=100)
    """The account's name on every page. An output folder belongs to one name."""
    side: Side = "deposit"
    """Deposits are invested in the market, and mortgages are funded there."""
    unit: str | None = Field(default=None, min_length=1, max_length=40)
    """The unit of the volume and of every amount, such as "CHF million". It scales nothing."""
    opening_mix: Mix = Field(default_factory=lambda: {24: 0.5, 60: 0.5})
    """The constant mix that stands in for the book where there are no positions. Its weights sum to 1."""
    start: MonthField | None = None
    """The month from which the book is carried on, from the positions or else the opening mix. Without it,
    each month stands alone."""
    positions: TradesSource | None = None
    """A file of the bank's own book. It may be exported once, for the month of start, or afresh each
    month."""
    executed: TradesSource | None = None
    """A file of what the desk really traded. For each month that it lists, it takes the place of the advice.
    It needs start."""
    start_volume: PositiveFloat | None = None
    """Scales the volume series so that it has this value in the book's first month. It cannot be used with
    positions."""

    @property
    def trade_lags(self) -> dict[str, int]:
        """By the key of each file of trades: by how many months its dates are later than the tables'."""
        files = {"positions": self.positions, "executed": self.executed}
        return {key: source.trade_lag for key, source in files.items() if source}

    @property
    def trade_lag(self) -> int:
        """By how many months the desk deals later than the month decided."""
        return max(self.trade_lags.values(), default=0)

    @property
    def book_lag(self) -> int:
        """The lag with which the book's maturities are shown: that of the positions, if there are any."""
        return self.trade_lags.get("positions", self.trade_lag)

    @model_validator(mode="after")
    def _sources_of_the_book_fit(self) -> Self:
        if self.executed and self.start is None:
            raise ValueError("executed needs start, the month from which the book is carried.")
        if self.positions and self.start_volume:
            raise ValueError(
                "positions are real amounts, so the volume cannot be scaled. Remove start_volume."
            )
        return self


def trade_lag_of(account: Mapping[str, Any]) -> int:
    """``AccountSettings.trade_lag``, from the ``[account]`` table that a manifest keeps."""
    return max((account[name]["trade_lag"] for name in ("positions", "executed") if account[name]), default=0)


def book_lag_of(account: Mapping[str, Any]) -> int:
    """``AccountSettings.book_lag``, from the ``[account]`` table that a manifest keeps."""
    return int(account["positions"]["trade_lag"]) if account["positions"] else trade_lag_of(account)


def _limit(value: object) -> object:
    number = percent_in(value) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, int | float) or not 0 <= number < math.inf:
        raise ValueError(f'{value!r} is not a limit. Write an amount such as 500, or a share such as "1.5%".')
    return f"{number}%" if isinstance(value, str) else value


# An amount, or a share of the volume such as "1.5%".
Limit = Annotated[float | str, BeforeValidator(_limit)]


def limit_amount(limit: float | str, volume: float) -> float:
    return percent_in(limit) / 100 * volume if isinstance(limit, str) else limit


def _years(value: object) -> object:
    """Let ``"5Y"`` stand for 5."""
    return value[:-1] if isinstance(value, str) and value.endswith("Y") else value


class TradingSettings(Section):
    maturities: tuple[Tenor, ...] = Field(default=tuple(_DEFAULT_LIMITS), min_length=1, max_length=30)
    """The maturities that may be traded, from the shortest to the longest."""
    limits: Annotated[tuple[Limit, ...] | None, BeforeValidator(as_list)] = None
    """The most that may be traded in a maturity in one month, as an amount or as a share of the volume such
    as "1.5%"; one for all maturities, or one each. The default is 1.67% up to 5Y, and 0.67% for 7Y and
    10Y."""
    spread_bp: Annotated[tuple[NonNegativeFloat, ...], BeforeValidator(as_list)] = (0.0,)
    """The whole spread between bid and ask, in basis points; one for all maturities, or one each. A trade
    pays half of it."""
    day_count: DayCount = "30/360"
    """How the curve and the trades are quoted. Under "ACT/360" a rate accrues 365.25/360 of itself in a year.
    The client rate always accrues as it is stated."""
    window: int = Field(default=1, ge=1, le=120)
    """Reverse trades may draw on what matures within this many months, today included. With 1 there are
    none."""
    net_short: bool = False
    """Lets a reverse trade exceed what the book has maturing in the same month."""
    excess_penalty_bp: PositiveFloat = 1000.0
    """What the plan is charged, in basis points a year, for later trades beyond the limits or beyond what
    matures."""
    lot_size: PositiveFloat | None = None
    """Today's trades are whole multiples of this amount. The rest is held for a month."""
    max_average_maturity: Annotated[
        PositiveFloat | None, BeforeValidator(_years, json_schema_input_type=float | str)
    ] = None
    """A cap, in years, on the book's average maturity after today's trades."""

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

    @property
    def accrual(self) -> float:
        """A year's interest on a trade is ``amount * rate / 100 * accrual``, and each month has a twelfth."""
        return _DAYS_IN_A_YEAR[self.day_count] / 360

    def limit_amounts(self, volume: float) -> list[float]:
        """Each maturity's limit, with shares taken of ``volume``."""
        limits = self.limits or tuple(_DEFAULT_LIMITS[months] for months in self.maturities)
        amounts = [limit_amount(limit, volume) for limit in limits]
        return amounts * (len(self.maturities) // len(amounts))
