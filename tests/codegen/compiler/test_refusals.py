"""Each refusal names the line marked `# here`, and says what is wrong."""

import pytest

from ecugen.compiler.model.source import CompileError
from ecugen.compiler.program import compile_functions
from ecugen.ecu.loading.user_files import load_functions
from tests.support.back_to_back import module_from

TYPES = """
Real = Annotated[float, Range(-10, 10, resolution=0.01)]
Big = Annotated[int, Range(0, 100_000)]
Index = Annotated[int, Range(0, 4)]
LIMITS = (1, 2, 3)
MUTABLE = [1, 2]
class Mode(Enum):
    ON = auto()
    OFF = auto()
@dataclass(frozen=True)
class Inputs:
    x: Real
    many: Annotated[list[Real], Length(4)]
@dataclass
class State:
    x: Real = 0.0
    i: Index = 0
    timer: Timer = field(default_factory=Timer)
def bump(state: State) -> Real:
    state.i = 1
    return state.x
"""
STEP = "def step(x: Real, n: Big, i: Index, mode: Mode, inputs: Inputs, state: State) -> None:\n"

BODIES = {
    "y = 1 / x  # here": r"divisor 'x' can be zero: its range is -10 \.\. 10\. Put it",
    "if x >= 0:\n    y = 1 / x  # here": r"divisor 'x' can be zero: its range is 0 \.\. 10",
    "if x > 1 or n > 5:\n    y = 1 / x  # here": "can be zero",
    "if state.x > 1:\n    state.x -= 2\n    y = 1 / state.x  # here": "can be zero",
    "if state.i > 1:\n    bump(state)\n    y = 1 / (state.i - 1)  # here": "can be zero",
    "if inputs.many[min(i, 3)] > 1:\n    y = 1 / inputs.many[0]  # here": "can be zero",
    "y = x / 0  # here": "can be zero",
    "y = n * n  # here": r"'n \* n' can overflow 32 bits: its range is 0 \.\. 1e\+10\. Narrow",
    "y = 1\nfor _ in range(40):\n    y = y * 2  # here": "can overflow",
    "y = x * n * n * n * n  # here": "can overflow 64 bits",
    "y = inputs.many[i]  # here": r"bounds: its range is 0 \.\. 4, and the array has 0 \.\. 3",
    "y = inputs.many[-5]  # here": "out of bounds",
    "for k in range(5):\n    y = inputs.many[k]  # here": "out of bounds",
    "y = LIMITS[i]  # here": "out of bounds",
    "y = sqrt(x)  # here": "can be negative under a root",
    "y = x / 3 - 1\nif y > 0:\n    state.x = min(0.001 / y, 5.0)  # here": (
        "resolution 0.01 of 'state.x' cannot be met.* divisor 'y' can be as small"
    ),
    "y: Annotated[float, Range(0, 1e6, resolution=1e-6)] = x  # here": "cannot be met: the range",
    "y: Annotated[float, Range(0, 1)] = x  # here": "needs a resolution",
    "state.x = 11.0  # here": "lies outside the range",
    "while x > 0:  # here\n    x -= 1": "for i in range",
    "for k in range(n):  # here\n    pass": "more than 1024 rounds",
    "y = 'text'  # here": "not in the subset",
    "MUTABLE[0] = 3  # here": "is a constant",
    "print(x)  # here": "not in the subset",
    "y = missing  # here": "'missing' is not defined",
    "y = state.j  # here": "has no field 'j'",
    "if x:  # here\n    pass": "not a bool",
    "if mode == 1:  # here\n    pass": "one enum",
    "y = 0\ny += x  # here": "start it from 0.0",
    "if x > 0:\n    y = x\nstate.x = y  # here": "may have no value",
    "inputs.x = 1.0  # here": "frozen",
    "many = inputs.many\nmany[0] = 1.0  # here": "frozen",
    "y = state.i + bump(state)  # here": "changes its argument",
    "y = state.timer.reset()  # here": "returns nothing",
    "step(x, n, i, mode, inputs, state)  # here": "calls itself",
    "for k in range(3):\n    k = 2  # here": "cannot be assigned again",
    "for _ in range(2):\n    for k in range(3):\n        pass\n    k = 7  # here": "another use",
    "for _ in range(2):\n    for v in inputs.many:\n        pass\n    v = x  # here": "another use",
    "y = state.x == 0.1  # here": r"never reaches 0\.1: it holds that as 0\.1015625\. Compare",
    "y: Annotated[float, Range(0, 0.3, resolution=0.01)] = x\nz = y >= 0.3  # here": "never reach",
    "y: Annotated[float, Range(0.1, 1, resolution=0.01)] = x\nz = 0.1 < y  # here": "never reach",
    "state.timer.restart()  # here": "no plain method 'restart'",
    "match mode:\n    case Mode.ON if x > 0:  # here\n        pass": "guard",
    "for k in range(3):\n    match mode:\n        case _:\n            break  # here": (
        "break inside"
    ),
}
PROGRAMS = {
    "def step(x) -> None:  # here\n    pass": "needs a type annotation",
    "def step(x: float) -> None:  # here\n    pass": "needs a Range",
    "def step(x: Real):  # here\n    pass": "return annotation",
    "def step(x: Real) -> Real:  # here\n    if x > 0:\n        return x": "without a result",
    f"def step(x: Real) -> Real:\n    y = x\n    return y{' + y' * 399}  # here": "too long",
    "def step(x: Real) -> Real:\n    return x * 1e308  # here": "can overflow",
    "def step(x: Real) -> Real:\n    return x / 5e-324  # here": "can overflow",
    "BIG = 10**400\ndef step(x: Real) -> Real:\n    return x * BIG  # here": "finite number",
    "@dataclass\nclass S:\n    y: float  # here\ndef step(s: S) -> None:\n    pass": (
        "needs a range"
    ),
    "@dataclass\nclass S:\n    y: Real = 11  # here\ndef step(s: S) -> None:\n    pass": "default",
}
# Each defines the type S.
DECLARATIONS = {
    "@dataclass\nclass S:  # here\n    y: Real = 0.0\n    def __post_init__(self): self.y = 1.0": (
        "__post_init__ is not in the subset"
    ),
    "@dataclass\nclass S:  # here\n    y: Real\n    def __setattr__(self, *_): pass": "__setattr__",
    "@dataclass\nclass S:\n    y: Real = field(default=0.0, init=False)  # here": "init=False",
    "@dataclass\nclass S:\n    y: Inputs = field(default_factory=Inputs)  # here": "cannot be made",
    "class Late(Timer): pass\n@dataclass\nclass S:\n    y: Timer = field(default_factory=Late)"
    "  # here": "it must be a Timer",
    "@dataclass\nclass S:  # here\n    y: 'Missing'": "annotation cannot be read",
    "@dataclass\nclass S:\n    y: Annotated[int, Range(0, '9')]  # here": "mistyped",
    "@dataclass\nclass S:\n    y: Annotated[float, Range(0, 9, 0.1)]  # here": "mistyped",
    "@dataclass\nclass S:\n    y: Annotated[list[Real], Length(7 / 2)]  # here": "1 to 256",
    "class T(State): pass\n@dataclass\nclass S:\n    y: T  # here": "not in the subset",
    "import enum\nclass F(enum.Flag):\n    A = 1\n@dataclass\nclass S:\n    y: F  # here": "a Flag",
}
# Each gives the name `twice` to a function other than its top-level def.
REPLACEMENTS = (
    "if LIMITS:\n    def twice(x: float) -> float:\n        return x + 1",
    "import functools\ntwice = functools.wraps(twice)(lambda x: 0.0)",
)
TWICE = "def twice(x: float) -> float:  # here\n    return 2 * x\n"
CASES = (
    PROGRAMS
    | {STEP + "    " + body.replace("\n", "\n    "): why for body, why in BODIES.items()}
    | {f"{kind}\ndef step(s: S) -> None:\n    pass": why for kind, why in DECLARATIONS.items()}
    | {f"{TWICE}{other}\n{STEP}    y = twice(x)": "defined again" for other in REPLACEMENTS}
)


@pytest.mark.parametrize(("source", "why"), CASES.items(), ids=range(len(CASES)))
def test_refusal(source, why, tmp_path):
    module = module_from(tmp_path, TYPES + source)
    path = tmp_path / "logic.py"
    lines = path.read_text(encoding="utf-8").splitlines()
    line = 1 + next(n for n, text in enumerate(lines) if "# here" in text)
    with pytest.raises(CompileError, match=why) as refusal:
        compile_functions([module.step])
    assert str(refusal.value).startswith(f"{path}:{line}: ")


def test_a_table_with_an_endless_point_is_refused_where_it_stands(tmp_path):
    path = tmp_path / "logic.py"
    path.write_text(
        "from ecugen import Table\nFUNCTION = Table((0, 0), (float('inf'), 1))", "utf-8"
    )
    with pytest.raises(CompileError, match=r"logic\.py:2: .* must be finite"):
        load_functions([path])
