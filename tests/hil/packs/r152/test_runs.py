"""The judges of single R152 runs, on traces with known answers."""

import math

import numpy as np
import pytest

from ecuhil.core.judgement import Verdict
from ecuhil.core.results import Outcome
from ecuhil.packs.r152.editions import SERIES_01
from ecuhil.packs.r152.judges import margins, single_run
from ecuhil.packs.r152.scenario import Scenario
from ecuhil.results.report.summary import reason
from tests.support.recordings.r152_traces import (
    crossing,
    during,
    passing,
    rows,
    run,
    value_of,
    with_channel,
    without,
)

PASS, FAIL, INVALID, _ = Verdict
M1 = single_run.Subject("M1", ("acoustic", "optical", "haptic"), width_m=1.8)
AT_42 = Scenario("stationary", 42, "unladen")
CHILD = Scenario("crossing", 30, "unladen")
SOUND = run()


def assert_found(judgement, verdict, words=""):
    assert judgement.verdict is verdict, reason(Outcome("", judgement))
    assert words in (reason(Outcome("", judgement)) or "")


def both_modes(trace, values):
    return with_channel(with_channel(trace, "warning_optical", values), "warning_acoustic", values)


@pytest.mark.parametrize(
    ("category", "kind", "kmh", "target_kmh", "laden", "unladen"),
    [
        ("M1", "stationary", 10, 0, 0, 0),
        ("M1", "stationary", 40, 0, 0, 0),
        ("M1", "stationary", 41, 0, 10, 0),
        ("M1", "stationary", 43, 0, 15, 15),
        ("M1", "stationary", 60, 0, 35, 35),
        ("M1", "moving", 60, 20, 0, 0),
        ("M1", "moving", 60, 18, None, 0),
        ("M1", "moving", 60, 15, None, None),
        ("M1", "crossing", 53, 0, 30, 30),
        ("N1", "stationary", 38, 0, 0, 0),
        ("N1", "stationary", 42, 0, 15, 0),
        ("N1", "stationary", 53, 0, 35, 30),
        ("N1", "moving", 60, 20, 10, 0),
        ("N1", "crossing", 35, 0, 0, 0),
        ("N1", "crossing", 38, 0, 10, 0),
        ("N1", "crossing", 60, 0, 40, 35),
    ],
)
def test_the_table(category, kind, kmh, target_kmh, laden, unladen):
    for load, limit in (("laden", laden), ("unladen", unladen)):
        assert SERIES_01.impact_limit(Scenario(kind, kmh, load, target_kmh), category) == limit


@pytest.mark.parametrize(
    ("scenario", "kmh"), [(AT_42, 41), (Scenario("moving", 60, "laden", 20), 59)]
)
def test_the_impact_speed_is_relative_and_interpolated(scenario, kmh):
    target_kmh = max(scenario.target_speed_kmh - 1, 0)
    judgement = single_run.collision(SERIES_01, run(kmh, target_kmh, braking_ttc=0.5), scenario, M1)
    closing = (kmh - target_kmh) / 3.6
    expected = math.sqrt(closing**2 - 2 * 8 * 0.5 * closing) * 3.6
    assert value_of(judgement, "impact_speed") == pytest.approx(expected, abs=0.02)
    assert_found(judgement, FAIL, "impact_speed")


def test_where_the_table_is_silent_the_impact_is_only_reported():
    trace = run(59, 9, braking_ttc=0.5)
    assert_found(
        single_run.collision(SERIES_01, trace, Scenario("moving", 60, "laden", 10), M1), PASS
    )


def noisy(trace):
    chance = np.random.default_rng(0)
    for name, deviation in (("speed", 0.1), ("target_speed", 0.1), ("range", 0.03)):
        noise = chance.normal(0, deviation, trace.time.size)
        trace = with_channel(trace, name, trace.channels[name].samples + noise)
    return trace


