"""A declared resolution is what the user sees, and the C still behaves as its Python."""

import re
import subprocess

import pytest

from ecugen.compiler.model.source import CompileError
from ecugen.compiler.program import compile_functions
from ecugen.toolchain import write_files
from tests.support.back_to_back import PRELUDE, module_from
from tests.support.system_tools import needs

FUNCTION = """\
from ecugen import Function
DT = 0.01
Real = Annotated[float, Range(-100, 100, resolution=0.1)]
Fine = Annotated[float, Range(-100, 100, resolution=0.001)]
def follow(before: Real, goal: Real) -> Real:
    return before + 0.0001 * (goal - before)
@dataclass
class Stopwatch:
    seconds: Annotated[float, Range(0, 60, resolution=0.1)] = 0.0
    def held(self, duration: float) -> bool:
        self.seconds = min(self.seconds + DT, duration)
        return self.seconds >= duration
@dataclass(frozen=True)
class Inputs:
    u: Fine = 1.0
@dataclass(frozen=True)
class Calibration:
    k: Annotated[float, Range(0, 1, resolution=0.01)] = 0.003
    limit: Fine = 0.3
@dataclass
class State:
    x: Real = 0.0
    z: Real = 0.0
    small: Real = 0.004
    row: Annotated[list[Real], Length(3)] = field(default_factory=lambda: [0.0] * 3)
    watch: Stopwatch = field(default_factory=Stopwatch)
@dataclass
class Outputs:
    y: Fine = 0.0
    on: bool = False
def grow(row: Annotated[list[Real], Length(3)]) -> None:
    for i in range(3):
        row[i] += 0.0001 * i
def step(inputs: Inputs, state: State, calibration: Calibration, outputs: Outputs) -> None:
    {body}
FUNCTION = Function("logic", step, 10)
"""


def source(body):
    return FUNCTION.format(body=body.replace("\n", "\n    "))


def program(body, folder):
    step = module_from(folder, source(body)).step
    return compile_functions([step], {step: 10})


@pytest.fixture
def built(compiled, tmp_path):
    def build(body, *overrides):
        (tmp_path / "logic.py").write_text(PRELUDE + source(body), encoding="utf-8")
        return compiled(tmp_path / "logic.py", overrides=overrides)

    return build


@pytest.mark.parametrize(
    "body",
    [
        "state.x += 0.001\noutputs.y = state.x",
        "outputs.y += 0.0001",
        "state.x = follow(state.x, 40.0)\noutputs.y = state.x",
        "grow(state.row)\noutputs.y = state.row[2]",
        "state.z = state.x + 0.001\nstate.x = state.z\noutputs.y = state.x",
        "before = state.z\nstate.z = state.x + 0.001\nstate.x = before\noutputs.y = state.x",
        "state.x += calibration.k * (inputs.u - state.x) * DT\noutputs.y = state.x",
        "state.z += DT * (inputs.u - state.x) / 900\nstate.x += DT * state.z\noutputs.y = state.x",
        "now = inputs.u / 3\noutputs.y = (now - state.x) / DT\nstate.x = now",
        "state.x = 0.003 if inputs.u > 0 else 5.0\noutputs.y = state.x * 10",
        "outputs.y = state.small * 10",
        "outputs.y = (inputs.u * 1e6 + 0.00002 - 1e6) * 1000",
    ],
)
def test_it_ends_where_its_python_does(body, built, tmp_path):
    function, module = built(body), module_from(tmp_path, source(body), "plain")
    given = module.Inputs(), module.State(), module.Calibration(), module.Outputs()
    for _ in range(20_000):
        module.step(*given)
    function.step(20_000)
    assert function.outputs.y == pytest.approx(given[-1].y, abs=0.001, rel=0.002)


@pytest.mark.parametrize(
    ("body", "seconds"),
    [
        ("state.x += DT\noutputs.on = state.x > 90", 90),
        *(
            (f"state.x = min(state.x + DT, {t})\noutputs.on = state.x >= {t}", t)
            for t in (0.3, 0.7)
        ),
        *((f"outputs.on = state.watch.held({t})", t) for t in (0.3, 0.7, 1.1, 59.9)),
        (
            "state.z = min(inputs.u, calibration.limit)\noutputs.on = state.z >= calibration.limit",
            0,
        ),
        ("state.z = 30.3\noutputs.on = state.z >= 30.3 and state.z <= 30.3", 0),
    ],
)
def test_a_value_reaches_the_limit_that_holds_it(body, seconds, built):
    function = built(body)
    assert function.run(100, until=lambda: function.outputs.on)
    assert function.time == pytest.approx(seconds, abs=0.021)


@pytest.mark.parametrize("value", [0.003, 0.012, 2e-7, 0.5])
def test_a_calibration_value_is_kept_to_one_per_cent(value, built):
    function = built("outputs.y = calibration.k", f"logic.k={value}")
    assert function.calibration.k == pytest.approx(value, rel=0.01)


@pytest.mark.parametrize("keep", [0.998, 0.9996, 0.999987])
def test_a_gain_near_one_keeps_its_distance_from_one(keep, built):
    body = "state.x = calibration.k * state.x + (1 - calibration.k) * 50"
    function = built(body, f"logic.k={keep}")
    function.step(2000)
    assert function.state.x == pytest.approx(50 * (1 - keep**2000), rel=0.001)


