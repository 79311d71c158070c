"""The Python with floats of its own, which it carries from step to step as the C does."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ecugen.compiler.intervals.facts import Facts
from ecugen.compiler.model import ir
from ecugen.compiler.program import Program
from ecugen.reference.cells import Cell
from ecugen.reference.decisions import Repeating
from ecugen.reference.rewriting import Rewriter
from ecugen.reference.stepping import Reference, Values
from ecugen.reference.tally import Steps


class Follower(Reference):
    """Steps from its own floats, along the branches that the C took."""

    def __init__(self, program: Program, entry: Callable[..., Any]) -> None:
        self._ahead: deque[bool] = deque()
        # Comparisons in which the last step took the C's outcome, with their operands' distance.
        self.overruled: dict[ir.Compare, float] = {}
        super().__init__(program, entry)

    @property
    def own(self) -> list[Cell]:
        return [cell for cell in self.after if cell.is_stored_float]

    def rewriter(self, facts: Facts) -> Rewriter:
        return Repeating(facts, self, self._ahead, self._note)

    def follow(self, counts: Sequence[int], own: Values, decisions: Sequence[bool]) -> Values:
        """`own` stand in for their cells' counts, and are returned as the step leaves them."""
        self.overruled = {}
        self._ahead.clear()
        self._ahead.extend(decisions)
        return self.step(counts, own)

    def radicand(self, value: float, error: float) -> float:
        """An overruled `x >= 0` lets through an x that has drifted below zero."""
        return max(value, 0) if self.overruled else value

    def _note(self, comparison: ir.Compare, left: float, right: float) -> None:
        self.overruled[comparison] = max(abs(left - right), self.overruled.get(comparison, 0.0))


class FreeStep(NamedTuple):
    row: int  # of the `Steps`
    place: int
    steps: int  # more than one where the Python has come to rest, as the C has
    age: int  # in steps since both held the same values
    values: Values
    overruled: dict[ir.Compare, float]
    raised: str | None


class FreeRun:
    """Beside one ECU, from its first step on."""

    def __init__(self, follower: Follower) -> None:
        self._follower, own = follower, follower.own
        paths = [cell.path for cell in follower.before]
        self._before = [paths.index(cell.path) for cell in own]
        self._after = [follower.after.index(cell) for cell in own]
        self._worths = [2.0**-cell.bits for cell in own]
        self._own: Values = ()
        self._left_by_c: Values = ()  # empty for a common start
        self._age = 0

    def run(self, steps: Steps) -> list[FreeStep]:
        """Leaves out the steps in which nothing at all differs from the C, but for the first."""
        follower = self._follower
        done: list[FreeStep] = []
        starts = (steps.before[:, self._before] * self._worths).tolist()
        ends = steps.in_c[:, self._after].tolist()
        own, left_by_c, age = self._own, self._left_by_c, self._age
        for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
            if (decisions := steps.decisions[row]) is None:
                left_by_c = ()
                continue
            place, to_go = steps.places[row], steps.repeats[row]
            while to_go:
                if start != left_by_c:
                    own = _restarted(own, left_by_c, start)
                if own == start:
                    age = 0
                    if done and steps.identical[row]:
                        own = left_by_c = end
                        break
                values = follower.follow(steps.counts[row], own, decisions)
                count = to_go if start == end and values == own else 1
                raised = follower.raised
                done.append(
                    FreeStep(row, place, count, age + 1, values, follower.overruled, raised)
                )
                own, left_by_c = values, () if raised else end
                age, place, to_go = age + count, place + count, to_go - count
        self._own, self._left_by_c, self._age = own, left_by_c, age
        return done


def _restarted(own: Values, left_by_c: Values, start: Values) -> Values:
    """Takes over what the ECU has changed between two steps: at ignition, or from its flash."""
    if not left_by_c:
        return start
    return [
        mine if now == left else now for mine, left, now in zip(own, left_by_c, start, strict=True)
    ]
