"""Unpacking and scaling the sedan's inputs on a Cortex-M3, beside cantools' generated C.

Both are built by GCC, whose floating-point routines are smaller and faster than the bundled
compiler's, and both must give the same values.
"""

import random
import shutil
import struct
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import cantools
import unicorn
from cantools.database.can import c_source
from elftools.elf.elffile import ELFFile

from ecugen.can.emit.receiving import Receiver
from ecugen.can.emit.wiring import Wire, wires
from ecugen.compiler.model.datatypes import Number
from ecugen.compiler.model.fixed import step
from ecugen.ecu.assembly import assemble
from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.files.resources import REFERENCE_MAP
from ecugen.files.units import conversion
from ecugen.toolchain import write_files
from figure import Figure

_GCC = "arm-none-eabi-gcc"
_FLAGS = ("-mcpu=cortex-m3", "-mthumb", "-Os", "-ffreestanding", "-ffunction-sections", "-I.")
_LINKING = ("-nostdlib", "-Wl,--gc-sections", "-Wl,-e,unpack", "-lgcc")
_LIBC = {"string.h": "#include <stddef.h>\nvoid *memset(void *, int, size_t);\n"}
_RAM_END = 0x100000
_MOST = 0.5

Frames = Mapping[str, bytes]  # by the message's name


class Measured(NamedTuple):
    flash: int
    instructions: int
    values: list[float]  # one for each wire, in its bus unit


def _built(files: Mapping[str, str], folder: Path, *roots: str) -> Any:
    write_files({**files, **_LIBC}, folder)
    sources = [name for name in files if name.endswith(".c")]
    kept = [f"-Wl,-u,{root}" for root in roots]
    elf = folder / f"{len(roots)}.elf"
    subprocess.run([_GCC, *_FLAGS, *sources, *kept, *_LINKING, "-o", elf], cwd=folder, check=True)
    return elf


def _measure(files: Mapping[str, str], count: int) -> Measured:
    """The C has prepare(), unpack() and report(), which fills `values`. Only unpack() counts."""
    cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
    cpu.mem_map(0, _RAM_END)
    with TemporaryDirectory() as scratch:
        with _built(files, Path(scratch)).open("rb") as file:
            flash = sum(part["p_filesz"] for part in ELFFile(file).iter_segments("PT_LOAD"))
        with _built(files, Path(scratch), "prepare", "report").open("rb") as file:
            elf = ELFFile(file)
            for part in elf.iter_segments("PT_LOAD"):
                cpu.mem_write(part["p_vaddr"], part.data())
            table = elf.get_section_by_name(".symtab")
            places = {symbol.name: symbol["st_value"] for symbol in table.iter_symbols()}
    run: list[int] = []
    cpu.hook_add(unicorn.UC_HOOK_CODE, lambda _cpu, address, _size, _data: run.append(address))

    def call(name: str) -> int:
        run.clear()
        cpu.reg_write(unicorn.arm_const.UC_ARM_REG_SP, _RAM_END)
        cpu.reg_write(unicorn.arm_const.UC_ARM_REG_LR, 0x11)
        cpu.emu_start(places[name] | 1, 0x10)
        return len(run)

    _, instructions, _ = map(call, ("prepare", "unpack", "report"))
    values = struct.unpack(f"<{count}f", cpu.mem_read(places["values"], 4 * count))
    return Measured(flash, instructions, list(values))


def _program(
    head: str, prepare: Sequence[str], unpack: Sequence[str], values: Sequence[str]
) -> str:
    report = [f"values[{n}] = {value};" for n, value in enumerate(values)]
    bodies = {"prepare": prepare, "unpack": unpack, "report": report}
    functions = [f"void {name}(void) {{ {' '.join(body)} }}" for name, body in bodies.items()]
    return "\n".join([head, f"float values[{len(values)}];", *functions])


def _stores(place: str, data: bytes) -> list[str]:
    return [f"{place}[{n}] = {byte};" for n, byte in enumerate(data)]


def _ours(files: Mapping[str, str], incoming: Sequence[Wire], frames: Frames) -> Measured:
    """As in the ECU: with the check for invalid values, the clamps, and our own units."""
    receiver = Receiver(incoming)
    prepare = ["ecu_can_init(can);"]
    for source, name in receiver.names.items():
        prepare += _stores(f"can->sources[{name}].data", frames[source.message.name])
        prepare.append(f"can->sources[{name}].monitor.fresh = true;")
    values = []
    for wire in incoming:
        gain, offset = 1.0, 0.0
        if isinstance(wire.type, Number):
            size, zero = conversion(wire.type.range.unit, wire.binding.unit)
            gain, offset = float(size * step(wire.type.bits)), float(zero)
        values.append(f"can->inputs.{wire.member} * {gain}f + {offset}f")
    head = f"{files['ecu_can.c']}\nEcuCan layer;\n#define can (&layer)"
    needed = {name: text for name, text in files.items() if not name.startswith("ecu")}
    program = _program(head, prepare, receiver.calls, values)
    return _measure(needed | {"ecu_can.h": files["ecu_can.h"], "main.c": program}, len(values))


