"""A bouncing ignition contact, on which the sensors live too, and a real key cycle."""

import pytest

from ecuhil.targets.sil.target import SilTarget
from tests.support.emu.images import F1, Ride, emu, whole_ecu

LAMPS = ("bas_lamp", "esc_lamp", "aebs_fault_lamp", "tpms_lamp")


def driving(target, kmh):
    ride = Ride(emu(F1) if target == "emu" else SilTarget(whole_ecu()))
    ride.car.driver.accelerate(100)
    assert ride.run(30, ("speed", ">", kmh))
    ride.car.driver.hold_speed(kmh)
    ride.run(2)
    return ride


def bounce(ride, *spans_s):
    """Off and on in turn."""
    for seconds in spans_s:
        ride.car.ignition = not ride.car.ignition
        ride.run(seconds)
    ride.car.ignition = True


def stamp(car):
    car.driver.stroke(600, 0.08, 100)


def approach_a_standing_car(car):
    car.driver.hold_accelerator()
    car.traffic.add("car", 50)


def skid(car):
    car.set_grip(0.4)
    car.driver.coast()
    car.driver.steer(200, 800)


@pytest.mark.parametrize(
    ("target", "spans_s"),
    [("sil", [0.002]), ("sil", [0.09]), ("sil", [0.02, 0.004] * 3 + [0.02]), ("emu", [0.08])],
)
@pytest.mark.parametrize(
    ("flag", "provoke"),
    [("bas_active", stamp), ("aebs_braking", approach_a_standing_car), ("esc_active", skid)],
)
def test_the_braking_goes_on_through_a_bounce(target, spans_s, flag, provoke):
    ride = driving(target, 50)
    provoke(ride.car)
    assert ride.run(5, (flag, ">", 0.5))
    ride.run(0.2)
    bounce(ride, *spans_s)
    ride.run(0.02)
    assert not ride.run(0.3, (flag, "<", 0.5))
    assert not ride.car.value("esc_off_lamp") and not ride.car.value("bas_lamp")
    assert ride.codes() == set()


@pytest.mark.parametrize("target", ["sil", "emu"])
def test_a_tenth_of_a_second_is_a_key_cycle_and_stores_no_fault(target):
    ride = driving(target, 10)
    ride.run(2)
    assert not any(map(ride.car.value, LAMPS))
    ride.cycle_ignition()
    assert all(map(ride.car.value, LAMPS))
    assert ride.codes() == set()


def test_a_bouncing_contact_does_not_hide_a_dead_sensor():
    ride = driving("sil", 50)
    ride.car.faults.inject("wheel_speed", "silent")
    bounce(ride, *[0.02] * 15)
    assert ride.car.value("bas_lamp")
