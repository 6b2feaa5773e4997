"""What more room in one of today's limits would be worth."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from nma.arrays import Floats
from nma.decision.optima import priced_program
from nma.decision.rules import rules_for
from nma.model import Problem, no_stress
from nma.solver import solve_variants
from nma.trees import Tree


@dataclass(frozen=True, eq=False)
class LimitPrices:
    """By maturity (D,): the value of the first unit more, and that of a whole ``step`` more."""

    shadow_prices: Floats
    step: float
    step_values: Floats


def price_limits(problem: Problem, lower: Tree, pool: Executor) -> LimitPrices:
    """Move each limit for today alone and solve the unstressed lower tree again, without lots.

    These programs are often degenerate, where a dual value can be the price of less room instead.
    """
    problem = replace(problem, trading=problem.trading.model_copy(update={"lot_size": None}))
    step = 10.0 ** np.floor(np.log10(problem.volume / 200))
    nudge, limits = step / 1000, problem.limits
    moved = [limits + size * unit for unit in np.eye(len(limits)) for size in (nudge, step)]
    program, (objective,) = priced_program(problem, lower, no_stress(len(problem.key_rates)))
    variants = [rules_for(problem, today) for today in (limits, *moved)]
    values = pool.submit(solve_variants, program, objective, variants).result()
    gains = values[1:] - values[0]
    gains[np.abs(gains) < 1e-11 * problem.volume] = 0
    return LimitPrices(gains[::2] / nudge, float(step), gains[1::2])
