"""Charts like the paper's Figures 8 to 10."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from nma.study.cases import CASES, study_problem
from nma.study.experiment import STRATEGIES
from nma.trees.points import RADIUS, rate_points
from nma.trees.simplex import whole_cell

# Okabe and Ito's colours, and a marker each for print.
_COLOURS = dict(zip(CASES, ("#D55E00", "#0072B2", "#009E73"), strict=True))
_MARKERS = dict(zip(CASES, "os^", strict=True))
_LINES = dict(zip(STRATEGIES, ("-", "--"), strict=True))


def cover_chart() -> Figure:
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    angles = np.linspace(0, 2 * np.pi, 200)
    circle = RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
    for axes, case in zip(figure.subplots(1, 2, sharex=True, sharey=True), ("2U", "2C"), strict=True):
        points = rate_points(study_problem(case).covariance)
        corners = (whole_cell(points).vertices @ points.axes)[[0, 1, 2, 0]]
        axes.scatter(*points.rates[:1000].T, s=3, color="0.55", linewidths=0, label="sample of the shocks")
        axes.plot(*(circle @ points.axes).T, ":", color="0.2", label=f"{RADIUS:g} standard deviations")
        axes.plot(*corners.T, color=_COLOURS[case], marker=_MARKERS[case], label="simplex")
        axes.set(title=case, aspect="equal", xlabel="Change of the 1M rate, points")
        axes.set_ylabel("Change of the 12M rate, points")
        axes.label_outer()
        _plain(axes)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def bounds_chart(study: pd.DataFrame) -> Figure:
    figure, axes = _by_refinements(study, "upper", "Value")
    for case in CASES:
        for strategy, line in _LINES.items():
            rows = study[(study.case == case) & (study.strategy == strategy)]
            axes.plot(rows.refinements, rows.lower, line, color=_COLOURS[case], linewidth=1)
    axes.annotate("lower bounds", (0, study.lower.max()), xytext=(0, 5), textcoords="offset points")
    axes.annotate("upper bounds", (0, study.upper.max()), xytext=(14, -2), textcoords="offset points")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return figure


def evpi_chart(study: pd.DataFrame) -> Figure:
    figure, axes = _by_refinements(study, "relative_evpi", "EVPI, percent of the upper bound")
    axes.set_ylim(bottom=0)
    return figure


def _by_refinements(study: pd.DataFrame, column: str, label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    axes = figure.subplots()
    for case in CASES:
        for strategy, line in _LINES.items():
            rows = study[(study.case == case) & (study.strategy == strategy)]
            axes.plot(
                rows.refinements,
                rows[column],
                line,
                color=_COLOURS[case],
                marker=_MARKERS[case],
                markerfacecolor=_COLOURS[case] if strategy == "root" else "white",
                label=f"{case}, split {STRATEGIES[strategy]}",
            )
    axes.set(xlabel="Refinements", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=3, frameon=False, handlelength=3)
    _plain(axes)
    return figure, axes


def _plain(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
