"""Read one source into month-end values: first one quote for each day and tenor, then the last of a month."""

import hashlib
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from nma.basics.findings import Finding
from nma.basics.fingerprint import fingerprint
from nma.basics.months import tenor_label
from nma.basics.wording import comma_list, setting
from nma.data.panel import Origin
from nma.data.reading import headings
from nma.data.reading.dates import Dates, is_date, is_later, read_dates, same_date
from nma.data.reading.files import read_sheet
from nma.data.reading.layouts import ONLY, Layout, curve_layout, frame_layout, single_layout
from nma.data.reading.locate import find_table
from nma.data.reading.not_rates import check_rates
from nma.data.reading.numbers import in_percent, is_missing, is_number, read_numbers
from nma.data.reading.sheet import Sheet, SheetCell, in_full, text_of
from nma.data.reading.table import SheetTable
from nma.settings.data import FrameSource, Source

MONTH_COMPLETE = "month complete"
# Holidays differ between markets, but a quote older than this says nothing of the month's end.
OLDEST_QUOTE_DAYS = 7

_MOST_LABELS = 20
# Values of one date that mostly differ by less than this share are revisions, not two series.
_LARGEST_REVISION = 0.02
_MOMENT = ["month", "day", "key"]
_REMEDY = "Correct it or leave it empty."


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
    quotes, dates, how = _read_quotes(layout, source, series)
    is_labelled_by_first_day = (quotes["day"] <= 1).all() and quotes["day"].any()
    quotes = _without_duplicates(quotes.assign(day=0) if is_labelled_by_first_day else quotes, layout, source)
    values, days = _month_ends(quotes)
    if series == "volume":
        values = _as_positive(values, table.sheet, source.negate)
        how += ["signs turned"] if source.negate else []
    if source.changes_only:
        days = None  # A rate holds on, so the day of its change says nothing of the month's end.
        how.append("each rate held until the next")

    findings = dates.findings(location, series)
    if series == "curve":
        findings += check_rates(values, layout, source)
    if layout.left_out:
        message = f"{location}: not read, for want of a tenor: {comma_list(layout.left_out)}."
        findings.append(Finding("tenors named", series, "note", f"{message} columns can name one."))
    if is_labelled_by_first_day and not source.changes_only:
        message = (
            f"{location}: every date is the first of a month, and stands for that month's end. "
            "If the values are from the start of the month, date them a day earlier."
        )
        findings.append(Finding("month end", series, "note", message))
    if days is not None and days.index[-1] == values.index[-1] and may_go_on(days.iloc[-1]):
        message = f"{location} ends on {days.iloc[-1]:%Y-%m-%d}, so {days.index[-1]} may be incomplete."
        findings.append(Finding(MONTH_COMPLETE, series, "note", message))
    if quotes.duplicated(["month", "key"]).any():
        how.append("each month's last value")
    chosen = [f"{name} = {comma_list(labels)}" for name, labels in source.select.items()]
    span = f"{values.index[0]} to {values.index[-1]}"
    absent = values.index[-1].ordinal - values.index[0].ordinal + 1 - len(values)
    if absent and not source.changes_only:
        span += f", without {absent} of these months"
    dated = [] if table.own_dates else [f"dates from {table.title_of(table.date_column)}"]
    description = "; ".join([span, table.sheet.form, *chosen, *dated, layout.description, *how])
    titles = [text_of(cell) for cell in table.titles]
    published = next((date[:20] for title, date in pairwise(titles) if title == "PublishingDate"), None)
    origin = replace(origin, description=description, published=published)
    return Reading(values, days, origin, tuple(findings))


def _as_positive(volume: pd.DataFrame, sheet: Sheet, negate: bool) -> pd.DataFrame:
    """Refuse a volume that is negative throughout. The validation judges single values."""
    volume = -volume if negate else volume
    if (volume < 0).any(axis=None) and (volume <= 0).all(axis=None):
        if negate:
            raise sheet.fault("the balances are positive as they stand. Remove negate.")
        problem = "the balances are negative, as a ledger shows credits, and a volume is positive."
        raise sheet.fault(f"{problem} {sheet.advice('Add negate = true.', 'Multiply them by -1.')}")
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


