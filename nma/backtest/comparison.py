"""Run the rivals beside the optimiser, measure every strategy, and make the backtest's tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nma.backtest.calibration import CALIBRATION_UNITS
from nma.backtest.caveats import caveats
from nma.backtest.rivals import rivals
from nma.backtest.simulation import StrategyRun
from nma.basics.arrays import AMOUNT_TOLERANCE
from nma.basics.fingerprint import fingerprint
from nma.basics.months import tenor_label
from nma.book import Book
from nma.book.reference import net_loss
from nma.decision.constraints import breaches
from nma.settings.overrides import assignment_text
from nma.store import Results
from nma.store.inputs import provenance
from nma.store.tables import AMOUNT, PERCENT, findings_frame, stamped

UNITS = {
    **dict.fromkeys(("margin", "book_rate", "client_rate", "mean", "std", "worst", "rate"), PERCENT),
    **dict.fromkeys(("change_std", "value_change_rate"), PERCENT),
    **dict.fromkeys(("amount", "volume", "book", "traded", "carry", "due"), AMOUNT),
    **dict.fromkeys(("unrealised", "value_change"), AMOUNT),
    **dict.fromkeys(("carry_months", "borrowing_months", "overflow_months", "remainder_months"), "months"),
    **dict.fromkeys(("breach_months", "off_mix_months"), "months"),
    **dict.fromkeys(("weight", "off_mix"), "share"),
    "life": "years",
    "turnover": "volumes a year",
}
# A mix's book counts as its own once no more than this share of it is in other maturities than the weights'.
OFF_MIX_THAT_MATTERS = 0.05


def compare(
    optimiser: StrategyRun,
    variants: Sequence[StrategyRun] = (),
    overrides: Mapping[str, Any] | None = None,
    calibration: pd.DataFrame | None = None,
) -> Results:
    """The tables of a backtest. ``variants`` are the optimiser's tracks under other settings.

    ``overrides`` are already in the settings, and are only recorded. ``calibration`` is the optimiser's,
    from ``calibrate``.
    """
    course = optimiser.course
    settings, first, last = course.settings, course.markets[0].month, course.markets[-1].month
    mixes, mix_findings = rivals(optimiser)
    tracks = [optimiser, *variants, *mixes]
    months = [monthly_figures(track) for track in tracks]

    frames = {
        "summary": pd.DataFrame(map(summary_figures, tracks, months)),
        "margins": pd.concat(months, ignore_index=True),
        "trades": _trades(tracks),
        "mixes": _weights(mixes),
        "validation": findings_frame([*course.findings, *mix_findings, *caveats(optimiser, variants)]),
    }
    tables = {
        name: stamped(last, frame, settings, **{column: UNITS[column] for column in frame if column in UNITS})
        for name, frame in frames.items()
    }
    if calibration is not None:
        tables["calibration"] = stamped(last, calibration, settings, **CALIBRATION_UNITS)
    origins = dict.fromkeys(origin for track in tracks for origin in track.course.origins)
    manifest = {"first": str(first), "last": str(last), **provenance(settings, list(origins))}
    manifest["overrides"] = [assignment_text(key, value) for key, value in (overrides or {}).items()]
    return Results(tables, {**manifest, "fingerprint": fingerprint(tables, manifest)})


def _trades(tracks: Sequence[StrategyRun]) -> pd.DataFrame:
    rows = [
        (str(market.month), track.name, *trade)
        for track in tracks
        for market, trades in zip(track.course.markets, (o.trades for o in track.outcomes), strict=True)
        for trade in zip(trades.labels, trades.tranches.amount, trades.tranches.rate, strict=True)
    ]
    return pd.DataFrame(rows, columns=["month", "policy", "maturity", "amount", "rate"])


def _weights(mixes: Sequence[StrategyRun]) -> pd.DataFrame:
    rows = [
        (track.name, tenor_label(term), weight)
        for track in mixes
        for term, weight in (track.mix or {}).items()
    ]
    return pd.DataFrame(rows, columns=["policy", "maturity", "weight"])


def monthly_figures(track: StrategyRun) -> pd.DataFrame:
    """The track's rows of the table ``margins``."""
    course, rows = track.course, []
    desk, before = course.desk, course.book
    for market, outcome, client_rate in zip(course.markets, track.outcomes, course.margin_base, strict=True):
        trades, book = outcome.trades, outcome.book
        loss = net_loss(desk, before, course.settings.house_mix, market, course.settings.risk)
        broken = breaches(desk.trading, before.ladder(market.month), market.volume, trades.by_term, loss)
        rows.append(
            {
                "month": str(market.month),
                "policy": track.name,
                "margin": desk.margin(book, client_rate),
                "life": book.life_years(market.month),
                "book_rate": desk.book_rate(book),
                "client_rate": client_rate,
                "volume": market.volume,
                "book": book.total,
                "traded": np.abs(trades.tranches.amount).sum() - abs(trades.carry),
                "carry": trades.carry,
                "due": trades.tranches.total,
                "unrealised": desk.unrealised_gain(book, market.month, market.curve),
                "breaches": "; ".join(breach.text for breach in broken),
                "off_mix": _off_mix(book.live(market.month), track.mix)
                if track.mix and track.kind != "refitted"
                else np.nan,
            }
        )
        before = book
    return pd.DataFrame(rows)


def summary_figures(track: StrategyRun, months: pd.DataFrame) -> dict[str, Any]:
    """The track's row of the table ``summary``, from its ``monthly_figures``."""
    course, margin, carry = track.course, months["margin"], months["carry"]
    first = course.markets[0]
    inherited = course.book[course.book.matures > first.month.ordinal]
    value_change = months["unrealised"].iloc[-1] - course.desk.unrealised_gain(
        inherited, first.month, first.curve
    )
    rounding = AMOUNT_TOLERANCE * months["volume"]
    held, a_lot = carry > rounding, carry >= (course.settings.trading.lot_size or 0) - rounding
    return {
        "policy": track.name,
        "mean": margin.mean(),
        "std": margin.std(),
        "worst": margin.min(),
        "worst_month": months["month"].iloc[margin.argmin()],
        "life": months["life"].mean(),
        "turnover": 12 * (months["traded"] / months["volume"]).mean(),
        "carry_months": int((carry != 0).sum()),
        "kind": track.kind,
        "change_std": margin.diff(12).std(),
        "value_change": value_change,
        "value_change_rate": 1200 * value_change / months["volume"].sum(),
        "borrowing_months": int((months["due"] < -rounding).sum()),
        "overflow_months": int((held & a_lot).sum()),
        "remainder_months": int((held & ~a_lot).sum()),
        "breach_months": int((months["breaches"] != "").sum()),
        "off_mix_months": int((months["off_mix"] > OFF_MIX_THAT_MATTERS).sum()),
    }


def _off_mix(book: Book, mix: Mapping[int, float]) -> float:
    """The share of the book that would have to be in other maturities for it to have the mix's weights."""
    shares = np.bincount(book.terms, book.amount, minlength=max(mix) + 1) / book.total
    shares[list(mix)] -= list(mix.values())
    return float(np.abs(shares).sum() / 2)
