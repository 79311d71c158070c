"""Stability control's Python, fed with the signals of a car that does as its model says."""

import random
from dataclasses import replace

import pytest

from ecugen.functions.esc import esc
from ecugen.functions.esc.esc_plausibility import Sensor
from ecugen.functions.esc.esc_signals import PERIOD_S, Outputs
from tests.codegen.functions.esc.esc_inputs import CAR, driving, slipping

FL, FR, RL, RR = range(4)


class Ecu:
    def __init__(self):
        self.state, self.memory, self.outputs = esc.State(), esc.Memory(), Outputs()
        self.noise, self.acted = random.Random(0), False

    def run(self, seconds, inputs):
        """The malfunction lamp, period by period."""
        lamp = []
        for _ in range(round(seconds / PERIOD_S)):
            felt = inputs.lateral_acceleration + self.noise.gauss(0, 0.02)
            turned = inputs.yaw_rate + self.noise.gauss(0, 1e-5)
            noisy = replace(inputs, lateral_acceleration=felt, yaw_rate=turned)
            esc.step(noisy, self.state, self.memory, CAR, self.outputs)
            self.acted |= self.outputs.esc_active
            lamp.append(self.outputs.esc_lamp)
        return lamp

    def braked(self):
        return [wheel for wheel, kpa in enumerate(self.outputs.wheel_brake) if kpa > 0]


def at(kmh):
    ecu = Ecu()
    ecu.run(2.5, driving(kmh))
    return ecu


@pytest.mark.parametrize(
    ("yaw_rate", "steered", "wheel"),
    [(0.4, 0.2, FR), (-0.4, -0.2, FL), (0.15, 0.6, RL), (-0.15, -0.6, RR)],
)
def test_brakes_the_outer_front_in_oversteer_and_the_inner_rear_in_understeer(
    yaw_rate, steered, wheel
):
    ecu = at(60)
    ecu.run(0.4, slipping(driving(60, yaw_rate, steered), 0.03))
    pressures = ecu.outputs.wheel_brake
    assert pressures.index(max(pressures)) == wheel
    assert min(ecu.outputs.wheel_brake) < 0  # for when the ABS holds that wheel
    assert ecu.outputs.esc_torque_reduction > 50


def test_once_the_tail_begins_to_come_round_understeer_only_slows_the_car():
    ecu = at(45)
    ecu.run(0.6, slipping(driving(45, 0.15, 0.6, lateral_acceleration=1.3)))
    assert ecu.braked() == [FL, FR] and ecu.outputs.wheel_brake[FL] == ecu.outputs.wheel_brake[FR]


def test_the_reference_is_limited_by_grip():
    ecu = at(80)
    ecu.run(0.5, driving(80, 0.3))
    ecu.run(1, driving(80, 0.3))
    assert not ecu.outputs.esc_active
    ecu.run(0.2, slipping(driving(80, 0.3, lateral_acceleration=2.0)))
    assert ecu.braked() == [FR]


@pytest.mark.parametrize(("kmh", "acts"), [(19, False), (20, True), (250, True)])
def test_works_from_20_kmh(kmh, acts):
    ecu = at(kmh)
    ecu.run(0.3, driving(kmh, 0.3, 0.0, lateral_acceleration=0.5))
    assert ecu.acted == acts


def test_the_lamp_flashes_while_it_acts():
    ecu = at(60)
    lamp = ecu.run(1.4, slipping(driving(60, 0.4, 0.2)))
    assert lamp[lamp.index(True) :][:120] == 2 * ([True] * 30 + [False] * 30)
    assert not any(ecu.run(4, driving(60))[200:])


@pytest.mark.parametrize(
    ("presses_s", "off"), [([1.0], False), ([1.5], True), ([5], True), ([1.5, 1.5], False)]
)
def test_each_long_press_changes_the_mode(presses_s, off):
    ecu = at(60)
    for seconds in presses_s:
        ecu.run(seconds, driving(60, esc_switch=True))
        ecu.run(0.1, driving(60))
    ecu.run(0.3, driving(60, 0.4, 0.2))
    assert (ecu.outputs.esc_off_lamp, ecu.acted) == (off, not off)


def test_a_stuck_switch_does_not_keep_it_off():
    ecu = at(60)
    ecu.run(11, driving(60, esc_switch=True))
    assert not ecu.outputs.esc_off_lamp


def test_a_lost_message_ends_an_intervention_at_once():
    ecu = at(60)
    ecu.run(0.3, driving(60, 0.4, 0.2))
    assert all(ecu.run(PERIOD_S, driving(60, 0.4, 0.2, fault=True)))
    assert not any(ecu.outputs.wheel_brake) and ecu.outputs.esc_torque_reduction == 0
    assert ecu.memory.implausible is Sensor.NONE


def test_learns_all_three_offsets():
    offsets = {"yaw_rate": 0.04, "steering_angle": -8.0, "lateral_acceleration": 0.5}
    ecu = Ecu()
    ecu.run(5, replace(driving(0), **offsets))
    for kmh in range(50):
        ecu.run(0.1, replace(driving(kmh), **offsets))
    ecu.run(30, replace(driving(50), **offsets))
    learned = ecu.state.offsets
    assert [learned.yaw_rate, learned.steering, learned.lateral] == pytest.approx(
        list(offsets.values()), rel=0.1
    )
    assert not ecu.acted


def test_a_long_banked_bend_is_no_skid_and_no_fault():
    for kmh, cornering in [(80, 0.0), (80, 2.1), (130, 2.1), (130, 4.0)]:
        ecu = at(kmh)
        yaw_rate = cornering / (kmh / 3.6)
        for share in range(21):
            felt = (cornering - 2.1) * share / 20
            ecu.run(0.1, driving(kmh, yaw_rate * share / 20, lateral_acceleration=felt))
        lamp = ecu.run(30, driving(kmh, yaw_rate, lateral_acceleration=cornering - 2.1))
        assert not ecu.acted and not any(lamp), (kmh, cornering)


