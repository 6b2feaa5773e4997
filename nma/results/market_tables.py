"""The tables of what a month's model rests on: the data, the estimates, the scenarios and the trees."""

from itertools import combinations

import numpy as np
import pandas as pd

from nma.model.curve import key_rate_levels
from nma.months import tenor_label
from nma.results.month import SolvedMonth
from nma.results.units import AMOUNT, PERCENT, Columns


def market_tables(solved: SolvedMonth) -> dict[str, Columns]:
    return {
        "curves": _curves(solved),
        "history": _history(solved),
        "parameters": _parameters(solved),
        "scenarios": _scenarios(solved),
        "trees": _trees(solved),
    }


def _curves(solved: SolvedMonth) -> Columns:
    """The quotes of today, a month ago and a year ago."""
    curves = solved.inherited.market.past.curve
    rows = [
        (str(month), tenor_label(int(tenor)), tenor, rate)
        for month in (solved.month, solved.month - 1, solved.month - 12)
        if month in curves.index
        for tenor, rate in zip(curves.columns, curves[curves.index == month].iloc[0], strict=True)
        if not np.isnan(rate)
    ]
    frame = pd.DataFrame(rows, columns=["observed", "tenor", "tenor_months", "rate"])
    return frame, {"tenor_months": "months", "rate": PERCENT}


def _history(solved: SolvedMonth) -> Columns:
    """From the first month that the estimates use, with the volume on the book's scale."""
    market, keys = solved.inherited.market, solved.problem.key_rates
    months = pd.period_range(solved.estimates.first - 1, solved.month)
    names = [f"rate_{tenor_label(key)}" for key in keys]
    frame = key_rate_levels(market.past.curve, keys, months).set_axis(names, axis=1)
    frame["client_rate"] = market.past.client_rate.reindex(months).astype(float)
    frame["volume"] = market.past.volume.reindex(months) * (market.volume / market.past.volume.iloc[-1])
    frame.insert(0, "observed", months.astype(str))
    return frame.reset_index(drop=True), dict.fromkeys([*names, "client_rate"], PERCENT) | {"volume": AMOUNT}


def _parameters(solved: SolvedMonth) -> Columns:
    estimates = solved.estimates
    keys = [tenor_label(months) for months in estimates.key_rates]
    series, deviation = [*keys, "volume"], np.sqrt(np.diag(estimates.covariance))
    rows: list[tuple[str, str, str, float, str]] = [
        ("changes", str(estimates.first), str(estimates.last), estimates.changes, "months"),
        *(
            ("volatility", key, "", 100 * 12**0.5 * deviation[i], "bp in a year")
            for i, key in enumerate(keys)
        ),
        ("volatility", "volume", "", 100 * 12**0.5 * deviation[-1], "percent in a year"),
        *(("drift", key, "", 1200 * estimates.rate_drift[i], "bp a year") for i, key in enumerate(keys)),
        *(
            ("drift", "volume", f"{i + 1:02}", 100 * x, "percent a month")
            for i, x in enumerate(estimates.volume_drift)
        ),
    ]
    for i, j in combinations(range(len(series)), 2):
        scale = deviation[i] * deviation[j]
        rows.append(
            (
                "correlation",
                series[i],
                series[j],
                estimates.covariance[i, j] / scale if scale else np.nan,
                "1",
            )
        )
    frame = pd.DataFrame(rows, columns=["parameter", "series", "other", "value", "unit"])
    return frame, {"value": "as in the column unit"}


def _scenarios(solved: SolvedMonth) -> Columns:
    cells = pd.MultiIndex.from_product(
        [solved.scenarios.names, list(map(tenor_label, solved.problem.key_rates))]
    )
    frame = cells.to_frame(index=False, name=["scenario", "key_rate"]).assign(
        move=solved.scenarios.moves.ravel(), shift_bp=100 * solved.scenarios.full_shifts.ravel()
    )
    return frame, {"move": "annual standard deviations", "shift_bp": "basis points"}


def _trees(solved: SolvedMonth) -> Columns:
    steps = [f"step_{tenor_label(months)}" for months in solved.problem.key_rates]
    rows = [
        (
            bound,
            month,
            parent,
            branch,
            branching.probability[branch],
            *branching.rates[branch],
            branching.volume[branch],
        )
        for bound, tree in solved.bracket.trees.items()
        for month, stage in zip(tree.branch_months, tree.stages, strict=True)
        for parent, branching in enumerate(stage)
        for branch in range(len(branching))
    ]
    frame = pd.DataFrame(
        rows, columns=["tree", "branch_month", "parent", "branch", "probability", *steps, "volume"]
    )
    units = {"branch_month": "months from today", "parent": "index", "branch": "index", "volume": AMOUNT}
    return frame, units | {"probability": "given the parent"} | dict.fromkeys(steps, "percentage points")
