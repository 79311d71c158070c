"""Follows objects from one radar cycle to the next, whichever slot they are reported in."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Annotated

from ecugen.compiler.language import Length, Range, clamp
from ecugen.functions.aebs.aebs_motion import HARDEST_BRAKING, GroundSpeed, Motion, Slowing
from ecugen.functions.aebs.aebs_signals import PERIOD_MS, PERIOD_S, TRACKS, Flags, Inputs, Kind

# A period serves a quarter of the slots and tracks, which keeps the longest tick short. A round
# is still shorter than a radar's cycle.
TURNS = 4
CONFIRMING_REPORTS = 4
# Without a report, a confirmed track is carried on for longer than one that may be a ghost.
LOST_MS = 500
GHOST_LOST_MS = 130
CYCLE_MISSED_MS = 80
ON_COURSE_MS = 120
LEAST_ROOM = 0.125  # m

# A report's misfit is the sum of its errors in distance and speed, and twice that in offset.
GATE = 3.0  # m
GATE_PER_METRE = 1 / 32  # a radar measures angles, so its error in offset grows with distance

# The share of an error that each filter takes up from one report.
POSITION_GAIN = 0.375
DECELERATION_GAIN = 2.0  # m/s2 for each m/s
LATERAL_SPEED_GAIN = 0.75  # m/s for each m, where the radar measures none

Slot = Annotated[int, Range(0, TRACKS - 1)]
Position = Annotated[float, Range(-250, 250, unit="m", resolution=0.0075, drift_per_hour=20)]


class Threat(Enum):
    NONE = auto()
    CLOSING = auto()  # no reason to react, but reason to go on braking
    WARN = auto()
    BRAKE = auto()


@dataclass
class Approach:
    """To miss an object, we must slow by `slowing + speed**2 / room`."""

    slowing: Slowing = 0.0
    speed: Annotated[float, Range(0, 100, unit="m/s", resolution=0.002)] = 0.0
    room: Annotated[float, Range(LEAST_ROOM, 500, unit="m", resolution=0.001)] = 500.0


@dataclass
class Track:
    reports: Annotated[int, Range(0, CONFIRMING_REPORTS)] = 0  # none: the track is free
    reported: bool = False  # in this period, in `slot`
    slot: Slot = 0
    silence_ms: Annotated[int, Range(0, LOST_MS, unit="ms")] = 0
    kind: Kind = Kind.UNKNOWN
    distance: Position = 0.0
    offset: Position = 0.0
    speed: GroundSpeed = 0.0  # over the ground, so that our own braking does not change it
    deceleration: Slowing = 0.0
    lateral_speed: GroundSpeed = 0.0  # the rate of the offset
    # What aebs_threat last made of it.
    on_course_ms: Annotated[int, Range(0, ON_COURSE_MS, unit="ms")] = 0
    threat: Threat = Threat.NONE
    approach: Approach = field(default_factory=Approach)


@dataclass
class Tracks:
    tracks: Annotated[list[Track], Length(TRACKS)] = field(
        default_factory=lambda: [Track() for _ in range(TRACKS)]
    )
    unread: Flags = field(default_factory=lambda: [False] * TRACKS)

    def match(self, slot: Slot, inputs: Inputs, motion: Motion, latency: float) -> None:
        """Gives the slot's report, if it has a new one, to the track that it fits."""
        unread = self.unread[slot] or inputs.track_distance_fresh[slot]
        self.unread[slot] = False
        if not (unread and inputs.track_distance_present[slot] and inputs.track_valid[slot]):
            return
        index = self._best_fit(slot, inputs, motion, latency)
        if index < 0:
            index = self._spare()
            if index < 0:
                return
            self.tracks[index].reports = 0
        self.tracks[index].reported = True
        self.tracks[index].slot = slot

    def advance(self, turn: int, inputs: Inputs, motion: Motion, latency: float) -> None:
        """Takes in the reports that were matched, and moves every track on by one period."""
        for index, track in enumerate(self.tracks):
            if inputs.track_distance_fresh[index] and index % TURNS != turn:
                self.unread[index] = True
            if track.reports > 0:
                _predict(track, motion)
            if track.reported:
                _correct(track, inputs, motion, latency)

    def _best_fit(self, slot: Slot, inputs: Inputs, motion: Motion, latency: float) -> int:
        distance = _distance(slot, inputs, latency)
        speed = _speed(slot, inputs, motion, latency)
        offset = inputs.track_offset[slot]
        # Unless it says otherwise, a radar keeps an object in its slot.
        known_slot = -1 if inputs.track_new[slot] else slot
        best = -1
        least = GATE + GATE_PER_METRE * distance
        for index, track in enumerate(self.tracks):
            if track.reports > 0 and not track.reported:
                misfit = abs(track.distance - distance) + abs(track.speed - speed)
                misfit += 2 * abs(track.offset - offset)
                if track.slot == known_slot:
                    misfit -= GATE
                if misfit < least and not _is_another(slot, track.slot, inputs):
                    best = index
                    least = misfit
        return best

    def _spare(self) -> int:
        """A free track, or else the one that has missed the most cycles."""
        found = -1
        longest_ms = CYCLE_MISSED_MS
        for index, track in enumerate(self.tracks):
            if not track.reported:
                if track.reports == 0:
                    return index
                if track.silence_ms > longest_ms:
                    found = index
                    longest_ms = track.silence_ms
        return found


