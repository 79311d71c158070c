"""The generated stability control in the plant: what the R140 suite leaves out."""

import math
import random
from functools import cache

import numpy as np
import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings
from tests.support.plant_rig import VEHICLES

SEDAN = VEHICLES[0]
BULB_CHECK_S, FLASH_S = 2.1, 0.7
FAULTS = [
    *(
        (signal, kind)
        for signal in ("yaw_rate", "steering_angle", "lateral_acceleration")
        for kind in ("frozen", "flipped")
    ),
    ("yaw_rate", 8),
    ("steering_angle", -30),
    ("lateral_acceleration", 3),
]


@cache
def context(vehicle):
    return RunContext(Settings(vehicle))


def started(vehicle=SEDAN, name="", laden=False, esc_on=True):
    car = context(vehicle).simulation(str(name))
    car.power(True)
    car.set_laden(laden)
    restart(car)
    if not esc_on:
        car.controls.press("esc_switch", 1.5)
    return car


def restart(car):
    car.ignition = False
    car.run(0.1)
    car.ignition = True
    car.run(BULB_CHECK_S)


def stored_fault(car):
    """Just after a start, an intervention may flash the lamp too."""
    restart(car)
    return not car.run(FLASH_S, ("esc_lamp", "<", 0.5))


def acted(car):
    return bool(car.waveform("esc_active").edges)


def round_trip(car, kmh=48, steering_deg=45):
    car.driver.reach_speed(kmh)
    for angle in (steering_deg, 0, -steering_deg, 0):
        car.driver.steer(angle, 90)
        car.run(3)
    car.driver.stop()


def break_sensor(car, signal, fault):
    if isinstance(fault, str):
        car.faults.inject(signal, fault)
    else:
        car.faults.offset(signal, fault)


@pytest.fixture(scope="module")
def without_gear(tmp_path_factory):
    """The sedan on a bus that has no reverse signal."""
    folder, sedan = tmp_path_factory.mktemp("no_gear"), load_vehicle(SEDAN)
    lines = sedan.map.read_text().splitlines()
    (folder / "map.toml").write_text("\n".join(x for x in lines if not x.startswith("reverse")))
    (folder / "reference.dbc").write_bytes(sedan.map.with_name("reference.dbc").read_bytes())
    (folder / "car.toml").write_text('map = "map.toml"\n' + sedan.path.read_text())
    return str(folder / "car.toml")


@pytest.mark.parametrize(("signal", "fault"), FAULTS)
def test_a_sensor_that_fails_under_way_is_found_before_it_upsets_the_car(signal, fault):
    car = started(name=(signal, fault))
    car.driver.reach_speed(48)
    break_sensor(car, signal, fault)
    car.start_recording(["esc_active", "side_slip"], 100)
    round_trip(car)
    trace = car.stop_recording("drive")
    assert trace.values("esc_active", "").sum() / 100 < 1.0
    assert abs(trace.values("side_slip", "deg")).max() < 2
    assert stored_fault(car)
    round_trip(car)
    assert stored_fault(car)
    car.faults.repair()
    round_trip(car)
    assert not car.value("esc_lamp")


def test_a_flipped_yaw_rate_at_speed_causes_no_swerve():
    car = started()
    car.driver.reach_speed(110)
    car.faults.inject("yaw_rate", "flipped")
    car.driver.steer(15, 30)
    assert not car.run(4, ("lateral_acceleration", ">", 4.5))
    assert stored_fault(car)


def test_a_wheel_speed_that_sticks_under_way_is_found():
    car = started()
    car.driver.reach_speed(80)
    car.faults.inject("wheel_speed", "frozen", 2)
    car.driver.reach_speed(40)
    assert not acted(car) and stored_fault(car)


@pytest.mark.parametrize("gear", [True, False])
def test_reversing_is_no_skid_and_no_fault(without_gear, gear):
    car = started(SEDAN if gear else without_gear)
    round_trip(car, 30)
    round_trip(car, -35, steering_deg=60)
    assert not acted(car) and not stored_fault(car)


