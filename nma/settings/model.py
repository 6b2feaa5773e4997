"""``[estimation]``, ``[model]`` and ``[decision]``: the process, its trees, and how a policy is picked."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from nma.settings.fields import MonthField, Section, Tenor

FEWEST_CHANGES = 12
Rule = Literal["worst_regret", "mean_regret", "unstressed"]


class EstimationSettings(Section):
    months: int = Field(default=60, ge=FEWEST_CHANGES, le=1200)
    rate_drift: Literal["zero", "mean"] = "zero"
    volume_drift: Literal["zero", "mean", "seasonal"] = "zero"
    breaks: tuple[MonthField, ...] = ()


class ModelSettings(Section):
    key_rates: tuple[Tenor, ...] = Field(default=(12, 60, 120), min_length=1, max_length=4)
    horizon: int = Field(default=120, ge=1, le=600)
    branch_months: tuple[PositiveInt, ...] = (12, 36)
    cover: Literal["tight", "simplex"] = "tight"
    rate_vertices: int | None = Field(default=None, ge=1, le=200)
    rate_cells: int | None = Field(default=None, ge=1, le=200)
    volume_vertices: int | None = Field(default=None, ge=2, le=50)
    target_gap_bp: PositiveFloat | None = None
    refinements: int = Field(default=0, ge=0, le=200)
    refine_at: Literal["root", "largest_error"] = "root"
    max_node_months: PositiveInt = 200_000
    value_of_information: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in ("key_rates", "branch_months"):
            values = list(getattr(self, name))
            if values != sorted(set(values)):
                raise ValueError(f"{name} must be distinct and in rising order.")
        if "branch_months" in self.model_fields_set and max(self.branch_months, default=0) >= self.horizon:
            raise ValueError(f"branch_months must come before the horizon, month {self.horizon}.")
        tight_only = ("rate_vertices", "rate_cells", "volume_vertices", "target_gap_bp")
        if self.cover == "simplex" and (given := [name for name in tight_only if getattr(self, name)]):
            raise ValueError(f'{given[0]} needs cover = "tight". The simplex cover grows by refinements.')
        if self.cover == "tight" and self.refinements:
            raise ValueError('refinements needs cover = "simplex". The tight cover grows by target_gap_bp.')
        return self

    @property
    def branchings(self) -> tuple[int, ...]:
        """The branch months in force: a short horizon drops the default ones that lie beyond it."""
        return tuple(month for month in self.branch_months if month < self.horizon)


class DecisionSettings(Section):
    rule: Rule = "worst_regret"
    scenarios: Annotated[dict[str, tuple[float, ...]], Field(min_length=1, max_length=50)] | None = None
