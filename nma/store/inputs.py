"""What a month is decided on, as its manifest keeps it, and how the inputs of two versions differ.

Inputs are compared by value and not by fingerprint. That tells the inputs from the code, names what has
changed, and works for the months of every release.
"""

import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd

from nma.basics.arrays import Floats
from nma.basics.findings import Finding
from nma.basics.fingerprint import fingerprint, source_fingerprint, versions
from nma.basics.months import Month, describe_months, months_of, parse_month
from nma.basics.wording import toml_value
from nma.book import Advice, Book, Desk, Market, OpeningBook, PublishedBook
from nma.book.book import same_book, same_ladder
from nma.data import Origin, Panel
from nma.errors import InputError
from nma.model.estimation import sample_changes
from nma.settings import Settings
from nma.settings.account import trade_lag_of
from nma.store.results import Results

# Every other setting counts. These say where data comes from or how a run is carried out, or else they make
# the book. The data and the book count by their content, so a file may move and a book may gain a start.
_EXEMPT_TABLES = ("data", "operations")
TRADE_FILE_KEYS = ("positions", "executed")
_EXEMPT_ACCOUNT_KEYS = (*TRADE_FILE_KEYS, "opening_mix", "start", "start_volume")

INPUT_TABLES = ("history", "curves", "parameters", "positions")
_ORDER = "(their order)"
CODE_CHANGED = "The planner's code or its solver has changed."

# Data that differs by less than this, relatively or near zero absolutely, is the same.
_SAME = 1e-9


@dataclass(frozen=True, eq=False)
class PosedMonth:
    """What a month is decided on. ``origins`` and ``findings`` are those of its data."""

    settings: Settings
    origins: tuple[Origin, ...]
    findings: tuple[Finding, ...]
    inherited: OpeningBook

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The warnings on the data and on the book. They can change while every figure stays the same."""
        findings = (*self.findings, *self.inherited.findings)
        return tuple(each for each in findings if each.severity == "warning")

    @property
    def plain_warnings(self) -> list[str]:
        """The warnings' plain sentences. These name no path, so a file may move without changing them."""
        return sorted({each.plain or f"{each.subject}: {each.check}." for each in self.warnings})


def month_fingerprint(posed: PosedMonth) -> str:
    """Digest a month's inputs and the code. With the same digest, deciding it anew would change nothing."""
    settings, inherited = posed.settings, posed.inherited
    return fingerprint(
        settings_that_count(settings.model_dump(mode="json")),
        (inherited.market, inherited.book, inherited.executed, inherited.assumed, inherited.stale),
        posed.plain_warnings,
        (source_fingerprint(), versions()["highspy"]),
    )


def settings_that_count(
    stored: Mapping[str, Any], exempt: Collection[str] = _EXEMPT_ACCOUNT_KEYS
) -> dict[str, dict[str, Any]]:
    """Return the settings that are a month's inputs, by table and key, from a manifest of any release.

    A setting that the manifest lacks did not exist yet, and counts at its default. The ``exempt`` keys of
    ``[account]`` are left out.
    """
    tables = {name: defaults | stored.get(name, {}) for name, defaults in default_settings().items()}
    account = {key: value for key, value in tables["account"].items() if key not in exempt}
    scenarios = {
        name: {key: value for key, value in scenario.items() if value is not None}
        for name, scenario in tables["scenarios"].items()
    }
    return tables | {
        "scenarios": scenarios,
        "account": account | {"trade_lag": trade_lag_of(stored["account"])},
        "data": {"volume_lag": stored["data"]["volume_lag"]},
    }


@cache
def default_settings() -> dict[str, dict[str, Any]]:
    """The tables that are not exempt, as a manifest would keep them if nma.toml left them out."""
    settings = Settings.model_validate({"data": {"curve": "-", "volume": "-"}})
    return settings.model_dump(mode="json", exclude=set(_EXEMPT_TABLES))


