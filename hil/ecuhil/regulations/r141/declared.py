"""`[declared.tpms]` of a vehicle file."""

from typing import Annotated, Literal

from pydantic import Field

from ecugen.tomlfile import Section

Pressure = Annotated[float, Field(gt=150, le=900, strict=True)]


class TpmsDeclaration(Section):
    # The recommended cold pressures, P_rec.
    front_kpa: Pressure
    rear_kpa: Pressure
    malfunction_lamp: Literal["shared", "separate"]
    # How long the reset button must be held. Without it, there is no such button.
    reset_hold_s: Annotated[float, Field(gt=0, le=30, strict=True)] | None = None
