"""Runs Frama-C's Eva on an ECU, under a driver that makes any calls with any arguments."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ecugen.checks.checkers import NotCheckedError, run_checker
from ecugen.compiler.model.datatypes import Record, Type
from ecugen.compiler.templates import render
from ecugen.ecu.assembly import Assembly
from ecugen.ecu.emit.records import leaves, limits
from ecugen.ecu.generate import Ecu
from ecugen.functions.common.monitors import MonitorFrames, MonitorValue
from ecugen.toolchain import write_files

_KERNEL = (
    *("-no-autoload-plugins", "-load-module", "eva,inout,scope,metrics"),
    *("-machdep", "x86_32", "-enums", "gcc-short-enums"),  # the sizes of a Cortex-M
    # Alarms beyond the default ones.
    *("-warn-signed-downcast", "-warn-right-shift-negative", "-warn-invalid-pointer"),
)
# _LOOPS, _BY_RESULT, _HINTS and _GUARDS tell Eva which cases to follow one by one.
# They only make it more precise, and cannot hide an error.
_LOOPS = ("-eva-auto-loop-unroll", "1024", "-eva-widening-delay", "1", "-eva-widening-period", "1")
_BY_RESULT = ("ecu_transmit", "ecu_can_transmit", "isotp_transmit", "ecu_save")
_HINTS = {
    "fx_abs": ["split value < 0"],
    "fx_round": ["split value < 0"],
    "fx_multiply": ["split a < 0", "split b < 0"],
    "fx_divide": ["split a < 0", "split b < 0"],
    "fx_divide_wide": ["split a < 0"],
    "fx_ratio": ["split b < 0"],
    "fx_abs_long": ["split value < 0"],
    "fx_round_long": ["split value < 0"],
    "take": ["split index"],
}
# Eva learns nothing about a value from an `if` that tests it through a call or a factor.
_GUARDS = (
    (r"fx_abs(?:_long)?\(([\w.>-]+)\) [<>]=? (\d+)", ("{0} <= -{1}", "{0} >= {1}")),
    (r"\((\w+) \* (\d+)\) <", ("{0} >= 0x40000000 / {1}",)),
)
_QUIET = ("-eva-no-print", "-eva-no-show-progress", "-eva-msg-key=-initial-state")
_LEAST_COVERAGE = 0.9  # an input that a map fixes leaves some code dead
_ALARM = re.compile(r"^\[eva:alarm\] (\S+):(\d+): Warning:\s+(.*(?:\n .*)*)", re.MULTILINE)
_PROGRESS = re.compile(r"^(\[eva:loop-unroll|\[kernel\] Parsing|.* stmts out of).*\n", re.MULTILINE)
_DEFINITION = re.compile(r"^\w[\w ]* \*?(\w+)\([^;{]*\)\n\{", re.MULTILINE)

_Range = tuple[str, int, int | str]  # a member in C, and its least and greatest value


class Alarm(NamedTuple):
    file: str
    line: int
    text: str


class Analysis(NamedTuple):
    alarms: list[Alarm]
    unreached: list[str]  # functions
    statements: int  # of the other functions
    reached: int

    @property
    def complaints(self) -> list[str]:
        found = [f"{file}:{line}: {text}" for file, line, text in self.alarms]
        found += [f"{name} was never reached" for name in self.unreached]
        if self.reached < _LEAST_COVERAGE * self.statements:
            found.append(f"only {self.reached} of {self.statements} statements were reached")
        return found


def analyse(ecu: Ecu, folder: Path) -> Analysis:
    files = ecu.files
    if any(re.search(r"/[*/]@", text) for text in files.values()):
        raise NotCheckedError("The C has an annotation, which Eva might take on trust.")
    sources = _prepared(files) | {"driver.c": _driver(ecu)}
    write_files(sources, folder)
    units = sorted(name for name in sources if name.endswith(".c"))
    defined = [name for unit in units if unit in files for name in _DEFINITION.findall(files[unit])]
    command = ["frama-c", *_KERNEL, *units, "-eva", *_LOOPS, *_QUIET]
    for name in ("driver_transmit", "driver_save", *(n for n in _BY_RESULT if n in defined)):
        command += ["-eva-slevel-function", f"{name}:20", "-eva-split-return-function", f"{name}:0"]
    command += ["-then", "-metrics-eva-cover"]
    done = run_checker(command, folder)
    log = done.stdout + done.stderr
    alarms = [Alarm(f, int(line), " ".join(text.split())) for f, line, text in _ALARM.findall(log)]
    # A warning tells of a guess, such as of what a function without a body does.
    sound = "No errors or warnings raised during the analysis" in log
    counts = {
        name: (int(statements), int(reached))
        for name, reached, statements in re.findall(r"(\w+): (\d+) stmts out of (\d+)", log)
    }
    if done.returncode or not (sound and counts and (alarms or " 0 alarms generated" in log)):
        raise NotCheckedError(f"Frama-C exited with {done.returncode}:\n{_PROGRESS.sub('', log)}")
    covered = [counts[name] for name in defined if name in counts]
    unreached = [name for name in defined if name not in counts]
    return Analysis(alarms, unreached, sum(n for n, _ in covered), sum(n for _, n in covered))


def _prepared(files: Mapping[str, str]) -> dict[str, str]:
    """The driver may write the calibration, and some functions get a hint."""

    def hinted(head: re.Match[str]) -> str:
        return head[0] + "".join(f" /*@ {hint}; */ ;" for hint in _HINTS.get(head[1], ()))

    def guarded(head: re.Match[str]) -> str:
        splits = (
            case.format(*found)
            for test, cases in _GUARDS
            for found in re.findall(test, head[0])
            for case in cases
        )
        return "".join(f"/*@ split {split}; */ ; " for split in splits) + head[0]

    hinted_files = {
        name: _DEFINITION.sub(hinted, text)
        if re.fullmatch(r"fixed\w*\.h|ecu_can\.c", name)
        else re.sub(r"(?m)^ +if \([^{]*", guarded, text)
        for name, text in files.items()
    }
    for name in ("ecu.h", "ecu.c"):
        hinted_files[name] = hinted_files[name].replace("const EcuCalibration", "EcuCalibration")
    return hinted_files


def _driver(ecu: Ecu) -> str:
    context = {"calibration": _calibration(ecu.assembly), "state": _state(ecu)}
    return render("ecugen.checks", "driver.c", context)


def _ranges(place: str, kind: Type) -> list[_Range]:
    return [(path, *limits(leaf)) for path, leaf in leaves(place, kind)]


def _calibration(assembly: Assembly) -> list[_Range]:
    found: list[_Range] = []
    for function in assembly.functions:
        found.append((f"{function.name}_enabled", 0, 1))
        if record := function.records.get("calibration"):
            found += _ranges(function.name, record)
    return found


def _state(ecu: Ecu) -> list[_Range]:
    assembly, header = ecu.assembly, ecu.files["ecu_can.h"]
    kinds: dict[str, Type] = dict(ecu.members)
    kinds |= {f"can.inputs.{name}": assembly.received[name] for name in ecu.inputs}
    kinds |= {f"can.outputs.{name}": kind for name, kind in assembly.sent.items()}
    for source in re.findall(r"#define (ECU_CAN_RX_\w+)", header):
        kinds[f"can.sources[{source}].monitor"] = Record(MonitorFrames)
    for name, length in re.findall(r"MonitorValue (\w+)(?:\[(\d+)\])?;", header):
        for index in [f"[{i}]" for i in range(int(length))] if length else [""]:
            kinds[f"can.checks.{name}{index}"] = Record(MonitorValue)
    found = [row for place, kind in kinds.items() for row in _ranges(place, kind)]
    slow = re.findall(r"ticks_to_wait;\s+\} (\w+);", ecu.files["ecu.h"])
    return found + [(f"{name}.ticks_to_wait", 0, "INT32_MAX") for name in slow]