def _read_quotes(layout: Layout, source: Source, series: str) -> tuple[pd.DataFrame, Dates, list[str]]:
    """Return each quote's month, day, key, value and row of the sheet; the dates; and how all were read."""
    table = layout.table
    is_dated = {c: np.full(len(table.body), not table.own_dates) for c in map(table.dates_of, layout.keys)}
    for column in layout.keys if table.own_dates else ():  # Side by side, a series may be the shorter one.
        is_dated[table.dates_of(column)] |= ~np.array(list(map(is_missing, table.cells(column))), dtype=bool)
    dates = read_dates(table, is_dated, source, history=True)
    days = {column: dates.of(table.cells(column)) for column in is_dated}
    first = -np.inf if source.since is None else source.since.ordinal
    last = np.inf if source.until is None else source.until.ordinal
    places, numbers, limits = [], {}, ""
    for column, key in layout.keys.items():
        (month, day), has_date = days[table.dates_of(column)], is_dated[table.dates_of(column)]
        wanted = has_date & (first <= month) & (month <= last)
        limits = limits if (wanted == has_date).all() else " between since and until"
        places.append(pd.DataFrame({"month": month, "day": day, "row": table.body, "key": key})[wanted])
        numbers[column] = read_numbers(table.keep(wanted), column, source, _REMEDY, rates=series != "volume")
    quotes = pd.concat(places, ignore_index=True)
    quotes["value"] = np.concatenate([read.values for read in numbers.values()])
    if quotes["value"].isna().all():
        raise table.sheet.fault(f"there are no values{limits} in {layout.description}. Check the data.")
    if not table.own_dates:
        _require_one_series(quotes.dropna(), layout, source)
    how = dates.how + (["decimal comma"] if any(n.decimal_mark == "," for n in numbers.values()) else [])
    if series != "volume":
        quotes["value"], unit = in_percent(table, numbers, source.unit)
        how.append(unit)
    return quotes.dropna(), dates, how


def _require_one_series(quotes: pd.DataFrame, layout: Layout, source: Source) -> None:
    """Refuse columns that tell series apart: by their heading, or by a few labels that share most months."""
    dated = quotes.drop_duplicates("row").sort_values("row")
    table, months = replace(layout.table, body=dated["row"].tolist()), dated["month"].tolist()
    # In a long table, a label such as "LIBOR" or "swap" may just follow the tenor.
    labels_may_tell = layout.key_column is None and not _are_revisions(quotes)
    found = []
    for column in set(table.other_columns) - {layout.key_column, *layout.keys}:
        heading, cells = table.heading(column), table.cells(column)
        few = 1 < len(labels := set(cells)) <= _MOST_LABELS
        names_series = headings.gist(heading) in headings.SERIES and (few or not any(map(is_number, labels)))
        are_names = few and table.name_of(column) and all(map(_is_name, labels))
        share_months = are_names and len(set(zip(cells, months, strict=True))) > 1.5 * len(set(months))
        if headings.is_dimension(heading) or names_series or (labels_may_tell and share_months):
            found.append(column)
    table.require_one_series(found, source.select)
    _require_shared_dates(table, list(layout.keys))


def _is_name(cell: SheetCell) -> bool:
    return not (cell == "" or is_number(cell) or is_date(cell) or headings.gist(cell) in headings.WEEKDAYS)


def _are_revisions(quotes: pd.DataFrame) -> bool:
    """Whether dates repeat, with values that are close but not always the same."""
    repeated = quotes[quotes.duplicated(_MOMENT, keep=False)].groupby(_MOMENT)["value"]
    change = (repeated.max() - repeated.min()) / repeated.mean().abs()
    return bool((change > 0).any() and change[change > 0].median() < _LARGEST_REVISION)


def _require_shared_dates(table: SheetTable, value_columns: list[int]) -> None:
    """Refuse a second column of dates among the values if it differs: its series would be misdated."""
    dates, heading = table.cells(table.date_column), table.heading(table.date_column)
    for column in range(table.date_column + 1, max(value_columns)):
        suspect = column > min(value_columns) or table.heading(column) in ("", heading)
        cells = table.cells(column) if suspect and column not in value_columns else []
        for cell, date, row in zip(cells, dates, table.body, strict=False):
            if not same_date(cell, date) and is_date(cell, bare=table.heading(column) == heading != ""):
                problem = "the series of this row have different dates."
                remedy = "Give them one column of dates, or save each as a file of its own."
                raise table.sheet.fault(f"{problem} {remedy}", row, table.title_of(column))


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
    date, tenor = sheet.cell(other, table.dates_of(values)), "" if key == ONLY else f"{tenor_label(key)} "
    upper, lower = clashes["value"].iloc[:2]
    problem = f"has two {tenor}values, {lower:.15g} here and {upper:.15g} in {sheet.place(one)}."
    raise sheet.fault(f"{text_of(date)} {problem} {sheet.advice(remedy, 'Drop one.')}", other)
