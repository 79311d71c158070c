"""Lists, copies, rounding and bits mean in the C what they mean in Python, or are refused."""

import itertools
import math
import re
from pathlib import Path

import pytest

from ecugen.compiler.model.source import CompileError
from ecugen.compiler.parse.functions import Parser
from ecugen.compiler.program import compile_functions
from ecugen.ecu.loading.dataflow import inputs_by_output
from ecugen.reference.free_run import Follower
from ecugen.reference.stepping import Reference
from tests.codegen.compiler.oracles.plain_python import check_exactly
from tests.support.back_to_back import Pair, module_from

TYPES = """
import copy, dataclasses, math, statistics
Real = Annotated[float, Range(-64, 64, resolution=0.25)]
Small = Annotated[int, Range(-9, 9)]
Index = Annotated[int, Range(0, 2)]
Wide = Annotated[float, Range(-1e6, 1e6, resolution=2**-8)]
Three = Annotated[list[Real], Length(3)]
PAIRS = ((1, 0.5), (2, 0.25), (3, 4.0))
class Mode(Enum):
    OFF = auto()
    ON = auto()
    STUCK = auto()
ACTIVE = (Mode.ON, Mode.STUCK)
@dataclass
class Track:
    gap: Real = 1.5
    valid: bool = False
    past: Three = field(default_factory=lambda: [0.0, 1.0, 2.0])
    def forget(self) -> bool:
        self.valid = not self.valid
        return self.valid
@dataclass(frozen=True)
class Limits:
    low: Real = -1.0
    high: Real = 1.0
USUAL = Limits(high=2.0)
@dataclass
class State:
    a: Three
    b: Three
    flags: Annotated[list[bool], Length(3)]
    tracks: Annotated[list[Track], Length(3)]
    left: Track
    right: Track
    limits: Limits
    mode: Mode
    i: Index
    many: Annotated[list[Real], Length(200)]
def clear(s: State) -> None:
    s.a = [0.0] * 3
def clear_beside(s: State, other: Three) -> None:
    s.a = [0.0] * 3
    s.b[0] = other[0]
def first(values: Three) -> float:
    return values[0]
def step(s: State, x: Real, y: Real, n: Small, i: Index, j: Index) -> Wide:
"""
# None of these rounds or saturates, so the C must give just what plain CPython does.
EXACT = {
    "targets from left to right": """
        s.i, s.a[s.i] = j, x
        s.b[s.i], s.i = y, i
        k = s.b[k] = j
        s.left.valid = s.right.valid = not s.left.valid
        p, (q, r) = x, (y, s.a[0])
        p, q, r = q, r, p
        s.a[i], s.a[j] = s.a[j], s.a[i]
        return p + 2 * q + 4 * r""",
    "unpacking": """
        p, q, r = s.a
        head, *rest = s.b
        *_, last = (2 * w for w in s.a)
        s.a[2], s.a[0], _ = s.a
        low, high = (x, y) if x < y else (y, x)
        whole, part = divmod(n, -4)
        return p - q * r + head + sum(rest) + last + high - low + whole * 8 + part""",
    "comprehensions": """
        mean = sum(s.a) / 4
        w = y
        apart = [w - mean for w in s.a]
        for k, d in enumerate(apart, 1):
            w += k * d
        grid = [[p * q for q in s.b] for p in s.a]
        grid[i][j] = x
        steps = [s.a[k + 1] - s.a[k] if k < 2 else s.a[-1] for k in range(len(s.a))]
        for row in grid:
            row[0] += 1
        return w + sum(sum(row) for row in grid) + steps[i] + grid[j][i]""",
    "products that only look like squares": """
        return min(p * q for p in [w + 1 for w in s.a[:1]] for q in [w + 1 for w in s.b[:1]])""",
    "one bool in two roles": """
        s.flags = [f and f == s.left.valid for f in s.flags]
        return sum(1 if f and g else 2 * (f == g) for f, g in zip(s.flags, s.flags[::-1]))""",
    "filters": """
        nearest = min((t.gap for t in s.tracks if t.valid), default=-3)
        s.left.valid = any(t.gap > x for t in s.tracks if t.valid)
        s.right.valid = all(t.gap > x for t in s.tracks if t.valid)
        if n != 0 and max((k // n for k in (i, j) if k), default=0) > 0:
            nearest += 100
        count = len([w for t in s.tracks if t.valid for w in t.past if w > y])
        return nearest + sum((w for w in s.a if w > 0), x) + 256 * count""",
    "long arrays": """
        s.many = s.many[1:] + [x]
        return sum(s.many) + max(p - q for p, q in zip(s.many[:40], s.many[1:]))""",
    "loops": """
        total = 0.0
        size = len(s.a)
        for k in reversed(range(size - 1)):
            s.a[k + 1] = s.a[k]
        for k, (p, q) in enumerate(zip(reversed(s.a), s.b)):
            s.a[0] = q
            total += k * p
        for w in s.b[1:]:
            s.b[2] = 0.0
            total += w
        for whole, gain in PAIRS:
            total += whole * gain
        for track in (s.left, s.right):
            if track.forget():
                break
            track.gap = x
        for array in (s.a, s.b):
            array[i] = array[0]
        for w in s.tracks[s.i].past:
            s.i = 0
            total += w
        return total""",
    "copies of arrays": """
        old = list(s.a)
        s.a = s.b.copy()
        s.b = old
        s.left.past = s.a[::-1]
        s.right.past[1:] = s.right.past[:-1]
        s.tracks[i].past = copy.copy(s.b)
        s.b[0] = x
        s.a, s.b = s.b, s.a
        return s.b[-3]""",
    "a second name for a local list": """
        one = [x, y, 0]
        two = one
        two[i] = 7.5
        if n > 0:
            weights = [1, 2, 3]
        else:
            weights = [3, 2, 1]
        return sum(w * k for w, k in zip(one, weights))""",
    "copies of dataclasses": """
        old = copy.deepcopy(s.left)
        s.left = Track(x, past=[y] * 3)
        s.right = dataclasses.replace(s.right, gap=old.gap)
        s.tracks[i], s.tracks[j] = s.tracks[j], s.tracks[i]
        for k, track in enumerate(s.tracks):
            if not track.valid:
                s.tracks[k] = Track()
                continue
            track.gap = y
        s.tracks = s.tracks[1:] + [old]
        s.limits = USUAL if n > 0 else Limits(x, y)
        chosen = same = s.left if n > 3 else s.right
        same.gap = y
        chosen.past[0] = s.limits.high
        return chosen.gap""",
    "bools as numbers": """
        s.flags[0] |= n > 2
        s.flags[1] ^= s.mode in ACTIVE
        if n & 4 and not i:
            s.i = s.flags[2]
        return sum(s.flags) + int(x > y) * 8 + (x < 0) * y + float(bool(n))""",
    "a call that writes, after and or or": """
        if n > 0 and s.left.forget():
            s.i = 0
        elif s.right.valid or not s.right.forget():
            s.i = 1
        s.flags[0] = s.left.valid and (x > 0 or s.left.forget()) and s.left.valid
        return 0.0""",
    "powers and folded constants": """
        folded = math.floor(math.log10(2000)) + 2**-2 + (1 << 3) + round(2.5) + max(PAIRS[2])
        return n**3 + x**2 + (i + 1) ** 0 + 2**j + folded + math.factorial(3)""",
    "names that C or C++ has": """
        new, this, short, größe, fx_round, LOGIC_H, logic_step = x, y, n, i, j, 1, 2
        new_, LogicState, _Bool = 3, 4, 5
        for default in s.a:
            new += default
        return new + this + short + größe + fx_round + LOGIC_H + logic_step + new_ + _Bool""",
}


