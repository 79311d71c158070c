"""The JSON that `verify` and `compare` read, on seeded damage: a finding or an InputError."""

import json
import random

import pytest

from ecugen.errors import InputError
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.results import Outcome, Results
from ecuhil.results.compare import compare
from ecuhil.results.evidence.folder import keep_results, listed_files
from ecuhil.results.evidence.out_folder import MANIFEST, RUN
from ecuhil.results.evidence.store import Store, digest
from ecuhil.results.verify.verify import verify
from tests.support.recordings.fuzzing import caps, damaged, needs_cpu_timer


@needs_cpu_timer
@pytest.mark.parametrize("cases", [30, pytest.param(1000, marks=pytest.mark.long)])
@pytest.mark.parametrize("kind", ["results.json", RUN, "record"])
def test_damage_never_turns_a_failure_into_a_pass(tmp_path, kind, cases):
    measurement = Measurement("a_bas", "R139 9.3", 7.1, "m/s2", min=7.6)
    outcome = Outcome("r139/category-b", Judgement(), ["R139 9.3"])
    outcome.judge(Judgement, [measurement])
    out, store, sound = tmp_path / "out", Store(tmp_path / "out"), tmp_path / "sound.json"
    keep_results(Results("evaluate", {"sheet": "sheet.toml"}, [outcome]), out)
    assert verify(out).differences == []
    sound.write_bytes((out / "results.json").read_bytes())
    run = (out / RUN).read_text()
    record = json.loads(run)["tests"][0]["record"]
    whole = (out / (record if kind == "record" else kind)).read_bytes()
    for case in range(cases):
        data = damaged(whole, random.Random(f"{kind} {case}"))
        if kind == "record":
            store.files("tests")[0].unlink()
            (out / RUN).write_text(run.replace(record, store.add("tests", "b", ".json", data)))
        else:
            (out / kind).write_bytes(data)
        # Or the hashes would find it all, and the JSON would never be read.
        (out / MANIFEST).write_text("".join(f"{digest(out / n)}  {n}\n" for n in listed_files(out)))
        with caps():
            try:
                found = verify(out)
                assert found.differences or found.verdict == "fail"
                assert compare(sound, out).lines and compare(out, sound).lines
            except InputError as error:
                assert tmp_path.name in str(error)
