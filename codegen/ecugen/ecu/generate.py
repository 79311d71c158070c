"""From a vehicle file to the ECU's C."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ecugen.can.bus import Bus
from ecugen.can.emit.layer import CanLayer
from ecugen.can.mapping.signal_map import load_bus
from ecugen.compiler.model.datatypes import Layout, Record
from ecugen.compiler.program import Program, compile_functions
from ecugen.ecu.assembly import Assembly, assemble
from ecugen.ecu.emit.description import describe
from ecugen.ecu.emit.fault_codes import Code, fault_codes
from ecugen.ecu.emit.glue import calibration_lines, glue_files
from ecugen.ecu.layouts import finely_sent, starting_layout
from ecugen.ecu.origins import derived_inputs
from ecugen.ecu.translation import Entries, translate
from ecugen.ecu.vehicle import Vehicle
from ecugen.services.uds import digest, identity_files, server_files


@dataclass(frozen=True)
class Ecu:
    files: dict[str, str]
    documents: dict[str, str]  # for people, by file name
    bus: Bus
    functions: tuple[str, ...]
    left_out: dict[str, list[str]]  # functions, with the inputs that the map lacks
    warnings: tuple[str, ...]  # of idle requests, lost constants, and outputs that the bus clamps
    inputs: tuple[str, ...]  # those that come from the bus
    outputs: tuple[str, ...]  # those that go onto it
    lamps: tuple[str, ...]  # by bit of the lamp word
    identity: str
    codes: tuple[Code, ...]
    members: dict[str, Record]  # of the C's Ecu, such as bas.state
    entries: Entries  # what was translated: first the step of each of `functions`
    periods_ms: dict[Any, int]  # by step
    starting_layout: Layout
    assembly: Assembly  # with its records as they are laid out in the C

    def compiled(self) -> Program:
        """All that the compiler knows of the functions in `files`. It takes seconds."""
        return compile_functions(self.entries, self.periods_ms, self.starting_layout)


def generate(
    vehicle: Vehicle,
    overrides: Sequence[str] = (),
    bus: Bus | None = None,
    declared: Collection[str] = (),
) -> Ecu:
    """`overrides` are `--set` texts. The bus is that of the vehicle's map, unless one is given."""
    bus = bus or load_bus(vehicle.map)
    assembly = assemble(vehicle, overrides, bus, declared)
    can = CanLayer(bus, assembly.received, assembly.sent)
    steps = [interface.function.step for interface in assembly.functions]
    entries = [*steps, *can.entries, *assembly.glue_calls]
    periods_ms = {each.function.step: each.function.period_ms for each in assembly.functions}
    layout = starting_layout(assembly)
    program = translate(entries, periods_ms, layout)
    assembly = assembly.laid_out(program.layout)
    if (sent := finely_sent(assembly)) != assembly.sent:
        assembly, can = replace(assembly, sent=sent), CanLayer(bus, assembly.received, sent)
    codes, calibration = fault_codes(assembly), calibration_lines(assembly)
    files = program.files | can.files | (server_files() if bus.diagnostics else {})
    uncalibrated = files | glue_files(assembly, can, bus.diagnostics, codes, [])
    code_digest = digest(uncalibrated | identity_files("", codes))
    identity = f"{code_digest}-{digest({'calibration': ''.join(calibration)})}"
    files |= glue_files(assembly, can, bus.diagnostics, codes, calibration)
    description = describe(vehicle.name, identity, assembly, bus, codes, program.diagrams)
    return Ecu(
        files=files | identity_files(identity, codes),
        documents={"ranges.txt": program.report, "system-description.md": description},
        bus=replace(bus, derived=derived_inputs(assembly)),
        functions=tuple(interface.name for interface in assembly.functions),
        left_out=assembly.left_out,
        warnings=(*assembly.warnings, *program.warnings, *can.warnings),
        inputs=tuple(assembly.mapped),
        outputs=tuple(assembly.sent),
        lamps=tuple(assembly.lamps),
        identity=identity,
        codes=tuple(codes),
        members={
            f"{interface.name}.{role}": record
            for interface in assembly.functions
            for role, record in interface.records.items()
            if role != "calibration"
        },
        entries=entries,
        periods_ms=periods_ms,
        starting_layout=layout,
        assembly=assembly,
    )
