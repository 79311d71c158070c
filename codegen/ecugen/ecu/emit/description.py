"""The system description that UN R152 Annex 3 asks of a maker, as Markdown."""

import inspect
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum
from typing import Any

from ecugen.can.bus import Binding, Bus, Message
from ecugen.compiler.model.datatypes import Array, Choice, Number, Record, Type
from ecugen.compiler.model.fixed import step, to_counts
from ecugen.ecu.assembly import Assembly
from ecugen.ecu.emit.fault_codes import Code, code_text
from ecugen.ecu.loading.registry import STATUSES, Interface
from ecugen.ecu.origins import stated, watched_signals
from ecugen.function import TICK_MS

_SCOPE = (
    "It is generated from the same source as the C. It covers the software's part of UN R152 "
    "Annex 3, 3.2 to 3.4. The sensors, the actuators, their wiring and the safety analysis of the "
    "vehicle are the maker's to add."
)
_IDENTITY = (
    "The first part changes with the code, and the second with the calibration. An image adds a "
    "third for its firmware and board."
)
_SOFTWARE = (
    f"One loop runs every {TICK_MS} ms: it checks the frames that have come in, runs each function "
    "that is due, sends its frames and sets the lamps. No function interrupts another. The "
    "functions are written in Python, and ecuproof translates them into fixed-point C99 without a "
    "heap. It proves that no value overflows for any input and calibration within the ranges "
    "below; `ranges.txt` has the result."
)
_IGNITION = (
    "The ignition is an input too, off or on. The ECU runs on through a bounce of its contact, "
    "and lets no input time out in one. Once it is off the ECU sends nothing, lights no "
    "lamp, and forgets all but its fault codes and what a function keeps over power-off."
)
_FIRMWARE = (
    "What the firmware sees holds for ecuproof's own image. If you link the C into other firmware, "
    "describe that in its place."
)
_MONITORS = (
    "A signal has failed after its message's timeout, or after four errors in a row or more than "
    "one in five: a short frame, a wrong checksum or counter, or an invalid value. It heals after "
    "sixteen good frames. A value beyond its range is clamped, and is no fault."
)


def describe(
    name: str,
    identity: str,
    assembly: Assembly,
    bus: Bus,
    codes: Sequence[Code],
    diagrams: Mapping[str, str],
) -> str:
    parts = [f"# System description of {_text(name)}", _SCOPE]
    parts += ["## Identity", f"`{identity}`", _IDENTITY, _diagnostics(bus)]
    parts += ["## Software", _SOFTWARE, _IGNITION]
    parts += [
        "## Signal flow",
        "The functions run in the order of their sections.",
        _flow(assembly),
    ]
    for interface in assembly.functions:
        parts += _function(interface, assembly, bus)
    parts += ["## Messages", _MONITORS, _messages(assembly, bus)]
    parts += ["## Monitored faults", _faults(assembly, codes), _FIRMWARE, "## State machines"]
    for title, mermaid in diagrams.items():
        parts += [f"### `{title}`", f"```mermaid\n{mermaid}\n```"]
    return "\n\n".join(parts) + "\n"


