"""Orders for the traffic around the car, and for the radar that watches it."""

import math
from collections.abc import Sequence
from typing import Literal

from ecugen.errors import InputError, suggestion
from ecuhil.plant.delivery import Delivery
from ecuhil.plant.driver.steering_robot import follow_road
from ecuhil.plant.records import as_cells, cell_of
from ecuhil.plant.traffic import scenario as data
from ecuhil.plant.traffic.actions import (
    Action,
    After,
    Gap,
    Signal,
    SpeedChange,
    TimeToCollision,
    Wait,
)
from ecuhil.plant.traffic.placing import actor_of, road_from
from ecuhil.plant.traffic.radar import STATUSES
from ecuhil.plant.traffic.road_users import MAX_ACTORS, run_scripts
from ecuhil.plant.traffic.scripts import Script, script_of
from ecuhil.plant.wiring import Wiring
from ecuhil.plant.world import World


class RoadUserCommands:
    """One that is on the road, to which a test can give further orders."""

    def __init__(self, world: World, wiring: Wiring, index: int) -> None:
        self._world, self._wiring, self._index = world, wiring, index

    def change_speed(self, kmh: float, mps2: float = math.inf, after: float = 0.0) -> None:
        """Keeps its speed for so many seconds from now, and then makes for this at this rate."""
        change = SpeedChange(kmh, abs(mps2), when=After(max(after, 0.0)))
        actor = self._world.traffic.actors[self._index]
        actor.aim_mps = actor.speed_mps
        actor.script = _script(self._world, self._wiring, [change], self._index)
        _begin_what_is_due(self._world)


class TrafficCommands:
    def __init__(self, world: World, wiring: Wiring, delivery: Delivery) -> None:
        self._world, self._wiring, self._delivery = world, wiring, delivery

    @property
    def own_width_m(self) -> float:
        return self._world.chassis.car.outline.width_m

    @property
    def actions_begun(self) -> list[int]:
        """How many of its actions each road user has begun."""
        traffic = self._world.traffic
        return [int(actor.script.begun) for actor in traffic.actors[: traffic.count]]

    def start(self, scenario: data.TrafficScenario) -> None:
        """For the player: replaces all traffic, and counts the driver's steps in a channel."""
        world, ego = self._world, scenario.ego
        self.clear()
        world.traffic.road = road_from(world.chassis, scenario.road)
        for user in scenario.road_users:
            self._place(user)
        ending = [Wait(when=scenario.end), Wait(when=After(scenario.run_on_s))]
        world.traffic.driver = _script(world, self._wiring, [*ego.actions, *ending], 0)
        if ego.follows_road:
            follow_road(world.robot.steering, world.traffic.road, world.chassis)
        _begin_what_is_due(world)

    def add(
        self,
        kind: Literal["car", "pedestrian"],
        ahead_m: float,
        left_m: float = 0.0,
        heading_deg: float = 0.0,
        speed_kmh: float = 0.0,
    ) -> RoadUserCommands:
        """Places its centre, and turns it, relative to the middle of our front bumper."""
        start = data.FromCar(ahead_m, left_m, heading_deg)
        return self._place(data.RoadUser(kind, start, speed_kmh))

    def add_beside_path(
        self, kind: Literal["car", "pedestrian"], along_m: float, gap_m: float
    ) -> RoadUserCommands:
        """Stands it beside the line or the bend that we are on, facing our way.

        `gap_m` is between its side and ours as we pass, and positive to the left.
        """
        return self._place(data.RoadUser(kind, data.BesideCar(along_m, gap_m)))

    def clear(self) -> None:
        """Takes every road user away, and forgets any contact."""
        traffic = self._world.traffic
        traffic.count, traffic.contact, traffic.impact_mps = 0, 0.0, 0.0
        traffic.driver = Script()
        for sighting in self._world.radar.sightings:
            sighting.cycles = 0

    def set_radar(self, status: str) -> None:
        """The radar reports this status, and suffers from it."""
        if status not in STATUSES:
            raise InputError(f"'{status}' is no status of a radar. {suggestion(status, STATUSES)}")
        if status != STATUSES[0]:
            self._delivery.require_mapped("radar_status", f"radar_status = {status}")
        self._world.radar.status = STATUSES.index(status)

    def _place(self, user: data.RoadUser) -> RoadUserCommands:
        world, index = self._world, self._world.traffic.count
        if index == MAX_ACTORS:
            raise InputError(f"There can be {MAX_ACTORS} road users at most. Clear them first.")
        actor = actor_of(user, world.traffic.road, world.chassis)
        actor.script = _script(world, self._wiring, user.actions, index)
        self._delivery.require_mapped("track_distance", f"the {user.kind} that was added")
        world.traffic.actors[index] = actor
        world.traffic.count += 1
        return RoadUserCommands(world, self._wiring, index)


def _script(world: World, wiring: Wiring, actions: Sequence[Action], index: int) -> Script:
    """Its gaps and times to collision are those of the road user with this index."""

    def find(trigger: Gap | TimeToCollision | Signal) -> tuple[int, float]:
        if isinstance(trigger, Signal):
            probe = wiring.probe(trigger.channel)
            return cell_of(world, probe.path), probe.gain
        field = "range_m" if isinstance(trigger, Gap) else "collision_in_s"
        return cell_of(world, f"traffic.actors.{index}.{field}"), 1.0

    return script_of(actions, find, world.tick)


def _begin_what_is_due(world: World) -> None:
    run_scripts(world.traffic, as_cells(world), world.tick)
