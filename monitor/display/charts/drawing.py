"""The look of every chart, and their way into SVG and PNG."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from monitor.core.text import number

# Okabe and Ito's colours, which stay apart under colour blindness. Words and line styles repeat them.
ACCEPT, REJECT, MODEL, INK, GREY = "#0072B2", "#D55E00", "#AA5588", "#1a1a1a", "#666666"
SIZE = (5.4, 3.7)
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "svg.fonttype": "none",
    "svg.hashsalt": "sprtmon",
    "font.size": 11,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "legend.fontsize": 9.5,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "lines.linewidth": 1.8,
}


class Chart(NamedTuple):
    title: str
    caption: str  # how to read it
    draw: Callable[[Axes], None]
    is_folded: bool = False  # a page shows it only when asked


def label(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def set_axes(axes: Axes, x: str, y: str, counts: bool = False, log: bool = False) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    if log:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,), numticks=12))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=counts))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))


def _tick(value: float) -> str:
    return f"{value / 1e6:g}M" if 1e6 <= abs(value) < 1e12 else number(round(value, 12))


def _sample(axes: Axes) -> None:
    axes.fill_between([0, 1], [1, 2], label="sample")
    axes.text(0, 1, "sample", weight="bold")
    set_axes(axes, "x", "y", log=True)
    axes.legend()


SAMPLE = Chart("", "", _sample)  # uses what the real ones load on first use


def render(charts: Sequence[Chart], form: str, titled: bool = False) -> bytes:
    columns = min(len(charts), 2)
    rows, out = math.ceil(len(charts) / columns), io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # such as a glyph that the font lacks
        figure = Figure((SIZE[0] * columns, (SIZE[1] + 0.3 * titled) * rows), layout="constrained")
        for place, chart in enumerate(charts, 1):
            chart.draw(axes := figure.add_subplot(rows, columns, place))
            if titled:
                axes.set_title(chart.title if len(chart.title) < 56 else f"...{chart.title[-52:]}", loc="left")
        figure.savefig(out, format=form, dpi=130, metadata={"Date": None, "Creator": None} if form == "svg" else None)
    return out.getvalue()
