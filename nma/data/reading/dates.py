"""Read dates and time stamps as people and programs write them.

One order of day and month holds for a whole file. A time stamp may belong to another day than it shows:
databases write midnight in Zurich as 22:00 or 23:00 UTC of the day before.
"""

import calendar
import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from nma.basics.arrays import Floats
from nma.basics.findings import Finding
from nma.basics.wording import setting
from nma.data.reading.headings import WEEKDAYS, fold
from nma.data.reading.sheet import Sheet, SheetCell, shown, text_of
from nma.data.reading.table import SheetTable
from nma.settings.data import Dialect

_NAMES = (
    "january januar janner janvier",
    "february februar fevrier",
    "march marz maerz mrz mars",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet",
    "august aout",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember decembre",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_DIGITS = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})?(?:\.0)?")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]|-?m| )(\d\d?)(?:\2(\d\d?))?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d{4})")
_THREE_PARTS = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_CERTAIN = ""
NO_DATE = -1
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)
_DAYS_FROM_1900_TO_1904 = 1462
_SERIAL = re.compile(r"([0-9]{5})(?:[.,][0-9]+)?")  # The fraction is the time of day.
_LONGEST_PLAN_MONTHS = 120

# Months since 1970-01, as pandas counts them, and the day, or 0 where the date is only a month.
_Day = tuple[int, int]

_TIME = re.compile(
    r"(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?"
    r"(?:(?P<half>[ap]m)|(?P<offset>z|utc|gmt|[+-]\d\d:?(?:\d\d)?))?$"
)
# Many zones keep the same clock. A message names one of these if it fits.
_FAMILIAR_ZONES = (
    "Europe/Zurich Europe/London Europe/Helsinki Asia/Kolkata Asia/Singapore Asia/Tokyo Australia/Sydney "
    "Etc/GMT-1 Etc/GMT-2"
)


class Days(NamedTuple):
    """A column of dates (n,). ``month`` counts from 1970-01.

    ``day`` is 0 where a cell gives only the month, and ``NO_DATE`` where it gives nothing.
    """

    month: NDArray[np.int64]
    day: NDArray[np.int64]

    def as_text(self) -> list[str]:
        months, days = self.month.astype("datetime64[M]").astype(str).tolist(), self.day.tolist()
        texts = (f"{month}-{day:02}".removesuffix("-00") for month, day in zip(months, days, strict=True))
        return ["" if day == NO_DATE else text for day, text in zip(days, texts, strict=True)]


@dataclass
class Dates:
    """The day of each cell. ``how`` says what was inferred, and ``doubts`` what may be wrong with that."""

    days: dict[SheetCell, _Day]
    how: list[str]
    doubts: list[str] = field(default_factory=list)

    def of(self, cells: Iterable[SheetCell]) -> Days:
        found = [self.days.get(cell, (0, NO_DATE)) for cell in cells]
        return Days(*np.array(found, dtype=np.int64).reshape(-1, 2).T)

    def move(self, days: Mapping[SheetCell, _Day], how: str) -> None:
        self.days |= days
        self.how += [how] if days else []

    def findings(self, location: str, subject: str) -> list[Finding]:
        what = subject.replace("_", " ")
        plain = f"The dates of the {what} are in doubt, so its figures may be in the wrong months."
        return [Finding("dates", subject, "warning", f"{location}: {doubt}", plain) for doubt in self.doubts]


def is_date(cell: SheetCell, bare: bool = False) -> bool:
    """Whether a cell is a date. With ``bare``, plain numbers count too: 202401, 2024.01, the serial 45322."""
    text = text_of(cell)
    if not 5 <= len(text) <= 50 or (not bare and text.replace(".", "", 1).isdigit()):
        return False
    return bool(_readings(cell)) and (bare or not _SERIAL.fullmatch(text))


def same_date(one: SheetCell, other: SheetCell, first_is_month: bool = False) -> bool:
    """Whether two cells can be spellings of one date. A month is the same as any of its days."""
    return one == other or any(
        month == other_month and (day == other_day or min(day, other_day) <= int(first_is_month))
        for month, day in _readings(one).values()
        for other_month, other_day in _readings(other).values()
    )


