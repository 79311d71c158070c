"""Holds the C of each function of `math`, under UBSan, to its proven range and error."""

import ctypes
import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import pytest

from ecugen.compiler.intervals.scaling import Scaling
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Record
from ecugen.compiler.model.fixed import step, to_counts
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.operations import high_precision, roots, series
from ecugen.compiler.operations.registry import operation_of
from ecugen.compiler.program import compile_functions
from ecugen.toolchain import host_library
from tests.support.back_to_back import UBSAN, Pair, module_from, run_shim, shim

PI = high_precision.PI


def _root(x):
    return Fraction(math.isqrt(x.numerator * x.denominator << 400), x.denominator << 200)


TRUE = {
    "sqrt": _root,
    "hypot": lambda x, y: _root(x * x + y * y),
    "exp": high_precision.exp,
    "log": high_precision.log,
    "sin": high_precision.sin,
    "cos": lambda x: high_precision.sin(x + PI / 2),
    "tan": lambda x: high_precision.sin(x) / high_precision.sin(x + PI / 2),
    "atan": high_precision.atan,
    "atan2": high_precision.atan2,
    "radians": lambda x: x * PI / 180,
    "degrees": lambda x: x * 180 / PI,
}
# Where the C changes its way of working.
SEAMS = [
    *(k * PI / 4 for k in range(-9, 10)),
    *(k * high_precision.log(Fraction(2)) / 2 for k in range(-5, 6)),
    *(_root(Fraction(2)) ** k for k in range(-4, 5)),
    *(_root(Fraction(2)) + k for k in (-1, 1)),
    Fraction(-128),
]
USUAL = -1000  # as the bits that are wanted


class Operand(NamedTuple):
    low: float
    high: float
    bits: int


class Case(NamedTuple):
    name: str
    operands: tuple[Operand, ...]
    divisor: int = 1  # makes the operands inexact


def cases(names, *ranges, divisor=1):
    """Each range is (low, high, bits), or a pair of those."""
    return [
        Case(name, tuple(Operand(*o) for o in (each if len(each) == 2 else [each])), divisor)
        for name in names.split()
        for each in ranges
    ]


CASES = [
    *cases("exp", (-0.002, -3e-5, 66), (-5, 5, 20), (-1e6, 0, 8), (30, 42, 55), (-60, -50, 16)),
    *cases("exp", (-(2**40), 0, -12), (-3, 1, 58)),
    *cases("log", (2**-20, 1000, 20), (0.99, 1.01, 60), (2**10, 2**49, -10), (2**-88, 2**-28, 88)),
    *cases("log", (0.5, 3.9, 61), (1, 9, 0)),
    *cases(
        "sin cos", (-7, 7, 20), (-7, 7, 59), (-0.01, 0.01, 68), (-(2**40), 2**40, -2), (0, 3, 9)
    ),
    *cases("tan", (-1.5, 1.5, 60), (-1.5707, 1.5707, 24), (2, 4, 12), (-0.01, 0.01, 30)),
    *cases("atan", (-3, 3, 60), (-1e6, 1e6, 8), (-0.05, 0.05, 66), (0, 2**49, -19)),
    *cases("sqrt", (0, 100, 10), (0, 3.9, 61), (0, 2**49, -19), (0, 2**-30, 90), (0, 2**49, 12)),
    *cases("radians degrees", (-720, 720, 4), (-4, 4, 59), (0, 2**49, -18), (0, 2**-30, 90)),
    *cases(
        "atan2 hypot",
        [(-3, 3, 1), (-3, 3, 0)],
        [(-3, 3, 60), (-3, 3, 60)],
        [(-10, 10, 8), (1, 70, 20)],
        [(-(2**40), -(2**20), -12), (-1, 1, 50)],
    ),
    *cases("exp sin cos atan radians", (-9, 9, 8), divisor=3),
    *cases("log sqrt tan", (0.01, 4.5, 8), divisor=3),
    *cases("atan2 hypot", [(0.1, 9, 8), (-9, 9, 8)], [(-9, 9, 8), (0.1, 9, 8)], divisor=3),
    *cases("atan2", [(-9, 9, 8), (0.1, 9, 8)], divisor=7),
]


