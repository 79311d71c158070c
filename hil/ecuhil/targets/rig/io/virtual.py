"""The board's own program under CPython, on simulated pins."""

import builtins
import time
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from ecugen.files.resources import BUILT_IN_BOARDS

PROGRAM = BUILT_IN_BOARDS / "io" / "main.py"

_WRAP = 1 << 30


class _Pin:
    IN, OUT, PULL_DOWN, IRQ_RISING, IRQ_FALLING = 0, 1, 2, 4, 8

    def __init__(self, name: "_Wire", mode: int, pull: int = 0, value: int | None = None) -> None:
        self._wire = name
        self.value(value)

    def value(self, level: int | None = None) -> int:
        if level is not None:
            self._wire.rises += level > self._wire.level
            self._wire.level = level
        return self._wire.level

    def irq(self, handler: Callable[[object], None] | None, trigger: int, hard: bool) -> None:
        self._wire.handler = handler


class _Wire:
    """Stands where a real board has a pin's name."""

    level = rises = 0
    handler: Callable[[object], None] | None = None


class VirtualIoBoard:
    def __init__(self, clock: Callable[[], float] = time.perf_counter) -> None:
        program = _load(clock)
        outputs, inputs = program["PINS"]["rp2"]
        self._outputs, self._inputs = [_Wire() for _ in outputs], [_Wire() for _ in inputs]
        self._board = program["Board"]("virtual", self._outputs, self._inputs)

    def feed(self, received: bytes) -> bytes:
        """Takes the host's bytes and returns the board's. Call it often, if need be with none."""
        return bytes(self._board.step(bytes(received)))

    def set_inputs(self, word: int) -> None:
        changed = [wire for n, wire in enumerate(self._inputs) if wire.level != word >> n & 1]
        for wire in changed:
            wire.level ^= 1
        for wire in changed:
            if wire.handler:
                wire.handler(wire)

    @property
    def power(self) -> bool:
        return bool(self._outputs[0].level)

    @property
    def power_ons(self) -> int:
        """Shows a power cycle that began and ended within one `feed`."""
        return self._outputs[0].rises

    @property
    def ignition(self) -> bool:
        return bool(self._outputs[1].level)

    def opened(self, relay: int) -> bool:
        return bool(self._outputs[2 + relay].level)


def _load(clock: Callable[[], float]) -> dict[str, Any]:
    simulated = {
        "machine": SimpleNamespace(
            Pin=_Pin, unique_id=lambda: bytes(4), disable_irq=lambda: 0, enable_irq=lambda _: None
        ),
        "time": SimpleNamespace(
            ticks_us=lambda: int(clock() * 1e6) % _WRAP,
            ticks_ms=lambda: int(clock() * 1e3) % _WRAP,
            ticks_diff=lambda new, old: (new - old + _WRAP // 2) % _WRAP - _WRAP // 2,
        ),
    }

    def import_(name: str, *rest: Any) -> object:
        return simulated.get(name) or builtins.__import__(name, *rest)

    program = {"__name__": "io_board", "__builtins__": {**vars(builtins), "__import__": import_}}
    exec(compile(PROGRAM.read_bytes(), PROGRAM, "exec"), program)
    return program
