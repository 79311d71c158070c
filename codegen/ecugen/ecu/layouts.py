"""The precision that only the whole ECU shows: of its calibration, and between its functions."""

from collections.abc import Iterator
from dataclasses import replace

from ecugen.compiler.analysis.drift import HOUR_MS
from ecugen.compiler.intervals.constants import layout_for
from ecugen.compiler.intervals.scaling import WORD
from ecugen.compiler.model.datatypes import Array, Layout, Number, Type
from ecugen.ecu.assembly import Assembly
from ecugen.ecu.loading.dataflow import reachable
from ecugen.ecu.loading.registry import Signal


def starting_layout(assembly: Assembly) -> Layout:
    layout: dict[str, int] = {}
    for key, bits in (*_of_calibration(assembly), *_of_loops(assembly)):
        layout[key] = max(layout.get(key, 0), bits)
    return layout


def finely_sent(assembly: Assembly) -> dict[str, Signal]:
    """The outputs for the CAN layer, with as many of their extra bits as its 32 hold."""
    sent = dict(assembly.sent)
    for name, declared in assembly.sent.items():
        stored = _element(assembly.producers[name].records["outputs"].fields[name])
        if isinstance(stored, Number):
            beyond = max(-stored.lowest, stored.highest).bit_length() - (WORD - 1)
            cut = replace(stored, extra_bits=max(stored.extra_bits - max(beyond, 0), 0))
            sent[name] = replace(declared, element=cut) if isinstance(declared, Array) else cut
    return sent


def _of_calibration(assembly: Assembly) -> Iterator[tuple[str, int]]:
    for each in assembly.functions:
        if record := each.records.get("calibration"):
            yield from layout_for(record, assembly.calibration[each.name].values).items()


def _of_loops(assembly: Assembly) -> Iterator[tuple[str, int]]:
    """A float that comes back to its own function may add up, so it gets an accumulator's bits."""

    def readers(output: str) -> Iterator[str]:
        for each in assembly.functions:
            if any(output in feeds for feeds in assembly.links[each.name].values()):
                yield from each.outputs

    for each in assembly.functions:
        for name, feeds in assembly.links[each.name].items():
            kind = _element(each.records["inputs"].fields[name])
            if isinstance(kind, Number) and not kind.integer:
                for output in set(feeds).intersection(reachable(each.outputs, readers)):
                    producer, bits = assembly.producers[output], HOUR_MS // each.function.period_ms
                    made = _element(producer.outputs[output])
                    if isinstance(made, Number) and not made.integer:
                        yield each.records["inputs"].key(name), bits.bit_length() + 2
                        yield producer.records["outputs"].key(output), bits.bit_length() + 2


def _element(kind: Type) -> Type:
    return kind.element if isinstance(kind, Array) else kind
