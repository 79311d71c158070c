"""From the master cylinder and the ECU's demand to torque and heat at each wheel."""

import math
from random import Random
from typing import Annotated, Any

from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import DT, clamp, lagged, ramped
from ecuhil.plant.records import record
from ecuhil.plant.vehicle.antilock import IDLE, Antilock, modulate
from ecuhil.plant.vehicle.car import Car
from ecuhil.plant.vehicle.wheels import Wheel

AMBIENT_C = 20.0
_PUMP_LIMIT_KPA = 20_000.0
_PAD_SPREAD = 0.015  # how far one pad's friction may be from nominal
_LAG_SPREAD, _PUMP_SPREAD = 0.2, 0.1  # and one car's hydraulics
# The share of its excess heat that a disc loses in a second: at rest, and more for each m/s.
_COOLING, _COOLING_PER_MPS = 1e-3, 1.8e-4
_FADE_FROM_C, _FADE_PER_K, _MOST_FADE = 350.0, 1.5e-3, 0.5


@record
class Brake:
    nm_per_kpa: float
    heat_capacity_j_per_k: float
    added_kpa: float  # from the ECU; a negative one takes pressure away
    supply_kpa: float  # ahead of the ABS valves
    pressure_kpa: float
    temperature_c: float
    in_abs: float
    antilock: Antilock


@record
class Hydraulics:
    kpa_per_mps2: float  # what a deceleration nominally needs: unladen, with cold brakes
    demand_mps2: float  # from the ECU
    master_kpa: float
    hottest_axle_c: float
    brakes: Annotated[list[Brake], 4]


def fit_brakes(hydraulics: Hydraulics, wheels: list[Wheel], car: Car, pads: Random) -> None:
    fitted, radius = car.brakes, car.tyres.radius_m
    moving_kg = car.mass_kg + 4 * car.tyres.wheel_inertia_kgm2 / radius**2
    n_per_kpa = 2 * (fitted.front_nm_per_kpa + fitted.rear_nm_per_kpa) / radius
    hydraulics.kpa_per_mps2 = moving_kg / n_per_kpa
    hydraulics.hottest_axle_c = AMBIENT_C
    for brake, wheel in zip(hydraulics.brakes, wheels, strict=True):
        nominal, brake.heat_capacity_j_per_k = (
            (fitted.front_nm_per_kpa, fitted.front_heat_capacity_j_per_k)
            if wheel.front
            else (fitted.rear_nm_per_kpa, fitted.rear_heat_capacity_j_per_k)
        )
        brake.nm_per_kpa = nominal * (1 + pads.uniform(-_PAD_SPREAD, _PAD_SPREAD))
        brake.temperature_c = AMBIENT_C


def spread_hydraulics(car: Car, source: Random) -> None:
    """Changes the plant's own copy of the car, whose file gives the nominal values."""
    brakes: Any = car.brakes
    brakes.lag_s *= 1 + source.uniform(-_LAG_SPREAD, _LAG_SPREAD)
    brakes.pump_kpa_per_s *= 1 + source.uniform(-_PUMP_SPREAD, _PUMP_SPREAD)


@kernel
def apply_brakes(hydraulics: Hydraulics, wheels: list[Wheel], car: Car) -> None:
    master_kpa = hydraulics.master_kpa
    line_kpa = max(master_kpa, hydraulics.demand_mps2 * hydraulics.kpa_per_mps2)
    for index in range(len(wheels)):
        brake, wheel = hydraulics.brakes[index], wheels[index]
        wanted_kpa = line_kpa + brake.added_kpa
        if wanted_kpa > 0 or brake.supply_kpa > 0 or brake.pressure_kpa > 0:
            _press(brake, wheel, car, wanted_kpa, master_kpa)
        brake.antilock.last_slip = wheel.braking_slip
    cool_brakes(hydraulics, wheels)


@kernel
def cool_brakes(hydraulics: Hydraulics, wheels: list[Wheel]) -> None:
    front_c = rear_c = 0.0
    for index in range(len(wheels)):
        brake, wheel = hydraulics.brakes[index], wheels[index]
        cooling = _COOLING + _COOLING_PER_MPS * wheel.speed_mps
        brake.temperature_c -= DT * cooling * (brake.temperature_c - AMBIENT_C)
        if wheel.front:
            front_c += brake.temperature_c / 2
        else:
            rear_c += brake.temperature_c / 2
    hydraulics.hottest_axle_c = max(front_c, rear_c)


@kernel
def cool_parked(hydraulics: Hydraulics, seconds: float) -> None:
    kept = math.exp(-_COOLING * seconds)
    for brake in hydraulics.brakes:
        brake.temperature_c = AMBIENT_C + kept * (brake.temperature_c - AMBIENT_C)
    hydraulics.hottest_axle_c = AMBIENT_C + kept * (hydraulics.hottest_axle_c - AMBIENT_C)


@kernel
def _press(brake: Brake, wheel: Wheel, car: Car, wanted_kpa: float, master_kpa: float) -> None:
    wanted_kpa = clamp(wanted_kpa, 0.0, max(master_kpa, _PUMP_LIMIT_KPA))
    # The pump builds on what the driver has made; its valve lets go at once.
    reach = max(brake.supply_kpa, master_kpa) + DT * car.brakes.pump_kpa_per_s
    brake.supply_kpa = min(wanted_kpa, reach)
    following = lagged(brake.pressure_kpa, brake.supply_kpa, car.brakes.lag_s)
    unchecked = ramped(brake.pressure_kpa, following, car.brakes.build_up_kpa_per_s)
    brake.pressure_kpa = modulate(brake.antilock, wheel, brake.pressure_kpa, unchecked)
    brake.in_abs = brake.antilock.phase != IDLE
    fade = clamp((brake.temperature_c - _FADE_FROM_C) * _FADE_PER_K, 0.0, _MOST_FADE)
    wheel.brake_nm = brake.nm_per_kpa * brake.pressure_kpa * (1 - fade)
    heat_j = DT * wheel.brake_nm * wheel.speed_mps / car.tyres.radius_m
    brake.temperature_c += heat_j / brake.heat_capacity_j_per_k
