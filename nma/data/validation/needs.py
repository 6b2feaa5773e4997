"""The months and tenors that a run takes from the panel."""

from dataclasses import dataclass
from typing import Self

from nma.basics.money import Side
from nma.basics.months import Month
from nma.data.panel import Panel
from nma.errors import InputError
from nma.settings import Settings


@dataclass(frozen=True)
class Needs:
    """What the decisions of the months ``first`` to ``last`` read.

    A decision in month m uses the curve of m, and the last ``estimation_months`` paired changes of the
    key rates and the volume that end in m - ``volume_lag``, without those of the ``breaks``.
    """

    first: Month
    last: Month
    estimation_months: int
    key_rates: tuple[int, ...]
    maturities: tuple[int, ...]
    volume_lag: int
    breaks: tuple[Month, ...]
    side: Side = "deposit"
    client_rate_unit_is_set: bool = False
    trades_on_client_rate: bool = False

    @classmethod
    def of(cls, settings: Settings, first: Month, last: Month) -> Self:
        return cls(
            first=first,
            last=last,
            estimation_months=settings.estimation.months,
            key_rates=settings.model.key_rates,
            maturities=settings.trading.maturities,
            volume_lag=settings.data.volume_lag,
            breaks=settings.estimation.breaks,
            side=settings.account.side,
            client_rate_unit_is_set=bool(settings.data.client_rate and settings.data.client_rate.unit),
            trades_on_client_rate=settings.decision.rule == "steady",
        )


def latest_month(panel: Panel, volume_lag: int) -> Month:
    """The latest month that has a curve and a volume, the latter ``volume_lag`` months earlier."""
    panel = panel.without_money_market_tail()
    months = panel.curve.index.intersection(panel.volume.index + volume_lag)
    if months.empty:
        raise InputError(
            f"No month has both a curve and a volume: {panel.coverage('curve')}, and "
            f"{panel.coverage('volume')}. Extend one of them."
        )
    return months.max()
