"""Runs world and target together: in compiled code if the target allows, else from Python."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from ecugen.function import TICK_MS
from ecuhil.core.ecu import Steppable, Target
from ecuhil.core.frames import FRAME
from ecuhil.core.trace import Samples
from ecuhil.plant.commands.feeds import Feeds
from ecuhil.plant.compiled import entry, kernel, pinned
from ecuhil.plant.driver.steady import wake
from ecuhil.plant.recorder import ANSWER_ROOM, Recorder, has_room, note_frames
from ecuhil.plant.records import as_cells
from ecuhil.plant.world import World, after_ecu, before_ecu, doze, is_parked

# After this long with the ignition off, car and ECU have settled, and time passes in long steps.
_SETTLING_TICKS = 10_000 // TICK_MS
_DOZE_TICKS = 1000 // TICK_MS


class Goal(NamedTuple):
    """Met once a cell, times the gain, is above the level."""

    cell: int
    gain: float
    level: float


NO_GOAL = Goal(0, 0.0, 1.0)


@kernel
def _is_met(goal: Goal, cells: Samples) -> bool:
    return goal.gain != 0 and bool(cells[goal.cell] * goal.gain > goal.level)


@kernel
def _note_answer(world: World, taped: Any, answer: Any, count: int) -> None:
    if world.tape.keeps_answers:
        count = min(count, ANSWER_ROOM)
        for index in range(count):
            taped[world.tape.frame_count + index] = answer[index]
        note_frames(world.tape, count, world.tick)


@entry
def _burst(
    world: World,
    cells: Samples,
    sent: Any,
    answer: Any,
    lamps: Any,
    stepper: Callable[..., int],
    ram: int,
    end_tick: int,
    goal: Goal,
) -> None:
    while world.tick < end_tick and has_room(world.tape) and not _is_met(goal, cells):
        frames = sent[world.tape.frame_count :]
        count = before_ecu(world, cells, frames)
        count = stepper(ram, frames.ctypes, count, world.ignition, answer.ctypes, lamps.ctypes)
        _note_answer(world, sent, answer, count)
        after_ecu(world, cells, answer, count, lamps[0])


@entry
def _sleep(world: World, cells: Samples, end_tick: int, goal: Goal) -> None:
    while world.tick < end_tick and has_room(world.tape) and not _is_met(goal, cells):
        ticks = min(end_tick - world.tick, _DOZE_TICKS)
        to_sample = world.tape.next_tick - world.tick
        doze(world, cells, min(ticks, to_sample) if world.tape.channel_count else ticks)


@entry
def _first_half(world: World, cells: Samples, sent: Any) -> int:
    return before_ecu(world, cells, sent)


@entry
def _second_half(world: World, cells: Samples, sent: Any, answer: Any, lamps: int) -> None:
    _note_answer(world, sent, answer, len(answer))
    after_ecu(world, cells, answer, len(answer), lamps)


class Loop:
    def __init__(
        self, world: World, recorder: Recorder, target: Target, feeds: Feeds, dozes: bool
    ) -> None:
        self._feeds, self._dozes = feeds, dozes
        self._world, self._recorder, self._target = world, recorder, target
        self._cells, self._sent = pinned(as_cells(world)), pinned(recorder.frames)
        # isinstance takes as long for a protocol as hundreds of ticks do.
        self._steppable = cast(Steppable, target) if hasattr(target, "stepper") else None
        self._answer = pinned(np.zeros(ANSWER_ROOM, FRAME))
        self._lamps = pinned(np.zeros(1, np.uint32))
        self._known_orders = self._orders()

    def run(self, ticks: int, goal: Goal) -> bool:
        """Stops early, and returns True, as soon as the goal is met."""
        world = self._world
        end_tick = world.tick + ticks
        settled = False
        while world.tick < end_tick and not _is_met(goal, self._cells):
            if settled and is_parked(world):
                if world.tick >= self._feeds.due_tick:
                    self._feeds.serve()
                wake_tick = max(self._feeds.due_tick, world.tick + _DOZE_TICKS)
                _sleep(self._world, self._cells, min(end_tick, wake_tick), goal)
                self._recorder.drain()
            else:
                settled = self._dozes and is_parked(world)
                self._run_awake(min(end_tick, world.tick + _SETTLING_TICKS), goal)
        return _is_met(goal, self._cells)

    def _run_awake(self, end_tick: int, goal: Goal) -> None:
        """Short enough that Ctrl-C, which compiled code cannot see, is soon noticed."""
        buffers = (self._world, self._cells, self._sent, self._answer, self._lamps)
        world, feeds = self._world, self._feeds
        while world.tick < end_tick and not _is_met(goal, self._cells):
            if world.tick >= feeds.due_tick:
                feeds.serve()
                continue
            world.sender.setting += 1
            if self._orders() != self._known_orders:
                wake(world.steady)
            if target := self._steppable:
                _burst(*buffers, target.stepper, target.ram, min(end_tick, feeds.due_tick), goal)
                target.check()
            else:
                self._step()
            self._known_orders = self._orders()
            self._recorder.drain()

    def _orders(self) -> tuple[bool, bytes]:
        """All that a test can change about the car's motion. A mere wait changes none of it."""
        world = self._world
        parts: Any = world.chassis, world.robot, world.inflation
        return world.ignition, b"".join(parts)

    def _step(self) -> None:
        buffers = (self._world, self._cells, self._sent)
        sent = self._recorder.frames[: _first_half(*buffers)].copy()
        answer, lamps = self._target.step(sent, self._world.ignition)
        _second_half(*buffers, np.array(answer, FRAME), int(lamps))
