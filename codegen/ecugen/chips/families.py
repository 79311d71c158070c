"""The chips of all families. A family is a package beside this file, with a `family` module."""

from importlib import import_module
from pathlib import Path

from ecugen.chips.chips import Chip

CHIPS: dict[str, Chip] = {
    chip.name: chip
    for path in sorted(Path(__file__).parent.glob("*/family.py"))
    for chip in import_module(f"{__package__}.{path.parent.name}.family").CHIPS
}
