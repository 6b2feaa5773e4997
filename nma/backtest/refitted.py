"""The rival that a bank could have followed: a mix that is fitted to the past again each year."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from nma.book import Desk, Market
from nma.errors import SolverError
from nma.model.curve import key_rate_levels
from nma.model.pricing import half_spreads

FEWEST_FITTING_MONTHS = 12
REFITTING_MONTHS = 120
# Added to a variance, in squared points, so that its root has a slope where a margin never moved.
_LEAST_VARIANCE = 1e-12


def ladder_margins(desk: Desk, market: Market) -> pd.DataFrame:
    """Return the margin that a ladder of each traded maturity had in the last ``REFITTING_MONTHS``.

    A ladder of d months earns the mean of the last d months' rates. As in an opening mix, the earliest curve
    stands in for the months before it. Without any client rate, the margins are measured against zero.
    """
    curves, terms = market.past.curve, desk.trading.maturities
    sign = 1 if desk.side == "deposit" else -1
    months = pd.period_range(curves.index[0] - terms[-1], market.month)
    dealt = key_rate_levels(curves, terms, months).ffill().bfill() - sign * half_spreads(desk.trading, terms)
    earned = pd.DataFrame({term: dealt[term].rolling(term).mean() for term in terms}) * desk.trading.accrual
    earned = earned.loc[curves.index[0] :].iloc[-REFITTING_MONTHS:]
    client_rate = market.past.client_rate.reindex(earned.index) if len(market.past.client_rate) else 0.0
    return sign * earned.sub(client_rate, axis=0)


def best_past_mix(margins: pd.DataFrame) -> dict[int, float] | None:
    """Return the weights with the best mean margin less twice the deviation of its twelve-month changes.

    ``margins`` has a row for each month and a column for each maturity. With fewer than
    ``FEWEST_FITTING_MONTHS`` changes there is no fit. The score is concave, so a local optimum is the best.
    """
    changes = margins.diff(12).dropna()
    if len(changes) < FEWEST_FITTING_MONTHS:
        return None
    means, covariance, count = margins.mean().to_numpy(), changes.cov().to_numpy(), margins.shape[1]

    def loss_and_slope(weights: np.ndarray) -> tuple[float, np.ndarray]:
        deviation = np.sqrt(weights @ covariance @ weights + _LEAST_VARIANCE)
        return 2 * deviation - means @ weights, 2 * covariance @ weights / deviation - means

    sum_to_one = {"type": "eq", "fun": lambda weights: weights.sum() - 1, "jac": np.ones_like}
    result = minimize(
        loss_and_slope,
        np.full(count, 1 / count),
        method="SLSQP",
        jac=True,
        bounds=[(0, 1)] * count,
        constraints=sum_to_one,
        options={"ftol": 1e-11, "maxiter": 2000},
    )
    if not result.success:
        raise SolverError(f"The refitted mix of {margins.index[-1]} was not found: {result.message}")
    weights = result.x.round(4)
    return {term: float(w / weights.sum()) for term, w in zip(margins, weights, strict=True) if w > 0}
