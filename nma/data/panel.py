"""The monthly data of an account, and the months and tenors that a run requires of it."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from nma.basics.findings import Finding
from nma.basics.money import Side
from nma.basics.months import Month
from nma.errors import InputError
from nma.settings import DataSettings, Settings


@dataclass(frozen=True)
class Origin:
    """Where one series was read, and how it was understood."""

    series: str
    location: str
    sha256: str
    description: str
    published: str | None = None
    is_frame: bool = False


@dataclass(frozen=True, eq=False)
class Panel:
    """Month-end values on rising monthly indexes. A month without any value has no row.

    ``curve`` has a column for each tenor, in months, and NaN where that tenor was not quoted. Rates are
    in percent. ``client_rate`` may be empty. ``curve_dates`` and ``volume_dates`` give the day of each
    month's values, where the source has days. ``splices`` are the (month, tenor) in which a tenor passes
    from one source of the curve to another.
    """

    curve: pd.DataFrame
    volume: pd.Series
    client_rate: pd.Series
    curve_dates: pd.Series | None = None
    origins: tuple[Origin, ...] = ()
    findings: tuple[Finding, ...] = ()
    volume_dates: pd.Series | None = None
    splices: tuple[tuple[Month, int], ...] = ()

    def known_in(self, month: Month, volume_lag: int) -> "Panel":
        """The past as a decision in ``month`` sees it."""
        return replace(
            self,
            curve=self.curve[self.curve.index <= month],
            volume=self.volume[self.volume.index <= month - volume_lag],
            client_rate=self.client_rate[self.client_rate.index <= month],
            curve_dates=_until(self.curve_dates, month),
            volume_dates=_until(self.volume_dates, month - volume_lag),
            splices=tuple(splice for splice in self.splices if splice[0] <= month),
        )

    def without_money_market_tail(self) -> "Panel":
        """Drop the last months if only quotes of up to a year are out for them: those make no curve yet."""
        longer = self.curve[[tenor for tenor in self.curve.columns if int(tenor) > 12]].dropna(how="all")
        return self if longer.empty else replace(self, curve=self.curve[self.curve.index <= longer.index[-1]])

    def location(self, series: str) -> str:
        """The files or cubes behind ``curve``, ``volume`` or ``client_rate``, for a message."""
        places = dict.fromkeys(origin.location for origin in self.origins if origin.series == series)
        return " + ".join(places) or f"[data] {series}"

    def advice(self, series: str, for_file: str, for_frame: str) -> str:
        """The remedy that fits: a file is mended by a setting, and a frame in Python."""
        is_frame = any(origin.is_frame for origin in self.origins if origin.series == series)
        return for_frame if is_frame else for_file

    def coverage(self, series: str) -> str:
        months = getattr(self, series).index
        span = f"runs from {months[0]} to {months[-1]}" if len(months) else "is empty"
        return f"the {series.replace('_', ' ')} in {self.location(series)} {span}"


def _until(dates: pd.Series | None, month: Month) -> pd.Series | None:
    return None if dates is None else dates[dates.index <= month]


@dataclass(frozen=True)
class DataRequirements:
    """The data that the decisions of the months ``first`` to ``last`` require.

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
    sources: DataSettings | None = None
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
            sources=settings.data,
            trades_on_client_rate=settings.decision.rule == "steady",
        )

    @property
    def decided(self) -> pd.PeriodIndex:
        return pd.period_range(self.first, self.last)

    def window(self, panel: Panel) -> pd.PeriodIndex:
        """The months whose key rates and volume enter some estimate."""
        earliest = self.first - self.volume_lag - self.estimation_months
        first = max([earliest, *panel.curve.index[:1], *panel.volume.index[:1]])
        return pd.period_range(first, self.last - self.volume_lag)


def latest_month(panel: Panel, volume_lag: int) -> Month:
    """The latest month that has a curve and a volume, the latter ``volume_lag`` months earlier."""
    panel = panel.without_money_market_tail()
    months = panel.curve.index.intersection(panel.volume.index + volume_lag)
    if months.empty:
        spans = f"{panel.coverage('curve')}, and {panel.coverage('volume')}"
        raise InputError(f"No month has both a curve and a volume: {spans}. Extend one of them.")
    return months.max()
