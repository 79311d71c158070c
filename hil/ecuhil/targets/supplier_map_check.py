"""Checks the map of a supplier's ECU, where no generated code would notice what it lacks."""

from ecugen.can.bus import IGNITION, Bus
from ecugen.can.emit.wiring import check_meanings
from ecugen.compiler.model.datatypes import Flag
from ecugen.ecu.loading.registry import ARBITER, BUILT_IN, Signal, interface_of
from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError, suggestion
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.registry import packs


def check_supplied(vehicle: Vehicle, declared: Declared, bus: Bus) -> None:
    interfaces = [interface_of(function) for function in BUILT_IN]
    inputs: dict[str, Signal] = {IGNITION: Flag()}
    inputs |= {name: kind for each in interfaces for name, kind in each.inputs.items()}
    outputs = dict(interface_of(ARBITER).outputs)
    outputs |= {name: kind for each in interfaces for name, kind in each.outputs.items()}
    lamps = [lamp for function in BUILT_IN for lamp in function.lamps]

    for name, bindings in bus.inputs.items():
        if name not in inputs:
            raise InputError(
                f"{bindings[0].key}: the bench has no input '{name}'. {suggestion(name, inputs)} "
                "A signal that never changes goes into its message's constants."
            )
    for lamp in bus.lamp_pins:
        if lamp not in lamps:
            raise InputError(
                f"{vehicle.map}: lamp_pins: there is no lamp '{lamp}'. {suggestion(lamp, lamps)}"
            )
    check_meanings(inputs, bus.inputs)
    check_meanings(outputs, bus.outputs)  # one of another name is for the user's own tests

    mapped = {*bus.inputs, *bus.outputs, *bus.lamp_pins}
    lines = []
    for pack in (pack for pack in packs().values() if pack.table in declared.fitted):
        try:
            needed = pack.needs(getattr(declared, pack.table), bus)
        except InputError as error:
            raise InputError(f"{vehicle.path}: {error}") from None
        missing = [name for name in dict.fromkeys(needed) if name not in mapped]
        if keys := [f"{'inputs' if name in inputs else 'outputs'}.{name}" for name in missing]:
            pins = " (a lamp on a wire, in lamp_pins)" if set(missing) & set(lamps) else ""
            lines.append(
                f"{vehicle.path}: [declared.{pack.table}] cannot be tested, as {vehicle.map} lacks "
                f"{', '.join(keys)}. Map them{pins}, or correct the declaration."
            )
    if lines:
        raise InputError("\n".join(lines))
