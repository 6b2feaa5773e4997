"""Run the benchmarks beside the optimiser's months, and tabulate them all."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from nma.backtest.benchmarks import (
    FEWEST_FITTING_MONTHS,
    equal_life_mix,
    fitting_markets,
    mean_life_years,
    replicating_mix,
)
from nma.backtest.simulation import Outcome, constant_mix, simulate
from nma.book import Book, Desk, Market
from nma.data import Origin
from nma.findings import Finding
from nma.fingerprint import fingerprint
from nma.months import describe_months, parse_month, tenor_label
from nma.results import Results
from nma.results.settings_findings import settings_findings
from nma.results.tables import AMOUNT, PERCENT, findings_frame, provenance, stamped
from nma.settings import Settings


def compare(
    settings: Settings,
    book: Book,
    markets: Sequence[Market],
    optimised: Sequence[Outcome],
    origins: Sequence[Origin],
    findings: Sequence[Finding],
) -> Results:
    """Every policy starts from ``book``."""
    desk = Desk(settings.account.side, settings.trading)
    mixes, mix_findings = _mixes(settings, desk, book, markets, mean_life_years(optimised, markets))
    outcomes = {"optimiser": optimised} | {
        name: simulate(constant_mix(desk, mix), desk, book, markets) for name, mix in mixes.items()
    }
    client_rates, rate_findings = _client_rates(markets)
    margins = pd.concat(
        [_margins(desk, markets, o, client_rates, name) for name, o in outcomes.items()], ignore_index=True
    )
    weights = [
        (name, tenor_label(term), weight) for name, mix in mixes.items() for term, weight in mix.items()
    ]
    findings = [
        *findings,
        *mix_findings,
        *rate_findings,
        *_unquoted_findings(settings, markets),
        *_refinement_findings(markets, optimised),
        *_cap_findings(settings, margins),
        *settings_findings(settings.trading, settings.model, min(market.volume for market in markets)),
    ]

    last = markets[-1].month
    rates = dict.fromkeys(("margin", "book_rate", "client_rate", "mean", "std", "worst", "rate"), PERCENT)
    amounts = dict.fromkeys(("amount", "volume", "book", "traded", "carry"), AMOUNT)
    units = (
        rates
        | amounts
        | {"life": "years", "turnover": "volumes a year", "carry_months": "months", "weight": "share"}
    )
    frames = {
        "summary": _summary(margins),
        "margins": margins,
        "trades": _trades(markets, outcomes),
        "mixes": pd.DataFrame(weights, columns=["policy", "maturity", "weight"]),
        "validation": findings_frame(findings),
    }
    tables = {
        name: stamped(last, frame, settings, **{column: units[column] for column in frame if column in units})
        for name, frame in frames.items()
    }
    manifest = {"first": str(markets[0].month), "last": str(last), **provenance(settings, origins)}
    return Results(tables, {**manifest, "fingerprint": fingerprint(tables, manifest)})


def _mixes(
    settings: Settings, desk: Desk, book: Book, markets: Sequence[Market], life_years: float
) -> tuple[dict[str, Mapping[int, float]], list[Finding]]:
    mixes: dict[str, Mapping[int, float]] = dict(settings.benchmarks)
    history = fitting_markets(markets[0], settings.estimation.months, settings.data.volume_lag)
    if len(history) >= FEWEST_FITTING_MONTHS:
        mixes["replicating"] = replicating_mix(desk, history, with_volume=True)
        mixes["replicating-constant-volume"] = replicating_mix(desk, history, with_volume=False)
        message = f"The replicating portfolios are fitted once, on {history[0].month} to {history[-1].month}."
    else:
        message = (
            f"There are no replicating portfolios: fitting needs curve, volume and client rate for the "
            f"{FEWEST_FITTING_MONTHS} months before {markets[0].month}, and has {len(history)}."
        )
    mixes["equal-life"] = equal_life_mix(desk, book, markets, life_years)
    findings = [Finding("replicating portfolios", "benchmarks", "note", message)]
    reached = mean_life_years(simulate(constant_mix(desk, mixes["equal-life"]), desk, book, markets), markets)
    if abs(reached - life_years) > 0.05:
        message = (
            f"No constant mix has the optimiser's mean life of {life_years:.2f} years. The equal-life mix "
            f"is the nearest, with {reached:.2f}."
        )
        findings.append(Finding("equal life", "benchmarks", "warning", message))
    return mixes, findings


def _client_rates(markets: Sequence[Market]) -> tuple[list[float], list[Finding]]:
    rates = [float(market.past.client_rate.get(market.month, np.nan)) for market in markets]
    missing = [market.month for market, rate in zip(markets, rates, strict=True) if np.isnan(rate)]
    if not missing:
        return rates, []
    if len(missing) == len(markets):
        message = (
            "There is no client rate for these months, so margins are measured against zero: only the "
            "differences between the policies' means hold. Set [data] client_rate."
        )
        return [0.0] * len(markets), [Finding("margin", "client rate", "warning", message)]
    message = (
        f"There is no client rate for {describe_months(missing)}, so the margins leave those months out."
    )
    return rates, [Finding("margin", "client rate", "warning", message)]


def _unquoted_findings(settings: Settings, markets: Sequence[Market]) -> list[Finding]:
    findings = []
    for name, mix in settings.benchmarks.items():
        longest = max(term for term, weight in mix.items() if weight)
        if months := [market.month for market in markets if market.curve.tenors[-1] < longest]:
            message = (
                f"The curve does not reach the {tenor_label(longest)} of the benchmark {name!r} in "
                f"{describe_months(months)}, so it earns the longest quote there. Add the quotes, or "
                "shorten the mix."
            )
            findings.append(Finding("benchmark quoted", "benchmarks", "warning", message))
    return findings


def _refinement_findings(markets: Sequence[Market], optimised: Sequence[Outcome]) -> list[Finding]:
    warned = {
        m.month: o.trades.warnings for m, o in zip(markets, optimised, strict=True) if o.trades.warnings
    }
    if not warned:
        return []
    first = min(warned)
    message = f"The trees are coarser than asked in {describe_months(warned)}. In {first}: {warned[first][0]}"
    return [Finding("refinement", "trees", "warning", message)]


def _cap_findings(settings: Settings, margins: pd.DataFrame) -> list[Finding]:
    cap = settings.trading.max_average_maturity
    past = margins[(margins["policy"] == "optimiser") & (margins["life"] > (cap or np.inf) + 1e-6)]
    if past.empty:
        return []
    months = describe_months([parse_month(month) for month in past["month"]])
    message = (
        f"The optimiser's book is past max_average_maturity in {months}, "
        "although it trades as short as the limits allow."
    )
    return [Finding("maturity cap", "book", "warning", message)]


def _margins(
    desk: Desk, markets: Sequence[Market], outcomes: Sequence[Outcome], client_rates: list[float], policy: str
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "month": str(market.month),
            "policy": policy,
            "margin": desk.margin(outcome.book, client_rate),
            "life": outcome.book.life_years(market.month),
            "book_rate": outcome.book.mean_rate,
            "client_rate": client_rate,
            "volume": market.volume,
            "book": outcome.book.total,
            "traded": np.abs(outcome.trades.tranches.amount).sum() - abs(outcome.trades.carry),
            "carry": outcome.trades.carry,
        }
        for market, outcome, client_rate in zip(markets, outcomes, client_rates, strict=True)
    )


def _summary(margins: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "policy": policy,
            "mean": months["margin"].mean(),
            "std": months["margin"].std(),
            "worst": months["margin"].min(),
            "worst_month": months["month"].iloc[months["margin"].argmin()],
            "life": months["life"].mean(),
            "turnover": 12 * (months["traded"] / months["volume"]).mean(),
            "carry_months": int((months["carry"] != 0).sum()),
        }
        for policy, months in margins.groupby("policy", sort=False)
    )


def _trades(markets: Sequence[Market], outcomes: Mapping[str, Sequence[Outcome]]) -> pd.DataFrame:
    rows = [
        (str(market.month), policy, *row)
        for policy, months in outcomes.items()
        for market, trades in zip(markets, (outcome.trades for outcome in months), strict=True)
        for row in zip(trades.labels, trades.tranches.amount, trades.tranches.rate, strict=True)
    ]
    return pd.DataFrame(rows, columns=["month", "policy", "maturity", "amount", "rate"])
