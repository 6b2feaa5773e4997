"""Jumps in the months before those of the estimates, which the outlook and the clients' models still read.

They are warnings at most: a run can do without those months, and an account may keep its old data as it is.
"""

from collections.abc import Iterator

import pandas as pd

from nma.basics.months import Month, tenor_label
from nma.basics.wording import comma_list
from nma.data.panel import Panel
from nma.data.validation.curve import neighbours, stacked
from nma.data.validation.needs import Needs
from nma.data.validation.series import (
    RATE_JUMP_POINTS,
    VOLUME_JUMP_PERCENT,
    Expectation,
    as_break,
    estimation_window,
    months_from,
)

# The clients' models are fitted to 120 twelve-month changes, which span this many monthly ones.
CLIENTS_MONTHS = 131


def earlier_expectations(panel: Panel, needs: Needs) -> Iterator[Expectation]:
    """The curve from its first month, as the outlook's volatility may be that of the whole history."""
    window = estimation_window(panel, needs)
    if window.empty:
        return
    curve = _up_to(panel.curve, window[0]).dropna(how="all", axis=1).sort_index(axis=1)
    if not curve.empty:
        keys = curve[neighbours(curve, needs.key_rates)].rename(columns=lambda tenor: tenor_label(int(tenor)))
        yield _jumps(panel, needs, "curve", keys.diff(), RATE_JUMP_POINTS, "points")

    volume = _up_to(panel.volume.to_frame(""), window[0])
    volume = volume[volume.index >= needs.first - needs.volume_lag - CLIENTS_MONTHS].where(lambda x: x > 0)
    yield _jumps(panel, needs, "volume", 100 * (volume / volume.shift() - 1), VOLUME_JUMP_PERCENT, "%")

    # Only the months decided have had their client rate judged. A late series is fitted up to its own end.
    rates = _up_to(panel.client_rate.to_frame(""), needs.first - 1).tail(CLIENTS_MONTHS + 1)
    yield _jumps(panel, needs, "client_rate", rates.diff(), RATE_JUMP_POINTS, "points")


def _up_to(values: pd.DataFrame, last: Month) -> pd.DataFrame:
    """With a row for every month between its first and its last, so that no change spans a gap."""
    known = values[values.index <= last]
    return known if known.empty else known.reindex(months_from(known.index[0], known.index[-1]))


def _jumps(
    panel: Panel, needs: Needs, series: str, changes: pd.DataFrame, most: float, unit: str
) -> Expectation:
    """``changes`` has a column for each tenor, or a single one without a name."""
    name, counted = series.replace("_", " "), changes[~changes.index.isin(needs.breaks)]

    def fails(jumps: pd.Series) -> str:
        moves = (
            f"{tenor} {size:+.2f} {unit} in {month}".strip()
            for (month, tenor), size in zip(jumps.index, jumps, strict=True)
        )
        return (
            f"{panel.location(series)}: the {name} jumps in earlier months: {comma_list(moves, 6)}. The "
            "outlook and the clients' response rest on those too, so correct any wrong value. "
            + as_break(jumps.index.get_level_values(0))
        )

    return Expectation(
        "earlier jumps",
        series,
        "warning",
        stacked(counted),
        (-most, most),
        f"In the earlier months that the outlook reads, the {name} moves by at most {most:g} {unit} a month.",
        fails,
        f"The {name} jumps in its earlier history. If that is an error or a break, the outlook is distorted.",
    )
