"""The clients on the page: how their rate and their volume follow the market, and the core share."""

from dataclasses import dataclass
from typing import Any

from nma.basics.wording import counted, number
from nma.reports.drawing import BLUE, GREY, INK, Chart, Panel, ordinals
from nma.reports.layout import Column, Grid, Row, styled
from nma.reports.month_view import MonthView
from nma.topics.clients import DOUBTS, HISTORY_MONTHS

_SOURCES = {"estimated": "estimated from the history", "set": "set by the bank", "default": "a default"}
_WINDOWS = {"recent": "up to ten years", "all": "the whole history"}
_CATEGORIES = {
    "retail-transactional": "Retail, transactional",
    "retail-other": "Retail, other",
    "wholesale": "Wholesale",
}
# In percent a month. A smaller trend is not worth a sentence.
_LEAST_TREND = 0.05


@dataclass(frozen=True, eq=False)
class ClientsView:
    """Only for a month that was published with an outlook."""

    view: MonthView

    def client_rate(self) -> str:
        """Such as "Clients get 38% of a rate move, half of that within 5 months." """
        row, verb = self._row("client_rate"), self.view.words.by_side("get", "pay")
        if row["source"] == "default":
            verb = f"are taken to {verb}"
        if round(row["response"], 2) == 0:
            return "The client rate does not follow market rates."
        beta = self.view.words.by_side("deposit beta", "loan beta")
        text = f"Clients {verb} {row['response']:.0%} of a rate move, {_pace(row)}. That share is the {beta}"
        if not (responses := [fit["response"] for fit in self._fits()]):
            return f"{text}."
        low, high = f"{min(responses):.0%}", f"{max(responses):.0%}"
        spread = "agree" if low == high else f"range from {low} to {high}"
        return f"{text}: the mean of {len(responses)} fits, which {spread}."

    def beside_pass_through(self) -> str:
        """Why the income shock has a second figure."""
        row = self._row("client_rate")
        source = "a rough guess" if row["doubt"] else _SOURCES[row["source"]]
        return (
            f"The outlook's clients {self.view.words.by_side('get', 'pay')} {row['response']:.0%} of the "
            f"shock ({source}), {_pace(row)}. Their move counts from where they would be without it."
        )

    def volume(self) -> str:
        row, key = self._row("volume"), self.view.keys[0]
        if round(row["response"], 1) == 0:
            text = "The volume is taken not to follow market rates."
        else:
            moves = f"{'grows' if row['response'] > 0 else 'falls'} by about {abs(row['response']):.1f}%"
            text = f"When the {key} rate rises by 100 bp for good, the volume {moves}, {_pace(row)}."
        trend, drift = row["trend"], row.get("drift", 0.0)
        if max(abs(trend), abs(drift)) >= _LEAST_TREND:
            text += (
                f" Apart from rates it changes by {number(trend, 2, signed=True)}% a month. In three years "
                f"that trend is taken to go half of the way to a lasting {number(drift, 2, signed=True)}%."
            )
        return text

    def meanings(self) -> list[tuple[str, str]]:
        """Each sentence, with the doubt about it."""
        sentences = {"client_rate": self.client_rate(), "volume": self.volume()}
        for series in sentences:
            if doubt := self._row(series)["doubt"]:
                sentences[series] += f" The history cannot tell this well: {DOUBTS[doubt]}."
        if not self.view.has_client_rate:
            sentences["client_rate"] = (
                "There is none in the data, so the outlook leaves it out. The response below serves only a "
                "hedge" + self.view.words.by_side(" and the core share.", ".")
            )
        return [(series.replace("_", " ").capitalize(), text) for series, text in sentences.items()]

    def parameters(self) -> Grid:
        fits = {f"Fit to {fit['key_rate']}, on {_WINDOWS[fit['window']]}": fit for fit in self._fits()}
        named = {"Client rate: mean of the fits" if fits else "Client rate": self._row("client_rate"), **fits}
        rows = [_parameters(name, row, 100, 0, " bp") for name, row in named.items()]
        rows.append(_parameters("Volume", self._row("volume"), 1, 1, "%"))
        headings = ["", "Response (to +100 bp)", "Standard error", "Source", "Speed (of the rest, a month)"]
        return Grid([*headings, "Source"], rows, words=(0, 3, 5))

    def core_share(self) -> str:
        """Empty for a mortgage account."""
        if "core_share" not in self.view.results:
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
        table, words = self.view["core_share"], self.view.words
        return Grid.of(
            Column("Category", table["category"].map(_CATEGORIES)),
            Column("Core share", table["core_share"].map("{:.1%}".format)),
            Column("Basel cap", table["cap"].map("{:.0%}".format)),
            Column("Within the cap", table["capped_share"].map("{:.1%}".format), style="strong"),
            Column("Core volume", (table["capped_share"] * words.volume).map(words.money)),
            words=[0],
        )

    def _fits(self) -> list[dict[str, Any]]:
        """The client rate's fits, where there are several. Folders of earlier releases have no such table."""
        fits = self.view.rows("client_rate_fits") if "client_rate_fits" in self.view.results else []
        return fits if len(fits) > 1 else []

    def _row(self, series: str) -> dict[str, Any]:
        return next(row for row in self.view.rows("behaviour") if row["series"] == series)


def _parameters(name: str, row: dict[str, Any], scale: float, decimals: int, unit: str) -> Row:
    """A row of ``behaviour`` or of ``client_rate_fits``. A single fit stands back behind the mean."""
    response = number(scale * row["response"], decimals, signed=True) + unit
    error = number(scale * row["standard_error"], decimals) + unit if row["source"] == "estimated" else ""
    speed = f"{100 * row['speed']:.3g}%"
    texts = name, response, error, _SOURCES[row["source"]], speed, _SOURCES[row["speed_source"]]
    return styled("" if "series" in row else "quiet", *texts)


def _pace(row: dict[str, Any]) -> str:
    return "at once" if row["speed"] == 1 else f"half of that within {counted(row['half_life'], 'month')}"


def behaviour_chart(view: MonthView) -> Chart:
    fit = view["behaviour_fit"]
    months, panels = ordinals(fit["observed"]), {}
    if view.has_client_rate:
        panels["client_rate"] = Panel("Client rate", "% a year")
        panels["client_rate"].plot(months, fit["rate"], color=GREY, lw=0.9, label=f"{view.keys[0]} rate")
    panels["volume_change"] = Panel("Change of the volume in 12 months", "%")
    for column, panel in panels.items():
        panel.plot(months, fit[column], color=INK, label="as it was")
        panel.plot(months, fit[f"{column}_fitted"], "--", color=BLUE, label="what market rates explain")
        panel.month_axis(months, 6)
    return Chart("The clients' behaviour against its history", list(panels.values()), 2.6)
