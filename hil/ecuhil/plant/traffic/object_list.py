"""The radar's list of objects, and the inputs of the ECU that carry it."""

import math
from typing import Annotated

from ecuhil.plant.compiled import kernel
from ecuhil.plant.records import record
from ecuhil.plant.sensors.sensing import Reading

SLOTS = 16
_CLASSES = ("UNKNOWN", "CAR", "PEDESTRIAN")
UNKNOWN, CAR, PEDESTRIAN = range(3)


@record
class Track:
    distance_m: float  # NaN in an empty slot
    offset_m: float
    speed_mps: float
    lateral_mps: float
    kind: float
    across: float  # a car that is turned by over 45 degrees to our axis
    valid: float
    new: float


@record
class ObjectList:
    tracks: Annotated[list[Track], SLOTS]
    # What a perfect radar would report. All is NaN for a stale track, an empty slot, or a ghost
    # that no test has asked for.
    truths: Annotated[list[Track], SLOTS]


def _each_track(field: str, unit: str = "", names: tuple[str, ...] = ()) -> Reading:
    tracks, truths = (
        [f"radar.sent.{kind}.{slot}.{field}" for slot in range(SLOTS)]
        for kind in ("tracks", "truths")
    )
    return Reading(tracks, unit, names, truths=truths)


TRACK_READINGS = {
    "track_distance": _each_track("distance_m", "m"),
    "track_offset": _each_track("offset_m", "m"),
    "track_speed": _each_track("speed_mps", "m/s"),
    "track_lateral_speed": _each_track("lateral_mps", "m/s"),
    "track_class": _each_track("kind", names=_CLASSES),
    "track_across": _each_track("across"),
    "track_valid": _each_track("valid"),
    "track_new": _each_track("new"),
}


@kernel
def clear_slot(objects: ObjectList, slot: int) -> None:
    track, truth = objects.tracks[slot], objects.truths[slot]
    set_motion(track, math.nan, 0.0, 0.0, 0.0)
    track.kind = track.across = track.valid = track.new = 0.0
    set_motion(truth, math.nan, math.nan, math.nan, math.nan)
    truth.kind = truth.across = truth.valid = truth.new = math.nan


@kernel
def set_motion(track: Track, distance: float, offset: float, speed: float, lateral: float) -> None:
    track.distance_m, track.offset_m = distance, offset
    track.speed_mps, track.lateral_mps = speed, lateral


@kernel
def copy_track(track: Track, other: Track) -> None:
    set_motion(track, other.distance_m, other.offset_m, other.speed_mps, other.lateral_mps)
    track.kind, track.across = other.kind, other.across
    track.valid, track.new = other.valid, other.new


def _no_objects() -> ObjectList:
    objects = ObjectList()
    for slot in range(SLOTS):
        clear_slot(objects, slot)
    return objects


NO_OBJECTS = _no_objects()
