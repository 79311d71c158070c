"""The driver robot, and what its feet do each tick to carry out `Driver`'s orders."""

from ecuhil.core.trace import Samples
from ecuhil.plant.compiled import kernel
from ecuhil.plant.driver.profiles import Profile, follow
from ecuhil.plant.driver.steering_robot import SteeringRobot, turn_wheel
from ecuhil.plant.maths import DT, GRAVITY, NEGLIGIBLE, clamp, lagged, ramped
from ecuhil.plant.records import record
from ecuhil.plant.traffic.paths import Path
from ecuhil.plant.vehicle.body import slides_off
from ecuhil.plant.vehicle.chassis import Chassis
from ecuhil.plant.vehicle.pedal import press_pedal, stroke_pedal

_GENTLE_MPS2 = 2.5
_GENTLE_JERK_MPS3 = 3.0
_GENTLE_GRIP_SHARE = 0.3
_GENTLE_PEDAL_MM_S = 50.0
_SPEED_GAIN, _TRIM_GAIN = 1.0, 1.5  # both in 1/s
_SPINNING_SLIP = 0.08  # from here the throttle eases, and at twice this it is closed
_STEADY_MPS = 0.05
_HOLDING_N = 300.0


@record
class Cruise:
    engaged: bool
    speed_mps: float  # negative in reverse
    aim_mps2: float
    expected_mps2: float
    trim_mps2: float  # what drag, load and brakes have been found to take
    steady_s: float


@record
class Foot:
    """First the stroke, if any; then the force along its profile."""

    stroke_mm: float  # what is left of it
    stroke_mm_s: float
    fastest_mm_s: float
    force: Profile
    throttle_cell: int  # the accelerator is at this cell times the gain, unless that is 0
    throttle_gain: float
    holding: bool  # it stands on the brake, since the car that it held has begun to slide


@record
class Robot:
    steering: SteeringRobot
    cruise: Cruise
    foot: Foot


@kernel
def work_controls(robot: Robot, chassis: Chassis, road: Path, cells: Samples) -> None:
    foot = robot.foot
    turn_wheel(robot.steering, chassis.body, chassis.car, road)
    if foot.throttle_gain:
        chassis.engine.throttle = clamp(cells[foot.throttle_cell] * foot.throttle_gain, 0.0, 1.0)
    if robot.cruise.engaged:
        _hold_speed(robot.cruise, chassis)
    elif foot.stroke_mm > NEGLIGIBLE:
        step_mm = min(foot.stroke_mm, DT * foot.stroke_mm_s)
        stroke_pedal(chassis.pedal, chassis.car.pedal, step_mm / DT)
        foot.stroke_mm -= step_mm
    else:
        body, force_n = chassis.body, follow(foot.force)
        if body.speed_mps < _STEADY_MPS:
            held = not (body.rolls_forward or body.rolls_back)
            foot.holding = held and slides_off(body.slope, chassis.road.grip)
        if foot.holding and force_n < _HOLDING_N:
            press_pedal(chassis.pedal, chassis.car.pedal, _HOLDING_N, _GENTLE_PEDAL_MM_S)
        else:
            press_pedal(chassis.pedal, chassis.car.pedal, force_n, foot.fastest_mm_s)


@kernel
def _hold_speed(cruise: Cruise, chassis: Chassis) -> None:
    body, engine, booster = chassis.body, chassis.engine, chassis.car.booster
    gear = -1.0 if cruise.speed_mps < 0 else 1.0
    shortfall = gear * (cruise.speed_mps - body.forward_mps)
    cruise.steady_s = cruise.steady_s + DT if abs(shortfall) < _STEADY_MPS else 0.0
    gentle = min(_GENTLE_MPS2, _GENTLE_GRIP_SHARE * chassis.road.grip * GRAVITY)
    downhill = body.slope.forward_mps2
    if cruise.speed_mps == 0 or gear * body.forward_mps < -_STEADY_MPS:
        # To stop, or before it changes direction, the robot simply brakes.
        pushing = max(-downhill if body.forward_mps < 0 else downhill, 0.0)
        effort = -(gentle + pushing) * body.mass_kg / chassis.car.mass_kg
        engine.throttle = 0.0
        if body.speed_mps < _STEADY_MPS:
            engine.reverse = 0.0
    else:
        engine.reverse = cruise.speed_mps < 0
        most = engine.available_n / body.mass_kg
        wanted = clamp(_SPEED_GAIN * shortfall, -gentle, gentle)
        cruise.aim_mps2 = aim = ramped(cruise.aim_mps2, wanted, _GENTLE_JERK_MPS3)
        cruise.expected_mps2 = lagged(cruise.expected_mps2, aim, chassis.car.driveline.lag_s)
        gaining = gear * (body.forward_mps2 + body.yaw_rad_s * body.lateral_mps)
        trim = cruise.trim_mps2 + DT * _TRIM_GAIN * (cruise.expected_mps2 - gaining)
        needed = aim - gear * downhill
        cruise.trim_mps2 = clamp(trim, -gentle, max(most - needed, 0.0))
        effort = needed + cruise.trim_mps2
        spin = 0.0
        for wheel in chassis.wheels:
            spin = max(spin, -wheel.braking_slip)
        traction = clamp(2 - spin / _SPINNING_SLIP, 0.0, 1.0)
        engine.throttle = clamp(effort / most, 0.0, traction)
    force_n = 0.0
    if effort < 0:
        kpa = -effort * chassis.hydraulics.kpa_per_mps2
        force_n = booster.threshold_n + kpa / booster.gain_kpa_per_n
    press_pedal(chassis.pedal, chassis.car.pedal, force_n, _GENTLE_PEDAL_MM_S)
