"""Writes the ecu files: the C API, the calibration, and the copying of signals."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ecugen.can.bus import DiagnosticAddress
from ecugen.can.emit.ctext import block, chain, wrapped
from ecugen.can.emit.layer import CanLayer
from ecugen.can.emit.wiring import element_type, shown
from ecugen.compiler import ctext
from ecugen.compiler.emit.types import assignments, has_enums
from ecugen.compiler.model.datatypes import (
    Array,
    Choice,
    Flag,
    Number,
    Record,
    Scalar,
    Type,
    c_module,
)
from ecugen.compiler.model.fixed import to_counts
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.templates import render
from ecugen.ecu.assembly import Assembly
from ecugen.ecu.c_names import check_against, check_glue
from ecugen.ecu.conversion import converted
from ecugen.ecu.emit.description import as_stored
from ecugen.ecu.emit.fault_codes import PLATFORM, Code
from ecugen.ecu.emit.monitoring import Monitoring, elements, input_field, output_field
from ecugen.ecu.emit.records import record_context, record_entries
from ecugen.ecu.loading.registry import Interface, Signal
from ecugen.files.units import conversion
from ecugen.function import TICK_MS
from ecugen.services.uds import FAULT_SLOTS, identity_files, server_files

_WATCH_MS = 50  # a fault lasts longer than this, as it heals only after sixteen good frames
_WHEELS, _CREEPING_MPS = "wheel_speed", 0.5


@dataclass(frozen=True)
class _Slot:
    """One function's part of the two files."""

    name: str
    period_ms: int
    first_wait: int  # ticks
    members: dict[str, str]
    calibration_type: str | None
    start: list[str]
    memory_start: str | None
    output_check: list[str]
    every_tick: list[str]
    feed: list[str]
    before: list[str]
    call: list[str]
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
    monitoring = Monitoring(assembly, can)
    defined = [i.function.step for i in assembly.functions]
    context = {
        "tick_ms": TICK_MS,
        "calibration": calibration,
        "address": address,
        "platform": PLATFORM,
        "monitored": bool(assembly.glue_calls),
        "diagnosis": _Diagnosis(
            _WATCH_MS // TICK_MS,
            monitoring.watch(codes),
            _moving(assembly, can),
        ),
        "record": record_context(record_entries(assembly.functions, FAULT_SLOTS if address else 0)),
        "includes": sorted({c_module(step) for step in defined}),
        "slots": [_slot(interface, assembly, can, monitoring) for interface in assembly.functions],
        "lamps": {lamp: output_field(assembly, lamp) for lamp in assembly.lamps},
        "sent": _sent(assembly, can),
    }
    names = ("ecu.h", "ecu.c", "ecu_record.c")
    files = {name: wrapped(render("ecugen.ecu.emit", name, context)) for name in names}
    if not all(interface.built_in for interface in assembly.functions):
        around = files | can.files | identity_files("", codes) | (server_files() if address else {})
        users = (each.step for each in assembly.functions if not each.built_in)
        check_against(users, around, "the ECU")
        check_glue(assembly.functions, around)
    return files


def calibration_lines(assembly: Assembly) -> list[str]:
    """The inside of the calibration's initializer."""
    lines = []
    for interface in assembly.functions:
        calibrated = assembly.calibration[interface.name]
        lines += _initializer(f".{interface.name}_enabled", Flag(), calibrated.enabled)
        if record := interface.records.get("calibration"):
            lines += _initializer(f".{interface.name}", record, calibrated.values)
    return lines


def _sent(assembly: Assembly, can: CanLayer) -> list[str]:
    lines = []
    for name, declared in assembly.sent.items():
        sources, stored = _made(assembly, name)
        targets = [can.output(name, index) for index, _ in elements(declared)]
        lines += _carried(sources, stored, targets, element_type(declared), can)
    return lines


def _moving(assembly: Assembly, can: CanLayer) -> list[str]:
    if _WHEELS in assembly.received:
        speeds, kind = _read(assembly, _WHEELS, can)
    elif _WHEELS in assembly.producers:
        speeds, kind = _made(assembly, _WHEELS)
    else:
        return []
    if not isinstance(kind, Number):
        return []
    try:
        size, _ = conversion("m/s", kind.range.unit)
    except ValueError:
        return []  # its unit is not one of speed
    limit = min(to_counts(_CREEPING_MPS * size, kind.bits), kind.highest - 1)
    return can.for_each(f"moving = moving || ({speed} > {shown(kind, limit)});" for speed in speeds)


