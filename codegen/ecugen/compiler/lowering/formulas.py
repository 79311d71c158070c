"""The functions of `math` that are written in terms of others, whose proofs then cover them."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from ecugen.compiler.lowering import operators
from ecugen.compiler.lowering.operators import applied, binary, literal
from ecugen.compiler.model import ir
from ecugen.compiler.model.source import Site
from ecugen.compiler.operations.roots import OTHER_LEG
from ecugen.compiler.operations.trigonometry import makes_minus_zero


def _logarithm(base: int, at: Site, x: ir.Expression) -> ir.Expression:
    factor = operators.constant(at.saying(f"1 / log({base})"), 1 / math.log(base))
    return binary(at, "*", applied(at.saying(f"log({x.text})"), math.log, x), factor)


def _tanh(at: Site, x: ir.Expression) -> ir.Expression:
    """Each half is 1 + tanh|x| on its own side of 0, and 1 on the other. No power exceeds 1."""

    def half(side: str, factor: float) -> ir.Expression:
        power = binary(at, "*", binary(at, side, x, literal(at, 0)), literal(at, factor))
        divisor = binary(at, "+", literal(at, 1), applied(at, math.exp, power))
        return binary(at, "/", literal(at, 2), divisor)

    return binary(at, "-", half("max", -2.0), half("min", 2.0))


def _asin(at: Site, x: ir.Expression) -> ir.Expression:
    """By the half angle, which keeps clear of the jumps of atan2."""
    square = binary(at, "**", x, literal(at, 2))
    cosine = applied(at, OTHER_LEG, binary(at.saying(x.text), "-", literal(at, 1.0), square))
    half = applied(at, math.atan2, x, binary(at, "+", literal(at, 1), cosine))
    return binary(at, "*", half, literal(at, 2))


def _acos(at: Site, x: ir.Expression) -> ir.Expression:
    rest = binary(at, "-", operators.constant(at.saying("pi / 2"), math.pi / 2), _asin(at, x))
    return binary(at, "max", rest, literal(at, 0))


def _copysign(at: Site, x: ir.Expression, sign: ir.Expression) -> ir.Expression:
    if makes_minus_zero(sign):
        at.refuse(
            f"'{sign.text}' can be -0.0, which copysign takes as negative, and the C has only 0.0. "
            f"Write '{sign.text} + 0.0'."
        )
    size = operators.as_float(at, operators.unary(at, "abs", x))
    if isinstance(sign, ir.Constant):
        sign = literal(at, math.copysign(1, sign.number))
    negative = operators.compare(at.saying(f"{sign.text} < 0"), "<", sign, literal(at, 0))
    return operators.select(at, negative, operators.unary(at, "-", size), size)


# With the number of their arguments.
FORMULAS: dict[Any, tuple[int, Callable[..., ir.Expression]]] = {
    math.log10: (1, partial(_logarithm, 10)),
    math.log2: (1, partial(_logarithm, 2)),
    math.tanh: (1, _tanh),
    math.asin: (1, _asin),
    math.acos: (1, _acos),
    math.copysign: (2, _copysign),
}
