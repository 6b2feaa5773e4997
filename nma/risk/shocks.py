"""The six supervisory shocks of the yield curve."""

import numpy as np

from nma.arrays import Floats
from nma.model import Curve
from nma.settings import RiskSettings

# Each shock's weights on the parallel, the short and the long move.
_WEIGHTS = {
    "parallel up": (1, 0, 0),
    "parallel down": (-1, 0, 0),
    "steepener": (0, -0.65, 0.9),
    "flattener": (0, 0.8, -0.6),
    "short up": (0, 1, 0),
    "short down": (0, -1, 0),
}
SHOCKS = tuple(_WEIGHTS)
_DECAY_YEARS = 4


def zero_rates_bp(curve: Curve, years: Floats) -> Floats:
    """Compounded continuously, so that they give the model's own discount factors."""
    return np.asarray(1e4 * np.log1p(curve.rate(12 * years) / 100))


def shifts_bp(shock: str, curve: Curve, years: Floats, settings: RiskSettings) -> Floats:
    """How far a shock moves the zero rate of each maturity. A rate already under the floor does not fall."""
    sizes, floor, decay = settings.sizes, settings.floor, np.exp(-years / _DECAY_YEARS)
    parallel, short, long = _WEIGHTS[shock]
    shifts = parallel * sizes.parallel + short * sizes.short * decay + long * sizes.long * (1 - decay)
    if floor is None:
        return shifts
    room = np.minimum(floor.start + floor.rise * years, 0) - zero_rates_bp(curve, years)
    return np.asarray(np.maximum(shifts, np.minimum(room, 0)))
