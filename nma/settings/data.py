"""``[data]``: where the curve, the volume and the client rate come from."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from nma.settings.fields import RelativePath, Section, as_list


class Source(Section):
    """One file or download. A bare path stands for ``{ file = "..." }``."""

    file: RelativePath

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class TradesSource(Source):
    """A file of trades: the bank's positions, or what the desk executed."""


class DataSettings(Section):
    curve: Annotated[tuple[Source, ...], BeforeValidator(as_list)]
    volume: Source
    client_rate: Source | None = None
    volume_lag: int = Field(0, ge=0, le=6)
