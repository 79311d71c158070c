"""A real drive on a soft tyre, and the same recording with other pressures in it."""

import pytest

from ecuhil.recordings.replay.run import replay_log
from tests.support.recordings.log_edits import changes, edited
from tests.support.shared_files import ROOT, SHARED, needs_shared

pytestmark = needs_shared

EXAMPLE = ROOT / "examples" / "mustang"
LOG = SHARED / "recordings" / "mustang" / "drive.log"
PRESSURES = "3B5#"


def replay(log=LOG, *overrides):
    dbc = [str(LOG.with_name("ford_lincoln_base_pt.dbc"))]
    vehicle, expect = EXAMPLE / "vehicle.toml", EXAMPLE / "expect.toml"
    return replay_log(log, vehicle, EXAMPLE / "map.toml", dbc, expect, overrides=overrides)


def test_the_lamp_is_steady_and_the_right_rear_is_named():
    results = replay()
    assert results.verdict == "pass"
    assert [(e.signal, e.value) for e in results.events] == [("tpms_lamp", 1), ("tyre_low[3]", 1)]


def test_without_the_function_it_fails():
    assert replay(LOG, "tpms.enabled=false").verdict == "fail"


@pytest.mark.parametrize("raw", [190, 65533, 65535], ids=["inflated", "unknown", "unsupported"])
def test_another_right_rear_gives_no_warning(tmp_path, raw):
    def edit(time, channel, frame):
        if frame.startswith(PRESSURES):
            frame = f"{frame[:12]}{raw:04X}{frame[16:]}"
        return [(time, channel, frame)]

    results = replay(edited(LOG, tmp_path / "drive.log", edit))
    assert results.verdict == "fail"
    assert [value for _, value in changes(results, "tpms_lamp")] == [1, 0]
