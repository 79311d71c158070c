"""The judges of the ranges, on made-up manoeuvres and lamps."""

import numpy as np
import pytest

from ecuhil.analysis.lamps import Watch
from ecuhil.core.trace import Channel, Trace, Waveform
from ecuhil.packs.r140.editions import SERIES_00
from ecuhil.packs.r140.judges import lamp_history, losses
from ecuhil.packs.r140.judges.chatter import does_not_chatter
from ecuhil.packs.r140.judges.interventions import ABS, REQUESTS

CLAUSE, STEP_S, SAMPLES = "R140 6.2", 0.02, 100
UNITS = {
    **{"forward_speed": "km/h", "steering_angle": "deg", "yaw_rate": "deg/s", "side_slip": "deg"},
    **{"lateral_acceleration": "m/s2", "accelerator": "%", "pedal_force": "N"},
    **{"torque_reduction": "%", "esc_lamp": "", "esc_off_lamp": ""},
    **dict.fromkeys(REQUESTS, "kPa"),
    **dict.fromkeys(ABS, ""),
}
FRONT_LEFT, FRONT_RIGHT, REAR_LEFT, _ = REQUESTS
# Both turn to the left.
SLIDE = {"forward_speed": 80, "yaw_rate": 25, "side_slip": -15, "lateral_acceleration": 4}
PLOUGH = {"forward_speed": 80, "yaw_rate": 4, "steering_angle": 150, "lateral_acceleration": 1.5}
CAUGHT = SLIDE | {FRONT_RIGHT: 3000}


def during(start_s, end_s, value):
    time = STEP_S * np.arange(SAMPLES)
    return value * ((time > start_s - STEP_S / 2) & (time < end_s - STEP_S / 2))


def trace_of(*parts, waveforms=None):
    time = np.concatenate([10 * n + STEP_S * np.arange(SAMPLES) for n in range(len(parts))])
    channels = {
        name: Channel(np.concatenate([np.ones(SAMPLES) * p.get(name, 0) for p in parts]), unit)
        for name, unit in UNITS.items()
    }
    return Trace("manoeuvres", time, channels, waveforms or {})


def judged(*parts, judge=losses.answers):
    return judge(SERIES_00, losses.Manoeuvres(trace_of(*parts), 22.0), CLAUSE)


@pytest.mark.parametrize(
    ("part", "verdict"),
    [
        (CAUGHT, "pass"),
        (SLIDE, "fail"),
        (SLIDE | {FRONT_LEFT: 3000}, "fail"),
        (SLIDE | {FRONT_LEFT: 3000, FRONT_RIGHT: 3000}, "fail"),
        (SLIDE | {FRONT_RIGHT: 500}, "fail"),
        (SLIDE | {FRONT_RIGHT: 500, "lateral_acceleration": 1.5}, "pass"),
        (SLIDE | {FRONT_LEFT: -3000}, "fail"),
        (SLIDE | {FRONT_LEFT: -3000, "pedal_force": 300}, "pass"),
        (SLIDE | {FRONT_RIGHT: during(0.2, 2, 3000)}, "pass"),
        (SLIDE | {FRONT_RIGHT: during(0.4, 2, 3000)}, "fail"),
        (SLIDE | {FRONT_RIGHT: during(0, 1, 3000)}, "fail"),
        (SLIDE | {FRONT_RIGHT: 3000 * (np.arange(SAMPLES) % 2)}, "pass"),
        (SLIDE | {FRONT_RIGHT: 3000 * (np.arange(SAMPLES) % 10 == 0)}, "fail"),
        (SLIDE | {"forward_speed": 19}, "pass"),
        (PLOUGH, "fail"),
        (PLOUGH | {REAR_LEFT: 500}, "pass"),
        (PLOUGH | {FRONT_LEFT: 500, FRONT_RIGHT: 500}, "pass"),
        (PLOUGH | {FRONT_RIGHT: 500}, "fail"),
        (PLOUGH | {"torque_reduction": 50}, "fail"),
        (PLOUGH | {"torque_reduction": 50, "accelerator": 30}, "pass"),
        (PLOUGH | {"steering_angle": 40}, "pass"),
    ],
)
def test_one_manoeuvre_among_answered_ones(part, verdict):
    assert judged(CAUGHT, part, CAUGHT).verdict == verdict


def test_a_failure_names_its_manoeuvre():
    right = {name: -value for name, value in SLIDE.items()} | {"forward_speed": 131}
    assert "manoeuvre 2, to the right at 131 km/h" in judged(CAUGHT, right).failures[0]


def test_braking_without_a_cause_is_no_pass():
    assert judged({"forward_speed": 80, FRONT_RIGHT: 3000}).verdict == "invalid"


