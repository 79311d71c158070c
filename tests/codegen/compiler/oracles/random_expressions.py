"""Random types and expressions in the subset, as source text."""

import random
from dataclasses import dataclass, replace

RELATIONS = "<", "<=", ">", ">=", "==", "!="


@dataclass(frozen=True)
class Scope:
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


class ExpressionWriter:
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
            return self.int_operation(scope, a, b)
        if scope.in_step:
            forms += ["len(state.ring)", self.any_of("sum(inputs.ticks)", "max(inputs.ticks)")]
        return self.any_of(*forms)

    def int_operation(self, scope, a, b):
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

    def float_operation(self, scope, a, b):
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

    def list_of_four(self, scope, depth=1):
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
            one, two = self.list_of_four(scope, depth - 1), self.list_of_four(scope, depth - 1)
            inner = self.number(scope.with_item(item), 1)
            forms += [
                f"[{inner} + {item} for {item} in {one}]",
                f"[{item} - {other} for {item}, {other} in zip({one}, {two})]",
                f"[{item} * {other} for {other}, {item} in enumerate({one}, 1)]",
                f"[{item} * {other} for {item} in ({x}, {y}) for {other} in ({y} + 1, {x})]",
                f"({one} if {self.any_of(*scope.flags)} else {two})",
            ] * 2
        return f"({self.any_of(*forms)})"

    def reduction(self, scope):
        item, items = self.name(), self.list_of_four(scope)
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
            return self.float_operation(scope, a, b) if draw < 0.15 else self.reduction(scope)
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
