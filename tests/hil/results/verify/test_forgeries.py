"""No relabelling makes a pass of a failure, though every hash and result file is made to fit."""

import hashlib
import shutil
import sys
from pathlib import Path

import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecuhil.recordings.replay.run import replay_log
from ecuhil.recordings.track.sheet import evaluate
from ecuhil.results.evidence.folder import keep_results
from ecuhil.results.evidence.run_file import read_run
from ecuhil.results.verify import plans
from ecuhil.results.verify.sources import Sources
from ecuhil.results.verify.verify import verify
from tests.support.forging import empty, forge_record, forge_run, named, record_of, whitewash
from tests.support.shared_files import ROOT
from tests.support.suites import run_suites

B, ONSET, LAMP = "r139/category-b", "extra/bas/onset", "r139/lamp/bulb-check"
CARS = "r152/car-to-car"
UNLADEN, LADEN = (f"r152/car-to-car/stationary-20-{load}" for load in ("unladen", "laden"))


def complaints(folder):
    found = verify(folder)
    assert found.intact
    return " ".join(found.differences)


def in_calls(**fields):
    return lambda record: [call.update(fields) for call in record["calls"]]


def given(*path, value, call=-1):
    def change(record):
        holder = record["calls"][call]["arguments"]
        for key in path[:-1]:
            holder = holder[key]
        holder[path[-1]] = value(holder[path[-1]]) if callable(value) else value

    return change


def test_the_forgers_tools_alone_change_nothing(folder):
    forge_record(folder, B, lambda record: None)
    assert complaints(folder) == ""


@pytest.mark.parametrize(
    ("forgery", "complaint"),
    [
        (in_calls(), "gives fail when judged again"),
        (in_calls(revision=0), "gives fail when judged again"),
        (in_calls(revision=99), "gives fail when judged again"),
        (in_calls(judge=None, revision=None), "belongs to no pack"),
        (in_calls(judge="theirs/category-b"), "No installed pack has the judge"),
        (in_calls(judge="r139/narrowed"), "does not take what is stored"),
        (in_calls(edition={"pack": "r139", "key": "99"}), "does not take what is stored"),
        (in_calls(counts=False), "no judge found its a_bas"),
        (lambda record: record["calls"].clear(), "without a check by r139/category-b"),
        (lambda record: empty(record, not_applicable="Not fitted."), "but it applies"),
        (lambda record: record["outcome"].update(not_applicable="Not fitted."), "but it applies"),
        (lambda record: record["outcome"].update(advice=True), "marked as advice"),
        (lambda record: empty(record, not_assessed="No rig."), "show no cause"),
    ],
)
def test_a_failed_test_cannot_be_relabelled(folder, forgery, complaint):
    forge_record(folder, B, whitewash)
    forge_record(folder, B, forgery)
    assert complaint in complaints(folder)


def test_an_outcome_cannot_leave_out_what_its_judge_found(folder):
    forge_record(folder, B, lambda r: whitewash({"outcome": r["outcome"], "calls": []}))
    assert f"{B}: its outcome leaves out" in complaints(folder)


def test_a_failure_of_our_own_ecu_is_no_advice(folder):
    forge_record(folder, ONSET, lambda record: record["outcome"].update(advice=True))
    assert f"{ONSET}: it is marked as advice" in complaints(folder)


def test_a_test_that_does_not_apply_cannot_have_passed(sound):
    borrowed = record_of(sound, B) | {"node": "another"}
    borrowed["outcome"]["id"] = "r139/category-a"
    forge_record(sound, "r139/category-a", lambda record: record.update(borrowed))
    assert "r139/category-a: it cannot have passed" in complaints(sound)


@pytest.mark.parametrize(
    ("id", "forgery", "complaint"),
    [
        (ONSET, given("within", value=0.5), "r139/starts was not given the within"),
        (LAMP, given("hold", value=1.0), "lamp/off was not given the hold"),
        (LAMP, given("after", value=20.0), "lamp/off was not given the after"),
        (LAMP, given("watch", "bulb_check", value=9.0), "lamp/off was not given the watch"),
        (LAMP, given("watch", "name", value="esc_lamp"), "lamp/off was not given the watch"),
        (LAMP, lambda record: record["calls"].pop(), "without a check by lamp/off"),
        (B, given("declared", "pedal_speed_mm_s", value=401.0), "another `declared`"),
        (LADEN, given("scenario", "load", value="unladen"), "not given the scenario"),
        (LADEN, given("scenario", "tolerance_kmh", value=[-9, 9]), "not given the scenario"),
        (LADEN, given("subject", "category", value="N1"), "not given the subject"),
        (LADEN, given("traces", value=lambda runs: runs[1:]), "not given the traces"),
        (LADEN, lambda record: record["calls"].append(record["calls"][0]), "none of its own"),
    ],
)
def test_no_argument_can_be_loosened_under_cover_of_a_revision(sound, id, forgery, complaint):
    """These calls still pass, so only the plan can object."""
    forge_record(sound, id, in_calls(revision=0))
    assert complaints(sound) == ""
    forge_record(sound, id, forgery)
    assert complaint in complaints(sound)


