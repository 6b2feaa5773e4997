"""The clients on the page: how their rate and their volume follow the market, and the core share."""

from dataclasses import dataclass
from typing import Any, Self

from nma.basics.wording import counted, number
from nma.reports.drawing import (
    BLUE,
    FULL,
    GREY,
    INK,
    Chart,
    canvas,
    finished,
    legend,
    month_axis,
    ordinals,
    zero_line,
)
from nma.reports.layout import Cell, Grid
from nma.reports.month_view import MonthView
from nma.reports.outlook import OutlookView
from nma.topics.clients import DOUBTS, HISTORY_MONTHS

_SOURCES = {"estimated": "estimated from the history", "set": "set by the bank", "default": "a default"}
_CATEGORIES = {
    "retail-transactional": "Retail, transactional",
    "retail-other": "Retail, other",
    "wholesale": "Wholesale",
}
# In percent a month. A smaller trend is not worth a sentence.
_LEAST_TREND = 0.05


@dataclass(frozen=True, eq=False)
class ClientsView:
    view: MonthView

    @classmethod
    def of(cls, view: MonthView) -> Self | None:
        """None for a month that was published without the clients' behaviour."""
        return cls(view) if "behaviour" in view.results.tables else None

    def client_rate(self) -> str:
        """Such as "Clients get 38% of a rate move, half of that within 5 months." """
        row, verb = self._row("client_rate"), self.view.words.by_side("get", "pay")
        if row["source"] == "default":
            verb = f"are taken to {verb}"
        if round(row["response"], 2) == 0:
            return "The client rate does not follow market rates."
        return f"Clients {verb} {row['response']:.0%} of a rate move, {_pace(row)}."

    def volume(self) -> str:
        row, key = self._row("volume"), self.view.keys[0]
        if round(row["response"], 1) == 0:
            text = "The volume is taken not to follow market rates."
        else:
            moves = f"{'grows' if row['response'] > 0 else 'falls'} by about {abs(row['response']):.1f}%"
            text = f"When the {key} rate rises by one point for good, the volume {moves}, {_pace(row)}."
        if abs(row["trend"]) >= _LEAST_TREND:
            text += (
                f" Apart from rates it is {'growing' if row['trend'] > 0 else 'falling'} by "
                f"{abs(row['trend']):.2f}% a month, a trend that is taken to halve in three years."
            )
        return text

    def meanings(self) -> list[tuple[str, str]]:
        """Each sentence, with the doubt about it."""
        sentences = {"client_rate": self.client_rate(), "volume": self.volume()}
        for series in sentences:
            if doubt := self._row(series)["doubt"]:
                sentences[series] += f" The history cannot tell this well: {DOUBTS[doubt]}."
        if self.view.results.manifest["input_dates"]["client_rate"] is None:
            sentences["client_rate"] = (
                "There is none in the data, so the outlook leaves it out. The response below serves only a "
                "hedge" + self.view.words.by_side(" and the core share.", ".")
            )
        return [(_name(series), text) for series, text in sentences.items()]

    def parameters(self) -> Grid:
        rows = []
        for row in self.view.rows("behaviour"):
            scale, decimals = (100, 0) if row["series"] == "client_rate" else (1, 1)
            unit = " bp" if row["series"] == "client_rate" else "%"
            response = number(scale * row["response"], decimals, signed=True) + unit
            is_estimated = row["source"] == "estimated"
            error = number(scale * row["standard_error"], decimals) + unit if is_estimated else ""
            speed = f"{100 * row['speed']:g}%"
            rows.append(
                [
                    _name(row["series"]),
                    response,
                    error,
                    _SOURCES[row["source"]],
                    speed,
                    _SOURCES[row["speed_source"]],
                ]
            )
        response = f"Response (to +100 bp at {self.view.keys[0]})"
        headings = ["", response, "Standard error", "Source", "Speed (of the rest, a month)", "Source"]
        return Grid(headings, rows, words=(0, 3, 5))

    def core_share(self) -> str:
        """Empty for a mortgage account."""
        if "core_share" not in self.view.results.tables:
            return ""
        row = self.view.row("core_share")
        depth = f" below {row['stable_share']:.1%} of its earlier peak" * (row["stable_share"] < 1)
        text = (
            f"The core share is {row['core_share']:.1%}. In the last {counted(row['months'], 'month')} the "
            f"volume never fell{depth}, so {row['stable_share']:.1%} counts as stable. Of that, the "
            f"{row['client_rate_response']:.0%} that reprices with the market is taken off."
        )
        if row["months"] < HISTORY_MONTHS:
            text += " Supervisors expect ten years of history, and a shorter one overstates the stable share."
        if self._row("client_rate")["doubt"]:
            text += " The history cannot tell the share that reprices, so this figure is a rough guess."
        return text

    def caps(self) -> Grid:
        rows: list[list[str | Cell]] = [
            [
                _CATEGORIES[row["category"]],
                f"{row['core_share']:.1%}",
                f"{row['cap']:.0%}",
                Cell(f"{row['capped_share']:.1%}", "strong"),
                self.view.words.money(row["capped_share"] * self.view.words.volume),
            ]
            for row in self.view.rows("core_share")
        ]
        return Grid(["Category", "Core share", "Basel cap", "Within the cap", "Core volume"], rows)

    def _row(self, series: str) -> dict[str, Any]:
        return next(row for row in self.view.rows("behaviour") if row["series"] == series)


def _name(series: str) -> str:
    return series.replace("_", " ").capitalize()


def _pace(row: dict[str, Any]) -> str:
    return "at once" if row["speed"] == 1 else f"half of that within {counted(row['half_life'], 'month')}"


def behaviour_chart(outlook: OutlookView) -> Chart:
    fit, key = outlook.view["behaviour_fit"], outlook.view.keys[0]
    months = ordinals(fit["observed"])
    titles = {
        **({"client_rate": ("Client rate", "% a year")} if outlook.has_client_rate else {}),
        "volume_change": ("Change of the volume in 12 months", "%"),
    }
    with canvas(FULL, 2.6) as figure:
        panels = figure.subplots(1, len(titles), squeeze=False)[0]
        for axes, (column, (title, unit)) in zip(panels, titles.items(), strict=True):
            if column == "client_rate":
                axes.plot(months, fit["rate"], color=GREY, linewidth=0.9, label=f"{key} rate")
            axes.plot(months, fit[column], color=INK, label="as it was")
            axes.plot(months, fit[f"{column}_fitted"], "--", color=BLUE, label="what market rates explain")
            axes.set(title=title, ylabel=unit)
            month_axis(axes, months, 6)
            zero_line(axes)
        legend(figure, panels, 3)
        return finished(figure, "The clients' behaviour against its history")
