"""Builds the nodes for Python's operators on numbers and bools, and folds those on constants."""

import math
import operator
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum
from fractions import Fraction
from functools import partial, reduce
from typing import Any

from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Choice, Flag, Inferred, Type
from ecugen.compiler.model.source import Site
from ecugen.compiler.operations import integers

_FOLDS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "//": operator.floordiv, "%": operator.mod, "**": operator.pow, "min": min, "max": max,
    "<<": operator.lshift, ">>": operator.rshift,
    "&": operator.and_, "|": operator.or_, "^": operator.xor,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": operator.eq, "!=": operator.ne,
}  # fmt: skip
_LONGEST_CHAIN = 16  # beyond it, operands are joined as a tree, which the passes can recurse into
_HIGHEST_POWER = 8
INT, FLOAT = Inferred(True), Inferred(False)


def constant(at: Site, value: object) -> ir.Constant:
    kind: Type
    if isinstance(value, Enum):
        kind = Choice(type(value))
    elif isinstance(value, bool):
        kind = Flag()
    elif isinstance(value, int | float) and abs(value) <= sys.float_info.max:
        kind = Inferred(isinstance(value, int))
    elif isinstance(value, float) and math.isinf(value):
        at.refuse(
            f"{at.text} is infinite, and the C has no such number. Start a running minimum or "
            "maximum from the first item or from an end of its Range, or write "
            "`min(x for x in a if ..., default=...)`."
        )
    else:
        quoted = at.text if isinstance(value, str) else f"'{at.text}'"
        at.refuse(
            f"{quoted} is not in the subset: a constant is a finite number, a bool, an enum "
            "member, or a tuple, list or frozen dataclass of them. Keep what changes in the state."
        )
    return ir.Constant(*at, kind, value)


def literal(at: Site, value: float) -> ir.Constant:
    """A constant that the source does not have."""
    return constant(at.saying(str(value)), value)


