"""`--target emu`, and `emu:BOARD` with a built-in board's name or a board file."""

from ecugen.chips.board import DEFAULT_BOARD, load_board
from ecugen.ecu.vehicle import Vehicle
from ecuhil.core.ecu import Target
from ecuhil.targets.emu.target import open_emu
from ecuhil.targets.kind import Capabilities, TargetKind
from ecuhil.targets.unit import Unit


class EmuKind(TargetKind):
    capabilities = Capabilities(needs_build=True)
    takes_file = True

    def check(self, detail: str, vehicle: Vehicle | None) -> None:
        load_board(detail or DEFAULT_BOARD)

    def open_stepped(self, text: str, detail: str, unit: Unit) -> Target:
        return open_emu(detail or DEFAULT_BOARD, unit.built)


KIND = EmuKind()
