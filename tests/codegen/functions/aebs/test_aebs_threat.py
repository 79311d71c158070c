"""What counts as a threat, against geometry and a stepwise drive."""

import math

import numpy as np
import pytest

from ecugen.functions.aebs.aebs_motion import Motion
from ecugen.functions.aebs.aebs_path import Path
from ecugen.functions.aebs.aebs_signals import Calibration, Kind
from ecugen.functions.aebs.aebs_threat import _speed_along_the_path, assess
from ecugen.functions.aebs.aebs_tracks import Threat, Track

NONE, CLOSING, WARN, BRAKE = Threat
SIDES = pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
STOP_GAP_M, DELAY_S, LATENCY_S = 1.3, 0.32, 0.1


def assessed(distance, ours=15.0, slowing=0.0, path=None, braking=False, rounds=3, **given):
    """`speed` is over the ground, and `offset` is today's. Unless given, second opinions agree."""
    closing, lateral = ours - given.pop("speed", 0.0), given.get("lateral_speed", 0.0)
    given["offset"] = given.get("offset", 0.0) - lateral * LATENCY_S
    sound = {"seen_closing": closing, "seen_drift": lateral}
    track = Track(20, distance=distance, closing=closing, **{"confirmed": True} | sound | given)
    for _ in range(rounds):
        motion = Motion(speed=ours, deceleration=slowing)
        assess(track, motion, Path(**{"unsure_by": 0.0} | (path or {})), Calibration(), braking, 40)
    return track


def least_gap(distance, braking, ours, slowing=0.0, speed=0.0, deceleration=0.0):
    """If we go on as we do until the brakes act. The object's speed is as old as a report."""
    times = np.arange(0.0005, 20, 0.001)
    lost = slowing * np.minimum(times, DELAY_S) + braking * np.maximum(times - DELAY_S, 0)
    its = np.maximum(speed - deceleration * (times + LATENCY_S), 0)
    return distance - np.cumsum(np.maximum(ours - lost, 0) - its).max() / 1000


@pytest.mark.parametrize(
    ("distance", "scene"),
    [
        pytest.param(20, {"ours": 15}, id="standing"),
        pytest.param(20, {"ours": 15, "slowing": 3}, id="the-driver-brakes"),
        pytest.param(10, {"ours": 20, "speed": 10}, id="slower"),
        pytest.param(10, {"ours": 30, "speed": 24, "deceleration": 1.5}, id="slowing-gently"),
        pytest.param(12, {"ours": 15, "speed": 10, "deceleration": 6}, id="stops-first"),
        pytest.param(5, {"ours": 10, "speed": 9, "deceleration": 8}, id="stopping"),
    ],
)
def test_the_needed_deceleration_leaves_the_stop_gap(distance, scene):
    approach = assessed(distance, **scene).approach
    needed = approach.slowing + approach.speed**2 / approach.room
    assert least_gap(distance, needed, **scene) == pytest.approx(STOP_GAP_M, abs=0.05)


def test_a_radars_noise_is_no_deceleration():
    assert assessed(10, speed=10, deceleration=0.9).approach == assessed(10, speed=10).approach


def test_an_object_that_creeps_towards_us_counts_as_standing_with_its_speed_added():
    assert assessed(20, ours=13, speed=-2).approach == assessed(20, ours=15).approach


@pytest.mark.parametrize(
    "scene", [{"speed": 20}, {"ours": 1, "slowing": 8}], ids=["pulling-away", "as-good-as-stopped"]
)
def test_nothing_is_needed_where_we_do_not_close(scene):
    assert assessed(5, **scene).approach.speed == 0


@pytest.mark.parametrize(("speed", "threat"), [(0.45, NONE), (0.55, BRAKE)])
def test_inside_the_stop_gap_all_but_creeping_is_braked(speed, threat):
    assert assessed(1, ours=speed).threat == threat


def due_at(closing, deceleration, lead_s=0.0):
    return (
        STOP_GAP_M
        + 0.375 * (lead_s > 0)
        + closing * (DELAY_S + lead_s)
        + closing**2 / (2 * deceleration)
    )


@pytest.mark.parametrize(
    ("scene", "distance", "nearer", "farther"),
    [
        ({}, due_at(15, 6.5), BRAKE, WARN),
        ({}, due_at(15, 6.5, 1.2), WARN, CLOSING),
        ({}, due_at(15, 1), CLOSING, NONE),
        ({"ours": 12, "speed": 11}, 20, CLOSING, NONE),
        ({"ours": 40, "speed": 10}, STOP_GAP_M + 30 * (DELAY_S + 4 / 3), BRAKE, WARN),
        ({"offset": 2, "lateral_speed": -1.5}, due_at(15, 7.25), BRAKE, WARN),
        ({"offset": 2, "lateral_speed": -1.5}, due_at(15, 7.25, 0.05), WARN, CLOSING),
        ({"ours": 11, "offset": 2, "lateral_speed": -1.5}, due_at(11, 6.5), BRAKE, WARN),
        ({"ours": 12, "offset": 2, "lateral_speed": -1.5}, due_at(12, 6.94), BRAKE, WARN),
    ],
)
def test_where_each_grade_begins(scene, distance, nearer, farther):
    grades = [assessed(distance + off, **scene).threat for off in (-0.05, 0.05)]
    assert grades == [nearer, farther]


