"""The `[car]` table of a vehicle file: the physical car. The limits keep the plant stable."""

import math
from typing import Any, Self

from pydantic import Field, model_validator

from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError
from ecugen.files.toml import Section, validate
from ecuhil.plant.maths import GRAVITY

STEERING_RATIOS = (8, 30)
_CORNERING_N_PER_DEG = (200, 6000)
_USUAL_CORNERING_PER_DEG = 0.2  # of the tyre's load
_LEEWAY = 2.5


def _between(low: float, high: float, default: Any = ...) -> Any:
    return Field(default, ge=low, le=high, strict=True)


class Outline(Section):
    """The body from above, without mirrors."""

    length_m: float = _between(2, 9)
    width_m: float = _between(1.2, 2.6)
    front_overhang_m: float = _between(0.2, 2)


class Payload(Section):
    """What the laden car carries."""

    mass_kg: float = _between(0, 5000)
    behind_front_axle_m: float = _between(0, 6)
    height_m: float = _between(0.1, 2)


class Suspension(Section):
    roll_stiffness_nm_per_deg: float = _between(200, 20_000)
    roll_front_share: float = _between(0.1, 0.9)
    roll_centre_height_m: float = _between(0, 0.6, 0.1)
    roll_damping_ratio: float = _between(0.1, 1, 0.4)
    pitch_lag_s: float = _between(0.02, 0.5, 0.08)


class Tyres(Section):
    """Stiffness and grip are those of one tyre at its nominal load."""

    radius_m: float = _between(0.2, 0.6)
    wheel_inertia_kgm2: float = _between(0.3, 10)
    nominal_load_n: float = _between(1000, 20_000)
    front_cornering_n_per_deg: float = _between(*_CORNERING_N_PER_DEG)
    rear_cornering_n_per_deg: float = _between(*_CORNERING_N_PER_DEG)
    slip_stiffness_per_load: float = _between(15, 35, 22.0)
    grip_load_sensitivity: float = _between(0, 0.2, 0.08)
    cornering_load_sensitivity: float = _between(0, 0.7, 0.4)
    rolling_resistance: float = _between(0, 0.05, 0.011)


class Pedal(Section):
    """The force to hold it at travel x is preload + rate * x + progression * x²."""

    travel_mm: float = _between(30, 250)
    rate_n_per_mm: float = _between(0.1, 20)
    progression_n_per_mm2: float = _between(0, 1)
    preload_n: float = _between(0, 50, 10.0)
    damping_n_s_per_mm: float = _between(0.005, 0.5, 0.06)


class Booster(Section):
    gain_kpa_per_n: float = _between(5, 300)
    run_out_kpa: float = _between(2000, 25_000)
    threshold_n: float = _between(0, 80, 15.0)
    ratio: float = _between(1, 15, 5.0)


class Brakes(Section):
    """Torque and heat capacity are those of one wheel."""

    front_nm_per_kpa: float = _between(0.02, 2)
    rear_nm_per_kpa: float = _between(0.01, 2)
    front_heat_capacity_j_per_k: float = _between(500, 30_000)
    rear_heat_capacity_j_per_k: float = _between(500, 30_000)
    lag_s: float = _between(0.005, 0.3, 0.05)
    build_up_kpa_per_s: float = _between(10_000, 500_000, 80_000.0)
    pump_kpa_per_s: float = _between(2000, 500_000, 35_000.0)


class Driveline(Section):
    power_kw: float = _between(10, 1000)
    max_force_n: float = _between(1000, 30_000)
    front_share: float = _between(0, 1)
    lag_s: float = _between(0.02, 0.5, 0.15)


class Car(Section):
    """Mass, inertia and centre of gravity are those of the unladen car with its driver."""

    mass_kg: float = _between(500, 6000)
    yaw_inertia_kgm2: float = _between(300, 40_000)
    roll_inertia_kgm2: float = _between(100, 8000)
    wheelbase_m: float = _between(1.5, 5)
    track_m: float = _between(1, 2.2)
    cg_behind_front_axle_m: float = _between(0.3, 4)
    cg_height_m: float = _between(0.2, 1.5)
    steering_ratio: float = _between(*STEERING_RATIOS)
    drag_area_m2: float = _between(0, 5)
    outline: Outline
    payload: Payload
    suspension: Suspension
    tyres: Tyres
    pedal: Pedal
    booster: Booster
    brakes: Brakes
    driveline: Driveline

    @model_validator(mode="after")
    def _can_stand(self) -> Self:
        payload = self.payload
        laden_kg = self.mass_kg + payload.mass_kg
        unladen = self.mass_kg * self.cg_behind_front_axle_m
        laden = unladen + payload.mass_kg * payload.behind_front_axle_m
        for key, place in (
            ("cg_behind_front_axle_m", self.cg_behind_front_axle_m),
            ("payload.behind_front_axle_m", laden / laden_kg),
        ):
            if not 0.2 <= place / self.wheelbase_m <= 0.8:
                raise ValueError(f"{key} leaves an axle under a fifth of the weight. Correct it.")
        if self.suspension.roll_centre_height_m >= self.cg_height_m:
            raise ValueError("suspension.roll_centre_height_m must be below cg_height_m. Lower it.")
        tipping = GRAVITY * (self.mass_kg * self.cg_height_m + payload.mass_kg * payload.height_m)
        if self.suspension.roll_stiffness_nm_per_deg < 2 * math.radians(tipping):
            raise ValueError(
                "suspension.roll_stiffness_nm_per_deg cannot hold the laden body upright. Raise it."
            )
        return self

    @model_validator(mode="after")
    def _is_in_proportion(self) -> Self:
        """A slip of unit shows here, before it can make the car tremble at a standstill."""
        tyres = self.tyres
        stiff = _USUAL_CORNERING_PER_DEG * tyres.nominal_load_n
        for key, value, usual in (
            ("yaw_inertia_kgm2", self.yaw_inertia_kgm2, self.mass_kg * self.wheelbase_m**2 / 4),
            ("tyres.nominal_load_n", tyres.nominal_load_n, self.mass_kg * GRAVITY / 4),
            ("tyres.front_cornering_n_per_deg", tyres.front_cornering_n_per_deg, stiff),
            ("tyres.rear_cornering_n_per_deg", tyres.rear_cornering_n_per_deg, stiff),
        ):
            if not usual / _LEEWAY <= value <= usual * _LEEWAY:
                raise ValueError(
                    f"{key} is {value:g}, but about {usual:.0f} would suit this car. Give a value "
                    f"within a factor of {_LEEWAY:g} of that."
                )
        return self


def cornering_range(tyres: Tyres) -> tuple[int, int]:
    """The cornering stiffnesses that a file may give to tyres of this nominal load."""
    usual = _USUAL_CORNERING_PER_DEG * tyres.nominal_load_n
    low, high = _CORNERING_N_PER_DEG
    return max(math.ceil(usual / _LEEWAY), low), min(math.floor(usual * _LEEWAY), high)


def load_car(vehicle: Vehicle) -> Car:
    if vehicle.car is None:
        raise InputError(
            f"{vehicle.path}: there is no [car] table, and the bench needs one to simulate the "
            "car. Copy that of a built-in vehicle and adjust it."
        )
    return validate(vehicle.car, Car, vehicle.path, "car")