def test_a_scenario_cannot_borrow_the_runs_of_another(sound):
    other = record_of(sound, UNLADEN)

    def borrow(record):
        record["calls"][0]["arguments"]["traces"] = other["calls"][0]["arguments"]["traces"]
        record["calls"][0]["revision"] = 0
        record["outcome"]["files"] = other["outcome"]["files"]

    forge_record(sound, LADEN, borrow)
    assert "which is another scenario" in complaints(sound)


@pytest.mark.parametrize(
    ("forgery", "complaint"),
    [
        (lambda run: run["declared"].pop("bas"), "does not declare what the stored vehicle file"),
        (lambda run: run["editions"].update(r139="01"), "other editions"),
        (lambda run: run["tests"].append(named(run, LAMP)), f"{LAMP} is listed twice"),
        (lambda run: run.update(command="validate"), "not those of `ecuproof validate`"),
        (lambda run: run.update(command="other"), "not those of `ecuproof other`"),
        (lambda run: run.update(command="replay", tests=[named(run, B)]), "not those of"),
        (lambda run: run.update(command="evaluate", tests=[named(run, B)]), "no sound file"),
    ],
)
def test_the_run_cannot_be_relabelled(sound, forgery, complaint):
    forge_run(sound, forgery)
    assert complaint in complaints(sound)


def test_the_vehicle_file_cannot_be_left_out(sound):
    next(sound.glob("evidence/inputs/*-m1-sedan.toml")).unlink()
    forge_run(sound, lambda run: run.update(inputs={}))
    assert f"{B}: the folder has no sound file" in complaints(sound)


@pytest.mark.parametrize(
    "hide",
    [
        lambda folder: forge_run(folder, lambda run: run["tests"].remove(named(run, B))),
        lambda folder: forge_record(folder, B, lambda r: r["outcome"].update(id="r139/other")),
    ],
)
def test_a_test_that_is_gone_is_named_as_missing(sound, hide):
    before = verify(sound)
    hide(sound)
    after = verify(sound)
    assert B not in before.lacking and B in after.lacking


@pytest.mark.parametrize("name", ["this:s", "this/s", "os:getcwd"])
def test_nothing_that_a_folder_names_is_imported(sound, name):
    forge_record(sound, B, in_calls(judge=name))
    assert "No installed pack has the judge" in complaints(sound) and "this" not in sys.modules


@pytest.fixture
def released(tmp_path, monkeypatch):
    """The release's user has a sheet, a log and an expect file."""
    shutil.unpack_archive(ROOT / "tests/released/074da50.tar.xz", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("forgery", "complaint"),
    [
        (
            given("declared", "load", value=lambda load: {"laden": "unladen"}.get(load, "laden")),
            "`declared`",
        ),
        (given("runs", "runs", value=lambda runs: runs * 2), "not given the arguments"),
        (in_calls(judge=None), "belongs to no pack"),
        (lambda record: empty(record, not_assessed="No rig."), "show no cause"),
    ],
)
def test_a_sheets_call_must_be_that_of_the_stored_sheet(released, forgery, complaint):
    keep_results(evaluate(Path("approach.toml")), out := Path("out"))
    forge_record(out, "r152/car-to-car", in_calls(revision=0))
    assert (complaints(out), verify(out).as_stored) == ("", {})
    forge_record(out, "r152/car-to-car", forgery)
    assert complaint in complaints(out)


def test_a_replays_call_must_be_that_of_the_stored_files(released):
    results = replay_log(Path("drive.log"), "vehicle.toml", expect=Path("expect.toml"))
    keep_results(results, out := Path("out"))
    id = results.tests[0].id
    forge_record(out, id, in_calls(revision=0))
    assert (complaints(out), verify(out).as_stored) == ("", {})
    forge_record(out, id, given("expected", 0, "to_s", value=lambda seconds: seconds + 0.1))
    forge_record(out, id, given("bulb_check", value=3.0))
    assert "not given the expected and bulb_check" in complaints(out)


