"""A recorded pass stands only if the other channels bear it out, and an honest one always does."""

import numpy as np
import pytest
from pydantic import ValidationError

from ecuhil.core.rules.registry import coverage_of, pack_of
from ecuhil.packs.r140.editions import SERIES_00
from ecuhil.packs.r140.judges import pattern
from ecuhil.recordings.track.sheet import evaluate
from tests.support.recordings import r139_traces as r139
from tests.support.recordings import r140_traces as r140
from tests.support.recordings import r152_traces as r152
from tests.support.recordings.damage import Case, held, with_noise
from tests.support.recordings.r152_traces import during, lagging, with_channel


def approached(trace, **declared):
    car = {"category": "M1", "load": "laden", "speed_kmh": 42, "target_speed_kmh": 0}
    return Case("r152/car-to-car", car | declared, {"runs": [trace]}, ()).judged()


def swerved(*traces, **declared):
    car = {"a_deg": 30, "amplitude_deg": 180, "max_mass_kg": 2000}
    return Case("r140/sine-with-dwell", car | declared, {"runs": list(traces)}, ()).judged()


def scaled(trace, name, factor):
    return with_channel(trace, name, lambda _, old: old * factor)


def refused(judgement, words):
    return judgement.verdict == "invalid" and words in judgement.invalid[0]


WEAK = lagging(r152.run(braking_ttc=2, mps2=4.5))


@pytest.mark.parametrize("code", [5.11, 6.35, 10.23, 20.47])
@pytest.mark.parametrize(("start", "end"), [(5.0, 5.2), (6, 6.12), (6, 6.45), (7.6, 10)])
def test_a_demand_that_the_car_does_not_follow_is_no_demand(code, start, end):
    coded = with_channel(WEAK, "brake_demand", during(start, end, code))
    assert refused(approached(coded), "while the speed shows")


@pytest.mark.parametrize("factor", [1.25, 1.4, 2])
def test_nor_is_one_of_the_wrong_scale(factor):
    assert refused(approached(scaled(WEAK, "brake_demand", factor)), "while the speed shows")


SPEEDS = {
    "exact": lambda trace: trace,
    "noisy": lambda trace: with_noise(trace, speed=("km/h", 0, 0.1)),
    "by GPS": lambda trace: held(trace, 10, "speed"),
    "cut off": lambda trace: with_channel(trace, "speed", lambda _, old: old * (old > 2.5)),
}


@pytest.mark.parametrize("speed", SPEEDS)
@pytest.mark.parametrize("demand", [5.0, 6.0, 12.0])
@pytest.mark.parametrize(("kmh", "nominal"), [(19.5, 20), (41, 42)])
def test_slow_brakes_bear_a_demand_out(kmh, nominal, demand, speed):
    run = SPEEDS[speed](lagging(r152.run(kmh, braking_ttc=2, demand=demand), 0.25, 0.2, 7.0))
    assert approached(run, speed_kmh=nominal).verdict == "pass"


def test_a_demand_too_late_to_show_still_fails():
    assert approached(lagging(r152.run(braking_ttc=0.2))).verdict == "fail"


def sounding(trace, period, *beeps, start=5.0):
    since = np.round(trace.time - start, 6)
    into = np.round(since % period, 6)
    on = sum((into >= first) & (into < last) for first, last in beeps)
    return with_channel(trace, "warning_acoustic", lambda _, old: old * on)


def blipping(trace, start, seconds):
    for mode in ("warning_acoustic", "warning_optical"):
        trace = with_channel(trace, mode, during(start, start + seconds))
    return trace


@pytest.mark.parametrize("seconds", [0.06, 0.12, 0.25])
def test_a_lone_pulse_does_not_start_a_warning(seconds):
    late = r152.run(lead=0.5)
    for each in (late, sounding(late, 0.2, (0, 0.1), start=5.5)):
        assert refused(approached(blipping(each, 5.0, seconds)), "out of step")
    assert approached(blipping(r152.run(), 4.5, seconds)).verdict == "pass"


@pytest.mark.parametrize("rate_hz", [25, 50, 100])
@pytest.mark.parametrize(
    "chime",
    [
        (0.6, (0, 0.08), (0.16, 0.24)),
        (0.8, (0, 0.08), (0.16, 0.24), (0.32, 0.4)),
        (0.5, (0, 0.1)),
        (9.0, (0, 0.3)),
    ],
)
def test_a_chime_starts_with_its_first_beep(chime, rate_hz):
    assert approached(sounding(r152.run(rate_hz=rate_hz), *chime)).verdict == "pass"


