"""An open rig: it checks what is connected, and hands the ECU to one test after another."""

import gc
import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from ecugen.can.bus import Bus
from ecugen.errors import InputError
from ecuhil.core.ecu import TargetError
from ecuhil.core.frames import Frames
from ecuhil.core.results import Outcome
from ecuhil.plant.can.ignition import debounce_s
from ecuhil.plant.commands.diagnostics import Diagnostics
from ecuhil.plant.simulation import USUAL_TYRES_KPA, Simulation
from ecuhil.plant.vehicle.car import Car
from ecuhil.targets.connection import ECU_IDENTITY, SessionRequest
from ecuhil.targets.rig.calls import PacerProcess
from ecuhil.targets.rig.can.bus_load import (
    Demand,
    demands,
    ports_by_channel,
    require_capacity,
    tally,
    too_slow,
)
from ecuhil.targets.rig.file import load_rig
from ecuhil.targets.rig.lines import lines_of
from ecuhil.targets.rig.locks.reserve import driven
from ecuhil.targets.rig.pacer import Ending, NoEcu
from ecuhil.targets.rig.reflash import reflash
from ecuhil.targets.rig.session import RigSession
from ecuhil.targets.rig.time_limit import alarm
from ecuhil.targets.rig.timing import Timing, objections
from ecuhil.targets.unit import Unit

UNVERIFIED = "unverified"
_SAMPLE_S = _TRIAL_S = 1.0
_WAKING_S = 0.1
_ENDING_S = 10.0
_RETRY_S = 0.5

_open: dict[Path, "Rig"] = {}


