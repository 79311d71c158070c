"""Flashes through a debug probe, with OpenOCD."""

import re
from pathlib import Path

from ecugen.chips.chips import FLASH_START, KIB, Chip
from ecuhil.flashing.built import BINARY, Built
from ecuhil.flashing.identity import another_chip, check_id
from ecuhil.flashing.tool import INCOMPLETE, PROTECTED, run_tool, workplace

PROBES = {
    "stlink": "source [find interface/stlink.cfg]",  # SWD is its default
    "cmsis-dap": "source [find interface/cmsis-dap.cfg]; transport select swd",
    "jlink": "source [find interface/jlink.cfg]; transport select swd",
}
_SCRIPT = "flash.cfg"
_NO_SERVERS = "gdb_port disabled; tcl_port disabled; telnet_port disabled"
_ID_REGISTER = 0xE004_2000
_NO_PROBE = (
    "No probe was found. Plug it in with a data cable, check the probe's kind and serial number, "
    "and close other debuggers. Windows needs the probe's USB driver."
)
_REMEDIES = {
    "LIBUSB_ERROR_ACCESS": "You may not use the probe. On Linux, install OpenOCD's "
    "60-openocd.rules, run `sudo usermod -aG plugdev $USER`, log in again and replug the probe. "
    "Elsewhere, close the program that holds it.",
    "open failed": _NO_PROBE,
    "unable to find a matching": _NO_PROBE,
    "No J-Link device found": _NO_PROBE,
    "invalid command name": "It needs OpenOCD 0.12 or later, and a probe file that is valid Tcl.",
    "Can't find": "One of OpenOCD's scripts is missing. Check its name, or install OpenOCD again.",
    "protected": PROTECTED,
    "Security Bit Set": PROTECTED,
}
_NO_CHIP = "Check the board's power, and the wires for SWDIO, SWCLK, NRST and ground."


def flash_by_probe(built: Built, probe: str | Path, serial: str | None) -> list[str]:
    """`probe` is one of PROBES, or an OpenOCD file that sets up the adapter."""
    with workplace(built) as folder:
        script = _configuration(built.chip, probe, serial) + _procedure(
            built.chip, len(built.binary)
        )
        (folder / _SCRIPT).write_bytes(script.encode(errors="surrogateescape"))
        run = run_tool("openocd", ["-f", _SCRIPT], folder)
    told = {key: int(n) for key, n in re.findall(r"^ecuproof (\w+) (\d+)$", run.output, re.M)}
    if "id" in told:
        check_id(built, told["id"])
    if told.get("kib", _kib(built.chip)) < _kib(built.chip):
        evidence = f"the chip has {told['kib']} KiB of flash, not {_kib(built.chip)}"
        raise another_chip(built, evidence)
    if "kib" not in told:
        raise run.failure("The chip was not reached, and nothing was written.", _REMEDIES, _NO_CHIP)
    if "verified" not in told:
        raise run.failure(f"Writing or verifying failed. {INCOMPLETE}", _REMEDIES, _NO_CHIP)
    if not run.succeeded:
        raise run.failure("The image is verified, but did not start.", {}, "Reset the board.")
    return [
        f"Checked the chip: ID 0x{told['id']:03X}, {told['kib']} KiB of flash.",
        "Wrote and verified the image. The stored records were not erased.",
        "The board has been reset.",
    ]


def _configuration(chip: Chip, probe: str | Path, serial: str | None) -> str:
    adapter = f"source {_word(probe.absolute())}" if isinstance(probe, Path) else PROBES[probe]
    # A probe file may start OpenOCD, or name ports, so they are shut before it and after.
    # Any debug port is accepted, as the chip's own ID gives the better message.
    return f"""\
{_NO_SERVERS}
{adapter}
{_NO_SERVERS}
{f"adapter serial {_word(serial)}" if serial else ""}
set CPUTAPID 0
source [find target/{chip.family.name}x.cfg]
reset_config srst_only srst_nogate connect_assert_srst
"""


def _procedure(chip: Chip, length: int) -> str:
    """`pad` widens the erase to the end of the image's last page or sector, and no further."""
    return f"""\
proc ecuproof_refuse {{}} {{ reset run; error "another chip" }}
init
reset halt
set id [expr {{[read_memory 0x{_ID_REGISTER:X} 32 1] & 0xFFF}}]
echo "ecuproof id $id"
if {{$id != {chip.device_id}}} ecuproof_refuse
set kib [expr {{[read_memory 0x{chip.family.flash_size_address:X} 16 1] & 0xFFFF}}]
echo "ecuproof kib $kib"
if {{$kib < {_kib(chip)}}} ecuproof_refuse
reset init
flash erase_address pad 0x{FLASH_START:X} {length}
flash write_image {BINARY} 0x{FLASH_START:X} bin
verify_image {BINARY} 0x{FLASH_START:X} bin
echo "ecuproof verified 1"
reset run
shutdown
"""


def _kib(chip: Chip) -> int:
    return sum(chip.erase_units) // KIB


def _word(text: str | Path) -> str:
    """One Tcl word in which nothing is substituted. Braces would fail on an unpaired one."""
    return re.sub(r"[^\w\x80-\U0010ffff]", lambda sign: f"\\{ord(sign[0]):03o}", str(text))
