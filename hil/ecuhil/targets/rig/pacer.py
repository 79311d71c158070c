"""The process that runs the plant in real time.

A real ECU does not wait while a test judges or plots. So the plant has a process to itself, which
carries out the test's calls between ticks, and goes on ticking when there is none.
"""

import math
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from queue import SimpleQueue
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ecugen.can.bus import IGNITION, Bus
from ecuhil.core.ecu import TargetError
from ecuhil.core.frames import FRAME, Frames
from ecuhil.plant.can.ignition import debounce_s
from ecuhil.plant.commands.driver_commands import Until
from ecuhil.plant.commands.harness import raw_frame
from ecuhil.plant.commands.traffic_commands import RoadUserCommands
from ecuhil.plant.simulation import Simulation
from ecuhil.plant.vehicle.car import Car
from ecuhil.targets.rig.calls import END, Call, Handle, Reply, read_all
from ecuhil.targets.rig.file import CanPort, RigFile
from ecuhil.targets.rig.priority import hurry
from ecuhil.targets.rig.timing import Timing
from ecuhil.targets.rig.wires import TICK_S, Wires

_NAP_S = 0.0002
_IDLE_NAP_S = 0.005
# A lost frame shows only when the next one comes.
_LAST_LOOK_S = 0.15


class _Abandoned(Exception):
    """The test has ended in the middle of a wait."""


class _Heedful:
    """Steps the wires, and aborts a wait once the test has ended."""

    def __init__(self, wires: Wires, abandoned: Callable[[], bool]) -> None:
        self.name, self.lamps, self.power = wires.name, wires.lamps, wires.power
        self._wires, self._abandoned = wires, abandoned

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        if self._abandoned():
            raise _Abandoned
        return self._wires.step(frames, ignition)


class Ending(NamedTuple):
    timing: Timing
    fault: str | None
    frames_per_s: dict[int, float]  # the most that each adapter took


