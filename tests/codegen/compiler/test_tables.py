"""Curves and maps, constant or calibrated, against their Python in fractions."""

import copy
import dataclasses
import pickle
import random
import re
from fractions import Fraction
from types import SimpleNamespace

import pytest

from ecugen import Table, Table2D
from ecugen.compiler.model.datatypes import Record
from ecugen.compiler.model.fixed import step
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.program import compile_functions
from tests.support.back_to_back import Pair, module_from, random_value

HEAD = """
from ecugen import Table2D
Speed = Annotated[float, Range(0, 100, unit="m/s", resolution=0.005)]
Pedal = Annotated[int, Range(0, 100, unit="%")]
Factor = Annotated[float, Range(0.5, 4, resolution=0.01)]
Nm = Annotated[float, Range(-100, 500, unit="Nm", resolution=0.1)]
Fine = Annotated[float, Range(-500, 500, resolution=1e-6)]
class Gain(Table, x=Speed, y=Factor, points=4):
    pass
class Torque(Table2D, x=Speed, y=Pedal, z=Nm, points=(3, 2)):
    pass
@dataclass(frozen=True)
class Calibration:
    gain: Gain = Gain((0, 1), (10, 2), (20, 4), (30, 3))
    torque: Torque = Torque(x=[0, 10, 30], y=[0, 100], z=[[0, 300], [-20, 280], [-60, 100]])
GRIP = Table((0, 1.0), (20, 0.85), (55.5, 0.4))
DRAG = Table2D(x=[0.1, 10, 33.3], y=[5, 50, 70], z=[[0, 1, 7], [-2.2, 0.3, 9], [4, 4, -1]])
"""


def compiled(folder, source):
    return module_from(folder, HEAD + source)


def c_of(program):
    return program.files["logic.c"]


def test_tables_run_in_plain_python(tmp_path):
    calibration = compiled(tmp_path, "").Calibration()
    assert [calibration.gain(v) for v in (-5, 0, 5, 20, 27.5, 99)] == [1, 1, 1.5, 4, 3.25, 3]
    assert calibration.torque(10, 100) == 280
    assert calibration.torque(20, 25) == (-20 * 0.75 + 280 * 0.25 - 60 * 0.75 + 100 * 0.25) / 2
    assert [calibration.torque(v, p) for v, p in ((-1, -1), (99, 200), (99, 50))] == [0, 100, 20]
    assert isinstance(Table((0, 1), (2, 3))(5), float)


def test_a_table_can_be_copied_and_varied(tmp_path):
    calibration = compiled(tmp_path, "").Calibration()
    assert copy.deepcopy(calibration) == calibration
    assert dataclasses.replace(calibration.torque, y=[0, 50])(0, 25) == 150
    assert pickle.loads(pickle.dumps(Table((0, 1), (2, 3))))(1) == 2


def in_fractions(value):
    """Also for an axis that does not rise, which no constructor would take."""
    if isinstance(value, Table | Table2D):
        made = copy.copy(value)
        vars(made).update({name: [*map(Fraction, items)] for name, items in vars(value).items()})
        return made
    if dataclasses.is_dataclass(value):
        return SimpleNamespace(**{name: in_fractions(each) for name, each in vars(value).items()})
    return Fraction(value)


def any_value(kind, rng):
    """Axes rise, often by one count, or are in no order."""
    if not isinstance(kind, Record):
        return random_value(kind, rng)
    made = object.__new__(kind.cls)
    vars(made).update({name: any_value(inner, rng) for name, inner in kind.fields.items()})
    for name in getattr(made, "AXES", ()) if rng.random() < 0.7 else ():
        getattr(made, name).sort()
    return made


def check(pair, exact, rng, count, near=None):
    """The result is within its range and its bound. Gives the largest share of the bound."""
    span, worst = pair.program.facts.span(pair.function.result), 0
    for _ in range(count):
        arguments = [any_value(each.type, rng) for each in pair.function.parameters]
        if near:
            near(*arguments)
        result = Fraction(pair.run_c(*arguments)[0])
        error = abs(result - exact(*map(in_fractions, arguments)))
        assert span.low <= result <= span.high, arguments
        # The result comes back in a double.
        assert error <= span.error + abs(result) * 2**-52, arguments
        worst = max(worst, error / span.error if span.error else 0)
    return worst


