"""The facts and the charts of a published backtest. A strategy has the same look in all charts."""

from dataclasses import dataclass
from functools import cached_property
from itertools import cycle, groupby
from math import isnan, nan
from typing import Any

from nma.basics.findings import EQUAL_LIFE
from nma.basics.wording import counted, number
from nma.reports.artifacts import warnings_of
from nma.reports.drawing import COLOURS, DASHES, INK, PALE, Chart, Look, Panel, ordinals, short
from nma.store import Results

# A strategy's row of the table ``summary``.
Standing = dict[Any, Any]

# Margins whose deviations differ by less than this share are called about as steady.
_AS_STEADY = 0.05
# What a backtest may lack that was published by an earlier release.
_LATER_COLUMNS = ("change_std", "value_change_rate", "borrowing_months", "breach_months")
_LATER_COUNTS = ("overflow_months", "remainder_months", "off_mix_months")
_MARKERS = "s^vDPX<>p"
_LEGEND_COLUMNS = 3
Looks = dict[str, Look]


@dataclass(frozen=True, eq=False)
class BacktestView:
    results: Results

    @cached_property
    def strategies(self) -> list[Standing]:
        """Return the rows of the table ``summary``, with the optimiser's first."""
        lacking = dict.fromkeys(_LATER_COLUMNS, nan) | dict.fromkeys(_LATER_COUNTS, 0)
        return [
            lacking | {"kind": row["policy"] if row["policy"] in ("optimiser", "equal-life") else ""} | row
            for row in self.results["summary"].to_dict("records")
        ]

    @property
    def optimiser(self) -> Standing:
        return self.strategies[0]

    def of_kind(self, *kinds: str) -> list[Standing]:
        return [strategy for strategy in self.strategies if strategy["kind"] in kinds]

    @property
    def mixes(self) -> list[Standing]:
        return [strategy for strategy in self.strategies if strategy["kind"] not in ("optimiser", "variant")]

    @cached_property
    def months(self) -> int:
        return int(self.results["margins"]["month"].nunique())

    @property
    def deposit(self) -> bool:
        return bool(self.results.manifest["settings"]["account"]["side"] == "deposit")

    def weights(self, strategy: Standing) -> str:
        mixes = self.results["mixes"]
        mix = mixes[(mixes["policy"] == strategy["policy"]) & (mixes["weight"] != 0)]
        shares = (f"{100 * w:.3g}%\xa0{name}" for name, w in zip(mix["maturity"], mix["weight"], strict=True))
        without = "too little history" if strategy["kind"] == "refitted" else "decided monthly"
        return ", ".join(shares) or without

    @property
    def last_refit(self) -> str:
        """The month of the refitted mix's latest weights. It is fitted every twelve months from the first."""
        return str(self.results["margins"]["month"].unique()[::12][-1])

    def label(self, strategy: Standing) -> str:
        """Return the name, with what a reader must know to judge its figures."""
        remarks = ["hindsight"] if strategy["kind"] in ("equal-life", "steadiest") else []
        if strategy["kind"] == "refitted":
            remarks.append(f"weights of {self.last_refit}")
        if count := strategy["off_mix_months"]:
            remarks.append(f"still running off in {counted(count, 'month')}")
        return f"{strategy['policy']} ({'; '.join(remarks)})" if remarks else str(strategy["policy"])

    def lead(self, other: Standing) -> str:
        """Say how far the optimiser's mean margin was above or below another's."""
        lead_bp = round(100 * (self.optimiser["mean"] - other["mean"]), 1)
        return f"{abs(lead_bp):.1f} bp {'above' if lead_bp > 0 else 'below'}" if lead_bp else "level with"

    def steadiness(self, other: Standing) -> str:
        """Say whether the optimiser's margin was steadier than another's."""
        own, others = self.optimiser["std"], other["std"]
        if abs(own - others) <= _AS_STEADY * max(own, others):
            return "about as steady as"
        return "steadier than" if own < others else "less steady than"

    @property
    def headline(self) -> str:
        """Compare the margin with the hindsight mix that earned more, and the swing with the steadier."""
        margin = "The optimiser's mean margin was"
        # The check warns if the equal-life mix has only the nearest life to the optimiser's.
        is_missed = any(finding.check == EQUAL_LIFE for finding in warnings_of(self.results))
        life = "about equal" if is_missed else "equal"
        for steadiest in self.of_kind("steadiest"):
            better = max(self.of_kind("equal-life", "steadiest"), key=lambda mix: mix["mean"])
            return (
                f"{margin} {self.lead(better)} that of the better of two constant mixes of {life} life, "
                f"and {self.steadiness(steadiest)} the steadier one"
            )
        life = "the nearest" if is_missed else "equal"
        return f"{margin} {self.lead(self.of_kind('equal-life')[0])} that of a constant mix of {life} life"

    @property
    def against_refitted(self) -> str:
        """Compare the optimiser with what a bank could have done. An earlier release had no such rival."""
        if not self.of_kind("refitted"):
            return ""
        own, (rival,) = self.optimiser, self.of_kind("refitted")
        mix, latest = "its opening mix", "The history is too short to fit a mix."
        if (self.results["mixes"]["policy"] == rival["policy"]).any():
            mix = "a mix refitted to its past each year"
            latest = f"The mix that the history supported in {self.last_refit} is {self.weights(rival)}."
        swings = ""
        if not isnan(own["change_std"]):
            own_swing, rivals_swing = (number(each["change_std"], 2) for each in (own, rival))
            swings = f"its yearly swing was {own_swing} points against {rivals_swing}, "
        return (
            f"A bank could have followed {mix}, within the same limits. The optimiser's mean margin was "
            f"{self.lead(rival)} that, {swings}and its mean life was {own['life']:.1f} years against "
            f"{rival['life']:.1f}. {latest}"
        )

    @property
    def shortfall_heading(self) -> str:
        """Name the months in which the volume fell by more than matured."""
        return "Months borrowing" if self.deposit else "Months overfunded"