def test_a_near_car_that_pulls_away_is_no_threat():
    assert assessed(10, speed=15.5).threat == NONE


def test_a_lead_car_that_brakes_leaves_less_of_the_threshold():
    scene = {"ours": 30, "speed": 24, "deceleration": 2}
    due = STOP_GAP_M - least_gap(0, 6.5, **scene)
    assert [assessed(due + off, **scene).threat for off in (-0.1, 0.1)] == [BRAKE, WARN]


@pytest.mark.parametrize(
    ("scene", "counts"),
    [
        ({"confirmed": False}, False),
        ({"rounds": 2}, False),
        ({"speed": -2.9}, True),
        ({"speed": -3.1}, False),
        ({"speed": -3.1, "braking": True}, True),
    ],
    ids=str,
)
def test_only_a_confirmed_object_that_stays_on_course_and_is_not_oncoming_counts(scene, counts):
    assert (assessed(15, **scene).threat != NONE) == counts


def test_time_off_course_is_taken_off_the_time_on_course():
    assert assessed(15, offset=5, on_course_ms=120, rounds=1).on_course_ms == 80
    assert assessed(15, offset=5, on_course_ms=120, rounds=4).on_course_ms == 0
    assert assessed(15, confirmed=False, on_course_ms=120).on_course_ms == 0


@SIDES
@pytest.mark.parametrize(
    ("scene", "reach"),
    [
        ({"kind": Kind.CAR}, 1.66),
        ({"kind": Kind.PEDESTRIAN}, 1.285),
        ({"kind": Kind.CAR, "across": True}, 2.66),
        ({"kind": Kind.CAR, "on_course_ms": 120}, 1.66),
        ({"kind": Kind.CAR, "braking": True, "on_course_ms": 120}, 1.91),
        ({"kind": Kind.CAR, "braking": True}, 1.66),
    ],
    ids=str,
)
def test_how_far_to_the_side_an_object_counts(side, scene, reach):
    threats = [assessed(15, offset=side * (reach + off), **scene).threat for off in (-0.02, 0.02)]
    assert threats == [BRAKE, NONE]


@SIDES
@pytest.mark.parametrize(
    ("kind", "to_centre", "reach"), [(Kind.CAR, 2, 1.66), (Kind.UNKNOWN, 0, 1.285)]
)
def test_in_a_bend_the_path_is_the_circle_of_the_front_bumper(side, kind, to_centre, reach):
    radius, arm, ahead = 100, 3.7, 12 + to_centre
    path = radius - math.sqrt(radius**2 + arm**2 - (ahead + arm) ** 2)
    bend = {
        "path": {"curvature": side / radius, "arm": arm},
        "lateral_speed": -side * 15 * (ahead + arm) / radius,
    }
    for off in (-reach - 0.04, 0.04 - reach, reach - 0.04, reach + 0.04):
        track = assessed(12, kind=kind, offset=side * (path + off), **bend)
        assert (track.threat == BRAKE) == (abs(off) < reach)


@SIDES
@pytest.mark.parametrize(
    ("distance", "ours", "offset", "towards_us", "counts"),
    [
        pytest.param(15, 15, 2.35, 1.5, True, id="well-into-the-path"),
        pytest.param(15, 15, 2.45, 1.5, False, id="only-to-its-edge"),
        pytest.param(15, 15, 0.3, 1.5, True, id="still-in-it"),
        pytest.param(15, 15, 0.1, 1.5, False, id="past"),
        pytest.param(15, 15, 1.4, 0.65, True, id="slowly"),
        pytest.param(15, 15, 1.4, 0.6, False, id="noise"),
        pytest.param(39, 15, 4.3, 1.5, True, id="to-the-middle-within-the-horizon"),
        pytest.param(39, 15, 4.4, 1.5, False, id="with-time-to-stop-short-of-it"),
        pytest.param(41, 15, 4.0, 1.5, False, id="too-far-off-to-tell"),
        pytest.param(2, 1.2, 3.0, 1.5, True, id="at-a-crawl"),
        pytest.param(-3, 15, 1.2, 1.5, True, id="alongside"),
        pytest.param(0, 1.2, 1.4, 1.5, False, id="at-the-corner"),
    ],
)
def test_a_pedestrian_counts_by_where_he_will_be(side, distance, ours, offset, towards_us, counts):
    track = assessed(distance, ours, offset=side * offset, lateral_speed=-side * towards_us)
    assert (track.threat != NONE) == counts


@SIDES
@pytest.mark.parametrize(
    ("offset", "counts"), [(3.1, False), (3.0, True), (-1.5, True), (-1.6, False)]
)
def test_once_we_brake_he_counts_until_he_has_left_the_path(side, offset, counts):
    walking = {"offset": side * offset, "lateral_speed": -side * 1.5}
    assert (assessed(15, braking=True, on_course_ms=120, **walking).threat != NONE) == counts


