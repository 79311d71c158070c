"""ECUs of a few short functions, on a small bus, whose signals a test can read tick by tick."""

import ctypes
import textwrap

import numpy as np

from ecugen.compiler.model.datatypes import Number
from ecugen.ecu.emit.records import leaves
from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecuhil.core.frames import FRAME
from ecuhil.targets.sil.target import SilTarget

HEAD = """\
from dataclasses import dataclass, field
from enum import Enum
from typing import Annotated
from ecugen import Fault, Function, Length, Range

Byte = Annotated[int, Range(0, 255)]
Pair = Annotated[list[Byte], Length(2)]
Flags = Annotated[list[bool], Length(2)]
"""
IDS = {"A": 1, "B": 2, "P0": 3, "P1": 4, "RATE": 5}
DBC = "".join(
    f'BO_ {IDS[name]} {name}: 1 X\n SG_ V : 0|8@1+ (1,0) [0|0] "" X\n\n'
    for name in ("A", "B", "P0", "P1")
)
DBC += 'BO_ 5 RATE: 2 X\n SG_ V : 0|16@1- (0.01,0) [0|0] "deg/s" X\n\n'
DBC += 'BO_ 9 OUT: 2 X\n SG_ V : 0|16@1+ (0.01,0) [0|0] "m/s2" X\n'
MAP = """\
[channels]
body = "bus.dbc"
[diagnostics]
request_id = 0x700
response_id = 0x708
[messages."{A,B,P0,P1,RATE,OUT}"]
cycle_ms = 20
"""
INPUTS = {
    "a": '{ signal = "A.V", invalid = 255 }',
    "b": '"B.V"',
    "pair": '{ signal = "P{0,1}.V", empty = 254 }',
    "rate": '{ signal = "RATE.V", invalid = 0x8000 }',
}


def number(low, high, unit, resolution):
    return f"Annotated[float, Range({low}, {high}, {unit!r}, {resolution})]"


def function(name, inputs, outputs, body, period_ms=2, before="", more=""):
    """`inputs` and `outputs` are fields, parted by semicolons."""
    state = ", state: State" * ("class State" in before)
    calibration = ", calibration: Calibration" * ("class Calibration" in before)
    return (
        f"{HEAD}{textwrap.dedent(before)}\n"
        f"@dataclass(frozen=True)\nclass Inputs:\n    {inputs}\n"
        f"@dataclass\nclass Outputs:\n    {outputs}\n"
        f"def step(inputs: Inputs{state}{calibration}, outputs: Outputs) -> None:\n"
        f"{textwrap.indent(textwrap.dedent(body), '    ')}\n"
        f"FUNCTION = Function({name!r}, step, {period_ms}{more})\n"
    )


def reader(name, inputs, period_ms=2, before="", more=""):
    """A function that only takes its inputs."""
    lamp = f"{name}_lamp"
    more = f", lamps=({lamp!r},){more}"
    return function(
        name, inputs, f"{lamp}: bool = False", f"outputs.{lamp} = True", period_ms, before, more
    )


def project(folder, files, more_map="", more_vehicle=""):
    """`files` are sources by stem. The map has those of INPUTS that they declare."""
    text = "".join(files.values())
    used = "".join(f"{name} = {entry}\n" for name, entry in INPUTS.items() if f" {name}: " in text)
    for stem, source in files.items():
        (folder / f"{stem}.py").write_text(source, encoding="utf-8")
    listed = [f"{stem}.py" for stem, source in files.items() if "FUNCTION" in source]
    (folder / "bus.dbc").write_text(DBC)
    (folder / "map.toml").write_text(f"{MAP}[inputs]\n{used}{more_map}")
    (folder / "car.toml").write_text(f'map = "map.toml"\nfunctions = {listed}\n{more_vehicle}')
    return load_vehicle(folder / "car.toml")


def build(folder, files, more_map="", overrides=()):
    return generate(project(folder, files, more_map), overrides)


class Running:
    def __init__(self, ecu, more_c=""):
        self.ecu = ecu
        self._kinds = dict(leaf for each in ecu.members.items() for leaf in leaves(*each))
        paths = [*self._kinds, *(f"uds.present[{n}]" for n in range(len(ecu.codes)))]
        self._places = {path: place for place, path in enumerate(paths)}
        cases = "".join(f"case {n}: return ram->ecu.{p};\n" for p, n in self._places.items())
        peek = f"EXPORTED int64_t peek(Ram *ram, int n) {{ switch (n) {{{cases}}} return 0; }}"
        self._target = SilTarget(ecu, peek + more_c)
        self.library, self.ram = self._target.library, self._target.ram
        self._target.library.peek.restype = ctypes.c_int64
        self._target.power(True)

    def tick(self, count=1, **raws):
        """At each tick come the frames of these messages, with these raw values."""
        frames = np.zeros(len(raws), FRAME)
        for frame, (name, raw) in zip(frames, raws.items(), strict=True):
            frame["id"], frame["length"] = IDS[name], 2
            frame["data"][:2] = list((raw % 2**16).to_bytes(2, "little"))
        for _ in range(count):
            self.sent, _ = self._target.step(frames, True)
        return self

    def __getitem__(self, path):
        counts = self._target.library.peek(ctypes.c_void_p(self._target.ram), self._places[path])
        kind = self._kinds.get(path)
        return counts * 2.0**-kind.bits if isinstance(kind, Number) else counts

    def has_code(self, code):
        return bool(self[f"uds.present[{[each.number for each in self.ecu.codes].index(code)}]"])
