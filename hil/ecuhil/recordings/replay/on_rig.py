"""A replay's frames go to the rig well ahead of their time, so reading the log delays none."""

import atexit
from collections import deque
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from ecugen.ecu.vehicle import DEFAULT_VEHICLE, load_vehicle
from ecugen.function import TICK_MS
from ecuhil.analysis.replay_events import judge_replay
from ecuhil.core.ecu import TargetError
from ecuhil.core.frames import Frames
from ecuhil.core.judgement import Verdict
from ecuhil.core.results import Outcome
from ecuhil.plant.can.listener import Bounds
from ecuhil.plant.vehicle.car import load_car
from ecuhil.recordings.replay.feed import Feed
from ecuhil.recordings.replay.player import Answers, Player
from ecuhil.recordings.replay.subject import Subject
from ecuhil.targets.rig.calls import Call
from ecuhil.targets.rig.can.bus_load import demands, tally
from ecuhil.targets.rig.rig import Rig, borrowed
from ecuhil.targets.rig.session import RigSession
from ecuhil.targets.rig.timing import Timing

_BLOCK_TICKS = 250  # few enough to be unpacked between two ticks
_AHEAD_TICKS = 10_000 // TICK_MS


class _Paced:
    """The rig starts once there is enough to play. It raises TargetError."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self.lamps = rig, rig.file.lamps
        self._session: RigSession | None = None
        self._waiting: list[tuple[Call, int]] = []
        self._playing: deque[tuple[int, int]] = deque()  # the number of each call, and its ticks
        self._ahead_ticks = 0
        scratch = TemporaryDirectory(prefix="ecuproof-")
        atexit.register(scratch.cleanup)  # the result folder is written after the replay is over
        self.can_log = Path(scratch.name, "can.log")

    def exchange(self, frames: Frames, bounds: Bounds) -> Answers:
        for first, last in pairwise([*range(0, len(bounds) - 1, _BLOCK_TICKS), len(bounds) - 1]):
            block = frames[bounds[first] : bounds[last]].copy()
            edges = (bounds[first : last + 1] - bounds[first]).tolist()
            self._waiting.append((Call(("play",), (block, edges)), last - first))
            self._ahead_ticks += last - first
        return self._play_down_to(_AHEAD_TICKS)

    def finish(self) -> Answers:
        return self._play_down_to(0)

    def _play_down_to(self, ahead_ticks: int) -> Answers:
        if self._ahead_ticks <= ahead_ticks:
            return Answers.of_ticks([])
        session = self._session = self._session or self._rig.begin(None, self.can_log)
        self._playing += [(session.submit(call), ticks) for call, ticks in self._waiting]
        self._waiting.clear()
        answers: list[tuple[bytes, int]] = []
        while self._ahead_ticks > ahead_ticks:
            number, ticks = self._playing.popleft()
            answers += session.result(number)
            self._ahead_ticks -= ticks
        return Answers.of_ticks(answers)


def play_on_rig(
    path: Path,
    subject: Subject,
    feed: Feed,
    preview: Feed,
    outcome: Outcome,
    judge: Callable[[Player], None],
) -> tuple[Player, dict[str, str]]:
    """`preview` is the same log, which is read through first. Returns the rig's identities too."""
    car = load_car(load_vehicle(DEFAULT_VEHICLE))  # parked, to feed the ECU as it is identified
    with borrowed(path, subject.unit, car) as rig:
        paced = _Paced(rig)
        player = Player(subject, paced)
        if reasons := _why_not(rig, subject, preview):
            outcome.judgement.invalid += reasons
            feed.log = preview.log
            return player, rig.identities
        try:
            player.play(feed)
            judge(player)
        except TargetError as error:
            outcome.judgement.invalid.append(str(error))
        finally:
            timing = rig.finish(outcome, of_events=True)
        if paced.can_log.is_file():
            outcome.can_logs.append(str(paced.can_log))
        if outcome.verdict is Verdict.FAIL and _passes_if_widened(outcome, timing):
            outcome.judgement.invalid.append(
                "An event misses its window by less than the bench's lateness at that time."
            )
        return player, rig.identities


def _why_not(rig: Rig, subject: Subject, preview: Feed) -> list[str]:
    """Raises InputError if the log is more than the adapters can carry."""
    played = tally(frames for _, frames, _ in preview.chunks())
    if not (subject.translated or preview.flaws) and preview.log.duration_s:
        rig.require_capacity(demands(rig.ports, subject.unit.bus, played, preview.log.duration_s))
    lacking = (rig.lines.why_no_ignition, *map(rig.lines.why_unseen.get, subject.lamps))
    return [*preview.flaws, *filter(None, lacking)]


def _passes_if_widened(outcome: Outcome, timing: Timing) -> bool:
    def moved(seconds: float, way: int) -> float:
        return seconds + way * timing.doubt_ms_at(seconds) / 1000

    behaviour, expected, bulb_check = outcome.judged[-1].args
    wider = [
        each.model_copy(update={"from_s": moved(each.from_s, -1), "to_s": moved(each.to_s, 1)})
        for each in expected
    ]
    return judge_replay(behaviour, wider, moved(bulb_check, 1)).verdict is Verdict.PASS
