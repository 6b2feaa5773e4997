"""``[data]``: where the curve, the volume and the client rate come from."""

import codecs
import re
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from nma.settings.fields import MonthField, RelativePath, Section, Tenor, as_list

Unit = Literal["percent", "decimal", "bp"]
DateOrder = Literal["dmy", "mdy", "ymd"]
TradeField = Literal["traded", "matures", "amount", "rate"]
Label = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
Labels = Annotated[tuple[Label, ...], BeforeValidator(as_list), Field(min_length=1)]


def _known_encoding(name: str) -> str:
    try:
        b"text".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(f'{name!r} is not a known encoding. Try "cp1252" or "utf-8".') from None
    return codecs.lookup(name).name


def _web_address(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.query or parts.fragment:
        raise ValueError('write the address of the portal\'s API, such as "https://data.snb.ch/api".')
    if parts.username or parts.password:
        raise ValueError("leave out the user name and password: reports show this address.")
    return url.rstrip("/")


class Dialect(Section):
    """What a file may leave open about itself. A bare path stands for ``{ file = "..." }``."""

    sheet: Label | None = None
    select: dict[str, Labels] = Field(default_factory=dict)
    unit: Unit | None = None
    date_order: DateOrder | None = None
    decimal_mark: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class Source(Dialect):
    """A file, or a cube of the SNB's portal, that holds one series or some tenors of the curve."""

    file: RelativePath | None = None
    snb: str | None = Field(default=None, pattern=r"^[A-Za-z0-9]{1,40}$")
    column: Label | None = None
    columns: dict[Tenor, Label] = Field(default_factory=dict)
    date_column: Label | None = None
    duplicates: Literal["first", "last"] | None = None
    since: MonthField | None = None
    until: MonthField | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.file is None) == (self.snb is None):
            raise ValueError('give either file = "..." or snb = "...", the id of a cube.')
        codes = [*self.select, *(code for codes in self.select.values() for code in codes)]
        if self.snb and (odd := [code for code in codes if not re.fullmatch(r"[\w.-]+", code, re.ASCII)]):
            raise ValueError(f'{odd[0]!r} is not a code of the portal. List several as ["1J", "2J"].')
        if self.since is not None and self.until is not None and self.until < self.since:
            raise ValueError("until comes before since.")
        if self.snb and (self.sheet or self.encoding):
            raise ValueError("sheet and encoding are for files, not for a download.")
        if len(set(self.columns.values())) < len(self.columns):
            raise ValueError("columns names the same series for two tenors. Give each its own.")
        return self


class TradesSource(Dialect):
    """A file of trades: the bank's positions, or what the desk executed."""

    file: RelativePath
    columns: dict[TradeField, Label] = Field(default_factory=dict)
    trade_lag: int = Field(default=0, ge=0, le=3)


class DataSettings(Section):
    curve: Annotated[tuple[Source, ...], BeforeValidator(as_list), Field(min_length=1)]
    volume: Source
    client_rate: Source | None = None
    volume_lag: int = Field(default=0, ge=0, le=6)
    snb_url: Annotated[str, AfterValidator(_web_address)] = "https://data.snb.ch/api"

    @model_validator(mode="after")
    def _keys_fit_the_series(self) -> Self:
        if self.volume.unit:
            raise ValueError("volume takes no unit, which is for rates. Name its unit under [account].")
        for name, source in (("volume", self.volume), ("client_rate", self.client_rate)):
            if source and source.columns:
                raise ValueError(f'{name} is one series, so it takes column = "...", not columns.')
        return self
