"""What R141's suite leaves out: harder driving, and every set of soft tyres."""

from itertools import combinations

import pytest

from ecuhil import clause

WHEELS = ("fl", "fr", "rl", "rr")
LAMP = "tpms_lamp"
MINUTE = 60


def learn(bench):
    bench.ignition_on()
    bench.expect(LAMP).bulb_check()
    bench.driver.hold_speed(80)
    bench.expect(LAMP).off(hold=20 * MINUTE)


def drive(bench, kmh, seconds):
    bench.driver.hold_speed(kmh)
    bench.expect(LAMP).off(hold=seconds)


@clause("R141 5.3", id="soft-tyres")
@pytest.mark.parametrize(
    "wheels",
    [
        *combinations(WHEELS, 2),
        *combinations(WHEELS, 3),
        pytest.param(WHEELS, marks=pytest.mark.xfail(reason="Four soft tyres roll alike.")),
    ],
    ids="-".join,
)
def test_tyres_that_lose_a_fifth(bench, wheels):
    learn(bench)
    for wheel in wheels:
        bench.tyres.set_pressure(wheel, 0.8 * bench.value(f"tyre_pressure_{wheel}"))
    bench.expect(LAMP).steady(within=60 * MINUTE)


@pytest.mark.parametrize(("kmh", "radius_m"), [(35, 130), (60, -220), (130, 1000), (70, 70)])
def test_a_long_bend_gives_no_warning(bench, kmh, radius_m):
    learn(bench)
    bench.driver.reach_speed(kmh)
    bench.driver.hold_curve(radius_m)
    drive(bench, kmh, 10 * MINUTE)


def test_a_full_load_gives_no_warning_at_any_speed(bench):
    learn(bench)
    bench.driver.stop()
    bench.set_laden(True)
    for kmh in (35, 140, 200, 35):
        drive(bench, kmh, 10 * MINUTE)


@pytest.mark.parametrize("grip", [0.9, 0.3, 0.1])
def test_drive_slip_and_braking_give_no_warning(bench, grip):
    learn(bench)
    bench.set_grip(grip)
    for percent in (10, 20, 30, 40) * 6:
        bench.driver.accelerate(percent)
        bench.expect(LAMP).off(hold=15)
        bench.driver.brake(force_n=5 * percent - 20, rate_n_s=500)
        bench.wait(30, until=("speed", "<", 40))
    bench.expect(LAMP).off()


def test_a_wheel_that_reads_zero_is_a_malfunction(bench):
    learn(bench)
    bench.faults.override("wheel_speed", 0, index=2)
    bench.expect(LAMP).flashes_then_steady(within=2 * MINUTE, flash_for=20)
    bench.expect_fault_code("wheel_speed_implausible")
    bench.driver.stop()
    bench.cycle_power()
    bench.expect(LAMP).after_bulb_check().flashes_then_steady(within=1, flash_for=20)
    bench.faults.repair()
    bench.driver.hold_speed(80)
    bench.expect(LAMP).off(within=2 * MINUTE)
