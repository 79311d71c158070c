"""Operators and functions of numbers, with Python's meaning. An int wraps at 64 bits."""

import ast
import math
from collections.abc import Callable, MutableSequence
from typing import Any

from ecuhil.plant.native.kinds import NUMBERS, Kind, UnsupportedError, Value, widest

PRELUDE = """#include <stdbool.h>
#include <stdint.h>
#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED
#endif
#define KERNEL static inline __attribute__((always_inline))
KERNEL int64_t modulo(int64_t a, int64_t b) {
    if (b > 0 && (b & (b - 1)) == 0) return a & (b - 1);
    const int64_t rest = b ? a % b : 0;
    return rest && (rest ^ b) < 0 ? rest + b : rest;
}
KERNEL int64_t quotient(int64_t a, int64_t b) { return b ? a / b - (a % b && (a ^ b) < 0) : 0; }
KERNEL double float_modulo(double a, double b) {
    const double rest = __builtin_fmod(a, b);
    return rest == 0 ? __builtin_copysign(0, b) : (rest < 0) != (b < 0) ? rest + b : rest;
}
KERNEL double float_quotient(double a, double b) {
    return __builtin_copysign(__builtin_rint((a - float_modulo(a, b)) / b), a / b);
}
KERNEL int64_t word_at(const uint8_t *data, int64_t first) {
    int64_t word;
    __builtin_memcpy(&word, data + first, 8);
    return word;
}
KERNEL void set_word(uint8_t *data, int64_t first, int64_t word) {
    __builtin_memcpy(data + first, &word, 8);
}"""
COMPARISONS = {
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
_SUMS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}
_BITS = {ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"}
_SHIFTS = {ast.LShift: "<<", ast.RShift: ">>"}
_DIVISIONS = {ast.Mod: "modulo", ast.FloorDiv: "quotient"}
_OF_THE_C_LIBRARY = "sqrt sin cos tan asin acos atan atan2 tanh exp expm1 log fabs copysign hypot"
# The result's kind, and its C with {} for the arguments.
_FUNCTIONS: dict[Callable[..., Any], tuple[Kind, str]] = {
    **{
        getattr(math, name): (float, f"__builtin_{name}({{}})")
        for name in _OF_THE_C_LIBRARY.split()
    },
    math.isnan: (bool, "__builtin_isnan((double){})"),
    math.isinf: (bool, "__builtin_isinf((double){})"),
    math.isfinite: (bool, "__builtin_isfinite((double){})"),
    math.radians: (float, f"{{}} * {math.radians(1)!r}"),
    math.degrees: (float, f"{{}} * {math.degrees(1)!r}"),
    math.floor: (int, "__builtin_floor({})"),
    math.ceil: (int, "__builtin_ceil({})"),
    round: (int, "__builtin_rint({})"),
    **{kind: (kind, "{}") for kind in NUMBERS},
}


def word_at(data: MutableSequence[int], first: int) -> int:
    """Eight bytes as one little-endian number. This and `set_word` are one instruction each."""
    return int.from_bytes(bytes(data[first : first + 8]), "little", signed=True)


def set_word(data: MutableSequence[int], first: int, word: int) -> None:
    data[first : first + 8] = (word % 2**64).to_bytes(8, "little")


def literal(number: float) -> Value:
    if isinstance(number, bool):
        return Value(bool, (str(number).lower(),))
    if isinstance(number, int):
        return Value(int, (f"((int64_t){number % 2**64}ull)",))
    text = repr(float(number)).replace("inf", "__builtin_inf()").replace("nan", '__builtin_nan("")')
    return Value(float, (f"({text})",))


def binary(operator: ast.operator, left: Value, right: Value) -> tuple[Kind, str]:
    """The result's kind and its C."""
    which, kind = type(operator), widest(left.kind, right.kind, int)
    if which in _SUMS:
        return kind, f"{left.c} {_SUMS[which]} {right.c}"
    if which is ast.Div:
        return float, f"(double){left.c} / {right.c}"
    if which in _DIVISIONS:
        return kind, f"{'float_' * (kind is float)}{_DIVISIONS[which]}({left.c}, {right.c})"
    if which is ast.Pow and right == literal(2):
        return widest(left.kind, int), f"{left.c} * {left.c}"
    if which is ast.Pow and kind is float:
        return float, f"__builtin_pow({left.c}, {right.c})"
    if which in _BITS and kind is int:
        return widest(left.kind, right.kind), f"{left.c} {_BITS[which]} {right.c}"
    if which in _SHIFTS and kind is int:
        return int, f"(int64_t){left.c} {_SHIFTS[which]} {right.c}"
    raise UnsupportedError(f"{which.__name__} does not take these numbers.")


def applied(function: Callable[..., Any], arguments: list[Value]) -> tuple[Kind, str]:
    """The result's kind and its C."""
    kind, first = widest(*(each.kind for each in arguments)), arguments[0].c
    if kind in NUMBERS and function in (min, max) and len(arguments) == 2:
        second = arguments[1].c
        return kind, f"{second} {'<' if function is min else '>'} {first} ? {second} : {first}"
    if kind in NUMBERS and function is abs:
        return widest(kind, int), f"__builtin_{'fabs' if kind is float else 'llabs'}({first})"
    if kind in NUMBERS and function in _FUNCTIONS:
        result, c = _FUNCTIONS[function]
        return result, c.format(", ".join(each.c for each in arguments))
    raise UnsupportedError(f"{function.__name__} is no kernel. Mark it with @kernel.")
