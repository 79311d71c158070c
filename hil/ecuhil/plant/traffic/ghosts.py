"""Objects that the radar holds for a while, though nothing is there."""

import math
from typing import Annotated

from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import DT
from ecuhil.plant.noise import Noise, next_share
from ecuhil.plant.records import record
from ecuhil.plant.traffic.road_users import Actor, Traffic, bumper_m, locate
from ecuhil.plant.vehicle.body import Body
from ecuhil.plant.vehicle.chassis import Chassis

CYCLE_MS = 50
# The first two come by themselves. A test makes the others.
_ROADSIDE, _MIRRORED, NATURAL, MAX_GHOSTS = 0, 1, 2, 6

_FROM_MPS = 3.0  # they come from posts and rails that we pass
_ROADSIDE_EVERY_S, _MIRRORED_EVERY_S = 10.0, 5.0
_LIFE_S, _AHEAD_M, _ASIDE_M, _RAIL_M = (0.3, 2.5), (15.0, 70.0), (4.0, 10.0), (2.5, 7.0)
_ALONG_RAIL_MPS = 0.5
# One that comes by itself ends before it is this near to our path.
_CLEAR_M, _CLEAR_PER_M = 3.0, 0.015


@record
class Ghost:
    actor: Actor  # a point
    classified: bool  # the radar takes it for a road user
    end_tick: int
    awaited: bool  # a test has made it, and the radar has not yet had it


@record
class Ghosts:
    noise: Noise
    mirrored: int  # the road user
    rail_m: float  # to the left: the line in which it is mirrored
    all: Annotated[list[Ghost], MAX_GHOSTS]


@kernel
def move_ghosts(ghosts: Ghosts, traffic: Traffic, chassis: Chassis, tick: int) -> None:
    """Once in each cycle of the radar."""
    if chassis.body.forward_mps > _FROM_MPS:
        _raise_ghosts(ghosts, traffic, chassis, tick)
    for index in range(MAX_GHOSTS):
        ghost = ghosts.all[index]
        actor = ghost.actor
        if not actor.present:
            continue
        if index == _MIRRORED:
            _mirror(actor, traffic.actors[ghosts.mirrored], ghosts.rail_m, chassis.body)
        else:
            locate(actor, chassis)
            metres = actor.speed_mps * CYCLE_MS / 1000
            actor.x_m += metres * actor.heading_cos
            actor.y_m += metres * actor.heading_sin
        if tick >= ghost.end_tick or (index < NATURAL and _is_near_path(actor, chassis)):
            actor.present = False


@kernel
def place_ghost(actor: Actor, chassis: Chassis, ahead_m: float, left_m: float) -> None:
    """From the middle of our front bumper, and facing our way."""
    body = chassis.body
    cos, sin, ahead = body.heading_cos, body.heading_sin, ahead_m + bumper_m(chassis)
    actor.x_m, actor.y_m = (
        body.x_m + ahead * cos - left_m * sin,
        body.y_m + ahead * sin + left_m * cos,
    )
    actor.heading_cos, actor.heading_sin, actor.present = cos, sin, True


@kernel
def _raise_ghosts(ghosts: Ghosts, traffic: Traffic, chassis: Chassis, tick: int) -> None:
    noise, roadside, mirrored = ghosts.noise, ghosts.all[_ROADSIDE], ghosts.all[_MIRRORED]
    if not roadside.actor.present and _comes(noise, _ROADSIDE_EVERY_S):
        ahead_m = _between(noise, _AHEAD_M[0], _AHEAD_M[1])
        aside_m = _either_side(noise) * _between(noise, _ASIDE_M[0], _ASIDE_M[1])
        bend_m = _curvature_per_m(chassis.body) * ahead_m * ahead_m / 2
        place_ghost(roadside.actor, chassis, ahead_m, aside_m + bend_m * (bend_m * aside_m > 0))
        roadside.end_tick = tick + _life_ticks(noise)
    if traffic.count and not mirrored.actor.present and _comes(noise, _MIRRORED_EVERY_S):
        ghosts.mirrored = int(next_share(noise) * traffic.count)
        ghosts.rail_m = _either_side(noise) * _between(noise, _RAIL_M[0], _RAIL_M[1])
        mirrored.actor.present = mirrored.classified = True
        mirrored.end_tick = tick + _life_ticks(noise)


@kernel
def _mirror(image: Actor, car: Actor, rail_m: float, body: Body) -> None:
    """Of a car on our side of a straight rail, for as long as both of us go along it."""
    sideways_mps = abs(car.offset_mps) + abs(body.yaw_rad_s) * car.range_m
    along = sideways_mps < _ALONG_RAIL_MPS and car.half_deep_m > car.half_wide_m
    image.present = car.present and along and not car.pedestrian and car.offset_m / rail_m < 1
    image.range_m, image.offset_m = car.range_m, 2 * rail_m - car.offset_m
    image.range_mps, image.offset_mps = car.range_mps, -car.offset_mps


@kernel
def _is_near_path(actor: Actor, chassis: Chassis) -> bool:
    """To our axis, to the circle that we are on, or to anything between them."""
    body, left = chassis.body, actor.offset_m
    x = actor.range_m + bumper_m(chassis)
    y, bend = left - x * body.side_slip_rad, _curvature_per_m(body)
    to_centre = math.sqrt((bend * x) ** 2 + (1 - bend * y) ** 2)  # in radii
    left_of_circle = (2 * y - bend * (x * x + y * y)) / (1 + to_centre)
    clear_m = _CLEAR_M + _CLEAR_PER_M * actor.range_m
    return min(left, left_of_circle) < clear_m and max(left, left_of_circle) > -clear_m


@kernel
def _curvature_per_m(body: Body) -> float:
    return body.yaw_rad_s / max(body.forward_mps, _FROM_MPS)


@kernel
def _comes(noise: Noise, every_s: float) -> bool:
    return next_share(noise) * every_s < CYCLE_MS / 1000


@kernel
def _life_ticks(noise: Noise) -> int:
    return int(_between(noise, _LIFE_S[0], _LIFE_S[1]) / DT)


@kernel
def _between(noise: Noise, low: float, high: float) -> float:
    return low + (high - low) * next_share(noise)


@kernel
def _either_side(noise: Noise) -> float:
    return 1.0 if next_share(noise) < 0.5 else -1.0
