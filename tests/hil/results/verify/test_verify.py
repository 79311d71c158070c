"""A result folder is evidence: whatever is changed in it, `verify` notices."""

import hashlib
import json
import random
import shutil

import pytest

from ecugen.errors import InputError
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.results import Outcome, Results
from ecuhil.packs.r139 import limits
from ecuhil.recordings.track.sheet import evaluate
from ecuhil.results.compare import compare
from ecuhil.results.evidence.folder import MANIFEST, keep_results, listed_files
from ecuhil.results.evidence.store import Store
from ecuhil.results.verify.verify import verify
from ecuhil.runner.suites import run_suites
from tests.support.shared_files import SHARED, needs_shared

SELECTION = "r139/category-b or r139/lamp/bulb-check or stationary-20-unladen"
B = "r139/category-b"


def run(out, *overrides):
    run_suites("m1-sedan", ["sil"], 0, overrides, ["-k", SELECTION], out)
    return out


@pytest.fixture(scope="module")
def passing(tmp_path_factory):
    return run(tmp_path_factory.mktemp("passing"))


@pytest.fixture(scope="module")
def failing(tmp_path_factory):
    return run(tmp_path_factory.mktemp("failing"), "bas.enabled=false", "aebs.warning_lead=1.0")


@pytest.fixture
def folder(failing, tmp_path):
    return shutil.copytree(failing, tmp_path / "copié ailleurs")


def reseal(folder):
    lines = [
        f"{hashlib.sha256((folder / name).read_bytes()).hexdigest()}  {name}\n"
        for name in listed_files(folder)
    ]
    (folder / MANIFEST).write_text("".join(lines))


def edit(path, change):
    document = json.loads(path.read_bytes())
    change(document)
    path.write_text(json.dumps(document))


def named(document, name=B):
    return next(test for test in document["tests"] if test["id"] == name)


def forge_record(folder, change):
    """As someone who knows the format would: with the right name, and everything resealed."""
    run = json.loads((folder / "evidence/run.json").read_bytes())
    path = folder / named(run)["record"]
    edit(path, change)
    name = Store(folder).add("tests", B, ".json", path.read_bytes())
    path.unlink()
    edit(folder / "evidence/run.json", lambda run: named(run).update(record=name))
    reseal(folder)


def test_an_untouched_folder_verifies_wherever_it_is(passing, folder):
    for each, verdict in ((passing, "pass"), (folder, "fail")):
        found = verify(each)
        assert (found.differences, found.verdict, found.not_repeatable) == ([], verdict, 0)
        assert found.judged_again >= 4


def test_a_judge_that_takes_anothers_remarks_is_judged_again(tmp_path):
    run_suites("m1-sedan", ["sil"], 0, [], ["-k", "extra/bas/full-braking"], tmp_path)
    found = verify(tmp_path)
    assert (found.differences, found.verdict, found.not_repeatable) == ([], "pass", 0)


def test_it_holds_the_inputs_and_identities(passing):
    copies = {path.name.partition("-")[2] for path in (passing / "evidence/inputs").iterdir()}
    assert copies == {"m1-sedan.toml", "reference.toml", "reference.dbc"}
    results = json.loads((passing / "results.json").read_bytes())
    assert results["subject"]["seed"] == 0 and results["subject"]["ecu_identity"]
    # Five reference stops, which are a prerequisite's, and the test's own.
    assert sum(name.endswith(".npz") for name in named(results)["files"]) == 6


@pytest.mark.parametrize("resealed", [False, True])
def test_any_changed_byte_of_the_evidence_is_named(folder, resealed):
    rng = random.Random(1)
    for name in listed_files(folder):
        if resealed and not name.startswith(("evidence/t", "evidence/inputs")):
            continue
        data = (folder / name).read_bytes()
        changed = bytearray(data)
        changed[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        (folder / name).write_bytes(changed)
        if resealed:
            reseal(folder)
        assert any(name in text for text in verify(folder).differences), name
        (folder / name).write_bytes(data)


def test_a_missing_or_added_file_is_named(folder):
    trace = next((folder / "evidence/traces").iterdir())
    trace.rename(trace.with_name("other.npz"))
    said = " ".join(verify(folder).differences)
    assert f"{trace.name} is missing" in said and "other.npz is not in the manifest" in said
    trace.with_name("other.npz").unlink()
    reseal(folder)
    assert f"{trace.name} is missing" in " ".join(verify(folder).differences)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda r: named(r).update(verdict="pass"), f"{B}: results.json says pass"),
        (lambda r: r.update(verdict="pass"), "its verdict is pass"),
        (lambda r: r["tests"].remove(named(r)), f"{B}: results.json leaves it out"),
        (lambda r: r["tests"].append(named(r) | {"id": "r140/x"}), "r140/x: results.json has it"),
        (lambda r: named(r)["measurements"][-1].update(value=1.5), f"{B}: its measurements"),
        (lambda r: named(r)["measurements"][-1].pop("min"), f"{B}: its measurements"),
        (lambda r: named(r).update(assessed=False, rig={"name": "x"}), "in: assessed, rig"),
        (lambda r: named(r)["clauses"].append("R139 8.3"), "in: clauses"),
        (lambda r: named(r)["conditions"].update(load="laden"), "in: conditions"),
        (lambda r: r["subject"].pop("overrides"), "its subject"),
        (lambda r: r.pop("tests"), "damaged"),
    ],
)
def test_edited_results_fail_even_with_a_new_manifest(folder, change, complaint):
    edit(folder / "results.json", change)
    reseal(folder)
    assert complaint in " ".join(verify(folder).differences)


