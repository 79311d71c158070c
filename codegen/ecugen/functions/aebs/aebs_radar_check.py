"""Whether a radar's positions and speeds tell the same story."""

from dataclasses import dataclass
from typing import Annotated

from ecugen.compiler.language import Range, clamp
from ecugen.functions.aebs.aebs_signals import TRACKS
from ecugen.functions.aebs.aebs_tracks import FROZEN_REPEATS, Track

SLOWEST_CLOSING = 0.5  # m/s
SPEED_ERROR = 1.5  # m/s
OFFSET_ERROR = 1.5  # m
SETTLED_REPORTS = 20
ROUNDS_TO_FAIL = 64  # 2.6 s


def is_frozen(track: Track) -> bool:
    return track.repeats >= min(track.reports // 2, FROZEN_REPEATS)


def is_seen_closing(track: Track) -> bool:
    """Its distance shrinks about as its speed says. That takes a moment to show."""
    closing = track.closing
    return (
        closing > SLOWEST_CLOSING
        and 0.3125 * closing < track.seen_closing < 2 * closing + SPEED_ERROR
    )


@dataclass
class RadarCheck:
    """In each round, the tracks vote. With none in sight, the verdict stands."""

    implausible: bool = False
    votes_against: Annotated[int, Range(-TRACKS, TRACKS)] = 0
    doubts: Annotated[int, Range(0, ROUNDS_TO_FAIL)] = 0

    def look_at(self, track: Track) -> None:
        if track.reports >= SETTLED_REPORTS:
            sound = abs(track.seen_closing - track.closing) < SPEED_ERROR + abs(track.closing) / 4
            sound = sound and abs(track.unexplained) < OFFSET_ERROR and not is_frozen(track)
            self.votes_against = clamp(self.votes_against + (-1 if sound else 1), -TRACKS, TRACKS)

    def end_round(self) -> None:
        self.doubts = clamp(self.doubts + clamp(self.votes_against, -1, 1), 0, ROUNDS_TO_FAIL)
        self.votes_against = 0
        self.implausible = self.doubts > (0 if self.implausible else ROUNDS_TO_FAIL - 1)