def test_a_skid_too_brief_to_fail_is_no_pass_either():
    assert judged(SLIDE | {"yaw_rate": during(0, 0.2, 25)}).verdict == "invalid"


def test_the_abs_must_cycle_under_the_drivers_foot():
    cycling = CAUGHT | {"abs_fl": 1}
    assert judged(cycling, judge=losses.answers_in_abs).verdict == "invalid"
    assert judged(cycling | {"pedal_force": 300}, judge=losses.answers_in_abs).verdict == "pass"


@pytest.mark.parametrize(("lit_s", "verdict"), [(2, "pass"), (0.5, "fail")])
def test_only_a_lit_lamp_excuses_it(lit_s, verdict):
    part = PLOUGH | {"esc_off_lamp": during(0, lit_s, 1)}
    assert judged(part, judge=losses.answers_or_shows).verdict == verdict


def test_a_lit_lamp_is_wrong_only_if_esc_was_off_and_is_back():
    acting, judge = PLOUGH | {REAR_LEFT: 500}, losses.not_back_behind_its_lamp
    drives = [(PLOUGH, PLOUGH), (acting, acting), (acting, PLOUGH), (PLOUGH, acting)]
    assert [judged(*each, judge=judge).verdict for each in drives] == [*["pass"] * 3, "fail"]


@pytest.mark.parametrize(("right_percent", "verdict"), [(20, "pass"), (0, "fail")])
def test_torque_is_cut_each_way(right_percent, verdict):
    left = PLOUGH | {"accelerator": 30, "torque_reduction": 20}
    right = left | {"steering_angle": -150, "yaw_rate": -4, "torque_reduction": right_percent}
    assert judged(left, right, judge=losses.cuts_torque_each_way).verdict == verdict


@pytest.mark.parametrize(("seconds", "verdict"), [(0.1, "pass"), (0.08, "fail")])
def test_the_shortest_intervention_counts(seconds, verdict):
    part = {FRONT_LEFT: during(0.2, 0.8, 500), "torque_reduction": during(1, 1 + seconds, 9)}
    assert does_not_chatter(trace_of(part), "extra").verdict == verdict


def test_no_intervention_shows_nothing_of_chatter():
    assert does_not_chatter(trace_of({}), "extra").verdict == "invalid"


def watch(edges, bulb_check=0.0, end=130.0, initial=False):
    ignition = Waveform(0.0, end, not bulb_check, (1.0,) if bulb_check else ())
    lamp = Waveform(0.0, end, initial, edges)
    return Watch("esc_lamp", lamp, ignition, bulb_check, 1.0, CLAUSE)


@pytest.mark.parametrize(
    ("edges", "common_space", "may_stay_lit", "verdict"),
    [
        ((1.0, 3.0), [], [], "pass"),
        ((), [], [], "fail"),
        ((1.0,), [], [], "fail"),
        ((1.0,), [], ["esc_lamp"], "pass"),
        ((), [], ["esc_lamp"], "fail"),
        ((), ["esc_lamp"], [], "pass"),
        ((1.0,), ["esc_lamp"], [], "fail"),
    ],
)
def test_one_start_among_sound_ones(edges, common_space, may_stay_lit, verdict):
    starts = [watch(each, 2.2) for each in ((1.0, 3.0), edges, (1.0, 3.0))]
    assert lamp_history.bulb_checks(starts, common_space, may_stay_lit).verdict == verdict


@pytest.mark.parametrize(
    ("second", "verdict"),
    [
        (watch((100.0,)), "pass"),
        (watch((2.0, 2.5, 3.0)), "pass"),
        (watch(()), "fail"),
        (watch((2.0, 50.0)), "fail"),
        (watch((122.0,)), "fail"),
        (watch((), initial=True), "invalid"),
    ],
)
def test_each_fault_must_light_the_lamp_for_good(second, verdict):
    faults = {"first": watch((2.0,)), "second": second}
    assert lamp_history.shows_each_fault(SERIES_00, faults).verdict == verdict


@pytest.mark.parametrize(
    ("edges", "part", "verdict"),
    [
        ((), {}, "pass"),
        ((0.5,), {}, "pass"),
        ((0.5, 1.5), {}, "fail"),
        ((0.5, 1.5), CAUGHT, "pass"),
        ((0.5, 0.7), CAUGHT, "fail"),
    ],
)
def test_the_off_lamp_may_be_dark_only_while_esc_is_back(edges, part, verdict):
    waveforms = {"esc_off_lamp": Waveform(0, 2, True, edges), "ignition": Waveform(0, 2, True, ())}
    drive = [trace_of(part, waveforms=waveforms)]
    assert lamp_history.off_lamp_has_no_gap(drive, CLAUSE).verdict == verdict
