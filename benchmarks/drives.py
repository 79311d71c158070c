"""What the speed of a simulation is measured on. Each takes a powered car at rest."""

from collections.abc import Callable

from ecuhil.plant.simulation import Simulation
from ecuhil.plant.traffic.road_users import MAX_ACTORS

SPEED_KMH = 80
RADIUS_M = 200


def bend(simulation: Simulation) -> None:
    simulation.ignition = True
    simulation.driver.reach_speed(SPEED_KMH)
    simulation.driver.hold_curve(RADIUS_M)
    simulation.run(600)


def busy(simulation: Simulation, run: Callable[[float], object] | None = None) -> None:
    """Gives every function its most work: a skid, dense traffic, and an emergency stop."""
    driver, run = simulation.driver, run or simulation.run
    simulation.ignition = True
    simulation.tyres.leak("fl", 200)
    driver.reach_speed(SPEED_KMH)
    simulation.run(20)
    for index in range(MAX_ACTORS - 1):
        simulation.traffic.add("car", 90 + 4 * index, 4.5 * (-1) ** index)
    simulation.traffic.add("car", 90)
    run(3)
    driver.stroke(speed_mm_s=600, seconds=0.08, hold_n=100)
    run(5)
    simulation.traffic.clear()
    driver.release()
    driver.reach_speed(SPEED_KMH)
    for index in range(MAX_ACTORS):
        simulation.traffic.add("car", 60 + 4 * index, 3.5 * (index % 3 - 1), speed_kmh=70)
    driver.coast()
    driver.sine_with_dwell(200, 0.7, 0.5)
    run(5)
