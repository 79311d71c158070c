"""Run by MicroPython: the board's own program, with `machine` replaced. Usage: PROGRAM MODEL.

Each output is wired back to the input of its number.
"""

import sys
import time

import micropython

program = {"__name__": "board"}
pins = {}


class Pin:
    IN, OUT, PULL_DOWN, IRQ_RISING, IRQ_FALLING = range(5)

    def __init__(self, name, mode, pull=None, value=0):
        self.level, self.handler, self.name = value, None, name
        pins[name] = self

    def value(self, level=None):
        if level is not None and level != self.level:
            self.level = level
            print("pin", self.name, level, file=sys.stderr)
            wired = pins[inputs[outputs.index(self.name)]]
            wired.level = level
            if wired.handler:
                micropython.heap_lock()  # as in a hard interrupt
                wired.handler(wired)
                micropython.heap_unlock()
        return self.level

    def irq(self, handler, trigger, hard):
        self.handler = handler


class machine:
    Pin = Pin
    unique_id = staticmethod(lambda: b"\x12\x34")
    disable_irq = staticmethod(lambda: 0)
    enable_irq = staticmethod(lambda state: None)


sys.modules["machine"] = machine
with open(sys.argv[1]) as file:  # noqa: PTH123 - MicroPython has no pathlib
    exec(file.read(), program)
outputs, inputs = (list(names) for names in program["PINS"][sys.argv[2]])
program["PINS"][sys.platform] = outputs, inputs
# The counter of microseconds starts 0.2 s before it wraps.
began, ticks_us = time.ticks_us(), time.ticks_us


class clock:
    ticks_ms, ticks_diff = time.ticks_ms, time.ticks_diff
    ticks_us = staticmethod(lambda: ticks_us() - began + (1 << 30) - 200_000)


program["time"] = clock
program["main"]()
