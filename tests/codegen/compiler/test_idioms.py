"""Enum values, loops whose limits vary, sorting, constant lists and the formulas of `math`."""

import itertools
import math
import random
import re

import pytest

from ecugen.compiler.lowering.sorting_network import exchanges
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.program import compile_functions
from ecugen.reference.free_run import Follower
from ecugen.reference.stepping import Reference
from tests.codegen.compiler.oracles.plain_python import check_exactly
from tests.support.back_to_back import Pair, module_from

TYPES = """
import enum, math, statistics
Real = Annotated[float, Range(-64, 64, resolution=0.25)]
Small = Annotated[int, Range(-9, 9)]
Count = Annotated[int, Range(0, 5)]
Five = Annotated[list[Real], Length(5)]
GAINS = [0.5, 2.0, -1.0, 4.0, 0.25, 8.0]
ROWS = [[1, 2], [3, 4]]
START = [0.0] * 5
class Gear(enum.IntEnum):
    LOW = 4
    PARK = 0
    BACK = -3
    FIRST = 4
class Load(Enum):
    FULL = 1.5
    EMPTY = 0.25
class Side(Enum):
    LEFT = "l"
    RIGHT = "r"
GEARS = tuple(Gear)
@dataclass
class State:
    a: Five
    gear: Gear
    load: Load
    side: Side
    k: Count
    word: Annotated[int, Range(-999, 999)]
    b: Five = field(default_factory=lambda: START)
def shift(s: State) -> Gear:
    s.gear = Gear.LOW
    return s.gear
def step(s: State, x: Real, y: Real, n: Small, k: Count) -> float:
"""
# None of these rounds or saturates, so the C must give just what plain CPython does.
EXACT = {
    "enums by their values": """
        s.word = s.gear << 2 | 1
        s.word += s.gear.value + int(s.gear) * 16 + ~s.gear + (s.gear < Gear.LOW) + (s.gear == n)
        total = s.load.value * x + s.a[Gear.LOW] + Load.FULL.value + (y if s.gear else s.gear)
        s.gear = GEARS[k % 3]
        if s.gear > x:
            s.word = s.gear
        return total""",
    "triangular loops": """
        size = len(s.a)
        for i in range(size):
            for j in range(size - 1 - i):
                if s.a[j] > s.a[j + 1]:
                    s.a[j], s.a[j + 1] = s.a[j + 1], s.a[j]
        total = 0.0
        for i in range(size):
            for j in range(i + 1, size):
                total += s.a[j] * i
            for j in range(i, -1, -1):
                total += s.a[j] * j
            total += sum(s.a[j] for j in range(i))
        return total""",
    "limits that only the running C knows": """
        total = 0
        last = abs(n) // 2 + k % 2
        for i in range(n, last):
            total += i
        for i in reversed(range(-k, n)):
            total = total // 2 + i
        for i in range(8, n, -3):
            total += i
        for i in range(0, min(total, 7), 2):
            total -= i
        return total + max((s.a[j] for j in range(k)), default=x) + any(j > 2 for j in range(k))""",
    "a limit is taken once": """
        rounds = 0
        for _ in range(s.k):
            s.k = 0
            rounds += 1
        for i in range(k, 5):
            k = 5
            if i == n:
                break
            rounds += 8
        return rounds""",
    "sorting": """
        own = [x, y, 1.0, s.a[0]]
        own.sort(reverse=True)
        total = own[1] + 2 * sorted([n, k, 3])[1] + statistics.median(own) + statistics.median(s.a)
        for i, w in enumerate(sorted(abs(v) for v in s.a)):
            total += w * i
        s.a.sort()
        return total + (sorted([s.a[k], x])[0] if k < 5 else y)""",
    "constant lists": """
        gains, own = GAINS, GAINS.copy()
        own[k] = x
        s.a = GAINS[1:]
        total = y
        for gain in GAINS:
            total += gain
        return gains[k] + own[2] + ROWS[k % 2][n % 2] + total + sorted(GAINS)[k]""",
    "signs": """
        fixed = math.copysign(x, -0.0) + math.copysign(2, n) + math.fabs(n)
        return math.copysign(x, y) + 4 * math.copysign(1.0, -x + 0.0) + fixed""",
}


def step_of(folder, body):
    lines = [line.removeprefix(" " * 8) for line in body.strip("\n").split("\n")]
    return module_from(folder, TYPES + "\n".join("    " + line for line in lines)).step


@pytest.mark.parametrize("name", EXACT)
def test_the_c_does_what_plain_python_does(name, tmp_path):
    check_exactly(step_of(tmp_path, EXACT[name]), 150)


@pytest.mark.parametrize("length", range(33))
def test_the_network_sorts(length):
    """One that sorts all lists of 0 and 1 sorts any. The longer ones get a sample."""
    rng, pairs = random.Random(0), list(exchanges(length))
    drawn = (rng.sample(range(length), length) for _ in range(200))
    for items in map(list, itertools.product((0, 1), repeat=length) if length < 11 else drawn):
        wanted = sorted(items)
        for a, b in pairs:
            items[a], items[b] = sorted((items[a], items[b]))
        assert items == wanted


def formula(folder, expression, low, high):
    source = f"""
        import math
        def step(x: Annotated[float, Range({low}, {high}, resolution=2**-10)]) -> float:
            return {expression}"""
    return module_from(folder, source).step


