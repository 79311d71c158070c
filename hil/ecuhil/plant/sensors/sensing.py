"""How a sensor reads the truth: late, off by a little, with noise, and in steps."""

import math
from dataclasses import dataclass, replace
from random import Random
from typing import Annotated

from ecugen.function import TICK_MS
from ecuhil.core.trace import Samples
from ecuhil.plant.compiled import kernel
from ecuhil.plant.noise import Noise, next_noise, start_noise
from ecuhil.plant.records import record

MAX_SENSORS = 256
_HISTORY_TICKS = 64
_LATENCY_SPREAD = 0.5


@dataclass(frozen=True)
class Quality:
    """In the sensor's unit. `offset` and `gain_error` are bounds; each car draws its own."""

    noise: float  # standard deviation
    step: float
    latency_ms: int  # of an average car
    offset: float = 0.0
    gain_error: float = 0.0

    def __post_init__(self) -> None:
        if self.latency_ms * (1 + _LATENCY_SPREAD) + TICK_MS >= _HISTORY_TICKS * TICK_MS:
            raise ValueError("a sensor's history is too short for this latency")


@dataclass(frozen=True)
class Reading:
    """An input that a part of the plant works out itself. It is sent as it is, and NaN as empty."""

    paths: list[str]  # a float field of the `World` for each element
    unit: str = ""
    names: tuple[str, ...] = ()  # of an enum, whose value is an index into these
    # For each element, a field whose every change sends its message, if that has no cycle time.
    news: list[str] | None = None
    # For each element, the field without its noise. It is NaN where nothing real is measured.
    truths: list[str] | None = None


@record
class Sensor:
    cell: int
    true_gain: float
    gain: float
    offset: float
    deviation: float
    step: float
    latency_ticks: int
    noise: Noise
    history: Annotated[list[float], _HISTORY_TICKS]


@record
class Sensing:
    count: int
    sensors: Annotated[list[Sensor], MAX_SENSORS]


def with_own_latency(quality: Quality, source: Random) -> Quality:
    """As in one car. The elements of an input come from one unit, so they share it."""
    share = 1 + source.uniform(-_LATENCY_SPREAD, _LATENCY_SPREAD)
    return replace(quality, latency_ms=TICK_MS * round(share * quality.latency_ms / TICK_MS))


def add_sensor(sensing: Sensing, cell: int, gain: float, quality: Quality, source: Random) -> int:
    """Adds a sensor of `gain` times a cell of the world, and returns its index."""
    sensor = sensing.sensors[sensing.count]
    sensor.cell, sensor.true_gain = cell, gain
    sensor.gain = gain * (1 + source.uniform(-quality.gain_error, quality.gain_error))
    sensor.offset = source.uniform(-quality.offset, quality.offset)
    sensor.deviation, sensor.step = quality.noise, quality.step
    sensor.latency_ticks = quality.latency_ms // TICK_MS
    start_noise(sensor.noise, source)
    sensing.count += 1
    return sensing.count - 1


@kernel
def remember_truth(sensing: Sensing, cells: Samples, tick: int) -> None:
    for index in range(sensing.count):
        sensor = sensing.sensors[index]
        sensor.history[tick % _HISTORY_TICKS] = cells[sensor.cell]


@kernel
def sensed_truth(sensor: Sensor, tick: int) -> float:
    """What a perfect sensor with this one's latency would read."""
    return sensor.history[(tick - sensor.latency_ticks) % _HISTORY_TICKS] * sensor.true_gain


@kernel
def read_sensor(sensor: Sensor, tick: int) -> float:
    truth = sensor.history[(tick - sensor.latency_ticks) % _HISTORY_TICKS]
    reading = truth * sensor.gain + sensor.offset + sensor.deviation * next_noise(sensor.noise)
    return sensor.step * math.floor(reading / sensor.step + 0.5) if sensor.step else reading
