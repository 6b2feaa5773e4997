"""Steering: the benchmarks and a proposal beside the advice, the hedge, the steady rule, and their checks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from nma.basics import findings
from nma.basics.findings import BENCHMARK_QUOTED, HEDGE, Finding
from nma.basics.months import Month, describe_months, tenor_label
from nma.book import Book
from nma.decision import Hedge, Optimiser, PricedTrades, breaches
from nma.decision.steady import MONTHS, STAGES, MarginModel, margin_figures, mix_figures, steady_plan
from nma.decision.steering import outstanding
from nma.model import Behaviour
from nma.outlook import PLAN, OutlookSettings, look_ahead
from nma.outlook.forecast import YEARS
from nma.settings import DecisionSettings
from nma.store.tables import AMOUNT, BP, PERCENT, VALUE, Columns
from nma.topics.decision import decision_tables
from nma.topics.liquidity import liquidity_tables
from nma.topics.month import SolvedMonth
from nma.topics.outlook import outlook_tables
from nma.topics.rate_risk import rate_risk_tables

# A strategy's kind and name, and its trades.
_Strategy = tuple[str, str, PricedTrades]
# By table, the name of its figure and the column that holds it.
_SHOCK_TABLES = {
    "income": ("income change", "change"),
    "shocks": ("value change", "change"),
    "net_position": ("net value change", "net"),
}
# The values of [decision] steadiness at which the frontier is drawn, beside the account's own.
_FRONTIER = (0.0, 0.01, 0.03, 0.1, 0.3)
# The checks that judge the trees and the scenarios.
_OF_THE_TREES = ("gap", findings.REFINEMENT, findings.EXCESS_PENALTY, findings.MILD_SCENARIOS)


def steering_tables(solved: SolvedMonth) -> dict[str, Columns]:
    tables = {"hedge_profile": _hedge_profile(solved)}
    if solved.settings.decision.rule == "steady":
        tables["frontier"] = _frontier(solved)
    if solved.alternatives:
        strategies = [("advice", "plan", _advice(solved)), *_named_alternatives(solved)]
        tables["alternatives"] = _trades(solved, strategies)
        tables["alternative_regrets"] = _regrets(solved, strategies)
        tables["breaches"] = _breaches(strategies)
    return tables


def _advice(solved: SolvedMonth) -> PricedTrades:
    problem, evaluation = solved.problem, solved.evaluation
    *sizes, carry = evaluation.trades.tolist()
    amounts = {term: size for term, size in zip(problem.trading.maturities, sizes, strict=True) if size}
    regrets = {bound: table[:, evaluation.recommended] for bound, table in evaluation.regrets.items()}
    broken = breaches(problem.trading, problem.ladder, problem.volume, amounts, problem.net_loss)
    return PricedTrades(amounts, carry, regrets, broken)


def _named_alternatives(solved: SolvedMonth) -> list[_Strategy]:
    names = [*(("benchmark", name) for name in solved.settings.benchmarks), ("proposal", "proposal")]
    return [(kind, name, priced) for (kind, name), priced in zip(names, solved.alternatives, strict=False)]


def _dealt(solved: SolvedMonth, priced: PricedTrades) -> Book:
    terms, amounts = [*priced.amounts, 1], np.array([*priced.amounts.values(), priced.carry])
    return solved.desk.deal(solved.month, solved.problem.curve, terms, amounts)


def _trades(solved: SolvedMonth, strategies: list[_Strategy]) -> Columns:
    frames = []
    for kind, name, priced in strategies:
        dealt, labels = _dealt(solved, priced), [*map(tenor_label, priced.amounts), "carry"]
        columns = {"maturity": labels, "amount": dealt.amount, "rate": dealt.rate}
        frames.append(pd.DataFrame({"strategy": name, "kind": kind, **columns}))
    return pd.concat(frames, ignore_index=True), {"amount": AMOUNT, "rate": PERCENT}


def _regrets(solved: SolvedMonth, strategies: list[_Strategy]) -> Columns:
    rows = [
        (name, kind, bound, scenario, regret, regret / solved.problem.basis_point)
        for kind, name, priced in strategies
        for bound, regrets in priced.regrets.items()
        for scenario, regret in zip(solved.scenarios.names, regrets, strict=True)
    ]
    columns = ["strategy", "kind", "tree", "scenario", "regret", "regret_bp"]
    return pd.DataFrame(rows, columns=columns), {"regret": VALUE, "regret_bp": BP}


def _breaches(strategies: list[_Strategy]) -> Columns:
    rows = [
        (name, kind, breach.kind, breach.text, breach.amount, breach.allowed)
        for kind, name, priced in strategies
        for breach in priced.breaches
    ]
    types = dict.fromkeys(("strategy", "kind", "breach", "limit"), "str") | {"amount": "f8", "allowed": "f8"}
    units = dict.fromkeys(("amount", "allowed"), f"{AMOUNT}, or years for the cap")
    return pd.DataFrame(rows, columns=list(types)).astype(types), units


def with_own_figures(trial: SolvedMonth) -> SolvedMonth:
    """Add the table ``alternative_figures``: the ``key_figures`` after the house mix and after a proposal.

    Once the desk has dealt, the month's other tables are after its trades, so the advice gets rows too.
    """
    strategies = [] if trial.posed.inherited.executed is None else [("advice", PLAN, _advice(trial))]
    others = enumerate(_named_alternatives(trial))
    strategies += [each for place, each in others if place == 0 or each[0] == "proposal"]
    rows = []
    for kind, name, priced in strategies:
        after = _as_if_executed(trial, _dealt(trial, priced), follow_advice=kind != "benchmark")
        tables = decision_tables(after) | liquidity_tables(after) | rate_risk_tables(after)
        tables |= outlook_tables(after)
        later = list(after.outlook.bands)[1] if kind == "benchmark" else PLAN
        figures = key_figures({table: frame for table, (frame, _) in tables.items()}, later)
        rows += [(name, kind, *key, value) for key, value in figures.items()]
    if not rows:
        return trial
    frame = pd.DataFrame(rows, columns=["strategy", "kind", "figure", "case", "value"])
    unit = f"percent a year for margin, years for life, probability for a chance, and else {AMOUNT}"
    table = frame, {"value": unit}
    return replace(trial, record_tables={**trial.record_tables, "alternative_figures": table})


def _as_if_executed(solved: SolvedMonth, trades: Book, follow_advice: bool) -> SolvedMonth:
    """Return the month as if the desk had dealt ``trades``. The month's own outlook already has each mix."""
    settings, inherited = solved.settings, solved.posed.inherited
    inherited = replace(inherited, on_file={**inherited.on_file, solved.month: trades})
    after = replace(solved, posed=replace(solved.posed, inherited=inherited))
    if not follow_advice:
        return after
    asked = replace(OutlookSettings.of(settings), mixes={}, prices_steadiness=False)
    outlook = look_ahead(Optimiser.of(settings), solved.market, inherited.book, after.book, solved.fit, asked)
    return replace(after, outlook=outlook)


