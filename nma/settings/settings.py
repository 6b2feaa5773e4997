"""A whole nma.toml, its table ``[operations]``, and the rules that span its tables."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveInt, model_validator

from nma.basics.months import tenor_label
from nma.settings.account import AccountSettings, TradingSettings
from nma.settings.data import DataSettings
from nma.settings.fields import Mix, Section, TimeZone, read_toml
from nma.settings.model import (
    PAPER_NAMES,
    DecisionSettings,
    EstimationSettings,
    ModelSettings,
    ScenarioSettings,
)
from nma.settings.risk import BehaviourSettings, RiskSettings


def _cron(line: str) -> str:
    """Check only the form of a cron line. Prefect interprets it: see nma_prefect.timetable."""
    # Cron's dialects disagree on where a sixth field, for seconds, goes.
    if len(line.split()) == 5:
        return line
    raise ValueError(
        f'{line!r} is not a schedule. Write minute, hour, day, month and weekday as in cron: "0 10 22 * *".'
    )


def _scheduler(address: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(address)
        if parts.scheme in ("tcp", "tls") and parts.hostname and parts.port and "@" not in parts.netloc:
            return address
    raise ValueError('write the address of a Dask scheduler, such as "tcp://127.0.0.1:8786".')


class OperationsSettings(Section):
    schedule: Annotated[str, AfterValidator(_cron)] | None = None
    """When `nma serve` starts the monthly run, as the five fields of cron. By default the 22nd at 10:00, or
    with a volume_lag the 1st at 15:00."""
    timezone: TimeZone = "Europe/Zurich"
    """The time zone of the schedule, which also tells which month has ended."""
    login: bool = False
    """Whether `nma ui` and `nma serve` ask for a password, which they generate and keep in a file that only
    you can read. Without one, any user of the machine can change and start runs."""
    retry_hours: float = Field(default=3, gt=0, le=744)
    """The hours between a scheduled run's attempts while the data is not out."""
    wait_days: float = Field(default=7, ge=0, le=366)
    """How many days a scheduled run waits for late data before it fails. 0 does not wait."""
    threads: PositiveInt | None = None
    """How many programs are solved at a time, without Dask. By default one for each core."""
    dask_scheduler: Annotated[str, AfterValidator(_scheduler)] | None = None
    """The Dask scheduler whose workers solve the programs, as "tcp://host:port" or "tls://host:port". By
    default they are solved on this machine."""
    cache_mb: NonNegativeFloat = 500
    """The size in megabytes of the runs' cache, and of the trials'. The entries used longest ago are dropped
    first, and 0 keeps none."""

    def cron(self, volume_lag: int) -> str:
        """By default just after the SNB publishes what comes last: the volume, or with a lag the curve."""
        return self.schedule or ("0 15 1 * *" if volume_lag else "0 10 22 * *")


class Settings(Section):
    """A whole nma.toml."""

    data: DataSettings
    account: AccountSettings = Field(default_factory=AccountSettings)
    trading: TradingSettings = Field(default_factory=TradingSettings)
    estimation: EstimationSettings = Field(default_factory=EstimationSettings)
    behaviour: BehaviourSettings = Field(default_factory=BehaviourSettings)
    model: ModelSettings = Field(default_factory=ModelSettings)
    decision: DecisionSettings = Field(default_factory=DecisionSettings)
    scenarios: dict[str, ScenarioSettings] = Field(default_factory=dict, max_length=50)
    """The bank's own stress scenarios, by name. They join the others in the choice of the trades, and are
    cases of the outlook."""
    risk: RiskSettings = Field(default_factory=RiskSettings)
    operations: OperationsSettings = Field(default_factory=OperationsSettings)
    benchmarks: dict[str, Mix] = Field(default_factory=dict)
    """Constant mixes to compare the advice with, by name. Each gives weights by maturity that sum to 1. The
    first is the house mix, which the report's first page shows."""

    @model_validator(mode="after")
    def _benchmarks_fit(self) -> Self:
        for name in ("optimiser", "replicating", "replicating-constant-volume", "equal-life"):
            if name in self.benchmarks:
                raise ValueError(f"[benchmarks] {name!r} names a policy that the backtest adds. Rename it.")
        if self.risk.max_net_loss is not None and not self.benchmarks:
            raise ValueError(
                "[risk] max_net_loss is measured against the house mix, and there is none. Add it under "
                "[benchmarks], such as house = { 2Y = 0.5, 5Y = 0.5 }."
            )
        return self

    @model_validator(mode="after")
    def _steady_rule_applies(self) -> Self:
        if self.decision.rule != "steady":
            return self
        if self.decision.hedge:
            raise ValueError(
                '[decision] rule = "steady" takes no hedge, as it steadies the margin itself. Remove hedge, '
                "and raise steadiness for a steadier margin."
            )
        if odd := [tenor_label(term) for term in self.trading.maturities if term % 12]:
            raise ValueError(
                f'[decision] rule = "steady" needs maturities of whole years, and [trading] maturities has '
                f"{', '.join(odd)}. Keep only whole years there and in limits and spread_bp, or choose "
                "another rule."
            )
        return self

    @model_validator(mode="after")
    def _scenarios_fit(self) -> Self:
        count = len(self.model.key_rates)
        for name, moves in (self.decision.scenarios or {}).items():
            if len(moves) != count:
                raise ValueError(
                    f"[decision] scenario {name!r} has {len(moves)} moves. Give one for each of the "
                    f"{count} key rates, in annual standard deviations."
                )
        for name, scenario in self.scenarios.items():
            if scenario.client_rate_bp is not None and self.data.client_rate is None:
                raise ValueError(
                    f"[scenarios] {name}: client_rate_bp moves a client rate, and there is none. Set [data] "
                    "client_rate, or remove client_rate_bp."
                )
            if len(scenario.rates_bp) not in (1, count):
                raise ValueError(
                    f"[scenarios] {name}: rates_bp has {len(scenario.rates_bp)} values. Give one for all, or "
                    f"one for each of the {count} key rates."
                )
        taken = {*(self.decision.scenarios or PAPER_NAMES), "unstressed"}
        for name in self.scenarios:
            if not name.strip():
                raise ValueError('[scenarios] needs a name for each, as in [scenarios."rates up"].')
            if name in taken:
                raise ValueError(f"[scenarios] {name!r} is the name of another scenario. Rename it.")
        return self

    @property
    def house_mix(self) -> dict[int, float]:
        """The first of the benchmarks, which makes the reference book. It is empty without any."""
        return next(iter(self.benchmarks.values()), {})


def load_settings(path: str | Path) -> Settings:
    """Read an nma.toml. Paths in it are taken relative to the file."""
    return read_toml(Path(path), Settings)
