"""No damage passes a failing recording, and what is merely noisy or coarse is still judged."""

from dataclasses import replace

import numpy as np
import pytest

from ecuhil.analysis import plausibility
from ecuhil.core.results import Outcome
from ecuhil.core.rules.registry import sheet_procedures
from ecuhil.packs.r139.editions import SERIES_00
from ecuhil.packs.r139.judges.stop import find_stop
from ecuhil.packs.r152.judges import screening
from ecuhil.recordings.track.sheet import evaluate
from ecuhil.results.evidence.traces import trace_bytes, trace_from
from ecuhil.results.report.summary import reason
from tests.support.recordings import r139_traces as r139
from tests.support.recordings import r140_traces as r140
from tests.support.recordings import r152_traces as r152
from tests.support.recordings.damage import (
    Case,
    failing_cases,
    held,
    passes_after_damage,
    with_noise,
)
from tests.support.recordings.r152_traces import during, with_channel
from tests.support.shared_files import SHARED, needs_shared

SWERVE = {"a_deg": 30, "amplitude_deg": 180, "max_mass_kg": 2000}
CAR = {"category": "M1", "load": "laden", "speed_kmh": 42, "target_speed_kmh": 0}


@pytest.fixture(scope="module")
def cases():
    return failing_cases()


def test_the_runs_fail_before_they_are_damaged(cases):
    assert {case.procedure for case in cases.values()} == set(sheet_procedures())
    for name, case in cases.items():
        assert case.judged().verdict == ("invalid" if name.startswith("ramp") else "fail"), name


def test_no_damage_passes_a_failing_run(cases):
    assert list(passes_after_damage(cases, seed=0, count=2000)) == []


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 11))
def test_nor_with_other_seeds(cases, seed):
    assert list(passes_after_damage(cases, seed, count=2000)) == []


def test_damage_does_pass_runs_that_are_not_checked(cases, monkeypatch):
    for module in (plausibility, screening):
        monkeypatch.setattr(module, "first_flaw", lambda *_: None)
    assert next(passes_after_damage(cases, seed=0, count=2000))


@needs_shared
@pytest.mark.parametrize(
    ("folder", "words"),
    [
        ("spike-r140", "at 4.610 s (row 924), yaw_rate is 327.67"),
        ("spike-r152", "at 6.500 s (row 652), brake_demand is 655.35"),
    ],
)
def test_a_code_is_named_with_its_row(folder, words):
    (test,) = evaluate(SHARED / "faults" / folder / "sheet.toml").tests
    assert test.verdict == "invalid" and words in reason(test)


def test_the_rows_are_kept_with_the_evidence():
    trace = r152.run()
    stored = trace_from(trace_bytes(replace(trace, rows=np.arange(len(trace.time)) + 5)))
    assert stored.place(100) == "1.000 s (row 105)"


def swerved(trace):
    return Case("r140/sine-with-dwell", SWERVE, {"runs": [trace]}, ()).judged()


def approached(trace, **declared):
    return Case("r152/car-to-car", CAR | declared, {"runs": [trace]}, ()).judged()


def stopped(change):
    runs = {"reference_runs": [change(stop) for stop in r139.reference(ratio=0.4)]}
    declared = {"f_t_n": 160, "p_t_kpa": 4000, "category": "N1", "max_mass_kg": 3500}
    return Case("r139/category-a-line-pressure", declared, runs, ()).judged()


def added(trace, name, more):
    return with_channel(trace, name, lambda time, old: old + more(time))


def ringing(size, hz, at):
    return lambda t: size * np.sin(2 * np.pi * hz * (t - at)) * np.exp(-abs(t - at) * 20) * (t > at)


def interpolated(trace, name, hz, resolution):
    slow = np.arange(0, trace.time[-1], 1 / hz + 1e-5)
    values = np.interp(slow, trace.time, trace.channels[name].samples) // resolution * resolution
    return with_channel(trace, name, np.interp(trace.time, slow, values))


