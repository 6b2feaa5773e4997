"""``[estimation]``, ``[model]``, ``[decision]`` and ``[scenarios]``: how the trades are decided."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, model_validator

from nma.settings.fields import MonthField, Section, Tenor, as_list, percent_in

FEWEST_CHANGES = 12
Rule = Literal["worst_regret", "mean_regret", "unstressed", "blend", "steady"]
# The names that the paper's eleven scenarios have in the tables.
PAPER_NAMES = tuple(str(row) for row in range(11))
_LARGEST_MOVE_BP = 5000
_LARGEST_GROWTH_PERCENT = 1000
Move = Annotated[float, Field(ge=-_LARGEST_MOVE_BP, le=_LARGEST_MOVE_BP)]


class EstimationSettings(Section):
    """How the moves of the key rates and the volume are estimated from their history."""

    months: int = Field(default=60, ge=FEWEST_CHANGES, le=1200)
    """How many of the latest monthly changes to use. A shorter history will do, down to 12."""
    rate_drift: Literal["zero", "mean"] = "zero"
    """Whether the key rates are expected to stay, or to go on changing by their past mean."""
    volume_drift: Literal["zero", "mean", "seasonal", "behaviour"] = "zero"
    """The volume's expected change: none, its past mean, its mean by calendar month, or what the clients'
    behaviour gives along each scenario's own rates."""
    breaks: tuple[MonthField, ...] = ()
    """Months whose change is left out, such as a break in a series."""


class ModelSettings(Section):
    """The scenario trees. Larger ones give closer bounds and take longer."""

    key_rates: tuple[Tenor, ...] = Field(default=(12, 60, 120), min_length=1, max_length=4)
    """One to four tenors whose rates move at random. The rest of the curve follows them."""
    horizon: int = Field(default=120, ge=1, le=600)
    """How many months the plan covers."""
    branch_months: tuple[PositiveInt, ...] = (12, 36)
    """The months in which the trees branch. A short horizon drops the default ones beyond it."""
    cover: Literal["tight", "simplex"] = "tight"
    """How the branches are placed. The paper's simplex gives far wider bounds."""
    rate_vertices: int | None = Field(default=None, ge=1, le=200)
    """The upper tree's branches, with the tight cover. The default is 10 for three key rates, and fewer with
    short maturities or a window."""
    rate_cells: int | None = Field(default=None, ge=1, le=200)
    """The lower tree's groups of rate moves, with the tight cover. The default is 4, or 2 with a window."""
    volume_vertices: int | None = Field(default=None, ge=2, le=50)
    """The lower tree's volume changes for each of its rate cells, with the tight cover. The default is 3, or
    2 with short maturities or a window."""
    target_gap_bp: PositiveFloat | None = None
    """Grow the tight cover's trees until the unstressed bounds are this close, in basis points a year on the
    volume."""
    refinements: int = Field(default=0, ge=0, le=200)
    """How many cells of the simplex cover to split."""
    refine_at: Literal["root", "largest_error"] = "root"
    """Where refinements split: at the first branching, or at the node with the largest error."""
    max_node_months: PositiveInt = 200_000
    """The size limit of a tree, counting each month of each node. With short maturities or a window, a tenth
    of it applies."""
    value_of_information: bool = False
    """Also publish what foresight would be worth (EVPI), and what planning for uncertainty is worth (VSS)."""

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
    """How today's trades are picked from those that are best in some scenario."""

    rule: Rule = "worst_regret"
    """Recommend the trades with the least worst regret over the scenarios, those with the least mean regret,
    or the best ones without stress. A blend mixes the scenarios' best trades so that the worst regret is
    least. "steady" weighs the expected margin against its changes from year to year instead. It needs a
    client rate and maturities of whole years."""
    steadiness: float = Field(default=0.03, ge=0, le=10)
    """For rule = "steady": the weight of the margin's squared yearly changes. 0 seeks the expected margin
    alone, and 0.01 to 0.3 are usual. It is no price in basis points."""
    hedge: float = Field(default=0.0, ge=0, le=1)
    """The share of each month's trades that goes towards a book which reprices as the client rate does. For a
    steady margin, rule = "steady" usually does better."""
    scenarios: Annotated[dict[str, tuple[float, ...]], Field(min_length=1, max_length=50)] | None = None
    """Scenarios in place of the paper's eleven: by name, a move for each key rate in annual standard
    deviations. If none is all zeros, one named "unstressed" is added."""

    @property
    def uses_client_rate(self) -> bool:
        """Whether the trades depend on how the client rate follows the market."""
        return self.rule == "steady" or self.hedge > 0


def _volume_change(value: object) -> str:
    if not -100 < percent_in(value) <= _LARGEST_GROWTH_PERCENT:
        raise ValueError(
            f'{value!r} is not a change of the volume. Write a share in quotes, such as "-10%", above -100% '
            f"and at most {_LARGEST_GROWTH_PERCENT}%."
        )
    return str(value).strip()


class ScenarioSettings(Section):
    """A move of the rates, the volume or the client rate, reached evenly over twelve months and then held."""

    rates_bp: Annotated[tuple[Move, ...], BeforeValidator(as_list)] = Field(default=(0.0,), min_length=1)
    """The move of the key rates in basis points: one for all, or one for each."""
    volume: Annotated[str, BeforeValidator(_volume_change)] = "0%"
    """The change of the volume, such as "-10%", on top of what is expected at these rates."""
    client_rate_bp: Move | None = None
    """The move of the client rate that the bank decides on, in basis points. In the outlook it takes the
    place of the model's move and its floor, so 0 holds the rate. It changes no trade."""

    @model_validator(mode="after")
    def _moves_something(self) -> Self:
        if not self.is_stress and self.client_rate_bp is None:
            raise ValueError('this scenario changes nothing. Add rates_bp = 200 or volume = "-10%", say.')
        return self

    @property
    def is_stress(self) -> bool:
        """Whether the decision must weigh it. A move of the client rate alone is for the outlook only."""
        return any(self.rates_bp) or bool(self.volume_share)

    @property
    def volume_share(self) -> float:
        """The change as a number: -0.1 for ``"-10%"``."""
        return percent_in(self.volume) / 100
