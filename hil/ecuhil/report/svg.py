"""A plot as SVG that can stand inside an HTML page."""

import io
import re
import warnings
from collections import defaultdict
from itertools import cycle
from typing import Any
from xml.etree import ElementTree

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ecuhil.judgement import Plot
from ecuhil.regulations.curves import curve
from ecuhil.report.text import writable

_SETTINGS = {
    "text.parse_math": False,
    "svg.fonttype": "none",  # text stays text: small, searchable, and in any script
    "svg.hashsalt": "ecuproof",
    "font.size": 8.5,
    "axes.edgecolor": "#8a94a0",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.titley": 1.0,  # spares the search for room for a title
    "grid.color": "#e6e9ed",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
}
_STYLES: dict[str, dict[str, Any]] = {
    "measured": {"linewidth": 1.2},
    "steps": {"linewidth": 1.2, "drawstyle": "steps-post"},
    "points": {"linestyle": "none", "marker": "o", "markersize": 5, "zorder": 4},
    "limit": {"linewidth": 1.2, "linestyle": "--", "color": "#b3261e", "zorder": 3},
    "faint": {"linewidth": 0.9, "color": "#98a2ae", "zorder": 1.8},
}
_COLOURS = ("#17599c", "#d9730d", "#1b7f5c", "#7b4ea3", "#3d4650", "#0e8fa3")
_FAINT_DASHES = ("-", "-.", ":")
_LEGEND_WIDTH, _LEGEND_KEY_WIDTH = 80, 7  # in characters
_WIDTH_IN, _AXES_HEIGHT_IN, _BELOW_AXES_IN, _LEGEND_ROW_IN = 5.6, 2.5, 0.5, 0.19
_HREF = "{http://www.w3.org/1999/xlink}href"


class Plotter:
    """Draws a page's plots on one pair of axes, since making axes costs more than drawing them."""

    def __init__(self) -> None:
        self._drawn = 0
        with matplotlib.style.context(["default", _SETTINGS]):
            self._figure = Figure()
            self._axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.locator_params(nbins=6)

    def draw(self, plot: Plot) -> tuple[str, Markup]:
        """The id that the plot's caption must have, and the SVG, whose own ids start with it."""
        self._drawn += 1
        name, svg = f"plot-{self._drawn}", io.BytesIO()
        with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text
            _lay_out(self._figure, self._axes, plot)
            _fill(self._figure, self._axes, plot)
            self._figure.savefig(svg, format="svg")
        return name, Markup(_inline(ElementTree.fromstring(svg.getvalue()), name))


def _legend_columns(plot: Plot) -> int:
    longest = max((len(each.label) for each in plot.curves), default=0)
    return max(_LEGEND_WIDTH // (longest + _LEGEND_KEY_WIDTH), 1)


def _lay_out(figure: Figure, axes: Axes, plot: Plot) -> None:
    """Margins are fixed: an automatic layout would draw every plot twice."""
    legend_rows = -(-len({each.label for each in plot.curves}) // _legend_columns(plot))
    below = _BELOW_AXES_IN + legend_rows * _LEGEND_ROW_IN
    height = below + _AXES_HEIGHT_IN + 0.15
    figure.set_size_inches(_WIDTH_IN, height)
    axes.set_position((0.12, below / height, 0.86, _AXES_HEIGHT_IN / height))
    axes.xaxis.set_label_coords(0.5, -0.11)
    axes.yaxis.set_label_coords(-0.1, 0.5)


def _fill(figure: Figure, axes: Axes, plot: Plot) -> None:
    for earlier in (*axes.lines, *figure.legends):
        earlier.remove()
    axes.set(xlabel=writable(plot.x_label), ylabel=writable(plot.y_label))
    colours, dashes = cycle(_COLOURS), cycle(_FAINT_DASHES)
    colour_of: dict[str, str] = defaultdict(lambda: next(colours))
    dashes_of: dict[str, str] = defaultdict(lambda: next(dashes))
    legend: dict[str, Line2D] = {}
    for each in plot.curves:
        style = dict(_STYLES[each.style])
        if "color" not in style:
            style["color"] = colour_of[each.label]
        if each.style == "faint":
            style["linestyle"] = dashes_of[each.label]
        thinned = curve(each.label, each.x, each.y, each.style)
        legend[writable(each.label)] = axes.plot(thinned.x, thinned.y, **style)[0]
    axes.relim()
    axes.autoscale_view()
    if legend:
        figure.legend(
            legend.values(),
            legend,
            loc="lower center",
            ncols=_legend_columns(plot),
            borderaxespad=0,
        )


def _inline(svg: ElementTree.Element, prefix: str) -> str:
    """Drops what a file of its own needs, and shortens the rest. The page sets size and font."""
    for parent in list(svg.iter()):
        parent.tag = parent.tag.rpartition("}")[2]
        parent[:] = [child for child in parent if not child.tag.endswith(("}style", "}metadata"))]
    for element in svg.iter():
        attributes = element.attrib
        element.tail = None
        if element.tag != "text":
            element.text = None
        if (name := attributes.pop("id", None)) and element.tag != "g":
            attributes["id"] = prefix + name
        if target := attributes.pop(_HREF, None):
            attributes["href"] = target.replace("#", f"#{prefix}")
        if clip := attributes.get("clip-path"):
            attributes["clip-path"] = clip.replace("#", f"#{prefix}")
        if path := attributes.get("d"):
            attributes["d"] = " ".join(re.sub(r"(\.\d\d)\d+", r"\1", path).split())
        if style := attributes.get("style"):
            attributes["style"] = re.sub(r"font-family:[^;]*;? ?", "", style)
    svg.attrib = {"viewBox": svg.attrib["viewBox"], "role": "img", "aria-labelledby": prefix}
    return ElementTree.tostring(svg, encoding="unicode")
