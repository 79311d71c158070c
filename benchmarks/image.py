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
_MOST_GROWTH = 1.1


def _measured(root: Path) -> tuple[int, int]:
    """Flash and the worst tick, as that tree's own emu.py prints them."""
    path = os.pathsep.join(str(root / package) for package in ("codegen", "hil"))
    command = [sys.executable, "benchmarks/emu.py", _BOARD]
    printed = subprocess.check_output(command, cwd=root, env=os.environ | {"PYTHONPATH": path})
    cells = printed.decode().splitlines()[-1].replace(",", "").split("|")
    flash, _, _, *ticks = map(int, cells[3:8])
    return flash, max(ticks)


def figures() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        subprocess.run(["git", "archive", "-o", archive, _RELEASE], cwd=_ROOT, check=True)
        shutil.unpack_archive(archive, folder)
        released = _measured(Path(folder))
    works = ("The image's flash", "bytes"), ("Its worst tick", "instructions")
    for (work, unit), ours, before in zip(works, _measured(_ROOT), released, strict=True):
        growth = ours / before
        cells = f"{ours:,} {unit}", f"{before:,} in 0.1.0", f"{growth:.3f} ×", f"{_MOST_GROWTH} ×"
        yield Figure(work, *cells, growth <= _MOST_GROWTH)