@pytest.mark.parametrize(("kmh", "found"), [(45, Sensor.NONE), (55, Sensor.YAW_RATE)])
def test_with_no_gear_and_no_acceleration_only_speed_tells_a_flipped_sensor_from_reversing(
    kmh, found
):
    ecu = Ecu()
    ecu.state.direction.unseen_ms = 0
    ecu.run(2.5, driving(-kmh, reverse_present=False))
    ecu.run(3, driving(-kmh, 0.2, reverse_present=False))
    assert (ecu.memory.implausible, ecu.acted) == (found, False)


def test_a_stored_fault_clears_only_after_both_turns_and_a_straight():
    ecu = Ecu()
    ecu.memory.implausible = Sensor.STEERING
    assert all(ecu.run(3, driving(48)) + ecu.run(3, driving(48, 0.15)))
    assert not ecu.run(3, driving(48, -0.15))[-1]


@pytest.mark.parametrize(("kmh", "acts"), [(17, True), (15.5, False)])
def test_an_intervention_goes_on_a_little_below_20_kmh(kmh, acts):
    ecu = at(25)
    for speed in (25, 21, kmh, kmh):
        ecu.run(0.3, slipping(driving(speed, 0.15, 0.6), -0.1))
    assert ecu.outputs.esc_active == acts


@pytest.mark.parametrize(
    ("wrong", "found"),
    [
        (driving(72, wheel_speed=[20, 21.4, 20, 20]), Sensor.WHEEL),
        (driving(72, wheel_speed=[20, 21.1, 20, 20]), Sensor.NONE),
        (driving(72, wheel_speed=[20.7, 23, 20, 20]), Sensor.NONE),
        (driving(72, longitudinal_acceleration=-4.2), Sensor.LATERAL),
        (driving(72, longitudinal_acceleration=-3.8), Sensor.NONE),
        (driving(72, 0.1, 0.25), Sensor.STEERING),
        (driving(72, 0.1, 0.2), Sensor.NONE),
        (slipping(driving(72, 0.1, 0.25)), Sensor.NONE),
    ],
    ids=["wheel", "flat", "wheelspin", "along", "slope", "steering", "a-little-wide", "ploughing"],
)
def test_what_a_skid_or_a_slope_could_explain_is_a_fault_after_ten_seconds(wrong, found):
    ecu = at(72)
    assert not all(ecu.run(9.9, wrong)[-100:])
    ecu.run(1, wrong)
    assert ecu.memory.implausible == found


@pytest.mark.parametrize(("offset", "found"), [(1.9, Sensor.NONE), (-2.2, Sensor.LATERAL)])
def test_what_looks_like_a_bank_on_a_long_straight_is_learnt_or_found(offset, found):
    ecu = at(100)
    ecu.run(95, driving(100, lateral_acceleration=offset))
    assert ecu.memory.implausible == found and abs(ecu.state.motion.lateral) < 0.3


def test_a_stored_fault_does_not_clear_while_a_lasting_error_is_suspected():
    ecu = Ecu()
    ecu.memory.implausible = Sensor.LATERAL
    for yaw_rate in (0.0, 0.15, -0.15):
        assert all(ecu.run(2, driving(48, yaw_rate, longitudinal_acceleration=5.0)))


@pytest.mark.parametrize(
    ("signal", "offset", "found"),
    [
        ("yaw_rate", 0.05, Sensor.NONE),
        ("yaw_rate", -0.09, Sensor.YAW_RATE),
        ("steering_angle", 12.0, Sensor.NONE),
        ("steering_angle", -18.0, Sensor.STEERING),
    ],
)
def test_a_slow_drift_is_learnt_by_its_own_sensor_or_found(signal, offset, found):
    ecu = at(100)
    for second in range(60):
        ecu.run(1, replace(driving(100), **{signal: offset * min(second / 40, 1)}))
    assert (ecu.memory.implausible, ecu.acted) == (found, False)
    learnt = ecu.state.offsets
    assert abs(learnt.steering) < 0.1 if signal == "yaw_rate" else abs(learnt.yaw_rate) < 0.001


@pytest.mark.parametrize(("seconds", "acts"), [(0.2, True), (0.3, False)])
def test_control_pauses_a_quarter_of_a_second_after_a_sensor_became_suspect(seconds, acts):
    ecu = at(60)
    stuck = [16.7, 16.7, 16.7, 0.0]
    ecu.run(seconds, driving(60, wheel_speed=stuck))
    ecu.run(PERIOD_S, driving(60, 0.2, 0.0, wheel_speed=stuck))
    assert ecu.acted == acts


@pytest.mark.parametrize(
    ("switched_off", "lateral", "found"),
    [
        (True, 0.3, True),
        (True, 0.5, False),
        (True, 1.4, False),
        (True, 1.6, True),
        (False, 1, True),
    ],
)
def test_switched_off_it_takes_a_drift_on_ice_for_no_fault(switched_off, lateral, found):
    ecu = at(36)
    ecu.run(1.5, driving(36, esc_switch=switched_off))
    ecu.run(2, driving(36, lateral / 10, -0.2))
    assert ecu.outputs.esc_sensor_implausible == found


def test_a_fault_lasts_for_the_drive_in_which_it_was_found():
    ecu = at(48)
    ecu.run(2, driving(48, 0.0, 0.2))
    for yaw_rate in (0.0, 0.15, -0.15):
        assert all(ecu.run(2, driving(48, yaw_rate)))
