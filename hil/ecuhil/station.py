"""What all tests of a run share: the vehicle, its ECU and the prerequisites' results."""

import copy
import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ecugen.errors import InputError
from ecugen.generate import generate
from ecugen.vehicle import load_vehicle
from ecuhil.bench import Bench, Stop
from ecuhil.declared import load_declared
from ecuhil.judgement import Judgement
from ecuhil.plant.car import load_car
from ecuhil.plant.simulation import USUAL_TYRES_KPA, Simulation
from ecuhil.results import Outcome
from ecuhil.settings import Settings
from ecuhil.targets.choice import open_target


@dataclass(frozen=True)
class Prerequisite:
    outcome: Outcome
    result: Any
    times: dict[str, float]  # simulated seconds by name: its own, and those it stands on


class Station:
    """Raises InputError for whatever in the settings would keep a test from running."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        vehicle = load_vehicle(settings.vehicle)
        self.declared = load_declared(vehicle)
        self._car = load_car(vehicle)
        self._ecu = generate(vehicle, settings.overrides)
        for function in self.declared.fitted:
            if missing := self._ecu.left_out.get(function):
                raise InputError(
                    f"{vehicle.path}: [declared.{function}] says that this function is fitted, but "
                    f"{vehicle.map} lacks its inputs: {', '.join(missing)}. "
                    "Map them, or remove the declaration."
                )
        self.fault_codes = self._ecu.codes if self._ecu.bus.diagnostics else ()
        self.lamp_pins = tuple(self._ecu.lamps)
        outputs = (binding for array in self._ecu.bus.outputs.values() for binding in array)
        timeouts = [term.message.timeout_ms or 0 for binding in outputs for term in binding.terms]
        self.output_timeout_s = max(timeouts, default=0) / 1000
        self._prerequisites: dict[Callable[[Bench], Any], Prerequisite] = {}
        self.simulation("")  # the target and the plant have demands of their own

    def simulation(self, name: str) -> Simulation:
        """A new car and ECU, whose noise depends on nothing but the run's seed and the name."""
        digest = hashlib.sha256(f"{self.settings.seed}/{name}".encode()).digest()
        target = open_target(self.settings.target, self._ecu)
        tpms = self.declared.tpms
        tyres_kpa = (tpms.front_kpa, tpms.rear_kpa) if tpms else USUAL_TYRES_KPA
        return Simulation(self._car, self._ecu.bus, target, int.from_bytes(digest[:4]), tyres_kpa)

    def prerequisite(self, procedure: Callable[[Bench], Any]) -> Prerequisite:
        """Runs the procedure on first demand. Each test gets a copy of its own to alter."""
        if procedure not in self._prerequisites:
            outcome = Outcome(f"prerequisite/{procedure.__name__}", Judgement())
            bench = Bench(self, outcome)
            try:
                result = procedure(bench)
            except Stop:
                result = None
            bench.account()
            times = bench.prerequisite_times | {procedure.__name__: outcome.simulated_s}
            self._prerequisites[procedure] = Prerequisite(outcome, result, times)
        return copy.deepcopy(self._prerequisites[procedure])
