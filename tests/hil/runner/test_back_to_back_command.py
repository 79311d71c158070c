"""`ecuproof back-to-back`, on a user's function whose every difference is known."""

import json
import re

import pytest

from ecugen.compiler.analysis.drift import Drift
from ecugen.compiler.program import compile_functions
from ecugen.ecu import generate
from ecugen.ecu.loading.user_files import load_functions
from ecugen.files.resources import BUILT_IN_VEHICLES
from ecugen.reference.drift_tally import DriftTally
from ecuhil.targets.sil import compared
from tests.codegen.compiler.oracles.exact_check import printed_bounds

FUNCTION = """\
from dataclasses import dataclass
from typing import Annotated
from ecugen import Function, Range

@dataclass(frozen=True)
class Inputs:
    level: Annotated[float, Range(0, 80, unit="%", resolution=0.5)]

@dataclass
class State:
    full: bool = False

@dataclass
class Outputs:
    litres: Annotated[float, Range(0, 2, unit="l", resolution=0.01)] = 0.0
    low_lamp: bool = False

def step(inputs: Inputs, state: State, outputs: Outputs) -> None:
    outputs.litres = inputs.level * 0.03
    outputs.low_lamp = outputs.litres < 0.299
    state.full = inputs.level > 50

FUNCTION = Function("tank", step, period_ms=20, lamps=("low_lamp",))
"""
# A second of each. At 10 the C holds 0.3 l as 38/128, which tips the lamp. 100 saturates.
LEVELS = 9, 10, 50, 100
SEDAN = (BUILT_IN_VEHICLES / "m1-sedan.toml").read_text(encoding="utf-8")
FILES = {
    "tank.py": FUNCTION,
    "car.toml": 'map = "map.toml"\nfunctions = ["tank.py"]\n'
    + SEDAN[SEDAN.index("[car]") : SEDAN.index("[calibration")]
    + '[declared]\ncategory = "M1"\nmax_mass_kg = 2000\nbulb_check_s = 2\n',
    "map.toml": '[channels]\nbody = "body.dbc"\n[messages.TANK]\ncycle_ms = 20\n'
    '[messages.GAUGE]\ncycle_ms = 20\n[inputs]\nlevel = "TANK.LEVEL"\n'
    '[outputs]\nlitres = "GAUGE.LITRES"\n',
    "body.dbc": 'BU_: ECU BODY\nBO_ 800 TANK: 1 BODY\n SG_ LEVEL : 0|8@1+ (1,0) [0|255] "%" ECU\n'
    'BO_ 801 GAUGE: 1 ECU\n SG_ LITRES : 0|8@1+ (0.01,0) [0|2] "l" BODY\n',
    "fill.log": "".join(f"({n / 50:.3f}) body 320#{LEVELS[n // 50]:02X}\n" for n in range(200)),
    "test_tank.py": f"""
def test_filling(bench):
    bench.wait(30)
    bench.faults.override("level", 9)
    bench.ignition_on()
    for level in {LEVELS}:
        bench.faults.override("level", level)
        bench.wait(1)
    bench.expect("low_lamp").off(hold=0.002)
""",
    "test_log.py": "def test_log(replay):\n    replay('fill.log')\n",
}
LOG = "--log", "fill.log"
SUITE = "--", "test_tank.py", "--import-mode=importlib"


@pytest.fixture
def run(ecuproof, tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)

    def command(*arguments, vehicle="car.toml"):
        status, said = ecuproof("back-to-back", vehicle, *arguments)
        path = tmp_path / "back-to-back" / "back-to-back.json"
        return status, said, json.loads(path.read_bytes()) if path.exists() else None

    return command


def by_name(values):
    return {value["name"]: value for value in values}


def test_a_log_shows_differences_saturations_and_close_calls_apart(run, ecuproof, tmp_path):
    status, said, found = run(*LOG)
    assert (status, found["format"], found["verdict"]) == (0, 1, "pass"), said
    [tank] = found["functions"]
    assert (tank["steps"], tank["steps_beyond_bound"], tank["close_call_steps"]) == (200, 0, 50)

    litres, lamp = (by_name(tank["values"])[f"outputs.{n}"] for n in ("litres", "low_lamp"))
    assert litres["difference"] == pytest.approx(35 / 128 - 0.27) and lamp["difference"] == 0
    assert ecuproof("build", "car.toml", "--board", "none")[0] == 0
    bounds = printed_bounds((tmp_path / "build" / "ranges.txt").read_text(encoding="utf-8"))
    assert litres["bound"] == float(bounds["tank_step", "outputs.litres"])

    [saturation], [clamped], [call] = (
        tank[key] for key in ("saturations", "inputs_at_limit", "close_calls")
    )
    assert (saturation["line"], saturation["steps"]) == ("tank.py:19", 50)
    assert saturation["highest"] == pytest.approx(2.4)
    assert saturation["first"] == clamped["first"] == {"during": "fill.log", "t": 3.0}
    assert (call["comparison"], call["first"]["t"]) == ("outputs.litres < 0.299", 1.0)
    assert [*by_name(tank["close_call_values"])] == ["outputs.low_lamp"]
    for words in ("0.00344 l", "tank.py:19", "inputs.level", "tipped", "Vehicle car", "PASS: 200"):
        assert words in said


