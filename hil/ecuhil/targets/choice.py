"""Opens the target that `--target` names."""

from ecugen.errors import InputError, suggestion
from ecugen.firmware.board import DEFAULT_BOARD
from ecugen.generate import Ecu
from ecuhil.targets.sil import SilTarget
from ecuhil.targets.target import Target


def open_target(name: str, ecu: Ecu) -> Target:
    kind, colon, detail = name.partition(":")
    if name == "sil":
        return SilTarget(ecu)
    if kind == "emu":
        from ecuhil.targets.emu.target import open_emu  # no other target pays for its imports

        return open_emu(detail if colon else DEFAULT_BOARD, ecu)
    if kind == "pil":
        from ecuhil.targets.pil import PilTarget

        return PilTarget(detail, ecu)
    raise InputError(
        f"--target {name}: there is no such target. {suggestion(kind, ('sil', 'emu', 'pil'))}"
    )
