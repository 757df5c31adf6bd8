"""What every page and plot shares."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, PURPLE, GREY = "#0072b2", "#d55e00", "#009e73", "#a05eb5", "#8a8f98"

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "bandweave",
    "font.size": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e8eb",
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 1.2,
    "legend.handletextpad": 0.4,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE):
        yield


def new_axes(x_label: str, y_label: str, *, width: float = 9.0, height: float = 3.2) -> Axes:
    """Margins are fixed, because measuring the labels would double the time."""
    figure = Figure(figsize=(width, height))
    figure.subplots_adjust(left=0.75 / width, right=1 - 0.2 / width, bottom=0.55 / height, top=1 - 0.4 / height)
    axes = figure.add_subplot()
    axes.set(xlabel=x_label, ylabel=y_label)
    return axes


def finished(axes: Axes) -> Figure:
    if labels := axes.get_legend_handles_labels()[1]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=len(labels), borderaxespad=0.2, columnspacing=0.7)
    assert isinstance(axes.figure, Figure)
    return axes.figure


def inline_svg(axes: Axes) -> Markup:
    text = io.StringIO()
    metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    FigureCanvasSVG(finished(axes)).print_svg(text, metadata=metadata)
    svg = text.getvalue()
    # Inside HTML the namespaces are implied, and without them the page names no address at all.
    return Markup(re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg[svg.index("<svg") :]))
