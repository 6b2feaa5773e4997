"""Turn a book and a market into trades. The run, the backtest and the outlook all decide here."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Generic, Protocol, Self, TypeVar, cast

from nma.basics.arrays import Floats
from nma.book import Book, Desk, Market
from nma.book.reference import net_loss
from nma.data import Panel
from nma.decision.bracket import Bracket, lower_bracket
from nma.decision.optima import Optima, SolvedTrees, Trees, solve_scenarios
from nma.decision.race import pick
from nma.decision.steady import MarginModel, steady_trades
from nma.decision.steering import Hedge, hedged
from nma.model import Behaviour, Estimates, Problem, Scenarios, estimate, fit_behaviour, month_scenarios
from nma.settings import (
    BehaviourSettings,
    DecisionSettings,
    EstimationSettings,
    ModelSettings,
    RiskSettings,
    Rule,
    ScenarioSettings,
    Settings,
)


@dataclass(frozen=True, eq=False)
class Fit:
    """What is estimated from the past: the clients' behaviour, and the process of key rates and volume."""

    behaviour: Behaviour
    estimates: Estimates

    def later(self, months: int) -> "Fit":
        """Return the same fit as it stands so many months on, if rates stay as they are."""
        behaviour, estimates = self.behaviour.later(months), self.estimates
        volume_model = estimates.volume_model and behaviour.volume
        return Fit(behaviour, replace(estimates, last=estimates.last + months, volume_model=volume_model))


@dataclass(frozen=True, eq=False)
class Choice:
    """The ``trades`` (D + 1,) that the rule picks, without the table of regrets behind them."""

    trades: Floats


# A whole ``CrossEvaluation``, or only its ``Choice``.
Evaluation = TypeVar("Evaluation", covariant=True)


@dataclass(frozen=True, eq=False)
class Decision(Generic[Evaluation]):
    """What each step of a decision gave. The advice is ``evaluation.trades``."""

    fit: Fit
    problem: Problem
    scenarios: Scenarios
    bracket: Bracket
    optima: Optima
    evaluation: Evaluation


class FittingSteps:
    """The steps from the past to a ``Fit``."""

    fit_behaviour = staticmethod(fit_behaviour)
    estimate = staticmethod(estimate)


class SolvingSteps(Protocol[Evaluation]):
    """The steps from a problem to its trades. A run takes them in full, and a backtest as ``TradesOnly``."""

    def build_trees(self, problem: Problem, model: ModelSettings, pool: Executor) -> Bracket: ...

    def solve(self, problem: Problem, trees: Trees, scenarios: Scenarios, pool: Executor) -> Optima: ...

    def cross_evaluate(
        self, solved: SolvedTrees, rule: Rule, pool: Executor, hedge: Hedge | None, steady: Floats | None
    ) -> Evaluation: ...


@dataclass(frozen=True, eq=False)
class Optimiser:
    """The settings that trades depend on, and no others: so a new benchmark leaves cached trades valid."""

    desk: Desk
    estimation: EstimationSettings
    behaviour: BehaviourSettings
    model: ModelSettings
    decision: DecisionSettings
    scenarios: Mapping[str, ScenarioSettings]
    risk: RiskSettings
    house_mix: Mapping[int, float]

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(
            desk=Desk(settings.account.side, settings.trading),
            estimation=settings.estimation,
            behaviour=settings.behaviour,
            model=settings.model,
            decision=settings.decision,
            scenarios={name: each for name, each in settings.scenarios.items() if each.is_stress},
            risk=settings.risk,
            house_mix={} if settings.risk.max_net_loss is None else settings.house_mix,
        )

    def without_trees(self) -> Self:
        """Return the same optimiser on a single path without shocks, which decides in milliseconds."""
        single_path = {"branch_months": (), "target_gap_bp": None, "refinements": 0}
        return replace(self, model=self.model.model_copy(update=single_path))

    def fit(self, past: Panel, steps: FittingSteps | None = None) -> Fit:
        """Model the clients, and estimate the Brownian motions, on the data up to the month."""
        steps, key_rates = steps or FittingSteps(), self.model.key_rates
        behaviour = steps.fit_behaviour(past, key_rates, self.estimation.breaks, self.behaviour, self.risk)
        return Fit(behaviour, steps.estimate(past, key_rates, self.estimation, behaviour))

    def pose(self, book: Book, market: Market, fit: Fit) -> tuple[Problem, Scenarios]:
        """The month's problem on the ``book`` before its trades, and its stress scenarios."""
        problem = self.desk.pose(book, market, fit.estimates, self.model)
        problem = replace(problem, net_loss=net_loss(self.desk, book, self.house_mix, market, self.risk))
        return problem, month_scenarios(problem, fit.estimates, self.decision.scenarios, self.scenarios)

    def decide(
        self, book: Book, market: Market, fit: Fit, pool: Executor, steps: SolvingSteps[Evaluation]
    ) -> Decision[Evaluation]:
        """Build the trees, solve every scenario, and pick the trades by the account's rule and hedge."""
        problem, scenarios = self.pose(book, market, fit)
        rule, hedge = self.decision.rule, Hedge.of(self.decision.hedge, fit.behaviour)
        steady = None
        if rule == "steady":
            model = MarginModel.of(problem, book, market, fit.behaviour, fit.estimates)
            steady = steady_trades(model, self.decision.steadiness)
            if isinstance(steps, TradesOnly):  # The trees would only price these trades.
                return Decision(fit, problem, scenarios, Bracket({}), {}, cast(Evaluation, Choice(steady)))
        bracket = steps.build_trees(problem, self.model, pool)
        optima = steps.solve(problem, bracket.trees, scenarios, pool)
        solved = SolvedTrees(problem, bracket.trees, scenarios, optima)
        evaluation = steps.cross_evaluate(solved, rule, pool, hedge, steady)
        return Decision(fit, problem, scenarios, bracket, optima, evaluation)


@dataclass
class TradesOnly:
    """The steps that give a run's trades with the least work, for one month after another.

    Only the lower tree decides, and only the part of it that today's trades can touch. Each solve starts
    from the ``last`` one's bases, since one month's program is like the next.
    """

    last: Optima | None = None

    def build_trees(self, problem: Problem, model: ModelSettings, pool: Executor) -> Bracket:
        return lower_bracket(problem, model, pool)

    def solve(self, problem: Problem, trees: Trees, scenarios: Scenarios, pool: Executor) -> Optima:
        lower: Trees = {"lower": trees["lower"]}
        self.last = solve_scenarios(problem, lower, scenarios, pool, deciding_only=True, near=self.last)
        return self.last

    def cross_evaluate(
        self,
        solved: SolvedTrees,
        rule: Rule,
        pool: Executor,
        hedge: Hedge | None,
        steady: Floats | None = None,
    ) -> Choice:
        """``steady`` is always None here, since ``decide`` takes none of these steps for the steady rule."""
        lower = solved._replace(trees={"lower": solved.trees["lower"]})
        return Choice(hedged(solved.problem, pick(lower, rule, pool), hedge))
