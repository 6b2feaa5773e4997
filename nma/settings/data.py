"""``[data]``: where the curve, the volume and the client rate come from."""

import codecs
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from nma.basics.wording import setting
from nma.settings.fields import MonthField, RelativePath, Section, Tenor, TimeZone, as_list
from nma.settings.frames import FrameCopy

Unit = Literal["percent", "decimal", "bp"]
DateOrder = Literal["dmy", "mdy", "ymd"]
TradeField = Literal["traded", "matures", "amount", "rate", "starts", "deal"]
Label = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
RowLabel = Annotated[str, Field(coerce_numbers_to_str=True)]  # "" stands for an empty cell.
RowLabels = Annotated[tuple[RowLabel, ...], BeforeValidator(as_list), Field(min_length=1)]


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
    """The sheet of a workbook. Needed if several visible sheets hold a table."""
    select: dict[str, RowLabels] = Field(default_factory=dict)
    """Keeps only the rows that have these labels, as in { D0 = "CHF", D1 = ["1J", "5J"] }. An empty cell is
    ""."""
    unit: Unit | None = None
    """The unit of the rates, where the file leaves it open. A cell shown as 1.25% is 1.25 % whatever this
    says."""
    date_order: DateOrder | None = None
    """The order of day, month and year, where the dates fit several."""
    timezone: TimeZone | None = None
    """The zone whose calendar dates the time stamps, such as "Europe/Zurich". A stamp without an offset is
    then taken as UTC. By default a stamp counts by the day that it shows."""
    decimal_mark: Literal[".", ","] | None = None
    """The decimal mark, where the file leaves open what 1.234 means."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The encoding of a text file, such as "cp1250". A byte-order mark overrides it."""

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    def as_table(self) -> dict[str, Any]:
        """Return the keys that are set, as nma.toml would have them, the file first."""
        keys = self.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude={"frame"})
        return dict(sorted(keys.items(), key=lambda item: item[0] not in ("file", "snb")))


class Source(Dialect):
    """A file, or a cube of the SNB's portal, that holds one series or some tenors of the curve."""

    file: RelativePath | None = None
    """The path of a CSV, xlsx or Parquet file, relative to nma.toml."""
    snb: str | None = Field(default=None, pattern=r"^[A-Za-z0-9]{1,40}$")
    """The id of a cube to download from the SNB's portal, in place of a file."""
    column: Label | None = None
    """The column of values of a volume, a client rate, or a curve with a row for each tenor."""
    columns: dict[Tenor, Label] = Field(default_factory=dict)
    """For a curve, each tenor's heading or its code in the rows, as in { "1Y" = "EID1Y" }. Only these are
    read. Join headings of several rows with a bar: "5Y | mid"."""
    date_column: Label | None = None
    """The column of dates, if there are several or they are plain numbers."""
    duplicates: Literal["first", "last"] | None = None
    """Of rows with the same date, keep the upper (first) or the lower (last)."""
    since: MonthField | None = None
    """The first month to take, as "2021-12"."""
    until: MonthField | None = None
    """The last month to take, as "2021-12"."""
    negate: bool = False
    """For a volume that a ledger shows as negative balances: turns the sign of each value."""
    changes_only: bool = False
    """For a client rate that is listed only when it changes: each rate holds until the next row, and the last
    one for as long as there is a curve."""

    @staticmethod
    def of_frame(frame: pd.DataFrame | pd.Series, name: str) -> "Source":
        """A copy of ``frame`` as the source of the series ``name``: dates in the index, rates in percent."""
        copied = FrameCopy.of(frame, name)
        return FrameSource(file=Path(copied.name), frame=copied)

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
    """The path of a CSV, xlsx or Parquet file, relative to nma.toml."""
    columns: dict[TradeField, Label] = Field(default_factory=dict)
    """The headings of traded, starts, matures, amount, rate or deal, as in { amount = "NOM_AMT" }."""
    sign: dict[str, dict[RowLabel, Literal[1, -1]]] = Field(default_factory=dict, max_length=1)
    """Takes each amount's sign from a column, as in { Type = { "Receive fixed" = 1, "Pay fixed" = -1 } }. 1
    adds to the book, as an investment of deposits or the funding of mortgages does, and -1 is the reverse. In
    free text, "*pay*" stands for any cell with that word, and "*" for all others."""
    scale: float = Field(default=1.0, ge=1e-12, le=1e12)
    """Multiplies each amount, to bring it to the volume's unit. Set 0.000001 for trades in francs and a
    volume in millions."""
    ignore: Annotated[tuple[Label, ...], BeforeValidator(as_list)] = ()
    """Columns that divide the trades into groups which all belong to the book, as in ["Counterparty"]. Any
    other such column raises a warning. Labels that are known to mean cancelled, paying or another currency
    are never ignored."""
    trade_lag: int = Field(default=0, ge=0, le=3)
    """Counts both dates of each trade this many months earlier. Set 1 if the desk trades in the month after
    the one decided."""

    def ignoring(self, *names: str) -> str:
        """Return the setting that ignores these columns too."""
        return setting("ignore", [*self.ignore, *names])

    @staticmethod
    def of_frame(frame: pd.DataFrame, name: str) -> "TradesSource":
        """A copy of ``frame``, which has the columns traded, matures, amount and rate (in percent)."""
        copied = FrameCopy.of(frame, name)
        return FrameTradesSource(file=Path(copied.name), frame=copied)


class FrameSource(Source):
    """Only Python can make one, as nma.toml knows no key ``frame``. ``file`` is just the frame's name."""

    frame: FrameCopy


class FrameTradesSource(TradesSource):
    """As ``FrameSource``, for trades."""

    frame: FrameCopy


class DataSettings(Section):
    """Where the curve, the volume and the client rate come from. A source is a path, or a table of keys."""

    curve: Annotated[tuple[Source, ...], BeforeValidator(as_list)] = Field(min_length=1)
    """The source of the month-end mid rates, or a list of sources to join."""
    volume: Source
    """The source of the account's volume: positive amounts in any one unit, for deposits and mortgages
    alike."""
    client_rate: Source | None = None
    """The source of the clients' rate. It enters the margin."""
    volume_lag: int = Field(default=0, ge=0, le=6)
    """Decide each month on its own curve, and on the volume of this many months earlier."""
    snb_url: Annotated[str, AfterValidator(_web_address)] = "https://data.snb.ch/api"
    """The address of the SNB's data portal, or of a mirror."""

    @model_validator(mode="after")
    def _keys_fit_the_series(self) -> Self:
        if self.volume.unit:
            raise ValueError("volume takes no unit, which is for rates. Name its unit under [account].")
        for name, source in (("volume", self.volume), ("client_rate", self.client_rate)):
            if source and source.columns:
                raise ValueError(f'{name} is one series, so it takes column = "...", not columns.')
        rates = [*self.curve, *filter(None, [self.client_rate])]
        if any(source.negate for source in rates):
            raise ValueError("negate is for the volume alone. Remove it from the rates.")
        if any(source.changes_only for source in (*self.curve, self.volume)):
            raise ValueError("changes_only is for the client rate alone: no other month is filled in.")
        return self