def test_without_a_gear_signal_it_acts_and_finds_a_flipped_yaw_rate(without_gear):
    car = started(without_gear)
    car.driver.reach_speed(40)
    car.set_grip(0.3)
    car.driver.sine_with_dwell(200, 0.7, 0.5)
    car.run(4)
    assert acted(car)
    car.set_grip(0.9)
    car.driver.stop()
    car.faults.inject("yaw_rate", "flipped")
    round_trip(car, 40)
    assert stored_fault(car)


@pytest.mark.parametrize("wheel", ["fl", "rr"])
def test_a_soft_tyre_is_no_skid_and_no_fault(wheel):
    car = started(name=wheel)
    car.tyres.set_pressure(wheel, 120)
    round_trip(car, 130, steering_deg=15)
    assert not acted(car) and not stored_fault(car)


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("laden", [False, True])
@pytest.mark.parametrize("kmh", [30, 120])
def test_steady_cornering_at_half_a_g_is_left_alone(vehicle, laden, kmh):
    car = started(vehicle, kmh, laden)
    car.driver.reach_speed(kmh)
    car.driver.hold_curve((kmh / 3.6) ** 2 / 4.905)
    car.run(15)
    assert car.value("lateral_acceleration") == pytest.approx(4.9, abs=0.1)
    assert not acted(car)


WHEEL_BRAKES = [f"wheel_brake[{wheel}]" for wheel in range(4)]
# With whether it must be found: a glitch is over too soon, and a bank explains a lateral freeze.
ERRORS = {
    "yaw-step": (lambda car: car.faults.offset("yaw_rate", 5), True),
    "yaw-drift": (lambda car: car.faults.drift("yaw_rate", -8, 15), True),
    "yaw-glitch": (lambda car: car.faults.glitch("yaw_rate", 200, 0.1), False),
    "steering-more": (lambda car: car.faults.offset("steering_angle", 120), True),
    "steering-less": (lambda car: car.faults.drift("steering_angle", -90, 10), True),
    "steering-glitch": (lambda car: car.faults.glitch("steering_angle", -500, 0.3), False),
    "lateral-flipped": (lambda car: car.faults.gain("lateral_acceleration", -2), True),
    "longitudinal-step": (lambda car: car.faults.offset("longitudinal_acceleration", 6), True),
    "wheel-gain": (lambda car: car.faults.gain("wheel_speed", 0.85, 1), True),
}


def in_a_bend(name, kmh, mps2, bank=0, vehicle=SEDAN, laden=False):
    car = started(vehicle, name, laden)
    car.set_bank(bank)
    car.driver.reach_speed(kmh)
    car.driver.hold_curve((kmh / 3.6) ** 2 / mps2)
    car.run(10)
    car.start_recording(["speed", "side_slip", *WHEEL_BRAKES], 100)
    return car


def braked_s(trace):
    return (np.max([trace.values(name, "kPa") for name in WHEEL_BRAKES], axis=0) > 0).sum() / 100


@pytest.mark.parametrize(("kmh", "bank"), [(30, 0), (80, 10), (180, -5)])
@pytest.mark.parametrize("error", ERRORS)
def test_one_wrong_input_brakes_for_half_a_second_at_most(error, kmh, bank):
    car = in_a_bend(error, kmh, 2.0, bank)
    go_wrong, found = ERRORS[error]
    go_wrong(car)
    car.run(30)
    trace = car.stop_recording("drive")
    assert braked_s(trace) <= 0.5 and trace.values("speed", "km/h").min() > kmh - 3
    car.driver.hold_curve(math.inf)
    car.run(20)
    assert stored_fault(car) == found


