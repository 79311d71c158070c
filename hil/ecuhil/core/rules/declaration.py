"""`[declared]` of a vehicle file: what the maker states, and the judges hold the ECU to."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ecugen.files.toml import Section

HEAVIEST_N1_KG = 3500.0  # by the category's definition
# M1 has no legal ceiling. This one holds armoured cars and motor caravans on a van's chassis.
MaxMass = Annotated[float, Field(ge=400, le=7500, strict=True)]


def check_category(category: str, max_mass_kg: float) -> None:
    if category == "N1" and max_mass_kg > HEAVIEST_N1_KG:
        raise ValueError(
            f"max_mass_kg is {max_mass_kg:g}, but no N1 vehicle has more than "
            f"{HEAVIEST_N1_KG:g} kg. Correct the mass or the category."
        )


def too_light_for(
    clause: str, above_kg: float, declared_kg: float, laden_kg: float | None
) -> list[str]:
    """The limits of a heavy vehicle must not be tested in a light one."""
    if laden_kg is None or not laden_kg <= above_kg < declared_kg:
        return []
    return [
        f"max_mass_kg: {declared_kg:g} kg does not fit the tested car, which has {laden_kg:g} kg "
        f"with its payload, and {clause} asks less above {above_kg:g} kg. Correct it, or describe "
        "the real car under [car]."
    ]


class Declaration(Section):
    """A pack's own table. Its subclass adds the keys."""

    edition: str | None = None


class Declared(Section):
    """The registry adds a table for each pack. It is None where the function is not fitted."""

    category: Literal["M1", "N1"]
    max_mass_kg: MaxMass
    # From ignition on until every lamp of a healthy car is out. A minute or more is a slip of unit.
    bulb_check: Annotated[float, Field(alias="bulb_check_s", gt=0, lt=60, strict=True)]
    derived_from_n1: Annotated[bool, Field(strict=True)] = False

    if TYPE_CHECKING:

        def __getattr__(self, table: str) -> Any: ...

    @model_validator(mode="after")
    def _mass_fits_the_category(self) -> Self:
        check_category(self.category, self.max_mass_kg)
        return self

    @property
    def fitted(self) -> list[str]:
        return [name for name, value in self if isinstance(value, Declaration)]
