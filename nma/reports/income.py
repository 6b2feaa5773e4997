"""The month explained on the page: the bridge of the income, its split, and why the advice changed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nma.basics.months import describe_months, month_range
from nma.basics.wording import Wording, counted, number
from nma.reports.drawing import BLUE, GREY, HALF, INK, ORANGE, Chart, Panel, ordinals
from nma.reports.layout import Column, Grid
from nma.reports.month_view import MonthView

_BRIDGE_CAUSES = {
    "client rate": "Client rate",
    "matured": "What matured",
    "new trades": "New trades",
    "volume": "Volume",
    "corrections": "Corrections, execution",
}
_ADVICE_CAUSES = {
    "book": "the book and what is due",
    "curve": "the curve",
    "estimates": "the estimates",
    "settings": "the settings",
    "trees": "the trees",
}


@dataclass(frozen=True, eq=False)
class Bridge:
    """The table ``bridge`` of an account or a total, which ends at this month's yearly ``income``."""

    table: pd.DataFrame
    income: float
    words: Wording

    @property
    def sentence(self) -> str:
        words, change, since = self.words, math.fsum(self.table["income"]), self.table["since"].iloc[0]
        if words.is_nothing(self.table["income"].abs().max()):
            return f"A year's income is {words.money(self.income)}, as in {since}."
        largest = self.table.iloc[int(self.table["income"].abs().argmax())]
        return (
            f"A year's income is {words.money(self.income)}, a change of {words.money(change, signed=True)} "
            f"since {since}. The largest cause is “{_BRIDGE_CAUSES[largest['cause']].lower()}”, with "
            f"{words.money(largest['income'], signed=True)}."
        )

    def columns(self) -> list[Column]:
        def with_sum(name: str) -> list[float]:
            return [*self.table[name], math.fsum(self.table[name])]

        columns = [
            Column("Cause", [*self.table["cause"].map(_BRIDGE_CAUSES), "In all"]),
            Column("Income", with_sum("income"), self.words.unit, self.words.decimals + 1, signed=True),
        ]
        if "margin_bp" in self.table:
            columns.append(Column("Margin", with_sum("margin_bp"), "bp", 1, signed=True))
        return columns

    def grid(self) -> Grid:
        return Grid.of(*self.columns()).marked(-1, "total")

    def chart(self) -> Chart:
        """A waterfall. The axis does not start at zero, so the two incomes are lines and not bars."""
        panel = Panel("A year's income, from one month to the next", self.words)
        steps, causes = self.table["income"].to_numpy(), self.table["cause"].str.replace(" ", "\n")
        levels = self.income - steps.sum() + np.append(0, steps.cumsum())
        places = np.arange(len(steps) + 2)
        left, right = places - 0.35, places + 0.35
        panel.bar(places[1:-1], steps, 0.7, levels[:-1], color=np.where(steps >= 0, BLUE, ORANGE))
        panel.add("hlines", levels, left[:-1], right[1:], GREY, lw=0.8)
        panel.add("hlines", levels[[0, -1]], left[[0, -1]], right[[0, -1]], INK, lw=3)
        names = [self.table["since"].iloc[0], *causes, self.table["month"].iloc[0]]
        panel.add("set_xticks", places, names, fontsize=7.5)
        room = max(0.1 * np.ptp(levels), 10.0**-self.words.decimals)
        panel.set(ylim=(levels.min() - room, levels.max() + room))
        return Chart(panel.title, [panel], 2.2, width=HALF)


def month_bridge(view: MonthView) -> Bridge | None:
    income = view.summary["margin"] * view.summary["volume"] / 100
    return Bridge(view["bridge"], income, view.words) if "bridge" in view.results else None


def split_sentence(view: MonthView) -> str:
    """Who earned the income. It is empty without a reference book."""
    if "income_split" not in view.results:
        return ""
    words, split = view.words, view.row("income_split")
    rate = number(split["transfer_price"], 3)
    price = f"The transfer price, which is the rate of the house mix, is {rate}%."
    if not words.is_nothing(treasury := split["treasury"]):
        verb = "earns" if treasury > 0 else "loses"
        own = f"treasury {verb} {words.money(abs(treasury))} a year on the book's distance from that mix."
    else:
        own = "treasury earns nothing, as the book has the same rate."
    if math.isnan(split["sales"]):
        return f"{price} The {own}"
    sales = f"{'earns' if split['sales'] >= 0 else 'loses'} {words.money(abs(split['sales']))} a year"
    return f"{price} Against the client rate, sales {sales}. The {own}"


