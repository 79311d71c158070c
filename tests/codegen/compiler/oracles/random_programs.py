"""Seeded random programs in the subset. Most are safe; the compiler must refuse the others."""

import inspect
import random
from dataclasses import dataclass, replace

from ecugen.functions.common import timer

# As a copy, so that many programs can share a library.
TIMER = f"LONGEST_MS = {timer.LONGEST_MS}\n{inspect.getsource(timer.Timer)}"
IMPORTS = "import copy, math\nfrom dataclasses import replace"
RELATIONS = "<", "<=", ">", ">=", "==", "!="


@dataclass(frozen=True)
class _Scope:
    floats: tuple[str, ...]
    ints: tuple[str, ...]
    flags: tuple[str, ...]
    in_step: bool = False
    in_loop: bool = False
    in_comprehension: bool = False  # an item is written out, and no test narrows an expression
    exits: tuple[str, ...] = ("return total",)

    def with_item(self, item):
        return replace(self, in_comprehension=True).plus(floats=[item] * 3)

    def plus(self, **names):
        return replace(self, **{kind: (*getattr(self, kind), *new) for kind, new in names.items()})


def _indented(lines):
    return [f"    {line}" for line in lines]


class _Writer:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.names = 0
        self.helpers = []

    def any_of(self, *choices):
        return self.rng.choice(choices)

    def name(self):
        self.names += 1
        return f"v{self.names}"

    def constant(self):
        rng = self.rng
        value = round(rng.uniform(-1, 1) * 10 ** rng.uniform(-2, 2), self.any_of(0, 1, 2, 6))
        return f"({self.any_of(value, value, rng.randint(-4, 9) / 4)})"

    def float_type(self, coarse=False):
        rng = self.rng
        size = rng.uniform(-6, 8) if rng.random() < 0.08 else rng.uniform(-2, 3)
        high = self.any_of(*[float(f"{10**size:.3g}")] * 5, 2.0 ** round(size * 3))
        low = self.any_of(0, -high, float(f"{high * rng.uniform(-1.5, 0.8):.4g}"))
        steps = 10 ** (rng.uniform(0.3, 3) if coarse else rng.uniform(1, 8.8))
        low, high = (-high, -low) if rng.random() < 0.15 else (low, high)
        return f"Annotated[float, Range({low}, {high}, resolution={(high - low) / steps:.3g})]"

    def int_type(self):
        low = self.any_of(*[0, 0, -3, -128, -1000] * 6, -32768, 1 - 2**31)
        high = self.any_of(*[3, 7, 127, 200, 40000] * 6, 32767, 2**31 - 1)
        return f"Annotated[int, Range({low}, {high})]"

    def index(self, scope, length):
        value, fixed = self.integer(scope, 1), self.rng.randrange(length)
        return self.any_of(f"abs({value}) % {length}", f"clamp({value}, 0, {length - 1})", fixed)

    def integer(self, scope, depth):
        if depth <= 0 or self.rng.random() < 0.4:
            return self.any_of(*scope.ints, str(self.rng.randint(0, 9)))
        a, b = self.integer(scope, depth - 1), self.integer(scope, depth - 1)
        forms = [
            f"({a} + {b})", f"({a} - {b})", f"({a} * {self.rng.randint(-3, 5)})", f"({a} * {b})",
            f"min({a}, {b})", f"(-{a})", f"(abs({a}) % max({b}, 2))", f"(abs({a}) // max({b}, 1))",
            f"COUNTS[abs({a}) % len(COUNTS)]", f"({a} if {self.any_of(*scope.flags)} else {b})",
        ]  # fmt: skip
        if self.rng.random() < 0.4:
            return self.whole(scope, a, b)
        if scope.in_step:
            forms += ["len(state.ring)", self.any_of("sum(inputs.ticks)", "max(inputs.ticks)")]
        return self.any_of(*forms)

    def whole(self, scope, a, b):
        """An int from the bits of these two, from a float or from bools."""
        x, flag, few = self.any_of(*scope.floats), self.any_of(*scope.flags), self.any_of(1, 3, 6)
        rounding = self.any_of("int", "round", "math.floor", "math.ceil", "math.trunc")
        small = f"clamp({x}, -90, 300)"
        divisor = self.any_of(3, -4, f"max({b}, 1)", f"min({b}, -2)", 7)
        rounded = [
            x, x, f"{a} / {divisor}", f"{small} / max({self.any_of(*scope.floats)}, 0.5)",
            *[f"{small} {self.any_of('* 0.1', '* 2.5', '/ 0.1', '/ 0.7', '+ 0.5')}"] * 2,
        ]  # fmt: skip
        forms = [
            *(f"{rounding}({each})" for each in rounded * 2),
            *(f"({a} {operator} {b})" for operator in "&|^" * 2), f"({a} & ~{few})", f"(~{a})",
            f"({a} << {few})", f"(({a} & 255) << ({b} & 7))", f"({a} >> {few})",
            f"({a} >> abs({b}))", f"({a} // {divisor})", f"({a} % {divisor})",
            f"divmod({a}, {divisor})[{few % 2}]", f"(clamp({a}, -9, 9) ** {few})",
            f"2 ** ({a} % 5)",
            f"int({flag})", f"({a} + {flag})", f"sum(k * {a} for k in range(4) if k != 2)",
        ]  # fmt: skip
        if scope.in_step:
            forms += ["sum(state.marks)", f"len([w for w in state.ring if w > {x}])"]
        return self.any_of(*forms)

    def real(self, scope, a, b):
        """A float from these two, by a function of `math` or a rarer operator."""
        small, least = f"clamp({a}, -50, 400)", self.any_of(0.1, 0.5, 3)
        divisor = self.any_of(360, 0.1, -2.5, "(2 * math.pi)", f"max({b}, {least})")
        forms = [
            *[f"({small} % {divisor})"] * 3, f"({small} // {divisor})",
            f"({self.any_of(*scope.floats)} % {divisor})",
            f"(clamp({a}, -3, 7) ** {self.any_of(0, 1, 3, 4, 2.0)})", f"(max({a}, {least}) ** -2)",
            f"math.sin({small})", f"math.cos({small})", f"math.tan(clamp({a}, -1.2, 1.4))",
            *(f"math.{each}({a})" for each in ("atan", "radians", "degrees")),
            f"math.hypot({a}, {b})",
            f"math.atan2({a}, max({b}, {least}))", f"math.exp(clamp({a}, -20, 3))",
            f"math.log(max({a}, {least}))", f"({a} * math.sin(math.radians(10 ** 1 + (1 << 3))))",
        ]  # fmt: skip
        return self.any_of(*forms)

    def four(self, scope, depth=1):
        """A new list of four floats."""
        item, other = self.name(), self.name()
        x, y = self.rng.choices(scope.floats, k=2)
        forms = [f"[{x}, {y}, {self.constant()}, {x} - {y}]", f"[{x} * GAIN] * 4", f"[*STEPS, {x}]"]
        if scope.in_step:
            forms += [
                "list(state.ring)", "state.ring.copy()", "copy.copy(state.other)",
                "state.ring[::-1]",
                f"state.ring[1:] + [{x}]", "list(reversed(state.other))", "state.other[:]",
            ]  # fmt: skip
        if depth > 0:
            one, two = self.four(scope, depth - 1), self.four(scope, depth - 1)
            inner = self.number(scope.with_item(item), 1)
            forms += [
                f"[{inner} + {item} for {item} in {one}]",
                f"[{item} - {other} for {item}, {other} in zip({one}, {two})]",
                f"[{item} * {other} for {other}, {item} in enumerate({one}, 1)]",
                f"[{item} * {other} for {item} in ({x}, {y}) for {other} in ({y} + 1, {x})]",
                f"({one} if {self.any_of(*scope.flags)} else {two})",
            ] * 2
        return f"({self.any_of(*forms)})"

    def reduced(self, scope):
        item, items = self.name(), self.four(scope)
        inner, extreme = scope.with_item(item), self.any_of("min", "max")
        value, test = self.number(inner, 1), self.condition(inner, 0)
        forms = [
            f"{self.any_of('sum', extreme)}({value} for {item} in {items})",
            f"sum({value} for {item} in {items} if {test})",
            f"sum(1 / {item} for {item} in {items} if {item} > 0.5)",
            f"{extreme}(({value} for {item} in {items} if {test}), default={self.constant()})",
            f"{items}[{self.any_of(self.index(scope, 4), -1, -4)}]",
            f"{extreme}(*{items}[1:3], GAIN)",
        ]
        return self.any_of(*forms, *["sum(state.window)", "max(state.window[2:])"] * scope.in_step)

    def number(self, scope, depth):
        if depth <= 0 or self.rng.random() < 0.15:
            return self.any_of(*scope.floats * 2, *scope.ints, self.constant(), "GAIN")
        a, b = self.number(scope, depth - 1), self.number(scope, depth - 1)
        if (draw := self.rng.random()) < 0.2:
            return self.real(scope, a, b) if draw < 0.15 else self.reduced(scope)
        x, y = self.rng.choices(scope.floats, k=2)
        least = self.any_of(0.001, 0.1, 0.5, 3)
        forms = [
            *[f"({a} + {b})", f"({a} - {b})", f"({a} * {b})", f"({a} * {self.constant()})"] * 2,
            f"({a} / {self.any_of(3, -0.7, 16, 1000.0)})", f"({a} / max({b}, {least}))",
            f"({a} / {x} if abs({x}) > {least} else {b})",
            f"(0.0 if {x} > -{least} else {a} / {x})",
            f"min({a}, {b})", f"max({a}, {b})", f"max({a}, {x}, {b})", f"abs({a})",
            f"({self.any_of('-', '-', '+')}{a})", f"({self.any_of(x, a)} ** 2)",
            f"sqrt(abs({a}))", f"CURVE({a})",
            *[f"(sqrt({x}) if {x} >= 0 else {b})"] * (not scope.in_comprehension),
            f"clamp({a}, -{least}, {least * 7})", f"clamp({a}, {x}, {y})",
            f"({a} if {self.condition(scope, depth - 1)} else {b})",
            f"STEPS[{self.index(scope, 3)}]", f"float({self.integer(scope, 1)})",
            *(f"{f}({a}{self.any_of('', f', {b}', f', q={b}')})" for f in self.helpers * 2),
        ]  # fmt: skip
        if scope.in_step:
            forms += [
                f"state.ring[{self.index(scope, 4)}]",
                f"{self.any_of('sum', 'min', 'max')}(state.ring)",
                f"state.filters[{self.index(scope, 2)}].value",
            ]
        return self.any_of(*forms)

    def condition(self, scope, depth):
        rng, relation = self.rng, self.any_of(*RELATIONS)
        if depth > 0 and rng.random() < 0.3:
            a, b = self.condition(scope, depth - 1), self.condition(scope, depth - 1)
            flag, both = self.any_of(*scope.flags), self.any_of("!=", "&", "|", "^")
            forms = [f"({a} and {b})", f"({a} or {b})", f"(not {a})"] * 2
            return self.any_of(*forms, f"({a} if {flag} else {b})", f"({a} {both} {b})")
        if rng.random() < 0.45:
            x, y = rng.choices(scope.floats, k=2)
            forms = [
                *scope.flags, f"({self.integer(scope, 1)} {self.any_of('in', 'not in')} (0, 3))",
                f"({self.constant()} < {x} <= {y})", f"({x} * 2 in (0.0, {y}))",
            ]  # fmt: skip
            if not scope.in_comprehension:  # the reference tips equal items together
                forms.append(f"({x} * 0.3 + {y} * 0.7 {relation} {y} + ({x} - {y}) * 0.3)")
            if scope.in_step:
                forms += [
                    "(state.mode is Mode.ON)", "(inputs.go == state.seen)",
                    "(state.mode not in (Mode.OFF, Mode.ON))", f"exceeds({x}, {y})",
                    "any(state.marks)", "all(state.marks)", "bool(inputs.n & 5)",
                    f"any(w > {x} for m, w in zip(state.marks, state.ring) if m)",
                    f"all(w > {x} for w in state.other if w < {y})",
                    "(state.count in COUNTS)",
                ]  # fmt: skip
            return self.any_of(*forms)
        if rng.random() < 0.25:
            return f"({self.integer(scope, 1)} {relation} {self.integer(scope, 0)})"
        other = self.any_of(self.constant(), self.number(scope, depth - 1))
        return f"({self.number(scope, depth - 1)} {relation} {other})"

    def block(self, scope, depth):
        """Each kind of statement gives its lines, and the scope after them."""
        lines = []
        for _ in range(self.rng.randint(1, 3)):
            kinds = [self.local, self.change, self.several]
            kinds += [self.store, self.call, self.copy] * scope.in_step
            kinds += [self.branch, self.branch, self.loop, self.loop, self.match] * (depth > 0)
            written, scope = self.any_of(*kinds)(scope, depth - 1)
            lines += written
        return _indented(lines)

    def local(self, scope, _):
        name, value = self.name(), f"{self.number(scope, 2)} + {scope.floats[0]}"
        declared = self.any_of("", ": float", f": {self.float_type(coarse=True)}")
        whole = f"{self.any_of('', f': {self.int_type()}')} = {self.integer(scope, 2)}"
        flag = self.condition(scope, 1)
        both_arms = [f"if {flag}:", f"    {name} = {value}", "else:", f"    {name} = GAIN"]
        forms = [
            *[([f"{name}{declared} = {value}"], scope.plus(floats=[name]))] * 3,
            (both_arms, scope.plus(floats=[name])),
            ([name + whole], scope.plus(ints=[name])),
            ([f"{name} = {flag}"], scope.plus(flags=[name])),
        ]
        if scope.in_step:
            named = [f"{name} = state.filters[{self.index(scope, 2)}]"]
            named += [f"{name}.value = {value}"] * self.rng.randint(0, 1)
            forms.append((named, scope.plus(floats=[f"{name}.value"])))
        return self.any_of(*forms)

    def change(self, scope, _):
        name, value, n = self.name(), self.number(scope, 2), self.any_of(*scope.ints)
        forms = [
            *[[f"total {self.any_of('=', '+=', '-=')} {value}"]] * 5,
            [f"total {self.any_of('*=', '/=')} {self.any_of(3, -0.7, 0.1)}"],
            [f"{name} = abs({n})", f"{name} {self.any_of('//=', '%=')} 3", f"total += {name}"],
            *[[f"total += {self.whole(scope, n, self.integer(scope, 0))}"]] * 4,
            [f"if 0 <= {n} < 3:", f"    total += STEPS[{n}]"],
            [f"if {n} != 0:", f"    total = {value} / {n}"],
        ]
        return self.any_of(*forms), scope

    def several(self, scope, _):
        """Assignments to more than one variable."""
        a, b, items = self.name(), self.name(), self.four(scope)
        x, value = self.any_of(*scope.floats), f"{self.number(scope, 1)} + {scope.floats[0]}"
        declared, index = self.any_of("", "", ": list[float]", ": Ring"), self.index(scope, 4)
        named = f"{a}{declared} = [w + {x} for w in {items}]"
        forms = [
            ([f"{a} = {b} = total = {value}"], [a, b]),
            ([f"{a}, {b} = {x}, {value}", f"{a}, {b}, total = {b}, total, {a} - {b}"], [a, b]),
            ([f"{a}, _, *{b} = {items}"], [a, f"{b}[-1]"]),
            ([named, f"{a}[{index}] += {value}"], [f"{a}[1]", f"{a}[2]"]),
            ([named, f"{a} = {a}[1:] + {a}[:1]"], [f"{a}[0]", f"{a}[3]"]),
            (
                [named, f"{b} = {a}", f"{b}[{index}], {b}[0] = {b}[0], {value}"],
                [f"{a}[0]", f"{a}[2]"],
            ),
        ]
        lines, floats = self.any_of(*forms)
        return lines, scope.plus(floats=floats)

    def copy(self, scope, _):
        """Of whole lists and dataclasses, and swaps."""
        name, value = self.name(), f"{self.number(scope, 1)} + inputs.b"
        one, other = (f"state.filters[{self.index(scope, 2)}]" for _ in range(2))
        first, second = (f"state.ring[{self.index(scope, 4)}]" for _ in range(2))
        made = self.any_of(
            f"Filter({value})", f"copy.copy({other})", f"replace({other}, value={value})"
        )
        items = f"[w + inputs.b for w in {self.four(scope)}]"
        forms = [
            [f"state.ring[:] = {items}"],
            [f"state.other = {items}"],
            [f"{name} = {items}", f"{name}[1] = {value}", f"state.other = {name}"],
            ["state.other = state.ring[1:] + state.other[-1:]"],
            ["state.ring[1:] = state.ring[:-1]"],
            [f"{first}, {second} = {second}, {first}"],
            [f"state.level, state.fine = state.fine, state.level = {value}, state.level"],
            [f"{name} = {made}", f"{name}.value *= 3", f"total += {name}.value"],
            ["state.timer = Timer()"],
        ]
        # While another name holds one of them, it would be refused.
        if not any(each.endswith(".value") for each in scope.floats) and not scope.in_loop:
            forms += [
                ["state.ring, state.other = state.other, state.ring"],
                [f"state.filters[{self.rng.randrange(2)}] = {made}"],
                [f"{one}, {other} = {other}, {one}"],
                [f"state.filters = state.filters[1:] + [{made}]"],
                ["state.filters = copy.deepcopy(state.filters[::-1])"],
            ]
        return self.any_of(*forms), scope

    def store(self, scope, _):
        value, flag = f"{self.number(scope, 2)} + inputs.b", self.condition(scope, 1)
        forms = [
            *[f"state.level = {value}", f"state.ring[{self.index(scope, 4)}] = {value}"] * 2,
            f"state.count += {self.integer(scope, 1)}",
            f"state.fine = {self.any_of(*scope.floats, *scope.ints)} * {self.any_of(1, 4096)}",
            f"state.{self.any_of('seen', f'marks[{self.index(scope, 3)}]')} = {flag}",
            f"state.mode = Mode.ON if {flag} else Mode.FAULT",
        ]
        return [self.any_of(*forms)], scope

    def call(self, scope, _):
        value, flag = self.number(scope, 2), self.condition(scope, 1)
        one, other = (f"state.filters[{self.index(scope, 2)}]" for _ in range(2))  # may be the same
        forms = [
            [f"total = {one}.follow({value})"],
            [f"{one}.follow(goal={value})"],
            [f"total = level_with({one}, {other})"],
            [f"shift(state.ring, {value})"],
            [f"if state.timer.held({flag}, 50, 10):", "    total += state.timer.elapsed_ms / 1e6"],
            [
                f"if {flag} {self.any_of('and', 'or')} state.timer.held(inputs.go, 50, 10):",
                "    total += 1",
            ],
            [f"state.timer.{self.any_of('reset()', 'advance(10)')}"],
        ]
        return self.any_of(*forms), scope

    def branch(self, scope, depth):
        lines = [f"if {self.condition(scope, 2)}:", *self.block(scope, depth)]
        lines += [f"    {self.any_of(*scope.exits)}"] * (
            self.rng.random() < 0.3 + scope.in_loop / 2
        )
        if self.rng.random() < 0.5:
            head = self.any_of("else:", "else:", f"elif {self.condition(scope, 1)}:")
            lines += [head, *self.block(scope, depth)]
        return lines, scope

    def loop(self, scope, depth):
        item, counter = self.name(), self.name()
        limits = self.any_of("3", "1, 4", "4, -2, -2")
        forms = [
            (f"{counter} in range({limits})", [], [counter]),
            (f"{item} in STEPS", [item], []),
            (f"{counter}, {item} in enumerate(STEPS)", [item], [counter]),
            (
                f"{counter}, {item} in zip(range(9, 0, -2), {self.four(scope, 0)})",
                [item],
                [counter],
            ),
            (f"{counter} in reversed(range(len(STEPS)))", [], [counter]),
        ]
        if scope.in_step:
            forms += [
                (f"{item} in state.ring", [item], []),
                (
                    f"{counter}, {item} in zip(inputs.ticks, reversed(state.ring))",
                    [item],
                    [counter],
                ),
                (f"{item} in (state.filters[1], state.filters[0])", [f"{item}.value"], []),
                (f"{counter}, {item} in enumerate(state.filters)", [f"{item}.value"], [counter]),
            ]
        head, floats, ints = self.any_of(*forms)
        inner = replace(scope, in_loop=True).plus(
            floats=floats, ints=ints, exits=["break", "continue"]
        )
        return [f"for {head}:", *self.block(inner, depth)], scope

    def match(self, scope, depth):
        by_count = self.integer(scope, 1), "0 | 2", self.any_of("1", "-3"), "_"
        by_mode = "state.mode", "Mode.OFF", self.any_of("Mode.ON", "Mode.ON | Mode.FAULT")
        subject, *labels = self.any_of(by_count, *[by_mode] * scope.in_step)
        inner = replace(scope, exits=tuple(each for each in scope.exits if each != "break"))
        lines = [f"match {subject}:"]
        for label in labels[: self.rng.randint(1, 3)]:
            lines += _indented([f"case {label}:", *self.block(inner, depth)])
        return lines, scope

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
            scope = _Scope(("p", "q", "total"), ("k",), ("on",))
            lines += self.function(head, scope, self.any_of(0, 0, 1))
            self.helpers.append(name)
        floats = "inputs.a", "inputs.b", "inputs.c", "state.level", "total"
        scope = _Scope(floats, ("inputs.n", "state.count"), ("inputs.go", "state.seen"), True)
        lines += self.function("def step(inputs: Inputs, state: State) -> float:", scope, 2)
        return "\n".join([*lines, ""])


def random_program(seed):
    return _Writer(seed).program()
