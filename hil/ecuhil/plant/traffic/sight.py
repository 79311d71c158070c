"""What the radar can see from the middle of our front bumper: its field, and what hides what."""

import math

from ecuhil.plant.compiled import kernel
from ecuhil.plant.traffic.road_users import Actor, Traffic

_NEAREST_M = 0.2
_WIDE_RAD, _WIDE_M, _NARROW_RAD, _NARROW_M = math.radians(45), 60.0, math.radians(10), 160.0
_PEDESTRIAN_SEEN_M = 80.0
# Of the rays that fan out over an object, so many must reach it to find it, and to keep it.
_RAYS, _RAYS_TO_FIND, _RAYS_TO_KEEP = 10, 3, 1


@kernel
def in_field(actor: Actor) -> bool:
    distance = actor.range_m
    if not actor.present or distance < _NEAREST_M:
        return False
    if actor.pedestrian and distance > _PEDESTRIAN_SEEN_M:
        return False
    bearing = math.atan2(max(abs(actor.offset_m) - actor.half_wide_m, 0.0), distance)
    near = bearing < _WIDE_RAD and distance < _WIDE_M
    return near or (bearing < _NARROW_RAD and distance < _NARROW_M)


@kernel
def is_hidden(actor: Actor, traffic: Traffic, held: bool) -> bool:
    """Behind nearer road users. `held` says that the radar has it already."""
    x, y = actor.range_m + actor.half_deep_m, actor.offset_m
    to_x, to_y = _widest_diagonal(actor, x, y)
    blocked = 0  # a bit for each ray
    for index in range(traffic.count):
        other = traffic.actors[index]
        can_hide = other.present and (actor.pedestrian or not other.pedestrian)
        if can_hide and -2 * other.half_deep_m < other.range_m < actor.range_m:
            for ray in range(_RAYS):
                share = (2 * ray + 1) / _RAYS - 1
                if _cuts(other, x + share * to_x, y + share * to_y):
                    blocked |= 1 << ray
    reaching = _RAYS
    while blocked:
        reaching -= blocked & 1
        blocked >>= 1
    return reaching < (_RAYS_TO_KEEP if held else _RAYS_TO_FIND)


@kernel
def _widest_diagonal(actor: Actor, x: float, y: float) -> tuple[float, float]:
    """From its centre at (x, y) to the corner that lies furthest from the line of sight."""
    cos, sin = actor.turn_cos, actor.turn_sin
    along = math.copysign(actor.length_m / 2, x * sin - y * cos)
    aside = math.copysign(actor.width_m / 2, x * cos + y * sin)
    return along * cos - aside * sin, along * sin + aside * cos


@kernel
def _cuts(actor: Actor, x: float, y: float) -> bool:
    """Whether its outline meets the ray to (x, y): no gap shows along its axes or across that."""
    cos, sin, length, width = actor.turn_cos, actor.turn_sin, actor.length_m, actor.width_m
    ahead, left = actor.range_m + actor.half_deep_m - x / 2, actor.offset_m - y / 2
    along, aside = abs(x * cos + y * sin), abs(y * cos - x * sin)
    return (
        2 * abs(ahead * y - left * x) < length * aside + width * along
        and 2 * abs(ahead * cos + left * sin) < length + along
        and 2 * abs(left * cos - ahead * sin) < width + aside
    )
