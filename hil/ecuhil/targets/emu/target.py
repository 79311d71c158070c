"""`--target emu`: the image, stepped on the emulated chip."""

from ecugen.chips.board import Board, load_board
from ecugen.chips.image import Image, build_image
from ecugen.ecu.generate import Ecu
from ecuhil.core.frames import Frames
from ecuhil.targets.emu.chip import EmulatedChip

# Every test of a run opens the same target, maybe from another working folder.
_last_built: dict[str, tuple[Ecu, Board, Image]] = {}


class EmuTarget:
    """Compiled loops call `stepper` with `ram` themselves: see `emu_step` in lockstep.c."""

    def __init__(self, board: Board, image: Image) -> None:
        wiring = image.wiring
        self.name = f"emu:{board.name}"
        self.lamps = tuple(wiring.lamps)
        self.board, self.image, self.identity = board, image, image.identity
        self.chip = EmulatedChip(board, image.binary, [*wiring.lamps.values()], wiring.ports)
        self.stepper, self.ram = self.chip.stepper, self.chip.address

    def power(self, on: bool) -> None:
        if on:
            self.chip.set_ignition(False)  # the pin is otherwise set only by the next step
            self.chip.boot()
        else:
            self.chip.power(False)

    def step(self, frames: Frames, ignition: bool) -> tuple[Frames, int]:
        return self.chip.step(frames, ignition)

    def check(self) -> None:
        self.chip.check()


def open_emu(board_name: str, ecu: Ecu) -> EmuTarget:
    built = _last_built.get(board_name)
    if built is None or built[0] is not ecu:
        board = load_board(board_name)
        built = _last_built[board_name] = ecu, board, build_image(ecu, board)
    return EmuTarget(*built[1:])
