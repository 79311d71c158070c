"""`bench.feed`, and an output of the ECU that drives the car or a model."""

import math
import threading
from contextlib import closing, contextmanager
from enum import Enum

import numpy as np
import pytest

from ecugen.errors import InputError
from ecuhil.bench.bench import Bench
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings
from ecuhil.targets.registry import parse_target
from tests.support.shared_files import ROOT
from tests.support.virtual_rig import NOISY, QUICK, served

FUNCTION = """\
from dataclasses import dataclass
from enum import Enum
from typing import Annotated
from ecugen import Function, Length, Range, clamp

Speed = Annotated[float, Range(0, 70, unit="m/s", resolution=0.005)]
Load = Annotated[float, Range(0, 20, unit="kN", resolution=0.005)]
Percent = Annotated[float, Range(0, 100, unit="%", resolution=0.01)]

class Gear(Enum):
    PARK = 0
    DRIVE = 1

@dataclass(frozen=True)
class Inputs:
    road_speed: Speed
    loads: Annotated[list[Load], Length(2)]
    gear: Gear
    heading: Annotated[float, Range(0, 1, resolution=0.002)]
    twin: Speed
    yaw_rate: Annotated[float, Range(-50, 50, unit="deg/s", resolution=0.01)]
    fault: bool

@dataclass
class Outputs:
    seen_speed: Speed = 0.0
    seen_load: Load = 0.0
    seen_yaw: Annotated[float, Range(-50, 50, unit="deg/s", resolution=0.01)] = 0.0
    throttle: Percent = 0.0
    driving: bool = False
    lost: bool = False

def step(inputs: Inputs, outputs: Outputs) -> None:
    outputs.seen_speed = inputs.road_speed
    outputs.seen_load = inputs.loads[1]
    outputs.seen_yaw = inputs.yaw_rate
    outputs.throttle = clamp(20 * (20 - inputs.road_speed), 0, 100)
    outputs.driving = inputs.gear == Gear.DRIVE
    outputs.lost = inputs.fault

FUNCTION = Function("echo", step, period_ms=10)
"""
DBC = """\
VERSION ""
BU_: BODY ECU
BO_ 256 ROAD: 4 BODY
 SG_ SPEED : 0|16@1+ (0.01,0) [0|600] "km/h" ECU
 SG_ YAW : 16|16@1- (0.01,0) [-300|300] "deg/s" ECU
BO_ 257 BODY: 8 BODY
 SG_ LEFT : 0|16@1+ (0.001,0) [0|65] "kN" ECU
 SG_ RIGHT : 16|16@1+ (0.001,0) [0|65] "kN" ECU
 SG_ GEAR : 32|4@1+ (1,0) [0|15] "" ECU
 SG_ RATIO : 40|8@1+ (0.004,0) [0|1] "" ECU
 SG_ TWIN : 48|16@1+ (0.01,0) [0|600] "km/h" ECU
BO_ 512 ECHO: 8 ECU
 SG_ SPEED : 0|16@1+ (0.002,0) [0|130] "m/s" BODY
 SG_ LOAD : 16|16@1+ (0.001,0) [0|65] "kN" BODY
 SG_ YAW : 32|16@1- (0.01,0) [-300|300] "deg/s" BODY
 SG_ DRIVING : 48|1@1+ (1,0) [0|1] "" BODY
 SG_ LOST : 49|1@1+ (1,0) [0|1] "" BODY
BO_ 513 ENGINE: 2 ECU
 SG_ THROTTLE : 0|16@1+ (0.01,0) [0|100] "%" BODY
"""
MAP = """\
[channels]
can0 = "bus.dbc"
[messages."{ROAD,ECHO,ENGINE}"]
cycle_ms = 20
timeout_ms = 400
[messages.BODY]
cycle_ms = 50
timeout_ms = 400
[inputs]
road_speed = "ROAD.SPEED"
yaw_rate = "ROAD.YAW"
loads = "BODY.{LEFT,RIGHT}"
gear = { signal = "BODY.GEAR", values = { PARK = 3, DRIVE = 7 } }
heading = "BODY.RATIO"
twin = "BODY.TWIN"
[outputs]
seen_speed = "ECHO.SPEED"
seen_load = "ECHO.LOAD"
seen_yaw = "ECHO.YAW"
driving = "ECHO.DRIVING"
lost = "ECHO.LOST"
throttle = "ENGINE.THROTTLE"
"""


