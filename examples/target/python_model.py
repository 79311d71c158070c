"""`--target model:FILE` steps a supplier's Python model, such as ../supplier/ecu.py.

The model has a class `Ecu`, with `receive(message, now)` and `cycle(now)`, and a `CYCLE_S`.
"""

import runpy
from pathlib import Path

import can

from ecuhil.targets.target import Frame, SimulatedKind

TICK_S = 0.002


class Model:
    def __init__(self, program):
        self.new_ecu, self.cycle_ticks = program["Ecu"], round(program["CYCLE_S"] / TICK_S)

    def power(self, on):
        self.ecu, self.ticks = self.new_ecu() if on else None, 0

    def step(self, frames, ignition):
        """This ECU takes the ignition from the bus, and has no lamp pins."""
        self.ticks += 1
        now = self.ticks * TICK_S
        for frame in frames:
            self.ecu.receive(can.Message(arbitration_id=frame.id, data=frame.data), now)
        sent = [] if self.ticks % self.cycle_ticks else self.ecu.cycle(now)
        return [Frame(message.arbitration_id, message.data) for message in sent], 0


class ModelKind(SimulatedKind):
    takes_file = True

    def files(self, detail):
        """They are kept with the results, and their digest is the ECU's identity."""
        return [Path(detail), *sorted(Path(detail).parent.glob("*.dbc"))]

    def open(self, detail, unit):
        return Model(runpy.run_path(detail))


KIND = ModelKind()
