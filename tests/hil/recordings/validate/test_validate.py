"""`ecuproof validate`, on a simulated van whose values are known and on a real car."""

import gzip
import json
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from ecuhil.recordings.logs.formats.candump import write_candump
from ecuhil.recordings.replay.feed import Feed
from ecuhil.recordings.validate.comparison import compare
from ecuhil.recordings.validate.drive import needed_inputs, read_drive
from ecuhil.recordings.validate.run import validate_plant
from ecuhil.results.report.summary import reason
from tests.support.plant_rig import REFERENCE_BUS, car_of, started
from tests.support.recordings.log_edits import edited, without
from tests.support.shared_files import ROOT, SHARED, needs_shared

WHEEL_SPEEDS, INERTIAL, STEERING = 0x100, 0x120, 0x130
VAN = car_of("n1-van")
RATIO, FRONT, REAR = 19.0, 1150.0, 1750.0  # the recorded van's, unlike the file's
DBC = [str(REFERENCE_MAP.with_name("reference.dbc"))]
MAP = """[inputs]
wheel_speed = "WHEEL_SPEEDS.WHEEL_SPEED_{FL,FR,RL,RR}"
steering_angle = "STEERING.STEERING_ANGLE"
"""


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """About 50 s of weaving, at speeds that change."""
    stiffness = {"front_cornering_n_per_deg": FRONT, "rear_cornering_n_per_deg": REAR}
    tyres = VAN.tyres.model_copy(update=stiffness)
    simulation = started(VAN.model_copy(update={"steering_ratio": RATIO, "tyres": tyres}))
    simulation.driver.reach_speed(30)
    simulation.start_can_log()
    for kmh in (30, 60, 90, 80, 50, 70):
        simulation.driver.hold_speed(kmh)
        for frequency_hz, dwell_s in ((0.3, 1.5), (0.8, 0.5), (0.6, 0)):
            simulation.driver.sine_with_dwell(2700 / kmh, frequency_hz, dwell_s)
            simulation.run(1 / frequency_hz + dwell_s)
    times, frames = simulation.can_log()
    wanted = np.isin(frames["id"], (WHEEL_SPEEDS, INERTIAL, STEERING))
    path = tmp_path_factory.mktemp("validate") / "weave.log"
    write_candump(path, times[wanted], frames[wanted], REFERENCE_BUS.channels)
    return path


@pytest.fixture(scope="module")
def drive(log):
    inputs = needed_inputs(REFERENCE_BUS, REFERENCE_MAP)
    return read_drive(Feed(log, lambda name: None, REFERENCE_BUS, inputs), inputs)


def values(judgement):
    return {each.name: each.value for each in judgement.measurements}


def test_a_log_that_is_cut_off_or_that_no_bus_can_carry_is_invalid(log, tmp_path):
    (tmp_path / "cut.gz").write_bytes(gzip.compress(log.read_bytes(), 1)[:-5000])
    results = validate_plant(tmp_path / "cut.gz", "n1-van")
    assert "cut off" in reason(results.tests[0]) and results.verdict == "invalid"
    names = {path.name for path in results.inputs}
    assert names == {"cut.gz", "n1-van.toml", REFERENCE_MAP.name, "reference.dbc"}
    stopped = edited(log, tmp_path / "stopped.log", lambda t, c, f: [(min(t, 45), c, f)])
    assert "faster than any CAN bus" in reason(validate_plant(stopped, "n1-van").tests[0])


def test_the_command_finds_the_cars_values_and_reports_with_plots(log, tmp_path, ecuproof):
    status, said = ecuproof("validate", log, "--vehicle", "n1-van", "--out", tmp_path)
    assert status == 0
    lines = [line for line in said.splitlines() if line.startswith("car.")]
    car = tomllib.loads("\n".join(lines))["car"]
    assert car["steering_ratio"] == approx(RATIO, rel=0.04)
    assert car["tyres"]["front_cornering_n_per_deg"] == approx(FRONT, rel=0.05)
    assert car["tyres"]["rear_cornering_n_per_deg"] == approx(REAR, rel=0.05)
    [test] = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))["tests"]
    measured = {each["name"]: each["value"] for each in test["measurements"]}
    assert measured["yaw_rate_error"] < 0.16 < measured["bicycle_model_error"] < 0.4
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<svg") == 5


def test_the_second_half_has_no_say_in_the_fit_and_can_fail(drive):
    late = drive.time > 0.55 * drive.time[-1]
    changed = replace(drive, yaw_deg_s=np.where(late, 1.2, 1) * drive.yaw_deg_s)
    (sound, _), (other, _) = compare(drive, VAN), compare(changed, VAN)
    assert (sound.verdict, other.verdict) == ("pass", "fail")
    assert values(other)["car.steering_ratio"] == values(sound)["car.steering_ratio"]


