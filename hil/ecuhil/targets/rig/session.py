"""One test's session on a rig."""

import inspect
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import Any

from ecugen.can.bus import Bus
from ecuhil.analysis.lamps import Watch
from ecuhil.core.ecu import TargetError
from ecuhil.core.judgement import Judgement
from ecuhil.plant.can.tester import Tester
from ecuhil.plant.commands.driver_commands import Driver, Until
from ecuhil.plant.commands.faults import Faults
from ecuhil.plant.commands.feeds import Feeds
from ecuhil.plant.commands.remote_function import offered
from ecuhil.plant.commands.traffic_commands import TrafficCommands
from ecuhil.plant.commands.tyre_commands import TyreCommands
from ecuhil.plant.driver.controls import Controls
from ecuhil.plant.maths import DT, seconds_at
from ecuhil.plant.simulation import Simulation
from ecuhil.targets.rig.calls import Call, Handle, PacerProcess, Route
from ecuhil.targets.rig.file import Limits
from ecuhil.targets.rig.timing import IDLE_MACHINE, over_limit

# These change nothing in the plant. Any other method is an order, whose time is tracked.
_READS = {
    "value",
    "unheard",
    "why_not",
    "span",
    "receive",
    "histories",
    "start_recording",
    "stop_recording",
}


class _Proxy:
    def __init__(self, session: "RigSession", handle: Handle) -> None:
        self._session, self._handle = session, handle

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        path = (*self._handle.path, name)
        if not inspect.isfunction(getattr(self._handle.kind, name, None)):
            return self._session.call(path)
        send = self._session.call if name in _READS else self._session.order
        return lambda *args, **kwargs: send(path, *args, **kwargs)


