"""The unit under test, as far as the bench may know it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecugen.can.bus import Bus
from ecugen.can.mapping.signal_map import read_bus
from ecugen.ecu.emit.fault_codes import Code
from ecugen.ecu.generate import Ecu, generate
from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError
from ecuhil.core.rules.declaration import Declared
from ecuhil.targets.supplier_map_check import check_supplied


@dataclass(frozen=True)
class Unit:
    bus: Bus
    lamps: tuple[str, ...]  # those that it is known to have pins for
    codes: tuple[Code, ...]  # those that a tester can read
    ecu: Ecu | None  # None for a supplier's, which we cannot build

    @property
    def built(self) -> Ecu:
        if not self.ecu:
            raise InputError("A supplier's ECU cannot be built. Give a rig file as the target.")
        return self.ecu


def load_unit(vehicle: Vehicle, declared: Declared, overrides: Sequence[str]) -> Unit:
    if vehicle.supplied:
        if overrides:
            raise InputError(
                f"--set {overrides[0]}: {vehicle.path} has no calibration, so its ECU is a "
                "supplier's, whose values cannot be changed from here. Leave out --set."
            )
        bus = read_bus(vehicle.map)
        check_supplied(vehicle, declared, bus)
        return Unit(bus, bus.lamp_pins, (), None)
    ecu = generate(vehicle, overrides, None, declared.fitted)
    return Unit(ecu.bus, ecu.lamps, ecu.codes if ecu.bus.diagnostics else (), ecu)
