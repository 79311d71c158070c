"""Tells from what a chip says of itself whether the image is for it."""

from ecugen.chips.families import CHIPS
from ecugen.errors import InputError
from ecuhil.flashing.built import Built


def check_id(built: Built, found: int) -> None:
    """An ID stands for a die, which is sold in several packages and flash sizes."""
    wanted = built.chip.device_id
    if found != wanted:
        names = " or ".join(name for name, chip in CHIPS.items() if chip.device_id == found)
        like = f"as on an {names}" if names else "which ecuproof does not know"
        raise another_chip(built, f"the chip's ID is 0x{found:03X}, {like}, not 0x{wanted:03X}")


def another_chip(built: Built, evidence: str) -> InputError:
    return InputError(
        f"{built.folder}: the image is for the {built.chip.name} of {built.board}, but {evidence}. "
        "Nothing was written. Connect that board, or build with the --board that you have."
    )