@pytest.mark.parametrize(("vehicle", "laden"), [(SEDAN, False), (VEHICLES[1], True)])
@pytest.mark.parametrize("error", ["steering-less", "steering-more", "yaw-frozen"])
def test_one_wrong_input_brakes_no_longer_in_a_firm_bend(vehicle, laden, error):
    car = in_a_bend(error, 118, 4.5, vehicle=vehicle, laden=laden)
    if error == "yaw-frozen":
        car.faults.inject("yaw_rate", "frozen")
        car.driver.hold_curve(math.inf)
    else:
        car.faults.offset("steering_angle", -15 if error == "steering-less" else 40)
    car.run(10)
    assert braked_s(car.stop_recording("drive")) <= 0.5


@pytest.mark.parametrize("bank", [-11, 0, 11])
def test_steering_that_freezes_in_a_bend_brakes_no_longer_as_the_bend_ends(bank):
    car = in_a_bend(bank, 40, 2.0, bank)
    car.faults.inject("steering_angle", "frozen")
    car.driver.hold_curve(math.inf)
    car.run(20)
    assert braked_s(car.stop_recording("drive")) <= 0.5 and stored_fault(car)


@pytest.mark.parametrize("grip", [0.1, 0.3])
def test_ploughing_that_comes_on_slowly_is_corrected_without_a_spin_or_a_fault(grip):
    car = in_a_bend(grip, 90, 0.5)
    car.set_grip(grip)
    car.driver.steer(70, 2)
    car.run(40)
    trace = car.stop_recording("drive")
    assert braked_s(trace) > 5 and abs(trace.values("side_slip", "deg")).max() < 6
    assert not stored_fault(car)


def test_a_fast_swerve_stays_in_hand_with_slow_brakes(tmp_path):
    slow = "[car.brakes]\nlag_s = 0.1\npump_kpa_per_s = 15000"
    text = load_vehicle(VEHICLES[1]).path.read_text().replace("[car.brakes]", slow)
    (tmp_path / "van.toml").write_text(text)
    for name in range(6):
        car = started(str(tmp_path / "van.toml"), name)
        car.driver.reach_speed(160)
        car.driver.release()
        car.start_recording(["side_slip"], 50)
        car.driver.sine_with_dwell(112, 0.7, 0.5)
        car.run(5)
        assert abs(car.stop_recording("swerve").values("side_slip", "deg")).max() < 25


def drive_wildly(seed):
    """Any steering, throttle and braking, on any road. Half of these drives have ESC off."""
    draw = random.Random(seed)
    car = started(draw.choice(VEHICLES), seed, laden=draw.random() < 0.4, esc_on=seed % 2)
    car.driver.reach_speed(draw.uniform(25, 130))
    car.set_grip(draw.choice([0.1, 0.2, 0.35, 0.6, 0.9]))
    for _ in range(8):
        car.driver.steer(draw.choice([0, 40, 250]) * draw.uniform(-1, 1), draw.uniform(30, 800))
        car.driver.release()
        if (pedal := draw.uniform(-1, 1)) > 0.5:
            car.driver.accelerate(draw.uniform(10, 100))
        elif pedal < -0.5:
            car.driver.brake(draw.uniform(20, 400), 1000)
        car.run(draw.uniform(0.4, 4))
    return car


@pytest.mark.parametrize(
    "seeds", [range(20), pytest.param(range(20, 1200), marks=pytest.mark.long)], ids=["few", "many"]
)
def test_skids_and_spins_are_no_fault(seeds):
    assert [seed for seed in seeds if stored_fault(drive_wildly(seed))] == []


def test_no_intervention_is_shorter_than_a_tenth_of_a_second():
    waveforms = [drive_wildly(seed).waveform("esc_active") for seed in range(1, 40, 2)]
    lasted = [
        end - start
        for each in waveforms
        for start, end in zip(each.edges[::2], each.edges[1::2], strict=False)
    ]
    assert len(lasted) > 20 and min(lasted) >= 0.1
