"""9.10: the faults that are put in, and the drives on which the lamp must show them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ecuhil.analysis import lamps
from ecuhil.bench.bench import Bench
from ecuhil.core.judgement import objects
from ecuhil.core.trace import Trace
from ecuhil.packs.r140 import procedures, readings
from ecuhil.packs.r140.judges.tell_tales import lamp_answered, time_to_speed, watch
from ecuhil.plant.commands.faults import KINDS, SENSOR_KINDS

# In the sensors' units. Each is well beyond what a sound sensor or a banked road would give.
_OFFSETS = {"yaw_rate": 10.0, "lateral_acceleration": 3.5, "steering_angle": 60.0}
_REAR_RIGHT = 3


@dataclass(frozen=True)
class Fault:
    signal: str
    kind: str
    index: int | None = None
    sign: int = 1  # of an offset

    @property
    def name(self) -> str:
        source = self.signal.replace("_", "-") if self.index is None else "one-wheel"
        return f"{source}-{self.kind}"

    @property
    def _injected_as(self) -> str:
        return "frozen" if self.kind == "offset" else self.kind  # possible for the same inputs

    def is_possible(self, bench: Bench) -> bool:
        return not bench.faults.why_not(self.signal, self._injected_as, self.index)

    def require_possible(self, bench: Bench) -> None:
        bench.require_fault(self.signal, self._injected_as, self.index)
        bench.conditions.update(signal=self.signal, fault=self.kind)

    def inject(self, bench: Bench) -> None:
        if self.kind == "offset":
            bench.faults.offset(self.signal, self.sign * _OFFSETS[self.signal])
        else:
            bench.faults.inject(self.signal, self.kind, self.index)


FAULTS = [
    *(Fault(signal, kind) for signal in (*_OFFSETS, "wheel_speed") for kind in KINDS),
    *(Fault(signal, kind) for signal in _OFFSETS for kind in (*SENSOR_KINDS, "offset")),
    *(Fault("wheel_speed", kind, _REAR_RIGHT) for kind in ("invalid", "frozen")),
]


def drive_until_lamp(bench: Bench, lit: bool, clause: str) -> bool:
    """The drive of 9.10.2, by whose end the lamp must be steadily on, or out. True if it is."""
    edition = procedures.declared_edition(bench)
    with bench.record("drive", ["speed"], 1.0) as recording:
        bench.driver.hold_speed(edition.check_speed_kmh)
        bench.wait(edition.check_drive_s, until=("speed", ">", edition.check_range_kmh[0]))
        at_speed, round_s = bench.time, 0.0
        deadline = at_speed + edition.check_drive_s
        while bench.time + round_s < deadline:
            before = bench.time
            procedures.check_round(bench)
            round_s = bench.time - before
            if keeps_its_state(bench, lit):
                break
        else:
            bench.wait(
                max(deadline - bench.time, 0.0) + readings.SHORTLY_AFTER_S + readings.STEADY_S
            )
    allowed = deadline + (0.0 if lit else readings.SHORTLY_AFTER_S)
    bulb_check = bench.declared.bulb_check
    found = bench.judge(lamp_answered, edition, recording.trace, lit, allowed, bulb_check, clause)
    bench.judge(time_to_speed, edition, recording.trace, at_speed, clause)
    return not objects(found)


def keeps_its_state(bench: Bench, lit: bool) -> bool:
    return not bench.wait(readings.STEADY_S, until=("esc_lamp", "<" if lit else ">", 0.5))


@contextmanager
def lamp_stays(bench: Bench, lamp: str, lit: bool, clause: str) -> Iterator[None]:
    """Holds a lamp to one state for as long as the block drives."""
    began = bench.time
    with bench.record(lamp, [lamp], 1.0) as recording:
        yield
    judge_lamp(bench, recording.trace, lamp, lit, began, clause)


def judge_lamp(bench: Bench, trace: Trace, lamp: str, lit: bool, began: float, clause: str) -> None:
    """It has kept one state from `began` until now."""
    watched = watch(trace, lamp, 0.0, began, clause)
    bench.judge(lamps.steady if lit else lamps.off, watched, 0.0, bench.time - began)
