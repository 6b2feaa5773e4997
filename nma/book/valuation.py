"""A book's market value, its supervisory economic value (EVE), and the six shocks of the yield curve."""

from dataclasses import dataclass

import numpy as np

from nma.basics.arrays import AMOUNT_TOLERANCE, Floats
from nma.basics.months import Month
from nma.book.book import Book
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

# The name, the last month that belongs to the bucket, and its midpoint in years.
_GRID = (
    ("overnight", 0, 0.0028),
    ("to 1M", 1, 0.0417),
    ("1M-3M", 3, 0.1667),
    ("3M-6M", 6, 0.375),
    ("6M-9M", 9, 0.625),
    ("9M-1Y", 12, 0.875),
    ("1Y-1.5Y", 18, 1.25),
    ("1.5Y-2Y", 24, 1.75),
    *((f"{year}Y-{year + 1}Y", 12 * (year + 1), year + 0.5) for year in range(2, 10)),
    ("10Y-15Y", 180, 12.5),
    ("15Y-20Y", 240, 17.5),
    ("over 20Y", np.inf, 25.0),
)
BUCKETS = tuple(name for name, _, _ in _GRID)
MIDPOINT_YEARS = np.array([years for _, _, years in _GRID])
LAST_MONTHS = np.array([last for _, last, _ in _GRID])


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


@dataclass(frozen=True, eq=False)
class Profile:
    """What falls due in each bucket (19,), positive in the account's usual direction."""

    principal: Floats
    interest: Floats


def cash_flows(book: Book, month: Month) -> tuple[Floats, Floats]:
    """Return the principal and the interest by month, from ``month`` on. Interest is paid monthly."""
    coupons = np.bincount(book.matures - month.ordinal, book.amount * book.rate / 1200, minlength=1)
    return book.ladder(month), np.append(0, np.cumsum(coupons[::-1])[::-1][1:])


def par_discount_factors(curve: Curve, months: int) -> Floats:
    """Return the factors (months + 1,) at which a trade of any term at the curve's rate is worth par.

    They are bootstrapped. With c the monthly coupon of the term n, 1 = c * (DF(1) + ... + DF(n)) + DF(n).
    """
    factors, annuity = [1.0], 0.0
    for coupon in (curve.rate(np.arange(1, months + 1)) / 1200).tolist():
        factors.append((1 - coupon * annuity) / (1 + coupon))
        annuity += factors[-1]
    return np.array(factors)


def market_value(book: Book, month: Month, curve: Curve) -> float:
    """Return the value of each month's flows at the ``par_discount_factors``."""
    principal, interest = cash_flows(book, month)
    return float((principal + interest) @ par_discount_factors(curve, len(principal) - 1))


def repricing_profile(book: Book, month: Month) -> Profile:
    principal, interest = cash_flows(book, month)
    bucket = np.searchsorted(LAST_MONTHS, np.arange(len(principal)))
    return Profile(*(np.bincount(bucket, due, len(BUCKETS)).astype(float) for due in (principal, interest)))


def discount_factors(curve: Curve, shifts_bp: Floats | float = 0.0) -> Floats:
    """Return those of the buckets' midpoints, (..., 19), with the zero rates moved by ``shifts_bp``."""
    return np.exp(-(zero_rates_bp(curve, MIDPOINT_YEARS) + shifts_bp) / 1e4 * MIDPOINT_YEARS)


def economic_value(profile: Profile, curve: Curve, shifts_bp: Floats | float = 0.0) -> float:
    """Discount each bucket's flows from its midpoint, as supervisors do. Only its changes are meaningful."""
    return float((profile.principal + profile.interest) @ discount_factors(curve, shifts_bp))


def longest_years(book: Book, month: Month) -> float:
    """The time to the last month in which something matures. Tranches that cancel out do not count."""
    ladder = np.abs(book.ladder(month))
    return float(np.flatnonzero(ladder > AMOUNT_TOLERANCE * ladder.sum())[-1]) / 12