def project(folder, signal_map=MAP):
    sedan = (ROOT / "examples/vehicles/m1-sedan.toml").read_text(encoding="utf-8")
    car = sedan[sedan.index("[car]") : sedan.index("[calibration.")]
    declared = '[declared]\ncategory = "M1"\nmax_mass_kg = 2000\nbulb_check_s = 2.2\n'
    vehicle = f'map = "map.toml"\nfunctions = ["echo.py"]\n{car}{declared}'
    files = {"echo.py": FUNCTION, "bus.dbc": DBC, "map.toml": signal_map, "vehicle.toml": vehicle}
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return str(folder / "vehicle.toml")


def context_of(vehicle, target="sil"):
    return closing(RunContext(Settings(vehicle, parse_target(target))))


@pytest.fixture(scope="module")
def vehicle(tmp_path_factory):
    return project(tmp_path_factory.mktemp("echo"))


@pytest.fixture(scope="module")
def sil(vehicle):
    with context_of(vehicle) as context:
        yield context


@pytest.fixture(scope="module")
def rig(vehicle, tmp_path_factory):
    with served(tmp_path_factory.mktemp("rig"), vehicle) as server:
        path = str(server.rig_file(NOISY, QUICK))
        with context_of(vehicle, path) as context:
            yield context


@pytest.fixture(scope="module")
def emu(vehicle):
    with context_of(vehicle, "emu") as context:
        yield context


@contextmanager
def driving(context):
    outcome = Outcome("test", Judgement())
    with closing(Bench(context, outcome)) as bench:
        bench.ignition_on()
        yield bench, outcome.judgement


@pytest.mark.parametrize("target", ["sil", "emu", "rig"])
def test_each_kind_of_source_reaches_the_ecu_on_each_target(request, target):
    level = {"kmh": 36.0}
    with driving(request.getfixturevalue(target)) as (bench, found):
        bench.feed("road_speed", lambda t: level["kmh"])
        bench.feed("loads", ["wheel_load_fl", "wheel_load_rr"])
        bench.feed("gear", lambda t: "drive" if t > 0.3 else "park")
        bench.wait(0.9)
        assert bench.value("seen_speed") == pytest.approx(10, abs=0.01)
        assert bench.value("loads[1]") == pytest.approx(bench.value("wheel_load_rr") / 1000)
        assert bench.value("seen_load") == pytest.approx(bench.value("loads[1]"), abs=0.01)
        assert bench.value("driving")
        level["kmh"] = 54.0  # the function runs where its variables are
        assert bench.wait(2, until=("seen_speed", ">", 14.99))
        bench.feed("loads", lambda throttle, v: [0, throttle / v], "throttle", "road_speed")
        bench.wait(0.6)
        assert bench.value("seen_load") == pytest.approx(100 / 54, abs=0.01)
    assert not found.invalid
    speed, loads, _ = found.plots
    assert (speed.y_label, set(speed.curves[0].y)) == ("km/h", {36, 54})
    assert loads.title.endswith("wheel_load_rr; a function of throttle, road_speed")


@pytest.mark.parametrize("target", ["sil", "rig"])
def test_of_a_feed_and_an_override_the_later_holds(request, target):
    with driving(request.getfixturevalue(target)) as (bench, _):
        bench.faults.override("road_speed", 72)
        bench.feed("road_speed", 36)
        bench.wait(0.6)
        assert bench.value("seen_speed") == pytest.approx(10, abs=0.01)
        bench.faults.override("road_speed", 72)
        assert bench.wait(2, until=("seen_speed", ">", 19.99))


def test_a_function_is_called_once_for_each_frame_with_the_time_since_its_feed(sil):
    times = []
    with driving(sil) as (bench, _):
        bench.wait(3)
        bench.feed("road_speed", lambda t: times.append(t) or 2 * t, unit="m/s")
        with bench.record("ramp", ["road_speed", "seen_speed"], rate_hz=100) as recording:
            bench.wait(10)
    assert times[0] == 0
    assert (len(times), set(np.diff(times[1:]).round(6))) == (501, {0.02})
    trace = recording.trace
    fed = trace.values("road_speed", "m/s")
    assert fed == pytest.approx(2 * (trace.time - 3), abs=2 * 0.0221)
    assert trace.values("seen_speed", "m/s") == pytest.approx(fed, abs=2 * 0.05)


