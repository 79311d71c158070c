"""Runs a Python function in CPython and as compiled C, from random values, and compares."""

import ctypes
import importlib.util
import itertools
import random
import re
import sys
import textwrap
from functools import lru_cache, reduce

import numpy as np

from ecugen.compiler import ctext
from ecugen.compiler.intervals.spans import Span
from ecugen.compiler.model.datatypes import Array, Choice, Inferred, Number, Record, c_module
from ecugen.compiler.model.fixed import to_counts
from ecugen.compiler.program import compile_functions
from ecugen.reference.cells import RESULT, cells_before
from ecugen.reference.stepping import Reference
from ecugen.reference.tally import Moment, Tally
from ecugen.toolchain import host_library

PRELUDE = """\
from dataclasses import dataclass, field
from enum import Enum, auto
from math import sqrt
from typing import Annotated
from ecugen import Length, Range, Table, Timer, clamp
"""
# Undefined behaviour in the C stops the whole test run.
UBSAN = ("-O1", "-fsanitize=undefined", "-fsanitize-trap=undefined")
_packages = itertools.count()


def module_from(folder, source, name="logic"):
    path = folder / f"{name}.py"
    path.write_text(PRELUDE + textwrap.dedent(source), encoding="utf-8")
    spec = importlib.util.spec_from_file_location(f"case_{next(_packages)}.{name}", path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    return module


def random_counts(kind, rng):
    """Often at an edge of the range, or near zero."""
    if not isinstance(kind, Number):
        return rng.randrange(len(kind.enum) if isinstance(kind, Choice) else 2)
    anywhere = rng.randint(kind.lowest, kind.highest)
    small = anywhere >> rng.randrange(16)
    counts = rng.choice([kind.lowest, kind.highest, small, anywhere, anywhere, anywhere])
    return min(max(counts, kind.lowest), kind.highest)


def random_value(kind, rng):
    if isinstance(kind, Record):
        return kind.cls(**{name: random_value(inner, rng) for name, inner in kind.fields.items()})
    if isinstance(kind, Array):
        return [random_value(kind.element, rng) for _ in range(kind.length)]
    return _from_counts(kind, random_counts(kind, rng))


def _from_counts(kind, counts):
    if isinstance(kind, Number):
        return counts if kind.integer else counts * 2.0**-kind.bits
    return list(kind.enum)[counts] if isinstance(kind, Choice) else bool(counts)


def _to_counts(kind, value):
    if isinstance(kind, Number):
        return to_counts(value, kind.bits)
    return list(kind.enum).index(value) if isinstance(kind, Choice) else int(value)


def _at(value, path):
    return reduce(lambda v, key: v[key] if isinstance(key, int) else getattr(v, key), path, value)


def shim(function, name):
    """C that calls the function with a row of counts, and leaves there what it made of them."""
    lines, stores, arguments = [], [], []
    for parameter in function.parameters:
        size = f"[{parameter.type.length}]" if isinstance(parameter.type, Array) else ""
        lines.append(f"static {parameter.type.c_type} {parameter.name}{size};")
        arguments.append("&" * isinstance(parameter.type, Record) + parameter.name)
    for n, cell in enumerate(cells_before(function)):
        lines.append(f"{cell.path} = ({cell.kind.c_type})fx_row[{n}];")
        stores.append(f"fx_row[{n}] = (int64_t){cell.path};")
    call = f"{ctext.function_name(function.python)}({', '.join(arguments)})"
    lines.append(
        f"int64_t fx_r = (int64_t){call};" if function.result else f"int64_t fx_r = 0; {call};"
    )
    head = f"int64_t {name}(int64_t *fx_row) {{ (void)fx_row;"
    return "\n".join([head, *lines, *stores, "return fx_r;", "}", ""])


def run_shim(shim, counts):
    """The counts afterwards, and last the result's."""
    row = (ctypes.c_int64 * len(counts))(*counts)
    shim.restype = ctypes.c_int64
    result = shim(row)
    return [*row, result]


def places_after(reference):
    """Where the shim leaves each cell that a step may change."""
    paths = [*(cell.path for cell in reference.before), RESULT]
    return [paths.index(cell.path) for cell in reference.after]


@lru_cache(maxsize=1)
def _compiled(*entries):
    return compile_functions(entries)


class Pair:
    """`others` are compiled with the entry, as they are in an ECU."""

    def __init__(self, entry, others=()):
        self.program = _compiled(*dict.fromkeys([*others, entry]))
        self.function = function = self.program.functions[entry]
        self._reference = Reference(self.program, entry)
        self._before = self._reference.before
        caller = f'#include "{c_module(entry)}.h"\n{shim(function, "shim")}'
        files = self.program.files | {"shim.c": caller}
        self._library = ctypes.CDLL(str(host_library(files, UBSAN)))
        names = [parameter.name for parameter in function.parameters]
        self._keys = {}
        for cell in self._before:
            first, *rest = re.findall(r"\w+", cell.path)
            self._keys[cell.path] = (
                names.index(first),
                *(int(k) if k.isdigit() else k for k in rest),
            )

    def run_c(self, *arguments):
        """The result, and each field afterwards by (argument, *path)."""
        cells = list(zip(self._keys.values(), self._before, strict=True))
        counts = [_to_counts(cell.kind, _at(arguments, key)) for key, cell in cells]
        *row, result = run_shim(self._library.shim, counts)
        fields = {
            key: _from_counts(cell.kind, count)
            for (key, cell), count in zip(cells, row, strict=True)
            if key[1:]
        }
        if not self.function.result:
            return None, fields
        if isinstance((cell := self._reference.after[-1]).kind, Inferred):
            return result * 2.0**-cell.bits, fields
        return _from_counts(cell.kind, result), fields

    def check_random(self, count, seed=0):
        """The share of random steps in which both take the same branches."""
        rng, tally = random.Random(seed), Tally(self._reference)
        before = [[random_counts(cell.kind, rng) for cell in self._before] for _ in range(count)]
        rows = np.array([run_shim(self._library.shim, counts) for counts in before])
        after = rows[:, places_after(self._reference)]
        tally.add(np.array(before), after, lambda n: Moment("random steps", n))
        assert not tally.disagreements, tally.first_disagreement
        for cell, counts in zip(self._reference.after, after.T, strict=True):
            if isinstance(span := self._proven(cell), Span):
                low, high = (int(end) * 2.0**-cell.bits for end in (counts.min(), counts.max()))
                assert span.low <= low <= high <= span.high, f"{cell.path} is outside {span}"
        return 1 - tally.tipped_steps / count

    def _proven(self, cell):
        if cell.path == RESULT:
            return self.program.facts.values[self.function.result]
        first, *rest = self._keys[cell.path]
        return self.program.facts.on_return.get((self.function.parameters[first], None, *rest))
