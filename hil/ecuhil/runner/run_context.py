"""What all tests of a run share: the vehicle, its ECU and the prerequisites' results."""

import copy
import hashlib
import itertools
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, cast

from ecugen.can.bus import IGNITION
from ecugen.ecu.vehicle import Vehicle, load_vehicle
from ecuhil.bench.bench import Bench, Stop
from ecuhil.core.can_log import CanLog
from ecuhil.core.ecu import Target, TargetError
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome
from ecuhil.core.rules.registry import load_declared
from ecuhil.plant.can.ignition import afterglow_s, debounce_s
from ecuhil.plant.simulation import USUAL_TYRES_KPA, Simulation
from ecuhil.plant.vehicle.car import load_car
from ecuhil.runner.settings import Settings
from ecuhil.targets.choice import is_rig_file, open_target, require_built
from ecuhil.targets.sil.compared import ComparedSil, Comparison
from ecuhil.targets.sil.watched import WatchedSil, check_watchable
from ecuhil.targets.target_check import check_target
from ecuhil.targets.unit import Unit, load_unit

if TYPE_CHECKING:
    from ecuhil.targets.rig.rig import Rig

_NOTICE_S = 0.1  # long enough for a simulated ECU to see that its ignition line has fallen


@dataclass(frozen=True)
class Prerequisite:
    outcome: Outcome
    result: Any
    times: dict[str, float]  # simulated seconds by name: its own, and those it stands on


