"""A real minute of highway traffic, and the same recording with an obstacle written into it."""

import cantools
import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.functions.aebs.aebs_signals import Calibration
from ecuhil.recordings.replay.run import replay_log
from tests.support.recordings.log_edits import changes, edited, without
from tests.support.shared_files import ROOT, SHARED, needs_shared

EXAMPLE = ROOT / "examples" / "rav4"
LOG = SHARED / "recordings" / "rav4" / "drive.log"
DBCS = [LOG.with_name("toyota_pt.dbc"), LOG.with_name("toyota_adas.dbc")]
BULB_CHECK = [(pytest.approx(0, abs=0.02), 1), (pytest.approx(2, abs=0.02), 0)]
LAST_TRACK = "21F#"
APPEARS_S, IMPACT_S, CLOSING_MPS = 20.0, 24.0, 12.0


def replay(log=LOG):
    dbcs = [str(path) for path in DBCS]
    return replay_log(
        log, EXAMPLE / "vehicle.toml", EXAMPLE / "map.toml", dbcs, EXAMPLE / "expect.toml"
    )


def slow_car(right_m):
    message = cantools.database.load_file(DBCS[1], strict=False).get_message_by_name("TRACK_A_15")

    def edit(time, channel, frame):
        if channel == "can1" and frame.startswith(LAST_TRACK) and APPEARS_S <= time < IMPACT_S:
            signals = message.decode(bytes.fromhex(frame.removeprefix(LAST_TRACK))) | {
                "LONG_DIST": CLOSING_MPS * (IMPACT_S - time),
                "LAT_DIST": right_m,
                "REL_SPEED": -CLOSING_MPS,
                "VALID": 1,
                "NEW_TRACK": 0,
            }
            frame = LAST_TRACK + message.encode(signals).hex().upper()
        return [(time, channel, frame)]

    return edit


@pytest.mark.parametrize("vehicle", [EXAMPLE / "vehicle.toml", "m1-sedan"], ids=["rav4", "sedan"])
def test_the_rav4_and_the_sedan_both_have_the_default_calibration(vehicle):
    given = dict(load_vehicle(vehicle).calibration["aebs"])
    assert given.pop("enabled")
    assert Calibration(**given) == Calibration()


@needs_shared
def test_nothing_happens_in_ordinary_traffic():
    results = replay()
    assert results.verdict == "pass"
    assert changes(results, "aebs_warning") == changes(results, "aebs_braking") == []
    assert changes(results, "aebs_fault_lamp") == BULB_CHECK
    assert changes(results, "esc_lamp") == BULB_CHECK


@needs_shared
def test_a_slow_car_in_the_path_brings_a_warning_and_then_braking(tmp_path):
    results = replay(edited(LOG, tmp_path / "drive.log", slow_car(0.0)))
    assert results.verdict == "fail"
    (warned_s, _), (calm_s, _) = changes(results, "aebs_warning")
    (braked_s, _), (released_s, _) = changes(results, "aebs_braking")
    assert IMPACT_S - 3.0 <= warned_s <= braked_s - 0.8
    assert braked_s < IMPACT_S - 1.0
    assert IMPACT_S <= released_s == pytest.approx(calm_s, abs=0.05)
    assert released_s < IMPACT_S + 1.0  # the real traffic further ahead is no reason to go on


@needs_shared
def test_the_same_car_in_the_next_lane_brings_nothing(tmp_path):
    assert replay(edited(LOG, tmp_path / "drive.log", slow_car(3.0))).verdict == "pass"


@needs_shared
def test_a_track_that_falls_silent_lights_the_failure_lamp(tmp_path):
    cut = without(lambda time, frame: time >= 30 and frame.startswith(LAST_TRACK))
    results = replay(edited(LOG, tmp_path / "drive.log", cut))
    assert changes(results, "aebs_fault_lamp") == [*BULB_CHECK, (pytest.approx(30.2, abs=0.1), 1)]
