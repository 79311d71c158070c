"""R141 breaks the inputs that a monitor has, and fails it for none that it lacks."""

import re
import shutil

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from ecuhil.core.rules.registry import load_declared
from ecuhil.results.report.summary import reason, standing
from ecuhil.targets.unit import load_unit
from tests.support.shared_files import ROOT
from tests.support.suites import run_suites

long = pytest.mark.long
INDIRECT = [(r"tyre_\w+ =.*\n", ""), (r"tpms_fault_lamp =.*\n", "")]
REPEATED = ('timeout_ms = "none"', "cycle_ms = 500")
NO_INVALID_PRESSURE = (r'(PRESSURE"), invalid = "Invalid"', r"\1")
NARROW_PRESSURE = (r'(PRESSURE",)', r"\1 valid_raw = [0, 900],")
NO_STATUS = (r"tyre_(low|sensor_fault) =.*\n", "")
EXAMPLE = ROOT / "examples" / "indirect-tpms"
HIDES_FAULTS = ("announce=inputs.fault or ", "announce=")
# As a filter does that restarts at 0, it takes the learned difference for a change.
WARNS_AT_A_RESTART = (
    "    if not inputs.fault:\n",
    "    if not state.button_released and abs(memory.diagonals.usual) > calibration.one_tyre:\n"
    "        memory.soft = True\n"
    "    if not inputs.fault:\n",
)


def vehicle(folder, *map_edits, function=None, supplied=False, declared=""):
    """The sedan with its tyre monitor alone, on an edited reference map."""
    text = REFERENCE_MAP.read_text(encoding="utf-8")
    for old, new in map_edits:
        text, count = re.subn(old, new, text)
        assert count, old
    (folder / "map.toml").write_text(text, encoding="utf-8")
    shutil.copy(REFERENCE_MAP.with_suffix(".dbc"), folder)
    text = load_vehicle().path.read_text(encoding="utf-8")
    kept = "" if function or supplied else r"(?!tpms)"
    text = re.sub(rf"\[(calibration\.{kept}|declared\.(?!tpms))\w+\]\n(.+\n)*", "", text)
    text = text.replace("[declared.tpms]", f"[declared.tpms]\n{declared}")
    if function:
        text = f'functions = ["{function}"]\n[calibration.tpms]\n' + text[text.index("[car]") :]
    path = folder / "vehicle.toml"
    path.write_text(f'map = "map.toml"\n{text}', encoding="utf-8")
    return path


def indirect(folder, *map_edits, defect=None):
    """The example's monitor, on a bus that has no tyre sensors."""
    source = (EXAMPLE / "indirect_tpms.py").read_text(encoding="utf-8")
    if defect:
        assert source.count(defect[0]) == 1
        source = source.replace(*defect)
    (folder / "indirect_tpms.py").write_text(source, encoding="utf-8")
    return vehicle(folder, *INDIRECT, *map_edits, function="indirect_tpms.py")


def run(path, selection, seed=0):
    tests = run_suites(str(path), ["sil"], seed, (), ["-k", selection]).tests
    return {test.id.removeprefix("r141/"): test for test in tests}


def standings(tests):
    return {name: str(standing(test)) for name, test in tests.items()}


def test_an_indirect_monitor_is_tested_through_its_wheel_speeds():
    expected = {
        "puncture/rl": "pass",
        "malfunction/dead-sensor": "pass",
        "lamp/shared": "pass",
        "malfunction/dead-receiver": "not-applicable",
        "malfunction/implausible-sensor": "not-applicable",
        "diffusion": "not-assessed",
    }
    tests = run(EXAMPLE / "vehicle.toml", " or ".join(f"r141/{name}" for name in expected))
    assert standings(tests) == expected, [reason(test) for test in tests.values()]
    assert tests["malfunction/dead-sensor"].conditions["broken_input"] == "wheel_speed[0]"


@long
def test_an_indirect_monitor_that_ignores_its_wheel_speeds_faults_fails(tmp_path):
    tests = run(indirect(tmp_path, defect=HIDES_FAULTS), "r141/malfunction or lamp/shared")
    failed = [test for test in tests.values() if not test.not_applicable]
    assert len(failed) == 8
    assert all(re.search("did not light|nor a malfunction", reason(test)) for test in failed)


@long
@pytest.mark.parametrize("seed", range(6))
def test_the_control_has_the_sensor_errors_of_the_test(tmp_path, seed):
    """This monitor warns after a restart only in a car whose diagonals read unlike."""
    tests = run(indirect(tmp_path, defect=WARNS_AT_A_RESTART), "r141/puncture/rl", seed)
    [test] = tests.values()
    [seconds] = [m.value for m in test.judgement.measurements if m.name == "time_to_warning"]
    assert (test.verdict == "pass") == (seconds > 0), reason(test)


@pytest.mark.parametrize(
    ("defect", "verdict", "last"),
    [(None, "pass", "accelerator"), (HIDES_FAULTS, "fail", "yaw_rate")],
)
def test_an_indirect_monitors_other_inputs_are_broken_too(tmp_path, defect, verdict, last):
    [test] = run(indirect(tmp_path, defect=defect), "other-inputs").values()
    assert (test.verdict, test.conditions["broken_input"]) == (verdict, last), reason(test)


def test_a_fault_that_the_map_cannot_express_is_not_assessed(tmp_path):
    path = indirect(tmp_path, (r'(WHEEL_SPEED_.*"), invalid = "Invalid"', r"\1"))
    assert standings(run(path, "under-way/fl")) == {"malfunction/under-way/fl": "not-assessed"}


@long
@pytest.mark.parametrize(
    ("edits", "test", "expected"),
    [
        ([REPEATED], "r141/malfunction/dead-sensor", "pass"),
        ([REPEATED], "r141/malfunction/dead-receiver", "pass"),
        ([REPEATED, NO_INVALID_PRESSURE], "r141/malfunction/dead-sensor", "not-assessed"),
        ([NARROW_PRESSURE], "r141/malfunction/implausible", "pass"),
        ([NO_STATUS], "floor/fl or short-trips", "pass"),
    ],
)
def test_a_direct_monitor_on_a_poorer_bus(tmp_path, edits, test, expected):
    tests = run(vehicle(tmp_path, *edits), test)
    assert set(standings(tests).values()) == {expected}, [reason(each) for each in tests.values()]


def supplier(folder, *map_edits, declared=""):
    loaded = load_vehicle(vehicle(folder, *map_edits, supplied=True, declared=declared))
    return load_unit(loaded, load_declared(loaded), ())


def test_a_suppliers_monitor_may_be_indirect(tmp_path):
    unit = supplier(tmp_path, *INDIRECT)
    assert unit.ecu is None and "tyre_pressure" not in unit.bus.inputs


@pytest.mark.parametrize("edits", [[("tyre_pressure =", "#")], [*INDIRECT, ("wheel_speed =", "#")]])
def test_a_suppliers_map_that_only_forgot_the_pressures_is_refused(tmp_path, edits):
    with pytest.raises(InputError, match=r"lacks inputs\.tyre_pressure"):
        supplier(tmp_path, *edits)


def test_a_lamp_on_a_wire_of_its_own_is_in_no_common_space(tmp_path):
    assert supplier(tmp_path, declared="common_space = true")
    wired = [("\ntpms_lamp =", "\n#"), (r"\[channels\]", 'lamp_pins = ["tpms_lamp"]\n[channels]')]
    with pytest.raises(InputError, match="needs a bulb check"):
        supplier(tmp_path, *wired, declared="common_space = true")
