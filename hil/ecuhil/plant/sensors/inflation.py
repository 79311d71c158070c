"""The air in the tyres: its heat, its pressure and its leaks."""

import math
from typing import Annotated

from ecuhil.plant.compiled import kernel
from ecuhil.plant.noise import chance
from ecuhil.plant.records import record
from ecuhil.plant.sensors.sensing import Reading
from ecuhil.plant.sensors.signals import Probe
from ecuhil.plant.sensors.wheel_sensors import WheelSensor, fit_sensor, step_sensor
from ecuhil.plant.vehicle.body import AIR_KG_PER_M3
from ecuhil.plant.vehicle.chassis import Chassis
from ecuhil.plant.vehicle.wheels import CORNERS

ATMOSPHERE_KPA = 101.325  # at sea level
_THINNING_PER_M, _THINNING_POWER = 2.25577e-5, 5.25588  # of the standard atmosphere
_ZERO_CELSIUS = 273.15
_USUAL_AMBIENT_C, _USUAL_LOST_SHARE = 20.0, 0.03
_STEP_S = 0.099  # heat and air move so slowly that they need no step in every tick

# Flexing heats a tyre by the metre, and the wind cools it. It settles 22 K up at 80 km/h.
_HEATING_K_PER_M = 0.0025
_PARKED_COOLING_S = 1200.0
_COOLING_DOUBLES_MPS = 5.5
# Of the rolling radius, for each 100 % by which the tyre is softer than it should be.
_RADIUS_LOSS = 0.02


@record
class TyreAir:
    recommended_kpa: float
    pressure_kpa: float  # gauge
    temperature_c: float
    leak_per_s: float  # the share of the gauge pressure that escapes
    sensor: WheelSensor


@record
class Inflation:
    ambient_c: float
    ambient_kpa: float
    lost_share: float
    receiver_ok: float
    pending_s: float
    tyres: Annotated[list[TyreAir], 4]


def _paths(field: str) -> list[str]:
    return [f"inflation.tyres.{index}.{field}" for index in range(len(CORNERS))]


def _telegram(field: str, unit: str = "") -> Reading:
    return Reading(_paths(f"sensor.received.{field}"), unit, news=_paths("sensor.received.count"))


CHANNELS = {"ambient_temperature": Probe("inflation.ambient_c", "°C")} | {
    f"{name}_{corner}": Probe(path, unit)
    for name, field, unit in (
        ("tyre_pressure", "pressure_kpa", "kPa"),
        ("tyre_temperature", "temperature_c", "°C"),
        ("telegrams", "sensor.received.count", ""),
    )
    for corner, path in zip(CORNERS, _paths(field), strict=True)
}
READINGS = {
    "tyre_pressure": _telegram("pressure_kpa", "kPa"),
    "tyre_temperature": _telegram("temperature_c", "°C"),
    "tyre_sensor_id": _telegram("identity"),
    "tyre_receiver_ok": Reading(["inflation.receiver_ok"]),
}


def fit_inflation(inflation: Inflation, chassis: Chassis, cold_kpa: list[float], seed: int) -> None:
    inflation.ambient_c, inflation.lost_share = _USUAL_AMBIENT_C, _USUAL_LOST_SHARE
    inflation.receiver_ok, inflation.ambient_kpa = 1.0, ATMOSPHERE_KPA
    for index, (tyre, kpa) in enumerate(zip(inflation.tyres, cold_kpa, strict=True)):
        tyre.recommended_kpa = tyre.pressure_kpa = kpa
        tyre.temperature_c = _USUAL_AMBIENT_C
        fit_sensor(tyre.sensor, index, kpa, _USUAL_AMBIENT_C, chance(seed, f"wheel-sensor/{index}"))


def move_to_altitude(inflation: Inflation, chassis: Chassis, metres: float) -> None:
    """The tyres keep their air, so their gauge pressure rises by what the outside's falls."""
    share = (1 - _THINNING_PER_M * metres) ** _THINNING_POWER
    fall_kpa = inflation.ambient_kpa - share * ATMOSPHERE_KPA
    inflation.ambient_kpa, chassis.body.air_kg_per_m3 = (
        share * ATMOSPHERE_KPA,
        share * AIR_KG_PER_M3,
    )
    for tyre in inflation.tyres:
        tyre.pressure_kpa = max(tyre.pressure_kpa + fall_kpa, 0.0)


@kernel
def step_inflation(inflation: Inflation, chassis: Chassis, seconds: float) -> None:
    """`seconds` is a tick, or up to a second while the car is parked."""
    inflation.pending_s += seconds
    if inflation.pending_s < _STEP_S:
        return
    seconds, inflation.pending_s = inflation.pending_s, 0.0
    lost_share = inflation.lost_share if inflation.receiver_ok else 1.0
    for index in range(len(CORNERS)):
        tyre, wheel = inflation.tyres[index], chassis.wheels[index]
        softness = (tyre.recommended_kpa + ATMOSPHERE_KPA) / (tyre.pressure_kpa + ATMOSPHERE_KPA)
        wheel.radius_loss = _RADIUS_LOSS * (softness - 1)
        flexing = math.sqrt(softness * wheel.static_load_n / chassis.car.tyres.nominal_load_n)
        _warm_and_leak(tyre, inflation, wheel.speed_mps, flexing, seconds)
        # A sensor inside the tyre measures absolute pressure, and takes off that of sea level.
        kpa = tyre.pressure_kpa + (inflation.ambient_kpa - ATMOSPHERE_KPA)
        step_sensor(tyre.sensor, kpa, tyre.temperature_c, wheel.speed_mps, lost_share, seconds)


@kernel
def _warm_and_leak(
    tyre: TyreAir, inflation: Inflation, mps: float, flexing: float, seconds: float
) -> None:
    """In closed form, so the step may be of any length."""
    lag_s = _PARKED_COOLING_S / (1 + math.sqrt(mps / _COOLING_DOUBLES_MPS))
    settled_c = inflation.ambient_c + _HEATING_K_PER_M * flexing * mps * lag_s
    celsius = settled_c + (tyre.temperature_c - settled_c) * math.exp(-seconds / lag_s)
    # The gas law holds for absolute pressure and temperature.
    warming = (celsius + _ZERO_CELSIUS) / (tyre.temperature_c + _ZERO_CELSIUS)
    kpa = max((tyre.pressure_kpa + inflation.ambient_kpa) * warming - inflation.ambient_kpa, 0.0)
    tyre.pressure_kpa = kpa * math.exp(-seconds * tyre.leak_per_s)
    tyre.temperature_c = celsius
