"""`[declared.aebs]` of a vehicle file."""

from typing import Annotated, Literal

from pydantic import Field

from ecugen.tomlfile import Section


class AebsDeclaration(Section):
    warning_modes: list[Literal["acoustic", "optical", "haptic"]]
    overrides: list[Literal["kick-down", "indicator"]]
    # Manual deactivation: so many presses of the button, each this long and this far apart.
    off_presses: Annotated[int, Field(ge=0, le=10, strict=True)] = 0
    off_press_s: Annotated[float, Field(gt=0, le=30, strict=True)] = 0.5
    automatic_deactivation: list[Literal["towing"]] = Field(default_factory=list)
