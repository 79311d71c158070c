"""Boards and ECUs for the tests of the firmware."""

import os
import shutil
from functools import cache

import pytest

from ecugen.chips.board import built_in_boards
from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle

BOARDS = tuple(built_in_boards())

needs_gcc = pytest.mark.skipif(
    not shutil.which("arm-none-eabi-gcc") and not os.environ.get("CI"),
    reason="arm-none-eabi-gcc is not installed",
)
COMPILERS = ("zig", pytest.param("gcc", marks=needs_gcc))


def edited_board(folder, name, *replacements):
    """A copy of a built-in board file, with each (old, new) applied once."""
    text = built_in_boards()[name].read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    path = folder / "mine.toml"
    path.write_text(text, encoding="utf-8")
    return path


@cache
def whole_ecu():
    return generate(load_vehicle("m1-sedan"))
