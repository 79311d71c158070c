"""Flashes by copying to a Nucleo's USB drive, behind which its ST-LINK does the rest."""

import os
import re
import time
from contextlib import suppress
from pathlib import Path

import bincopy

from ecugen.chips.chips import FLASH_START
from ecugen.errors import InputError
from ecuhil.core.ecu import TargetError
from ecuhil.flashing.built import Built
from ecuhil.flashing.identity import another_chip
from ecuhil.flashing.tool import INCOMPLETE

_BOARD_CODES = {"stm32f103rb": "0700", "stm32f446re": "0777"}  # Mbed's, of their Nucleos
_LINK, _FAILURE = "mbed.htm", "fail.txt"
_COPY = "ecu.hex"  # its checksums show the ST-LINK a damaged copy, which a .bin would not
_PATIENCE_S = 20.0
_POLL_S = 0.1


def flash_by_drive(built: Built, drive: Path) -> list[str]:
    _check_board(built, drive)
    contents = bincopy.BinFile()
    contents.add_binary(built.binary, FLASH_START)
    try:
        with (drive / _COPY).open("wb") as file:
            file.write(contents.as_ihex().encode())
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise TargetError(
            f"{drive}: the copy failed: {error.strerror}. Plug the board in again, and mount its "
            f"drive so that you may write to it. {INCOMPLETE}"
        ) from None
    if complaint := _await_outcome(drive):
        raise TargetError(
            f"{drive}: the ST-LINK reports: {complaint}\n"
            f"Check that both jumpers of CN2 are fitted, or use OpenOCD. {INCOMPLETE}"
        )
    return [
        "Checked the drive's board code. This route cannot ask the chip itself.",
        "The ST-LINK took the image and reports no failure. It resets the board itself.",
        "Warning: the image is not verified, and the stored records may have been erased.",
    ]


def _check_board(built: Built, drive: Path) -> None:
    wanted = _BOARD_CODES.get(built.chip.name)
    if wanted is None:
        raise InputError(
            f"{built.folder}: the image is for the {built.chip.name}, but a drive can be checked "
            f"only for the {' and the '.join(_BOARD_CODES)}. Use OpenOCD or the bootloader."
        )
    try:
        link = _files(drive).get(_LINK)
        code = re.search(rb"(?:code|auth)=(\w{4})", link.read_bytes()) if link else None
    except OSError as error:
        raise TargetError(
            f"{drive}: {error.strerror}. Plug in the board, and mount its drive as your user."
        ) from None
    if code is None:
        raise InputError(
            f"{drive} is not a Nucleo's drive: it has no {_LINK.upper()} with a board code. "
            "Name the folder at which the drive is mounted."
        )
    if code[1].decode() != wanted:
        raise another_chip(built, f"the drive's board code is {code[1].decode()}, not {wanted}")


def _await_outcome(drive: Path) -> str | None:
    """When the ST-LINK is done, the drive comes back without the copy. Returns its complaint."""
    deadline = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline:
        with suppress(OSError):  # the drive is away
            files = _files(drive)
            if _LINK in files and _COPY not in files:
                if _FAILURE not in files:
                    return None
                return files[_FAILURE].read_text("ascii", "replace").strip() or _FAILURE.upper()
        time.sleep(_POLL_S)
    raise TargetError(
        f"{drive}: after {_PATIENCE_S:g} s there is no sign that the ST-LINK took the image, so "
        f"what the board holds is unknown. Mount the drive again and look for {_FAILURE.upper()}, "
        "upgrade the ST-LINK's firmware, or use OpenOCD."
    )


def _files(drive: Path) -> dict[str, Path]:
    return {path.name.lower(): path for path in drive.iterdir()}
