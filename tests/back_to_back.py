"""Runs a Python function in CPython and as compiled C, from the same values, and compares."""

import ast
import copy
import ctypes
import importlib.util
import itertools
import random
import sys
import textwrap
from contextlib import contextmanager
from functools import reduce

from ecugen.compiler import ctext, ir
from ecugen.compiler.datatypes import Array, Choice, Inferred, Number, Record, c_module
from ecugen.compiler.fixed import to_counts
from ecugen.compiler.program import compile_functions
from ecugen.compiler.source import source_of
from ecugen.compiler.spans import Span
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
FLOAT_SLACK = 1e-12  # CPython's own rounding, relative
_packages = itertools.count()


def module_from(folder, source, name="logic"):
    path = folder / f"{name}.py"
    path.write_text(PRELUDE + textwrap.dedent(source), encoding="utf-8")
    spec = importlib.util.spec_from_file_location(f"case_{next(_packages)}.{name}", path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    return module


def leaves(kind, path=()):
    if isinstance(kind, Record):
        return [leaf for n, inner in kind.fields.items() for leaf in leaves(inner, (*path, n))]
    if isinstance(kind, Array):
        return [leaf for i in range(kind.length) for leaf in leaves(kind.element, (*path, i))]
    return [(path, kind)]


def random_value(kind, rng):
    """On the C's grid, and often at an edge of the range or near zero."""
    if isinstance(kind, Record):
        return kind.cls(**{name: random_value(inner, rng) for name, inner in kind.fields.items()})
    if isinstance(kind, Array):
        return [random_value(kind.element, rng) for _ in range(kind.length)]
    if isinstance(kind, Number):
        anywhere = rng.randint(kind.lowest, kind.highest)
        small = anywhere >> rng.randrange(16)
        counts = rng.choice([kind.lowest, kind.highest, small, anywhere, anywhere, anywhere])
        return _from_counts(kind, min(max(counts, kind.lowest), kind.highest))
    return rng.choice(list(kind.enum) if isinstance(kind, Choice) else [False, True])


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


class Pair:
    """`others` are compiled with the entry, as they are in an ECU."""

    def __init__(self, entry, others=()):
        self.entry = entry
        self.program = compile_functions([entry, *others])
        self.function = self.program.functions[entry]
        self.leaves = [
            (index, path, kind)
            for index, parameter in enumerate(self.function.parameters)
            for path, kind in leaves(parameter.type)
        ]
        files = self.program.files | {"shim.c": self._shim()}
        self._library = ctypes.CDLL(str(host_library(files, UBSAN)))
        self._close_call = False
        self._codes = {python: self._code(f) for python, f in self.program.functions.items()}

    def run_c(self, *arguments):
        """The result, and each field afterwards by (argument, *path)."""
        counts = [_to_counts(kind, _at(arguments[i], path)) for i, path, kind in self.leaves]
        cells = (ctypes.c_int32 * len(counts))(*counts)
        result = self._library.shim(cells)
        fields = {
            (i, *path): _from_counts(kind, value)
            for (i, path, kind), value in zip(self.leaves, cells, strict=True)
            if path
        }
        if not self.function.result:
            return None, fields
        if isinstance(self.function.result.type, Inferred):
            return result * 2.0 ** -self.program.facts.span(self.function.result).bits, fields
        return _from_counts(self.function.result.type, result), fields

    def check(self, *arguments):
        """False if they differ after a comparison within its bound; raises on any other."""
        result, fields = self.run_c(*arguments)
        facts, parameters = self.program.facts, self.function.parameters
        known = {
            (i, *path): facts.on_return.get((parameters[i], None, *path)) for i, *path in fields
        }
        known["result"], fields["result"] = facts.values.get(self.function.result), result
        for key, value in fields.items():
            if isinstance(span := known[key], Span):
                assert span.low <= value <= span.high, f"{key} = {value} is outside {span}"
        after = copy.deepcopy(arguments)
        self._close_call = False
        try:
            with self._instrumented():
                wanted = {"result": self.entry(*after)}
            for key, value in fields.items():
                exact = wanted[key] if key == "result" else _at(after, key)
                if isinstance(span := known[key], Span):
                    bound = span.error + FLOAT_SLACK * float(span.largest)
                    assert abs(value - exact) <= bound, f"{key}: {value}, not {exact} ± {bound}"
                else:
                    assert value == exact, f"{key}: {value}, not {exact}"
        except AssertionError as error:
            if not self._close_call:
                raise AssertionError(f"{error}, from {arguments}") from None
            return False
        return True

    def check_random(self, count, seed=0):
        """The share of random steps that agree outright."""
        rng = random.Random(seed)
        kinds = [parameter.type for parameter in self.function.parameters]
        return sum(self.check(*(random_value(k, rng) for k in kinds)) for _ in range(count)) / count

    def _shim(self):
        lines, stores, arguments = [], [], []
        for i, parameter in enumerate(self.function.parameters):
            size = f"[{parameter.type.length}]" if isinstance(parameter.type, Array) else ""
            lines.append(f"static {parameter.type.c_type} p{i}{size};")
            arguments.append(f"&p{i}" if isinstance(parameter.type, Record) else f"p{i}")
        for cell, (i, path, kind) in enumerate(self.leaves):
            name = f"p{i}" + "".join(f"[{k}]" if isinstance(k, int) else f".{k}" for k in path)
            lines.append(f"{name} = ({kind.c_type})cells[{cell}];")
            stores.append(f"cells[{cell}] = (int32_t){name};")
        call = f"{ctext.function_name(self.entry)}({', '.join(arguments)})"
        lines.append(
            f"int32_t r = (int32_t){call};" if self.function.result else f"int32_t r = 0; {call};"
        )
        head = [
            f'#include "{c_module(self.entry)}.h"',
            "int32_t shim(int32_t *cells) {",
            "(void)cells;",
        ]
        return "\n".join([*head, *lines, *stores, "return r;", "}", ""])

    def _compared(self, doubt, *operands):
        for a, b in itertools.pairwise(operands):
            self._close_call |= abs(a - b) <= doubt + FLOAT_SLACK * (abs(a) + abs(b))

    @contextmanager
    def _instrumented(self):
        originals = {python: python.__code__ for python in self._codes}
        for python, code in self._codes.items():
            python.__code__, python.__globals__["_compared"] = code, self._compared
        try:
            yield
        finally:
            for python, code in originals.items():
                python.__code__ = code

    def _code(self, function):
        """The same Python, but it saturates where a range is declared and reports close calls."""
        nodes = [node for statement in function.body for node in ir.walk(statement)]
        stores = {n.place.line: n.target.type for n in nodes if isinstance(n, ir.Assign) and n.text}
        doubts = {}
        for node in nodes:
            if doubt := self.program.facts.doubts.get(node):
                doubts[node.text] = max(doubts.get(node.text, 0), min(doubt, 1e300))

        def kept(text, kind):
            if not isinstance(kind, Number):
                return text
            return f"min(max({text}, {kind.range.low!r}), {kind.range.high!r})"

        class Rewrite(ast.NodeTransformer):
            def visit_Compare(self, node):
                doubt = doubts.get(ast.unparse(node))
                operands = ", ".join(map(ast.unparse, [node.left, *node.comparators]))
                text = ast.unparse(self.generic_visit(node))
                return (
                    ast.parse(f"_compared({doubt}, {operands}) or {text}" if doubt else text)
                    .body[0]
                    .value
                )

            def visit_Return(self, node):
                if not function.result:
                    return node
                value = ast.unparse(self.generic_visit(node).value)
                return ast.parse(f"return {kept(value, function.result.type)}").body

            def visit_Assign(self, node):
                target = ast.unparse(
                    node.targets[0] if isinstance(node, ast.Assign) else node.target
                )
                again = ast.parse(f"{target} = {kept(target, stores[node.lineno])}").body
                return [self.generic_visit(node), *again]

            visit_AugAssign = visit_AnnAssign = visit_Assign

        tree = Rewrite().visit(
            copy.deepcopy(source_of(function.python).definition(function.python))
        )
        if function.python is not self.entry:
            for p in function.parameters:
                tree.body[:0] = ast.parse(f"{p.name} = {kept(p.name, p.type)}").body
        module = compile(ast.unparse(tree), function.place.path, "exec")
        return next(code for code in module.co_consts if getattr(code, "co_name", "") == tree.name)
