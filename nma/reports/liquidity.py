"""Liquidity on the page: what matures against the outflow, in words, tables and charts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE
from nma.basics.wording import chance
from nma.reports.drawing import BLUE, GREY, INK, ORANGE, PALE, RED, Chart, Look, Panel, ordinals
from nma.reports.layout import Cell, Column, Grid, Row
from nma.reports.month_view import MonthView
from nma.topics.liquidity import shortfall_event


@dataclass(frozen=True, eq=False)
class LiquidityView:
    """The figures are summed from today on. The first release published each month's alone."""

    view: MonthView

    @property
    def adds_up(self) -> bool:
        return "cumulative_maturing" in self.view["liquidity"]

    def _figure(self, name: str) -> pd.Series:
        """A column of the table ``liquidity``, summed from today on if it can be."""
        return self.view["liquidity"][f"cumulative_{name}" if self.adds_up else name]

    @property
    def limit(self) -> float:
        return float(self.view.settings["risk"]["max_shortfall_chance"])

    @property
    def shortfall_chance(self) -> float:
        """The chance of a shortfall within 12 months. Above the ``limit`` it is a warning."""
        risk = self.view.row("risk")
        return float(risk.get("cumulative_shortfall_chance", risk["shortfall_chance"]))

    @property
    def flow(self) -> str:
        return self.view.words.by_side("outflow", "net repayment")

    def shortfall(self) -> str:
        event = shortfall_event(self.view.words)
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
        view, table = self.view, self.view["liquidity"]
        columns = [
            Column("From today to" if self.adds_up else "Month", table["matures"]),
            view.amounts("Matures", self._figure("maturing")),
            view.amounts(f"Expected {self.flow}", self._figure("expected_outflow")),
            view.amounts(f"1-in-20 {self.flow}", self._figure("severe_outflow")),
            self._chances("a shortfall", self._figure("shortfall_chance"), "by then" * self.adds_up),
        ]
        if self.adds_up:
            event = view.words.by_side("borrowing", "funding left over")
            columns.append(self._chances(event, table["borrowing_chance"], "in that month"))
        return Grid.of(*columns, words=[0])

    def _chances(self, event: str, values: pd.Series, when: str) -> Column:
        cells = [Cell(f"high: {chance(x)}", "warning") if x > self.limit else chance(x) for x in values]
        return Column(f"Chance of {event}", cells, when)

    def chart(self) -> Chart:
        title = f"What matures against the {self.flow}" + ", from today to each month" * self.adds_up
        panel, months = Panel(title, self.view.words), ordinals(self.view["liquidity"]["matures"])
        maturing, high = self._figure("maturing"), self._figure("shortfall_chance").to_numpy() > self.limit
        if not high.all():
            panel.bar(months[~high], maturing[~high], 0.6, color=PALE, label="matures")
        if high.any():
            look: Look = {"color": ORANGE, "hatch": "//", "edgecolor": "white"}
            panel.bar(months[high], maturing[high], 0.6, label="matures, shortfall chance high", **look)
        severe, expected = self._figure("severe_outflow"), self._figure("expected_outflow")
        panel.plot(months, severe, "v--", color=RED, ms=5, label=f"1-in-20 {self.flow}")
        panel.plot(months, expected, ".-", color=INK, label=f"expected {self.flow}", clip_on=False)
        panel.month_axis(months, 12)
        return Chart(title, [panel], 2.4)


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
