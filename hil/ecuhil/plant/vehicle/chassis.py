"""The physical car as a whole, and the order in which its parts take a step."""

from typing import Annotated

from ecuhil.plant.compiled import kernel
from ecuhil.plant.noise import chance, start_noise
from ecuhil.plant.records import fill, record
from ecuhil.plant.vehicle.body import AIR_KG_PER_M3, Body, load_body, move_body, travel
from ecuhil.plant.vehicle.brakes import (
    Hydraulics,
    apply_brakes,
    cool_brakes,
    cool_parked,
    fit_brakes,
    spread_hydraulics,
)
from ecuhil.plant.vehicle.car import Car
from ecuhil.plant.vehicle.driveline import Engine, drive_wheels
from ecuhil.plant.vehicle.pedal import PedalState, master_pressure
from ecuhil.plant.vehicle.road import DRY_GRIP, Road, grip_underfoot
from ecuhil.plant.vehicle.wheels import Wheel


@record
class Chassis:
    car: Car
    road: Road
    body: Body
    wheels: Annotated[list[Wheel], 4]
    pedal: PedalState
    hydraulics: Hydraulics
    engine: Engine


def build_chassis(chassis: Chassis, car: Car, seed: int) -> None:
    """Unladen and at rest, on a dry and level road at sea level."""
    fill(chassis.car, car)
    chassis.road.grip, chassis.body.heading_cos = DRY_GRIP, 1.0
    chassis.body.air_kg_per_m3 = AIR_KG_PER_M3
    start_noise(chassis.road.noise, chance(seed, "road"))
    load_body(chassis.body, chassis.wheels, car, laden=False)
    fit_brakes(chassis.hydraulics, chassis.wheels, car, chance(seed, "pads"))
    spread_hydraulics(chassis.car, chance(seed, "hydraulics"))


@kernel
def step_chassis(chassis: Chassis, ignition: bool) -> None:
    car = chassis.car
    chassis.hydraulics.master_kpa = master_pressure(chassis.pedal, car.pedal, car.booster)
    apply_brakes(chassis.hydraulics, chassis.wheels, car)
    drive_wheels(chassis.engine, chassis.wheels, car, ignition)
    grip = grip_underfoot(chassis.road, chassis.body.speed_mps)
    move_body(chassis.body, chassis.wheels, car, grip)


@kernel
def glide_chassis(chassis: Chassis) -> None:
    """One step in which the forces are in balance, and no brake is heated."""
    cool_brakes(chassis.hydraulics, chassis.wheels)
    grip_underfoot(chassis.road, chassis.body.speed_mps)
    travel(chassis.body)


@kernel
def rest_chassis(chassis: Chassis, seconds: float) -> None:
    """One long step for a parked car."""
    cool_parked(chassis.hydraulics, seconds)
