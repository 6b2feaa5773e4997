"""The volume's own course: each month a slow trend plus noise, both in percent.

The trend is AR(1) about zero, so inflows and outflows come in runs and fade.
"""

from dataclasses import dataclass

import numpy as np

from nma.basics.arrays import Floats
from nma.model.response import mean_square, yearly_changes

PERSISTENCE = 0.98

# The variance of twelve months' sum of a trend whose variance is one.
_YEAR_OF_TREND = float((PERSISTENCE ** np.abs(np.subtract.outer(np.arange(12), np.arange(12)))).sum())


@dataclass(frozen=True)
class Trend:
    """The trend is ``today`` a month, known to within ``today_variance``. ``variance`` is the long run's."""

    today: float
    today_variance: float
    variance: float
    noise_variance: float

    def expected(self, months: int) -> Floats:
        """The expected change from today to each month, (months,), starting with today's zero."""
        return np.append(0, self.today * np.cumsum(PERSISTENCE ** np.arange(1, months)))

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


def fit_trend(remainder: Floats) -> Trend:
    """Split the variance of the ``remainder``'s changes, and filter today's trend out of them.

    With v1 and v12 the mean squares of its monthly and twelve-month changes, v1 = trend + noise and
    v12 = A * trend + 12 * noise, where A is the sum of PERSISTENCE^|i - j| over twelve months.

    A steep, steady drift would leave no noise at all, and the filter would take the last month for the trend.
    Differences of the changes are free of the trend and have twice the noise, so the noise keeps at least
    half of what they show.
    """
    changes = np.diff(remainder)
    monthly = mean_square(changes) or 0.0
    yearly = mean_square(yearly_changes(remainder)) or 0.0
    least_noise = (mean_square(np.diff(changes)) or 0.0) / 4
    variance = max(min((yearly - 12 * monthly) / (_YEAR_OF_TREND - 12), monthly - least_noise), 0.0)
    noise = monthly - variance
    if variance == 0:
        return Trend(0.0, 0.0, 0.0, noise)

    trend, uncertainty = 0.0, variance
    for change in changes.tolist():  # Kalman's filter
        trend *= PERSISTENCE
        uncertainty = PERSISTENCE**2 * uncertainty + (1 - PERSISTENCE**2) * variance
        if not np.isnan(change):
            gain = uncertainty / (uncertainty + noise)
            trend += gain * (change - trend)
            uncertainty *= 1 - gain
    return Trend(trend, uncertainty, variance, noise)