def test_a_requirement_cannot_be_dropped(tmp_path):
    (tmp_path / "ours.csv").write_text(f"id,text,tests\nA-1,Lit.,{LAMP}\nA-2,Untested.,\n")
    described = load_vehicle("m1-sedan").path.read_text(encoding="utf-8")
    (tmp_path / "car.toml").write_text(f'requirements = "ours.csv"\n{described}', encoding="utf-8")
    run_suites(str(tmp_path / "car.toml"), ["sil"], 0, [], ["-k", LAMP], out := tmp_path / "out")
    assert complaints(out) == ""
    forge_run(out, lambda run: run["requirements"].pop())
    assert "does not have the requirements" in complaints(out)
    next(out.glob("evidence/inputs/*.csv")).unlink()
    forge_run(out, lambda run: run["inputs"].pop(str(tmp_path / "ours.csv")))
    assert "does not have the requirements" in complaints(out)


def test_a_planned_id_is_held_to_its_plan_whatever_its_node(folder):
    (folder / "evidence/inputs/x.py.copy").write_bytes(b"")
    copy = {"copy": "evidence/inputs/x.py.copy", "sha256": hashlib.sha256().hexdigest()}
    forge_run(folder, lambda run: run["inputs"].update({"/x.py": copy}))
    for forgery in (whitewash, in_calls(judge=None), lambda r: r.update(node="x.py::test_x")):
        forge_record(folder, B, forgery)
    assert f"{B}: it cannot be judged again" in complaints(folder)


@pytest.mark.parametrize(
    ("id", "forgery", "complaint"),
    [
        (LAMP, lambda r: r["outcome"]["clauses"].append("R139 8.3"), "it cites R139 8.3"),
        (LAMP, given("watch", "clause", value="R139 8.3"), "it cites R139 8.3"),
        (B, lambda r: r["outcome"]["clauses"].remove("R139 9.2"), "its clause R139 9.2"),
    ],
)
def test_a_tests_clauses_are_the_packs(folder, id, forgery, complaint):
    forge_record(folder, id, forgery)
    assert complaint in complaints(folder)


def test_a_partly_tested_clause_cannot_be_shown_as_whole(sound):
    forge_run(sound, lambda run: run["unselected"].remove("R139 5.6.1"))
    assert "R139 5.6.1 was only partly tested" in complaints(sound)
    forge_run(sound, lambda run: run.pop("writer"))
    assert [*verify(sound).as_stored.values()] == [["R139 5.6.1"]]


def test_the_map_decides_which_faults_may_go_unassessed(sound):
    def hindered():
        expected = plans.of_suites(Sources(sound, read_run(sound)).vehicle())
        return {id for id, each in expected.items() if each.test.hindered}

    assert hindered() == set()
    copy = next(sound.glob("evidence/inputs/*-reference.toml"))
    text = copy.read_text(encoding="utf-8").replace('.YAW_RATE", invalid = "Invalid"', '.YAW_RATE"')
    copy.write_text(text.replace("BRAKE_PEDAL,", "", 1), encoding="utf-8")
    of_ranges = {id for id in hindered() if "/range/" in id}
    assert "r139/range/fault/1" in of_ranges  # its draw may be of such a fault
    assert not [id for id in of_ranges if id.startswith(("r141/", "r139/range/category"))]
    assert hindered() - of_ranges == {
        "r140/malfunction/yaw-rate-invalid",
        "r152/malfunction/yaw_rate-invalid",
        *(
            f"{tests}/pedal-{kind}"
            for tests in ("r139/malfunction", "extra/bas/fault-reaction")
            for kind in ("checksum", "counter")
        ),
    }


@pytest.fixture
def sheet(released):
    keep_results(evaluate(Path("approach.toml")), out := Path("out"))
    return out


def test_an_unchecked_condition_cannot_be_erased(sheet):
    forge_record(sheet, CARS, lambda record: record["outcome"]["judgement"]["unchecked"].pop())
    assert "does not say that this is unchecked" in complaints(sheet)
    forge_record(sheet, CARS, in_calls(revision=0))
    assert verify(sheet).confirmed == []


def test_a_sheet_cannot_become_a_validation(sheet):
    forge_record(sheet, CARS, lambda record: record["outcome"].update(id="extra/validate/x"))
    forge_run(sheet, lambda run: run.update(command="validate"))
    assert "not those of `ecuproof validate`" in complaints(sheet)


@pytest.mark.parametrize("writer", ["this code", "another version"])
def test_a_sheets_traces_are_those_of_its_stored_recordings(sheet, writer):
    def cut_short(run):
        stored = [*run["inputs"].values()][1]
        lines = (sheet / stored["copy"]).read_bytes().splitlines(keepends=True)
        (sheet / stored["copy"]).write_bytes(data := b"".join(lines[: len(lines) // 4]))
        stored["sha256"] = hashlib.sha256(data).hexdigest()
        run["writer"] = run["writer"] if writer == "this code" else writer

    forge_run(sheet, cut_short)
    assert "it was not judged on the stored" in complaints(sheet)
