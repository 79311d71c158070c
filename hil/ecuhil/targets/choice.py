"""Opens the target that `--target` names."""

from ecugen.errors import InputError, suggestion
from ecugen.firmware.board import DEFAULT_BOARD
from ecugen.generate import Ecu
from ecuhil.targets.sil import SilTarget
from ecuhil.targets.target import Target


def open_target(name: str, ecu: Ecu) -> Target:
    kind, colon, board = name.partition(":")
    if name == "sil":
        return SilTarget(ecu)
    if kind == "emu":
        from ecuhil.targets.emu.target import open_emu  # no other target pays for its imports

        return open_emu(board if colon else DEFAULT_BOARD, ecu)
    raise InputError(
        f"--target {name}: there is no such target. {suggestion(kind, ('sil', 'emu'))}"
    )
