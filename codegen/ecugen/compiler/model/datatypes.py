"""The subset's types, read from annotations, with the form that each takes in C."""

import dataclasses
import enum
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction
from functools import cache, cached_property
from typing import Annotated, Any, get_args, get_origin, get_type_hints

from ecugen.compiler.language import Interpolated, Length, Range
from ecugen.compiler.model.fixed import (
    INT32_MAX,
    INT64_MAX,
    MOST_BITS,
    integer_bits,
    rounded,
    to_counts,
)

# All signed, so that no expression mixes signed and unsigned types.
_C_INTEGERS = (("int8_t", 127), ("int16_t", 32767), ("int32_t", INT32_MAX), ("int64_t", INT64_MAX))

# The fields that are stored more finely than they are declared, with the bits that each gains.
Layout = Mapping[str, int]


@dataclass(frozen=True)
class Flag:
    c_type = "bool"


@dataclass(frozen=True)
class Number:
    """A number with a declared range, stored in counts of 2**-bits."""

    range: Range
    integer: bool
    extra_bits: int = 0  # beyond those that the resolution needs
    in_table: bool = False  # a lookup reads 32 bits or 64

    @property
    def resolution(self) -> float:
        return self.range.resolution or 1

    @cached_property
    def bits(self) -> int:
        """Of the coarsest power of two that meets the resolution, and the extra ones."""
        return 1 - integer_bits(Fraction(self.resolution)) + self.extra_bits

    @cached_property
    def lowest(self) -> int:
        return to_counts(self.range.low, self.bits)

    @cached_property
    def highest(self) -> int:
        return to_counts(self.range.high, self.bits)

    def bits_for(self, value: float, share: float) -> int:
        """Its own, unless they round the value by more than that share. Then enough for 0.01 %."""
        exact = Fraction(value)
        if abs(rounded(exact, self.bits) - exact) <= abs(exact) * share:
            return self.bits
        size = integer_bits(Fraction(max(-self.range.low, self.range.high)))
        return max(self.bits, min(14 - integer_bits(abs(exact)), 61 - size))

    @property
    def c_type(self) -> str:
        largest = max(-self.lowest, self.highest, INT32_MAX * self.in_table)
        return next(c for c, most in _C_INTEGERS if largest <= most)


@dataclass(frozen=True)
class Inferred:
    """A plain `float` or `int`, whose range and scaling the compiler works out."""

    integer: bool
    c_type: str = "int32_t"


@dataclass(frozen=True)
class Choice:
    enum: type[Enum]

    @property
    def c_type(self) -> str:
        return c_type_name(self.enum)

    def c_member(self, member: Enum) -> str:
        return f"{snake_case(self.c_type)}_{member.name}".upper()


@dataclass(frozen=True)
class Array:
    element: "Type"
    length: int

    @property
    def c_type(self) -> str:
        return self.element.c_type


@dataclass(frozen=True)
class Record:
    """A dataclass. One that is frozen cannot be written to."""

    cls: type
    layout: Layout = dataclasses.field(default_factory=dict, compare=False, repr=False)

    @property
    def c_type(self) -> str:
        return c_type_name(self.cls)

    @property
    def frozen(self) -> bool:
        return bool(vars(self.cls)["__dataclass_params__"].frozen)

    @cached_property
    def fields(self) -> dict[str, "Type"]:
        return {
            name: laid_out(kind, self.layout, self.layout.get(self.key(name), 0))
            for name, kind in _field_types(self.cls).items()
        }

    def key(self, field: str) -> str:
        """Its name in a layout."""
        return f"{self.c_type}.{field}"

    @property
    def defaults(self) -> dict[str, Any]:
        """Of those fields that have one."""
        found = {}
        for field in dataclasses.fields(self.cls):
            if field.default is not dataclasses.MISSING:
                found[field.name] = field.default
            elif field.default_factory is not dataclasses.MISSING:
                found[field.name] = field.default_factory()
        return found


Scalar = Flag | Number | Choice
Type = Scalar | Inferred | Array | Record


class DeclarationError(Exception):
    """An annotation that the subset does not have. `field` is its dataclass and name, if any."""

    def __init__(self, message: str, field: tuple[type, str] | None = None) -> None:
        super().__init__(message)
        self.field = field


def laid_out(kind: Type, layout: Layout, extra_bits: int = 0) -> Type:
    """The type as the C stores it. `extra_bits` are for a number, or an array of them."""
    match kind:
        case Record():
            return Record(kind.cls, layout)
        case Array():
            return replace(kind, element=laid_out(kind.element, layout, extra_bits))
        case Number() if kind.extra_bits != extra_bits:
            return replace(kind, extra_bits=extra_bits)
    return kind


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()


def c_module(defined: Any) -> str:
    """The stem of the C files that hold this class or function."""
    return str(defined.__module__).rpartition(".")[2]