def test_a_value_that_ends_at_its_limit_is_marked(drive):
    _, findings = compare(replace(drive, steering_deg=2 * drive.steering_deg), VAN)
    assert "car.steering_ratio = 30  # at its limit" in "\n".join(findings)


@pytest.mark.parametrize(
    ("wheels", "steering", "yaw", "said"),
    [
        (1, 1, -1, "yaw_rate has the wrong sign"),
        (1, -1, 1, "steering_angle has the wrong sign"),
        (1, -1, -1, "both have the wrong sign"),
        (1, 0.1, 0.1, "too little steering"),
        (1, 1, 0, "yaw_rate is not frozen"),
        (1, 0, 1, "does not follow steering_angle"),
        (1, 1, np.pi / 180, "unit and scale"),
        (1, 1, 180 / np.pi, "a track of 0.03 m"),
        (3.6, 1, 1, "unit and scale"),
        (1, 1 / RATIO, 1, "must be the steering wheel's"),
        (1, 10, 1, "must be the steering wheel's"),
        (0.1, 1, 1, "0.0 s above 20 km/h"),
    ],
)
def test_a_signal_of_the_wrong_sign_or_size_is_named(drive, wheels, steering, yaw, said):
    scaled = replace(
        drive,
        wheels_mps=wheels * drive.wheels_mps,
        steering_deg=steering * drive.steering_deg,
        yaw_deg_s=yaw * drive.yaw_deg_s,
    )
    judgement, findings = compare(scaled, VAN)
    assert judgement.verdict == "invalid" and said in judgement.invalid[0] and not findings


@pytest.mark.parametrize(
    ("dropped", "said"),
    [
        (lambda time, frame: frame.startswith("120#"), "no sound value of yaw_rate"),
        (lambda time, frame: 30 < time < 31, "has a hole"),
        (lambda time, frame: time > 20, "shorter than 20 s"),
    ],
)
def test_a_log_that_lacks_too_much_is_invalid(log, tmp_path, dropped, said):
    results = validate_plant(edited(log, tmp_path / "cut.log", without(dropped)), "n1-van")
    assert results.verdict == "invalid" and said in reason(results.tests[0])


def test_a_signals_gap_is_left_out_and_a_lost_frame_is_bridged(log, tmp_path):
    def dropped(time, frame):
        gap = frame.startswith("130#") and 50 < time < 53
        return gap or (frame.startswith("120#") and time % 0.5 < 0.01)

    results = validate_plant(edited(log, tmp_path / "gaps.log", without(dropped)), "n1-van")
    assert results.verdict == "pass"
    [note] = [note for note in results.notes if "missing" in note]
    assert note.startswith("steering_angle is missing for")
    assert values(results.tests[0].judgement)["time_predicted"] > 20
    drawn = [each.x for plot in results.tests[0].judgement.plots[:3] for each in plot.curves]
    assert max(np.diff(times).max(initial=0) for times in drawn) < 1


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("", "needs yaw_rate"),
        ("yaw_rate = { default = 0 }", "needs yaw_rate"),
        ('yaw_rate = "INERTIAL.LATERAL_ACCELERATION"', "inputs.yaw_rate: 'm/s2' is a unit of"),
        ('yaw_rate = "INERTIAL.{YAW_RATE,YAW_RATE}"', "map 1 signal"),
    ],
)
def test_a_map_without_the_right_signals_is_refused(log, tmp_path, line, said):
    (tmp_path / "map.toml").write_text(MAP + line)
    with pytest.raises(InputError, match=said):
        validate_plant(log, map=tmp_path / "map.toml", dbcs=DBC)


def recorded(name, *dbcs):
    folder = SHARED / "recordings" / name
    vehicle = ROOT / "examples" / name / "vehicle.toml"
    return validate_plant(
        folder / "drive.log", vehicle, dbcs=[each.format(folder) for each in dbcs]
    )


@needs_shared
def test_the_plant_predicts_the_giulias_yaw_rate():
    results = recorded("giulia", "{}/fca_giorgio.dbc")
    measured = values(results.tests[0].judgement)
    assert results.verdict == "pass" and measured["time_predicted"] > 40
    assert measured["yaw_rate_error"] < 0.4 < 4 < measured["yaw_rate_variation"]


@needs_shared
def test_the_rav4s_motorway_drive_cannot_tell():
    results = recorded("rav4", "can0={}/toyota_pt.dbc", "can1={}/toyota_adas.dbc")
    assert results.verdict == "invalid" and "too little steering" in reason(results.tests[0])
