"""Random statements in the subset, as lines of source."""

from dataclasses import replace

from tests.codegen.compiler.oracles.random_expressions import ExpressionWriter


def _indented(lines):
    return [f"    {line}" for line in lines]


class StatementWriter(ExpressionWriter):
    def block(self, scope, depth):
        """Each kind of statement gives its lines, and the scope after them."""
        lines = []
        for _ in range(self.rng.randint(1, 3)):
            kinds = [self.local, self.change, self.multiple_assignment]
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
            *[[f"total += {self.int_operation(scope, n, self.integer(scope, 0))}"]] * 4,
            [f"if 0 <= {n} < 3:", f"    total += STEPS[{n}]"],
            [f"if {n} != 0:", f"    total = {value} / {n}"],
        ]
        return self.any_of(*forms), scope

    def multiple_assignment(self, scope, _):
        """Assignments to more than one variable."""
        a, b, items = self.name(), self.name(), self.list_of_four(scope)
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
        items = f"[w + inputs.b for w in {self.list_of_four(scope)}]"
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
                f"{counter}, {item} in zip(range(9, 0, -2), {self.list_of_four(scope, 0)})",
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
