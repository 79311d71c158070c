"""Looking a value up in a curve or a map, whether it is a constant or a calibration value."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, product
from typing import Any, NoReturn

from ecugen.compiler.intervals.abstract_state import Value
from ecugen.compiler.intervals.arithmetic import fitting
from ecugen.compiler.intervals.constants import is_lost
from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.intervals.scaling import Plan, Scaling, constant
from ecugen.compiler.intervals.slopes import Interval, steepest
from ecugen.compiler.intervals.spans import Span, declared
from ecugen.compiler.language import Interpolated, Table, Table2D, interpolated, segment
from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Number, Record
from ecugen.compiler.model.fixed import MOST_BITS, integer_bits, step
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.operations.operation import Operation, Writer

# Significant bits. The last three are the limits of fixed_curves.h.
_USUAL = 24
_SMALL_POINT = 14
_SHORT_VALUE = 27
_SHORT_AXIS = 29
_LONG = 61
_SHORT_SHARE = 30  # fraction bits of the place between two points


@dataclass(frozen=True)
class _Plan(Plan):
    """Its operands are the axes."""

    long: bool = False


class _Constant:
    """A table whose points are known. Each use rounds them to the scaling that it needs."""

    def __init__(self, node: ir.Apply) -> None:
        self._node, self._table = node, node.python
        self._axes = [getattr(self._table, name) for name in self._table.AXES]
        self._values = getattr(self._table, self._table.VALUES)
        self.counts = [len(axis) for axis in self._axes]
        self._strides = [*self.counts[1:], 1]

    def largest(self, name: str) -> Fraction:
        return Fraction(max(map(abs, getattr(self._table, name))))

    def exact_bits(self, name: str, wanted: int) -> int:
        return max(constant(point, wanted=wanted).bits for point in getattr(self._table, name))

    def bits(self, name: str, usual: int, short: int, most: int) -> int:
        """The first that keeps every point: the usual, the most in 32 bits, or else more."""
        points = getattr(self._table, name)
        sizes = [abs(point) for point in points if point]
        if name in self._table.AXES:
            sizes += [second - first for first, second in pairwise(points)]
        fine = _SMALL_POINT - integer_bits(Fraction(min(sizes, default=1)))
        for bits in (usual, max(usual, short), min(max(usual, fine), most)):
            if not (fault := self._fault(name, bits)):
                return bits
        _refuse(self._node, fault)

    def _fault(self, name: str, bits: int) -> str:
        points, axis = getattr(self._table, name), name in self._table.AXES
        remedy = ", or limit the argument with clamp()." if axis else "."
        for first, second in pairwise(points if axis else ()):
            if Fraction(second) - Fraction(first) < step(bits):
                return (
                    f"has {name} = {first!r} and {second!r}, too close to tell apart even in 64 "
                    f"bits. Move them apart{remedy}"
                )
        for point in points:
            if is_lost(point, bits):
                return (
                    f"has {name} = {point:g}, too close to zero for even 64 bits to hold it to 1 % "
                    f"beside the other values. Write 0{remedy}"
                )
        return ""

    def slope(self, axis: int) -> Interval:
        points, stride, values = self._axes[axis], self._strides[axis], self._values
        gradients = [
            (values[index + stride] - value) / (points[at + 1] - points[at])
            for index, value in enumerate(values)
            if (at := index // stride % len(points)) < len(points) - 1
        ]
        return min(0.0, *gradients), max(0.0, *gradients)

    def reach(self, arguments: list[Span], bits: int, slack: Fraction) -> Span:
        """The result, with the error that comes from rounding the points."""
        values = [constant(value).at(bits) for value in self._values]
        error, corners = max(value.error for value in values), []
        for n, (a, stride) in enumerate(zip(arguments, self._strides, strict=True)):
            points = [constant(point).at(a.bits) for point in self._axes[n]]
            error += steepest(self.slope(n)) * max(point.error for point in points)
            axis = [point.low for point in points]
            inside = [point for point in axis if a.low < point < a.high]
            corners.append([segment(axis, at, stride) for at in (a.low, *inside, a.high)])
        held, size = [value.low for value in values], step(bits)
        results = [interpolated(held, corner) for corner in product(*corners)]
        # Rounding can exceed the exact results by `slack`, but not the neighbouring points' values.
        offsets = ({offset for *ends, _ in each for offset in ends} for each in corners)
        touched = [held[sum(each)] for each in product(*offsets)]
        low = max(math.ceil((min(results) - slack) / size) * size, min(touched))
        high = min(math.floor((max(results) + slack) / size) * size, max(touched))
        return Span(low, high, bits, error)

    def array(self, name: str, bits: int, long: bool, writer: Writer) -> tuple[str, int, bool]:
        """Its C, the factor to that scaling, and whether it has 64 bits."""
        points = getattr(self._table, name)
        return writer.table(f"{self._node.name}_{name}", points, bits, long), 1, long


class _Declared:
    """A table that can hold any values within its ranges."""

    def __init__(self, node: ir.Apply, record: Record) -> None:
        self._node, self._table = node, node.python
        self._numbers: dict[str, Number] = {
            name: kind.element
            for name, kind in record.fields.items()
            if isinstance(kind, Array) and isinstance(kind.element, Number)
        }
        self._values = declared(self._numbers[self._table.VALUES])
        self.counts = list(self._table.points)

    def largest(self, name: str) -> Fraction:
        return declared(self._numbers[name]).largest

    def exact_bits(self, name: str, wanted: int) -> int:
        return self._numbers[name].bits

    def bits(self, name: str, usual: int, short: int, most: int) -> int:
        if self._numbers[name].bits > most:
            _refuse(
                self._node,
                f"can overflow 64 bits at the resolution of its {name}. Limit the argument with "
                "clamp().",
            )
        return max(usual, self._numbers[name].bits)

    def slope(self, axis: int) -> Interval:
        """From one end of the range to the other, between points that are one count apart."""
        count = step(self._numbers[self._table.AXES[axis]].bits)
        most = float((self._values.high - self._values.low) / count)
        return -most, most

    def reach(self, arguments: list[Span], bits: int, slack: Fraction) -> Span:
        return self._values.at(bits)

    def array(self, name: str, bits: int, long: bool, writer: Writer) -> tuple[str, int, bool]:
        number, table = self._numbers[name], writer.write(self._node.operands[0])
        path = f"{table[1:]}.{name}" if table.startswith("&") else f"{table}->{name}"
        return path, 1 << (bits - number.bits), number.c_type == "int64_t"


class Lookup(Operation):
    header = "fixed_curves.h"

    def __init__(self, kind: type[Interpolated]) -> None:
        self._kind, self.arity = kind, len(kind.AXES)

    def span(self, node: ir.Apply, operands: list[Value], scaling: Scaling) -> Span:
        self._check(node, operands)
        table, given = _table_of(node), [each for each in operands if isinstance(each, Span)]
        plan = self._plan(node, table, given, scaling)
        scaling.keep(node, plan)
        arguments = [a.at(bits) for a, bits in zip(given, plan.operands, strict=True)]
        # Along each axis, the share is rounded and then its product with the rise.
        rise = 2 * step(-scaling.size(node, 0))
        share = step(_LONG if plan.long else _SHORT_SHARE)
        slack = self.arity * (step(plan.bits) + rise * share) / 2
        reach = table.reach(arguments, plan.bits, slack)
        slopes = (steepest(table.slope(axis)) for axis in range(self.arity))
        moved = sum(slope * a.error for slope, a in zip(slopes, arguments, strict=True) if slope)
        error = reach.error + min(moved, float(rise)) + float(slack)
        return fitting(node, Span(reach.low, reach.high, plan.bits, error))

    def _check(self, node: ir.Apply, operands: list[Value]) -> None:
        cls = node.python if isinstance(node.python, type) else type(node.python)
        if cls.__call__ is not self._kind.__call__:
            _refuse(node, "has a __call__ of its own, which the C would lack. Use a function.")
        if isinstance(node.python, type) and len(operands) == self.arity:
            _refuse(node, "is a type. Make a table of it at the top of the file, and call that.")
        for root, *_ in () if isinstance(operands[0], Span) else operands[0]:
            if root.written or (isinstance(root.type, Record) and not root.type.frozen):
                _refuse(node, f"is part of '{root.name}', which can change. Make it calibration.")

    def _plan(
        self, node: ir.Apply, table: _Constant | _Declared, given: list[Span], scaling: Scaling
    ) -> _Plan:
        name, wanted = self._kind.VALUES, scaling.wanted(node)
        size = scaling.size(node, table.largest(name))
        usual = min(max(min(_USUAL - size, MOST_BITS), wanted), _LONG - size)
        bits = table.bits(name, usual, _SHORT_VALUE - size, _LONG - size)
        long, axes = bits + size > _SHORT_VALUE, []
        for axis, (name, a) in enumerate(zip(self._kind.AXES, given, strict=True)):
            size = scaling.size((node, axis), max(a.largest, table.largest(name)))
            needed = wanted + integer_bits(Fraction(min(steepest(table.slope(axis)), 2.0**200)))
            exact = max(a.bits, table.exact_bits(name, needed))
            usual = min(exact, max(_SHORT_AXIS - size, needed), _LONG - size)
            axes.append(table.bits(name, usual, _SHORT_AXIS - size, _LONG - size))
            long |= axes[-1] + size > _SHORT_AXIS
        return _Plan(bits, tuple(axes), long)

    def slopes(self, node: ir.Apply, operands: list[Value]) -> list[Interval]:
        table = _table_of(node)
        return [(0.0, 0.0)] * (len(operands) - self.arity) + [*map(table.slope, range(self.arity))]

    def is_long(self, node: ir.Apply, facts: Facts) -> bool:
        return facts.span(node).is_long

    def c(self, node: ir.Apply, writer: Writer) -> str:
        plan, table = writer.facts.plans[node], _table_of(node)
        assert isinstance(plan, _Plan)
        long, ending = plan.long, "_long" * plan.long

        def array(name: str, bits: int) -> str:
            items, factor, wide = table.array(name, bits, long, writer)
            return (
                f"fx_array_{64 if wide else 32}({items}, {factor}LL)"
                if long
                else f"{items}, {factor}"
            )

        axes = self._kind.AXES, node.operands[-self.arity :], plan.operands, table.counts
        parts = [
            f"fx_locate{ending}({writer.at(argument, bits, long)}, {array(name, bits)}, {count})"
            for name, argument, bits, count in zip(*axes, strict=True)
        ]
        parts += [array(self._kind.VALUES, plan.bits), *map(str, table.counts[1:])]
        call = f"fx_{'curve' if self.arity == 1 else 'map'}{ending}({', '.join(parts)})"
        narrowed = long and not self.is_long(node, writer.facts)
        return "(int32_t)" * narrowed + writer.limited(node, call, long)


def _table_of(node: ir.Apply) -> _Constant | _Declared:
    kind = node.operands[0].type
    return _Declared(node, kind) if isinstance(kind, Record) else _Constant(node)


def _refuse(node: ir.Apply, message: str) -> NoReturn:
    raise CompileError(node.place, f"'{node.name}' {message}")


OPERATIONS: dict[Any, Operation] = {Table: Lookup(Table), Table2D: Lookup(Table2D)}
