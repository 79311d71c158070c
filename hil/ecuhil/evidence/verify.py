"""`ecuproof verify`: checks a folder's hashes, and judges its stored traces again."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ecugen.errors import InputError
from ecuhil.evidence.calls import judge_again
from ecuhil.evidence.folder import MANIFEST, RUN, listed_files, read_run
from ecuhil.evidence.records import Record, read_record
from ecuhil.evidence.store import KINDS, Store, digest, is_intact
from ecuhil.judgement import Judgement, Measurement
from ecuhil.regulations.r152.repeats import QUOTAS
from ecuhil.report.results_json import results_json
from ecuhil.report.serial import judgement_from_json
from ecuhil.results import Outcome, Results

# Another machine's filters round their last digits otherwise.
_TOLERANCE = 1e-6
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)


@dataclass
class Verification:
    differences: list[str] = field(default_factory=list)
    files: int = 0
    judged_again: int = 0
    not_repeatable: int = 0  # calls of a user's own judges
    verdict: str = ""


def verify(out: Path) -> Verification:
    if not any((out / name).is_file() for name in (MANIFEST, RUN, "results.json")):
        raise InputError(f"{out}: there are no results here. Name a result folder.")
    store, found = Store(out), Verification(files=len(listed_files(out)))
    found.differences += _file_differences(store)
    if not found.differences:
        try:
            _judge_again(store, read_run(out), found)
        except _DAMAGE as error:
            found.differences.append(f"{RUN} or a file that it names is damaged: {error!r}.")
    return found


def _file_differences(store: Store) -> Iterator[str]:
    out = store.out
    if not (out / MANIFEST).is_file():
        yield f"{MANIFEST} is missing. If the run was cut off, finish it with --resume."
        return
    lines = (out / MANIFEST).read_text(encoding="utf-8-sig", errors="replace").splitlines()
    listed = {line[66:].removeprefix("./"): line[:64].lower() for line in lines if line}
    present = [name for name in listed_files(out) if (out / name).is_file()]
    named_by_content = {path for kind in KINDS for path in store.files(kind)}
    for name in present:
        if name not in listed:
            yield f"{name} is not in the manifest."
        elif digest(out / name) != listed[name]:
            yield f"{name} has been changed."
        elif out / name in named_by_content and not is_intact(out / name):
            yield f"{name} has been changed, and the manifest with it."
    for name in dict.fromkeys([*listed_files(out), *listed]):
        if name not in present and (name in listed_files(out) or not (out / name).exists()):
            yield f"{name} is missing."


def _judge_again(store: Store, run: dict[str, Any], found: Verification) -> None:
    tests: list[Outcome] = []
    for test in run["tests"]:
        record = read_record(store, test["record"])
        wrong = [*_call_differences(record, store, found)]
        wrong += [f"{n} is missing." for n in record.outcome.files if not (store.out / n).is_file()]
        found.differences += [f"{test['id']}: {text}" for text in wrong]
        tests.append(replace(record.outcome, id=test["id"]))
    named = {store.out / test["record"] for test in run["tests"]}
    found.differences += [
        f"{path.relative_to(store.out).as_posix()} is of a test that the results leave out."
        for path in store.files("tests")
        if path not in named
    ]
    for source in run["inputs"].values():
        if source["copy"] and digest(store.out / source["copy"]) != source["sha256"]:
            found.differences.append(
                f"{source['copy']} has been changed, and the manifest with it."
            )
    results = Results(run["command"], run["subject"], tests)
    if results.command == "test":
        results.tests = [test for test in tests if test.id not in {q.id for q in QUOTAS}]
        for quota in QUOTAS:
            quota.apply(results)
    found.verdict = results.verdict
    stated = json.loads((store.out / "results.json").read_bytes())
    found.differences += _result_differences(stated, json.loads(results_json(results, "")))


def _call_differences(record: Record, store: Store, found: Verification) -> Iterator[str]:
    whole = record.outcome.judgement
    for call in record.calls:
        stored = judgement_from_json(call["found"])
        if call["counts"] and not _is_part(stored, whole):
            yield "its outcome leaves out what one of its judges found."
        if not call["repeatable"]:
            found.not_repeatable += 1
            continue
        try:
            fresh = judge_again(call, store)
        except Exception as error:
            yield f"it cannot be judged again: {error}."
            continue
        found.judged_again += 1
        if fresh.verdict is not stored.verdict:
            yield f"a check that gave {stored.verdict} gives {fresh.verdict} when judged again."
        for before in stored.measurements:
            if not any(_agrees(before, now) for now in fresh.measurements):
                yield f"{before.name} was {before.value}, and is not when judged again."


def _is_part(part: Judgement, whole: Judgement) -> bool:
    def findings(judgement: Judgement) -> Counter[str]:
        return Counter(
            map(repr, [*judgement.measurements, *judgement.invalid, *judgement.failures])
        )

    return not findings(part) - findings(whole)


def _agrees(a: Measurement, b: Measurement) -> bool:
    numbers = zip((a.value, a.min, a.max), (b.value, b.min, b.max), strict=True)
    return (a.name, a.verdict) == (b.name, b.verdict) and all(_is_close(*pair) for pair in numbers)


def _is_close(a: float | None, b: float | None) -> bool:
    if a is None or b is None or math.isnan(a) or math.isnan(b):
        return repr(a) == repr(b)
    return math.isclose(a, b, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)


def _result_differences(stated: dict[str, Any], derived: dict[str, Any]) -> Iterator[str]:
    def ids(tests: Sequence[dict[str, Any]]) -> Counter[str]:
        return Counter(test["id"] for test in tests)

    for key in ("verdict", "subject"):
        if stated[key] != derived[key]:
            yield f"results.json: its {key} is {stated[key]}; the evidence gives {derived[key]}."
    for name in ids(derived["tests"]) - ids(stated["tests"]):
        yield f"{name}: results.json leaves it out."
    for name in ids(stated["tests"]) - ids(derived["tests"]):
        yield f"{name}: results.json has it, and the evidence does not."
    by_id = {test["id"]: test for test in derived["tests"]}
    for test in (test for test in stated["tests"] if test["id"] in by_id):
        right = by_id[test["id"]]
        if test["verdict"] != right["verdict"]:
            yield (
                f"{test['id']}: results.json says {test['verdict']}; "
                f"the evidence gives {right['verdict']}."
            )
        elif not _holds(test["measurements"], right["measurements"]):
            yield f"{test['id']}: its measurements in results.json are not those of the evidence."


def _holds(stated: list[dict[str, Any]], derived: list[dict[str, Any]]) -> bool:
    """A later release may give a measurement further fields."""
    pairs = zip(stated, derived, strict=False)
    return len(stated) == len(derived) and all(a.items() <= b.items() for a, b in pairs)
