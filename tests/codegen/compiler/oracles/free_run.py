"""Runs a compiled program freely beside its own source in 113-bit floating point.

The reference is the source's syntax tree, written out as C. It owes nothing to the compiler.
"""

import ast
import ctypes
import dataclasses
import inspect
import math
import re
import subprocess
from typing import NamedTuple, get_type_hints

from ecugen.compiler.intervals.constants import layout_for
from ecugen.compiler.model.datatypes import Number, Record
from ecugen.compiler.model.fixed import to_counts
from ecugen.compiler.program import compile_functions
from ecugen.toolchain import write_files
from tests.codegen.compiler.oracles.random_loops import random_loops
from tests.support.back_to_back import module_from

SHARED = """\
#include <stdbool.h>
#include <stdint.h>
typedef _Float128 Real;
static Real real_min(Real a, Real b) { return a < b ? a : b; }
static Real real_max(Real a, Real b) { return a > b ? a : b; }
static Real real_abs(Real a) { return a < 0 ? -a : a; }
static Real real_clamp(Real a, Real low, Real high) { return real_min(real_max(a, low), high); }
static Real real_exp(Real a) {
    static Real given[8], found[8];
    static int next;
    for (int n = 0; n < 8; n++) { if (given[n] == a && found[n]) return found[n]; }
    Real term = 1, sum = 1;
    for (int n = 1; n < 400; n++) { term *= -a / n; sum += term; }
    next = (next + 1) % 8;
    given[next] = a;
    return found[next] = 1 / sum;
}
static uint64_t seed;
static int64_t below(int64_t count) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (int64_t)(seed >> 24) % count;
}
/* Stretches of every length, at rest or noisy, and often at an end of the range. */
typedef struct { int64_t level, noise, left; } Signal;
static int64_t drawn(Signal *s, int64_t low, int64_t high, int64_t steps) {
    if (s->left-- <= 0) {
        s->level = below(4) ? low + below(high - low + 1) : below(2) ? low : high;
        s->noise = below(2) ? 0 : (high - low) >> (1 + below(12));
        s->left = steps >> below(below(3) ? 4 : 16);
    }
    const int64_t value = s->level + below(2 * s->noise + 1) - s->noise;
    return value < low ? low : value > high ? high : value;
}
"""
RUN = """
#include "{name}.inc"
/* For each value: its greatest distance, and its greatest share of its bound. */
void run_{name}(double *found) {{
    {declarations}
    Signal u = {{0}}, v = {{0}}, go = {{0}};
    seed = {seed};
    for (int64_t n = 1; n <= {steps}; n++) {{
        inputs.u = drawn(&u, {low}, {high}, {steps} / 4);
        inputs.v = drawn(&v, {low}, {high}, {steps} / 4);
        inputs.go = drawn(&go, 0, 9, {steps} / 8) > 1;
        inputs.reset = !below({steps});
        const Real inputs_u = inputs.u * {worth}, inputs_v = inputs.v * {worth};
        const bool inputs_go = inputs.go, inputs_reset = inputs.reset;
        {name}_step(&inputs, &state, &outputs, &calibration);
        {reference}
        const double hours = n / {hour};
        {checks}
    }}
}}
"""
CHECK = """{{
            const double distance = real_abs({path} * (Real){worth} - {flat});
            const double share = distance / ({steady} + {drift} * {growth} + 1e-28);
            if (distance > found[{at}]) found[{at}] = distance;
            if (share > found[{at} + 1]) found[{at} + 1] = share;
        }}"""
FLAGS = "-O1", "-shared", "-fPIC", "-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"
OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Gt: ">"}


class Printed(NamedTuple):
    kind: str
    resolution: float
    steady: float
    drift: float


