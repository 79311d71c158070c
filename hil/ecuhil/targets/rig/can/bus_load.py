"""How much a bus has to carry, and whether the rig can carry it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from ecugen.can.bus import Bus
from ecugen.errors import InputError, suggestion
from ecuhil.core.frames import Frames
from ecuhil.targets.rig.file import CanPort, RigFile

# Bits beside the data, with the pause between frames and without stuffing.
_CLASSIC_BITS, _EXTENDED_ID_BITS = 47, 20
_FD_SLOW_BITS, _FD_FAST_BITS = 30, 32


def wire_seconds(port: CanPort, extended: bool, fd: bool, length: int) -> float:
    slow_bits = _EXTENDED_ID_BITS * extended + (_FD_SLOW_BITS if fd else _CLASSIC_BITS)
    data_rate = (fd and port.data_bitrate) or port.bitrate
    return slow_bits / port.bitrate + (8 * length + _FD_FAST_BITS * fd) / data_rate


def ports_by_channel(path: Path, rig: RigFile, bus: Bus) -> dict[int, CanPort]:
    numbers = {name.casefold(): number for number, name in enumerate(bus.channels)}
    ports = {}
    for name, port in rig.can.items():
        if name.casefold() not in numbers:
            raise InputError(
                f"{path}: can.{name}: the ECU's signal map has no such channel. "
                + suggestion(name, bus.channels)
            )
        if numbers[name.casefold()] in ports:
            raise InputError(f"{path}: can.{name}: this channel has two tables. Keep one.")
        ports[numbers[name.casefold()]] = port
    for message in bus.to_ecu + bus.from_ecu:
        if message.channel not in ports:
            name = bus.channels[message.channel]
            raise InputError(
                f"{path}: the ECU's signal map has {message.name} on the channel '{name}', "
                f"which has no adapter. Add [can.{name}]."
            )
    return ports


@dataclass
class Demand:
    """The mean traffic of one channel, both ways."""

    frames_per_s: float = 0.0
    load: float = 0.0
    fd: bool = False

    def add(self, port: CanPort, extended: bool, fd: bool, length: int, per_s: float) -> None:
        self.frames_per_s += per_s
        self.load += per_s * wire_seconds(port, extended, fd, length)
        self.fd |= fd


Tally = Counter[tuple[int, int, int, int]]  # of frames, by channel, extended, FD and length


def tally(chunks: Iterable[Frames]) -> Tally:
    shapes = (frames[["channel", "extended", "fd", "length"]].tolist() for frames in chunks)
    return Counter(chain.from_iterable(shapes))


def demands(
    ports: Mapping[int, CanPort], bus: Bus, sent: Tally, seconds: float
) -> dict[int, Demand]:
    """Of what the bench sends in so many seconds, and of the ECU's own messages."""
    found = {channel: Demand() for channel in ports}
    for (channel, extended, fd, length), count in sent.items():
        found[channel].add(ports[channel], bool(extended), bool(fd), length, count / seconds)
    for message in bus.from_ecu:
        per_s = 1000 / message.cycle_ms if message.cycle_ms else 0.0
        port = ports[message.channel]
        found[message.channel].add(port, message.extended, message.fd, message.length, per_s)
    return found


def require_capacity(place: str, port: CanPort, demand: Demand) -> None:
    if demand.fd and not port.data_bitrate:
        raise InputError(f"{place}: this channel carries CAN FD frames. Add data_bitrate.")
    if port.frames_per_s and port.frames_per_s < demand.frames_per_s:
        raise too_slow(place, f"is declared to carry {port.frames_per_s:.0f}", demand)
    if demand.load > 1:
        raise InputError(
            f"{place}: at {port.bitrate} bit/s, the traffic would need {demand.load:.0%} of the "
            "bus. Correct bitrate, or the cycle times in the signal map."
        )


def too_slow(place: str, finding: str, demand: Demand) -> InputError:
    return InputError(
        f"{place}: the adapter {finding} frames a second, and the traffic is "
        f"{demand.frames_per_s:.0f}. Use a faster adapter, or a higher baud rate to it."
    )