def built(folder, chosen):
    """Each case with its call, its compiled function and that one's C."""
    source, layout = "import math\n", {}
    for n, case in enumerate(chosen):
        source += f"@dataclass(frozen=True)\nclass Given{n}:\n"
        for name, (low, high, bits) in zip("ab", case.operands, strict=False):
            resolution = min(max(2.0**-bits, (high - low) / 256, 1e-12), 1e6)  # and extra bits
            source += f"    {name}: Annotated[float, Range({low}, {high}, '', {resolution})]\n"
        divided = f" / {case.divisor}" * (case.divisor > 1)
        arguments = ", ".join(f"given.{name}{divided}" for name in "ab"[: len(case.operands)])
        source += f"def f{n}(given: Given{n}) -> float:\n    return math.{case.name}({arguments})\n"
    module = vars(module_from(folder, source))
    for n, case in enumerate(chosen):
        record = Record(module[f"Given{n}"])
        for (name, number), operand in zip(record.fields.items(), case.operands, strict=True):
            layout[record.key(name)] = operand.bits - number.bits
    entries = [module[f"f{n}"] for n in range(len(chosen))]
    program = compile_functions(entries, layout=layout)
    functions = [program.functions[entry] for entry in entries]
    shims = "".join(shim(function, f"shim{n}") for n, function in enumerate(functions))
    files = program.files | {"shim.c": f'#include "logic.h"\n{shims}'}
    library = ctypes.CDLL(str(host_library(files, (*UBSAN, "-O0"))))
    return program.facts, [(f, library[f"shim{n}"]) for n, f in enumerate(functions)]


def counts_to_try(number, samples, rng):
    """The edges and seams, and then evenly spread values and values of every size."""
    low, high = number.lowest, number.highest
    marks = [low, high, *(to_counts(seam, number.bits) for seam in SEAMS)]
    edges = sorted({n for mark in marks for n in (mark - 1, mark, mark + 1) if low <= n <= high})
    drawn = (rng.randint(low, high) >> rng.choice([0, rng.randrange(40)]) for _ in range(samples))
    return edges, [n if low <= n <= high else rng.randint(low, high) for n in drawn]


