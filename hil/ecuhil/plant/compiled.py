"""How the plant's code gets compiled and called, and where the result is kept."""

import ctypes
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from tempfile import TemporaryDirectory
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ecugen.errors import InputError
from ecugen.files.cache import intact_file, keep, key_of
from ecugen.files.resources import cache_folder
from ecugen.function import TICK_MS
from ecugen.toolchain import host_library
from ecuhil.plant.native.kinds import NUMBERS, Declarations, Foreign, Group, Kind, View, leaves
from ecuhil.plant.native.statements import translate

F = TypeVar("F", bound=Callable[..., Any])

# No fused multiply-add: a result must not depend on the processor, or on what was inlined where.
_FLAGS = ("-w", "-fwrapv", "-ffp-contract=off", "-fno-math-errno")
_PASSED: dict[Kind, Any] = {bool: ctypes.c_bool, int: ctypes.c_int64, float: ctypes.c_double}
_SOURCES: dict[FunctionType, bytes] = {}
_read = cache(Path.read_bytes)
_stored_as: Any = cache(np.ctypeslib.as_ctypes_type)


def sources_key(folder: Path) -> str:
    return key_of(TICK_MS, [_read(source) for source in sorted(folder.rglob("*.py"))])


# Read on import, so that an edit meanwhile cannot join new source to the records in memory.
_PLANT = sources_key(Path(__file__).parent)


def kernel(function: F) -> F:
    """Compiled into whatever compiled code calls it. From Python it runs as Python.

    It works on numbers, tuples, records and arrays, and allocates nothing. An index is not
    checked, and only a constant one may count from the end.
    """
    _SOURCES[cast(FunctionType, function)] = _read(Path(inspect.getfile(function)))
    return function


def entry(function: F) -> F:
    """Compiled code that Python calls. It is built on its first call, and cached on disk."""
    plain = cast(FunctionType, kernel(function))
    result = function.__annotations__.get("return")
    built: dict[tuple[Kind, ...], Callable[..., Any]] = {}

    @wraps(function)
    def call(*arguments: Any) -> Any:
        parts: list[Any] = []
        copies: list[tuple[Any, Any]] = []
        kinds = tuple([_take_apart(each, parts, copies) for each in arguments])
        if (run := built.get(kinds)) is None:
            run = built[kinds] = _build(plain, Group(kinds), result or int)
        returned = run(*parts)
        for array, copy in copies:
            if array.flags.writeable:
                array[...] = copy
        return returned if result else None

    return cast(F, call)


def _take_apart(argument: Any, parts: list[Any], copies: list[tuple[Any, Any]]) -> Kind:
    """Adds its numbers and addresses to `parts`, and returns its kind."""
    kind = type(argument)
    if kind in NUMBERS:
        parts.append(argument)
    elif isinstance(argument, ctypes.Structure | ctypes.Array):
        parts.append(ctypes.addressof(argument))
    elif isinstance(argument, np.ndarray):
        if not argument.flags.c_contiguous:
            copies.append((argument, argument := argument.copy()))
        parts += argument.ctypes.data, *argument.shape
        return View(_stored_as(argument.dtype), argument.ndim)
    elif isinstance(argument, tuple):
        items = tuple([_take_apart(each, parts, copies) for each in argument])
        return Group(items, getattr(argument, "_fields", ()))
    elif isinstance(argument, np.generic):
        return _take_apart(argument.item(), parts, copies)
    else:
        parts.append(argument)
        return Foreign(argument.restype, tuple(argument.argtypes))
    return kind


def pinned(array: NDArray[Any]) -> Any:
    """The same memory with a fixed length, which an entry takes faster than a numpy array."""
    return (_stored_as(array.dtype) * len(array)).from_buffer(array)


def _build(function: FunctionType, given: Group, result: type) -> Any:
    try:
        files = {"plant.c": _cached_c(function, given, result)}
        library = ctypes.CDLL(str(host_library(files, _FLAGS)))
    except InputError:  # there is no cache to write to
        files = {"plant.c": translate(function, given, result, _SOURCES)}
        with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            library = ctypes.CDLL(str(host_library(files, _FLAGS, Path(scratch))))
    library.run.argtypes = [_PASSED.get(leaf, ctypes.c_void_p) for leaf in leaves(given)]
    library.run.restype = _PASSED[result]
    return library.run


def _cached_c(function: FunctionType, given: Group, result: type) -> str:
    layouts = Declarations()
    signature = given, [*map(layouts.held, leaves(given))], layouts.lines
    place = (
        cache_folder() / "plant" / key_of(_PLANT, _SOURCES[function], function.__name__, signature)
    )
    if kept := intact_file(place):
        return kept.read_text(encoding="utf-8")
    text = translate(function, given, result, _SOURCES)
    with suppress(OSError):
        keep(place, text.encode(), ".c")
    return text
