"""The three problems of the paper's section 4.4, their refinement, and the paper's findings as tests."""

from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from nma.decision.bracket import refine
from nma.decision.information import wait_and_see
from nma.model import Curve, Problem
from nma.settings import ModelSettings, TradingSettings

CASES = ("2U", "2C", "3C")

_RATES = {1: 5.0, 2: 5.1, 3: 5.2, 6: 5.5, 12: 6.0}
_MATURING = 200_000.0
_STAGES = 4
# The paper's trees: one simplex, and a branching in every month.
_TREES = {"horizon": _STAGES + 1, "branch_months": range(1, _STAGES + 1), "cover": "simplex"}
# Of the 1M, 3M and 12M rates and the volume. The paper prints the variances as sigmas.
_COVARIANCE = np.array(
    [
        [0.179, 0.151, 0.117, 44.247],
        [0.151, 0.141, 0.121, 43.2379],
        [0.117, 0.121, 0.125, 37.682],
        [44.247, 43.2379, 37.682, 341_056.0],
    ]
)

STRATEGIES = {"root": "at the root", "largest_error": "at the largest error"}
UNITS = {
    "refinements": "count",
    **dict.fromkeys(("lower", "upper", "gap", "evpi"), "value"),
    "relative_evpi": "percent of upper",
    **dict.fromkeys(("lower_nodes", "upper_nodes"), "count"),
}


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


def run_study(pool: Executor, refinements: int = 10) -> pd.DataFrame:
    """A row for each case, strategy and number of refinements, with the columns of ``UNITS``.

    As in the paper, only rate edges are split, and the EVPI is the upper tree's.
    """
    rows = []
    for case, strategy in product(CASES, STRATEGIES):
        problem = study_problem(case)
        model = ModelSettings.model_validate(_TREES | {"refine_at": strategy, "refinements": refinements})
        for count, state in enumerate(refine(problem, model, pool, ("rates",))):
            lower, upper = state.values["lower"], state.values["upper"]
            evpi = wait_and_see(problem, state.trees["upper"], pool) - upper
            sizes = state.trees["lower"].size, state.trees["upper"].size
            values = lower, upper, upper - lower, evpi, 100 * evpi / upper
            rows.append((case, strategy, count, *values, *sizes))
    return pd.DataFrame(rows, columns=["case", "strategy", *UNITS])


@dataclass(frozen=True)
class Claim:
    """What the paper finds, whether it holds here, and the figures that say so."""

    finding: str
    reproduces: bool
    evidence: str


def check_claims(study: pd.DataFrame) -> list[Claim]:
    def paths(column: str, strategy: str) -> pd.DataFrame:
        return study[study.strategy == strategy].pivot(index="refinements", columns="case", values=column)

    gap, gap_at_nodes = paths("gap", "root"), paths("gap", "largest_error")
    evpi, evpi_at_nodes = paths("relative_evpi", "root"), paths("relative_evpi", "largest_error")
    first = gap.iloc[0]
    closed, closed_at_nodes = (100 * (1 - gaps.iloc[-1] / first) for gaps in (gap, gap_at_nodes))
    ahead = (gap < gap_at_nodes).iloc[1:].all()
    moved, moved_at_nodes = (float(each["2U"].max() - each["2U"].min()) for each in (evpi, evpi_at_nodes))
    spread = 100 * (study.lower.max() / study.lower.min() - 1)
    rising = [case for case in CASES if ((evpi[case].diff() > 0) & (gap[case].diff() < 0)).any()]

    def shares(case: str) -> str:
        return f"{closed[case]:.0f}% of the gap in {case}, against {closed_at_nodes[case]:.0f}%"

    return [
        Claim(
            "The lower bounds of all cases practically coincide.",
            bool(spread < 0.1),
            f"They lie within {spread:.2f}% of each other.",
        ),
        Claim(
            "The uncorrelated case 2U is far less accurate than 2C.",
            bool((gap["2U"] > 2 * gap["2C"]).all()),
            f"The unrefined gaps are {first['2U']:,.0f} and {first['2C']:,.0f}.",
        ),
        Claim(
            "A third, correlated key rate costs little accuracy next to 2U.",
            bool((gap["3C"] - gap["2C"] < gap["2U"] - gap["3C"]).all()),
            f"The unrefined gap of 3C is {first['3C']:,.0f}.",
        ),
        Claim(
            "In 2U and 3C, splitting at the root beats splitting at the largest error.",
            bool(ahead["2U"] and ahead["3C"]),
            f"The root closes {shares('2U')}, and {shares('3C')}.",
        ),
        Claim(
            "2C is the exception, where the root has no such lead.",
            not ahead["2C"],
            f"The root closes {shares('2C')}.",
        ),
        Claim(
            "The correlated cases have a far higher relative EVPI than 2U.",
            bool((evpi[["2C", "3C"]].min(axis=1) > 1.5 * evpi["2U"]).all()),
            "Unrefined, it is " + ", ".join(f"{evpi[case].iloc[0]:.1f}% in {case}" for case in CASES) + ".",
        ),
        Claim(
            "Splitting away from the root barely moves the EVPI of 2U.",
            moved_at_nodes < moved / 2,
            f"It moves by {moved_at_nodes:.1f} points, against {moved:.1f} with splits at the root.",
        ),
        Claim(
            "The EVPI can grow while the bounds close, so it is no guide to refinement.",
            bool(rising),
            f"It does in {', '.join(rising) or 'no case'}.",
        ),
    ]
