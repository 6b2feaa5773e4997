"""The day of a time stamp. Databases write midnight in Zurich as 22:00 or 23:00 UTC of the day before."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo, available_timezones

from nma.basics.wording import setting
from nma.data.reading.headings import fold
from nma.data.reading.sheet import Sheet, SheetCell, shown, text_of

TIME = re.compile(
    r"(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?"
    r"(?:(?P<half>[ap]m)|(?P<offset>z|utc|gmt|[+-]\d\d:?(?:\d\d)?))?$"
)
# Many zones keep the same clock. A message names one of these if it fits.
_FAMILIAR_ZONES = (
    "Europe/Zurich",
    "Europe/London",
    "Europe/Helsinki",
    "Asia/Kolkata",
    "Asia/Singapore",
    "Asia/Tokyo",
    "Australia/Sydney",
    "Etc/GMT-1",
    "Etc/GMT-2",
)


@dataclass(frozen=True)
class LocalDays:
    """``moved`` are the cells that belong to another day than they show."""

    moved: dict[SheetCell, dt.date] = field(default_factory=dict)
    how: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


def local_days(days: Mapping[SheetCell, dt.date], timezone: str | None, sheet: Sheet) -> LocalDays:
    """``days`` are what the cells show. Without a ``timezone``, look for local midnights written in UTC.

    Stamps that follow a zone's midnight through summer and winter time are moved. Those of a fixed hour may
    as well be a market's close, so they stay. Either is a doubt if the month of a value depends on it.
    """
    times = {cell: time for cell in days if (time := _time_in(cell))}
    stamps = {cell: _stamp(days[cell], time) for cell, time in times.items()}
    if timezone:
        return LocalDays(_moved(stamps, days, timezone), (f"time stamps in {timezone}",) if stamps else ())
    if not any(stamp.hour > 10 for stamp in stamps.values()) or any(s.utcoffset() for s in stamps.values()):
        return LocalDays()
    every = [stamps.get(cell) or dt.datetime.combine(day, dt.time(), dt.UTC) for cell, day in days.items()]
    hours = {stamp.time() for stamp in every}
    seasonal, in_utc = len(hours) == 2, all(time["offset"] for time in times.values())
    if len(hours) > 2 or not (seasonal or in_utc) or not (zone := _zone_at_midnight(every)):
        return LocalDays()
    moved = _moved(stamps, days, zone)
    local = [moved.get(cell, day) for cell, day in days.items()]
    if any(day.day > 1 for day in local) and _weekend_days(local) > _weekend_days(days.values()):
        return LocalDays()  # A Friday's close, which is no Saturday's quote.
    doubts = [
        _doubt(cell, day, zone, seasonal, sheet)
        for cell, day in moved.items()
        if day.month != days[cell].month
    ]
    if seasonal:
        return LocalDays(moved, (f"time stamps in {zone}, where all are midnight",), tuple(doubts[:1]))
    return LocalDays(doubts=tuple(doubts[:1]))


def _time_in(cell: SheetCell) -> re.Match[str] | None:
    """A serial has its time as the fraction of a day."""
    if serial := re.fullmatch(r"[0-9]{5}[.,]([0-9]+)", text_of(cell)):
        hour, minute = divmod(min(round(1440 * float(f"0.{serial[1]}")), 1439), 60)
        return TIME.search(f" {hour}:{minute:02}")
    return TIME.search(fold(cell)) if ":" in str(cell) else None


def _doubt(cell: SheetCell, local: dt.date, zone: str, is_moved: bool, sheet: Sheet) -> str:
    month = local if is_moved else local - dt.timedelta(1)
    remedy = sheet.advice(
        f"Add {setting('timezone', zone)} if {local} is meant, or {setting('timezone', 'UTC')} for the day "
        "as written.",
        "Give plain dates or months.",
    )
    return (
        f"the time stamps look like local midnight written in UTC: {shown(cell)} is {local} in {zone}. "
        f"It is read as {month:%Y-%m}. {remedy}"
    )


def _stamp(day: dt.date, time: re.Match[str]) -> dt.datetime:
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + (12 if time["half"] == "pm" else 0)
    digits = re.sub(r"\D", "", time["offset"] or "").ljust(4, "0")
    offset = dt.timedelta(hours=int(digits[:2]) % 24, minutes=int(digits[2:]) % 60)
    zone = dt.timezone(-offset if "-" in (time["offset"] or "") else offset)
    since_midnight = dt.timedelta(hours=hour, minutes=int(time["minute"]), seconds=int(time["second"] or 0))
    return dt.datetime.combine(day, dt.time(), zone) + since_midnight


def _moved(
    stamps: Mapping[SheetCell, dt.datetime], days: Mapping[SheetCell, dt.date], zone: str
) -> dict[SheetCell, dt.date]:
    local = {cell: stamp.astimezone(ZoneInfo(zone)).date() for cell, stamp in stamps.items()}
    return {cell: day for cell, day in local.items() if day != days[cell]}


def _zone_at_midnight(stamps: list[dt.datetime]) -> str | None:
    def fits(zone: str) -> bool:
        return all(stamp.astimezone(ZoneInfo(zone)).time() == dt.time() for stamp in stamps)

    if any(stamp.minute % 15 or stamp.second for stamp in stamps):
        return None
    familiar = next(filter(fits, _FAMILIAR_ZONES), None)
    return familiar or next(filter(fits, sorted(available_timezones())), None)


def _weekend_days(days: Iterable[dt.date]) -> int:
    return sum(day.weekday() > 4 for day in days)
