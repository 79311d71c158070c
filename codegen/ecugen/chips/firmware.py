"""Chooses the files of firmware/ for an image.

They are built as one flat folder, so that `#include "family_clock.h"` in core/ finds the header of
the chip's family, and no include path can mistake a user's clock.h for the firmware's.
"""

from ecugen.chips.chips import Family
from ecugen.files.resources import FIRMWARE

_DRIVERS_IN_PIL = ("clock", "divide", "pins", "reset", "runtime", "startup")


def firmware_files(family: Family, pil: bool = False) -> dict[str, str]:
    """By file name. With `pil`, the serial link takes the place of CAN, flash and the main loop."""
    paths = [path for name in ("core", family.name) for path in (FIRMWARE / name).glob("*.[ch]")]
    if pil:
        paths = [path for path in paths if path.suffix == ".h" or path.stem in _DRIVERS_IN_PIL]
        paths += FIRMWARE.glob("pil/*.[ch]")
    return {path.name: path.read_text(encoding="utf-8") for path in sorted(paths)}
