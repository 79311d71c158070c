"""A result folder is evidence: whatever is changed in it, `verify` notices."""

import json
import random
import re

import pytest

from ecugen.errors import InputError
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.judge import JudgeName
from ecuhil.core.rules.plan import Lamp, check, planned
from ecuhil.core.rules.registry import packs
from ecuhil.packs.r139.editions import SERIES_00
from ecuhil.packs.r139.judges import categories
from ecuhil.recordings.track.sheet import evaluate
from ecuhil.results.compare import compare
from ecuhil.results.evidence.folder import keep_results, listed_files
from ecuhil.results.evidence.out_folder import RUN
from ecuhil.results.verify.sources import Sources
from ecuhil.results.verify.verify import verify
from tests.support.forging import edit, forge_record, forge_run, record_of, reseal
from tests.support.forging import named as named_test
from tests.support.shared_files import SHARED, needs_shared

B = "r139/category-b"


def named(document):
    return named_test(document, B)


def test_an_untouched_folder_verifies_wherever_it_is(passing, folder):
    for each, verdict in ((passing, "pass"), (folder, "fail")):
        found = verify(each)
        assert (found.differences, found.verdict, found.as_stored) == ([], verdict, {})
        assert found.judged_again >= 4


def test_a_stored_call_is_plain_data_under_its_judges_id(passing):
    (call,) = record_of(passing, B)["calls"]
    assert (call["judge"], call["revision"]) == (B, 1)
    assert call["edition"] == {"pack": "r139", "key": "00"}
    assert list(call["arguments"]) == ["reference", "runs", "declared"]
    assert not [path for path in passing.glob("evidence/tests/*") if "ecuhil." in path.read_text()]
    assert json.loads((passing / RUN).read_bytes())["editions"]["r152"] == "01"


def test_a_partial_run_is_said_to_be_one_with_what_it_lacks(ecuproof, passing):
    lacking = verify(passing).lacking
    assert {"r139/second-emergency", "extra/aebs/ghost"} < set(lacking)
    assert not {B, "extra/bas/force-ratio", "extra/aebs/sweep/moving-31-laden"} & set(lacking)
    status, said = ecuproof("verify", passing)
    assert status == 0 and "r139/second-emergency" in said and "r140/*(" in said
    assert said.endswith(
        "IN PART: 7 of 7 tests confirmed. The run's verdict is pass, a partial run.\n"
    )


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
        (lambda r: r["declared"].update(max_mass_kg=1), "in: declared"),
        (lambda r: named(r).update(reason="Fine."), "results.json does not say"),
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


@pytest.mark.parametrize("writer", ["this code", "another version"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<title>FAIL", "<title>OK"),
        ('<header class="fail', '<header class="pass'),
        ("<h1><span>FAIL", "<h1><span>Pass"),
        ("<main>", "<h1>PASS</h1><main>"),
        ("<main>", "<script>document.body.innerText = 'fine'</script><main>"),
        ('<h3><span class="badge fail">fail', '<h3><span class="badge pass">pass'),
        ('<h3><span class="badge fail">fail', '<h3><span class="badge fail">pass'),
        (
            '<td><span class="badge fail">fail</span></td>',
            '<td><span class="badge pass">pass</span></td>',
        ),
        ('"tight"><span class="badge fail">fail', '"tight"><span class="badge pass">pass'),
    ],
)
def test_the_report_cannot_say_pass_where_the_evidence_says_fail(folder, old, new, writer):
    edit(folder / RUN, lambda run: writer == "this code" or run.update(writer=writer))
    reseal(folder)
    assert verify(folder).differences == []
    page = (folder / "report.html").read_text(encoding="utf-8")
    (folder / "report.html").write_text(page.replace(old, new), encoding="utf-8")
    reseal(folder)
    assert "report.html" in " ".join(verify(folder).differences)