def step_of(folder, body):
    lines = body.strip("\n").split("\n")
    margin = len(lines[0]) - len(lines[0].lstrip())
    return module_from(folder, TYPES + "\n".join("    " + line[margin:] for line in lines)).step


@pytest.mark.parametrize("name", EXACT)
def test_the_c_does_what_plain_python_does(name, tmp_path):
    check_exactly(step_of(tmp_path, EXACT[name]), 60)


def test_each_part_of_a_whole_saturates(tmp_path):
    body = """
        s.a = [w * 100 for w in s.b]
        s.left, kept = Track(x * 100), Track(y * 100)
        held: Three = [w * 100 for w in s.a]
        s.b[:2] = n * 100, kept.gap
        return sum(held)"""
    pair = Pair(step_of(tmp_path, body))
    assert pair.check_random(100) == 1
    assert {"s.a[2]", "s.left.gap", "kept.gap", "held[0]", "s.b[0]"} <= {
        store.text for store in pair.program.facts.saturations
    }


def function_of(folder, parameters, result, expression):
    source = f"import math\ndef step({parameters}) -> {result}:\n    return {expression}"
    return module_from(folder, source).step


QUARTERS = "Annotated[float, Range(-9, 9, resolution=0.25)]"
INT = "Annotated[int, Range(-20, 20)]"


