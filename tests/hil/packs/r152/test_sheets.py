"""R152's procedures, from sheet to verdict."""

import json

import numpy as np
import pytest

from ecugen.errors import InputError
from ecuhil.core.judgement import Verdict
from ecuhil.recordings.track.sheet import evaluate
from ecuhil.results.report.files import write_results
from tests.support.recordings.r152_traces import (
    crossing,
    passing,
    run,
    value_of,
    with_channel,
    without,
)
from tests.support.shared_files import SHARED, needs_shared

AT_42 = {"category": "M1", "load": "laden", "speed_kmh": 42}
CAR = AT_42 | {"target_speed_kmh": 0}


def evaluated(folder, procedure, declared, *traces):
    names = [f"run_{number}.csv" for number in range(len(traces))]
    for name, trace in zip(names, traces, strict=True):
        headings = [f"{key} [{c.unit}]" if c.unit else key for key, c in trace.channels.items()]
        table = np.column_stack([trace.time, *(c.samples for c in trace.channels.values())])
        header = ",".join(["time [s]", *headings])
        np.savetxt(folder / name, table, "%.3f", ",", header=header, comments="")
    lines = [f'procedure = "r152/{procedure}"', f"runs = {json.dumps(names)}", "[declared]"]
    lines += [f"{key} = {json.dumps(value)}" for key, value in declared.items()]
    (folder / "sheet.toml").write_text("\n".join(lines), encoding="utf-8")
    return evaluate(folder / "sheet.toml")


@needs_shared
def test_recordings_with_known_answers():
    folders = sorted((SHARED / "traces").glob("r152-*"))
    assert folders
    for folder in folders:
        expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
        (test,) = evaluate(folder / "sheet.toml").tests
        assert test.verdict == expected["verdict"], folder.name
        for name, known in expected["measurements"].items():
            near = pytest.approx(known["value"], abs=known["tolerance"])
            assert value_of(test.judgement, name) == near, folder.name


@pytest.mark.parametrize(
    ("procedure", "declared", "traces", "verdict"),
    [
        ("car-to-car", CAR, [run(41), run(41.1, lead=0.5), run(41.2)], "pass"),
        ("car-to-car", CAR, [run(41), run(41.1, lead=0.5)], "fail"),
        ("car-to-car", CAR, [], "invalid"),
        ("pedestrian", AT_42 | {"width_m": 1.8}, [crossing(41)], "pass"),
        ("pedestrian", AT_42 | {"width_m": 1.8}, [crossing(41, braking_ttc=0.4)], "fail"),
        ("false-reaction", AT_42, [passing()], "pass"),
        ("false-reaction", AT_42, [passing(), run()], "fail"),
        ("false-reaction", AT_42, [], "invalid"),
    ],
)
def test_each_procedure(tmp_path, procedure, declared, traces, verdict):
    results = evaluated(tmp_path, procedure, declared, *traces)
    assert results.verdict == verdict
    assert results.tests[0].judgement.unchecked


def test_a_mode_may_be_left_out_only_if_the_sheet_says_so(tmp_path):
    trace = without(run(), "warning_haptic")
    assert evaluated(tmp_path, "car-to-car", CAR, trace).verdict is Verdict.INVALID
    two = CAR | {"warning_modes": ["acoustic", "optical"]}
    results = evaluated(tmp_path, "car-to-car", two, trace)
    assert results.verdict is Verdict.PASS
    assert "Impact speed" in write_results(results, tmp_path / "out").read_text(encoding="utf-8")


def test_a_sheet_cannot_leave_out_the_mode_that_reacted(tmp_path):
    jerks = with_channel(passing(), "warning_haptic", lambda time, _: abs(time - 6) < 0.2)
    two = AT_42 | {"warning_modes": ["acoustic", "optical"]}
    assert evaluated(tmp_path, "false-reaction", two, jerks).verdict is Verdict.FAIL
    lamp_only = without(without(jerks, "warning_haptic"), "warning_acoustic")
    one = AT_42 | {"warning_modes": ["optical"]}
    assert evaluated(tmp_path, "false-reaction", one, lamp_only).verdict is Verdict.INVALID


@pytest.mark.parametrize(
    "wrong",
    [
        {"speed_kmh": 61},
        {"target_speed_kmh": 42},
        {"target_speed_kmh": 1},
        {"load": "half"},
        {"warning_modes": []},
    ],
    ids=str,
)
def test_a_scenario_outside_the_regulation_is_bad_input(tmp_path, wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        evaluated(tmp_path, "car-to-car", CAR | wrong, run())


@pytest.mark.parametrize(
    ("declared", "trace", "verdict"),
    [
        ({"speed_kmh": 42.1}, run(41, braking_ttc=0.64), "invalid"),
        ({"speed_kmh": 42.1}, run(41), "pass"),
        ({"speed_kmh": 43}, run(42.5, braking_ttc=0.66), "pass"),
        ({"speed_kmh": 60, "target_speed_kmh": 19.9}, run(59, 19, braking_ttc=0.5), "invalid"),
        ({"speed_kmh": 60, "target_speed_kmh": 15}, run(58, 15, braking_ttc=0.5), "pass"),
    ],
)
def test_a_nominal_speed_just_above_a_row_buys_no_higher_limit(tmp_path, declared, trace, verdict):
    assert evaluated(tmp_path, "car-to-car", CAR | declared, trace).verdict == verdict


def test_a_pass_that_rests_on_the_declared_load_says_so(tmp_path):
    for braking_ttc, said in ((0.68, True), (1.0, False)):
        (test,) = evaluated(tmp_path, "car-to-car", CAR, run(braking_ttc=braking_ttc)).tests
        assert test.verdict == "pass"
        assert any("may hit at only 0 km/h" in text for text in test.judgement.unchecked) is said


def test_no_car_is_narrow_enough_to_slip_past_the_pedestrian(tmp_path):
    with pytest.raises(InputError, match="width_m"):
        evaluated(tmp_path, "pedestrian", AT_42 | {"width_m": 1.0}, crossing(41))
