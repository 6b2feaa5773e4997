"""Write the synthetic example account. No number in it is market data.

Level, slope and curvature revert to their means and drive a Nelson-Siegel curve. The client rate follows
the curve slowly, and savers leave when it falls behind.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

SEED = 7
TENORS = {"1M": 1, "3M": 3, "6M": 6, "1Y": 12, "2Y": 24, "3Y": 36, "4Y": 48, "5Y": 60, "7Y": 84, "10Y": 120}


def generate(folder: Path) -> None:
    random = np.random.RandomState(SEED)  # its stream is frozen across NumPy releases
    months = pd.period_range("2016-01", "2025-12", freq="M", name="month")
    decay = np.array(list(TENORS.values())) / 30
    slope = (1 - np.exp(-decay)) / decay
    loadings = np.array([np.ones(len(decay)), slope, slope - np.exp(-decay)])
    means, deviations = np.array([2.6, -0.9, 0.0]), np.array([0.13, 0.15, 0.25])

    factors, client_rate, volume = means, 0.7, 27_000.0
    curves, client_rates, volumes = [], [], []
    for _ in months:
        step = 0.03 * (means - factors) + deviations * random.standard_normal(3)
        factors = factors + step
        curve = factors @ loadings + 0.008 * random.standard_normal(len(decay))
        client_rate += 0.08 * (0.4 * curve[3] - client_rate)
        volume *= 1.001 - 0.012 * (step @ loadings[:, 3]) + 0.004 * random.standard_normal()
        curves.append(curve)
        client_rates.append(client_rate)
        volumes.append(volume)

    pd.DataFrame(curves, months, list(TENORS)).round(3).to_csv(folder / "synthetic-curve.csv")
    pd.DataFrame({"volume": volumes}, months).round(1).to_csv(folder / "synthetic-volume.csv")
    pd.DataFrame({"rate": client_rates}, months).round(3).to_csv(folder / "synthetic-client-rate.csv")


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
