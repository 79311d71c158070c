"""Builds the image that is flashed."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass

import bincopy
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

from ecugen.chips.board import Board
from ecugen.chips.chips import FLASH_START, KIB, RAM_START
from ecugen.chips.filters import BANKS_A_CONTROLLER
from ecugen.chips.firmware import firmware_files
from ecugen.chips.wiring import C_ALONE, PIL_BAUD, Wiring, wire, wire_for_pil
from ecugen.compiler.templates import render
from ecugen.ecu.generate import Ecu
from ecugen.errors import InputError
from ecugen.services.uds import digest, identity_files
from ecugen.toolchain import ToolchainError, arm_program

STACK_BYTES = 2 * KIB
# These, and what is inlined into them, are made small at the cost of speed. Zig has no -Oz.
_MADE_SMALL = re.compile(
    r"(ecu(_record|_isotp)?|firmware/(can_setup|clock|flash|main|pins|reset|startup|storage|watchdog))\.c"
)
_SMALLEST = """\
#pragma clang attribute push(__attribute__((minsize)), apply_to = function)
#line 1
{}#pragma clang attribute pop
"""
_LINKER_SCRIPT = "firmware/link.ld"
_ENTRY = "startup_reset_handler"
# Both linkers' words.
_OVERFLOW = re.compile(r"region [`'](FLASH|RAM)':? overflowed by (\d+) byte")
_RECORD_TOO_LARGE = "The record is too large"  # from main.c


@dataclass(frozen=True)
class Image:
    elf: bytes
    binary: bytes  # from the start of flash
    hex: str
    symbols: Mapping[str, int]
    wiring: Wiring
    identity: str  # the ECU's, and a third part for the firmware and the board

    @property
    def flash_bytes(self) -> int:
        return len(self.binary)

    @property
    def ram_bytes(self) -> int:
        """With the stack."""
        return self.symbols["bss_end"] - RAM_START


def build_image(ecu: Ecu, board: Board, compiler: str = "zig", pil: bool = False) -> Image:
    """With `pil`, the image that a bench steps over the serial port."""
    return link_image(ecu, board, image_sources(ecu, board, pil), compiler, pil)


def image_sources(ecu: Ecu, board: Board, pil: bool = False) -> dict[str, str]:
    """The generated C, and under firmware/ the drivers, board.h and the linker script."""
    wiring, family = _wiring(ecu, board, pil), board.chip.family
    macros = _fill_in("board.h", board, wiring, package=f"ecugen.chips.{family.name}")
    files = firmware_files(family, pil)
    files["board.h"] = _fill_in("board.h", board, wiring, family_macros=macros)
    files["link.ld"] = _fill_in("link.ld", board, wiring)
    return ecu.files | {f"firmware/{name}": text for name, text in files.items()}


def wiring_page(ecu: Ecu, board: Board, image: Image) -> str:
    channels = ecu.bus.channels
    return _fill_in("board.md", board, image.wiring, channels=channels, identity=image.identity)


def _wiring(ecu: Ecu, board: Board, pil: bool) -> Wiring:
    return wire_for_pil(ecu, board) if pil else wire(ecu, board)


def _fill_in(
    name: str, board: Board, wiring: Wiring, package: str = "ecugen.chips", **more: object
) -> str:
    context = {
        "board": board,
        "chip": board.chip,
        "clock": board.clock,
        "wiring": wiring,
        "pil_baud": PIL_BAUD,
        "banks_a_controller": BANKS_A_CONTROLLER,
        "flash_start": FLASH_START,
        "ram_start": RAM_START,
        "stack_bytes": STACK_BYTES,
        "entry": _ENTRY,
    }
    return render(package, name, context | more)


def link_image(
    ecu: Ecu, board: Board, sources: Mapping[str, str], compiler: str = "zig", pil: bool = False
) -> Image:
    firmware = {name: text for name, text in sources.items() if name not in ecu.files}
    identity = f"{ecu.identity}-{digest(firmware)}"
    sources = {**sources, **identity_files(identity, ecu.codes)}
    if compiler == "zig":
        sources |= {n: _SMALLEST.format(t) for n, t in sources.items() if _MADE_SMALL.fullmatch(n)}
    try:
        elf = arm_program(sources, compiler, board.chip.cpu, _LINKER_SCRIPT, _ENTRY).read_bytes()
    except ToolchainError as error:
        if problem := _lack_of_room(str(error), board, sources):
            raise InputError(f"{board.path}: {problem} {C_ALONE}") from None
        raise
    contents = bincopy.BinFile()
    contents.add_elf(elf)
    table = ELFFile(io.BytesIO(elf)).get_section_by_name(".symtab")
    assert isinstance(table, SymbolTableSection)
    symbols = {symbol.name: symbol["st_value"] for symbol in table.iter_symbols()}
    wiring = _wiring(ecu, board, pil)
    return Image(elf, bytes(contents.as_binary()), contents.as_ihex(), symbols, wiring, identity)


def _lack_of_room(complaint: str, board: Board, sources: Mapping[str, str]) -> str | None:
    excess: dict[str, int] = {}
    for region, count in _OVERFLOW.findall(complaint):
        excess[region] = max(int(count), excess.get(region, 0))
    if "FLASH" in excess:
        return (
            f"the image does not fit: it needs {excess['FLASH']:,} bytes more than the "
            f"{board.program_bytes:,} of flash before the storage. In a copy of the board file, "
            f"move [storage] to later {board.chip.unit_name}s, or choose a larger chip."
        )
    if "RAM" in excess:
        return (
            f"the image does not fit: it needs {excess['RAM']:,} bytes more than the "
            f"{board.chip.ram_bytes:,} of RAM that the {board.chip.name} has. Choose a larger chip."
        )
    if _RECORD_TOO_LARGE in complaint:
        entries = int(re.findall(r"ECU_RECORD_ENTRIES (\d+)", sources["ecu.h"])[0])
        return (
            f"storage: the functions' memory and the fault codes make a record of "
            f"{4 + 8 * entries:,} bytes, 8 for each value and 16 for one of 64 bits. It must fit "
            f"twice into the smaller half, which has {min(b.size for b in board.storage):,}. "
            f"Give it more {board.chip.unit_name}s, or keep fewer values in memory."
        )
    return None
