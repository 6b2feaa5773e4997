"""The facts of a published month that several parts of its report need."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE
from nma.basics.months import Month, months_of, parse_month
from nma.basics.wording import Wording, counted, number
from nma.model.stress import paper_names
from nma.reports.layout import Column
from nma.settings.account import book_lag_of, trade_lag_of
from nma.store.results import Results


@dataclass(frozen=True, eq=False)
class MonthView:
    results: Results
    _rows: dict[str, list[dict[Any, Any]]] = field(default_factory=dict, init=False)

    def __getitem__(self, name: str) -> pd.DataFrame:
        """A table, with ``traded`` and ``matures`` as they are on the bank's tickets."""
        return self.words.dated(self.results[name])

    def row(self, name: str) -> dict[Any, Any]:
        return self.rows(name)[0]

    def rows(self, name: str) -> list[dict[Any, Any]]:
        if name not in self._rows:
            self._rows[name] = self[name].to_dict("records")
        return self._rows[name]

    def amounts(self, heading: str, values: Collection[Any] | pd.Series, signed: bool = False) -> Column:
        """Return a column of amounts in the account's unit."""
        return Column(heading, values, self.words.unit, self.words.decimals, signed)

    @property
    def month(self) -> Month:
        return parse_month(self.results.manifest["month"])

    @property
    def settings(self) -> Mapping[str, Any]:
        return dict(self.results.manifest["settings"])

    @property
    def book(self) -> Mapping[str, Any]:
        return dict(self.results.manifest["book"])

    @property
    def has_client_rate(self) -> bool:
        return self.results.manifest["input_dates"]["client_rate"] is not None

    @property
    def keys(self) -> list[str]:
        return list(self.settings["model"]["key_rates"])

    @cached_property
    def summary(self) -> dict[str, Any]:
        return self.row("summary")

    @cached_property
    def words(self) -> Wording:
        return wording_of(self.results)

    @cached_property
    def trades(self) -> dict[str, float]:
        """The recommended amounts that are not zero, by maturity."""
        least = AMOUNT_TOLERANCE * self.words.volume
        return {row["maturity"]: row["amount"] for row in self.rows("decision") if abs(row["amount"]) > least}

    @cached_property
    def limits(self) -> dict[str, float]:
        return dict(zip(self["limits"]["maturity"], self["limits"]["limit"], strict=True))

    @property
    def horizon_text(self) -> str:
        years, rest = divmod(self.settings["model"]["horizon"], 12)
        return counted(12 * years + rest, "month") if rest or years < 2 else f"{years} years"

    @property
    def as_expected(self) -> str:
        """The unstressed scenario as a clause of a sentence."""
        has_trend = any(round(self.parameter("drift", key)[0]) for key in self.keys)
        return "if rates keep their trend" if has_trend else "if rates stay as they are"

    @cached_property
    def scenario_names(self) -> dict[str, str]:
        """Each scenario's name in words, by its key in the tables. The user's own names stay as they are."""
        papers = {} if self.settings["decision"]["scenarios"] else paper_names(len(self.keys))
        return {key: papers.get(key, key) for key in self["scenarios"]["scenario"]}

    @cached_property
    def shifts_bp(self) -> pd.DataFrame:
        """The full move of each key rate (columns) in each scenario (rows)."""
        return wide(self["scenarios"], "scenario", "key_rate", "shift_bp")

    @cached_property
    def regrets(self) -> pd.DataFrame:
        """The regret of each policy (columns) in each scenario (rows), on the lower tree."""
        return self.crossed("lower", "regret")

    @cached_property
    def policies(self) -> pd.DataFrame:
        """The amounts, by policy and maturity."""
        return wide(self["policies"], "policy", "maturity", "amount")

    @cached_property
    def candidates(self) -> list[str]:
        """The policies that the rule chooses from: the lower tree's, and a blend or a hedge of them."""
        optimal = {*self["bounds"]["lower_policy"], self.summary["policy"]}
        return [name for name in self.policies.index if name in optimal or self.origins[name] != "scenario"]

    @cached_property
    def origins(self) -> dict[str, str]:
        """Whether each policy comes from a scenario, the blend or the hedge."""
        return {row["policy"]: row.get("origin", "scenario") for row in self.rows("policies")}

    @cached_property
    def unhedged(self) -> str:
        """The policy that the rule chose, before any hedge."""
        chosen = (row["policy"] for row in self.rows("policies") if row.get("unhedged"))
        return str(next(chosen, self.summary["policy"]))

    @cached_property
    def dominated(self) -> set[str]:
        return set(self["policies"]["policy"][self["policies"]["dominated"]])

    @cached_property
    def unstressed(self) -> dict[str, Any]:
        """The unstressed scenario's row of the table ``bounds``."""
        return next(row for row in self.rows("bounds") if row["scenario"] == self.summary["unstressed"])

    def crossed(self, tree: str, column: str) -> pd.DataFrame:
        """One column of the cross-evaluation, by scenario and policy."""
        cells = self["cross_evaluation"]
        return wide(cells[cells["tree"] == tree], "scenario", "policy", column)

    def shifts_text(self, scenario: str) -> str:
        shifts = {key: self.shifts_bp[key][scenario] for key in self.keys}
        text = ", ".join(f"{key}\xa0{number(shift, 0, signed=True)}" for key, shift in shifts.items())
        return f"{text}\xa0bp" if any(shifts.values()) else "no stress"

    def parameter(self, name: str, series: str) -> list[float]:
        table = self["parameters"]
        return list(table["value"][(table["parameter"] == name) & (table["series"] == series)])


def mean_years(trades: Mapping[Any, float]) -> float | None:
    """The mean term of amounts by maturity, unless they go both ways or there are none."""
    if len({amount > 0 for amount in trades.values() if amount}) != 1:
        return None
    return sum(months_of(name) * amount for name, amount in trades.items()) / sum(trades.values()) / 12


def wide(frame: pd.DataFrame, rows: str, columns: str, values: str) -> pd.DataFrame:
    """Add up a table by two of its columns, in its own order. A plain pivot would put P10 before P2."""
    sums = frame.groupby([rows, columns])[values].sum(min_count=1).unstack()
    return sums.reindex(index=frame[rows].unique(), columns=frame[columns].unique())


def wording_of(month: Results) -> Wording:
    account, trading = (month.manifest["settings"][name] for name in ("account", "trading"))
    volume = month["summary"]["volume"].iloc[0]
    lags = trade_lag_of(account), book_lag_of(account)
    return Wording(account["side"], account["unit"], volume, trading["lot_size"], *lags)
