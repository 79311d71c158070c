"""A judge's call as JSON, and back.

A folder may come from anyone, so reading one names only our own judges and data classes. Those
names are part of the folder's format: a later release must still know each of them.
"""

import dataclasses
import importlib
import inspect
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from typing import Any, get_type_hints

import numpy as np
from pydantic import BaseModel

from ecuhil.core.judgement import Judgement, Remark
from ecuhil.core.results import Judged
from ecuhil.core.serial import plain
from ecuhil.core.trace import Trace
from ecuhil.results.evidence.store import Store
from ecuhil.results.evidence.traces import trace_bytes, trace_from

_HOMES = ("packs", "recordings", "analysis", "core")
_COLLECTIONS = {kind.__name__: kind for kind in (tuple, set, frozenset)}


class _Foreign(ValueError):
    """It is none of ours, so it cannot be stored."""


class CallWriter:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._traces: dict[int, str] = {}
        self._keepable = True

    @property
    def traces(self) -> list[str]:
        return list(dict.fromkeys(self._traces.values()))

    def write(self, call: Judged) -> dict[str, Any]:
        """Of a call that cannot be made again, the traces and the finding are still kept."""
        self._keepable = True
        parts = {"judge": call.judge, "args": list(call.args), "kwargs": call.kwargs}
        written = {key: self._value(part) for key, part in parts.items()}
        found = plain(call.found)
        return written | {"repeatable": self._keepable, "counts": call.counts, "found": found}

    def _value(self, value: Any) -> Any:
        try:
            return self._written(value)
        except _Foreign:
            self._keepable = False
            return {"foreign": getattr(value, "__qualname__", type(value).__qualname__)}

    def _written(self, value: Any) -> Any:
        match value:
            case Enum():
                return {"enum": _name_of(type(value)), "member": value.name}
            case Remark():
                return {"remark": [value.clause, value.text]}
            case None | bool() | int() | float() | str() | np.generic():
                return plain(value)
            case Trace():
                if id(value) not in self._traces:
                    name = self._store.add("traces", value.name, ".npz", trace_bytes(value))
                    self._traces[id(value)] = name
                return {"trace": self._traces[id(value)]}
            case np.ndarray():
                return {"array": value.tolist()}
            case BaseModel():
                fields = value.model_dump(mode="json", by_alias=True, exclude_unset=True)
                return {"model": _name_of(type(value)), "fields": fields}
            case list():
                return [self._value(item) for item in value]
            case Mapping():
                return {"dict": [[self._value(k), self._value(v)] for k, v in value.items()]}
            case tuple() | set() | frozenset() if type(value).__name__ in _COLLECTIONS:
                return {type(value).__name__: [self._value(item) for item in value]}
            case _ if _is_data(type(value)):
                fields = {name: self._value(getattr(value, name)) for name in _fields(value)}
                return {"class": _name_of(type(value)), "fields": fields}
            case _ if _is_judge(value):
                return {"judge": _name_of(value)}
        raise _Foreign


def judge_again(call: dict[str, Any], store: Store) -> Judgement:
    judge, args, kwargs = (_read(call[key], store) for key in ("judge", "args", "kwargs"))
    if not _is_judge(judge):
        raise _Foreign("it names no judge")
    found: Judgement = judge(*args, **kwargs)
    return found


def _read(written: Any, store: Store) -> Any:
    match written:
        case list():
            return [_read(item, store) for item in written]
        case {"trace": name}:
            return trace_from(store.read(name))
        case {"remark": [str(clause), str(text)]}:
            return Remark(clause, text)
        case {"array": items}:
            return np.array(items)
        case {"dict": pairs}:
            return dict(_read(pairs, store))
        case {"enum": name, "member": member} if issubclass(kind := _named(name), Enum):
            return kind[member]
        case {"model": name, "fields": fields} if issubclass(kind := _named(name), BaseModel):
            return kind.model_validate(fields)
        case {"class": name, "fields": fields} if _is_data(kind := _named(name)):
            return kind(**{key: _read(value, store) for key, value in fields.items()})
        case {"judge": name} if _is_judge(judge := _named(name)):
            return judge
        case dict():
            for word, collection in _COLLECTIONS.items():
                if word in written:
                    return collection(_read(written[word], store))
            raise _Foreign(f"{written} is nothing that a judge can take")
    return written


def _name_of(ours: Any) -> str:
    name = f"{ours.__module__}:{ours.__qualname__}"
    if _named(name) is not ours:
        raise _Foreign
    return name


def _named(name: str) -> Any:
    module, _, attribute = name.partition(":")
    found = None
    if module.startswith("ecuhil.") and module.split(".")[1] in _HOMES:
        with suppress(ImportError):
            found = getattr(importlib.import_module(module), attribute, None)
    if getattr(found, "__module__", None) != module:
        raise _Foreign(f"this release of ecuproof has no {name}")
    return found


def _is_data(kind: Any) -> bool:
    named_tuple = isinstance(kind, type) and issubclass(kind, tuple) and hasattr(kind, "_fields")
    return named_tuple or dataclasses.is_dataclass(kind)


def _fields(value: Any) -> list[str]:
    if isinstance(value, tuple):
        return list(vars(type(value))["_fields"])
    return [field.name for field in dataclasses.fields(value) if field.init]


def _is_judge(judge: Any) -> bool:
    if not inspect.isfunction(judge):
        return judge is Judgement
    result = get_type_hints(judge).get("return") if judge.__module__[:7] == "ecuhil." else None
    return isinstance(result, type) and issubclass(result, Judgement)