def _text(text: object) -> str:
    """So that no name or sentence of a user's is taken for markup."""
    return re.sub(r"([\\`*\[\]<>|&#~]|\b_|_\b)", r"\\\1", " ".join(str(text).split()))


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [columns, ["---"] * len(columns), *([_text(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _diagnostics(bus: Bus) -> str:
    if not (address := bus.diagnostics):
        return "The signal map has no diagnostic IDs, so no tester can read identity or codes."
    return (
        f"A UDS tester reads it as data identifier 0xF195: requests go to 0x{address.request_id:X} "
        f"and answers come from 0x{address.response_id:X}, on "
        f"{_text(bus.channels[address.channel])}."
    )


def _flow(assembly: Assembly) -> str:
    lines = []
    for interface in assembly.functions:
        own, used = f"f_{interface.name}[{interface.name}]", assembly.used(interface)
        if any(name in assembly.mapped and assembly.reading(interface, name) for name in used):
            lines.append(f"received([CAN in]) --> {own}")
        lines += [
            f"f_{assembly.producers[name].name} -- {name} --> {own}"
            for outputs in assembly.links[interface.name].values()
            for name in outputs
        ]
        if any(name in assembly.sent for name in interface.outputs):
            lines.append(f"{own} --> sent([CAN out])")
        if interface.function.lamps:
            lines.append(f"{own} --> pins([lamp pins])")
    return "\n".join(["```mermaid", "flowchart LR", *(f"    {line}" for line in lines), "```"])


def _function(interface: Interface, assembly: Assembly, bus: Bus) -> Iterator[str]:
    function, calibrated = interface.function, assembly.calibration[interface.name]
    module = sys.modules.get(function.step.__module__)
    said = [inspect.getdoc(module) if module else None, inspect.getdoc(function.step)]
    yield f"## Function `{interface.name}`"
    state = f"It runs every {function.period_ms} ms." if calibrated.enabled else "It is disabled."
    yield _text(" ".join(filter(None, [*said, state])))
    yield _table(
        ["Input", "Range", "From"],
        (
            (name, _range(kind), _source(name, interface, assembly, bus))
            for name, kind in (interface.inputs | interface.pools).items()
            if name in assembly.used(interface) or assembly.feeds(interface, name)
        ),
    )
    yield _table(
        ["Output", "Range", "To"],
        (
            (name, _range(kind), ", ".join(_destinations(name, assembly, bus)) or "nowhere")
            for name, kind in interface.outputs.items()
        ),
    )
    if record := interface.records.get("calibration"):
        yield _table(["Calibration", "Value", "Range"], _values("", record, calibrated.values))
    if record := interface.records.get("memory"):
        yield f"Kept over power-off: {_text(', '.join(record.fields))}."


def _range(kind: Type) -> str:
    match kind:
        case Array(element, length):
            return f"{length} of {_range(element)}"
        case Number(limits, integer):
            steps = "" if integer else f", in steps of {2.0**-kind.bits:.3g}"
            return f"{limits.low:.10g} to {limits.high:.10g} {limits.unit}".strip() + steps
        case Choice(enum):
            return " or ".join(member.name for member in enum)
    return "false or true"


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    if isinstance(value, float):
        return f"{value:.10g}"
    return value.name if isinstance(value, Enum) else str(value).lower()


def as_stored(kind: Type, value: Any) -> Any:
    """A number, or a list of them, as the ECU has it."""
    if isinstance(kind, Array):
        return [as_stored(kind.element, item) for item in value]
    if isinstance(kind, Number) and not kind.integer:
        return float(to_counts(value, kind.bits) * step(kind.bits))
    return value


def _values(path: str, kind: Type, value: Any) -> Iterator[tuple[str, str, str]]:
    if isinstance(kind, Record):
        for name, field in kind.fields.items():
            yield from _values(f"{path}.{name}".lstrip("."), field, getattr(value, name))
    elif isinstance(kind, Array) and isinstance(kind.element, Record | Array):
        for index, element in enumerate(value):
            yield from _values(f"{path}[{index}]", kind.element, element)
    else:
        held, given = _shown(as_stored(kind, value)), _shown(value)
        yield path, held if held == given else f"{held} (given as {given})", _range(kind)


def _on_bus(bindings: Sequence[Binding]) -> str:
    names = [" + ".join(f"{t.message.name}.{t.bits.name}" for t in b.terms) for b in bindings]
    return ", ".join(names) if len(names) <= 4 else f"{names[0]} to {names[-1]}"


def _source(name: str, interface: Interface, assembly: Assembly, bus: Bus) -> str:
    if feeds := assembly.feeds(interface, name):
        if name in interface.pools:
            return f"the greatest of {', '.join(feeds)}"
        watched = ", ".join(watched_signals(assembly, interface, name))
        return f"the function {assembly.producers[name].name}" + f"; fails with {watched}" * bool(
            watched
        )
    if name in assembly.mapped:
        return _on_bus(bus.inputs[name])
    if default := bus.defaults.get(name):
        return f"the constant {_shown(default.value)} {default.unit or ''}"
    defaults = interface.records["inputs"].defaults
    return f"not mapped: {_shown(defaults[name])}" if name in defaults else "not mapped"


def _destinations(name: str, assembly: Assembly, bus: Bus) -> Iterator[str]:
    if name in assembly.lamps:
        yield "a lamp pin"
    if name in assembly.sent:
        yield _on_bus(bus.outputs[name])
    for function, fed in assembly.links.items():
        if any(name in outputs for outputs in fed.values()):
            yield f"the function {function}"
    producer = assembly.producers[name]
    for output in producer.outputs:
        if any(stated(assembly, output, status) == name for status in STATUSES):
            yield f"the status of {output}"
    faults = producer.function.faults
    if any(cause.partition("[")[0] == name for fault in faults for cause in fault.when):
        yield "a fault code"


def _messages(assembly: Assembly, bus: Bus) -> str:
    ways: dict[Message, str] = {}
    for way, signals, used in (
        ("in", bus.inputs, assembly.mapped),
        ("out", bus.outputs, assembly.sent),
    ):
        ways |= {t.message: way for name in used for each in signals[name] for t in each.terms}
    return _table(
        ["Message", "Way", "Channel", "ID", "Cycle, ms", "Timeout, ms", "Counter", "Checksum"],
        (
            (
                message.name,
                way,
                bus.channels[message.channel],
                f"0x{message.frame_id:0{8 if message.extended else 3}X}",
                message.cycle_ms or "none",
                (message.timeout_ms or "none") if way == "in" else "",
                "yes" if message.counter else "no",
                message.checksum.kind if message.checksum else "none",
            )
            for message, way in ways.items()
        ),
    )


def _faults(assembly: Assembly, codes: Sequence[Code]) -> str:
    functions = {interface.name: interface for interface in assembly.functions}

    def traced(function: str, name: str) -> str:
        behind = watched_signals(assembly, functions[function], name)
        return name if behind in ([], [name]) else f"{name} (from {', '.join(behind)})"

    return _table(
        ["Code", "Number", "Cause", "Seen by", "Reaction", "Lamp"],
        (
            (
                code_text(code.number),
                f"0x{code.number:06X}",
                code.cause,
                f"{function}: {', '.join(traced(function, name) for name in fault.when)}"
                if function
                else "the firmware",
                fault.reaction,
                fault.lamp or "none",
            )
            for code in codes
            for function, fault in code.faults.items()
        ),
    )
