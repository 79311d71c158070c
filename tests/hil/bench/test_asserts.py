"""A test without clauses passes only if one of its asserts really ran, and held."""

import json
import subprocess
import sys

import pytest

HELPER = """
def at_rest(bench):
    assert bench.value("speed") < 0.1

def assert_nothing(bench):
    pass

class Checks:
    def at_rest(self, bench):
        at_rest(bench)
"""
HEAD = """
import sys, unittest, unittest.mock
import numpy as np
import pytest
import helper

def cruise(bench):
    assert bench.declared

@pytest.fixture
def parked(bench):
    assert bench.declared

def test_on_demand(request):
    bench = request.getfixturevalue("bench")
    assert bench.declared
"""
CHECKED = {
    "plain": "assert bench.time >= 0",
    "on_one_line": "if bench.time >= 0: assert bench.declared",
    "late_in_a_loop": "for n in range(3):\n    if n == 2: assert n",
    "over_lines": "assert (\n    bench.time >= 0\n    and bench.declared\n), 'why'",
    "with_a_long_jump": "assert bench.value('speed') < np.pi, f'" + "{bench.time}" * 40 + "'",
    "with_a_generator": "assert all(n for n in (1, 2) if n)",
    "in_a_helper_module": "helper.at_rest(bench)",
    "in_a_method": "helper.Checks().at_rest(bench)",
    "in_an_inner_function": "def check(n):\n    assert n\n[check(n) for n in (1, 2)]",
    "beside_a_constant": "assert 0 or bench.declared and 'yes'",
    "of_unpacked_values": "assert [*bench.declared.category]",
    "raises": "with pytest.raises(ZeroDivisionError):\n    1 / 0",
    "raises_as_a_call": "pytest.raises(ValueError, int, 'x')",
    "warns": "import warnings\nwith pytest.warns(UserWarning):\n    warnings.warn('x')",
    "numpy": "np.testing.assert_allclose(bench.value('speed'), 0, atol=0.1)",
    "unittest": "unittest.TestCase().assertLess(bench.value('speed'), 0.1)",
    "mock": "unittest.mock.Mock().assert_not_called()",
}
UNCHECKED = {
    "branch_not_taken": "if bench.time < 0:\n    assert False",
    "branch_on_one_line": "if bench.time < 0: assert bench.declared",
    "empty_loop": "for n in []: assert n",
    "loop_never_entered": "while bench.time < 0:\n    assert bench.declared",
    "tuple": "assert (bench.time < 0, 'why')",
    "list": "assert [bench.time < 0]",
    "true": "assert True",
    "constants": "assert not 1 > 2",
    "message_alone": "assert f'at {bench.time}'",
    "or_message": "assert bench.time < 0 or 'why'",
    "generator": "assert (n < 0 for n in (1, bench.time))",
    "early_return": "if bench.time >= 0: return\nassert bench.declared",
    "handler_not_entered": "try: pass\nexcept OSError: assert bench.declared",
    "never_called": "def check():\n    assert bench.declared",
    "swallowed": "try: assert bench.time < 0\nexcept AssertionError: pass",
    "swallowed_numpy": "try: np.testing.assert_(False)\nexcept AssertionError: pass",
    "numpy_not_reached": "for n in []: np.testing.assert_equal(n, 1)",
    "raises_not_entered": "pytest.raises(ValueError)",
    "fail_not_reached": "if bench.time < 0: pytest.fail('early')",
    "named_like_one": "helper.assert_nothing(bench)",
    "in_a_library": "import statistics\nstatistics.stdev([1, 2])\nnp.linalg.inv([[1]])",
    "in_a_prerequisite": "bench.prerequisite(cruise)",
    "in_an_import": "import checks_itself",
    "in_a_fixture": "pass",
}


def source(cases):
    tests = (
        f"def test_{name}(bench, parked):\n    " + body.replace("\n", "\n    ")
        for name, body in cases.items()
    )
    return "\n".join([HEAD, *tests])


def run(folder, *arguments, python=()):
    command = [sys.executable, *python, "-m", "pytest", "--ecu-out=out", *arguments]
    subprocess.run(command, cwd=folder, capture_output=True)
    tests = json.loads((folder / "out/results.json").read_bytes())["tests"]
    return {t["id"].removeprefix("extra/test_"): (t["verdict"], t["reason"]) for t in tests}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "helper.py").write_text(HELPER)
    (tmp_path / "checks_itself.py").write_text("def f(n):\n    assert n\nf(1)\nassert f")
    (tmp_path / "test_mine.py").write_text(source(CHECKED | UNCHECKED))
    return tmp_path


@pytest.mark.parametrize("arguments", [[], ["--assert=plain", "-n1"]], ids=" ".join)
def test_only_an_assert_that_held_counts(folder, arguments):
    # This leaves rewritten bytecode behind.
    subprocess.run([sys.executable, "-m", "pytest", "--co"], cwd=folder, capture_output=True)
    found = run(folder, *arguments)
    assert {name: verdict for name, (verdict, _) in found.items()} == (
        dict.fromkeys([*CHECKED, "on_demand"], "pass") | dict.fromkeys(UNCHECKED, "invalid")
    )
    assert all("no assert ran" in found[name][1] for name in UNCHECKED)


def test_asserts_that_python_dropped_are_no_pass(tmp_path):
    (tmp_path / "helper.py").write_text("def moving(bench):\n    assert bench.value('speed') > 5")
    (tmp_path / "test_mine.py").write_text(
        "def test_rewritten(bench):\n    assert bench.declared\n"
        "def test_dropped(bench):\n"
        "    import helper\n    assert bench.declared\n    helper.moving(bench)\n"
    )
    found = run(tmp_path, python=["-O"])
    assert found["rewritten"] == ("pass", None)
    assert found["dropped"][0] == "invalid" and "helper.py. Run without -O" in found["dropped"][1]


def test_another_tracer_misses_no_line(tmp_path):
    (tmp_path / "conftest.py").write_text(
        "import sys\nlines = []\n"
        "def tracer(frame, event, arg):\n"
        "    if frame.f_code.co_name == 'test_traced':\n"
        "        lines.append(frame.f_lineno)\n"
        "        return tracer\n"
        "def pytest_runtest_makereport(call):\n"
        "    if call.when == 'setup': sys.settrace(tracer)\n"
    )
    (tmp_path / "test_mine.py").write_text(
        "def test_traced(bench):\n    n = 1\n    assert n\n    n = 2\n"
        "def test_lines(bench):\n"
        "    import conftest\n"
        "    assert conftest.lines == [1, 2, 3, 4, 4]"
    )
    assert run(tmp_path) == {"traced": ("pass", None), "lines": ("pass", None)}
