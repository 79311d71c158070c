"""Each pack's plan says what its suite does, no more and no less."""

import json
import re
import subprocess
import sys

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecuhil.core.judgement import Verdict
from ecuhil.core.rules.plan import TestedVehicle
from ecuhil.core.rules.registry import load_declared, packs
from ecuhil.results.evidence.records import read_record
from ecuhil.results.evidence.run_file import read_run
from ecuhil.results.evidence.store import Store
from ecuhil.results.verify import plans
from ecuhil.results.verify.findings import verification_lines
from ecuhil.results.verify.rejudge import Judges
from ecuhil.results.verify.sources import Sources
from ecuhil.results.verify.verify import verify
from tests.hil.targets.supplier.stand_in import VEHICLE as SUPPLIERS
from tests.hil.targets.supplier.test_lockstep import Stepped
from tests.support.shared_files import ROOT
from tests.support.stand_ins import add_stepped
from tests.support.suites import run_suites

COLLECT = """
import json, sys, pytest
from ecuhil.core.clause import clauses_of, id_of

class Lister:
    def pytest_collection_finish(self, session):
        long = [bool(t.get_closest_marker("long")) for t in session.items]
        tests = [
            (id_of(t), t.function.__name__, mark, clauses_of(t))
            for t, mark in zip(session.items, long)
        ]
        print(json.dumps(tests), file=sys.stderr)

pytest.main(["--collect-only", "-q", "-m", "long or not long", *sys.argv[1:]], [Lister()])
"""
# What a run observed or only cites, and what `verify` takes from the declaration.
NOT_THE_PLANS = {
    *("reference", "traces", "since", "acted", "struck", "learned", "inflated", "spared"),
    *("at_speed", "deadline", "clause", "edition", "declared"),
}
# These follow from how the run went, so the plan can only bound them.
BOUNDED = {("r152/sensor/uncalibrated", "within"), ("r141/speed/highest", "kmh")}
OFF = [f"{name}.enabled=false" for name in ("bas", "esc", "tpms", "aebs")]


@pytest.fixture(scope="module")
def collected():
    command = [sys.executable, "-c", COLLECT, *(str(pack.suite) for pack in packs().values())]
    return json.loads(subprocess.run(command, capture_output=True, text=True).stderr)


def loose_ends(out):
    """Calls that the plan does not ask for, and arguments that it would let a forger loosen."""
    run, store = read_run(out), Store(out)
    expected, judges = plans.of_suites(Sources(out, run).vehicle()), Judges(store)
    for test in run["tests"]:
        id, record = test["id"], read_record(store, test["record"])
        if record.outcome.verdict is not Verdict.PASS or id not in expected:
            continue
        calls = [judges.repeat(call) for call in record.calls if call.counts]
        match = plans.best_match(expected[id].test, calls)
        yield from (
            f"{id}: {each.call.judge}" for each in match.surplus if "other-inputs" not in id
        )
        for check, call in match.pairs:
            for name, value in call.arguments.items():
                if name in NOT_THE_PLANS or (id, name) in BOUNDED:
                    continue
                if type(value) is float:
                    step = 0.2 if check.where else 0.01  # `stays` allows for a rig's lateness
                    others = (call.arguments | {name: value + each} for each in (-step, step))
                    is_held = any(map(check.differing, others))
                else:
                    is_held = name in check.fixed
                if not is_held:
                    yield f"{id}: {check.judge}: {name}"


def verified(out, vehicle, only=(), overrides=(), target="sil"):
    options = ["-k", " or ".join(only)] if only else ["-q"]
    results = run_suites(str(vehicle), [target], 0, overrides, options, out)
    found = verify(out)
    assert (found.differences, found.revised, [*loose_ends(out)]) == ([], {}, [])
    assert found.verdict == results.verdict and found.judged_again
    return found


def rewritten(folder, *changes):
    text = load_vehicle("m1-sedan").path.read_text(encoding="utf-8")
    for pattern, new in changes:
        text, count = re.subn(pattern, new, text, flags=re.MULTILINE)
        assert count, pattern
    (folder / "vehicle.toml").write_text(text, encoding="utf-8")
    return folder / "vehicle.toml"


@pytest.mark.parametrize("fitted", [True, False])
def test_the_plans_have_the_tests_of_the_suites(collected, fitted):
    declared = load_declared(load_vehicle("m1-sedan"))
    if not fitted:
        declared = declared.model_copy(update=dict.fromkeys(declared.fitted))
    expected = plans.of_suites(TestedVehicle(declared))
    assert {id: (each.test.long, each.test.clauses) for id, each in expected.items()} == {
        id: (long, clauses) for id, _, long, clauses in collected
    }
    assert any(each.test.applies for each in expected.values()) is fitted


