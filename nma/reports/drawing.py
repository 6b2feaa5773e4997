"""What all charts share: the colours, the axes of months and amounts, the legend, and SVG.

A ``Chart`` is plain data until it is shown. So a trial draws only the charts that have changed.
"""

import base64
import io
import re
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd

from nma.basics.arrays import Ints
from nma.basics.fingerprint import remembered
from nma.basics.wording import Wording
from nma.reports.layout import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines also differ by their dashes.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY, PALE = "#1c2733", "#6b7683", "#c3cbd4"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)
DASHES = ("-", "--", "-.", ":")
FULL, HALF = 9.4, 4.6
Look = dict[str, Any]

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "nma",
    "text.parse_math": False,
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "text.color": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # Otherwise each title's place is searched for, which is slow.
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.unicode_minus": False,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.wspace": 0.06,
    "figure.constrained_layout.hspace": 0.08,
    "grid.color": "#e3e7ec",
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "ytick.left": False,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.6,
}
_ONE_ROW_BELOW: Look = {"loc": "outside lower center", "ncols": 7}
# Matplotlib keeps its style in a global.
_ONE_CHART_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Panel:
    """One pair of axes. ``unit`` labels the y axis. For amounts it is the account's ``Wording``."""

    title: str
    unit: str | Wording
    calls: list[tuple[str, tuple, Look]] = field(default_factory=list)

    def add(self, method: str, *values: object, **look: Any) -> None:
        """Note a call of this method of Matplotlib's ``Axes``."""
        if look.get("label", "").startswith("_"):  # A legend would leave it out.
            look["label"] = " " + look["label"]
        self.calls.append((method, values, look))

    def plot(self, *values: object, **look: Any) -> None:
        self.add("plot", *values, **look)

    def bar(self, *values: object, **look: Any) -> None:
        self.add("bar", *values, **look)

    def band(self, months: Ints, low: pd.Series, high: pd.Series) -> None:
        self.add("fill_between", months, low, high, color=BLUE, alpha=0.18, lw=0, label="9 cases of 10")

    def set(self, **properties: Any) -> None:
        self.add("set", **properties)

    def month_axis(self, months: Ints | Sequence[int], most: int) -> None:
        """Label the x axis with at most ``most`` round months. ``months`` are ordinals."""
        first, last = int(min(months)), int(max(months))
        spacing = next(n for n in (1, 2, 3, 6, 12, 24, 60, 120, 240, 1200) if (last - first) // n < most)
        ticks = [tick for tick in range(first, last + 1) if tick % spacing == 0]
        labels = pd.PeriodIndex.from_ordinals(ticks, freq="M").strftime("%Y" if spacing >= 12 else "%Y-%m")
        self.add("set_xticks", ticks, list(labels))
        self.set(xlim=(first - 0.7, last + 0.7))


@dataclass(frozen=True)
class Chart:
    """Panels on a figure of this size in inches. The title holds none of the user's text.

    They share one legend under the figure, where it hides no data. ``legend`` has other options for it.
    """

    title: str
    panels: Sequence[Panel]
    height: float
    width: float = FULL
    rows: int = 1
    sharey: bool = False
    legend: Look = field(default_factory=dict)

    @cached_property
    def url(self) -> str:
        """The SVG image as a ``data:`` URL."""
        return "data:image/svg+xml;base64," + base64.b64encode(_draw(self).encode()).decode()


@remembered
def _draw(chart: Chart) -> str:
    from matplotlib import rc_context, rcParamsDefault
    from matplotlib.figure import Figure

    defaults: dict[Any, Any] = {key: value for key, value in rcParamsDefault.items() if key != "backend"}
    with _ONE_CHART_AT_A_TIME, rc_context(defaults | _STYLE):
        # The reader's browser sets the text, so a letter that the measuring font lacks does no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does not support")
        figure = Figure((chart.width, chart.height), layout="constrained")
        figure.subplots(chart.rows, len(chart.panels) // chart.rows, sharey=chart.sharey)
        entries: dict[str, Any] = {}
        for axes, panel in zip(figure.axes, chart.panels, strict=True):
            _plot(axes, panel)
            if not axes.get_legend():
                handles, labels = axes.get_legend_handles_labels()
                entries.update(zip(labels, handles, strict=True))
        for axes, panel in zip(figure.axes, chart.panels, strict=True):
            _finish(axes, panel)
        if entries:
            figure.legend(entries.values(), entries, **_ONE_ROW_BELOW | chart.legend)
        return _svg(figure)


def _plot(axes: "Axes", panel: Panel) -> None:
    for method, values, look in panel.calls:
        getattr(axes, method)(*values, **look)
    for bar in axes.patches:  # An axis may end at the foot of a bar only if that stands on zero.
        bar.sticky_edges.y[:] = [foot for foot in bar.sticky_edges.y if foot == 0]
    axes.autoscale_view()


def _finish(axes: "Axes", panel: Panel) -> None:
    """Add the title, the unit, and the line y = 0 if the data crosses it. Francs are shown in millions."""
    (low, high), unit = axes.get_ylim(), panel.unit
    if isinstance(unit, Wording):
        scale = unit.scale(max(abs(low), abs(high)))
        axes.yaxis.set_major_formatter(lambda value, _: f"{round(value / scale.divisor, 9) + 0.0:,.12g}")
        unit = short(scale.unit or "amount", 24)
    axes.set(title=panel.title, ylabel=unit)
    if low < 0 < high:
        axes.axhline(0, color=GREY, linewidth=0.8)


def _svg(figure: "Figure") -> str:
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    # Laid out here, as savefig would draw the whole figure once more to do it.
    FigureCanvasSVG(figure)
    figure.set_dpi(72)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)

    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()
    # The layout is measured in a wide font, so whichever of these the reader has will fit.
    svg = svg[svg.index("<svg") :].replace("'DejaVu Sans'", "Helvetica, Arial, sans-serif")
    return re.sub(r"\s*\n\s*", " ", svg)


def line_looks() -> Iterator[Look]:
    """Yield a colour and dashes for one line after another."""
    return ({"color": colour, "linestyle": dashes} for colour, dashes in zip(cycle(COLOURS), cycle(DASHES)))


def short(name: str, most: int = 32) -> str:
    """Cut a name that the user gave to at most ``most`` letters."""
    name = printable(name)
    return name if len(name) <= most else name[: most - 1] + "…"


def ordinals(months: Iterable[str]) -> Ints:
    return pd.PeriodIndex(list(months), freq="M").asi8
