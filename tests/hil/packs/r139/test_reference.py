from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecuhil.analysis.conditions import Unjudgeable
from ecuhil.core.trace import Channel, Trace
from ecuhil.packs.r139.declaration import BasDeclaration
from ecuhil.packs.r139.editions import SERIES_00
from ecuhil.packs.r139.judges import categories
from tests.support.recordings.r139_traces import (
    broken,
    changed,
    fast_stop,
    only,
    reference,
    slow_stop,
    value_of,
    with_channel,
    without,
)

STOPS = reference()
FIRST = STOPS[0]


def judged_with(first):
    return categories.reference_stops(SERIES_00, [first, *STOPS[1:]])


def test_values_are_those_of_the_closed_form_curve():
    values = categories.reference_values(SERIES_00, STOPS)
    # Above 0.9 a_max lie 36 N of ramp, whose mean is 8.55 m/s2, and the plateau at 9.
    plateau = values.force[-1] - 360
    a_abs = (36 * 8.55 + plateau * 9) / (36 + plateau)
    assert values.a_abs == pytest.approx(a_abs, abs=0.03)
    assert values.f_abs == pytest.approx(40 * a_abs, rel=0.01)  # the filter rounds the knee
    assert set(np.diff(values.force)) == {1}


def test_valid_stops_pass_and_say_what_was_not_checked():
    judgement = categories.reference_stops(SERIES_00, STOPS)
    assert judgement.verdict == "pass"
    assert value_of(judgement, "valid_stops") == 5
    assert any("brake_temperature" in text for text in judgement.unchecked)
    assert any("Butterworth" in text for text in judgement.notes)


def test_data_below_15_kmh_do_not_count():
    def grabbing(stop):
        slow = stop.channels["speed"].samples < 5
        stop = changed(stop, "deceleration", lambda _, a: a + 5 * slow)
        return changed(stop, "pedal_force", lambda _, force: force + 100 * slow)

    values = categories.reference_values(SERIES_00, [grabbing(stop) for stop in STOPS])
    assert values.a_abs == pytest.approx(
        categories.reference_values(SERIES_00, STOPS).a_abs, abs=0.05
    )


def after_standing_on_the_brake(stop):
    time = np.arange(-20, 0, 0.002)
    lead_in = {
        "speed": np.interp(time, [-18, -2], [0, 99.9]),
        "pedal_force": 80.0 * (time < -19),
        "deceleration": np.zeros_like(time),
    }
    channels = {
        name: Channel(np.append(values, stop.channels[name].samples), stop.channels[name].unit)
        for name, values in lead_in.items()
    }
    return Trace(stop.name, np.append(time, stop.time), channels)


def rounded_stamps(rate):
    stop = slow_stop(1, rate=rate)
    return replace(stop, time=stop.time.round(3))


STILL_VALID = {
    "512 Hz, stamps in ms": rounded_stamps(512),
    "2 kHz, stamps repeated": rounded_stamps(2000),
    "clock time": replace(FIRST, time=FIRST.time + 1.7e9),
    "one sample lost": only(FIRST, np.arange(len(FIRST.time)) != 900),
    "ends just below 15 km/h": only(FIRST, FIRST.channels["speed"].samples > 14.5),
    "starts at rest": after_standing_on_the_brake(FIRST),
    "other units": with_channel(FIRST, "speed", FIRST.values("speed", "mph"), "mph"),
    "brakes at 65": with_channel(FIRST, "brake_temperature", 65, "°C"),
    "brakes heat up": with_channel(FIRST, "brake_temperature", 80 + 90 * (FIRST.time > 2), "°C"),
    "straight": with_channel(FIRST, "yaw_rate", 0.02, "rad/s"),
}


@pytest.mark.parametrize("case", STILL_VALID)
def test_ordinary_recordings_are_valid(case):
    judgement = judged_with(STILL_VALID[case])
    assert judgement.verdict == "pass"
    assert value_of(judgement, "f_abs") == pytest.approx(353, abs=3)


ONE_BROKEN = [
    ("sampling_rate", slow_stop(1, rate=490)),
    ("longest_gap", only(slow_stop(1, rate=1000), np.r_[:2000, 2020:5000])),
    ("start_speed", slow_stop(1, speed=102.5)),
    ("start_speed", slow_stop(1, speed=97.9)),
    ("brake_temperature", with_channel(FIRST, "brake_temperature", 64, "°C")),
    ("brake_temperature", with_channel(FIRST, "brake_temperature", 101, "°C")),
    ("yaw_rate", with_channel(FIRST, "yaw_rate", -6, "deg/s")),
    ("corridor_offset", slow_stop(1, shape=0.4)),
    ("corridor_offset", slow_stop(1, shape=0.5, rise_s=1.7)),
    ("sustained_deceleration", changed(FIRST, "deceleration", lambda t, a: a - 1.6 * (t > 3.4))),
]


