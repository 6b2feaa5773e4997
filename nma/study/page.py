"""The study's folder: its tables, charts like the paper's Figures 8 to 10, and one page that shows them."""

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from nma.errors import StorageError
from nma.store import Table
from nma.study.experiment import CASES, STRATEGIES, UNITS, Claim, study_problem
from nma.trees.points import RADIUS, rate_points
from nma.trees.simplex import whole_cell

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>The paper's study, run again</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 56rem;
  margin: 2rem auto; padding: 0 1rem; }}
img {{ width: 100%; }}
div {{ overflow-x: auto; }}
table {{ border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }}
th, td {{ text-align: left; vertical-align: top; padding: .3rem .6rem; border-bottom: 1px solid #ddd; }}
.figures :is(th, td):nth-child(n + 3) {{ text-align: right; }}
</style>
<h1>The paper's study, run again</h1>
<p>Section 4.4 of Frauendorfer and Schürle: a savings account with maturities up to 12 months and four
monthly branchings. 2U has two uncorrelated key rates, 2C two correlated ones and 3C three. The paper leaves
out its pricing formula, so compare the shapes with its figures and not the levels.</p>
<h2>Findings</h2>
<div>{claims}</div>
<h2>The cover (Figure 8)</h2>
<img src="cover.svg" alt="The triangle around one month's rate shocks, without and with correlation">
<h2>The bounds (Figure 9)</h2>
<img src="bounds.svg" alt="Upper and lower bounds by the number of refinements, as in the table below">
<h2>The value of perfect information (Figure 10)</h2>
<img src="evpi.svg" alt="Relative EVPI by the number of refinements, as in the table below">
<h2>Before and after refining</h2>
<div>{figures}</div>
<p>Every refinement is in refinements.parquet.</p>
</html>
"""

# Okabe and Ito's colours, and a marker each for print.
_COLOURS: dict[Hashable, str] = dict(zip(CASES, ("#D55E00", "#0072B2", "#009E73"), strict=True))
_MARKERS: dict[Hashable, str] = dict(zip(CASES, "os^", strict=True))
_LINES: dict[Hashable, str] = dict(zip(STRATEGIES, ("-", "--"), strict=True))


def write_study(study: pd.DataFrame, claims: Sequence[Claim], folder: Path) -> Path:
    """Write the folder, and return the path of its page."""
    charts = {"cover": cover_chart(), "bounds": bounds_chart(study), "evpi": evpi_chart(study)}
    rows = [(claim.finding, "yes" if claim.reproduces else "no", claim.evidence) for claim in claims]
    verdicts = pd.DataFrame(rows, columns=["The paper finds", "Reproduces", "Here"])
    page = _PAGE.format(
        claims=verdicts.to_html(index=False, border=0),
        figures=first_and_last(study).to_html(index=False, border=0, classes="figures"),
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "refinements.parquet").write_bytes(Table(study, UNITS).to_parquet())
        (folder / "findings.parquet").write_bytes(Table(pd.DataFrame(map(vars, claims)), {}).to_parquet())
        for name, chart in charts.items():
            chart.savefig(folder / f"{name}.svg", metadata={"Date": None})
        (folder / "report.html").write_text(page, encoding="utf-8")
    except OSError as error:
        raise StorageError(f"{folder}: {error.strerror}. Choose another folder with --out.") from None
    return folder / "report.html"


def first_and_last(study: pd.DataFrame) -> pd.DataFrame:
    """Each case unrefined and after each strategy's last refinement, as text."""
    unrefined = (study.refinements == 0) & (study.strategy == "root")
    rows = study[unrefined | (study.refinements == study.refinements.max())]
    splits = rows.refinements.astype(str) + " " + rows.strategy.map(STRATEGIES)
    return pd.DataFrame(
        {
            "Case": rows.case,
            "Splits": splits.where(rows.refinements > 0, "none"),
            **{name.title(): rows[name].map("{:,.0f}".format) for name in ("lower", "upper", "gap")},
            "EVPI": rows.relative_evpi.map("{:.1f}%".format),
            "Upper nodes": rows.upper_nodes.map("{:,}".format),
        }
    )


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
    for (case, strategy), rows in study.groupby(["case", "strategy"], sort=False):
        axes.plot(rows.refinements, rows.lower, _LINES[strategy], color=_COLOURS[case], linewidth=1)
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
    for (case, strategy), rows in study.groupby(["case", "strategy"], sort=False):
        fill = _COLOURS[case] if strategy == "root" else "white"
        look: dict[str, Any] = {"color": _COLOURS[case], "marker": _MARKERS[case], "markerfacecolor": fill}
        name = f"{case}, split {STRATEGIES[str(strategy)]}"
        axes.plot(rows.refinements, rows[column], _LINES[strategy], label=name, **look)
    axes.set(xlabel="Refinements", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=3, frameon=False, handlelength=3)
    _plain(axes)
    return figure, axes


def _plain(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
