"""One month's trials side by side, with their proposals, the house mix and the published advice.

Each figure in a column is that of the column's own trades. Where the tables lack it, the cell is empty.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from nma.basics.disk import write_whole, writing_to
from nma.basics.months import months_of
from nma.basics.wording import chance, listed, number
from nma.errors import InputError
from nma.reports.artifacts import warnings_of
from nma.reports.drawing import Chart, Panel, line_looks, short
from nma.reports.layout import Cell, Column, Grid, Row, render, styled
from nma.reports.month_view import MonthView
from nma.reports.steering import alternative, alternatives
from nma.reports.workbook import Workbook
from nma.store import OutputFolder, Results
from nma.topics.steering import key_figures

NOTES = (
    "The years ahead are the middle of the outlook, with the later trades that each column names.",
    "A lead in margin may only be the pay for a risk, so read it beside the life and the forwards.",
    "Each column is judged by its own limits and shocks. An empty cell is not known for those trades.",
)
# The checks of a month that name a limit which its advice breaks.
_LIMIT_CHECKS = {"maturity cap": "the cap on the average maturity", "net loss": "the limit on the net loss"}
_MAX_CHANCES = {"shortfall in 12 months": "max_shortfall_chance", "margin below target": "max_target_chance"}


@dataclass(frozen=True)
class Entry:
    """A month's ``results`` under a name. ``changes`` are those of its inputs since it was made."""

    name: str
    results: Results
    about: str = ""
    changes: Sequence[str] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """``table`` has the figures, unrounded. ``save`` writes them as a page and a workbook."""

    entries: Sequence[Entry]

    def __post_init__(self) -> None:
        facts = {
            "months": lambda view: str(view.month),
            "accounts": lambda view: f"{view.words.side}s in {view.words.unit or 'no unit'}",
            "margins": lambda view: f"{'no' if pd.isna(view.summary['client_rate']) else 'a'} client rate",
        }
        for what, fact in facts.items():
            found = [(each.name, fact(MonthView(each.results))) for each in self.entries]
            if len({value for _, value in found}) > 1:
                named = listed([f"{name!r} has {value}" for name, value in found])
                raise InputError(f"Different {what} cannot be compared: {named}. Leave one out, or redo it.")

    @cached_property
    def view(self) -> MonthView:
        return MonthView(self.entries[0].results)

    @cached_property
    def columns(self) -> dict[str, tuple[Entry, str]]:
        """Each column's entry and kind, by heading. The house mix is that of the least altered entry."""
        found, mixes = [], []
        for entry in self.entries:
            kinds = {each.kind for each in alternatives(MonthView(entry.results))}
            for kind in ("advice", "proposal") if "proposal" in kinds else ("advice",):
                both = f"{entry.name} ({kind})" if entry.name else kind
                found.append((both if "proposal" in kinds else entry.name, entry, kind))
            mixes += [entry] if "benchmark" in kinds else []
        if mixes:
            found.append(("house mix", min(mixes, key=_altered), "benchmark"))
        columns: dict[str, tuple[Entry, str]] = {}
        for name, entry, kind in found:
            heading = name + " *" * bool(entry.changes)
            while heading in columns:
                heading += "'"
            columns[heading] = entry, kind
        return columns

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each figure and case, and a column for each set of trades."""
        cells = {name: _cells(MonthView(entry.results), kind) for name, (entry, kind) in self.columns.items()}
        rows = list(dict.fromkeys(row for column in cells.values() for row in column))
        trades = sorted((row for row in rows if row[0] == "trades"), key=lambda row: months_of(row[1]))
        rows = trades + [row for figure in list(self._headings)[1:] for row in rows if row[0] == figure]
        index = pd.MultiIndex.from_tuples(rows, names=["figure", "case"])
        cells = {name: dict.fromkeys(trades, 0.0) | column for name, column in cells.items()}
        frame = pd.DataFrame({name: pd.Series(column).reindex(index) for name, column in cells.items()})
        return frame.dropna(how="all")

    @cached_property
    def _headings(self) -> dict[str, str]:
        words, basis = self.view.words, "" if self.view.has_client_rate else " before what clients get or pay"
        return {
            "trades": words.label(f"Trades: plus is to {words.verb(1)}, minus to {words.verb(-1)}"),
            "later": "Later trades",
            "margin": f"Margin{basis} (% a year)",
            "income": words.label(f"Income{basis}"),
            "life": "Life of the book (years)",
            "income change": words.label("Shocks: gain of income in 12 months"),
            "value change": words.label("Shocks: gain of value of the book alone"),
            "net value change": words.label("Shocks: gain of net value, against the house mix's book"),
            "maturing": words.label("Liquidity: what matures"),
            "chance": "Chances",
            "breaches": "Breaches",
        }

    @property
    def title(self) -> str:
        return f"{self.view.results.manifest['account']}, {self.view.month}: trials side by side"

    @property
    def descriptions(self) -> list[tuple[str, str]]:
        """Say what was changed in each column, and which inputs have changed since."""
        pairs = []
        for heading, (entry, kind) in self.columns.items():
            text = entry.about
            if kind == "proposal":
                text = "Your own trades, on the same inputs as that advice."
            elif kind == "benchmark":
                mix = next(iter(entry.results.manifest["settings"]["benchmarks"]))
                text = f"The mix {mix!r}, on the inputs and under the limits of {entry.name!r}."
            elif warnings := {each.check for each in warnings_of(entry.results)} - {"published advice"}:
                text += f" Its report warns of: {', '.join(sorted(warnings))}."
            if entry.changes:
                text += f" * The inputs have changed since: {' '.join(entry.changes)}"
            pairs.append((heading, text))
        return pairs

    @cached_property
    def grids(self) -> dict[str, Grid]:
        """A table for each figure, by its heading."""
        rows: dict[str, list[Row]] = {}
        for (figure, case), *values in self.table.itertuples(name=None):
            row = ["for a month" if case == "carry" else case, *(self._cell(figure, x) for x in values)]
            rows.setdefault(self._headings[figure], []).append(row)
        return {heading: Grid(["", *self.table.columns], each) for heading, each in rows.items()}

    def grid(self, with_trades: bool = True) -> Grid:
        """Return all figures as one table."""
        rows: list[Row] = []
        for heading, grid in self.grids.items():
            if with_trades or heading != self._headings["trades"]:
                rows += [styled("chosen", heading, *[""] * len(self.columns)), *grid.rows]
        return Grid(["", *self.table.columns], rows)

    def _cell(self, figure: str, value: float | str) -> str | Cell:
        if isinstance(value, str):
            return Cell(value, "warning" if figure == "breaches" and value != "none" else "")
        if pd.isna(value):
            return ""
        if figure == "chance":
            return chance(value)
        if figure in ("margin", "life"):
            return number(value, 3 if figure == "margin" else 2)
        return self.view.words.amount(value, signed=figure.endswith("change"))

    @cached_property
    def chart(self) -> Chart:
        cases = ["today", *(f"year {year}" for year in range(1, 6))]
        panel = Panel(self._headings["margin"], "")
        margins = self.table.reindex([("margin", case) for case in cases]).astype(float)
        for name, look in zip(margins.columns, line_looks(), strict=False):
            panel.plot(cases, margins[name], marker="o", ms=3, label=short(name), **look)
        panel.add("legend", loc="upper left", bbox_to_anchor=(1, 1))
        return Chart("The margin ahead", [panel], 3)

    def __repr__(self) -> str:
        return self.table.to_string()

    def _repr_markdown_(self) -> str:
        return render("comparison.md", comparison=self, notes=NOTES)

    def save(self, folder: str | Path) -> Path:
        """Write comparison.html and comparison.xlsx into the folder, and return the page's path."""
        book, table = Workbook(str(self.view.month)), self.table
        figures = Column("Figure", [self._headings[figure] for figure, _ in table.index])
        values = [Column(name, table[name], decimals=4) for name in table.columns]
        book.add_table("Comparison", [figures, Column("Case", [case for _, case in table.index]), *values])
        notes = [("Note", note) for note in NOTES]
        book.add_pairs("What was changed", [("Not for trading", self.title), *self.descriptions, *notes])
        html = render("comparison.html", comparison=self, notes=NOTES, trial="Trials: not for trading.")
        page, workbook = OutputFolder(Path(folder).expanduser()).comparison
        with writing_to(page.parent):
            page.parent.mkdir(parents=True, exist_ok=True)
            write_whole(workbook, book.content())
            write_whole(page, html.encode())
        return page


