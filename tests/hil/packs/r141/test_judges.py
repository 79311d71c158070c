"""The judges of R141, on recordings that are made up to pass, to fail and to be invalid."""

from dataclasses import replace

import numpy as np
import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecuhil.core.rules.registry import load_declared
from ecuhil.core.trace import Channel, Trace, Waveform
from ecuhil.packs.r141.editions import SERIES_00
from ecuhil.packs.r141.judges import annex_3
from ecuhil.packs.r141.judges.drive import WHEELS, minutes_and_seconds
from ecuhil.packs.r141.judges.phases import Deflation

PUNCTURE, DIFFUSION = SERIES_00.puncture, SERIES_00.diffusion
SHARED = load_declared(load_vehicle("m1-sedan"))
SEPARATE = SHARED.model_copy(
    update={"tpms": SHARED.tpms.model_copy(update={"malfunction_lamp": "separate"})}
)
LEARNED, MEASURED, DEFLATED, RECHECKED, STARTED, MOVING = 1260, 1380, 1500, 1680, 1690, 1700
OFF = 1280


def recording(end, lamp=(), fault_lamp=(), top=119, deflated=(), stops=(), **spans):
    """A learning drive, a stop, and a drive from MOVING on. `spans` are (start, end, value)."""
    time = np.arange(end + 1.0)
    speed = np.array([80, top, 90, 41, 80, 75.0])[(time // 60 % 6).astype(int)]
    ignition = [OFF, STARTED]
    speed[LEARNED + 1 : MOVING] = 0
    for off, on in stops:
        speed[off - 5 : on + 5] = 0
        ignition += [off, on]
    channels = {
        "speed": Channel(speed, "km/h"),
        "pedal_force": Channel(0 * time, "N"),
        "ambient_temperature": Channel(20 + 0 * time, "°C"),
    }
    for wheel in WHEELS:
        kpa = np.where(time > DEFLATED, dict(deflated).get(wheel, 255.0), 255.0)
        channels[f"tyre_pressure_{wheel}"] = Channel(kpa, "kPa")
    for name, (start, stop, value) in spans.items():
        channels[name].samples[start:stop] = value
    checks = [edge for on in ignition[1::2] for edge in (on, on + 2)]
    waveforms = {
        "ignition": Waveform(0, end, True, tuple(ignition)),
        "tpms_lamp": Waveform(0, end, False, tuple(sorted(set(checks) ^ set(lamp)))),
        "tpms_fault_lamp": Waveform(0, end, False, tuple(sorted(set(checks) ^ set(fault_lamp)))),
    }
    return Trace("run", time, channels, waveforms)


def punctured(lamp=(MOVING + 100,), end=2400, **changes):
    return recording(end, lamp, **{"deflated": {"rl": 204.0}} | changes)


def judged(trace, learned=LEARNED, **log):
    log = replace(Deflation(["rl"], MEASURED, DEFLATED, RECHECKED), **log)
    return annex_3.low_pressure(SERIES_00, trace, PUNCTURE, learned, log, SHARED)


def diffusion(lit, stops, kpa=197.0):
    trace = recording(5600, [lit], top=99, deflated=dict.fromkeys(WHEELS, kpa), stops=stops)
    log = Deflation(WHEELS, MEASURED, DEFLATED, RECHECKED)
    return annex_3.low_pressure(SERIES_00, trace, DIFFUSION, LEARNED, log, SHARED)


def time_to_warning(judgement):
    [seconds] = [m.value for m in judgement.measurements if m.name == "time_to_warning"]
    return seconds


def broken(judgement):
    assert judgement.verdict == "invalid"
    return {m.name for m in judgement.measurements if m.verdict == "invalid"}


def flashes(start, seconds):
    return [start + step / 2 for step in range(2 * seconds + 1)]


def test_the_time_is_driving_time_and_is_reported_for_annex_1():
    found = judged(punctured())
    assert (found.verdict, time_to_warning(found)) == ("pass", 100)
    assert any(note.startswith("Annex 1, 10") and "01:40" in note for note in found.notes)
    assert minutes_and_seconds(600.2) == "10:01"


@pytest.mark.parametrize(("after", "verdict"), [(600, "pass"), (600.5, "fail")])
def test_the_puncture_deadline(after, verdict):
    assert judged(punctured([MOVING + after])).verdict == verdict


@pytest.mark.parametrize("pause", [{"pedal_force": (1800, 1860, 30)}, {"speed": (1800, 1860, 0)}])
def test_braking_and_standing_do_not_count(pause):
    found = judged(punctured([MOVING + 650], **pause))
    assert (found.verdict, time_to_warning(found)) == ("pass", 590)


def test_a_lamp_that_stays_on_from_its_bulb_check_has_warned_at_once():
    found = judged(punctured([STARTED + 2]))
    assert (found.verdict, time_to_warning(found)) == ("pass", 0)


@pytest.mark.parametrize(
    "lamp",
    [(), (1800, 1801), (1800, 2300), (1800, 2000, 2001), flashes(1800, 10), (600, 700, 1800)],
    ids=["bulb-check-only", "blink", "goes-out", "gap", "malfunction", "lit-while-learning"],
)
def test_what_is_no_warning_fails(lamp):
    assert judged(punctured(lamp)).verdict == "fail"


@pytest.mark.parametrize(
    ("changes", "log", "name"),
    [
        ({"deflated": {"rl": 184.0}}, {}, "p_test[rl]"),
        ({"deflated": {"fl": 204.0}}, {}, "p_test[rl]"),
        ({"ambient_temperature": (5, 9, 41)}, {}, "highest_ambient"),
        ({"top": 100}, {}, "time_at_highest_speed"),
        ({"speed": (300, 425, 130)}, {}, "learning_outside_range"),
        ({"speed": (120, 800, 45)}, {}, "learning_mean_speed"),
        ({"pedal_force": (0, 70, 30)}, {}, "learning_time"),
        ({"speed": (1700, 1850, 130), "lamp": [1900]}, {}, "detection_outside_range"),
        ({}, {"rechecked": DEFLATED + 100}, "rechecked_after"),
        ({}, {"deflated": RECHECKED + 1}, "deflated_after"),
    ],
)
def test_a_broken_condition_is_invalid(changes, log, name):
    assert name in broken(judged(punctured(**changes), **log))


def without(trace, name):
    kept = [
        {k: v for k, v in part.items() if k != name} for part in (trace.channels, trace.waveforms)
    ]
    return Trace(trace.name, trace.time, *kept)


@pytest.mark.parametrize(
    "trace",
    [
        punctured((), end=2200),
        punctured(end=1805),
        punctured((), end=1600),
        punctured(speed=(1750, 1751, np.nan)),
        replace(punctured(), time=np.arange(2401.0) + 5 * (np.arange(2401) > 1750)),
        *(without(punctured(), name) for name in ("pedal_force", "tpms_lamp", "ignition")),
    ],
    ids=["short", "cut-when-lit", "cut-early", "nan", "gap", "no-pedal", "no-lamp", "no-ignition"],
)
def test_a_flawed_recording_is_invalid(trace):
    found = judged(trace)
    assert found.verdict == "invalid" and found.invalid


def test_the_test_pressures():
    assert SERIES_00.deflated_kpa(PUNCTURE, 255) == 204
    assert SERIES_00.deflated_kpa(PUNCTURE, 180) == 150
    assert SERIES_00.deflated_kpa(DIFFUSION, 255) == 197


def test_diffusion_needs_its_stop_only_if_the_warning_has_not_come():
    stop = [(3500, 3620)]
    assert diffusion(3000, []).verdict == "pass"
    assert time_to_warning(diffusion(5400, stop)) == 5400 - MOVING - 130
    assert diffusion(5400, stop).verdict == "pass"
    assert diffusion(5440, stop).verdict == "fail"
    assert broken(diffusion(5000, [])) == {"driven_without_stop"}
    assert broken(diffusion(5000, [(2500, 2620)])) == {"stop_after"}
    assert broken(diffusion(5000, [(3500, 3800)])) == {"stop_for"}
    assert "p_test[fl]" in broken(diffusion(3000, [], kpa=204.0))


@pytest.mark.parametrize(
    ("declared", "lamps", "verdict"),
    [
        (SHARED, {"lamp": flashes(1900, 60)}, "pass"),
        (SHARED, {"lamp": [1900]}, "fail"),
        (SHARED, {"lamp": flashes(1900, 200)}, "fail"),
        (SHARED, {"lamp": [*flashes(1900, 10), 2200]}, "fail"),
        (SHARED, {"lamp": flashes(2301, 10)}, "fail"),
        (SHARED, {"fault_lamp": [1900]}, "fail"),
        (SEPARATE, {"fault_lamp": [1900]}, "pass"),
        (SEPARATE, {"fault_lamp": [1900, 2200]}, "fail"),
        (SEPARATE, {"lamp": flashes(1900, 10)}, "fail"),
        (SEPARATE, {"fault_lamp": [1900], "lamp": [1900]}, "fail"),
    ],
)
def test_a_malfunction_must_show_as_declared(declared, lamps, verdict):
    assert (
        annex_3.malfunction(SERIES_00, recording(2500, top=99, **lamps), DEFLATED, declared).verdict
        == verdict
    )


@pytest.mark.parametrize(
    ("kmh", "lamp", "verdict"), [(40, [1900], "pass"), (40, [], "fail"), (50, [1900], "invalid")]
)
def test_a_puncture_at_one_speed(kmh, lamp, verdict):
    trace = recording(2500, lamp, speed=(MOVING, 2501, kmh), tyre_pressure_fl=(1801, 2501, 204))
    assert (
        annex_3.puncture_at_speed(SERIES_00, trace, 40, LEARNED, "fl", 1800, SHARED).verdict
        == verdict
    )


@pytest.mark.parametrize(("fault_lamp", "verdict"), [([], "pass"), ([1800], "fail")])
def test_a_puncture_is_no_malfunction(fault_lamp, verdict):
    log = Deflation(["rl"], MEASURED, DEFLATED, RECHECKED)
    trace = punctured(fault_lamp=fault_lamp)
    assert (
        annex_3.low_pressure(SERIES_00, trace, PUNCTURE, LEARNED, log, SEPARATE).verdict == verdict
    )


def slow_leak(lamp, kpa=204, end=5800):
    trace = recording(end, lamp, top=99, tyre_pressure_rr=(2000, end + 1, kpa))
    return annex_3.slow_leak(SERIES_00, trace, LEARNED, ["rl", "rr"], SHARED)


def test_a_slow_leak_is_timed_from_when_the_first_tyre_is_low():
    assert [time_to_warning(slow_leak([lit])) for lit in (1900, 5600)] == [0, 3600]
    verdicts = [slow_leak(lamp).verdict for lamp in ([1900], [5600], [5601], [], [1000])]
    assert verdicts == ["pass", "pass", "fail", "fail", "fail"]
    assert slow_leak([], kpa=205).verdict == slow_leak([], end=5500).verdict == "invalid"


def test_a_quiet_drive_must_be_quiet_and_long_enough():
    assert annex_3.quiet(recording(2000), 1500, SEPARATE, "extra").verdict == "pass"
    assert annex_3.quiet(recording(2000), 1900, SEPARATE, "extra").verdict == "invalid"
    blink = recording(2000, fault_lamp=(900.2, 900.3))
    assert annex_3.quiet(blink, 1500, SEPARATE, "extra").verdict == "fail"


def test_the_soak_takes_an_hour_and_ends_at_the_recommended_pressures():
    trace = recording(5000, speed=(LEARNED, 5001, 0), tyre_pressure_rr=(0, 5001, 230))
    parked = trace.waveforms | {"ignition": Waveform(0, 5000, True, (OFF,))}
    trace = replace(trace, waveforms=parked)
    wrong = {f"p_rec[{wheel}]" for wheel in ("fl", "fr", "rl")}
    assert broken(annex_3.soak(SERIES_00, trace, OFF + 3600, SHARED)) == wrong
    assert broken(annex_3.soak(SERIES_00, trace, OFF + 3599, SHARED)) == {"soak", *wrong}


def declaring(bulb_check=SHARED.bulb_check, **tpms):
    changes = {"tpms": SHARED.tpms.model_copy(update=tpms), "bulb_check": bulb_check}
    return SHARED.model_copy(update=changes)


def test_a_control_must_be_dark_and_as_long_as_the_warning_may_take():
    def control(end, **lamps):
        return annex_3.control(recording(end, **lamps), DEFLATED, 600, SEPARATE, PUNCTURE.clause)

    assert control(2400).verdict == "pass"
    assert broken(control(2200)) == {"control_driving_time"}
    for found in (control(1900, lamp=[1800]), control(2400, fault_lamp=[2300, 2301])):
        assert found.verdict == "fail" and "lit in the control" in found.failures[0]


@pytest.mark.parametrize("lamp", [(20, 30), (STARTED + 5, STARTED + 30)])
def test_a_long_declared_bulb_check_hides_no_light(lamp):
    assert annex_3.quiet(recording(2000, lamp), 1500, declaring(59), "extra").verdict == "fail"


def test_a_long_declared_flashing_excuses_no_gap_in_the_steady_light():
    trace = recording(2050, top=99, lamp=[*flashes(1900, 10), 1990])
    assert (
        annex_3.malfunction(SERIES_00, trace, DEFLATED, declaring(malfunction_flash_s=120)).verdict
        == "fail"
    )


@pytest.mark.parametrize(
    ("lamp", "flash_s", "verdict"),
    [
        ([], 10, "pass"),
        (flashes(1, 8)[:-1], 10, "pass"),
        ([1, 4], 10, "pass"),
        (flashes(1, 12)[:-1], 10, "fail"),
        ([1, 100], 120, "fail"),
        ([1], 120, "fail"),
    ],
)
def test_an_acknowledgement_flashes_and_ends_as_declared(lamp, flash_s, verdict):
    trace = recording(2000, lamp)
    assert annex_3.acknowledgement(trace, declaring(reset_flash_s=flash_s)).verdict == verdict


def test_a_lamp_that_was_lit_before_the_stimulus_is_the_only_complaint():
    [failure] = judged(punctured([600, 700], end=1800)).failures
    assert "when nothing was wrong" in failure


def test_a_call_cannot_bring_its_own_deadline():
    lenient, log = replace(PUNCTURE, within_s=900), Deflation(["rl"], MEASURED, DEFLATED, RECHECKED)
    late = punctured([MOVING + 650])
    assert annex_3.low_pressure(SERIES_00, late, lenient, LEARNED, log, SHARED).verdict == "fail"
