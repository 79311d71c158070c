"""The yaw rate, in deg/s, that a car would have at a recorded speed and steering angle."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecuhil.core.trace import Samples
from ecuhil.plant.compiled import entry
from ecuhil.plant.maths import clamp
from ecuhil.plant.records import as_array
from ecuhil.plant.vehicle.car import Car
from ecuhil.plant.vehicle.chassis import Chassis, build_chassis, step_chassis
from ecuhil.recordings.validate.drive import SAMPLE_S, SAMPLE_TICKS

# Takes the speed in m/s and the steering wheel's angle in degrees.
Model = Callable[[Car, Samples, Samples], Samples]

_CRAWL_MPS = 0.5
# Short of the ABS and of wheelspin, whose switching would make the fit erratic.
_MOST_BRAKING_MPS2, _MOST_DRIVE_MPS2 = 6.0, 3.0


def plant(car: Car, speed_mps: Samples, steering_deg: Samples) -> Samples:
    """The bench's own chassis, unladen on a dry road."""
    chassis = Chassis()
    build_chassis(chassis, car, seed=0)
    for wheel in chassis.wheels:
        wheel.rim_mps = wheel.hub_mps = speed_mps[0]
    yaw_rad_s = np.zeros(len(speed_mps))
    _follow(as_array(chassis), speed_mps, steering_deg, yaw_rad_s)
    return np.degrees(yaw_rad_s)


@entry
def _follow(cars: Any, speed_mps: Samples, steering_deg: Samples, yaw_rad_s: Samples) -> None:
    """Engine and brakes make the changes of speed, so that load moves and the tyres share their
    grip. The speed itself is imposed, since the real car may be the stronger one."""
    chassis = cars[0]
    body, engine = chassis.body, chassis.engine
    for row in range(1, len(speed_mps)):
        gained = speed_mps[row] - speed_mps[row - 1]
        turned = steering_deg[row] - steering_deg[row - 1]
        effort = clamp(gained / SAMPLE_S, -_MOST_BRAKING_MPS2, _MOST_DRIVE_MPS2)
        chassis.hydraulics.demand_mps2 = max(-effort, 0.0)
        engine.throttle = clamp(effort * body.mass_kg / max(engine.available_n, 1.0), 0.0, 1.0)
        for tick in range(SAMPLE_TICKS):
            to_go = 1 - (tick + 1) / SAMPLE_TICKS
            body.forward_mps = speed_mps[row] - to_go * gained
            body.steering_deg = steering_deg[row] - to_go * turned
            step_chassis(chassis, True)
        yaw_rad_s[row] = body.yaw_rad_s


def bicycle(car: Car, speed_mps: Samples, steering_deg: Samples) -> Samples:
    """The linear single-track model, which shares nothing with the plant but the `[car]`."""
    tyres, to_front = car.tyres, car.cg_behind_front_axle_m
    yaw_rad_s = np.zeros(len(speed_mps))
    _single_track(
        (car.mass_kg, car.yaw_inertia_kgm2),
        (to_front, 2 * math.degrees(tyres.front_cornering_n_per_deg)),
        (to_front - car.wheelbase_m, 2 * math.degrees(tyres.rear_cornering_n_per_deg)),
        np.maximum(speed_mps, _CRAWL_MPS),
        np.radians(steering_deg) / car.steering_ratio,
        yaw_rad_s,
    )
    return np.degrees(yaw_rad_s)


@entry
def _single_track(
    inertias: tuple[float, float],
    front: tuple[float, float],
    rear: tuple[float, float],
    speed_mps: Samples,
    steer_rad: Samples,
    yaw_rad_s: Samples,
) -> None:
    """An axle is its place ahead of the centre of gravity, and its newtons for each radian."""
    (mass, inertia), (front_m, front_n), (rear_m, rear_n) = inertias, front, rear
    lateral = yaw = 0.0
    for row in range(1, len(speed_mps)):
        # An implicit step, since at a crawl the equations are stiff.
        speed, steering_n = speed_mps[row], front_n * steer_rad[row]
        coupling = (front_n * front_m + rear_n * rear_m) / speed
        sideways = mass / SAMPLE_S + (front_n + rear_n) / speed
        turning = inertia / SAMPLE_S + (front_n * front_m**2 + rear_n * rear_m**2) / speed
        swerving = coupling + mass * speed
        force = mass * lateral / SAMPLE_S + steering_n
        moment = inertia * yaw / SAMPLE_S + steering_n * front_m
        determinant = sideways * turning - swerving * coupling
        lateral = (force * turning - swerving * moment) / determinant
        yaw_rad_s[row] = yaw = (sideways * moment - coupling * force) / determinant
