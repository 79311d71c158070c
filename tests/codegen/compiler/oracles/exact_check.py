"""Holds compiled programs against their own source, run in fractions.

Each program is built twice under UBSan: as it is generated, and with a probe round every number.
"""

import ast
import ctypes
import itertools
import math
import random
import re
from collections import Counter, defaultdict
from fractions import Fraction
from unittest.mock import patch

from ecugen.compiler import ctext
from ecugen.compiler.emit.expressions import ExpressionWriter
from ecugen.compiler.emit.functions import FunctionWriter
from ecugen.compiler.language import Table
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Number, c_module
from ecugen.compiler.model.fixed import step
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.operations import high_precision
from ecugen.compiler.program import compile_functions
from ecugen.reference.rewriting import Rewriter
from ecugen.reference.stepping import Reference
from ecugen.reference.tally import MOST_TRIES
from ecugen.toolchain import host_library
from tests.codegen.compiler.oracles.random_programs import random_program
from tests.support.back_to_back import (
    UBSAN,
    module_from,
    places_after,
    random_counts,
    run_shim,
    shim,
)

STEPS = 40
FAIR_REFUSAL = re.compile(
    "can overflow|cannot be met|can be zero|lies outside|too close|never reach"
)
PROBES = """\
#include <stdint.h>
#pragma clang diagnostic ignored "-Weverything"
int32_t seen_count;
int64_t seen[1 << 18];
static int64_t noted(int32_t node, int64_t value) {
    seen[seen_count++] = node;
    return seen[seen_count++] = value;
}
#define probe(node, value) ((__typeof__(value))noted(node, value))
"""


def exact(value):
    """A constant means what is written: 0.1 is a tenth, and not the double nearest to that."""
    if isinstance(value, float) and value.as_integer_ratio()[1] > 2**45:
        return Fraction(repr(value))
    return value if isinstance(value, Fraction) else Fraction(value)


def _root(value):
    """Exact for a square, and else to 200 bits."""
    top, bottom = exact(value).as_integer_ratio()
    return Fraction(math.isqrt(top * bottom << 400), bottom << 200)


def _unrounded(value):
    return exact(value) if isinstance(value, float) else value


def _sum(items, start=0):
    return sum(map(_unrounded, items), _unrounded(start))


# Each takes fractions, and is good to far more bits than the C has.
_FUNCTIONS = {
    float: exact,
    math.sqrt: _root,
    math.hypot: lambda x, y: _root(x * x + y * y),
    math.exp: high_precision.exp,
    math.log: high_precision.log,
    math.sin: high_precision.sin,
    math.cos: lambda x: high_precision.sin(x + high_precision.PI / 2),
    math.tan: lambda x: high_precision.sin(x) / high_precision.sin(x + high_precision.PI / 2),
    math.atan: high_precision.atan,
    math.atan2: high_precision.atan2,
    math.radians: lambda x: x * high_precision.PI / 180,
    math.degrees: lambda x: x * 180 / high_precision.PI,
}


class _InFractions(Rewriter):
    own_rounding = 0

    def visit(self, node):
        if (
            isinstance(node, ast.BinOp | ast.Call)
            and hasattr(node, "lineno")
            and self._is_folded(node)
        ):
            return node  # arithmetic on constants alone is CPython's, as at the top of a file
        return super().visit(node)

    def _is_folded(self, node):
        """For every item of the comprehensions around it."""
        texts = [each.text for each in self.compiled(ir.Constant, node)]
        others = (ir.Binary, ir.Unary, ir.Apply, ir.Rounding)
        return (
            texts
            and ast.unparse(node) in texts
            and not any(self.compiled(kind, node) for kind in others)
        )

    def visit_BinOp(self, node):
        divides = isinstance(node.op, ast.Div) or (
            isinstance(node.op, ast.Pow) and isinstance(node.right, ast.UnaryOp)
        )
        node.left = self.called(exact if divides else _unrounded, node.left)
        node.right = self.called(_unrounded, node.right)
        return super().visit_BinOp(node)

    def visit_Call(self, node):
        if not hasattr(node, "lineno"):  # one of those above
            return self.generic_visit(node)
        called = self.static(node.func)
        if isinstance(called, Table):
            own = Table(*zip(map(exact, called.xs), map(exact, called.ys), strict=True))
        elif not (own := _FUNCTIONS.get(called)):
            node.func = self.named(_sum) if called is sum else node.func
            return super().visit_Call(node)
        self.rewrite_arguments(node)
        return self.called(own, *(self.called(exact, each) for each in node.args))

    def visit_For(self, node):
        names = [each for each in ast.walk(node.target) if isinstance(each, ast.Name)]
        self.generic_visit(node)
        for name in names:
            for fetch in self.compiled(ir.Assign, name):
                if not fetch.part:
                    item = ast.Name(name.id, ast.Load())
                    node.body.insert(0, ast.Expr(self.stored(item, fetch.value)))
        return node

    def stored(self, value, store):
        value = super().stored(value, store)
        if isinstance(store, ir.Store) and not ir.is_integer(store.type):
            value = self.called(exact, value)
        if (
            isinstance(store, ir.Store)
            and store.variable
            and "[" not in store.text
            and "." not in store.text
        ):
            self._observer.watched.add(store.variable)
            return self.called(self._observer.noted, self.named(store.variable), value)
        return value