@pytest.mark.parametrize(
    "expression",
    [
        *(f"{f}(x) + 32 * {f}(x / 3) + 1024 * {f}(n / -7)" for f in ("int", "round", "math.ceil")),
        "math.floor(x) + 32 * math.trunc(n * 0.1) + 1024 * math.floor(x / 0.1)",
        "x % 3 + 4 * (x // 1.5) + 64 * (x % -0.75)",
        "x % n + 32 * (x // n) + 1024 * round(x / n) if n else 0.0",
        "round(x * 4) % n + 32 * (round(x * 4) // n) if n else 0",
        *(f"int(x * 4) {operator} n" for operator in "&|^"),
        "(~n << (int(x) & 7)) + (n >> abs(int(x * 4)))",
    ],
)
def test_whole_numbers_for_every_operand(expression, tmp_path):
    step = function_of(tmp_path, f"x: {QUARTERS}, n: {INT}", "float", expression)
    pair = Pair(step)
    given = list(itertools.product((k / 4 for k in range(-36, 37)), range(-20, 21)))
    results = [step(*each) for each in given]
    assert [pair.run_c(*each)[0] for each in given] == results
    proven = pair.program.facts.span(pair.function.result)
    assert proven.low <= min(results) and max(results) <= proven.high


def test_an_angle_wraps_to_less_than_a_turn(tmp_path):
    angle = "Annotated[float, Range(-100, 100, resolution=1e-5)]"
    pair = Pair(function_of(tmp_path, f"x: {angle}", "float", "x % (2 * math.pi)"))
    for x in (-100, -(2.0**-17), 0, 6.25, 44, 100):
        assert pair.run_c(x)[0] == pytest.approx(x % math.tau, abs=1e-6)
    proven = pair.program.facts.span(pair.function.result)
    assert proven.low == 0 and proven.high < math.tau


def test_an_int_that_rounding_tips_is_a_close_call_and_a_wrong_one_a_fault(tmp_path):
    def pair(expression):
        return Pair(function_of(tmp_path, f"x: {QUARTERS}", "int", expression))

    tipped = pair("math.floor(x / 3 + 1) + math.ceil(x / 3 + 1)")
    assert "math.floor(x / 3 + 1)" in tipped.program.report.split("can tip")[1]
    assert 0.5 < tipped.check_random(300) < 1
    halves = pair("round(x)")
    halves._library = pair("math.floor(x + 0.5)")._library
    with pytest.raises(AssertionError, match="Disagreement"):
        halves.check_random(300)


def test_a_line_that_becomes_several_statements_is_quoted_once(tmp_path):
    step = step_of(tmp_path, "(\n    s.a[0],\n    s.a[1],\n) = s.a[1], s.a[0]  # swap\nreturn x")
    text = compile_functions([step]).files["logic.c"]
    assert text.count(") = s.a[1], s.a[0]") == text.count("swap") == 1