def evaluated(at: Site, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (ArithmeticError, TypeError, ValueError) as error:
        at.refuse(f"'{at.text}' has no value: {error}. Correct it.")


def applied(at: Site, python: Any, *operands: ir.Expression) -> ir.Expression:
    """A call, which the source does not have, of something that has an operation."""
    return ir.Apply(*at, FLOAT, getattr(python, "__name__", at.text), python, list(operands))


def value_of(at: Site, member: ir.Expression) -> ir.Expression:
    """An enum's `.value`, which need not be the number that the C has for the member."""
    assert isinstance(member.type, Choice)
    members, name = list(member.type.enum), member.type.enum.__name__
    if not all(isinstance(each.value, int | float) for each in members):
        at.refuse(f"the values of {name} are not all numbers. Make them so, or use a match.")
    if isinstance(member, ir.Constant) and isinstance(member.value, Enum):
        return constant(at, member.value.value)
    if ir.has_effects(member):
        at.refuse(f"'{member.text}' changes its argument. Assign its result to a variable first.")
    result: ir.Expression = literal(at, members.pop().value)
    for each in reversed(members):
        label = constant(at.saying(f"{name}.{each.name}"), each)
        test = compare(at.saying(f"{member.text} == {label.text}"), "==", member, label)
        result = select(at, test, literal(at, each.value), result)
    return result


def is_int_enum(kind: Type) -> bool:
    return isinstance(kind, Choice) and issubclass(kind.enum, int)


def as_number(at: Site, value: ir.Expression) -> ir.Expression:
    if is_int_enum(value.type):
        return value_of(Site(value.place, value.text), value)
    if isinstance(value.type, Choice):
        at.refuse(f"'{value.text}' is not a number. Take its `.value`, or make it an IntEnum.")
    if value.type == Flag():
        own = Site(value.place, value.text)
        return select(own, value, literal(at, 1), literal(at, 0))
    if not ir.is_number(value.type):
        at.refuse(f"'{value.text}' is not a number. Compare it, or take one of its parts.")
    return value


def as_float(at: Site, value: ir.Expression) -> ir.Expression:
    return binary(at, "*", value, literal(at, 1.0)) if ir.is_integer(value.type) else value


def as_flag(at: Site, value: ir.Expression) -> ir.Expression:
    """Its truth."""
    if ir.is_integer(value.type) or is_int_enum(value.type):
        return compare(at.saying(value.text), "!=", as_number(at, value), literal(at, 0))
    if value.type != Flag():
        at.refuse(f"'{value.text}' is not a bool or an int. Write the comparison out.")
    return value


def stored(
    at: Site, value: ir.Expression, kind: Type, to: ir.Variable | None = None
) -> ir.Expression:
    """The value as it goes into something of that type, which the site's text names."""
    counts = ir.is_number(value.type) or value.type == Flag() or is_int_enum(value.type)
    if not (ir.is_number(kind) and counts):
        if value.type != kind:
            at.refuse(f"'{value.text}' is not of the type of '{at.text}'. Make them agree.")
        return value
    value = as_number(at, value)
    if ir.is_integer(kind) and not ir.is_integer(value.type):
        at.refuse(
            f"'{value.text}' is a float, but '{at.text}' is an int. Use round() or int(), or make "
            f"'{at.text}' a float: annotate it, or start it from 0.0."
        )
    return ir.Store(*at, kind, value, to)


def unary(at: Site, name: Any, operand: ir.Expression) -> ir.Expression:
    if isinstance(operand, ir.Constant):
        return constant(at, -operand.number if name == "-" else abs(operand.number))
    return ir.Unary(*at, Inferred(ir.is_integer(operand.type)), name, operand)


def binary(at: Site, name: Any, left: ir.Expression, right: ir.Expression) -> ir.Expression:
    if name in ("&", "|", "^") and left.type == right.type == Flag():
        if name == "^":
            return compare(at, "!=", left, right)
        return logic(at, name == "&", [left, right])
    left, right = as_number(at, left), as_number(at, right)
    integer = ir.is_integer(left.type) and ir.is_integer(right.type) and name != "/"
    if name in ("&", "|", "^", "<<", ">>") and not integer:
        at.refuse(f"'{name}' needs two ints. Use round() or int() on a float.")
    # A division by zero is left to the analysis, which knows whether it is reached.
    if isinstance(right, ir.Constant) and (right.value or name not in ("/", "//", "%")):
        if isinstance(left, ir.Constant):
            # Python would take for ever over a number that is refused anyway.
            second = min(right.number, 2000) if integer and name in ("**", "<<") else right.number
            value = evaluated(at, _FOLDS[name], left.number, second)
            return constant(at, float(value) if isinstance(value, int) and not integer else value)
        if name == "/":  # a multiplication is much cheaper
            inverse = ir.Constant(right.place, f"1 / ({right.text})", FLOAT, 1 / right.number)
            name, right = "*", inverse
    if name == "**":
        return _power(at, left, right)
    if name in integers.ON_INTS and integer:
        return ir.Apply(*at, INT, name, integers.ON_INTS[name], [left, right])
    if name in ("//", "%"):
        whole = whole_quotient(at, math.floor, left, right)
        if name == "//":
            return as_float(at, whole)
        return ir.Apply(*at, FLOAT, name, integers.REMAINDER, [left, right, whole])
    return ir.Binary(*at, Inferred(integer), name, left, right)


def _power(at: Site, base: ir.Expression, exponent: ir.Expression) -> ir.Expression:
    if isinstance(base, ir.Constant) and base.value == 2 and ir.is_integer(exponent.type):
        shifted = binary(at, "<<", literal(at, 1), exponent)
        return shifted if ir.is_integer(base.type) else as_float(at, shifted)
    count = exponent.number if isinstance(exponent, ir.Constant) else math.nan
    if not abs(count) <= _HIGHEST_POWER or count % 0.5:
        at.refuse(
            f"the exponent '{exponent.text}' is no whole or half constant from -{_HIGHEST_POWER} "
            f"to {_HIGHEST_POWER}. Write `math.exp(y * math.log(x))`."
        )

    def raised(times: int) -> ir.Expression:
        if times <= 1:
            return base if times else literal(at, 1 if ir.is_integer(base.type) else 1.0)
        first = raised(times - 1 if times % 2 else times // 2)
        own = at.saying(f"({base.text}) ** {times}")
        return binary(own, "*", first, base if times % 2 else first)

    result = raised(abs(int(count)))
    if count % 1:
        root = applied(at.saying(f"({base.text}) ** 0.5"), math.sqrt, base)
        own = at.saying(f"({base.text}) ** {abs(count)}")
        result = binary(own, "*", result, root) if int(count) else root
    if count < 0:
        return binary(at, "/", literal(at, 1), result)
    result = replace(result, text=at.text)
    return result if ir.is_integer(exponent.type) else as_float(at, result)


def whole(at: Site, rounding: Callable[[Any], int], value: ir.Expression) -> ir.Expression:
    """`rounding` is round, or one of floor, ceil and trunc."""
    match value:
        case ir.Constant():
            return constant(at, rounding(value.number))
        case _ if ir.is_integer(value.type):
            return value
        case ir.Binary(operator="*", right=ir.Constant(number=factor)) if factor:
            # 0.1 has no exact binary form and 10 has, so x * 0.1 becomes x / 10.
            divisor = 1 / Fraction(repr(float(factor)))
            if divisor.denominator == 1 and not _is_short(factor) and _is_short(divisor):
                return whole_quotient(at, rounding, value.left, literal(at, int(divisor)))
    return ir.Rounding(*at, INT, rounding.__name__, integers.WHOLE[rounding], [value])


def whole_of_division(
    at: Site, rounding: Callable[[Any], int], left: ir.Expression, right: ir.Expression
) -> ir.Expression:
    """Exact at a whole multiple of the divisor, as a rounded quotient or inverse would not be."""
    if isinstance(right, ir.Constant) and right.number:
        inverse = 1 / Fraction(repr(float(right.number)))
        if isinstance(left, ir.Constant) or (_is_short(inverse) and inverse == 1 / right.number):
            return whole(at, rounding, binary(at, "/", left, right))
    return whole_quotient(at, rounding, left, right)


def whole_quotient(
    at: Site, rounding: Callable[[Any], int], left: ir.Expression, right: ir.Expression
) -> ir.Expression:
    return whole(at, rounding, ir.Apply(*at, FLOAT, "/", integers.QUARTERS, [left, right]))


def _is_short(value: Fraction | float) -> bool:
    """Whether 16 bits, which any constant gets, hold it exactly."""
    numerator, denominator = value.as_integer_ratio()
    return denominator.bit_count() == 1 and abs(numerator) <= 2**16 * (numerator & -numerator)


def compare(
    at: Site, relation: ir.Relation, left: ir.Expression, right: ir.Expression
) -> ir.Expression:
    if isinstance(left, ir.Constant):
        if isinstance(right, ir.Constant):
            return constant(at, _FOLDS[relation](left.value, right.value))
        left, right, relation = right, left, ir.MIRRORED[relation]
    return ir.Compare(*at, Flag(), relation, left, right)


def negated(at: Site, flag: ir.Expression) -> ir.Expression:
    if isinstance(flag, ir.Constant):
        return constant(at, not flag.value)
    return ir.Not(*at, Flag(), flag)


def logic(at: Site, both: bool, flags: Sequence[ir.Expression]) -> ir.Expression:
    """All of them if `both`, else any."""
    deciding = [f for f in flags if not (isinstance(f, ir.Constant) and f.value == both)]
    if not deciding or isinstance(deciding[0], ir.Constant):
        return constant(at, both != bool(deciding))
    return _joined(partial(ir.Logic, *at, Flag(), "and" if both else "or"), deciding)


def chain(at: Site, name: str, numbers: Sequence[ir.Expression]) -> ir.Expression:
    """Their sum, minimum or maximum."""
    return _joined(partial(binary, at, name), numbers)


def _joined(join: Callable[..., ir.Expression], parts: Sequence[ir.Expression]) -> ir.Expression:
    if len(parts) > _LONGEST_CHAIN:
        half = len(parts) // 2
        parts = [_joined(join, parts[:half]), _joined(join, parts[half:])]
    return reduce(join, parts)


def select(
    at: Site, condition: ir.Expression, first: ir.Expression, second: ir.Expression
) -> ir.Expression:
    if ir.is_number(first.type) or ir.is_number(second.type):
        first, second = as_number(at, first), as_number(at, second)
        kind: Type = Inferred(ir.is_integer(first.type) and ir.is_integer(second.type))
    elif (kind := first.type) != second.type:
        at.refuse(f"'{first.text}' and '{second.text}' are not of one type. Make them agree.")
    if not isinstance(condition, ir.Constant):
        return ir.Select(*at, kind, condition, first, second)
    chosen = first if condition.value else second
    if isinstance(chosen, ir.Constant):
        chosen = constant(at, chosen.value)
    return as_float(at, chosen) if kind == FLOAT else chosen


def checked_index(at: Site, index: ir.Expression, length: int) -> ir.Expression:
    own = Site(index.place, index.text)
    return ir.Apply(*own, INT, "index", integers.INDEX, [index, literal(at, length)])
