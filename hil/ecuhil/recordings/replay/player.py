"""Steps the ECU through recorded frames, and takes down what it does."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ecugen.function import TICK_MS
from ecuhil.analysis.replay_events import Behaviour
from ecuhil.core.frames import FRAME, Frames
from ecuhil.core.judgement import Plot
from ecuhil.core.trace import Samples, Waveform
from ecuhil.plant.can.listener import Bounds, Listener
from ecuhil.plant.maths import seconds_at
from ecuhil.recordings.replay.feed import Feed
from ecuhil.recordings.replay.overview import Overview, waveform_plot
from ecuhil.recordings.replay.subject import Subject
from ecuhil.recordings.replay.translator import Translator

_RUN_TICKS = 4096  # at a time, which bounds the memory
_DEMANDS = ("brake_demand", "wheel_brake", "torque_reduction")
_NO_DEMAND = 0.05  # in the map's unit, whose offset may not give an exact zero


class Answers(NamedTuple):
    """The ECU's frames, and its lamp word for each tick."""

    frames: Frames
    bounds: Bounds
    lamps: NDArray[Any]

    @classmethod
    def of_ticks(cls, ticks: Sequence[tuple[bytes, int]]) -> "Answers":
        return cls(
            np.frombuffer(bytearray().join([frames for frames, _ in ticks]), FRAME),
            np.cumsum([0, *(len(frames) // FRAME.itemsize for frames, _ in ticks)]),
            np.array([word for _, word in ticks]),
        )


class Responder(Protocol):
    """Power and ignition come on with the first tick. Answers may come in a later call."""

    lamps: tuple[str, ...]  # by bit of the lamp word

    def exchange(self, frames: Frames, bounds: Bounds) -> Answers: ...

    def finish(self) -> Answers: ...


def _ticks_at(times: Samples) -> Bounds:
    """The first tick at or after each time."""
    return -(-np.round(times * 1e6).astype(np.int64) // (TICK_MS * 1000))


class Player:
    def __init__(self, subject: Subject, responder: Responder) -> None:
        self._subject, self._responder = subject, responder
        buses = subject.log_bus, subject.unit.bus
        self._translator = Translator(*buses) if subject.translated else None
        self.inputs, self.outputs = Listener(subject.inputs), Listener(subject.outputs)
        self.frames_sent = 0
        self.finished = False
        self._input_overview = Overview(self.inputs.columns)
        self._output_overview = Overview(self.outputs.columns)
        self._pins = {lamp: n for n, lamp in enumerate(responder.lamps) if lamp in subject.lamps}
        # Of a lamp, the pin counts and not its copy on the bus.
        self._flags = {
            self.outputs.channels[column]: column
            for column, (name, binding) in enumerate(self.outputs.columns)
            if binding.may_be_flag and name not in self._pins
        }
        self._demands = {
            self.outputs.channels[column]: column
            for column, (name, binding) in enumerate(self.outputs.columns)
            if name in _DEMANDS and not binding.may_be_flag
        }
        self._edges: dict[str, list[float]] = {
            name: [] for name in (*self._pins, *self._flags, *self._demands)
        }
        self._tick = self._answered = 0
        self._end_s = 0.0
        self._whole_until: float | None = None
        self._due: Bounds = np.empty(0, np.int64)
        self._waiting: Frames = np.empty(0, FRAME)

    def play(self, feed: Feed) -> None:
        for times, frames, self._end_s in feed.chunks():
            self._due = np.concatenate((self._due, _ticks_at(times)))
            self._waiting = np.concatenate((self._waiting, frames))
            self._run_to(int(_ticks_at(np.array(self._end_s))))
        self._run_to(self._tick + 1)
        self._hear(self._responder.finish())
        self._whole_until, self.finished = feed.log.damage.whole_until, True

    @property
    def untranslated(self) -> list[str]:
        """For each input that the ECU reads, the first value that its bus could not hold."""
        unheld = self._translator.unheld if self._translator else {}
        return [text for name, text in unheld.items() if name in self._subject.inputs]

    @property
    def behaviour(self) -> Behaviour:
        end = seconds_at(max(self._answered - 1, 0))
        waveforms = {
            name: Waveform(0.0, end, False, tuple(edges)) for name, edges in self._edges.items()
        }
        lamps = tuple(lamp for lamp in self._subject.lamps if lamp in waveforms)
        demands = {name: waveforms.pop(name) for name in self._demands}
        end = self._end_s if self.finished else end
        return Behaviour(waveforms, lamps, end, demands, self._whole_until)

    def plots(self) -> list[Plot]:
        switches = self.behaviour.waveforms
        shown = {name.partition("[")[0] for name in switches}
        numbers = [name for name in self._subject.outputs if name not in shown]
        return [
            *(self._input_overview.plot(name, f"Input {name}") for name in self._subject.inputs),
            *(waveform_plot(name, switches[name], f"Output {name}") for name in switches),
            *(self._output_overview.plot(name, f"Output {name}") for name in numbers),
        ]

    def _run_to(self, end_tick: int) -> None:
        while self._tick < end_tick:
            ticks = np.arange(self._tick, min(self._tick + _RUN_TICKS, end_tick) + 1)
            played = frames, bounds = self._waiting, np.searchsorted(self._due, ticks)
            self._input_overview.add(self.inputs.listen(frames, bounds, self._tick))
            if self._translator:
                played = self._translator.translate(frames, bounds)
            self._hear(self._responder.exchange(*played))
            self._due, self._waiting = self._due[bounds[-1] :], frames[bounds[-1] :]
            self._tick = int(ticks[-1])

    def _hear(self, answers: Answers) -> None:
        sent, bounds, lamps = answers
        if not len(lamps):
            return
        self.frames_sent += len(sent)
        values = self.outputs.listen(sent, bounds, self._answered)
        self._output_overview.add(values)
        levels = {name: (lamps >> bit) & 1 for name, bit in self._pins.items()}
        levels |= {name: (values[:, at] != 0).astype(int) for name, at in self._flags.items()}
        levels |= {n: (values[:, at] > _NO_DEMAND).astype(int) for n, at in self._demands.items()}
        for name, edges in self._edges.items():
            changes = np.flatnonzero(np.diff(levels[name], prepend=len(edges) % 2))
            edges += seconds_at(self._answered + changes).tolist()
        self._answered += len(lamps)
