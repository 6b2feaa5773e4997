"""The decision: the tables of the trades, bounds, policies and limits, and the checks on them."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE
from nma.basics.findings import EXCESS_PENALTY, Finding
from nma.basics.months import trade_labels
from nma.basics.wording import number
from nma.decision import gaps_bp
from nma.decision.constraints import CAP_ROUNDING_YEARS
from nma.store.tables import AMOUNT, BP, PERCENT, VALUE, Columns, one_row
from nma.topics.month import SolvedMonth, every_row
from nma.trees import BOUNDS

# In basis points a year on the volume.
_PENALTY_THAT_MATTERS_BP = 2
_WIDE_GAP_BP = 10


def decision_tables(solved: SolvedMonth) -> dict[str, Columns]:
    tables = {
        "summary": _summary(solved),
        "decision": _decision(solved),
        "bounds": _bounds(solved),
        "policies": _policies(solved),
        "cross_evaluation": _cross_evaluation(solved),
        "limits": _limits(solved),
    }
    if solved.bracket.path:
        tables["refinement"] = _refinement(solved)
    if solved.information:
        frame = pd.DataFrame(map(asdict, solved.information))
        tables["information"] = frame, dict.fromkeys(frame.columns.drop("tree"), VALUE)
    return tables


def _summary(solved: SolvedMonth) -> Columns:
    problem, evaluation, unstressed = solved.problem, solved.evaluation, solved.scenarios.unstressed
    regrets = evaluation.regrets["lower"][:, evaluation.recommended]
    return one_row(
        policy=(evaluation.names[evaluation.recommended], None),
        unstressed=(solved.scenarios.names[unstressed], None),
        volume=(problem.volume, AMOUNT),
        maturing=(problem.ladder[0], AMOUNT),
        volume_change=(problem.volume_changes[0], AMOUNT),
        due=(problem.due, AMOUNT),
        book_rate=(solved.desk.book_rate(solved.book), PERCENT),
        client_rate=(solved.client_rate, PERCENT),
        margin=(solved.desk.margin(solved.book, solved.client_rate), PERCENT),
        life=(solved.book.life_years(solved.month), "years"),
        worst_regret=(regrets.max(), VALUE),
        worst_scenario=(solved.scenarios.names[regrets.argmax()], None),
        gap_bp=(gaps_bp(problem, solved.optima)[unstressed], BP),
        basis_point=(problem.basis_point, VALUE),
    )


def _decision(solved: SolvedMonth) -> Columns:
    frame = solved.recommended.to_frame().assign(maturity=trade_labels(solved.problem.trading.maturities))
    return frame[["maturity", "amount", "rate", "matures"]], {"amount": AMOUNT, "rate": PERCENT}


def _bounds(solved: SolvedMonth) -> Columns:
    names = np.array(solved.evaluation.names)
    columns = {
        "scenario": solved.scenarios.names,
        **{str(bound): solved.optima[bound].values for bound in BOUNDS},
        "gap_bp": gaps_bp(solved.problem, solved.optima),
        **{f"{bound}_policy": names[solved.evaluation.optimal[bound]] for bound in BOUNDS},
        **{f"{bound}_penalty": solved.optima[bound].penalties for bound in BOUNDS},
    }
    values = [name for bound in BOUNDS for name in (bound, f"{bound}_penalty")]
    return pd.DataFrame(columns), {"gap_bp": BP} | dict.fromkeys(values, VALUE)


def _policies(solved: SolvedMonth) -> Columns:
    evaluation, labels = solved.evaluation, trade_labels(solved.problem.trading.maturities)
    frame = every_row(policy=evaluation.names, maturity=labels).assign(amount=np.ravel(evaluation.policies))
    place = np.arange(len(frame)) // len(labels)  # of each row's policy
    frame["recommended"] = place == evaluation.recommended
    frame["dominated"] = evaluation.dominated[place]
    frame["origin"] = np.array(evaluation.origins)[place]
    frame["unhedged"] = place == evaluation.unhedged
    return frame, {"amount": AMOUNT}


def _cross_evaluation(solved: SolvedMonth) -> Columns:
    evaluation = solved.evaluation
    frame = every_row(tree=BOUNDS, scenario=solved.scenarios.names, policy=evaluation.names)
    frame["value"] = np.ravel([evaluation.values[bound] for bound in BOUNDS])
    frame["regret"] = np.ravel([evaluation.regrets[bound] for bound in BOUNDS])
    frame["regret_bp"] = frame["regret"] / solved.problem.basis_point
    return frame, {"value": VALUE, "regret": VALUE, "regret_bp": BP}


def _limits(solved: SolvedMonth) -> Columns:
    prices = solved.limit_prices
    columns = {
        "maturity": trade_labels(solved.problem.trading.maturities)[:-1],
        "limit": solved.problem.limits,
        "shadow_price": prices.shadow_prices,
        "step": prices.increase,
        "step_value": prices.increase_values,
    }
    units = {"limit": AMOUNT, "shadow_price": "present value of one unit more", "step": AMOUNT}
    return pd.DataFrame(columns), units | {"step_value": VALUE}


def _refinement(solved: SolvedMonth) -> Columns:
    frame = pd.DataFrame(map(asdict, solved.bracket.path)).rename_axis("step").reset_index()
    frame["gap_bp"] = (frame["upper"] - frame["lower"]) / solved.problem.basis_point
    sizes = {"lower_size": "node-months", "upper_size": "node-months"}
    return frame, {"step": "index", "lower": VALUE, "upper": VALUE, "gap_bp": BP} | sizes


def carry_findings(solved: SolvedMonth) -> Iterator[Finding]:
    """Say why an amount is held or borrowed for a month, outside the traded maturities."""
    words = solved.words
    carry, trading = float(solved.evaluation.trades[-1]), solved.problem.trading
    if abs(carry) <= AMOUNT_TOLERANCE * words.volume:
        return
    amount, rate = words.money(abs(carry)), solved.recommended.rate[-1]
    verb = words.verb_for_a_month(carry)
    action = f"{verb.capitalize()} {amount} for a month, at about {number(rate, 2)}%"
    if abs(carry) < (trading.lot_size or 0) and (carry > 0 or trading.window > 1):
        yield Finding("carry", "trades", "note", f"{action}: it is less than one lot.")
        return
    if carry > 0:
        cause = "more is due than today's limits allow"
        remedy = "It is due again next month. If this recurs, raise [trading] limits or add maturities."
    else:
        cause = f"clients {words.by_side('withdrew more than', 'repaid more than the funding that')} matures"
        setting = "Raise [trading] window" if trading.window > 1 else "Set [trading] window above 1"
        if solved.settings.decision.rule == "steady":  # which makes no reverse trades
            setting = "Use another [decision] rule, with a [trading] window above 1,"
        remedy = (
            f"It comes off what is due next month. {setting} to {words.verb(carry)} against later "
            "maturities instead."
        )
    plain = f"{amount} must be {'held' if verb == 'hold' else 'borrowed'} for a month, as {cause}."
    yield Finding("carry", "trades", "warning", f"{action}: {cause}. {remedy}", plain)


def maturity_cap_findings(solved: SolvedMonth) -> Iterator[Finding]:
    trading = solved.problem.trading
    cap, life = trading.max_average_maturity, solved.book.life_years(solved.month)
    if cap is None:
        return
    message = f"After the trades the book's average maturity is {life:.3f} years"
    if life <= cap + CAP_ROUNDING_YEARS:
        yield Finding("maturity cap", "book", "passed", f"{message}, within the cap of {cap:g}.")
        return
    message += f", past the max_average_maturity of {cap:g}."
    if solved.posed.inherited.executed is None:
        message += (
            f" The trades are as short as the limits{' and whole lots' * bool(trading.lot_size)} allow. "
            "Higher [trading] limits on the short maturities bring the book back sooner."
        )
    else:
        message += " The next recommendations go as short as the limits allow until it is back."
    plain = f"The book's average maturity of {life:.2f} years is past its cap of {cap:g}."
    yield Finding("maturity cap", "book", "warning", message, plain)


def penalty_finding(solved: SolvedMonth) -> Finding:
    """Check the penalty in the plan's later months."""
    words, lower, unstressed = solved.words, solved.optima["lower"], solved.scenarios.unstressed
    penalty = float(lower.penalties[unstressed])
    penalty_bp = penalty / solved.problem.basis_point
    size = f"an expected penalty of {words.money(penalty)} ({number(penalty_bp, 2)} bp a year on the volume)"
    if penalty_bp <= _PENALTY_THAT_MATTERS_BP:
        return Finding(EXCESS_PENALTY, "plan", "passed", f"The lower bound includes {size}.")
    if lower.outflow_penalties[unstressed] < penalty / 2:
        cause, remedy = "has more to place than its limits allow", "Raise [trading] limits or add maturities"
        plain = "In later months the plan would have to trade beyond its limits"
    else:
        cause = f"meets {words.by_side('outflows', 'repayments')} above what matures"
        remedy = _outflow_remedy(solved)
        plain = "In later months the plan would have to "
        plain += words.by_side("borrow to meet outflows", "hold funding that repayments leave over")
    message = (
        f"In later months the plan {cause}. The lower bound includes {size} for that, which is no real cost "
        f"but can steer today's trades. {remedy}, or set excess_penalty_bp to what such trades cost you."
    )
    plain += ", and today's trades may be bent to avoid that."
    return Finding(EXCESS_PENALTY, "plan", "warning", message, plain)