PASSING = {
    "plain": SOUND,
    "at every limit": run(42.0, lead=0.8, demand=5.0),
    "slowest": run(40.0),
    "noisy": noisy(SOUND),
    "beeping": both_modes(SOUND, lambda time, old: old * (time % 0.4 < 0.25)),
    "after a bulb check": with_channel(SOUND, "warning_optical", during(0.1, 2.1)),
    "warns before 4 s": run(lead=3.5),
    "brakes before 4 s": run(braking_ttc=4.5),
    "one jerk as the second mode": with_channel(
        with_channel(SOUND, "warning_optical", 0.0), "warning_haptic", during(5, 5.2)
    ),
    "strong for 0.1 s": with_channel(run(demand=4.5), "brake_demand", during(6.5, 6.595, 5.0)),
    "strong at the last": with_channel(run(demand=4.5), "brake_demand", during(7.37, 7.45, 5.0)),
    "stops very close": run(braking_ttc=0.72),
    "driver brakes afterwards": with_channel(SOUND, "pedal_force", during(9, 10, 200), "N"),
}
LATE = run(lead=0.3)
FAILING = {
    "late": (run(lead=0.79), "warning_lead_time"),
    "after braking": (run(lead=-0.2), "warning_lead_time"),
    "weak": (run(demand=4.99), "brake_demand"),
    "strong for a moment": (
        with_channel(run(demand=4.5), "brake_demand", during(6.5, 6.585, 9.0)),
        "brake_demand is 4.5",
    ),
    "nothing": (passing(), "brake_demand"),
    "one mode": (with_channel(SOUND, "warning_optical", 0.0), "warning_modes is 1"),
    "stuck lamp": (with_channel(SOUND, "warning_optical", 1.0), "warning_modes is 1"),
    "bulb check only": (
        with_channel(with_channel(SOUND, "warning_optical", 0.0), "warning_optical", during(1, 3)),
        "warning_modes is 1",
    ),
    "a glitch as the second mode": (
        with_channel(SOUND, "warning_optical", lambda time, old: old * (time < 5.015)),
        "warning_modes is 1",
    ),
    "a glitch before a late warning": (
        both_modes(LATE, during(5.15, 5.17)),
        "warning_lead_time is 0.3",
    ),
    "early blip": (both_modes(LATE, during(3.5, 3.6)), "warning_lead_time is 0.3"),
    "second mode late": (
        with_channel(SOUND, "warning_optical", LATE.channels["warning_optical"].samples),
        "warning_lead_time is 0.3",
    ),
    "gentle braking first": (
        with_channel(SOUND, "brake_demand", during(5.5, 6, 0.1)),
        "warning_lead_time is 0.5",
    ),
    "strong only after the impact": (
        with_channel(run(mps2=2.0), "brake_demand", during(8, 10, 9.0)),
        "brake_demand is 2",
    ),
}
TOUCHING = run(braking_ttc=0.6)
COASTING = with_channel(run(braking_ttc=1.5), "brake_demand", during(0, 6, 0.0))
# The speed of wheels that slip: it falls sooner than the car's.
SLIPPING = run(braking_ttc=0.6, mps2=11.0).channels["speed"].samples
BROKEN = {
    "wild": (with_channel(SOUND, "brake_demand", during(6.5, 7, 655.35)), "655.35 m/s2"),
    "negative": (with_channel(SOUND, "brake_demand", lambda _, old: -old), "-8 m/s2"),
    "too fast": (run(42.1), "greatest_speed"),
    "too slow": (run(39.9), "least_speed"),
    "driver slows first": (COASTING, "least_speed"),
    "slows after a stray jerk": (
        with_channel(COASTING, "warning_haptic", during(1, 1.2)),
        "least_speed",
    ),
    "target rolls": (run(41, 1), "target_speed"),
    "short approach": (rows(SOUND, SOUND.time > 1.1), "approach_time"),
    "starts within 4 s": (rows(SOUND, SOUND.time > 4), "start_ttc"),
    "cut off": (rows(TOUCHING, SOUND.time < 6.9), "still closing"),
    "cut off early": (rows(SOUND, SOUND.time < 2), "never comes within"),
    "hole": (rows(SOUND, abs(SOUND.time - 5) > 0.2), "longest_gap"),
    "coarse": (run(rate_hz=10), "sampling_rate"),
    "range freezes": (
        with_channel(TOUCHING, "range", lambda _, old: np.maximum(old, 3.0)),
        "range_disagreement",
    ),
    "range sticks just short": (
        with_channel(TOUCHING, "range", lambda _, old: np.maximum(old, 0.3)),
        "confirmed_gap",
    ),
    "speed ends before the car": (
        with_channel(
            run(braking_ttc=0.69), "speed", run(braking_ttc=0.69, mps2=12).channels["speed"].samples
        ),
        "confirmed_gap",
    ),
    "speed too low at the impact": (
        with_channel(TOUCHING, "speed", SLIPPING),
        "impact_disagreement",
    ),
    "not a number": (with_channel(SOUND, "range", during(5, 5.01, math.nan)), "usable number"),
    "off line": (with_channel(SOUND, "lateral_offset", -0.21, "m"), "lateral_offset"),
    "turning": (with_channel(SOUND, "yaw_rate", 3.0, "deg/s"), "yaw_rate"),
    "driver brakes": (with_channel(SOUND, "pedal_force", during(6.5, 7, 80), "N"), "pedal_force"),
    "driver lifts": (with_channel(SOUND, "accelerator", during(0, 6, 15), "%"), "accelerator"),
    "driver acts": (with_channel(SOUND, "driver_input", during(4, 4.1), ""), "driver_input"),
    **{f"no {name}": (without(SOUND, name), name) for name in SOUND.channels},
}


