"""The default, the vehicle file and `--set`, each on top of the one before."""

import pytest

from ecugen.ecu.calibration import calibrate, parse_override
from ecugen.ecu.generate import generate
from ecugen.ecu.loading.registry import interface_of
from ecugen.ecu.loading.user_files import load_functions
from ecugen.errors import InputError
from tests.support.small_ecus import Running, function, project

TYPES = """
from ecugen import Table, Table2D
Speed = Annotated[float, Range(0, 255, resolution=0.25)]
Factor = Annotated[float, Range(0, 4, resolution=0.01)]
Nm = Annotated[float, Range(-100, 500, resolution=0.1)]
class Gain(Table, x=Speed, y=Factor, points=3):
    "More at speed."
class Torque(Table2D, x=Speed, y=Byte, z=Nm, points=(2, 3)):
    "By speed and pedal."
@dataclass(frozen=True)
class Loop:
    Kp: Factor = 1.0
    ki: Factor = 1.0
@dataclass(frozen=True)
class Calibration:
    gain: Gain = Gain((0, 1), (100, 2), (200, 4))
    torque: Torque = Torque(x=[0, 100], y=[0, 50, 100], z=[[0, 100, 200], [-20, 80, 160]])
    limits: Pair = field(default_factory=lambda: [1, 2])
    front: Loop = Loop(ki=3.0)
    loops: Annotated[list[Loop], Length(2)] = field(default_factory=lambda: [Loop(), Loop(2.0)])
"""
SOURCE = function(
    "f",
    "a: Byte; b: Byte",
    "on: bool = False",
    """\
    state.gain = calibration.gain(inputs.a) * 100
    state.torque = calibration.torque(inputs.a * 0.9, inputs.b)
    state.fine = calibration.gain(inputs.a)""",
    before=f"{TYPES}@dataclass\nclass State:\n    gain: Nm = 0.0; torque: Nm = 0.0\n"
    "    fine: Annotated[float, Range(0, 4, resolution=1e-8)] = 0.0",
    more=", lamps=('on',)",
)


def vehicle(folder, table="", source=SOURCE):
    return project(folder, {"f": source}, more_vehicle=f"[calibration.f]\n{table}")


def values(folder, table="", overrides=(), source=SOURCE):
    car = vehicle(folder, table, source)
    return calibrate(car, [*map(interface_of, load_functions(car.functions))], overrides)[
        "f"
    ].values


def test_the_ecu_looks_up_what_the_file_and_the_options_give(tmp_path):
    table = "gain.y = [1e-5, 3, 4]\ntorque = {x = [0, 90]}"
    ecu = Running(generate(vehicle(tmp_path, table), ["f.gain.y[2]=0.5", "f.torque.z[1][2]=300"]))
    ecu.tick(3, A=150, B=75)
    assert ecu["f.state.gain"] == 175
    assert ecu["f.state.torque"] == 190
    ecu.tick(3, A=50, B=75)
    assert ecu["f.state.torque"] == 170
    assert ecu.tick(3, A=0, B=0)["f.state.fine"] == pytest.approx(1e-5, rel=0.01)


def test_a_part_leaves_the_rest_as_it_was(tmp_path):
    table = "front = {Kp = 2}\nlimits = [5, 6]\nloops = [{}, {ki = 4}]"
    got = values(tmp_path, table, ["f.limits[0]=3", "calibration.f.loops[0].Kp=0.5"])
    assert (got.front.Kp, got.front.ki, got.limits) == (2, 3, [3, 6])
    assert [(each.Kp, each.ki) for each in got.loops] == [(0.5, 1), (2, 4)]


def test_an_element_goes_on_top_of_a_whole_value_in_either_order(tmp_path):
    overrides = ["f.torque.z[0][1]=7", "f.torque.z[0]=[1, 2, 3]", "f.front={Kp=0.5}"]
    for each in (overrides, overrides[::-1]):
        got = values(tmp_path, "", each)
        assert (got.torque.z, got.front.Kp) == ([1, 7, 3, -20, 80, 160], 0.5)


