"""Decides which CAN frames and values may be used, and when their errors make a fault."""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Range
from ecugen.function import TICK_MS

# An error adds four to a score and a good frame takes one off. So four errors in a row are a
# fault, and in time so is more than one in five. Healing takes sixteen good frames.
ERROR_WEIGHT = 4
FAULT_SCORE = 16

LONGEST_TIMEOUT_MS = 3_600_000
NO_TIMEOUT = 0
COUNTER_BITS = 8  # of a wider counter, only the low ones are watched
NO_COUNTER = 0
UNKNOWN = -1
MOST_CORRUPT = FAULT_SCORE // ERROR_WEIGHT

Milliseconds = Annotated[int, Range(0, LONGEST_TIMEOUT_MS, unit="ms")]
Counter = Annotated[int, Range(0, 2**COUNTER_BITS - 1)]


@dataclass
class MonitorFault:
    """The one debounce that every monitor uses."""

    score: Annotated[int, Range(0, FAULT_SCORE)] = 0
    failed: bool = False

    def count(self, error: bool) -> None:
        if error:
            self.score = min(self.score + ERROR_WEIGHT, FAULT_SCORE)
            if self.score == FAULT_SCORE:
                self.failed = True
        elif self.score > 0:
            self.score -= 1
            if self.score == 0:
                self.failed = False


@dataclass
class MonitorFrames:
    """Watches one message, or one page of a multiplexed message."""

    fault: MonitorFault = field(default_factory=MonitorFault)
    silence_ms: Milliseconds = 0  # since the last good frame
    counter: Annotated[int, Range(UNKNOWN, 2**COUNTER_BITS - 1)] = UNKNOWN
    corrupt: Annotated[int, Range(0, MOST_CORRUPT)] = 0  # frames since `counter` was read
    waiting: bool = False  # a good frame waits for the next tick
    fresh: bool = False  # a good frame was latched at this tick
    received: bool = False  # a good frame has been latched since the start


@dataclass
class MonitorValue:
    """Watches one signal that has invalid or empty values."""

    fault: MonitorFault = field(default_factory=MonitorFault)
    invalid: bool = False
    usable: bool = False


def check_frame(monitor: MonitorFrames, intact: bool, counter: Counter, top: Counter) -> bool:
    """Whether this frame may be used.

    `intact` says that its length and checksum are right. Its counter wraps after `top`.
    """
    good = intact
    in_order = intact
    if not intact:
        monitor.corrupt = min(monitor.corrupt + 1, MOST_CORRUPT)
    else:
        if top != NO_COUNTER and monitor.counter != UNKNOWN:
            step = counter - monitor.counter
            if step < 0:
                step = step + top + 1
            # Corrupt frames took their turn of the counter, and are counted already.
            in_order = step > 0 and step <= monitor.corrupt + 1
            # One lost frame is an error, but no reason to distrust the next.
            good = step > 0 and step <= monitor.corrupt + 2
        monitor.counter = counter
        monitor.corrupt = 0
    monitor.fault.count(not in_order)
    if good:
        monitor.waiting = True
    return good


def latch(monitor: MonitorFrames, timeout_ms: Milliseconds) -> None:
    """Runs at the start of each tick. Only a good frame ends a silence."""
    monitor.fresh = monitor.waiting
    monitor.waiting = False
    if monitor.fresh:
        monitor.received = True
        monitor.silence_ms = 0
    elif timeout_ms != NO_TIMEOUT:
        monitor.silence_ms = min(monitor.silence_ms + TICK_MS, timeout_ms)
        if monitor.silence_ms >= timeout_ms:
            monitor.fault.score = FAULT_SCORE
            monitor.fault.failed = True


def excuse(monitor: MonitorFrames) -> None:
    """Runs before `latch` while the ignition line is low, as the sender may live on that line.

    The tick does not count as silence, and the sender may come back at any count.
    """
    monitor.silence_ms = max(monitor.silence_ms - TICK_MS, 0)
    monitor.counter = UNKNOWN


def check_value(monitor: MonitorValue, invalid: bool, empty: bool) -> None:
    """Runs for each latched frame. An empty value is no error, even outside the valid range."""
    if invalid or empty:
        monitor.invalid = not empty
        monitor.usable = False
        monitor.fault.count(monitor.invalid)
    else:  # nearly every signal of every frame, so it is kept short
        monitor.invalid = False
        monitor.usable = True
        if monitor.fault.score > 0:
            monitor.fault.count(False)
