"""The receiving half of the layer: which frames are kept, and the C that unpacks them."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecugen.can.bits import extract, pieces
from ecugen.can.bus import BitField, Message, Term
from ecugen.can.emit.ctext import block, chain, either, function, identifiers
from ecugen.can.emit.loop_rolling import folded
from ecugen.can.emit.scaling import Operand
from ecugen.can.emit.wiring import Wire, describe, input_struct, lifted_limits, placed, shown
from ecugen.compiler.ctext import comment
from ecugen.compiler.model.datatypes import Flag, Number
from ecugen.compiler.model.fixed import INT32_MAX
from ecugen.functions.common.monitors import COUNTER_BITS, NO_COUNTER, NO_TIMEOUT


@dataclass(frozen=True)
class Source:
    """A message, or one page of a multiplexed one. Each has a monitor and its last good frame."""

    message: Message
    selector: tuple[BitField, int] | None = None

    @property
    def title(self) -> str:
        return self.message.name + (f" page {self.selector[1]}" if self.selector else "")

    @property
    def timeout_ms(self) -> int:
        return self.message.timeout_ms or NO_TIMEOUT

    @property
    def counter_place(self) -> tuple[int, int, int, int]:
        """The low byte, high byte, shift and mask that give the counter's low bits."""
        counter = self.message.counter
        if counter is None:
            return 0, 0, 0, NO_COUNTER
        low, *higher = pieces(counter)
        mask = (1 << min(counter.length, COUNTER_BITS)) - 1
        return low.byte, (higher[0] if higher else low).byte, low.bit, mask


def is_checked(wire: Wire) -> bool:
    """Whether some raw values are not to be used, so that it needs a monitor of its own."""
    binding = wire.binding
    return bool(binding.invalid or binding.empty or binding.valid or binding.names)


def _source(term: Term) -> Source:
    return Source(term.message, term.selector)


def _sources(wire: Wire) -> tuple[Source, ...]:
    return tuple(dict.fromkeys(_source(term) for term in wire.binding.terms))


class Receiver:
    def __init__(self, wires: Sequence[Wire]) -> None:
        used = dict.fromkeys(source for wire in wires for source in _sources(wire))
        messages = dict.fromkeys(source.message for source in used)
        self.messages = [
            Source(message)
            for message in sorted(messages, key=lambda m: (m.channel, m.extended, m.frame_id))
        ]
        self.pages = [source for source in used if source.selector]
        sources = self.messages + self.pages
        tails = identifiers(source.title for source in sources)
        self.names = {s: f"ECU_CAN_RX_{tail}" for s, tail in zip(sources, tails, strict=True)}
        self.numbers = {name: number for number, name in enumerate(self.names.values())}
        self.checked = {wire.name for wire in wires if is_checked(wire)}
        self.functions: list[list[str]] = []
        self.calls: list[str] = []
        self._unpack(wires)

    def failed(self, wire: Wire, can: str) -> str:
        watchers = [Source(source.message) for source in _sources(wire)] + list(_sources(wire))
        faults = [self._flag(can, source, "fault.failed") for source in dict.fromkeys(watchers)]
        if is_checked(wire):
            faults.append(f"{can}checks.{wire.member}.fault.failed")
        return _joined("||", faults)

    def fresh(self, wire: Wire, can: str) -> str:
        sources = _sources(wire)
        conditions = [_joined("||", [self._flag(can, source, "fresh") for source in sources])]
        if len(sources) > 1:
            conditions += [self._flag(can, source, "received") for source in sources]
        if is_checked(wire):
            conditions.append(f"(!{can}checks.{wire.member}.invalid)")
        return _joined("&&", conditions)

    def present(self, wire: Wire, can: str) -> str:
        conditions = [self._flag(can, source, "received") for source in _sources(wire)]
        if is_checked(wire):
            conditions[0] = f"{can}checks.{wire.member}.usable"  # never before its first frame
        return _joined("&&", [*conditions, f"(!{self.failed(wire, can)})"])

    def page_sorting(self) -> list[str]:
        """Statements that hand a good frame of the message `index` to the page that it is."""
        lines = []
        for page in self.pages:
            assert page.selector
            bits, value = page.selector
            condition = (
                f"(index == {self.names[Source(page.message)]}) && "
                f"(({extract(bits, 'frame->data')}) == {value - bits.lowest}u)"
            )
            lines.append(comment(f"{placed(bits)} is {value}"))
            lines += block(
                f"if ({condition})", [f"keep_page(&can->sources[{self.names[page]}], frame);"]
            )
        return lines

    def _flag(self, can: str, source: Source, flag: str) -> str:
        return f"{can}sources[{self.names[source]}].monitor.{flag}"

    def _unpack(self, wires: Sequence[Wire]) -> None:
        """One function for the signals of each source; like elements of arrays share theirs."""
        groups: dict[tuple[Source, ...], list[Wire]] = {}
        for wire in wires:
            groups.setdefault(_sources(wire), []).append(wire)
        alike: dict[tuple[str, ...], list[list[Wire]]] = {}
        for group in groups.values():
            one_element = len({wire.index for wire in group}) == 1 and group[0].index is not None
            code = (line for wire in group for line in self._wire(wire, one_element))
            alike.setdefault(tuple(code), []).append(group)
        titles = [" and ".join(s.title for s in _sources(same[0][0])) for same in alike.values()]
        for same, title, tail in zip(alike.values(), titles, identifiers(titles), strict=True):
            self._add_function(f"unpack_{tail.lower()}", title, same)

    def _add_function(self, name: str, title: str, groups: list[list[Wire]]) -> None:
        shared = len(groups) > 1
        one_source = len(_sources(groups[0][0])) == 1
        body = []
        for wire in groups[0]:
            body += [comment(f"{wire.formula()} to {_member(wire, shared)}: {describe(wire.type)}")]
            body += block("", self._wire(wire, shared))
        parameters = "EcuCan *can" + ", const uint8_t data[]" * one_source + ", uint32_t i" * shared
        heading = title + f", and {len(groups) - 1} more that are laid out like it" * shared
        self.functions.append(
            [comment(heading), *function(f"static void {name}({parameters})", body)]
        )
        calls = []
        for first, *_ in groups:
            sources = _sources(first)
            data = f", can->sources[{self.names[sources[0]]}].data" * one_source
            fresh = " || ".join(self._flag("can->", source, "fresh") for source in sources)
            call = f"{name}(can{data}{f', {first.index}u' * shared});"
            calls.append("\n".join(block(f"if ({fresh})", [call])))
        self.calls += "\n".join(folded(calls, self.numbers)).split("\n")

    def _wire(self, wire: Wire, shared: bool) -> list[str]:
        sources = _sources(wire)
        member = _member(wire, shared)
        lines, conditions = [], []
        for number, term in enumerate(wire.binding.terms):
            data = f"can->sources[{self.names[_source(term)]}].data" if sources[1:] else "data"
            note = " " + comment(f"counts up from {term.bits.lowest}") if term.bits.signed else ""
            lines.append(f"const uint32_t {_raw(number)} = {extract(term.bits, data)};{note}")
        if is_checked(wire):
            check = [f"monitors_check_value(&can->checks.{member}, {_verdicts(wire)});"]
            if sources[1:]:
                check = block(f"if ({self._flag('can->', sources[0], 'fresh')})", check)
            lines += [] if wire.reader else check  # the signal's first wire has done that
            conditions.append(f"can->checks.{member}.usable")
        if sources[1:]:
            conditions += [self._flag("can->", source, "received") for source in sources]
        store = _store(wire, f"can->{input_struct(wire.reader)}.{member}")
        return lines + (block(f"if ({' && '.join(conditions)})", store) if conditions else store)


