"""C that carries a signal from one function's type into another's."""

import math
from fractions import Fraction

from ecugen.can.emit.ctext import block, chain
from ecugen.can.emit.scaling import Operand, ScalingError, scale
from ecugen.can.emit.wiring import SAME, describe, element_type, lifted_limits, meaning, shown
from ecugen.compiler.ctext import comment
from ecugen.compiler.model.datatypes import Array, Choice, Flag, Number, Scalar
from ecugen.compiler.model.fixed import INT32_MAX, step, to_counts
from ecugen.ecu.loading.registry import Signal
from ecugen.files.units import conversion

_LONG = "int64_t"


def check_alike(one: Signal, other: Signal) -> None:
    """Raises ValueError unless the two can stand for one quantity."""
    if _shape(one) != _shape(other):
        raise ValueError(f"{_shape(one)} cannot become {_shape(other)}")
    first, second = element_type(one), element_type(other)
    if isinstance(first, Number) and isinstance(second, Number):
        if bool(first.range.unit) != bool(second.range.unit):
            raise ValueError("only one of the two has a unit")
        conversion(first.range.unit, second.range.unit)


def check_convertible(source: Signal, target: Signal) -> None:
    """Raises ValueError unless `converted` can take the one into the other."""
    check_alike(source, target)
    given, wanted = element_type(source), element_type(target)
    if isinstance(given, Number) and isinstance(wanted, Number):
        gain, offset = conversion(given.range.unit, wanted.range.unit)
        low, high = (Fraction(end) * gain + offset for end in (given.range.low, given.range.high))
        if high < wanted.range.low or low > wanted.range.high:
            raise ValueError("the two ranges have no value in common")
    if isinstance(given, Choice) and isinstance(wanted, Choice):
        for member in given.enum:
            if member.name not in wanted.enum.__members__:
                raise ValueError(f"the enum that takes it has no member {member.name}")
    try:
        converted("source", given, "target", wanted)
    except ScalingError:
        raise ValueError("the two units cannot be converted at these resolutions") from None


def converted(source: str, given: Scalar, target: str, wanted: Scalar) -> list[str]:
    """Statements that store `source` in `target`: rounded to nearest, and saturated."""
    if given == wanted:
        return [f"{target} = {source};"]
    if isinstance(given, Choice) and isinstance(wanted, Choice):
        branches = [
            (f"{source} == {given.c_member(m)}", [f"{target} = {wanted.c_member(named)};"])
            for m in given.enum
            for named in [wanted.enum[m.name]]
        ]
        return chain(branches, [comment("It is corrupt, so the last good value stands.")])
    assert isinstance(given, Number) and isinstance(wanted, Number)
    about = comment(f"from {describe(given)} to {describe(wanted)}")
    if conversion(given.range.unit, wanted.range.unit) == SAME:
        return [about, *_shifted(source, given, target, wanted)]
    # Scaling takes and gives at most 32 bits, so it works on the declared types.
    route = enumerate([_declared(given), _declared(wanted)], 1)
    stops = [(source, given), *((f"stage{n}", k) for n, k in route if k not in (given, wanted))]
    lines = [f"{kind.c_type} {name};" for name, kind in stops[1:]]
    for start, end in zip(stops, [*stops[1:], (target, wanted)], strict=True):
        alike = conversion(start[1].range.unit, end[1].range.unit) == SAME
        lines += (_shifted if alike else _scaled)(*start, *end)
    return [about, *block("", lines)]


def _shape(kind: Signal) -> str:
    if isinstance(kind, Array):
        return f"an array of {kind.length}, each {_shape(element_type(kind))},"
    return {Flag: "a bool", Number: "a number", Choice: "an enum"}[type(kind)]


def _declared(number: Number) -> Number:
    return Number(number.range, number.integer)


