"""Fix each policy, solve the rest again under every scenario, and recommend one: the paper's section 5."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from nma.basics.arrays import Flags, Floats
from nma.decision.constraints import constraints_for
from nma.decision.optima import SolvedTrees, contradiction, policy_losses, value_tolerance
from nma.decision.steering import Hedge, blend, hedged
from nma.decision.tradable import distinct_policies, place_among
from nma.errors import SolverError
from nma.model import Problem
from nma.settings import Rule
from nma.trees import BOUNDS, Bound

PolicyOrigin = Literal["scenario", "blend", "hedge", "steady"]


@dataclass(frozen=True, eq=False)
class CrossEvaluation:
    """``policies`` (P, D + 1), the lower tree's first, with each tree's ``values`` and ``regrets`` (S, P).

    ``optimal`` gives, by tree, the policy that each scenario's optimum became. ``dominated`` (P,) and
    ``recommended`` go by the lower tree's values. ``unhedged`` is the rule's choice, which is the recommended
    one unless there is a hedge. ``origins`` says what first led to each policy.
    """

    policies: Floats
    optimal: Mapping[Bound, list[int]]
    values: Mapping[Bound, Floats]
    regrets: Mapping[Bound, Floats]
    dominated: Flags
    recommended: int
    unhedged: int
    origins: tuple[PolicyOrigin, ...]

    @property
    def names(self) -> list[str]:
        return [f"P{index + 1}" for index in range(len(self.policies))]

    @property
    def trades(self) -> Floats:
        return np.asarray(self.policies[self.recommended])


def cross_evaluate(
    solved: SolvedTrees, rule: Rule, pool: Executor, hedge: Hedge | None = None, steady: Floats | None = None
) -> CrossEvaluation:
    """Try each scenario's best trades for today in all the others, as in the paper's Table 1.

    With V(s) the optimum of scenario s, and V(s, p) its value once today's trades are fixed at policy p,

        regret(s, p) = V(s) - V(s, p)

    on each tree. Of the lower tree's policies and by its regrets, ``worst_regret`` recommends the least
    max over s, ``mean_regret`` the least mean, and ``unstressed`` the unstressed scenario's own. ``blend``
    adds their best mixture, and a ``hedge`` mixes the rule's choice with the hedge's trades. Each mixture
    is a policy too, and is evaluated like the others. So are the ``steady`` rule's trades, which are chosen
    without the trees.
    """
    problem, trees, scenarios, optima = solved
    bounds = [bound for bound in BOUNDS if bound in trees]
    count = len(scenarios.names)
    constraints, tolerance = constraints_for(problem), value_tolerance(problem)
    first_stages = np.vstack([optima[bound].trades for bound in bounds])
    policies, became = distinct_policies(problem, constraints, first_stages, count)
    optimal = {bound: became[i * count : (i + 1) * count] for i, bound in enumerate(bounds)}

    table = _LossTable(solved, pool, policies)
    candidates = list(range(max(optimal["lower"]) + 1))
    if rule == "blend" and len(candidates) > 1:
        mixture = blend(problem, policies[candidates], table.regrets("lower")[:, candidates])
        candidates.append(table.add(mixture, "blend"))
    if steady is not None:
        choice = table.add(steady, "steady")
    elif rule == "unstressed":
        choice = optimal["lower"][scenarios.unstressed]
    else:
        # In lots, the blend can be worse than a policy that it was mixed from.
        choice = candidates[least_regret(table.regrets("lower")[:, candidates], rule, tolerance)]
    recommended = table.add(hedged(problem, table.policies[choice], hedge), "hedge")

    feasible = constraints.keeps_rows(np.array(table.policies))
    check_losses(problem, np.vstack(list(table.losses.values()))[:, feasible])
    return CrossEvaluation(
        policies=np.array(table.policies),
        optimal=optimal,
        values={bound: optima[bound].values[:, None] - table.losses[bound] for bound in bounds},
        regrets={bound: table.regrets(bound) for bound in bounds},
        dominated=dominated(table.regrets("lower"), tolerance),
        recommended=recommended,
        unhedged=choice,
        origins=tuple(table.origins),
    )


class _LossTable:
    """The policies so far, and each tree's ``losses`` (S, P) against the scenarios' optima."""

    def __init__(self, solved: SolvedTrees, pool: Executor, policies: Floats) -> None:
        self._problem, self._evaluate = solved.problem, partial(policy_losses, solved, pool=pool)
        self.policies = list(policies)
        self.origins: list[PolicyOrigin] = ["scenario"] * len(policies)
        self.losses = self._evaluate(policies)

    def add(self, trades: Floats, origin: PolicyOrigin) -> int:
        """The policy that these trades are. Only a new one is evaluated."""
        place = place_among(self._problem, self.policies, trades)
        if place < len(self.policies):
            # To the last digit, as a backtest does not have the upper tree's policies to match them with.
            self.policies[place] = trades
            return place
        self.policies.append(trades)
        self.origins.append(origin)
        column = self._evaluate(trades[None, :])
        self.losses = {bound: np.hstack([losses, column[bound]]) for bound, losses in self.losses.items()}
        return place

    def regrets(self, bound: Bound) -> Floats:
        losses = self.losses[bound]
        return np.where(losses > value_tolerance(self._problem), losses, 0.0)


def check_losses(problem: Problem, losses: Floats) -> None:
    """Refuse ``losses`` by which a feasible policy beats a scenario's optimum.

    Leave out those past the cap or the net loss, which whole lots cannot always keep. They may beat it.
    """
    if (losses < -contradiction(problem)).any():
        raise SolverError("A fixed first stage came out above the optimum, so neither can be trusted.")


def dominated(regrets: Floats, tolerance: float) -> Flags:
    """Whether another policy is as good in every scenario and better in one, from regrets (S, P)."""
    worse_by = regrets[:, :, None] - regrets[:, None, :]
    beaten = (worse_by.min(axis=0) >= -tolerance) & (worse_by.max(axis=0) > tolerance)
    return np.asarray(beaten.any(axis=1))


def least_regret(regrets: Floats, rule: Rule, tolerance: float) -> int:
    """The policy with the least worst or mean of ``regrets`` (S, P).

    Ties go to the other measure of regret, then to the first policy.
    """
    measures = [regrets.max(axis=0), regrets.mean(axis=0)]
    in_the_running = np.ones(regrets.shape[1], dtype=bool)
    for measure in measures if rule != "mean_regret" else reversed(measures):
        in_the_running &= measure <= measure[in_the_running].min() + tolerance
    return int(in_the_running.argmax())
