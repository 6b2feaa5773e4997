"""Read one source into month-end values."""

import hashlib
from dataclasses import dataclass, replace

import pandas as pd

from nma.basics.findings import Finding
from nma.basics.fingerprint import fingerprint
from nma.basics.wording import comma_list
from nma.data.panel import Origin
from nma.data.reading.dates import dates_in_doubt
from nma.data.reading.files import read_sheet
from nma.data.reading.frames import frame_layout
from nma.data.reading.layouts import Layout, curve_layout, single_layout
from nma.data.reading.locate import find_table
from nma.data.reading.not_rates import check_rates
from nma.data.reading.quotes import read_quotes
from nma.data.reading.sheet import text_of
from nma.data.reading.table import SheetTable
from nma.settings.data import FrameSource, Source

MONTH_COMPLETE = "month complete"
# Holidays differ between markets, but a quote older than this says nothing of the month's end.
OLDEST_QUOTE_DAYS = 7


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
    """``origin`` has yet to get its description."""
    table, series, location = layout.table, origin.series, origin.location
    quotes = read_quotes(layout, source, series)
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
    description = "; ".join([span, table.sheet.form, *chosen, layout.description, *how])
    origin = replace(origin, description=description, published=_published(table))
    return Reading(values, days, origin, tuple(findings))


def _as_positive(volume: pd.DataFrame, table: SheetTable, negate: bool) -> pd.DataFrame:
    """Single values that are not positive are left to the validation, which knows the months in use."""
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