class _Exact(Reference):
    worth = staticmethod(step)

    def rewriter(self, facts):
        self.watched = set()  # the variables that have a name of their own in the Python
        return _InFractions(facts, self)

    def step(self, counts):
        self.held = defaultdict(list)  # all values of each local, parameter and result
        return super().step(counts)

    def noted(self, variable, value):
        self.held[variable].append(value)
        return value


def printed_bounds(report):
    """By function and value."""
    found = {}
    for function, table in re.findall(r"^(\w+) \(\w+\.py:\d+\)\n((?:  .*\n)+)", report, re.M):
        for name, *_, bound in (re.split(r"  +", row.strip()) for row in table.splitlines()[1:]):
            found[function, name] = math.inf if bound == "no bound" else Fraction(bound)
    return found


class Case:
    """One program, in a module whose name no other of its batch has."""

    def __init__(self, entry):
        self.name, self.program = c_module(entry), compile_functions([entry])
        self._function, self._facts = self.program.functions[entry], self.program.facts
        self._reference = _Exact(self.program, entry)
        self._nodes = {}  # to the number of its probe
        bounds, main = printed_bounds(self.program.report), ctext.function_name(entry)
        self._bounds = {
            variable: bounds[key]
            for function in self.program.functions.values()
            for variable in (*function.parameters, *function.locals, function.result)
            if variable and (key := (ctext.function_name(function.python), variable.name)) in bounds
        }
        cells = self._reference.after
        ends = [bounds[main, cell.name] if ir.is_number(cell.kind) else 0 for cell in cells[:-1]]
        ends.append(self._bounds[self._function.result])
        self._ends = list(zip(cells, places_after(self._reference), ends, strict=True))

    def plain_c(self):
        return f'#include "{self.name}.inc"\n{shim(self._function, f"plain_{self.name}")}'

    def probed_c(self):
        """Of the functions that the C has: it drops one whose result cannot matter."""
        write = ExpressionWriter.write

        def probed(writer, node):
            text = write(writer, node)
            if not ir.is_number(node.type) or isinstance(node, ir.Constant):
                return text
            return f"probe({self._nodes.setdefault(node, len(self._nodes))}, {text})"

        lines = [f'#include "{name}"' for name in self.program.files if name.endswith(".h")]
        with patch.object(ExpressionWriter, "write", probed):
            for python, function in self.program.functions.items():
                name = ctext.function_name(python)
                if re.search(rf"^\w.* {name}\(", self.program.files[f"{self.name}.c"], re.M):
                    written = FunctionWriter(function, self._facts).lines
                    lines += [f"#define {name} probed_{name}", "static", *written]
        return "\n".join([*lines, shim(self._function, f"probed_{self.name}")])

    def check(self, library, steps, seed):
        """Raises AssertionError, or gives counts of what it has checked."""
        rng, tally, nodes = random.Random(seed), Counter(), list(self._nodes)
        plain, probed = library[f"plain_{self.name}"], library[f"probed_{self.name}"]
        count = ctypes.c_int32.in_dll(library, "seen_count")
        seen, spans = (ctypes.c_int64 * 2**18).in_dll(library, "seen"), map(self._facts.span, nodes)
        limits = [[math.floor(end / step(s.bits)) for end in (s.low, s.high, s.gap)] for s in spans]
        for number in range(steps):
            counts = [_drawn(cell.kind, rng, number % 4 == 0) for cell in self._reference.before]
            count.value = 0
            row = run_shim(plain, counts)
            assert row == run_shim(probed, counts), "the probes change what the C does"
            for cell, value in zip(self._reference.before, row, strict=False):
                if isinstance(kind := cell.kind, Number):
                    assert kind.lowest <= value <= kind.highest, f"{cell.path} is outside its range"
            log, held = seen[: count.value], defaultdict(list)
            for probe, value in zip(log[::2], log[1::2], strict=True):
                node, (low, high, gap) = nodes[probe], limits[probe]
                assert low <= value <= high and abs(value) >= gap, (
                    f"'{node.text}' is outside its range: {value} counts, from {counts}"
                )
                if isinstance(node, ir.Store) and node.variable:
                    held[node.variable].append(value * step(self._facts.span(node.variable).bits))
            for variable, values in held.items():
                span = self._facts.span(variable)
                assert span.low <= min(values) <= max(values) <= span.high, (
                    f"'{variable.name}' is outside its range, from {counts}"
                )
            held = {each: held[each] for each in held if each in self._reference.watched}
            try:
                same = _same_branches(self._reference, counts, self._judge(row, held))
            except AssertionError:
                if not self._beyond_the_reference(counts):
                    raise
                tally.update(unjudged=1)
                continue
            bounded = len(self._ends) + sum(map(len, held.values()))
            tally.update(steps=1, tipped=int(not same), ranges=len(log) // 2, bounds=bounded)
        return tally

    def _beyond_the_reference(self, counts):
        """It tips an int only by one, and tries only so many branches."""
        doubts = self._facts.doubts
        if any(doubts[node] >= 1 for node in doubts if isinstance(node, ir.Apply)):
            return True
        return any(itertools.islice(self._reference.other_branches(counts), MOST_TRIES, None))

    def _judge(self, row, held):
        def fault_in(values):
            for (cell, place, bound), wanted in zip(self._ends, values, strict=True):
                value = row[place] * step(cell.bits)
                if wanted != wanted or not _within(value, wanted, bound):
                    return f"{cell.path} is beyond its bound: {float(value)}, not {float(wanted)}"
            for variable, in_c in held.items():
                in_python, bound = self._reference.held[variable], self._bounds[variable]
                if variable in self._function.locals:
                    pairs = zip(in_c, in_python, strict=False)
                    near = len(in_c) == len(in_python) and all(_within(*p, bound) for p in pairs)
                else:  # the C orders calls as it likes, and drops one whose result cannot matter
                    near = all(any(_within(v, each, bound) for each in in_python) for v in in_c)
                if not near:
                    both = [[*map(float, in_c)], [*map(float, in_python)]]
                    return f"{variable.name} is beyond its bound: {both[0]}, not {both[1]}"
            return None

        return fault_in


def _same_branches(reference, counts, fault_in):
    """Whether the C agrees outright. Else it must agree once close comparisons are tipped."""
    if not (fault := fault_in(reference.step(counts))):
        return True
    others = itertools.islice(reference.other_branches(counts), MOST_TRIES)
    start = {cell.path: count for cell, count in zip(reference.before, counts, strict=True)}
    assert any(not fault_in(values) for _, values in others), f"{fault}, from the counts {start}"
    return False


def _within(value, wanted, bound):
    return value == wanted or abs(value - exact(wanted)) <= bound


def _drawn(kind, rng, corner):
    if corner and isinstance(kind, Number):
        return rng.choice([kind.lowest, kind.highest])
    return random_counts(kind, rng)


def accepted(folder, first_seed, count):
    """That many programs that the compiler accepts, by seed."""
    cases, seeds = {}, itertools.count(first_seed)
    while len(cases) < count:
        seed = next(seeds)
        try:
            cases[seed] = Case(module_from(folder, random_program(seed), f"p{seed}").step)
        except CompileError as refusal:
            assert FAIR_REFUSAL.search(str(refusal)), f"seed {seed}"
    return cases


def checked(cases, flags=UBSAN):
    """Counts of what held. Undefined behaviour ends the process: `pytest -s` shows the seed."""
    library, tally, faults = _built(cases.values(), flags), Counter(), []
    for seed, case in cases.items():
        print(seed, end=" ", flush=True)
        try:
            tally.update(case.check(library, STEPS, seed), programs=1)
        except AssertionError as fault:
            faults.append(f"seed {seed}: {fault}")
    assert not faults, "\n".join(faults)
    return tally


def _built(cases, flags):
    """One library for all, since starting the C compiler costs more than one program does."""
    files = {n.replace(".c", ".inc"): t for case in cases for n, t in case.program.files.items()}
    files["plain.c"] = "".join(case.plain_c() for case in cases)
    files["probed.c"] = PROBES + "".join(case.probed_c() for case in cases)
    return ctypes.CDLL(str(host_library(files, (*flags, "-O0"))))