def test_the_frame_carries_the_value_of_its_own_instant(sil):
    with driving(sil) as (bench, _):
        bench.wait(0.014)
        bench.feed("road_speed", lambda t: 10 * t)
        bench._session.start_can_log()
        bench.wait(1)
        times, frames = bench._session.can_log()
    road = frames["id"] == 256
    sent = frames["data"][road][:, :2].copy().view("<u2")[:, 0] * 0.01
    assert sent == pytest.approx(10 * (times[road] - 0.014), abs=0.006)


def test_faults_strike_a_fed_input_and_repair_leaves_the_feed(sil):
    def seen():
        bench.wait(1.5)
        return pytest.approx(3.6 * bench.value("seen_speed"), abs=0.05)

    with driving(sil) as (bench, found):
        bench.feed("road_speed", 50)
        bench.faults.offset("road_speed", 10)
        assert (seen(), bench.value("road_speed")) == (60, 50)
        bench.faults.inject("road_speed", "frozen")
        bench.feed("road_speed", 20)
        assert seen() == 60
        bench.faults.override("road_speed", 5)
        assert seen() == 5
        bench.faults.inject("road_speed", "silent")
        assert bench.wait(1.5, until=("lost", ">", 0.5))
        bench.faults.repair()
        assert seen() == 20
    assert not found.invalid


def test_a_feed_takes_the_place_of_a_sensor(sil):
    class Gear(Enum):
        DRIVE = 1

    with driving(sil) as (bench, _):
        bench.feed("yaw_rate", lambda t: np.float32(0.1), unit="rad/s")
        bench.feed("gear", Gear.DRIVE)
        bench.wait(0.3)
        assert bench.value("seen_yaw") == pytest.approx(math.degrees(0.1), abs=0.011)
        assert bench.value("yaw_rate_fed") == pytest.approx(math.degrees(0.1))
        assert (bench.value("yaw_rate"), bench.value("driving")) == (0, 1)


def test_an_output_drives_the_car_until_the_next_order_for_the_pedals(sil):
    with driving(sil) as (bench, found):
        bench.feed("road_speed", "speed")
        bench.driver.accelerate("throttle")
        bench.wait(40)
        assert bench.value("accelerator") == pytest.approx(bench.value("throttle"))
        assert bench.value("speed") / 3.6 == pytest.approx(20 - bench.value("throttle") / 20, 1e-3)
        assert bench.value("speed") > 70
        bench.driver.coast()
        bench.wait(5)
        assert bench.value("accelerator") == 0 < bench.value("throttle")
    assert not found.invalid


def test_an_output_drives_a_model_in_the_test(sil):
    car = {"t": 0.0, "speed": 0.0}

    def model(t, throttle):
        car["speed"] += (t - car["t"]) * (0.03 * throttle - 0.05 * car["speed"])
        car["t"] = t
        return car["speed"]

    with driving(sil) as (bench, _):
        bench.feed("road_speed", model, "time", "throttle", unit="m/s")
        bench.wait(60)
    assert car["speed"] == pytest.approx(0.6 * 20 / 0.65, abs=0.01)


def test_a_plot_of_a_long_drive_keeps_a_short_pulse_and_a_parked_car_is_fed_too(sil):
    with driving(sil) as (bench, found):
        bench.feed("road_speed", lambda t: 99 if 250 < t < 250.1 else t / 1000)
        bench.wait(300)
        bench.ignition_off()
        bench.wait(3300)
        assert bench.value("road_speed") == pytest.approx(3.6, abs=0.002)
    [[drawn]] = (plot.curves for plot in found.plots)
    assert drawn.x[drawn.y.index(99)] == pytest.approx(250, abs=3)


