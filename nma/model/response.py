"""A series that follows a key rate r, late and in part.

The smoothed rate is f(t) = f(t-1) + speed * (r(t) - f(t-1)). The series is response * f(t) plus a remainder.
"""

import math
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Literal

import numpy as np

from nma.basics.arrays import Flags, Floats

ResponseSource = Literal["estimated", "set", "default"]
# The changes that a fit reads: the last FITTED_MONTHS, or those of the whole history.
Window = Literal["recent", "all"]

SPEEDS = (0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0)
DEFAULT_SPEED = 0.1
FITTED_MONTHS = 120
FEWEST_MONTHS = 37

# A twelve-month change of the smoothed rate below this, in points, is rounding.
_NO_MOVE = 1e-9


@dataclass(frozen=True)
class Response:
    """How one series follows the rate.

    ``source`` is that of ``response``. ``smoothed`` holds f from the series' latest month to today, so it
    is longer than one where the series comes late. ``rate`` is r today. ``standard_error`` is that of an
    estimated response at the chosen speed, and None otherwise.
    """

    response: float
    speed: float
    source: ResponseSource
    speed_source: ResponseSource
    standard_error: float | None
    rate: float
    smoothed: tuple[float, ...]

    @property
    def lag(self) -> int:
        """The months by which the series' latest value is older than today's curve."""
        return len(self.smoothed) - 1

    @property
    def half_life(self) -> int:
        """The months until at least half of the response has come."""
        return 1 if self.speed >= 0.5 else math.ceil(math.log(0.5) / math.log1p(-self.speed))

    def later(self, months: int) -> "Response":
        """Return the response as it stands so many months on, if the rate stays. The lag stays too."""
        to_come = (self.rate - self.smoothed[-1]) * (1 - self.speed) ** np.arange(1, months + 1)
        return replace(self, smoothed=(*self.smoothed, *(self.rate - to_come).tolist())[months:])

    def moves(self, shifts: Floats) -> Floats:
        """How far rates move the series from its latest value, in that month and each later one.

        ``shifts`` (..., H) is r in each month from today, less r today. The result is (..., lag + H).
        """
        smoothed = np.empty((self.lag + shifts.shape[-1], *shifts.shape[:-1]))
        for month, known in enumerate(self.smoothed):
            smoothed[month] = known
        for ahead in range(1, shifts.shape[-1]):
            before = smoothed[self.lag + ahead - 1]
            smoothed[self.lag + ahead] = before + self.speed * (self.rate + shifts[..., ahead] - before)
        return self.response * (np.moveaxis(smoothed, 0, -1) - self.smoothed[0])


@dataclass(frozen=True, eq=False)
class Observations:
    """A series beside the rate, month by month from the first curve on.

    ``rates`` (T,) run to today, and ``values`` (T - lag,) to the series' latest month, with NaN in a gap.
    ``breaks`` (T - lag,) marks the months whose change counts as zero.
    """

    rates: Floats
    values: Floats
    breaks: Flags

    def smoothed(self, speed: float) -> Floats:
        """f, (T,), which starts at the first rate."""
        return np.array(list(accumulate(self.rates.tolist(), lambda f, r: f + speed * (r - f))))

    def without_breaks(self, levels: Floats) -> Floats:
        """``levels`` (T - lag,) with the changes of the break months taken out."""
        jumps = np.where(self.breaks, np.diff(levels, prepend=np.nan), 0)
        return levels - np.nancumsum(jumps)

    def explained(self, response: Response) -> Floats:
        """response * f, (T - lag,)."""
        return response.response * self.smoothed(response.speed)[: len(self.values)]

    def remainder(self, response: Response) -> Floats:
        """What the rates leave unexplained, (T - lag,)."""
        return self.without_breaks(self.values) - self.explained(response)


def yearly_changes(levels: Floats, window: Window = "all") -> Floats:
    """Return the twelve-month changes along the last axis."""
    changes = levels[..., 12:] - levels[..., :-12]
    return changes[..., -FITTED_MONTHS:] if window == "recent" else changes


def last_months(levels: Floats, window: Window) -> Floats:
    """Return the levels whose monthly changes lie in the window."""
    return levels[-FITTED_MONTHS - 1 :] if window == "recent" else levels


def mean_square(values: Floats) -> float | None:
    """Of the values that are there, if any is."""
    known = values[~np.isnan(values)]
    return float(np.mean(known**2)) if len(known) else None


def fit_response(
    seen: Observations,
    response: float | None,
    speed: float | None,
    *,
    window: Window,
    default: float,
    bounds: tuple[float, float],
    intercept: bool,
) -> Response:
    """Regress the series' twelve-month changes on those of f, and keep the speed with the least error.

    A ``response`` or ``speed`` that is given stands. With too short a history, or rates that never
    moved, the others take their defaults.
    """
    speeds = SPEEDS if speed is None else (speed,)
    changes = yearly_changes(seen.without_breaks(seen.values), window)
    known = ~np.isnan(changes)
    smoothed = np.array([seen.smoothed(each) for each in speeds])
    moves, changes = yearly_changes(smoothed[:, : len(seen.values)], window)[:, known], changes[known]
    enough = len(changes) >= FEWEST_MONTHS - 12
    if enough and intercept:
        moves, changes = moves - moves.mean(axis=1, keepdims=True), changes - changes.mean()

    found: ResponseSource = "default"
    best_response, standard_error = default if response is None else response, None
    best_speed = speed or DEFAULT_SPEED
    if enough and np.abs(moves).max(axis=1).min() > _NO_MOVE:
        squares = (moves**2).sum(axis=1)
        slopes = np.clip(moves @ changes / squares, *bounds)
        responses = slopes if response is None else np.full(len(speeds), response)
        errors = ((changes - responses[:, None] * moves) ** 2).mean(axis=1)
        best = int(errors.argmin())
        found, best_response, best_speed = "estimated", float(responses[best]) + 0.0, speeds[best]
        if response is None:
            # Twelve-month changes overlap, so only one in twelve is news.
            standard_error = math.sqrt(12 * errors[best] / squares[best])

    return Response(
        response=best_response,
        speed=best_speed,
        source=found if response is None else "set",
        speed_source=found if speed is None else "set",
        standard_error=standard_error,
        rate=float(seen.rates[-1]),
        smoothed=tuple(seen.smoothed(best_speed)[len(seen.values) - 1 :].tolist()),
    )
