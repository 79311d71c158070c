"""Flashes through the UART bootloader in the chip's ROM, with stm32flash."""

import os
import re
from pathlib import Path

from ecugen.chips.chips import FLASH_START
from ecuhil.core.ecu import TargetError
from ecuhil.flashing.built import BINARY, Built
from ecuhil.flashing.identity import check_id
from ecuhil.flashing.tool import INCOMPLETE, PROTECTED, Run, run_tool, workplace

_READ_BACK = "read-back.bin"
_FOUND_ID = re.compile(r"(?:Device ID\s*:|unsupported device \(Device ID:) 0x([0-9a-f]+)", re.I)
_NO_PORT = "The port cannot be opened. Check its name and the adapter, and close what holds it."
_BEFORE_WRITING = {
    "Error probing interface": _NO_PORT,
    "Failed to open port": _NO_PORT,
}
_NO_BOOTLOADER = (
    "Set BOOT0 high, press reset, and try again. Check that TX and RX are crossed and the grounds "
    "joined. The ST-LINK's own serial port does not lead to the bootloader."
)
_BAD_LINE = "Check the wires and the supply, reset the board, and try a lower baud rate."


def flash_by_bootloader(built: Built, port: str, baud: int) -> list[str]:
    port, mode = _line(port)
    # With a range, stm32flash erases only its pages or sectors. Without, old releases erase all.
    span = ["-S", f"0x{FLASH_START:X}:{len(built.binary)}"]
    with workplace(built) as folder:

        def stm32flash(*action: str) -> Run:
            return run_tool("stm32flash", ["-b", str(baud), "-m", mode, *action, port], folder)

        run = stm32flash()
        found = _FOUND_ID.search(run.output)
        if found is None:
            problem = f"{port}: no bootloader answers, and nothing was written."
            raise run.failure(problem, _BEFORE_WRITING, _NO_BOOTLOADER)
        chip_id = int(found[1], 16)
        check_id(built, chip_id)
        run = stm32flash("-f", "-w", BINARY, *span)
        if not run.succeeded:
            remedies = {"Got NACK from device on command": PROTECTED}
            raise run.failure(f"{port}: writing failed. {INCOMPLETE}", remedies, _BAD_LINE)
        run = stm32flash("-r", _READ_BACK, *span)
        if not run.succeeded:
            raise run.failure(f"{port}: reading back failed. {INCOMPLETE}", {}, _BAD_LINE)
        _compare(port, built.binary, (folder / _READ_BACK).read_bytes())
    # The bootloader's Go would start the firmware on clocks and pins that no reset leaves.
    return [
        f"Checked the chip: ID 0x{chip_id:03X}. This route does not check its flash size.",
        "Wrote the image and read it back. The stored records were not erased.",
        "To start it, set BOOT0 low and reset the board.",
    ]


def _line(port: str) -> tuple[str, str]:
    """The port's name from any folder, and its framing."""
    if re.fullmatch(r"(\\\\\.\\)?COM\d+", port, re.I):
        return port.upper(), "8e1"
    path = Path(port).absolute()
    try:
        if not path.is_char_device():
            raise TargetError(
                f"{port}: there is no such serial port. Plug in the adapter, and check the name, "
                "such as /dev/ttyUSB0 or COM5."
            )
        if not os.access(path, os.R_OK | os.W_OK):
            raise PermissionError
    except PermissionError:
        raise TargetError(
            f"{port}: you may not use this port. Join its group (Debian and Ubuntu: "
            "`sudo usermod -aG dialout $USER`), and log in again."
        ) from None
    # A pty refuses parity. Whatever bridges it to a real line has to add that.
    return str(path), "8n1" if path.resolve().parent == Path("/dev/pts") else "8e1"


def _compare(port: str, written: bytes, read: bytes) -> None:
    if read != written:
        same = next(
            (at for at, byte in enumerate(written) if read[at : at + 1] != bytes([byte])), 0
        )
        raise TargetError(
            f"{port}: the flash differs from the image at 0x{FLASH_START + same:08X}. {INCOMPLETE} "
            "If that fails too, the flash is write-protected or worn, or the supply is weak."
        )
