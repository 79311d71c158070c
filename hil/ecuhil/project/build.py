"""`ecuproof build`: writes the generated files and a board's image into a folder."""

from collections.abc import Sequence
from pathlib import Path

from ecugen.can.mapping.signal_map import load_bus
from ecugen.chips.board import DEFAULT_BOARD, Board, load_board
from ecugen.chips.image import STACK_BYTES, build_image, wiring_page
from ecugen.ecu.generate import Ecu, generate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecugen.toolchain import arm_compiler, host_library
from ecuhil.flashing.built import LABEL, label_text
from ecuhil.project.build_folder import read_list, write_build

_WIRING = "board.md"
_IMAGES = ("ecu.elf", "ecu.hex", "ecu.bin")


def build_vehicle(
    name: str,
    out: Path,
    overrides: Sequence[str],
    dbcs: Sequence[str],
    board_name: str = DEFAULT_BOARD,
    compiler: str = "zig",
    pil: bool = False,
) -> list[str]:
    """Returns lines for the terminal. The board "none" gives the C alone."""
    board = None if board_name.lower() == "none" else load_board(board_name)
    if pil and not board:
        raise InputError("--pil builds an image, so it needs a board. Give one with --board.")
    # Each may refuse, which is to happen before any of the user's functions runs.
    if board:
        arm_compiler(compiler)
    read_list(out)
    vehicle = load_vehicle(name)
    ecu = generate(vehicle, overrides, load_bus(vehicle.map, dbcs))
    if board:
        firmware, sizes = _firmware(ecu, board, compiler, pil)
    else:
        host_library(ecu.files)  # C that does not compile cleanly is never handed out
        firmware, sizes = {}, []
    kept = write_build({**ecu.files, **ecu.documents, **firmware}, out)
    return [
        *([f"The build of ecuproof 0.1.0 that was here is now in {kept}."] if kept else []),
        *(f"Warning: {warning}" for warning in (*ecu.bus.warnings, *ecu.warnings)),
        *(
            f"Left out: {function}, as the map lacks {', '.join(inputs)}. "
            f"To build it, add to [inputs] in {vehicle.map}."
            for function, inputs in ecu.left_out.items()
        ),
        f"Generated {', '.join(ecu.functions)} for {vehicle.name} in {out.resolve()}",
        f"Identity: {ecu.identity}",
        "The C API is in ecu.h. Read ranges.txt and system-description.md too.",
        *sizes,
    ]


def _firmware(
    ecu: Ecu, board: Board, compiler: str, pil: bool
) -> tuple[dict[str, str | bytes], list[str]]:
    image = build_image(ecu, board, compiler, pil)
    files: dict[str, str | bytes] = {_WIRING: wiring_page(ecu, board, image)}
    files.update(zip(_IMAGES, (image.elf, image.hex, image.binary), strict=True))
    files[LABEL] = label_text(board, image.binary)
    return files, [
        f"The image for {board.name} is in {', '.join(_IMAGES)}, its wiring in {_WIRING}.",
        f"It reports the identity {image.identity}."
        + (" It runs only with --target pil:PORT, and not in a car." if pil else ""),
        f"Flash: {image.flash_bytes:,} of {board.program_bytes:,} bytes. RAM: {image.ram_bytes:,} "
        f"of {board.chip.ram_bytes:,} bytes, with {STACK_BYTES:,} for the stack.",
    ]