def _outflow_remedy(solved: SolvedMonth) -> str:
    """Name the settings that help. Higher limits meet an outflow only where reverse trades are allowed."""
    window = solved.problem.trading.window
    remedy = "Raise [trading] window or limits" if window > 1 else "Set [trading] window above 1"
    if solved.problem.volume_changes[1:].sum() < 0:
        remedy += ", check the decline that [estimation] volume_drift expects"
    return remedy


def gap_findings(solved: SolvedMonth) -> Iterator[Finding]:
    """Warn of a wide gap between the bounds. With ``target_gap_bp``, the refinement reports that itself."""
    model = solved.settings.model
    if model.target_gap_bp:
        return
    gap_bp = gaps_bp(solved.problem, solved.optima)[solved.scenarios.unstressed]
    message = f"The unstressed bounds are {number(gap_bp, 1)} bp a year apart"
    if gap_bp <= _WIDE_GAP_BP:
        yield Finding("gap", "bounds", "passed", f"{message}.")
        return
    remedy = "Set [model] target_gap_bp" if model.cover == "tight" else 'Set [model] cover = "tight"'
    message += f", so the trees are coarse and finer ones may trade differently. {remedy} to close them."
    plain = (
        f"The calculation is coarse, to within {number(gap_bp, 0)} bp a year only, and a finer one may "
        "advise other trades."
    )
    yield Finding("gap", "bounds", "warning", message, plain)