@pytest.mark.parametrize(
    ("expression", "low", "high", "bound"),
    [
        ("x**0.5 + math.pow(x, 0.5)", 0, 100, 1e-5),
        ("x**1.5 + x**-0.5", 0.25, 16, 1e-4),
        ("math.log10(x) + math.log2(x)", 2**-10, 1000, 1e-5),
        ("math.tanh(x)", -4, 4, 1e-6),
        ("math.tanh(x)", -1000, 1000, 1e-6),
        ("math.asin(x)", -1, 1, 1e-5),
        ("math.acos(x)", -1, 1, 1e-5),
        ("math.asin(clamp(x / 9.81, -1.0, 1.0))", -12, 12, 1e-2),
    ],
)
def test_a_formula_keeps_a_useful_bound(expression, low, high, bound, tmp_path):
    step = formula(tmp_path, expression, low, high)
    pair = Pair(step)
    proven = pair.program.facts.span(pair.function.result)
    assert proven.error < bound
    for x in (round((low + (high - low) * n / 400) * 1024) / 1024 for n in range(401)):
        assert abs(pair.run_c(x)[0] - step(x)) <= proven.error + 1e-14
    assert pair.check_random(100) == 1


def test_a_sign_that_rounding_tips_is_a_close_call(tmp_path):
    pair = Pair(formula(tmp_path, "math.copysign(1, x / 3 - x * 0.33333334)", -1, 1))
    assert "can tip" in pair.program.report
    assert 0 < pair.check_random(100) < 1


def test_the_reference_keeps_the_sign_of_zero(tmp_path):
    source = """
        import math
        def step(x: Annotated[float, Range(0, 1, resolution=1)]) -> float:
            back = -x
            return math.copysign(1, back)"""
    step = module_from(tmp_path, source).step
    assert Reference(compile_functions([step]), step).step([0]) == [-1]


@pytest.mark.parametrize(("call", "wanted"), [("math.asin(s.x)", math.pi / 2), ("rest**0.5", 0)])
def test_a_free_run_that_drifts_past_a_guard_stays_in_the_domain(call, wanted, tmp_path):
    source = f"""
        import math
        @dataclass
        class State:
            x: Annotated[float, Range(0, 2, resolution=0.25)]
        @dataclass
        class Outputs:
            y: Annotated[float, Range(-9, 9, resolution=0.25)]
        def step(s: State, outputs: Outputs) -> None:
            s.x += 0.25
            rest = 1 - s.x
            outputs.y = {call} if s.x <= 1 and rest >= 0 else 9.0"""
    step = module_from(tmp_path, source).step
    program = compile_functions([step])
    reference, follower = Reference(program, step), Follower(program, step)
    counts = [3 * 2 ** reference.before[0].bits // 4, 0]
    reference.step(counts)
    own = [0.76, 0.0][: len(follower.own)]
    assert follower.follow(counts, own, reference.decisions)[1] == wanted


REFUSED = {
    "p = s.side.value": "values of Side are not all numbers",
    "p = s.load * 2": "Take its `.value`",
    "p = s.gear.name": "only `.value`",
    "p = s.gear is n": "one enum",
    "s.word = shift(s)": "changes its argument",
    "s.gear = Gear(k)": r"tuple\(Gear\)",
    "p = x.real": "Use the value itself",
    "p = s.a.gap": "Take an element",
    "p = 0\np += k\nfor i in range(p): pass": r"no declaration bounds 'p'.*`min\(p, 8\)`",
    "for i in range(s.word * 2): pass": "from 0 to 1998",
    "for i in range(k, 9, 2): pass": "start that varies",
    "for i in range(x): pass": "takes ints",
    "for i in range(k + 1): s.a[i] = x": "out of bounds",
    "for i, j in enumerate(range(k)): pass": "looped over by itself",
    "p = [j for j in range(k)]": "length of .* varies",
    "p = sorted(s.a, key=abs)": "two loops that swap",
    "p = sorted([x] * 33)": "more than 32",
    "p = s.a.sort()": "returns nothing",
    "GAINS[0] = x": "is a constant",
    "GAINS[k] = x": "is a constant",
    "GAINS.sort()": "is a constant",
    "GAINS.append(x)": "length is fixed",
    "p = GAINS\np[0] = x": "is a constant",
    "p = ROWS[k % 2]\np[0] = n": "is a constant|second name",
    "p = list(ROWS)\np[0][0] = n": "is a constant",
    "p = START[0]": "State.b starts as that very list",
    "p = math.inf": "math.inf is infinite.*first item",
    "p = float('-inf')": r" float\('-inf'\) is infinite",
    "p = 'text'": " 'text' is not in the subset",
    "p = x**0.5": "'x' can be negative under a root",
    "p = abs(x) ** 0.3": r"math\.exp\(y \* math\.log\(x\)\)",
    "p = math.asin(x)": r"Write `clamp\(x, -1.0, 1.0\)`",
    "p = math.log10(x)": "'x' can be zero or negative",
    "p = math.copysign(1, -x)": r"Write '-x \+ 0.0'",
    "p = s.a[k % 5 - 1]": r"write `\(k % 5 - 1\) % 5`",
}


@pytest.mark.parametrize(("body", "why"), REFUSED.items(), ids=range(len(REFUSED)))
def test_refusal(body, why, tmp_path):
    with pytest.raises(CompileError) as refusal:
        compile_functions([step_of(tmp_path, body + "\nreturn x")])
    [message] = str(refusal.value).splitlines()
    assert re.search(why, message), message