def _is_another(slot: Slot, held_in: Slot, inputs: Inputs) -> bool:
    """A new object is not one that the radar still holds, however near: it may be a ghost."""
    still_held = inputs.track_distance_present[held_in] and not inputs.track_new[held_in]
    return inputs.track_new[slot] and still_held


def _distance(slot: Slot, inputs: Inputs, latency: float) -> Position:
    return inputs.track_distance[slot] + inputs.track_speed[slot] * latency


def _speed(slot: Slot, inputs: Inputs, motion: Motion, latency: float) -> GroundSpeed:
    return inputs.track_speed[slot] + motion.speed + motion.deceleration * latency


def _blend(predicted: float, measured: float) -> float:
    return (1 - POSITION_GAIN) * predicted + POSITION_GAIN * measured


def _correct(track: Track, inputs: Inputs, motion: Motion, latency: float) -> None:
    slot = track.slot
    distance = _distance(slot, inputs, latency)
    speed = _speed(slot, inputs, motion, latency)
    if track.reports == 0:
        track.distance = distance
        track.offset = inputs.track_offset[slot]
        track.speed = speed
        track.deceleration = 0.0
        track.lateral_speed = 0.0
        track.on_course_ms = 0
    else:
        sideways = inputs.track_offset[slot] - track.offset
        faster = speed - track.speed
        track.distance = _blend(track.distance, distance)
        track.offset = _blend(track.offset, inputs.track_offset[slot])
        track.speed = (track.speed + speed) / 2
        # The limit keeps one wild report from looking like a car that brakes.
        slowing = track.deceleration - DECELERATION_GAIN * clamp(faster, -0.75, 0.75)
        track.deceleration = clamp(slowing, -4.0, HARDEST_BRAKING)
        if inputs.track_lateral_speed_present[slot]:
            measured = inputs.track_lateral_speed[slot]
            track.lateral_speed = (track.lateral_speed + measured) / 2
        else:
            track.lateral_speed += LATERAL_SPEED_GAIN * sideways
    track.kind = inputs.track_class[slot]
    track.reports = min(track.reports + 1, CONFIRMING_REPORTS)
    track.reported = False
    track.silence_ms = 0


def _predict(track: Track, motion: Motion) -> None:
    track.silence_ms = min(track.silence_ms + PERIOD_MS, LOST_MS)
    if track.silence_ms >= (LOST_MS if track.reports == CONFIRMING_REPORTS else GHOST_LOST_MS):
        track.reports = 0
    track.distance += (track.speed - motion.speed) * PERIOD_S
    track.offset += track.lateral_speed * PERIOD_S
    track.speed -= track.deceleration * PERIOD_S
