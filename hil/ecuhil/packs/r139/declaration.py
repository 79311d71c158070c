"""What the maker declares of a brake assist (8.2.3, 8.2.5.2 and Annex 1, 16.1)."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ecugen.can.bus import Bus
from ecuhil.core.rules.declaration import Declaration, Declared, too_light_for
from ecuhil.packs.r139.editions import BasEdition, edition_of

Positive = Annotated[float, Field(gt=0, strict=True)]


class BasDeclaration(Declaration):
    """The judges hold the thresholds against the regulation's ranges, and against the curve."""

    category: Literal["A", "B"]
    f_t_n: Positive | None = None
    a_t_mps2: Positive | None = None
    p_t_kpa: Positive | None = None
    pedal_speed_mm_s: Annotated[Positive, Field(le=2000)] | None = None  # no foot is faster
    pedal_interval_ms: Positive | None = None

    @model_validator(mode="after")
    def _fits_the_category(self) -> Self:
        threshold = (self.f_t_n, self.a_t_mps2, self.p_t_kpa)
        pedal_input = (self.pedal_speed_mm_s, self.pedal_interval_ms)
        if self.category == "A":
            if self.f_t_n is None or (self.a_t_mps2 is None and self.p_t_kpa is None):
                raise ValueError(
                    "category A needs f_t_n with a_t_mps2, or with p_t_kpa for the line-pressure "
                    "option. Add what is missing."
                )
            if any(pedal_input):
                raise ValueError(
                    "pedal_speed_mm_s and pedal_interval_ms belong to category B. Remove them."
                )
        elif any(threshold):
            raise ValueError("f_t_n, a_t_mps2 and p_t_kpa belong to category A. Remove them.")
        elif any(pedal_input) and not all(pedal_input):
            raise ValueError("pedal_speed_mm_s and pedal_interval_ms go together. Add the other.")
        return self


def interval_problem(edition: BasEdition, bas: BasDeclaration) -> str | None:
    longest_ms = 1000 * edition.hold_delay_s
    if bas.pedal_interval_ms is None or bas.pedal_interval_ms <= longest_ms:
        return None
    return (
        f"pedal_interval_ms: the stroke must be over by {longest_ms:g} ms, when R139 9.3 starts "
        f"to measure (found {bas.pedal_interval_ms:g}). Declare a shorter one."
    )


def problems(declared: Declared, laden_kg: float | None) -> Iterator[str]:
    edition = edition_of(declared.bas)
    if problem := interval_problem(edition, declared.bas):
        yield f"bas.{problem}"
    if declared.bas.p_t_kpa:
        above_kg = edition.pressure_option_above_kg
        yield from too_light_for("R139 8.2.5", above_kg, declared.max_mass_kg, laden_kg)


def needs(bas: BasDeclaration, bus: Bus) -> list[str]:
    pedal = "pedal_force" if bas.category == "A" else "pedal_travel"
    return [pedal, "brake_demand", "bas_active", "bas_lamp"]