def data_digests(past: Panel) -> dict[str, str]:
    """The SHA-256 of each series up to the month. Later releases compare it, so its form must not change.

    It is taken of one line for each value, sorted: the month, the tenor in months if there is one, and the
    value to ten digits.
    """
    curve = [line for tenor, rates in past.curve.items() for line in _lines(rates, f" {tenor}")]
    series = {"curve": curve, "volume": _lines(past.volume), "client_rate": _lines(past.client_rate)}
    return {name: hashlib.sha256("".join(sorted(each)).encode()).hexdigest() for name, each in series.items()}


def _lines(series: pd.Series, tenor: str = "") -> list[str]:
    known = series.dropna()
    pairs = zip(known.index.astype(str), known.tolist(), strict=True)
    return [f"{month}{tenor} {value + 0.0:.9e}\n" for month, value in pairs]


def provenance(settings: Settings, origins: Sequence[Origin]) -> dict[str, Any]:
    """The part of the manifest that months and backtests share."""
    return {
        "account": settings.account.name,
        "settings": settings.model_dump(mode="json"),
        "inputs": [asdict(origin) for origin in origins],
        "versions": {**versions(), "source_sha256": source_fingerprint()},
    }


def advice_in(results: Results, approved: bool = False) -> Advice:
    """Read a published month's advice from its manifest and its table ``decision``."""
    decision, book = results["decision"], results.manifest["book"]
    terms = np.array([months_of(name) for name in decision["maturity"]])
    traded = np.full(len(terms), parse_month(results.manifest["month"]).ordinal)
    trades = Book(traded, traded + terms, decision["amount"].to_numpy(), decision["rate"].to_numpy())
    return Advice(trades.with_source("advice"), book["volume"], np.array(book["ladder"]), approved)


def book_in(results: Results) -> PublishedBook:
    """From a month's manifest, its table ``positions``, and ``matured`` if it has that."""
    manifest = results.manifest
    book, account = manifest["book"], manifest["settings"]["account"]
    month, positions = parse_month(manifest["month"]), results["positions"]
    advised = [*book["assumed"], *([] if book["executed"] else [str(month)])]
    if "source" not in positions:  # An earlier release kept none.
        is_mix = (positions["traded"] < (account["start"] or str(month))) & (not account["positions"])
        sources = np.select([positions["traded"].isin(advised), is_mix], ["advice", "opening mix"], "bank")
        positions = positions.assign(source=sources)
    return PublishedBook(
        month=month,
        closing=Book.of(positions).deals,
        matured=Book.of(results["matured"]).deals if "matured" in results.tables else None,
        maturing=book["ladder"][0],
        advised=frozenset(map(parse_month, advised)),
        start=account["start"] and parse_month(account["start"]),
        lags={key: account[key]["trade_lag"] for key in TRADE_FILE_KEYS if account[key]},
        published_at=manifest.get("published_at", ""),
    )


def quotes_in(results: Results) -> pd.Series:
    """A published month's own curve, by tenor."""
    curves = results["curves"]
    return curves[curves["observed"] == results.manifest["month"]].set_index("tenor_months")["rate"]


def settings_in(results: Results, now: Settings) -> Settings:
    """The limits and the model of a published month. Defaults are left out, as some may not be stated."""
    stored = results.manifest["settings"]
    tables = {
        name: {key: value for key, value in stored.get(name, {}).items() if value != defaults.get(key)}
        for name, defaults in default_settings().items()
    }
    return Settings.model_validate(tables | {"data": now.data, "account": now.account})


def market_in(results: Results, now: Market) -> Market:
    """The market of a published month, with the volume that it traded on. The other data is today's."""
    manifest, stored = results.manifest, results.manifest["settings"]
    start = stored["account"]["start"] and parse_month(stored["account"]["start"])
    month, lag = parse_month(manifest["month"]), stored["data"]["volume_lag"]
    if month < now.past.curve.index[0] or month - lag < now.past.volume.index[0]:
        raise InputError(f"The data no longer reaches back to {month}. Add its curve and its volume.")
    then = Market.of(now.past, month, lag, 1.0, start)
    return replace(then, volume=manifest["book"]["volume"])


