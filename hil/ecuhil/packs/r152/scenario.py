"""A scenario of 6.10.1: one kind of target, at one speed and one load."""

from dataclasses import dataclass
from typing import Literal

from ecuhil.packs.r152 import limits

Kind = Literal["stationary", "moving", "crossing"]


@dataclass(frozen=True)
class Scenario:
    """Its speeds are the nominal ones."""

    kind: Kind
    speed_kmh: float
    load: str
    target_speed_kmh: float = 0
    tolerance_kmh: tuple[float, float] = limits.SPEED_TOLERANCE_KMH

    def __str__(self) -> str:
        return f"{self.kind}-{self.speed_kmh:g}-{self.load}"

    @property
    def clause(self) -> str:
        """The one that describes the test."""
        return {"stationary": "R152 6.4", "moving": "R152 6.5", "crossing": "R152 6.6"}[self.kind]

    @property
    def requirements(self) -> str:
        """The one whose parts hold the limits."""
        return "R152 5.2.2" if self.kind == "crossing" else "R152 5.2.1"

    @property
    def relative_kmh(self) -> float:
        return self.speed_kmh - self.target_speed_kmh

    def allowed(self, nominal_kmh: float) -> tuple[float, float]:
        below, above = self.tolerance_kmh
        return nominal_kmh + below, nominal_kmh + above

    def impact_limits(self, category: str) -> dict[int, float | None]:
        """The column of the table that applies, by row."""
        table = limits.IMPACT_KMH[category, self.kind]
        return {row: pair[self.load == "unladen"] for row, pair in table.items()}

    def impact_limit(self, category: str) -> float | None:
        column = self.impact_limits(category)
        return column[min(row for row in column if row >= self.relative_kmh)]


def at_both_loads(kind: Kind, speeds_kmh: tuple[int, ...]) -> list[Scenario]:
    target_kmh = limits.TARGET_KMH if kind == "moving" else 0
    return [Scenario(kind, kmh, load, target_kmh) for kmh in speeds_kmh for load in limits.LOADS]


STATIONARY = at_both_loads("stationary", limits.STATIONARY_KMH)
MOVING = at_both_loads("moving", limits.MOVING_KMH)
CROSSING = at_both_loads("crossing", limits.CROSSING_KMH)
