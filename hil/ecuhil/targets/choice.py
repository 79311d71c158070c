"""Opens the target that `--target` names."""

from ecugen.errors import InputError, suggestion
from ecugen.firmware.board import DEFAULT_BOARD
from ecugen.generate import Ecu
from ecugen.vehicle import Vehicle
from ecuhil.targets.sil import SilTarget
from ecuhil.targets.target import Target
from ecuhil.unit import Unit


def is_rig_file(name: str) -> bool:
    return name.lower().endswith(".toml") and not name.startswith(("emu:", "pil:"))


def require_built(unit: Unit, vehicle: Vehicle, target: str) -> Ecu:
    if not unit.ecu:
        raise InputError(
            f"{vehicle.path}: with no calibration, its ECU cannot be built for {target}. "
            "Give a rig file as the target."
        )
    return unit.ecu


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
        f"--target {name}: there is no such target. {suggestion(kind, ('sil', 'emu', 'pil'))} "
        "The name of a rig file ends in .toml."
    )
