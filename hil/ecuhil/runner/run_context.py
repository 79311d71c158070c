"""What all tests of a run share: the vehicle, its ECU and the prerequisites' results."""

import copy
import hashlib
import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Self

from ecugen.can.bus import IGNITION
from ecugen.ecu.emit.fault_codes import code_text
from ecugen.ecu.vehicle import Vehicle, load_vehicle
from ecuhil.bench.bench import Bench, Stop
from ecuhil.bench.session import Prerequisite, Session
from ecuhil.core.ecu import Target, TargetError
from ecuhil.core.judgement import Judgement, objects
from ecuhil.core.results import Outcome
from ecuhil.core.rules.registry import load_declared
from ecuhil.plant.simulation import USUAL_TYRES_KPA, Simulation
from ecuhil.plant.vehicle.car import load_car
from ecuhil.results.report.summary import reason
from ecuhil.runner.settings import Settings
from ecuhil.targets.connection import Plant, SessionRequest
from ecuhil.targets.pool import connect
from ecuhil.targets.simulated import SimulatedConnection
from ecuhil.targets.unit import Unit, load_unit

if TYPE_CHECKING:
    from ecuhil.targets.sil.compared import Comparison


class RunContext:
    """Raises InputError for whatever in the settings would keep a test from running."""

    def __init__(
        self,
        settings: Settings,
        vehicle: Vehicle | None = None,
        comparison: "Comparison | None" = None,  # runs the Python beside a `sil` ECU
        unit: Unit | None = None,  # the vehicle's, if it has been generated already
    ) -> None:
        self.settings, self._comparison = settings, comparison
        self.target, self.seed = settings.target, settings.seed
        self.vehicle = vehicle = vehicle or load_vehicle(settings.vehicle)
        self.declared = load_declared(vehicle)
        self._car, self.supplied = load_car(vehicle), vehicle.supplied
        self.target.check(vehicle, settings.overrides, settings.watch)
        self.unit = unit = unit or load_unit(vehicle, self.declared, settings.overrides)
        self.lamps, self.watching = unit.lamps, bool(settings.watch)
        outputs = (binding for array in unit.bus.outputs.values() for binding in array)
        timeouts = [term.message.timeout_ms or 0 for binding in outputs for term in binding.terms]
        self.output_timeout_s = max(timeouts, default=0) / 1000
        self._prerequisites: dict[Callable[[Bench], Any], Prerequisite] = {}
        self.stores_calls = True
        self._log_numbers = itertools.count(1)
        self.connection = connect(self.target, unit, self._car, self._open_ecu)
        self.connection.open()
        self.identities, self.lines = self.connection.identities, self.connection.lines
        # An ECU of ours may leave inputs of its map unread.
        inputs = unit.bus.inputs if self.supplied or not unit.ecu else unit.ecu.inputs
        self.derived: Collection[str] = set(unit.bus.derived)
        self.signals = {*inputs, *unit.bus.outputs, *self.lines.lamp_pins}

    def close(self) -> None:
        """Frees the target, and removes the temporary CAN logs."""
        self.connection.close()
        if scratch := vars(self).pop("_scratch", None):
            scratch.cleanup()

    @cached_property
    def _scratch(self) -> "TemporaryDirectory[str]":
        return TemporaryDirectory(prefix="ecuproof-")

    def fault_codes_for(self, causes: Collection[str]) -> dict[int, str]:
        codes = self.unit.codes
        return {code.number: code_text(code.number) for code in codes if code.covers(causes)}

    def start(self, outcome: Outcome, car: int | None = None) -> Session:
        """A powered ECU in a new car."""
        log = None
        if self.settings.can_log or self.target.capabilities.real_time:
            log = Path(self._scratch.name, f"can-{next(self._log_numbers)}.log")
        on_loss = partial(self._note_lost_input, outcome)
        plant = self._plant(f"{self.seed}/{outcome.id}" if car is None else f"car {car}")
        return self.connection.start(SessionRequest(outcome, plant, log, on_loss))

    def calibrated(self, overrides: Sequence[str]) -> Self | None:
        """Its prerequisites are its own, since they may depend on the calibration."""
        settings = replace(self.settings, overrides=(*self.settings.overrides, *overrides))
        opener = self.target.calibrated(self.unit, self.vehicle, settings.overrides)
        if not opener or self.watching or self._comparison:
            return None
        other = copy.copy(self)
        other.settings, other._prerequisites = settings, {}
        other.connection = connection = SimulatedConnection(
            self.target, self.unit, self._car, opener
        )
        connection.identities = self.identities
        if settings.can_log:
            other._scratch = self._scratch  # this one removes it
        return other

    def simulation(self, name: str) -> Simulation:
        """The car of the test with this id, and an ECU without power, to use with no bench."""
        car, seed, tyres_kpa = self._plant(f"{self.seed}/{name}")
        return Simulation(car, self.unit.bus, self._open_ecu(), seed, tyres_kpa)

    def _note_lost_input(self, outcome: Outcome, lost_input: str, reason: str) -> None:
        """Makes the test invalid at once, so that pytest reports what the result folder does."""
        reads_ignition_pin = not self.supplied and self.lines.switches_ignition
        if not (lost_input == IGNITION and reads_ignition_pin):
            outcome.judgement.invalid.append(reason)

    def _open_ecu(self) -> Target:
        if self._comparison:
            return self._comparison.open(self.unit.built)
        if self.watching:
            return self.target.open_watched(self.unit, self.settings.watch)
        return self.target.open(self.unit)

    def _plant(self, name: str) -> Plant:
        """Its noise depends on nothing but the name."""
        digest = hashlib.sha256(name.encode()).digest()
        tpms = self.declared.tpms
        tyres_kpa = (tpms.front_kpa, tpms.rear_kpa) if tpms else USUAL_TYRES_KPA
        return Plant(self._car, int.from_bytes(digest[:4]), tyres_kpa)

    def prerequisite(self, procedure: Callable[[Bench], Any]) -> Prerequisite:
        """Runs the procedure on first demand. Each test gets a copy of its own to alter.

        One that the target made invalid says nothing of the ECU, so the next test runs it again.
        """
        if procedure not in self._prerequisites:
            outcome = Outcome(f"prerequisite/{procedure.__name__}", Judgement())
            bench = Bench(self, outcome)
            result, spoilt, faults = None, False, self.connection.faults
            try:
                result = procedure(bench)
            except Stop:
                pass
            except TargetError as error:
                if str(error) not in outcome.judgement.invalid:
                    outcome.judgement.invalid.append(str(error))
                spoilt = True
            finally:
                bench.close()
            bench.account()
            times = bench.prerequisite_times | {procedure.__name__: outcome.simulated_s}
            cause = (
                reason(replace(outcome, not_applicable=None))
                if objects(outcome.judgement)
                else None
            )
            done = Prerequisite(outcome, result, cause, times)
            if spoilt or self.connection.faults > faults:
                return done
            self._prerequisites[procedure] = done
        done = self._prerequisites[procedure]
        # A test can reach the evidence only through the result, and copying it takes long.
        return done if isinstance(done.result, int | float) else copy.deepcopy(done)