def why_advice_changed(view: MonthView) -> str:
    """One sentence on the trades' mean term and the largest cause of its change. It may be empty."""
    if "advice_change" not in view.results:
        return ""
    table = view["advice_change"]
    largest = table.iloc[int(table["change"].abs().argmax())]
    before, now, since = largest["term_before"], largest["term"], largest["since"]
    if not now or not before:
        return f"Nothing {f'was placed in {since}' if now else 'is placed this month'}, so no terms compare."
    if round(now - before, 1) == 0:
        return f"The trades' mean term is {number(now, 1)} years, about as in {since}."
    moved = (
        f"The trades' mean term is {number(now, 1)} years, {number(abs(now - before), 1)} "
        f"{'longer' if now > before else 'shorter'} than in {since}"
    )
    if largest["cause"] == "trees":
        return f"{moved}; no single input explains that."
    cause = _ADVICE_CAUSES[largest["cause"]]
    return f"{moved}; the largest cause is {cause} ({number(largest['change'], 1, signed=True)} years)."


def advice_change_grid(view: MonthView) -> Grid | None:
    """A month that places nothing has the term 0 in the table, which is no term to compare."""
    table = view.results.get("advice_change")
    if table is None or not table[["term_before", "term"]].all(axis=None):
        return None
    names = [_ADVICE_CAUSES[cause].removeprefix("the ").capitalize() for cause in table["cause"]]
    changes = [number(change, 2, signed=True) for change in [*table["change"], table["change"].sum()]]
    return Grid(["", *names, "In all"], [["Change of the mean term (years)", *changes]])


@dataclass(frozen=True, eq=False)
class SplitHistory:
    """The split of the income in each of the ``views``, which are the months that have one."""

    views: Sequence[MonthView]

    @cached_property
    def table(self) -> pd.DataFrame:
        """By month. Each month earns a twelfth of its yearly income, and ``gain`` counts from the first."""
        rows = [view.row("risk") | view.row("income_split") for view in self.views]
        table = pd.DataFrame(rows).set_index("month")
        unrealised = table["unrealised"] - table["reference_unrealised"]
        return table.assign(
            sales_sum=table["sales"].cumsum(skipna=False) / 12,
            treasury_sum=table["treasury"].cumsum() / 12,
            gain=unrealised - unrealised.iloc[0],
        )

    @property
    def sentence(self) -> str:
        words, table = self.views[-1].words, self.table
        last = table.iloc[-1]
        treasury, sales, gain = (words.money(last[n], True) for n in ("treasury_sum", "sales_sum", "gain"))
        book, mix = (number(last[name], 2) for name in ("average_maturity", "reference_life"))
        return (
            f"Over {counted(len(table), 'month')}, the treasury's income against the house mix adds up to "
            f"{treasury}, and that of sales to {sales}. Since {table.index[0]} the book's unrealised gain, "
            f"less that of the house mix, has changed by {gain}. The book's average maturity is {book} years "
            f"and the house mix's {mix}: income that comes from another maturity is pay for risk."
        )

    @property
    def caveats(self) -> list[str]:
        """Why the sums may not be what the bank has earned."""
        views, caveats = self.views, []
        if gaps := set(month_range(views[0].month, views[-1].month)) - {view.month for view in views}:
            caveats.append(f"The sums leave out {describe_months(gaps)}.")
        if alone := [view.month for view in views if not view.settings["account"]["start"]]:
            caveats.append(
                f"Without [account] start, the house mix was opened afresh in {describe_months(alone)}, so "
                "the sums are no track record."
            )
        mixes = [str(next(iter(view.settings["benchmarks"].values()))) for view in views]
        if len(set(mixes)) > 1 or len({view.settings["account"]["start"] for view in views}) > 1:
            caveats.append("The house mix or its start has changed within these months.")
        return caveats

    def grid(self) -> Grid:
        table, decimals = self.table[::-1], self.views[-1].words.decimals + 1
        return Grid.of(
            Column("Month", table.index.tolist()),
            Column("Transfer price", table["transfer_price"], "%", 3),
            Column("Sales", table["sales"], "a year", decimals),
            Column("Treasury", table["treasury"], "a year", decimals, signed=True),
            Column("Sales", table["sales_sum"], "added up", decimals),
            Column("Treasury", table["treasury_sum"], "added up", decimals, signed=True),
            Column("Net unrealised gain", table["gain"], "change", decimals, signed=True),
            Column("Book", table["average_maturity"], "years", 2),
            Column("House mix", table["reference_life"], "years", 2),
            missing="",
        )

    def chart(self) -> Chart:
        span = [str(month) for month in month_range(self.views[0].month, self.views[-1].month)]
        table, months, words = self.table.reindex(span).round(9), ordinals(span), self.views[-1].words
        panels = [Panel("A year's income", words), Panel("The treasury, added up", words)]
        panels.append(Panel("Average maturity", "years"))
        dashed = ("sales", "sales"), ("gain", "unrealised, net"), ("reference_life", "house mix")
        solid = ("treasury", "treasury"), ("treasury_sum", "income"), ("average_maturity", "book")
        for panel, (first, first_label), (second, second_label) in zip(panels, dashed, solid, strict=True):
            panel.plot(months, table[first], ".--", color=GREY, label=first_label)
            panel.plot(months, table[second], ".-", color=BLUE, label=second_label)
            panel.month_axis(months, 3)
            panel.add("legend", loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2)
        return Chart("The split of the income, and the two lives, by month", panels, 2.6)
