"""`[declared.esc]` of a vehicle file."""

from typing import Annotated

from pydantic import Field, StrictBool

from ecugen.tomlfile import Section


class EscDeclaration(Section):
    # How long the ESC Off button must be held. Without it, there is no such button.
    off_switch_hold_s: Annotated[float, Field(gt=0, le=30, strict=True)] | None = None
    flashes_when_active: StrictBool = False