@dataclass(frozen=True, eq=False)
class MonthInputs:
    """A month's inputs and code.

    ``history`` is as that table, with months as its index. ``sample`` counts the monthly changes behind the
    estimates, and ``quotes`` are the month's own by tenor. ``digests`` cover older data too; the first
    release kept none. ``held`` are the older tranches that outlast the month, and ``executed`` is the
    month's own part of the book if its trades are on file.
    """

    month: Month
    settings: Mapping[str, Mapping[str, Any]]
    history: pd.DataFrame
    sample: int
    quotes: pd.Series
    digests: Mapping[str, str]
    volume: float
    ladder: Floats
    held: Book
    executed: Book | None
    assumed: frozenset[Month]
    reference_start: str | None
    warnings: Sequence[str]
    code: tuple[str, str]

    @classmethod
    def of(cls, posed: PosedMonth) -> Self:
        """Return the inputs that the month has now."""
        settings, inherited = posed.settings, posed.inherited
        market, book, keys = inherited.market, inherited.book, settings.model.key_rates
        month, past, desk = market.month, market.past, Desk(settings.account.side, settings.trading)
        after = desk.settle(book, inherited.executed or Book.empty(), market)
        own = after.traded == month.ordinal

        months = pd.period_range(end=month, periods=settings.estimation.months + settings.data.volume_lag + 1)
        return cls(
            month=month,
            settings=settings_that_count(settings.model_dump(mode="json")),
            history=market.history(keys, months),
            sample=len(sample_changes(past, keys, settings.estimation)),
            quotes=past.curve.iloc[-1].dropna(),
            digests=data_digests(past),
            volume=market.volume,
            ladder=book.ladder(month),
            held=after[~own],
            executed=None if inherited.executed is None else after[own],
            assumed=frozenset(inherited.assumed),
            reference_start=str(market.start) if settings.benchmarks else None,
            warnings=posed.plain_warnings,
            code=(source_fingerprint(), versions()["highspy"]),
        )

    @classmethod
    def published(cls, results: Results) -> Self:
        """Return the inputs that the month was published with, from the manifest and the ``INPUT_TABLES``."""
        manifest, book = results.manifest, book_in(results)
        history, parameters = results["history"], results["parameters"]
        return cls(
            month=book.month,
            settings=settings_that_count(manifest["settings"]),
            history=history.select_dtypes("number").set_axis(pd.PeriodIndex(history["observed"], freq="M")),
            sample=int(parameters["value"][parameters["parameter"] == "changes"].iloc[0]),
            quotes=quotes_in(results),
            digests=manifest.get("data_sha256", {}),
            volume=manifest["book"]["volume"],
            ladder=np.array(manifest["book"]["ladder"]),
            held=book.held,
            executed=book.executed,
            assumed=frozenset(map(parse_month, manifest["book"]["assumed"])),
            reference_start=manifest["book"].get("reference_start"),
            warnings=manifest.get("input_warnings", []),
            code=(manifest["versions"]["source_sha256"], manifest["versions"]["highspy"]),
        )


def input_changes(old: MonthInputs, new: MonthInputs) -> tuple[str, ...]:
    """A sentence for each input that differs. The code is no input."""
    kinds = (_settings, _data, _book, _executed, _warnings)
    return tuple(sentence for changes_of in kinds for sentence in changes_of(old, new))


def changed_settings(
    old: Mapping[str, Mapping[str, Any]], new: Mapping[str, Mapping[str, Any]]
) -> Iterator[tuple[str, str]]:
    """The table and the key of each setting that differs between two ``settings_that_count``.

    The first of ``[benchmarks]`` is the house mix, so their order is a setting too.
    """
    for table, after in new.items():
        before = old[table]
        yield from ((table, key) for key in {**before, **after} if before.get(key) != after.get(key))
        if table == "benchmarks" and set(before) == set(after) and list(before) != list(after):
            yield table, _ORDER


