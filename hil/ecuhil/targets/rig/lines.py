"""Which of the ECU's lines a rig switches and sees, by its file and the signal map."""

from pathlib import Path

from ecugen.can.bus import IGNITION
from ecugen.errors import InputError, suggestion
from ecuhil.bench.session import Lines
from ecuhil.plant.can.ignition import afterglow_s, debounce_s
from ecuhil.targets.rig.file import RigFile
from ecuhil.targets.unit import Unit

_NO_IGNITION = (
    "The rig cannot switch the ignition: it is not wired to an I/O board, and the signal "
    "map has no ignition input."
)
_UNSEEN = "The rig cannot see {}: it is neither wired to an I/O board nor mapped on CAN."


def lines_of(path: Path, rig: RigFile, unit: Unit) -> Lines:
    bus = unit.bus
    known = {*unit.lamps, *bus.outputs}
    for lamp in rig.lamps:
        if lamp not in known:
            raise InputError(f"{path}: io.lamps: '{lamp}' is no lamp. {suggestion(lamp, known)}")
    unseen = [lamp for lamp in unit.lamps if lamp not in (*rig.lamps, *bus.outputs)]
    return Lines(
        lamp_pins=rig.lamps,
        key_off_s=rig.waits.off_s + debounce_s(bus) + afterglow_s(bus),
        switches_power=rig.switches_power,
        switches_ignition=rig.switches_ignition,
        relays=tuple(rig.io.relays) if rig.io else (),
        why_no_ignition=None if rig.switches_ignition or IGNITION in bus.inputs else _NO_IGNITION,
        why_unseen={lamp: _UNSEEN.format(lamp) for lamp in unseen},
    )
