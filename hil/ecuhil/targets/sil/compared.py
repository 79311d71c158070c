"""`sil`, with each step of each function also run in Python. No judge sees inside it."""

import ctypes
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ecugen.compiler import ctext
from ecugen.compiler.emit.functions import signature
from ecugen.ecu.generate import Ecu
from ecugen.errors import InputError, suggestion
from ecugen.function import TICK_MS
from ecugen.reference.drift_tally import DriftTally
from ecugen.reference.free_run import Follower, FreeRun
from ecugen.reference.stepping import Reference
from ecugen.reference.tally import Counts, Moment, Tally
from ecuhil.core.ecu import TargetError
from ecuhil.core.frames import Frames
from ecuhil.core.judgement import Plot
from ecuhil.targets.sil.target import SilTarget

_ROOM = 2**15  # steps of each function between two checks: more than a compiled loop runs
_PYTHON_TICKS = 4096  # between two checks, when stepped from Python
_COUNTING = """
static int64_t tapped_ticks;

EXPORTED int64_t *tapped_clock(void) { return &tapped_ticks; }

void untapped_tick(Ecu *ecu, bool ignition);
void ecu_tick(Ecu *ecu, bool ignition)
{
    tapped_ticks++;
    untapped_tick(ecu, ignition);
}
"""
# The first row holds the number of steps. Each other has its tick, and counts before and after.
_TAP = """
static int64_t tapped_rows_{name}[{room} + 1][{width}];

EXPORTED int64_t *tapped_table_{name}(void) {{ return tapped_rows_{name}[0]; }}

{plain};
{tapped}
{{
    const int64_t number = ++tapped_rows_{name}[0][0];
    int64_t *row = tapped_rows_{name}[(number < {room}) ? number : {room}];
    *row++ = tapped_ticks;
    {before}
    {call};
    {after}
}}
"""


class Comparison:
    """Opens targets that all add to its tallies."""

    def __init__(self, picked: Sequence[str] = ()) -> None:
        self.picked = picked  # the functions to compare; none stands for all
        self.tallies: dict[str, Tally] = {}  # by function
        self.drifts: dict[str, DriftTally] = {}  # of those that keep a float
        self.lost = False  # some steps ran in the C and were not compared
        self.ecu: Ecu | None = None

    def open(self, ecu: Ecu, during: str = "") -> "ComparedSil":
        if ecu is not self.ecu:
            assert not self.ecu, "one comparison is of one ECU"
            self._check_picked(ecu)
            program, self.ecu = ecu.compiled(), ecu
            for name, step in zip(ecu.functions, ecu.entries, strict=False):
                if name in (self.picked or ecu.functions):
                    self.tallies[name] = Tally(reference := Reference(program, step))
                    if any(cell.is_stored_float for cell in reference.after):
                        follower = Follower(program, step)
                        self.drifts[name] = DriftTally(follower, program.drifts[step])
        return ComparedSil(ecu, self, during)

    def _check_picked(self, ecu: Ecu) -> None:
        for name in self.picked:
            if lacking := ecu.left_out.get(name):
                raise InputError(
                    f"--function {name}: it is left out, as the map lacks {', '.join(lacking)}. "
                    "Map those, or pick another."
                )
            if name not in ecu.functions:
                raise InputError(
                    f"--function {name}: the ECU has no such function. "
                    + suggestion(name, ecu.functions)
                )


class ComparedSil(SilTarget):
    """The functions' C is as it ships. Only the calls in ecu.c take a detour.

    `clock` gives the time, which is else that of its ticks, and `during` what is being run.
    """

    def __init__(self, ecu: Ecu, comparison: Comparison, during: str) -> None:
        references = {name: tally.reference for name, tally in comparison.tallies.items()}
        steps = (ctext.function_name(each.function.python) for each in references.values())
        detours = [f"#define {step} tapped_call_{step}" for step in steps]
        caller = "\n".join([*detours, "#define ecu_tick untapped_tick", ecu.files["ecu.c"]])
        taps = "".join(_tap(name, reference) for name, reference in references.items())
        super().__init__(replace(ecu, files=ecu.files | {"ecu.c": caller}), _COUNTING + taps)
        self._comparison, self._checked_ticks = comparison, 0
        self._free_runs = {name: FreeRun(each.follower) for name, each in comparison.drifts.items()}
        self._ticks = self._array("tapped_clock", 1, 1)[0]
        self._tables = {
            name: self._array(f"tapped_table_{name}", _ROOM + 1, _width(reference))
            for name, reference in references.items()
        }
        for counts in (self._ticks, *(table[0] for table in self._tables.values())):
            counts[0] = 0
        self.during = during
        self.clock: Callable[[], float] = self._ticked_s

    def plots(self) -> list[Plot]:
        """None: what it finds goes to the comparison."""
        return []

    def _ticked_s(self) -> float:
        return (self._checked_ticks + int(self._ticks[0])) * TICK_MS / 1000

    def _array(self, getter: str, *shape: int) -> Counts:
        address = self.library[getter]
        address.restype = ctypes.POINTER(ctypes.c_int64)
        return np.ctypeslib.as_array(address(), shape)

    def power(self, on: bool) -> None:
        self.check()
        super().power(on)

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        answer = super().step(frames, ignition)
        if self._ticks[0] >= _PYTHON_TICKS:
            self.check()
        return answer

    def check(self) -> None:
        """Compares the steps since the last check."""
        comparison, tick_s = self._comparison, TICK_MS / 1000
        lost, comparison.lost = comparison.lost, True  # until all are through
        start = self.clock() - (int(self._ticks[0]) + 1) * tick_s
        self._checked_ticks += int(self._ticks[0])
        self._ticks[0] = 0
        for name, table in self._tables.items():
            count, table[0, 0] = int(table[0, 0]), 0
            if count > _ROOM:
                raise TargetError(f"{name} ran {count} steps at a stretch, too many to compare.")
            if count:
                self._compare(name, table[1 : count + 1], start)
        comparison.lost = lost

    def _compare(self, name: str, rows: Counts, start: float) -> None:
        def moment_of(n: int) -> Moment:
            return Moment(self.during, round(start + int(rows[n, 0]) * TICK_MS / 1000, 3) + 0.0)

        tally = self._comparison.tallies[name]
        split = 1 + len(tally.reference.before)
        steps = tally.add(rows[:, 1:split], rows[:, split:], moment_of)
        if name in self._free_runs:
            self._comparison.drifts[name].add(self._free_runs[name], steps)


def _width(reference: Reference) -> int:
    return 1 + len(reference.before) + len(reference.after)


def _tap(name: str, reference: Reference) -> str:
    function = reference.function
    step, plain = ctext.function_name(function.python), signature(function)
    before, after = (
        "\n    ".join(f"*row++ = (int64_t){cell.in_c};" for cell in cells)
        for cells in (reference.before, reference.after)
    )
    return _TAP.format(
        name=name,
        room=_ROOM,
        width=_width(reference),
        plain=plain,
        tapped=plain.replace(f"{step}(", f"tapped_call_{step}("),
        before=before,
        call=f"{step}({', '.join(parameter.name for parameter in function.parameters)})",
        after=after,
    )
