"""The bench that a test drives: one ECU in one car, seen as a black box.

Every pytest run on the machine imports this module, so the heavy imports wait until they are used.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NoReturn, ParamSpec, TypeVar

from ecugen.errors import InputError
from ecuhil.bench.durations import checked_seconds
from ecuhil.bench.lifecycle import BenchLifecycle
from ecuhil.bench.stimulus import FirstStimulus
from ecuhil.bench.untraced import untraced
from ecuhil.core.judgement import Judgement

if TYPE_CHECKING:
    from ecuhil.bench.expect import Expectation, OutputTimeouts
    from ecuhil.bench.session import Run, Session
    from ecuhil.core.results import Outcome
    from ecuhil.core.rules.declaration import Declared
    from ecuhil.core.trace import Trace
    from ecuhil.plant.commands.diagnostics import Diagnostics
    from ecuhil.plant.commands.driver_commands import Driver
    from ecuhil.plant.commands.faults import Faults
    from ecuhil.plant.commands.traffic_commands import TrafficCommands
    from ecuhil.plant.commands.tyre_commands import TyreCommands
    from ecuhil.plant.driver.controls import Controls

P = ParamSpec("P")
T = TypeVar("T")


class Stop(Exception):
    """Ends a test. The reason is already in its outcome, so catching this changes no verdict."""


class Recording:
    _trace: Trace | None = None

    @property
    def trace(self) -> Trace:
        if self._trace is None:
            raise InputError("A recording has no trace yet. Read it after the `with` block.")
        return self._trace


class Bench(BenchLifecycle):
    """It starts, when first used, with a powered ECU in a car at rest and the ignition off."""

    def __init__(self, run: Run, outcome: Outcome) -> None:
        super().__init__(run, outcome)
        self._stimulus = FirstStimulus(lambda: self.time)

    def __repr__(self) -> str:
        return f"<bench at {self.time:g} s>"

    @property
    def _session(self) -> Session:
        if self._feeding:
            self._feeding.refuse_inside_function()
        if reason := self._run.lines.why_no_ignition:
            self.not_assessed(reason)
        return self._opened or self._start_session()

    @cached_property
    def _timeouts(self) -> OutputTimeouts:
        from ecuhil.bench.expect import OutputTimeouts

        return OutputTimeouts(self._session, self._run.lines.lamp_pins)

    @property
    def declared(self) -> Declared:
        return self._run.declared

    @property
    def conditions(self) -> dict[str, str | int | float]:
        """What the test sets here is reported with its result."""
        return self._outcome.conditions

    @property
    def time(self) -> float:
        return self._session.time if self._opened else 0.0

    @property
    def driver(self) -> Driver:
        return self._session.driver

    @property
    def faults(self) -> Faults:
        return self._stimulus.through(self._session.faults)

    @property
    def controls(self) -> Controls:
        return self._stimulus.through(self._session.controls)

    @property
    def traffic(self) -> TrafficCommands:
        return self._stimulus.through(self._session.traffic)

    @property
    def tyres(self) -> TyreCommands:
        return self._stimulus.through(self._session.tyres)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        from ecuhil.plant.commands.diagnostics import Diagnostics

        if not (tester := self._session.tester):
            raise InputError("The signal map has no [diagnostics]. Add the ECU's two IDs there.")
        return Diagnostics(tester, self.wait, self.declared.bulb_check)

    def set_laden(self, laden: bool | float) -> None:
        """Loads or unloads the payload, or a share of it, with the car at rest."""
        self._session.set_laden(laden)

    def set_interior_load(self, kg: float) -> None:
        """What the cabin carries, the driver included, with the car at rest."""
        self._session.set_interior_load(kg)

    def set_grip(self, peak_braking_coefficient: float) -> None:
        self._session.set_grip(peak_braking_coefficient)

    def set_gradient(self, percent: float) -> None:
        """Positive is uphill. Under way it changes by 2 % a second, and at rest at once."""
        self._session.set_gradient(percent)

    def set_bank(self, percent: float) -> None:
        """Positive falls to the left, as suits a left bend. It changes as the gradient does."""
        self._session.set_bank(percent)

    def set_altitude(self, m: float) -> None:
        """Takes the car there, with the air that is in its tyres."""
        self._session.set_altitude(m)

    def ignition_on(self) -> None:
        """Takes no time, so an expectation that follows counts from the turn of the key."""
        self._session.ignition = True

    def ignition_off(self) -> None:
        self._session.ignition = False
        self.wait(self._run.lines.key_off_s)

    def cycle_ignition(self) -> None:
        self.ignition_off()
        self.ignition_on()

    def bounce_ignition(self, off_s: float) -> None:
        """The ECU alone loses the ignition for this long. Sensors, engine and brakes work on."""
        self._stimulus.note()
        self._session.bounce_ignition(off_s)

    def cycle_power(self) -> None:
        """Cuts the supply without notice, then restores it and the ignition as they were."""
        if not self._run.lines.switches_power:
            self.not_assessed("The rig cannot switch the ECU's power.")
        session = self._session
        ignition = session.ignition
        session.power(False)
        self.ignition_off()  # the line falls with the supply; judges find the restart by it
        session.power(True)
        session.ignition = ignition

    def set_relay(self, name: str, *, opened: bool) -> None:
        """Opens or closes a line that the rig file lists under [io.relays]."""
        if name not in self._run.lines.relays:
            self.not_assessed(f"The target has no relay '{name}'.")
        self._stimulus.note()
        self._session.relay(name, opened)

    def send_frame(
        self,
        id: int,
        data: bytes,
        channel: str | None = None,
        extended: bool | None = None,
        fd: bool | None = None,
    ) -> None:
        """Sends these bytes as they are, after the next tick's other frames. One goes each tick."""
        self._stimulus.note()
        if reason := self._session.send_frame(id, data, channel, extended, fd):
            self.not_assessed(reason)

    def feed(self, signal: str, source: Any, *channels: str, unit: str | None = None) -> None:
        """Sends an input from a channel, a constant, or a function of channels or else of time."""
        from ecuhil.bench.feeding import Feeding, channels_of

        read = channels_of(source, channels)
        self._require_seen(read)
        session = self._session
        self._feeding = self._feeding or Feeding(session)
        self._stimulus.note()
        self._feeding.feed(signal, source, read, unit)
        session.faults.end_override(signal)

    def wait(
        self, seconds: float, until: tuple[str, Literal["<", ">"], float] | None = None
    ) -> bool:
        """Lets time pass. With `until`, such as ("speed", "<", 1.0), says whether that came."""
        self._require_seen(until[:1] if until else ())
        if until and isinstance(until[-1], float) and math.isnan(until[-1]):
            raise InputError(f"until={until!r} can never come true. Give a number as its limit.")
        started = self._session.elapsed
        with untraced() if self._feeding else nullcontext():
            met = self._session.run(checked_seconds("seconds", seconds), until)
        if until:
            self._require_heard([until[0]], started)
        return met

    def value(self, channel: str) -> float:
        self._require_seen([channel])
        value = self._session.value(channel)
        self._require_heard([channel], self._session.elapsed)
        return value

    @contextmanager
    def record(self, name: str, channels: Sequence[str], rate_hz: float) -> Iterator[Recording]:
        """Samples the channels during the `with` block. On/off signals come with exact edges."""
        self._require_seen(channels)
        self._session.start_recording(channels, rate_hz)
        recording, started = Recording(), self._session.elapsed
        try:
            yield recording
        finally:
            trace = self._session.stop_recording(name)
        self._require_heard(list(trace.channels), started)
        lost = self._timeouts.lost(trace.waveforms, started)
        heard = {key: wave for key, wave in trace.waveforms.items() if key not in lost}
        recording._trace = replace(trace, waveforms=heard)

    def judge(self, judge: Callable[P, Judgement], *args: P.args, **kwargs: P.kwargs) -> Judgement:
        """Calls a pure judge and adds what it finds to the outcome. The test goes on either way."""
        from ecuhil.core.rules.arguments import require_storable

        if self._run.stores_calls:
            require_storable(judge, args, kwargs)
        found = self._outcome.judge(judge, *args, **kwargs)
        if self._opened:
            self._session.next_instant()
        return found

    def _judge_lamp(self, judge: Callable[..., Judgement], *args: Any, **limits: Any) -> Judgement:
        if args:
            args = (self._session.watch_on(judge, *args, **limits),)
        return self.judge(judge, *args, **limits)

    def expect(self, signal: str) -> Expectation:
        """The checks that can be made of a lamp or an on/off output."""
        from ecuhil.bench.expect import Expectation
        from ecuhil.core.ecu import is_lamp

        self._require_seen([signal])
        name = signal.removesuffix("_on_can")
        expectation = Expectation(
            signal,
            self._session,
            bulb_check=self.declared.bulb_check
            if name in self._run.lamps or is_lamp(name)
            else 0.0,
            timeout=self._run.output_timeout_s,
            cite=self._cite,
            judge=self._judge_lamp,
            timeouts=self._timeouts,
            stimulus=self._stimulus,
        )
        self._expectations.append(expectation)
        return expectation

    def has(self, *signals: str) -> bool:
        """Whether the ECU has these inputs, and the bench can see these outputs and lamps."""
        return self._run.signals.issuperset(signals)

    def require_healthy(self, lamp: str) -> None:
        """Ends a test whose ECU shows a fault before any stimulus. Later it does nothing."""
        from ecuhil.analysis.lamps import SETTLED_S
        from ecuhil.bench.expect import lit_reason

        if self._stimulus.time is None and self.has(lamp):
            expectation = self.expect(lamp)
            expectation.used = True
            if expectation.lit_beforehand() and not self.wait(SETTLED_S, (lamp, "<", 0.5)):
                self.invalid(lit_reason(lamp))

    def require_fault(self, signal: str, kind: str, index: int | None = None) -> None:
        """Ends a test whose fault this ECU cannot have, or the bench cannot put in."""
        if not (self.has(signal) or signal in self._run.derived):
            self.not_applicable(f"The ECU has no input {signal}.")
        if reason := self.faults.why_not(signal, kind, index):
            self.not_assessed(reason)

    def expect_fault_code(self, *causes: str) -> None:
        """The ECU has stored a code that it documents for one of these inputs or fault outputs.

        No regulation asks for codes, so an ECU that documents none is not asked.
        """
        if documented := self._run.fault_codes_for(causes):
            found = self.diagnostics.fault_codes()
            stored = [text for n, text in documented.items() if n in found and found[n].stored]
            self.conditions["fault_code"] = ", ".join(stored) or "none"
            if not stored:
                wanted = " or ".join(documented.values())
                self._outcome.judgement.failures.append(f"The fault code {wanted} is not stored.")

    def prerequisite(self, procedure: Callable[[Bench], T]) -> T:
        """What `procedure` returns on a bench of its own. It runs once for all tests."""
        if self._opened:
            raise InputError(
                f"The prerequisite {procedure.__name__} needs the ECU to itself. "
                "Call bench.prerequisite before anything else in the test."
            )
        done = self._run.prerequisite(procedure)
        self.prerequisite_times |= done.times
        self._outcome.stand_on(done.outcome, with_plots=self._run.watching)
        if done.objection is not None:
            self.invalid(f"The prerequisite {procedure.__name__} did not hold. {done.objection}")
        if done.outcome.not_applicable:
            self.not_applicable(done.outcome.not_applicable)
        if done.outcome.not_assessed:
            self.not_assessed(done.outcome.not_assessed)
        result: T = done.result
        return result

    def not_applicable(self, reason: str) -> NoReturn:
        """Ends a test that does not concern this vehicle."""
        self._outcome.not_applicable = reason or "The test does not concern this vehicle."
        raise Stop(reason)

    def not_assessed(self, reason: str) -> NoReturn:
        """Ends a test that concerns the vehicle, but that the bench cannot run."""
        self._outcome.not_assessed = reason or "The rig cannot run this test."
        raise Stop(reason)

    def invalid(self, reason: str) -> NoReturn:
        """Ends a test whose conditions were not met."""
        self._outcome.judgement.invalid.append(reason)
        raise Stop(reason)

    def _require_seen(self, channels: Sequence[str]) -> None:
        for channel in channels:
            if reason := self._run.lines.why_unseen.get(channel):
                self.not_assessed(reason)

    def _require_heard(self, channels: Sequence[str], since: float) -> None:
        from ecuhil.bench.expect import unheard_reason

        if lost := self._timeouts.lost(channels, since):
            self.invalid(unheard_reason(lost))