class Rig:
    """Raises InputError for a rig that cannot do the job, and TargetError for one that is down.

    `car` gives the ECU its inputs while its identity is read.
    """

    def __init__(self, path: Path, unit: Unit, car: Car) -> None:
        self.path, self.file = path, load_rig(path)
        self.unit, self._car = unit, car
        self.ports = ports_by_channel(path, self.file, unit.bus)
        self.lines = lines_of(path, self.file, unit)
        sent: list[Frames] = []
        sample = Simulation(car, unit.bus, NoEcu(), 0, real_time=True)
        sample.tap(lambda _, frames: sent.append(frames.copy()))
        sample.ignition = True
        sample.run(_SAMPLE_S)
        self._demands = demands(self.ports, unit.bus, tally(sent), _SAMPLE_S)
        self._measured: dict[int, float] = {}
        self.require_capacity(self._demands)
        self.identity = UNVERIFIED
        self.faults = 0  # tests that a fault of the rig has made invalid
        self.identities: dict[str, str] = {}
        self._session: RigSession | None = None
        self._during_test = ExitStack()
        self._pacer: PacerProcess | None = None
        self._healthy = self._may_wait_for_port = False
        self._held = ExitStack()

    def open(self) -> None:
        """Reserves it, tries it out, and flashes the ECU if that is needed and allowed."""
        rig = self.file
        try:
            self._held.enter_context(driven(self.path, rig))
            self._connect()
            self._identify()
        except BaseException:
            self.close()
            raise
        self.identities |= {ECU_IDENTITY: self.identity, "rig": rig.name}
        _open[self.path.resolve()] = self
        self._held.callback(_open.pop, self.path.resolve(), None)

    def close(self) -> None:
        self._during_test.close()
        if self._session:
            self._session.ended = True
        pacer, self._pacer, self._session = self._pacer, None, None
        with self._held:
            if pacer:
                pacer.close()

    def require_capacity(self, needed: dict[int, Demand]) -> None:
        for number, demand in needed.items():
            place = f"{self.path}: can.{self.unit.bus.channels[number]}"
            require_capacity(place, self.ports[number], demand)
            rate = self._measured.get(number)
            if rate and rate < demand.frames_per_s:
                raise too_slow(place, f"was measured to carry {rate:.0f}", demand)

    def start(self, request: SessionRequest) -> RigSession:
        assert request.can_log
        session = self.begin(request.plant, request.can_log)
        session.on_loss = request.on_loss
        session.on_close = lambda: self.finish(request.outcome)
        request.outcome.can_logs.append(str(request.can_log))
        return session

    def begin(self, plant: tuple[Car, int, Any] | None, log: Path) -> RigSession:
        """Restarts and identifies the ECU, which is then powered, with the ignition off."""
        if self._session:
            raise InputError("A rig serves one bench or replay at a time. Use one in a test.")
        with self._setup_session() as setup:
            found = self._wake(setup, self.identity != UNVERIFIED)
            if found != self.identity:
                raise TargetError(
                    f"The ECU now says that it is {found}, and the run began with {self.identity}."
                )
            if self.unit.codes:  # or an earlier test's code could pass for this one's
                Diagnostics(setup.tester, setup.run).clear_fault_codes()
            setup.ignition = False
            setup.run(self._key_off_s)
        gc.freeze()  # a full collection takes long enough to count as a stall of the bench
        self._during_test.callback(gc.unfreeze)
        self._session = session = self._begin(plant, log, judged=True)
        self._during_test.enter_context(alarm(self.file.limits.test_s, session.time_is_up))
        return session

    def finish(self, outcome: Outcome, of_events: bool = False) -> Timing:
        """Leaves the ECU off, and adds the timing and whatever the bench did wrong."""
        self._during_test.close()
        session, self._session = self._session, None
        if not session:
            return Timing()
        timing, fault, _ = self._end(session, leave_on=False)
        timing = timing._replace(worst_ms=max(timing.worst_ms, 1000 * session.worst_slip_s))
        judgement = outcome.judgement
        found = objections(timing, self.file.limits, judgement, self._slack_ms, of_events)
        reasons = [fault] if fault else found
        judgement.invalid += [reason for reason in reasons if reason not in judgement.invalid]
        self.faults += bool(reasons)
        outcome.add_rig_figures({"name": self.file.name, **timing.figures})
        return timing

    @property
    def _key_off_s(self) -> float:
        return self.file.waits.off_s + debounce_s(self.unit.bus)

    @property
    def _slack_ms(self) -> float:
        watched = (each for each in self.unit.bus.to_ecu if each.timeout_ms)
        slacks_ms = ((each.timeout_ms or 0) - (each.cycle_ms or 0) for each in watched)
        return min(slacks_ms, default=math.inf)

    def _connect(self) -> None:
        if not (self._pacer and self._pacer.alive):
            if self._pacer:
                self._pacer.close()
            self._pacer = PacerProcess()
            self._pacer.ask("rehearse", self._car, self.unit.bus)
        self.identities |= self._pacer.ask("open", self.file, self.unit.bus, self.ports)
        self._healthy = self._may_wait_for_port = True

    def _reconnect(self) -> None:
        """The first test of an outage waits for the port. Each later one tries it once."""
        deadline = time.perf_counter() + self._may_wait_for_port * self.file.waits.reopen_s
        self._may_wait_for_port = False
        while time.perf_counter() < deadline:
            with suppress(TargetError):
                return self._connect()
            time.sleep(_RETRY_S)
        return self._connect()

    def _identify(self) -> None:
        ecu, route = self.unit.ecu, self.file.flash
        if route and not ecu:
            raise InputError(
                f"{self.path}: flash: this vehicle's ECU is a supplier's, so there is no image "
                "to flash. Remove the table."
            )
        if self.lines.why_no_ignition:
            return
        found, trouble = self._trial()
        if not (self._healthy or route):
            raise TargetError(trouble)
        if ecu and self.unit.bus.diagnostics and not is_same_ecu(ecu.identity, found):
            if route:
                # A port may well vanish while its board is flashed.
                with self._setup_session(leave_on=False, may_fail=True) as setup:
                    setup.power(True)
                    reflash(ecu, route, self.path)
                found, trouble = self._trial()
            if not is_same_ecu(ecu.identity, found):
                state = f"{trouble} It should run" if trouble else f"The ECU runs {found}, and not"
                remedy = "That is after flashing: check that [flash] reaches this very ECU."
                if not route:
                    remedy = "Flash it, or name a route under [flash]."
                raise TargetError(f"{self.path}: {state} {ecu.identity}. {remedy}")
        if not self._healthy:
            raise TargetError(trouble)
        self.identity = found

    def _trial(self) -> tuple[str, str]:
        """Measures the adapters under the real traffic. Gives the identity, or why not."""
        found, trouble = UNVERIFIED, ""
        try:
            with self._setup_session(leave_on=False) as setup:
                self._wake(setup, ask=False)
                setup.run(_TRIAL_S)
                if setup.tester:
                    try:
                        found = Diagnostics(setup.tester, setup.run).identity()
                    except TargetError as error:
                        trouble = str(error)
        except TargetError as error:
            trouble = str(error)
        self.require_capacity(self._demands)
        return found, trouble

    def _wake(self, setup: RigSession, ask: bool) -> str:
        if not self.file.switches_power:
            setup.run(self._key_off_s)
        setup.power(True)
        setup.ignition = True
        waking_s = _WAKING_S if self.file.switches_power else self.file.waits.boot_s
        setup.run(waking_s + debounce_s(self.unit.bus))
        return Diagnostics(setup.tester, setup.run).identity() if ask else UNVERIFIED

    @contextmanager
    def _setup_session(self, leave_on: bool = True, may_fail: bool = False) -> Iterator[RigSession]:
        """A session in which nothing is judged. It starts with everything off."""
        if not self._healthy:
            self._reconnect()
        self._ask("reset")
        setup = self._begin((self._car, 0, USUAL_TYRES_KPA), None, judged=False)
        try:
            yield setup
        except BaseException:
            leave_on = False
            raise
        finally:
            _, fault, self._measured = self._end(setup, leave_on)
        if fault and not may_fail:
            raise TargetError(fault)

    def _begin(
        self, plant: tuple[Car, int, Any] | None, log: Path | None, judged: bool
    ) -> RigSession:
        assert self._pacer
        self._ask("begin", plant, log, judged)
        return RigSession(self._pacer, self.unit.bus, self.file.limits, judged)

    def _end(self, session: RigSession, leave_on: bool) -> Ending:
        session.ended = True
        try:
            ending: Ending = self._ask("end", leave_on)
        except TargetError as error:
            ending = Ending(Timing(), str(error), {})
        self._healthy &= not ending.fault
        return ending._replace(fault=session.fault or ending.fault)

    def _ask(self, name: str, *args: Any) -> Any:
        assert self._pacer
        try:
            return self._pacer.ask(name, *args, patience_s=_ENDING_S + self._key_off_s)
        except TargetError:
            self._healthy = False
            raise


@contextmanager
def borrowed(path: Path, unit: Unit, car: Car) -> Iterator[Rig]:
    """A replay within a test run shares the rig that the run has open."""
    if rig := _open.get(path.resolve()):
        if _program_and_bus(rig.unit) != _program_and_bus(unit):
            raise InputError(
                f"{path}: this run has the rig open for another ECU. "
                "Replay with the run's own vehicle and overrides."
            )
        yield rig
        return
    rig = Rig(path, unit, car)
    rig.open()
    with closing(rig):
        yield rig


def _program_and_bus(unit: Unit) -> tuple[str | None, Bus]:
    return unit.ecu.identity if unit.ecu else None, unit.bus


def is_same_ecu(built: str, found: str) -> bool:
    """An image's identity is the ECU's plus a part for firmware and board, which is ignored."""
    return built in (found, found.rpartition("-")[0])
