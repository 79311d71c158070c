"""Orders for the traffic around the car, and for the radar that watches it."""

import cmath
import math
from typing import Literal

from ecugen.errors import InputError, suggestion
from ecuhil.plant.delivery import Delivery
from ecuhil.plant.traffic.radar import STATUSES
from ecuhil.plant.traffic.road_users import MAX_ACTORS, Actor, bumper_m, locate
from ecuhil.plant.world import World

# Length and width in metres: a small saloon, and a walking child.
SIZES = {"car": (4.0, 1.8), "pedestrian": (0.5, 0.3)}
_KMH = 3.6
_AT_ONCE_MPS2 = 1e6


class RoadUser:
    def __init__(self, actor: Actor) -> None:
        self._actor = actor

    def change_speed(self, kmh: float, mps2: float = _AT_ONCE_MPS2, after: float = 0.0) -> None:
        """Makes for this speed at this rate, starting so many seconds from now."""
        _check(kmh=kmh, mps2=mps2, after=after)
        actor = self._actor
        actor.aim_mps, actor.change_mps2, actor.change_in_s = kmh / _KMH, abs(mps2), after


class Scene:
    def __init__(self, world: World, delivery: Delivery) -> None:
        self._world, self._delivery = world, delivery

    @property
    def own_width_m(self) -> float:
        return self._world.chassis.car.outline.width_m

    def add(
        self,
        kind: Literal["car", "pedestrian"],
        ahead_m: float,
        left_m: float = 0.0,
        heading_deg: float = 0.0,
        speed_kmh: float = 0.0,
    ) -> RoadUser:
        """Places its centre, and turns it, relative to the middle of our front bumper."""
        size = _size(kind)
        _check(ahead_m=ahead_m, left_m=left_m, heading_deg=heading_deg, speed_kmh=speed_kmh)
        traffic, chassis = self._world.traffic, self._world.chassis
        if traffic.count == MAX_ACTORS:
            raise InputError(f"There can be {MAX_ACTORS} road users at most. Clear them first.")
        self._delivery.require_mapped("track_distance", f"the {kind} that was added")
        actor, body = traffic.actors[traffic.count], chassis.body
        traffic.count += 1
        actor.pedestrian = kind == "pedestrian"
        actor.length_m, actor.width_m = size
        ahead_m += bumper_m(chassis)
        cos, sin = body.heading_cos, body.heading_sin
        actor.x_m = body.x_m + ahead_m * cos - left_m * sin
        actor.y_m = body.y_m + ahead_m * sin + left_m * cos
        heading = body.heading_rad + math.radians(heading_deg)
        actor.heading_cos, actor.heading_sin = math.cos(heading), math.sin(heading)
        actor.speed_mps = actor.aim_mps = speed_kmh / _KMH
        locate(actor, chassis)
        return RoadUser(actor)

    def add_beside_path(
        self, kind: Literal["car", "pedestrian"], along_m: float, gap_m: float
    ) -> RoadUser:
        """Stands it beside the line or the bend that we are on, facing our way.

        `gap_m` is between its side and ours as we pass, and positive to the left.
        """
        _check(along_m=along_m, gap_m=gap_m)
        chassis = self._world.chassis
        body = chassis.body
        left_m = gap_m + math.copysign((self.own_width_m + _size(kind)[1]) / 2, gap_m)
        arc_m = along_m + bumper_m(chassis)
        turn = arc_m * body.yaw_rad_s / body.speed_mps if body.speed_mps else 0.0
        slip = math.atan2(body.lateral_mps, body.forward_mps)
        chord_m = arc_m * (math.sin(turn / 2) / (turn / 2) if turn else 1.0)
        place = cmath.rect(chord_m, slip + turn / 2) + cmath.rect(left_m, slip + turn) * 1j
        return self.add(kind, place.real - bumper_m(chassis), place.imag, math.degrees(slip + turn))

    def clear(self) -> None:
        """Takes every road user away, and forgets any contact."""
        traffic = self._world.traffic
        traffic.count, traffic.contact, traffic.impact_mps = 0, 0.0, 0.0
        for sighting in self._world.radar.sightings:
            sighting.cycles = 0

    def set_radar(self, status: str) -> None:
        """The radar reports this status, and suffers from it."""
        if status not in STATUSES:
            raise InputError(f"'{status}' is no status of a radar. {suggestion(status, STATUSES)}")
        if status != STATUSES[0]:
            self._delivery.require_mapped("radar_status", f"radar_status = {status}")
        self._world.radar.status = STATUSES.index(status)


def _size(kind: str) -> tuple[float, float]:
    if kind not in SIZES:
        raise InputError(f"'{kind}' is no kind of road user. {suggestion(kind, SIZES)}")
    return SIZES[kind]


def _check(**numbers: float) -> None:
    for name, number in numbers.items():
        if not math.isfinite(number):
            raise InputError(f"{name} must be a finite number, not {number}.")