def steep_at(calibration, v, p):
    """Two points one count apart, round a third of the speed."""
    below = Fraction(v) / 3 // step(8) * step(8)
    calibration.gain.x[:2] = calibration.torque.x[:2] = [float(below), float(below + step(8))]


@pytest.mark.parametrize(
    ("result", "expression", "near", "long"),
    [
        ("float", "c.gain(v)", None, False),
        ("float", "c.torque(v, p)", None, False),
        ("float", "c.torque(v / 3, 40)", steep_at, False),
        ("float", "c.gain(c.torque(v, p))", None, False),
        ("float", "through(c.gain, v) + both(c, v, p)", None, False),
        ("float", "v / c.gain(p)", None, False),
        ("Nm", "c.torque(v / 3, p)", steep_at, False),
        ("Fine", "c.torque(v, p / 7)", None, True),
        ("Fine", "c.gain(v / 3) * 100", steep_at, True),
    ],
)
def test_a_calibrated_table_holds_its_bound_for_any_values(
    result, expression, near, long, tmp_path
):
    module = compiled(
        tmp_path,
        f"""
def through(gain: Gain, at: float) -> float:
    return gain(at)
def both(c: Calibration, v: Speed, p: Pedal) -> float:
    torque = c.torque
    return torque(v, p)
def step(c: Calibration, v: Speed, p: Pedal) -> {result}:
    return {expression}""",
    )
    pair = Pair(module.step)
    assert ("locate_long" in c_of(pair.program)) == long

    def exact(c, v, p):
        return eval(expression, vars(module), {"c": c, "v": v, "p": p})

    assert check(pair, exact, random.Random(1), 300, near) > 0
    assert pair.check_random(100) == 1


def random_table(rng):
    def axis():
        scale, start = 10 ** rng.uniform(-2, 3), rng.choice([0, 0, -1])
        return sorted((start + rng.random() ** 3 * 2) * scale for _ in range(rng.randint(2, 5)))

    def value():
        return rng.choice([0, 1, -1, 1]) * size * 10 ** -rng.choice([0, 0, 1, 8 * rng.random()])

    x, y, size = axis(), axis(), rng.uniform(1, 400)
    if rng.random() < 0.5:
        return f"Table(x={x}, y={[value() for _ in x]})", "v / 3 - 9"
    return f"Table2D(x={x}, y={y}, z={[[value() for _ in y] for _ in x]})", "v / 3 - 9, p"


@pytest.mark.parametrize(
    "seeds", [range(6), pytest.param(range(6, 200), marks=pytest.mark.long)], ids=["few", "many"]
)
def test_random_constant_tables_hold_their_bounds(seeds, tmp_path):
    for seed in seeds:
        rng = random.Random(seed)
        table, arguments = random_table(rng)
        source = f"def step(v: Speed, p: Pedal) -> {rng.choice(['float', 'Fine'])}:"
        module = compiled(tmp_path, f"T = {table}\n{source}\n    return T({arguments})")
        exact = eval(f"lambda v, p: T({arguments})", {"T": in_fractions(module.T)})
        check(Pair(module.step), exact, rng, 200)


@pytest.mark.parametrize("expression", ["GRIP(v)", "DRAG(v, p)", "DRAG(v * 3.6, 20.5)"])
def test_an_ordinary_constant_table_needs_only_32_bits(expression, tmp_path):
    source = f"def step(v: Speed, p: Pedal) -> Nm:\n    return {expression}"
    pair = Pair(compiled(tmp_path, source).step)
    assert "_long" not in c_of(pair.program)
    assert pair.check_random(200) == 1


def test_the_bound_of_a_steep_table_counts_the_rounding_of_its_axis(tmp_path):
    source = "T = Table((0.1, 0), (0.103, 400))\ndef step(v: Speed) -> float:\n    return T(v)"
    module = compiled(tmp_path, source)
    pair, between = Pair(module.step), 26 / 256
    error = abs(pair.run_c(between)[0] - module.T(between))
    assert 1e-3 < error <= pair.program.facts.span(pair.function.result).error


def test_a_constant_table_proves_what_its_reachable_part_allows(tmp_path):
    source = "def step(p: Pedal) -> float:\n    return 1 / DRAG(0, 50 + p)"
    pair = Pair(compiled(tmp_path, source).step)
    assert [pair.run_c(p)[0] for p in (0, 10, 99)] == pytest.approx([1, 1 / 4, 1 / 7], rel=1e-5)


