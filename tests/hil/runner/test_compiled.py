"""The `compiled` fixture."""

import copy
import importlib
import json
import sys

import numpy as np
import pytest

from ecugen.errors import InputError
from tests.support.small_ecus import function

FUNCTION = """\
from dataclasses import dataclass, field
from enum import Enum
from typing import Annotated
from ecugen import Function, Length, Range, Timer
from trip_units import Speed

assert Speed, "this is no assert of a test"

class Mode(Enum):
    PARKED = 5
    MOVING = 3

@dataclass(frozen=True)
class Inputs:
    speeds: Annotated[list[Speed], Length(2)]
    volts: Annotated[float, Range(6, 16.3, unit="V", resolution=0.5)]
    armed: bool = True

@dataclass(frozen=True)
class Calibration:
    moving: Speed = 2.0

@dataclass
class Wheel:
    fast: Timer = field(default_factory=Timer)
    seen: Speed = 1.0

@dataclass
class State:
    mode: Mode = Mode.PARKED
    wheels: Annotated[list[Wheel], Length(2)] = field(default_factory=lambda: [Wheel(), Wheel()])

@dataclass
class Memory:
    metres: Annotated[float, Range(0, 1e6, unit="m", resolution=1)] = 0.0

@dataclass
class Outputs:
    trip_lamp: bool = False

def step(
    inputs: Inputs, state: State, memory: Memory, calibration: Calibration, outputs: Outputs
) -> None:
    for i in range(2):
        state.wheels[i].seen = inputs.speeds[i]
    moving = inputs.speeds[0] > calibration.moving
    state.mode = Mode.MOVING if moving else Mode.PARKED
    outputs.trip_lamp = state.wheels[0].fast.held(moving and inputs.armed, 1500, 10)
    memory.metres += inputs.speeds[0] * 0.01

FUNCTION = Function("trip", step, period_ms=10, lamps=("trip_lamp",))
"""
UNITS = """\
from typing import Annotated
from ecugen import Range
Speed = Annotated[float, Range(0, 70, unit="m/s", resolution=0.25)]
"""


def write(folder):
    (folder / "trip_units.py").write_text(UNITS, encoding="utf-8")
    (folder / "trip.py").write_text(FUNCTION, encoding="utf-8")
    return folder / "trip.py"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return write(tmp_path_factory.mktemp("trip"))


@pytest.fixture
def trip(compiled, file):
    return compiled(file)


def test_it_starts_as_in_a_new_ecu(trip):
    assert trip.inputs == {"speeds": [0, 0], "volts": 6, "armed": True}
    assert (trip.state.wheels[1].seen, trip.calibration.moving, trip.time) == (1, 2, 0)


def test_it_steps_once_for_a_time_or_until_something_happens(trip):
    trip.inputs.speeds = np.array([10.1, 3])
    trip.step()
    assert [wheel.seen for wheel in trip.state.wheels] == [10, 3]  # in counts of 0.25
    assert not trip.run(1, until=lambda: trip.outputs.trip_lamp)
    assert trip.time == 1.01
    assert trip.run(5, until=lambda: trip.outputs.trip_lamp)
    assert trip.time == pytest.approx(1.5, abs=0.011)
    assert trip.outputs.trip_lamp is True


def test_memory_adds_up_over_an_hour_and_outlasts_a_restart(trip):
    trip.inputs.speeds[0] = 10
    trip.memory.metres = 900_000.125
    trip.run(3600)
    assert trip.memory.metres == pytest.approx(936_000.125, abs=1)
    trip.restart()
    assert trip.memory.metres > 935_999
    assert (trip.state.wheels[0].seen, trip.outputs.trip_lamp) == (1, False)
    assert trip.inputs.speeds == [10, 0]


def test_state_and_calibration_can_be_set_and_instances_share_nothing(compiled, file, trip):
    trip.inputs.speeds[0] = 5
    trip.state.wheels[0].fast.elapsed_ms = 1490
    trip.state.wheels[-1] = {"fast": {"elapsed_ms": 70}}
    trip.step(2)
    assert (trip.outputs.trip_lamp, trip.state.wheels[1].fast.elapsed_ms) == (True, 70)
    trip.calibration.moving = 6
    trip.step()
    assert not trip.outputs.trip_lamp
    assert compiled(file).calibration.moving == 2
    assert compiled(file, ["trip.moving=0.01"]).calibration.moving == pytest.approx(0.01, rel=0.01)


def test_a_copy_stays_as_it_was_and_can_be_put_back(trip):
    before, speeds = copy.copy(trip.state), trip.inputs.speeds
    trip.inputs.speeds = [9, 9]
    trip.step()
    assert trip.state != before
    trip.state = before
    assert (trip.state, trip.state.mode.name, speeds) == (before, "PARKED", [0, 0])


def test_the_end_of_a_range_can_be_written_back(trip):
    trip.inputs.volts = 16.3
    trip.inputs.volts = trip.inputs.volts
    assert trip.inputs.volts == 16.5


