"""Seeded random programs in the subset. Most are safe; the compiler must refuse the others."""

import random


class _Writer:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.names = 0
        self.helpers = []

    def constant(self):
        rng = self.rng
        value = round(rng.uniform(-1, 1) * 10 ** rng.uniform(-2, 2), rng.choice([0, 1, 2, 6]))
        return f"({rng.choice([value, value, rng.randint(-4, 9) / 4])})"

    def float_type(self, coarse=False):
        rng = self.rng
        high = float(f"{10 ** rng.uniform(-2, 3):.3g}")
        low = rng.choice([0, -high, round(high * rng.uniform(-1.5, 0.8), 5)])
        steps = 10 ** (rng.uniform(0.3, 3) if coarse else rng.uniform(1, 8.4))
        return f"Annotated[float, Range({low}, {high}, resolution={(high - low) / steps:.3g})]"

    def int_type(self):
        low = self.rng.choice([0, 0, -3, -1000])
        return f"Annotated[int, Range({low}, {self.rng.choice([3, 7, 200, 40000])})]"

    def integer(self, scope, depth):
        rng = self.rng
        if depth <= 0 or rng.random() < 0.4:
            return rng.choice([*scope["int"], str(rng.randint(0, 9))])
        a, b = self.integer(scope, depth - 1), self.integer(scope, depth - 1)
        forms = [f"({a} + {b})", f"({a} - {b})", f"({a} * {rng.randint(-3, 5)})", f"min({a}, {b})"]
        return rng.choice([*forms, f"(abs({a}) % max({b}, 2))", f"(abs({a}) // max({b}, 1))"])

    def number(self, scope, depth):
        rng = self.rng
        if depth <= 0 or rng.random() < 0.15:
            return rng.choice([*scope["float"], *scope["float"], *scope["int"], self.constant()])
        a, b = self.number(scope, depth - 1), self.number(scope, depth - 1)
        x, least = rng.choice(scope["float"]), rng.choice([0.001, 0.1, 0.5, 3])
        forms = [
            f"({a} + {b})", f"({a} - {b})", f"({a} * {b})", f"({a} * {self.constant()})",
            f"({a} / {rng.choice([3, -0.7, 16, 1000.0])})", f"({a} / max({b}, {least}))",
            f"({a} / {x} if abs({x}) > {least} else {b})",
            f"(0.0 if {x} > -{least} else {a} / {x})",
            f"min({a}, {b})", f"max({a}, {b})", f"abs({a})", f"(-{a})", f"({x} ** 2)",
            f"sqrt(abs({a}))", f"clamp({a}, -{least}, {least * 7})", f"CURVE({a})",
            f"({a} if {self.condition(scope, depth - 1)} else {b})",
            f"STEPS[abs({self.integer(scope, 1)}) % 3]",
            *(f"{helper}({a}, {b})" for helper in self.helpers),
        ]  # fmt: skip
        if "state.level" in scope["float"]:
            forms.append(f"state.ring[clamp({self.integer(scope, 1)}, 0, 3)]")
        return rng.choice(forms)

    def condition(self, scope, depth):
        rng = self.rng
        if depth > 0 and rng.random() < 0.3:
            a, b = self.condition(scope, depth - 1), self.condition(scope, depth - 1)
            return rng.choice([f"({a} and {b})", f"({a} or {b})", f"(not {a})"])
        relation = rng.choice(["<", "<=", ">", ">=", "==", "!="])
        if rng.random() < 0.25:
            return f"({self.integer(scope, 1)} {relation} {self.integer(scope, 0)})"
        other = rng.choice([self.constant(), self.number(scope, depth - 1)])
        return f"({self.number(scope, depth - 1)} {relation} {other})"

    def block(self, scope, depth, in_loop=False):
        rng, lines = self.rng, []
        scope = {kind: list(names) for kind, names in scope.items()}
        for _ in range(rng.randint(1, 3)):
            self.names += 1
            name, value = f"v{self.names}", self.number(scope, 2)
            kind = rng.choice(["new", "change", "store", *["if", "for", "match"] * (depth > 0)])
            if kind == "new":
                declared = rng.choice(["float", "float", self.float_type(coarse=True)])
                lines.append(f"{name}: {declared} = {value} + inputs.a")
                scope["float"].append(name)
            elif kind == "change":
                lines.append(f"total {rng.choice(['=', '+=', '-='])} {value}")
            elif kind == "store":
                place = rng.choice(["level", f"ring[abs({self.integer(scope, 1)}) % 4]"])
                count = f"state.count += {self.integer(scope, 1)}"
                lines.append(rng.choice([f"state.{place} = {value} + inputs.b", count]))
            elif kind == "if":
                lines += [f"if {self.condition(scope, 2)}:", *self.block(scope, depth - 1, in_loop)]
                exits = ["return total", *["break", "continue"] * in_loop]
                lines += [f"    {rng.choice(exits)}"] * (rng.random() < 0.3)
                if rng.random() < 0.5:
                    lines += ["else:", *self.block(scope, depth - 1, in_loop)]
            elif kind == "for":
                head, new = rng.choice([("range(1, 4)", "int"), ("state.ring", "float")])
                inner = scope | {new: [*scope[new], name]}
                lines += [f"for {name} in {head}:", *self.block(inner, depth - 1, True)]
            else:
                lines.append(f"match {self.integer(scope, 1)}:")
                for label in ["0 | 2", rng.choice(["1", "-3"]), "_"][: rng.randint(1, 3)]:
                    case = [f"case {label}:", *self.block(scope, depth - 1)]
                    lines += [f"    {line}" for line in case]
        return [f"    {line}" for line in lines]

    def program(self):
        rng = self.rng
        xs = sorted({round(rng.uniform(-5, 20), 1) for _ in range(4)} | {30})
        lines = [
            f"CURVE = Table({', '.join(f'({x}, {self.constant()})' for x in xs)})",
            f"STEPS = ({self.constant()}, {self.constant()}, {self.constant()})",
            "@dataclass(frozen=True)", "class Inputs:",
            *(f"    {name}: {self.float_type()}" for name in "abc"), f"    n: {self.int_type()}",
            "@dataclass", "class State:",
            f"    level: {self.float_type(coarse=True)}", f"    count: {self.int_type()}",
            f"    ring: Annotated[list[{self.float_type(coarse=True)}], Length(4)]",
        ]  # fmt: skip
        for name in ("first", "second")[: rng.randint(0, 2)]:
            result = rng.choice(["float", "float", self.float_type(coarse=True)])
            value = self.number({"float": ["p", "q"], "int": []}, 2)
            lines += [f"def {name}(p: float, q: float) -> {result}:", f"    return {value} - q"]
            self.helpers.append(name)
        floats = ["inputs.a", "inputs.b", "inputs.c", "state.level", "total"]
        scope = {"float": floats, "int": ["inputs.n", "state.count"]}
        lines += ["def step(inputs: Inputs, state: State) -> float:", "    total = 0.0"]
        return "\n".join([*lines, *self.block(scope, 2), f"    return {self.number(scope, 3)}", ""])


def random_program(seed):
    return _Writer(seed).program()
