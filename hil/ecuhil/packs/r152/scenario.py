"""A scenario of 6.10.1: one kind of target, at one speed and one load."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Kind = Literal["stationary", "moving", "crossing"]
LOADS = ("unladen", "laden")


@dataclass(frozen=True)
class Scenario:
    """Its speeds are the nominal ones."""

    kind: Kind
    speed_kmh: float
    load: str
    target_speed_kmh: float = 0
    tolerance_kmh: tuple[float, float] | None = None  # in place of the edition's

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


def at_both_loads(
    kind: Kind, speeds_kmh: Iterable[float], target_speed_kmh: float = 0
) -> list[Scenario]:
    return [Scenario(kind, kmh, load, target_speed_kmh) for kmh in speeds_kmh for load in LOADS]
