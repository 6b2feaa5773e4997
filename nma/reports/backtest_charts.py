"""The charts of a backtest. A policy has the same look in all of them."""

from itertools import cycle

from nma.reports.drawing import (
    COLOURS,
    DASHES,
    FULL,
    INK,
    Chart,
    Look,
    canvas,
    finished,
    legend,
    month_axis,
    ordinals,
    short,
    zero_line,
)
from nma.results import Results

_MARKERS = "s^vDPX<>p"
_LEGEND_COLUMNS = 3
Looks = dict[str, Look]


def backtest_charts(results: Results) -> dict[str, Chart]:
    optimiser, *mixes = results["summary"]["policy"]
    looks: Looks = {optimiser: {"color": INK, "ls": "-", "lw": 2.4, "marker": "o", "zorder": 3}}
    for name, colour, dashes, marker in zip(mixes, cycle(COLOURS), cycle(DASHES), cycle(_MARKERS)):
        looks[name] = {"color": colour, "ls": dashes, "lw": 1.5, "marker": marker, "mfc": "none", "mew": 1.6}
    # A legend leaves out a label that starts with an underscore.
    labels = [" " * name.startswith("_") + short(name) for name in looks]
    for row, (label, look) in enumerate(zip(labels, looks.values(), strict=True), 1):
        look["label"] = label if labels.count(label) == 1 else f"{label} (row {row})"
    return {
        "margin": _over_time(results, looks, "margin", "The margin of each policy", "% a year"),
        "trade-off": _trade_off(results, looks),
        "life": _over_time(results, looks, "life", "The life of each policy's book", "years"),
    }


def _height(looks: Looks) -> float:
    return 2.8 + 0.2 * -(-len(looks) // _LEGEND_COLUMNS)


def _over_time(results: Results, looks: Looks, column: str, title: str, unit: str) -> Chart:
    margins = results["margins"]
    with canvas(FULL, _height(looks)) as figure:
        axes = figure.subplots()
        for name, look in looks.items():
            own = margins[margins["policy"] == name]
            line: Look = look if own[column].count() <= 12 else look | {"marker": ""}
            axes.plot(ordinals(own["month"]), own[column], **line)
        axes.set(title=title, ylabel=unit)
        month_axis(axes, ordinals(margins["month"]), 12)
        zero_line(axes)
        legend(figure, [axes], _LEGEND_COLUMNS)
        return finished(figure, title)


def _trade_off(results: Results, looks: Looks) -> Chart:
    summary = results["summary"].set_index("policy")
    against = {
        "life": ("Margin against life", "mean life, years"),
        "std": ("Margin against volatility", "standard deviation of the margin, points"),
    }
    with canvas(FULL, _height(looks)) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, (column, (title, unit)) in zip(panels, against.items(), strict=True):
            for name, look in looks.items():
                axes.plot(summary[column][name], summary["mean"][name], ms=8, **look | {"ls": ""})
            axes.set(title=title, xlabel=unit, xmargin=0.1, ymargin=0.12)
        panels[0].set_ylabel("mean margin, % a year")
        legend(figure, panels[:1], _LEGEND_COLUMNS)
        return finished(figure, "The mean margin against the mean life, and against the margin's volatility")
