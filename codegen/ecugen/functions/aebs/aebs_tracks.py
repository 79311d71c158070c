"""Follows objects from one radar cycle to the next, whichever slot they are reported in."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Annotated

from ecugen.compiler.language import Length, Range, clamp
from ecugen.functions.aebs.aebs_motion import HARDEST_BRAKING, GroundSpeed, Motion, Slowing
from ecugen.functions.aebs.aebs_path import Path
from ecugen.functions.aebs.aebs_signals import (
    PERIOD_MS,
    PERIOD_S,
    TRACKS,
    Flags,
    Inputs,
    Kind,
    Offset,
)

# A period serves a quarter of the slots and tracks, which keeps the longest tick short. A round
# is still shorter than a radar's cycle.
TURNS = 4
# An object counts after so many reports: if it has a class, if the radar gives none, and if the
# radar finds none for it, as for most ghosts.
CONFIRMING_REPORTS, CLASSLESS_REPORTS, UNCLASSIFIED_REPORTS = 4, 10, 60
# Without a report, a confirmed track is carried on for longer than one that may be a ghost.
LOST_MS = 500
GHOST_LOST_MS = 130
CYCLE_MISSED_MS = 80
ON_COURSE_MS = 120
LEAST_ROOM = 1 / 32  # m

# A report's misfit is the sum of its errors in distance and speed, and twice that in offset.
GATE = 3.0  # m
STILL_THERE = 1.0  # m
GATE_PER_METRE = 1 / 32  # a radar measures angles, so its error in offset grows with distance

# The share of an error that each filter takes up from one report.
POSITION_GAIN = 0.375
DECELERATION_GAIN = 2.0  # m/s2 for each m/s
LATERAL_SPEED_GAIN = 0.75  # m/s for each m, where the radar measures none
# A trail follows a position with a lag, so how far it is behind tells the speed.
DISTANCE_LAG, OFFSET_LAG = 0.25, 0.5  # s
SECONDS_PER_MS = 1 / 1024  # near enough, and cheap
LONGEST_STEP_MS = 200
AVERAGED_REPORTS, RECKONING_REPORTS = 16, 64
FROZEN_REPEATS = 24
JITTER = 1 / 64  # m/s
JUMP = 1.0  # m
AHEAD, NEARING = 2.0, 2.0  # m, m/s

Slot = Annotated[int, Range(0, TRACKS - 1)]
Position = Annotated[float, Range(-250, 250, unit="m", resolution=0.0075, drift_per_hour=20)]
Unexplained = Annotated[float, Range(-3, 3, unit="m", resolution=0.01, drift_per_hour=200)]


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
    reports: Annotated[int, Range(0, RECKONING_REPORTS)] = 0  # none: the track is free
    confirmed: bool = False
    reported: bool = False  # in this period, in `slot`
    slot: Slot = 0
    silence_ms: Annotated[int, Range(0, LOST_MS, unit="ms")] = 0
    kind: Kind = Kind.UNKNOWN
    across: bool = False
    distance: Position = 0.0
    offset: Position = 0.0
    closing: GroundSpeed = 0.0
    deceleration: Slowing = 0.0  # its own, over the ground
    lateral_speed: GroundSpeed = 0.0  # the rate of the offset
    # Second opinions: the two speeds by the positions alone, and how much of the offset's change
    # its rate does not explain.
    distance_trail: Position = 0.0
    offset_trail: Position = 0.0
    seen_closing: GroundSpeed = 0.0
    seen_drift: GroundSpeed = 0.0  # sideways, less what our own turning adds
    unexplained: Unexplained = 0.0
    # Reports in a row in which the offset stood still, though its rate did not.
    repeats: Annotated[int, Range(0, FROZEN_REPEATS)] = 0
    last_offset: Offset = 0.0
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
        unread = self.unread[slot]
        self.unread[slot] = False
        if inputs.track_distance_fresh[slot] and not unread:
            # A new object waits for the rest of its burst, which may free its old slot.
            self.unread[slot] = inputs.track_new[slot]
            unread = not inputs.track_new[slot]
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

    def advance(
        self, turn: int, inputs: Inputs, motion: Motion, path: Path, latency: float
    ) -> None:
        """Takes in the reports that were matched, and moves every track on by one period."""
        for index, track in enumerate(self.tracks):
            if inputs.track_distance_fresh[index] and index % TURNS != turn:
                self.unread[index] = True
            if track.reports > 0:
                _predict(track, motion)
            if track.reported:
                _correct(track, inputs, motion, path, latency)

    def _best_fit(self, slot: Slot, inputs: Inputs, motion: Motion, latency: float) -> int:
        distance = _distance(slot, inputs, latency)
        closing = _closing(slot, inputs, motion, latency)
        offset = inputs.track_offset[slot]
        # Unless it says otherwise, a radar keeps an object in its slot.
        known_slot = -1 if inputs.track_new[slot] else slot
        best = -1
        least = GATE + GATE_PER_METRE * distance
        for index, track in enumerate(self.tracks):
            if track.reports > 0 and not track.reported:
                misfit = abs(track.distance - distance) + abs(track.closing - closing)
                aside = abs(track.offset - offset)
                misfit += aside - GATE if track.slot == known_slot else 2 * aside
                if misfit < least and not _is_another(slot, track, inputs):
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


def _is_another(slot: Slot, track: Track, inputs: Inputs) -> bool:
    """A report is not of an object that the radar still holds, however near: it may be a ghost."""
    held_in = track.slot
    if not inputs.track_distance_present[held_in] or inputs.track_new[held_in]:
        return False
    # Not every radar says what is new. Then the slot holds the object while it is about there.
    moved = abs(inputs.track_offset[held_in] - track.offset)
    moved += abs(inputs.track_distance[held_in] - track.distance) / 4
    return inputs.track_new[slot] or (held_in != slot and moved < STILL_THERE)


def _distance(slot: Slot, inputs: Inputs, latency: float) -> Position:
    return inputs.track_distance[slot] + inputs.track_speed[slot] * latency


def _closing(slot: Slot, inputs: Inputs, motion: Motion, latency: float) -> GroundSpeed:
    return -inputs.track_speed[slot] - motion.deceleration * latency


def _blend(predicted: float, measured: float) -> float:
    return (1 - POSITION_GAIN) * predicted + POSITION_GAIN * measured


def _correct(track: Track, inputs: Inputs, motion: Motion, path: Path, latency: float) -> None:
    slot = track.slot
    distance = _distance(slot, inputs, latency)
    closing = _closing(slot, inputs, motion, latency)
    offset = inputs.track_offset[slot]
    # A ghost's track that an object takes over starts anew, or the jump would look like a fault.
    if track.reports == 0 or (not track.confirmed and abs(offset - track.offset) > 2 * JUMP):
        track.reports = 0
        track.distance = distance
        track.distance_trail = inputs.track_distance[slot]
        track.offset = track.offset_trail = offset
        track.closing = closing
        track.deceleration = 0.0
        track.lateral_speed = inputs.track_lateral_speed[slot]
        track.seen_closing = track.seen_drift = 0.0
        track.unexplained = 0.0
        track.confirmed = False
        track.repeats = 0
        track.on_course_ms = 0
    else:
        _follow_trails(track, inputs.track_distance[slot], offset, path)
        sideways = offset - track.offset
        nearing = closing - track.closing
        track.distance = _blend(track.distance, distance)
        track.offset = _blend(track.offset, offset)
        track.closing = (track.closing + closing) / 2
        # The limit keeps one wild report from looking like a car that brakes.
        slowing = track.deceleration + DECELERATION_GAIN * clamp(nearing, -0.75, 0.75)
        track.deceleration = clamp(slowing, -4.0, HARDEST_BRAKING)
        if inputs.track_lateral_speed_present[slot]:
            measured = inputs.track_lateral_speed[slot]
            if offset != track.last_offset:
                track.repeats = 0
            elif abs(measured - track.lateral_speed) > JITTER:
                track.repeats = min(track.repeats + 1, FROZEN_REPEATS)
            track.lateral_speed = (track.lateral_speed + measured) / 2
            # The first reports' noise is averaged away, and a misaligned radar's creep is
            # forgotten slowly. A jump to straight ahead is not, while we close on the object.
            reports = track.reports + 1 if track.reports < AVERAGED_REPORTS else RECKONING_REPORTS
            forgotten = clamp(track.unexplained, -JUMP, JUMP) / reports
            jumped = reports == RECKONING_REPORTS and abs(track.unexplained) > JUMP
            if jumped and abs(offset) < AHEAD and closing > NEARING:
                forgotten = 0.0
            unexplained = track.unexplained + POSITION_GAIN * sideways - forgotten
            track.unexplained = clamp(unexplained, -3.0, 3.0)
        else:
            track.lateral_speed += LATERAL_SPEED_GAIN * sideways
    track.kind = inputs.track_class[slot]
    track.across = inputs.track_across[slot]
    track.reports = min(track.reports + 1, RECKONING_REPORTS)
    needed = UNCLASSIFIED_REPORTS if inputs.track_class_present else CLASSLESS_REPORTS
    if track.kind != Kind.UNKNOWN:
        needed = CONFIRMING_REPORTS
    track.confirmed = track.confirmed or track.reports >= needed
    track.last_offset = offset
    track.reported = False
    track.silence_ms = 0


def _follow_trails(track: Track, distance: float, offset: float, path: Path) -> None:
    seconds = min(track.silence_ms, LONGEST_STEP_MS) * SECONDS_PER_MS
    closing = (track.distance_trail - distance) / DISTANCE_LAG
    drift = (offset - track.offset_trail) / OFFSET_LAG
    turning: GroundSpeed = path.curvature * (distance + path.arm) * track.closing
    track.distance_trail -= seconds * closing
    track.offset_trail += seconds * (drift - turning)
    track.seen_closing = _blend(track.seen_closing, closing)
    track.seen_drift = _blend(track.seen_drift, drift)


def _predict(track: Track, motion: Motion) -> None:
    track.silence_ms = min(track.silence_ms + PERIOD_MS, LOST_MS)
    if track.silence_ms >= (LOST_MS if track.reports >= CONFIRMING_REPORTS else GHOST_LOST_MS):
        track.reports = 0
        track.confirmed = False
    track.distance -= track.closing * PERIOD_S
    track.offset += track.lateral_speed * PERIOD_S
    track.closing += (track.deceleration - motion.deceleration) * PERIOD_S
