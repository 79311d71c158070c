"""Seeded random programs in the subset. Most are safe; the compiler must refuse the others."""

import inspect

from ecugen.functions.common import timer
from tests.codegen.compiler.oracles.random_expressions import Scope
from tests.codegen.compiler.oracles.random_statements import StatementWriter

# As a copy, so that many programs can share a library.
TIMER = f"LONGEST_MS = {timer.LONGEST_MS}\n{inspect.getsource(timer.Timer)}"
IMPORTS = "import copy, math\nfrom dataclasses import replace"


class _ProgramWriter(StatementWriter):
    def maybe_ranged(self):
        return self.any_of("float", "float", "float", self.float_type(coarse=True))

    def declarations(self):
        rng, element = self.rng, self.float_type(coarse=True)
        xs = sorted({round(rng.uniform(-5, 20), 1) for _ in range(4)} | {30})
        return f"""\
GAIN = {self.constant()}
CURVE = Table({", ".join(f"({x}, {self.constant()})" for x in xs)})
STEPS = ({self.constant()}, {self.constant()}, {self.constant()})
COUNTS = ({rng.randint(-9, 9)}, {rng.randint(0, 300)})
Ring = Annotated[list[{element}], Length(4)]
@dataclass(frozen=True)
class Inputs:
    a: {self.float_type()}
    b: {self.float_type()}
    c: {self.float_type()}
    n: {self.int_type()}
    ticks: Annotated[list[{self.int_type()}], Length(2)]
    go: bool
class Mode(Enum):
    OFF = auto()
    ON = auto()
    FAULT = auto()
@dataclass
class Filter:
    value: {self.float_type(coarse=True)}
    def follow(self, goal: {self.maybe_ranged()}) -> float:
        self.value += (goal - self.value) * {self.any_of(0.5, 0.1, 0.003)}
        return goal - self.value
@dataclass
class State:
    mode: Mode
    seen: bool
    marks: Annotated[list[bool], Length(3)]
    timer: Timer
    filters: Annotated[list[Filter], Length(2)]
    level: {self.float_type(coarse=True)}
    fine: {self.float_type()}
    count: {self.int_type()}
    ring: Ring
    other: Annotated[list[{self.float_type()}], Length(4)]
    window: Annotated[list[{element}], Length(20)]
def exceeds(p: float, q: float) -> bool:
    return p > q + GAIN
def level_with(one: Filter, other: Filter) -> float:
    if one.value < other.value:
        one.value = other.value
    other.value = -one.value
    return one.value - other.value
def shift(ring: Ring, new: float) -> None:
    if new < {self.constant()}:
        return
    for i in range(3):
        ring[i] = ring[i + 1]
    ring[3] = new"""

    def function(self, head, scope, depth):
        body = self.block(scope, depth) if depth else []
        result = f"{self.number(scope, depth + 1)} {self.any_of('+', '-')} total"
        return [head, "    total = 0.0", *body, f"    return {result}"]

    def program(self):
        lines = [IMPORTS, TIMER, self.declarations()]
        for name in ("first", "second")[: self.rng.randint(0, 2)]:
            rest = f"q: float = {self.constant()}, *, k: int = 2, on: bool = True"
            head = f"def {name}(p: {self.maybe_ranged()}, {rest}) -> {self.maybe_ranged()}:"
            scope = Scope(("p", "q", "total"), ("k",), ("on",))
            lines += self.function(head, scope, self.any_of(0, 0, 1))
            self.helpers.append(name)
        floats = "inputs.a", "inputs.b", "inputs.c", "state.level", "total"
        scope = Scope(floats, ("inputs.n", "state.count"), ("inputs.go", "state.seen"), True)
        lines += self.function("def step(inputs: Inputs, state: State) -> float:", scope, 2)
        return "\n".join([*lines, ""])


def random_program(seed):
    return _ProgramWriter(seed).program()
