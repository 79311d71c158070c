"""A user's function enters by the same door as ours."""

import numpy as np
import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.loading.user_files import with_helpers
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.frames import FRAME
from ecuhil.targets.sil.target import SilTarget

FUNCTION = """\
from dataclasses import dataclass, field
from typing import Annotated
from ecugen import Function, Lamp, Range

Level = Annotated[float, Range(0, 100, unit="%", resolution=0.5)]

@dataclass(frozen=True)
class Inputs:
    fluid_level: Level
    fluid_level_fresh: bool
    fault: bool
    muted: bool = False

@dataclass(frozen=True)
class Calibration:
    low: Level = 20.0

@dataclass
class State:
    lamp: Lamp = field(default_factory=Lamp)
    low: bool = False

@dataclass
class Outputs:
    fluid_lamp: bool = False

def step(inputs: Inputs, state: State, calibration: Calibration, outputs: Outputs) -> None:
    if inputs.fluid_level_fresh:
        state.low = inputs.fluid_level < calibration.low and not inputs.muted
    outputs.fluid_lamp = state.lamp.show(state.low or inputs.fault, 500, 20)

FUNCTION = Function("fluid", step, period_ms=20, lamps=("fluid_lamp",))
"""
FILES = {
    "fluid.py": FUNCTION,
    "car.toml": 'map = "map.toml"\nfunctions = ["fluid.py"]\n[calibration.bas]\ncategory = "B"\n',
    "map.toml": '[channels]\nbody = "body.dbc"\n[messages.TANK]\ncycle_ms = 100\n'
    '[inputs]\nfluid_level = "TANK.LEVEL"\n',
    "body.dbc": 'BO_ 300 TANK: 1 X\n SG_ LEVEL : 0|8@1+ (1,0) [0|100] "%" X\n',
}


def build(folder, overrides=(), change=("", "")):
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(*change))
    return generate(load_vehicle(folder / "car.toml"), overrides)


def lamp_after(target, level, seconds=1.0, ignition=True):
    """The level comes every 100 ms, at a tick in which the function does not run."""
    frame = np.zeros(1, FRAME)
    frame["id"], frame["length"], frame["data"][0, 0] = 300, 1, level or 0
    for tick in range(round(seconds * 500)):
        _, lamps = target.step(frame[: level is not None and tick % 50 == 3], ignition)
    return lamps


def powered(ecu):
    target = SilTarget(ecu)
    target.power(True)
    return target


def test_it_runs_and_a_function_without_inputs_is_left_out(tmp_path):
    ecu = build(tmp_path)
    assert ecu.functions == ("fluid",)
    assert ecu.left_out == {"bas": ["wheel_speed", "pedal_travel"]}
    target = powered(ecu)
    assert lamp_after(target, 50, seconds=0.3) == 1
    assert [lamp_after(target, level) for level in (50, 10, 200, None)] == [0, 1, 0, 1]
    assert lamp_after(target, 10, ignition=False) == 0
    assert lamp_after(target, 50, seconds=0.3) == 1
    target.power(False)
    assert lamp_after(target, 10) == 0


def test_the_helpers_that_it_imports_are_among_its_files(tmp_path):
    sources = {
        "main.py": "import math, physics\nfrom parts import pump",
        "physics.py": "from tables import CURVE\nimport main",
        "parts/__init__.py": "",
        "parts/pump.py": "not Python (",
        "tables.py": "",
        "unused.py": "",
    }
    (tmp_path / "parts").mkdir()
    for name, text in sources.items():
        (tmp_path / name).write_text(text)
    found = with_helpers([tmp_path / "main.py"])
    assert sorted(found) == sorted(tmp_path / name for name in sources if name != "unused.py")


def test_overrides_reach_the_c(tmp_path):
    assert lamp_after(powered(build(tmp_path, ["fluid.low=60"])), 50) == 1
    assert lamp_after(powered(build(tmp_path, ["fluid.enabled=False"])), 10) == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fluid_level =", "fluid_levl =", "Did you mean 'fluid_level'"),
        ("calibration.bas", "calibration.abs", "no such function"),
        ('["fluid.py"]', '["fluids.py"]', "no such .py file"),
        ("import Function,", "import Funktion,", r"fluid.py:3: ImportError"),
        ("class State:", "class State", r"fluid.py:19: SyntaxError"),
        ("FUNCTION =", "FUNKTION =", "defines no FUNCTION"),
        ("period_ms=20", "period_ms=5", "multiple of 2 ms"),
        (', lamps=("fluid_lamp",)', "", "fluid.py:25: the output 'fluid_lamp' goes nowhere"),
        ('("fluid_lamp",)', '("oil_lamp",)', "no bool output"),
        ('("fluid_lamp",)', '("fluid_lamp")', "Add a comma"),
        ("@dataclass(frozen=True)\nclass Inputs", "@dataclass\nclass Inputs", "frozen=True"),
        ("low: bool = False", "low: bool = 3", "fluid.py:21: the default of 'low'"),
        ("low: Level = 20.0", "low: Level = 120.0", "from 0 to 100 %"),
    ],
)
def test_mistakes_are_named(old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        build(tmp_path, change=(old, new))
