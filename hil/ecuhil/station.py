"""What all tests of a run share: the vehicle, its ECU and the prerequisites' results."""

import copy
import hashlib
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ecugen.errors import InputError
from ecugen.vehicle import Vehicle, load_vehicle
from ecuhil.bench import Bench, Stop
from ecuhil.can_log import CanLog
from ecuhil.declared import load_declared
from ecuhil.judgement import Judgement
from ecuhil.plant.car import load_car
from ecuhil.plant.simulation import USUAL_TYRES_KPA, Simulation
from ecuhil.results import Outcome
from ecuhil.settings import Settings
from ecuhil.targets.choice import open_target
from ecuhil.unit import load_unit


@dataclass(frozen=True)
class Prerequisite:
    outcome: Outcome
    result: Any
    times: dict[str, float]  # simulated seconds by name: its own, and those it stands on


class Station:
    """Raises InputError for whatever in the settings would keep a test from running."""

    def __init__(self, settings: Settings, vehicle: Vehicle | None = None) -> None:
        self.settings = settings
        vehicle = vehicle or load_vehicle(settings.vehicle)
        self.declared = load_declared(vehicle)
        self._car = load_car(vehicle)
        self._unit = unit = load_unit(vehicle, self.declared, settings.overrides)
        if not unit.ecu:
            raise InputError(
                f"{vehicle.path}: with no calibration, its ECU cannot be built for "
                f"{settings.target}. Give a rig file as the target."
            )
        self._ecu = unit.ecu
        self.identities = {"ecu_identity": unit.ecu.identity}  # reported; a resumed run needs them
        self.fault_codes, self.lamp_pins = unit.codes, unit.lamps
        outputs = (binding for array in unit.bus.outputs.values() for binding in array)
        timeouts = [term.message.timeout_ms or 0 for binding in outputs for term in binding.terms]
        self.output_timeout_s = max(timeouts, default=0) / 1000
        self._prerequisites: dict[Callable[[Bench], Any], Prerequisite] = {}
        self.logs_can = settings.can_log
        self._log_numbers = itertools.count(1)
        self.simulation("")  # the target and the plant have demands of their own

    def close(self) -> None:
        """Lets go of the rig, and removes the temporary CAN logs."""
        if scratch := vars(self).pop("_scratch", None):
            scratch.cleanup()

    @cached_property
    def _scratch(self) -> "TemporaryDirectory[str]":
        return TemporaryDirectory(prefix="ecuproof-")

    def can_log(self) -> CanLog:
        path = Path(self._scratch.name, f"can-{next(self._log_numbers)}.log")
        return CanLog(path, self._unit.bus.channels)

    def simulation(self, name: str) -> Simulation:
        """A new car and ECU, whose noise depends on nothing but the run's seed and the name."""
        digest = hashlib.sha256(f"{self.settings.seed}/{name}".encode()).digest()
        target = open_target(self.settings.target, self._ecu)
        tpms = self.declared.tpms
        tyres_kpa = (tpms.front_kpa, tpms.rear_kpa) if tpms else USUAL_TYRES_KPA
        return Simulation(self._car, self._unit.bus, target, int.from_bytes(digest[:4]), tyres_kpa)

    def prerequisite(self, procedure: Callable[[Bench], Any]) -> Prerequisite:
        """Runs the procedure on first demand. Each test gets a copy of its own to alter."""
        if procedure not in self._prerequisites:
            outcome = Outcome(f"prerequisite/{procedure.__name__}", Judgement())
            bench = Bench(self, outcome)
            try:
                result = procedure(bench)
            except Stop:
                result = None
            finally:
                bench.close()
            bench.account()
            times = bench.prerequisite_times | {procedure.__name__: outcome.simulated_s}
            self._prerequisites[procedure] = Prerequisite(outcome, result, times)
        return copy.deepcopy(self._prerequisites[procedure])