@pytest.mark.parametrize(
    ("text", "value"),
    [(".5", 0.5), ("-.5e1", -5), ("5.", 5), ("[.5, 1., 2.5]", [0.5, 1, 2.5]), ("1..5", "1..5")],
)
def test_a_number_needs_no_zero_beside_its_point(text, value):
    assert parse_override(f"f.y[1]={text}") == ("f", "y[1]", value)


def test_an_axis_is_checked_once_all_its_points_are_set(tmp_path):
    got = values(tmp_path, "", ["f.gain.x[1]=220", "f.gain.x[2]=240"])
    assert got.gain.x == [0, 220, 240]


def test_a_small_point_of_an_axis_gets_the_bits_that_it_needs(tmp_path):
    assert values(tmp_path, "gain.x = [0, 0.01, 200]").gain.x == [0, 0.01, 200]


def test_a_table_without_a_default_must_be_given_whole(tmp_path):
    source = SOURCE.replace(" = Gain((0, 1), (100, 2), (200, 4))", "")
    assert values(tmp_path, "gain = {x = [0, 1, 2], y = [1, 2, 3]}", (), source).gain(1.5) == 2.5
    with pytest.raises(InputError, match=r"calibration\.f\.gain\.y: this key is missing"):
        values(tmp_path, "gain.x = [0, 1, 2]", (), source)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("gain.x = [0, 9, 9]", "f.gain.x: an axis must rise strictly, but [1] is 9 and [2] is 9"),
        ("gain.x = [0, 100, 100.1]", "f.gain.x: an axis must rise after rounding too"),
        ("torque.y = [0, 9, 8]", "f.torque.y: an axis must rise strictly"),
        ("gain.y = [1, 2]", "f.gain.y: it must be a list of 3 values (found 2)"),
        ("gain.y = [1, 2, 5]", "f.gain.y[2]: it must be a number from 0 to 4 (found 5)"),
        ("gain.y = [1, 2, 1e-20]", "f.gain.y[2]: the ECU would hold 1e-20 as 0"),
        ("gain.z = [1]", "f.gain.z: unknown key 'z'"),
        ("gain = [[0, 1], [1, 2], [2, 3]]", "f.gain: it must be a table of x, y. Give one like"),
        ("torque.z = [[1, 2], [3, 4], [5, 6]]", "f.torque.z: it must be a list of 2 rows, one for"),
        ("torque.z = [[1, 2, 3], [4, 5]]", "f.torque.z[1]: it must be a list of 3 values"),
        ("torque.z = [[1, 2, 3], [4, 5, nan]]", "f.torque.z[1][2]: it must be a number"),
    ],
)
def test_an_error_in_the_file_names_the_key_and_the_cause(line, words, tmp_path):
    with pytest.raises(InputError) as refusal:
        values(tmp_path, line)
    assert f"car.toml: calibration.{words}" in str(refusal.value)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("f.gain.y[3]=1", "it is a list. Name an element from [0] to [2]"),
        ("f.gain.y[-1]=1", "it is a list. Name an element from [0] to [2]"),
        ("f.gain.y.1=1", "it is a list. Name an element from [0] to [2]"),
        ("f.torque.z[2][0]=1", "it is a list. Name an element from [0] to [1]"),
        ("f.torque.z[1]=1", "it must be a list of 3 values (found no list)"),
        ("f.torque.z[1,2]=1", "write FUNCTION.KEY=VALUE"),
        ("f.gain[0]=1", "it is no list. Name one of its keys: x, y"),
        ("f.front.kp=1", "unknown key 'kp'. Did you mean 'Kp'?"),
        ("f.front.ki[0]=1", "it is one value, and has no parts"),
        ("f.enabled.x=true", "it is one value, and has no parts"),
        ("f.limits[1]=0.5", "it must be a whole number from 0 to 255"),
        ("f.limits=[1, 256]", "f.limits[1]: it must be a whole number"),
        ("f.gain.x[0]=150", "an axis must rise strictly, but [0] is 150 and [1] is 100"),
        ("f.front.ki=1e-19", "the ECU would hold 1e-19 as 0: within 0 .. 4, even 64 bits"),
    ],
)
def test_an_error_in_an_option_names_it_and_the_cause(override, words, tmp_path):
    with pytest.raises(InputError) as refusal:
        values(tmp_path, "gain.x = [0, 100, 200]", [override])
    assert str(refusal.value).startswith(f"--set {override}: {words}")
