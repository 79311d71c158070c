"""`[declared]` of a vehicle file: what the maker states, and the judges hold the ECU to."""

from typing import Annotated, Literal

from pydantic import Field

from ecugen.errors import InputError
from ecugen.tomlfile import Section, validate
from ecugen.vehicle import Vehicle
from ecuhil.regulations.r139.declared import BasDeclaration
from ecuhil.regulations.r140.declared import EscDeclaration
from ecuhil.regulations.r141.declared import TpmsDeclaration
from ecuhil.regulations.r152.declared import AebsDeclaration


class Declared(Section):
    """Each function has a table of its own. A function without one is not fitted."""

    category: Literal["M1", "N1"]
    max_mass_kg: Annotated[float, Field(gt=0, strict=True)]
    # From ignition on until every lamp of a healthy car is out. A minute or more is a slip of unit.
    bulb_check: Annotated[float, Field(alias="bulb_check_s", gt=0, lt=60, strict=True)]
    derived_from_n1: Annotated[bool, Field(strict=True)] = False
    bas: BasDeclaration | None = None
    esc: EscDeclaration | None = None
    tpms: TpmsDeclaration | None = None
    aebs: AebsDeclaration | None = None

    @property
    def fitted(self) -> list[str]:
        return [name for name, value in self if isinstance(value, Section)]


def load_declared(vehicle: Vehicle) -> Declared:
    if not vehicle.declared:
        raise InputError(
            f"{vehicle.path}: [declared] is missing. Add it, with category, max_mass_kg, "
            "bulb_check_s and a table for each function that is fitted, such as [declared.bas]."
        )
    return validate(vehicle.declared, Declared, vehicle.path, "declared")
