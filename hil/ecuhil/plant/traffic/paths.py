"""A path: a line of straights and arcs, and an offset from it that a lane change moves."""

import cmath
import math
from collections.abc import Sequence
from typing import Annotated

from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import clamp
from ecuhil.plant.records import copy_of, record
from ecuhil.plant.traffic.scenario import MAX_SECTIONS, Section, Straight


@record
class Arc:
    """It holds from `from_m` along the line. The rest is its pose at `at_m`."""

    from_m: float
    at_m: float
    x_m: float
    y_m: float
    cos: float
    sin: float
    curvature_per_m: float  # 0 for a straight


@record
class Path:
    along_m: float  # how far its follower has come, on the line
    left_m: float
    shift_m: float  # of the lane change that is under way, or 0
    shift_from_m: float
    shift_over_m: float
    strayed_m: float  # to the left, by a follower that is steered
    bends: bool
    count: int
    arcs: Annotated[list[Arc], MAX_SECTIONS + 1]


def lay_path(
    path: Path, sections: Sequence[Section], place: complex, heading_rad: float, at_m: float = 0.0
) -> None:
    """The line has this pose at `at_m`, where its follower starts. Its sections count from 0."""
    if not sections or sections[-1].length_m < math.inf:
        sections = [*sections, Straight()]
    path.along_m, path.left_m, path.shift_m = at_m, 0.0, 0.0
    path.count, path.bends = len(sections), any(each.curvature_per_m for each in sections)
    end_m = 0.0
    for arc, section in zip(path.arcs, sections, strict=False):
        arc.from_m = arc.at_m = at_m
        arc.x_m, arc.y_m, arc.curvature_per_m = place.real, place.imag, section.curvature_per_m
        arc.cos, arc.sin = math.cos(heading_rad), math.sin(heading_rad)
        end_m += section.length_m
        if end_m < math.inf:
            x, y, cos, sin = _on_arc(arc, end_m)
            place, heading_rad, at_m = complex(x, y), cmath.phase(complex(cos, sin)), end_m


def reversed_path(path: Path) -> Path:
    """The same line and place, for a follower that faces the other way."""
    other = copy_of(path)
    other.along_m, other.left_m = -path.along_m, -path.left_m
    from_m = -math.inf
    for new, old in zip(other.arcs, reversed(path.arcs[: path.count]), strict=False):
        new.from_m, new.at_m, new.x_m, new.y_m = from_m, -old.at_m, old.x_m, old.y_m
        new.cos, new.sin, new.curvature_per_m = -old.cos, -old.sin, -old.curvature_per_m
        from_m = -old.from_m
    return other


@kernel
def begin_lane_change(path: Path, left_m: float, over_m: float) -> None:
    path.shift_m, path.shift_from_m, path.shift_over_m = left_m, path.along_m, over_m


@kernel
def advance(path: Path, metres: float) -> None:
    path.along_m += metres
    if path.shift_m and path.along_m >= path.shift_from_m + path.shift_over_m:
        path.left_m += path.shift_m
        path.shift_m = 0.0


@kernel
def pose(path: Path) -> tuple[float, float, float, float, float]:
    """The follower's x, y, its heading's cosine and sine, and its metres for one of the line."""
    arc = _arc_at(path, path.along_m)
    x, y, cos, sin = _on_arc(arc, path.along_m)
    left, slope, _ = _offset(path, path.along_m)
    forward = 1 - arc.curvature_per_m * left
    stretch = math.sqrt(forward * forward + slope * slope)
    return (
        x - left * sin,
        y + left * cos,
        (forward * cos - slope * sin) / stretch,
        (forward * sin + slope * cos) / stretch,
        stretch,
    )


@kernel
def curvature_ahead(path: Path, metres: float) -> float:
    """Of the follower's own track, for the small angle of a lane change."""
    along_m = path.along_m + metres
    line = _arc_at(path, along_m).curvature_per_m
    left, _, bending = _offset(path, along_m)
    return line / (1 - line * left) + bending


@kernel
def _arc_at(path: Path, along_m: float) -> Arc:
    index = path.count - 1
    while index > 0 and along_m < path.arcs[index].from_m:
        index -= 1
    return path.arcs[index]


@kernel
def _on_arc(arc: Arc, along_m: float) -> tuple[float, float, float, float]:
    ahead, left, cos, sin = along_m - arc.at_m, 0.0, 1.0, 0.0
    if arc.curvature_per_m:
        turn = ahead * arc.curvature_per_m
        cos, sin = math.cos(turn), math.sin(turn)
        ahead, left = sin / arc.curvature_per_m, (1 - cos) / arc.curvature_per_m
    return (
        arc.x_m + ahead * arc.cos - left * arc.sin,
        arc.y_m + ahead * arc.sin + left * arc.cos,
        cos * arc.cos - sin * arc.sin,
        sin * arc.cos + cos * arc.sin,
    )


@kernel
def _offset(path: Path, along_m: float) -> tuple[float, float, float]:
    """From the line, with its first and second derivative along it."""
    if not path.shift_m:
        return path.left_m, 0.0, 0.0
    half, per_m = path.shift_m / 2, math.pi / path.shift_over_m
    phase = clamp((along_m - path.shift_from_m) * per_m, 0.0, math.pi)
    cos = math.cos(phase)
    bending = half * per_m * per_m * cos if phase < math.pi else 0.0
    return path.left_m + half * (1 - cos), half * per_m * math.sin(phase), bending
