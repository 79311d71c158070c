"""Which way the car goes, from wheel speeds that have no sign."""

import pytest

from ecugen.functions.esc.esc_direction import Direction, find_direction
from ecugen.functions.esc.esc_estimation import Motion
from tests.codegen.functions.esc.esc_inputs import CAR, driving

FORWARD, UNKNOWN, BACKWARD = (True, False), (False, False), (False, True)
SIDES = pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])


class Car:
    def __init__(self, from_rest=True):
        self.direction = Direction()
        if from_rest:
            self.go(0.01, speed=0)

    def go(self, seconds, speed=4.0, yaw_rate=0.0, implied=(0, 0, 0), gaining=0.0, **signals):
        """`implied` are the yaw rates by steering, lateral acceleration and rear wheels."""
        motion = Motion(True, wheels=speed, speed=speed, yaw_rate=yaw_rate, acceleration=gaining)
        motion.by_steering, motion.by_lateral, motion.by_rear = implied
        inputs = driving(0, **signals)
        for _ in range(round(seconds * 100)):
            find_direction(self.direction, motion, inputs, CAR)
        return self

    @property
    def goes(self):
        return self.direction.forward, self.direction.maybe_backward


@pytest.mark.parametrize(
    ("driven", "goes"),
    [
        ({"speed": 4.9}, UNKNOWN),
        ({"speed": 5.1}, FORWARD),
        ({"speed": 20, "reverse": True}, BACKWARD),
        ({"speed": 13.9, "reverse_present": False}, UNKNOWN),
        ({"speed": 14.1, "reverse_present": False}, FORWARD),
        ({"gaining": 1.6, "longitudinal_acceleration": 0.9}, FORWARD),
        ({"gaining": -1.6, "longitudinal_acceleration": -1.6}, FORWARD),
        ({"gaining": 1.6, "longitudinal_acceleration": 0.7}, UNKNOWN),
        ({"gaining": 1.6, "longitudinal_acceleration": -1.6}, UNKNOWN),
        ({"gaining": 1.4, "longitudinal_acceleration": 1.4}, UNKNOWN),
    ],
    ids=str,
)
def test_on_a_straight_only_speed_or_a_brisk_acceleration_shows_forward_travel(driven, goes):
    assert Car().go(0.3, **driven).goes == goes


def test_the_proof_takes_three_tenths_of_a_second_and_lasts_down_to_creeping():
    car = Car().go(1).go(0.2, speed=6).go(0.1).go(0.19, speed=6)
    assert car.goes == UNKNOWN
    assert car.go(0.01, speed=6).go(1, speed=2.1).goes == FORWARD
    assert car.go(0.01, speed=1.9).go(0.29, speed=6).goes == UNKNOWN


@SIDES
@pytest.mark.parametrize(
    ("yaw_rate", "implied", "goes"),
    [
        (0.04, (0.04, 0.04, 0.04), FORWARD),
        (-0.04, (0.04, 0.04, 0.04), BACKWARD),
        (0.02, (0.2, 0.2, 0.2), UNKNOWN),
        (0.2, (0.02, 0.02, 0.02), UNKNOWN),
        (0.2, (-0.2, 0.2, 0.2), FORWARD),
        (0.2, (0.2, -0.2, 0.2), FORWARD),
        (0.2, (0.2, 0.2, -0.2), FORWARD),
    ],
    ids=str,
)
def test_a_turn_shows_the_direction_by_most_of_the_other_sensors(side, yaw_rate, implied, goes):
    turn = {"yaw_rate": side * yaw_rate, "implied": [side * each for each in implied]}
    assert Car().go(0.08, **turn).goes == goes


def test_turns_are_weighed_against_the_last_half_second_of_the_contrary():
    agreeing, contrary = ({"yaw_rate": rate, "implied": [0.2] * 3} for rate in (0.2, -0.2))
    assert Car().go(0.01, speed=0).go(0.07, **agreeing).goes == UNKNOWN
    car = Car().go(2, **contrary)
    assert car.go(0.49, **agreeing).goes == BACKWARD
    assert car.go(0.01, **agreeing).goes == UNKNOWN
    assert car.go(0.08, **agreeing).goes == FORWARD
    assert Car().go(0.1, **contrary).go(0.02, **agreeing).goes == BACKWARD


def test_a_gear_signal_cannot_reverse_a_car_that_goes_forward():
    car = Car().go(0.3, speed=6).go(1, speed=6, reverse=True)
    assert car.goes == FORWARD
    assert car.go(0.01, speed=1).go(1, speed=6, reverse=True).goes == BACKWARD


@pytest.mark.parametrize(("speed", "goes"), [(13.9, BACKWARD), (14.1, FORWARD)])
def test_a_turn_overrules_the_gear_at_a_speed_that_no_car_reverses_at(speed, goes):
    assert Car().go(0.1, speed, 0.2, [0.2] * 3, reverse=True).goes == goes


def test_after_a_start_on_the_move_a_turn_outweighs_the_speed_for_half_a_minute():
    car = Car(from_rest=False).go(1, speed=20)
    assert car.goes == FORWARD
    assert car.go(28.9, 20, -0.2, [0.2] * 3).goes == BACKWARD
    assert car.go(0.2, 20, -0.2, [0.2] * 3).goes == FORWARD


def test_after_a_spin_it_goes_backwards_for_as_long_as_its_turns_say_so():
    assert Car().go(0.1, speed=1, yaw_rate=0.2).go(60, 20, -0.2, [0.2] * 3).goes == BACKWARD


@SIDES
def test_after_a_spin_speed_proves_nothing_for_half_a_minute(side):
    assert Car().go(0.1, speed=1, yaw_rate=side * 0.14).go(0.3, speed=20).goes == FORWARD
    car = Car().go(0.1, speed=1, yaw_rate=side * 0.16)
    assert car.go(15, speed=20).go(14.9).goes == BACKWARD
    assert car.go(0.4, speed=20).goes == FORWARD
