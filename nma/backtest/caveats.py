"""What a reader must know before trusting a backtest's figures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from nma.backtest.simulation import BacktestInputs, StrategyRun
from nma.basics.findings import BENCHMARK_QUOTED, REFINEMENT, Finding
from nma.basics.fingerprint import fingerprint
from nma.basics.months import Month, describe_months, tenor_label
from nma.book.reference import net_changes
from nma.decision.constraints import AMOUNT_ROUNDING, CAP_ROUNDING_YEARS
from nma.settings.checks import settings_findings
from nma.topics.steering import assumed_response_findings


def caveats(optimiser: StrategyRun, variants: Sequence[StrategyRun]) -> list[Finding]:
    """Return the optimiser's findings, and then each variant's further warnings under its name."""
    shared = [*_unquoted(optimiser.inputs), *_of_run(optimiser)]
    known = {*shared, *optimiser.inputs.findings}
    findings = list(shared)
    for variant in variants:
        for finding in (*variant.inputs.findings, *_of_run(variant), *_other_inputs(optimiser, variant)):
            if finding.severity == "warning" and finding not in known:
                plain = finding.plain and f"In one variant: {finding.plain}"
                findings.append(replace(finding, message=f"{variant.name}: {finding.message}", plain=plain))
    return [*findings, *_no_effect(optimiser, variants)]


def _of_run(run: StrategyRun) -> Iterator[Finding]:
    settings, least_volume = run.inputs.settings, min(market.volume for market in run.inputs.markets)
    yield from _client_rate(run.inputs)
    yield from _assumed_response(run)
    yield from _coarse_trees(run)
    yield from _past_cap(run)
    yield from _past_net_loss(run)
    yield from settings_findings(settings, least_volume)


def _months_where(inputs: BacktestInputs, flags: Sequence[bool]) -> list[Month]:
    return [market.month for market, flag in zip(inputs.markets, flags, strict=True) if flag]


def _client_rate(inputs: BacktestInputs) -> Iterator[Finding]:
    missing = _months_where(inputs, np.isnan(inputs.client_rates).tolist())
    if len(missing) == len(inputs.markets):
        message = (
            "There is no client rate for these months, so margins are measured against zero: only the "
            "differences between the strategies' means hold. Set [data] client_rate."
        )
        plain = "Without a client rate, the margins shown are the book's own rate, and so are their swings."
        yield Finding("margin", "client rate", "warning", message, plain)
    elif missing:
        message = (
            f"There is no client rate for {describe_months(missing)}, so the margins leave those months out."
        )
        yield Finding("margin", "client rate", "warning", message, message)


def _assumed_response(run: StrategyRun) -> Iterator[Finding]:
    decision, months = run.inputs.settings.decision, zip(run.inputs.markets, run.outcomes, strict=True)
    if not decision.uses_client_rate:
        return
    fits = {market.month: each.trades.fit.behaviour for market, each in months if each.trades.fit}
    if doubtful := [month for month, fit in fits.items() if fit.client_rate_doubt]:
        yield from assumed_response_findings(decision, fits[doubtful[0]], doubtful)


def _unquoted(inputs: BacktestInputs) -> Iterator[Finding]:
    for name, mix in inputs.settings.benchmarks.items():
        longest = max(term for term, weight in mix.items() if weight)
        if months := [market.month for market in inputs.markets if market.curve.tenors[-1] < longest]:
            message = (
                f"The curve does not reach the {tenor_label(longest)} of the benchmark {name!r} in "
                f"{describe_months(months)}, so it earns the longest quote there. Add the quotes, or "
                "shorten the mix."
            )
            plain = f"The mix {name!r} is priced without a market rate for its {tenor_label(longest)}."
            yield Finding(BENCHMARK_QUOTED, "benchmarks", "warning", message, plain)


def _coarse_trees(run: StrategyRun) -> Iterator[Finding]:
    warnings = [outcome.trades.warnings for outcome in run.outcomes]
    if months := _months_where(run.inputs, list(map(bool, warnings))):
        first = next(filter(None, warnings))[0]
        message = f"The trees are coarser than asked in {describe_months(months)}. In {months[0]}: {first}"
        plain = "Some months were worked out less finely than was asked for."
        yield Finding(REFINEMENT, "trees", "warning", message, plain)


def _past_cap(run: StrategyRun) -> Iterator[Finding]:
    cap = run.inputs.settings.trading.max_average_maturity or np.inf
    if months := _months_where(run.inputs, (run.lives > cap + CAP_ROUNDING_YEARS).tolist()):
        message = (
            f"The optimiser's book is past max_average_maturity in {describe_months(months)}, "
            "although it trades as short as the limits allow."
        )
        plain = f"The optimiser's book was longer than the cap allows in {describe_months(months)}."
        yield Finding("maturity cap", "book", "warning", message, plain)


def _past_net_loss(run: StrategyRun) -> Iterator[Finding]:
    inputs, risk, excess = run.inputs, run.inputs.settings.risk, {}
    for market, outcome in zip(inputs.markets, run.outcomes, strict=True):
        if (limit := risk.net_loss_limit(market.volume)) is not None:
            worst = -net_changes(inputs.desk, outcome.book, inputs.settings.house_mix, market, risk).min()
            if worst > limit + AMOUNT_ROUNDING * market.volume:
                excess[market.month] = (worst - limit) / market.volume
    if excess:
        months = describe_months(list(excess))
        message = (
            f"The optimiser's worst net loss is past max_net_loss in {months}, by up to "
            f"{max(excess.values()):.3%} of the volume, although its trades come as near as the limits allow."
        )
        plain = f"The optimiser's book was further from the house mix than its limit allows in {months}."
        yield Finding("net loss", "book", "warning", message, plain)


def _other_inputs(optimiser: StrategyRun, variant: StrategyRun) -> Iterator[Finding]:
    """Warn of a variant whose data or prices differ from those that the mixes were run on."""

    def conditions(inputs: BacktestInputs) -> str:
        desk, last = inputs.desk, inputs.markets[-1]
        dealt = desk.deal(last.month, last.curve, [1, 12, 60, 120], np.ones(4))
        volumes = [market.volume for market in inputs.markets]
        margin = desk.margin(inputs.book, 0.0)
        return fingerprint(inputs.book, dealt, margin, volumes, inputs.client_rates)

    if conditions(variant.inputs) != conditions(optimiser.inputs):
        message = (
            "This value changes the data, the opening book or the prices, and the mixes were run without it. "
            "To compare it with them, run a backtest with --set."
        )
        plain = "The data, the opening book or the prices are not those of the mixes beside it."
        yield Finding("variant", "comparison", "warning", message, plain)


def _no_effect(optimiser: StrategyRun, variants: Sequence[StrategyRun]) -> Iterator[Finding]:
    def traded(run: StrategyRun) -> str:
        return fingerprint([outcome.trades.tranches for outcome in run.outcomes])

    for key, values in groupby(variants, lambda variant: variant.name.partition("=")[0]):
        if all(traded(variant) == traded(optimiser) for variant in values):
            message = f"Every value of {key} led to the optimiser's own trades. Try others, or other months."
            plain = "A setting that was varied made no difference to the trades."
            yield Finding("variant", "comparison", "warning", message, plain)
