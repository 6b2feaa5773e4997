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
    """Return the tables of a backtest. ``variants`` are the optimiser's runs under other settings.

    ``overrides`` are already in the settings, and are only recorded. ``calibration`` is the optimiser's,
    from ``calibrate``.
    """
    inputs = optimiser.inputs
    settings, first, last = inputs.settings, inputs.markets[0].month, inputs.markets[-1].month
    mixes, mix_findings = rivals(optimiser)
    runs = [optimiser, *variants, *mixes]
    months = [monthly_figures(run) for run in runs]

    frames = {
        "summary": pd.DataFrame(map(summary_figures, runs, months)),
        "margins": pd.concat(months, ignore_index=True),
        "trades": _trades(runs),
        "mixes": _weights(mixes),
        "validation": findings_frame([*inputs.findings, *mix_findings, *caveats(optimiser, variants)]),
    }
    tables = {
        name: stamped(last, frame, settings, **{column: UNITS[column] for column in frame if column in UNITS})
        for name, frame in frames.items()
    }
    if calibration is not None:
        tables["calibration"] = stamped(last, calibration, settings, **CALIBRATION_UNITS)
    origins = dict.fromkeys(origin for run in runs for origin in run.inputs.origins)
    manifest = {"first": str(first), "last": str(last), **provenance(settings, list(origins))}
    manifest["overrides"] = [assignment_text(key, value) for key, value in (overrides or {}).items()]
    return Results(tables, {**manifest, "fingerprint": fingerprint(tables, manifest)})


def _trades(runs: Sequence[StrategyRun]) -> pd.DataFrame:
    rows = [
        (str(market.month), run.name, *trade)
        for run in runs
        for market, trades in zip(run.inputs.markets, (o.trades for o in run.outcomes), strict=True)
        for trade in zip(trades.labels, trades.tranches.amount, trades.tranches.rate, strict=True)
    ]
    return pd.DataFrame(rows, columns=["month", "policy", "maturity", "amount", "rate"])


def _weights(mixes: Sequence[StrategyRun]) -> pd.DataFrame:
    rows = [
        (run.name, tenor_label(term), weight) for run in mixes for term, weight in (run.mix or {}).items()
    ]
    return pd.DataFrame(rows, columns=["policy", "maturity", "weight"])


def monthly_figures(run: StrategyRun) -> pd.DataFrame:
    """Return the run's rows of the table ``margins``."""
    inputs, rows = run.inputs, []
    desk, before = inputs.desk, inputs.book
    for market, outcome, client_rate in zip(inputs.markets, run.outcomes, inputs.margin_base, strict=True):
        trades, book = outcome.trades, outcome.book
        loss = net_loss(desk, before, inputs.settings.house_mix, market, inputs.settings.risk)
        broken = breaches(desk.trading, before.ladder(market.month), market.volume, trades.by_term, loss)
        rows.append(
            {
                "month": str(market.month),
                "policy": run.name,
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
                "off_mix": _off_mix(book.live(market.month), run.mix)
                if run.mix and run.kind != "refitted"
                else np.nan,
            }
        )
        before = book
    return pd.DataFrame(rows)


def summary_figures(run: StrategyRun, months: pd.DataFrame) -> dict[str, Any]:
    """Return the run's row of the table ``summary``, from its ``monthly_figures``."""
    inputs, margin, carry = run.inputs, months["margin"], months["carry"]
    first = inputs.markets[0]
    inherited = inputs.book[inputs.book.matures > first.month.ordinal]
    value_change = months["unrealised"].iloc[-1] - inputs.desk.unrealised_gain(
        inherited, first.month, first.curve
    )
    rounding = AMOUNT_TOLERANCE * months["volume"]
    held, a_lot = carry > rounding, carry >= (inputs.settings.trading.lot_size or 0) - rounding
    return {
        "policy": run.name,
        "mean": margin.mean(),
        "std": margin.std(),
        "worst": margin.min(),
        "worst_month": months["month"].iloc[margin.argmin()],
        "life": months["life"].mean(),
        "turnover": 12 * (months["traded"] / months["volume"]).mean(),
        "carry_months": int((carry != 0).sum()),
        "kind": run.kind,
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
    """Return the share of the book that is in other maturities than the mix's weights say."""
    shares = np.bincount(book.terms, book.amount, minlength=max(mix) + 1) / book.total
    shares[list(mix)] -= list(mix.values())
    return float(np.abs(shares).sum() / 2)
