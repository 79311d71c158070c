import json

import numpy as np
import pytest

from ecugen.errors import InputError
from ecuhil.recordings.track.sheet import evaluate
from ecuhil.results.report.summary import reason
from tests.support.recordings.r139_traces import value_of
from tests.support.recordings.r140_traces import swerve
from tests.support.shared_files import SHARED, needs_shared

SWERVES = [
    *("entered-too-slowly", "lingering-yaw", "pass-left", "pass-right-after-twitch"),
    *("slow-recovery", "sluggish", "sluggish-below-5a", "sluggish-but-heavy", "swings-past-zero"),
]


@needs_shared
@pytest.mark.parametrize("folder", ["r140-sis", *(f"r140-swd-{name}" for name in SWERVES)])
def test_r140_recordings_give_their_known_answers(folder):
    known = json.loads((SHARED / "traces" / folder / "expected.json").read_text())
    (test,) = evaluate(SHARED / "traces" / folder / "sheet.toml").tests
    found = {name: value_of(test.judgement, name) for name in known["measurements"]}
    assert test.verdict == known["verdict"]
    assert found == {
        name: pytest.approx(each["value"], abs=each["tolerance"])
        for name, each in known["measurements"].items()
    }


@pytest.fixture
def declared(tmp_path):
    for name, run in (("left.csv", swerve(150)), ("right.csv", swerve(-180))):
        table = np.array([run.time, *(channel.samples for channel in run.channels.values())]).T
        header = "time [s];" + ";".join(f"{key} [{c.unit}]" for key, c in run.channels.items())
        np.savetxt(tmp_path / name, table, "%.3f", ";", header=header, comments="")

    def declared(lines):
        (tmp_path / "sheet.toml").write_text(
            "procedure = 'r140/sine-with-dwell'\nruns = ['left.csv', 'right.csv']\n"
            f"[declared]\na_deg = 30\nmax_mass_kg = 2000\n{lines}"
        )
        return evaluate(tmp_path / "sheet.toml").tests[0]

    return declared


def test_each_run_can_have_its_own_amplitude(declared):
    test = declared("amplitude_deg = [150, 180]")
    assert test.verdict == "pass"
    assert sum("1 of the 16 runs" in text for text in test.judgement.unchecked) == 2
    assert "first_amplitude[left.csv] is 150" in reason(declared("amplitude_deg = 180"))
    assert "3 values for 2 runs" in reason(declared("amplitude_deg = [150, 180, 210]"))


def test_the_sensors_position_can_be_declared(declared):
    central = declared("amplitude_deg = [150, 180]").judgement
    ahead = declared("amplitude_deg = [150, 180]\nsensor_ahead_m = 1").judgement
    # The metre ahead swings out by the angle that the car has turned through, less than 16 deg.
    gained = value_of(central, "lateral_displacement") - value_of(ahead, "lateral_displacement")
    assert 0.2 < gained < np.radians(16)
    assert any("position" in text for text in central.unchecked)
    assert not any("position" in text for text in ahead.unchecked)


@pytest.mark.parametrize(
    "lines",
    [
        "",
        "amplitude_deg = -150",
        "amplitude_deg = '150'",
        "amplitude_deg = 150\nsensor_left_m = 40",
    ],
)
def test_a_wrong_declaration_is_bad_input(declared, lines):
    with pytest.raises(InputError, match=r"amplitude_deg|sensor_left_m"):
        declared(lines)