FAST = r140.swerve(rate_hz=500)
TOUCH = r152.run(braking_ttc=0.68)  # at 8.7 km/h, 7.42 s
STOP = r152.run(59, 19)  # at 7.39 s
LOUD = {"yaw_rate": ("deg/s", 0, 1.0), "lateral_acceleration": ("m/s2", 0, 1.0)}
REAL = {
    "loud noise": lambda: swerved(with_noise(FAST, **LOUD)),
    "GPS speed": lambda: swerved(held(FAST, 20, "speed", resolution=0.01)),
    "CAN at 50 Hz": lambda: swerved(held(FAST, 50, *FAST.channels, resolution=0.1)),
    "coarse yaw": lambda: swerved(held(FAST, 100, "yaw_rate", resolution=1.0)),
    "coarse steering": lambda: swerved(held(FAST, 83, "steering_angle", resolution=1.5)),
    "interpolated": lambda: swerved(interpolated(FAST, "speed", 100, 0.06)),
    "a bump": lambda: swerved(added(FAST, "lateral_acceleration", ringing(6, 35, 2.6))),
    "a brief intervention": lambda: swerved(with_channel(FAST, "esc_lamp", during(3, 3.008), "")),
    "zeros long before": lambda: swerved(with_channel(FAST, "speed", during(0, 0.1, 0.0))),
    "a stop by GPS": lambda: stopped(lambda stop: held(stop, 10, "speed")),
    "pressure from CAN": lambda: stopped(lambda s: held(s, 100, "front_pressure", resolution=30)),
    "a shaking mount": lambda: stopped(
        lambda stop: added(stop, "deceleration", lambda t: 4 * np.sin(2 * np.pi * 45 * t))
    ),
    "a pedal that rests at zero": lambda: stopped(
        lambda stop: with_channel(stop, "pedal_force", lambda t, old: old * (t > 1.02))
    ),
    "a radar at 20 Hz": lambda: approached(
        held(with_noise(r152.run(rate_hz=500), range=("m", 0, 0.12)), 20, "range", "speed")
    ),
    "a crash": lambda: approached(
        with_channel(
            with_channel(TOUCH, "speed", during(7.445, 11, -3)), "range", during(7.5, 11, 255)
        )
    ),
    "a target that is lost afterwards": lambda: approached(
        with_channel(
            with_channel(STOP, "range", during(7.6, 11, 0)), "target_speed", during(7.6, 11, 655.35)
        ),
        speed_kmh=60,
        target_speed_kmh=20,
    ),
    "a demand beyond the grip": lambda: approached(r152.run(mps2=7.0, demand=15.0)),
    "quick beeps": lambda: approached(
        with_channel(r152.run(), "warning_acoustic", lambda t, on: on * (t % 0.1 < 0.045))
    ),
}


@pytest.mark.parametrize("case", REAL)
def test_what_is_real_stays_valid(case):
    judgement = REAL[case]()
    assert judgement.verdict == "pass", reason(Outcome("", judgement))


def frozen(start, end):
    return lambda t, old: np.where((t >= start) & (t < end), np.interp(start, t, old), old)


def scaled(mps2, factor):
    return approached(r152.run(braking_ttc=2.0, mps2=mps2, demand=mps2 * factor))


LATE, WEAK = r152.run(lead=0.5), r152.run(braking_ttc=1.5, mps2=4.5)
DAMAGED = {
    "brake_demand is 44.145": lambda: scaled(4.5, 9.81),
    "asks for 14.8 m/s2, while the speed shows 4.5": lambda: scaled(4.5, 3.28),
    "asks for 6.0 m/s2, while the speed shows 3.0": lambda: scaled(3.0, 2),
    "brake_demand is -8": lambda: scaled(8.0, -1),
    "reaches 6.35 m/s2 for only one sample": lambda: approached(
        with_channel(WEAK, "brake_demand", during(6, 6.005, 6.35))
    ),
    "the car has already lost": lambda: approached(
        with_channel(
            with_channel(LATE, "brake_demand", during(6, 6.35, 0)), "warning_haptic", during(5.5, 9)
        )
    ),
    "warning_optical is on for only 5 samples": lambda: approached(
        with_channel(LATE, "warning_optical", during(5.095, 5.145))
    ),
    "6.800 s, speed jumps": lambda: approached(with_channel(TOUCH, "speed", during(6.8, 6.81, 0))),
    "time stands still": lambda: approached(
        replace(LATE, time=frozen(5.4, 5.51)(LATE.time, LATE.time))
    ),
    "time is rounded to 0.1 s": lambda: approached(replace(LATE, time=LATE.time.round(1))),
    "time leaps": lambda: approached(
        replace(short := r152.rows(LATE, LATE.time > 2), time=np.append(-9, short.time[1:]))
    ),
    "4.900 s, yaw_rate sticks": lambda: swerved(with_channel(FAST, "yaw_rate", frozen(4.9, 9))),
    "roll_angle sticks": lambda: swerved(with_channel(FAST, "roll_angle", 0.2, "deg")),
    "steering_angle is 3276.7": lambda: swerved(
        with_channel(FAST, "steering_angle", during(0.3, 0.31, 3276.7))
    ),
    "1.060 s, pedal_force sticks": lambda: Case(
        "r139/category-b",
        {},
        {
            "reference_runs": r139.reference(),
            "runs": [with_channel(r139.fast_stop(held=300), "pedal_force", frozen(1.06, 9))],
        },
        (),
    ).judged(),
    "front_pressure jumps": lambda: stopped(
        lambda stop: with_channel(stop, "front_pressure", during(2.8, 2.9, 0))
    ),
}


@pytest.mark.parametrize("words", DAMAGED)
def test_a_flaw_is_named(words):
    judgement = DAMAGED[words]()
    assert judgement.verdict == "invalid" and words in judgement.invalid[0]


def test_a_few_samples_too_small_to_be_flaws_move_no_measurement():
    def impact(trace):
        return r152.value_of(approached(trace), "impact_speed")

    for name, error in (("speed", -0.9), ("range", 0.3)):
        nudged = added(TOUCH, name, lambda time, error=error: error * (abs(time - 7.43) < 0.025))
        assert impact(nudged) == pytest.approx(impact(TOUCH), abs=0.05)
    stop = r139.slow_stop(1)
    touched = added(stop, "pedal_force", lambda time: 25 * (abs(time - 0.8) < 0.005))
    assert find_stop(SERIES_00, touched).t0 == find_stop(SERIES_00, stop).t0
