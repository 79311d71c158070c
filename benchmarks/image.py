"""The four functions' image, beside that of the release, which is built from the history."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from figure import Figure

_ROOT = Path(__file__).parents[1]
_RELEASE = "074da50"
_BOARD = "nucleo-f103rb"
_LIMITS = (
    ("The image's flash", "bytes", 36 * 1024),
    ("Its RAM", "bytes", 10 * 1024),
    ("Its worst tick", "instructions", 14_000),
)


def _measured(root: Path) -> tuple[int, int, int]:
    """Flash, RAM and the worst tick, as that tree's own emu.py prints them."""
    path = os.pathsep.join(str(root / package) for package in ("codegen", "hil"))
    command = [sys.executable, "benchmarks/emu.py", _BOARD]
    printed = subprocess.check_output(command, cwd=root, env=os.environ | {"PYTHONPATH": path})
    cells = printed.decode().splitlines()[-1].replace(",", "").split("|")
    flash, ram, _, *ticks = map(int, cells[3:8])
    return flash, ram, max(ticks)


def figures() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        subprocess.run(["git", "archive", "-o", archive, _RELEASE], cwd=_ROOT, check=True)
        shutil.unpack_archive(archive, folder)
        released = _measured(Path(folder))
    for (work, unit, most), ours, before in zip(_LIMITS, _measured(_ROOT), released, strict=True):
        cells = f"{ours:,} {unit}", f"{before:,} in 0.1.0", f"{ours / before:.3f} ×"
        yield Figure(work, *cells, f"{most:,} {unit}", ours <= most)
