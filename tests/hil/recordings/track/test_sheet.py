import json

import numpy as np
import pytest

from ecugen.errors import InputError
from ecuhil.recordings.track.sheet import evaluate
from ecuhil.results.report.summary import reason
from tests.support.recordings.r139_traces import changed, fast_stop, reference, value_of, without
from tests.support.shared_files import SHARED, needs_shared

ASSISTED = reference(ratio=0.4)
FIVE = "reference_runs = ['stop 1.csv', 'stop 2.csv', 'stop 3.csv', 'stop 4.csv', 'stop 5.csv']\n"
CATEGORY_A = f"procedure = 'r139/category-a'\n{FIVE}[declared]\nf_t_n = 160\na_t_mps2 = 4\n"


@pytest.fixture
def evaluated(tmp_path):
    def evaluated(sheet, traces=ASSISTED, time="time"):
        for trace in traces:
            headings = [f"{name} [{channel.unit}]" for name, channel in trace.channels.items()]
            columns = [trace.time, *(channel.samples for channel in trace.channels.values())]
            header = ",".join([f"{time} [s]", *headings])
            path = tmp_path / f"{trace.name}.csv"
            np.savetxt(path, np.column_stack(columns), "%.3f", ",", header=header, comments="")
        (tmp_path / "sheet.toml").write_text(sheet)
        return evaluate(tmp_path / "sheet.toml")

    return evaluated


@needs_shared
@pytest.mark.parametrize(
    "folder",
    [
        "r139-a-pass",
        "r139-a-too-little-assist",
        "r139-a-too-much-assist",
        "r139-b-heavy-foot",
        "r139-b-light-foot",
        "r139-b-pass",
        "r139-b-weak",
    ],
)
def test_recordings_with_known_answers(folder):
    expected = json.loads((SHARED / "traces" / folder / "expected.json").read_text())
    results = evaluate(SHARED / "traces" / folder / "sheet.toml")
    assert results.verdict == expected["verdict"]
    for name, known in expected["measurements"].items():
        measured = value_of(results.tests[0].judgement, name)
        assert measured == pytest.approx(known["value"], abs=known["tolerance"])


def test_a_sheet_gives_one_test_and_says_what_it_left_out(evaluated):
    results = evaluated(CATEGORY_A)
    (test,) = results.tests
    assert (test.id, test.verdict) == ("r139/category-a", "pass")
    assert test.conditions == {"f_t_n": 160, "a_t_mps2": 4}
    assert "Columns not used: front_pressure [kPa]" in results.notes[1]


def test_a_named_column_that_is_absent_is_pointed_out(evaluated):
    results = evaluated(CATEGORY_A + "[columns]\nbrake_temperature = 'T_disc'")
    assert "'T_disc' as brake_temperature, but there is no such column" in results.notes[-1]


def test_category_b_checks_the_declared_pedal_input(evaluated):
    sheet = f"procedure = 'r139/category-b'\n{FIVE}runs = ['run.csv']\n[declared]\n"
    sheet += "pedal_interval_ms = 50\npedal_speed_mm_s = "
    traces = [*reference(), fast_stop()]
    assert evaluated(sheet + "500", traces).verdict == "pass"
    assert "pedal_speed[run.csv] is 500 mm/s" in reason(evaluated(sheet + "300", traces).tests[0])


@pytest.mark.parametrize(
    ("vehicle", "verdict"),
    [
        ("category = 'N1'\nmax_mass_kg = 3500", "pass"),
        ("category = 'M1'\nmax_mass_kg = 3500\nderived_from_n1 = true", "pass"),
        ("category = 'M1'\nmax_mass_kg = 3500", "invalid"),
        ("category = 'N1'\nmax_mass_kg = 2400", "invalid"),
    ],
)
def test_the_line_pressure_option_is_for_heavy_vans(evaluated, vehicle, verdict):
    sheet = CATEGORY_A.replace("-a'", "-a-line-pressure'").replace("a_t_mps2 = 4", "p_t_kpa = 4000")
    assert evaluated(sheet + vehicle).verdict == verdict


def test_the_sheet_flips_a_sign(evaluated):
    traces = [changed(stop, "deceleration", lambda _, a: -a) for stop in ASSISTED]
    assert "Check its sign" in reason(evaluated(CATEGORY_A, traces).tests[0])
    assert evaluated(CATEGORY_A + "[columns]\ndeceleration.sign = -1", traces).verdict == "pass"


def test_a_missing_channel_is_invalid_and_not_bad_input(evaluated):
    results = evaluated(CATEGORY_A, [without(ASSISTED[0], "pedal_force"), *ASSISTED[1:]])
    assert results.verdict == "invalid"
    assert reason(results.tests[0]) == "stop 1.csv lacks the channel pedal_force."
    assert "no usable time stamps" in reason(evaluated(CATEGORY_A, time="clock").tests[0])


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (CATEGORY_A.replace("category-a", "category-c"), "Choose from: r139/category-a"),
        (CATEGORY_A.replace("a_t_mps2 = 4", ""), "declared.a_t_mps2: this key is missing"),
        (CATEGORY_A.replace("f_t_n", "ft_n"), "Did you mean 'f_t_n'"),
        (CATEGORY_A.replace("160", "true"), "declared.f_t_n"),
        ("runs = ['run.csv']\n" + CATEGORY_A, "takes only reference_runs"),
        (CATEGORY_A + "[columns]\nsped = 'v'", "Did you mean 'speed'"),
        (CATEGORY_A + "[columns]\nspeed.unit = 'knots'", "columns.speed.unit: .*'knots'"),
        (CATEGORY_A + "[columns]\nspeed.sign = 2", "columns.speed.sign"),
        (CATEGORY_A, r"stop 1\.csv: .*Check the path in the sheet"),
    ],
)
def test_a_bad_sheet_is_refused(evaluated, sheet, message):
    with pytest.raises(InputError, match=message):
        evaluated(sheet, traces=[])
