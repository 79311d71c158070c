"""Drift, gain and glitch, as they arrive on the bus."""

import math

import numpy as np
import pytest
from pytest import approx

from ecugen.errors import InputError
from tests.support.plant_rig import decoded, foreign_bus, started


def difference(strike, message, signal, seconds, prepare=lambda simulation: None):
    """What a fault adds, frame by frame. The car and its noise are the same without it."""
    readings = []
    for struck in (True, False):
        simulation = started()
        prepare(simulation)
        if struck:
            strike(simulation.faults)
        readings.append(decoded(simulation, message, seconds)[signal])
        assert not simulation.delivery.losses
    return readings[0] - readings[1], readings[1]


def cruise(simulation):
    simulation.driver.reach_speed(50)


def test_a_drift_grows_evenly_from_the_present_error_and_stays():
    def strike(faults):
        faults.offset("yaw_rate", 1.0)
        faults.drift("yaw_rate", 8.0, over_s=2.0)

    added, _ = difference(strike, "INERTIAL", "YAW_RATE", 4)
    assert added == approx(np.interp(np.arange(400) / 100, [0, 2], [1, 9]), abs=0.05)


@pytest.mark.parametrize(("wheel", "factor"), [("RL", 1.1), ("RR", 1.0)])
def test_a_gain_strikes_one_element(wheel, factor):
    signal = f"WHEEL_SPEED_{wheel}"
    strike = lambda faults: faults.gain("wheel_speed", 1.1, index=2)  # noqa: E731
    added, sound = difference(strike, "WHEEL_SPEEDS", signal, 1, cruise)
    assert added == approx((factor - 1) * sound, abs=0.02)


@pytest.mark.parametrize(("for_s", "frames"), [(0, 1), (0.002, 1), (0.01, 1), (0.05, 5)])
@pytest.mark.parametrize("after_s", [0.1, 0.102, 0.104, 0.106, 0.108])
def test_a_glitch_never_falls_between_two_frames(for_s, frames, after_s):
    strike = lambda faults: faults.glitch("yaw_rate", 30, for_s)  # noqa: E731
    added, _ = difference(strike, "INERTIAL", "YAW_RATE", 0.2, lambda s: s.run(after_s))
    assert added == approx([30] * frames + [0] * (20 - frames))


def test_a_glitch_sends_a_message_that_has_no_cycle():
    simulation = started()
    simulation.run(1)
    simulation.faults.glitch("tyre_pressure", -100, 0.01, index=0)
    assert decoded(simulation, "TYRE_FL", 1)["PRESSURE"] == approx([130], abs=4)


def test_radar_tracks_drift_in_whichever_slot_and_an_empty_slot_stays_empty():
    simulation = started()
    simulation.traffic.add("car", ahead_m=32)
    simulation.faults.drift("track_distance", 20, over_s=1)
    simulation.faults.gain("track_distance", 2)
    simulation.run(1)
    slots = [decoded(simulation, f"TRACK_{slot}", 0.5) for slot in range(16)]
    cars = np.concatenate([slot["DISTANCE"][slot["CLASS"] == 1] for slot in slots])
    assert len(cars) and np.median(cars) == approx(80, abs=1)
    assert sum(slot["VALID"].sum() for slot in slots) < 40 and not simulation.delivery.losses


def test_repair_ends_them_all():
    def strike(faults):
        faults.drift("steering_angle", 50, 1)
        faults.gain("steering_angle", 3)
        faults.repair()

    assert not difference(strike, "STEERING", "STEERING_ANGLE", 1)[0].any()


@pytest.mark.parametrize(
    ("orders", "words"),
    [
        ([("drift", "yaw_rate", 900, 0.5)], "holds -327"),
        ([("glitch", "pedal_travel", -500, 0.002)], "never got pedal_travel = -500"),
        ([("inject", "yaw_rate", "frozen"), ("gain", "yaw_rate", 2)], "another fault hides it"),
        ([("glitch", "track_distance", -9, 1, 3)], "slot 3 was empty"),
        ([("cut_bus",), ("drift", "yaw_rate", 2, 1)], "another fault hides it"),
        ([("glitch", "yaw_rate", 9, 1), ("repair",)], "repaired before its message"),
        ([("glitch", "yaw_rate", 9, 1), ("cut_bus",)], "never got the glitch"),
        ([("glitch", "yaw_rate", 9, 1), ("override", "yaw_rate", 0)], "never got the glitch"),
    ],
)
def test_an_error_that_cannot_arrive_is_a_lost_stimulus(orders, words):
    simulation = started()
    for name, *arguments in orders:
        getattr(simulation.faults, name)(*arguments)
    simulation.run(1)
    simulation.delivery.finish()
    (reason,) = simulation.delivery.losses.values()
    assert words in reason


@pytest.mark.parametrize(
    ("order", "words"),
    [
        (("drift", "heat", 1, 1), "no sensor for heat"),
        (("drift", "pedal_force", 1, -1), "over_s=-1 is no duration"),
        (("glitch", "pedal_force", 1, math.inf), "for_s=inf is no duration"),
        (("gain", "pedal_force", math.nan), "gain of pedal_force must be a finite number"),
        (("gain", "wheel_speed", 2, 4), "elements 0 to 3"),
        (("inject", "pedal_force", "drift"), r"Use faults.drift\(\)"),
        (("cut_bus", "cra"), "no CAN channel 'cra'.*car"),
    ],
)
def test_a_wrong_order_names_its_cause(tmp_path, order, words):
    faults = started(bus=foreign_bus(tmp_path)).faults
    with pytest.raises(InputError, match=words):
        getattr(faults, order[0])(*order[1:])


def test_a_fed_input_can_have_them_too(tmp_path):
    simulation = started(bus=foreign_bus(tmp_path))
    assert simulation.faults.why_not("heat", "glitch") == "The plant has no sensor for heat."
    simulation.feeds.hold("heat", 30, None)
    assert simulation.faults.why_not("heat", "glitch") is None
    simulation.faults.gain("heat", 2)
    simulation.start_can_log()
    simulation.run(0.1)
    frames = simulation.can_log()[1]
    assert frames["data"][frames["id"] == 34][0, 2] - 40 == 60