REFUSED = {
    "s.a = s.b  # here": r"'s.a' and 's.b' would be one list.*list\(\)",
    "s.left = s.right  # here": "would be one object",
    "s.left = copy.copy(s.right)  # here": "'s.left.past' and 's.right.past' would be one list",
    "s.tracks = list(s.tracks[:2]) + [s.tracks[0]]  # here": "would be one object",
    "s.tracks[1:] = s.tracks[:-1]  # here": "would be one object",
    "s.a, s.b = s.b, s.b  # here": "would be one list",
    "s.a = s.b = [0.0] * 3  # here": "one object in several places",
    "s.tracks = [Track()] * 3  # here": "one object in several places",
    "grid = [[0.0] * 2] * 2  # here": "one object in several places",
    "s.tracks = copy.deepcopy([s.left, s.right, s.left])  # here": "may hold one object twice",
    "old = s.a\ns.a = [x] * 3\ns.b[0] = old[0]  # here": "'old' may name what line",
    "old = s.a\nfor _ in range(2):\n    s.b[0] = old[0]  # here\n    clear(s)": "may name what",
    "t = s.tracks[i]\ns.tracks[j] = Track()\nt.gap = x  # here": "'t' may name what",
    "s.left, old = Track(), s.left  # here": "may name what",
    "for w in s.a:\n    clear(s)  # here": "within a loop over it",
    "clear_beside(s, s.a)  # here": "that 's.a' can name too",
    "new = [x] * 3\ns.a = new\nnew[0] = y  # here": r"'new\[0\]' is part of 's.a' since line",
    "new = [x] * 3\nfor t in s.tracks:\n    t.past = new  # here": "is part of 't.past'",
    "new = [x] * 3\ns.a, s.b = new, new  # here": "in two places",
    "one = [x, y]\ntwo = one\none = [y, x]  # here": "another name or a loop holds 'one'",
    "new = [x] * 3\ns.a, new[0] = new, y  # here": "is part of 's.a'",
    "one = [x, y]\none, two = [y, x], one  # here": "also changes 'one'",
    "one = [x, y]\nfor w in one:\n    one = [y, x]  # here": "another name or a loop holds",
    "s.a[0], (p, q, r) = x, s.a  # here": "also changes 's.a'",
    "s.a = (x, y, x)  # here": "not of the type and length",
    "s.a = [x, y]  # here": "not of the type and length",
    "s.a[:2] = [x]  # here": "has 1 items",
    "s.a[:][0] = x  # here": "a copy",
    "p = (x, y)\np[0] = y  # here": "is a tuple",
    "s.limits.low = x  # here": "frozen",
    "p, q = s.a  # here": "'s.a' has 3 items",
    "p = [x, y][i]  # here": r"index 'i' can be out of bounds: its range is 0 \.\. 2",
    "p = [w for w in s.a if w > 0]  # here": "length of .* varies",
    "p = min(w for w in s.a if w > 0)  # here": "Add `default=`",
    "p = max(s.a, key=abs)  # here": "one list or generator",
    "p = sum(1 / w for w in s.a)  # here": "can be zero",
    "p = sum(q for w in s.a)  # here\nq = x": "'q' has no value here",
    "p = []  # here": "cannot grow",
    "s.a.append(x)  # here": "its length is fixed",
    "s.a += [x]  # here": "length of a list is fixed",
    "p = s.a * x  # here": "write a comprehension",
    "p = s.a[:i]  # here": "constant limits",
    "p = zip(s.a, s.b)  # here": "Loop over it",
    "p = list(zip(s.a, s.many, strict=True))  # here": "differ in length",
    "p = first([x, y, x])  # here": "keep it in a field of the state",
    "p = statistics.mean(s.a)  # here": "'statistics.mean.*' is not in the subset",
    "p = x & 1  # here": "needs two ints",
    "p = 1 << n  # here": "the shift 'n' can be negative",
    "p = n << 30  # here": "can overflow 32 bits",
    "p = int(x * 1e9)  # here": "can overflow 32 bits",
    "p = x % y  # here": "the divisor 'y' can be zero",
    "p = i // n  # here": "the divisor 'n' can be zero",
    "p = round(x, 1)  # here": "For digits",
    "p = 9**9**9  # here": "finite number",
    "p = math.log(0)  # here": "has no value",
    "p = x in s.a  # here": "choices written out",
}


