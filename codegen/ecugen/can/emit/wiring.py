"""Pairs each of our typed signals with its place on the bus, or says why they do not fit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ecugen.can.bits import positions
from ecugen.can.bus import CLASSIC_LENGTH, Binding, BitField, Default
from ecugen.can.emit.scaling import Limit, Operand, ScalingError, scale
from ecugen.can.mapping.protection import protecting_bits
from ecugen.compiler import ctext
from ecugen.compiler.model.datatypes import Array, Choice, Flag, Number, Scalar
from ecugen.compiler.model.fixed import step, to_counts
from ecugen.errors import InputError, suggestion
from ecugen.files.units import conversion

Signals = Mapping[str, Scalar | Array]

_MOST_BITS = 32
SAME = Fraction(1), Fraction(0)  # the conversion between two spellings of one unit


@dataclass(frozen=True)
class Wire:
    """One scalar of ours on the bus."""

    name: str
    index: int | None  # None unless it is an element of an array
    type: Scalar
    binding: Binding
    reader: str = ""  # the function, if it has a type of its own for this input

    @property
    def member(self) -> str:
        return self.name if self.index is None else f"{self.name}[{self.index}]"

    @property
    def bits(self) -> BitField:
        return self.binding.terms[0].bits

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.binding.key}: {problem}")

    def worth(self, number: Number) -> tuple[list[Fraction], Fraction]:
        """In our counts: the gain of each term, and their sum when all are at their lowest."""
        size, zero = _conversion(self.binding.unit, number, self.binding.key)
        terms = self.binding.terms
        base = sum(term.offset + term.gain * term.bits.lowest for term in terms)
        count = step(number.bits)
        return [term.gain * size / count for term in terms], (base * size + zero) / count

    def scaled(
        self,
        operands: Sequence[Operand],
        offset: Fraction,
        result: str,
        limits: tuple[Limit, Limit],
    ) -> list[str]:
        try:
            return scale(operands, offset, result, limits)
        except ScalingError as error:
            ours = f"{self.member} ({describe(self.type)})"
            raise self.refusal(f"{self.formula()} does not fit {ours}: {error}") from None

    def meanings(self) -> dict[str, list[int]]:
        """The raw values of each C constant that the map names."""
        found: dict[str, list[int]] = {}
        for raw, name in self.binding.names.items():
            constant = _constant(self.type, name, f"{self.binding.key}.values")
            found.setdefault(constant, []).append(raw)
        return found

    def formula(self) -> str:
        """What the bus says, with each signal's place as a DBC writes it."""
        terms = self.binding.terms
        if not isinstance(self.type, Number):
            return placed(self.bits)
        text = " + ".join(f"{placed(term.bits)} * {float(term.gain):.9g}" for term in terms)
        if offset := sum(term.offset for term in terms):
            text += f" {'+' if offset > 0 else '-'} {float(abs(offset)):.9g}"
        return f"{text} {self.binding.unit}".strip()


def reading_key(name: str, reader: str) -> str:
    """Among a layer's inputs, that of a further type in which a function reads the signal."""
    return f"{reader}.{name}"


def split_key(key: str) -> tuple[str, str]:
    """The signal's name, and its reader or nothing."""
    reader, _, name = key.rpartition(".")
    return name, reader


def input_struct(reader: str) -> str:
    return f"inputs_of_{reader}" if reader else "inputs"


def placed(bits: BitField) -> str:
    order, sign = "0" if bits.big_endian else "1", "-" if bits.signed else "+"
    return f"{bits.name} ({bits.start}|{bits.length}@{order}{sign})"


def element_type(declared: Scalar | Array) -> Scalar:
    element = declared.element if isinstance(declared, Array) else declared
    if not isinstance(element, Flag | Number | Choice):
        raise TypeError("only flags, numbers, enums and arrays of them travel on CAN")
    return element


def describe(scalar: Scalar) -> str:
    if not isinstance(scalar, Number):
        return "a flag" if isinstance(scalar, Flag) else f"a {scalar.enum.__name__}"
    return ctext.describe(scalar)


def meaning(number: Number, counts: int) -> str:
    return ctext.quantity(float(counts * step(number.bits)), number.bits, number.range.unit)


def shown(number: Number, counts: int) -> str:
    """A constant in C, with its value, unit and scaling."""
    plain = not counts or not (number.bits or number.range.unit)
    return str(counts) if plain else f"{counts} {ctext.comment(meaning(number, counts))}"


def lifted_limits(number: Number, lift: int) -> tuple[Limit, Limit]:
    low, high = (Limit(end + lift, meaning(number, end)) for end in (number.lowest, number.highest))
    return low, high


def constants(scalar: Flag | Choice) -> dict[str, str]:
    """The C for each value, by the name that a map gives it."""
    if isinstance(scalar, Flag):
        return {"false": "false", "true": "true"}
    return {member.name: scalar.c_member(member) for member in scalar.enum}


def initial(scalar: Scalar) -> str:
    """False, the first member, or the number nearest to zero."""
    if isinstance(scalar, Number):
        return str(min(max(0, scalar.lowest), scalar.highest))
    return next(iter(constants(scalar).values()))


