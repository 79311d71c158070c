"""An engine behind an ideal gearbox and open differentials. Off the throttle it is declutched."""

from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import clamp, lagged
from ecuhil.plant.records import record
from ecuhil.plant.vehicle.car import Car
from ecuhil.plant.vehicle.wheels import Wheel


@record
class Engine:
    throttle: float  # the accelerator, 0 to 1
    reverse: float  # 1 in reverse gear
    reduction_percent: float  # from the ECU: how much of the driver's torque to withhold
    available_n: float  # at the tyres, on full throttle
    force_n: float


@kernel
def drive_wheels(engine: Engine, wheels: list[Wheel], car: Car, running: bool) -> None:
    driveline = car.driveline
    shaft_mps = 0.0
    for wheel in wheels:
        share = (driveline.front_share if wheel.front else 1 - driveline.front_share) / 2
        shaft_mps += share * wheel.speed_mps
        wheel.drive_nm = share * engine.force_n * car.tyres.radius_m
    engine.available_n = min(driveline.max_force_n, 1000 * driveline.power_kw / max(shaft_mps, 1.0))
    granted = engine.throttle * clamp(1 - engine.reduction_percent / 100, 0.0, 1.0)
    gear = -1.0 if engine.reverse else 1.0
    wanted_n = gear * granted * engine.available_n if running else 0.0
    engine.force_n = lagged(engine.force_n, wanted_n, driveline.lag_s)
