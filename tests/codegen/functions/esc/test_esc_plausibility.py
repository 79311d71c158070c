"""Which sensor is suspected, on either side of each limit. Each sensor is given as a yaw rate."""

import itertools

import pytest

from ecugen.functions.esc.esc_estimation import Motion
from ecugen.functions.esc.esc_plausibility import Recovery, Sensor, Suspicion, recovered, watch
from tests.codegen.functions.esc.esc_inputs import driving

NONE, YAW_RATE, STEERING, LATERAL, WHEEL = Sensor
SIDES = pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])


class Car:
    def __init__(self, side=1):
        self.side, self.suspicion, self.recovery = side, Suspicion(), Recovery()
        self.noise, self.recovered = itertools.cycle([0.01, -0.01]), False

    def go(
        self, seconds, turn=0.0, speed=10.0, gaining=0.0, slip=0.0, wheels=None, skids=False, **odd
    ):
        """Every sensor but the `odd` ones shows `turn`. `felt` fixes the lateral reading."""
        names = ("yaw", "steering", "lateral", "front", "rear")
        yaw, steering, lateral, front, rear = (self.side * odd.get(name, turn) for name in names)
        motion = Motion(speed=speed, acceleration=gaining, side_slip=self.side * slip)
        motion.yaw_rate, motion.cornering = yaw, yaw * speed
        motion.by_lateral, motion.lateral = lateral, lateral * speed
        motion.by_steering, motion.by_front, motion.by_rear = steering, front, rear
        for _ in range(round(seconds * 100)):
            felt = odd.get("felt", next(self.noise))
            inputs = driving(0, wheel_speed=wheels or [speed] * 4, lateral_acceleration=felt)
            watch(self.suspicion, motion, inputs, comparable=True, skids=skids)
            self.recovered = recovered(self.recovery, self.suspicion.score_ms, motion)
        return self

    @property
    def suspect(self):
        return self.suspicion.suspect


def driven_axle(faster):
    return [9.9 + faster, 10.1 + faster, 9.8, 10.2]


SPIN = {"turn": 0.1, "yaw": 0.5}
# Whom to suspect, in what motion, and which change of it explains the difference away.
LIMITS = {
    "on-a-straight": (STEERING, {"steering": 0.065}, {"steering": 0.055}),
    "in-a-bend": (STEERING, {"turn": 0.2, "steering": 0.09}, {"steering": 0.11}),
    "at-a-crawl": (STEERING, {"steering": 0.2, "speed": 3.1}, {"speed": 2.9}),
    "ploughing": (STEERING, {"turn": 0.035, "steering": 0.5}, {"turn": 0.045}),
    "near-the-limit": (STEERING, {"turn": 0.44, "steering": 0}, {"turn": 0.46}),
    "braking": (STEERING, {"turn": 0.3, "steering": 0, "gaining": -1.4}, {"gaining": -1.6}),
    "sliding": (STEERING, {"turn": 0.2, "steering": 0, "slip": 0.025}, {"slip": 0.035}),
    "drifting": (STEERING, {"turn": 0.2, "steering": 0, "lateral": 0.27}, {"lateral": 0.29}),
    "slipping": (
        STEERING,
        {"steering": 0.2, "wheels": driven_axle(0.3)},
        {"wheels": driven_axle(0.33)},
    ),
    "steering-in-a-skid": (STEERING, {"steering": 0.2}, {"skids": True}),
    "lateral-in-a-skid": (LATERAL, {"lateral": 0.3}, {"skids": True}),
    "banked": (LATERAL, {"lateral": 0.24}, {"lateral": 0.22}),
    "short-of-grip": (LATERAL, {"turn": 0.5, "lateral": 0.8}, {"lateral": 0.2}),
    "wheels-between": (YAW_RATE, {"yaw": 0.3, "front": 0.09, "rear": -0.3}, {"front": 0.11}),
    "axles-apart": (YAW_RATE, {"yaw": 0.3, "front": -0.3}, {"front": 0.3}),
    "rear-between": (YAW_RATE, {"turn": 0.3, "yaw": 0.1, "front": 0.6}, {"rear": 0.2}),
    "spinning-out": (YAW_RATE, SPIN | {"steering": 0.12}, {"steering": 0.13}),
    "wheelspin": (YAW_RATE, {"yaw": 0.3, "wheels": driven_axle(1.2)}, {"wheels": driven_axle(1.3)}),
}


