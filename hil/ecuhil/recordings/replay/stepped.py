"""A simulated target's answers to recorded frames."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ecuhil.core.ecu import ObservedTarget, Steppable, Target, TargetError
from ecuhil.core.frames import FRAME, Frames
from ecuhil.core.results import Outcome
from ecuhil.plant.can.listener import Bounds
from ecuhil.plant.compiled import entry
from ecuhil.plant.recorder import ANSWER_ROOM
from ecuhil.recordings.replay.feed import Feed
from ecuhil.recordings.replay.player import Answers, Player
from ecuhil.recordings.replay.subject import Subject
from ecuhil.targets.virtual_ecu import close_target


@entry
def _step_through(
    stepper: Callable[..., int],
    ram: int,
    frames: Any,
    bounds: Bounds,
    sent: Any,
    ends: Bounds,
    lamps: Any,
) -> None:
    for tick in range(len(lamps)):
        due, count = frames[bounds[tick] :], bounds[tick + 1] - bounds[tick]
        count = stepper(ram, due.ctypes, count, 1, sent[ends[tick] :].ctypes, lamps[tick:].ctypes)
        ends[tick + 1] = ends[tick] + count


class Stepped:
    def __init__(self, target: Target) -> None:
        self._target, self.lamps = target, target.lamps

    def exchange(self, frames: Frames, bounds: Bounds) -> Answers:
        target = self._target
        if not isinstance(target, Steppable):
            steps = (target.step(frames[a:b], True) for a, b in pairwise(bounds.tolist()))
            return Answers.of_ticks([(sent.tobytes(), lamps) for sent, lamps in steps])
        lamps, ends = np.zeros(len(bounds) - 1, np.uint32), np.zeros(len(bounds), np.int64)
        sent = np.zeros(len(lamps) * ANSWER_ROOM, FRAME)
        _step_through(target.stepper, target.ram, frames, bounds, sent, ends, lamps)
        target.check()
        return Answers(sent[: ends[-1]], ends, lamps.astype(np.int64))

    def finish(self) -> Answers:
        self._target.power(False)
        return Answers.of_ticks([])


def play_stepped(
    target: Target, subject: Subject, feed: Feed, outcome: Outcome, judge: Callable[[Player], None]
) -> Player:
    """Closes the target. One that fails makes the replay invalid."""
    player = Player(subject, Stepped(target))
    try:
        try:
            target.power(True)
            player.play(feed)
        finally:
            close_target(target)
    except TargetError as error:
        outcome.judgement.invalid.append(str(error))
        return player
    if isinstance(target, ObservedTarget):
        outcome.judgement.plots += target.plots()
    judge(player)
    return player