def test_a_test_cannot_be_dropped_from_the_run(folder):
    for name in ("results.json", "evidence/run.json"):
        edit(folder / name, lambda document: document["tests"].remove(named(document)))
    reseal(folder)
    assert "the results leave out" in " ".join(verify(folder).differences)


def test_nor_can_its_record_go_and_its_traces_stay(folder):
    (folder / named(json.loads((folder / "evidence/run.json").read_bytes()))["record"]).unlink()
    test_a_test_cannot_be_dropped_from_the_run(folder)


def test_a_test_cannot_borrow_the_record_of_another(folder):
    def swap(run):
        failed, other = named(run), next(t for t in run["tests"] if t["id"] != B)
        failed["record"], other["record"] = other["record"], failed["record"]

    edit(folder / "evidence/run.json", swap)
    reseal(folder)
    assert f"{B}: its record is that of" in " ".join(verify(folder).differences)


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        ("junit.xml", "failure", "skipped", f"{B}: junit.xml"),
        ("junit.xml", "</testsuites>", "", "junit.xml is damaged"),
        ("evidence/run.json", "{", "", "run.json is damaged"),
    ],
)
def test_other_edited_files_fail_even_with_a_new_manifest(folder, name, old, new, complaint):
    (folder / name).write_bytes((folder / name).read_bytes().replace(old.encode(), new.encode()))
    reseal(folder)
    assert complaint in " ".join(verify(folder).differences)


def whitewash(judgement):
    judgement["failures"] = []
    for measurement in judgement["measurements"]:
        if measurement["name"] == "a_bas":
            measurement["value"] = 9.0


def test_a_forged_outcome_is_found_by_judging_again(folder):
    forge_record(folder, lambda record: whitewash(record["outcome"]["judgement"]))
    assert f"{B}: its outcome leaves out" in " ".join(verify(folder).differences)
    forge_record(folder, lambda record: whitewash(record["calls"][-1]["found"]))
    assert f"{B}: a_bas was 9 " in " ".join(verify(folder).differences)


def as_a_users_judge(record):
    record["calls"][-1]["repeatable"] = False
    whitewash(record["calls"][-1]["found"])


@pytest.mark.parametrize(
    ("hide", "complaint"),
    [
        (lambda record: record["calls"].clear(), "no judge found its a_bas"),
        (lambda record: record["calls"][-1].update(counts=False), "one of its checks is fail"),
        (lambda record: record["outcome"].update(not_applicable="No."), "it is not-applicable"),
        (as_a_users_judge, "a_bas was 9 "),
    ],
)
def test_a_failed_check_cannot_be_hidden(folder, hide, complaint):
    forge_record(folder, lambda record: whitewash(record["outcome"]["judgement"]))
    forge_record(folder, hide)
    assert complaint in " ".join(verify(folder).differences)


@pytest.mark.parametrize(
    "judge", ["os:getcwd", "ecuhil.recordings.track.sheet:evaluate", "ecuhil.core.trace:np"]
)
def test_a_folder_can_name_nothing_but_a_judge(folder, judge):
    forge_record(folder, lambda record: record["calls"][-1].update(judge={"judge": judge}))
    assert f"{B}: it cannot be judged again" in " ".join(verify(folder).differences)


def test_the_traces_are_really_judged(passing, monkeypatch):
    monkeypatch.setattr(limits, "LEAST_A_BAS_SHARE", 1.2)
    assert "gives fail when judged again" in " ".join(verify(passing).differences)


def test_a_users_own_judge_is_counted_and_not_called(tmp_path):
    outcome = Outcome("extra/mine", Judgement())
    outcome.judge(lambda _: Judgement([Measurement("x", "", 1, "", max=2)]), object())
    keep_results(Results("test", {}, [outcome]), tmp_path)
    found = verify(tmp_path)
    assert (found.differences, found.judged_again, found.not_repeatable) == ([], 0, 1)


@needs_shared
@pytest.mark.parametrize("regulation", ["r139", "r140", "r152"])
def test_track_recordings_are_judged_again(tmp_path, regulation):
    sheet = min((SHARED / "traces").glob(f"{regulation}-*/sheet.toml"))
    keep_results(evaluate(sheet), tmp_path)
    found = verify(tmp_path)
    assert (found.differences, found.judged_again) == ([], 1)


@pytest.mark.long
def test_every_shipped_check_can_be_judged_again(tmp_path):
    run_suites("n1-van", ["sil"], 0, [], [], tmp_path)
    found = verify(tmp_path)
    assert (found.differences, found.not_repeatable) == ([], 0)


def test_compare_shows_verdicts_and_margins(passing, failing):
    comparison = compare(passing, failing)
    said = "\n".join(comparison.lines)
    assert comparison.worse
    assert f"{B}: pass -> fail" in said
    assert "stationary-20-unladen: warning_lead_time (R152 5.2.1.1)" in said
    assert "overrides: none -> bas.enabled=false" in said
    assert not compare(failing, passing).worse
    assert len(compare(passing, passing).lines) == 1


@pytest.mark.parametrize("command", [verify, lambda folder: compare(folder, folder)])
def test_another_folder_is_bad_input(tmp_path, command):
    with pytest.raises(InputError):
        command(tmp_path)


def test_the_exit_statuses(ecuproof, passing, folder):
    assert ecuproof("verify", folder)[0] == 0
    assert [ecuproof("compare", passing, each)[0] for each in (passing, folder)] == [0, 1]
    (folder / "junit.xml").write_text("")
    assert ecuproof("verify", folder) == (1, "junit.xml has been changed.\nNOT VERIFIED\n")
