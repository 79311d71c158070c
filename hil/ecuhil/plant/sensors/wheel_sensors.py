"""The radio sensor in a wheel, and what the receiver makes of its telegrams."""

import math
from random import Random

from ecuhil.plant.compiled import kernel
from ecuhil.plant.noise import Noise, next_noise, next_share, start_noise
from ecuhil.plant.records import record

SOUND, DEAD, IMPLAUSIBLE, FOREIGN = range(4)

_ROLLING_MPS, _RESTING_MPS = 6.0, 3.0  # its acceleration switch closes and opens
_INTERVAL_S = (57.0, 63.0)
# It sends at once when the pressure is this far below its recent mean.
_FAST_LOSS_KPA, _MEAN_OVER_S = 8.0, 30.0
_OFFSET_KPA, _NOISE_KPA, _OFFSET_K = 2.0, 0.4, 2.0
FULL_SCALE_KPA = 1000.0
# They are the same with every seed, since a real ECU stays paired from one test to the next.
_FIRST_IDENTITY, _FOREIGN_APART = 0x5A1_C3B0, 0x123_4567
# A receiver that repeats its values stops after this much rolling without a telegram.
_KEPT_S = 300.0


@record
class Telegram:
    """The last one that was received."""

    count: float
    pressure_kpa: float
    temperature_c: float
    identity: float
    age_s: float


@record
class WheelSensor:
    condition: int
    identity: int
    offset_kpa: float
    offset_k: float
    interval_s: float
    rolling: bool
    wait_s: float
    mean_kpa: float
    noise: Noise
    received: Telegram


def fit_sensor(sensor: WheelSensor, index: int, kpa: float, celsius: float, source: Random) -> None:
    sensor.identity = _FIRST_IDENTITY + index
    sensor.offset_kpa = source.uniform(-_OFFSET_KPA, _OFFSET_KPA)
    sensor.offset_k = source.uniform(-_OFFSET_K, _OFFSET_K)
    sensor.interval_s = source.uniform(*_INTERVAL_S)
    sensor.mean_kpa = kpa
    start_noise(sensor.noise, source)
    _measure(sensor, kpa, celsius)  # what the receiver has kept from the last trip


@kernel
def step_sensor(
    sensor: WheelSensor, kpa: float, celsius: float, mps: float, lost_share: float, seconds: float
) -> None:
    was_rolling, received = sensor.rolling, sensor.received
    sensor.rolling = mps > (_RESTING_MPS if was_rolling else _ROLLING_MPS)
    if sensor.rolling:
        sensor.wait_s -= seconds
        received.age_s += seconds
    if received.age_s > _KEPT_S:
        received.pressure_kpa = received.temperature_c = math.nan
    losing = sensor.mean_kpa - kpa > _FAST_LOSS_KPA
    sensor.mean_kpa += (kpa - sensor.mean_kpa) * (1.0 if losing else seconds / _MEAN_OVER_S)
    if losing or (sensor.rolling and (sensor.wait_s <= 0 or not was_rolling)):
        sensor.wait_s = sensor.interval_s
        if sensor.condition != DEAD and next_share(sensor.noise) >= lost_share:
            _measure(sensor, kpa, celsius)
            received.count += 1


@kernel
def _measure(sensor: WheelSensor, kpa: float, celsius: float) -> None:
    """In whole kilopascals and degrees."""
    received = sensor.received
    reading = kpa + sensor.offset_kpa + _NOISE_KPA * next_noise(sensor.noise)
    if sensor.condition == IMPLAUSIBLE:
        reading = FULL_SCALE_KPA
    received.pressure_kpa = max(math.floor(reading + 0.5), 0)
    received.temperature_c = math.floor(celsius + sensor.offset_k + 0.5)
    received.identity = sensor.identity + (_FOREIGN_APART if sensor.condition == FOREIGN else 0)
    received.age_s = 0.0
