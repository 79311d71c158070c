"""What the bench sends that no sensor gives: rest-bus messages, and the rest of mapped ones."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from ecugen.can.bits import positions
from ecugen.can.bus import BitField, Constant, Term
from ecugen.can.database.dbc import DbcSignal
from ecugen.can.mapping.catalogue import Catalogue
from ecugen.can.mapping.protection import protecting_bits
from ecugen.errors import InputError, suggestion

_NO_BITS = BitField("", 0, 0, False, False)


def resolve_constants(catalogue: Catalogue, inputs: Sequence[Term]) -> Iterator[Constant]:
    for name, (values, key) in catalogue.constants().items():
        message = catalogue.message(name, key)
        mapped = [term for term in inputs if term.message == message]
        if not mapped and message.cycle_ms is None:
            raise InputError(
                f"{key}: the DBC gives no cycle time, and the bench must know how often to send "
                f"{name}. Add cycle_ms."
            )
        if not values:
            yield Constant(message, _NO_BITS, 0, key)
        found = {
            signal: catalogue.locate(f"{name}.{signal}", f"{key}.{signal}", sent=False)
            for signal in values
        }
        selectors = [term.selector for term in mapped] + [each.selector for each in found.values()]
        taken = {selector[0].name: "its multiplexer" for selector in selectors if selector}
        taken |= {term.bits.name: "an input" for term in mapped}
        for signal, located in found.items():
            bits, place = located.signal.bits, f"{key}.{signal}"
            for role, places in protecting_bits(message).items():
                if set(places) & set(positions(bits)):
                    taken[bits.name] = f"its {role}"
            if role := taken.get(bits.name, ""):
                raise InputError(f"{place}: in {name}, this is {role}. Remove the constant.")
            raw = _raw(located.signal, values[signal], place)
            yield Constant(message, bits, raw, place, located.selector)


def _raw(signal: DbcSignal, value: bool | int | float | str, key: str) -> int:
    bits = signal.bits
    if isinstance(value, str):
        raws = [raw for raw, label in signal.labels.items() if label.lower() == value.lower()]
        if not raws:
            raise InputError(
                f"{key}: the DBC names no value '{value}' for {bits.name}. "
                f"{suggestion(value, signal.labels.values())} A number will do as well."
            )
        if not bits.lowest <= raws[0] < 1 << bits.length:
            raise InputError(f"{key}: {bits.name} cannot hold '{value}'. Correct the DBC.")
        return raws[0]
    if not signal.gain:
        raise InputError(f"{key}: {bits.name} has the factor 0. Correct the DBC.")
    raw = round((Fraction(value) - signal.offset) / signal.gain)
    if not bits.lowest <= raw <= bits.highest:
        ends = (float(end * signal.gain + signal.offset) for end in (bits.lowest, bits.highest))
        low, high = sorted(ends)
        span = f"{low:g} to {high:g} {signal.unit}".strip()
        raise InputError(f"{key}: {bits.name} cannot hold {value}. Give a value from {span}.")
    return raw
