"""It does nothing useful, in as many ways as the subset has."""

import math
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Annotated

from ecugen import Fault, Function, Length, Range, Table, Table2D, Timer, clamp

PERIOD_MS = 10
PERIOD_S = PERIOD_MS / 1000
WEIGHTS = (0.5, 0.25, 2.0)
CURVE = Table((-90, 1.0), (0, 0.0), (45, -2.5))

Level = Annotated[float, Range(0, 100, unit="%", resolution=0.1)]
Distance = Annotated[float, Range(-50_000, 50_000, unit="m", resolution=0.001)]
Share = Annotated[float, Range(-1, 1, resolution=1e-6)]
Place = Annotated[int, Range(0, 2)]
Factor = Annotated[float, Range(0.5, 4, resolution=0.01)]
SHEET = Table2D(x=[0, 40, 100], y=[-90, 90], z=[[1, 2], [0.5, 1e-9], [3, 4]])  # needs 64 bits


class Gain(Table, x=Level, y=Factor, points=3):
    """By level."""


class Trim(Table2D, x=Level, y=Place, z=Level, points=(2, 3)):
    """By level and place."""


class Mode(Enum):
    OFF = 0
    SLOW = 1
    FAST = 2


@dataclass(frozen=True)
class Inputs:
    angle: Annotated[float, Range(-500, 500, unit="deg", resolution=0.1)]
    levels: Annotated[list[Level], Length(3)]
    levels_present: Annotated[list[bool], Length(3)]
    mode: Mode
    pressed: bool
    pressed_fresh: bool
    distance: Distance
    limit: Annotated[int, Range(0, 10)]
    fault: bool


@dataclass(frozen=True)
class Calibration:
    parts: Annotated[int, Range(1, 9)] = 4
    gain: Annotated[float, Range(0.5, 4, resolution=0.01)] = 1.0
    fallback: Mode = Mode.SLOW
    curve: Gain = Gain((0, 1), (50, 2), (100, 4))  # noqa: RUF009
    trim: Trim = Trim(x=[0, 100], y=[0, 1, 2], z=[[0, 1, 2], [3, 4, 5]])  # noqa: RUF009
    tau: Annotated[float, Range(10, 1800, unit="s", resolution=1)] = 120.0


@dataclass
class Slow:
    """Each needs 64 bits."""

    mean: Share = 0.0
    travelled: Annotated[float, Range(-1e4, 1e4, resolution=1e-4)] = 0.0
    turned: Annotated[float, Range(-100, 100, resolution=1e-6)] = 0.0


@dataclass
class Peak:
    level: Level = 0.0
    place: Place = 0


@dataclass
class State:
    past: Annotated[list[Level], Length(3)] = field(default_factory=lambda: [0.0] * 3)
    peak: Peak = field(default_factory=Peak)
    peak_before: Peak = field(default_factory=Peak)
    code: Annotated[int, Range(-1000, 1000)] = 0
    slow: Slow = field(default_factory=Slow)
    held: Timer = field(default_factory=Timer)
    mode: Mode = Mode.OFF


@dataclass
class Memory:
    place: Place = 0
    mode: Mode = Mode.OFF
    seen: bool = False
    offset: Annotated[int, Range(-100, 100)] = -3
    learned: Share = 0.0  # in 64 bits


@dataclass
class Outputs:
    demand: Annotated[float, Range(-10, 10, resolution=0.001)] = 0.0
    distance_out: Distance = 0.0
    shown: Mode = Mode.OFF
    flags: Annotated[list[bool], Length(2)] = field(default_factory=lambda: [False, False])
    sampler_lamp: bool = False


def _factor(mode: Mode, unused: bool) -> float:
    match mode:
        case Mode.OFF:
            return 0.0
        case Mode.SLOW | Mode.FAST:
            return 1.5


def _halved(value: float, twice: bool) -> float:
    if twice:
        value = value / 2
    if value > 0:
        return value / 2
    else:
        return -value


def _first_above(inputs: Inputs, least: Level) -> Place:
    found = 0
    for index in range(2, -1, -1):
        if not inputs.levels_present[index]:
            continue
        if inputs.levels[index] > least:
            found = index
            break
    return found


def _rough(angle: float, level: float) -> float:
    wave = math.sin(angle) + math.cos(angle) + math.tan(clamp(angle, -1, 1)) + math.atan(angle)
    grown = math.exp(-level) + math.log(1 + level) + math.hypot(angle, level)
    return wave + grown + math.degrees(math.atan2(angle, level + 1))


