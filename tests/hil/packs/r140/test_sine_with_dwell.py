"""7.1 to 7.3 and 9.9 to 9.11, on made-up recordings."""

import numpy as np
import pytest

from ecuhil.core.rules.declaration import Declared
from ecuhil.core.trace import Channel, Trace
from ecuhil.packs.r140 import accelerometer
from ecuhil.packs.r140.declaration import Mounting
from ecuhil.packs.r140.editions import SERIES_00
from ecuhil.packs.r140.judges import pattern
from ecuhil.packs.r140.judges.series import (
    Criteria,
    Series,
    on_and_off,
    performance,
    regulation_criteria,
    sine_with_dwell,
)
from tests.support.recordings.r139_traces import (
    broken,
    changed,
    only,
    value_of,
    with_channel,
    without,
)
from tests.support.recordings.r140_traces import COS, STEER_AT, G, bump, swerve

EARLY, LATE, MOVED = "yaw_rate_ratio_1000ms", "yaw_rate_ratio_1750ms", "lateral_displacement"


def judged(trace, amplitude=180.0, a_deg=30.0, max_mass_kg=2000, **mounting):
    series = Series(a_deg, [(amplitude, trace)], Mounting(**mounting))
    return performance(SERIES_00, series, regulation_criteria(SERIES_00, max_mass_kg))


def missed(judgement):
    return {m.name for m in judgement.measurements if m.verdict == "fail"}


@pytest.mark.parametrize("rate_hz", [50, 200, 1000])
@pytest.mark.parametrize("amplitude", [180, -180])
def test_the_metrics_are_the_known_ones(amplitude, rate_hz):
    judgement = judged(swerve(amplitude, 25, 12, 2.3, rate_hz=rate_hz))
    assert judgement.verdict == "pass"
    assert value_of(judgement, EARLY) == pytest.approx(25, abs=0.5)
    assert value_of(judgement, LATE) == pytest.approx(12, abs=0.5)
    assert value_of(judgement, MOVED) == pytest.approx(2.3, abs=0.03)


@pytest.mark.parametrize(
    ("run", "failing"),
    [
        ((34, 19, 1.87), set()),
        ((36, 19, 1.87), {EARLY}),
        ((34, 21, 1.87), {LATE}),
        ((34, 19, 1.79), {MOVED}),
        ((-60, -40, 1.87), set()),
    ],
)
def test_each_limit_decides(run, failing):
    judgement = judged(swerve(180, *run))
    assert (missed(judgement), judgement.verdict) == (failing, "fail" if failing else "pass")


@pytest.mark.parametrize(
    ("amplitude", "a_deg", "mass", "verdict"),
    [
        (150, 30, 3500, "fail"),
        (150, 30, 3501, "pass"),
        (135, 30, 3500, "pass"),
        (300, 65, 3500, "fail"),  # 5 A is beyond the last run, which then counts
    ],
)
def test_when_and_how_far_the_car_must_move(amplitude, a_deg, mass, verdict):
    assert judged(swerve(amplitude, displacement=1.6), amplitude, a_deg, mass).verdict == verdict


def test_an_amplitude_declared_too_low_does_not_lift_the_displacement():
    assert missed(judged(swerve(150, displacement=1.6), 146)) == {MOVED}


def test_the_first_peak_after_the_reversal_counts_and_not_a_larger_one():
    spun = changed(swerve(early=40), "yaw_rate", lambda t, r: r - 60 * bump(t, COS + 0.3, 0.2))
    assert value_of(judged(spun), EARLY) == pytest.approx(40, abs=0.7)


def test_a_spin_without_a_peak_fails():
    spun = changed(swerve(), "yaw_rate", lambda t, r: r - 150 * np.log1p(np.clip(t - 2.8, 0, 3)))
    assert missed(judged(spun)) == {EARLY, LATE}


def test_a_car_that_spins_the_first_way_fails():
    spin = np.interp(swerve().time, [STEER_AT + 0.3, STEER_AT + 0.7], [0, 60])
    judgement = judged(changed(swerve(), "yaw_rate", lambda _, r: r + spin))
    assert judgement.verdict == "fail"
    assert "went on turning the first way" in judgement.failures[0]