def default_value(scalar: Scalar, default: Default) -> str:
    value, key = default.value, f"{default.key}.default"
    if not isinstance(scalar, Number):
        return _constant(scalar, str(value), key)
    if isinstance(value, bool | str):
        raise InputError(f"{key}: this input is a number ({describe(scalar)}). Give one.")
    unit = scalar.range.unit if default.unit is None else default.unit
    size, zero = _conversion(unit, scalar, default.key)
    counts = to_counts(Fraction(value) * size + zero, scalar.bits)
    if not scalar.lowest <= counts <= scalar.highest:
        raise InputError(f"{key}: {value:g} is out of range. Stay within {describe(scalar)}.")
    return str(counts)


def wires(signals: Signals, mapped: Mapping[str, tuple[Binding, ...]], table: str) -> list[Wire]:
    """`table` is "inputs" or "outputs"."""
    found = [wire for name in signals for wire in _elements(name, signals[name], mapped, table)]
    for wire in found:
        _check_frames(wire)
        _check_kind(wire)
    return found


def check_meanings(signals: Signals, mapped: Mapping[str, tuple[Binding, ...]]) -> None:
    """Refuses a mapped signal whose length, unit or named values are not those of ours."""
    for name in (name for name in mapped if name in signals):
        for wire in _elements(name, signals[name], mapped, ""):
            _check_kind(wire)
            check_clear(wire, protecting_bits(wire.binding.terms[0].message))
            if isinstance(wire.type, Number):
                wire.worth(wire.type)
            else:
                wire.meanings()


def check_clear(wire: Wire, taken: Mapping[str, list[int]]) -> None:
    """`taken` are places in its frame, by what they hold."""
    for role, places in taken.items():
        if set(places) & set(positions(wire.bits)):
            message = wire.binding.terms[0].message
            raise wire.refusal(f"it overlaps the {role} of {message.name}. Map another signal.")


def _elements(
    key: str, declared: Scalar | Array, mapped: Mapping[str, tuple[Binding, ...]], table: str
) -> Iterator[Wire]:
    name, reader = split_key(key)
    if name not in mapped:
        raise InputError(
            f"The signal map lacks {table}.{name}. "
            f'Add [{table}.{name}] with signal = "MESSAGE.SIGNAL".'
        )
    bindings = mapped[name]
    length = declared.length if isinstance(declared, Array) else 1
    if len(bindings) != length:
        raise InputError(
            f"{bindings[0].key}: it lists {len(bindings)} signals, but {name} takes {length}. "
            f"List exactly {length}."
        )
    for index, binding in enumerate(bindings):
        place = index if isinstance(declared, Array) else None
        yield Wire(name, place, element_type(declared), binding, reader)


def _check_frames(wire: Wire) -> None:
    if wire.binding.enable:
        raise wire.refusal("'enable' is for a supplier's ECU, and ours cannot send it. Remove it.")
    for term in wire.binding.terms:
        message = term.message
        if message.fd:
            raise wire.refusal(
                f"{message.name} is a CAN FD frame of {message.length} bytes, but the generated "
                f"ECU speaks classic CAN. Map a classic message of up to {CLASSIC_LENGTH} bytes."
            )
        for bits in (term.bits, message.counter, term.selector[0] if term.selector else None):
            if bits and bits.length > _MOST_BITS:
                raise wire.refusal(
                    f"{message.name}.{bits.name} is {bits.length} bits wide. "
                    f"Map a signal of up to {_MOST_BITS} bits."
                )


def _check_kind(wire: Wire) -> None:
    binding, first = wire.binding, wire.binding.terms[0]
    subject = (
        f"{wire.name} is {'a number' if isinstance(wire.type, Number) else describe(wire.type)}"
    )
    if isinstance(wire.type, Number):
        if binding.names:
            raise wire.refusal(f"{subject}, and has no named values. Remove 'values'.")
        if not all(term.gain for term in binding.terms):
            raise wire.refusal(f"{wire.formula()} has the factor 0. Correct the DBC.")
    elif len(binding.terms) > 1:
        raise wire.refusal(f"{subject}, and cannot be a sum. Name one signal.")
    elif isinstance(wire.type, Choice):
        if not binding.names:
            example = f"{{ {next(iter(constants(wire.type)))} = 0, ... }}"
            raise wire.refusal(f"{subject}. Give its raw values, as values = {example}.")
    elif len(wire.meanings()) == 1 or (not binding.names and (first.gain < 0 or first.offset)):
        raise wire.refusal(
            f"{subject}, and it is not clear which raw values are true and which false. "
            "Give both, as values = { true = 1, false = 0 }, with no sign, scale or offset."
        )


def _constant(scalar: Scalar, name: str, key: str) -> str:
    known = {} if isinstance(scalar, Number) else constants(scalar)
    folded = {member.casefold(): constant for member, constant in known.items()}
    constant = known.get(name) or folded.get(name.casefold())
    if constant is None:
        raise InputError(f"{key}: {describe(scalar)} cannot be '{name}'. {suggestion(name, known)}")
    return constant


def _conversion(unit: str, number: Number, key: str) -> tuple[Fraction, Fraction]:
    ours = number.range.unit
    try:
        return conversion(unit, ours)
    except ValueError as error:
        problem = str(error) if unit else f"the DBC gives no unit, and ours is '{ours}'"
        raise InputError(
            f'{key}: {problem}. Give the true unit, or unit = "{ours}" with the scale for that.'
        ) from None
