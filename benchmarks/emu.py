"""How fast `emu` runs beside `sil`, and how much of the chip the image needs.

python benchmarks/emu.py [BOARD]...
"""

import argparse
import time

from ecugen.firmware.board import load_board
from ecugen.firmware.chips import RAM_START
from ecugen.firmware.image import build_image
from ecugen.generate import Ecu, generate
from ecugen.vehicle import Vehicle, load_vehicle
from ecuhil.plant.car import load_car
from ecuhil.plant.simulation import Simulation
from ecuhil.plant.traffic import MAX_ACTORS
from ecuhil.targets.emu.target import EmuTarget
from ecuhil.targets.sil import SilTarget
from ecuhil.targets.target import Target


def drive(simulation: Simulation) -> None:
    """Gives every function its most work: a skid, dense traffic, and an emergency stop."""
    driver = simulation.driver
    simulation.ignition = True
    simulation.tyres.leak("fl", 200)
    driver.reach_speed(80)
    simulation.run(20)
    for index in range(MAX_ACTORS - 1):
        simulation.traffic.add("car", 90 + 4 * index, 4.5 * (-1) ** index)
    simulation.traffic.add("car", 90)
    simulation.run(3)
    driver.stroke(speed_mm_s=600, seconds=0.08, hold_n=100)
    simulation.run(5)
    simulation.traffic.clear()
    driver.release()
    driver.reach_speed(80)
    for index in range(MAX_ACTORS):
        simulation.traffic.add("car", 60 + 4 * index, 3.5 * (index % 3 - 1), speed_kmh=70)
    driver.coast()
    driver.sine_with_dwell(200, 0.7, 0.5)
    simulation.run(5)


def times_real_time(vehicle: Vehicle, ecu: Ecu, target: Target) -> float:
    """In CPU time, with the plant."""
    simulation = Simulation(load_car(vehicle), ecu.bus, target, seed=0)
    simulation.power(True)
    simulation.run(0.1)  # loads or compiles the plant
    started = time.process_time()
    drive(simulation)
    return (simulation.time - 0.1) / (time.process_time() - started)


def report(vehicle: Vehicle, ecu: Ecu, board_name: str) -> str:
    board = load_board(board_name)
    image = build_image(ecu, board)
    target, unused = EmuTarget(board, image), EmuTarget(board, image).chip
    speed = times_real_time(vehicle, ecu, target)

    # A new chip's RAM always holds the same rubbish, and the stack has overwritten some of it.
    unused.power(True)
    size = image.symbols["stack_top"] - RAM_START
    pairs = zip(unused.read(RAM_START, size), target.chip.read(RAM_START, size), strict=True)
    stack = size - next(at for at, (before, after) in enumerate(pairs) if before != after) // 4 * 4
    counts = target.chip.counts
    return (
        f"{target.name}: {speed:.0f} x real time; worst tick {counts.worst_tick:,} instructions; "
        f"stack {stack:,} of {size:,} bytes; {counts.frames_received:,} frames in, "
        f"{counts.frames_overrun} lost; {counts.resets} resets"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the emulator and the image.")
    parser.add_argument("boards", nargs="*", default=["nucleo-f446re", "nucleo-f103rb"])
    boards = parser.parse_args().boards
    vehicle = load_vehicle()
    ecu = generate(vehicle)
    print(f"{vehicle.name} with {', '.join(ecu.functions)}")
    print(f"sil: {times_real_time(vehicle, ecu, SilTarget(ecu)):.0f} x real time")
    for board in boards:
        print(report(vehicle, ecu, board))


if __name__ == "__main__":
    main()
