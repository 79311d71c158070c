"""Brake assist in the car, with one input wrong, and with a map that lacks a sensor."""

import re
from contextlib import contextmanager

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from ecuhil.core.rules.operating_range import Between, OneOf, drawn
from ecuhil.results.report.summary import reasons
from ecuhil.runner.run import Runner
from tests.support.plant_rig import VEHICLES

LARGEST = {"pedal_travel": 500, "pedal_force": 5000, "accelerator": 40, "wheel_speed": 25}
GENTLE_N = {"m1-sedan": 70, "n1-van": 112}  # for 3 m/s2
CHECKING = {"m1-sedan": "pedal_force", "n1-van": "pedal_travel"}
ERRORS = {
    "signal": OneOf(*["pedal_travel", "pedal_force"] * 3, "accelerator", "wheel_speed"),
    "error": OneOf("step", "glitch", "drift", "gain", "freeze"),
    "size": Between(0.005, 1, log=True),
    "seconds": Between(1, 20, log=True),
    "kmh": Between(30, 140),
    "braking": Between(0, 1),
    "rate_n_s": Between(20, 200, log=True),
    "after_s": Between(-1, 2),  # from the pedal's first movement
}


def vehicle_file(folder, name, without=""):
    """With brake assist alone, and a map that lacks this input."""
    text = load_vehicle(name).path.read_text(encoding="utf-8")
    text = re.sub(r"\[(calibration|declared)\.(esc|tpms|aebs)\]\n(.+\n)*", "", text)
    signals = re.sub(rf"\n{without} = .*", "", REFERENCE_MAP.read_text(encoding="utf-8"))
    dbc = REFERENCE_MAP.with_suffix(".dbc").as_posix()
    (folder / "map.toml").write_text(signals.replace("reference.dbc", dbc), encoding="utf-8")
    (folder / "vehicle.toml").write_text(f'map = "map.toml"\n{text}', encoding="utf-8")
    return str(folder / "vehicle.toml")


@contextmanager
def passing(vehicle, overrides=()):
    with Runner(vehicle, overrides=overrides) as runner:

        def run(scenario, **parameters):
            outcome = runner.run(scenario, parameters)
            assert outcome.verdict == "pass", (parameters, reasons(outcome))

        yield run


def go_wrong(bench, signal, error, size, seconds):
    amount, index = size * LARGEST[signal], 0 if signal == "wheel_speed" else None
    if not bench.has(signal):
        return
    if error == "step":
        bench.faults.offset(signal, amount, index)
    elif error == "glitch":
        bench.faults.glitch(signal, amount, seconds / 100, index)
    elif error == "drift":
        bench.faults.drift(signal, amount, seconds, index)
    elif error == "gain":
        most = {"pedal_force": 12, "pedal_travel": 4}.get(signal, 1)  # that a frame can carry
        bench.faults.gain(signal, most * size**0.5, index)
    else:
        bench.faults.inject(signal, "frozen", index)


def never_assists(bench, kmh, force_n, rate_n_s, after_s, **error):
    bench.ignition_on()
    bench.driver.reach_speed(kmh)
    if after_s <= 0:
        go_wrong(bench, **error)
        bench.wait(-after_s)
    if force_n:
        bench.driver.brake(force_n, rate_n_s)
    if after_s > 0:
        bench.wait(after_s)
        go_wrong(bench, **error)
    assert not bench.wait(error["seconds"] + 3, until=("brake_demand", ">", 0))


def emergency(bench):
    if bench.declared.bas.category == "B":
        bench.driver.stroke(400, 0.04, 95, 200)
    else:
        bench.driver.brake(220, 1000)


def assists_and_lets_go(bench):
    bench.ignition_on()
    bench.driver.reach_speed(100)
    emergency(bench)
    assert bench.wait(0.3, until=("bas_active", ">", 0.5))
    assert not bench.wait(1.5, until=("bas_active", "<", 0.5))
    assert bench.value("deceleration") > 7 and not bench.value("bas_lamp")
    bench.driver.release()
    assert bench.wait(0.15, until=("bas_active", "<", 0.5))


def drive_with_errors(run, most_n, draws):
    for point in drawn(ERRORS, draws, "wrong"):
        share = point.pop("braking")
        run(never_assists, force_n=most_n * share**0.5 * (share > 0.2), **point)


@pytest.mark.parametrize("draws", [64, pytest.param(1024, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", VEHICLES)
def test_no_wrong_input_starts_it_in_steady_driving_or_gentle_braking(tmp_path, name, draws):
    with passing(vehicle_file(tmp_path, name)) as run:
        drive_with_errors(run, GENTLE_N[name], draws)


@pytest.mark.parametrize("signal", ["pedal_travel", "pedal_force"])
@pytest.mark.parametrize("name", VEHICLES)
def test_an_error_that_lasts_lights_the_lamp_and_stores_a_code(tmp_path, name, signal):
    def scenario(bench, error, size):
        bench.ignition_on()
        bench.driver.reach_speed(100)
        go_wrong(bench, signal, error, size, 5)
        if error in ("gain", "freeze"):
            bench.driver.brake(GENTLE_N[name], 100)
        bench.expect("bas_lamp").steady(within=7, hold=20)
        bench.expect_fault_code("bas_pedal_implausible")

    with passing(vehicle_file(tmp_path, name)) as run:
        for error, size in (("step", 0.026), ("drift", 0.03), ("gain", 0.02), ("freeze", 1)):
            run(scenario, error=error, size=size)


@pytest.mark.parametrize("name", VEHICLES)
def test_with_one_sensor_it_works_and_is_safe_in_steady_driving(tmp_path, name):
    with passing(vehicle_file(tmp_path, name, CHECKING[name])) as run:
        run(assists_and_lets_go)
        drive_with_errors(run, 0, 32)


@pytest.mark.parametrize("name", VEHICLES)
def test_without_the_pedals_curve_it_works_and_is_safe_in_light_braking(tmp_path, name):
    with passing(vehicle_file(tmp_path, name), ["bas.pedal_rate=0"]) as run:
        run(assists_and_lets_go)
        drive_with_errors(run, 0.6 * GENTLE_N[name], 32)


def test_a_map_without_the_sensor_that_triggers_it_is_refused(tmp_path):
    with pytest.raises(InputError, match="pedal_travel"):
        Runner(vehicle_file(tmp_path, "m1-sedan", "pedal_travel")).run(assists_and_lets_go)


def test_a_quick_touch_is_left_alone(tmp_path):
    def scenario(bench, mm_s):
        bench.ignition_on()
        bench.driver.reach_speed(60)
        bench.driver.stroke(mm_s, 12 / mm_s, 22)
        bench.expect("bas_active").off(hold=1)

    with passing(vehicle_file(tmp_path, "m1-sedan")) as run:
        for mm_s in range(400, 1300, 100):
            run(scenario, mm_s=mm_s)
