"""Writes the ecu files: the C API, the calibration, and the copying of signals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ecugen.assembly import Assembly
from ecugen.can.bus import DiagnosticAddress
from ecugen.can.ctext import wrapped
from ecugen.can.layer import CanLayer
from ecugen.compiler import ctext
from ecugen.compiler.datatypes import Array, Choice, Flag, Number, Record, Type, c_module
from ecugen.compiler.emit_types import assignments
from ecugen.compiler.fixed import to_counts
from ecugen.compiler.source import CompileError
from ecugen.diagnostics.codes import PLATFORM, Code
from ecugen.diagnostics.server import FAULT_SLOTS
from ecugen.function import TICK_MS
from ecugen.records import record_context, record_entries
from ecugen.registry import FAULT, Interface, Signal
from ecugen.skeletons import render

_WATCH_MS = 50  # a fault lasts longer than this, as it heals only after sixteen good frames
_CREEPING_MPS = 0.5


@dataclass(frozen=True)
class _Slot:
    """One function's part of the two files."""

    name: str
    period_ms: int
    members: dict[str, str]
    calibration_type: str | None
    start: list[str]
    memory_start: str | None
    every_tick: list[str]
    before: list[str]
    call: str
    after: list[str]


class _Diagnosis(NamedTuple):
    ticks: int
    watch: list[str]
    moving: list[str]


def glue_files(
    assembly: Assembly,
    can: CanLayer,
    address: DiagnosticAddress | None,
    codes: Sequence[Code],
    calibration: list[str],
) -> dict[str, str]:
    defined = [i.function.step for i in assembly.functions]
    context = {
        "tick_ms": TICK_MS,
        "calibration": calibration,
        "address": address,
        "platform": PLATFORM,
        "diagnosis": _Diagnosis(
            _WATCH_MS // TICK_MS,
            _watch(codes, assembly, can),
            _moving(assembly, can),
        ),
        "record": record_context(record_entries(assembly.functions, FAULT_SLOTS if address else 0)),
        "includes": sorted({c_module(step) for step in defined}),
        "slots": [_slot(interface, assembly, can) for interface in assembly.functions],
        "lamps": {lamp: _output(assembly, lamp) for lamp in assembly.lamps},
        "sent": [
            line
            for name, kind in assembly.sent.items()
            for line in can.for_each(
                f"{can.output(name, index)} = {_output(assembly, name)}{suffix};"
                for index, suffix in _elements(kind)
            )
        ],
    }
    names = ("ecu.h", "ecu.c", "ecu_record.c")
    return {name: wrapped(render("ecugen", name, context)) for name in names}


def calibration_lines(assembly: Assembly) -> list[str]:
    """The inside of the calibration's initializer."""
    lines = []
    for interface in assembly.functions:
        calibrated = assembly.calibration[interface.name]
        lines += _initializer(f".{interface.name}_enabled", Flag(), calibrated.enabled)
        if record := interface.records.get("calibration"):
            lines += _initializer(f".{interface.name}", record, calibrated.values)
    return lines


def _watch(codes: Sequence[Code], assembly: Assembly, can: CanLayer) -> list[str]:
    lines = []
    for number, code in enumerate(codes):
        names = list(dict.fromkeys(name for fault in code.faults.values() for name in fault.when))
        if names:
            target = f"ecu->uds.present[{number}]"
            inputs = {name: assembly.received[name] for name in names if name in assembly.mapped}
            lines += [ctext.comment(code.cause), *_any_failed(target, inputs, can)]
            for name, bracket, index in (n.partition("[") for n in names if n not in inputs):
                lines.append(f"{target} = {target} || {_output(assembly, name)}{bracket}{index};")
    return lines


def _moving(assembly: Assembly, can: CanLayer) -> list[str]:
    kind = assembly.received.get("wheel_speed")
    if not (isinstance(kind, Array) and isinstance(kind.element, Number)):
        return []
    limit = to_counts(_CREEPING_MPS, kind.element.bits)
    speeds = (can.value("wheel_speed", index) for index in range(kind.length))
    return can.for_each(f"moving = moving || ({speed} > {limit});" for speed in speeds)


