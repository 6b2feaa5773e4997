"""The dated values of a table, one for each day and tenor, from rows that are all of one series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nma.basics.months import tenor_label
from nma.basics.wording import setting
from nma.data.reading import headings
from nma.data.reading.dates import is_date, is_later, read_dates, same_date
from nma.data.reading.layouts import ONLY, Layout
from nma.data.reading.numbers import is_missing, is_number, read_numbers
from nma.data.reading.sheet import SheetCell, in_full, text_of
from nma.data.reading.table import SheetTable
from nma.data.reading.units import in_percent
from nma.errors import InputError
from nma.settings.data import Source

_MOST_LABELS = 20
# Values of one date that mostly differ by less than this share are revisions, not two series.
_LARGEST_REVISION = 0.02
_MOMENT = ["month", "day", "key"]


@dataclass(frozen=True, eq=False)
class Quotes:
    """``rows`` has the month, day, key, value and row of the sheet of each. The rest is as in ``Dates``."""

    rows: pd.DataFrame
    how: tuple[str, ...]
    doubts: tuple[str, ...]
    labelled_by_first_day: bool


def read_quotes(layout: Layout, source: Source, series: str) -> Quotes:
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
    return Quotes(_without_duplicates(rows, layout, source), how, doubts, labelled_by_first_day)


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
    """Other dates among the values may be those of a series whose rows do not line up."""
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
