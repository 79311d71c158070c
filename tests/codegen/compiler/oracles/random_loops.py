"""Seeded random programs of filters, integrators and timers, with plain declared resolutions."""

import random
from typing import NamedTuple

LEAST_STEPS = 100_000


class Loops(NamedTuple):
    source: str
    period_ms: int
    steps: int  # five of its longest time constants
    time_constants: list[float]


class _Writer:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.period_ms = rng.choice([2, 10, 10, 10, 20, 20, 50, 100])
        self.size = float(f"{10 ** rng.uniform(-2, 3):.2g}")
        self.low = rng.choice([0, -self.size])
        self.fields = {"State": [], "Outputs": [], "Calibration": ["unused: bool = False"]}
        self.lines, self.time_constants = [], []
        self.signals = ["inputs.u", "inputs.v"]

    def kind(self, low, high, fewest=1.5, most=6):
        resolution = (high - low) / 10 ** self.rng.uniform(fewest, most)
        return f"Annotated[float, Range({low}, {high}, resolution={resolution:.1g})]"

    def kept(self, low, high):
        owner = self.rng.choice(["State", "State", "State", "Outputs"])
        name = f"x{len(self.fields[owner])}"
        self.fields[owner].append(f"{name}: {self.kind(low, high)} = 0.0")
        return f"{owner.lower()}.{name}"

    def number(self, value):
        """A constant, or a calibration value whose range is wider."""
        if self.rng.random() < 0.6:
            return repr(value)
        name, wider = f"k{len(self.fields['Calibration'])}", self.rng.choice([1.5, 4, 10])
        declared = self.kind(float(f"{value / wider:.2g}"), float(f"{value * wider:.2g}"), 2.5, 4)
        self.fields["Calibration"].append(f"{name}: {declared} = {value}")
        return f"calibration.{name}"

    def gain(self):
        """Of a lag whose time constant lies between 10 ms and 30 min."""
        exponent = self.rng.choice([0, 1, *(self.rng.random() for _ in range(10))])
        tau = float(f"{0.01 * 180_000**exponent:.3g}")
        self.time_constants.append(tau)
        name, tau = f"a{len(self.lines)}", self.number(tau)
        self.lines.append(f"{name} = {self.rng.choice(_GAINS).format(tau)}")
        return name

    def signal(self):
        """Within the inputs' range."""
        one, other = self.rng.choices(self.signals, k=2)
        return self.rng.choice([one, one, f"({one} + {other}) / 2", f"0.9 * {one}", f"abs({one})"])

    def filter(self):
        x, u, a = self.kept(self.low, self.size), self.signal(), self.gain()
        most = f"{self.size * self.period_ms / 1000 / self.rng.choice([1, 30, 900]):.2g}"
        forms = [
            *[[f"{x} += {a} * ({u} - {x})"]] * 2,
            [f"{x} = (1 - {a}) * {x} + {a} * ({u})"],
            [f"{x} = clamp({x} - ({x} - {u}) * {a}, {self.low}, {self.size})"],
            ["if inputs.go:", f"    {x} += {a} * ({u} - {x})"],
            [f"{x} = {x} + {a} * ({u} - {x}) if inputs.go else {x}"],
            ["if inputs.reset:", f"    {x} = {u}", f"{x} += {a} * ({u} - {x})"],
            [f"{x} += ({a} if {u} > {x} else {a} / 3) * ({u} - {x})"],
            [f"{x} = max({u}, {x} * (1 - {a}))"],
            [f"{x} += clamp({a} * ({u} - {x}), -{most}, {most})"],
        ]
        self.lines += self.rng.choice(forms)
        self.signals.append(x)

    def second_order(self):
        x, v = (self.kept(-4 * self.size, 4 * self.size) for _ in range(2))
        tau = float(f"{self.period_ms / 1000 * 10 ** self.rng.uniform(0.7, 3.5):.2g}")
        self.time_constants.append(tau / 0.7)
        self.lines += [
            f"{v} += DT / {tau} * (inputs.u - {x} - 1.4 * {v})",
            f"{x} += DT / {tau} * {v}",
        ]

    def integrator(self):
        top = float(f"{10 ** self.rng.uniform(0, 6):.2g}")
        x, rate = (
            self.kept(-top, top),
            float(f"{top / self.size / 10 ** self.rng.uniform(1, 5):.2g}"),
        )
        added = f"{self.number(rate)} * ({self.signal()}) * DT"
        forms = [
            [f"{x} += {added}"],
            [f"{x} = clamp({x} - {added}, {-top / 2}, {top / 3})"],
            ["if inputs.go:", f"    {x} += {added}", "else:", f"    {x} -= {added}"],
        ]
        self.lines += self.rng.choice(forms)

    def timer(self):
        top = self.rng.choice([10, 600, 3600, 86_400])
        x = self.kept(0, top)
        forms = [
            [f"{x} += DT"],
            [f"{x} = 0.0 if inputs.reset else min({x} + DT, {top * 0.9})"],
            [
                "if inputs.reset:",
                f"    {x} = {top}",
                "elif inputs.go:",
                f"    {x} = max({x} - DT, 0.0)",
            ],
            [f"{x} += DT / 3600"],
        ]
        self.lines += self.rng.choice(forms)

    def program(self):
        parts = [self.filter] * 4 + [self.integrator, self.timer] * 2 + [self.second_order]
        for part in [self.filter, *self.rng.choices(parts, k=self.rng.randint(1, 3))]:
            part()
        given = self.kind(self.low, self.size, 2, 5)
        classes = {
            "Inputs": [f"u: {given}", f"v: {given}", "go: bool", "reset: bool"],
            **self.fields,
        }
        lines = ["from math import exp", f"DT = {self.period_ms / 1000}"]
        for name, fields in classes.items():
            lines += [f"@dataclass(frozen={name in ('Inputs', 'Calibration')})", f"class {name}:"]
            lines += [f"    {field}" for field in fields or ["unused: bool = False"]]
        lines.append(f"def step({', '.join(f'{n.lower()}: {n}' for n in classes)}) -> None:")
        lines += [f"    {line}" for line in self.lines]
        steps = max(LEAST_STEPS, round(5000 * max(self.time_constants) / self.period_ms))
        return Loops("\n".join([*lines, ""]), self.period_ms, steps, self.time_constants)


_GAINS = ("DT / ({} + DT)", "min(DT / {}, 1.0)", "1 - exp(-DT / {})")


def random_loops(seed):
    return _Writer(seed).program()