class Pacer:
    """Its methods, and those of the simulation, are what the test's process can call."""

    def __init__(self, abandoned: Callable[[], bool]) -> None:
        self._abandoned = abandoned
        self.wires: Wires | None = None
        self.simulation: Simulation | None = None
        self.road_users: list[RoadUserCommands] = []
        self.fault: str | None = None

    def open(self, rig: RigFile, bus: Bus, ports: Mapping[int, CanPort]) -> dict[str, str]:
        self.close()
        self._rig, self._bus = rig, bus
        self.wires = wires = Wires(rig, bus, ports)
        adapters = ", ".join(f"{each.name}: {each.identity}" for each in wires.adapters.values())
        return {"adapters": adapters, "io_board": wires.board.identity if wires.board else "none"}

    def close(self) -> None:
        wires, self.wires, self.simulation, self.fault = self.wires, None, None, None
        if wires:
            wires.close()

    def rehearse(self, car: Car, bus: Bus) -> None:
        """Loads the compiled code, which must not happen within a tick."""
        Simulation(car, bus, NoEcu(), 0, real_time=True).run(TICK_S)
        hurry()

    def reset(self) -> None:
        self._open_wires.reset()

    def begin(self, plant: tuple[Car, int, Any] | None, log: Path | None, judged: bool) -> None:
        """Power stays as it is. Without a plant, nothing happens until `play`."""
        self.simulation, self.road_users = None, []
        if plant:
            car, seed, tyres_kpa = plant
            target = _Heedful(self._open_wires, self._abandoned)
            self.simulation = Simulation(car, self._bus, target, seed, tyres_kpa, real_time=True)
        self._open_wires.begin(log, judged)

    def run(self, seconds: float, until: Until | None, from_tick: int | None) -> bool:
        assert self.simulation
        if from_tick is not None and 0 <= seconds < math.inf:
            seconds = max(0.0, seconds - (self._open_wires.tick - from_tick) * TICK_S)
        return self.simulation.run(seconds, until)

    def power(self, on: bool) -> None:
        """It stays off for long enough, and is on once the ECU has booted."""
        assert self.simulation
        starts = on and not self._open_wires.powered
        self.simulation.run(starts * self._rig.waits.off_s)
        self.simulation.power(on)
        self.simulation.run(starts * self._rig.waits.boot_s)

    def play(self, frames: Frames, bounds: list[int]) -> list[tuple[bytes, int]]:
        target = _Heedful(self._open_wires, self._abandoned)
        steps = (target.step(frames[start:end], True) for start, end in pairwise(bounds))
        return [(heard.tobytes(), lamps) for heard, lamps in steps]

    def end(self, leave_on: bool) -> Ending:
        """Takes a last look for faults, and switches the ignition off, and as a rule the power."""
        wires, simulation = self._open_wires, self.simulation
        self.simulation = None
        rates = {number: each.frames_per_s for number, each in wires.adapters.items()}
        try:
            if simulation and not self.fault:
                simulation.run(0.0 if leave_on else _LAST_LOOK_S)
            if wires.board and not self.fault:
                wires.board.sync()
        except TargetError as error:
            self.fault = str(error)
        timing = wires.end()
        fault, self.fault = self.fault, None
        with suppress(TargetError):  # the board cuts the power by itself if it hears nothing
            if not leave_on:
                wires.reset()
            if simulation and not (fault or self._rig.switches_ignition):
                simulation.ignition = False
                wires.begin(None, judged=False)
                simulation.run(self._rig.waits.off_s + debounce_s(self._bus))
        return Ending(timing, fault, rates)

    def tick_if_due(self) -> None:
        if not self.simulation or self.fault:
            time.sleep(_IDLE_NAP_S)
        elif self._open_wires.seconds_to_next_tick() > 2 * _NAP_S:
            time.sleep(_NAP_S)
        else:
            with suppress(TargetError, _Abandoned):
                self.call(Call(("simulation", "run"), (TICK_S,)))

    def call(self, call: Call) -> Any:
        if self.fault and call.path not in (END, ("open",)):
            raise TargetError(self.fault)
        *parents, name = call.path
        owner: Any = self
        for step in parents:
            owner = owner[step] if isinstance(step, int) else getattr(owner, step)
        try:
            found = getattr(owner, str(name))
            result = found(*call.args, **(call.kwargs or {})) if callable(found) else found
        except TargetError as error:
            self.fault = str(error)
            raise
        if isinstance(result, RoadUserCommands):
            self.road_users.append(result)
            return Handle(RoadUserCommands, ("road_users", len(self.road_users) - 1))
        return result

    def set_ignition(self, on: bool) -> None:
        assert self.simulation
        turns, self.simulation.ignition = self.simulation.ignition != bool(on), on
        if turns:
            self._check_key_line(self.simulation)

    def bounce_ignition(self, off_s: float) -> None:
        assert self.simulation
        self.simulation.bounce_ignition(off_s)
        self._check_key_line(self.simulation)

    def _check_key_line(self, simulation: Simulation) -> None:
        for key in self._bus.inputs.get(IGNITION, ()):
            if self._open_wires.adapters[key.terms[0].message.channel].cut:
                simulation.delivery.key_is_lost("a relay has opened its line")

    def send_frame(self, *given: Any) -> str | None:
        assert self.simulation
        frame = raw_frame(self._bus, *given)
        name, adapter = (
            self._bus.channels[frame.channel],
            self._open_wires.adapters.get(frame.channel),
        )
        if adapter is None:
            return f"The rig has no CAN adapter for the channel {name}."
        if frame.fd and not adapter.carries_fd:
            return f"The rig cannot send a CAN FD frame: can.{name} has no data_bitrate."
        if adapter.cut:
            self.simulation.delivery.frame_is_lost(frame.id, "a relay has opened its line.")
        self.simulation.send_frame(*given)
        return None

    @property
    def losses(self) -> dict[str, str]:
        return self.simulation.delivery.losses if self.simulation else {}

    @property
    def tick(self) -> int:
        return getattr(self.wires, "tick", 0)

    @property
    def _open_wires(self) -> Wires:
        assert self.wires
        return self.wires


class NoEcu:
    name = "none"
    lamps: tuple[str, ...] = ()

    def power(self, on: bool) -> None:
        """There is nothing to switch."""

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        return np.empty(0, FRAME), 0


def serve_calls(source: BinaryIO, sink: BinaryIO) -> None:
    """Until the test's process closes the pipe, or dies. Neither pipe can hold up a tick."""
    inbox: deque[tuple[int, bool, bytes]] = deque()
    outbox: SimpleQueue[bytes] = SimpleQueue()
    reader = threading.Thread(target=read_all, args=(source, inbox.append), daemon=True)
    reader.start()
    threading.Thread(target=_write_all, args=(outbox, sink), daemon=True).start()
    pacer = Pacer(lambda: (bool(inbox) and inbox[-1][1]) or not reader.is_alive())
    try:
        while reader.is_alive():
            if not inbox:
                pacer.tick_if_due()
                continue
            number, _, pickled = inbox.popleft()
            first_tick = pacer.tick
            try:
                result, error = pacer.call(pickle.loads(pickled)), None
            except Exception as raised:
                result, error = None, raised
            reply = Reply(number, first_tick, pacer.tick, result, error, pacer.losses)
            outbox.put(pickle.dumps(reply))
    finally:
        pacer.close()


def _write_all(outbox: "SimpleQueue[bytes]", sink: BinaryIO) -> None:
    with suppress(OSError):
        while True:
            sink.write(outbox.get())
            sink.flush()


def main() -> None:
    # Ctrl-C and `timeout` signal the whole group, and the ECU is still to be switched off.
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.SIG_IGN)
    sys.setswitchinterval(_NAP_S)
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A driver must not print among the replies, nor touch the input that a thread is reading:
    # on Windows that would block it.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    serve_calls(source, sink)
    os._exit(0)  # the writer may be stuck in a pipe that nobody reads
