"""`sil` with its calibration in RAM, so that one build serves any values."""

import ctypes
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ecugen.compiler.intervals.constants import layout_for
from ecugen.compiler.model.datatypes import Array, Choice, Flag, Number, Record, Type
from ecugen.compiler.model.fixed import to_counts
from ecugen.ecu.calibration import calibrate, parse_override
from ecugen.ecu.generate import Ecu
from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError, suggestion
from ecuhil.targets.sil.fields import field_table, fields_in
from ecuhil.targets.sil.target import SilTarget

_ADDRESS = "EXPORTED void *const sil_calibration = &ecu_calibration;\n"


class CalibratedSil:
    """`overrides` are all `--set` texts, those of the build included."""

    def __init__(self, ecu: Ecu, vehicle: Vehicle, overrides: Sequence[str]) -> None:
        assembly = ecu.assembly
        built = {each.name: each for each in assembly.functions}
        names = [parse_override(each)[0] for each in overrides]
        if (last := names[-1]) not in built:
            raise InputError(f"{overrides[-1]}: the ECU has no '{last}'. {suggestion(last, built)}")
        changed = [each for name, each in built.items() if name in names]
        texts = [text for text, name in zip(overrides, names, strict=True) if name in built]
        calibration = assembly.calibration | calibrate(vehicle, changed, texts)
        new = replace(assembly, calibration=calibration)
        self._counts: dict[str, int] = {}
        for name, each in built.items():
            self._counts |= _counts(f"{name}_enabled", Flag(), calibration[name].enabled)
            if record := each.records.get("calibration"):
                self._counts |= _counts(name, record, calibration[name].values)
        for each in changed:
            record, values = each.records.get("calibration"), calibration[each.name].values
            needed = layout_for(Record(record.cls), values) if record else {}
            needs_more_bits = any(n > ecu.starting_layout.get(k, 0) for k, n in needed.items())
            if needs_more_bits or set(new.used(each)) != set(assembly.used(each)):
                raise InputError(
                    f"{' '.join(texts)} changes the inputs or the precision of {each.name}, and so "
                    "needs another build. Give it with --set."
                )
        writable = {
            name: ecu.files[name].replace("const EcuCalibration ecu_", "EcuCalibration ecu_")
            for name in ("ecu.c", "ecu.h")
        }
        self._ecu = replace(ecu, files=ecu.files | writable)

    def __call__(self) -> SilTarget:
        """A new ECU. The values are the library's, so an earlier ECU of it gets them too."""
        sil = SilTarget(self._ecu, field_table(self._counts, "EcuCalibration") + _ADDRESS)
        address = ctypes.c_size_t.in_dll(sil.library, "sil_calibration").value
        for path, field in fields_in(sil.library, address, self._counts).items():
            field.value = self._counts[path]
        return sil


def _counts(path: str, kind: Type, value: Any) -> Iterator[tuple[str, int]]:
    if isinstance(kind, Record):
        for name, inner in kind.fields.items():
            yield from _counts(f"{path}.{name}", inner, getattr(value, name))
    elif isinstance(kind, Array):
        for index, item in enumerate(value):
            yield from _counts(f"{path}[{index}]", kind.element, item)
    elif isinstance(kind, Number):
        yield path, to_counts(value, kind.bits)
    else:
        yield path, list(kind.enum).index(value) if isinstance(kind, Choice) else int(value)
