"""Processor in the loop: a board that runs firmware/pil/, stepped over its serial port."""

import struct

import numpy as np

from ecugen.ecu.generate import Ecu
from ecuhil.core.ecu import TargetError
from ecuhil.core.frames import FRAME, Frames
from ecuhil.targets.pil.link import FLASH_IT, Link

_PROTOCOL = b"\x01"
_POWER_OFF, _POWER_ON, _RECEIVE, _TICK_WITHOUT_IGNITION, _TICK_WITH_IGNITION = range(1, 6)
_FRAME_HEAD = struct.Struct("<IBB")
_EXTENDED = 1 << 31
_FRAMES_A_REQUEST = 32  # the board has room for 512 bytes
_LAMP_BYTES = 4

# Each test opens a target, but a port stays open for the whole run. The newest target has it.
_holders: dict[str, "PilTarget"] = {}


class PilTarget:
    def __init__(self, port: str, ecu: Ecu) -> None:
        self.name, self.lamps, self._port = f"pil:{port}", ecu.lamps, port
        earlier = _holders.get(port)
        self._link: Link = earlier._link if earlier and earlier._link.is_open else Link(port)
        _holders[port] = self
        greeting = self._link.greet()
        if greeting[:1] != _PROTOCOL:
            self._link.fail(f"the board's image is from another release of ecuproof. {FLASH_IT}")
        self.identity = greeting[1:].decode("ascii", "replace")
        # The last part identifies the firmware and the board, which need not match.
        if self.identity.rpartition("-")[0] != ecu.identity:
            self._link.fail(
                f"the board runs {self.identity}, and the ECU under test is {ecu.identity}. "
                f"{FLASH_IT}"
            )

    def close(self) -> None:
        """Frees the port before the process ends."""
        self._link.close()

    def power(self, on: bool) -> None:
        self._ask(_POWER_ON if on else _POWER_OFF)

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        # A classic CAN controller delivers no FD frame.
        packed = [
            _FRAME_HEAD.pack(id_ | _EXTENDED * bool(extended), channel, length)
            + data[:length].tobytes()
            for id_, channel, extended, fd, length, data in frames.tolist()
            if not fd and length <= 8
        ]
        while len(packed) > _FRAMES_A_REQUEST:
            self._ask(_RECEIVE, b"".join(packed[:_FRAMES_A_REQUEST]))
            del packed[:_FRAMES_A_REQUEST]
        command = _TICK_WITH_IGNITION if ignition else _TICK_WITHOUT_IGNITION
        answer = self._ask(command, b"".join(packed))
        return _frames(answer[:-_LAMP_BYTES]), int.from_bytes(answer[-_LAMP_BYTES:], "little")

    def _ask(self, command: int, body: bytes = b"") -> bytes:
        if _holders[self._port] is not self:
            raise TargetError(
                f"{self.name}: the board has since been given to another bench or replay. "
                "Use one at a time in a test."
            )
        return self._link.ask(command, body)


def close_port(port: str) -> None:
    """Frees it for another process."""
    if holder := _holders.get(port):
        holder.close()


def _frames(packed: bytes) -> Frames:
    rows = []
    while packed:
        id_, channel, length = _FRAME_HEAD.unpack_from(packed)
        end = _FRAME_HEAD.size + length
        data = np.frombuffer(packed[_FRAME_HEAD.size : end].ljust(64, b"\0"), np.uint8)
        rows.append((id_ & ~_EXTENDED, channel, id_ >= _EXTENDED, False, length, data))
        packed = packed[end:]
    return np.array(rows, FRAME)