class RigSession(_Proxy):
    """A proxy for the simulation in the pacer, where time passes between a test's statements too.

    All that a test does between two waits counts as one instant. Within it, `time` is that of the
    last order, and the delay of an order after the start of its instant counts as lateness.
    """

    def __init__(self, pacer: PacerProcess, bus: Bus, limits: Limits, judged: bool) -> None:
        super().__init__(self, Handle(Simulation, ("simulation",)))
        self._pacer, self._limits, self._judged = pacer, limits, judged
        self._deadline = time.perf_counter() + limits.test_s
        self.fault: str | None = None
        self.ended = False
        self.worst_slip_s = 0.0
        self.on_loss: Callable[[str, str], object] = lambda name, reason: None
        self.on_close: Callable[[], object] = lambda: None
        self._lost: set[str] = set()
        self._tick = 0
        self._ignition = False
        self.next_instant()
        self.driver = self._part(Driver, "driver")
        self.faults = self._part(Faults, "faults")
        self.controls = self._part(Controls, "controls")
        self.traffic = self._part(TrafficCommands, "traffic")
        self.tyres = self._part(TyreCommands, "tyres")
        self.feeds = self._part(Feeds, "feeds")
        self.tester: Any = self._part(Tester, "tester") if bus.diagnostics else None

    def next_instant(self) -> None:
        self._instant: int | None = None
        self._ordered: int | None = None  # the tick of the instant's last order
        self._timed = False  # whether the test knows the instant's time

    @property
    def elapsed(self) -> float:
        """When the pacer last answered."""
        return seconds_at(self._tick)

    @property
    def time(self) -> float:
        if self.fault or self.ended:
            return self.elapsed
        if self._instant is None:
            self._instant = self.call(("tick",))
        self._timed = True
        self._note_slip()
        return seconds_at(self._ordered or self._instant)

    @property
    def ignition(self) -> bool:
        return self._ignition

    @ignition.setter
    def ignition(self, on: bool) -> None:
        self.order(("set_ignition",), on)
        self._ignition = bool(on)

    def power(self, on: bool) -> None:
        self.order(("power",), on)

    def relay(self, name: str, opened: bool) -> None:
        self.order(("wires", "relay"), name, opened)

    def bounce_ignition(self, off_s: float) -> None:
        self.order(("bounce_ignition",), off_s)

    def send_frame(
        self, id: int, data: bytes, channel: str | None, extended: bool | None, fd: bool | None
    ) -> str | None:
        reason: str | None = self.order(("send_frame",), id, data, channel, extended, fd)
        return reason

    def run(self, seconds: float, until: Until | None = None) -> bool:
        from_tick = (self._ordered or self._instant) if self._timed else None
        met = self.call(("run",), seconds, until, from_tick)
        self.next_instant()
        return bool(met)

    def waveform(self, signal: str) -> Any:
        """It reaches at least up to `time`."""
        if self._instant is None:
            self._instant = self.call(("tick",))
        return self.call(("simulation", "waveform"), signal)

    def start_recording(self, channels: Sequence[str], rate_hz: float) -> None:
        names = channels if isinstance(channels, str) else list(channels)
        self.call(("simulation", "start_recording"), names, rate_hz)

    def watch_on(self, judge: Callable[..., Judgement], watch: Watch, **limits: float) -> Watch:
        """A missed deadline is watched a little longer, to show by how much it was missed."""
        if not judge(watch, **limits).failures:
            return watch
        self.run(self._limits.worst_ms / 1000 + DT)
        return replace(watch, signal=self.waveform(watch.name), ignition=self.waveform("ignition"))

    def share(self, function: Callable[..., object]) -> AbstractContextManager[Any]:
        return offered(function, self._limits.worst_ms / 1000)

    def close(self) -> None:
        try:
            with suppress(TargetError):  # it is kept in `fault`, which `on_close` reports
                self.call(("simulation", "delivery", "finish"))
        finally:
            self.on_close()

    def order(self, path: Route, *args: Any, **kwargs: Any) -> Any:
        result = self.call(path, *args, **kwargs)
        self._ordered = self._first_tick
        self._instant = self._ordered if self._instant is None else self._instant
        self._note_slip()
        if self._tick > self._first_tick:
            self.next_instant()
        return result

    def call(self, path: Route, *args: Any, **kwargs: Any) -> Any:
        return self.result(self.submit(Call(path, args, kwargs)))

    def submit(self, call: Call) -> int:
        if self.fault or self.ended:
            raise TargetError(self.fault or "This bench's test is over, and it has left the rig.")
        return self._pacer.submit(call)

    def result(self, number: int) -> Any:
        try:
            reply = self._pacer.reply(number, self._waited)
            self._first_tick, self._tick = reply.first_tick, reply.last_tick
            for name, reason in reply.losses.items():
                if name not in self._lost:
                    self._lost.add(name)
                    self.on_loss(name, reason)
            if reply.error:
                raise reply.error
        except TargetError as error:
            self.fault = self.fault or str(error)
            raise TargetError(self.fault) from None
        return _Proxy(self, reply.result) if isinstance(reply.result, Handle) else reply.result

    def time_is_up(self) -> None:
        self._give_up(
            f"The test ran into the rig's time limit of {self._limits.test_s:g} s. "
            "If it needs longer, raise limits.test_s."
        )

    def _part(self, kind: type, name: str) -> Any:
        return _Proxy(self, Handle(kind, ("simulation", name)))

    def _waited(self, overslept_s: float) -> None:
        """Checks the time limit, and that the test's process was not stalled during a wait."""
        if self._judged and time.perf_counter() > self._deadline:
            self.time_is_up()
        if self._ignition:
            self._hold_to_limit("The bench stalled: the test stood still for", overslept_s)

    def _note_slip(self) -> None:
        if self._timed and self._ordered is not None and self._instant is not None:
            slip_s = (self._ordered - self._instant) * DT
            self.worst_slip_s = max(self.worst_slip_s, slip_s)
            self._hold_to_limit("The bench stalled: an order of the test was late by", slip_s)

    def _hold_to_limit(self, what: str, seconds: float) -> None:
        if self._judged and (reason := over_limit(what, seconds, self._limits, IDLE_MACHINE)):
            self._give_up(reason)

    def _give_up(self, reason: str) -> None:
        self.fault = self.fault or reason
        raise TargetError(self.fault)
