"""One stored call of each judge, in samples.tar.xz, and what it finds, in findings.json.

After raising a judge's revision, run `python -m tests.hil.packs.revisions.samples`. For a new
judge, add the result folder of a run that calls it. A finding is never replaced at its revision.
"""

import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ecuhil.core.judgement import Judgement
from ecuhil.core.rules.arguments import TRACE
from ecuhil.core.rules.judge import name_of
from ecuhil.core.serial import plain
from ecuhil.core.trace import Channel
from ecuhil.results.evidence.calls import StoredCall, arguments_of, installed_judges
from ecuhil.results.evidence.records import read_record
from ecuhil.results.evidence.run_file import read_run
from ecuhil.results.evidence.store import Store
from ecuhil.results.evidence.traces import trace_bytes, trace_from

ARCHIVE, FINDINGS = (
    Path(__file__).with_name("samples.tar.xz"),
    Path(__file__).with_name("findings.json"),
)
STEP = 2.0**-9  # samples that are multiples of it pack well


def unpacked(folder):
    """The calls by their judges' ids, each with its finding."""
    shutil.unpack_archive(ARCHIVE, folder)
    calls, findings = (json.loads(p.read_bytes()) for p in (folder / "calls.json", FINDINGS))
    return {id: StoredCall(id, counts=True, **call, **findings[id]) for id, call in calls.items()}


def coarse_copy(data, source, store):
    """The same arguments, with their traces in `store`."""
    if isinstance(data, list):
        return [coarse_copy(item, source, store) for item in data]
    if not isinstance(data, dict):
        return data
    if TRACE not in data:
        return {key: coarse_copy(item, source, store) for key, item in data.items()}
    trace = trace_from(source.read(data[TRACE]))
    channels = {
        n: Channel(np.round(c.samples / STEP) * STEP, c.unit) for n, c in trace.channels.items()
    }
    return {
        TRACE: store.add(
            "traces", trace.name, ".npz", trace_bytes(replace(trace, channels=channels))
        )
    }


def calls_in(folder):
    source = Store(folder)
    for test in read_run(folder)["tests"]:
        yield from ((call, source) for call in read_record(source, test["record"]).calls)


def save(calls, store):
    judges, findings = installed_judges(), {}
    for id, call in sorted(calls.items()):
        findings[id] = {"revision": call.revision, "found": call.found}
        if call.revision != (revision := name_of(judges[id]).revision):
            found = judges[id](**arguments_of(call, judges[id], store))
            kept = Judgement(found.measurements, found.invalid, found.failures)
            findings[id] = {"revision": revision, "found": plain(kept)}
    lines = (f"{json.dumps(id)}: {json.dumps(each)}" for id, each in findings.items())
    FINDINGS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(folders):
    with TemporaryDirectory() as scratch:
        store = Store(Path(scratch))
        calls = unpacked(store.out)
        known = len(calls)
        for call, source in (each for folder in folders for each in calls_in(folder)):
            if call.judge and call.judge not in calls:
                arguments = coarse_copy(call.arguments, source, store)
                calls[call.judge] = replace(call, revision=None, arguments=arguments)
        if len(calls) > known:
            stored = {
                id: {"edition": c.edition, "arguments": c.arguments} for id, c in calls.items()
            }
            (store.out / "calls.json").write_text(json.dumps(stored))
            shutil.make_archive(str(ARCHIVE).removesuffix(".tar.xz"), "xztar", store.out)
        save(calls, store)


if __name__ == "__main__":
    main([*map(Path, sys.argv[1:])])
