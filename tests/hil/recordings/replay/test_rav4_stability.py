"""Stability control in a real minute of highway traffic."""

import pytest

from ecuhil.recordings.replay.run import replay_log
from tests.support.recordings.log_edits import changes
from tests.support.shared_files import ROOT, SHARED, needs_shared

EXAMPLE = ROOT / "examples" / "rav4"
FOLDER = SHARED / "recordings" / "rav4"


@needs_shared
def test_it_stays_quiet_even_at_a_third_of_its_thresholds():
    results = replay_log(
        FOLDER / "drive.log",
        EXAMPLE / "vehicle.toml",
        EXAMPLE / "map.toml",
        [str(path) for path in FOLDER.glob("*.dbc")],
        EXAMPLE / "expect.toml",
        overrides=["esc.oversteer_threshold=0.02", "esc.understeer_threshold=0.033"],
    )
    assert results.verdict == "pass"
    assert changes(results, "esc_active") == []
    assert changes(results, "esc_lamp")[1:] == [(pytest.approx(2, abs=0.05), 0)]
