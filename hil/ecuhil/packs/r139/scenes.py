"""Where an emergency finds the car, and what the driver's foot is doing just before it."""

import math
from dataclasses import dataclass

from ecuhil.bench.bench import Bench

_GRAVITY = 9.81
_SOFT_SHARE = 0.5  # of its pressure: it rolls about 1 % faster, as a worn tyre or a spare does
_EASING_PERCENT_S, _TURNING_IN_S = 2.0, 4.0
_PRESSING_S = 1.0


@dataclass(frozen=True)
class Scene:
    grip: float = 0.9
    bend: float = 0.0  # the share of the grip that it takes. Positive is to the left.
    gradient: float = 0.0
    bank: float = 0.0
    soft_tyre: str | None = None
    foot: str = "cruising"
    foot_s: float = 0.0
    foot_share: float = 0.0  # of the accelerator's travel, or of a light braking's force

    def __str__(self) -> str:
        soft = f", {self.soft_tyre} soft" if self.soft_tyre else ""
        return (
            f"grip {self.grip:.2f}, bend {self.bend:+.2f}, gradient {self.gradient:+.0f} %, "
            f"bank {self.bank:+.0f} %{soft}, {self.foot} {self.foot_share:.2f} for "
            f"{self.foot_s:.1f} s"
        )

    def lay_road(self, bench: Bench, kmh: float) -> float:
        """For a car at this speed. Returns the time that it takes to get into it."""
        steepening = abs(self.gradient - bench.value("gradient"))
        bench.set_grip(self.grip)
        bench.set_gradient(self.gradient)
        bench.set_bank(self.bank)
        bench.tyres.inflate()
        if self.soft_tyre:
            kpa = bench.value(f"tyre_pressure_{self.soft_tyre}")
            bench.tyres.set_pressure(self.soft_tyre, _SOFT_SHARE * kpa)
        mps2 = self.bend * self.grip * _GRAVITY
        bench.driver.hold_curve((kmh / 3.6) ** 2 / mps2 if mps2 else math.inf)
        return round(max(steepening / _EASING_PERCENT_S, _TURNING_IN_S * bool(mps2)), 1)

    def move_foot(self, bench: Bench, light_n: float) -> None:
        if self.foot == "accelerating":
            bench.driver.accelerate(100 * self.foot_share)
        elif self.foot == "coasting":
            bench.driver.release()
        elif self.foot == "braking":
            bench.driver.brake_along([(_PRESSING_S, self.foot_share * light_n)])
