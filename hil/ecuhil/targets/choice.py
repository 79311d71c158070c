"""Opens the target that `--target` names."""

from ecugen.chips.board import DEFAULT_BOARD, load_board
from ecugen.ecu.generate import Ecu
from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError, suggestion
from ecuhil.core.ecu import Target
from ecuhil.targets.sil.target import SilTarget
from ecuhil.targets.unit import Unit


def is_rig_file(name: str) -> bool:
    return name.lower().endswith(".toml") and not name.startswith(("emu:", "pil:"))


def require_built(unit: Unit, vehicle: Vehicle, target: str) -> Ecu:
    if not unit.ecu:
        raise InputError(
            f"{vehicle.path}: with no calibration, its ECU cannot be built for {target}. "
            "Give a rig file as the target."
        )
    return unit.ecu


def check_simulated(name: str) -> None:
    """Refuses what `open_target` would, as far as that needs no ECU."""
    kind, detail = _parsed(name)
    if kind == "emu":
        load_board(detail)


def open_target(name: str, ecu: Ecu) -> Target:
    kind, detail = _parsed(name)
    if kind == "emu":
        from ecuhil.targets.emu.target import open_emu  # no other target pays for its imports

        return open_emu(detail, ecu)
    if kind == "pil":
        from ecuhil.targets.pil.target import PilTarget

        return PilTarget(detail, ecu)
    return SilTarget(ecu)


def _parsed(name: str) -> tuple[str, str]:
    """Its kind, and its board or port."""
    kind, colon, detail = name.partition(":")
    if name != "sil" and kind not in ("emu", "pil"):
        raise InputError(
            f"--target {name}: there is no such target. {suggestion(kind, ('sil', 'emu', 'pil'))} "
            "The name of a rig file ends in .toml."
        )
    if kind == "pil" and not detail.strip():
        raise InputError("--target pil needs a port, as in pil:/dev/ttyACM0 or pil:COM3.")
    return kind, detail if colon else DEFAULT_BOARD
