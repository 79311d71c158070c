from dataclasses import replace

import numpy as np
import pytest

from ecuhil.core.trace import Waveform
from ecuhil.packs.r139.declaration import BasDeclaration
from ecuhil.packs.r139.editions import SERIES_00
from ecuhil.packs.r139.judges import categories, margins
from tests.support.recordings.r139_traces import (
    broken,
    changed,
    fast_stop,
    reference,
    value_of,
    with_channel,
    without,
)

STOPS = reference()
VALUES = categories.reference_values(SERIES_00, STOPS)
RUN = fast_stop()


def judged(*runs, stops=STOPS, pedal_speed=500.0):
    declared = BasDeclaration(category="B", pedal_speed_mm_s=pedal_speed, pedal_interval_ms=50)
    return categories.category_b(SERIES_00, stops, runs, declared)


def with_assist(trace, *edges, until=20.0):
    return replace(trace, waveforms={"bas_active": Waveform(0.0, until, False, edges)})


@pytest.mark.parametrize(("share", "verdict"), [(0.99, "pass"), (0.855, "pass"), (0.845, "fail")])
def test_mean_deceleration_decides(share, verdict):
    judgement = judged(fast_stop(deceleration=share * VALUES.a_abs))
    assert judgement.verdict == verdict
    assert value_of(judgement, "a_bas") == pytest.approx(share * VALUES.a_abs, abs=0.01)
    assert value_of(judgement, "a_bas_ratio") == pytest.approx(share, abs=0.002)


def test_the_mean_runs_from_0_8_s_after_the_unfiltered_t0_down_to_15_kmh():
    t0, end = 1.008, np.interp(-15, -RUN.channels["speed"].samples, RUN.time)
    outside = changed(
        RUN, "deceleration", lambda t, a: a + (t < t0 + 0.795) + 2.5 * (t > end + 0.01)
    )
    assert value_of(judged(outside), "a_bas") == pytest.approx(8.8, abs=0.005)
    inside = changed(RUN, "deceleration", lambda t, a: a - 2.5 * (np.abs(t - t0 - 0.9) < 0.1))
    lost = 0.5 / (end - t0 - 0.8)
    assert value_of(judged(inside), "a_bas") == pytest.approx(8.8 - lost, abs=0.01)


def test_the_weakest_run_counts():
    judgement = judged(RUN, fast_stop(deceleration=7.0, name="weak"))
    assert judgement.verdict == "fail"
    assert value_of(judgement, "a_bas") == value_of(judgement, "a_bas[weak]")


@pytest.mark.parametrize(("share", "verdict"), [(0.2, "pass"), (0.69, "pass"), (0.71, "invalid")])
def test_the_held_force_has_only_an_upper_limit(share, verdict):
    assert judged(fast_stop(held=share * VALUES.f_abs)).verdict == verdict


def test_a_short_push_beyond_the_limit_is_not_smoothed_away():
    pushed = changed(
        RUN, "pedal_force", lambda t, force: force + np.interp(abs(t - 3), [0.02, 0.04], [60, 0])
    )
    assert broken(judged(pushed)) == {"held_force"}


def test_the_fast_run_meets_the_general_conditions_too():
    assert broken(judged(fast_stop(speed=95.0))) == {"start_speed"}


def test_a_broken_reference_voids_the_run():
    assert "plateau_slope" in broken(judged(RUN, stops=reference(up_to=8.0, rise_s=2.4)))


@pytest.mark.parametrize("channel", ["pedal_travel", "pedal_speed"])
@pytest.mark.parametrize(("declared", "valid"), [(500, True), (400, False), (540, False)])
def test_the_pedal_moves_as_declared(channel, declared, valid):
    run = RUN
    if channel == "pedal_speed":
        speed = np.gradient(RUN.values("pedal_travel", "m"), RUN.time)
        run = with_channel(without(RUN, "pedal_travel"), "pedal_speed", speed, "m/s")
    judgement = judged(run, pedal_speed=declared)
    assert value_of(judgement, "pedal_speed[run]") == pytest.approx(500, abs=1)
    assert broken(judgement) == (set() if valid else {"pedal_speed"})


def test_a_pedal_input_that_cannot_be_checked_is_listed():
    unrecorded = judged(without(RUN, "pedal_travel"))
    undeclared = categories.category_b(SERIES_00, STOPS, [RUN], BasDeclaration(category="B"))
    for judgement in (unrecorded, undeclared):
        assert judgement.verdict == "pass"
        assert any("pedal input" in text for text in judgement.unchecked)


@pytest.mark.parametrize(
    "triggered",
    [
        with_assist(STOPS[0], 2.5, 2.5005),
        with_assist(STOPS[0], 0.2),
        with_channel(STOPS[0], "bas_active", STOPS[0].time > 2.5, ""),
    ],
)
def test_assist_in_a_reference_stop_is_invalid(triggered):
    judgement = judged(RUN, stops=[triggered, *STOPS[1:]])
    assert judgement.invalid == ["R139 Annex 3, 1.2: brake assist triggered in stop 1."]


def test_a_reference_stop_with_a_fast_stroke_is_invalid():
    jerked = with_channel(STOPS[0], "pedal_travel", 30 * (STOPS[0].time > 2), "mm")
    assert broken(judged(RUN, stops=[jerked, *STOPS[1:]])) == {"pedal_speed"}


def test_a_recorded_assist_signal_must_come_on_in_the_run():
    quiet = [with_assist(stop, 0.1, 0.2) for stop in STOPS]
    judgement = judged(with_assist(RUN, 1.05), stops=quiet)
    assert judgement.verdict == "pass"
    assert not any("bas_active" in text for text in judgement.unchecked)
    assert judged(with_assist(RUN), stops=quiet).verdict == "fail"
    assert judged(with_assist(RUN, 1.05, until=2.0), stops=quiet).verdict == "invalid"


def test_no_run_is_no_pass():
    assert "no run" in judged().invalid[0]


def test_a_stroke_that_outlasts_the_hold_delay_is_invalid():
    slow = BasDeclaration(category="B", pedal_speed_mm_s=50, pedal_interval_ms=801)
    assert "over by 800 ms" in categories.category_b(SERIES_00, STOPS, [RUN], slow).invalid[0]


@pytest.mark.parametrize(("share", "verdict"), [(0.96, "pass"), (0.94, "fail")])
def test_full_braking_asks_more_than_the_regulation(share, verdict):
    runs, declared = [fast_stop(deceleration=share * VALUES.a_abs)], BasDeclaration(category="B")
    assert margins.full_braking(SERIES_00, STOPS, runs, declared, 0.95, "extra").verdict == verdict
