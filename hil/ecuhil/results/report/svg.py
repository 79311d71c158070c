"""A plot as SVG that can stand inside an HTML page. report.css gives it its looks.

It is written directly: a report has hundreds of plots, and matplotlib takes 0.1 s for each.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import cycle
from typing import Self
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from markupsafe import Markup

from ecuhil.analysis.curves import curve
from ecuhil.core.judgement import Curve, Plot
from ecuhil.core.trace import Samples
from ecuhil.results.report.text import writable

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 480, 60, 468, 8, 218
_LEGEND_TOP, _LEGEND_ROW, _KEY_WIDTH, _CHARACTER_WIDTH = _BOTTOM + 48, 15, 26, 5.8
_MOST_TICKS = 7
_ON_OFF = "On"  # as a plot's y label: its curves are lanes, off at an even level and on above it
_PADDING = 0.04  # of an axis's range, at each end
_LARGEST = 1e100  # beyond it, an axis's arithmetic could overflow
_COLOURS = ("#17599c", "#d9730d", "#1b7f5c", "#7b4ea3", "#3d4650", "#0e8fa3")
_FAINT_DASHES = ("none", "7 2 1 2", "1 2")


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    first: float  # where `low` is drawn
    last: float

    @classmethod
    def around(cls, values: list[float], first: float, last: float) -> Self:
        low, high = min(values, default=0.0), max(values, default=1.0)
        size = max(abs(low), abs(high))
        flat = high - low <= 1e-9 * max(size, 1e-3)
        padding = _PADDING * (max(size, 1.0) if flat else high - low)
        return cls(low - padding, high + padding, first, last)

    def place(self, values: Samples) -> Samples:
        share = (values - self.low) / (self.high - self.low)
        return np.round(self.first + share * (self.last - self.first), 1)

    def ticks(self) -> dict[str, float]:
        """Round numbers, and their places."""
        least = (self.high - self.low) / _MOST_TICKS
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(decade * size for size in (1, 2, 5, 10) if decade * size >= least)
        first, last = math.ceil(self.low / step), math.floor(self.high / step)
        values = step * np.arange(first, last + 1, dtype=np.float64)
        return {f"{value:.10g}": at for value, at in zip(values, self.place(values), strict=True)}


def plot_svg(plot: Plot) -> Markup:
    curves = [curve(each.label, each.x, each.y, each.style) for each in plot.curves]
    x = _Axis.around([v for each in curves for v in each.x if abs(v) < _LARGEST], _LEFT, _RIGHT)
    levels = [v for each in curves for v in each.y if abs(v) < _LARGEST]
    if plot.y_label == _ON_OFF:  # both levels of the top lane show, even if it never changes
        levels += [0, max(levels, default=0) // 2 * 2 + 1]
    y = _Axis.around(levels, _BOTTOM, _TOP)
    svg = Element("svg", {"role": "img", "aria-label": writable(plot.title)})
    _draw_axes(svg, plot, x, y)
    colours, dashes = cycle(_COLOURS), cycle(_FAINT_DASHES)
    colour_of: dict[str, str] = defaultdict(lambda: next(colours))
    dashes_of: dict[str, str] = defaultdict(lambda: next(dashes))
    looks: dict[str, dict[str, str]] = {}
    drawn = []
    for each in curves:
        look = looks[each.label] = {"class": each.style}
        if each.style == "faint":
            look["stroke-dasharray"] = dashes_of[each.label]
        elif each.style != "limit":
            look["stroke"] = colour_of[each.label]
        drawn.append(Element("path", look, d=_path(each, x, y)))
    layers = {"faint": 0, "limit": 2, "points": 3}
    svg.extend(sorted(drawn, key=lambda path: layers.get(path.attrib["class"], 1)))
    svg.set("viewBox", f"0 0 {_WIDTH} {_draw_legend(svg, looks)}")
    return Markup(tostring(svg, encoding="unicode"))


def _draw_axes(svg: Element, plot: Plot, x: _Axis, y: _Axis) -> None:
    grid = ""
    for label, at in x.ticks().items():
        grid += f"M{at:g} {_TOP}V{_BOTTOM}"
        _write(svg, label, at, _BOTTOM + 14, "middle")
    on_off = plot.y_label == _ON_OFF
    for label, at in _lane_ticks(y) if on_off else y.ticks().items():
        grid += f"M{_LEFT} {at:g}H{_RIGHT}"
        _write(svg, label, _LEFT - 4, at + 3.5, "end")
    SubElement(svg, "path", {"class": "grid"}, d=grid)
    SubElement(svg, "path", {"class": "axes"}, d=f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}")
    _write(svg, plot.x_label, (_LEFT + _RIGHT) / 2, _BOTTOM + 29, "middle")
    if not on_off:
        title = _write(svg, plot.y_label, -(_TOP + _BOTTOM) / 2, 12, "middle")
        title.set("transform", "rotate(-90)")


def _lane_ticks(y: _Axis) -> list[tuple[str, float]]:
    levels = np.arange(min(y.high, 2 * _MOST_TICKS), dtype=np.float64)
    return list(zip(cycle(("off", "on")), y.place(levels)))


def _path(drawn: Curve, x: _Axis, y: _Axis) -> str:
    """A value that is no number leaves a gap. A point is a line of no length, with round ends."""
    points = np.array([drawn.x, drawn.y])
    usable = (np.abs(points) < _LARGEST).all(axis=0)
    joined = np.append(False, usable[:-1])[: len(usable)][usable] & (drawn.style != "points")
    line = "H%gV%g" if drawn.style == "steps" else "L%g %g"
    places = np.column_stack((x.place(points[0, usable]), y.place(points[1, usable])))
    return "".join(np.where(joined, line, "M%g %gh0").tolist()) % tuple(places.ravel().tolist())


def _draw_legend(svg: Element, looks: dict[str, dict[str, str]]) -> int:
    """Returns the height that the picture needs with it."""
    left, top = float(_LEFT), _LEGEND_TOP
    for label, look in looks.items():
        width = _KEY_WIDTH + _CHARACTER_WIDTH * len(label)
        if left > _LEFT and left + width > _WIDTH:
            left, top = _LEFT, top + _LEGEND_ROW
        key = "m10 0h0" if look["class"] == "points" else "h20"
        SubElement(svg, "path", look, d=f"M{left:g} {top - 4}{key}")
        _write(svg, label, left + _KEY_WIDTH, top, "start")
        left += width + _KEY_WIDTH / 2
    return top + _LEGEND_ROW // 2


def _write(svg: Element, text: str, x: float, y: float, anchor: str) -> Element:
    element = SubElement(svg, "text", {"class": anchor}, x=f"{x:g}", y=f"{y:g}")
    element.text = writable(text)
    return element
