"""The lamp judges on made-up waveforms. The ignition comes on at 1 s; the bulb check is 3 s."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecuhil.analysis import lamps
from ecuhil.core.trace import Waveform

BULB = (1.01, 3.5)


def watch(*edges, since=1.0, end=100.0, initial=False, ignition=(1.0,), bulb_check=3.0):
    signal = Waveform(0.0, end, initial, tuple(edges))
    return lamps.Watch(
        "lamp", signal, Waveform(0.0, end, False, ignition), bulb_check, since, "X 1"
    )


def blink(start, count, lit=0.5, dark=0.5):
    return [start + n * (lit + dark) + offset for n in range(count) for offset in (0, lit)]


def values(judgement):
    return {m.name.removeprefix("lamp_"): m.value for m in judgement.measurements}


@pytest.mark.parametrize(
    ("lamp", "within", "verdict"),
    [
        pytest.param(watch(*BULB, 10.4, since=10), 1, "pass", id="in time"),
        pytest.param(watch(*BULB, 10.3, since=10.1), 0.2, "pass", id="at the very deadline"),
        pytest.param(watch(*BULB, 8, since=10), 0, "pass", id="already lit"),
        pytest.param(watch(1.01), 1, "pass", id="lit through the bulb check and on"),
        pytest.param(watch(*BULB, 3.8), 5, "pass", id="again before the bulb check's limit"),
        pytest.param(watch(*BULB, 11.002, since=10), 1, "fail", id="one tick late"),
        pytest.param(watch(), 1, "fail", id="dark"),
        pytest.param(watch(*BULB), 1, "fail", id="only the bulb check"),
        pytest.param(watch(1.01, 4.0), 10, "fail", id="a bulb check to the limit"),
        pytest.param(watch(1.01, 7.0), 10, "fail", id="a bulb check that overruns"),
        pytest.param(watch(*BULB, 4.5), 1, "fail", id="late behind the bulb check"),
        pytest.param(watch(1.01, 3.5, 3.6), 1, "fail", id="a gap after the deadline"),
        pytest.param(watch(*BULB, 10, 12, 12.002, since=10), 1, "fail", id="a gap of one tick"),
        pytest.param(watch(*BULB, 10, 14.9, since=10), 1, "fail", id="out too soon"),
        pytest.param(watch(*blink(10, 40), since=10), 30, "fail", id="flashing"),
        pytest.param(watch(*blink(10, 3), 13, since=10), 30, "fail", id="flashing first"),
        pytest.param(watch(5, 9, since=10), 1, "fail", id="lit only earlier"),
        pytest.param(
            watch(*BULB, 21.01, 23.5, since=21, ignition=(1, 20, 21)),
            1,
            "fail",
            id="a second check",
        ),
    ],
)
def test_steady(lamp, within, verdict):
    assert lamps.steady(lamp, within, 5).verdict == verdict


def test_a_short_hold_lets_neither_a_flash_nor_the_bulb_check_pass_as_steady():
    assert lamps.steady(watch(*blink(10, 9, 1.2, 0.1), since=10), 1, 0).verdict == "fail"
    assert lamps.steady(watch(*BULB), 1, 0).verdict == "fail"


def test_a_second_pulse_of_the_bulb_check_is_no_warning_and_hides_none():
    pulses = 1.1, 2.3, 2.7, 3.9
    assert lamps.on(watch(*pulses), 5, 0).verdict == "fail"
    assert lamps.on(cut(watch(*pulses), 3), 5, 0).until > 3.9
    assert lamps.steady(watch(*pulses, 4.2), 5, 5).verdict == "pass"


def test_steady_measures_and_plots():
    found = lamps.steady(watch(*BULB, 10.4, since=10), 1, 5)
    assert values(found) == {"time_to_on": 0.4, "time_held": 5}
    assert {m.clause for m in found.measurements} == {"X 1"}
    curve = found.plots[0].curves[0]
    assert (curve.style, curve.x, curve.y) == ("steps", [10, 10.4, 15.4], [0, 1, 1])


def test_a_deadline_inside_the_bulb_check_is_named_as_unchecked():
    assert lamps.steady(watch(1.01), 1, 5).unchecked
    assert not lamps.steady(watch(1.01), 4, 5).unchecked


def test_on_takes_a_pulse_but_not_the_bulb_check():
    assert lamps.on(watch(1.5, 1.502, bulb_check=0), 1, 0).verdict == "pass"
    assert lamps.on(watch(1.5, 1.502, bulb_check=0), 1, 0.1).verdict == "fail"
    assert lamps.on(watch(*BULB), 10, 0).verdict == "fail"


@pytest.mark.parametrize(
    ("edges", "verdict"),
    [
        (BULB, "pass"),
        ((1.01, 4.0), "pass"),
        ((*BULB, 9.0), "pass"),
        ((1.01, 4.002), "fail"),
        ((*BULB, 6, 6.002), "fail"),
        ((*BULB, 8.998), "fail"),
        ((1.01,), "fail"),
    ],
)
def test_off_needs_dark_throughout(edges, verdict):
    assert lamps.off(watch(*edges), 3, 5).verdict == verdict


def test_off_without_a_hold_still_looks():
    assert lamps.off(watch(1.01), 3, 0).verdict == "fail"


@pytest.mark.parametrize(
    ("lamp", "verdict"),
    [
        pytest.param(watch(5, 10.8, since=10), "pass", id="in time"),
        pytest.param(watch(since=10), "pass", id="already out"),
        pytest.param(watch(5, 10.2, 10.4, 10.6, since=10), "pass", id="after a last flash"),
        pytest.param(watch(5, 11.002, since=10), "fail", id="late"),
        pytest.param(watch(5, since=10), "fail", id="never"),
        pytest.param(watch(*blink(5, 60), since=10), "fail", id="flashing"),
        pytest.param(watch(5, 10.5, 12, since=10), "fail", id="back on"),
        pytest.param(watch(1.01), "fail", id="dark only before the bulb check"),
    ],
)
def test_goes_off(lamp, verdict):
    assert lamps.goes_off(lamp, 1, 0.1).verdict == verdict


def test_goes_off_looks_past_the_bulb_check():
    assert values(lamps.goes_off(watch(*BULB), 3, 5)) == {"time_to_off": 2.5}


@pytest.mark.parametrize(
    ("lamp", "verdict"),
    [
        pytest.param(watch(*BULB), "pass", id="right"),
        pytest.param(watch(1.5, 4.0), "pass", id="at the limits"),
        pytest.param(watch(*BULB, since=50), "pass", id="asked for later"),
        pytest.param(watch(), "fail", id="dark"),
        pytest.param(watch(initial=True), "fail", id="always lit"),
        pytest.param(watch(1.01), "fail", id="never out"),
        pytest.param(watch(2.6, 3.5), "pass", id="after the ECU has booted"),
        pytest.param(watch(1.01, 1.81), "pass", id="0.8 s"),
        pytest.param(watch(0.5, 1.002, 1.1, 3.0), "pass", id="after a light from before"),
        pytest.param(watch(0.5, 3.0), "pass", id="joined to a light from before"),
        pytest.param(watch(0.5, 1.4), "fail", id="only a light from before"),
        pytest.param(watch(4.1, 5.0), "fail", id="after the declared time"),
        pytest.param(watch(1.01, 1.2), "fail", id="too brief to see"),
        pytest.param(watch(1.01, 4.002), "fail", id="out late"),
        pytest.param(watch(*BULB, 5, 5.1), "fail", id="lit again"),
        pytest.param(watch(*blink(1, 3)), "pass", id="blinking"),
        pytest.param(watch(*blink(1, 4)), "fail", id="blinking for too long"),
        pytest.param(watch(1.01, 1.8, 2.2, 3.9), "pass", id="short and long"),
        pytest.param(watch(1.01, 2.5, 3.0, 3.5), "pass", id="long and short"),
        pytest.param(watch(1.1, 2.3, 2.7, 3.9), "pass", id="two long pulses"),
        pytest.param(watch(1.01, 1.8, 2.2, 4.1), "fail", id="a warning after a blink"),
        pytest.param(watch(1.01, 2.5, 3.0, 4.1), "fail", id="a warning after a steady light"),
        pytest.param(watch(1.01, 2.5, 3.6, 3.9), "fail", id="a blink after a long gap"),
        pytest.param(watch(*blink(1, 3, 0.002, 0.5)), "fail", id="glitches"),
        pytest.param(watch(0.1, 0.9), "fail", id="lit only before the ignition"),
        pytest.param(
            watch(*BULB, since=21, ignition=(1, 20, 21)), "fail", id="only the first time"
        ),
        pytest.param(watch(*BULB, ignition=()), "invalid", id="no ignition"),
        pytest.param(watch(*BULB, since=30, ignition=(1, 20)), "invalid", id="ignition off since"),
    ],
)
def test_bulb_check(lamp, verdict):
    assert lamps.bulb_check(lamp, 5).verdict == verdict


def test_a_long_declaration_hides_no_light_that_follows_the_bulb_check():
    back = watch(*BULB, 8, 9, bulb_check=59)
    assert lamps.bulb_check(back, 5).verdict == "fail"
    assert lamps.goes_off(back, 3, 10).verdict == "fail"
    assert values(lamps.on(back, 10, 0))["time_to_on"] == 7
    assert lamps.bulb_check_end(back.signal, 1.0, 59) == 3.5
    assert lamps.bulb_check_end(watch(1.01).signal, 1.0, 59) == 60


def test_a_lamp_that_never_goes_out_is_named_as_a_fault_first():
    assert "reports a fault before" in lamps.bulb_check(watch(1.01), 5).failures[0]
    assert not lamps.bulb_check(watch(1.01, 4.5), 5).failures


def test_a_recording_that_starts_with_the_ignition_on_may_start_with_the_bulb_check():
    lamp = replace(watch(2.5, initial=True, since=0), ignition=Waveform(0, 100, True, ()))
    assert lamps.steady(lamp, 1, 2).verdict == "fail"
    assert lamps.bulb_check(lamp, 5).verdict == "invalid"


@pytest.mark.parametrize(
    ("lamp", "verdict"),
    [
        pytest.param(watch(*blink(10.2, 9), since=10), "pass", id="1 Hz"),
        pytest.param(watch(*blink(10.2, 40, 0.125, 0.125), since=10), "pass", id="4 Hz"),
        pytest.param(watch(5, 10.5, *blink(11, 9), since=10), "pass", id="from steady"),
        pytest.param(watch(*BULB, *blink(4.2, 9)), "pass", id="after the bulb check"),
        pytest.param(watch(since=10), "fail", id="dark"),
        pytest.param(watch(10.2, since=10), "fail", id="steady"),
        pytest.param(watch(*blink(11.2, 9), since=10), "fail", id="late"),
        pytest.param(watch(*blink(10.2, 3), since=10), "fail", id="stops"),
        pytest.param(watch(*blink(10.2, 9, 2, 2), since=10), "fail", id="too slow"),
        pytest.param(watch(*blink(10.2, 300, 0.01, 0.01), since=10), "fail", id="a blur"),
        pytest.param(watch(*blink(10.2, 9, 0.002, 1), since=10), "fail", id="glitches"),
        pytest.param(watch(*blink(1, 3)), "fail", id="only in the bulb check"),
    ],
)
def test_flashing(lamp, verdict):
    assert lamps.flashing(lamp, 1, 5).verdict == verdict


@pytest.mark.parametrize(
    ("edges", "verdict"),
    [
        pytest.param((*blink(10.2, 6), 16.2), "pass", id="right"),
        pytest.param((*blink(10, 10), 20), "pass", id="as long as allowed"),
        pytest.param((10.2,), "fail", id="steady at once"),
        pytest.param((*blink(10.2, 1), 11.2), "fail", id="one flash"),
        pytest.param(blink(10.2, 80), "fail", id="never steady"),
        pytest.param((*blink(10.2, 11), 21.2), "fail", id="steady too late"),
        pytest.param(blink(10.2, 6), "fail", id="then dark"),
        pytest.param((*blink(10.2, 3), 18), "fail", id="a pause between"),
        pytest.param((*blink(10.2, 6), 16.2, 19), "fail", id="not held"),
        pytest.param((10.2, 16, *blink(16.5, 3), 19.5), "fail", id="in the wrong order"),
    ],
)
def test_flashes_then_steady(edges, verdict):
    assert lamps.flashes_then_steady(watch(*edges, since=10), 1, 10, 5).verdict == verdict


CHECKS = [
    (lamps.on, (1, 5), (10.2,)),
    (lamps.steady, (1, 5), (10.2,)),
    (lamps.off, (1, 5), ()),
    (lamps.goes_off, (1, 5), (5, 10.2)),
    (lamps.bulb_check, (10,), BULB),
    (lamps.flashing, (1, 5), blink(10.2, 9)),
    (lamps.flashes_then_steady, (1, 10, 5), (*blink(10.2, 3), 13.2)),
]


def cut(lamp, end):
    def shorten(waveform):
        return replace(waveform, end=end, edges=tuple(e for e in waveform.edges if e <= end))

    return replace(lamp, signal=shorten(lamp.signal), ignition=shorten(lamp.ignition))


@pytest.mark.parametrize(("judge", "limits", "edges"), CHECKS)
def test_a_window_not_watched_with_the_ignition_on_is_invalid(judge, limits, edges):
    lamp = watch(*edges, since=10)
    whole = judge(lamp, *limits)
    assert whole.verdict == judge(cut(lamp, whole.until), *limits).verdict == "pass"
    assert whole.plots
    for spoilt in (
        cut(lamp, whole.until - 0.002),
        replace(lamp, signal=replace(lamp.signal, start=10.1)),
        watch(*edges, since=10, ignition=(1, 12, 12.1)),
        watch(*edges, since=10, ignition=()),
    ):
        found = judge(spoilt, *limits)
        assert (found.verdict, found.measurements) == ("invalid", [])


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(
    st.sampled_from(CHECKS),
    st.lists(st.sampled_from([0.05, 0.25, 0.5, 0.5, 0.5, 1, 2.5, 7]), max_size=14),
    st.sampled_from([1.0, 2.0, 6.0]),
)
def test_a_verdict_given_early_is_that_of_the_whole_waveform(check, phases, since):
    judge, limits, _ = check
    edges = [since + sum(phases[: n + 1]) for n in range(len(phases))]
    lamp = watch(*edges, since=since, end=200)
    now = since
    while (early := judge(cut(lamp, now), *limits)).until > now:
        now = early.until
    assert early.verdict == judge(lamp, *limits).verdict != "invalid"


@pytest.mark.parametrize(
    ("edges", "verdict"),
    [((1.5, 2.5), "pass"), ((1.6, 3.5), "fail"), ((1.1, 2.0), "fail"), ((), "fail")],
    ids=["at both limits", "late", "short", "dark"],
)
def test_a_bulb_check_is_easy_to_see_if_prompt_and_long(edges, verdict):
    assert lamps.easy_to_see(watch(*edges), 5.0).verdict == verdict
