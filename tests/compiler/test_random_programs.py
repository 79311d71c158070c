"""Random programs against exact arithmetic, and planted faults that this check must find."""

import os
import re
import subprocess
import sys
from dataclasses import replace
from typing import get_args

import pytest

from ecugen.compiler import ir, ranges, report, spans
from exact_check import accepted, checked

BATCH = 100
OVERFLOW_THAT_CANCELS = """
import pathlib, exact_check
from ecugen.compiler import emit_expressions, ir

write = emit_expressions.ExpressionWriter.write

def planted(writer, node):
    text = write(writer, node)
    is_number = isinstance(node, ir.Read) and ir.is_number(node.type)
    return f"(({text} + INT32_MAX) - INT32_MAX)" if is_number else text

emit_expressions.ExpressionWriter.write = planted
exact_check.checked(exact_check.accepted(pathlib.Path.cwd(), 0, 3))
"""


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return accepted(tmp_path_factory.mktemp("sample"), 0, BATCH)


def hold(cases):
    tally = checked(cases)
    print(dict(tally, seeds=max(cases) - min(cases) + 1))
    assert max(cases) - min(cases) < 2 * BATCH, "the compiler refuses most programs"
    assert tally["tipped"] < 0.1 * tally["steps"]
    assert tally["ranges"] > tally["bounds"] > 10 * tally["steps"]


def test_every_value_stays_within_its_range_and_printed_bound(sample):
    hold(sample)


@pytest.mark.parametrize("seed", [81111])
def test_a_root_behind_a_guard_that_rounding_tips(seed, tmp_path):
    assert checked(accepted(tmp_path, seed, 1))["tipped"]


@pytest.mark.long
@pytest.mark.parametrize("batch", range(10_000 // BATCH))
def test_ten_thousand_programs(batch, tmp_path):
    hold(accepted(tmp_path, batch * 10 * BATCH, BATCH))


def test_the_sample_reaches_the_whole_subset(sample):
    reached = [each for case in sample.values() for each in case.program.facts.reached]
    nodes = [node for statement in reached for node in ir.walk(statement)]
    kinds = {*ir.Expression.__subclasses__(), *ir.Statement.__subclasses__()}
    assert {*map(type, nodes)} == kinds - {ir.Refused}
    operators = {*get_args(ir.Operator), "abs", "and", "or"}
    assert {node.operator for node in nodes if hasattr(node, "operator")} == operators
    words = {word for each in reached for word in re.findall(r"\w+", each.text)}
    assert words >= {"len", "float", "clamp", "sum", "any", "all", "enumerate", "held", "is"}
    assert words >= {"break", "continue", "in", "range"}
    files = [each for case in sample.values() for each in case.program.files.items()]
    helpers = set(re.findall(r"fx_\w+(?=\()", dict(files)["fixed.h"]))
    used = set(re.findall(r"fx_\w+", "".join(text for name, text in files if name != "fixed.h")))
    inner = re.findall(r"^ +.*?(fx_\w+)\(", dict(files)["fixed.h"], re.M)
    assert helpers <= used | set(inner)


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
        checked(accepted(tmp_path, 0, 8))


def test_undefined_behaviour_is_found_even_where_the_result_is_right(tmp_path):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-X", "faulthandler", "-c", OVERFLOW_THAT_CANCELS]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode and "in run_shim" in run.stderr and "AssertionError" not in run.stderr
