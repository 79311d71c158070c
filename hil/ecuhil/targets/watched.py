"""`--watch`: `sil`, with some of the ECU's own values recorded for plots. No judge sees them."""

import ctypes
from array import array
from collections.abc import Callable, Sequence

import numpy as np

from ecugen.compiler.datatypes import Choice, Number, Scalar
from ecugen.errors import InputError, suggestion
from ecugen.function import TICK_MS
from ecugen.generate import Ecu
from ecugen.records import leaves
from ecuhil.frames import Frames
from ecuhil.judgement import Plot
from ecuhil.regulations.curves import curve
from ecuhil.targets.sil import SilTarget

_MOST = 32


def check_watchable(names: Sequence[str], target: str) -> None:
    if names and target != "sil":
        raise InputError(f"--watch sees inside sil alone, and not {target}. Leave one out.")


class WatchedSil:
    """It is stepped from Python. `clock` gives the plots' time, which is else that of its ticks."""

    name = "sil"

    def __init__(self, ecu: Ecu, names: Sequence[str]) -> None:
        self._kinds = _chosen(ecu, names)
        lines = (f"out[{n}] = (int32_t)ram->ecu.{name};" for n, name in enumerate(self._kinds))
        head = "EXPORTED void sil_watch(const Ram *ram, int32_t *out)"
        self._sil = SilTarget(ecu, f"{head}\n{{\n{''.join(lines)}\n}}\n")
        self._read = self._sil.library.sil_watch
        self._read.argtypes, self._read.restype = (ctypes.c_void_p, ctypes.c_void_p), None
        self._now = ctypes.create_string_buffer(4 * len(self._kinds))
        self._times, self._rows, self._ticks, self._powered = array("d"), bytearray(), 0, False
        self.lamps = ecu.lamps
        self.clock: Callable[[], float] = lambda: self._ticks * TICK_MS / 1000

    def power(self, on: bool) -> None:
        self._sil.power(on)
        self._powered = on

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        answer = self._sil.step(frames, ignition)
        if self._powered:  # or its RAM holds rubbish
            self._read(self._sil.ram, self._now)
            if not self._rows.endswith(self._now.raw):
                self._times.append(self.clock())
                self._rows += self._now.raw
        self._ticks += 1
        return answer

    def plots(self, during: str) -> list[Plot]:
        if not self._rows:
            return []
        rows = np.frombuffer(self._rows + self._now.raw, np.int32).reshape(-1, len(self._kinds))
        times, plots = [*self._times, self.clock()], []
        for (name, kind), counts in zip(self._kinds.items(), rows.T, strict=True):
            values = counts * 2.0**-kind.bits if isinstance(kind, Number) else counts
            drawn = curve(name, times, values, "steps")
            plots.append(Plot(f"Inside the ECU, in {during}", "Time (s)", _axis(kind), [drawn]))
        return plots


def _chosen(ecu: Ecu, names: Sequence[str]) -> dict[str, Scalar]:
    """The name of a dataclass or an array stands for all that it holds."""
    known = dict(leaf for path, record in ecu.members.items() for leaf in leaves(path, record))
    chosen: dict[str, Scalar] = {}
    for name in names:
        inside = [path for path in known if f"{path}.".startswith((f"{name}.", f"{name}["))]
        if not inside:
            raise InputError(
                f"--watch {name}: the ECU has no such value. {suggestion(name, known)}"
            )
        chosen |= {path: known[path] for path in inside}
    if len(chosen) > _MOST:
        raise InputError(
            f"--watch names {len(chosen)} values, and {_MOST} is the most. Name fewer."
        )
    return chosen


def _axis(kind: Scalar) -> str:
    if isinstance(kind, Choice):
        return ", ".join(
            f"{number} {member.name.lower()}" for number, member in enumerate(kind.enum)
        )
    return kind.range.unit if isinstance(kind, Number) else "On"