def _slot(interface: Interface, assembly: Assembly, can: CanLayer) -> _Slot:
    name, own = (
        ctext.identifier(interface.name, interface.place("inputs", "")),
        f"ecu->{interface.name}",
    )
    records = {role: record for role, record in interface.records.items() if role != "calibration"}
    inits = {
        role: f"{ctext.init_name(record)}(&{own}.{role});"
        for role, record in records.items()
        if not record.frozen
    }
    memory_start = inits.pop("memory", None)
    before, every_tick, after = _copies(interface, assembly, can), [], []
    for field, (_, status) in interface.statuses.items():
        lines = _status(interface, field, assembly, can)
        if status == "fresh":  # it must last until the function next runs
            every_tick += lines
            kind = records["inputs"].fields[field]
            after += assignments(_input(interface, field), kind, _neutral(kind))
        else:
            before += lines
    if FAULT in records["inputs"].fields:
        used = {s: interface.inputs[s] for s in assembly.used(interface) if s in assembly.mapped}
        before += _any_failed(_input(interface, FAULT), used, can)

    calibration = interface.records.get("calibration")
    arguments = (
        f"&{own}.{r}" if r in records else f"&ecu_calibration.{name}" for r in interface.records
    )
    return _Slot(
        name=name,
        period_ms=interface.function.period_ms,
        members={role: record.c_type for role, record in records.items()},
        calibration_type=calibration.c_type if calibration else None,
        start=[*inits.values(), *_initial_inputs(interface)],
        memory_start=memory_start,
        every_tick=every_tick,
        before=before,
        call=f"{ctext.function_name(interface.function.step)}({', '.join(arguments)});",
        after=after,
    )


def _copies(interface: Interface, assembly: Assembly, can: CanLayer) -> list[str]:
    lines = []
    for signal in assembly.used(interface):
        target, elements = _input(interface, signal), _elements(interface.inputs[signal])
        if signal in assembly.producers:
            source = _output(assembly, signal)
            lines += can.for_each(f"{target}{at} = {source}{at};" for _, at in elements)
        elif signal in assembly.received:
            lines += can.for_each(f"{target}{at} = {can.value(signal, i)};" for i, at in elements)
    return lines


def _status(interface: Interface, field: str, assembly: Assembly, can: CanLayer) -> list[str]:
    signal, status = interface.statuses[field]
    target, elements = _input(interface, field), _elements(interface.inputs[signal])
    if signal in assembly.used(interface) and signal in assembly.received:
        states = [getattr(can, status)(signal, index) for index, _ in elements]
    else:
        sound = signal in assembly.producers and status != "failed"
        states = ["true" if sound else "false"] * len(elements)
    each = isinstance(interface.records["inputs"].fields[field], Array)
    pairs = [(target + at * each, state) for (_, at), state in zip(elements, states, strict=True)]
    if status == "fresh":
        return can.for_each(f"{flag} = {flag} || {state};" for flag, state in pairs)
    if each or len(set(states)) == 1:
        return can.for_each(f"{flag} = {state};" for flag, state in pairs)
    start, operator = ("true", "&&") if status == "present" else ("false", "||")
    gathered = (f"{target} = {target} {operator} {state};" for state in states)
    return [f"{target} = {start};", *can.for_each(gathered)]


def _any_failed(target: str, signals: Mapping[str, Signal], can: CanLayer) -> list[str]:
    # Signals that share their messages give the same statements.
    groups = dict.fromkeys(
        tuple(can.failed(name, index) for index, _ in _elements(kind))
        for name, kind in signals.items()
    )
    lines = [f"{target} = false;"]
    for group in groups:
        lines += can.for_each(f"{target} = {target} || {failed};" for failed in group)
    return lines


def _input(interface: Interface, field: str) -> str:
    return f"ecu->{interface.name}.inputs.{field}"


def _initial_inputs(interface: Interface) -> list[str]:
    """An input that nothing feeds keeps this value, so it too must lie within its range."""
    record, lines = interface.records["inputs"], []
    for field, kind in record.fields.items():
        value = record.defaults.get(field, _neutral(kind))
        try:
            lines += assignments(_input(interface, field), kind, value)
        except ValueError as error:
            message = f"the default of '{field}' does not fit: {error}."
            raise CompileError(interface.place("inputs", field), message) from None
    return lines


def _neutral(kind: Type) -> Any:
    if isinstance(kind, Array):
        return [_neutral(kind.element)] * kind.length
    if isinstance(kind, Number):
        nearest = min(max(0, kind.range.low), kind.range.high)
        return int(nearest) if kind.integer else nearest
    return next(iter(kind.enum)) if isinstance(kind, Choice) else False


def _initializer(designator: str, kind: Type, value: Any) -> list[str]:
    if isinstance(kind, Record):
        parts = [(f".{name}", inner, getattr(value, name)) for name, inner in kind.fields.items()]
    elif isinstance(kind, Array):
        parts = [(f"[{index}]", kind.element, item) for index, item in enumerate(value)]
    else:
        about = (
            f" {ctext.comment(f'{value:g} {kind.range.unit}'.strip())}"
            if isinstance(kind, Number)
            else ""
        )
        return [f"{designator} = {ctext.literal(kind, value)},{about}"]
    lines = [line for part in parts for line in _initializer(*part)]
    return [f"{designator} = {{", *ctext.indented(lines), "},"]


def _output(assembly: Assembly, name: str) -> str:
    return f"ecu->{assembly.producers[name].name}.outputs.{name}"


def _elements(kind: Signal | Type) -> list[tuple[int, str]]:
    return [(i, f"[{i}]") for i in range(kind.length)] if isinstance(kind, Array) else [(0, "")]