@pytest.mark.parametrize("small", [3e-3, 1e-5, 1e-9, -2e-10])
def test_a_small_point_is_kept_beside_large_ones(small, tmp_path):
    source = f"""
T = Table((0, {small}), (1, 5000), (2, 1))
def step(p: Pedal) -> Annotated[float, Range(-2, 2, resolution=0.001)]:
    return min(T(p), 1) * {1 / small}"""
    assert Pair(compiled(tmp_path, source).step).run_c(0)[0] == pytest.approx(1, rel=0.01)


def test_a_small_point_is_kept_where_no_resolution_asks_for_it(tmp_path):
    source = "T = Table((1e-7, 1e-5), (900, 5000))\ndef step(v: Speed) -> float:\n    return T(v)"
    text = c_of(compile_functions([compiled(tmp_path, source).step]))
    for name, point in (("x", 1e-7), ("y", 1e-5)):
        bits, counts = re.search(rf"t_{name}_q(\d+)\[2\] =\s+\{{(\d+)", text).groups()
        assert int(counts) * 2.0 ** -int(bits) == pytest.approx(point, rel=0.01)


@pytest.mark.parametrize("lookup", ["GRIP(v)", "DRAG(v, p)", "c.gain(v)", "c.torque(v, p)"])
def test_an_integrator_fed_from_a_table_drifts_within_its_resolution(lookup, tmp_path):
    module = compiled(
        tmp_path,
        f"""
@dataclass
class State:
    total: Annotated[float, Range(-1e4, 1e4, resolution=1e-4)] = 0.0
def step(state: State, c: Calibration, v: Speed, p: Pedal) -> None:
    state.total += {lookup} * 0.002""",
    )
    drift = compile_functions([module.step]).drifts[module.step]["state.total"]
    assert drift.proven and 0 < drift.after(1_800_000) <= 1e-4


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("T = Table((0, 1e-30), (1, 1000))", "y = 1e-30, too close to zero"),
        ("T = Table((0, 0), (1e-30, 1), (1, 2))", "too close to tell apart"),
        ("T = Gain", "is a type"),
        (
            "class Own(Table):\n def __call__(self, x): return 1\nT = Own((0, 0), (1, 1))",
            "__call__",
        ),
        ("T = DRAG", "takes 2"),
        ("def T(v: Table) -> float:\n    return v(1)", r"class Mine\(Table, x="),
        (
            "class Own(Table, x=float, y=Nm, points=2): pass\ndef T(v: Own) -> float: return v(1)",
            "'x': a table holds numbers with a range",
        ),
    ],
)
def test_what_the_c_cannot_look_up_is_refused(source, words, tmp_path):
    module = compiled(tmp_path, f"{source}\ndef step(v: Speed) -> float:\n    return T(v)")
    with pytest.raises(CompileError, match=words):
        compile_functions([module.step])


def test_a_table_in_the_state_is_refused(tmp_path):
    source = """
@dataclass
class State:
    gain: Gain = Calibration.gain
def step(state: State, v: Speed) -> float:
    return state.gain(v)"""
    with pytest.raises(CompileError, match="is part of 'state', which can change"):
        compile_functions([compiled(tmp_path, source).step])


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("Gain((0, 1), (1, 1))", "declares 4 points of x, and got 2"),
        ("Gain(x=[0, 1, 2, 3], y=[1, 1])", "needs 4 values of y, and got 2"),
        ("Gain(x=[0, 1, 1, 3], y=[1] * 4)", "strictly rising order of x"),
        ("Table2D([0, 1], [2, 1], [[0, 0], [0, 0]])", "strictly rising order of y"),
        ("Table2D([0, 1, 2], [0, 1], [[0, 0, 0], [0, 0, 0]])", "3 rows, one for each x, of 2"),
        ("class Own(Table, x=Speed, points=3): pass", r"like `class Own\(Table, x=Speed, y="),
        ("class Own(Table2D, x=Nm, y=Nm, z=Nm, points=3): pass", r"points=\(5, 4\)"),
        ("class Own(Table, x=Nm, y=Nm, points=1): pass", "2 to 256 points"),
    ],
)
def test_a_table_that_is_written_wrongly_is_refused_where_it_stands(source, words, tmp_path):
    with pytest.raises((TypeError, ValueError), match=words):
        compiled(tmp_path, source)
