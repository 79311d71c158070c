"""Orders for the driver robot."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from ecugen.errors import InputError
from ecuhil.plant.robot import MAX_POINTS
from ecuhil.plant.world import World

Until = tuple[str, str, float]

_KMH_PER_MPS = 3.6
_PATIENCE_S = 180.0
_SETTLED_S = 1.0
_SUDDEN = 1e9


class ManoeuvreError(Exception):
    """The robot could not do as it was told, so the run says nothing either way."""


class Driver:
    """`reach_speed` and `stop` take simulated time; every other order starts and returns at once.

    An order for the pedals replaces the one before it. Steering goes on beside them.
    """

    def __init__(self, world: World, run: Callable[[float, Until | None], bool]) -> None:
        self._world, self._run = world, run
        self._cruise, self._foot = world.robot.cruise, world.robot.foot

    def hold_speed(self, kmh: float) -> None:
        """Gently makes for this speed, by throttle or brake, and keeps it. Negative is reverse."""
        _check("The speed", kmh, -_SUDDEN)
        cruise = self._cruise
        if not cruise.engaged:
            cruise.aim_mps2 = cruise.expected_mps2 = cruise.trim_mps2 = 0.0
        self.release()
        cruise.engaged, cruise.speed_mps, cruise.steady_s = True, kmh / _KMH_PER_MPS, 0.0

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

    def steer(self, angle_deg: float, rate_deg_s: float) -> None:
        """Turns the steering wheel to this angle, positive to the left, and holds it there."""
        _check("The steering angle", angle_deg, -_SUDDEN)
        _check("The steering rate", rate_deg_s, 1 / _SUDDEN)
        self._world.robot.steering_deg = angle_deg
        self._world.robot.steering_deg_s = rate_deg_s

    def brake(self, force_n: float, rate_n_s: float) -> None:
        """Ramps the pedal force from what it is now to this, and holds it."""
        _check("The pedal force", force_n, 0)
        _check("The force's rate", rate_n_s, 1 / _SUDDEN)
        now_n = max(self._world.chassis.pedal.force_n, 0.0)
        self.brake_along([(0, now_n), (abs(force_n - now_n) / rate_n_s, force_n)])

    def brake_along(self, points: Sequence[tuple[float, float]]) -> None:
        """Follows straight lines through (seconds from now, newtons), and holds the last force."""
        for time_s, force_n in points:
            _check("A point's time", time_s, 0)
            _check("The pedal force", force_n, 0)
        if len(points) > MAX_POINTS or any(b[0] < a[0] for a, b in pairwise(points)):
            raise InputError(f"Give at most {MAX_POINTS} points, in the order of their times.")
        self.coast()
        foot = self._foot
        foot.stroke_mm = foot.elapsed_s = 0.0
        foot.fastest_mm_s, foot.point_count = _SUDDEN, len(points)
        for point, given in zip(foot.points, points, strict=False):
            point.time_s, point.force_n = given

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

    def _drive_until(self, until: Until, task: str) -> None:
        if not self._run(_PATIENCE_S, until):
            kmh = self._world.chassis.body.forward_mps * _KMH_PER_MPS
            raise ManoeuvreError(
                f"The driver could not {task} within {_PATIENCE_S:g} s; the car is at "
                f"{kmh:.1f} km/h. It lacks the power or the grip, or the ECU is braking it."
            )


def _check(what: str, value: float, least: float) -> None:
    if not math.isfinite(value) or value < least:
        kind = "a finite number" if least < 0 else "zero or more" if least == 0 else "above zero"
        raise InputError(f"{what} must be {kind}, not {value}.")
