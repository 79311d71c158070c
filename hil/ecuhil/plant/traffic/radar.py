"""The front radar: what it makes of the traffic, and what it gets wrong."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated

from ecugen.function import TICK_MS
from ecuhil.plant.can.sender import NONE, Input, first_due_ms
from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import clamp
from ecuhil.plant.noise import Noise, chance, next_noise, next_share, start_noise
from ecuhil.plant.records import record
from ecuhil.plant.sensors.sensing import Reading
from ecuhil.plant.traffic.ghosts import CYCLE_MS, MAX_GHOSTS, NATURAL, Ghosts, move_ghosts
from ecuhil.plant.traffic.object_list import (
    CAR,
    NO_OBJECTS,
    PEDESTRIAN,
    SLOTS,
    TRACK_READINGS,
    UNKNOWN,
    ObjectList,
    Track,
    clear_slot,
    copy_track,
    set_motion,
)
from ecuhil.plant.traffic.road_users import MAX_ACTORS, Actor, Traffic
from ecuhil.plant.traffic.sight import in_field, is_hidden
from ecuhil.plant.vehicle.chassis import Chassis

STATUSES = ("OK", "BLIND", "MISALIGNED", "UNCALIBRATED")
_BLIND, _MISALIGNED = 1, 2
READINGS = TRACK_READINGS | {"radar_status": Reading(["radar.status"], names=STATUSES)}
_LATENCY_MS = (70, 130)
_LISTS = _LATENCY_MS[1] // CYCLE_MS + 1

_PEDESTRIAN_KNOWN_M, _CYCLES_TO_CLASSIFY = 50.0, 3
# Every radar for emergency braking covers this much, so a signal that ends within it is too narrow.
_COVERED = {
    "track_distance": (2.0, 40.0),
    "track_offset": (-5.0, 5.0),
    "track_speed": (-35.0, 5.0),
    "track_lateral_speed": (-5.0, 5.0),
}
_ALL_SLOTS = (1 << SLOTS) - 1
_MISALIGNED_RAD = math.radians(4)
# How far one car's radar may be off.
_MOUNTING_RAD, _MOUNTING_M, _GAIN_ERROR = math.radians(0.15), 0.1, 0.003
# Standard deviations.
_DISTANCE_M, _OFFSET_M, _BEARING_RAD = 0.12, 0.05, math.radians(0.3)
_SPEED_MPS, _LATERAL_MPS, _LATERAL_MPS_PER_M = 0.08, 0.15, 0.003
# The strongest echo wanders over a body, by these shares of its depth and width, in about a second.
_DEEP_WANDER, _WIDE_WANDER, _WANDER_KEPT, _MOST_WANDER = 0.015, 0.05, 0.95, 2.5
# Chances in a cycle.
_DROPOUT, _DROPOUT_LASTS, _SLOT_CHANGE, _CLUTTER = 0.03, 0.3, 0.01, 0.05


@record
class Sighting:
    """How the radar holds one road user or ghost."""

    cycles: int  # 0 while it is not seen
    slot: int
    dropped: bool
    deep_wander: float  # these two in standard deviations
    wide_wander: float


@record
class Radar:
    status: float
    mounting_rad: float
    mounting_m: float
    gain: float
    latency_ms: int
    measures_ms: int  # when it next does
    reports_ms: int
    cycle: int
    lowest: Annotated[list[float], len(_COVERED)]  # it reports no object beyond these
    highest: Annotated[list[float], len(_COVERED)]
    slot_count: int  # loops to a constant would be unrolled, which takes seconds to compile
    unusable: int  # a bit for each slot that the bus lacks
    reserved: int  # and for each that a road user has to itself
    crowded: bool  # an object of the test's has found no slot
    crowded_tick: int
    noise: Noise
    ghosts: Ghosts
    sightings: Annotated[list[Sighting], MAX_ACTORS + MAX_GHOSTS]
    measured: Annotated[list[ObjectList], _LISTS]
    sent: ObjectList


def fit_radar(radar: Radar, seed: int) -> None:
    source = chance(seed, "radar")
    start_noise(radar.noise, source)
    radar.slot_count = SLOTS
    radar.mounting_rad = source.uniform(-_MOUNTING_RAD, _MOUNTING_RAD)
    radar.mounting_m = source.uniform(-_MOUNTING_M, _MOUNTING_M)
    radar.gain = 1 + source.uniform(-_GAIN_ERROR, _GAIN_ERROR)
    radar.latency_ms = source.randrange(_LATENCY_MS[0], _LATENCY_MS[1] + 1, TICK_MS)
    start_noise(radar.ghosts.noise, source)
    radar.reports_ms = first_due_ms(seed, CYCLE_MS)  # so that one burst of frames is of one cycle
    radar.measures_ms = (radar.reports_ms - radar.latency_ms) % CYCLE_MS
    radar.sent = NO_OBJECTS
    radar.measured[:] = [NO_OBJECTS] * len(radar.measured)


def fit_to_bus(radar: Radar, inputs: Sequence[Input], places: Mapping[str, range]) -> None:
    """A real radar has the slots that its messages have, and sees as far as its signals reach."""
    slots = places.get("track_distance", range(0))
    for slot, place in enumerate(slots):
        radar.unusable |= (inputs[place].overwritten_by in slots) << slot
    for index, (name, (least, most)) in enumerate(_COVERED.items()):
        signals = [inputs[place] for place in places.get(name, ())]
        lows = (s.lowest for s in signals if s.lowest <= least and not s.saturates_low)
        highs = (s.highest for s in signals if s.highest >= most and not s.saturates_high)
        radar.lowest[index] = max(lows, default=-math.inf)
        radar.highest[index] = min(highs, default=math.inf)


@kernel
def scan(radar: Radar, traffic: Traffic, chassis: Chassis, tick: int) -> None:
    now_ms = tick * TICK_MS
    if radar.measures_ms <= now_ms:
        radar.measures_ms += ((now_ms - radar.measures_ms) // CYCLE_MS + 1) * CYCLE_MS
        _measure(radar, traffic, chassis, tick)
    if radar.reports_ms <= now_ms:
        radar.reports_ms += ((now_ms - radar.reports_ms) // CYCLE_MS + 1) * CYCLE_MS
        ripe = radar.measured[(radar.cycle + _LISTS - radar.latency_ms // CYCLE_MS) % _LISTS]
        for slot in range(radar.slot_count):
            _report(radar, ripe, slot)


@kernel
def _measure(radar: Radar, traffic: Traffic, chassis: Chassis, tick: int) -> None:
    radar.cycle += 1
    now, sees = radar.measured[radar.cycle % _LISTS], radar.status != _BLIND
    for slot in range(radar.slot_count):
        if not math.isnan(now.tracks[slot].distance_m):
            clear_slot(now, slot)
    move_ghosts(radar.ghosts, traffic, chassis, tick)
    radar.reserved = 0
    for index in range(traffic.count):
        if traffic.actors[index].present and traffic.actors[index].keeps_slot:
            radar.reserved |= 1 << traffic.actors[index].slot
    for index in range(traffic.count):
        actor, sighting = traffic.actors[index], radar.sightings[index]
        if sees and in_field(actor) and not is_hidden(actor, traffic, sighting.cycles > 0):
            _follow(radar, sighting, actor, True, True, tick)
        else:
            sighting.cycles = 0
    for turn in range(MAX_GHOSTS):
        index = MAX_GHOSTS - 1 - turn  # those that come by themselves give way, so they go last
        ghost, sighting = radar.ghosts.all[index], radar.sightings[MAX_ACTORS + index]
        if sees and in_field(ghost.actor):
            _follow(radar, sighting, ghost.actor, ghost.classified, index >= NATURAL, tick)
            ghost.awaited = False
        else:
            sighting.cycles = 0
    if sees and next_share(radar.noise) < _CLUTTER:
        _add_clutter(radar, now, chassis.body.forward_mps)


@kernel
def _add_clutter(radar: Radar, now: ObjectList, own_mps: float) -> None:
    """Like a drain cover: it stands still, often in our path, and shows for one cycle."""
    slot = _free_slot(radar)
    if slot != NONE:
        track, distance = now.tracks[slot], 3 + 60 * next_share(radar.noise)
        set_motion(track, distance, 2 * next_noise(radar.noise), -own_mps, 0.0)
        track.valid = track.new = 1.0


@kernel
def _report(radar: Radar, ripe: ObjectList, slot: int) -> None:
    sent, track = radar.sent.tracks[slot], ripe.tracks[slot]
    was_empty = math.isnan(sent.distance_m)
    if (
        radar.lowest[0] <= track.distance_m <= radar.highest[0]
        and radar.lowest[1] <= track.offset_m <= radar.highest[1]
        and radar.lowest[2] <= track.speed_mps <= radar.highest[2]
        and radar.lowest[3] <= track.lateral_mps <= radar.highest[3]
    ):
        copy_track(sent, track)
        copy_track(radar.sent.truths[slot], ripe.truths[slot])
        if was_empty:  # it has come into reach
            sent.new = 1.0
    elif not was_empty:
        clear_slot(radar.sent, slot)


@kernel
def _follow(
    radar: Radar, sighting: Sighting, actor: Actor, classified: bool, meant: bool, tick: int
) -> None:
    """Writes its track, if it finds a slot. It is `meant` if a test has put it there."""
    new = _take_slot(radar, sighting, actor, meant)
    if not (new or sighting.cycles):
        if meant and not radar.crowded:
            radar.crowded, radar.crowded_tick = True, tick
        return
    sighting.cycles += 1
    odds = _DROPOUT_LASTS if sighting.dropped else _DROPOUT
    sighting.dropped = not new and next_share(radar.noise) < odds
    now, before = radar.measured[radar.cycle % _LISTS], radar.measured[(radar.cycle - 1) % _LISTS]
    track, truth = now.tracks[sighting.slot], now.truths[sighting.slot]
    if sighting.dropped:
        copy_track(track, before.tracks[sighting.slot])  # stale, and marked so
    else:
        _sense(radar, sighting, actor, track)
        if sighting.cycles <= _CYCLES_TO_CLASSIFY or not classified:
            track.kind = UNKNOWN
        elif actor.pedestrian:
            track.kind = PEDESTRIAN if actor.range_m < _PEDESTRIAN_KNOWN_M else UNKNOWN
        else:
            track.kind, track.across = CAR, abs(actor.turn_sin) > abs(actor.turn_cos)
        if meant:
            set_motion(truth, actor.range_m, actor.offset_m, actor.range_mps, actor.offset_mps)
            truth.kind, truth.across, truth.valid, truth.new = track.kind, track.across, 1.0, new
    track.valid, track.new = not sighting.dropped, new


@kernel
def _sense(radar: Radar, sighting: Sighting, actor: Actor, track: Track) -> None:
    noise, distance = radar.noise, actor.range_m
    kept = _WANDER_KEPT if sighting.cycles > 1 else 0.0
    sighting.deep_wander = _wandered(sighting.deep_wander, kept, noise)
    sighting.wide_wander = _wandered(sighting.wide_wander, kept, noise)
    deeper = radar.mounting_m + 2 * actor.half_deep_m * _DEEP_WANDER * sighting.deep_wander
    askew = radar.mounting_rad + _MISALIGNED_RAD * (radar.status == _MISALIGNED)
    aside = askew * distance + 2 * actor.half_wide_m * _WIDE_WANDER * sighting.wide_wander
    track.distance_m = max(distance * radar.gain + deeper + _DISTANCE_M * next_noise(noise), 0.0)
    scatter = _OFFSET_M + _BEARING_RAD * distance
    track.offset_m = actor.offset_m + aside + scatter * next_noise(noise)
    track.speed_mps = actor.range_mps * radar.gain + _SPEED_MPS * next_noise(noise)
    drifting = _LATERAL_MPS + _LATERAL_MPS_PER_M * distance
    track.lateral_mps = actor.offset_mps + askew * actor.range_mps + drifting * next_noise(noise)


@kernel
def _wandered(wander: float, kept: float, noise: Noise) -> float:
    wander = kept * wander + math.sqrt(1 - kept * kept) * next_noise(noise)
    return clamp(wander, -_MOST_WANDER, _MOST_WANDER)


@kernel
def _take_slot(radar: Radar, sighting: Sighting, actor: Actor, meant: bool) -> bool:
    """Whether it has a new one."""
    if actor.keeps_slot:
        sighting.slot = actor.slot
        return sighting.cycles == 0
    ousted = sighting.cycles > 0 and (radar.reserved >> sighting.slot) & 1 != 0
    if sighting.cycles > 0 and not ousted and next_share(radar.noise) >= _SLOT_CHANGE:
        return False
    slot = _free_slot(radar)
    if slot == NONE and meant and (ousted or sighting.cycles == 0):
        for index in range(NATURAL):
            radar.sightings[MAX_ACTORS + index].cycles = 0
        slot = _free_slot(radar)
    if slot != NONE:
        sighting.slot = slot
    elif ousted:
        sighting.cycles = 0
    return slot != NONE


@kernel
def _free_slot(radar: Radar) -> int:
    taken = radar.unusable | radar.reserved
    for sighting in radar.sightings:
        if sighting.cycles > 0:
            taken |= 1 << sighting.slot
    while taken != _ALL_SLOTS:
        slot = int(next_share(radar.noise) * SLOTS)
        if not (taken >> slot) & 1:
            return slot
    return NONE
