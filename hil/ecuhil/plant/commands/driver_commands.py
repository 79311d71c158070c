"""Orders for the driver robot."""

import math
from collections.abc import Callable, Sequence

from ecugen.errors import InputError
from ecuhil.plant.commands.taps import Taps
from ecuhil.plant.driver.profiles import start_profile
from ecuhil.plant.driver.steering_robot import ALONG_PROFILE, ON_CURVE, SINE_WITH_DWELL
from ecuhil.plant.world import World

Until = tuple[str, str, float]

_KMH_PER_MPS = 3.6
_PATIENCE_S = 180.0
_SETTLED_S = 1.0
_SUDDEN = 1e9
_ACCELERATOR = "The accelerator"


class ManoeuvreError(Exception):
    """The robot could not do as it was told, so the run says nothing either way."""


class Driver:
    """`reach_speed` and `stop` take simulated time; every other order starts and returns at once.

    An order for the pedals replaces the one before it. Steering goes on beside them.
    On a slope it holds a standing car, until it drives off or coasts.
    """

    def __init__(
        self, world: World, run: Callable[[float, Until | None], bool], taps: Taps
    ) -> None:
        self._world, self._run, self._taps = world, run, taps
        self._cruise, self._foot = world.robot.cruise, world.robot.foot
        self._steering, self._chassis = world.robot.steering, world.chassis

    def hold_speed(self, kmh: float) -> None:
        """Gently makes for this speed, by throttle or brake, and keeps it. Negative is reverse."""
        _check("The speed", kmh, -_SUDDEN)
        cruise = self._cruise
        if not cruise.engaged:
            cruise.aim_mps2 = cruise.expected_mps2 = cruise.trim_mps2 = 0.0
        self.release()
        cruise.engaged, cruise.speed_mps, cruise.steady_s = True, kmh / _KMH_PER_MPS, 0.0
        self._let_roll(forward=kmh > 0, back=kmh < 0)

    def reach_speed(self, kmh: float) -> None:
        """Like `hold_speed`, but returns only once the speed is steady."""
        if kmh == 0:
            self.stop()
            return
        if not self._world.ignition:
            raise InputError("The car cannot be driven with the ignition off. Switch it on first.")
        self.hold_speed(kmh)
        self._drive_until(("time_at_speed", ">", _SETTLED_S), f"hold {kmh:g} km/h")

    def stop(self) -> None:
        """Brakes gently to a standstill, and then lets go of the pedal."""
        self.hold_speed(0)
        self._drive_until(("speed", "<", 1 / _SUDDEN), "stop")
        self.release()
        self._run(_SETTLED_S, None)

    def coast(self) -> None:
        """Leaves the speed to itself. A brake order, if there is one, stands."""
        self._cruise.engaged = False
        self._chassis.engine.throttle = self._foot.throttle_gain = 0.0
        self._taps.rely(_ACCELERATOR, [])
        self._let_roll(forward=True, back=True)

    def accelerate(self, percent: float | str) -> None:
        """Puts the accelerator there at once and keeps it there, with the foot off the brake.

        Given a channel in %, such as an output of the ECU, it follows that.
        """
        if isinstance(percent, str):
            tap = self._taps.find(percent, "%", _ACCELERATOR)
            self.release()
            self._foot.throttle_cell, self._foot.throttle_gain = tap.cell, tap.gain / 100
            self._taps.rely(_ACCELERATOR, [percent])
        elif 0 <= percent <= 100:
            self.release()
            self._chassis.engine.throttle = percent / 100
        else:
            raise InputError(f"The accelerator's position must be 0 to 100 %, not {percent}.")
        if percent:
            reverse = bool(self._chassis.engine.reverse)
            self._let_roll(forward=not reverse, back=reverse)

    def hold_accelerator(self) -> None:
        """Keeps the accelerator where it is, whatever then happens to the speed."""
        self.accelerate(100 * self._chassis.engine.throttle)

    def steer(self, angle_deg: float, rate_deg_s: float) -> None:
        """Turns the steering wheel to this angle, positive to the left, and holds it there."""
        _check("The steering angle", angle_deg, -_SUDDEN)
        _check("The steering rate", rate_deg_s, 1 / _SUDDEN)
        seconds = abs(angle_deg - self._chassis.body.steering_deg) / rate_deg_s
        self.steer_along([(seconds, angle_deg)])

    def steer_along(self, points: Sequence[tuple[float, float]]) -> None:
        """Follows straight lines from the present angle through (seconds from now, degrees)."""
        for time_s, angle_deg in points:
            _check("A point's time", time_s, 0)
            _check("The steering angle", angle_deg, -_SUDDEN)
        start_profile(self._steering.profile, self._chassis.body.steering_deg, points)
        self._steering.task = ALONG_PROFILE

    def sine_with_dwell(self, amplitude_deg: float, frequency_hz: float, dwell_s: float) -> None:
        """One period about the present angle, held at its second peak. Positive starts left."""
        _check("The amplitude", amplitude_deg, -_SUDDEN)
        _check("The frequency", frequency_hz, 1 / _SUDDEN)
        _check("The dwell", dwell_s, 0)
        sine = self._steering.sine
        sine.centre_deg, sine.amplitude_deg = self._chassis.body.steering_deg, amplitude_deg
        sine.period_s, sine.dwell_s, sine.elapsed_s = 1 / frequency_hz, dwell_s, 0.0
        self._steering.task = SINE_WITH_DWELL

    def hold_curve(self, radius_m: float) -> None:
        """Steers gently until the path has this radius, and keeps it. Positive is to the left."""
        if not abs(radius_m) >= 1:
            raise InputError(f"The radius must be 1 m or more, either way, not {radius_m}.")
        self._steering.task, self._steering.curvature_per_m = ON_CURVE, 1 / radius_m

    def brake(self, force_n: float, rate_n_s: float) -> None:
        """Ramps the pedal force from what it is now to this, and holds it."""
        _check("The pedal force", force_n, 0)
        _check("The force's rate", rate_n_s, 1 / _SUDDEN)
        now_n = max(self._chassis.pedal.force_n, 0.0)
        self.brake_along([(0, now_n), (abs(force_n - now_n) / rate_n_s, force_n)])

    def brake_along(self, points: Sequence[tuple[float, float]]) -> None:
        """Follows straight lines through (seconds from now, newtons), and holds the last force."""
        for time_s, force_n in points:
            _check("A point's time", time_s, 0)
            _check("The pedal force", force_n, 0)
        start_profile(self._foot.force, 0.0, points)
        self.coast()
        self._let_roll(forward=False, back=False)
        self._foot.stroke_mm, self._foot.fastest_mm_s = 0.0, _SUDDEN

    def stroke(
        self, speed_mm_s: float, seconds: float, hold_n: float, then_mm_s: float | None = None
    ) -> None:
        """Pushes the pedal at this speed for this long, whatever the force, then holds `hold_n`.

        It goes on to that force no faster than `then_mm_s`, or else than it began.
        """
        then_mm_s = speed_mm_s if then_mm_s is None else then_mm_s
        _check("The pedal speed", speed_mm_s, 1 / _SUDDEN)
        _check("The pedal speed", then_mm_s, 1 / _SUDDEN)
        _check("The stroke's time", seconds, 0)
        self.brake_along([(0, hold_n)])
        foot = self._foot
        foot.stroke_mm_s, foot.stroke_mm = speed_mm_s, speed_mm_s * seconds
        foot.fastest_mm_s = then_mm_s

    def release(self) -> None:
        """Takes both feet off the pedals at once."""
        self.brake_along([])

    def _let_roll(self, forward: bool, back: bool) -> None:
        self._chassis.body.rolls_forward, self._chassis.body.rolls_back = forward, back
        self._foot.holding = False

    def _drive_until(self, until: Until, task: str) -> None:
        if not self._run(_PATIENCE_S, until):
            kmh = self._chassis.body.forward_mps * _KMH_PER_MPS
            raise ManoeuvreError(
                f"The driver could not {task} within {_PATIENCE_S:g} s; the car is at "
                f"{kmh:.1f} km/h. It lacks the power or the grip, or the ECU is braking it."
            )


def _check(what: str, value: float, least: float) -> None:
    if not math.isfinite(value) or value < least:
        kind = "a finite number" if least < 0 else "zero or more" if least == 0 else "above zero"
        raise InputError(f"{what} must be {kind}, not {value}.")
