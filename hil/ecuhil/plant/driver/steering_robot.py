"""The steering robot: it follows a profile or a road, makes a sine with dwell, or holds a curve."""

import math

from ecuhil.plant.compiled import kernel
from ecuhil.plant.driver.profiles import Profile, follow, is_over
from ecuhil.plant.maths import DT, clamp, ramped
from ecuhil.plant.records import record
from ecuhil.plant.traffic.paths import Path, advance, curvature_ahead, pose
from ecuhil.plant.vehicle.body import Body
from ecuhil.plant.vehicle.car import Car
from ecuhil.plant.vehicle.chassis import Chassis

ALONG_PROFILE, SINE_WITH_DWELL, ON_CURVE, ON_ROAD, ON_LINE = range(5)

_SECOND_PEAK = 0.75  # of a period
_CURVE_GAIN = 1.2  # 1/s: well below the car's own response, so that it does not weave
_CURVE_DEG_S = 200.0
_CURVE_FROM_MPS = 1.0
_LOCK_DEG = 38.0  # at the road wheels
# On a road, an offset dies away as in a critically damped spring of this frequency, in rad/s.
_RETURN_RAD_S, _RETURN_FROM_MPS = 1.2, 5.0
_STEEPEST_RETURN_RAD = 0.2
# It looks ahead by about the car's lag, less what the centre of gravity is ahead of the rear axle.
_PREVIEW_S, _PREVIEW_LESS_M = 0.25, 1.4
_UNDERSTEER_S2_PER_M2 = 0.0007  # of a usual car: the steering grows by this times the speed squared
_TRIM_GAIN = 2.0  # 1/s
_ROAD_DEG_S = 800.0


@record
class Sine:
    centre_deg: float
    amplitude_deg: float
    period_s: float
    dwell_s: float
    elapsed_s: float


@record
class Line:
    x_m: float
    y_m: float
    cos: float
    sin: float


@record
class SteeringRobot:
    task: int
    profile: Profile
    sine: Sine
    line: Line
    curvature_per_m: float
    trim_deg: float  # on a road: what this car has been found to need beyond a usual one


def follow_road(steering: SteeringRobot, road: Path, chassis: Chassis) -> None:
    """Takes over with the wheel where it is."""
    usual_deg = _usual_steering(curvature_ahead(road, 0.0), chassis.body, chassis.car)
    steering.task, steering.trim_deg = ON_ROAD, chassis.body.steering_deg - usual_deg


@kernel
def turn_wheel(steering: SteeringRobot, body: Body, car: Car, road: Path) -> None:
    if steering.task == ALONG_PROFILE:
        body.steering_deg = follow(steering.profile)
        if body.slope.lateral_mps2 and body.steering_deg == 0 and is_over(steering.profile):
            # A centred wheel is to go straight on, and on a bank that takes steering.
            line, steering.task, steering.trim_deg = steering.line, ON_LINE, 0.0
            line.x_m, line.y_m = body.x_m, body.y_m
            line.cos, line.sin = body.heading_cos, body.heading_sin
    elif steering.task == SINE_WITH_DWELL:
        body.steering_deg = _sine_with_dwell(steering.sine)
    elif steering.task != ON_CURVE:
        if steering.task == ON_ROAD:
            curvature = _curvature_to_follow(road, body)
        else:
            line = steering.line
            left = (body.y_m - line.y_m) * line.cos - (body.x_m - line.x_m) * line.sin
            curvature = _curvature_to_return(left, line.cos, line.sin, body)
        if body.forward_mps > _CURVE_FROM_MPS:
            missing = curvature - body.yaw_rad_s / body.forward_mps
            trim_deg = steering.trim_deg + DT * _TRIM_GAIN * _usual_steering(missing, body, car)
            steering.trim_deg = _within_lock(trim_deg, car)
            wanted = _within_lock(_usual_steering(curvature, body, car) + steering.trim_deg, car)
            body.steering_deg = ramped(body.steering_deg, wanted, _ROAD_DEG_S)
    elif abs(body.forward_mps) > _CURVE_FROM_MPS:
        missing = steering.curvature_per_m - body.yaw_rad_s / body.forward_mps
        wanted = body.steering_deg + DT * _CURVE_GAIN * _steering_for(missing, car)
        body.steering_deg = ramped(body.steering_deg, _within_lock(wanted, car), _CURVE_DEG_S)


@kernel
def _curvature_to_follow(road: Path, body: Body) -> float:
    """The road's own, corrected for the car's offset. Also moves the road's follower to the car."""
    x, y, cos, sin, stretch = pose(road)
    east, north = body.x_m - x, body.y_m - y
    advance(road, (east * cos + north * sin) / stretch)
    road.strayed_m = left = north * cos - east * sin
    preview_m = max(_PREVIEW_S * body.speed_mps - _PREVIEW_LESS_M, 0.0)
    return curvature_ahead(road, preview_m) + _curvature_to_return(left, cos, sin, body)


@kernel
def _curvature_to_return(left: float, cos: float, sin: float, body: Body) -> float:
    """To a line of this direction, from this far to its left."""
    course = body.heading_rad + body.side_slip_rad
    drift = math.sin(course) * cos - math.cos(course) * sin
    per_m = _RETURN_RAD_S / max(body.speed_mps, _RETURN_FROM_MPS)
    wanted_drift = clamp(-per_m * left / 2, -_STEEPEST_RETURN_RAD, _STEEPEST_RETURN_RAD)
    return 2 * per_m * (wanted_drift - drift)


@kernel
def _steering_for(curvature_per_m: float, car: Car) -> float:
    """The steering wheel's angle, if the tyres did not slip."""
    return math.degrees(curvature_per_m * car.wheelbase_m) * car.steering_ratio


@kernel
def _usual_steering(curvature_per_m: float, body: Body, car: Car) -> float:
    return _steering_for(curvature_per_m, car) * (1 + _UNDERSTEER_S2_PER_M2 * body.speed_mps**2)


@kernel
def _within_lock(angle_deg: float, car: Car) -> float:
    lock_deg = _LOCK_DEG * car.steering_ratio
    return clamp(angle_deg, -lock_deg, lock_deg)


@kernel
def _sine_with_dwell(sine: Sine) -> float:
    sine.elapsed_s += DT
    dwelt_s = clamp(sine.elapsed_s - _SECOND_PEAK * sine.period_s, 0.0, sine.dwell_s)
    periods = (sine.elapsed_s - dwelt_s) / sine.period_s
    if periods >= 1:
        return sine.centre_deg
    return sine.centre_deg + sine.amplitude_deg * math.sin(2 * math.pi * periods)
