"""What a judge returns. Nothing here passes by default."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, Self

from ecugen.errors import InputError

_MARGINAL_SHARE = 0.05


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INVALID = "invalid"
    NOT_APPLICABLE = "not-applicable"


def overall(verdicts: Iterable[Verdict]) -> Verdict:
    """Of independent tests: a failure outweighs an invalid run, and no verdict is no pass."""
    seen = set(verdicts)
    if Verdict.FAIL in seen:
        return Verdict.FAIL
    return Verdict.PASS if seen - {Verdict.NOT_APPLICABLE} == {Verdict.PASS} else Verdict.INVALID


@dataclass(frozen=True)
class Measurement:
    """A value against its limits. Without limits it is only reported.

    A `condition` is one of the test's own: outside its limits the run is invalid, not failed.
    """

    name: str
    clause: str
    value: float | None
    unit: str
    min: float | None = None
    max: float | None = None
    condition: bool = False

    def __post_init__(self) -> None:
        if any(limit is not None and math.isnan(limit) for limit in (self.min, self.max)):
            raise InputError(f"A limit of {self.name} is NaN. Give a number, or None for no limit.")

    @property
    def verdict(self) -> Verdict:
        if self.value is None or not math.isfinite(self.value):
            return Verdict.INVALID
        if self.min is None and self.max is None:
            return Verdict.NOT_APPLICABLE
        too_low = self.min is not None and self.value < self.min
        too_high = self.max is not None and self.value > self.max
        if too_low or too_high:
            return Verdict.INVALID if self.condition else Verdict.FAIL
        return Verdict.PASS

    @property
    def margin(self) -> float | None:
        """To the nearer limit. Below zero, it is missed."""
        if self.verdict is Verdict.NOT_APPLICABLE or self.value is None or math.isnan(self.value):
            return None
        above = math.inf if self.min is None else self.value - self.min
        return min(above, math.inf if self.max is None else self.max - self.value)

    @property
    def can_miss_narrowly(self) -> bool:
        """A count cannot, and the bench stops watching a held state once it may."""
        is_count = not self.unit and float(self.value or 0).is_integer()
        return not (self.condition or is_count or "_held" in self.name)

    @property
    def marginal(self) -> bool:
        """It passed by 5 % of its limit or less; between two limits, of their distance."""
        if self.verdict is not Verdict.PASS or not self.can_miss_narrowly:
            return False
        scale = abs((self.max or 0.0) - (self.min or 0.0))
        return scale > 0 and (self.margin or 0.0) <= _MARGINAL_SHARE * scale


@dataclass(frozen=True)
class Curve:
    label: str
    x: list[float]
    y: list[float]
    style: Literal["measured", "faint", "limit", "points", "steps"] = "measured"


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    curves: list[Curve]


class Remark(str):
    """A sentence under a clause. It reads "R139 9.2: ...", and the report goes by `clause`."""

    clause: str
    text: str

    def __new__(cls, clause: str, text: str) -> Self:
        remark = super().__new__(cls, f"{clause}: {text}")
        remark.clause, remark.text = clause, text
        return remark

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.clause, self.text


Cell = str | float | None  # None is a value that was not measured


@dataclass(frozen=True)
class Table:
    """Results side by side, as a regulation's report form asks for. It decides no verdict."""

    title: str
    columns: list[str]
    rows: list[list[Cell]]


@dataclass
class Judgement:
    measurements: list[Measurement] = field(default_factory=list)
    invalid: list[str] = field(default_factory=list)  # why the run cannot be judged
    failures: list[str] = field(default_factory=list)  # failures that no number expresses
    unchecked: list[str] = field(default_factory=list)  # conditions the recording cannot show
    notes: list[str] = field(default_factory=list)  # readings used, and what a verdict leaves out
    plots: list[Plot] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)

    @property
    def verdict(self) -> Verdict:
        """A broken condition voids the whole run, whatever its limits say."""
        found = {(m.verdict, m.condition) for m in self.measurements}
        if self.invalid or any(verdict is Verdict.INVALID for verdict, _ in found):
            return Verdict.INVALID
        if self.failures:
            return Verdict.FAIL
        return overall(verdict for verdict, is_condition in found if not is_condition)

    def extend(self, other: "Judgement") -> None:
        self.measurements += other.measurements
        self.invalid += other.invalid
        self.failures += other.failures
        self.unchecked += [text for text in other.unchecked if text not in self.unchecked]
        self.notes += [text for text in other.notes if text not in self.notes]
        self.plots += other.plots
        self.tables += other.tables


def objects(judgement: Judgement) -> bool:
    """Whether something was found wrong. Having judged nothing yet is no objection."""
    wrong = (m.verdict in (Verdict.FAIL, Verdict.INVALID) for m in judgement.measurements)
    return bool(judgement.failures or judgement.invalid or any(wrong))