def _shifted(source: str, given: Number, target: str, wanted: Number) -> list[str]:
    """With the functions' own helpers, where all fits their 32 bits."""
    dropped = given.bits - wanted.bits
    largest = max(-given.lowest, given.highest, 1) << max(-dropped, 0)
    if largest > INT32_MAX or dropped > 31 or _LONG in (given.c_type, wanted.c_type):
        return _shifted_wide(source, given, target, wanted)
    value = source
    if dropped > 0:
        value = f"fx_round({source}, {dropped}u)"
    elif dropped < 0:
        value = f"(int32_t){source} * {2**-dropped}"
    low, high = shown(wanted, wanted.lowest), shown(wanted, wanted.highest)
    below = to_counts(given.lowest, -dropped) < wanted.lowest
    above = to_counts(given.highest, -dropped) > wanted.highest
    if below and above:
        value = f"fx_saturate({value}, {low}, {high})"
    elif below:
        value = f"fx_saturate_low({value}, {low})"
    elif above:
        value = f"fx_saturate_high({value}, {high})"
    elif dropped < 0:
        value = f"({value})"
    return [f"{target} = ({wanted.c_type}){value};"]


def _shifted_wide(source: str, given: Number, target: str, wanted: Number) -> list[str]:
    """What lies beyond the target's range is caught first, so the rest cannot overflow."""

    def saturated(end: int) -> list[str]:
        return [f"{target} = {end}; {comment(f'saturates at {meaning(wanted, end)}')}"]

    dropped = given.bits - wanted.bits
    first, last = (
        min(max(end, given.lowest), given.highest)
        for end in (
            math.ceil(wanted.lowest / step(dropped)),
            math.floor(wanted.highest / step(dropped)),
        )
    )
    branches = []
    if first > given.lowest:
        branches.append((f"{source} < {shown(given, first)}", saturated(wanted.lowest)))
    if last < given.highest:
        branches.append((f"{source} > {shown(given, last)}", saturated(wanted.highest)))
    least, most = (to_counts(end, -dropped) for end in (first, last))
    wide = _LONG if _LONG in (given.c_type, wanted.c_type) else "int32_t"
    if first > last or least == most:
        inside = [f"{target} = {shown(wanted, min(max(least, wanted.lowest), wanted.highest))};"]
    elif dropped > 0:
        inside = _rounded(source, dropped, wide, first < 0)
        inside.append(f"{target} = ({wanted.c_type})rounded;")
        inside = inside if branches else block("", inside)
    elif dropped < 0:
        inside = [f"{target} = ({wanted.c_type})(({wide}){source} * {2**-dropped});"]
    else:
        inside = [f"{target} = ({wanted.c_type}){source};"]
    return chain(branches, inside)


def _rounded(source: str, dropped: int, wide: str, signed: bool) -> list[str]:
    """Declares `rounded`. Halves go away from zero, as in a function's own stores."""
    value = f"({wide}){source}"
    size = f"({source} < 0) ? -{value} : {value}" if signed else value
    result = f"({source} < 0) ? -({wide})whole : ({wide})whole" if signed else f"({wide})whole"
    return [
        f"const {wide} size = {size};",
        f"const u{wide} whole = (((u{wide})size >> {dropped - 1}u) + 1u) >> 1u;",
        f"const {wide} rounded = {result};",
    ]


def _scaled(source: str, given: Number, target: str, wanted: Number) -> list[str]:
    """As on CAN, both are counted up from their lowest value."""
    size, zero = conversion(given.range.unit, wanted.range.unit)
    gain = size * step(given.bits) / step(wanted.bits)
    offset = gain * given.lowest + zero / step(wanted.bits) - wanted.lowest
    operand = Operand("counts", given.highest - given.lowest, gain)
    return [
        f"const int64_t lifted = (int64_t){source}{_plus(given, -given.lowest)};",
        "const uint32_t counts = (uint32_t)lifted;",
        "uint32_t scaled;",
        *scale([operand], offset, "scaled", lifted_limits(wanted, -wanted.lowest)),
        f"{target} = ({wanted.c_type})((int64_t)scaled{_plus(wanted, wanted.lowest)});",
    ]


def _plus(number: Number, counts: int) -> str:
    return f" {'+' if counts > 0 else '-'} {shown(number, abs(counts))}" if counts else ""