def test_a_suite_is_compared_in_its_own_time_even_if_workers_are_asked_for(run):
    status, said, found = run(*SUITE, "-n", "2")
    assert status == 0, said
    [saturation] = found["functions"][0]["saturations"]
    assert "filling" in saturation["first"]["during"]
    assert saturation["first"]["t"] == pytest.approx(33, abs=0.05)


def edit(path, old, new):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def test_a_root_of_what_only_the_c_rounds_up_to_zero_is_a_close_call(run, tmp_path):
    guarded = """rest: Annotated[float, Range(-20, 80, resolution=1)] = inputs.level - 10.25
    state.full = (sqrt(rest) if rest >= 0 else 9.0) > 5"""
    edit(tmp_path / "tank.py", "state.full = inputs.level > 50", guarded)
    edit(tmp_path / "tank.py", "from typing", "from math import sqrt\nfrom typing")
    status, said, found = run(*LOG)
    assert status == 0, said
    assert "rest >= 0" in [call["comparison"] for call in found["functions"][0]["close_calls"]]


def test_what_the_map_leaves_out_or_clamps_is_named(run, ecuproof, tmp_path):
    assert "clamped." not in run(*SUITE)[1]
    edit(tmp_path / "body.dbc", "LITRES : 0|8", "LITRES : 0|7")
    edit(tmp_path / "car.toml", "[declared]", '[calibration.bas]\ncategory = "B"\n[declared]')
    said, warning = run(*SUITE)[1], "LITRES carries only 0 .. 1.27 l. The rest is clamped."
    assert "bas is left out, and so not compared" in said and warning in said
    assert warning in ecuproof("build", "car.toml", "--board", "none")[1]


def test_the_built_in_functions_agree_in_an_emergency_stop(run):
    status, said, found = run("--", "-k", "stationary-42-laden", vehicle="m1-sedan")
    assert status == 0, said
    functions = by_name(found["functions"])
    assert len(functions) == 5 and all(function["steps"] for function in functions.values())
    assert by_name(functions["aebs"]["values"])["outputs.aebs_demand"]["difference"] > 0


@pytest.mark.parametrize(
    ("sound", "faulty", "value", "steps"),
    [
        ("* 0.03", "* 0.0301", "outputs.litres", 100),  # by one count
        ("> 50", "> 50 or inputs.level == 10", "state.full", 50),  # in the close call's steps
        ("> 50", ">= 50", "state.full", 50),  # exact, so no close call
        ("< 0.299", "< 0.25", "outputs.low_lamp", 50),  # further off than rounding explains
    ],
)
def test_a_fault_in_the_c_fails(sound, faulty, value, steps, run, tmp_path, monkeypatch):
    other = tmp_path / "other" / "tank.py"
    other.parent.mkdir()
    other.write_text(FUNCTION.replace(sound, faulty), encoding="utf-8")
    planted = {"tank.c": compile_functions([load_functions([other])[0].step]).files["tank.c"]}
    translate = generate.translate

    def spoilt(*given):
        translation = translate(*given)
        return translation._replace(files=translation.files | planted)

    monkeypatch.setattr(generate, "translate", spoilt)
    status, said, found = run(*LOG)
    assert (status, found["verdict"]) == (1, "fail")
    [tank] = found["functions"]
    assert tank["steps_beyond_bound"] == steps
    assert by_name(tank["values"])[value]["beyond_bound"]
    assert value in by_name(tank["first_beyond_bound"]["values"]) and value in said


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ((*SUITE, "-k", "absent"), "nothing was compared"),
        (("--set", "tank.enabled=false", *LOG), "nothing was compared"),
        (("--function", "tank", "--set", "tank.enabled=false", *LOG), "nothing was compared"),
        (("--log", "hole.log"), "has a hole"),
        ((*SUITE, "test_log.py"), "replay is not compared"),
    ],
)
def test_what_was_not_compared_does_not_pass(arguments, why, run, tmp_path):
    (tmp_path / "hole.log").write_text(FILES["fill.log"] + "(9.0) body 320#00\n", encoding="utf-8")
    status, said, found = run(*arguments)
    assert (status, found["verdict"]) == (3, "invalid") and why in said


def test_a_failed_test_gives_no_pass(run, tmp_path):
    # Under a name of its own, since this process may have imported another test_tank.
    failing = FILES["test_tank.py"] + "    assert 0, 'Too full'\n"
    (tmp_path / "test_spill.py").write_text(failing, encoding="utf-8")
    status, said, found = run("--", "test_spill.py", "--import-mode=importlib")
    assert (status, found["verdict"]) == (3, "invalid")
    [why] = found["invalid"]
    assert "filling failed" in why and "Too full" in why and why in said