def test_one_case_of_each_test_makes_the_planned_calls(tmp_path, collected):
    last = {(function, id.split("/")[1]): id for id, function, long, _ in collected if not long}
    assert verified(tmp_path, "m1-sedan", last.values()).as_stored == {}


def test_so_do_those_that_the_vans_declaration_changes(tmp_path):
    only = [
        "r139/category",
        "r139/lamp/wheel/fl",
        "extra/bas/force",
        "extra/bas/lighter",
        "r141/lamp",
    ]
    only += ["r141/malfunction/cut-link", "no-impact/crossing-laden", "pedal_travel-silent"]
    assert verified(tmp_path, "n1-van", only).as_stored == {}


def test_so_do_those_of_a_vehicle_with_one_function(tmp_path):
    vehicle = rewritten(
        tmp_path, (r"^\[(declared|calibration)\.(bas|esc|tpms)\b.*\n([^[\n].*\n|\n)*", "")
    )
    only = ["r139/", "r140/", "r141/", "extra/bas", "extra/esc", "extra/tpms", "extra/lamps"]
    only += ["pedal_travel-silent", "steering_angle-silent", "yaw_rate-silent"]
    assert verified(tmp_path / "out", vehicle, only).as_stored == {}


@pytest.mark.parametrize(
    ("change", "read"),
    [
        ({}, True),
        ({"mapped": []}, False),
        ({"calibration": {"bas": {"category": "A"}}}, False),
        ({"calibration": {"esc": {}}}, False),
        ({"calibration": {}}, True),  # a supplier's
        ({"mapped": [], "has_own_functions": True}, None),
        ({"has_own_functions": True}, True),
        ({"has_own_functions": True, "unsure": ["bas"]}, None),
        ({"unsure": ["bas.category"]}, None),
    ],
)
def test_whether_the_ecu_has_an_input(change, read):
    fields = {"mapped": ["pedal_travel"], "calibration": {"bas": {"category": "B"}}} | change
    assert TestedVehicle(None, **fields).reads("pedal_travel", "bas", category="B") is read


def test_tests_that_fail_or_end_early_are_confirmed(tmp_path):
    only = [
        "r139/lamp/fault",
        "extra/bas/fault-reaction/pedal-silent",
        "extra/aebs/lets-go/warning",
    ]
    found = verified(tmp_path, "m1-sedan", [*only, "r152/sensor/blind"], OFF)
    assert found.verdict == "fail"
    assert [*found.as_stored.values()] == [["extra/aebs/lets-go/warning"]]  # an assert failed it


def test_a_run_that_is_invalid_from_the_start_is_confirmed(tmp_path):
    vehicle = rewritten(tmp_path, (r"^pedal_(speed_mm_s|interval_ms) = \d+.*\n", ""))
    assert (
        verified(tmp_path / "out", vehicle, ["r139/category-b", "r139/reference"]).verdict
        == "invalid"
    )


@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_suppliers_ecu(tmp_path, monkeypatch, whole):
    add_stepped(monkeypatch, "stand-in", lambda: Stepped(False))
    only = ["r139/", "r140/", "r141/", "r152/bulb-check", "malfunction/radar_status", "ghost"]
    found = verified(tmp_path, SUPPLIERS, () if whole else only, target="stand-in")
    assert not [id for id in found.lacking if whole or not id.startswith("r152/")]


@pytest.mark.long
@pytest.mark.parametrize("vehicle", ["m1-sedan", "n1-van"])
def test_a_whole_run_verifies_with_no_reservation(tmp_path, vehicle):
    *_, last = verification_lines(verified(tmp_path, vehicle))
    assert re.fullmatch(r"VERIFIED: (\d+) of \1 tests confirmed. The run's verdict is pass.", last)


@pytest.mark.long
def test_a_whole_run_with_every_function_off(tmp_path):
    assert not verified(tmp_path, "m1-sedan", overrides=OFF).partial


@pytest.mark.long
def test_a_declaration_that_spares_many_tests(tmp_path):
    vehicle = rewritten(
        tmp_path,
        (r"^off_switch_hold_s.*", 'common_space = ["esc_lamp"]'),
        (r"^reset_hold_s.*", "common_space = true"),
        (r"^off_presses = .*", 'works_without = ["yaw_rate"]\ncommon_space = ["aebs_fault_lamp"]'),
        (r"^overrides = .*", 'overrides = ["kick-down"]'),
    )
    assert not verified(tmp_path / "out", vehicle).lacking


@pytest.mark.long
def test_an_indirect_monitor(tmp_path):
    vehicle = ROOT / "examples/indirect-tpms/vehicle.toml"
    assert not verified(tmp_path, vehicle, ["r141/", "extra/tpms"]).differences