def c_type_name(cls: type) -> str:
    """`State` in `tyre_pressure.py` is `TyrePressureState`."""
    prefix = c_module(cls).title().replace("_", "")
    name = cls.__name__.lstrip("_")
    return name if name.startswith(prefix.removesuffix("s")) else prefix + name


def type_of(annotation: Any) -> Type:
    base, *notes = get_args(annotation) if get_origin(annotation) is Annotated else (annotation,)
    ranges = [note for note in notes if isinstance(note, Range)]
    lengths = [note for note in notes if isinstance(note, Length)]
    if base is bool:
        return Flag()
    if base in (int, float):
        return _number(ranges[-1], base is int) if ranges else Inferred(base is int)
    if get_origin(base) is list and lengths:
        element = type_of(get_args(base)[0])
        count = lengths[-1].count
        if isinstance(element, Array | Inferred) or type(count) is not int or not 1 <= count <= 256:
            raise DeclarationError(
                "an array holds 1 to 256 flags, enums, dataclasses or numbers with a Range. "
                "For two dimensions, put the inner array in a dataclass."
            )
        return Array(element, count)
    if isinstance(base, type) and issubclass(base, Enum):
        if issubclass(base, enum.Flag) or not len(base):
            raise DeclarationError(
                f"{base.__name__} is a Flag or has no member. Use a plain Enum, or bools."
            )
        return Choice(base)
    if isinstance(base, type) and "__dataclass_params__" in vars(base):
        return Record(base)
    if isinstance(base, type) and issubclass(base, Interpolated):
        raise DeclarationError(
            f"as a type, a {base.__name__} needs ranges and a number of points. Declare "
            f"`class Mine({base.USAGE})`, and use that."
        )
    raise DeclarationError(
        f"the type {getattr(base, '__name__', base)} is not in the subset. Use bool, int, float, "
        "an Enum, a dataclass, or Annotated[list[...], Length(n)]. For two dimensions, use a "
        "dataclass for each row."
    )


def _number(declared: Range, integer: bool) -> Number:
    low, high, resolution = declared.low, declared.high, declared.resolution
    numbers = all(isinstance(given, int | float) for given in (low, high, resolution or 1))
    if not (numbers and isinstance(declared.unit, str)):
        raise DeclarationError(
            f'{declared} is mistyped. Write it like Range(0, 70, unit="m/s", resolution=0.01).'
        )
    span = f"{low:g} .. {high:g}"
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        raise DeclarationError(f"the range {span} is empty or endless. Give finite low < high.")
    if integer and (resolution not in (None, 1) or low != int(low) or high != int(high)):
        raise DeclarationError(
            f"an int has whole limits and the resolution 1. Make {span} a float."
        )
    if not integer and not (resolution and 0 < resolution <= high - low):
        raise DeclarationError(
            f"the range {span} needs a resolution above 0 and within its width. "
            "Add one, such as resolution=0.01."
        )
    drift = declared.drift_per_hour
    if not (drift is None or (isinstance(drift, int | float) and 0 < drift < math.inf)):
        raise DeclarationError(f"drift_per_hour is {drift!r}. Give a number above 0.")
    number = Number(declared, integer)
    if abs(number.bits) > MOST_BITS // (1 if number.bits > 0 else 2):
        raise DeclarationError(
            f"the resolution {number.resolution:g} cannot be met: it must lie between 1e-12 and "
            "1e6. Choose another unit."
        )
    if integer and max(-low, high) > INT32_MAX:
        raise DeclarationError(
            f"an int is signed and has 32 bits, so it must lie within ±{INT32_MAX}. Narrow the "
            "range, or split a word of 32 flags into two."
        )
    if max(-number.lowest, number.highest) > INT32_MAX:
        raise DeclarationError(
            f"the resolution {number.resolution:g} cannot be met: the range {span} then needs more "
            "than 32 bits. Narrow the range or coarsen the resolution."
        )
    return number


def _table_array(annotation: Any) -> Type:
    items, length = get_args(annotation)
    element = type_of(get_args(items)[0])
    if not isinstance(element, Number):
        raise DeclarationError(
            "a table holds numbers with a range. Give a type such as "
            "Annotated[float, Range(0, 70, resolution=0.01)]."
        )
    return Array(replace(element, in_table=True), length.count)


@cache
def _field_types(cls: type) -> dict[str, Type]:
    try:
        hints = get_type_hints(cls, include_extras=True)
    except Exception as error:
        raise DeclarationError(f"an annotation cannot be read: {error}.", (cls, "")) from None
    found = {}
    for field in dataclasses.fields(cls):
        try:
            read = _table_array if issubclass(cls, Interpolated) else type_of
            found[field.name] = read(hints[field.name])
            if isinstance(found[field.name], Inferred):
                raise DeclarationError(
                    "a stored number needs a range. Annotate it, such as "
                    "Annotated[float, Range(0, 70, resolution=0.01)]."
                )
        except DeclarationError as error:
            raise DeclarationError(f"'{field.name}': {error}", (cls, field.name)) from None
    return found
