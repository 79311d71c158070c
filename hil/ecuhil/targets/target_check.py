"""Refuses a bad `--target` before the ECU is generated, which runs the user's functions."""

from pathlib import Path

from ecugen.can.mapping.signal_map import load_bus
from ecugen.ecu.vehicle import Vehicle
from ecuhil.targets.choice import check_simulated, is_rig_file


def check_target(name: str, vehicle: Vehicle | None = None) -> None:
    """A rig's channels are held against the map of a vehicle that has functions of its own."""
    if not is_rig_file(name):
        check_simulated(name)
        return
    from ecuhil.targets.rig.can.bus_load import ports_by_channel
    from ecuhil.targets.rig.file import load_rig  # no other target pays for its imports

    rig = load_rig(Path(name))
    if vehicle and vehicle.functions:
        ports_by_channel(Path(name), rig, load_bus(vehicle.map))
