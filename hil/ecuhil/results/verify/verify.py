"""`ecuproof verify`: checks a folder's hashes, and judges its stored traces again."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ecugen.errors import InputError
from ecuhil.core.judgement import Judgement, Measurement, Verdict, objects
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.registry import quotas_of
from ecuhil.core.serial import judgement_from_json
from ecuhil.results.evidence.calls import judge_again
from ecuhil.results.evidence.folder import FORMAT, MANIFEST, RUN, NoRun, listed_files, read_run
from ecuhil.results.evidence.records import Record, read_record
from ecuhil.results.evidence.store import KINDS, Store, digest, is_intact
from ecuhil.results.report.summary import figures
from ecuhil.results.verify.stated import misstatements

# Another machine's filters round their last digits otherwise.
_TOLERANCE = 1e-6
_DAMAGE = (
    OSError,
    ValueError,
    OverflowError,
    LookupError,
    TypeError,
    AttributeError,
    RecursionError,
)


@dataclass
class Verification:
    differences: list[str] = field(default_factory=list)
    revised: list[str] = field(default_factory=list)  # where today's judges differ from older ones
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
        except NoRun:
            found.differences.append(f"{RUN} is damaged.")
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
    quotas = {quota.id for quota in quotas_of({}) if run["command"] == "test"}
    for test in run["tests"]:
        record = read_record(store, test["record"])
        wrong = [*_call_differences(record, store, found, older=run["format"] < FORMAT)]
        if run["command"] != "validate" and test["id"] not in quotas:  # these call no judge
            wrong += _unfounded(record)
        if test["id"] not in (record.outcome.id, f"{record.outcome.id} ({record.node})"):
            wrong.append(f"its record is that of {record.outcome.id}.")
        wrong += [f"{n} is missing." for n in record.outcome.files if not (store.out / n).is_file()]
        found.differences += [f"{test['id']}: {text}" for text in wrong]
        tests.append(replace(record.outcome, id=test["id"]))
    named = {store.out / name for test in tests for name in test.files}
    found.differences += [
        f"{path.relative_to(store.out).as_posix()} is of a test that the results leave out."
        for kind in KINDS
        for path in store.files(kind)
        if path not in named
    ]
    for source in run["inputs"].values():
        if source["copy"] and source["copy"] not in listed_files(store.out):
            found.differences.append(f"{source['copy']} is missing.")
        elif source["copy"] and digest(store.out / source["copy"]) != source["sha256"]:
            found.differences.append(
                f"{source['copy']} has been changed, and the manifest with it."
            )
    results = Results(run["command"], run["subject"], [t for t in tests if t.id not in quotas])
    for quota in quotas_of({}) if quotas else ():
        quota.apply(results)
    found.verdict = results.verdict
    found.differences += misstatements(store.out, results)


def _call_differences(
    record: Record, store: Store, found: Verification, older: bool
) -> Iterator[str]:
    """The judges of an `older` format had other limits. What they passed must still pass."""
    whole = record.outcome.judgement
    for call in record.calls:
        stored = judgement_from_json(call["found"])
        if call["counts"] and not _is_part(stored, whole):
            yield "its outcome leaves out what one of its judges found."
        if objects(stored) and record.outcome.verdict in (Verdict.PASS, Verdict.NOT_APPLICABLE):
            yield f"it is {record.outcome.verdict}, and one of its checks is {stored.verdict}."
        try:
            fresh = judge_again(call, store)
        except Exception as error:
            if call["repeatable"]:
                yield f"it cannot be judged again: {error}."
            else:
                found.not_repeatable += 1
            continue
        found.judged_again += 1
        changes = _changes(stored, fresh)
        if older and (objects(stored) or not objects(fresh)):
            found.revised += [f"{record.outcome.id}: {text}" for text in changes]
        else:
            yield from changes


def _changes(stored: Judgement, fresh: Judgement) -> Iterator[str]:
    if (fresh.verdict, objects(fresh)) != (stored.verdict, objects(stored)):
        yield f"a check that gave {stored.verdict} gives {fresh.verdict} when judged again."
    for before in stored.measurements:
        if not any(_agrees(before, now) for now in fresh.measurements):
            now = next((each for each in fresh.measurements if each.name == before.name), None)
            again = _stated(now) if now else "not measured"
            yield f"{before.name} was {_stated(before)}, and is {again} when judged again."


def _stated(measurement: Measurement) -> str:
    value, limits = figures(measurement)
    return f"{value} ({limits})" if limits else value


def _unfounded(record: Record) -> Iterator[str]:
    """Only a test's own asserts give a measurement that is no judge's."""
    findings = (judgement_from_json(call["found"]) for call in record.calls if call["counts"])
    judged = {repr(each) for found in findings for each in found.measurements}
    for each in record.outcome.judgement.measurements:
        if repr(each) not in judged and (each.name != "failed_asserts" or record.outcome.clauses):
            yield f"no judge found its {each.name}."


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
