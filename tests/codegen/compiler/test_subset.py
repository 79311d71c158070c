"""Each part of the subset computes in C what it computes in Python."""

import pytest

from ecugen.compiler.analysis.report import field_errors
from tests.support.back_to_back import Pair, module_from

TYPES = """
Speed = Annotated[float, Range(0, 70, unit="m/s", resolution=0.01)]
Distance = Annotated[float, Range(0, 250, unit="m", resolution=0.01)]
Seconds = Annotated[float, Range(0, 10, unit="s", resolution=0.01)]
Signed = Annotated[float, Range(-8, 8, resolution=0.001)]
Index = Annotated[int, Range(0, 9)]
class Mode(Enum):
    IDLE = auto()
    ARMED = auto()
    FIRING = auto()
@dataclass
class Track:
    gap: Distance = 0.0
    valid: bool = False
    def forget(self, below: Distance = 5.0) -> None:
        if self.gap < below:
            self.valid = False
@dataclass
class State:
    tracks: Annotated[list[Track], Length(5)]
    speeds: Annotated[list[Speed], Length(4)]
    flags: Annotated[list[bool], Length(3)]
    mode: Mode
    nearest: Index
    timer: Timer
"""
PROGRAMS = {
    "guarded division": """
def step(gap: Distance, closing: Speed) -> Seconds:
    if closing < 0.5:
        return 10.0
    return min(gap / closing, 10.0)""",
    "divisor of either sign": """
def step(a: Signed, b: Signed) -> float:
    if b > 0.1 or b < -0.1:
        return a / b
    return a / b if b != 0 else 0.0""",
    "guarded index": """
def step(state: State, i: Index) -> float:
    if 1 <= i < len(state.speeds) + 1:
        return state.speeds[i - 1]
    return 0.0""",
    "loops, references and methods": """
def step(state: State) -> float:
    best = 250.0
    for i, track in enumerate(state.tracks):
        track.forget()
        if not track.valid:
            continue
        if track.gap < best:
            best = track.gap
            state.nearest = i
    for track in state.tracks:
        track.forget(below=100.0)
        if track.valid:
            break
    for i in range(3, 0, -1):
        state.speeds[i] = state.speeds[i - 1]
    return best""",
    "match and timers": """
def step(state: State, go: bool, i: Index) -> Mode:
    match state.mode:
        case Mode.IDLE:
            if state.timer.held(go, 500, 10):
                state.mode = Mode.ARMED
        case Mode.ARMED | Mode.FIRING:
            state.mode = Mode.FIRING if go and i in (1, 3) else Mode.IDLE
    match state.mode:
        case Mode.IDLE:
            return Mode.FIRING
        case Mode.ARMED:
            return Mode.ARMED
        case Mode.FIRING:
            return Mode.IDLE""",
    "whole arrays": """
def spread(values: Annotated[list[Speed], Length(4)]) -> float:
    return max(values) - min(values)
def step(state: State) -> float:
    if any(state.flags) and not all(state.flags):
        return spread(state.speeds)
    return sum(state.speeds) / len(state.speeds)""",
    "roots and tables": """
GRIP = Table((0, 1.0), (20, 0.85), (55.5, 0.4))
WEIGHTS = (0.1, 0.25, 0.65)
def step(v: Speed, a: Signed, i: Index) -> float:
    return sqrt(v**2 + a * a) * GRIP(v) + WEIGHTS[i % 3]""",
    "one helper at two sizes": """
def half(x: float) -> float:
    return x * 0.5
def step(a: Signed, gap: Distance) -> float:
    return half(a / 1000) + half(gap)""",
    "code that the ranges rule out": """
def unused(x: float) -> float:
    return x
def step(v: Speed, i: Index, idle: bool) -> float:
    spare = v * 2
    if i < 0:
        return unused(1 / 0.5 / i)
    elif v > 100:
        return spare
    return v""",
    "names that start like a jump": """
def step(i: Index) -> int:
    returned = 0
    continued = 0
    match i:
        case 0:
            returned = 1
        case 1:
            continued = 2
        case _:
            returned = 4
    return returned + continued""",
    "tuples, and ints made floats": """
WEIGHTS = (0.1, 0.25, 0.65)
def step(i: Index, v: Speed) -> float:
    total = float(i)
    for _ in range(2):
        for weight in WEIGHTS:
            total += weight * v
        for k, weight in enumerate(WEIGHTS):
            total -= weight * k
    return total / len(WEIGHTS)""",
    "saturation far beyond 32 bits": """
def step(gap: Distance, a: Signed) -> Annotated[float, Range(-1, 1, resolution=1e-8)]:
    return gap * a""",
}


def pair_of(folder, source):
    return Pair(module_from(folder, TYPES + source).step)