def _theirs(database: Any, incoming: Sequence[Wire], frames: Frames) -> Measured:
    """In single precision, and of no signal but those in use."""
    used = {(wire.binding.terms[0].message.name, wire.bits.name): wire for wire in incoming}
    database.messages[:] = [message for message in database.messages if message.name in frames]
    prepare, unpack = [], []
    for number, message in enumerate(database.messages):
        message.signals[:] = [s for s in message.signals if (message.name, s.name) in used]
        message.refresh()
        prefix = f"bus_{message.name.lower()}"
        prepare += _stores(f"data[{number}]", frames[message.name])
        unpack.append(f"{{ struct {prefix}_t m; {prefix}_unpack(&m, data[{number}], 8);")
        for signal in message.signals:
            wire, member = used[message.name, signal.name], f"m.{signal.name.lower()}"
            scaled = f"{prefix}_{signal.name.lower()}_decode({member})"
            is_scaled = signal.scale != 1 or signal.offset != 0
            place = f"{'scaled' if is_scaled else 'plain'}[{incoming.index(wire)}]"
            unpack.append(f"{place} = {scaled if is_scaled else member};")
        unpack.append("}")
    header, source, *_ = c_source.generate(database, "bus", "bus.h", "bus.c", "", use_float=True)
    count = len(incoming)
    head = f"{source}\nuint8_t data[{len(frames)}][8]; float scaled[{count}]; int plain[{count}];"
    values = [f"scaled[{n}] + plain[{n}]" for n in range(count)]
    return _measure({"bus.h": header, "main.c": _program(head, prepare, unpack, values)}, count)


def _frames(database: Any, incoming: Sequence[Wire]) -> Frames:
    """Valid values from the middle of each range: none is clamped, or skipped as invalid."""
    chance = random.Random(0)
    raw: dict[str, dict[str, int]] = {}
    for wire in incoming:
        term = wire.binding.terms[0]
        value = 1
        if isinstance(wire.type, Number):
            size, zero = conversion(wire.type.range.unit, wire.binding.unit)
            lowest, highest = (
                end * size + zero for end in (wire.type.range.low, wire.type.range.high)
            )
            ends = [(end - term.offset) / term.gain for end in (lowest, highest)]
            low, high = max(min(ends), wire.bits.lowest), min(max(ends), wire.bits.highest)
            value = round(low + chance.uniform(0.1, 0.9) * (high - low))
        raw.setdefault(term.message.name, {})[wire.bits.name] = value
    messages = map(database.get_message_by_name, raw)
    return {
        message.name: message.encode(
            {s.name: raw[message.name].get(s.name, 0) for s in message.signals},
            scaling=False,
            strict=False,
        )
        for message in messages
    }


def figures() -> Iterator[Figure]:
    if not shutil.which(_GCC):
        yield Figure("Unpacking", f"not measured: {_GCC} is not on the PATH", "", "", "", False)
        return
    vehicle = load_vehicle()
    ecu = generate(vehicle)
    incoming = wires(assemble(vehicle, (), ecu.bus).received, ecu.bus.inputs, "inputs")
    database = cantools.database.load_file(REFERENCE_MAP.with_suffix(".dbc"))
    frames = _frames(database, incoming)
    ours, theirs = _ours(ecu.files, incoming, frames), _theirs(database, incoming, frames)
    for wire, one, other in zip(incoming, ours.values, theirs.values, strict=True):
        if abs(one - other) > wire.binding.terms[0].gain * 0.99:
            raise SystemExit(f"{wire.member} is {one} by our C, and {other} by cantools'.")
    what = f"{len(incoming)} signals of {len(frames)} frames"
    for work, unit, one, other in (
        (f"Flash to unpack {what}", " bytes", ours.flash, theirs.flash),
        ("Instructions for the same", "", ours.instructions, theirs.instructions),
    ):
        both = f"{one:,}{unit}", f"{other:,}{unit}"
        yield Figure(work, *both, f"{one / other:.2f} ×", f"{_MOST} ×", one <= _MOST * other)
