"""The front radar: what it makes of the traffic, and what it gets wrong."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated

from ecugen.function import TICK_MS
from ecuhil.plant.can.sender import NONE, Input, first_due_ms
from ecuhil.plant.compiled import kernel
from ecuhil.plant.noise import Noise, chance, next_noise, next_share, start_noise
from ecuhil.plant.records import record
from ecuhil.plant.sensors.sensing import Reading
from ecuhil.plant.traffic.road_users import MAX_ACTORS, Actor, Traffic

SLOTS = 16
CYCLE_MS = 50
STATUSES = ("OK", "BLIND", "MISALIGNED", "UNCALIBRATED")
_BLIND, _MISALIGNED = 1, 2
_CLASSES = ("UNKNOWN", "CAR", "PEDESTRIAN")
_UNKNOWN, _CAR, _PEDESTRIAN = range(3)
_LATENCY_CYCLES = 2
_LISTS = _LATENCY_CYCLES + 1

_NEAREST_M = 0.2
_WIDE_RAD, _WIDE_M, _NARROW_RAD, _NARROW_M = math.radians(45), 60.0, math.radians(10), 160.0
_PEDESTRIAN_SEEN_M, _PEDESTRIAN_KNOWN_M, _CYCLES_TO_CLASSIFY = 80.0, 50.0, 3
# Every radar for emergency braking covers this much, so a signal that ends within it is too narrow.
_COVERED = {
    "track_distance": (2.0, 40.0),
    "track_offset": (-5.0, 5.0),
    "track_speed": (-35.0, 5.0),
    "track_lateral_speed": (-5.0, 5.0),
}
_ALL_SLOTS = (1 << SLOTS) - 1
_MOUNTING_RAD, _MISALIGNED_RAD = math.radians(0.15), math.radians(4)
# Standard deviations.
_DISTANCE_M, _OFFSET_M, _BEARING_RAD = 0.12, 0.05, math.radians(0.3)
_SPEED_MPS, _LATERAL_MPS, _LATERAL_MPS_PER_M = 0.08, 0.15, 0.003
# Chances in a cycle.
_DROPOUT, _DROPOUT_LASTS, _SLOT_CHANGE, _GHOST = 0.03, 0.3, 0.01, 0.05


@record
class Track:
    distance_m: float  # NaN in an empty slot
    offset_m: float
    speed_mps: float
    lateral_mps: float
    kind: float
    valid: float
    new: float


@record
class ObjectList:
    tracks: Annotated[list[Track], SLOTS]
    # What a perfect radar would report. All is NaN for a ghost, a stale track or an empty slot.
    truths: Annotated[list[Track], SLOTS]


@record
class Sighting:
    """How the radar holds one actor."""

    cycles: int  # 0 while it is not seen
    slot: int
    dropped: bool


@record
class Radar:
    status: float
    mounting_rad: float
    due_ms: int
    cycle: int
    lowest: Annotated[list[float], len(_COVERED)]  # it reports no object beyond these
    highest: Annotated[list[float], len(_COVERED)]
    slot_count: int  # loops to a constant would be unrolled, which takes seconds to compile
    unusable: int  # a bit for each slot that the bus lacks
    crowded: bool  # a road user has found no slot
    crowded_tick: int
    noise: Noise
    sightings: Annotated[list[Sighting], MAX_ACTORS]
    measured: Annotated[list[ObjectList], _LISTS]
    sent: ObjectList


def _each_track(field: str, unit: str = "", names: tuple[str, ...] = ()) -> Reading:
    tracks, truths = (
        [f"radar.sent.{kind}.{slot}.{field}" for slot in range(SLOTS)]
        for kind in ("tracks", "truths")
    )
    return Reading(tracks, unit, names, truths=truths)


READINGS = {
    "track_distance": _each_track("distance_m", "m"),
    "track_offset": _each_track("offset_m", "m"),
    "track_speed": _each_track("speed_mps", "m/s"),
    "track_lateral_speed": _each_track("lateral_mps", "m/s"),
    "track_class": _each_track("kind", names=_CLASSES),
    "track_valid": _each_track("valid"),
    "track_new": _each_track("new"),
    "radar_status": Reading(["radar.status"], names=STATUSES),
}


def fit_radar(radar: Radar, seed: int) -> None:
    source = chance(seed, "radar")
    start_noise(radar.noise, source)
    radar.slot_count = SLOTS
    radar.mounting_rad = source.uniform(-_MOUNTING_RAD, _MOUNTING_RAD)
    radar.due_ms = first_due_ms(seed, CYCLE_MS)  # so that one burst of frames is of one cycle
    for objects in (*radar.measured, radar.sent):
        for slot in range(SLOTS):
            _clear(objects, slot)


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
def scan(radar: Radar, traffic: Traffic, own_mps: float, tick: int) -> None:
    if radar.due_ms > tick * TICK_MS:
        return
    while radar.due_ms <= tick * TICK_MS:
        radar.due_ms += CYCLE_MS
    before = radar.measured[radar.cycle % _LISTS]
    radar.cycle += 1
    now = radar.measured[radar.cycle % _LISTS]
    for slot in range(radar.slot_count):
        if not math.isnan(now.tracks[slot].distance_m):
            _clear(now, slot)
    for index in range(MAX_ACTORS):
        actor, sighting = traffic.actors[index], radar.sightings[index]
        if index < traffic.count and radar.status != _BLIND and _in_view(actor):
            _follow(radar, sighting, actor, before, now)
            if not (sighting.cycles or radar.crowded):
                radar.crowded, radar.crowded_tick = True, tick
        else:
            sighting.cycles = 0
    if radar.status != _BLIND and next_share(radar.noise) < _GHOST:
        _add_ghost(radar, now, own_mps)
    ripe = radar.measured[(radar.cycle - _LATENCY_CYCLES) % _LISTS]
    for slot in range(radar.slot_count):
        _report(radar, ripe, slot)


@kernel
def _add_ghost(radar: Radar, now: ObjectList, own_mps: float) -> None:
    """Like a drain cover: it stands still, often in our path."""
    slot = _free_slot(radar)
    if slot != NONE:
        ghost = now.tracks[slot]
        _set(ghost, 3 + 60 * next_share(radar.noise), 2 * next_noise(radar.noise), -own_mps, 0.0)
        ghost.valid = ghost.new = 1.0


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
        _copy(sent, track)
        _copy(radar.sent.truths[slot], ripe.truths[slot])
        if was_empty:  # it has come into reach
            sent.new = 1.0
    elif not was_empty:
        _clear(radar.sent, slot)


@kernel
def _in_view(actor: Actor) -> bool:
    distance = actor.range_m
    if not actor.present or distance < _NEAREST_M:
        return False
    if actor.pedestrian and distance > _PEDESTRIAN_SEEN_M:
        return False
    bearing = math.atan2(max(abs(actor.offset_m) - actor.width_m / 2, 0.0), distance)
    near = bearing < _WIDE_RAD and distance < _WIDE_M
    return near or (bearing < _NARROW_RAD and distance < _NARROW_M)


@kernel
def _follow(
    radar: Radar, sighting: Sighting, actor: Actor, before: ObjectList, now: ObjectList
) -> None:
    noise = radar.noise
    new = sighting.cycles == 0 or next_share(noise) < _SLOT_CHANGE
    slot = _free_slot(radar) if new else NONE
    new = slot != NONE
    if new:
        sighting.slot = slot
    elif sighting.cycles == 0:
        return
    sighting.cycles += 1
    odds = _DROPOUT_LASTS if sighting.dropped else _DROPOUT
    sighting.dropped = not new and next_share(noise) < odds
    track, truth = now.tracks[sighting.slot], now.truths[sighting.slot]
    if sighting.dropped:
        _copy(track, before.tracks[sighting.slot])  # stale, and marked so
    else:
        askew = radar.mounting_rad + _MISALIGNED_RAD * (radar.status == _MISALIGNED)
        distance = actor.range_m
        across = _OFFSET_M + _BEARING_RAD * distance
        drifting = _LATERAL_MPS + _LATERAL_MPS_PER_M * distance
        _set(
            track,
            max(distance + _DISTANCE_M * next_noise(noise), 0.0),
            actor.offset_m + askew * distance + across * next_noise(noise),
            actor.range_mps + _SPEED_MPS * next_noise(noise),
            actor.offset_mps + askew * actor.range_mps + drifting * next_noise(noise),
        )
        if sighting.cycles <= _CYCLES_TO_CLASSIFY:
            track.kind = _UNKNOWN
        elif actor.pedestrian:
            track.kind = _PEDESTRIAN if distance < _PEDESTRIAN_KNOWN_M else _UNKNOWN
        else:
            track.kind = _CAR
        _set(truth, distance, actor.offset_m, actor.range_mps, actor.offset_mps)
        truth.kind, truth.valid, truth.new = track.kind, 1.0, new
    track.valid, track.new = not sighting.dropped, new


@kernel
def _free_slot(radar: Radar) -> int:
    taken = radar.unusable
    for sighting in radar.sightings:
        if sighting.cycles > 0:
            taken |= 1 << sighting.slot
    while taken != _ALL_SLOTS:
        slot = int(next_share(radar.noise) * SLOTS)
        if not (taken >> slot) & 1:
            return slot
    return NONE


@kernel
def _clear(objects: ObjectList, slot: int) -> None:
    track, truth = objects.tracks[slot], objects.truths[slot]
    _set(track, math.nan, 0.0, 0.0, 0.0)
    track.kind = track.valid = track.new = 0.0
    _set(truth, math.nan, math.nan, math.nan, math.nan)
    truth.kind = truth.valid = truth.new = math.nan


@kernel
def _set(track: Track, distance: float, offset: float, speed: float, lateral: float) -> None:
    track.distance_m, track.offset_m = distance, offset
    track.speed_mps, track.lateral_mps = speed, lateral


@kernel
def _copy(track: Track, other: Track) -> None:
    _set(track, other.distance_m, other.offset_m, other.speed_mps, other.lateral_mps)
    track.kind, track.valid, track.new = other.kind, other.valid, other.new
