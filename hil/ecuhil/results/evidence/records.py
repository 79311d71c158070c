"""What the folder keeps of one test: its outcome, and each call of a judge that led to it."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace

from ecuhil.core.results import Outcome
from ecuhil.core.serial import outcome_from_json, outcome_to_json
from ecuhil.results.evidence.calls import CallWriter, StoredCall
from ecuhil.results.evidence.store import Store


@dataclass(frozen=True)
class Record:
    outcome: Outcome
    calls: list[StoredCall]
    node: str  # pytest's name for the test
    prerequisites: dict[str, float]  # simulated seconds


def keep_test(
    store: Store, outcome: Outcome, node: str = "", prerequisites: dict[str, float] | None = None
) -> Outcome:
    """Returns the outcome with the names of its files, of which the record is the first."""
    writer = CallWriter(store)
    calls = [vars(writer.write(call)) for call in outcome.judged]
    files = [*writer.traces, *map(store.add_can_log, outcome.can_logs)]
    kept = replace(outcome, judged=[], can_logs=[], files=files)
    record = {
        "outcome": outcome_to_json(kept),
        "calls": calls,
        "node": node,
        "prerequisites": prerequisites or {},
    }
    name = store.add("tests", outcome.id, ".json", json.dumps(record).encode())
    return replace(kept, files=[name, *files])


def read_record(
    store: Store, name: str, read_call: Callable[..., StoredCall] = StoredCall
) -> Record:
    fields = json.loads(store.read(name))
    outcome = outcome_from_json(fields.pop("outcome"))
    outcome.files.insert(0, name)
    return Record(outcome, [read_call(**call) for call in fields.pop("calls")], **fields)
