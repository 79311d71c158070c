"""How fast `emu` runs beside `sil`, and how much of the chip the image needs.

python benchmarks/emu.py [BOARD]... [--compiler zig|gcc]...
"""

import argparse
import time
from itertools import product

from drives import busy
from ecugen.chips.board import built_in_boards, load_board
from ecugen.chips.chips import RAM_START
from ecugen.chips.image import build_image
from ecugen.ecu.generate import Ecu, generate
from ecugen.ecu.vehicle import Vehicle, load_vehicle
from ecuhil.plant.simulation import Simulation
from ecuhil.plant.vehicle.car import load_car
from ecuhil.targets.emu.target import EmuTarget
from ecuhil.targets.sil.target import SilTarget
from ecuhil.targets.target import Target

_LIST_FAULT_CODES = bytes.fromhex("03 19 02 ff")  # the costliest request
_ASKING_S = 0.006  # three ticks, so that it meets every phase of every function


def times_real_time(vehicle: Vehicle, ecu: Ecu, target: Target, tester: bool = False) -> float:
    """In CPU time, with the plant."""
    simulation = Simulation(load_car(vehicle), ecu.bus, target, seed=0)

    def run_and_ask(seconds: float) -> None:
        assert simulation.tester
        for _ in range(round(seconds / _ASKING_S)):
            simulation.tester.send(_LIST_FAULT_CODES)
            simulation.run(_ASKING_S)

    simulation.power(True)
    simulation.run(0.1)  # loads or compiles the plant
    started = time.process_time()
    busy(simulation, run_and_ask if tester else None)
    return (simulation.time - 0.1) / (time.process_time() - started)


def stack_bytes(used: EmuTarget) -> int:
    """A new chip's RAM always holds the same rubbish, and the stack has overwritten some of it."""
    unused = EmuTarget(used.board, used.image).chip
    unused.power(True)
    size = used.image.symbols["stack_top"] - RAM_START
    pairs = zip(unused.read(RAM_START, size), used.chip.read(RAM_START, size), strict=True)
    return size - next(at for at, (before, after) in enumerate(pairs) if before != after) // 4 * 4


def row(vehicle: Vehicle, ecu: Ecu, board_name: str, compiler: str) -> str:
    board = load_board(board_name)
    image = build_image(ecu, board, compiler)
    alone, asked = EmuTarget(board, image), EmuTarget(board, image)
    speed = times_real_time(vehicle, ecu, alone)
    times_real_time(vehicle, ecu, asked, tester=True)
    counts = alone.chip.counts, asked.chip.counts
    if any(count.resets or count.frames_overrun for count in counts):
        raise SystemExit(f"{alone.name} has been reset or has lost a frame.")
    stack = max(stack_bytes(alone), stack_bytes(asked))
    figures = image.flash_bytes, image.ram_bytes, stack, *(count.worst_tick for count in counts)
    cells = f"`{board.name}`", compiler, *(f"{figure:,}" for figure in figures), f"{speed:.0f}"
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the emulator and the image.")
    parser.add_argument("boards", nargs="*", default=[*built_in_boards()])
    parser.add_argument("--compiler", action="append", choices=("zig", "gcc"))
    arguments = parser.parse_args()
    vehicle = load_vehicle()
    ecu = generate(vehicle)
    print(f"{vehicle.name} with {', '.join(ecu.functions)}")
    print(f"sil: {times_real_time(vehicle, ecu, SilTarget(ecu)):.0f} x real time")
    print("| Board | Compiler | Flash | RAM | Stack | Worst tick | With a tester | x real time |")
    for board, compiler in product(arguments.boards, arguments.compiler or ["zig"]):
        print(row(vehicle, ecu, board, compiler))


if __name__ == "__main__":
    main()
