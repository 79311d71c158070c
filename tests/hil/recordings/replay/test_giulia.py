"""A real emergency stop, and the same recording with faults put into it."""

import cantools
import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecuhil.recordings.replay.run import replay_log
from ecuhil.results.report.summary import reason
from tests.support.recordings.log_edits import changes, edited, without
from tests.support.shared_files import ROOT, SHARED, needs_shared

pytestmark = needs_shared

EXAMPLE = ROOT / "examples" / "giulia"
LOG = SHARED / "recordings" / "giulia" / "drive.log"
FIRM_STOP_S, EMERGENCY_S = 108.82, 124.16
WHEEL_SPEEDS, PEDAL, INERTIAL = "0EE#", "107#", "0FE#"
BULB_CHECK = [(0.0, 1), (2.0, 0)]


def replay(log=LOG, *overrides):
    return replay_log(
        log,
        EXAMPLE / "vehicle.toml",
        EXAMPLE / "map.toml",
        [str(LOG.with_name("fca_giorgio.dbc"))],
        EXAMPLE / "expect.toml",
        overrides=overrides,
    )


def with_trigger_speed(factor):
    calibrated = load_vehicle(EXAMPLE / "vehicle.toml").calibration["bas"]["trigger_speed"]
    return replay(LOG, f"bas.trigger_speed={round(factor * calibrated)}")


def test_assists_once_in_the_emergency_and_lets_go_with_the_pedal():
    results = replay()
    assert results.verdict == "pass"
    (start, on), (end, off) = changes(results, "bas_active")
    assert (on, off) == (1, 0)
    assert EMERGENCY_S <= start <= EMERGENCY_S + 0.15
    assert 124.94 < end < 125.31  # the pedal is on its way back
    assert changes(results, "bas_lamp") == BULB_CHECK
    assert changes(results, "esc_active") == []
    assert changes(results, "esc_lamp")[1:] == [(pytest.approx(2, abs=0.05), 0)]
    assert results.notes == []
    [test] = results.tests
    assert test.id == "extra/replay/drive.log"
    pedal = next(plot for plot in test.judgement.plots if "pedal_travel" in plot.title).curves[0]
    assert len(pedal.y) < 1000 and max(pedal.y) == 112
    assert pedal.x[pedal.y.index(112)] == pytest.approx(124.36, abs=0.6)


@pytest.mark.parametrize("factor", [0.8, 1.25])
def test_the_calibration_has_a_margin_on_both_sides(factor):
    assert with_trigger_speed(factor).verdict == "pass"


def test_too_low_a_trigger_takes_the_firm_stop_for_an_emergency():
    results = with_trigger_speed(0.7)
    assert results.verdict == "fail"
    assert changes(results, "bas_active")[0][0] == pytest.approx(FIRM_STOP_S, abs=0.15)


@pytest.mark.parametrize("override", ["bas.trigger_speed=1250", "bas.enabled=false"])
def test_no_assistance_fails(override):
    results = replay(LOG, override)
    assert results.verdict == "fail"
    assert "bas_active did not go on between 124.16 and 124.31 s" in reason(results.tests[0])


def pedal_cut(since):
    return without(lambda time, frame: time >= since and frame.startswith(PEDAL))


def crc_corrupt(since):
    def edit(time, channel, frame):
        if time >= since and frame.startswith(WHEEL_SPEEDS):
            frame = f"{frame[:-2]}{int(frame[-2:], 16) ^ 1:02X}"
        return [(time, channel, frame)]

    return edit


@pytest.mark.parametrize("fault", [pedal_cut, crc_corrupt])
def test_a_fault_in_the_emergency_lights_the_lamp_and_ends_assistance(tmp_path, fault):
    results = replay(edited(LOG, tmp_path / "drive.log", fault(124.5)))
    assert results.verdict == "fail"
    *bulb_check, (lit, value) = changes(results, "bas_lamp")
    assert (bulb_check, value) == (BULB_CHECK, 1)
    assert 124.5 < lit < 124.65
    _, (ended, _) = changes(results, "bas_active")
    assert 124.5 < ended < 124.65


@pytest.mark.parametrize("fault", [pedal_cut, crc_corrupt])
def test_a_fault_from_the_start_keeps_the_lamp_on(tmp_path, fault):
    results = replay(edited(LOG, tmp_path / "drive.log", fault(0)))
    assert results.verdict == "fail"
    assert changes(results, "bas_lamp") == [(0.0, 1)]
    assert changes(results, "bas_active") == []
    assert "bas_lamp stayed on past its bulb check" in reason(results.tests[0])


def test_a_hole_is_invalid_and_no_malfunction(tmp_path):
    results = replay(edited(LOG, tmp_path / "drive.log", without(lambda t, _: 60 < t < 60.5)))
    assert results.verdict == "invalid"
    assert "hole" in reason(results.tests[0])
    assert changes(results, "bas_lamp") == BULB_CHECK


def test_stability_control_stays_quiet_at_half_its_thresholds():
    results = replay(LOG, "esc.oversteer_threshold=0.03", "esc.understeer_threshold=0.05")
    assert results.verdict == "pass"


def crc(data):
    value = 0xFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = (value << 1 ^ (0x1D if value & 0x80 else 0)) & 0xFF
    return value ^ 0xFF


@pytest.mark.parametrize(
    ("wrong", "since", "found_by"),
    [(lambda _: -0.007, 0, 34), (lambda _: -0.007, 60, 85), (lambda rate: -rate, 0, 34)],
    ids=["frozen", "frozen-under-way", "flipped"],
)
def test_a_wrong_yaw_rate_in_sound_frames_lights_the_lamp(tmp_path, wrong, since, found_by):
    dbc = cantools.database.load_file(LOG.with_name("fca_giorgio.dbc"), strict=False)
    message = dbc.get_message_by_name("ABS_2")

    def edit(time, channel, frame):
        if time >= since and frame.startswith(INERTIAL):
            signals = message.decode(bytes.fromhex(frame.removeprefix(INERTIAL)))
            signals["YAW_RATE"] = wrong(signals["YAW_RATE"])
            data = message.encode(signals, strict=False)[:-1]
            frame = f"{INERTIAL}{data.hex().upper()}{crc(data):02X}"
        return [(time, channel, frame)]

    results = replay(edited(LOG, tmp_path / "drive.log", edit))
    *_, (lit, value) = changes(results, "esc_lamp")
    assert value == 1 and max(since, 14) < lit < found_by  # in a bend, so not for a bad checksum
    assert changes(results, "esc_active") == []