def is_later(one: SheetCell, other: SheetCell) -> bool:
    """Whether a date comes after another, in each way to read them."""
    return min(_readings(one).values()) > max(_readings(other).values())


def precision(cell: SheetCell) -> tuple[bool, bool, bool]:
    """Rank a date: one that gives its day is more precise, and then one that has a single reading.

    The first of a month may stand for the whole month.
    """
    ways = _readings(cell)
    days = [day for _, day in ways.values()]
    return min(days, default=0) > 1, any(days), _CERTAIN in ways


def in_months(cells: Sequence[SheetCell], others: Iterable[SheetCell], order: str | None) -> Floats:
    """Return dates as months since 1970 plus day / 32, and NaN for other cells, for comparing columns.

    Without ``order``, it takes the order of day and month that fits the most of ``cells`` and ``others``.
    """
    fitting = Counter(way for cell in {*cells, *others} for way in _readings(cell))
    way = order or max(_ORDER_WORDS, key=lambda each: fitting[each])
    days = (_readings(cell).get(_CERTAIN) or _readings(cell).get(way) for cell in cells)
    return np.array([day[0] + day[1] / 32 if day else np.nan for day in days], dtype=float)


def month_named(cell: SheetCell) -> int | None:
    return _MONTH_NUMBERS.get(fold(cell).rstrip("."))


def read_dates(table: SheetTable, rows: Mapping[int, Iterable], dialect: Dialect, *, history: bool) -> Dates:
    """Read the marked ``rows`` of each column. With ``history``, the dates belong in the past.

    All columns are read as one, so that a 31st in any of them settles the order of day and month.
    """
    places: dict[SheetCell, tuple[int, int]] = {}
    for column, is_marked in rows.items():
        for index, cell in compress(enumerate(table.cells(column)), is_marked):
            places.setdefault(cell, (column, index))
    open_cells = {cell: ways for cell in places if _CERTAIN not in (ways := _readings(cell))}
    order = dialect.date_order
    orders: list[str] = [order] if order else list(_ORDER_WORDS)
    for cell, ways in open_cells.items():
        if not ways:
            raise table.fault(*places[cell], "is not a date. Write it as 2025-06 or 2025-06-30.")
        if not any(way in ways for way in orders):
            why = f'date_order = "{order}"' if order else "the dates before it"
            problem = f"does not fit {why} ({_ORDER_WORDS[orders[0]]})."
            raise table.fault(*places[cell], f"{problem} Write all dates in one order, best as 2025-06-30.")
        orders = [way for way in orders if way in ways]
    if open_cells and not order:
        orders = _narrow(orders, open_cells, history)
    for cell, ways in open_cells.items():
        if len({ways[way] for way in orders}) > 1:
            options = " or ".join(f'date_order = "{way}" ({_ORDER_WORDS[way]})' for way in orders)
            remedy = table.sheet.advice(f"Add {options}.", "Convert the dates with pandas.to_datetime.")
            raise table.fault(*places[cell], f"can be read in more than one way. {remedy}")
    days = {cell: _readings(cell)[orders[0] if cell in open_cells else _CERTAIN] for cell in places}
    dates = Dates(days, [f"dates {_ORDER_WORDS[orders[0]]}"] if open_cells else [])
    if table.sheet.counts_from_1904:
        serials = {cell: int(match[1]) for cell in days if (match := _SERIAL.fullmatch(text_of(cell)))}
        later = {cell: _of_serial(serial + _DAYS_FROM_1900_TO_1904) for cell, serial in serials.items()}
        dates.move(later, "serial dates from 1904")
    if history:
        _move_to_their_century(dates)
    _move_to_local_days(dates, dialect.timezone, table.sheet)
    return dates


def _move_to_their_century(dates: Dates) -> None:
    """Move future two-digit years back a century if any is over ten years ahead. Otherwise warn of them."""
    now, days = _this_month(), dates.days
    ahead = [c for c in days if days[c][0] > now and not re.search("[0-9]{4}", _TIME.sub("", fold(c)))]
    if not ahead:
        return
    latest = max(ahead, key=lambda cell: days[cell])
    if (month := days[latest][0]) > now + _LONGEST_PLAN_MONTHS:
        earlier = {cell: (days[cell][0] - 1200, days[cell][1]) for cell in ahead}
        dates.move(earlier, f"{shown(ahead[0])} in the last century")
    else:
        doubt = f"{shown(latest)} is read as a date in {1970 + month // 12}, which is yet to come."
        dates.doubts.append(f"{doubt} Write the years with four digits.")


