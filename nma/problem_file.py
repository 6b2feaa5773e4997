"""Problem files: one month's program in TOML, with the user's own tree or a covariance."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, PositiveInt, model_validator

from nma.decision import build_bracket, gaps_bp, solve_scenarios
from nma.decision.bracket import checked_tree
from nma.findings import Finding
from nma.model import Curve, Problem, no_stress
from nma.months import trade_labels
from nma.settings import AccountSettings, ModelSettings, TradingSettings
from nma.settings.fields import Section, Tenor, as_list
from nma.settings.file import read_toml
from nma.solver import Solution, thread_pool
from nma.trees import Branching, Tree


class State(Section):
    curve: dict[Tenor, Annotated[float, Field(gt=-100)]] = Field(min_length=1)
    ladder: tuple[float, ...] = Field(min_length=1)
    volume_change: float = 0.0
    volume_drift: Annotated[tuple[float, ...], BeforeValidator(as_list)] = (0.0,)
    rate_drift: Annotated[tuple[float, ...], BeforeValidator(as_list)] = (0.0,)

    @model_validator(mode="after")
    def _has_volume(self) -> Self:
        if (volume := sum(self.ladder) + self.volume_change) <= 0:
            raise ValueError(f"ladder and volume_change sum to a volume of {volume:g}. It must be positive.")
        return self


class Stage(Section):
    month: PositiveInt
    branches: tuple[Annotated[tuple[float, ...], Field(min_length=3)], ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        chances = [row[0] for row in self.branches]
        if min(chances) < 0 or abs(sum(chances) - 1) > 1e-6:
            raise ValueError(
                f"the probabilities, first in each row, are {chances} and sum to {sum(chances):.9g}. "
                "Make them non-negative and sum to 1."
            )
        return self


class Shocks(Section):
    covariance: tuple[tuple[float, ...], ...] = Field(min_length=2)

    @model_validator(mode="after")
    def _is_a_covariance(self) -> Self:
        if any(len(row) != len(self.covariance) for row in self.covariance):
            raise ValueError("covariance must have as many columns as rows.")
        matrix = np.array(self.covariance)
        deviation = np.sqrt(np.abs(np.diag(matrix))).clip(1e-100)
        correlation = matrix / np.outer(deviation, deviation)
        if not np.allclose(correlation, correlation.T) or np.linalg.eigvalsh(correlation).min() < -1e-8:
            raise ValueError("covariance must be symmetric and positive semidefinite. Check its entries.")
        return self


class ProblemFile(Section):
    account: AccountSettings = Field(default_factory=AccountSettings)
    trading: TradingSettings = Field(default_factory=TradingSettings)
    model: ModelSettings = Field(default_factory=ModelSettings)
    state: State
    stage: tuple[Stage, ...] = ()
    shocks: Shocks | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        keys, horizon = len(self.model.key_rates), self.model.horizon
        months = [stage.month for stage in self.stage]
        if bool(self.stage) == bool(self.shocks):
            raise ValueError("give either [[stage]] tables or [shocks] covariance, and not both.")
        if months != sorted(set(months)) or max(months, default=0) >= horizon:
            raise ValueError(f"[[stage]] months must rise and come before the horizon, month {horizon}.")
        for stage in self.stage:
            if any(len(row) != keys + 2 for row in stage.branches):
                raise ValueError(
                    f"[[stage]] of month {stage.month}: each row needs a probability, {keys} key-rate "
                    "steps and a volume shock."
                )
        if self.shocks and len(self.shocks.covariance) != keys + 1:
            raise ValueError(f"[shocks] covariance needs {keys + 1} rows: the key rates, then the volume.")
        if len(self.state.volume_drift) not in (1, horizon - 1):
            raise ValueError(
                f"[state] volume_drift needs one value, or one for each month 1 to {horizon - 1}."
            )
        if len(self.state.rate_drift) not in (1, keys):
            raise ValueError(f"[state] rate_drift needs one value, or one for each of the {keys} key rates.")
        return self

    @property
    def problem(self) -> Problem:
        state, keys = self.state, len(self.model.key_rates)
        return Problem(
            side=self.account.side,
            trading=self.trading,
            key_rates=self.model.key_rates,
            curve=Curve.of(state.curve),
            ladder=np.array(state.ladder),
            volume_changes=np.append(
                state.volume_change, np.resize(state.volume_drift, self.model.horizon - 1)
            ),
            rate_drift=np.resize(state.rate_drift, keys),
            covariance=np.array(self.shocks.covariance) if self.shocks else np.zeros((keys + 1, keys + 1)),
        )

    @property
    def own_tree(self) -> Tree:
        rows = [np.array(stage.branches) for stage in self.stage]
        branchings = [Branching(row[:, 0], row[:, 1:-1], row[:, -1]) for row in rows]
        return checked_tree(self.problem, self.model, [stage.month for stage in self.stage], branchings)


@dataclass(frozen=True)
class Optimum:
    """A program's value, and today's trades by maturity (``"5Y"``, ``"carry"``)."""

    value: float
    trades: Mapping[str, float]


@dataclass(frozen=True)
class Bounds:
    """The optima of the lower and the upper tree, and their distance in basis points a year."""

    lower: Optimum
    upper: Optimum
    gap_bp: float
    findings: tuple[Finding, ...] = ()


def solve_file(path: str | Path) -> Optimum | Bounds:
    """Solve a problem file: its own tree to an ``Optimum``, or its covariance to ``Bounds``."""
    file = read_toml(Path(path), ProblemFile)
    problem, unstressed = file.problem, no_stress(len(file.model.key_rates))

    def optimum(solution: Solution) -> Optimum:
        amounts = (solution.trades[0] + 0.0).tolist()
        return Optimum(
            float(solution.values[0]), dict(zip(trade_labels(file.trading.maturities), amounts, strict=True))
        )

    with thread_pool() as pool:
        if file.stage:
            return optimum(solve_scenarios(problem, {"lower": file.own_tree}, unstressed, pool)["lower"])
        bracket = build_bracket(problem, file.model, pool)
        optima = solve_scenarios(problem, bracket.trees, unstressed, pool)
    gap_bp = float(gaps_bp(problem, optima)[0])
    return Bounds(optimum(optima["lower"]), optimum(optima["upper"]), gap_bp, bracket.findings)