class Run:
    def __init__(self, folder, seed):
        self.seed, self.name, self.loops = seed, f"loops{seed}", random_loops(seed)
        self._module = module = module_from(folder, self.loops.source, self.name)
        layout = layout_for(Record(module.Calibration), module.Calibration())
        self.program = compile_functions([module.step], {module.step: self.loops.period_ms}, layout)
        self._records = {p.name: p.type for p in self.program.functions[module.step].parameters}
        self.hours = self.loops.steps * self.loops.period_ms / 3_600_000
        table = self.program.report.partition(" over time, every")[2].splitlines()[2:]
        self.printed = {}
        for name, kind, *figures in (re.split(r"  +", row.strip()) for row in table if row):
            numbers = (math.inf if f == "no bound" else float(f.split()[0]) for f in figures)
            self.printed[name] = Printed(kind, *numbers)

    def c(self):
        given, declarations = self._records["inputs"].fields["u"], []
        for role, record in self._records.items():
            declarations.append(f"{record.c_type} {role} = {{0}};")
            for field in dataclasses.fields(record.cls) if role != "inputs" else ():
                if isinstance(kind := record.fields[field.name], Number):
                    counts = to_counts(field.default, kind.bits)
                    declarations.append(f"{role}.{field.name} = {counts};")
                    declarations.append(f"Real {role}_{field.name} = {counts} * {_worth(kind)};")
        body = ast.parse(inspect.getsource(self._module.step)).body[0].body
        return RUN.format(
            name=self.name,
            declarations="\n    ".join(declarations),
            seed=self.seed,
            steps=self.loops.steps,
            low=given.lowest,
            high=given.highest,
            worth=_worth(given),
            reference=self._block(body),
            hour=3_600_000 / self.loops.period_ms,
            checks="\n        ".join(map(self._check, self.printed, range(0, 99, 2))),
        )

    def _check(self, path, at):
        (role, field), printed = path.split("."), self.printed[path]
        degree = len(self.program.drifts[self._module.step][path].terms) - 1
        return CHECK.format(
            path=path,
            flat=f"{role}_{field}",
            worth=_worth(self._records[role].fields[field]),
            steady=min(printed.steady, 1e300),
            drift=min(printed.drift, 1e300),
            growth="hours" + " * (hours > 1 ? hours : 1)" * (degree - 1),
            at=at,
        )

    def _block(self, body):
        return " ".join(map(self._statement, body))

    def _statement(self, node):
        if isinstance(node, ast.If):
            arms = self._block(node.body), self._block(node.orelse)
            return "if ({}) {{ {} }} else {{ {} }}".format(self._value(node.test), *arms)
        target = node.targets[0] if isinstance(node, ast.Assign) else node.target
        whole = (
            node.value if isinstance(node, ast.Assign) else ast.BinOp(target, node.op, node.value)
        )
        if isinstance(target, ast.Name):
            return f"const Real {target.id} = {self._value(whole)};"
        owner = self._records[target.value.id].cls
        [limits] = get_type_hints(owner, include_extras=True)[target.attr].__metadata__
        stored = f"real_clamp({self._value(whole)}, {limits.low}, {limits.high})"
        return f"{self._value(target)} = {stored};"

    def _value(self, node):
        match node:
            case ast.Constant(value):
                return f"(Real){value}"
            case ast.Name(name):
                return f"(Real){self._module.DT}" if name == "DT" else name
            case ast.Attribute(ast.Name(role), field):
                return f"{role}_{field}"
            case ast.UnaryOp(ast.USub(), operand):
                return f"(-{self._value(operand)})"
            case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
                return f"({self._value(left)} {OPERATORS[type(operator)]} {self._value(right)})"
            case ast.IfExp(test, body, orelse):
                return "({} ? {} : {})".format(*map(self._value, (test, body, orelse)))
        return f"real_{node.func.id}({', '.join(map(self._value, node.args))})"


def _worth(number):
    return f"(Real)0x1p{-number.bits}"


def distances(runs, folder):
    """By run and value: the greatest distance, and its greatest share of the printed bound."""
    files = {n.replace(".c", ".inc"): t for run in runs for n, t in run.program.files.items()}
    files["runs.c"] = SHARED + "".join(run.c() for run in runs)
    write_files(files, folder)
    subprocess.run(["gcc", *FLAGS, "runs.c", "-o", "runs.so"], cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "runs.so"))
    for run in runs:
        found = (ctypes.c_double * (2 * len(run.printed)))()
        library[f"run_{run.name}"](found)
        for name, distance, share in zip(run.printed, found[::2], found[1::2], strict=True):
            yield run, name, distance, share
