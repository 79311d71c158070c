"""Build folders for `ecuproof flash`, and stand-ins for its tools."""

import os
import random

import pytest

from ecugen.chips.board import load_board
from ecuhil.flashing.built import label_text

AWKWARD = "Prüf stand } {$x} [exit] ;#"
BOARDS_OF_DIES = {"f103": "nucleo-f103rb", "f407": "stm32f4discovery", "f446": "nucleo-f446re"}


def built_folder(parent, die, size=600):
    """With random bytes for an image. Returns the folder and the bytes."""
    folder, binary = parent / AWKWARD, random.Random(size).randbytes(size)
    folder.mkdir()
    (folder / "ecu.bin").write_bytes(binary)
    label = label_text(load_board(BOARDS_OF_DIES[die]), binary)
    (folder / "image.toml").write_text(label, encoding="utf-8")
    return folder, binary


def stand_in(folder, monkeypatch, tool, script):
    """Puts a shell script in the tool's place."""
    if os.name != "posix":
        pytest.skip("needs a POSIX shell")
    path = folder / "bin" / tool
    path.parent.mkdir()
    path.write_text(f"#!/bin/sh\n{script}\n", encoding="utf-8")
    path.chmod(0o755)
    monkeypatch.setenv("PATH", f"{path.parent}{os.pathsep}{os.environ['PATH']}")
