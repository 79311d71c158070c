"""The connection and the session of every target that is stepped in simulated time."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import partial
from typing import Any

from ecugen.can.bus import IGNITION, Bus
from ecugen.errors import InputError
from ecuhil.analysis.lamps import Watch
from ecuhil.bench.session import Lines
from ecuhil.core.can_log import CanLog
from ecuhil.core.ecu import ObservedTarget, Target, TargetError
from ecuhil.core.judgement import Judgement
from ecuhil.plant.can.ignition import afterglow_s, debounce_s
from ecuhil.plant.simulation import Simulation
from ecuhil.plant.vehicle.car import Car
from ecuhil.targets.connection import ECU_IDENTITY, SessionRequest
from ecuhil.targets.registry import ParsedTarget
from ecuhil.targets.unit import Unit
from ecuhil.targets.virtual_ecu import close_target

_NOTICE_S = 0.1  # long enough for a simulated ECU to see that its ignition line has fallen


class SimulatedSession(Simulation):
    """Time stands still between two waits, and the plant runs in the test's own process."""

    def __init__(
        self,
        bus: Bus,
        target: Target,
        request: SessionRequest,
        on_fault: Callable[[Exception], None],
    ) -> None:
        car, seed, tyres_kpa = request.plant
        super().__init__(car, bus, target, seed, tyres_kpa)
        self._outcome, self._on_fault = request.outcome, on_fault
        self.delivery.on_loss = request.on_loss
        self._log = CanLog(request.can_log, bus.channels) if request.can_log else None
        if self._log:
            self._outcome.can_logs.append(str(self._log.path))
            self.tap(self._log.write)
        if isinstance(target, ObservedTarget):
            target.during, target.clock = self._outcome.id, lambda: self.time

    def relay(self, name: str, opened: bool) -> None:
        raise InputError(f"A simulated target has no relay '{name}'.")

    def share(self, function: Callable[..., object]) -> AbstractContextManager[Any]:
        return nullcontext(function)

    def next_instant(self) -> None:
        pass

    def watch_on(self, judge: Callable[..., Judgement], watch: Watch, **limits: float) -> Watch:
        return watch

    def close(self) -> None:
        self.delivery.finish()
        if self._log:
            self._log.close()
        if isinstance(self._target, ObservedTarget):
            self._outcome.judgement.plots += self._target.plots()
        try:
            close_target(self._target)
        except TargetError as error:
            self._on_fault(error)


class SimulatedConnection:
    """`open_ecu` replaces the target's own way to a new ECU, as --watch does."""

    def __init__(
        self,
        target: ParsedTarget,
        unit: Unit,
        car: Car,
        open_ecu: Callable[[], Target] | None = None,
    ) -> None:
        self._target, self._unit, self._car = target, unit, car
        self._open_ecu = open_ecu or (lambda: target.open(unit))
        on_bus_s = debounce_s(unit.bus) + afterglow_s(unit.bus)
        self.lines = Lines(unit.lamps, _NOTICE_S + on_bus_s * (IGNITION in unit.bus.inputs))
        self.identities: dict[str, str] = {}
        self.faults = 0

    def open(self) -> None:
        """Puts one ECU into a car, so that either can refuse before the first test."""
        self.identities = {ECU_IDENTITY: self._target.identity(self._unit)}
        ecu = self._open_ecu()
        try:
            Simulation(self._car, self._unit.bus, ecu, 0)
        finally:
            close_target(ecu)
        if image := getattr(ecu, "identity", None):
            self.identities["image_identity"] = image

    def start(self, request: SessionRequest) -> SimulatedSession:
        """A failure is noted before it is raised, since the test may catch it."""
        note_fault = partial(self._note_fault, request.outcome.judgement)
        with ExitStack() as on_failure:
            try:
                self._require_same_ecu()
                session = SimulatedSession(self._unit.bus, self._open_ecu(), request, note_fault)
                on_failure.callback(session.close)
                session.power(True)
            except (InputError, TargetError) as error:
                note_fault(error)
                raise
            on_failure.pop_all()
        return session

    def close(self) -> None:
        self._target.release()

    def _require_same_ecu(self) -> None:
        found, first = self._target.identity(self._unit), self.identities[ECU_IDENTITY]
        if found != first:
            raise TargetError(
                f"{self._target}: the ECU is now {found}, and the run began with {first}. "
                "Leave it as it is during a run."
            )

    def _note_fault(self, judgement: Judgement, error: Exception) -> None:
        self.faults += 1
        if str(error) not in judgement.invalid:
            judgement.invalid.append(str(error))
