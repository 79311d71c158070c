"""`--watch`: `sil`, with some of the ECU's own values recorded for plots. No judge sees them."""

from array import array
from collections.abc import Callable, Sequence

import numpy as np

from ecugen.compiler.model.datatypes import Choice, Number, Scalar
from ecugen.ecu.emit.records import leaves
from ecugen.ecu.generate import Ecu
from ecugen.errors import InputError, suggestion
from ecugen.function import TICK_MS
from ecuhil.analysis.curves import curve
from ecuhil.core.frames import Frames
from ecuhil.core.judgement import Plot
from ecuhil.targets.sil.fields import field_table, fields_in
from ecuhil.targets.sil.target import SilTarget

_MOST = 32


class WatchedSil:
    """It is stepped from Python. `clock` gives the plots' time, which is else that of its ticks."""

    name = "sil"

    def __init__(self, ecu: Ecu, names: Sequence[str]) -> None:
        self._kinds = _chosen(ecu, names)
        paths = [f"ecu.{name}" for name in self._kinds]
        self._sil = SilTarget(ecu, field_table(paths))
        self._fields = list(fields_in(self._sil.library, self._sil.ram, paths).values())
        self._now: list[int] = []
        self._times, self._rows, self._ticks, self._powered = array("d"), array("q"), 0, False
        self.lamps, self.during = ecu.lamps, ""
        self.clock: Callable[[], float] = lambda: self._ticks * TICK_MS / 1000

    def power(self, on: bool) -> None:
        self._sil.power(on)
        self._powered = on

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        answer = self._sil.step(frames, ignition)
        if self._powered:  # without power, its RAM holds arbitrary values
            before, self._now = self._now, [field.value for field in self._fields]
            if self._now != before:
                self._times.append(self.clock())
                self._rows.extend(self._now)
        self._ticks += 1
        return answer

    def plots(self) -> list[Plot]:
        if not self._rows:
            return []
        rows = np.array(self._rows + array("q", self._now)).reshape(-1, len(self._kinds))
        times, plots = [*self._times, self.clock()], []
        for (name, kind), counts in zip(self._kinds.items(), rows.T, strict=True):
            values = counts * 2.0**-kind.bits if isinstance(kind, Number) else counts
            drawn = curve(name, times, values, "steps")
            plots.append(
                Plot(f"Inside the ECU, in {self.during}", "Time (s)", _axis(kind), [drawn])
            )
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