def test_enums_and_dataclasses_are_those_that_the_test_imports(trip, file, monkeypatch):
    assert trip.state.mode.name == "PARKED"
    monkeypatch.syspath_prepend(file.parent)
    try:
        python = importlib.import_module("trip")
        assert trip.state == python.State()
        trip.state.mode = python.Mode.MOVING
        assert trip.state.mode is python.Mode.MOVING
        trip.inputs = python.Inputs([1.0, 2.0], 12.0)
        assert trip.inputs.speeds == [1, 2]
    finally:
        del sys.modules["trip"], sys.modules["trip_units"]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("trip.inputs.sppeds = [1, 1]", "trip.inputs has no field 'sppeds'. Did you mean 'speeds'"),
        ("trip.state.wheels[1].sen", r"state.wheels\[1\] has no field 'sen'. Did you mean 'seen'"),
        ("trip.output", "Did you mean 'outputs'"),
        ("trip.armed = False", "Did you mean 'inputs.armed'"),
        ("trip.inputs.speeds = [1, 70.1]", r"speeds\[1\] cannot be 70.1: .* from 0 to 70 m/s"),
        ("trip.inputs.speeds = 3", "a list of 2 values"),
        ("trip.inputs.speeds[:] = [1]", "a list of 2 values"),
        ("trip.inputs.volts = float('nan')", "from 6 to 16.3 V"),
        ("trip.inputs.armed = 2", "true or false"),
        ("trip.state.mode = 'PARKT'", "one of PARKED, MOVING"),
        ("trip.state = 0", "a dataclass, or a dict"),
        ("trip.calibration.moving = 1e-9", "would hold 0. Give it in overrides="),
        ("trip.step(0.5)", "run\\(seconds\\)"),
        ("trip.run(-1)", "no duration"),
        ("trip.run(1, until=trip.outputs.trip_lamp)", "until is a function"),
        ("compiled(file, ['trip.movng=1'])", "Did you mean 'moving'"),
        ("compiled(file, 'trip.moving=1')", "overrides is a list"),
        ("compiled('base')", "no function 'base'. Did you mean 'bas'"),
        ("compiled('missing.py')", "missing.py"),
        ("compiled('bas', ['bas.enabled=false'])", "never runs it"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(compiled, file, trip, statement, message):
    with pytest.raises(InputError, match=message):
        exec(statement, {"compiled": compiled, "file": file, "trip": trip})
    assert trip.inputs.speeds == [0, 0]


def test_an_edited_helper_is_not_ignored(compiled, tmp_path):
    compiled(write(tmp_path))
    (tmp_path / "trip_units.py").write_text(UNITS.replace("70", "80"), encoding="utf-8")
    with pytest.raises(InputError, match=r"trip_units\.py changed"):
        compiled(tmp_path / "trip.py")


def test_an_axis_must_rise_as_in_a_vehicle_file(compiled, tmp_path):
    curve = """
        from ecugen import Table
        class Cut(Table, x=Byte, y=Byte, points=3):
            pass
        CUT = Cut((10, 0), (20, 40), (30, 100))
        @dataclass(frozen=True)
        class Calibration:
            cut: Cut = CUT
    """
    body = "outputs.y = round(calibration.cut(inputs.a))"
    (file := tmp_path / "cut.py").write_text(
        function("cut", "a: Byte", "y: Byte = 0", body, 2, curve)
    )
    table = compiled(file).calibration.cut
    with pytest.raises(InputError, match=r"calibration\.cut\.x must rise strictly"):
        table.x = [10, 5, 5]
    with pytest.raises(InputError, match="must rise strictly"):
        table.x[1] = 30
    table.x[1], table.y = 29, [9, 5, 5]
    assert (table.x, table.y) == ([10, 29, 30], [9, 5, 5])


def test_a_built_in_function_has_the_vehicles_calibration(compiled):
    bas = compiled("bas")
    assert (bas.calibration.trigger_speed, bas.calibration.category.name) == (360, "B")
    bas.step()
    assert bas.outputs.bas_lamp
    assert bas.run(3, until=lambda: not bas.outputs.bas_lamp)
    assert bas.time == pytest.approx(2.0, abs=0.011)


USERS_TESTS = """
def test_vehicles(compiled):
    assert compiled("bas").calibration.trigger_speed == 300

def test_file(compiled):
    assert compiled("trip.py").calibration.moving == 2

def test_wrong(compiled):
    assert compiled("trip.py").outputs.trip_lamp

def test_misspelt(compiled):
    assert not compiled("trip.py").outputs.trip_lmap

def test_nothing(compiled):
    compiled("trip.py", ["trip.moving=3"]).step()
"""


def test_verdicts_in_a_folder_that_verifies(ecuproof, tmp_path):
    write(tmp_path)
    (tests := tmp_path / "test_trip_alone.py").write_text(USERS_TESTS, encoding="utf-8")
    out = tmp_path / "out"
    status, said = ecuproof("test", "--set=bas.trigger_speed=300", "--out", out, "--", tests)
    assert status == 1, said
    results = json.loads((out / "results.json").read_text(encoding="utf-8"))
    assert {test["id"][11:]: test["verdict"] for test in results["tests"]} == {
        "vehicles": "pass",
        "file": "pass",
        "wrong": "fail",
        "misspelt": "invalid",
        "nothing": "invalid",
    }
    assert "The C of trip ran alone on the host" in (out / "report.html").read_text("utf-8")
    assert len([*out.rglob("*-trip.py.copy"), *out.rglob("*-trip_units.py.copy")]) == 2
    assert ecuproof("verify", out)[0] == 0