def test_a_report_is_held_word_for_word_unless_it_claims_another_writer(ecuproof, folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    hidden = page.replace("</style>", ".fail { display: none }</style>")
    (folder / "report.html").write_text(hidden, encoding="utf-8")
    reseal(folder)
    assert verify(folder).differences == ["report.html does not say what the evidence gives."]
    edit(folder / RUN, lambda run: run.update(writer="another version"))
    reseal(folder)
    said = ecuproof("verify", folder)[1]
    assert said.endswith("verdict is fail, a partial run. report.html was not checked.\n")


@pytest.fixture
def revise(monkeypatch):
    def with_limit(share, revision):
        monkeypatch.setitem(vars(SERIES_00), "least_a_bas_share", share)
        monkeypatch.setattr(categories.category_b, "judge_name", JudgeName(B, revision))

    return with_limit


def test_a_revised_judge_confirms_a_pass_and_says_what_differs(ecuproof, passing, revise):
    revise(0.86, 2)
    status, said = ecuproof("verify", passing)
    assert status == 0 and "Files: intact" in said and "Verdicts: confirmed." in said
    assert re.search(rf"Judges: revised.*\n  a_bas was .* when judged again.\n    {B}\n", said)


def test_a_changed_limit_is_reported_as_a_revision_is(passing, revise):
    revise(0.86, 1)
    found = verify(passing)
    assert (found.differences, [*found.revised.values()]) == ([], [[B]])


@pytest.mark.parametrize(("hold", "refused"), [(3.0, False), (500.0, True)])
def test_so_is_one_that_a_test_hands_to_its_judge(passing, revise, monkeypatch, hold, refused):
    def bulb_check(lamp):
        return lamp.check("bulb-check", hold=hold)

    monkeypatch.setattr(Lamp, "bulb_check", bulb_check)
    assert "was not given the hold" in " ".join(verify(passing).differences)
    revise(0.85001, 1)
    assert bool(verify(passing).differences) is refused


def test_a_value_that_differs_with_the_same_judge_and_limits_confirms_nothing(sound):
    def improve(record):
        for found in (record["outcome"]["judgement"], record["calls"][0]["found"]):
            next(each for each in found["measurements"] if each["name"] == "a_bas")["value"] += 0.1

    forge_record(sound, B, improve)
    assert f"{B}: a_bas was" in " ".join(verify(sound).differences)


@pytest.mark.parametrize(
    ("change", "named"),
    [({"doors": 4}, "unknown key 'doors'"), ({"edition": "99"}, 'no edition "99"')],
)
def test_what_a_pack_no_longer_takes_is_named(passing, monkeypatch, change, named):
    declared = json.loads((passing / RUN).read_bytes())["declared"]
    monkeypatch.setattr(Sources, "declared", lambda _: declared | {"bas": declared["bas"] | change})
    (said,) = verify(passing).differences
    assert "no longer take" in said and named in said


@pytest.mark.parametrize(
    "plan", [lambda *_: 1 / 0, lambda *_: [planned(B, check(B, no_such_parameter=1))]]
)
def test_a_fault_in_a_plan_is_named_as_that(passing, monkeypatch, plan):
    monkeypatch.setitem(vars(packs()["r139"]), "plan", plan)
    said = " ".join(verify(passing).differences)
    assert "The plan of the pack r139 has a fault" in said and "damaged" not in said


@pytest.mark.parametrize("revision", [1, 2])
def test_a_stored_pass_that_now_fails_is_not_confirmed(ecuproof, passing, revise, revision):
    revise(1.2, revision)
    status, said = ecuproof("verify", passing)
    assert status == 1 and "Files: intact" in said and "Verdicts: not confirmed" in said
    assert f"{B}: a check that gave pass gives fail when judged again" in said


@pytest.mark.parametrize(("format", "words"), [(1, "damaged"), (2, "Run again"), (4, "Upgrade")])
def test_no_other_format_can_be_claimed(ecuproof, sound, format, words):
    forge_run(sound, lambda run: run.update(format=format))
    status, said = ecuproof("verify", sound)
    assert status == 1 and words in said


def test_a_users_own_judge_is_listed_and_not_called(ecuproof, tmp_path):
    outcome = Outcome("extra/mine\nVERIFIED", Judgement())
    outcome.judge(lambda _: Judgement([Measurement("x", "", 1, "", max=2)]), object())
    keep_results(Results("test", {}, [outcome]), tmp_path)
    status, said = ecuproof("verify", tmp_path)
    assert status == 0 and "a judge that belongs to no pack:\n    extra/mine" in said
    assert [line[:16] for line in said.splitlines() if line[0] == "V"][1:] == ["VERIFIED IN PART"]
    assert "0 of 1 test confirmed. The run's stored, unconfirmed verdict is pass" in said


@needs_shared
@pytest.mark.parametrize("regulation", ["r139", "r140", "r152"])
def test_track_recordings_are_judged_again(tmp_path, regulation):
    sheet = min((SHARED / "traces").glob(f"{regulation}-*/sheet.toml"))
    keep_results(evaluate(sheet), tmp_path)
    found = verify(tmp_path)
    assert (found.differences, found.judged_again, found.as_stored) == ([], 1, {})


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
    assert ecuproof("verify", folder) == (
        1,
        "Files: not intact.\n  junit.xml has been changed.\nNOT VERIFIED\n",
    )
