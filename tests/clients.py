"""Generated accounts whose clients follow the model exactly."""

import numpy as np
import pandas as pd

from nma.data import Panel
from nma.model import fit_behaviour
from nma.settings import BehaviourSettings, RiskSettings


def smoothed(rates, speed):
    levels = [rates[0]]
    for rate in rates[1:]:
        levels.append(levels[-1] + speed * (rate - levels[-1]))
    return np.array(levels)


def model_account(seed, months=200, noise=1.0, rate_deviation=0.2):
    """The client rate has response 0.4 at speed 0.15, and the volume -8 at 0.1. The curve slopes up."""
    random = np.random.default_rng(seed)
    index = pd.period_range("2000-01", periods=months, freq="M")
    rates = 8 + rate_deviation * random.standard_normal(months).cumsum()
    client_rate = 0.4 * smoothed(rates, 0.15) + noise * 0.02 * random.standard_normal(months).cumsum()
    trend, changes = 0.15 * random.standard_normal(), []
    for news, own in random.standard_normal((months, 2)):
        trend = 0.98 * trend + 0.15 * np.sqrt(1 - 0.98**2) * news
        changes.append(noise * (trend + 0.4 * own))
    volume = 30_000 * np.exp((-8 * (smoothed(rates, 0.1) - rates[0]) + np.cumsum(changes)) / 100)
    curve = pd.DataFrame({12: rates, 60: rates + 0.5, 120: rates + 0.8}, index)
    return Panel(curve, pd.Series(volume, index), pd.Series(client_rate, index))


def fitted(past, breaks=(), risk=None, key_rates=(12, 60, 120), **settings):
    breaks = [pd.Period(month, "M") for month in breaks]
    return fit_behaviour(past, key_rates, breaks, BehaviourSettings(**settings), risk or RiskSettings())
