"""Problem files: one month's program in TOML, with the user's own tree or a covariance."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, PositiveInt, model_validator

from nma.basics.arrays import Floats
from nma.basics.findings import Finding
from nma.basics.months import tenor_label, trade_labels
from nma.basics.wording import toml_value
from nma.decision import Trees, build_bracket, solve_scenarios
from nma.decision.sizes import check_size
from nma.errors import InputError
from nma.model import Curve, Problem, no_stress
from nma.settings import AccountSettings, ModelSettings, TradingSettings
from nma.settings.fields import LONGEST_TENOR, ByTenor, Section, as_list, read_toml
from nma.solver import thread_pool
from nma.trees import Branching, Tree

_BOOK_KEYS = ("start", "positions", "executed", "start_volume")
# How far the probabilities may sum from 1, and an eigenvalue of the correlations fall below 0.
_PROBABILITY_ROUNDING = 1e-6
_EIGENVALUE_ROUNDING = 1e-8


class State(Section):
    curve: ByTenor[Annotated[float, Field(gt=-100)]] = Field(min_length=1)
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
        if min(chances) < 0 or abs(sum(chances) - 1) > _PROBABILITY_ROUNDING:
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
        deviation = np.sqrt(np.abs(np.diag(matrix))).clip(np.sqrt(np.finfo(float).tiny))
        correlation = matrix / np.outer(deviation, deviation)
        symmetric = np.allclose(correlation, correlation.T)
        if not symmetric or np.linalg.eigvalsh(correlation).min() < -_EIGENVALUE_ROUNDING:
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
        idle = [f"[account] {key}" for key in _BOOK_KEYS if getattr(self.account, key) is not None]
        refining = ("target_gap_bp", "refinements") if self.stage else ()
        idle += [f"[model] {key}" for key in ("value_of_information", *refining) if getattr(self.model, key)]
        if idle:
            raise ValueError(f"{idle[0]} has no effect in this problem file. Remove it.")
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
        months = [stage.month for stage in self.stage]
        check_size(self.problem, self.model, months, [*map(len, branchings)])
        return Tree.uniform(self.model.horizon, len(self.model.key_rates), months, branchings)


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


def solve_file(path: str | Path, solver: str | None = None) -> Optimum | Bounds:
    """Solve a problem file: its own tree to an ``Optimum``, or its covariance to ``Bounds``.

    With the name of a ``solver`` that Pyomo knows, that one solves the paper's formulation instead.
    """
    file = read_toml(Path(path), ProblemFile)
    problem = file.problem
    if solver is not None:
        from nma.reference.solving import check_solver

        check_solver(solver)
    try:
        with thread_pool() as pool:
            if file.stage:
                return _optima(problem, {"lower": file.own_tree}, solver, pool)[0]
            bracket = build_bracket(problem, file.model, pool)
            lower, upper = _optima(problem, bracket.trees, solver, pool)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Bounds(lower, upper, (upper.value - lower.value) / problem.basis_point, bracket.findings)


def problem_text(problem: Problem, model: ModelSettings) -> str:
    """The problem file that has this problem's bounds. Every number keeps all its digits."""
    # Only whole months of the curve are ever used, so those around each quote describe it exactly.
    tenors = problem.curve.tenors
    months = np.unique(np.clip([np.floor(tenors), np.ceil(tenors)], 1, LONGEST_TENOR)).astype(int)
    drifts = problem.volume_changes[1:].tolist()
    tables: dict[str, dict[str, object]] = {
        "account": {"side": problem.side},
        "trading": problem.trading.model_dump(mode="json", exclude_none=True),
        "model": model.model_dump(mode="json", exclude_none=True, exclude={"value_of_information"})
        | {"branch_months": model.branchings},
        "state": {
            "ladder": problem.ladder.tolist(),
            "volume_change": float(problem.volume_changes[0]),
            "volume_drift": drifts if len(set(drifts)) > 1 else drifts[:1] or 0.0,
            "rate_drift": problem.rate_drift.tolist(),
        },
        "state.curve": {tenor_label(int(month)): float(problem.curve.rate(month)) for month in months},
        "shocks": {"covariance": problem.covariance.tolist()},
    }
    return "\n".join(
        f"[{name}]\n" + "".join(f"{key} = {toml_value(value)}\n" for key, value in table.items())
        for name, table in tables.items()
    )


def _optima(problem: Problem, trees: Trees, solver: str | None, pool: Executor) -> list[Optimum]:
    found: list[tuple[float, Floats]]
    if solver is None:
        optima = solve_scenarios(problem, trees, no_stress(len(problem.key_rates)), pool)
        found = [(float(solution.values[0]), solution.trades[0]) for solution in optima.values()]
    else:
        from nma.reference.solving import reference_optimum

        found = [reference_optimum(problem, tree, solver=solver) for tree in trees.values()]
    labels = trade_labels(problem.trading.maturities)
    return [
        Optimum(value, dict(zip(labels, (trades + 0.0).tolist(), strict=True))) for value, trades in found
    ]