def _this_month() -> int:
    return _of_date(dt.date.today())[0]


def _of_date(date: dt.date) -> _Day:
    return (date.year - 1970) * 12 + date.month - 1, date.day


def _of_serial(serial: int) -> _Day:
    return _of_date(_SPREADSHEET_EPOCH + dt.timedelta(serial))


def _narrow(orders: list[str], cells: dict[SheetCell, dict[str, _Day]], history: bool) -> list[str]:
    """Drop the orders of day, month and year that are valid but implausible."""
    texts = [text_of(cell) for cell in cells]
    # With dots or slashes the year comes last, unless only 25.06.30 as the year 2025 keeps a history past.
    past = [way for way in orders if max(ways[way][0] for ways in cells.values()) <= _this_month()]
    if not (history and past == ["ymd"]):
        if "dmy" in orders and all(text.count(".") >= 2 for text in texts):
            return ["dmy"]
        if len(orders) > 1 and all("/" in text for text in texts):
            orders = [way for way in orders if way != "ymd"]
    # 01/01/2023, 01/02/2023, ... for over a year are months, not the first twelve days of each January.
    unbroken = []
    for way in orders:
        months = {ways[way][0] for ways in cells.values()}
        if len(months) > 12 and max(months) - min(months) + 1 == len(months):
            unbroken.append(way)
    return unbroken or orders


@lru_cache(maxsize=2**17)
def _readings(cell: SheetCell) -> dict[str, _Day]:
    """The valid meanings of a cell, by order. Most forms have one, whatever the order."""
    ways: dict[str, _Day | None] = {}
    text = _TIME.sub("", fold(cell)) if len(text_of(cell)) <= 50 else ""
    if (weekday := re.match(r"([a-z]+)\.?,? ", text)) and weekday[1] in WEEKDAYS:
        text = text[weekday.end() :]
    if serial := _SERIAL.fullmatch(text):
        ways[_CERTAIN] = _of_serial(int(serial[1])) if 20_000 <= int(serial[1]) <= 80_000 else None
    elif match := _DIGITS.fullmatch(text):
        ways[_CERTAIN] = _day(*match.groups())
    elif not isinstance(cell, str):
        return {}
    elif match := _YEAR_FIRST.fullmatch(text):
        if match[2] != "." or match[4] or len(match[3]) == 2:  # 2024.1 may be a shortened 2024.10
            ways[_CERTAIN] = _day(match[1], match[3], match[4])
    elif match := _YEAR_LAST.fullmatch(text):
        ways[_CERTAIN] = _day(match[3], match[1])
    elif match := _THREE_PARTS.fullmatch(text):
        first, _, second, third = match.groups()
        ways = {"dmy": _day(third, second, first), "mdy": _day(third, first, second)}
        if len(first) == len(third) == 2:
            ways["ymd"] = _day(first, second, third)
    else:
        ways[_CERTAIN] = _from_words(text)
    return {way: day for way, day in ways.items() if day}


def _from_words(text: str) -> _Day | None:
    parts = re.findall(r"[^\W\d]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", text))
    shape = "".join("n" if part.isdecimal() else "m" if part in _MONTH_NUMBERS else "?" for part in parts)
    if shape not in ("mn", "nm", "nmn", "mnn"):
        return None
    month = _MONTH_NUMBERS[parts.pop(shape.index("m"))]
    if shape == "mn" or (shape == "nm" and len(parts[0]) == 4):
        return _day(parts[0], month)
    if len(parts) == 1:
        return None
    day, year = reversed(parts) if len(parts[0]) == 4 else parts
    return _day(year, month, day)


def _day(year_text: str, month: str | int, day: str | int | None = None) -> _Day | None:
    year, month = int(year_text), int(month)
    if len(year_text) == 2:
        year += 1900 if year >= 70 else 2000
    if not (1900 <= year < 2200 and 1 <= month <= 12):
        return None
    if day is not None and not 1 <= int(day) <= calendar.monthrange(year, month)[1]:
        return None
    return (year - 1970) * 12 + month - 1, int(day or 0)


