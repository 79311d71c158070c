"""2.7 and 6, on made-up traces."""

from math import inf

import numpy as np
import pytest

from ecuhil.core.trace import Channel, Trace
from ecuhil.packs.r140.editions import SERIES_00
from ecuhil.packs.r140.judges import interventions
from ecuhil.packs.r140.judges.interventions import REQUESTS, Phase
from tests.support.recordings.r139_traces import without

TIME = np.arange(0, 4, 0.01)
EARLY, LATE = (TIME > 1) & (TIME < 2), TIME > 2.5
BRAKING = Phase("braking", ("pedal_force",), 10, inf)
UNITS = {"speed": "km/h", "steering_angle": "deg", "yaw_rate": "deg/s", "side_slip": "deg"}
UNITS |= {"pedal_force": "N", "accelerator": "%", "torque_reduction": "%"}


def run(brakes=(0, 0, 0, 0), **given):
    values = {"speed": 60, "steering_angle": 90 * (TIME > 0.5), "yaw_rate": 10} | given
    values |= dict(zip(REQUESTS, brakes, strict=True))
    units = UNITS | dict.fromkeys(REQUESTS, "kPa")
    return Trace(
        "run",
        TIME,
        {name: Channel(values.get(name, 0) + 0 * TIME, unit) for name, unit in units.items()},
    )


@pytest.mark.parametrize(
    ("trace", "verdict"),
    [
        (run([900 * LATE, 0, 0, 0], pedal_force=50 * LATE), "pass"),
        (run([0, 0, 0, -900 * LATE], pedal_force=50 * LATE), "pass"),
        (run([900 * EARLY, 0, 0, 0], pedal_force=50 * LATE), "fail"),
        (run([900, 900, 0, 0], pedal_force=50 * LATE), "fail"),
        (run([900, 0, 0, 0]), "invalid"),
        (run([900, 0, 0, 0], pedal_force=50, speed=19), "invalid"),
        (run([np.nan, 0, 0, 0], pedal_force=50), "invalid"),
        (without(run(), "pedal_force"), "invalid"),
    ],
)
def test_it_must_brake_one_side_within_the_phase(trace, verdict):
    assert interventions.acts(SERIES_00, trace, BRAKING, "R140 6.2").verdict == verdict


def test_the_abs_counts_only_while_the_driver_stamps():
    in_abs = Phase("in_abs", ("side_slip",), 0.5, inf, during=BRAKING)
    trace = run([900 * EARLY, 0, 0, 0], side_slip=1, pedal_force=50 * LATE)
    assert interventions.acts(SERIES_00, trace, in_abs, "R140 6.3").verdict == "fail"


@pytest.mark.parametrize(
    ("wheel", "steering", "verdict"),
    [(0, 90, "pass"), (2, 90, "pass"), (3, 90, "fail"), (3, -90, "pass"), (0, -90, "fail")],
)
def test_understeer_needs_braking_on_the_inside(wheel, steering, verdict):
    trace = run(900 * np.eye(4)[wheel], steering_angle=steering)
    assert interventions.turns_it_in(SERIES_00, trace, "R140 2.7.2").verdict == verdict


def test_every_wheel_must_be_braked():
    runs = [run(900 * row) for row in np.eye(4)]
    assert interventions.brakes_each_wheel(runs, "R140 6.1").verdict == "pass"
    assert interventions.brakes_each_wheel(runs[:3], "R140 6.1").verdict == "fail"


def test_relieving_one_wheel_is_not_braking_the_other():
    runs = [run([900, 0, -900, 0]), run([0, 900, 0, -900])]
    assert interventions.brakes_each_wheel(runs, "R140 6.1").verdict == "fail"


@pytest.mark.parametrize(
    ("cut", "accelerator", "verdict"),
    [(60 * LATE, 40, "pass"), (0, 40, "fail"), (60, 40, "fail"), (60 * LATE, 0, "invalid")],
)
def test_torque_is_cut_when_needed_and_not_before(cut, accelerator, verdict):
    trace = run(torque_reduction=cut, accelerator=accelerator)
    assert interventions.cuts_torque(trace, "R140 2.7.5").verdict == verdict


@pytest.mark.parametrize(
    ("on", "off", "pressure", "verdict"),
    [(15, -40, 900, "pass"), (-35, 40, 900, "fail"), (20, 3, 900, "fail"), (3, 3, 0, "invalid")],
)
def test_oversteer_must_be_less_than_without(on, off, pressure, verdict):
    runs = run([pressure, 0, 0, 0], side_slip=on), run(side_slip=off)
    assert interventions.limits_oversteer(SERIES_00, *runs, "R140 6.2").verdict == verdict


@pytest.mark.parametrize(
    ("on", "off", "verdict"),
    [
        (run(speed=50), run(), "pass"),
        (run(), run(), "fail"),
        (run(yaw_rate=11.5, side_slip=-1.5 * TIME), run(), "fail"),  # it turns; its path does not
        (run(yaw_rate=30, side_slip=-20), run(), "fail"),
        (run(speed=50), run(side_slip=-20), "invalid"),
    ],
)
def test_understeer_must_be_less_than_without(on, off, verdict):
    assert interventions.limits_understeer(SERIES_00, on, off, "R140 2.7.2").verdict == verdict


@pytest.mark.parametrize(
    ("trace", "verdict"),
    [
        (run(pedal_force=50), "pass"),
        (run([0, -100 * EARLY, 0, 0], pedal_force=50), "fail"),
        (run(pedal_force=50, torque_reduction=3 * EARLY), "fail"),
        (run(), "invalid"),
    ],
)
def test_staying_out_means_asking_for_nothing(trace, verdict):
    assert interventions.stays_out(trace, BRAKING, "extra").verdict == verdict


@pytest.mark.parametrize(
    ("trace", "verdict"),
    [
        (run(side_slip=-4 * LATE), "pass"),
        (run(side_slip=-4.1 * LATE, speed=10), "fail"),
        (without(run(), "side_slip"), "invalid"),
    ],
)
def test_side_slip_counts_in_magnitude_and_at_any_speed(trace, verdict):
    assert interventions.side_slip(trace, 4.0, "extra").verdict == verdict