def refusals(step):
    """By line, with the lines that are marked."""
    with pytest.raises(CompileError) as refusal:
        compile_functions([step])
    lines = Path(step.__code__.co_filename).read_text(encoding="utf-8").splitlines()
    marked = [n for n, line in enumerate(lines, 1) for _ in range(line.count("# here"))]
    return re.findall(r"logic\.py:(\d+): (.*)", str(refusal.value)), list(map(str, marked))


@pytest.mark.parametrize(("body", "why"), REFUSED.items(), ids=range(len(REFUSED)))
def test_refusal(body, why, tmp_path):
    [(line, message)], marked = refusals(step_of(tmp_path, body + "\nreturn x"))
    assert [line] == marked and re.search(why, message), message


def test_one_build_gives_all_refusals_and_none_that_follows_from_another(tmp_path):
    body = """
        p = print(x) + missing  # here # here
        q = 1 / p
        if n > 0:
            q = 1.0
        twice = 2 * q
        s.b[0] = 0.0
        s.b[0] = q + "text"  # here
        r = 1 / s.b[0]
        while x > 0:  # here
            z = s.nothing  # here
            k = 0
        r = 1 / k + z
        for w in set(s.a):  # here
            s.a[0] = w
            s.a = s.b  # here
        for w in s.left.past:
            r = 1 / w  # here
        r = s.many[n]  # here
        return r"""
    step = step_of(tmp_path, body)
    assert Parser().function(step).parameters, "its interface can be read all the same"
    found, marked = refusals(step)
    assert [line for line, _ in found] == marked, found


def test_all_bad_annotations_come_at_once(tmp_path):
    source = """
        @dataclass
        class Inner:
            text: str  # here
        @dataclass
        class State:
            x: float  # here
            inner: Inner
            y: Annotated[float, Range(0, 1)]  # here
        def helper(p) -> float:  # here
            return p
        def step(state: State, n: "Missing", go: bool) -> None:  # here
            state.x = helper(n)
            print(go)  # here
        """
    found, marked = refusals(module_from(tmp_path, source).step)
    assert [line for line, _ in found] == marked, found


def test_a_free_run_makes_the_ints_that_the_c_made(tmp_path):
    source = """
        Angle = Annotated[float, Range(0, 360, resolution=0.25)]
        @dataclass
        class State:
            angle: Angle
            sector: Annotated[list[Angle], Length(2)]
        def step(state: State) -> None:
            state.angle = (state.angle + 1) % 360
            state.sector = [int(state.angle / 10), round(state.angle)]
        """
    step = module_from(tmp_path, source).step
    program = compile_functions([step])
    reference, follower = Reference(program, step), Follower(program, step)
    counts = [359 * 2 ** reference.before[0].bits, 0, 0]
    assert reference.step(counts) == [0, 0, 0]
    # On its own, it would not wrap yet: it stays near the C, and says where it was overruled.
    assert follower.follow(counts, [358.75, 0, 0], reference.decisions) == [0, 0, 0]
    assert [each.text for each in follower.overruled] == ["(state.angle + 1) % 360"]


def test_each_element_of_a_local_list_keeps_its_own_inputs(tmp_path):
    source = """
        Pair = Annotated[list[Annotated[int, Range(0, 9)]], Length(2)]
        @dataclass
        class Side:
            v: Annotated[int, Range(0, 9)]
        @dataclass
        class Signals:
            a: Pair
            b: Pair
        def step(inputs: Signals, left: Side, right: Side, outputs: Signals) -> None:
            print("a refusal waits for the compiler")
            for i, doubled in enumerate(reversed([2 * w for w in inputs.a])):
                outputs.a[i] = doubled
            for w, side in zip(inputs.b, (left, right)):
                side.v = w
            outputs.b = [left.v, right.v]
        """
    flow = inputs_by_output(Parser().function(module_from(tmp_path, source).step))
    assert [*flow.values()] == [[("a", 1)], [("a", 0)], [("b", 0)], [("b", 1)]]
