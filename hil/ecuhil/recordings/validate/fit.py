"""Fits a model's steering ratio and tyres, and the errors of the sensors, to a part of a drive."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from ecuhil.core.trace import Samples
from ecuhil.plant.vehicle.car import STEERING_RATIOS, Car, cornering_range
from ecuhil.recordings.validate.drive import SAMPLE_S, Drive, Mask
from ecuhil.recordings.validate.models import Model

# Errors of successive samples are correlated, so the log counts as one reading a second, with
# this standard deviation.
_READING_DEG_S = 0.5
_MOST_STEPS = 40
_POORLY_DETERMINED = 0.5  # the share of a parameter's prior spread that remains after the fit


@dataclass(frozen=True)
class Parameter:
    """`start` and `spread` are a prior's mean and deviation, which regularise the fit."""

    name: str
    unit: str
    start: float
    spread: float
    limits: tuple[float, float]


@dataclass(frozen=True)
class Fitted:
    parameter: Parameter
    value: float
    poorly_determined: bool

    @property
    def at_limit(self) -> bool:
        return bool(np.isclose(self.value, self.parameter.limits, rtol=1e-3).any())


@dataclass(frozen=True)
class Fit:
    car: list[Fitted]
    sensors: list[Fitted]
    yaw_deg_s: Samples  # what the car's sensor would have read, over the whole drive


def fit(model: Model, car: Car, drive: Drive, part: Mask) -> Fit:
    """Of the recorded yaw rate, it sees only the samples in `part`."""
    of_car = _of_car(car)
    parameters = [*of_car, *_OF_SENSORS]
    start, spread = np.array([(each.start, each.spread) for each in parameters]).T
    limits = (np.array([each.limits for each in parameters]).T - start) / spread
    rows = np.flatnonzero(part)
    weight = np.sqrt(SAMPLE_S) / _READING_DEG_S

    def residuals(steps: Samples) -> Samples:
        yaw = _sensor_reading(model, car, drive, start + steps * spread, rows[-1] + 1)
        return np.concatenate((weight * (yaw[rows] - drive.yaw_deg_s[rows]), steps))

    found = least_squares(
        residuals, np.clip(0.0, *limits), bounds=limits, ftol=1e-4, max_nfev=_MOST_STEPS
    )
    values = start + found.x * spread
    left = np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))
    fitted = [
        Fitted(parameter, float(value), bool(share > _POORLY_DETERMINED))
        for parameter, value, share in zip(parameters, values, left, strict=True)
    ]
    reading = _sensor_reading(model, car, drive, values, len(part))
    return Fit(fitted[: len(of_car)], fitted[len(of_car) :], reading)


def _of_car(car: Car) -> list[Parameter]:
    stiff = cornering_range(car.tyres)
    front, rear = car.tyres.front_cornering_n_per_deg, car.tyres.rear_cornering_n_per_deg
    return [
        Parameter("car.steering_ratio", "", car.steering_ratio, 5.0, STEERING_RATIOS),
        Parameter("car.tyres.front_cornering_n_per_deg", "N/deg", front, 0.4 * front, stiff),
        Parameter("car.tyres.rear_cornering_n_per_deg", "N/deg", rear, 0.4 * rear, stiff),
    ]


_OF_SENSORS = [
    Parameter("steering_angle_offset", "deg", 0.0, 5.0, (-30, 30)),
    Parameter("yaw_rate_offset", "deg/s", 0.0, 1.0, (-5, 5)),
    Parameter("yaw_rate_delay", "ms", 0.0, 40.0, (-200, 200)),  # behind the steering angle
]


def _sensor_reading(model: Model, car: Car, drive: Drive, values: Samples, count: int) -> Samples:
    ratio, front, rear, steering_offset, yaw_offset, delay_ms = values.tolist()
    stiffnesses = {"front_cornering_n_per_deg": front, "rear_cornering_n_per_deg": rear}
    tyres = car.tyres.model_copy(update=stiffnesses)
    car = car.model_copy(update={"steering_ratio": ratio, "tyres": tyres})
    yaw = model(car, drive.speed_mps[:count], drive.steering_deg[:count] - steering_offset)
    time = drive.time[:count]
    return np.asarray(np.interp(time - delay_ms / 1000, time, yaw) + yaw_offset)