def check(folder, monkeypatch, chosen, wanted, samples=150):
    """Gives each case's proven span."""
    monkeypatch.setattr(Scaling, "wanted", lambda self, key: wanted)
    facts, compiled = built(folder, chosen)
    spans = []
    for case, (function, c) in zip(chosen, compiled, strict=True):
        [call] = (n for n in ir.walk(function.body[0]) if isinstance(n, ir.Apply))
        span, rng = facts.span(function.result), random.Random(0)
        numbers = list(function.parameters[0].type.fields.values())
        assert [number.bits for number in numbers] == [each.bits for each in case.operands]
        edges, drawn = zip(*(counts_to_try(n, samples, rng) for n in numbers), strict=True)
        if len(edges) == 2:
            edges = [
                sorted({*each[:: len(each) // 8 + 1], each[-1], *{0} & {*each}}) for each in edges
            ]
        slopes = operation_of(call).slopes(call, [facts.span(each) for each in call.operands])
        results = []
        for counts in (*itertools.product(*edges), *zip(*drawn, strict=True)):
            point = [n * step(k.bits) / case.divisor for n, k in zip(counts, numbers, strict=True)]
            result, true = run_shim(c, counts)[-1] * step(span.bits), TRUE[case.name](*point)
            assert span.low <= result <= span.high, f"{case} leaves its range at {counts}"
            assert abs(result - true) <= span.error, f"{case} is beyond its bound at {counts}"
            results.append(result)
            if len(results) % 10 == 0:
                check_slopes(case, point, true, slopes)
        if case.operands[0].high - case.operands[0].low < 100:
            room = (span.high - span.low) / 50 + 2 * Fraction(span.error)
            assert min(results) - span.low <= room >= span.high - max(results), f"{case} is loose"
        spans.append(span)
    return spans


def check_slopes(case, point, true, slopes):
    hair = Fraction(1, 2**130)
    for n, (low, high) in enumerate(slopes):
        moved = [x + hair * (k == n) for k, x in enumerate(point)]
        slope = float((TRUE[case.name](*moved) - true) / hair)
        slack = abs(slope) * 1e-9 + 1e-12
        assert low - slack <= slope <= high + slack or math.isinf(low), f"{case} has a wrong slope"


@pytest.mark.parametrize("wanted", [USUAL, 40, 96])
def test_the_c_keeps_to_its_range_and_its_bound(wanted, tmp_path, monkeypatch):
    check(tmp_path, monkeypatch, CASES, wanted)


@pytest.mark.long
@pytest.mark.parametrize("wanted", [USUAL, *range(22, 62, 3), 96])
def test_so_it_does_at_many_more_points_and_precisions(wanted, tmp_path, monkeypatch):
    check(tmp_path, monkeypatch, CASES, wanted, samples=2000)


PLAIN = [
    *cases("exp sin cos tan atan radians degrees", (-1, 1, 20)),
    *cases("log sqrt", (0.25, 4, 20)),
    *cases("atan2 hypot", [(-1, 1, 20), (-1, 1, 20)]),
]


@pytest.mark.parametrize(("wanted", "error"), [(USUAL, 2**-22), (96, 2**-52)])
def test_the_precision_follows_the_demand(wanted, error, tmp_path, monkeypatch):
    for case, span in zip(PLAIN, check(tmp_path, monkeypatch, PLAIN, wanted, 10), strict=True):
        assert span.error <= error * span.largest, case
        assert span.is_long == (wanted != USUAL), case


def test_the_arithmetic_keeps_its_bound_where_no_last_rounding_hides_it(tmp_path, monkeypatch):
    monkeypatch.setattr(series, "result_bits", lambda node, scaling, size, *_: 61 - size)
    chosen = [*cases("sin cos", (-7, 7, 59)), *cases("exp", (-1, 0.69, 61), (41, 41.5, 55))]
    check(tmp_path, monkeypatch, chosen, 96, samples=1000)


SERIES = [case for case in PLAIN if case.name in ("exp", "log", "sin", "cos", "tan", "atan2")]


@pytest.mark.parametrize("case", SERIES, ids=lambda case: case.name)
def test_a_dropped_term_is_found(case, tmp_path, monkeypatch):
    write = series.Series.c

    def shorter(self, node, writer):
        plan = writer.facts.plans[node]
        writer.facts.plans[node] = replace(plan, terms=plan.terms - 1)
        return write(self, node, writer)

    monkeypatch.setattr(series.Series, "c", shorter)
    with pytest.raises(AssertionError, match="beyond its bound"):
        for wanted in range(30, 36):
            check(tmp_path, monkeypatch, [case], wanted)


@pytest.mark.parametrize(
    ("owner", "name", "share", "chosen"),
    [
        (series, "half_step", 0.5, SERIES),
        (roots, "half_step", 0.9, cases("sqrt", (0, 100, 10))),
        (series, "passed_on", 0.25, cases("exp", (-9000, 9, 8), divisor=3)),
    ],
)
def test_a_bound_that_is_too_small_is_found(owner, name, share, chosen, tmp_path, monkeypatch):
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: right(*arguments) * share)
    with pytest.raises(AssertionError, match="beyond its bound"):
        check(tmp_path, monkeypatch, chosen, USUAL)


def test_the_reference_agrees_with_the_library_and_with_itself():
    assert round(PI * 10**50) == 314159265358979323846264338327950288419716939937511
    rng = random.Random(0)
    for _ in range(100):
        x, y = (Fraction(rng.uniform(-20, 20)) for _ in "xy")
        for name, true in TRUE.items():
            point = [x, y] if name in ("atan2", "hypot") else [abs(x)]
            assert true(*point) == pytest.approx(getattr(math, name)(*point), rel=1e-14)
        assert abs(TRUE["tan"](high_precision.atan(x)) - x) < 1e-60
        assert (
            abs(
                high_precision.sin(3 * x)
                - 3 * high_precision.sin(x)
                + 4 * high_precision.sin(x) ** 3
            )
            < 1e-60
        )


HEAD = """
from math import atan, atan2, cos, exp, hypot, log, radians, sin, tan
Signed = Annotated[float, Range(-10, 10, resolution=0.001)]
Speed = Annotated[float, Range(0, 70, resolution=0.01)]
def f(x: Signed, y: Signed, v: Speed) -> Annotated[float, Range(-1e5, 1e5, resolution=0.001)]:
"""


def function_of(folder, body):
    return module_from(folder, HEAD + "".join(f"    {line}\n" for line in body.split("\n"))).f


@pytest.mark.parametrize(
    ("body", "words", "mended"),
    [
        ("return log(v)", "zero or negative in a logarithm", "return log(max(v, 0.01))"),
        ("return log(x)", "zero or negative", "return log(x) if x > 0 else 0.0"),
        ("return tan(x)", "too near a pole", "return tan(clamp(x, -1.5, 1.5))"),
        ("return 1 / (1 + exp(v))", "can overflow 64", "return 1 / (1 + exp(min(v, 20)))"),
        ("return atan2(y / 3, v)", r"jumps at \(0, 0\)", "return atan2(y / 3, max(v, 0.01))"),
        ("return atan2(y / 3, v)", "or an if", "return atan2(y / 3, v) if v > 0 else 0.0"),
        ("return atan2(-y, x)", "'-y' can be -0.0", "return atan2(-y + 0.0, x)"),
        ("return atan2(y, -2 * x)", "can be -0.0", "return atan2(2 * y, -2 * x + 0.0)"),
        (
            "return atan2(y / 3, x - 20)",
            "jumps from pi to -pi",
            "a = atan2(max(abs(y / 3), 1e-6), x - 20)\nreturn -a if y / 3 < 0 else a",
        ),
        (
            "return atan2(sin(x), cos(x))",
            "For the full circle",
            "a = atan2(max(abs(sin(x)), 1e-6), cos(x))\nreturn -a if sin(x) < 0 else a",
        ),
    ],
)
def test_each_refusal_has_a_remedy_that_works(body, words, mended, tmp_path):
    with pytest.raises(CompileError, match=words):
        compile_functions([function_of(tmp_path, body)])
    assert Pair(function_of(tmp_path, mended)).check_random(200) > 0.8


@pytest.mark.parametrize(
    "body",
    [
        "return 0.002 / (1 - exp(-0.002 / (1 + 25 * v)))",
        "return v / cos(radians(x))",
        "return 1e-6 / exp(1.5 * x)",
        "return y / sin(x / 4) if x > 0.01 else 0.0",
        "return y / atan(x) if abs(x) > 0.01 else 0.0",
        "return x / hypot(v, 0.001) + atan2(2.7, v)",
        "return sqrt(1 - sin(x) ** 2) + sqrt(1 - exp(-v)) + sqrt(log(1 + v))",
        "return atan2(y, x) + atan2(y - x, x + v) + atan2(y, -1 - v / 3)",
    ],
)
def test_what_is_safe_is_known_to_be(body, tmp_path):
    assert Pair(function_of(tmp_path, body)).check_random(200) > 0.8


def test_one_call_serves_operands_of_several_sizes(tmp_path):
    source = """
    from math import exp, sin
    def wave(x: float) -> float:
        return sin(x) + exp(x)
    def f(x: Annotated[float, Range(-3, 3, resolution=0.001)]) -> float:
        return wave(x) + wave(x / 1024)
    """
    assert Pair(module_from(tmp_path, source).f).check_random(300) == 1


def test_a_slow_filter_gets_the_gain_that_it_needs(tmp_path):
    source = """
    from math import exp
    Ratio = Annotated[float, Range(-1, 1, resolution=1e-6)]
    @dataclass
    class State:
        mean: Ratio = 0.0
    def f(x: Ratio, tau: Annotated[float, Range(10, 1800, resolution=1)], state: State) -> None:
        state.mean += (1 - exp(-0.002 / tau)) * (x - state.mean)
    """
    f = module_from(tmp_path, source).f
    drift = compile_functions([f]).drifts[f]["state.mean"]
    assert drift.kind == "decays" and drift.proven and drift.after(1e9) <= 1e-6


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        ("return sqrt(v) + radians(x)", set()),
        ("return exp(x / 9)", {"fixed_series.h", "fixed_exp.h"}),
        ("return sin(x)", {"fixed_series.h", "fixed_trig.h"}),
    ],
)
def test_a_build_has_only_the_headers_that_it_uses(body, headers, tmp_path):
    files = compile_functions([function_of(tmp_path, body)]).files
    assert {name for name in files if name.startswith("fixed_")} - {"fixed_long.h"} == headers
