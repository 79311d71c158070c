"""Builds one function for the host: from a vehicle's ECU, or from its file alone."""

import ctypes
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ecugen.compiler import ctext
from ecugen.compiler.intervals.constants import layout_for
from ecugen.compiler.model.datatypes import Layout, Record, c_module
from ecugen.ecu.calibration import calibrate, parse_override
from ecugen.ecu.emit.records import leaves
from ecugen.ecu.loading.registry import Interface, interface_of
from ecugen.ecu.loading.user_files import load_functions, with_helpers
from ecugen.ecu.translation import translate
from ecugen.ecu.vehicle import Vehicle, load_vehicle
from ecugen.errors import InputError, suggestion
from ecugen.function import Function
from ecugen.toolchain import host_library
from ecuhil.core.rules.registry import load_declared
from ecuhil.results.evidence.inputs import changed
from ecuhil.runner.settings import Settings, input_files
from ecuhil.targets.sil.fields import field_table
from ecuhil.targets.unit import Unit, load_unit

_SHIM = """\
#include "{header}.h"
#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED
#endif
typedef struct {{ {members} }} Ram;
EXPORTED const uint32_t sil_ram_size = sizeof(Ram);
EXPORTED void sil_start(Ram *ram, bool new_ecu) {{ {start} if (new_ecu) {{ {start_memory} }} }}
EXPORTED void sil_run(Ram *ram, uint32_t steps) {{ for (; steps > 0u; steps--) {{ {call}; }} }}
"""


@dataclass(frozen=True)
class Build:
    name: str
    period_ms: int
    records: dict[str, Record]  # by parameter of the step, as the C stores them
    calibration: Any  # its dataclass, or None
    library: ctypes.CDLL
    origin: str  # in words, for the result
    identity: str | None  # of the ECU that it is a part of


class Builds:
    """Keeps each for the whole run. `keep` is told the files that were read."""

    def __init__(self, settings: Settings, keep: Callable[[Iterable[Path]], None]) -> None:
        self._settings, self._keep = settings, keep
        # By the test's own overrides. That with none is shared with the run's bench.
        self.units: dict[tuple[str, ...], tuple[Vehicle, Unit]] = {}
        self._builds: dict[tuple[str | Path, tuple[str, ...]], Build] = {}
        self._sources: dict[Path, dict[Path, bytes]] = {}  # of each function's file

    def get(self, function: str | Path, overrides: Sequence[str]) -> Build:
        """A function of the run's vehicle by its name, or else a file."""
        if isinstance(overrides, str):
            raise InputError(f"overrides is a list. Write overrides=[{overrides!r}].")
        key = function, tuple(overrides)
        if isinstance(function, Path):
            for file, source in self._sources.get(function, {}).items():
                if not file.is_file() or file.read_bytes() != source:
                    raise InputError(changed(str(file)))
        if key not in self._builds:
            if isinstance(function, Path):
                self._builds[key] = self._of_file(function, key[1])
            else:
                self._builds[key] = self._of_vehicle(function, key[1])
        return self._builds[key]

    def _of_vehicle(self, name: str, own: tuple[str, ...]) -> Build:
        overrides = [*self._settings.overrides, *own]
        if own not in self.units:
            vehicle = load_vehicle(self._settings.vehicle)
            self.units[own] = vehicle, load_unit(vehicle, load_declared(vehicle), overrides)
        self._keep(input_files(self._settings.vehicle, []))
        vehicle, unit = self.units[own]
        if not (ecu := unit.ecu):
            raise InputError(
                f"{vehicle.path}: its ECU is a supplier's, of which no C is here. "
                "Name another vehicle, or a function's file."
            )
        if missing := ecu.left_out.get(name):
            raise InputError(
                f"{vehicle.path}: {name} is left out of the ECU, since the map lacks "
                f"{', '.join(missing)}. Map those, or name the function's file."
            )
        if name not in ecu.functions:
            raise InputError(
                f"{vehicle.path}: its ECU has no function '{name}'. "
                f"{suggestion(name, ecu.functions)} The name of a file ends in .py."
            )
        step = ecu.entries[ecu.functions.index(name)]
        interface = interface_of(Function(name, step, ecu.periods_ms[step]))
        values = _calibration(vehicle, interface, _for(name, overrides))
        layout = ecu.members[f"{name}.inputs"].layout
        origin = f"of the ECU {ecu.identity}{_with(own)}"
        built = _build(interface, ecu.files, layout, values, origin)
        return built if own else replace(built, identity=ecu.identity)

    def _of_file(self, file: Path, own: tuple[str, ...]) -> Build:
        [function] = load_functions([file])
        self._keep(files := with_helpers([file]))
        self._sources[file] = {each: each.read_bytes() for each in files}
        interface, step = interface_of(function), function.step
        overrides = [*_for(function.name, self._settings.overrides), *own]
        no_vehicle = Vehicle(file, file.name, file, (), None, {}, {})
        values = _calibration(no_vehicle, interface, overrides)
        record = interface.records.get("calibration")
        layout = layout_for(record, values) if record else {}
        program = translate([step], {step: function.period_ms}, layout)
        origin = f"from {file.name}, with no vehicle{_with(overrides)}"
        return _build(interface, program.files, program.layout, values, origin)


def field_paths(records: dict[str, Record]) -> list[str]:
    return [path for role, record in records.items() for path, _ in leaves(role, record)]


def _for(name: str, overrides: Sequence[str]) -> list[str]:
    return [each for each in overrides if parse_override(each)[0] == name]


def _with(overrides: Sequence[str]) -> str:
    return f" ({', '.join(overrides)})" if overrides else ""


def _calibration(vehicle: Vehicle, interface: Interface, overrides: Sequence[str]) -> Any:
    name = interface.name
    calibrated = calibrate(vehicle, [interface], overrides)[name]
    if not calibrated.enabled:
        raise InputError(
            f"{name} is not enabled, so the ECU never runs it. Set {name}.enabled=true."
        )
    return calibrated.values


def _build(
    interface: Interface, files: dict[str, str], layout: Layout, values: Any, origin: str
) -> Build:
    step = interface.function.step
    records = {role: Record(record.cls, layout) for role, record in interface.records.items()}
    starts = {
        role: f"{ctext.init_name(record)}(&ram->{role});"
        for role, record in records.items()
        if not record.frozen
    }
    shim = _SHIM.format(
        header=c_module(step),
        members=" ".join(f"{record.c_type} {role};" for role, record in records.items()),
        start_memory=starts.pop("memory", ""),
        start=" ".join(starts.values()),
        call=f"{ctext.function_name(step)}({', '.join(f'&ram->{role}' for role in records)})",
    )
    shim += field_table(field_paths(records))
    library = ctypes.CDLL(str(host_library(files | {"ecu_sil.c": shim})))
    library.sil_start.argtypes, library.sil_start.restype = (ctypes.c_void_p, ctypes.c_bool), None
    library.sil_run.argtypes, library.sil_run.restype = (ctypes.c_void_p, ctypes.c_uint32), None
    period_ms = interface.function.period_ms
    return Build(interface.name, period_ms, records, values, library, origin, None)
