"""Read a TOML file into its sections, and say where it is wrong."""

import codecs
import tomllib
from pathlib import Path
from typing import Self, TypeVar

from pydantic import Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from nma.errors import InputError
from nma.settings.account import AccountSettings, TradingSettings
from nma.settings.data import DataSettings
from nma.settings.fields import Mix, Section
from nma.settings.model import DecisionSettings, EstimationSettings, ModelSettings
from nma.settings.operations import OperationsSettings
from nma.settings.risk import RiskSettings

S = TypeVar("S", bound=Section)


class Settings(Section):
    """A whole nma.toml."""

    data: DataSettings
    account: AccountSettings = Field(default_factory=AccountSettings)
    trading: TradingSettings = Field(default_factory=TradingSettings)
    estimation: EstimationSettings = Field(default_factory=EstimationSettings)
    model: ModelSettings = Field(default_factory=ModelSettings)
    decision: DecisionSettings = Field(default_factory=DecisionSettings)
    risk: RiskSettings = Field(default_factory=RiskSettings)
    operations: OperationsSettings = Field(default_factory=OperationsSettings)
    benchmarks: dict[str, Mix] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _benchmarks_have_their_own_names(self) -> Self:
        for name in ("optimiser", "replicating", "replicating-constant-volume", "equal-life"):
            if name in self.benchmarks:
                raise ValueError(f"[benchmarks] {name!r} names a policy that the backtest adds. Rename it.")
        return self

    @model_validator(mode="after")
    def _scenarios_fit_the_key_rates(self) -> Self:
        count = len(self.model.key_rates)
        for name, moves in (self.decision.scenarios or {}).items():
            if len(moves) != count:
                raise ValueError(
                    f"[decision] scenario {name!r} has {len(moves)} moves. Give one for each of the "
                    f"{count} key rates, in annual standard deviations."
                )
        return self


def load_settings(path: str | Path) -> Settings:
    """Read an nma.toml. Paths in it are taken relative to the file."""
    return read_toml(Path(path), Settings)


def read_toml(path: Path, layout: type[S]) -> S:
    try:
        raw = path.read_bytes()
        utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        table = tomllib.loads(raw.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Check the path, or write a settings file with `nma init DIR`."
        ) from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Text needs quotes, and a Windows path single ones."
        ) from None
    try:
        return layout.model_validate(table, context={"folder": path.absolute().parent})
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {_explain(fault)}" for fault in error.errors())) from None


def _explain(fault: ErrorDetails) -> str:
    steps = [
        f"item {step + 1}" if isinstance(step, int) else step for step in fault["loc"] if step != "[key]"
    ]
    place = " ".join([f"[{steps[0]}]", *steps[1:]]) + ": " if steps else ""
    if fault["type"] == "missing":
        return f"{place}is missing. Add it."
    if fault["type"] == "value_error":
        return place + fault["msg"].removeprefix("Value error, ")
    return f"{place}{fault['msg'].replace('Input should', 'should')}, not {fault['input']!r}."
