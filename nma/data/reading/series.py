"""Read one source into month-end values: first one quote for each day and tenor, then the last of a month."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nma.basics.findings import Finding
from nma.basics.fingerprint import fingerprint
from nma.basics.months import tenor_label
from nma.basics.wording import comma_list, setting
from nma.data.panel import Origin
from nma.data.reading import headings
from nma.data.reading.dates import dates_in_doubt, is_date, is_later, read_dates, same_date
from nma.data.reading.files import read_sheet
from nma.data.reading.layouts import ONLY, Layout, curve_layout, frame_layout, single_layout
from nma.data.reading.locate import find_table
from nma.data.reading.not_rates import check_rates
from nma.data.reading.numbers import in_percent, is_missing, is_number, read_numbers
from nma.data.reading.sheet import SheetCell, in_full, text_of
from nma.data.reading.table import SheetTable
from nma.errors import InputError
from nma.settings.data import FrameSource, Source

MONTH_COMPLETE = "month complete"
# Holidays differ between markets, but a quote older than this says nothing of the month's end.
OLDEST_QUOTE_DAYS = 7

_MOST_LABELS = 20
# Values of one date that mostly differ by less than this share are revisions, not two series.
_LARGEST_REVISION = 0.02
_MOMENT = ["month", "day", "key"]


@dataclass(frozen=True, eq=False)
class Reading:
    """``values`` has a row for each month, and a column for each tenor or a single one."""

    values: pd.DataFrame
    days: pd.Series | None
    origin: Origin
    findings: tuple[Finding, ...]


def read_series(raw: bytes, location: str, source: Source, series: str) -> Reading:
    table = find_table(read_sheet(raw, location, source), source.date_column).selected(source.select)
    layout = curve_layout(table, source) if series == "curve" else single_layout(table, source, series)
    return _read_layout(layout, source, Origin(series, location, hashlib.sha256(raw).hexdigest(), ""))


def read_frame(source: FrameSource, series: str) -> Reading:
    origin = Origin(series, source.frame.name, fingerprint(source.frame), "", is_frame=True)
    return _read_layout(frame_layout(source.frame, series), source, origin)


def _read_layout(layout: Layout, source: Source, origin: Origin) -> Reading:
    """Read the values of a layout, and complete ``origin`` with a description of how they were read."""
    table, series, location = layout.table, origin.series, origin.location
    quotes = _read_quotes(layout, source, series)
    values, days = _month_ends(quotes.rows)
    how = list(quotes.how)
    if series == "volume":
        values = _as_positive(values, table, source.negate)
        how += ["signs turned"] if source.negate else []
    if source.changes_only:
        days = None  # A rate holds on, so the day of its change says nothing of the month's end.
        how.append("each rate held until the next")

    findings = [dates_in_doubt(location, series, doubt) for doubt in quotes.doubts]
    if series == "curve":
        findings += check_rates(values, layout, source)
    if layout.left_out:
        message = (
            f"{location}: not read, for want of a tenor: {comma_list(layout.left_out)}. columns can name one."
        )
        findings.append(Finding("tenors named", series, "note", message))
    if quotes.labelled_by_first_day and not source.changes_only:
        message = (
            f"{location}: every date is the first of a month, and stands for that month's end. "
            "If the values are from the start of the month, date them a day earlier."
        )
        findings.append(Finding("month end", series, "note", message))
    if days is not None and days.index[-1] == values.index[-1] and may_go_on(days.iloc[-1]):
        message = f"{location} ends on {days.iloc[-1]:%Y-%m-%d}, so {days.index[-1]} may be incomplete."
        findings.append(Finding(MONTH_COMPLETE, series, "note", message))
    if quotes.rows.duplicated(["month", "key"]).any():
        how.append("each month's last value")
    chosen = [f"{name} = {comma_list(labels)}" for name, labels in source.select.items()]
    span = f"{values.index[0]} to {values.index[-1]}"
    absent = values.index[-1].ordinal - values.index[0].ordinal + 1 - len(values)
    if absent and not source.changes_only:
        span += f", without {absent} of these months"
    dated = [] if table.own_dates else [f"dates from {table.title_of(table.date_column)}"]
    description = "; ".join([span, table.sheet.form, *chosen, *dated, layout.description, *how])
    origin = replace(origin, description=description, published=_published(table))
    return Reading(values, days, origin, tuple(findings))


def _as_positive(volume: pd.DataFrame, table: SheetTable, negate: bool) -> pd.DataFrame:
    """Refuse a volume that is negative throughout. The validation judges single values."""
    volume = -volume if negate else volume
    if (volume < 0).any(axis=None) and (volume <= 0).all(axis=None):
        if negate:
            raise table.sheet.fault("the balances are positive as they stand. Remove negate.")
        remedy = table.sheet.advice("Add negate = true.", "Multiply them by -1.")
        raise table.sheet.fault(
            f"the balances are negative, as a ledger shows credits, and a volume is positive. {remedy}"
        )
    return volume


def _month_ends(quotes: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series | None]:
    last = quotes.sort_values(["month", "day"]).drop_duplicates(["month", "key"], keep="last")
    last = last[last["day"] >= last.groupby("month")["day"].transform("max") - OLDEST_QUOTE_DAYS]
    values = last.pivot(index="month", columns="key", values="value").rename_axis(columns=None)
    months = pd.PeriodIndex.from_ordinals(values.index.to_numpy(), freq="M").rename("month")
    day = last.groupby("month")["day"].max().to_numpy()
    days = pd.Series(months.to_timestamp() + pd.to_timedelta(day - 1, unit="D"), index=months)[day > 0]
    return values.set_axis(months), days if len(days) else None


def may_go_on(day: pd.Timestamp) -> bool:
    """Whether the month has a weekday after this one."""
    end = day + pd.offsets.MonthEnd(0)
    return day.day < end.day - max(0, end.weekday() - 4)


def _published(table: SheetTable) -> str | None:
    titles = [text_of(cell) for cell in table.titles]
    return titles[titles.index("PublishingDate") + 1][:20] if "PublishingDate" in titles[:-1] else None


@dataclass(frozen=True, eq=False)
class _Quotes:
    """``rows`` has the month, day, key, value and row of the sheet of each. The rest is as in ``Dates``."""

    rows: pd.DataFrame
    how: tuple[str, ...]
    doubts: tuple[str, ...]
    labelled_by_first_day: bool


def _read_quotes(layout: Layout, source: Source, series: str) -> _Quotes:
    table = layout.table
    places, how, doubts = _dated_rows(layout, source)
    wanted = {
        column: place["month"].between(
            -np.inf if source.since is None else source.since.ordinal,
            np.inf if source.until is None else source.until.ordinal,
        )
        for column, place in places.items()
    }
    places = {column: place[wanted[column]] for column, place in places.items()}
    numbers = {}
    for column in layout.keys:
        own = table.with_rows(places[table.dates_of(column)]["row"].tolist())
        numbers[column] = read_numbers(
            own.cells(column),
            own.fault_in(column),
            decimal_mark=source.decimal_mark,
            rates=series != "volume",
        )
    if all(np.isnan(read.values).all() for read in numbers.values()):
        limits = "" if all(each.all() for each in wanted.values()) else " between since and until"
        raise table.sheet.fault(f"there are no values{limits} in {layout.description}. Check the data.")

    def with_values(values: dict[int, NDArray[np.float64]]) -> pd.DataFrame:
        frames = []
        for column, key in layout.keys.items():
            place = places[table.dates_of(column)]
            keys = np.broadcast_to(key, len(table.body))[place.index]
            frames.append(place.assign(key=keys, value=values[column]))
        return pd.concat(frames, ignore_index=True).dropna()

    rows = with_values({column: read.values for column, read in numbers.items()})
    if not table.own_dates:
        _require_one_series(rows, layout, source)
    if any(read.decimal_mark == "," for read in numbers.values()):
        how += ("decimal comma",)
    if series != "volume":
        rates, unit = in_percent(table, numbers, source.unit)
        rows, how = with_values(rates), (*how, unit)
    labelled_by_first_day = bool((rows["day"] <= 1).all() and rows["day"].any())
    if labelled_by_first_day:
        rows["day"] = 0
    return _Quotes(_without_duplicates(rows, layout, source), how, doubts, labelled_by_first_day)


def _dated_rows(
    layout: Layout, source: Source
) -> tuple[dict[int, pd.DataFrame], tuple[str, ...], tuple[str, ...]]:
    """For each column of dates, its rows with their month and day, indexed by their place in the body.

    All columns are read as one, so that one order of day and month holds.
    """
    table = layout.table
    cells: list[SheetCell] = []
    spots: list[tuple[int, int]] = []
    for column in dict.fromkeys(map(table.dates_of, layout.keys)):
        beside = [table.cells(each) for each in layout.keys if table.dates_of(each) == column]
        for index, cell in enumerate(table.cells(column)):
            # Side by side, a series may be shorter than the table.
            if not table.own_dates or not all(map(is_missing, (values[index] for values in beside))):
                cells.append(cell)
                spots.append((column, index))

    def fault(problem: str, spot: int) -> InputError:
        column, index = spots[spot]
        return table.fault_in(column)(problem, index)

    dates = read_dates(cells, table.sheet, source, fault, history=True)
    columns, indexes = np.array(spots, dtype=int).reshape(-1, 2).T
    rows = np.array(table.body, dtype=int)[indexes]
    dated = pd.DataFrame({"month": dates.months, "day": dates.days, "row": rows}, indexes)
    places = {column: dated[columns == column] for column in map(table.dates_of, layout.keys)}
    return places, dates.how, dates.doubts


def _require_one_series(quotes: pd.DataFrame, layout: Layout, source: Source) -> None:
    dated = quotes.drop_duplicates("row").sort_values("row")
    table = layout.table.with_rows(dated["row"].tolist())
    months = None if _are_revisions(quotes) else dated["month"].to_numpy()
    table.require_one_series(_series_columns(table, layout, months), source.select)
    _require_shared_dates(table, list(layout.keys))


def _are_revisions(quotes: pd.DataFrame) -> bool:
    """Whether dates repeat, with values that are close but not always the same."""
    repeated = quotes[quotes.duplicated(_MOMENT, keep=False)].groupby(_MOMENT)["value"]
    change = (repeated.max() - repeated.min()) / repeated.mean().abs()
    return bool((change > 0).any() and change[change > 0].median() < _LARGEST_REVISION)


def _series_columns(table: SheetTable, layout: Layout, months: NDArray[np.int64] | None) -> list[int]:
    """The columns that tell series apart: by their heading, or by a few labels that share most ``months``."""
    found = []
    for column in set(table.other_columns) - {layout.key_column, *layout.keys}:
        heading, cells = table.heading(column), table.cells(column)
        labels = set(cells)
        few = 1 < len(labels) <= _MOST_LABELS
        words = few and not any(
            is_number(cell) or is_date(cell) or cell == "" or headings.gist(cell) in headings.WEEKDAYS
            for cell in labels
        )
        if (
            headings.is_dimension(heading)
            or (headings.gist(heading) in headings.SERIES and (few or not any(map(is_number, labels))))
            or (
                words
                and months is not None
                and table.name_of(column)
                and _share_months(cells, months, layout)
            )
        ):
            found.append(column)
    return found


def _share_months(labels: list[SheetCell], months: NDArray[np.int64], layout: Layout) -> bool:
    # In a long table, a label such as "LIBOR" or "swap" may just follow the tenor.
    if layout.key_column is not None:
        return False
    return len(set(zip(labels, months.tolist(), strict=True))) > 1.5 * len(set(months.tolist()))


def _require_shared_dates(table: SheetTable, value_columns: list[int]) -> None:
    """Refuse a second column of dates among the values if it differs: its series would be misdated."""
    dates, heading = table.cells(table.date_column), table.heading(table.date_column)
    for column in range(table.date_column + 1, max(value_columns)):
        suspect = column > min(value_columns) or table.heading(column) in ("", heading)
        cells = table.cells(column) if suspect and column not in value_columns else []
        for index, cell in enumerate(cells):
            if not same_date(cell, dates[index]) and is_date(
                cell, bare=table.heading(column) == heading != ""
            ):
                raise table.fault_in(column)(
                    "the series of this row have different dates. Give them one column of dates, or save "
                    "each as a file of its own.",
                    index,
                )


def _without_duplicates(quotes: pd.DataFrame, layout: Layout, source: Source) -> pd.DataFrame:
    # A row that gives only its month cannot be ordered among the days of that month.
    undated = quotes["month"].isin(quotes.loc[quotes["day"] == 0, "month"])
    quotes = quotes.assign(day=quotes["day"].mask(undated, 0))
    if source.duplicates or not quotes.duplicated(_MOMENT).any():
        return quotes.drop_duplicates(_MOMENT, keep=source.duplicates or "first")
    distinct = quotes.drop_duplicates([*_MOMENT, "value"])
    clashes = distinct[distinct.duplicated(_MOMENT, keep=False)].sort_values([*_MOMENT, "row"])
    if clashes.empty:
        return distinct
    table, sheet = layout.table, layout.table.sheet
    one, other = (int(row) for row in clashes["row"].iloc[:2])
    differing = {
        column: pair
        for column in table.other_columns
        if column != layout.key_column and column not in layout.keys and table.name_of(column)
        if (pair := (sheet.cell(one, column), sheet.cell(other, column)))[0] != pair[1] and "" not in pair
    }
    issued = [pair for pair in differing.values() if all(map(is_date, pair))]
    telling = [c for c, pair in differing.items() if pair not in issued and not any(map(is_number, pair))]
    if not _are_revisions(quotes):
        table.require_one_series(telling, source.select)
    remedy = 'Delete one, or add duplicates = "last" to keep the lower row, or duplicates = "first".'
    if issued or telling:
        newer = "first" if issued and is_later(*issued[0]) else "last"
        remedy = f"If they are revisions, add {setting('duplicates', newer)} to keep the newer."
    if telling:
        name, label = table.key_of(telling[0]), text_of(differing[telling[0]][0])
        choice = setting("select", source.select | {name: (label,)})
        remedy += f" If {in_full(name)} tells two series apart, add {choice}."
    key = int(clashes["key"].iloc[0])
    values = next(column for column, keys in layout.keys.items() if keys == key or isinstance(keys, list))
    raise sheet.fault(
        f"{text_of(sheet.cell(other, table.dates_of(values)))} has two "
        f"{'' if key == ONLY else tenor_label(key) + ' '}"
        f"values, {clashes['value'].iloc[1]:.15g} here and {clashes['value'].iloc[0]:.15g} in "
        f"{sheet.place(one)}. {sheet.advice(remedy, 'Drop one.')}",
        other,
    )
