"""Takes down channels, on/off edges and sent frames while the loop runs."""

from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np

from ecugen.errors import InputError
from ecuhil.core.frames import FRAME, Frames
from ecuhil.core.trace import Samples
from ecuhil.plant.can.coding import MAX_MESSAGES, MAX_SIGNALS
from ecuhil.plant.compiled import kernel
from ecuhil.plant.records import record

MAX_LAMPS = 32
ANSWER_ROOM = 256  # more frames than any stepper writes in a tick
_MAX_CHANNELS = 1024
_MAX_SWITCHES = MAX_LAMPS + MAX_SIGNALS
_SAMPLES, _EDGES, _FRAMES = 32 * _MAX_CHANNELS, 4 * _MAX_SWITCHES, 16 * MAX_MESSAGES + ANSWER_ROOM


@record
class Switch:
    """A cell that is watched for turning on, which is to anything but 0, and off."""

    cell: int
    on: bool


@record
class Edge:
    tick: int
    switch: int


@record
class Tape:
    """What compiled code writes on. `Recorder` empties it before it can overflow."""

    period_ticks: int
    next_tick: int
    channel_count: int
    channels: Annotated[list[int], _MAX_CHANNELS]
    sample_count: int
    samples: Annotated[list[float], _SAMPLES]
    switch_count: int
    switches: Annotated[list[Switch], _MAX_SWITCHES]
    edge_count: int
    edges: Annotated[list[Edge], _EDGES]
    keeps_frames: bool
    keeps_answers: bool
    frame_count: int
    frame_ticks: Annotated[list[int], _FRAMES]


@kernel
def note_frames(tape: Tape, count: int, tick: int) -> None:
    """The frames were written at `frame_count`; moving that on keeps them."""
    if tape.keeps_frames:
        for index in range(tape.frame_count, tape.frame_count + count):
            tape.frame_ticks[index] = tick
        tape.frame_count += count


@kernel
def note_switches(tape: Tape, cells: Samples, tick: int) -> None:
    for index in range(tape.switch_count):
        switch = tape.switches[index]
        if (cells[switch.cell] != 0) != switch.on:
            switch.on = not switch.on
            edge = tape.edges[tape.edge_count]
            edge.tick, edge.switch = tick, index
            tape.edge_count += 1


@kernel
def note_samples(tape: Tape, cells: Samples, tick: int) -> None:
    if tick == tape.next_tick:
        tape.next_tick += tape.period_ticks
        for index in range(tape.channel_count):
            tape.samples[tape.sample_count + index] = cells[tape.channels[index]]
        tape.sample_count += tape.channel_count


@kernel
def has_room(tape: Tape) -> bool:
    """For the most that one more tick can write."""
    return (
        tape.sample_count + tape.channel_count <= _SAMPLES
        and tape.edge_count + tape.switch_count <= _EDGES
        and tape.frame_count + MAX_MESSAGES + ANSWER_ROOM < _FRAMES
    )


def add_edge(edges: list[int], tick: int) -> None:
    """Two in one tick undo each other."""
    if edges and edges[-1] == tick:
        edges.pop()
    else:
        edges.append(tick)


class Recorder:
    """Keeps what the tape held. Times are in ticks."""

    def __init__(self, tape: Tape, cells: Samples, switches: Sequence[int]) -> None:
        self.frames: Frames = np.zeros(_FRAMES, FRAME)
        self.edges: list[list[int]] = [[] for _ in switches]
        self._tape, self._cells = tape, cells
        self._samples = bytearray()
        self._taped_samples = np.ctypeslib.as_array(tape.samples)
        self._sent: list[Frames] = []
        self._sent_ticks: list[int] = []
        self._take_frames: Callable[[list[int], Frames], None] = self._keep_frames
        tape.switch_count = len(switches)
        for switch, cell in zip(tape.switches, switches, strict=False):
            switch.cell = cell

    def drain(self) -> None:
        tape = self._tape
        if tape.sample_count:
            self._samples += self._taped_samples[: tape.sample_count].tobytes()
        for edge in tape.edges[: tape.edge_count]:
            self.edges[edge.switch].append(edge.tick)
        if tape.frame_count:
            self._take_frames(tape.frame_ticks[: tape.frame_count], self.frames[: tape.frame_count])
        tape.sample_count = tape.edge_count = tape.frame_count = 0

    def note_edges(self, tick: int) -> None:
        """Of switches that were changed between two ticks."""
        for switch, edges in zip(self._tape.switches, self.edges, strict=False):
            if (self._cells[switch.cell] != 0) != switch.on:
                switch.on = not switch.on
                add_edge(edges, tick)

    def start_sampling(self, cells: list[int], tick: int, period_ticks: int) -> None:
        if len(cells) > _MAX_CHANNELS:
            raise InputError(f"A recording holds at most {_MAX_CHANNELS} channels. Name fewer.")
        tape = self._tape
        tape.channels[: len(cells)] = cells
        tape.channel_count, tape.period_ticks = len(cells), period_ticks
        tape.next_tick = tick + period_ticks
        self._samples = bytearray(self._cells[cells].tobytes())

    def stop_sampling(self) -> Samples:
        """One sample of each channel, then the next of each."""
        self._tape.channel_count = 0
        samples, self._samples = self._samples, bytearray()
        return np.frombuffer(samples, np.float64)

    def start_can_log(self) -> None:
        self._tape.keeps_frames = True
        self._sent, self._sent_ticks = [], []

    def tap(self, take: Callable[[list[int], Frames], None]) -> None:
        """Hands over the frames of both sides as they come, with their ticks, and keeps none."""
        self._tape.keeps_frames = self._tape.keeps_answers = True
        self._take_frames = take

    def _keep_frames(self, ticks: list[int], frames: Frames) -> None:
        self._sent.append(frames.copy())
        self._sent_ticks += ticks

    def can_log(self) -> tuple[list[int], Frames]:
        return self._sent_ticks, np.concatenate([self.frames[:0], *self._sent])
