"""The three problems of the paper's section 4.4."""

import numpy as np

from nma.model import Curve, Problem
from nma.settings import ModelSettings, TradingSettings

CASES = ("2U", "2C", "3C")

_RATES = {1: 5.0, 2: 5.1, 3: 5.2, 6: 5.5, 12: 6.0}
_MATURING = 200_000.0
_STAGES = 4
# Of the 1M, 3M and 12M rates and the volume. The paper prints the variances as sigmas.
_COVARIANCE = np.array(
    [
        [0.179, 0.151, 0.117, 44.247],
        [0.151, 0.141, 0.121, 43.2379],
        [0.117, 0.121, 0.125, 37.682],
        [44.247, 43.2379, 37.682, 341_056.0],
    ]
)


def study_problem(case: str) -> Problem:
    """Two (2) or three (3) key rates, uncorrelated (U) or correlated (C), and no limit that could bind."""
    kept = [0, 1, 2, 3] if case == "3C" else [0, 2, 3]
    covariance = _COVARIANCE[np.ix_(kept, kept)]
    return Problem(
        side="deposit",
        trading=TradingSettings.model_validate({"maturities": [f"{d}M" for d in _RATES], "limits": "100%"}),
        key_rates=(1, 3, 12) if case == "3C" else (1, 12),
        curve=Curve.of(_RATES),
        ladder=np.full(max(_RATES), _MATURING),
        volume_changes=np.zeros(_STAGES + 1),
        rate_drift=np.zeros(len(kept) - 1),
        covariance=np.diag(np.diag(covariance)) if case == "2U" else covariance,
    )


def study_model(refine_at: str, refinements: int) -> ModelSettings:
    """The paper's trees: one simplex, and a branching in every month."""
    return ModelSettings.model_validate(
        {
            "horizon": _STAGES + 1,
            "branch_months": range(1, _STAGES + 1),
            "cover": "simplex",
            "refine_at": refine_at,
            "refinements": refinements,
        }
    )
