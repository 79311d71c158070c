"""Steps an ECU that another package provides. Whatever goes wrong in it becomes a TargetError."""

import operator
import reprlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np

from ecugen.errors import InputError
from ecuhil.core.ecu import MOST_FRAMES_A_TICK, Target, TargetError
from ecuhil.core.frames import FRAME, ROW, Frames
from ecuhil.targets.unit import Unit

_CLASSIC_LENGTHS = frozenset(range(9))
_FD_LENGTHS = _CLASSIC_LENGTHS | {12, 16, 20, 24, 32, 48, 64}


class Frame(NamedTuple):
    id: int
    data: bytes
    channel: int = 0  # its place in `unit.bus.channels`
    extended: bool = False
    fd: bool = False


class VirtualEcu(Protocol):
    """It starts without power. If it has a `close()`, that is called when it is done with."""

    def power(self, on: bool) -> None:
        """Switches the supply. Whatever was in RAM is lost."""

    def step(self, frames: list[Frame], ignition: bool) -> tuple[Iterable[Frame], int]:
        """Runs one tick of 2 ms, with power. Returns the frames sent and the lamp word.

        Bit n of that word is the pin of `unit.lamps[n]`.
        """


@contextmanager
def errors_of(target: str, doing: str) -> Iterator[None]:
    """For a kind's own code, whose InputError and TargetError are meant for the user."""
    try:
        yield
    except (InputError, TargetError, KeyboardInterrupt):
        raise
    except BaseException as error:
        raise _blame(target, doing, error) from error


def _blame(target: str, doing: str, error: BaseException) -> TargetError:
    """An assert, sys.exit() or pytest.skip() in a target would otherwise decide the verdict."""
    if isinstance(error, TargetError | InputError):
        return TargetError(f"{target}: {error}")
    return TargetError(
        f"{target}: the target failed in {doing}, with {type(error).__name__}: "
        f"{str(error).rstrip('.')}. Correct the target's code."
    )


class CheckedTarget:
    """After its first error it stays broken, so a test that catches the error cannot pass."""

    def __init__(self, name: str, ecu: VirtualEcu, unit: Unit) -> None:
        self.name, self.lamps = name, unit.lamps
        self._ecu, self._channels = ecu, len(unit.bus.channels)
        self._powered = False
        self._error: TargetError | None = None

    def power(self, on: bool) -> None:
        if on or self._powered:
            self._call("power()", lambda: self._ecu.power(on))
        self._powered = on

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        if not self._powered:
            return np.zeros(0, FRAME), 0
        received = [
            Frame(id_, data[:length], channel, bool(extended), bool(fd))
            for id_, channel, extended, fd, length, data in ROW.iter_unpack(frames.tobytes())
        ]
        answer: tuple[Frames, int] = self._call(
            "step()", lambda: self._checked(self._ecu.step(received, bool(ignition)))
        )
        return answer

    def close(self) -> None:
        """Raises the first error of its whole life."""
        earlier, self._error = self._error, None
        try:
            self._call("close()", lambda: getattr(self._ecu, "close", lambda: None)())
        except TargetError as error:
            earlier = earlier or error
        self._error = earlier or TargetError(f"{self.name}: its test is over, and it is closed.")
        if earlier:
            raise earlier

    def _call(self, doing: str, action: Callable[[], Any]) -> Any:
        if self._error:
            raise self._error
        try:
            return action()
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            self._error = _blame(self.name, doing, error)
            raise self._error from error

    def _checked(self, answer: Any) -> tuple[Frames, int]:
        if not (isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[0], Iterable)):
            raise TargetError(
                f"step() returned {reprlib.repr(answer)}. Return the frames and the lamp word."
            )
        frames, lamps = answer
        if not _is_below(lamps, 1 << len(self.lamps)):
            raise TargetError(
                f"step() returned the lamp word {reprlib.repr(lamps)}. Return an int with one bit "
                f"for each lamp pin: {', '.join(self.lamps) or 'there is none'}."
            )
        rows = bytearray()
        for count, frame in enumerate(frames, 1):
            if count > MOST_FRAMES_A_TICK:
                raise TargetError(f"step() sent more than {MOST_FRAMES_A_TICK} frames. Send fewer.")
            if flaw := self._flaw(frame):
                raise TargetError(f"step() sent {frame!r:.200}, {flaw}. Correct the target's code.")
            flags = bool(frame.extended), bool(frame.fd)
            rows += ROW.pack(frame.id, frame.channel, *flags, len(frame.data), frame.data)
        return np.frombuffer(rows, FRAME), int(lamps)

    def _flaw(self, frame: object) -> str | None:
        if not isinstance(frame, Frame):
            return "which is no Frame"
        if not _is_below(frame.id, 1 << (bits := 29 if frame.extended else 11)):
            return f"whose id is no number of {bits} bits"
        if not _is_below(frame.channel, self._channels):
            return f"whose channel is none of the map's, 0 to {self._channels - 1}"
        if not isinstance(frame.data, bytes | bytearray):
            return "whose data are no bytes"
        if len(frame.data) not in (_FD_LENGTHS if frame.fd else _CLASSIC_LENGTHS):
            return f"but no {'CAN FD' if frame.fd else 'classic'} frame has {len(frame.data)} bytes"
        return None


def _is_below(number: Any, limit: int) -> bool:
    try:
        return 0 <= operator.index(number) < limit
    except TypeError:
        return False


def close_target(target: Target) -> None:
    """Our own targets hold nothing that outlasts them."""
    if isinstance(target, CheckedTarget):
        target.close()
