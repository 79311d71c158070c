"""A judge's call as plain data, and back.

A folder may come from anyone. So it names a judge only by its id, which is looked up among those
that are installed, and the judge's own annotations say what each argument is to be rebuilt as.
"""

import dataclasses
import inspect
from collections.abc import Iterator
from typing import Any

from ecuhil.analysis import lamps, replay_events, unwanted_braking
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Judged
from ecuhil.core.rules.arguments import TRACE, Flattener, Judge, rebuilt
from ecuhil.core.rules.edition import Edition, choose
from ecuhil.core.rules.judge import judges_in, name_of
from ecuhil.core.rules.registry import packs
from ecuhil.core.serial import judgement_from_json, plain
from ecuhil.core.trace import Trace
from ecuhil.results.evidence.store import Store
from ecuhil.results.evidence.traces import trace_bytes, trace_from


@dataclasses.dataclass(frozen=True)
class StoredCall:
    judge: str | None  # its id. None if it has none, or took something that is no plain data.
    revision: int | None
    edition: dict[str, str] | None  # its `pack` and `key`
    arguments: dict[str, Any]  # by parameter
    counts: bool  # False for that of a prerequisite
    found: dict[str, Any]

    @property
    def judgement(self) -> Judgement:
        return judgement_from_json(self.found)

    @property
    def traces(self) -> list[str]:
        return list(_trace_names(self.arguments))


def _trace_names(data: Any) -> Iterator[str]:
    if isinstance(data, dict) and TRACE in data:
        yield data[TRACE]
    elif isinstance(data, dict | list):
        for item in data.values() if isinstance(data, dict) else data:
            yield from _trace_names(item)


def installed_judges() -> dict[str, Judge]:
    of_packs = (pack.judges_by_id() for pack in packs().values())
    return {
        id: each
        for found in (*of_packs, judges_in([lamps, replay_events, unwanted_braking]))
        for id, each in found.items()
    }


class CallWriter:
    """Of a call that cannot be made again, the traces and the finding are still kept."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._traces: dict[int, str] = {}
        self._judges = installed_judges()

    @property
    def traces(self) -> list[str]:
        return list(dict.fromkeys(self._traces.values()))

    def write(self, call: Judged) -> StoredCall:
        name, edition = name_of(call.judge), None
        given: dict[Any, Any] = dict(enumerate(call.args)) | call.kwargs
        # A wrapper made by functools.wraps has the id of what it wraps, and is another judge.
        is_judge = name is not None and self._judges.get(name.id, call.judge) is call.judge
        if is_judge:
            given = inspect.signature(call.judge).bind(*call.args, **call.kwargs).arguments
            if edition := _name_of_edition(given.get("edition")):
                del given["edition"]
        flatten = Flattener(self._keep)
        arguments = flatten(given)
        id, revision = name if name and is_judge and flatten.is_whole else (None, None)
        return StoredCall(id, revision, edition, arguments, call.counts, plain(call.found))

    def _keep(self, trace: Trace) -> str:
        if id(trace) not in self._traces:
            name = self._store.add("traces", trace.name, ".npz", trace_bytes(trace))
            self._traces[id(trace)] = name
        return self._traces[id(trace)]


def _name_of_edition(edition: Any) -> dict[str, str] | None:
    for name, pack in packs().items():
        if isinstance(edition, Edition) and edition in pack.editions:
            return {"pack": name, "key": edition.key}
    return None


def arguments_of(call: StoredCall, judge: Judge, store: Store) -> dict[str, Any]:
    """All of them, defaults included. Raises ValueError or LookupError for unfit ones."""
    given = dict(call.arguments)
    if call.edition:
        given["edition"] = choose(packs()[call.edition["pack"]].editions, call.edition["key"])
    return rebuilt(judge, given, lambda name: trace_from(store.read(name)))