@SIDES
def test_a_car_that_cuts_in_counts_by_the_time_that_we_take_to_reach_it(side):
    def time_on_course(speed):
        scene = {"kind": Kind.CAR, "offset": 2.9 * side, "lateral_speed": -1.0 * side}
        return assessed(10, speed=speed, **scene).on_course_ms

    assert time_on_course(speed=10) and not time_on_course(speed=0)


@SIDES
@pytest.mark.parametrize(("distance", "reach"), [(20, 1.66), (52, 1.41), (84, 1.16)])
def test_a_distant_object_must_be_further_in_the_path(side, distance, reach):
    scenes = ({"kind": Kind.CAR, "offset": side * (reach + off)} for off in (-0.02, 0.02))
    assert [assessed(distance, 30, **each).threat != NONE for each in scenes] == [True, False]


@SIDES
@pytest.mark.parametrize("error", np.linspace(-0.3, 0.3, 25))
def test_no_error_of_the_yaw_rate_puts_a_standing_object_on_course(side, error):
    path = {"curvature": error / 15, "unsure_by": abs(error), "arm": 3.7}
    track = assessed(20, path=path, offset=side * 1.4, seen_drift=error * 23.7)
    assert track.threat == NONE


@pytest.mark.parametrize(("unsure_by", "threat"), [(0.2, BRAKE), (0.25, NONE)])
def test_a_runner_counts_if_the_steering_confirms_that_it_is_not_we_who_turn(unsure_by, threat):
    assert (
        assessed(15, path={"unsure_by": unsure_by}, offset=4.5, lateral_speed=-4.5).threat == threat
    )


@pytest.mark.parametrize(
    ("scene", "threat"),
    [
        ({"seen_closing": 4.8}, BRAKE),
        ({"seen_closing": 4.6}, NONE),
        ({"seen_closing": 31.4}, BRAKE),
        ({"seen_closing": 31.6}, NONE),
        ({"offset": 0.3, "unexplained": -0.95}, BRAKE),
        ({"offset": 0.3, "unexplained": -1.0}, NONE),
        ({"offset": 2, "lateral_speed": -2, "unexplained": 0.7}, NONE),
        ({"repeats": 9}, BRAKE),
        ({"repeats": 10}, NONE),
        ({"offset": 2, "lateral_speed": -2, "seen_drift": -1.05}, BRAKE),
        ({"offset": 2, "lateral_speed": -2, "seen_drift": -0.95}, NONE),
        ({"offset": -1.5, "lateral_speed": 1, "seen_drift": 0.6}, NONE),
        ({"seen_closing": 0, "braking": True, "on_course_ms": 120}, BRAKE),
    ],
    ids=str,
)
def test_braking_begins_only_if_positions_and_speeds_agree(scene, threat):
    assert assessed(15, **scene).threat == threat


@SIDES
@pytest.mark.parametrize(
    ("aside_m", "braking", "threat"), [(1.25, False, BRAKE), (1.32, False, WARN), (3, True, BRAKE)]
)
def test_a_driver_who_begins_to_steer_clear_is_only_warned(side, aside_m, braking, threat):
    path = {"coming": side * 2 * aside_m / 12**2}
    assert assessed(12, path=path, braking=braking, on_course_ms=120).threat == threat


@SIDES
@pytest.mark.parametrize(
    ("aside_m", "silence_ms", "threat"), [(0.75, 80, WARN), (0.75, 70, BRAKE), (0.6, 80, BRAKE)]
)
def test_while_he_steers_a_track_without_reports_starts_no_braking(
    side, aside_m, silence_ms, threat
):
    path = {"coming": side * 2 * aside_m / 12**2}
    assert assessed(12, path=path, on_course_ms=120, silence_ms=silence_ms).threat == threat


@pytest.mark.parametrize(("deceleration", "threat"), [(1.9, NONE), (3, CLOSING)])
def test_braking_goes_on_behind_a_near_car_that_still_brakes(deceleration, threat):
    scene = {"speed": 8, "deceleration": deceleration, "braking": True, "on_course_ms": 120}
    assert assessed(19, 5, **scene).threat == threat


@pytest.mark.parametrize(("silence_ms", "on_course_ms"), [(70, 120), (80, 40)])
def test_a_track_without_reports_gains_no_time_on_course(silence_ms, on_course_ms):
    assert assessed(15, silence_ms=silence_ms, on_course_ms=40).on_course_ms == on_course_ms


@SIDES
@pytest.mark.parametrize("its", [-6, 0, 6])
def test_in_a_tight_bend_a_speed_is_taken_along_the_road(side, its):
    radius, angle, ours = 36, 0.5, 8
    ahead, aside = radius * math.sin(angle), radius * (1 - math.cos(angle))
    closing = ours - ours / radius * aside - its * math.cos(angle)
    sideways = its * math.sin(angle) - ours / radius * ahead
    track = Track(
        distance=ahead, offset=side * aside, closing=closing, lateral_speed=side * sideways
    )
    found = _speed_along_the_path(track, Motion(speed=ours), Path(curvature=side / radius))
    assert found == pytest.approx(its, rel=0.12, abs=1e-9)