@pytest.mark.parametrize(("run", "reference"), [(1.08, 1), (1, 0.9), (1.04, 0.96)])
def test_the_speeds_bear_out_a_bas(run, reference):
    def judged(mps2):
        runs = {
            "reference_runs": [scaled(s, "deceleration", reference) for s in r139.reference()],
            "runs": [scaled(r139.fast_stop(deceleration=mps2), "deceleration", run)],
        }
        return Case("r139/category-b", {}, runs, ()).judged()

    assert refused(judged(7.3), "would fail 9.3")
    assert judged(7.8).verdict == "pass"


def test_the_speeds_bear_out_the_force_ratio():
    def judged(ratio, factor):
        stops = [scaled(stop, "deceleration", factor) for stop in r139.reference(ratio=ratio)]
        declared = {"f_t_n": 160, "a_t_mps2": 4}
        return Case("r139/category-a", declared, {"reference_runs": stops}, ()).judged()

    assert judged(0.64, 1).verdict == "fail"
    assert refused(judged(0.64, 1.08), "would fail 8.3")
    assert judged(0.5, 1.08).verdict == "pass"


SLUGGISH = r140.driven(grip=0.42)


@pytest.mark.parametrize("factor", [1.15, 1.3, 1.6, 2])
def test_the_yaw_rate_bears_out_the_displacement(factor):
    assert swerved(SLUGGISH).verdict == "fail"
    assert refused(swerved(scaled(SLUGGISH, "lateral_acceleration", factor)), "bear out")


def test_a_wrong_zero_buys_no_displacement():
    shifted = with_channel(
        r140.driven(grip=0.46), "lateral_acceleration", lambda t, a: a + 0.9 * (t > 2)
    )
    assert refused(swerved(shifted), "bear out")


@pytest.mark.parametrize("a_deg", [37, 45, 60, 100])
def test_a_larger_a_does_not_lift_the_displacement(a_deg):
    assert refused(swerved(SLUGGISH, a_deg=a_deg), "may be a run of 5 A")


@pytest.mark.parametrize("a_deg", [20, 40])
def test_a_series_that_is_short_until_5_a_passes(a_deg):
    amplitudes = pattern.amplitudes(SERIES_00, a_deg)[:7]
    runs = [r140.driven(each, a_deg, grip=0.42, name=f"{each:g}") for each in amplitudes]
    judgement = swerved(*runs, a_deg=a_deg, amplitude_deg=amplitudes)
    assert judgement.verdict == "pass"
    assert max(row[-2] for row in judgement.tables[0].rows) < SERIES_00.displacement_m


def test_the_sensors_place_is_held_against_the_turn_in():
    assert refused(swerved(r140.driven(grip=0.46), sensor_ahead_m=-1.0), "sensor_ahead_m")
    judgement = swerved(r140.driven(grip=0.52, ahead_m=-1.5), sensor_ahead_m=-1.5)
    assert judgement.verdict == "pass"
    assert any("moves the displacement in run by +0." in note for note in judgement.notes)


@pytest.mark.parametrize("place", [{"sensor_left_m": 1.2}, {"sensor_ahead_m": -3.0}])
def test_the_sensor_is_within_a_car(place):
    with pytest.raises(ValidationError):
        swerved(SLUGGISH, **place)


def test_a_dead_band_is_no_freeze_and_a_lost_speed_after_the_start_no_flaw():
    run = r140.driven()
    smooth = np.convolve(run.values("yaw_rate", "deg/s") + 1.5, np.ones(14) / 14, "same")
    yaw_rate = smooth + np.random.default_rng(0).normal(0, 0.2, smooth.size)
    assert (
        swerved(with_channel(run, "yaw_rate", yaw_rate * (abs(yaw_rate) > 0.7))).verdict == "pass"
    )
    assert swerved(with_channel(run, "speed", during(3.2, 3.25, 0))).verdict == "pass"


def test_a_sheet_tests_no_row_wholly_and_a_swerve_not_the_row_of_a(tmp_path):
    run = r140.driven(60)
    header = "time [s]," + ",".join(f"{key} [{c.unit}]" for key, c in run.channels.items())
    table = np.array([run.time, *(channel.samples for channel in run.channels.values())]).T
    np.savetxt(tmp_path / "run.csv", table, "%.4f", ",", header=header, comments="")
    (tmp_path / "sheet.toml").write_text(
        "procedure = 'r140/sine-with-dwell'\nruns = ['run.csv']\n"
        "[declared]\na_deg = 30\namplitude_deg = 60\nmax_mass_kg = 2000\n"
    )
    results = evaluate(tmp_path / "sheet.toml")
    rows = coverage_of(pack_of(results.tests[0].id), results).rows
    passed = {row.clause.number: row.untested for row in rows if row.verdict == "pass"}
    assert passed == dict.fromkeys(["7.1", "7.2", "9.9", "9.11"], True)
