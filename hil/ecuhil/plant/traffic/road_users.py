"""Other road users, as true outlines. They follow their paths, and nothing stops at a contact."""

import math
from typing import Annotated

from ecuhil.core.trace import Samples
from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import DT, ramped
from ecuhil.plant.records import record
from ecuhil.plant.sensors.signals import Probe
from ecuhil.plant.traffic.paths import Path, advance, pose
from ecuhil.plant.traffic.scenario import MAX_ROAD_USERS
from ecuhil.plant.traffic.scripts import SPEED_CHANGE, VANISH, Script, begin_step
from ecuhil.plant.vehicle.chassis import Chassis

MAX_ACTORS = MAX_ROAD_USERS
_KMH = 3.6


@record
class Actor:
    present: bool
    pedestrian: bool
    keeps_slot: bool  # the radar reports it in `slot`, and nothing else there
    slot: int
    length_m: float  # along its heading
    width_m: float
    x_m: float  # of its centre
    y_m: float
    heading_cos: float
    heading_sin: float
    speed_mps: float
    aim_mps: float
    change_mps2: float
    stretch: float  # its own metres for one of its path's line
    # These are seen from the middle of our front bumper, in our car's axes.
    range_m: float  # to its nearest point
    offset_m: float  # to its centre
    turn_cos: float  # of its heading less ours
    turn_sin: float
    half_deep_m: float  # its extent along our axis
    half_wide_m: float
    range_mps: float
    offset_mps: float
    clearance_m: float  # the widest gap along either outline's axes; negative in a contact
    collision_in_s: float  # infinite unless it is ahead and the range is closing
    path: Path
    script: Script


@record
class Traffic:
    count: int
    actors: Annotated[list[Actor], MAX_ACTORS]
    contact: float  # 1 from the first contact on
    impact_mps: float  # the closing speed at that contact
    road: Path  # of the scenario, with our car as its follower
    driver: Script


# The target is the first actor.
CHANNELS = {
    "range": Probe("traffic.actors.0.range_m", "m"),
    "lateral_offset": Probe("traffic.actors.0.offset_m", "m"),
    "target_speed": Probe("traffic.actors.0.speed_mps", "km/h", _KMH),
    "clearance": Probe("traffic.actors.0.clearance_m", "m"),
    "contact": Probe("traffic.contact", ""),
    "impact_speed": Probe("traffic.impact_mps", "km/h", _KMH),
    "road_offset": Probe("traffic.road.strayed_m", "m"),
    "scenario_step": Probe("traffic.driver.begun", ""),
}


@kernel
def bumper_m(chassis: Chassis) -> float:
    """How far the front bumper is ahead of the centre of gravity."""
    return chassis.wheels[0].x_m + chassis.car.outline.front_overhang_m


@kernel
def move_traffic(traffic: Traffic, chassis: Chassis) -> None:
    for index in range(traffic.count):
        actor = traffic.actors[index]
        if not actor.present:
            continue
        actor.speed_mps = ramped(actor.speed_mps, actor.aim_mps, actor.change_mps2)
        metres, path = DT * actor.speed_mps, actor.path
        if path.bends or path.shift_m:
            advance(path, metres / actor.stretch)
            take_pose(actor)
        else:  # the heading stays as it is, which saves most of the work
            path.along_m += metres
            actor.x_m += metres * actor.heading_cos
            actor.y_m += metres * actor.heading_sin
        locate(actor, chassis)
        if actor.clearance_m <= 0 and not traffic.contact:
            traffic.contact, traffic.impact_mps = 1.0, abs(actor.range_mps)


@kernel
def take_pose(actor: Actor) -> None:
    actor.x_m, actor.y_m, actor.heading_cos, actor.heading_sin, actor.stretch = pose(actor.path)


@kernel
def run_scripts(traffic: Traffic, cells: Samples, tick: int) -> None:
    """Begins every action that is due. It acts from the next tick on."""
    for index in range(traffic.count):
        actor = traffic.actors[index]
        script = actor.script
        for number in range(int(script.begun), script.count):
            step = script.steps[number]
            if not begin_step(script, step, actor.path, cells, tick):
                break
            if step.kind == SPEED_CHANGE:
                actor.aim_mps, actor.change_mps2 = step.amount, step.pace
            elif step.kind == VANISH:
                actor.present = False
    script = traffic.driver
    for number in range(int(script.begun), script.count):
        if not begin_step(script, script.steps[number], traffic.road, cells, tick):
            break


@kernel
def locate(actor: Actor, chassis: Chassis) -> None:
    body, outline = chassis.body, chassis.car.outline
    cos, sin = body.heading_cos, body.heading_sin
    east, north = actor.x_m - body.x_m, actor.y_m - body.y_m
    ahead, left = east * cos + north * sin, north * cos - east * sin
    cos, sin = (  # of its heading less ours
        actor.heading_cos * cos + actor.heading_sin * sin,
        actor.heading_sin * cos - actor.heading_cos * sin,
    )
    deep = (abs(cos) * actor.length_m + abs(sin) * actor.width_m) / 2
    wide = (abs(sin) * actor.length_m + abs(cos) * actor.width_m) / 2
    actor.turn_cos, actor.turn_sin, actor.half_deep_m, actor.half_wide_m = cos, sin, deep, wide
    actor.range_m, actor.offset_m = ahead - bumper_m(chassis) - deep, left
    actor.range_mps = actor.speed_mps * cos - body.forward_mps + body.yaw_rad_s * left
    actor.offset_mps = actor.speed_mps * sin - body.lateral_mps - body.yaw_rad_s * ahead
    closing = actor.range_mps < 0 <= actor.range_m
    actor.collision_in_s = -actor.range_m / actor.range_mps if closing else math.inf

    # Two rectangles are apart if, and only if, a gap shows along one of their four axes.
    half_length, half_width = outline.length_m / 2, outline.width_m / 2
    ahead -= bumper_m(chassis) - half_length
    our_deep = abs(cos) * half_length + abs(sin) * half_width
    our_wide = abs(sin) * half_length + abs(cos) * half_width
    actor.clearance_m = max(
        abs(ahead) - half_length - deep,
        abs(left) - half_width - wide,
        abs(ahead * cos + left * sin) - our_deep - actor.length_m / 2,
        abs(left * cos - ahead * sin) - our_wide - actor.width_m / 2,
    )
