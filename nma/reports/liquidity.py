"""Liquidity on the page: what matures against the outflow, in words, tables and charts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE
from nma.basics.wording import chance
from nma.reports.drawing import BLUE, GREY, INK, ORANGE, PALE, RED, Chart, Look, Panel, ordinals
from nma.reports.layout import Cell, Grid, Row
from nma.reports.month_view import MonthView

_FIGURES = ["maturing", "expected_outflow", "severe_outflow", "shortfall_chance"]


@dataclass(frozen=True, eq=False)
class LiquidityView:
    """The figures are summed from today on. The first release published each month's alone."""

    view: MonthView

    @property
    def adds_up(self) -> bool:
        return "cumulative_maturing" in self.view["liquidity"]

    @property
    def _prefix(self) -> str:
        return "cumulative_" if self.adds_up else ""

    @cached_property
    def table(self) -> pd.DataFrame:
        """The table ``liquidity``, with the four figures that are shown and a column ``is_high``."""
        published = self.view["liquidity"]
        table = published.assign(**{name: published[self._prefix + name] for name in _FIGURES})
        return table.assign(is_high=table["shortfall_chance"] > self.limit)

    @property
    def limit(self) -> float:
        return float(self.view.settings["risk"]["max_shortfall_chance"])

    @property
    def shortfall_chance(self) -> float:
        """The chance of a shortfall within 12 months. Above the ``limit`` it is a warning."""
        return float(self.view.row("risk")[f"{self._prefix}shortfall_chance"])

    @property
    def flow(self) -> str:
        return self.view.words.by_side("outflow", "net repayment")

    def shortfall(self) -> str:
        words = self.view.words
        event = words.by_side(
            "clients withdraw more than matures", "clients repay more than the funding that matures"
        )
        if not self.adds_up:
            return f"The chance that {event} in one of the next 12 months is {chance(self.shortfall_chance)}."
        return (
            f"The chance that within 12 months {event} is {chance(self.shortfall_chance)}, against a "
            f"limit of {100 * self.limit:g}%."
        )

    def risk_rows(self) -> list[Row]:
        """For the first page. The chance of borrowing is the higher one, so it is not left out."""
        words, is_high = self.view.words, self.shortfall_chance > self.limit
        size = Cell(chance(self.shortfall_chance), "warning" if is_high else "strong")
        when = f"{words.by_side('withdrawals', 'repayments')} exceed what matures, within 12 months"
        rows: list[Row] = [["Chance of a shortfall", size, f"{100 * self.limit:g}%", when]]
        if self.adds_up:
            label = f"Chance of {words.by_side('having to borrow', 'funding left over')}"
            size = Cell(chance(self.view.row("risk")["borrowing_chance"]), "strong")
            rows.append([label, size, "", "in one of the next 12 months"])
        return rows

    def borrowing(self) -> str:
        """Say why the chance of borrowing is above that of a shortfall."""
        if not self.adds_up:
            return ""
        words, likelihood = self.view.words, chance(self.view.row("risk")["borrowing_chance"])
        event = words.by_side("the desk has to borrow for a month", "funding is left over for a month")
        renewed = words.by_side("invested again", "renewed")
        return (
            f"That counts what matures as kept at hand. The plan has it {renewed}, so one bad month is "
            f"enough: the chance that {event} at least once in that time is {likelihood}."
        )

    def grid(self) -> Grid:
        words, chances = self.view.words, {"shortfall_chance": "Chance of a shortfall"}
        if self.adds_up:
            event = words.by_side("borrowing", "funding left over")
            chances = {
                "shortfall_chance": "Chance of a shortfall (by then)",
                "borrowing_chance": f"Chance of {event} (in that month)",
            }
        rows: list[Row] = [
            [
                row["matures"],
                *(words.amount(row[name]) for name in _FIGURES[:3]),
                *(self._chance(row[name]) for name in chances),
            ]
            for row in self.table.to_dict("records")
        ]
        amounts = map(words.label, ("Matures", f"Expected {self.flow}", f"1-in-20 {self.flow}"))
        return Grid(["From today to" if self.adds_up else "Month", *amounts, *chances.values()], rows)

    def _chance(self, value: float) -> Cell:
        return Cell(f"high: {chance(value)}", "warning") if value > self.limit else Cell(chance(value))


def liquidity_chart(liquidity: LiquidityView) -> Chart:
    flow, table = liquidity.flow, liquidity.table
    title = f"What matures against the {flow}" + (", from today to each month" if liquidity.adds_up else "")
    panel = Panel(title, liquidity.view.words)
    months, high = ordinals(table["matures"]), table["is_high"].to_numpy()
    if not high.all():
        panel.bar(months[~high], table["maturing"][~high], 0.6, color=PALE, label="matures")
    if high.any():
        look: Look = {"color": ORANGE, "hatch": "//", "edgecolor": "white"}
        panel.bar(months[high], table["maturing"][high], 0.6, label="matures, shortfall chance high", **look)
    panel.plot(months, table["severe_outflow"], "v--", color=RED, ms=5, label=f"1-in-20 {flow}")
    panel.plot(months, table["expected_outflow"], ".-", color=INK, label=f"expected {flow}", clip_on=False)
    panel.month_axis(months, 12)
    return Chart(panel.title, [panel], 2.4)


def ladder_chart(view: MonthView) -> Chart:
    panel = Panel("What matures in each month, before and after the trades", view.words)
    months, before = ordinals(view["ladder"]["matures"]), view["ladder"]["before"].to_numpy()
    moves = view["ladder"]["after"].to_numpy() - before
    looks: dict[int, Look] = {1: {"color": BLUE}, -1: {"color": "white", "edgecolor": RED, "hatch": "////"}}
    changed = (np.abs(moves) > AMOUNT_TOLERANCE * view.words.volume) & (months > months[0])
    if len(months) > 1:
        edges = np.append(months[1:], months[-1] + 1) - 0.5
        panel.add("stairs", before[1:], edges, fill=True, color=PALE, label="before the trades")
    panel.bar(months[:1], before[:1], 1, color=GREY, label="matures now")
    for sign, look in looks.items():
        if (shown := changed & (sign * moves > 0)).any():
            label = f"{'added' if sign > 0 else 'taken off'} today ({view.words.verb(sign)})"
            panel.bar(months[shown], moves[shown], 1, bottom=before[shown], label=label, **look)
    panel.month_axis(months, 12)
    return Chart(panel.title, [panel], 2.4)
