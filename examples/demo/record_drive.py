"""Records the simulated sedan's CAN traffic through a gentle stop and an emergency stop.

python record_drive.py LOG
"""

import argparse
from pathlib import Path

from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecuhil.plant.simulation import Simulation
from ecuhil.plant.vehicle.car import load_car
from ecuhil.recordings.logs.formats.candump import write_candump
from ecuhil.targets.sil.target import SilTarget

# expect.toml's windows follow from these times.
GENTLE_STOP_S = 15.0
SET_OFF_AGAIN_S = 25.0
EMERGENCY_S = 45.0
RELEASE_S = 46.5
END_S = 50.0


def record_drive(log: Path) -> None:
    vehicle = load_vehicle("m1-sedan")
    ecu = generate(vehicle)
    simulation = Simulation(load_car(vehicle), ecu.bus, SilTarget(ecu), seed=1)
    driver = simulation.driver

    def wait_until(time: float) -> None:
        simulation.run(time - simulation.time)

    simulation.start_can_log()
    simulation.power(True)
    simulation.ignition = True
    driver.hold_speed(50)
    wait_until(GENTLE_STOP_S)
    driver.brake(force_n=50, rate_n_s=50)
    wait_until(SET_OFF_AGAIN_S)
    driver.hold_speed(80)
    wait_until(EMERGENCY_S)
    driver.stroke(speed_mm_s=600, seconds=0.08, hold_n=100)
    wait_until(RELEASE_S)
    driver.release()
    wait_until(END_S)

    log.parent.mkdir(parents=True, exist_ok=True)
    write_candump(log, *simulation.can_log(), ecu.bus.channels)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Record a drive of the simulated sedan.")
    parser.add_argument("log", type=Path, help="the candump log to write")
    record_drive(parser.parse_args().log)