@pytest.mark.parametrize(("name", "stop"), ONE_BROKEN)
def test_one_broken_condition_makes_the_test_invalid(name, stop):
    judgement = judged_with(stop)
    assert judgement.verdict == "invalid"
    assert broken(judgement) == {name}
    assert value_of(judgement, "valid_stops") == 4


@pytest.mark.parametrize(
    ("rise_s", "in_time"), [(1.55, False), (1.7, True), (2.65, True), (2.8, False)]
)
def test_full_deceleration_comes_within_half_a_second_of_two(rise_s, in_time):
    assert ("time_to_f_abs" not in broken(judged_with(slow_stop(1, rise_s=rise_s)))) == in_time


def twice(stop):
    channels = {name: Channel(np.tile(c.samples, 2), c.unit) for name, c in stop.channels.items()}
    return Trace(stop.name, np.arange(2 * len(stop.time)) * 0.002, channels)


def at_two_seconds(value):
    return lambda time, samples: np.where(np.isclose(time, 2), value, samples)


UNUSABLE = [
    ("lacks the channel deceleration", without(FIRST, "deceleration")),
    ("not a usable number at 2.000 s", changed(FIRST, "pedal_force", at_two_seconds(np.nan))),
    ("not a usable number", with_channel(FIRST, "brake_temperature", np.inf, "°C")),
    ("wrong unit", with_channel(FIRST, "speed", 100, "N")),
    ("deceleration is not positive", changed(FIRST, "deceleration", lambda _, a: -a)),
    ("never reaches 20 N", changed(FIRST, "pedal_force", lambda _, force: -force)),
    ("only -200 to 4000 is possible", changed(FIRST, "pedal_force", lambda _, force: force * 12)),
    ("speed never exceeds", changed(FIRST, "speed", lambda _, speed: -speed)),
    ("t0 is not in it", only(FIRST, FIRST.time > 1.3)),
    ("must reach down to 15 km/h", only(FIRST, FIRST.channels["speed"].samples > 16)),
    ("drops out", changed(FIRST, "speed", at_two_seconds(0))),
    ("more than one stop", twice(after_standing_on_the_brake(FIRST))),
    ("backwards", replace(FIRST, time=at_two_seconds(1.5)(FIRST.time, FIRST.time))),
    ("no usable time stamps", only(FIRST, slice(0))),
    ("the same stop", STOPS[3]),
    ("the same stop", replace(STOPS[3], name="renamed", time=STOPS[3].time + 60)),
]


@pytest.mark.parametrize(("reason", "stop"), UNUSABLE)
def test_an_unusable_recording_is_invalid_with_its_reason(reason, stop):
    judgement = judged_with(stop)
    assert judgement.verdict == "invalid"
    assert any(reason in text and stop.name in text for text in judgement.invalid)


@pytest.mark.parametrize("count", [0, 4, 6])
def test_there_are_exactly_five_stops(count):
    stops = [slow_stop(number) for number in range(count)]
    assert categories.reference_stops(SERIES_00, stops).verdict == "invalid"
    with pytest.raises(Unjudgeable, match=f"exactly 5 stops, not {count}"):
        categories.reference_values(SERIES_00, stops)


@pytest.mark.parametrize("ratio", [1.0, 0.4])
def test_stops_that_never_reach_abs_are_invalid(ratio):
    stops = reference(up_to=7.5, rise_s=2.5, ratio=ratio)
    assert broken(categories.reference_stops(SERIES_00, stops)) == {"plateau_slope"}


def test_a_slippery_surface_is_invalid():
    assert broken(categories.reference_stops(SERIES_00, reference(grip=6.0))) == {"adhesion"}


def test_deceleration_must_agree_with_the_fall_in_speed():
    stops = [changed(stop, "deceleration", lambda _, a: 0.8 * a) for stop in STOPS]
    assert broken(categories.reference_stops(SERIES_00, stops)) == {"deceleration_agreement"}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    channel=st.sampled_from(["speed", "pedal_force", "deceleration", "front_pressure"]),
    knots=st.lists(st.floats(-500, 500) | st.floats(), min_size=1, max_size=5),
    step=st.sampled_from([1, 1, 40, 700]),
)
@pytest.mark.filterwarnings("error")
def test_judges_never_raise_and_never_pass_a_car_without_assist(channel, knots, step):
    def spoiled(trace):
        levels = np.array(knots)[np.arange(len(trace.time)) * len(knots) // len(trace.time)]
        return only(with_channel(trace, channel, levels), slice(None, None, step))

    stops = [spoiled(stop) for stop in STOPS]
    a = BasDeclaration(category="A", f_t_n=160, a_t_mps2=4, p_t_kpa=4000)
    b = BasDeclaration(category="B", pedal_speed_mm_s=500, pedal_interval_ms=50)
    unassisted = fast_stop(deceleration=210 / 40)
    assert categories.category_a(SERIES_00, stops, a).verdict != "pass"
    assert categories.category_a_by_pressure(SERIES_00, stops, a).verdict != "pass"
    assert categories.category_b(SERIES_00, STOPS, [spoiled(unassisted)], b).verdict != "pass"