def _move_to_local_days(dates: Dates, timezone: str | None, sheet: Sheet) -> None:
    """Move each time stamp from the day that it shows to its local day.

    Without a ``timezone``, look for local midnights that are written in UTC.
    Stamps that follow a zone's midnight through summer and winter time are moved. Those of a fixed hour may
    as well be a market's close, so they stay. Either is a doubt if the month of a value depends on it.
    """
    days = {cell: dt.date(1970 + m // 12, m % 12 + 1, day) for cell, (m, day) in dates.days.items() if day}
    times = {cell: time for cell in days if (time := _time_in(cell))}
    stamps = {cell: _stamp(days[cell], time) for cell, time in times.items()}
    every = [stamps.get(cell) or dt.datetime.combine(day, dt.time(), dt.UTC) for cell, day in days.items()]
    is_seasonal = len({stamp.time() for stamp in every}) == 2
    may_be_utc = is_seasonal or all(time["offset"] for time in times.values())
    zone = timezone or (_zone_at_midnight(every) if may_be_utc else None)
    if not zone:
        return
    local = days | {cell: stamp.astimezone(ZoneInfo(zone)).date() for cell, stamp in stamps.items()}
    moved = {cell: _of_date(local[cell]) for cell in stamps}
    if timezone:
        dates.move(moved, f"time stamps in {zone}")
        return
    if any(day.day > 1 for day in local.values()) and _weekend_days(local) > _weekend_days(days):
        return  # These are Friday's closing quotes, and must not move to Saturday.
    if is_seasonal:
        dates.move(moved, f"time stamps in {zone}, where all are midnight")
    if cell := next((cell for cell in stamps if local[cell].month != days[cell].month), None):
        choice = f"{setting('timezone', zone)} if {local[cell]} is meant, or {setting('timezone', 'UTC')}"
        dates.doubts.append(
            f"the time stamps look like local midnight written in UTC: {shown(cell)} is {local[cell]} in "
            f"{zone}. It is read as {(local if is_seasonal else days)[cell]:%Y-%m}. "
            + sheet.advice(f"Add {choice} for the day as written.", "Give plain dates or months.")
        )


def _time_in(cell: SheetCell) -> re.Match[str] | None:
    """Find the time of day in a cell. A serial date has it as the fraction of a day."""
    if serial := re.fullmatch(r"[0-9]{5}[.,]([0-9]+)", text_of(cell)):
        hour, minute = divmod(min(round(1440 * float(f"0.{serial[1]}")), 1439), 60)
        return _TIME.search(f" {hour}:{minute:02}")
    return _TIME.search(fold(cell)) if ":" in str(cell) else None


def _stamp(day: dt.date, time: re.Match[str]) -> dt.datetime:
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + (12 if time["half"] == "pm" else 0)
    digits = re.sub(r"\D", "", time["offset"] or "").ljust(4, "0")
    offset = dt.timedelta(hours=int(digits[:2]) % 24, minutes=int(digits[2:]) % 60)
    zone = dt.timezone(-offset if "-" in (time["offset"] or "") else offset)
    since_midnight = dt.timedelta(hours=hour, minutes=int(time["minute"]), seconds=int(time["second"] or 0))
    return dt.datetime.combine(day, dt.time(), zone) + since_midnight


def _zone_at_midnight(stamps: list[dt.datetime]) -> str | None:
    """Find a zone east of Greenwich in which all stamps are midnight, if they are written in UTC."""

    def fits(zone: str) -> bool:
        return all(stamp.astimezone(ZoneInfo(zone)).time() == dt.time() for stamp in stamps)

    hours = {stamp.time() for stamp in stamps}
    are_odd = any(stamp.utcoffset() or stamp.minute % 15 or stamp.second for stamp in stamps)
    if are_odd or len(hours) > 2 or not any(time.hour > 10 for time in hours):
        return None
    familiar = next(filter(fits, _FAMILIAR_ZONES.split()), None)
    return familiar or next(filter(fits, sorted(available_timezones())), None)


def _weekend_days(days: Mapping[SheetCell, dt.date]) -> int:
    return sum(day.weekday() > 4 for day in days.values())
