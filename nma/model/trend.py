"""The volume's own course: each month a slow trend plus noise, both in percent.

The trend is AR(1) about a lasting drift, so inflows and outflows come in runs and fade towards that drift.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nma.basics.arrays import Floats
from nma.model.response import FEWEST_MONTHS, last_months, mean_square, yearly_changes

PERSISTENCE = 0.98
# The share of the history's mean growth that is expected to last.
LASTING_SHARE = 0.5

# A season cannot be told from noise until each calendar month has come twice.
_FEWEST_FOR_SEASON = 24

# The variance of twelve months' sum of a trend whose variance is one.
_YEAR_OF_TREND = float((PERSISTENCE ** np.abs(np.subtract.outer(np.arange(12), np.arange(12)))).sum())


@dataclass(frozen=True)
class Trend:
    """The trend is ``today`` a month, known to within ``today_variance``, and it fades towards ``drift``.

    ``variance`` is the trend's in the long run. ``season`` holds twelve levels, one for each month of a year.
    """

    today: float
    today_variance: float
    variance: float
    noise_variance: float
    drift: float
    season: tuple[float, ...]

    def expected(self, months: int) -> Floats:
        """The expected change from today to each month, (months,), starting with today's zero."""
        changes = self.drift + (self.today - self.drift) * PERSISTENCE ** np.arange(1, months)
        return np.append(0, changes.cumsum())

    def later(self, months: int) -> "Trend":
        """Return the trend that is expected so many months on."""
        return replace(self, today=self.drift + (self.today - self.drift) * PERSISTENCE**months)

    def surprises(self, paths: int, months: int, random: np.random.Generator) -> Floats:
        """Random departures from ``expected``, (paths, months)."""
        trend = np.sqrt(self.today_variance) * random.standard_normal(paths)
        draws = random.standard_normal((months, 2, paths))
        news = np.sqrt(self.variance * (1 - PERSISTENCE**2)) * draws[:, 0]
        changes = np.sqrt(self.noise_variance) * draws[:, 1]
        changes[0] = 0
        for month in range(1, months):
            trend = PERSISTENCE * trend + news[month]
            changes[month] += trend
        return changes.cumsum(axis=0).T

    def season_as_noise(self, paths: int, months: int) -> Floats:
        """Return the season's changes from today, (paths, months), for paths that do not follow the calendar.

        Each path starts in another month of the year. So the band is as wide as the season makes it, and
        the mean stays.
        """
        levels = np.array(self.season)[(np.arange(paths)[:, None] + np.arange(months)) % 12]
        return np.asarray(levels - levels[:, :1])


def fit_trend(remainder: Floats) -> Trend:
    """Fit the drift to the whole ``remainder``, and the trend to its recent months less their season.

    With v1 and v12 the mean squares of the monthly and twelve-month changes, v1 = trend + noise and
    v12 = A * trend + 12 * noise, where A is the sum of PERSISTENCE^|i - j| over twelve months.
    A season would add to v1 alone, and so hide the trend.

    A steep, steady drift would leave no noise at all, and the filter would take the last month for the trend.
    Differences of the changes are free of the trend and have twice the noise, so the noise keeps at least
    half of what they show.
    """
    recent = last_months(remainder, "recent")
    season = _season(recent)
    changes = np.diff(recent - np.resize(season, len(recent)))
    monthly = mean_square(changes) or 0.0
    yearly = mean_square(yearly_changes(recent)) or 0.0
    least_noise = (mean_square(np.diff(changes)) or 0.0) / 4
    variance = max(min((yearly - 12 * monthly) / (_YEAR_OF_TREND - 12), monthly - least_noise), 0.0)
    noise = monthly - variance
    today, uncertainty = _filtered(changes, variance, noise) if variance else (0.0, 0.0)
    return Trend(today, uncertainty, variance, noise, _lasting_drift(remainder), tuple(season.tolist()))


def _season(levels: Floats) -> Floats:
    """Return the season's level in each of the first twelve months of ``levels``, (12,).

    It is the running sum of each calendar month's mean change. The means are centred, so a year adds nothing.
    """
    changes = pd.Series(levels).diff()
    if changes.count() < _FEWEST_FOR_SEASON:
        return np.zeros(12)
    means = changes.groupby(changes.index % 12).mean()
    return np.asarray((means - means.mean()).fillna(0).cumsum())


def _lasting_drift(remainder: Floats) -> float:
    """Return the drift in percent a month. A history that is too short for a response has none."""
    yearly = pd.Series(yearly_changes(remainder))
    return LASTING_SHARE * float(yearly.mean()) / 12 if yearly.count() >= FEWEST_MONTHS - 12 else 0.0


def _filtered(changes: Floats, variance: float, noise: float) -> tuple[float, float]:
    """Return today's trend and the variance of its error, by Kalman's filter."""
    trend, uncertainty = 0.0, variance
    for change in changes.tolist():
        trend *= PERSISTENCE
        uncertainty = PERSISTENCE**2 * uncertainty + (1 - PERSISTENCE**2) * variance
        if not np.isnan(change):
            gain = uncertainty / (uncertainty + noise)
            trend += gain * (change - trend)
            uncertainty *= 1 - gain
    return trend, uncertainty
