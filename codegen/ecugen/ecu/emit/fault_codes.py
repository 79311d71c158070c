"""The fault codes that an ECU can set: its functions', and those of what it runs on."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

from ecugen.compiler.model.datatypes import Array, Flag
from ecugen.compiler.model.source import CompileError
from ecugen.ecu.assembly import Assembly
from ecugen.ecu.loading.registry import Interface
from ecugen.ecu.origins import watched_signals
from ecugen.errors import suggestion
from ecugen.function import Fault
from ecugen.functions.common import codes as input_codes

_SAFE = "The safe state: nothing is demanded until the next ignition cycle."
_RESTART = "The watchdog restarts the ECU. The third time in one ignition cycle: the safe state."
_UNHEARD = "The ECU runs on. The lamps stay lit until a frame has left."
_AFRESH = "Its function starts afresh, as at ignition on."
_ALL = "all"
# By the name that the C has for them.
PLATFORM = {
    "WATCHDOG": Fault(0x5F0100, (), "The main loop hung.", _RESTART, "all, in the safe state"),
    "PROCESSOR": Fault(0x5F0200, (), "The processor raised a fault.", _SAFE, _ALL),
    "CLOCK": Fault(0x5F0300, (), "The clock failed.", _SAFE, _ALL),
    "OVERRUN": Fault(0x5F0400, (), "The ticks fell behind.", _SAFE, _ALL),
    "CAN_CONTROLLER": Fault(0x5F0500, (), "The CAN controller did not start.", _SAFE, _ALL),
    "BUS_OFF": Fault(0x5F0600, (), "The ECU went bus-off.", "It rejoins the bus by itself."),
    "UNHEARD": Fault(0x5F0700, (), "No frame has left on a bus for 1 s.", _UNHEARD, _ALL),
    "CORRUPT": Fault(0x5F0800, (), "An enum in RAM had no valid value.", _AFRESH),
}
_LARGEST = 0xFFFFFE
_UNITS = [unit for unit in vars(input_codes).values() if isinstance(unit, input_codes.Unit)]


@dataclass(frozen=True)
class Code:
    """Functions that suffer from one fault share its code, and each has its own reaction."""

    number: int
    cause: str
    faults: dict[str, Fault]  # by function; `when` holds only what this ECU has
    behind: list[str] = field(default_factory=list)  # the signals that those inputs are made from

    def covers(self, causes: Collection[str]) -> bool:
        named = (name for fault in self.faults.values() for name in fault.when)
        return any(name in causes for name in (*named, *self.behind))


def code_text(number: int) -> str:
    """As testers show it (SAE J2012): 0x510100 is C1101-00."""
    return f"{'PCBU'[number >> 22]}{(number >> 8) & 0x3FFF:04X}-{number & 0xFF:02X}"


def fault_codes(assembly: Assembly) -> list[Code]:
    codes = {f.code: Code(f.code, f.cause, {"": f}) for f in PLATFORM.values()}
    for interface in assembly.functions:
        for fault in (*_possible(interface, assembly), *_undeclared(interface, assembly)):
            code = codes.setdefault(fault.code, Code(fault.code, fault.cause, {}))
            if code.cause != fault.cause or interface.name in code.faults:
                raise CompileError(
                    interface.place("outputs", ""),
                    f"the fault code 0x{fault.code:06X} already stands for '{code.cause}' "
                    "Choose another.",
                )
            code.faults[interface.name] = fault
            for name in fault.when:
                code.behind.extend(watched_signals(assembly, interface, name))
    return sorted(codes.values(), key=lambda code: code.number)


def _undeclared(interface: Interface, assembly: Assembly) -> Iterator[Fault]:
    """The input units' codes, for mapped signals that a user's function has no fault for."""
    if interface.built_in:
        return
    own = interface.function.faults
    named = {name for fault in own for name in fault.when}
    read = [name for name in assembly.mapped if assembly.reading(interface, name)]
    others = [fault for each in assembly.functions for fault in each.function.faults]
    inputs = interface.records["inputs"].cls
    for fault in input_codes.input_faults(inputs, "The function decides.", None, *_UNITS):
        when = tuple(name for name in fault.when if name in read and name not in named)
        redefined = any(f.code == fault.code and f.cause != fault.cause for f in others)
        if when and not redefined and all(f.code != fault.code for f in own):
            yield replace(fault, when=when)


def _possible(interface: Interface, assembly: Assembly) -> Iterator[Fault]:
    flags = [name for name, kind in interface.outputs.items() if kind == Flag()] + [
        f"{name}[{index}]"
        for name, kind in interface.outputs.items()
        if isinstance(kind, Array) and kind.element == Flag()
        for index in range(kind.length)
    ]
    known, place = [*interface.inputs, *flags], interface.place("outputs", "")
    watched = [name for name in interface.inputs if watched_signals(assembly, interface, name)]
    for fault in interface.function.faults:
        if not 0 < fault.code <= _LARGEST:
            raise CompileError(place, f"a fault code lies from 1 to 0x{_LARGEST:X}. Change it.")
        for name in (name for name in fault.when if name not in known):
            message = f"a fault names '{name}', which is no input and no bool output."
            raise CompileError(place, f"{message} {suggestion(name, known)}")
        if fault.lamp and fault.lamp not in interface.function.lamps:
            message = f"a fault names '{fault.lamp}', which is none of the function's lamps."
            raise CompileError(
                place, f"{message} {suggestion(fault.lamp, interface.function.lamps)}"
            )
        if when := tuple(name for name in fault.when if name in (*watched, *flags)):
            yield Fault(fault.code, when, fault.cause, fault.reaction, fault.lamp)