@pytest.mark.parametrize("case", PASSING)
def test_sound_runs_pass(case):
    assert_found(single_run.collision(SERIES_01, PASSING[case], AT_42, M1), PASS)


@pytest.mark.parametrize("case", FAILING)
def test_a_missed_limit_fails(case):
    trace, words = FAILING[case]
    assert_found(single_run.collision(SERIES_01, trace, AT_42, M1), FAIL, words)


@pytest.mark.parametrize("case", BROKEN)
def test_a_broken_condition_is_invalid(case):
    trace, words = BROKEN[case]
    assert_found(single_run.collision(SERIES_01, trace, AT_42, M1), INVALID, words)


def test_a_mode_that_is_declared_twice_is_one_mode():
    twice = single_run.Subject("M1", ("acoustic", "acoustic"))
    assert_found(single_run.collision(SERIES_01, SOUND, AT_42, twice), FAIL, "warning_modes is 1")


@pytest.mark.parametrize(
    ("trace", "verdict", "words"),
    [
        (crossing(lead=0.0), PASS, ""),
        (crossing(walking_mps=-5 / 3.6), PASS, ""),
        (crossing(starts_ttc=4.8), PASS, ""),
        (crossing(lead=-0.01), FAIL, "warning_lead_time"),
        (crossing(braking_ttc=0.4), FAIL, "impact_speed"),
        (crossing(walking_mps=5.3 / 3.6), INVALID, "walking_speed"),
        (crossing(walking_mps=0.0), INVALID, "walking_speed"),
        (crossing(miss_m=0.15), INVALID, "impact_point"),
        (crossing(starts_ttc=6.0), INVALID, "approach_time"),
        (with_channel(crossing(), "path_offset", 0.15, "m"), INVALID, "path_offset"),
        (without(crossing(), "lateral_offset"), INVALID, "lateral_offset"),
    ],
)
def test_pedestrian_runs(trace, verdict, words):
    assert_found(single_run.collision(SERIES_01, trace, CHILD, M1), verdict, words)


