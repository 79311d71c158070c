"""`--target RIG.toml`."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from ecugen.can.mapping.signal_map import load_bus
from ecugen.ecu.vehicle import Vehicle
from ecuhil.targets.connection import Connection
from ecuhil.targets.kind import Capabilities, TargetKind
from ecuhil.targets.rig.can.bus_load import ports_by_channel
from ecuhil.targets.rig.file import load_rig
from ecuhil.targets.rig.locks.reserve import reserved
from ecuhil.targets.unit import Unit

if TYPE_CHECKING:
    from ecuhil.plant.vehicle.car import Car


class RigKind(TargetKind):
    capabilities = Capabilities(exclusive=True, real_time=True)
    takes_file = True

    def check(self, detail: str, vehicle: Vehicle | None) -> None:
        """`Rig` checks the channels too, but only after the user's functions have been run."""
        rig = load_rig(Path(detail))
        if vehicle and vehicle.functions:
            ports_by_channel(Path(detail), rig, load_bus(vehicle.map))

    def connect(self, detail: str, unit: Unit, car: "Car") -> Connection:
        from ecuhil.targets.rig.rig import Rig  # it loads the plant, which parsing does not need

        return Rig(Path(detail), unit, car)

    def reserve(self, detail: str) -> AbstractContextManager[None]:
        return reserved(Path(detail), load_rig(Path(detail)))


KIND = RigKind()
