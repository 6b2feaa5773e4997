"""Draw the pictures of method.md from the product's own trees: ``python -m docs.figures``."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from scipy.spatial import Delaunay

from nma.basics.arrays import Floats
from nma.reports.drawing import BLUE, INK, PALE, RED
from nma.trees import Branching, Tree
from nma.trees.points import RADIUS, Points, rate_points, spread_points
from nma.trees.simplex import cell_branching, whole_cell
from nma.trees.tight import Resolution, tight_branching

IMAGES = Path(__file__).parent / "images"
# A month's changes of 1Y, 5Y and 10Y in points, and of the volume in percent. They are synthetic.
_DEVIATIONS = np.array([0.22, 0.19, 0.16, 1.0])
_CORRELATION = [[1, 0.8, 0.65, -0.3], [0.8, 1, 0.94, -0.2], [0.65, 0.94, 1, -0.15], [-0.3, -0.2, -0.15, 1]]
COVARIANCE = np.array(_CORRELATION) * np.outer(_DEVIATIONS, _DEVIATIONS)


def tree_picture() -> Figure:
    """Every path of a small lower tree."""
    branching = tight_branching(spread_points(COVARIANCE), Resolution(2, 2), "lower")
    nodes = Tree.of_monthly(120, 3, (12, 36), [branching] * 2).node_months
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    rates, volumes = figure.subplots(1, 2)
    months = np.arange(120)
    for leaf in np.flatnonzero(nodes.month == 119):
        path = nodes.origins[nodes.node[leaf], nodes.stage_of_month] + months
        look = {"color": BLUE, "linewidth": 1.2}
        rates.plot(
            months, 100 * (nodes.rates[path, 2] - nodes.rates[path, 0]), drawstyle="steps-post", **look
        )
        volumes.plot(months, nodes.volume[path].cumsum(), **look)
    rates.set(title="The rates move in the branch months", ylabel="10Y less 1Y, change in bp")
    volumes.set(title="The volume's shock arrives in equal parts", ylabel="volume, change in %")
    for axes in (rates, volumes):
        axes.set(xlabel="months from today", xticks=[0, 12, 36, 60, 120])
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def covers_picture() -> Figure:
    """The upper tree's vertices in two whitened directions: two key rates, and the two spreads of three."""
    figure = Figure(figsize=(9, 4.3), layout="constrained")
    simplex, tight = figure.subplots(1, 2, sharex=True, sharey=True)
    points = rate_points(COVARIANCE[np.ix_([0, 2, 3], [0, 2, 3])])
    cell = whole_cell(points)
    _cover(simplex, points, cell.vertices, cell_branching(points, cell, "upper"), "Simplex cover: 3 vertices")

    points = spread_points(COVARIANCE)
    branching = tight_branching(points, Resolution(10, 1), "upper")
    spreads = branching.rates[:, 1:] - branching.rates[:, :1]
    _cover(tight, points, spreads @ np.linalg.inv(points.axes[:, 1:]), branching, "Tight cover: 10 vertices")
    simplex.set_ylabel("standard deviations")
    return figure


def _cover(axes: Axes, points: Points, vertices: Floats, branching: Branching, title: str) -> None:
    axes.scatter(*points.whitened[:3000].T, s=2, color=PALE, linewidths=0)
    axes.add_patch(Circle((0, 0), RADIUS, fill=False, color=INK, linestyle=":"))
    for cell in Delaunay(vertices).simplices:
        axes.add_patch(Polygon(vertices[cell], fill=False, color=BLUE))
    axes.scatter(*vertices.T, s=900 * branching.probability, color=RED, zorder=3)
    axes.set(title=title, xlabel="standard deviations", aspect="equal")
    axes.margins(0.08)
    axes.spines[["top", "right"]].set_visible(False)


if __name__ == "__main__":
    tree_picture().savefig(IMAGES / "tree.png", dpi=100)
    covers_picture().savefig(IMAGES / "covers.png", dpi=100)