@pytest.mark.parametrize("rate", ["1 / 3600", "1 / 86400", "inputs.u * calibration.k / 5000"])
def test_an_accumulator_that_gains_under_a_resolution_an_hour_is_right(rate, built):
    function = built(f"state.x += {rate} * DT")
    function.run(7200)
    wanted = 7200 * eval(rate.replace("inputs.u * calibration.k", "0.003"))
    assert function.state.x == pytest.approx(wanted, rel=0.002)


def test_a_kalman_filter_with_a_tiny_variance_follows_its_python(built):
    body = "p = max(state.z, 0.0) + 1e-8\nk = p / (p + 4)\nstate.x += k * (60 - state.x)"
    function, x, p = built(f"{body}\nstate.z = (1 - k) * p"), 0.0, 0.0
    function.step(30_000)
    for _ in range(30_000):
        k = (p + 1e-8) / (p + 1e-8 + 4)
        x, p = x + k * (60 - x), (1 - k) * (p + 1e-8)
    assert function.state.x == pytest.approx(x, abs=0.01) and 10 < x < 50


def test_an_output_that_shows_an_unproven_state_has_its_figures(tmp_path):
    body = "state.x = state.x * state.z / 3\nstate.z += state.x / 7\noutputs.y = max(state.x, 0.0)"
    [drifts] = program(body, tmp_path).drifts.values()
    assert drifts["outputs.y"].after(0) == pytest.approx(drifts["state.x"].after(0), abs=0.001)


def test_a_constant_that_64_bits_cannot_hold_is_named(tmp_path):
    [warning] = program("outputs.y = inputs.u + 1e-25", tmp_path).warnings
    assert re.match(r"logic\.py:\d+: the constant 1e-25 is 0 in the C", warning)


def test_a_guard_against_zero_holds_for_a_state_with_extra_bits(built):
    body = "if state.x > 0:\n    outputs.on = 10 / state.x < 2.001\nstate.x += 0.001"
    function = built(body)
    assert function.run(100, until=lambda: function.outputs.on)
    assert function.state.x == pytest.approx(10 / 2.001, abs=0.003)


def test_a_loop_that_reads_a_quotient_with_a_guard_against_zero_builds(built):
    body = "if state.x > 0:\n    state.z += 0.01 * (min(90 / state.x, 9) - state.z)\nstate.x += DT"
    function = built(body)
    function.run(50)
    assert function.state.z == pytest.approx(90 / 49, abs=0.01)


def test_a_gain_with_a_small_guard_meets_a_resolution_where_it_saturates(tmp_path):
    body = "s = max(state.x + DT * state.z, 1e-8)\noutputs.y = state.z * state.z / s"
    assert "fx_divide_long" in program(body, tmp_path).files["logic.c"]


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        ("state.x += 0.001 * (inputs.u - state.x)", "decays"),
        ("if inputs.u > 0:\n    state.x = 0.999 * state.x + 0.001", "decays"),
        ("state.x += inputs.u * DT", "accumulates"),
        ("state.x = state.x * state.x * 0.3", "unproven"),
        ("state.x = inputs.u * 0.3", "follows"),
    ],
)
def test_the_report_gives_the_loop_and_its_bounds(body, kind, tmp_path):
    table = program(body, tmp_path).report.partition("logic_step over time, every 10 ms")[2]
    found = re.search(r"state\.x +(\w+) +0\.1 +(\S+) +(\S+)", table)
    steady, drift = float(found[2]), float(found[3])
    assert found[1] == kind and 0 < max(steady, drift) <= 0.101
    assert (drift > 0) == (kind in ("accumulates", "unproven"))


def test_an_allowed_drift_makes_the_state_narrower(tmp_path):
    def bits(allowed):
        text = source("state.x += inputs.u * DT").replace("0.1)]", f"0.1{allowed})]", 1)
        step = module_from(tmp_path, text).step
        return compile_functions([step], {step: 10}).layout["LogicState.x"]

    assert bits("") - bits(", drift_per_hour=100") in (23, 24)


def test_a_loop_too_slow_for_64_bits_is_refused_with_no_advice_to_coarsen(tmp_path):
    text = source("state.x += 1e-10 * (inputs.u - state.x)").replace("=0.1)]", "=1e-7)]", 1)
    with pytest.raises(CompileError, match=r"'state\.x' cannot be met over time.*less often") as no:
        compile_functions([module_from(tmp_path, text).step])
    assert "oarse" not in str(no.value)


def test_one_build_reports_each_refusal_and_none_that_follows_from_one(tmp_path):
    body = "a = 1 / inputs.u\nb = 1 / a\nstate.x = state.row[3]\noutputs.y = sqrt(inputs.u)"
    with pytest.raises(CompileError) as refusal:
        program(body, tmp_path)
    lines = str(refusal.value).splitlines()
    assert len(lines) == 3
    assert all(word in line for word, line in zip(("zero", "bounds", "root"), lines, strict=True))


@needs("g++")
def test_a_header_works_from_cpp(tmp_path):
    text = source("state.x += 0.001\nstate.new = state.x").replace("z: Real", "new: Real")
    write_files(compile_functions([module_from(tmp_path, text).step]).files, tmp_path)
    main = "LogicState s; logic_state_init(&s); return s.new_ != 0 || s.small == 0;"
    caller = f'#include "logic.h"\n#include "fixed_long.h"\nint main() {{ {main} }}'
    write_files({"main.cpp": caller}, tmp_path)
    for command in ("gcc -c logic.c", "g++ -Wall -Werror main.cpp logic.o -o main", "./main"):
        assert subprocess.run(command.split(), cwd=tmp_path).returncode == 0
