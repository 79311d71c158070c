"""`[declared.tpms]` of a vehicle file."""

from typing import Annotated, Literal

from pydantic import Field

from ecugen.can.bus import Bus
from ecugen.errors import InputError
from ecuhil.core.rules.declaration import Declaration

Pressure = Annotated[float, Field(gt=150, le=900, strict=True)]
Seconds = Annotated[float, Field(gt=0, le=120, strict=True)]


class TpmsDeclaration(Declaration):
    # The recommended cold pressures, P_rec.
    front_kpa: Pressure
    rear_kpa: Pressure
    malfunction_lamp: Literal["shared", "separate"]
    # How long the reset button must be held. Without it, there is no such button.
    reset_hold_s: Annotated[float, Field(gt=0, le=30, strict=True)] | None = None
    # For how long, at most, the lamp flashes to acknowledge a reset (5.5.5).
    reset_flash_s: Seconds = 60.0
    # For how long, at most, a shared lamp flashes for a malfunction (5.5.4).
    malfunction_flash_s: Seconds = 90.0
    # The design speed (5.1.3). Without it, that clause is checked only in part.
    top_speed_kmh: Annotated[float, Field(ge=90, le=350, strict=True)] | None = None
    # The warning is shown in a common space, so it needs no bulb check (5.5.2).
    common_space: Annotated[bool, Field(strict=True)] = False

    @property
    def cold_kpa(self) -> dict[str, float]:
        front, rear = self.front_kpa, self.rear_kpa
        return {"fl": front, "fr": front, "rl": rear, "rr": rear}

    @property
    def fault_lamp(self) -> str:
        return "tpms_lamp" if self.malfunction_lamp == "shared" else "tpms_fault_lamp"

    @property
    def lamps(self) -> list[str]:
        return list(dict.fromkeys(["tpms_lamp", self.fault_lamp]))


def needs(tpms: TpmsDeclaration, bus: Bus) -> list[str]:
    """Raises InputError for a wired lamp that is declared to be a display, to spare it a test."""
    for lamp in tpms.lamps if tpms.common_space else ():
        if lamp in bus.lamp_pins and lamp not in bus.outputs:
            raise InputError(
                f"declared.tpms.common_space: {lamp} has a wire of its own in the signal map, so "
                "it is a lamp and needs a bulb check. Remove the key, or map the signal that the "
                "display gets."
            )
    # An indirect monitor has wheel speeds, and nothing from sensors in the tyres.
    direct = any(name.startswith("tyre_") for name in bus.inputs)
    needed = ["tyre_pressure" if direct or "wheel_speed" not in bus.inputs else "wheel_speed"]
    return needed + tpms.lamps + (["tpms_reset"] if tpms.reset_hold_s else [])