def _slot(interface: Interface, assembly: Assembly, can: CanLayer, monitoring: Monitoring) -> _Slot:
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
    statuses, period_ms = monitoring.statuses(interface), interface.function.period_ms
    calibration = interface.records.get("calibration")
    arguments = (
        f"&{own}.{r}" if r in records else f"&ecu_calibration.{name}" for r in interface.records
    )
    call = f"{ctext.function_name(interface.function.step)}({', '.join(arguments)});"
    repairs = {
        role: f"{ctext.repair_name(record)}(&{own}.{role})"
        for role, record in records.items()
        if has_enums(record)
    }
    restart = [*inits.values(), "ecu_report(ecu, ECU_CODE_CORRUPT);"]
    output_repair = repairs.pop("outputs", None)
    fed = _copies(interface, assembly, can)
    feed = [line for lines in fed.values() for line in lines]
    return _Slot(
        name=name,
        period_ms=period_ms,
        first_wait=assembly.turns[name] % (period_ms // TICK_MS),
        members={role: record.c_type for role, record in records.items()} | statuses.members,
        calibration_type=calibration.c_type if calibration else None,
        start=[*inits.values(), *_initial_inputs(interface, fed), *statuses.start],
        memory_start=memory_start,
        output_check=block(f"if ({output_repair})", restart) if output_repair else [],
        every_tick=statuses.every_tick,
        feed=feed,
        before=[*[f"ecu_feed_{name}(ecu);"] * bool(feed), *statuses.before],
        call=_unless_corrupt(call, list(repairs.values()), restart),
        after=statuses.after,
    )


def _unless_corrupt(call: str, repairs: list[str], restart: list[str]) -> list[str]:
    """With a corrupt enum the function starts afresh, so that it acts on none of its old state."""
    if not repairs:
        return [call]
    checks = [f"corrupt = {repair} || corrupt;" for repair in repairs[1:]]
    first = f"{'' if checks else 'const '}bool corrupt = {repairs[0]};"
    return [first, *checks, *chain([("corrupt", restart)], [call])]


def _copies(interface: Interface, assembly: Assembly, can: CanLayer) -> dict[str, list[str]]:
    """By input."""
    copies: dict[str, list[str]] = {}
    for name in (*assembly.used(interface), *interface.pools):
        lines = copies[name] = []
        stored = interface.records["inputs"].fields[name]
        assert isinstance(stored, Signal)
        targets = [input_field(interface, name) + at for _, at in elements(stored)]
        wanted, feeds = element_type(stored), assembly.feeds(interface, name)
        if key := assembly.reading(interface, name):
            lines += _carried(*_read(assembly, key, can), targets, wanted, can)
        elif feeds:
            lines += _carried(*_made(assembly, feeds[0]), targets, wanted, can)
        for output in feeds[1:]:  # a pool takes the greatest
            asking = _carried(*_made(assembly, output), ["asked"], wanted, can)
            greater = block(f"if (asked > {targets[0]})", [f"{targets[0]} = asked;"])
            lines += block("", [f"{wanted.c_type} asked;", *asking, *greater])
    return {name: lines for name, lines in copies.items() if lines}


def _read(assembly: Assembly, key: str, can: CanLayer) -> tuple[list[str], Scalar]:
    """The C of each element of a signal from the map, and their type."""
    kind = assembly.received[key]
    return [can.value(key, index) for index, _ in elements(kind)], element_type(kind)


def _made(assembly: Assembly, name: str) -> tuple[list[str], Scalar]:
    """The C of each element of an output, and the type in which they are stored."""
    kind = assembly.producers[name].records["outputs"].fields[name]
    assert isinstance(kind, Signal)
    return [output_field(assembly, name) + at for _, at in elements(kind)], element_type(kind)


def _carried(
    sources: list[str], given: Scalar, targets: list[str], wanted: Scalar, can: CanLayer
) -> list[str]:
    pairs = zip(sources, targets, strict=True)
    statements = ("\n".join(converted(source, given, target, wanted)) for source, target in pairs)
    return "\n".join(can.for_each(statements)).split("\n")


def _initial_inputs(interface: Interface, fed: Collection[str]) -> list[str]:
    """An input that nothing feeds keeps this value, so it too must lie within its range."""
    record, lines = interface.records["inputs"], []
    for field, kind in record.fields.items():
        value = record.defaults.get(field, _neutral(kind))
        try:
            initial = assignments(input_field(interface, field), kind, value)
        except ValueError as error:
            message = f"the default of '{field}' does not fit: {error}."
            raise CompileError(interface.place("inputs", field), message) from None
        lines += [] if field in fed else initial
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
    elif isinstance(kind, Number):
        held, given = f"{as_stored(kind, value):.10g}", f"{value:.10g}"
        about = f"{held} {kind.range.unit}".strip() + f", given as {given}" * (held != given)
        return [f"{designator} = {ctext.literal(kind, value)}, {ctext.comment(about)}"]
    else:
        return [f"{designator} = {ctext.literal(kind, value)},"]
    lines = [line for part in parts for line in _initializer(*part)]
    return [f"{designator} = {{", *ctext.indented(lines), "},"]
