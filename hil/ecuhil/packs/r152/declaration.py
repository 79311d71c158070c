"""`[declared.aebs]` of a vehicle file."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from ecugen.can.bus import Bus
from ecuhil.core.rules.declaration import Declaration, Declared

Mode = Literal["acoustic", "optical", "haptic"]
Override = Literal["kick-down", "indicator"]
StatusLamp = Literal["aebs_fault_lamp", "aebs_off_lamp"]
MonitoredInput = Literal["wheel_speed", "yaw_rate", "track_distance", "radar_status", "accelerator"]


class AebsDeclaration(Declaration):
    warning_modes: list[Mode]
    overrides: list[Override]
    # The haptic warning is a jerk of the brakes that lasts this long at most.
    warning_jerk_s: Annotated[float, Field(gt=0, le=0.5, strict=True)] | None = None
    # Manual deactivation: so many presses of the button, each this long and this far apart.
    off_presses: Annotated[int, Field(ge=0, le=10, strict=True)] = 0
    off_press_s: Annotated[float, Field(gt=0, le=30, strict=True)] = 0.5
    automatic_deactivation: list[Literal["towing"]] = Field(default_factory=list)
    deactivation_lamp: StatusLamp = "aebs_off_lamp"
    uncalibrated_lamp: StatusLamp = "aebs_fault_lamp"
    # Signals on a shared display, which need no bulb check (5.5.5).
    common_space: list[Literal[StatusLamp, "warning_optical"]] = Field(default_factory=list)
    # Inputs whose failure the maker says the system can do without (Annex 3, 3.4.4).
    works_without: list[MonitoredInput] = Field(default_factory=list)

    @property
    def warning_flags(self) -> list[str]:
        """The outputs that the ECU must have. A jerk of the brakes needs none."""
        modes = [m for m in self.warning_modes if m != "haptic" or not self.warning_jerk_s]
        return [f"warning_{mode}" for mode in modes]

    @property
    def status_lamps(self) -> list[str]:
        """The lamps that say that the system is not working."""
        lamps: set[str] = {"aebs_fault_lamp", self.uncalibrated_lamp}
        if self.off_presses or self.automatic_deactivation:
            lamps.add(self.deactivation_lamp)
        return sorted(lamps)

    @property
    def bulb_checked(self) -> list[str]:
        optical = ["warning_optical"] if "optical" in self.warning_modes else []
        return [lamp for lamp in self.status_lamps + optical if lamp not in self.common_space]


def problems(declared: Declared, laden_kg: float | None) -> Iterator[str]:
    if "accelerator" in declared.aebs.works_without and declared.aebs.overrides == ["kick-down"]:
        yield (
            "aebs.works_without: without the accelerator there is no kick-down, and so no way to "
            "interrupt the system (R152 5.3). Remove it from the list."
        )


def needs(aebs: AebsDeclaration, bus: Bus) -> list[str]:
    needed = ["wheel_speed", "track_distance", "track_offset", "brake_demand"]
    needed += aebs.warning_flags
    needed += ["aebs_fault_lamp", aebs.uncalibrated_lamp, *aebs.automatic_deactivation]
    needed += ["accelerator" if action == "kick-down" else action for action in aebs.overrides]
    if aebs.off_presses:
        needed.append("aebs_switch")
    if aebs.off_presses or aebs.automatic_deactivation:
        needed.append(aebs.deactivation_lamp)
    return needed
