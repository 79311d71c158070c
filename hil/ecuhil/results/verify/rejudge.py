"""Makes a test's stored calls again with today's judges, and holds its outcome to them."""

import json
import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from ecuhil.core.judgement import Judgement, Measurement, Verdict, objects
from ecuhil.core.rules.judge import name_of
from ecuhil.results.evidence.calls import StoredCall, arguments_of, installed_judges
from ecuhil.results.evidence.records import Record
from ecuhil.results.evidence.store import Store
from ecuhil.results.report.summary import figures

# Another machine's filters round their last digits otherwise.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Repeated:
    call: StoredCall
    arguments: dict[str, Any]
    fresh: Judgement
    is_revised: bool


@dataclass(frozen=True)
class Unrepeated:
    call: StoredCall
    reason: str


class Judges:
    """`changed_packs` are those whose edition has other limits than it had in the run."""

    def __init__(self, store: Store, changed_packs: Collection[str] = ()) -> None:
        self._store, self._judges = store, installed_judges()
        self.changed_packs = changed_packs
        # Many tests stand on one prerequisite.
        self._prerequisites: dict[str, Repeated | Unrepeated] = {}

    def repeat(self, call: StoredCall) -> Repeated | Unrepeated:
        if call.counts:
            return self._repeat(call)
        key = json.dumps(vars(call))
        if key not in self._prerequisites:
            self._prerequisites[key] = self._repeat(call)
        return self._prerequisites[key]

    def _repeat(self, call: StoredCall) -> Repeated | Unrepeated:
        if call.judge is None:
            return Unrepeated(call, "A check was made by a judge that belongs to no pack")
        judge = self._judges.get(call.judge)
        if judge is None or (name := name_of(judge)) is None:
            return Unrepeated(call, f"No installed pack has the judge {call.judge!r}")
        try:
            arguments = arguments_of(call, judge, self._store)
            fresh = judge(**arguments)
        except Exception as error:  # a judge may raise anything on what it was never meant to get
            since = f", revised since to {name.revision}," * (call.revision != name.revision)
            return Unrepeated(
                call, f"{call.judge}{since} does not take what is stored: {_cause(error)}"
            )
        has_new_limits = bool(call.edition and call.edition["pack"] in self.changed_packs)
        return Repeated(call, arguments, fresh, has_new_limits or call.revision != name.revision)

    def with_arguments(self, repeated: Repeated, others: dict[str, Any]) -> Repeated:
        arguments = repeated.arguments | others
        fresh = self._judges[str(repeated.call.judge)](**arguments)
        return replace(repeated, arguments=arguments, fresh=fresh, is_revised=True)


def _cause(error: Exception) -> str:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return f"`{'.'.join(map(str, first['loc']))}`: {first['msg']}"
    if isinstance(error, KeyError):
        return f"it needs {error}, which the run did not record"
    return " ".join(f"{type(error).__name__}: {error}".split())[:200].rstrip(".")


def now_objects(repeated: Repeated) -> bool:
    """Whether what was found in order no longer is. No revision excuses that."""
    stored, fresh = repeated.call.judgement, repeated.fresh
    no_longer_passes = stored.verdict is Verdict.PASS and fresh.verdict is not Verdict.PASS
    return no_longer_passes or (objects(fresh) and not objects(stored))


def changes(repeated: Repeated) -> Iterator[str]:
    stored, fresh = repeated.call.judgement, repeated.fresh
    if (fresh.verdict, objects(fresh)) != (stored.verdict, objects(stored)):
        cause = "".join(f" {text}" for text in (fresh.invalid or fresh.failures)[:1])
        yield f"a check that gave {stored.verdict} gives {fresh.verdict} when judged again.{cause}"
    unmatched = list(fresh.measurements)
    for before in stored.measurements:
        namesakes = [each for each in unmatched if each.name == before.name]
        same = next((each for each in namesakes if _agrees(before, each)), None)
        if now := same or next(iter(namesakes), None):
            unmatched.remove(now)
        if not same:
            was, again = _stated(before, now), _stated(now, before) if now else "not measured"
            yield f"{before.name} was {was}, and is {again} when judged again."
    for now in unmatched:
        yield f"{now.name} was not measured, and is {_stated(now)} when judged again."


def unsaid(record: Record, repeated: Repeated) -> list[str]:
    """The conditions that the judge cannot check, and of which the outcome is silent."""
    said = [*map(_remark, record.outcome.judgement.unchecked)]
    found = repeated.fresh.unchecked if repeated.call.counts else []
    return [text for text in found if _remark(text) not in said]


def _remark(text: str) -> tuple[str, str]:
    """The report goes by a remark's clause, which a plain text lacks."""
    return getattr(text, "clause", ""), text


def _stated(measurement: Measurement, other: Measurement | None = None) -> str:
    """With whatever tells it from the other."""
    value, limits = figures(measurement)
    about = [limits or ("with no limit" if other and figures(other)[1] else "")]
    about += [f"under {measurement.clause!r}"] * bool(other and other.clause != measurement.clause)
    about += ["a condition"] * bool(other and measurement.condition > other.condition)
    return f"{value} ({', '.join(filter(None, about))})" if any(about) else value


def _agrees(a: Measurement, b: Measurement) -> bool:
    numbers = zip((a.value, a.min, a.max), (b.value, b.min, b.max), strict=True)
    is_alike = all(
        getattr(a, k) == getattr(b, k) for k in ("verdict", "clause", "unit", "condition")
    )
    return is_alike and all(_is_close(*pair) for pair in numbers)


def _is_close(a: float | None, b: float | None) -> bool:
    if a is None or b is None or math.isnan(a) or math.isnan(b):
        return repr(a) == repr(b)
    return math.isclose(a, b, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)


def contradictions(record: Record) -> Iterator[str]:
    """Between a record's outcome and its own calls, as they are stored."""
    outcome = record.outcome
    if _findings(*(call.judgement for call in record.calls if call.counts)) - _findings(
        outcome.judgement
    ):
        yield "its outcome leaves out what one of its judges found."
    for found in (call.judgement for call in record.calls):
        if objects(found) and outcome.verdict in (Verdict.PASS, Verdict.NOT_APPLICABLE):
            yield f"it is {outcome.verdict}, and one of its checks is {found.verdict}."
    if outcome.left_out and objects(outcome.judgement):
        yield f"it is {outcome.verdict}, and what it found is {outcome.judgement.verdict}."
    judged = {name for call in record.calls for name in call.traces}
    for name in outcome.files:
        if name.endswith(".npz") and name not in judged:
            yield f"none of its checks judges {name}."


def unfounded(record: Record) -> list[str]:
    """The names of its measurements that no judge found. Only a test's asserts may give one."""
    judged = _findings(*(call.judgement for call in record.calls if call.counts))
    rest = _findings(record.outcome.judgement) - judged
    return [
        each.name
        for each in record.outcome.judgement.measurements
        if repr(each) in rest and (each.name != "failed_asserts" or record.outcome.clauses)
    ]


def is_judges_verdict(record: Record) -> bool:
    """False if an assert failed the test, or the bench voided it."""
    found = Judgement()
    for call in record.calls:
        found.extend(call.judgement if call.counts else Judgement())
    return bool(found.measurements or objects(found)) and found.verdict is record.outcome.verdict


def _findings(*judgements: Judgement) -> Counter[str]:
    return Counter(
        repr(each)
        for found in judgements
        for each in (*found.measurements, *found.invalid, *found.failures)
    )
