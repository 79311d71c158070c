"""Lets one run of a step repeat the decisions of another.

A decision is a comparison of floats. Flags, ints and enums are exact, so two runs that start from
the same ones, and decide alike, take the same path and meet the same decisions in the same order.
"""

import ast
from collections import deque
from collections.abc import Callable

from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.model import ir
from ecugen.reference.cells import FINEST_SHARE
from ecugen.reference.rewriting import Observer, Rewriter, _copied

_CHOICES = ast.Tuple | ast.Set | ast.List  # of an `in`, which comes back as one pair for each


class Recording(Rewriter):
    """Appends the outcome of each decision to `taken`."""

    def __init__(self, facts: Facts, observer: Observer, taken: list[bool]) -> None:
        super().__init__(facts, observer)
        self._taken = taken

    def _pair(
        self, a: ast.expr, relation: ast.cmpop, b: ast.expr, comparison: ir.Compare, doubt: float
    ) -> ast.expr:
        if isinstance(b, _CHOICES):
            return super()._pair(a, relation, b, comparison, doubt)
        # A count of a 64-bit operand can be finer than what CPython's own rounding loses.
        largest = float(self._facts.span(comparison.left).largest)
        doubt += self.own_rounding * largest * FINEST_SHARE
        outcome, hold = self._temporary(super()._pair(a, relation, b, comparison, doubt))
        return ast.BoolOp(ast.Or(), [self.called(self._taken.append, hold), outcome])


class Repeating(Rewriter):
    """Takes each outcome from `ahead`, and calls `overruled` where its own would differ."""

    def __init__(
        self,
        facts: Facts,
        observer: Observer,
        ahead: deque[bool],
        overruled: Callable[[ir.Compare, float, float], None],
    ) -> None:
        super().__init__(facts, observer)
        self._ahead, self._overruled = ahead, overruled

    def _pair(
        self, a: ast.expr, relation: ast.cmpop, b: ast.expr, comparison: ir.Compare, doubt: float
    ) -> ast.expr:
        if isinstance(b, _CHOICES):
            return super()._pair(a, relation, b, comparison, doubt)
        (left, hold_left), (right, hold_right) = (
            self._temporary(self.visit(_copied(side))) for side in (a, b)
        )
        outcome, hold = self._temporary(self.called(self._ahead.popleft))
        agrees = ast.Compare(ast.Compare(hold_left, [relation], [hold_right]), [ast.Is()], [hold])
        told = self.called(self._overruled, self.named(comparison), left, right)
        return ast.IfExp(agrees, outcome, ast.BoolOp(ast.Or(), [told, outcome]))
