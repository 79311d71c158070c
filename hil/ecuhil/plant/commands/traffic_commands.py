"""Orders for the traffic around the car, and for the radar that watches it."""

import math
from collections.abc import Sequence
from typing import Literal

from ecugen.errors import InputError, suggestion
from ecuhil.plant.delivery import Delivery
from ecuhil.plant.driver.steering_robot import follow_road
from ecuhil.plant.maths import seconds_at, ticks_in
from ecuhil.plant.records import as_cells, cell_of
from ecuhil.plant.traffic import checks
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
from ecuhil.plant.traffic.ghosts import CYCLE_MS, MAX_GHOSTS, NATURAL, Ghost, place_ghost
from ecuhil.plant.traffic.object_list import SLOTS
from ecuhil.plant.traffic.placing import actor_of, road_from
from ecuhil.plant.traffic.radar import STATUSES
from ecuhil.plant.traffic.road_users import MAX_ACTORS, run_scripts
from ecuhil.plant.traffic.scripts import Script, script_of
from ecuhil.plant.wiring import Wiring
from ecuhil.plant.world import World

_KMH_PER_MPS = 3.6
_FOR_EVER_S = 1e9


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
    def slots(self) -> list[int]:
        """Those of the radar's that the bus carries."""
        return [slot for slot in range(SLOTS) if not self._world.radar.unusable >> slot & 1]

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

    def add_ghost(
        self,
        ahead_m: float,
        left_m: float = 0.0,
        speed_kmh: float = 0.0,
        for_s: float = 1.0,
        kind: Literal["car", "pedestrian"] | None = None,
    ) -> None:
        """The radar reports a point there, for a cycle at least, as this kind or with no class.

        It moves over the ground in the direction that we now face. Nothing can hit it.
        """
        world = self._world
        if not all(map(checks.is_number, (ahead_m, left_m, speed_kmh))):
            raise InputError("A ghost's ahead_m, left_m and speed_kmh must be finite numbers.")
        if not (for_s == math.inf or (checks.is_number(for_s) and for_s >= 0)):
            raise InputError(f"for_s={for_s!r} is no duration. Give seconds, from 0 up.")
        if kind not in (None, *data.SIZES):
            raise InputError(f"{kind!r} is no kind of object. {suggestion(str(kind), data.SIZES)}")
        free = (each for each in range(NATURAL, MAX_GHOSTS) if self._is_over(each))
        if (index := next(free, None)) is None:
            raise InputError(f"There can be {MAX_GHOSTS - NATURAL} ghosts at most. Let one end.")
        self._delivery.require_mapped("track_distance", "the ghost that was added")
        self._delivery.has_ghosts, ghost = True, Ghost()
        ghost.classified, ghost.actor.pedestrian = kind is not None, kind == "pedestrian"
        ghost.actor.speed_mps, ghost.awaited = speed_kmh / _KMH_PER_MPS, True
        ghost.end_tick = world.tick + ticks_in(min(max(for_s, CYCLE_MS / 1000), _FOR_EVER_S))
        # Ghosts move in the radar's cycles, so this is where it will be at the next.
        soon_s = max(world.radar.measures_ms / 1000 - seconds_at(world.tick), 0.0)
        place_ghost(ghost.actor, world.chassis, ahead_m + soon_s * ghost.actor.speed_mps, left_m)
        world.radar.ghosts.all[index] = ghost
        world.radar.sightings[MAX_ACTORS + index].cycles = 0

    def clear(self) -> None:
        """Takes every road user and ghost away, and forgets any contact."""
        self._delivery.require_ghosts_seen(by_now=True)
        for ghost in self._world.radar.ghosts.all:
            ghost.actor.present = ghost.awaited = False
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

    def _is_over(self, ghost: int) -> bool:
        found = self._world.radar.ghosts.all[ghost]
        return not found.actor.present or self._world.tick >= found.end_tick

    def _place(self, user: data.RoadUser) -> RoadUserCommands:
        world, index = self._world, self._world.traffic.count
        if index == MAX_ACTORS:
            raise InputError(f"There can be {MAX_ACTORS} road users at most. Clear them first.")
        others = (each for each in world.traffic.actors[:index] if each.present)
        taken = {each.slot for each in others if each.keeps_slot}
        if user.slot not in (None, *(free := [slot for slot in self.slots if slot not in taken])):
            raise InputError(f"The radar has no free slot {user.slot}. Give one of {free}.")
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
