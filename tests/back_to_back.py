"""Runs a Python function in CPython and as compiled C, from random values, and compares."""

import ctypes
import importlib.util
import itertools
import random
import re
import sys
import textwrap
from functools import lru_cache, reduce

from ecugen.compiler import ctext
from ecugen.compiler.datatypes import Array, Choice, Inferred, Number, Record, c_module
from ecugen.compiler.fixed import to_counts
from ecugen.compiler.program import compile_functions
from ecugen.compiler.spans import Span
from ecugen.reference.cells import cells_before, result_cell
from ecugen.reference.stepping import Reference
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
MOST_TRIES = 3000  # at other branches, for one step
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
        stores.append(f"fx_row[{n}] = (int32_t){cell.path};")
    call = f"{ctext.function_name(function.python)}({', '.join(arguments)})"
    lines.append(
        f"int32_t fx_r = (int32_t){call};" if function.result else f"int32_t fx_r = 0; {call};"
    )
    head = f"int32_t {name}(int32_t *fx_row) {{ (void)fx_row;"
    return "\n".join([head, *lines, *stores, "return fx_r;", "}", ""])


def run_shim(shim, counts):
    """The counts afterwards, and last the result's."""
    row = (ctypes.c_int32 * len(counts))(*counts)
    result = shim(row)
    return [*row, result]


def same_branches(reference, counts, fault_in):
    """Whether the C agrees outright. Else it must agree once close comparisons are tipped."""
    if not (fault := fault_in(reference.step(counts))):
        return True
    others = itertools.islice(reference.other_branches(counts), MOST_TRIES)
    start = {cell.path: count for cell, count in zip(reference.before, counts, strict=True)}
    assert any(not fault_in(values) for _, values in others), f"{fault}, from the counts {start}"
    return False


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
        paths = (re.findall(r"\w+", cell.path) for cell in self._before)
        self._keys = [
            (names.index(first), *(int(key) if key.isdigit() else key for key in rest))
            for first, *rest in paths
        ]

    def run_c(self, *arguments):
        """The result, and each field afterwards by (argument, *path)."""
        cells = list(zip(self._keys, self._before, strict=True))
        counts = [_to_counts(cell.kind, _at(arguments, key)) for key, cell in cells]
        *row, result = run_shim(self._library.shim, counts)
        fields = {
            key: _from_counts(cell.kind, count)
            for (key, cell), count in zip(cells, row, strict=True)
            if key[1:]
        }
        if not (cell := result_cell(self.function, self.program.facts)):
            return None, fields
        if isinstance(cell.kind, Inferred):
            return result * 2.0**-cell.bits, fields
        return _from_counts(cell.kind, result), fields

    def check_random(self, count, seed=0):
        """The share of random steps in which both take the same branches."""
        rng, compared = random.Random(seed), self._compared()
        rows = ([random_counts(cell.kind, rng) for cell in self._before] for _ in range(count))
        return sum(self._check(counts, compared) for counts in rows) / count

    def _compared(self):
        """Each cell that a step may change, its place in the shim's row, and its proven range."""
        facts, paths, found = self.program.facts, [cell.path for cell in self._before], []
        for cell in self._reference.after:
            first, *rest = self._keys[place := paths.index(cell.path)]
            span = facts.on_return.get((self.function.parameters[first], None, *rest))
            found.append((cell, place, span))
        if cell := result_cell(self.function, facts):
            found.append((cell, -1, facts.values[self.function.result]))
        return found

    def _check(self, counts, compared):
        row = run_shim(self._library.shim, counts)
        in_c = [row[place] * 2.0**-cell.bits for cell, place, _ in compared]
        for (cell, _, span), value in zip(compared, in_c, strict=True):
            if isinstance(span, Span):
                assert span.low <= value <= span.high, f"{cell.path} = {value} is outside {span}"

        def fault_in(values):
            for (cell, _, _), value, wanted in zip(compared, in_c, values, strict=True):
                if not abs(value - wanted) <= cell.tolerance:
                    return f"{cell.path}: {value}, not {wanted} ± {cell.bound}"
            return None

        return same_branches(self._reference, counts, fault_in)
