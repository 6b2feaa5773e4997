"""What all charts share: the canvas, the colours, the axes of months and amounts, and SVG."""

import base64
import io
import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from nma.basics.arrays import Ints
from nma.basics.money import MoneyUnit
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

_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "nma",
    "text.parse_math": False,
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "text.color": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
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
# Matplotlib keeps its style in a global.
_ONE_CHART_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Chart:
    """An SVG image as a ``data:`` URL. The title holds none of the user's text."""

    title: str
    url: str


@contextmanager
def canvas(width: float, height: float) -> Iterator["Figure"]:
    """Yield an empty figure of this size in inches. Call ``finished`` inside the block."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with _ONE_CHART_AT_A_TIME, style.context(["default", _STYLE]):
        # The reader's browser sets the text, so a letter that the measuring font lacks does no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does not support")
        yield Figure((width, height), layout="constrained")


def finished(figure: "Figure", title: str) -> Chart:
    return Chart(title, "data:image/svg+xml;base64," + base64.b64encode(_svg(figure).encode()).decode())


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


def legend(figure: "Figure", axes: Iterable["Axes"], columns: int) -> None:
    """Put one legend under the figure, where it hides no data."""
    entries: dict[str, Any] = {}
    for each in axes:
        handles, labels = each.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def short(name: str, most: int = 32) -> str:
    """Cut a name that the user gave to at most ``most`` letters."""
    name = printable(name)
    return name if len(name) <= most else name[: most - 1] + "…"


def ordinals(months: Iterable[str]) -> Ints:
    return pd.PeriodIndex(list(months), freq="M").asi8


def month_axis(axes: "Axes", months: Ints, most: int) -> None:
    """Label the x axis with at most ``most`` round months. ``months`` are ordinals."""
    first, last = int(months.min()), int(months.max())
    spacing = next(n for n in (1, 2, 3, 6, 12, 24, 60, 120, 240, 1200) if (last - first) // n < most)
    ticks = [tick for tick in range(first, last + 1) if tick % spacing == 0]
    labels = pd.PeriodIndex.from_ordinals(ticks, freq="M").strftime("%Y" if spacing >= 12 else "%Y-%m")
    axes.set_xticks(ticks, list(labels))
    axes.set_xlim(first - 0.7, last + 0.7)


def amount_axis(axes: "Axes", unit: str | None) -> None:
    """Call it after plotting amounts in the account's ``unit``. Francs are then shown in millions."""
    scale = MoneyUnit.of(unit).scale(max(map(abs, axes.get_ylim())))
    axes.yaxis.set_major_formatter(lambda value, _: f"{round(value / scale.divisor, 9) + 0.0:,.12g}")
    axes.set_ylabel(short(scale.unit or "amount", 24))


def zero_line(axes: "Axes") -> None:
    """Draw the line y = 0 if the data crosses it."""
    low, high = axes.get_ylim()
    if low < 0 < high:
        axes.axhline(0, color=GREY, linewidth=0.8)