def _settings(old: MonthInputs, new: MonthInputs) -> Iterator[str]:
    for table, key in changed_settings(old.settings, new.settings):
        if table == "benchmarks" and not old.digests:
            continue  # in the first release they were for backtests alone
        before, after = (each.settings[table] for each in (old, new))
        values = (list(before), list(after)) if key == _ORDER else (before.get(key), after.get(key))
        then, now = ("unset" if value is None else toml_value(value) for value in values)
        yield f"[{table}] {key} went from {then} to {now}."


def _data(old: MonthInputs, new: MonthInputs) -> list[str]:
    before, after = old.history.align(new.history, join="inner")
    differs = pd.DataFrame(_differ(before, after), before.index, before.columns)
    revised = {
        "curve": set(differs.index[differs.filter(like="rate_").any(axis=1)]),
        "volume": set(differs.index[differs["volume"]]),
        "client_rate": set(differs.index[differs["client_rate"]]),
    }
    if _differ(*old.quotes.align(new.quotes)).any():
        revised["curve"].add(new.month)

    changes, same_lag = [], old.settings["data"] == new.settings["data"]
    for series, months in revised.items():
        name = series.replace("_", " ")
        if series != "curve" and len(months) == 1:
            (month,) = months
            values = before[series][month], after[series][month]
            then, now = ("unknown" if np.isnan(value) else f"{value:,.10g}" for value in values)
            changes.append(f"The {name} of {month} went from {then} to {now}.")
        elif months:
            changes.append(f"The {name} of {describe_months(months, most=3)} has changed.")
        elif same_lag and old.digests and new.digests and old.digests[series] != new.digests[series]:
            changes.append(f"The {name} of earlier months has changed.")
    same_window = same_lag and old.settings["estimation"] == new.settings["estimation"]
    if not changes and same_window and old.sample != new.sample:
        changes.append(f"The history behind the estimates went from {old.sample} to {new.sample} months.")
    return changes


def _differ(before: pd.DataFrame | pd.Series, after: pd.DataFrame | pd.Series) -> np.ndarray:
    return ~np.isclose(before.to_numpy(float), after.to_numpy(float), _SAME, _SAME, equal_nan=True)


def _same_start(old: MonthInputs, new: MonthInputs) -> bool:
    return same_ladder(old.ladder, new.ladder) and same_book(old.held, new.held, new.volume)


def _book(old: MonthInputs, new: MonthInputs) -> Iterator[str]:
    if known := old.assumed - new.assumed:
        yield f"The advice of {describe_months(known)} no longer stands in for real trades."
    if assumed := new.assumed - old.assumed:
        yield f"The advice of {describe_months(assumed)} stands in for real trades."
    if not _same_start(old, new):
        yield "The book that the month starts from has changed."
    if old.reference_start and new.reference_start and old.reference_start != new.reference_start:
        yield f"The reference book opens in {new.reference_start}, and no longer in {old.reference_start}."


def _executed(old: MonthInputs, new: MonthInputs) -> Iterator[str]:
    before, after = old.executed, new.executed
    if before is None or after is None:
        if after is not None:
            yield "The month's executed trades have come on file."
        elif before is not None:
            yield "The month's executed trades are no longer on file."
        return
    if not _same_start(old, new) or abs(old.volume / new.volume - 1) > _SAME:
        # What runs for one month includes what the trades left open, which follows the book and the volume.
        before, after = before[before.terms > 1], after[after.terms > 1]
    if not same_book(before, after, new.volume):
        yield "The month's executed trades have changed."


def _warnings(old: MonthInputs, new: MonthInputs) -> Iterator[str]:
    """Name the warnings that came or went. A new release rewords them, so this needs the same code."""
    if old.code == new.code:
        yield from (f"There is a new warning: {each}" for each in new.warnings if each not in old.warnings)
        yield from (f"A warning has gone: {each}" for each in old.warnings if each not in new.warnings)