def backtest_charts(view: BacktestView) -> dict[str, Chart]:
    looks = _looks(view)
    return {
        "margin": _over_time(view.results, looks, "margin", "The margin of each strategy", "% a year"),
        "trade-off": _trade_off(view, looks),
        "life": _over_time(view.results, looks, "life", "The life of each strategy's book", "years"),
    }


def _looks(view: BacktestView) -> Looks:
    """The optimiser and its variants have filled circles, and the mixes hollow shapes."""
    looks: Looks = {"optimiser": {"color": INK, "ls": "-", "lw": 2.4, "marker": "o", "zorder": 3}}
    colours = cycle(COLOURS)
    for variant in view.of_kind("variant"):
        looks[variant["policy"]] = {"color": next(colours), "ls": "-", "lw": 2, "marker": "o"}
    dashes = DASHES[1:] if view.of_kind("variant") else DASHES
    for mix, dash, marker in zip(view.mixes, cycle(dashes), cycle(_MARKERS)):
        hollow = {"marker": marker, "mfc": "none", "mew": 1.6}
        looks[mix["policy"]] = {"color": next(colours), "ls": dash, "lw": 1.4, **hollow}
    labels = [short(name, 38) for name in looks]
    for row, (label, look) in enumerate(zip(labels, looks.values(), strict=True), 1):
        look["label"] = label if labels.count(label) == 1 else f"{label} (row {row})"
    return looks


def _height(looks: Looks) -> float:
    return 2.8 + 0.2 * -(-len(looks) // _LEGEND_COLUMNS)


def _over_time(results: Results, looks: Looks, column: str, title: str, unit: str) -> Chart:
    panel, margins = Panel(title, unit), results["margins"]
    for name, look in looks.items():
        own = margins[margins["policy"] == name]
        line: Look = look if own[column].count() <= 12 else look | {"marker": ""}
        panel.plot(ordinals(own["month"]), own[column], **line)
    panel.month_axis(ordinals(margins["month"]), 12)
    return Chart(panel.title, [panel], _height(looks), legend={"ncols": _LEGEND_COLUMNS})


def _trade_off(view: BacktestView, looks: Looks) -> Chart:
    """A line joins the values of one varied setting, in the order in which they were given."""
    against = {
        "std": ("Margin against steadiness", "swing of the margin, points"),
        "change_std": ("The same, year on year", "yearly swing, points"),
        "life": ("Margin against life", "mean life, years"),
    }
    measured = {column: words for column, words in against.items() if not isnan(view.optimiser[column])}
    panels: list[Panel] = []
    for column, (title, unit) in measured.items():
        panel = Panel(title, "" if panels else "mean margin, % a year")
        for _, values in groupby(view.of_kind("variant"), lambda row: row["policy"].partition("=")[0]):
            across, up = zip(*((variant[column], variant["mean"]) for variant in values), strict=True)
            panel.plot(across, up, color=PALE, zorder=1)
        for strategy in view.strategies:
            point = looks[strategy["policy"]] | {"ls": "", "ms": 8}
            if strategy is view.optimiser and view.of_kind("variant"):
                point["ms"] = 4.5  # A variant with the same settings shows around it.
            panel.plot(strategy[column], strategy["mean"], **point)
        panel.set(xlabel=unit, xmargin=0.1, ymargin=0.12)
        panel.add("locator_params", axis="x", nbins=4)
        panels.append(panel)
    title = "The mean margin against its steadiness, and against the mean life"
    return Chart(title, panels, _height(looks) + 0.3, sharey=True, legend={"ncols": _LEGEND_COLUMNS})
