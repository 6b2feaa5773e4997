"""From the user's trading settings to the constraints of one month."""

from dataclasses import replace

import numpy as np

from nma.arrays import Floats
from nma.model import Problem
from nma.solver import Rules, build_program, solve_variants
from nma.trees import Tree


def whole_lots(amount: Floats | float, lot_size: float) -> Floats:
    """The lots that fit into an amount, forgiving its rounding."""
    return np.asarray(np.floor(amount / lot_size + 1e-9))


def rules_for(problem: Problem, limits_today: Floats | None = None) -> Rules:
    """With a lot size, what is left over is carried whatever the policy, so the program knows it too."""
    trading, due = problem.trading, problem.due
    limits_today = problem.limits if limits_today is None else limits_today
    placeable = max(due, 0)
    if lot := trading.lot_size:
        limits_today, placeable = whole_lots(limits_today, lot) * lot, float(whole_lots(placeable, lot) * lot)
    carry = due - min(placeable, float(limits_today.sum()))
    rules = Rules(
        maturities=trading.maturities,
        limits=problem.limits,
        limits_today=limits_today,
        window=trading.window,
        net_short=trading.net_short,
        ladder=problem.ladder,
        volume_changes=problem.volume_changes,
        # Only an outflow that reverse trades can meet leaves a choice.
        carry=(carry, 0.0 if due < 0 and trading.window > 1 else carry),
    )
    if trading.max_average_maturity is None:
        return rules
    inherited = float(problem.ladder @ np.arange(len(problem.ladder)))
    room = 12 * trading.max_average_maturity * problem.volume - inherited
    return replace(rules, term_budget=max(room, _least_term(rules) + 1e-12 * problem.volume))


def _least_term(rules: Rules) -> float:
    """The least sum of amount times months that today's trades can have. No tree changes it."""
    program = build_program(rules, Tree(len(rules.volume_changes), 1, (), ()))
    objective = np.zeros(len(program.lower))
    objective[program.today] = -program.terms, program.terms
    carried = rules.carry[0] if rules.carry[0] == rules.carry[1] else 0
    return carried - float(solve_variants(program, objective, [rules])[0])
