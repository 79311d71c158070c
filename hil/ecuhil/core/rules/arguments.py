"""A judge's arguments as plain data, and back. Its annotations say what each is rebuilt as."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from functools import cache
from typing import Annotated, Any, get_type_hints

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, create_model

from ecugen.errors import InputError
from ecuhil.core.judgement import Judgement
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.edition import Edition
from ecuhil.core.rules.judge import name_of
from ecuhil.core.rules.registry import pack_of, read_declared
from ecuhil.core.serial import plain
from ecuhil.core.trace import Trace

Judge = Callable[..., Judgement]
TRACE, ARRAY = "$trace", "$array"


class Flattener:
    """`name_trace` gives the name that stands for a trace. What is no plain data becomes None."""

    def __init__(self, name_trace: Callable[[Trace], Any]) -> None:
        self._name_trace = name_trace
        self.is_whole = True

    def __call__(self, value: Any) -> Any:
        match value:
            case Enum():
                return self(value.value)
            case str():
                return str(value)
            case None | bool() | int() | float() | np.bool_() | np.integer() | np.floating():
                return plain(value)
            case Trace():
                return {TRACE: self._name_trace(value)}
            case np.ndarray() if value.dtype.kind in "biuf":
                return {ARRAY: value.tolist()}
            case BaseModel():
                return value.model_dump(
                    mode="json", by_alias=True, exclude_unset=True, fallback=self
                )
            case Mapping():
                return {str(self(key)): self(item) for key, item in value.items()}
            case list() | tuple() | set() | frozenset():
                return [self(item) for item in value]
            case _ if dataclasses.is_dataclass(type(value)) and not isinstance(value, Edition):
                names = (field.name for field in dataclasses.fields(value) if field.init)
                return {name: self(getattr(value, name)) for name in names}
        self.is_whole = False
        return None


def rebuilt(
    judge: Judge, data: Mapping[str, Any], trace_named: Callable[[Any], Trace]
) -> dict[str, Any]:
    """All of its arguments, defaults included. Raises ValidationError for unfit ones."""
    model = _parameters(judge)
    values = model.model_validate(_with_arrays(data, trace_named))
    return {str(field.alias): getattr(values, name) for name, field in model.model_fields.items()}


def _with_arrays(data: Any, trace_named: Callable[[Any], Trace]) -> Any:
    if isinstance(data, list):
        return [_with_arrays(item, trace_named) for item in data]
    if not isinstance(data, dict):
        return data
    if TRACE in data:
        return trace_named(data[TRACE])
    if ARRAY in data:
        return np.array(data[ARRAY])
    return {key: _with_arrays(item, trace_named) for key, item in data.items()}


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


def require_storable(judge: Judge, args: Sequence[Any], kwargs: Mapping[str, Any]) -> None:
    """Refuses a call of a pack's judge that `verify` could not make again as it is made now."""
    name = name_of(judge)
    if not (name and (pack := pack_of(name.id)) and pack.judges_by_id().get(name.id) is judge):
        return
    given = inspect.signature(judge).bind(*args, **kwargs).arguments
    traces: dict[int, Trace] = {}
    flatten = Flattener(lambda trace: id(traces.setdefault(id(trace), trace)))
    # An edition is stored by its name.
    data = {
        k: v if k == "edition" and isinstance(v, Edition) else flatten(v) for k, v in given.items()
    }
    try:
        again = rebuilt(judge, data, traces.__getitem__)
        unfit = [key for key, value in given.items() if not _is_equal(value, again[key])]
    except ValidationError as error:
        unfit = [str(each["loc"][0]) for each in error.errors()]
    except NameError as error:
        raise InputError(
            f"The judge {name.id} has an annotation that is unknown: {error}."
        ) from None
    if unfit:
        raise InputError(
            f"The judge {name.id} cannot be stored with its `{unfit[0]}`, which would not come "
            "back equal. Give what it is annotated as: traces, numbers, text, enums, or lists, "
            "dicts with simple keys and data classes of those. In a union, classes need fields "
            "of their own."
        )


def _is_equal(given: Any, again: Any) -> bool:
    """A list may come back as a tuple, and a whole number as a float."""
    if given is again:
        return True
    if isinstance(given, np.ndarray):
        return given.dtype.kind in "biuf" and np.array_equal(given, again, equal_nan=True)
    if isinstance(given, BaseModel) or dataclasses.is_dataclass(given):
        return type(given) is type(again) and _is_equal(_fields(given), _fields(again))
    if isinstance(given, Mapping) and isinstance(again, Mapping):
        return given.keys() == again.keys() and all(_is_equal(given[k], again[k]) for k in given)
    if isinstance(given, list | tuple) and isinstance(again, list | tuple):
        return len(given) == len(again) and all(map(_is_equal, given, again))
    return bool(given == again or (given != given and again != again))  # the latter for NaN


def _fields(value: Any) -> dict[str, Any]:
    if isinstance(value, BaseModel):
        return dict(value)
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
