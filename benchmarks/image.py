"""The four functions' image, beside what the smallest board has."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from figure import Figure

_BOARD = "nucleo-f103rb"
# What the chip has, and the most that the image may take of it.
_ROWS = (
    ("The image's flash", "bytes", 128 * 1024, "bytes", 36 * 1024),
    ("Its RAM", "bytes", 20 * 1024, "bytes", 10 * 1024),
    ("Its worst tick", "instructions", 144_000, "cycles", 14_000),
)


def _measured() -> tuple[int, int, int]:
    """Flash, RAM and the worst tick, as emu.py prints them."""
    printed = subprocess.check_output([sys.executable, Path(__file__).with_name("emu.py"), _BOARD])
    cells = printed.decode().splitlines()[-1].replace(",", "").split("|")
    flash, ram, _, *ticks = map(int, cells[3:8])
    return flash, ram, max(ticks)


def figures() -> Iterator[Figure]:
    for (work, unit, has, its_unit, most), ours in zip(_ROWS, _measured(), strict=True):
        cells = f"{ours:,} {unit}", f"{has:,} {its_unit} on the chip", f"{ours / has:.2f} ×"
        yield Figure(work, *cells, f"{most:,} {unit}", ours <= most)
