"""The market: the data, the estimates, the stress scenarios and the trees that a month rests on."""

from collections.abc import Iterator
from itertools import combinations, cycle

import numpy as np
import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE
from nma.basics.findings import EXPECTED_VOLUME, MILD_SCENARIOS, Finding
from nma.basics.months import Month, tenor_label
from nma.basics.wording import number
from nma.model.stress import BUILD_UP_MONTHS
from nma.store.tables import AHEAD, AMOUNT, PERCENT, Columns
from nma.topics.month import SolvedMonth, every_row
from nma.trees.process import annual_deviations, drift_over

# Scenarios are mild if none moves a key rate by this share of the supervisory parallel shock.
_MILD_SHARE = 0.5


def market_tables(solved: SolvedMonth) -> dict[str, Columns]:
    return {
        "curves": _curves(solved),
        "history": _history(solved),
        "parameters": _parameters(solved),
        "scenarios": _scenarios(solved),
        "scenario_volumes": _scenario_volumes(solved),
        "trees": _trees(solved),
    }


def _curves(solved: SolvedMonth) -> Columns:
    """The quotes of today, a month ago and a year ago."""
    curves = solved.market.past.curve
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
    """Table the data from the first month that the estimates use, with the volume on the book's scale."""
    months = pd.period_range(solved.fit.estimates.first - 1, solved.month)
    frame = solved.market.history(solved.problem.key_rates, months).join(_past_margins(solved))
    units = dict.fromkeys(frame.columns, PERCENT) | {"volume": AMOUNT}
    frame.insert(0, "observed", months.astype(str))
    return frame.reset_index(drop=True), units


def _parameters(solved: SolvedMonth) -> Columns:
    estimates = solved.fit.estimates
    keys = [tenor_label(months) for months in estimates.key_rates]
    series = [*keys, "volume"]
    *rate_volatilities, volume_volatility = 100 * annual_deviations(estimates.covariance)
    rows: list[tuple] = [("changes", str(estimates.first), str(estimates.last), estimates.changes, "months")]
    for key, volatility in zip(keys, rate_volatilities, strict=True):
        rows.append(("volatility", key, "", volatility, "bp in a year"))
    rows.append(("volatility", "volume", "", volume_volatility, "percent in a year"))
    for key, drift in zip(keys, drift_over(12, estimates.rate_drift), strict=True):
        rows.append(("drift", key, "", 100 * drift, "bp a year"))
    for calendar_month, drift in enumerate(estimates.volume_drift, 1):
        rows.append(("drift", "volume", f"{calendar_month:02}", 100 * drift, "percent a month"))
    deviation = np.sqrt(np.diag(estimates.covariance))
    for i, j in combinations(range(len(series)), 2):
        scale = deviation[i] * deviation[j]
        correlation = estimates.covariance[i, j] / scale if scale else np.nan
        rows.append(("correlation", series[i], series[j], correlation, "1"))
    frame = pd.DataFrame(rows, columns=["parameter", "series", "other", "value", "unit"])
    return frame, {"value": "as in the column unit"}


def _trees(solved: SolvedMonth) -> Columns:
    steps, rows = [f"step_{tenor_label(months)}" for months in solved.problem.key_rates], []
    for bound, tree in solved.bracket.trees.items():
        for month, stage in zip(tree.branch_months, tree.stages, strict=True):
            for parent, node in enumerate(stage):
                branches = np.column_stack([node.probability, node.rates, node.volume])
                rows += [(bound, month, parent, place, *branch) for place, branch in enumerate(branches)]
    units = {"branch_month": AHEAD, "parent": "index", "branch": "index", "probability": "given the parent"}
    units |= dict.fromkeys(steps, "percentage points") | {"volume": AMOUNT}
    return pd.DataFrame(rows, columns=["tree", *units]), units


def _past_margins(solved: SolvedMonth) -> pd.DataFrame:
    """Return the margin of each past month, after its trades. A missing client rate counts as zero.

    ``margin`` is the book's own, since it has been carried. ``opening_mix_margin`` has the months before
    that, if the book began as the opening mix.
    """
    carried = [*solved.posed.inherited.earlier_rates, solved.desk.book_rate(solved.book)]
    own = pd.Series(carried, pd.period_range(end=solved.month, periods=len(carried)))
    rates = pd.DataFrame({"margin": own, "opening_mix_margin": _opening_mix_rates(solved, own.index[0])})
    client_rates = solved.market.past.client_rate
    paid = client_rates.reindex(rates.index, method="ffill") if len(client_rates) else 0.0
    return solved.problem.sign * rates.sub(paid, axis=0)


