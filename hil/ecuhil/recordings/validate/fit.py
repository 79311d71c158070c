"""Fits a model's steering ratio and tyres, and the errors of the sensors, to a part of a drive."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from ecuhil.core.trace import Samples
from ecuhil.plant.vehicle.car import STEERING_RATIOS, Car, cornering_range
from ecuhil.recordings.validate.drive import SAMPLE_S, Drive, Mask
from ecuhil.recordings.validate.models import Model

# The errors of successive samples go together: the log counts as one reading a second, this good.
_READING_DEG_S = 0.5
_MOST_STEPS = 40
_BARELY_SHOWN = 0.5  # of its spread is left after the fit


@dataclass(frozen=True)
class Unknown:
    """`spread` is how far from `start` it may well be. That settles what the log leaves open."""

    name: str
    unit: str
    start: float
    spread: float
    limits: tuple[float, float]


@dataclass(frozen=True)
class Fitted:
    unknown: Unknown
    value: float
    barely_shown: bool

    @property
    def at_limit(self) -> bool:
        return bool(np.isclose(self.value, self.unknown.limits, rtol=1e-3).any())


@dataclass(frozen=True)
class Fit:
    car: list[Fitted]
    sensors: list[Fitted]
    yaw_deg_s: Samples  # what the car's sensor would have read, over the whole drive


def fit(model: Model, car: Car, drive: Drive, part: Mask) -> Fit:
    """Of the recorded yaw rate, it sees only the samples in `part`."""
    of_car = _of_car(car)
    unknowns = [*of_car, *_OF_SENSORS]
    start, spread = np.array([(each.start, each.spread) for each in unknowns]).T
    limits = (np.array([each.limits for each in unknowns]).T - start) / spread
    rows = np.flatnonzero(part)
    weight = np.sqrt(SAMPLE_S) / _READING_DEG_S

    def misfit(moves: Samples) -> Samples:
        yaw = _reading(model, car, drive, start + moves * spread, rows[-1] + 1)
        return np.concatenate((weight * (yaw[rows] - drive.yaw_deg_s[rows]), moves))

    found = least_squares(
        misfit, np.clip(0.0, *limits), bounds=limits, ftol=1e-4, max_nfev=_MOST_STEPS
    )
    values = start + found.x * spread
    left = np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))
    fitted = [
        Fitted(unknown, float(value), bool(share > _BARELY_SHOWN))
        for unknown, value, share in zip(unknowns, values, left, strict=True)
    ]
    reading = _reading(model, car, drive, values, len(part))
    return Fit(fitted[: len(of_car)], fitted[len(of_car) :], reading)


def _of_car(car: Car) -> list[Unknown]:
    stiff = cornering_range(car.tyres)
    front, rear = car.tyres.front_cornering_n_per_deg, car.tyres.rear_cornering_n_per_deg
    return [
        Unknown("car.steering_ratio", "", car.steering_ratio, 5.0, STEERING_RATIOS),
        Unknown("car.tyres.front_cornering_n_per_deg", "N/deg", front, 0.4 * front, stiff),
        Unknown("car.tyres.rear_cornering_n_per_deg", "N/deg", rear, 0.4 * rear, stiff),
    ]


_OF_SENSORS = [
    Unknown("steering_angle_offset", "deg", 0.0, 5.0, (-30, 30)),
    Unknown("yaw_rate_offset", "deg/s", 0.0, 1.0, (-5, 5)),
    Unknown("yaw_rate_delay", "ms", 0.0, 40.0, (-200, 200)),  # behind the steering angle
]


def _reading(model: Model, car: Car, drive: Drive, values: Samples, count: int) -> Samples:
    ratio, front, rear, steering_offset, yaw_offset, delay_ms = values.tolist()
    stiffnesses = {"front_cornering_n_per_deg": front, "rear_cornering_n_per_deg": rear}
    tyres = car.tyres.model_copy(update=stiffnesses)
    car = car.model_copy(update={"steering_ratio": ratio, "tyres": tyres})
    yaw = model(car, drive.speed_mps[:count], drive.steering_deg[:count] - steering_offset)
    time = drive.time[:count]
    return np.asarray(np.interp(time - delay_ms / 1000, time, yaw) + yaw_offset)
