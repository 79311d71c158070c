"""Short manoeuvres that take any car beyond its grip at any speed, and bring it back again."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ecuhil.bench.bench import Bench
from ecuhil.core.judgement import Judgement, objects
from ecuhil.core.trace import Channel, Trace
from ecuhil.packs.r140 import procedures
from ecuhil.packs.r140.editions import EscEdition
from ecuhil.packs.r140.judges import losses
from ecuhil.packs.r140.judges.run import G
from ecuhil.packs.r140.manoeuvres import ICE

RATE_HZ = 50.0
FULL_LOCK_DEG, BEST_GRIP, HARD_N = 450.0, 1.1, 300.0
_FASTEST_KMH, _FLAT_OUT_S, _NEAR_TOP = 250.0, 150.0, 0.98
_NEAR_KMH, _PATIENCE_S = 0.4, 60.0
_PEDAL_N_S, _PULLING_S = 5000.0, 0.4
_DRIVEN_SHARE = 0.33  # of the weight: what the driven wheels can use in a bend
# A slide: the car turns in on a dry road, which then gives way, and the wheel goes straight.
_TURN_IN_G, _LEAST_TURN_DEG_S = 0.82, 25.0
_FLICK_S, _TURN_IN_S, _CARRIED_M = 0.25, 0.45, 2.0
_ROBOT_DEG_S = 1200.0  # 8.3.5
_LEAST_SLIDE_S, _SLIDE_S, _CAUGHT_AT_DEG = 0.7, 0.5, 22.0
# The most grip on which the car still slides grows with the speed.
_ICE_UP_TO_KMH, _KMH_PER_GRIP = 28.0, 130.0
# A plough: the wheel is turned for this much more yaw than the grip allows.
_BEYOND_GRIP, _BEYOND_DEG_S, _ICE_FROM_KMH = 1.5, 22.0, 120.0
_STEERABLE_N = 200.0  # on the pedal, times the grip: more leaves the tyres none to steer with
_STEERING_IN_S, PLOUGH_S = 0.4, 1.7
_CALM_DEG, _CALMING_S, _CALMED_S = 2.0, 3.0, 0.5


@dataclass(frozen=True)
class Pedals:
    holds_speed: bool = False
    accelerator_percent: float = 0.0  # of the travel that is left at this speed
    force_n: float = 0.0


COASTING, HOLDING_SPEED = Pedals(), Pedals(holds_speed=True)
PHASES = {
    "coasting": COASTING,
    "steady": HOLDING_SPEED,
    "accelerating": Pedals(accelerator_percent=20.0),
    "braking": Pedals(force_n=30.0),
}


def top_speed_kmh(bench: Bench) -> float:
    """Nearly what the car reaches flat out, as a prerequisite."""
    procedures.start(bench)
    bench.driver.accelerate(100)
    bench.wait(_FLAT_OUT_S, until=("speed", ">", _FASTEST_KMH / _NEAR_TOP))
    return math.floor(_NEAR_TOP * bench.value("speed"))


def allowed_deg_s(grip: float, kmh: float) -> float:
    """The yaw rate of the tightest bend that the road allows."""
    return math.degrees(grip * G / (kmh / 3.6))


def approach(bench: Bench, kmh: float) -> None:
    """As `reach_speed`, but it does not wait for the speed to settle."""
    bench.driver.hold_speed(kmh)
    if abs(bench.value("forward_speed") - kmh) < 2 * _NEAR_KMH:
        return
    if bench.value("forward_speed") < kmh:
        bench.wait(_PATIENCE_S, until=("forward_speed", ">", kmh - _NEAR_KMH))
    else:
        bench.wait(_PATIENCE_S, until=("forward_speed", "<", kmh + _NEAR_KMH))


class Provoker:
    """Drives manoeuvres, and keeps them for one judgement. A `side` is 1 to the left, or -1.

    It needs prerequisites, so a test makes it first. A grip that is too good for a manoeuvre at
    its speed is lowered.
    """

    def __init__(self, bench: Bench, channels: Sequence[str] = ()) -> None:
        self.bench, self.edition = bench, procedures.declared_edition(bench)
        self.a_deg = bench.prerequisite(procedures.measured_a)
        self.top_kmh = bench.prerequisite(top_speed_kmh)
        self._channels = (*losses.CHANNELS, *channels)
        self.traces: list[Trace] = []  # of the manoeuvres that are yet to be judged

    def speed_at(self, percent: float, lowest_kmh: float) -> float:
        """This far from the lowest speed to the car's top one."""
        kmh = round(lowest_kmh + (self.top_kmh - lowest_kmh) * percent / 100, 1)
        self.bench.conditions["speed_kmh"] = kmh
        return kmh

    def slide(self, kmh: float, side: int, grip: float = ICE, pedals: Pedals = COASTING) -> None:
        """The car oversteers."""
        bench = self.bench
        turn_deg_s = max(allowed_deg_s(_TURN_IN_G, kmh), _LEAST_TURN_DEG_S)
        angle_deg = self.steering_for(turn_deg_s, kmh)
        grip = min(grip, ICE + max(kmh - _ICE_UP_TO_KMH, 0) / _KMH_PER_GRIP)
        with self._manoeuvre(kmh, pedals):
            bench.driver.steer(side * angle_deg, angle_deg / _FLICK_S)
            bench.wait(_TURN_IN_S)
            self._give_way(grip, pedals)
            bench.wait(_CARRIED_M / (kmh / 3.6))
            bench.driver.steer(0, _ROBOT_DEG_S)
            bench.wait(angle_deg / _ROBOT_DEG_S + _LEAST_SLIDE_S)
            bench.wait(_SLIDE_S, ("side_slip", "<" if side > 0 else ">", -side * _CAUGHT_AT_DEG))
        self.recover()

    def plough(self, kmh: float, side: int, grip: float = ICE, pedals: Pedals = COASTING) -> None:
        """The car understeers."""
        self.plough_on(kmh, side, grip, pedals)
        self.recover()

    def plough_on(
        self,
        kmh: float,
        side: int,
        grip: float = ICE,
        pedals: Pedals = COASTING,
        seconds: float = PLOUGH_S,
    ) -> Trace:
        """As `plough`, and it leaves the car in the bend."""
        bench, least_kmh = self.bench, self.edition.least_active_kmh
        # Slow, the wheel cannot be turned far enough for a good road. Fast, the tail comes out.
        most = min(ICE * (kmh / least_kmh) ** 2, ICE * (_ICE_FROM_KMH / kmh) ** 2)
        grip = min(grip, max(most, ICE))
        pedals = replace(pedals, force_n=min(pedals.force_n, _STEERABLE_N * grip))
        with self._manoeuvre(kmh, pedals):
            angle_deg = self._steering_beyond(self._give_way(grip, pedals), kmh)
            if seconds > PLOUGH_S:  # the car will be much slower by the end
                angle_deg = FULL_LOCK_DEG
            bench.driver.steer(side * angle_deg, angle_deg / _STEERING_IN_S)
            bench.wait(_STEERING_IN_S)
            bench.wait(PLOUGH_S)
            bench.wait(seconds - PLOUGH_S, until=("speed", "<", _ICE_UP_TO_KMH))
        return self.traces[-1]

    def swerve_braking(
        self, kmh: float, side: int, force_n: float, lead_s: float, grip: float | None = None
    ) -> None:
        """The driver brakes, and only `lead_s` later steers for more than the road allows."""
        bench = self.bench
        with self._manoeuvre(kmh, COASTING):
            grip = grip or self.edition.peak_braking_coefficient
            self._give_way(grip, Pedals(force_n=force_n))
            bench.wait(lead_s)
            angle_deg = self._steering_beyond(grip, bench.value("speed"))
            bench.driver.steer(side * angle_deg, angle_deg / _FLICK_S)
            bench.wait(_FLICK_S + PLOUGH_S, until=("speed", "<", _ICE_UP_TO_KMH))
        self.recover()

    def corner(self, lateral_mps2: float) -> None:
        """Steers for this much at the present speed. Left is positive."""
        mps = self.bench.value("speed") / 3.6
        self.bench.driver.hold_curve(mps**2 / lateral_mps2 if lateral_mps2 else math.inf)

    def each_kind(self, kmh: float, grip: float = ICE, pedals: Pedals = COASTING) -> None:
        for manoeuvre in (self.slide, self.plough):
            for side in (1, -1):
                manoeuvre(kmh, side, grip, pedals)

    def speeds(self, lowest_kmh: float, step_kmh: float, shift_percent: float) -> list[float]:
        """Downwards, so that what a manoeuvre loses need not be won back."""
        inner = np.arange(self.top_kmh - step_kmh * shift_percent / 100, lowest_kmh, -step_kmh)
        return [*inner.tolist(), lowest_kmh]

    def steering_for(self, yaw_deg_s: float, kmh: float) -> float:
        gain = float(losses.least_yaw_gain(self.edition, self.a_deg, np.asarray(kmh)))
        return min(yaw_deg_s / gain, FULL_LOCK_DEG)

    def _steering_beyond(self, grip: float, kmh: float) -> float:
        return self.steering_for(_BEYOND_GRIP * allowed_deg_s(grip, kmh) + _BEYOND_DEG_S, kmh)

    def driven(self) -> losses.Manoeuvres:
        """Those since the last call."""
        traces, self.traces = self.traces, []
        return losses.Manoeuvres(_joined(traces), self.a_deg)

    def passes(
        self,
        clause: str,
        judge: Callable[[EscEdition, losses.Manoeuvres, str], Judgement] = losses.answers,
    ) -> bool:
        return not objects(self.bench.judge(judge, self.edition, self.driven(), clause))

    @contextmanager
    def _manoeuvre(self, kmh: float, pedals: Pedals) -> Iterator[None]:
        bench = self.bench
        approach(bench, kmh)
        if pedals.accelerator_percent:
            now = bench.value("accelerator")
            bench.driver.accelerate(min(now + (100 - now) * pedals.accelerator_percent / 100, 100))
            bench.wait(_PULLING_S)
        elif not pedals.holds_speed:
            bench.driver.release()
        with bench.record("manoeuvres", self._channels, RATE_HZ) as recording:
            yield
        self.traces.append(recording.trace)

    def _give_way(self, grip: float, pedals: Pedals) -> float:
        """The plant has no traction control, so the road must still bear the engine's force."""
        bench = self.bench
        if pedals.accelerator_percent:
            weight_n = sum(bench.value(f"wheel_load_{each}") for each in ("fl", "fr", "rl", "rr"))
            needed = bench.value("drive_force") / (_DRIVEN_SHARE * weight_n)
            grip = max(grip, min(needed, BEST_GRIP))
        bench.set_grip(grip)
        if pedals.force_n:
            bench.driver.brake(pedals.force_n, _PEDAL_N_S)
        return grip

    def recover(self) -> None:
        """Straight ahead, on a dry road."""
        bench = self.bench
        bench.driver.release()
        if angle_deg := abs(bench.value("steering_angle")):
            bench.driver.steer(0, angle_deg / _FLICK_S)
            bench.wait(_FLICK_S)
        bench.set_grip(self.edition.peak_braking_coefficient)
        slip_deg = bench.value("side_slip")
        calm = math.copysign(_CALM_DEG, slip_deg)
        bench.wait(_CALMING_S, until=("side_slip", "<" if slip_deg > 0 else ">", calm))
        bench.wait(_CALMED_S)


def _joined(traces: Sequence[Trace]) -> Trace:
    channels = {
        name: Channel(np.concatenate([t.channels[name].samples for t in traces]), channel.unit)
        for name, channel in traces[0].channels.items()
    }
    time = np.concatenate([trace.time for trace in traces])
    return replace(traces[0], time=time, channels=channels, waveforms={})
