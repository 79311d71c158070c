"""A log of one bus, played into an ECU that is on another."""

import cantools
import numpy as np
import pytest

from ecugen.can.mapping.signal_map import load_bus, read_bus
from ecugen.files.resources import REFERENCE_MAP
from ecuhil.core.frames import FRAME
from ecuhil.recordings.replay.run import replay_log
from ecuhil.recordings.replay.translator import Translator
from tests.support.shared_files import ROOT, SHARED, needs_shared
from tests.support.virtual_rig import NOISY, served

DBC = """VERSION ""
BO_ 16 CAR: 8 X
 SG_ YAW : 7|16@0- (0.001,0) [0|0] "rad/s" X
 SG_ RANGE : 16|8@1+ (100,0) [0|0] "cm" X
 SG_ KIND : 24|8@1+ (1,0) [0|0] "" X
"""
MAP = """
channels = { bus = "car.dbc" }
messages.CAR.cycle_ms = 10
[inputs]
yaw_rate = { signal = "CAR.YAW", sign = -1, invalid = 32767 }
track_distance = { signal = ["CAR.RANGE"], empty = 255 }
track_class = { signal = ["CAR.KIND"], values = { PEDESTRIAN = [7, 8], UNKNOWN = 2, CAR = 9 } }
accelerator = { default = 25 }
"""
GIULIA, RECORDED = ROOT / "examples" / "giulia", SHARED / "recordings" / "giulia"


@pytest.fixture
def translated(tmp_path):
    """For each 0.1 s, the log's raw values or None; gives what cantools reads late in each."""
    (tmp_path / "car.dbc").write_text(DBC)
    (tmp_path / "map.toml").write_text(MAP)
    translator = Translator(read_bus(tmp_path / "map.toml"), load_bus(REFERENCE_MAP))
    theirs = cantools.database.load_file(tmp_path / "car.dbc")
    ours = cantools.database.load_file(REFERENCE_MAP.with_suffix(".dbc"))

    def stretch(raws):
        frames = np.zeros(10 if raws else 0, FRAME)
        if raws:
            frames["id"], frames["length"] = 16, 8
            frames["data"][:, :8] = list(theirs.encode_message(16, raws, scaling=False))
        sent, bounds = translator.translate(frames, np.minimum(np.arange(4, 55) // 5, len(frames)))
        return {
            ours.get_message_by_frame_id(id_).name: ours.decode_message(id_, data[:size].tobytes())
            for id_, _, _, _, size, data in sent[bounds[20] :].tolist()
        }

    return stretch


def test_units_signs_enums_empty_values_and_defaults_carry_over(translated):
    sent = translated({"YAW": 200, "RANGE": 42, "KIND": 8})
    assert sent["INERTIAL"]["YAW_RATE"] == pytest.approx(-np.degrees(0.2), abs=0.01)
    assert sent["TRACK_0"]["DISTANCE"] == pytest.approx(42)
    assert str(sent["TRACK_0"]["CLASS"]).upper() == "PEDESTRIAN"
    assert sent["TRACK_1"]["DISTANCE"] == "Empty"
    assert sent["CONTROLS"]["ACCELERATOR"] == pytest.approx(25, abs=0.5)
    assert "TYRE_FL" not in sent
    assert translated({"YAW": 0, "RANGE": 255, "KIND": 2})["TRACK_0"]["DISTANCE"] == "Empty"


def test_what_is_missing_or_invalid_in_the_log_stays_away_from_the_ecu(translated):
    assert "INERTIAL" not in translated(None)
    assert "INERTIAL" in translated({"YAW": 1, "RANGE": 1, "KIND": 2})
    invalid = translated({"YAW": 32767, "RANGE": 1, "KIND": 2})
    assert ("INERTIAL" in invalid, "TRACK_0" in invalid) == (False, True)
    assert "TRACK_0" not in translated(None)


@pytest.mark.long
@needs_shared
@pytest.mark.parametrize("target", ["emu", "serve"])
def test_the_giulia_gives_the_reference_ecu_the_events_of_sil(tmp_path, target):
    vehicle = tmp_path / "on-the-reference-bus.toml"
    vehicle.write_text((GIULIA / "vehicle.toml").read_text().replace('map = "map.toml"', ""))
    files = GIULIA / "map.toml", [str(RECORDED / "fca_giorgio.dbc")], GIULIA / "expect.toml"

    def events(target):
        results = replay_log(RECORDED / "drive.log", vehicle, *files, target)
        assert results.verdict == "pass", results.tests[0].judgement.invalid
        return sorted(results.events, key=lambda event: event.signal)

    if target == "serve":
        with served(tmp_path, vehicle) as server:
            found = events(str(server.rig_file(NOISY)))
    else:
        found = events(target)
    on_sil = events("sil")
    assert [(e.signal, e.value) for e in found] == [(e.signal, e.value) for e in on_sil]
    assert [e.t for e in found] == pytest.approx([e.t for e in on_sil], abs=0.03)