def test_only_the_functions_that_are_picked_are_compared(run):
    picks, suite = ("--function", "esc", "--function", "bas"), ("--", "-k", "r139/lamp/bulb-check")
    status, said, found = run(*picks, *suite, vehicle="m1-sedan")
    assert (status, [*by_name(found["functions"])]) == (0, ["bas", "esc"]), said
    assert "Not picked, and so not compared: tpms, aebs, arbiter." in said
    status, said, _ = run(*picks, "--set", "esc.enabled=false", *suite, vehicle="m1-sedan")
    assert status == 3 and "esc was picked, but never ran." in said


@pytest.fixture
def with_hours(run, tmp_path):
    """An hour meter, which needs 64 bits. The C rounds its increment, and so drifts steadily."""
    meter = "hours: Annotated[float, Range(0, 10_000, 'h', 0.001, drift_per_hour=0.001)] = 0.0"
    edit(tmp_path / "tank.py", "class State:", f"class State:\n    {meter}")
    edit(
        tmp_path / "tank.py", "    state.full =", "    state.hours += 0.02 / 3600\n    state.full ="
    )
    return run


def test_the_python_runs_freely_within_the_bound_of_its_age(with_hours, ecuproof, tmp_path):
    status, said, found = with_hours(*LOG)
    assert status == 0, said
    drift = found["functions"][0]["drift"]
    hours = by_name(drift["values"])["state.hours"]
    assert hours["python"] == pytest.approx(4 / 3600, rel=1e-12)
    assert (hours["steps_since_start"], hours["proven"]) == (200, True)
    # The bound is met exactly, but for CPython's own rounding.
    assert 0 < hours["difference"] * (1 - 1e-6) <= hours["bound"] < 0.001 / 100
    [threshold] = drift["thresholds"]
    assert (threshold["line"], threshold["first"]["t"]) == ("tank.py:21", 1.0)
    assert threshold["steps_in_a_row"] == 50 and "had to follow the C" in said
    assert ecuproof("build", "car.toml", "--board", "none")[0] == 0
    report = (tmp_path / "build" / "ranges.txt").read_text(encoding="utf-8")
    assert re.search(r"state\.hours .* int64_t", report)


def test_drift_beyond_a_bound_fails_though_each_step_is_within_its_own(with_hours, monkeypatch):
    compiled, right = generate.Ecu.compiled, with_hours(*LOG)[2]["functions"][0]["drift"]
    less = 0.99 * by_name(right["values"])["state.hours"]["difference"]

    def promising_more(ecu):
        program = compiled(ecu)
        program.drifts[ecu.entries[0]]["state.hours"] = Drift("unproven", (less,), proven=False)
        return program

    monkeypatch.setattr(generate.Ecu, "compiled", promising_more)
    status, said, found = with_hours(*LOG)
    [tank] = found["functions"]
    assert (status, found["verdict"], tank["steps_beyond_bound"]) == (1, "fail", 0)
    [first] = tank["drift"]["first_beyond_bound"]
    assert first["name"] == "state.hours" and first["steps_since_start"] >= 198
    assert "tank: drifted beyond a bound" in said and "Not proven" in said


def test_far_drift_that_no_bound_judges_does_not_pass(with_hours, monkeypatch):
    monkeypatch.setattr(DriftTally, "unjudged", ["state.hours"])
    status, said, _ = with_hours(*LOG)
    assert status == 3 and "tank: state.hours has drifted by more than 1 % of its range" in said


def test_steps_that_were_lost_do_not_pass(run, monkeypatch):
    monkeypatch.setattr(compared, "_ROOM", 10)
    status, said, _ = run(*SUITE)
    assert status == 3 and "were not compared" in said


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        (("--function", "tanc", *LOG), "Did you mean 'tank'?"),
        (("--function", "tanc", *SUITE), "Did you mean 'tank'?"),
        (("--map", "map.toml"), "with --log"),
        ((*LOG, *SUITE), "runs no tests"),
        (("--log", "absent.log"), "absent.log"),
        ((*LOG, "--set", "tank.nothing=1"), "tank.nothing"),
        ((*LOG, "--out", "tank.py"), "cannot be written"),
        (("--", "--nonsense"), "pytest"),
        (("--seed=2", *SUITE, "--ecu-seed=1"), "given twice"),
        ((*SUITE, "--ecu-target=emu"), "not compared"),
    ],
)
def test_bad_input(arguments, why, run):
    status, said, found = run(*arguments)
    assert (status, found) == (2, None) and why in said and "Traceback" not in said


def test_an_ecu_without_a_flag_is_compared_over_a_log_that_has_its_inputs(run, tmp_path):
    lines = FUNCTION.replace(', lamps=("low_lamp",)', "").splitlines(keepends=True)
    source = "".join(line for line in lines if "low_lamp" not in line)
    (tmp_path / "tank.py").write_text(source, encoding="utf-8")
    status, said, found = run(*LOG)
    assert status == 0 and found["functions"][0]["steps"] > 100, said
    other_frames = FILES["fill.log"].replace(" 320#", " 123#")
    (tmp_path / "fill.log").write_text(other_frames, encoding="utf-8")
    status, said, _ = run(*LOG)
    assert status in (2, 3) and "TANK" in said, said
