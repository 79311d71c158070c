"""9.10: the faults that are put in, and the drives on which the lamp must show them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ecuhil.analysis import lamps
from ecuhil.analysis.conditions import condition, invalid_if_unjudgeable
from ecuhil.bench.bench import Bench
from ecuhil.core.judgement import Judgement, Measurement, Remark
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace
from ecuhil.packs.r140 import limits, procedures
from ecuhil.packs.r140.judges.interventions import watch
from ecuhil.plant.commands.faults import KINDS, SENSOR_KINDS

# In the sensors' units. Each is well beyond what a sound sensor or a banked road would give.
_OFFSETS = {"yaw_rate": 10.0, "lateral_acceleration": 3.5, "steering_angle": 60.0}
_REAR_RIGHT = 3
_SHORTLY_S, _STEADY_S = 5.0, 5.0
_READING = (
    f"R140 9.10.2: the turns are at about 0.25 g. They and the braking are repeated until the lamp "
    f"has answered, for at most {limits.CHECK_DRIVE_S:g} s. "
    f'In 9.10.4, "shortly after" is {_SHORTLY_S:g} s.'
)


@dataclass(frozen=True)
class Fault:
    signal: str
    kind: str
    index: int | None = None

    @property
    def name(self) -> str:
        source = self.signal.replace("_", "-") if self.index is None else "one-wheel"
        return f"{source}-{self.kind}"

    def require_possible(self, bench: Bench) -> None:
        kind = "frozen" if self.kind == "offset" else self.kind  # both need only a sensor
        bench.require_fault(self.signal, kind, self.index)
        bench.conditions.update(signal=self.signal, fault=self.kind)

    def inject(self, bench: Bench) -> None:
        if self.kind == "offset":
            bench.faults.offset(self.signal, _OFFSETS[self.signal])
        else:
            bench.faults.inject(self.signal, self.kind, self.index)


FAULTS = [
    *(Fault(signal, kind) for signal in (*_OFFSETS, "wheel_speed") for kind in KINDS),
    *(Fault(signal, kind) for signal in _OFFSETS for kind in (*SENSOR_KINDS, "offset")),
    *(Fault("wheel_speed", kind, _REAR_RIGHT) for kind in ("invalid", "frozen")),
]


def drive_until_lamp(bench: Bench, lit: bool, clause: str) -> None:
    """The drive of 9.10.2, by the end of which the lamp must be steadily on, or out."""
    began = bench.time
    with bench.record("drive", ["speed"], 1.0) as recording:
        bench.driver.hold_speed(procedures.CHECK_SPEED_KMH)
        bench.wait(limits.CHECK_DRIVE_S, until=("speed", ">", limits.CHECK_SPEED_KMH[0]))
        at_speed, round_s = bench.time, 0.0
        deadline = at_speed + limits.CHECK_DRIVE_S
        while bench.time + round_s < deadline:
            before = bench.time
            procedures.check_round(bench)
            round_s = bench.time - before
            if _stays(bench, lit):
                break
        else:
            bench.wait(max(deadline - bench.time, 0.0) + _SHORTLY_S + _STEADY_S)
    allowed = deadline + (0.0 if lit else _SHORTLY_S)
    bench.judge(_answered, recording.trace, lit, allowed, bench.declared.bulb_check, clause)
    within = (None, limits.CHECK_SPEED_WITHIN_S)
    reached = condition("time_to_speed", clause, round(at_speed - began, 3), "s", within)
    bench.judge(Judgement, [reached], notes=[_READING])


def _stays(bench: Bench, lit: bool) -> bool:
    return not bench.wait(_STEADY_S, until=("esc_lamp", "<" if lit else ">", 0.5))


@judge("r140/lamp-answered")
def _answered(
    trace: Trace, lit: bool, deadline: float, bulb_check: float, clause: str
) -> Judgement:
    """The lamp's last change counts, since it may flash before it is steady."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        watched = watch(trace, "esc_lamp", bulb_check, float(trace.time[0]), clause)
        lamp = watched.signal
        if (lamp.initial + len(lamp.edges)) % 2 != lit:
            deed = "was not steadily on" if lit else "had not gone out"
            judgement.failures.append(Remark(clause, f"esc_lamp {deed} by the end of the drive."))
            return judgement
        changed = max(lamp.edges, default=lamp.start)
        name = "esc_lamp_time_to_" + ("on" if lit else "off")
        taken, allowed, held = (
            round(span, 3)
            for span in (changed - lamp.start, deadline - lamp.start, lamp.end - changed)
        )
        judgement.measurements += [
            Measurement(name, clause, taken, "s", max=allowed),
            Measurement(f"{name}_then_held", clause, held, "s", min=_STEADY_S),
        ]
    return judgement


@contextmanager
def lamp_stays(bench: Bench, lamp: str, lit: bool, clause: str) -> Iterator[None]:
    """Holds a lamp to one state for as long as the block drives."""
    began = bench.time
    with bench.record(lamp, [lamp], 1.0) as recording:
        yield
    watched = watch(recording.trace, lamp, 0.0, began, clause)
    hold = bench.time - began
    bench.judge(lamps.steady if lit else lamps.off, watched, 0.0, hold)