def _creep(slow: Slow, inputs: Inputs, calibration: Calibration) -> None:
    angle = math.radians(inputs.angle)
    level = inputs.levels[0]
    slow.mean += (1 - math.exp(-PERIOD_S / calibration.tau)) * (math.sin(angle) - slow.mean)
    speed = math.hypot(angle, level) * math.cos(angle) + math.sqrt(level) + math.log(1 + level)
    slow.travelled += PERIOD_S * speed / calibration.gain
    slow.turned += PERIOD_S * (math.tan(angle / 8) + math.atan2(inputs.angle, level - 50))
    slow.turned += PERIOD_S * calibration.curve(level / 3)
    if abs(slow.travelled) > 9000 or slow.turned % 8 > 7:
        slow.travelled = -min(slow.turned, slow.mean)


def _whole(angle: float, offset: int, parts: int) -> int:
    rounded = int(angle) + round(angle) + math.floor(angle) + math.ceil(angle)
    divided = offset // parts + offset % parts + round(offset / parts) + int(angle % 0.75)
    rounded += int(angle // parts)
    return rounded + divided + ((offset & 12 | parts) ^ (offset << parts)) + (offset >> parts)


def _compare(state: State, inputs: Inputs) -> None:
    rises = [now - before for now, before in zip(inputs.levels, state.past, strict=True)]
    first, _, last = rises
    present = list(zip(rises, inputs.levels_present, strict=True))
    if max((rise for rise, there in present if there), default=0.0) > first + last:
        state.peak_before = replace(state.peak)
        state.peak = Peak(max(inputs.levels), sum(rise > 0 for rise in rises[1:]))
        state.past = list(inputs.levels)
    else:
        state.past[0], state.past[2] = state.past[2], state.past[0]
        state.peak.place = state.peak_before.place = 0


def _ranked(inputs: Inputs, share: float) -> float:
    falls = 0
    for i in range(3):
        for j in range(i + 1, min(inputs.limit, 3)):
            falls = min(falls + (inputs.levels[j] < inputs.levels[i]), 3)
    bent = math.tanh(share) + math.asin(share) + math.copysign(inputs.mode.value, share)
    return sorted(inputs.levels)[1] + falls + bent


def step(
    inputs: Inputs, state: State, memory: Memory, calibration: Calibration, outputs: Outputs
) -> None:
    match state.mode:
        case Mode.OFF:
            if inputs.pressed and inputs.pressed_fresh:
                state.mode = calibration.fallback if inputs.fault else inputs.mode
        case _:
            if state.held.held(inputs.pressed == memory.seen, 500, PERIOD_MS):
                state.mode = Mode.OFF
    weighted = inputs.levels[memory.place] * WEIGHTS[memory.place] + memory.offset
    match inputs.limit // calibration.parts:
        case 0:
            weighted += sum(inputs.levels) / calibration.gain
        case 1 | 2:
            weighted -= math.sqrt(abs(inputs.angle)) ** 2
        case 3:
            weighted += _rough(inputs.angle / 50, inputs.levels[1]) * state.slow.mean
        case 4:
            weighted += _ranked(inputs, clamp(inputs.angle / 50, -1, 1))
    _creep(state.slow, inputs, calibration)
    _compare(state, inputs)
    state.code = _whole(inputs.angle, memory.offset, calibration.parts)
    bent = CURVE(inputs.angle) * _factor(state.mode, inputs.fault)
    bent += calibration.trim(inputs.levels[0], memory.place) / calibration.curve(inputs.levels[1])
    bent += SHEET(inputs.levels[2], inputs.angle)
    outputs.demand = clamp(_halved(weighted, memory.seen) + bent, -10, 10)
    outputs.distance_out = inputs.distance * 4
    outputs.shown = memory.mode
    outputs.flags[inputs.limit % 2] = any(inputs.levels_present) != (0 < weighted < 50)
    outputs.sampler_lamp = inputs.mode in (Mode.SLOW, Mode.FAST)
    memory.place = _first_above(inputs, 20.0)
    memory.mode = state.mode
    memory.learned += 1e-6 * (inputs.angle / 500 - memory.learned)
    memory.seen = not memory.seen
    memory.offset += 1 if inputs.pressed else -1


LOST = Fault(0x600100, ("levels", "distance"), "An input is lost.", "Nothing.", "sampler_lamp")
FUNCTION = Function("sampler", step, PERIOD_MS, lamps=("sampler_lamp",), faults=(LOST,))