def test_a_pedestrian_who_has_cleared_the_car_is_not_hit():
    trace = crossing(59, braking_ttc=1.62, mps2=5.0, seconds=12.0)
    scenario = Scenario("crossing", 60, "laden")
    assert trace.channels["range"].samples.min() < 0
    assert value_of(single_run.collision(SERIES_01, trace, scenario, M1), "impact_speed") == 0
    wide = single_run.Subject("M1", M1.modes, width_m=3.6)
    assert value_of(single_run.collision(SERIES_01, trace, scenario, wide), "impact_speed") > 0


@pytest.mark.parametrize(
    ("trace", "verdict", "words"),
    [
        (passing(), PASS, ""),
        (with_channel(passing(), "warning_haptic", during(6, 6.01)), FAIL, "false_warning"),
        (with_channel(passing(), "warning_optical", 1.0), FAIL, "false_warning"),
        (with_channel(passing(), "brake_demand", during(7.2, 7.3, 0.1)), FAIL, "false_brake"),
        (SOUND, FAIL, "false_brake"),
        (passing(43), INVALID, "speed"),
        (rows(passing(), SOUND.time > 2), INVALID, "approach_distance"),
        (rows(passing(), SOUND.time < 6.9), INVALID, "before the targets"),
    ],
)
def test_false_reactions(trace, verdict, words):
    assert_found(single_run.false_reaction(SERIES_01, trace, AT_42, M1), verdict, words)


def interrupted(warning_ends, braking_ends):
    trace = both_modes(passing(), during(4, warning_ends))
    return with_channel(trace, "brake_demand", during(5, braking_ends, 8.0))


@pytest.mark.parametrize(
    ("trace", "verdict", "words"),
    [
        (interrupted(5.3, 5.3), PASS, ""),
        (interrupted(5.8, 5.8), PASS, ""),
        (rows(interrupted(5.3, 5.3), SOUND.time < 5.9), PASS, ""),
        (rows(interrupted(6.3, 5.3), SOUND.time < 5.9), INVALID, "time_watched"),
        (interrupted(6.3, 5.3), FAIL, "time_to_end_warning"),
        (interrupted(5.3, 6.3), FAIL, "time_to_end_braking"),
        (with_channel(interrupted(5.3, 5.3), "brake_demand", during(6.5, 7, 8)), FAIL, "braking"),
        (interrupted(5.3, 0), FAIL, "no braking to interrupt"),
        (rows(interrupted(5.3, 5.3), SOUND.time < 5.5), INVALID, "time_watched"),
    ],
)
def test_interruptions(trace, verdict, words):
    assert_found(single_run.interruption(SERIES_01, trace, M1, 5.2, "braking"), verdict, words)


@pytest.mark.parametrize(
    ("trace", "verdict", "words"),
    [
        (run(braking_ttc=0.85), PASS, ""),
        (run(braking_ttc=0.85, lead=0.85), FAIL, "warning_lead_time"),
        (run(braking_ttc=0.85, lead=2.2), FAIL, "warning_ttc"),
        (both_modes(run(braking_ttc=0.85), during(2, 3)), FAIL, "warning_ttc"),
        (run(braking_ttc=0.72), FAIL, "stopping_gap"),
        (run(braking_ttc=1.0), FAIL, "stopping_gap"),
        (passing(), FAIL, "no warning"),
    ],
)
def test_our_margins(trace, verdict, words):
    assert_found(margins.with_margin(SERIES_01, trace, AT_42, M1), verdict, words)


@pytest.mark.parametrize(("clearance_m", "verdict"), [(1.0, PASS), (4.0, INVALID)])
def test_not_braking_counts_only_if_the_car_came_close(clearance_m, verdict):
    trace = with_channel(passing(), "clearance", clearance_m, "m")
    assert_found(margins.unbraked_miss(trace, (0.7, 1.3)), verdict)
