"""A log as the ECU gets it: on the map's channels, and only as far as it is unbroken."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecugen.can.bus import Bus, Message
from ecugen.can.database.dbc import ids_by_name, load_dbc
from ecugen.can.mapping.channels import dbc_paths
from ecugen.can.mapping.map_file import MapFile
from ecugen.files.toml import read_toml
from ecuhil.core.frames import Frames
from ecuhil.core.trace import Samples
from ecuhil.recordings.logs.clock_stall import FAR_FASTER, MANY_CYCLES
from ecuhil.recordings.logs.log import Log
from ecuhil.recordings.logs.parse_results import Kind, MessageNames

_UNMAPPED = -1


def names_in_dbcs(map_path: Path, dbcs: Sequence[str]) -> MessageNames:
    """Returns a function that reads the message names on demand, as few logs need them."""

    @cache
    def identities() -> dict[str, tuple[int, bool]]:
        paths = dbc_paths(map_path, read_toml(map_path, MapFile).channels, dbcs).values()
        return ids_by_name(map(load_dbc, paths))

    return lambda name: identities().get(name)


def _messages(bus: Bus, inputs: Iterable[str]) -> list[Message]:
    bindings = (binding for name in inputs for binding in bus.inputs[name])
    return list(dict.fromkeys(term.message for binding in bindings for term in binding.terms))


def _is_among(frames: Frames, channels: NDArray[Any], messages: list[Message]) -> NDArray[Any]:
    found = np.zeros(len(frames), bool)
    for message in messages:
        same_id = (frames["id"] == message.frame_id) & (frames["extended"] == message.extended)
        found |= same_id & (channels == message.channel)
    return found


class Feed:
    """`flaws` and `notes` are complete once `chunks` has ended."""

    def __init__(
        self,
        path: Path,
        names: MessageNames,
        bus: Bus,
        inputs: Iterable[str],
        takes_fd: bool = False,  # whether the mapped CAN FD messages are played
    ) -> None:
        self.log = Log(path, names)
        self._bus = bus
        self._used = _messages(bus, inputs)
        mapped = _messages(bus, bus.inputs)
        self._fd = [message for message in bus.to_ecu if message.fd and takes_fd]
        self._own = [message for message in bus.from_ecu if message not in mapped]
        if address := bus.diagnostics:
            answer = address.channel, address.response_id, address.extended
            self._own.append(Message("", *answer, length=0, cycle_ms=None, timeout_ms=None))
        self._mapped_channels = {message.channel for message in mapped}
        timeouts = [message.timeout_ms for message in mapped if message.timeout_ms]
        self._timeout_s = min(timeouts, default=np.inf) / 1000
        self._channels = {bus.channels[index].casefold(): index for index in self._mapped_channels}
        self._renamed = self._stand_in(Log(path, names))
        if self._renamed:
            [only] = self._mapped_channels
            self._channels = {self._renamed: only}
        self._seen: Counter[tuple[Message, bool]] = Counter()  # by message, and whether FD
        self._holes = 0
        self._first_hole = (np.inf, np.inf)

    def chunks(self) -> Iterator[tuple[Samples, Frames, float]]:
        """Times, frames, and how far the log has been read. The ECU's own frames are left out."""
        reached = 0.0
        for times, frames in self.log.chunks():
            self._find_holes(np.concatenate(([reached], times)))
            reached = times[-1]
            numbers = [self._channels.get(name, _UNMAPPED) for name in self.log.channels]
            channels = np.array(numbers)[frames["channel"]]
            unplayable = (frames["fd"] != 0) & ~_is_among(frames, channels, self._fd)
            for message in self._used:
                fd = unplayable[_is_among(frames, channels, [message])]
                self._seen.update({(message, False): (fd == 0).sum(), (message, True): fd.sum()})
            # What the ECU does after a break would be blamed on it, so it is not played.
            jump = self.log.first_jump
            whole = (times <= self._first_hole[0]) & (times < (jump.time if jump else np.inf))
            if whole.any():
                wanted = whole & (channels != _UNMAPPED) & ~unplayable
                wanted &= ~_is_among(frames, channels, self._own)
                delivered = frames[wanted]
                delivered["channel"] = channels[wanted]
                yield times[wanted], delivered, float(times[whole][-1])

    @property
    def flaws(self) -> list[str]:
        """Why a replay of this log says nothing about the ECU."""
        found = [f"{text}." for text in self.log.impossibilities]
        if not any(self._seen[message, False] for message in self._used):
            found.append(f"No mapped message occurs in the log. {self._remedy()}")
        if not found and (message := self._hurried()):
            found.append(
                f"The log has {self._seen[message, False]} frames of {message.name} in "
                f"{self.log.duration_s:.3f} s, far more than its cycle of {message.cycle_ms:g} ms "
                "allows. Check the unit of the log's times, and cycle_ms in the map."
            )
        if self._holes:
            start, end = self._first_hole
            found.append(
                f"The recording has a hole: every channel is silent from {start:.3f} to "
                f"{end:.3f} s, for longer than the shortest mapped timeout of "
                f"{self._timeout_s:g} s. "
                + (f"It is the first of {self._holes}. " if self._holes > 1 else "")
                + "Replay the unbroken parts one by one."
            )
        if jump := self.log.first_jump:
            found.append(
                f"The log's times are broken at {jump}. Replay the parts before and after it "
                "one by one."
            )
        return found

    @property
    def notes(self) -> list[str]:
        log, found = self.log, self.log.warnings
        if self._renamed:
            mapped = self._bus.channels[self._channels[self._renamed]]
            found.append(f"The log's only channel, '{self._renamed}', is taken as '{mapped}'.")
        others = {
            "CAN FD frames": log.fd_frames - sum(self._seen[each, False] for each in self._fd),
            "error frames": log.counted[Kind.ERROR_FRAME],
            "remote frames": log.counted[Kind.REMOTE_FRAME],
        }
        if counts := [f"{kind}: {count}" for kind, count in others.items() if count]:
            found.append(f"Counted and not played: {', '.join(counts)}.")
        for message in self._used:
            if not self._seen[message, False]:
                how = "occurs only as CAN FD" if self._seen[message, True] else "does not occur"
                channel = self._bus.channels[message.channel]
                found.append(f"{message.name} ({message.frame_id:#x}) {how} on '{channel}'.")
        return found

    def _hurried(self) -> Message | None:
        """Finds a log whose clock runs slow, in which all cyclic messages come far too often."""
        allowed_s = FAR_FASTER * self.log.duration_s
        hurried = {
            message: (self._seen[message, False] - MANY_CYCLES) * message.cycle_ms / 1000
            > allowed_s
            for message in self._used
            if message.cycle_ms and self._seen[message, False]
        }
        return next(iter(hurried), None) if all(hurried.values()) else None

    def _stand_in(self, log: Log) -> str | None:
        """The log's channel, if it has only one, and the map has only one by another name."""
        if len(self._mapped_channels) != 1:
            return None
        known = {name.casefold() for name in self._bus.channels}
        for _ in log.chunks():
            if len(log.channels) > 1 or log.channels[0] in known:
                return None
        return next(iter(log.channels), None)

    def _find_holes(self, times: Samples) -> None:
        starts = np.flatnonzero(np.round(np.diff(times), 6) > self._timeout_s)
        if len(starts) and not self._holes:
            self._first_hole = (times[starts[0]], times[starts[0] + 1])
        self._holes += len(starts)

    def _remedy(self) -> str:
        if not self.log.frames:
            return "It holds no classic data frame, and only those are played."
        if set(self._channels) <= set(self.log.channels):
            return "Check that the map and its DBC are those of this car."
        found = ", ".join(f"'{name}'" for name in self.log.channels)
        mapped = ", ".join(f"'{name}'" for name in self._channels)
        return (
            f"Its channels are {found}, and the map reads {mapped}. Give the map's channels the "
            "log's names under [channels] or, if it has no such table, with --dbc CHANNEL=FILE."
        )
