"""A generated CAN layer, built with the real toolchain and driven through ctypes."""

import ctypes
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction

from ecugen.can.emit.layer import CanLayer
from ecugen.can.mapping.signal_map import load_bus
from ecugen.compiler.language import Range
from ecugen.compiler.model.datatypes import Array, Choice, Flag, Number
from ecugen.compiler.model.fixed import step
from ecugen.compiler.program import compile_functions
from ecugen.toolchain import host_library


class Gear(Enum):
    PARK = 0
    REVERSE = 1
    DRIVE = 2


def keep_gear(gear: Gear) -> Gear:
    """Compiled only so that the enum has its header."""
    return gear


def number(low, high, unit="", resolution=1):
    return Number(Range(low, high, unit, resolution), integer=False)


def write_bus(folder, dbc, signal_map):
    (folder / "bus.dbc").write_text(dbc, encoding="utf-8")
    path = folder / "map.toml"
    path.write_text(signal_map + '\n[channels]\ncan0 = "bus.dbc"\n', encoding="utf-8")
    return load_bus(path)


def all_files(layer):
    return layer.files | compile_functions([*layer.entries, keep_gear]).files


class Frame(ctypes.Structure):
    _fields_ = (
        ("id", ctypes.c_uint32),
        ("channel", ctypes.c_uint8),
        ("extended", ctypes.c_bool),
        ("length", ctypes.c_uint8),
        ("data", ctypes.c_uint8 * 8),
    )


@dataclass(frozen=True)
class Sent:
    id: int
    channel: int
    extended: bool
    data: bytes


@dataclass(frozen=True)
class Reading:
    value: object  # a number is exact, and in its own unit
    failed: bool
    fresh: bool
    present: bool


def _elements(signals):
    return {
        (name, index): declared.element if isinstance(declared, Array) else declared
        for name, declared in signals.items()
        for index in range(declared.length if isinstance(declared, Array) else 1)
    }


def _shim(layer, inputs, outputs):
    reads, writes = [], []
    for place, (key, scalar) in enumerate(inputs.items()):
        flags = (layer.failed(*key), layer.fresh(*key), layer.present(*key))
        declaration = f"const {scalar.c_type} value = {layer.value(*key)};"
        value = "value"
        if isinstance(scalar, Choice):
            members = enumerate(map(scalar.c_member, scalar.enum))
            value = " + ".join(f"{n} * (value == {member})" for n, member in members)
        stores = "".join(f"out[{n}] = {part}; " for n, part in enumerate([value, *flags]))
        reads.append(f"case {place}: {{ {declaration} {stores}break; }}")
    for place, (key, scalar) in enumerate(outputs.items()):
        value = f"({scalar.c_type})value"
        if isinstance(scalar, Choice):
            value = "".join(
                f"value == {n} ? {scalar.c_member(m)} : " for n, m in enumerate(scalar.enum)
            ) + scalar.c_member(next(iter(scalar.enum)))
        writes.append(f"case {place}: {layer.output(*key)} = {value}; break;")
    return f"""#include "ecu_can.h"
typedef struct {{ EcuCan can; }} Ecu;
uint32_t shim_size(void) {{ return (uint32_t)sizeof(Ecu); }}
void shim_read(const Ecu *ecu, int32_t place, int32_t *out)
{{ (void)ecu; (void)out; switch (place) {{ {" ".join(reads)} default: break; }} }}
void shim_write(Ecu *ecu, int32_t place, int32_t value)
{{ (void)ecu; (void)value; switch (place) {{ {" ".join(writes)} default: break; }} }}
"""


class CompiledCan:
    def __init__(self, bus, inputs=None, outputs=None):
        self.layer = CanLayer(bus, inputs or {}, outputs or {})
        self.inputs, self.outputs = _elements(inputs or {}), _elements(outputs or {})
        self._places = {key: place for place, key in enumerate(self.inputs)}
        shim = {"shim.c": _shim(self.layer, self.inputs, self.outputs)}
        self._library = ctypes.CDLL(str(host_library(all_files(self.layer) | shim)))
        self._library.ecu_can_transmit.restype = ctypes.c_bool
        self._ram = (ctypes.c_uint64 * (self._library.shim_size() // 8 + 1))()
        self.restart()

    def restart(self):
        ctypes.memset(self._ram, 0xA5, ctypes.sizeof(self._ram))  # init may rely on nothing
        self._library.ecu_can_init(self._ram)
        return self

    def receive(self, frame_id, data, channel=0, extended=False):
        frame = Frame(frame_id, channel, extended, len(data), tuple(data.ljust(8, b"\0")))
        self._library.ecu_can_receive(self._ram, ctypes.byref(frame))

    def tick(self, count=1):
        for _ in range(count):
            self._library.ecu_can_tick(self._ram)

    def drain(self):
        sent = []
        frame = Frame(data=(0xA5,) * 8)
        while self._library.ecu_can_transmit(self._ram, ctypes.byref(frame)):
            data = bytes(frame.data[: frame.length])
            sent.append(Sent(frame.id, frame.channel, frame.extended, data))
        return sent

    def raw_reading(self, name, index=0):
        """Counts, failed, fresh and present."""
        out = (ctypes.c_int32 * 4)()
        self._library.shim_read(self._ram, self._places[name, index], out)
        return out

    def read(self, name, index=0):
        counts, *flags = self.raw_reading(name, index)
        scalar = self.inputs[name, index]
        if isinstance(scalar, Number):
            value = Fraction(counts) * step(scalar.bits)
        else:
            value = bool(counts) if isinstance(scalar, Flag) else list(scalar.enum)[counts]
        return Reading(value, *map(bool, flags))

    def write(self, name, value, index=0):
        """A number is given in counts."""
        counts = list(type(value)).index(value) if isinstance(value, Enum) else int(value)
        self._library.shim_write(self._ram, list(self.outputs).index((name, index)), counts)