def _joined(operator: str, operands: list[str]) -> str:
    return operands[0] if len(operands) == 1 else "(" + f" {operator} ".join(operands) + ")"


def _member(wire: Wire, shared: bool) -> str:
    return f"{wire.name}[i]" if shared else wire.member


def _raw(term_number: int) -> str:
    return f"raw{term_number + 1}" if term_number else "raw"


def _is_among(wire: Wire, raws: Sequence[int]) -> list[str]:
    return [f"raw == {raw - wire.bits.lowest}u" for raw in sorted(raws)]


def _verdicts(wire: Wire) -> str:
    """The two arguments that say whether the raw value is invalid, and whether it is empty."""
    binding, bits = wire.binding, wire.bits
    invalid = _is_among(wire, list(binding.invalid))
    low, high = binding.valid or (bits.lowest, bits.highest)
    if low > bits.lowest:
        invalid.append(f"raw < {low - bits.lowest}u")
    if high < bits.highest:
        invalid.append(f"raw > {high - bits.lowest}u")
    if binding.names:
        invalid.append(f"!({either(_is_among(wire, list(binding.names)))})")
    return f"{either(invalid)}, {either(_is_among(wire, list(binding.empty)))}"


def _store(wire: Wire, target: str) -> list[str]:
    if isinstance(wire.type, Number):
        return _store_number(wire, wire.type, target)
    meanings = wire.meanings()
    if isinstance(wire.type, Flag):
        is_true = either(_is_among(wire, meanings["true"])) if meanings else None
        return [f"{target} = {is_true or f'raw != {-wire.bits.lowest}u'};"]
    *branches, last = (
        (either(_is_among(wire, raws)), [f"{target} = {constant};"])
        for constant, raws in meanings.items()
    )
    return chain(branches, last[1])


def _store_number(wire: Wire, number: Number, target: str) -> list[str]:
    gains, offset = wire.worth(number)
    operands = [
        Operand(_raw(place), term.bits.highest - term.bits.lowest, gain)
        for place, (term, gain) in enumerate(zip(wire.binding.terms, gains, strict=True))
    ]
    lift = max(-number.lowest, 0)
    limits = lifted_limits(number, lift)
    value = "counts"
    if lift:
        wide = "int64_t" if limits[1].counts > INT32_MAX else "int32_t"
        value = f"(({wide})counts - {shown(number, lift)})"
    return [
        "uint32_t counts;",
        *wire.scaled(operands, offset + lift, "counts", limits),
        f"{target} = ({number.c_type}){value};",
    ]