def proposal_grid(results: Results) -> Grid | None:
    """For a trial's own report: a proposal's figures, beside those of the advice and of the house mix."""
    if "alternative_figures" in results and (results["alternative_figures"]["kind"] == "proposal").any():
        return Comparison([Entry("", results)]).grid(with_trades=False)
    return None


def _altered(entry: Entry) -> tuple[bool, bool, int]:
    manifest = entry.results.manifest
    return "alternative_figures" not in entry.results, bool(entry.changes), len(manifest.get("overrides", ()))


def _cells(view: MonthView, kind: str) -> dict[tuple[str, str], float | str]:
    """Return the column of the advice, the house mix or the proposal, by figure and case."""
    strategy = alternative(view, kind)
    # Once the desk has dealt, the month's own tables and checks are after its trades, not after the advice.
    is_own = kind == "advice" and not view.book["executed"]
    figures = key_figures(view.results) if is_own else {}
    if "alternative_figures" in view.results:
        rows = view.rows("alternative_figures")
        figures |= {(row["figure"], row["case"]): row["value"] for row in rows if row["kind"] == kind}
    trades = strategy.trades if strategy else view.trades
    cells: dict[tuple[str, str], float | str] = {("trades", name): x for name, x in trades.items()}
    cells |= figures
    if ("margin", "year 1") in figures:
        cells["later", "from next month on"] = "the mix" if kind == "benchmark" else "as advised"
    warned = {finding.check for finding in warnings_of(view.results) if is_own}
    of_checks = (text for check, text in _LIMIT_CHECKS.items() if check in warned)
    broken = list(strategy.breaches if strategy else of_checks)
    for case, setting in _MAX_CHANCES.items():
        if figures.get(("chance", case), 0) > (most := view.settings["risk"].get(setting, 1)):
            broken.append(f"the limit of {100 * most:g}% on a {case}")
    if broken or (figures and (strategy or is_own)):
        cells["breaches", "limits broken"] = "; ".join(broken) or "none"
    return cells