@SIDES
@pytest.mark.parametrize("limit", LIMITS)
def test_a_sensor_is_suspected_only_while_nothing_else_explains_it(side, limit):
    sensor, motion, excuse = LIMITS[limit]
    assert Car(side).go(0.01, **motion).suspect == sensor
    assert Car(side).go(0.01, **motion | excuse).suspect == NONE


def test_a_lateral_acceleration_that_repeats_itself_for_half_a_second_is_held_to_less():
    car = Car().go(0.1).go(0.5, lateral=0.09, felt=0.9)
    assert car.suspect == NONE
    assert car.go(0.01, lateral=0.09, felt=0.9).suspect == LATERAL
    assert car.go(0.01, lateral=0.07, felt=0.9).suspect == NONE


@pytest.mark.parametrize(("skid_s", "settling_s"), [(0.1, 1.0), (2.0, 6.0)])
def test_after_a_skid_the_lateral_acceleration_is_left_to_settle(skid_s, settling_s):
    car = Car().go(skid_s, 0.2, steering=0.6)
    assert car.go(settling_s - 0.01, lateral=0.3).suspect == NONE
    assert car.go(0.01, lateral=0.3).suspect == LATERAL


@SIDES
@pytest.mark.parametrize(
    ("then", "ended"),
    [
        ({"turn": 0.2}, False),
        ({"turn": 0.03, "steering": 0.2, "slip": 0.1}, True),
        ({"turn": 0.03, "steering": 0.2, "yaw": 0.05}, False),
        ({"turn": 0.03, "steering": 0.2, "lateral": 0.05}, False),
    ],
    ids=str,
)
@pytest.mark.parametrize("entry", [{"slip": 0.1, "steering": 0}, {"steering": 0.11}], ids=str)
def test_a_car_that_slid_or_was_steered_into_a_bend_may_drift_until_it_goes_straight(
    side, entry, then, ended
):
    car = Car(side).go(0.01, 0.2, **entry).go(0.01, **then).go(0.01, 0.2, steering=0)
    assert car.suspect == (STEERING if ended else NONE)


@pytest.mark.parametrize(
    ("speed", "wheel", "stuck"),
    [(10, 7.4, True), (10, 7.6, False), (10, 12.6, True), (10, 69, True), (10, 71, False)],
)
def test_a_wheel_is_stuck_if_it_repeats_a_speed_far_from_the_cars(speed, wheel, stuck):
    car, wheels = Car(), [speed, speed, wheel, speed]
    assert car.go(0.01, wheels=wheels).suspect == NONE
    assert car.go(0.01, wheels=wheels).suspect == (WHEEL if stuck else NONE)
    assert car.go(0.01, wheels=[speed, speed, wheel + 0.1, speed]).suspect == NONE


def test_suspicion_fades_as_fast_as_it_grows_up_to_a_fault():
    car = Car().go(1).go(0.5, steering=0.2).go(0.2)
    assert car.suspicion.score_ms == 300
    assert car.go(2, steering=0.2).suspicion.score_ms == 1200


@pytest.mark.parametrize("turns", list(itertools.permutations([0.11, 0.09, -0.11])), ids=str)
@pytest.mark.parametrize("doubted", [False, True])
def test_recovery_takes_four_tenths_of_a_second_each_way_and_straight(turns, doubted):
    car = Car()
    if doubted:  # which voids what has been shown
        car.go(1, turns[2]).go(0.35, steering=0.2).go(0.35, speed=1)
    assert not car.go(0.4, turns[0]).go(0.4, turns[1]).go(0.39, turns[2]).recovered
    assert car.go(0.3, steering=0.2).go(0.01, turns[2]).recovered


@pytest.mark.parametrize(
    ("motion", "close"),
    [
        ({"steering": 0.28, "lateral": 0.27}, True),
        ({"steering": 0.29}, False),
        ({"lateral": 0.29}, False),
        ({"turn": 0.5, "speed": 2.9}, False),
    ],
    ids=str,
)
def test_recovery_needs_closer_agreement_than_suspicion(motion, close):
    assert Car().go(0.4).go(0.4, -0.2).go(0.4, **{"turn": 0.2} | motion).recovered == close