@pytest.mark.parametrize("name", PROGRAMS)
def test_c_agrees_with_python(name, tmp_path):
    assert pair_of(tmp_path, PROGRAMS[name]).check_random(400) > 0.99


def test_rounding_is_to_nearest_for_either_sign(tmp_path):
    pair = pair_of(
        tmp_path,
        "def step(a: Signed) -> Annotated[float, Range(-8, 8, resolution=1)]:\n    return a",
    )
    given = [0.25, 0.5, 0.75, 1.375, -0.25, -0.5, -0.75, -1.375]
    assert [pair.run_c(a)[0] for a in given] == [0, 1, 1, 1, 0, -1, -1, -1]


def test_comparison_with_a_constant_is_exact(tmp_path):
    pair = pair_of(tmp_path, "def step(v: Speed) -> bool:\n    return 0.1 < v <= 0.2")
    grid = [n / 128 for n in range(40)]
    assert [pair.run_c(v)[0] for v in grid] == [0.1 < v <= 0.2 for v in grid]


def test_a_store_saturates_and_the_report_says_where(tmp_path):
    pair = pair_of(
        tmp_path, "def step(a: Signed) -> Speed:\n    half: Signed = a / 2\n    return a * 10"
    )
    assert [pair.run_c(a)[0] for a in (-8, 1, 8)] == [0, 10, 70]
    listed = pair.program.report.split("saturate\n")[1].split("\n\n")[0].splitlines()[1:]
    line = pair.function.place.line + 2
    assert [" ".join(row.split()) for row in listed] == [
        f"logic.py:{line} step() -80 .. 80 0 .. 70"
    ]


def test_widths_follow_the_declarations(tmp_path):
    header = pair_of(tmp_path, PROGRAMS["match and timers"]).program.files["logic.h"]
    assert "int16_t speeds[4]; /* 0 .. 70 m/s, 1 count = 2^-7 m/s */" in header
    assert "int8_t nearest;" in header


def test_the_error_bound_is_not_needlessly_wide(tmp_path):
    pair = pair_of(tmp_path, "def step(v: Speed, track: Track) -> None:\n    track.gap = v * 0.3")
    [(_, _, bound)] = field_errors(pair.function, pair.program.facts)
    assert 2**-8 <= bound < 1.2 * 2**-8


def test_the_comparison_notices_wrong_c(tmp_path):
    pair = pair_of(tmp_path, "def step(v: Speed) -> Speed:\n    return v * 0.3")
    pair._library = pair_of(
        tmp_path, "def step(v: Speed) -> Speed:\n    return v * 0.2999"
    )._library
    with pytest.raises(AssertionError, match="Disagreement"):
        pair.check_random(200)


def test_the_c_keeps_names_comments_and_lines_and_no_comment_escapes(tmp_path):
    source = '''
LIMIT = 12.5
def step(v: Speed) -> bool:
    """Is it fast? */ #error ??/"""
    # Above the limit /* nested \\\\
    too_fast = v > LIMIT  # in m/s²
    return too_fast
'''
    pair = pair_of(tmp_path, source)
    text = pair.program.files["logic.c"]
    line = pair.function.place.line + 3
    for kept in ("Is it fast?", "Above the limit", "in m/s²", "const bool too_fast"):
        assert kept in text
    assert "1600 /* LIMIT = 12.5 m/s, Q7 */" in text
    assert f"logic.py:{line}  too_fast = v > LIMIT" in text
    assert str(tmp_path) not in text


def test_long_lines_are_broken_between_operands(tmp_path):
    terms = " + ".join(f"state.tracks[{i}].gap * (state.speeds[{i}] - SOME)" for i in range(4))
    source = f"SOME = 2\ndef step(state: State, i: Index) -> float:\n    return {terms} + i // 2"
    pair = pair_of(tmp_path, source)
    text = pair.program.files["logic.c"]
    [quotation] = (line for line in text.splitlines() if len(line) > 100)
    assert quotation.endswith(f"  return {terms} + i // 2") and quotation.startswith("    // ")
    assert "const int32_t fx_sum_3 =" in text
    assert all(line.count("/*") == line.count("*/") for line in text.splitlines())
    assert pair.check_random(50) == 1


def test_elements_that_only_compare_equal_keep_their_own_defaults(tmp_path):
    source = """
@dataclass
class Wheel:
    side: Index = field(default=0, compare=False)
@dataclass
class Axle:
    wheels: Annotated[list[Wheel], Length(2)] = field(default_factory=lambda: [Wheel(1), Wheel(2)])
def step(axle: Axle) -> None:
    pass"""
    assert "self->wheels[1].side = 2;" in pair_of(tmp_path, source).program.files["logic.c"]
