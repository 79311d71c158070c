"""The driver robot's hands: they follow a profile, make a sine with dwell, or hold a curve."""

import math

from ecuhil.plant.compiled import kernel
from ecuhil.plant.driver.profiles import Profile, follow
from ecuhil.plant.maths import DT, clamp, ramped
from ecuhil.plant.records import record
from ecuhil.plant.vehicle.body import Body
from ecuhil.plant.vehicle.car import Car

ALONG_PROFILE, SINE_WITH_DWELL, ON_CURVE = range(3)

_SECOND_PEAK = 0.75  # of a period
_CURVE_GAIN = 1.2  # 1/s: well below the car's own response, so that it does not weave
_CURVE_DEG_S = 200.0
_CURVE_FROM_MPS = 1.0
_LOCK_DEG = 38.0  # at the road wheels


@record
class Sine:
    centre_deg: float
    amplitude_deg: float
    period_s: float
    dwell_s: float
    elapsed_s: float


@record
class Hands:
    task: int
    profile: Profile
    sine: Sine
    curvature_per_m: float


@kernel
def turn_wheel(hands: Hands, body: Body, car: Car) -> None:
    if hands.task == ALONG_PROFILE:
        body.steering_deg = follow(hands.profile)
    elif hands.task == SINE_WITH_DWELL:
        body.steering_deg = _sine_with_dwell(hands.sine)
    elif abs(body.forward_mps) > _CURVE_FROM_MPS:
        missing = hands.curvature_per_m - body.yaw_rad_s / body.forward_mps
        more_deg = math.degrees(missing * car.wheelbase_m) * car.steering_ratio
        lock_deg = _LOCK_DEG * car.steering_ratio
        wanted = clamp(body.steering_deg + DT * _CURVE_GAIN * more_deg, -lock_deg, lock_deg)
        body.steering_deg = ramped(body.steering_deg, wanted, _CURVE_DEG_S)


@kernel
def _sine_with_dwell(sine: Sine) -> float:
    sine.elapsed_s += DT
    dwelt_s = clamp(sine.elapsed_s - _SECOND_PEAK * sine.period_s, 0.0, sine.dwell_s)
    periods = (sine.elapsed_s - dwelt_s) / sine.period_s
    if periods >= 1:
        return sine.centre_deg
    return sine.centre_deg + sine.amplitude_deg * math.sin(2 * math.pi * periods)
