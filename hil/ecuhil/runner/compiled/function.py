"""One compiled function, as a unit test holds it."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

from ecugen.compiler.model.datatypes import Number, Record
from ecugen.ecu.emit.records import leaves
from ecugen.errors import InputError, suggestion
from ecuhil.bench.durations import checked_seconds
from ecuhil.runner.compiled.builds import Build, field_paths
from ecuhil.runner.compiled.values import NoSuchField, Values
from ecuhil.targets.sil.fields import fields_in

_BURST = 100_000  # steps, after which Ctrl-C is noticed
_ROUNDING_STEPS = 1e-6


class CompiledFunction:
    """Its `inputs`, `state`, `memory`, `calibration` and `outputs` are those of its step.

    It starts as in a new ECU, and only the test changes its inputs.
    """

    def __init__(self, build: Build) -> None:
        self._build, self._steps = build, 0
        size = ctypes.c_uint32.in_dll(build.library, "sil_ram_size").value
        self._ram = ctypes.create_string_buffer(size)
        fields = fields_in(build.library, ctypes.addressof(self._ram), field_paths(build.records))
        self._values = Values(build.name, build.records, fields, self._ram)
        build.library.sil_start(self._ram, True)
        for path, kind in leaves("inputs", build.records["inputs"]):
            if isinstance(kind, Number):
                fields[path].value = min(max(0, kind.lowest), kind.highest)
        self._values.write("inputs", build.records["inputs"], build.records["inputs"].defaults)
        if record := build.records.get("calibration"):
            self._values.write("calibration", record, build.calibration, as_built=True)

    def __repr__(self) -> str:
        return f"<{self._build.name} at {self.time:g} s>"

    def __getattr__(self, role: str) -> Any:
        if role.startswith("_"):
            raise AttributeError(role)
        return self._values.read(role, self._record(role))

    def __setattr__(self, role: str, value: Any) -> None:
        if role in ("_build", "_steps", "_ram", "_values"):
            vars(self)[role] = value
        else:
            self._values.write(role, self._record(role), value)

    @property
    def period_ms(self) -> int:
        return self._build.period_ms

    @property
    def time(self) -> float:
        """Seconds: a period for each step so far."""
        return self._steps * self.period_ms / 1000

    def step(self, count: int = 1) -> None:
        if not hasattr(count, "__index__") or count < 0:
            raise InputError(f"step({count!r}): give a whole number of steps, or use run(seconds).")
        for done in range(0, count, _BURST):
            self._build.library.sil_run(self._ram, min(count - done, _BURST))
        self._steps += int(count)

    def run(self, seconds: float, until: Callable[[], object] | None = None) -> bool:
        """Steps for this long. With `until` it stops once that is true, and says whether it is."""
        periods = checked_seconds("seconds", seconds) * 1000 / self.period_ms
        count = math.ceil(periods - _ROUNDING_STEPS)
        if until is None:
            self.step(count)
            return False
        if not callable(until):
            raise InputError("until is a function, such as until=lambda: fluid.outputs.fluid_lamp.")
        for _ in range(count):
            if until():
                return True
            self.step()
        return bool(until())

    def restart(self) -> None:
        """As at ignition on: `state` and `outputs` start afresh, and the rest stays."""
        self._build.library.sil_start(self._ram, False)

    def _record(self, role: str) -> Record:
        records = self._build.records
        if role not in records:
            owners = [f"{name}.{role}" for name, each in records.items() if role in each.fields]
            hint = f"Did you mean '{owners[0]}'?" if owners else suggestion(role, records)
            raise NoSuchField(f"The step of {self._build.name} takes no '{role}'. {hint}")
        return records[role]
