"""A list of actions as the compiled loop runs it, so that each begins on its tick on any target."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated

from ecuhil.core.trace import Samples
from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import DT, clamp, ticks_in
from ecuhil.plant.records import record
from ecuhil.plant.traffic.actions import (
    MAX_ACTIONS,
    MAX_TRIGGERS,
    Action,
    After,
    Gap,
    LaneChange,
    Signal,
    SpeedChange,
    TimeToCollision,
    Trigger,
    Vanish,
    triggers,
)
from ecuhil.plant.traffic.paths import Path, begin_lane_change

# What a step does in the plant. The player gives the driver's orders, so for those it is nothing.
NOTHING, SPEED_CHANGE, LANE_CHANGE, VANISH = range(4)
_KMH = 3.6
_NEVER_S = 1e9

# The cell that a trigger watches, and the gain to the unit of its level.
FindCell = Callable[[Gap | TimeToCollision | Signal], tuple[int, float]]


@record
class Condition:
    """Met once a cell, times the gain, has been above the level for `hold_ticks`."""

    cell: int
    gain: float  # 0 if only the time counts
    level: float
    hold_ticks: int
    every_ticks: int
    since_tick: int  # -1 while it is not above
    predicts: bool  # the cell is a time that runs down, and its first value sets `hold_ticks`


@record
class Step:
    kind: int
    amount: float  # the speed to make for, or the way to the left
    pace: float  # the acceleration, or the length of road
    count: int
    conditions: Annotated[list[Condition], MAX_TRIGGERS]


@record
class Script:
    begun: float  # how many steps. A float can be a channel.
    count: int
    armed_tick: int
    steps: Annotated[list[Step], MAX_ACTIONS + 2]  # the driver's has the end, and the running on


def script_of(actions: Sequence[Action], find: FindCell, tick: int) -> Script:
    script = Script()
    script.count, script.armed_tick = len(actions), tick
    for step, action in zip(script.steps, actions, strict=False):
        match action:
            case SpeedChange(kmh, mps2):
                step.kind, step.amount, step.pace = SPEED_CHANGE, kmh / _KMH, mps2
            case LaneChange(left_m, over_m):
                step.kind, step.amount, step.pace = LANE_CHANGE, left_m, over_m
            case _:
                step.kind = VANISH if isinstance(action, Vanish) else NOTHING
        step.count = len(triggers(action.when))
        for condition, trigger in zip(step.conditions, triggers(action.when), strict=False):
            _fill(condition, trigger, find)
    return script


def _fill(condition: Condition, trigger: Trigger, find: FindCell) -> None:
    condition.since_tick, condition.every_ticks = -1, 1
    match trigger:
        case After(seconds):
            condition.hold_ticks = ticks_in(seconds)
            return
        case Gap(side, level):
            pass
        case TimeToCollision(level, predicted):
            side, condition.predicts = "<", predicted
        case Signal(_, side, level, for_s, every_s):
            condition.hold_ticks, condition.every_ticks = ticks_in(for_s), ticks_in(every_s) or 1
    sign = 1.0 if side == ">" else -1.0
    condition.cell, gain = find(trigger)
    condition.gain, condition.level = sign * gain, sign * level


@kernel
def begin_step(script: Script, step: Step, path: Path, cells: Samples, tick: int) -> bool:
    """Begins the script's next step if it is due. A lane change is set going here."""
    met = False
    for index in range(step.count):
        condition = step.conditions[index]
        if condition.predicts:
            left_s = condition.level - cells[condition.cell] * condition.gain
            condition.hold_ticks = math.ceil(clamp(left_s, 0.0, _NEVER_S) / DT)
            condition.gain, condition.predicts = 0.0, False
        if (tick - script.armed_tick) % condition.every_ticks == 0:
            if condition.gain and not cells[condition.cell] * condition.gain > condition.level:
                condition.since_tick = -1
            elif condition.since_tick < 0:
                condition.since_tick = tick
            met |= 0 <= condition.since_tick <= tick - condition.hold_ticks
    if not met or (step.kind == LANE_CHANGE and path.shift_m != 0):
        return False
    if step.kind == LANE_CHANGE:
        begin_lane_change(path, step.amount, step.pace)
    script.begun += 1
    script.armed_tick = tick
    return True