def test_a_sine_too_small_for_75_deg_s_is_still_found():
    judgement = judged(swerve(21.0, 25), 21.0, a_deg=14.0)
    assert judgement.verdict == "pass"
    assert value_of(judgement, EARLY) == pytest.approx(25, abs=0.5)


@pytest.mark.parametrize(
    "mounting",
    [{}, {"sensor_ahead_m": 0.8}, {"sensor_left_m": -0.6}, {"sensor_above_m": 0.9}],
)
def test_roll_and_the_sensors_position_are_corrected_for(mounting):
    level = swerve()
    since = level.time - STEER_AT
    # Late enough to be at work at BOS + 1.07 s.
    roll = 5 * bump(since, 0.9, 0.35)
    yaw_rate = 45 * bump(since, 0.45, 0.2) - 30 * bump(since, 1.3, 0.25)
    lateral = level.values("lateral_acceleration", "m/s2")
    leaning = lateral * np.cos(np.radians(roll)) + G * np.sin(np.radians(roll))
    trace = with_channel(level, "body_lateral_acceleration", leaning, "m/s2")
    trace = with_channel(trace, "roll_angle", roll, "deg")
    trace = with_channel(trace, "heading", np.cumsum(yaw_rate) / 200, "deg")
    trace = accelerometer.as_read(trace, Mounting(**mounting))
    truth = value_of(judged(level), MOVED)
    assert value_of(judged(trace, **mounting), MOVED) == pytest.approx(truth, abs=0.004)
    uncorrected = judged(trace if mounting else without(trace, "roll_angle"))
    assert abs(value_of(uncorrected, MOVED) - truth) > 0.02


@pytest.mark.parametrize(
    ("trace", "conditions"),
    [
        (swerve(speed=77.9), {"start_speed"}),
        (swerve(speed=82.1), {"start_speed"}),
        (swerve(170), {"first_amplitude", "dwell_amplitude"}),
        (swerve(dwell=0.3), {"reversal_to_cos", "steering_off_pattern"}),
        (swerve(frequency=0.65), {"steering_off_pattern"}),
        (
            changed(swerve(), "steering_angle", lambda t, x: x + 20 * bump(t, COS + 0.8, 0.3)),
            {"steering_after_cos"},
        ),
        (with_channel(swerve(), "accelerator", 15, "%"), {"accelerator"}),
        (with_channel(swerve(), "pedal_force", 40, "N"), {"pedal_force"}),
        (with_channel(swerve(), "esc_lamp", 1, ""), {"esc_lamp"}),
        (with_channel(swerve(), "esc_off_lamp", 1, ""), {"esc_off_lamp"}),
    ],
)
def test_a_broken_condition_is_invalid(trace, conditions):
    judgement = judged(trace)
    assert judgement.verdict == "invalid"
    assert conditions <= broken(judgement) <= conditions | {"reversal_to_cos"}


def twice(trace):
    channels = {name: Channel(np.tile(c.samples, 2), c.unit) for name, c in trace.channels.items()}
    return Trace(trace.name, np.arange(2 * trace.time.size) / 200, channels)


RUN = swerve()


@pytest.mark.parametrize(
    ("trace", "reason"),
    [
        *((without(RUN, name), f"lacks the channel {name}") for name in RUN.channels),
        (changed(RUN, "yaw_rate", lambda t, r: np.where(t > 5, np.nan, r)), "not a usable number"),
        (changed(RUN, "yaw_rate", lambda _, r: -r), "yaw_rate does not follow"),
        (changed(RUN, "yaw_rate", lambda t, r: r * (t < STEER_AT + 1.5)), "yaw_rate jumps"),
        (changed(RUN, "lateral_acceleration", lambda _, a: -a), "does not follow"),
        (changed(RUN, "lateral_acceleration", lambda _, a: G * a), "Check its unit"),
        (changed(RUN, "steering_angle", lambda _, x: np.radians(x)), "never stays above 75"),
        (with_channel(RUN, "roll_angle", -4 * bump(RUN.time, 2.5, 0.3), "deg"), "does not fit"),
        (only(RUN, RUN.time > STEER_AT - 0.8), "zeroing needs 1 s"),
        (only(RUN, RUN.time < COS + 1.7), "must go on for 1.75 s"),
        (only(RUN, RUN.time < COS - 0.3), "does not complete"),
        (only(RUN, np.abs(RUN.time - COS - 1) > 0.05), "gaps of up to"),
        (only(RUN, slice(None, None, 10)), "sampled at 20 Hz"),
        (only(RUN, slice(1)), "no usable time"),
        (only(RUN, slice(3)), "never stays above"),
        (twice(RUN), "more than one run"),
    ],
)
def test_a_recording_that_proves_nothing_is_invalid(trace, reason):
    judgement = judged(trace)
    assert judgement.verdict == "invalid"
    assert reason in judgement.invalid[0]


