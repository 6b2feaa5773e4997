"""The clients: the tables of their fitted behaviour, the doubts about it, and the core share."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nma.basics.arrays import Floats
from nma.basics.findings import Finding
from nma.basics.months import tenor_label
from nma.model.clients import Behaviour, Doubt
from nma.model.response import FITTED_MONTHS, Response
from nma.settings.risk import Category
from nma.store.tables import PERCENT, Columns
from nma.topics.month import SolvedMonth

# Why the history cannot tell a response.
DOUBTS: dict[Doubt, str] = {
    "no history": "that takes 37 months of it in which rates moved",
    "still rates": "rates hardly moved for years, the last one aside",
    "fits disagree": "the fits disagree widely",
    "loose fit": "the fit is loose",
}
_PER_POINT = "for one point of the first key rate: points of the client rate, percent of the volume"
_RESPONSE_UNITS = {
    "response": _PER_POINT,
    "speed": "share a month",
    "standard_error": _PER_POINT,
    "half_life": "months",
}

HISTORY_MONTHS = 120
# From transcriptions of the Basel standardised framework.
CAPS: dict[Category, float] = {"retail-transactional": 0.9, "retail-other": 0.7, "wholesale": 0.5}


def client_tables(solved: SolvedMonth) -> dict[str, Columns]:
    tables = {
        "behaviour": _behaviour(solved.fit.behaviour),
        "client_rate_fits": _client_rate_fits(solved.fit.behaviour),
        "behaviour_fit": _behaviour_fit(solved),
    }
    if solved.problem.side == "deposit":
        tables["core_share"] = _core_share(solved)
    return tables


def _response_row(follows: Response) -> dict[str, Any]:
    names = ("response", "speed", "source", "speed_source", "standard_error", "half_life")
    return {name: getattr(follows, name) for name in names}


def _behaviour(behaviour: Behaviour) -> Columns:
    """The client rate's row holds the means of its fits, and the half life of their mean response."""
    model, trend = behaviour.client_rate, behaviour.volume.trend
    fits, _ = _client_rate_fits(behaviour)
    means = fits[["response", "speed", "standard_error"]].mean().to_dict() | {"half_life": model.half_life}
    rows = [_response_row(model.fits[0].follows) | means, _response_row(behaviour.volume.follows)]
    frame = pd.DataFrame(rows).astype({"standard_error": float})
    frame.insert(0, "series", ["client_rate", "volume"])
    frame["trend"] = [0.0, trend.today]
    frame["doubt"] = [behaviour.client_rate_doubt, behaviour.volume_doubt]
    frame["drift"] = [0.0, trend.drift]
    return frame, _RESPONSE_UNITS | dict.fromkeys(("trend", "drift"), "percent a month")


def _client_rate_fits(behaviour: Behaviour) -> Columns:
    frame = pd.DataFrame(
        {"key_rate": tenor_label(fit.key_rate), "window": fit.window}
        | _response_row(fit.follows)
        | {"monthly_deviation": np.sqrt(fit.monthly_variance)}
        for fit in behaviour.client_rate.fits
    )
    per_point = dict.fromkeys(("response", "standard_error"), "points for one point of the fit's key rate")
    units = _RESPONSE_UNITS | per_point | {"monthly_deviation": "points"}
    return frame.astype({"standard_error": float}), units


def _behaviour_fit(solved: SolvedMonth) -> Columns:
    """The client rate as a level, and the volume as its change over twelve months."""
    behaviour = solved.fit.behaviour
    rates_seen, volume_seen = behaviour.client_rate_histories, behaviour.volume_history
    explained = [rates_seen[fit.key].explained(fit.follows) for fit in behaviour.client_rate.fits]
    months = pd.period_range(end=solved.month, periods=len(volume_seen.rates)).astype(str)
    columns = {
        "rate": rates_seen[0].rates,
        "client_rate": rates_seen[0].values,
        "client_rate_fitted": np.mean(explained, axis=0),
        "volume_change": volume_seen.without_breaks(volume_seen.values),
        "volume_change_fitted": volume_seen.explained(behaviour.volume.follows),
    }
    frame = pd.DataFrame({name: pd.Series(values) for name, values in columns.items()})
    frame.insert(0, "observed", months)
    changes = ["volume_change", "volume_change_fitted"]
    frame[changes] = 100 * np.expm1(frame[changes].diff(12) / 100)
    frame = frame.tail(FITTED_MONTHS + 1).reset_index(drop=True)
    # The model is of changes, so the level of the fitted client rate is free. It is drawn through the middle.
    frame["client_rate_fitted"] += (frame["client_rate"] - frame["client_rate_fitted"]).mean()
    return frame, dict.fromkeys(columns, PERCENT) | dict.fromkeys(changes, "percent in twelve months")


def _core_share(solved: SolvedMonth) -> Columns:
    """A row for the account's category, or for each where the settings name none."""
    response = solved.fit.behaviour.client_rate.response
    stable, months = stable_share(solved.fit.behaviour.unbroken_volumes)
    core = stable * (1 - response)
    categories = [each for each in CAPS if solved.settings.risk.category in (None, each)]
    shares = {"stable_share": stable, "client_rate_response": response, "core_share": core}
    frame = pd.DataFrame({"category": categories, "months": months, **shares})
    frame["cap"] = frame["category"].map(CAPS)
    frame["capped_share"] = frame["cap"].clip(upper=core)
    return frame, dict.fromkeys(frame.columns[2:], "share") | {"months": "months of history"}


def client_findings(solved: SolvedMonth) -> Iterator[Finding]:
    behaviour = solved.fit.behaviour
    has_client_rate = behaviour.client_rate.latest is not None
    for series, doubt in (("client_rate", behaviour.client_rate_doubt), ("volume", behaviour.volume_doubt)):
        if doubt and (has_client_rate or series == "volume"):
            message = (
                f"The history cannot tell how the {series.replace('_', ' ')} follows market rates: "
                f"{DOUBTS[doubt]}. Set [behaviour] {series}_response and {series}_speed to what the bank "
                "expects."
            )
            yield Finding("behaviour", series, "note", message)
    if not has_client_rate:
        gross = solved.words.by_side("the book's yield", "the funding's cost, with a minus sign")
        message = (
            f"There is no client rate, so the outlook's margin and income are {gross}, before the "
            "clients' interest. Set [data] client_rate."
        )
        yield Finding("outlook", "client_rate", "note", message)


def stable_share(volumes: Floats) -> tuple[float, int]:
    """Return the least of volume(t) / the highest volume up to t over ten years, and the months it covers.

    ``volumes`` are month by month up to the latest, without breaks, and NaN in a gap.
    """
    recent = volumes[-HISTORY_MONTHS - 1 :]
    recent = recent[np.flatnonzero(~np.isnan(recent))[0] :]
    return float(np.nanmin(recent / np.fmax.accumulate(recent))), len(recent) - 1