class Station:
    """Raises InputError for whatever in the settings would keep a test from running."""

    def __init__(
        self,
        settings: Settings,
        vehicle: Vehicle | None = None,
        comparison: Comparison | None = None,  # runs the Python beside a `sil` ECU
        unit: Unit | None = None,  # the vehicle's, if it has been generated already
    ) -> None:
        self.settings, self._comparison = settings, comparison
        self.vehicle = vehicle = vehicle or load_vehicle(settings.vehicle)
        self.declared = load_declared(vehicle)
        self._car, self.supplied = load_car(vehicle), vehicle.supplied
        check_watchable(settings.watch, settings.target)
        check_target(settings.target, vehicle)
        self.unit = unit = unit or load_unit(vehicle, self.declared, settings.overrides)
        self.fault_codes, self.lamps = unit.codes, unit.lamps
        outputs = (binding for array in unit.bus.outputs.values() for binding in array)
        timeouts = [term.message.timeout_ms or 0 for binding in outputs for term in binding.terms]
        self.output_timeout_s = max(timeouts, default=0) / 1000
        self._prerequisites: dict[Callable[[Bench], Any], Prerequisite] = {}
        self._log_numbers = itertools.count(1)
        self.rig: Rig | None = None
        if is_rig_file(settings.target):
            from ecuhil.targets.rig import rig  # no other target pays for its imports

            self.rig = rig.Rig(Path(settings.target), unit, self._car)
            self.rig.open()
            self.identities = self.rig.identities  # reported; a resumed run needs them
        else:
            self._ecu = require_built(unit, vehicle, settings.target)
            self.identities = {"ecu_identity": self._ecu.identity}
            target = self._open()
            self.simulation("", target)  # the target and the plant have demands of their own
            if image := getattr(target, "identity", None):
                self.identities["image_identity"] = image
        self.lamp_pins = self.rig.file.lamps if self.rig else unit.lamps
        # An ECU of ours may leave inputs of its map unread.
        inputs = unit.bus.inputs if self.supplied or not unit.ecu else unit.ecu.inputs
        self.derived = set(unit.bus.derived)  # inputs that come through one of its functions
        self.signals = {*inputs, *unit.bus.outputs, *self.lamp_pins}

    @property
    def key_off_s(self) -> float:
        """How long the key stays off, for the ECU to notice and its last lamp frames to lapse."""
        bus = self.unit.bus
        if self.rig:
            return self.rig.key_off_s + afterglow_s(bus)
        return _NOTICE_S + (debounce_s(bus) + afterglow_s(bus) if IGNITION in bus.inputs else 0.0)

    def close(self) -> None:
        """Lets go of the rig, and removes the temporary CAN logs."""
        if self.rig:
            self.rig.close()
        if scratch := vars(self).pop("_scratch", None):
            scratch.cleanup()

    @cached_property
    def _scratch(self) -> "TemporaryDirectory[str]":
        return TemporaryDirectory(prefix="ecuproof-")

    def start(self, outcome: Outcome) -> tuple[Simulation, Callable[[], object]]:
        """A powered ECU in a new car, and what to call when the test is over."""
        if rig := self.rig:
            path = self._next_log()
            session = rig.begin((self._car, *self._seed_and_tyres(outcome.id)), path)
            session.on_loss = partial(self._void, outcome)
            outcome.can_logs.append(str(path))
            return cast(Simulation, session), lambda: rig.finish(outcome)
        target, at_the_end = self._open(), ExitStack()
        simulation = self.simulation(outcome.id, target)
        simulation.delivery.on_loss = partial(self._void, outcome)
        if self.settings.can_log:
            log = CanLog(self._next_log(), self.unit.bus.channels)
            outcome.can_logs.append(str(log.path))
            simulation.tap(log.write)
            at_the_end.callback(log.close)
        if isinstance(target, ComparedSil):
            target.during, target.clock = outcome.id, lambda: simulation.time
        if isinstance(watched := target, WatchedSil):
            watched.clock = lambda: simulation.time
            at_the_end.callback(lambda: outcome.judgement.plots.extend(watched.plots(outcome.id)))
        simulation.power(True)
        return simulation, at_the_end.close

    def _void(self, outcome: Outcome, lost_input: str, reason: str) -> None:
        """At once, so that pytest's outcome is that of the result folder."""
        reads_its_pin = not self.supplied and (not self.rig or self.rig.file.switches_ignition)
        if not (lost_input == IGNITION and reads_its_pin):
            outcome.judgement.invalid.append(reason)

    def _next_log(self) -> Path:
        return Path(self._scratch.name, f"can-{next(self._log_numbers)}.log")

    def _open(self) -> Target:
        if self._comparison:
            return self._comparison.open(self._ecu)
        if self.settings.watch:
            return WatchedSil(self._ecu, self.settings.watch)
        return open_target(self.settings.target, self._ecu)

    def simulation(self, name: str, target: Target | None = None) -> Simulation:
        """A new car and ECU, whose noise depends on nothing but the run's seed and the name."""
        plant = self._seed_and_tyres(name)
        return Simulation(self._car, self.unit.bus, target or self._open(), *plant)

    def _seed_and_tyres(self, name: str) -> tuple[int, tuple[float, float]]:
        digest = hashlib.sha256(f"{self.settings.seed}/{name}".encode()).digest()
        tpms = self.declared.tpms
        tyres_kpa = (tpms.front_kpa, tpms.rear_kpa) if tpms else USUAL_TYRES_KPA
        return int.from_bytes(digest[:4]), tyres_kpa

    @property
    def _rig_faults(self) -> int:
        return self.rig.faults if self.rig else 0

    def prerequisite(self, procedure: Callable[[Bench], Any]) -> Prerequisite:
        """Runs the procedure on first demand. Each test gets a copy of its own to alter.

        One that the rig spoilt says nothing of the ECU, so it voids only the test that ran it.
        """
        if procedure not in self._prerequisites:
            outcome = Outcome(f"prerequisite/{procedure.__name__}", Judgement())
            bench = Bench(self, outcome)
            result, spoilt, faults = None, False, self._rig_faults
            try:
                result = procedure(bench)
            except Stop:
                pass
            except TargetError as error:
                outcome.judgement.invalid.append(str(error))
                spoilt = True
            finally:
                bench.close()
            bench.account()
            times = bench.prerequisite_times | {procedure.__name__: outcome.simulated_s}
            done = Prerequisite(outcome, result, times)
            if spoilt or self._rig_faults > faults:
                return done
            self._prerequisites[procedure] = done
        return copy.deepcopy(self._prerequisites[procedure])
