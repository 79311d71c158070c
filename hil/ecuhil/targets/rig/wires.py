"""The rig as a target whose ticks keep to the wall clock."""

import time
from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ecugen.can.bus import Bus
from ecugen.function import TICK_MS
from ecuhil.core.can_log import CanLog
from ecuhil.core.ecu import TargetError
from ecuhil.core.frames import FRAME, Frames
from ecuhil.targets.rig.can.adapter import Adapter
from ecuhil.targets.rig.can.frame_loss import Watch
from ecuhil.targets.rig.file import CanPort, RigFile
from ecuhil.targets.rig.io import INPUTS, IoBoard
from ecuhil.targets.rig.timing import IDLE_MACHINE, Lateness, Timing, over_limit

TICK_S = TICK_MS / 1000
# This long after ignition off, nothing passes between bench and ECU that could be late.
_ASLEEP_TICKS = 1000 // TICK_MS


class Wires:
    """Each tick has its time from the first one's, so lateness never adds up to drift."""

    def __init__(self, rig: RigFile, bus: Bus, ports: Mapping[int, CanPort]) -> None:
        self.name, self.lamps = rig.name, rig.lamps
        self._rig, self._bus = rig, bus
        with ExitStack() as opened:
            self.board = opened.enter_context(IoBoard(rig.io.port)) if rig.io else None
            self.adapters: dict[int, Adapter] = {}
            for number, port in ports.items():
                self.adapters[number] = Adapter(bus.channels[number], number, port)
                opened.callback(self.adapters[number].close)
            self.close = opened.pop_all().close
        self.powered = not rig.switches_power
        self._log: CanLog | None = None

    def reset(self) -> None:
        """Switches off whatever can be, and closes the relays."""
        self.powered = not self._rig.switches_power
        for adapter in self.adapters.values():
            adapter.cut = False
        if self.board:
            self.board.restart()

    def begin(self, log: Path | None, judged: bool) -> None:
        """The next step is tick 0. Unless it is `judged`, lateness is measured but no fault."""
        self.tick, self._origin, self._judged = 0, 0.0, judged
        self._lateness, self._watch = Lateness(), Watch(self._bus)
        self._asleep_from = 0
        self._link_s = 0.0
        self._doubts_ms: list[float] = []
        self._log = CanLog(log, self._bus.channels) if log else None
        self._changes: list[deque[bool]] = [deque() for _ in range(INPUTS)]
        for adapter in self.adapters.values():
            adapter.start_afresh()
        if self.board:
            self.board.sync()
        self._levels = [bool(self.board and self.board.inputs >> n & 1) for n in range(INPUTS)]

    def end(self) -> Timing:
        if self._log:
            self._log.close()
        busiest_s = max(adapter.wire_s for adapter in self.adapters.values())
        median, p99, worst = (self._lateness.percentile_ms(percent) for percent in (50, 99, 100))
        load = busiest_s / max(self.tick, 1) / TICK_S
        return Timing(median, p99, worst, 1000 * self._link_s, 100 * load, tuple(self._doubts_ms))

    def power(self, on: bool) -> None:
        if self.board and self._rig.switches_power:
            self.board.power(on)
            self.powered = on

    def relay(self, name: str, opened: bool) -> None:
        assert self.board and self._rig.io
        self.board.relay(self._rig.io.relays[name], opened)
        for adapter in self.adapters.values():
            if adapter.name.casefold() == name.casefold():
                adapter.cut = opened

    def seconds_to_next_tick(self) -> float:
        return self._origin + self.tick * TICK_S - time.perf_counter() if self.tick else 0.0

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        rows = frames.tolist()
        if not self.tick:
            self._origin = time.perf_counter()
        elif (early_s := self.seconds_to_next_tick()) > 0:
            time.sleep(early_s)
        if self.board and self._rig.switches_ignition:
            self.board.ignition(ignition and self.powered)
        # Nobody would acknowledge a frame to an ECU that is cut off.
        live = [n for n, adapter in self.adapters.items() if self.powered and not adapter.cut]
        for number, adapter in self.adapters.items():
            adapter.send([row for row in rows if row[1] == number and number in live])
        now = time.perf_counter() - self._origin
        received = bytearray().join([adapter.receive() for adapter in self.adapters.values()])
        heard, lamps = np.frombuffer(received, FRAME), self._lamp_word()
        if self._log:
            sent = (
                frames
                if len(live) == len(self.adapters)
                else frames[np.isin(frames["channel"], live)]
            )
            for each in (sent, heard):
                if len(each):
                    self._log.write(np.full(len(each), now), each)
        late_s = now - self.tick * TICK_S
        self.tick += 1
        if ignition:
            self._asleep_from = self.tick + _ASLEEP_TICKS
        self._check_delays(late_s)
        if self._judged and ignition and len(live) == len(self.adapters):
            self._watch.note_sent(now, rows)
            self._watch.note_heard(now, heard.tolist())
        else:
            self._watch.rest(now)
        return heard, lamps

    def _lamp_word(self) -> int:
        """One edge of a lamp a tick, so that the shortest flash still shows."""
        if not (self.board and self._rig.io):
            return 0
        for edge in self.board.poll():
            self._changes[edge.input].append(edge.high)
        word = 0
        for bit, (lamp, pin) in enumerate(self._rig.io.lamps.items()):
            if self._changes[pin]:
                self._levels[pin] = self._changes[pin].popleft()
            # Without a supply, a lamp is dark whatever its line says.
            lit = self.powered and self._levels[pin] != (lamp in self._rig.io.active_low)
            word |= lit << bit
        return word

    def _check_delays(self, late_s: float) -> None:
        delays = [(self._watch.worst_delay_s, f"The ECU's {self._watch.latest} was overdue by")]
        self._watch.worst_delay_s = 0.0
        for adapter in self.adapters.values():
            what = f"The CAN adapter of {adapter.name} did not answer for"
            delays.append((adapter.worst_delay_s, what))
            adapter.worst_delay_s = 0.0
        if board := self.board:
            delays.append((board.worst_delay_s, "The I/O board was late by"))
            board.worst_delay_s = 0.0
        if self.tick > self._asleep_from:
            return
        link_s, what = max(delays)
        self._lateness.note(late_s)
        self._link_s = max(self._link_s, link_s)
        doubts_ms = self._doubts_ms
        doubts_ms += [0.0] * (int(self.tick * TICK_S) + 1 - len(doubts_ms))
        doubts_ms[-1] = max(doubts_ms[-1], 1000 * late_s, 1000 * link_s)
        limits = self._rig.limits
        if self._judged and (
            reason := over_limit(
                "The bench stalled: a tick was late by", late_s, limits, IDLE_MACHINE
            )
            or over_limit(what, link_s, limits, "Check that it is alive, and its cable.")
        ):
            raise TargetError(reason)