def key_figures(tables: Mapping[str, pd.DataFrame], later: str = PLAN) -> dict[tuple[str, str], float]:
    """Pick from a month's tables the figures that depend on its trades, by figure and case.

    ``later`` is the outlook's strategy for the later months. Without a client rate, the margin and the
    income are those against a client rate of zero, as in the outlook.
    """
    summary, risk = tables["summary"].iloc[0], tables["risk"].iloc[0]
    figures = {("margin", "today"): summary["margin"], ("life", "today"): summary["life"]}
    if "planned_trades" in tables:  # The outlook of an earlier release did not follow the advice.
        bands = tables["outlook"].set_index(["strategy", "series", "months_ahead"])
        paths = tables["projections"].set_index(["strategy", "case", "months_ahead"])
        for series, year in product(("margin", "income"), range(1, YEARS + 1)):
            figures[series, f"year {year}"] = bands["p50"][later, series, 12 * year]
        figures["margin", "today"] = bands["p50"][later, "margin", 0]
        figures["margin", "year 3, 1 in 20 lower"] = bands["p05"][later, "margin", 36]
        figures["margin", "year 3, rates at the forwards"] = paths["margin"][later, "forwards", 36]
        figures["life", "year 3"] = paths["life"][later, "unchanged", 36]
        if "target" in tables:
            chances = tables["target"]["chance"][tables["target"]["strategy"] == later]
            figures["chance", "margin below target"] = chances.max()
    for table, (figure, column) in _SHOCK_TABLES.items():
        for row in tables[table].to_dict("records") if table in tables else ():
            figures[figure, row["shock"]] = row[column]
    figures["chance", "shortfall in 12 months"] = risk.get("cumulative_shortfall_chance", np.nan)
    ladder = tables["ladder"]
    for months in (3, 12):
        figures["maturing", f"in {months} months"] = ladder["after"].iloc[1 : months + 1].sum()
    return figures


