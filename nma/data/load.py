"""Read an account's series into one panel."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from nma.basics.findings import Finding
from nma.basics.months import Month, describe_months, tenor_label
from nma.data.hints import completed
from nma.data.panel import Origin, Panel
from nma.data.portal import Portal, PortalDownError, PortalError, frozen, read_cube
from nma.data.reading.files import read_bytes
from nma.data.reading.not_rates import as_factors, in_doubt
from nma.data.reading.series import Reading, read_frame, read_series
from nma.data.validation.series import NOT_OUT
from nma.data.validation.suite import require_valid
from nma.errors import InputError
from nma.settings.data import DataSettings, FrameSource, Source

# Two sources of one quote may differ by rounding to hundredths of a percent.
_SAME_RATE = 0.00501
_NO_MONTHS = pd.PeriodIndex([], freq="M", name="month")


def load_panel(data: DataSettings, downloads: Path, through: Month | None = None) -> Panel:
    """Each series in full, unscaled. An error names the faults of all sources at once.

    Downloads from the SNB are kept under ``downloads``. When the portal is down, a kept copy stands in if
    it reaches ``through``, the month to be decided.
    """
    panel = read_sources(data, downloads, through)
    require_valid(panel.findings)
    return panel


def read_sources(data: DataSettings, downloads: Path, through: Month | None) -> Panel:
    """As ``load_panel``, but a series that cannot be read is empty, with an error among the findings."""
    portal = Portal(data.snb_url)
    sources = [("curve", source) for source in data.curve] + [("volume", data.volume)]
    sources += [("client_rate", data.client_rate)] if data.client_rate else []
    needed = {} if through is None else {"curve": through, "volume": through - data.volume_lag}
    read: list[tuple[Source, Reading]] = []
    findings: list[Finding] = []
    for series, source in sources:
        try:
            if isinstance(source, FrameSource):
                reading = read_frame(source, series)
            elif source.file:
                reading = read_series(read_bytes(source.file), str(source.file), source, series)
            else:
                reading = read_cube(portal, source, series, downloads, needed.get(series))
            read.append((source, reading))
        except InputError as error:
            findings.append(completed(_failure(series, error), source, data))

    def of(series: str) -> list[Reading]:
        if any(finding.subject == series and finding.severity == "error" for finding in findings):
            return []
        return [reading for _, reading in read if reading.origin.series == series]

    findings += _clashes(of("curve"))
    curve, splices = _joined(of("curve"))
    # Each source of several tenors has been looked at by itself.
    lone = [reading for reading in of("curve") if len(reading.values.columns) == 1]
    if found := as_factors(_joined(lone)[0]):
        findings.append(in_doubt(f"{' + '.join(reading.origin.location for reading in lone)}: {found[0]}"))
    client_rate = _single(of("client_rate"), "client_rate")
    if data.client_rate and len(client_rate):
        if data.client_rate.changes_only:
            # Each rate holds until the next, and the last one for as long as there is a curve.
            last = max([client_rate.index[-1], *curve.index[-1:]])
            months = pd.period_range(client_rate.index[0], last, freq="M", name="month")
            client_rate = client_rate.reindex(months[months <= (data.client_rate.until or last)]).ffill()
        elif sparse := _listed_on_change(client_rate, of("client_rate")[0].origin):
            findings.append(completed(sparse, data.client_rate, data))
    panel = Panel(
        curve=curve,
        volume=_single(of("volume"), "volume"),
        client_rate=client_rate,
        curve_dates=_dates(of("curve")),
        volume_dates=_dates(of("volume")),
        splices=splices,
        origins=tuple(reading.origin for _, reading in read),
    )
    for source, reading in read:
        series = reading.origin.series
        findings += [completed(finding, source, data) for finding in reading.findings]
        if stopped := frozen(reading, source, max(other.values.index[-1] for _, other in read)):
            # Waiting for a frozen cube is futile, so this is not left to the check for months not yet out.
            have = getattr(panel.without_money_market_tail(), series).index
            is_futile = series in needed and not (have >= needed[series]).any() and of(series)
            stopped = replace(stopped, severity="error") if is_futile else stopped
            findings.append(completed(stopped, source, data))
    return replace(panel, findings=tuple(findings))


def _failure(series: str, error: InputError) -> Finding:
    if series == "client_rate" and isinstance(error, PortalError):
        plain = "The clients' rate could not be fetched, so the margin is missing."
        message = f"{error} The run goes on without a client rate."
        return Finding("download", series, "warning", message, plain)
    return Finding(NOT_OUT if isinstance(error, PortalDownError) else "readable", series, "error", str(error))


def _single(readings: Sequence[Reading], name: str) -> pd.Series:
    values = readings[0].values.iloc[:, 0] if readings else pd.Series(index=_NO_MONTHS.copy(), dtype=float)
    return values.rename(name)


def _listed_on_change(rates: pd.Series, origin: Origin) -> Finding | None:
    """Many months are missing, and hardly a row repeats the one before."""
    span = rates.index[-1].ordinal - rates.index[0].ordinal + 1
    if len(rates) > 0.75 * span or rates.diff().eq(0).mean() > 0.25:
        return None
    remedy = "fill the months between with ffill" if origin.is_frame else "add changes_only = true"
    message = (
        f"{origin.location}: the client rate has {len(rates)} values in {span} months, as if it were listed "
        f"only when it changes. If each holds until the next, {remedy}."
    )
    plain = "The clients' rate is missing for many months, so the margin is incomplete."
    return Finding("every month", "client_rate", "warning", message, plain)


def _dates(readings: Sequence[Reading]) -> pd.Series | None:
    """Where sources differ, a month is as old as its oldest part."""
    days = [reading.days for reading in readings if reading.days is not None]
    return pd.concat(days).groupby(level=0).min() if days else None


def _clashes(readings: Sequence[Reading]) -> list[Finding]:
    findings = []
    for one, other in combinations(readings, 2):
        differs = (one.values - other.values).abs() > _SAME_RATE
        if tenors := [tenor for tenor in differs if differs[tenor].any()]:
            labels = ", ".join(tenor_label(int(str(tenor))) for tenor in tenors)
            message = (
                f"{one.origin.location} and {other.origin.location} give different {labels} rates for "
                f"{describe_months(differs.index[differs.any(axis=1)])}. Take each tenor from one of "
                'them with columns, or each period with since = "YYYY-MM" and until = "YYYY-MM".'
            )
            findings.append(Finding("sources agree", "curve", "error", message))
    return findings


def _joined(readings: Sequence[Reading]) -> tuple[pd.DataFrame, tuple[tuple[Month, int], ...]]:
    """The curve, and where a tenor changes source with no shared month to show that the two agree."""
    if not readings:
        return pd.DataFrame(index=_NO_MONTHS.copy(), dtype=float), ()
    curve = reduce(pd.DataFrame.combine_first, (reading.values for reading in readings))
    curve = curve.sort_index().sort_index(axis=1)
    quoted = np.array([r.values.reindex(index=curve.index, columns=curve.columns).notna() for r in readings])
    known = curve.notna().to_numpy()
    spliced = known[1:] & known[:-1] & ~(quoted[:, 1:] & quoted[:, :-1]).any(axis=0)
    places = np.argwhere(spliced).tolist()
    return curve, tuple((curve.index[int(row) + 1], int(curve.columns[column])) for row, column in places)
