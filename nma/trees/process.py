"""How the process of key rates and volume unfolds in time.

Both are Brownian motions with drift, so over m months

    deviation = sqrt(m) * a month's,    covariance = m * a month's,    drift = m * a month's.

Trees, prices, scenarios and tables take these formulas from here. Only the Pyomo reference, which checks
them, has its own.
"""

import math
from typing import TypeVar

import numpy as np

from nma.basics.arrays import Floats

Moment = TypeVar("Moment", float, Floats)


def shock_over(months: int, monthly: Moment) -> Moment:
    """A shock or a standard deviation of one month, scaled to that of several."""
    return monthly * math.sqrt(months)


def covariance_over(months: int, monthly: Moment) -> Moment:
    """The variance or covariance of the change over several months."""
    return monthly * months


def drift_over(months: int, monthly: Moment) -> Moment:
    """The expected change over several months."""
    return monthly * months


def drift_path(horizon: int, monthly: Floats) -> Floats:
    """The expected change (H, K) from today to each month, for monthly drifts (K,)."""
    return np.outer(np.arange(horizon), monthly)


def annual_deviations(covariance: Floats) -> Floats:
    """Each series' standard deviation over a year, from the covariance of one month's changes."""
    return np.sqrt(covariance_over(12, np.diag(covariance)))
