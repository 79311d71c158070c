"""A judge's call as plain data, and back.

A folder may come from anyone. So it names a judge only by its id, which is looked up among those
that are installed, and the judge's own annotations say what each argument is to be rebuilt as.
"""

import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from functools import cache
from typing import Annotated, Any, get_type_hints

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, create_model

from ecuhil.analysis import lamps, replay_events
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Judged
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.edition import Edition, choose
from ecuhil.core.rules.judge import judges_in, name_of
from ecuhil.core.rules.registry import declared_model, packs
from ecuhil.core.serial import judgement_from_json, plain
from ecuhil.core.trace import Trace
from ecuhil.results.evidence.store import Store
from ecuhil.results.evidence.traces import trace_bytes, trace_from

Judge = Callable[..., Judgement]
TRACE, ARRAY = "$trace", "$array"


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
        for found in (*of_packs, judges_in([lamps, replay_events]))
        for id, each in found.items()
    }


class CallWriter:
    """Of a call that cannot be made again, the traces and the finding are still kept."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._traces: dict[int, str] = {}
        self._judges = installed_judges()
        self._is_plain = True

    @property
    def traces(self) -> list[str]:
        return list(dict.fromkeys(self._traces.values()))

    def write(self, call: Judged) -> StoredCall:
        name, edition = name_of(call.judge), None
        given: dict[Any, Any] = dict(enumerate(call.args)) | call.kwargs
        # A wrapper made by functools.wraps has the id of what it wraps, and is another judge.
        self._is_plain = name is not None and self._judges.get(name.id, call.judge) is call.judge
        if self._is_plain:
            given = inspect.signature(call.judge).bind(*call.args, **call.kwargs).arguments
            if edition := _name_of_edition(given.get("edition")):
                del given["edition"]
        arguments = self._plain(given)
        id, revision = name if name and self._is_plain else (None, None)
        return StoredCall(id, revision, edition, arguments, call.counts, plain(call.found))

    def _plain(self, value: Any) -> Any:
        match value:
            case Enum():
                return self._plain(value.value)
            case str():
                return str(value)
            case None | bool() | int() | float() | np.bool_() | np.integer() | np.floating():
                return plain(value)
            case Trace():
                if id(value) not in self._traces:
                    name = self._store.add("traces", value.name, ".npz", trace_bytes(value))
                    self._traces[id(value)] = name
                return {TRACE: self._traces[id(value)]}
            case np.ndarray() if value.dtype.kind in "biuf":
                return {ARRAY: value.tolist()}
            case BaseModel():
                return value.model_dump(
                    mode="json", by_alias=True, exclude_unset=True, fallback=self._plain
                )
            case Mapping():
                return {str(self._plain(key)): self._plain(item) for key, item in value.items()}
            case list() | tuple() | set() | frozenset():
                return [self._plain(item) for item in value]
            case _ if dataclasses.is_dataclass(type(value)) and not isinstance(value, Edition):
                names = (field.name for field in dataclasses.fields(value) if field.init)
                return {name: self._plain(getattr(value, name)) for name in names}
        self._is_plain = False
        return None


def _name_of_edition(edition: Any) -> dict[str, str] | None:
    for name, pack in packs().items():
        if isinstance(edition, Edition) and edition in pack.editions:
            return {"pack": name, "key": edition.key}
    return None


def arguments_of(call: StoredCall, judge: Judge, store: Store) -> dict[str, Any]:
    """All of them, defaults included. Raises ValueError or LookupError for unfit ones."""
    given = _with_arrays(call.arguments, store)
    if call.edition:
        given["edition"] = choose(packs()[call.edition["pack"]].editions, call.edition["key"])
    model = _parameters(judge)
    values = model.model_validate(given)
    return {str(field.alias): getattr(values, name) for name, field in model.model_fields.items()}


def _with_arrays(data: Any, store: Store) -> Any:
    if isinstance(data, list):
        return [_with_arrays(item, store) for item in data]
    if not isinstance(data, dict):
        return data
    if TRACE in data:
        return trace_from(store.read(data[TRACE]))
    if ARRAY in data:
        return np.array(data[ARRAY])
    return {key: _with_arrays(item, store) for key, item in data.items()}


@cache
def _parameters(judge: Judge) -> type[BaseModel]:
    """A parameter's name is an alias, since it may be one that a model keeps for itself."""
    hints, fields = get_type_hints(judge), dict[str, Any]()
    for name, parameter in inspect.signature(judge).parameters.items():
        kind: Any = hints[name]
        if kind is Declared:
            kind = Annotated[Any, PlainValidator(read_declared)]
        default = ... if parameter.default is parameter.empty else parameter.default
        fields[f"argument_{name}"] = kind, Field(default, alias=name)
    config = ConfigDict(arbitrary_types_allowed=True, extra="forbid")
    return create_model("arguments", __config__=config, **fields)


def unknown_tables(declared: Mapping[str, Any]) -> list[str]:
    """Those of packs that are not installed."""
    known = {pack.table for pack in packs().values()}
    return [key for key, value in declared.items() if isinstance(value, dict) and key not in known]


def read_declared(declared: Mapping[str, Any]) -> Declared:
    unknown = unknown_tables(declared)
    return declared_model().model_validate({k: v for k, v in declared.items() if k not in unknown})
