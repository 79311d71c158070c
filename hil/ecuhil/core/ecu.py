"""The black box: frames, lamp pins, power and time."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from ecuhil.core.frames import Frames
from ecuhil.core.judgement import Plot

MOST_FRAMES_A_TICK = 256  # the plant's buffers have room for this many of the ECU's


class Target(Protocol):
    """An ECU that is stepped in ticks of `ecugen.function.TICK_MS`. It starts without power."""

    name: str
    lamps: tuple[str, ...]  # by bit of the lamp word

    def power(self, on: bool) -> None:
        """Switches the supply. Whatever was in RAM is lost."""

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        """Delivers the frames and runs one tick. Returns the frames sent and the lamp word."""


@runtime_checkable
class Steppable(Protocol):
    """A target whose step is a C function: see `SilTarget`."""

    stepper: Callable[..., int]
    ram: int

    def check(self) -> None:
        """Raises what went wrong in `stepper`, which cannot raise it itself."""


@runtime_checkable
class ObservedTarget(Target, Protocol):
    """A target that records what happens inside it, in the time of whoever steps it."""

    during: str  # what is being run
    clock: Callable[[], float]

    def plots(self) -> list[Plot]: ...


def is_lamp(output: str) -> bool:
    """Whether an output on CAN drives a lamp, and so may light for a bulb check."""
    return output.endswith("_lamp") or output == "warning_optical"


class TargetError(Exception):
    """The bench cannot go on with this target, so the run says nothing about the ECU."""