def _opening_mix_rates(solved: SolvedMonth, opened: Month) -> pd.Series:
    """At a constant volume, the part held for d months earns the mean of the last d months' rates for d."""
    account, curves = solved.settings.account, solved.market.past.curve
    months = pd.period_range(curves.index[0], opened - 1)
    if account.positions or not len(months):
        return pd.Series(np.nan, months)
    mix = pd.Series({term: weight for term, weight in account.opening_mix.items() if weight})
    means = solved.desk.ladder_rates(curves, mix.index.tolist(), months)
    return solved.problem.trading.accrual * (means @ mix)


def _scenarios(solved: SolvedMonth) -> Columns:
    frame = every_row(scenario=solved.scenarios.names, key_rate=map(tenor_label, solved.problem.key_rates))
    frame["move"] = solved.scenarios.moves.ravel()
    frame["shift_bp"] = 100 * solved.scenarios.full_shifts.ravel()
    return frame, {"move": "annual standard deviations", "shift_bp": "basis points"}


def _scenario_volumes(solved: SolvedMonth) -> Columns:
    """The volume that the program expects in each scenario and month."""
    problem, scenarios = solved.problem, solved.scenarios
    changes = problem.volume_changes + scenarios.further_volume_changes(problem)
    volumes = (problem.ladder.sum() + changes.cumsum(axis=1)).clip(0)
    frame = every_row(scenario=scenarios.names, months_ahead=range(problem.horizon))
    return frame.assign(volume=volumes.ravel()), {"months_ahead": AHEAD, "volume": AMOUNT}


def harshness_finding(solved: SolvedMonth) -> Finding:
    """Compare the harshest scenario with the supervisory shock. In a tie of rise and fall, name the rise."""
    moves = zip(100 * solved.scenarios.full_shifts.ravel(), cycle(solved.problem.key_rates))
    move_bp, key_rate = max(moves, key=lambda move: (abs(move[0]), move[0]))
    supervisory_bp = solved.settings.risk.sizes.parallel
    shock, move = f"{supervisory_bp:g}", number(move_bp, 0, signed=True)
    message = f"The largest move in any scenario is {move} bp at {tenor_label(key_rate)}"
    if abs(move_bp) >= _MILD_SHARE * supervisory_bp:
        message += f", at least half the supervisory parallel shock of {shock} bp."
        return Finding(MILD_SCENARIOS, "scenarios", "passed", message)
    message += (
        f", under half the supervisory parallel shock of {shock} bp, so the regrets say little about a large "
        "move. Scenarios in standard deviations are mild after calm years. Add one of your own, such as "
        f'[scenarios."rates up"] with rates_bp = {shock}, which is reached over {BUILD_UP_MONTHS} months.'
    )
    plain = (
        f"The trades were chosen against rate moves of at most {number(abs(move_bp), 0)} bp, under "
        f"half the supervisory shock of {shock} bp, so a larger move could cost much more than is shown."
    )
    return Finding(MILD_SCENARIOS, "scenarios", "warning", message, plain)


def run_out_findings(solved: SolvedMonth) -> Iterator[Finding]:
    """Warn if the expected volume reaches zero, as it does when a past fall goes on in equal amounts."""
    drift = solved.settings.estimation.volume_drift
    gone = solved.fit.estimates.expected_volumes(np.zeros(solved.problem.horizon)) < AMOUNT_TOLERANCE
    if drift == "behaviour" or not gone.any():
        return
    when = solved.month + int(gone.argmax())
    message = (
        f'With [estimation] volume_drift = "{drift}" the past decline goes on until nothing is left in '
        f"{when}, and the plan expects a volume of zero from then on. If the account is not being wound up, "
        'use "behaviour", under which a trend fades, or "zero".'
    )
    plain = f"The plan assumes that the volume goes on shrinking as it has, until nothing is left in {when}."
    yield Finding(EXPECTED_VOLUME, "volume", "warning", message, plain)
