"""From the car's motion to errors and requests, against values worked out from the control law."""

import pytest

from ecugen.functions.esc.esc_control import Correction, Errors, act, find_errors
from ecugen.functions.esc.esc_estimation import Motion
from ecugen.functions.esc.esc_signals import Outputs
from tests.codegen.functions.esc.esc_inputs import CAR

pytestmark = pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])


def errors_of(side, yaw_rate, steered, lateral, tail_out=0.0, cornering=0.0, before=0.0, lead=0.0):
    """At 20 m/s, where a lateral acceleration of 3 m/s² shows grip for 0.2 rad/s."""
    motion = Motion(
        speed=20.0,
        yaw_rate=side * yaw_rate,
        by_steering=side * steered,
        lateral=side * lateral,
        side_slip=-side * tail_out,
        cornering=side * cornering,
        lead=[lead, 0.2],
    )
    errors = Errors(oversteer=before)
    find_errors(errors, motion, CAR)
    return errors


@pytest.mark.parametrize(
    ("motion", "oversteer", "understeer"),
    [
        pytest.param((0.28, 0.2, 7), 0, 0, id="within-the-threshold"),
        pytest.param((0.5, 0.2, 7), 0.215, 0, id="beyond-the-steering"),
        pytest.param((0.4, 0.9, 3), 0.115, 0, id="beyond-the-grip"),
        pytest.param((0.4, 0.9, 3, 0.12), 0.2275, 0, id="side-slip-lowers-the-reference"),
        pytest.param((0.4, 0.9, 3, 0.5), 0.34, 0, id="but-never-reverses-it"),
        pytest.param((0.2, -0.5, 3), 0.315, 0, id="counter-steering"),
        pytest.param((0.03, -0.5, 3), 0.0575, 0, id="hardly-turning"),
        pytest.param((2.0, 0.2, 7), 1, 0, id="spinning"),
        pytest.param((0.2, 0.34, 4), 0, 0, id="a-little-wide"),
        pytest.param((0.2, 0.6, 4), 0, 0.25, id="ploughing"),
        pytest.param((0.04, 0.6, 0.45), 0, 0.45, id="ploughing-on-ice"),
        pytest.param((0.04, 0.6, 0.35), 0, 0, id="less-than-any-road-gives"),
        pytest.param((0.04, 0.6, 0.1, 0, 0, 0, 0.07), 0, 0.45, id="front-wheels-spin"),
        pytest.param((0.04, 0.6, 0.1, 0, 0, 0, 0.06), 0, 0, id="one-front-wheel-spins"),
        pytest.param((0.04, 0.6, -1, 0, 0.45), 0, 0.45, id="ploughing-on-a-bank"),
        pytest.param((0.04, 0.6, -2, 0, 0.8), 0, 0, id="still-cornering-the-other-way"),
        pytest.param((0.4, 0.9, 3, -0.12), 0.2275, 0, id="swinging-back"),
        pytest.param((0.2, 2.5, 4), 0, 1, id="full-lock"),
    ],
)
def test_the_errors(side, motion, oversteer, understeer):
    errors = errors_of(side, *motion)
    assert (errors.oversteer, errors.understeer) == pytest.approx((oversteer, understeer))


def test_a_correction_that_has_begun_goes_on_to_half_the_threshold(side):
    assert errors_of(side, 0.28, 0.2, 7, before=0.01).oversteer == pytest.approx(0.025)


@pytest.mark.parametrize(
    ("tail_out", "cornering", "grips"), [(0.025, 4.3, True), (0.035, 4, False), (0, 4.45, False)]
)
def test_the_rear_grips_until_the_tail_is_out_or_on_its_way(side, tail_out, cornering, grips):
    assert errors_of(side, 0.2, 0.6, 4, tail_out, cornering).rear_grips == grips