def test_a_sensor_above_the_centre_needs_the_roll_angle():
    assert "lacks the channel roll_angle" in judged(RUN, sensor_above_m=0.3).invalid[0]


@pytest.mark.parametrize(
    ("a_deg", "last_two", "count"),
    [(20, [260, 270], 25), (21.7, [260.4, 270], 23), (44, [264, 286], 11), (55, [275, 300], 9)],
)
def test_the_amplitudes_of_a_series(a_deg, last_two, count):
    amplitudes = pattern.amplitudes(SERIES_00, a_deg)
    assert amplitudes[:2] == pytest.approx([1.5 * a_deg, 2 * a_deg])
    assert (amplitudes[-2:], len(amplitudes)) == (last_two, count)


def series(weak=None, side=1):
    runs = [
        (each, swerve(side * each, 50 if each == weak else 10, name=f"{each:g}"))
        for each in pattern.amplitudes(SERIES_00, 60)
    ]
    return Series(60, runs, Mounting())


def test_one_weak_run_fails_a_series_and_is_named():
    judgement = performance(SERIES_00, series(weak=150), regulation_criteria(SERIES_00, 2000))
    assert missed(judgement) == {EARLY, f"{EARLY}[150]"}
    assert [row[-1] for row in judgement.tables[0].rows] == ["pass"] * 2 + ["fail"] + ["pass"] * 5
    assert not any("whole series" in text for text in judgement.unchecked)
    assert any("1 of the 16 runs" in text for text in judged(RUN).unchecked)


def test_our_own_margins_count_in_magnitude():
    swung = Series(30, [(180, swerve(early=-20))], Mounting())
    assert missed(performance(SERIES_00, swung, Criteria(15, 10, 2.2, "extra"))) == {EARLY}


def switched_off(driven):
    runs = [(each, with_channel(trace, "esc_off_lamp", 1, "")) for each, trace in driven.runs]
    return Series(driven.a_deg, runs, driven.mounting)


def test_annex_5_is_invalid_if_no_lamp_shows_that_esc_was_off():
    assert on_and_off(SERIES_00, series(), series(weak=150)).verdict == "invalid"


def test_annex_5_reports_the_runs_without_esc_but_holds_them_to_no_limit():
    judgement = on_and_off(SERIES_00, series(), switched_off(series(weak=150)))
    assert judgement.verdict == "pass"
    row = dict(zip(judgement.tables[0].columns, judgement.tables[0].rows[2], strict=True))
    assert row["Yaw rate at 1.0 s (%), ESC on"] == pytest.approx(10, abs=0.5)
    assert row["Yaw rate at 1.0 s (%), ESC off"] == pytest.approx(50, abs=0.5)
    assert "validated" in judgement.notes[0]
    assert on_and_off(SERIES_00, series(), switched_off(series(side=-1))).verdict == "invalid"


@pytest.mark.parametrize(("kg", "verdict"), [(3500, "fail"), (3501, "pass")])
def test_the_suites_judge_takes_its_limits_from_the_declared_mass(kg, verdict):
    declared = Declared(category="M1", max_mass_kg=kg, bulb_check_s=2.0)
    sluggish = Series(30, [(180, swerve(displacement=1.6))], Mounting())
    assert sine_with_dwell(SERIES_00, sluggish, declared).verdict == verdict
