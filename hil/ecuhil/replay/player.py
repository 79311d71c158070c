"""Steps the ECU through recorded frames, and takes down what it does."""

from itertools import pairwise

import numpy as np

from ecugen.function import TICK_MS
from ecugen.generate import Ecu
from ecuhil.frames import FRAME, Frames
from ecuhil.judgement import Plot
from ecuhil.plant.maths import seconds_at
from ecuhil.replay.judge import Behaviour
from ecuhil.replay.listener import Bounds, Listener
from ecuhil.replay.overview import Overview, waveform_plot
from ecuhil.targets.target import Target
from ecuhil.trace import Samples, Waveform

_RUN_TICKS = 4096  # at a time, which bounds the memory


def _ticks_at(times: Samples) -> Bounds:
    """The first tick at or after each time."""
    return -(-np.round(times * 1e6).astype(np.int64) // (TICK_MS * 1000))


class Player:
    """Power and ignition come on at time 0."""

    def __init__(self, ecu: Ecu, target: Target) -> None:
        self._ecu, self._target = ecu, target
        self.inputs = Listener({name: ecu.bus.inputs[name] for name in ecu.inputs})
        self.outputs = Listener({name: ecu.bus.outputs[name] for name in ecu.outputs})
        self.frames_sent = 0
        self._input_overview = Overview(self.inputs.columns)
        self._output_overview = Overview(self.outputs.columns)
        # Of a lamp, the pin counts and not its copy on the bus.
        self._flags = {
            self.outputs.channels[column]: column
            for column, (name, binding) in enumerate(self.outputs.columns)
            if binding.may_be_flag and name not in target.lamps
        }
        names = (*target.lamps, *self._flags)
        self._edges: dict[str, list[float]] = {name: [] for name in names}
        self._tick = 0
        self._end_s = 0.0
        self._due: Bounds = np.empty(0, np.int64)
        self._waiting: Frames = np.empty(0, FRAME)
        target.power(True)

    def play(self, times: Samples, frames: Frames, until: float) -> None:
        """Frames that come later must not be earlier than `until`."""
        self._due = np.concatenate((self._due, _ticks_at(times)))
        self._waiting = np.concatenate((self._waiting, frames))
        self._end_s = until
        self._run_to(int(_ticks_at(np.array(until))))

    def finish(self) -> Behaviour:
        self._run_to(self._tick + 1)
        self._target.power(False)
        end = seconds_at(self._tick - 1)
        waveforms = {
            name: Waveform(0.0, end, False, tuple(edges)) for name, edges in self._edges.items()
        }
        return Behaviour(waveforms, self._target.lamps, self._end_s)

    def plots(self, behaviour: Behaviour) -> list[Plot]:
        switches = behaviour.waveforms
        shown = {name.partition("[")[0] for name in switches}
        numbers = [name for name in self._ecu.outputs if name not in shown]
        return [
            *(self._input_overview.plot(name, f"Input {name}") for name in self._ecu.inputs),
            *(waveform_plot(name, switches[name], f"Output {name}") for name in switches),
            *(self._output_overview.plot(name, f"Output {name}") for name in numbers),
        ]

    def _run_to(self, end_tick: int) -> None:
        while self._tick < end_tick:
            ticks = np.arange(self._tick, min(self._tick + _RUN_TICKS, end_tick) + 1)
            bounds = np.searchsorted(self._due, ticks)
            self._run(self._waiting, bounds)
            self._due, self._waiting = self._due[bounds[-1] :], self._waiting[bounds[-1] :]
            self._tick = int(ticks[-1])

    def _run(self, frames: Frames, bounds: Bounds) -> None:
        step = self._target.step
        answers = [step(frames[start:end], True) for start, end in pairwise(bounds.tolist())]
        sent = np.frombuffer(bytearray().join([a.tobytes() for a, _ in answers if len(a)]), FRAME)
        sent_bounds = np.cumsum([0, *(len(answer) for answer, _ in answers)])
        lamps = np.array([word for _, word in answers])

        self.frames_sent += len(sent)
        values = self.outputs.listen(sent, sent_bounds, self._tick)
        self._output_overview.add(values)
        self._input_overview.add(self.inputs.listen(frames, bounds, self._tick))
        levels = {name: (lamps >> bit) & 1 for bit, name in enumerate(self._target.lamps)}
        levels |= {name: (values[:, at] != 0).astype(int) for name, at in self._flags.items()}
        for name, edges in self._edges.items():
            changes = np.flatnonzero(np.diff(levels[name], prepend=len(edges) % 2))
            edges += seconds_at(self._tick + changes).tolist()
