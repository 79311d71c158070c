"""Edits a result folder as someone would who knows its format, and leaves no hash wrong."""

import json
from dataclasses import replace

from ecuhil.results.evidence.folder import listed_files
from ecuhil.results.evidence.out_folder import MANIFEST, RUN
from ecuhil.results.evidence.records import read_record
from ecuhil.results.evidence.run_file import results_of
from ecuhil.results.evidence.store import KINDS, Store, digest
from ecuhil.results.report.files import write_results


def reseal(folder):
    lines = (f"{digest(folder / name)}  {name}\n" for name in listed_files(folder))
    (folder / MANIFEST).write_text("".join(lines))


def edit(path, change):
    document = json.loads(path.read_bytes())
    change(document)
    path.write_text(json.dumps(document))


def named(document, id):
    return next(test for test in document["tests"] if test["id"] == id)


def record_of(folder, id):
    run = json.loads((folder / RUN).read_bytes())
    return json.loads((folder / named(run, id)["record"]).read_bytes())


def forge_record(folder, id, change):
    """A trace that no call names any longer goes too."""
    record = record_of(folder, id)
    change(record)
    calls = json.dumps(record["calls"])
    record["outcome"]["files"] = [name for name in record["outcome"]["files"] if name in calls]
    new_id = record["outcome"]["id"]
    name = Store(folder).add("tests", new_id, ".json", json.dumps(record).encode())
    forge_run(folder, lambda run: named(run, id).update(id=new_id, record=name))


def forge_run(folder, change):
    """The results are written anew to fit, and what they no longer name is removed."""
    edit(folder / RUN, change)
    run, store = json.loads((folder / RUN).read_bytes()), Store(folder)
    records = [read_record(store, test["record"], dict) for test in run["tests"]]
    results = results_of(run, (record.outcome for record in records))
    kept = {folder / name for test in results.tests for name in test.files}
    for path in {path for kind in KINDS for path in store.files(kind)} - kept:
        path.unlink()
    declared = run.get("declared", json.loads((folder / "results.json").read_bytes())["declared"])
    write_results(replace(results, declared=declared), folder)
    reseal(folder)


def whitewash(record):
    """Whatever missed a limit is now on it, in the outcome and in each call's finding."""
    for found in (record["outcome"]["judgement"], *(call["found"] for call in record["calls"])):
        found["failures"] = []
        for each in found["measurements"]:
            if each["min"] is not None:
                each["value"] = max(each["value"], each["min"])
            if each["max"] is not None:
                each["value"] = min(each["value"], each["max"])


def empty(record, **outcome):
    """It has made no call, and has found nothing."""
    record["calls"] = []
    record["outcome"]["judgement"].update(measurements=[], failures=[], invalid=[])
    record["outcome"].update(outcome)
