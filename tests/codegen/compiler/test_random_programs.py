"""Random programs against exact arithmetic, and planted faults that this check must find."""

import os
import re
import subprocess
import sys
from dataclasses import replace
from typing import get_args

import pytest

from ecugen.compiler.analysis import ranges, report
from ecugen.compiler.intervals import spans
from ecugen.compiler.model import ir
from ecugen.compiler.operations import integers, math_functions
from tests.codegen.compiler.oracles.exact_check import Case, accepted, checked
from tests.support.back_to_back import module_from

BATCH = 100
OVERFLOW_THAT_CANCELS = """
import pathlib
from ecugen.compiler.emit import expressions
from ecugen.compiler.model import ir
from tests.codegen.compiler.oracles import exact_check

write = expressions.ExpressionWriter.write

def planted(writer, node):
    text = write(writer, node)
    is_number = isinstance(node, ir.Read) and ir.is_number(node.type)
    return f"({node.type.c_type})(({text} + INT32_MAX) - INT32_MAX)" if is_number else text

expressions.ExpressionWriter.write = planted
exact_check.checked(exact_check.accepted(pathlib.Path.cwd(), 0, 3))
"""


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return accepted(tmp_path_factory.mktemp("sample"), 0, BATCH)


def hold(cases, most_unjudged=0):
    tally = checked(cases)
    print(dict(tally, seeds=max(cases) - min(cases) + 1))
    assert max(cases) - min(cases) < 2 * BATCH, "the compiler refuses most programs"
    assert tally["unjudged"] <= most_unjudged
    assert tally["tipped"] < 0.1 * tally["steps"]
    assert tally["ranges"] > tally["bounds"] > 10 * tally["steps"]


def test_every_value_stays_within_its_range_and_printed_bound(sample):
    hold(sample)


def test_a_root_behind_a_guard_that_rounding_tips(tmp_path):
    source = """
        def step(x: Annotated[float, Range(0, 1, resolution=0.25)]) -> float:
            y: Annotated[float, Range(-1, 1, resolution=0.25)] = x - 0.1
            return sqrt(y) if y >= 0 else 5.0
        """
    assert checked({0: Case(module_from(tmp_path, source).step)})["tipped"]


@pytest.mark.long
@pytest.mark.parametrize("batch", range(10_000 // BATCH))
def test_ten_thousand_programs(batch, tmp_path):
    hold(accepted(tmp_path, batch * 10 * BATCH, BATCH), most_unjudged=2)


def test_the_sample_reaches_the_whole_subset(sample):
    reached = [each for case in sample.values() for each in case.program.facts.reached]
    nodes = [node for statement in reached for node in ir.walk(statement)]
    kinds = {*ir.Expression.__subclasses__(), *ir.Statement.__subclasses__(), ir.Rounding}
    assert {*map(type, nodes)} == kinds - {ir.Refused}
    operators = {*get_args(ir.Operator), "abs", "and", "or"}
    assert {node.operator for node in nodes if hasattr(node, "operator")} == operators
    words = {word for each in reached for word in re.findall(r"\w+", each.text)}
    assert words >= {"len", "float", "clamp", "sum", "any", "all", "enumerate", "held", "is"}
    assert words >= {"break", "continue", "in", "range"}
    assert words >= {"zip", "reversed", "list", "copy", "deepcopy", "replace", "default", "divmod"}
    applied = {node.name.removeprefix("math.") for node in nodes if isinstance(node, ir.Apply)}
    assert applied >= {*integers.ON_INTS, *(each.__name__ for each in math_functions.OPERATIONS)}
    files = {name: text for case in sample.values() for name, text in case.program.files.items()}
    used = set(re.findall(r"^ +.*", "".join(files.values()), re.M))
    for header in ("fixed.h", "fixed_integers.h"):
        for helper in re.findall(r"^static .*?(fx_\w+\()", files[header], re.M):
            assert any(helper in line for line in used), helper


def narrowed(span):
    return replace(span, high=span.low + (span.high - span.low) * 9 / 10)


@pytest.mark.parametrize(
    ("owner", "name", "spoil", "complaint"),
    [
        (spans, "half_step", lambda error: error * 0.9, "beyond its bound"),
        (spans, "_times", lambda error: error / 2, "beyond its bound"),
        (report, "printed", lambda bound: bound * 0.9, "beyond its bound"),
        (spans, "absolute", narrowed, "outside its range"),
        (ranges, "restricted", lambda span: span and narrowed(span), "outside its range"),
    ],
    ids=["rounding", "product", "printing", "range", "narrowing"],
)
def test_a_fault_in_the_analysis_is_found(owner, name, spoil, complaint, monkeypatch, tmp_path):
    sound = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: spoil(sound(*given)))
    with pytest.raises(AssertionError, match=complaint):
        # A wrong range can let the C overflow, which must not end the process here.
        for first in range(0, BATCH, 10):
            checked(accepted(tmp_path, first, 8), ("-fwrapv", "-fno-sanitize=undefined"))


def test_undefined_behaviour_is_found_even_where_the_result_is_right(tmp_path):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-X", "faulthandler", "-c", OVERFLOW_THAT_CANCELS]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode and "in run_shim" in run.stderr and "AssertionError" not in run.stderr
