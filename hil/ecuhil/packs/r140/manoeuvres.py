"""Manoeuvres of our own that ask too much of the tyres, for 2.7 and 6.1 to 6.3.

The regulation prescribes none for these clauses. Steering is in multiples of A, to suit any car.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf

from ecuhil.bench.bench import Bench, Recording
from ecuhil.core.trace import Trace
from ecuhil.packs.r140 import procedures, readings
from ecuhil.packs.r140.judges import interventions
from ecuhil.packs.r140.judges.interventions import ABS, REQUESTS, Phase
from ecuhil.packs.r140.judges.pattern import SIDES
from ecuhil.packs.r140.procedures import declared_edition

ICE = 0.15
SNOW = 0.3
_CHANNELS = (
    *("speed", "forward_speed", "steering_angle", "yaw_rate", "lateral_acceleration", "side_slip"),
    *("accelerator", "pedal_force", "torque_reduction", *REQUESTS, *ABS),
)
_RATE_HZ = 100.0
_LEAD_S = 0.5
_TURN_IN_S, _BEND_S = 1.0, 4.0
_STAMP_N, _STAMP_N_S = 500.0, 5000.0
_FLAT_OUT_S, _FASTEST_KMH = 90.0, 200.0
_FAST_STEERING_A = 4.0  # with more, a car without ESC may never come back from the first steer
_NEAR_TOP, _STILL_NEAR = 0.95, 0.85  # of the top speed; of the speed at which the swerve starts


def _coast(bench: Bench) -> None:
    bench.driver.release()


def _accelerate(bench: Bench) -> None:
    bench.driver.accelerate(min(bench.value("accelerator") + 30, 100))


def _brake_lightly(bench: Bench) -> None:
    bench.driver.brake(_STAMP_N, 100.0)
    bench.wait(_STAMP_N / 100.0, until=("deceleration", ">", 1.5))
    bench.driver.brake(bench.value("pedal_force"), _STAMP_N_S)


def _stamp(bench: Bench) -> None:
    bench.driver.brake(_STAMP_N, _STAMP_N_S)


@dataclass(frozen=True)
class Swerve:
    """A sine with dwell, which makes the car oversteer. `pedals` act before it, or in its dwell."""

    phase: Phase
    pedals: Callable[[Bench], None] = _coast
    in_dwell: bool = False
    speed_kmh: float | None = None  # None is the speed of 9.9
    grip: float | None = None  # None is the dry road of 8.2.2
    steering_a: float = 8.0

    def drive(self, bench: Bench, a_deg: float, name: str) -> Trace:
        edition = declared_edition(bench)
        speed_kmh = self.speed_kmh or edition.test_speed_kmh
        with recorded(bench, name, speed_kmh, self.grip) as recording:
            (_coast if self.in_dwell else self.pedals)(bench)
            bench.wait(_LEAD_S)
            amplitude_deg = self.steering_a * a_deg
            bench.driver.sine_with_dwell(amplitude_deg, edition.frequency_hz, edition.dwell_s)
            bench.wait(edition.dwell_from_s + edition.dwell_s / 2)
            if self.in_dwell:
                self.pedals(bench)
            bench.wait(edition.steer_s - edition.dwell_from_s + edition.late_s)
        return recording.trace


@dataclass(frozen=True)
class Bend:
    """A bend that is too tight for the speed, with the accelerator held: the car understeers."""

    speed_kmh: float = 60.0
    grip: float = SNOW
    steering_a: float = 6.0

    def drive(self, bench: Bench, a_deg: float, name: str) -> Trace:
        """To the left if `a_deg` is positive."""
        with recorded(bench, name, self.speed_kmh, self.grip) as recording:
            bench.driver.hold_accelerator()
            bench.wait(_LEAD_S)
            angle_deg = self.steering_a * a_deg
            bench.driver.steer(angle_deg, abs(angle_deg) / _TURN_IN_S)
            bench.wait(_TURN_IN_S + _BEND_S)
        return recording.trace


COASTING = Swerve(Phase("coasting", ("accelerator",), -inf, readings.RELEASED_PERCENT))
# ESC's own braking sets off the ABS too, and that proves nothing.
_STAMPING = Phase("stamping", ("pedal_force",), 0.9 * _STAMP_N, inf)
IN_ABS = Swerve(Phase("in_abs", ABS, 0.5, inf, _STAMPING), _stamp, in_dwell=True, speed_kmh=100.0)
PHASES = {
    "coasting": COASTING,
    "accelerating": Swerve(Phase("accelerating", ("accelerator",), 25.0, inf), _accelerate),
    "braking": Swerve(Phase("braking", ("pedal_force",), 10.0, inf), _brake_lightly, speed_kmh=90),
}


def between_speeds(low_kmh: float, high_kmh: float) -> Phase:
    return Phase(f"at_{low_kmh:g}_to_{high_kmh:g}_kmh", ("speed",), low_kmh, high_kmh)


@contextmanager
def recorded(
    bench: Bench, name: str, speed_kmh: float, grip: float | None = None
) -> Iterator[Recording]:
    """Comes up to speed on a dry road, records on this grip, and stops on a dry road again."""
    dry = declared_edition(bench).peak_braking_coefficient
    grip = grip or dry
    bench.conditions.update(speed_kmh=speed_kmh, peak_braking_coefficient=grip)
    bench.driver.reach_speed(speed_kmh)
    bench.set_grip(grip)
    with bench.record(name, _CHANNELS, _RATE_HZ) as recording:
        yield recording
    bench.set_grip(dry)
    bench.driver.release()
    procedures.straighten(bench)
    bench.driver.stop()


def started(bench: Bench) -> float:
    """Starts the car, and returns A. That is a prerequisite, so a test calls this first."""
    procedures.declaration(bench)
    a_deg = bench.prerequisite(procedures.measured_a)
    procedures.start(bench)
    return a_deg


def slow_bend(speed_kmh: float) -> Bend:
    """It understeers even at the lowest speed of 6.2.2."""
    return Bend(speed_kmh, ICE, steering_a=14.0)


def fastest_swerve(bench: Bench) -> Swerve:
    """Drives flat out, to find a speed near the car's top one."""
    bench.driver.accelerate(100)
    bench.wait(_FLAT_OUT_S, until=("speed", ">", _FASTEST_KMH / _NEAR_TOP))
    speed_kmh = round(_NEAR_TOP * bench.value("speed"))
    near = Phase("near_top_speed", ("speed",), _STILL_NEAR * speed_kmh, inf)
    return Swerve(near, speed_kmh=speed_kmh, steering_a=_FAST_STEERING_A)


def for_each_wheel(bench: Bench, a_deg: float) -> list[Trace]:
    """Between them, these call on all four brakes."""
    runs = [
        manoeuvre.drive(bench, side * a_deg, f"{name}-{towards}")
        for name, manoeuvre in (("swerve", COASTING), ("bend", Bend()))
        for towards, side in SIDES.items()
    ]
    del bench.conditions["speed_kmh"], bench.conditions["peak_braking_coefficient"]  # they differ
    return runs


def with_and_without(bench: Bench, a_deg: float, manoeuvre: Swerve | Bend) -> tuple[Trace, Trace]:
    with_esc = manoeuvre.drive(bench, a_deg, "esc-on")
    return with_esc, procedures.without_esc(bench, lambda: manoeuvre.drive(bench, a_deg, "esc-off"))


def controls_a_skid(bench: Bench, a_deg: float, swerve: Swerve, cited: str) -> None:
    edition = declared_edition(bench)
    on, off = with_and_without(bench, a_deg, swerve)
    bench.judge(interventions.acts, edition, on, swerve.phase, cited)
    bench.judge(interventions.limits_oversteer, edition, on, off, cited)
    bench.judge(interventions.prevents_a_spin, edition, on, cited)