def _hedge_profile(solved: SolvedMonth) -> Columns:
    problem, evaluation = solved.problem, solved.evaluation
    months = problem.trading.maturities[-1] + 1
    columns = {
        "months_ahead": np.arange(months),
        "advised": outstanding(problem, evaluation.trades, months),
        "unhedged": outstanding(problem, evaluation.policies[evaluation.unhedged], months),
        "profile": Hedge.of(1, solved.fit.behaviour).profile(months) * problem.volume,
    }
    units = {"months_ahead": "months"} | dict.fromkeys(("advised", "unhedged", "profile"), AMOUNT)
    return pd.DataFrame(columns), units


def _frontier(solved: SolvedMonth) -> Columns:
    """The steady rule's plan at several values of steadiness, and each benchmark, all in the rule's model.

    The rule chooses without a floor under the client rate. The figures have it at unchanged rates, or they
    would show a margin that the bank cannot get. That model is still too kind, and understates what
    steadiness costs. The ``outlook_`` columns follow the rule month by month instead, with the floor on
    every path, the clients' surprises, and the limits on the book.
    """
    settings, problem, fit = solved.settings, solved.problem, solved.fit
    book, market, own = solved.posed.inherited.book, solved.market, settings.decision.steadiness
    model = MarginModel.of(problem, book, market, fit.behaviour, fit.estimates)
    unchanged = np.zeros((len(problem.key_rates), MONTHS))
    floored = replace(model, client_rates=fit.behaviour.client_rate.along(unchanged))

    points = {}
    for steadiness in sorted({*_FRONTIER, own}):
        figures = margin_figures(floored, STAGES, problem.trading.maturities, steady_plan(model, steadiness))
        points["plan", "advice" if steadiness == own else "variant", steadiness] = figures
    for name, mix in settings.benchmarks.items():
        points[name, "benchmark", np.nan] = mix_figures(floored, mix, book, market)
    rows = [(*at, x.expected_bp / 100, x.yearly_change_bp / 100, x.life_years) for at, x in points.items()]
    margins = {"expected_margin": PERCENT, "yearly_change": PERCENT}
    units = {"steadiness": "per basis point", **margins, "life": "years"}
    frame = pd.DataFrame(rows, columns=["strategy", "kind", *units])
    of_outlook = {"outlook_margin": PERCENT, "outlook_change": PERCENT, "outlook_life": "years"}
    followed = frame.index[frame["kind"] != "variant"]  # the advice and then the mixes, as in the outlook
    outlook = pd.DataFrame(list(solved.outlook.steadiness.values()), followed, list(of_outlook))
    if solved.outlook.margin_alone:
        outlook.loc[0] = solved.outlook.margin_alone  # The first point has no steadiness.
    return frame.join(outlook), units | of_outlook


def assumed_response_findings(
    decision: DecisionSettings, behaviour: Behaviour, months: Sequence[Month]
) -> Iterator[Finding]:
    """Warn if trades rest on a doubtful client rate. ``behaviour`` is that of the first of the ``months``."""
    if not (decision.uses_client_rate and behaviour.client_rate_doubt):
        return
    model, first = behaviour.client_rate, behaviour.client_rate.fits[0].follows
    name, share = (HEDGE, first.response) if decision.hedge else ("steady rule", model.response)
    source = "[risk] pass_through" if first.source == "default" else "a doubtful estimate"
    message = (
        f"In {describe_months(months)} the history cannot tell how the client rate follows the market, "
        f"so the {name} takes the {share:.0%} of {source}{' at first' if len(months) > 1 else ''}. "
        "Give a history of the client rate in which rates moved, or set [behaviour] "
        "client_rate_response and client_rate_speed."
    )
    plain = f"The {name} rests on an assumption: history cannot tell how the client rate follows the market."
    yield Finding(name, name, "warning", message, plain)


def under_the_rule(decision: DecisionSettings, finding: Finding) -> Finding:
    """Make a note of a warning about the trees or the scenarios, if these did not choose the trades."""
    if decision.rule != "steady" or finding.check not in _OF_THE_TREES or finding.severity != "warning":
        return finding
    message = f"Under the steady rule this affects the bounds and regrets, and no trade. {finding.message}"
    return replace(finding, severity="note", message=message, plain="")


def steering_findings(solved: SolvedMonth) -> Iterator[Finding]:
    yield from assumed_response_findings(solved.settings.decision, solved.fit.behaviour, [solved.month])
    for kind, name, priced in _named_alternatives(solved):
        longest, quoted = max(priced.amounts, default=0), int(solved.problem.curve.tenors[-1])
        if longest > quoted:
            whose = "The proposal" if kind == "proposal" else f"The mix {name!r}"
            plain = f"{whose} is priced without a market rate for its {tenor_label(longest)}."
            message = f"{plain} It gets that of {tenor_label(quoted)}. Add the quote, or trade shorter."
            yield Finding(BENCHMARK_QUOTED, "benchmarks", "warning", message, plain)