@pytest.mark.parametrize(
    ("signal", "source", "reason"),
    [
        ("road_speed", lambda t: 700 * t, "ROAD.SPEED holds 0 to 655.35 km/h"),
        ("heading", 1.3, "BODY.RATIO holds 0 to 1.02"),
        ("gear", 5, "values does not name it"),
    ],
)
def test_a_value_that_the_bus_cannot_carry_makes_the_test_invalid(sil, signal, source, reason):
    with driving(sil) as (bench, found):
        bench.feed(signal, source)
        bench.wait(1.2)
    assert [reason in each for each in found.invalid] == [True]


def test_inputs_in_the_same_bits_must_agree(tmp_path):
    vehicle = project(tmp_path, MAP.replace("BODY.TWIN", "ROAD.SPEED"))
    with context_of(vehicle) as context, driving(context) as (bench, found):
        bench.feed("road_speed", 36)  # and `twin`, which nothing feeds, does not blank it
        bench.wait(0.3)
        assert (bench.value("seen_speed"), found.invalid) == (10, [])
        bench.feed("twin", 72)
        bench.wait(0.3)
    assert "overwrites ROAD.SPEED" in found.invalid[0]


@pytest.mark.parametrize("use", ["feed", "accelerator"])
def test_an_output_that_stays_away_voids_what_it_drives(sil, use):
    with driving(sil) as (bench, found):
        if use == "feed":
            bench.feed("road_speed", "seen_speed")
        else:
            bench.driver.accelerate("throttle")
        bench.wait(0.5)
        assert not found.invalid
        bench._session._target.power(False)  # the plant still takes it to be powered
        bench.wait(0.5)
    assert ["stayed away" in each for each in found.invalid] == [True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("road_sped", 1), "Did you mean 'road_speed'"),
        (("road_speed", "sped"), "Did you mean 'speed'"),
        (("road_speed", "twin"), "An input is one once it is fed"),
        (("road_speed", "yaw_rate"), "a unit of angular rate, not of speed"),
        (("heading", "speed"), "only one has a unit"),
        (("road_speed", "speed", "x"), "Only a function takes channels"),
        (("loads", [1, 2, 3]), "takes 2 value"),
        (("road_speed", lambda t: None), "cannot be None"),
        (("road_speed", lambda t: math.nan), "cannot be nan"),
        (("gear", lambda t: "driev"), "Did you mean 'drive'"),
    ],
)
def test_bad_input(sil, arguments, message):
    with driving(sil) as (bench, _), pytest.raises(InputError, match=message):
        bench.feed(*arguments)


@pytest.mark.parametrize("target", ["sil", "rig"])
def test_a_function_cannot_use_the_bench(request, target):
    context = request.getfixturevalue(target)
    with driving(context) as (bench, _), pytest.raises(InputError, match="cannot use the bench"):
        bench.feed("road_speed", lambda t: bench.value("speed"))


def test_on_a_rig_a_function_that_raises_or_stalls_makes_the_test_invalid(rig):
    go_on = threading.Event()
    with driving(rig) as (bench, found):
        bench.feed("road_speed", lambda t: 1 / (t < 0.1))
        bench.feed("twin", lambda t: t < 0.1 or go_on.wait())
        bench.wait(0.8)
        go_on.set()
    assert "raised ZeroDivisionError" in found.invalid[0]
    assert "limits.worst_ms" in found.invalid[1]


USERS_TEST = """
from ecuhil import Judgement, Measurement, clause

def follows(trace):
    gap = abs(trace.values("road_speed", "m/s") - trace.values("seen_speed", "m/s")).max()
    return Judgement([Measurement("gap", "ours 1", gap, "m/s", max=0.3)])

@clause("ours 1")
def test_it(bench):
    bench.ignition_on()
    bench.feed("road_speed", "speed")
    with bench.record("drive", ["road_speed", "seen_speed"], rate_hz=50) as recording:
        bench.driver.reach_speed(30)
    bench.judge(follows, recording.trace)
"""


def test_a_fed_input_is_judged_and_shown_in_a_folder_that_verifies(vehicle, ecuproof, tmp_path):
    (test := tmp_path / "test_fed_drive.py").write_text(USERS_TEST, encoding="utf-8")
    out = tmp_path / "out"
    status, said = ecuproof("test", vehicle, "--out", out, "--", test)
    assert status == 0, said
    assert "road_speed, fed from speed" in (out / "report.html").read_text(encoding="utf-8")
    assert ecuproof("verify", out)[0] == 0
