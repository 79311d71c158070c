"""Plant, CAN and ECU in `sil`, beside CommonRoad's single-track drift model alone."""

import math
import time
from collections.abc import Callable, Iterator
from statistics import median

from vehiclemodels.init_std import init_std
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_std import vehicle_dynamics_std

from drives import RADIUS_M, SPEED_KMH, bend, busy
from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecuhil.plant.simulation import Simulation
from ecuhil.plant.vehicle.car import load_car
from ecuhil.targets.sil.target import SilTarget
from figure import Figure

_ROUNDS = 9
_STEP_S, _BASELINE_S = 0.001, 10


def _baseline() -> float:
    """Times real time, by Euler's method: no integrator calls the model less often."""
    car = parameters_vehicle2()
    steering = math.atan((car.a + car.b) / RADIUS_M)
    state = init_std([0, 0, steering, SPEED_KMH / 3.6, 0, 0, 0], car)
    began = time.process_time()
    for _ in range(round(_BASELINE_S / _STEP_S)):
        rates = vehicle_dynamics_std(state, [0, 0], car)
        state = [value + rate * _STEP_S for value, rate in zip(state, rates, strict=True)]
    return _BASELINE_S / (time.process_time() - began)


def figures() -> Iterator[Figure]:
    vehicle = load_vehicle()
    ecu, car = generate(vehicle), load_car(vehicle)

    def ours(drive: Callable[[Simulation], None]) -> float:
        simulation = Simulation(car, ecu.bus, SilTarget(ecu), seed=0)
        simulation.power(True)
        began = time.process_time()
        drive(simulation)
        return simulation.time / (time.process_time() - began)

    for name, drive, least in (("a steady bend", bend, 35), ("the busiest drive", busy, 30)):
        ours(drive)  # loads or compiles the plant
        # In turns, so that both meet the same moods of the machine.
        speeds, theirs = zip(*((ours(drive), _baseline()) for _ in range(_ROUNDS)), strict=True)
        ratio = median(a / b for a, b in zip(speeds, theirs, strict=True))
        yield Figure(
            f"Closed loop, {name}",
            f"{median(speeds):,.0f} × real time",
            f"{median(theirs):.0f} × real time",
            f"{ratio:.1f} × faster",
            f"{least} ×",
            ratio >= least,
        )