@pytest.mark.parametrize(
    ("errors", "in_a_left_turn"),
    [
        (Errors(oversteer=0.1), [-4000, 4000, -4000, 0]),
        (Errors(oversteer=0.5), [-12_000, 12_000, -12_000, 0]),
        (Errors(understeer=0.05), [500, 500, 0, 0]),
        (Errors(understeer=0.2), [1024, 1024, 0, 0]),
        (Errors(understeer=0.2, rear_grips=True), [1024, -976, 2000, 0]),
        (Errors(understeer=0.9, rear_grips=True), [1024, -1976, 3000, 0]),
    ],
)
def test_the_pressures(side, errors, in_a_left_turn):
    outputs = Outputs(wheel_brake=[1.0] * 4)
    act(
        Correction(),
        errors,
        True,
        False,
        Motion(yaw_rate=side * 0.2, lateral=side * 4),
        CAR,
        outputs,
    )
    wanted = in_a_left_turn[:2][::side] + in_a_left_turn[2:][::side]
    assert outputs.wheel_brake == pytest.approx(wanted)


def test_a_car_that_ploughs_on_ice_is_still_slowed(side):
    outputs, motion = Outputs(), Motion(yaw_rate=side * 0.03, lateral=side * 0.7)
    act(Correction(), Errors(understeer=0.5), True, False, motion, CAR, outputs)
    assert outputs.wheel_brake == [250, 250, 0, 0]


def requests(side, errors, proven=True, testing=False, steered=0.6):
    """Period by period, as in a turn to the left."""
    correction, outputs, found = Correction(), Outputs(), []
    motion = Motion(yaw_rate=side * 0.2, by_steering=side * steered, lateral=side * 4)
    for each in errors:
        act(correction, each, proven, testing, motion, CAR, outputs)
        found.append(outputs.wheel_brake[:2][::side] + outputs.wheel_brake[2:][::side])
    return found


@pytest.mark.parametrize("error", [Errors(oversteer=1e-4), Errors(understeer=1e-4)], ids=str)
def test_the_briefest_error_brakes_for_over_a_tenth_of_a_second(side, error):
    assert [max(each) for each in requests(side, [error] + [Errors()] * 13)] == [150] * 12 + [0] * 2


def test_without_proof_it_only_tests_the_front_tyres(side):
    assert requests(side, [Errors(oversteer=0.5)], proven=False) == [[0, 0, 0, 0]]
    assert requests(side, [Errors(oversteer=0.5)], False, testing=True) == [[1000, 1000, 0, 0]]


@pytest.mark.parametrize(("steered", "again"), [(0.24, 2000), (0.26, 0)])
def test_a_car_is_turned_in_for_three_seconds_until_it_follows_the_steering(side, steered, again):
    ploughing = [Errors(understeer=0.2, rear_grips=True)]
    found = requests(side, ploughing * 300 + [Errors()] * 20 + ploughing, steered=steered)
    assert [found[period][2] for period in (298, 299, -1)] == [2000, 0, again]


def test_torque_goes_quickly_and_takes_two_thirds_of_a_second_to_return(side):
    outputs, motion, cuts, active = Outputs(), Motion(yaw_rate=side * 0.2), [], []
    correction = Correction()
    for error in [0.005] + [0.25] * 5 + [0.0] * 70:
        act(correction, Errors(oversteer=error), True, False, motion, CAR, outputs)
        cuts.append(outputs.esc_torque_reduction)
        active.append(outputs.esc_active)
    assert cuts[:7] == [0, 30.5, 61, 91.5, 100, 100, 98.5]
    assert active == [True] * 72 + [False] * 4


@pytest.mark.parametrize(("speed", "oversteers"), [(9.9, False), (10.1, True)])
def test_a_slow_bend_on_a_bank_is_no_oversteer(side, speed, oversteers):
    turn = {"yaw_rate": 0.3, "by_steering": 0.32, "lateral": 0.6, "side_slip": -0.127}
    errors = Errors()
    find_errors(errors, Motion(speed=speed, **{k: side * v for k, v in turn.items()}), CAR)
    assert (errors.oversteer > 0) == oversteers
