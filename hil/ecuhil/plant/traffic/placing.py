"""Puts the road and a road user into the world, from where the car is now."""

import cmath
import math
from collections.abc import Sequence

from ecuhil.plant.records import copy_of
from ecuhil.plant.traffic.paths import Path, lay_path, pose, reversed_path
from ecuhil.plant.traffic.road_users import Actor, bumper_m, locate, take_pose
from ecuhil.plant.traffic.scenario import SIZES, BesideCar, FromCar, OnRoad, RoadUser, Section
from ecuhil.plant.vehicle.chassis import Chassis

_KMH = 3.6


def road_from(chassis: Chassis, sections: Sequence[Section]) -> Path:
    """It runs through the centre of gravity, the way in which that is moving."""
    body, road = chassis.body, Path()
    course_rad = body.heading_rad + (body.side_slip_rad if body.forward_mps > 0 else 0.0)
    lay_path(road, sections, complex(body.x_m, body.y_m), course_rad, -bumper_m(chassis))
    return road


def actor_of(user: RoadUser, road: Path, chassis: Chassis) -> Actor:
    actor, start = Actor(), user.start
    actor.present, actor.pedestrian = True, user.kind == "pedestrian"
    actor.keeps_slot, actor.slot = user.slot is not None, user.slot or 0
    actor.length_m, actor.width_m = user.size_m or SIZES[user.kind]
    actor.speed_mps = actor.aim_mps = user.speed_kmh / _KMH
    if isinstance(start, BesideCar):
        start = _in_car_axes(start, actor.width_m, chassis)
    turn_rad, body = math.radians(start.heading_deg), chassis.body
    ahead_m = start.ahead_m + start.ttc_s * (body.speed_mps - actor.speed_mps * math.cos(turn_rad))
    if isinstance(start, OnRoad):
        lane = copy_of(road)
        lane.along_m, lane.left_m = ahead_m, start.left_m
        if user.road_direction:
            actor.path = lane if user.road_direction > 0 else reversed_path(lane)
        else:
            lane.left_m = 0.0
            x, y, cos, sin, _ = pose(lane)
            place = complex(x, y) + 1j * start.left_m * complex(cos, sin)
            lay_path(actor.path, user.path, place, math.atan2(sin, cos) + turn_rad)
    else:
        offset = complex(ahead_m + bumper_m(chassis), start.left_m)
        place = complex(body.x_m, body.y_m) + offset * complex(body.heading_cos, body.heading_sin)
        lay_path(actor.path, user.path, place, body.heading_rad + turn_rad)
    take_pose(actor)
    locate(actor, chassis)
    return actor


def _in_car_axes(start: BesideCar, width_m: float, chassis: Chassis) -> FromCar:
    body, both_m = chassis.body, chassis.car.outline.width_m + width_m
    left_m = start.gap_m + math.copysign(both_m / 2, start.gap_m)
    arc_m = start.along_m + bumper_m(chassis)
    turn = arc_m * body.yaw_rad_s / body.speed_mps if body.speed_mps else 0.0
    slip = math.atan2(body.lateral_mps, body.forward_mps)
    chord_m = arc_m * (math.sin(turn / 2) / (turn / 2) if turn else 1.0)
    place = cmath.rect(chord_m, slip + turn / 2) + cmath.rect(left_m, slip + turn) * 1j
    return FromCar(place.real - bumper_m(chassis), place.imag, math.degrees(slip + turn))
