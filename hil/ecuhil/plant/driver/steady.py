"""Spares a car that stands, or cruises steadily, most of its steps.

Its forces then stay as they are for some ticks, while it travels and its brakes cool in each.
The full steps between follow what drifts slowly, such as the radius of a leaking tyre. They are
as short as ever, so the car is as stable. Any order, the driver's or the ECU's, ends this at once.
"""

from typing import Annotated

from ecugen.function import TICK_MS
from ecuhil.core.trace import Samples
from ecuhil.plant.compiled import kernel
from ecuhil.plant.driver.profiles import Profile
from ecuhil.plant.driver.robot import Robot, work_controls
from ecuhil.plant.driver.steering_robot import ALONG_PROFILE, ON_CURVE, SINE_WITH_DWELL
from ecuhil.plant.maths import DT, NEGLIGIBLE
from ecuhil.plant.records import record
from ecuhil.plant.traffic.paths import Path
from ecuhil.plant.vehicle.chassis import Chassis, glide_chassis, step_chassis

_CALM_TICKS = 1000 // TICK_MS
_HELD_TICKS = 50 // TICK_MS - 1
# For each of `_watched`. Those of the car's motion are a tenth of a sensor's noise, or less.
_BANDS = (0.002, 0.002, 2e-4, 1e-4, 0.005, 0.005, NEGLIGIBLE, NEGLIGIBLE)


@record
class Steady:
    never: bool  # every tick is a full step
    calm_ticks: int  # the full steps for which all has stayed within its band
    held_ticks: int  # until the next
    middles: Annotated[list[float], len(_BANDS)]


@kernel
def wake(steady: Steady) -> None:
    steady.calm_ticks = steady.held_ticks = 0


@kernel
def move_car(
    steady: Steady, robot: Robot, chassis: Chassis, road: Path, cells: Samples, ignition: bool
) -> None:
    if steady.held_ticks:
        steady.held_ticks -= 1
        glide_chassis(chassis)
        if robot.cruise.engaged and robot.cruise.steady_s:
            robot.cruise.steady_s += DT
        return
    work_controls(robot, chassis, road, cells)
    step_chassis(chassis, ignition)
    if steady.never or not _may_settle(robot, chassis):
        steady.calm_ticks = 0
        return
    watched = _watched(robot, chassis)
    for index, value in enumerate(watched):
        if abs(value - steady.middles[index]) > _BANDS[index]:
            steady.calm_ticks = 0
    if not steady.calm_ticks:
        for index, value in enumerate(watched):
            steady.middles[index] = value
    steady.calm_ticks += 1
    if steady.calm_ticks > _CALM_TICKS:
        steady.held_ticks = _HELD_TICKS


@kernel
def _watched(robot: Robot, chassis: Chassis) -> tuple[float, ...]:
    body = chassis.body
    return (
        body.forward_mps,
        body.lateral_mps,
        body.yaw_rad_s,
        body.roll_rad,
        body.steering_deg,
        robot.cruise.trim_mps2 + chassis.engine.force_n / body.mass_kg,
        chassis.pedal.travel_mm,
        _pressures_kpa(chassis),
    )


@kernel
def _may_settle(robot: Robot, chassis: Chassis) -> bool:
    """Nothing is under way that goes by the clock or by the place, and the speed cannot drift."""
    foot, cruise, steering = robot.foot, robot.cruise, robot.steering
    if chassis.body.speed_mps and not (cruise.engaged and cruise.steady_s):
        return False
    if chassis.body.speed_mps and _pressures_kpa(chassis):
        return False
    if foot.throttle_gain or chassis.body.slope.easing:
        return False
    if not cruise.engaged and (foot.stroke_mm > NEGLIGIBLE or not _is_over(foot.force)):
        return False
    if steering.task == SINE_WITH_DWELL:
        return steering.sine.elapsed_s > steering.sine.period_s + steering.sine.dwell_s
    return (
        _is_over(steering.profile) if steering.task == ALONG_PROFILE else steering.task == ON_CURVE
    )


@kernel
def _is_over(profile: Profile) -> bool:
    last = profile.point_count - 1
    return last < 0 or profile.elapsed_s >= profile.points[last].time_s


@kernel
def _pressures_kpa(chassis: Chassis) -> float:
    total = 0.0
    for brake in chassis.hydraulics.brakes:
        total += brake.supply_kpa + brake.pressure_kpa
    return total
