"""The procedures of UN R139 that a sheet can name."""

from typing import Literal, Self

from pydantic import StrictBool, model_validator

from ecugen.files.toml import Section
from ecuhil.core.judgement import Judgement
from ecuhil.core.rules.declaration import MaxMass, check_category
from ecuhil.core.rules.judge import judge
from ecuhil.core.rules.sheet_procedure import Procedure, Runs
from ecuhil.packs.r139.declaration import BasDeclaration, Positive
from ecuhil.packs.r139.editions import BasEdition
from ecuhil.packs.r139.judges import categories
from ecuhil.recordings.track.columns import FLAG


class _CategoryA(Section):
    f_t_n: Positive
    a_t_mps2: Positive


class _CategoryAByPressure(Section):
    f_t_n: Positive
    p_t_kpa: Positive
    category: Literal["M1", "N1"]
    max_mass_kg: MaxMass
    derived_from_n1: StrictBool = False

    @model_validator(mode="after")
    def _mass_fits_the_category(self) -> Self:
        check_category(self.category, self.max_mass_kg)
        return self


class _CategoryB(BasDeclaration):
    category: Literal["B"] = "B"


@judge("r139/sheet/category-a")
def _category_a(edition: BasEdition, runs: Runs, declared: _CategoryA) -> Judgement:
    bas = BasDeclaration(category="A", f_t_n=declared.f_t_n, a_t_mps2=declared.a_t_mps2)
    return categories.category_a(edition, runs["reference_runs"], bas)


@judge("r139/sheet/category-a-by-pressure")
def _category_a_by_pressure(
    edition: BasEdition, runs: Runs, declared: _CategoryAByPressure
) -> Judgement:
    bas = BasDeclaration(category="A", f_t_n=declared.f_t_n, p_t_kpa=declared.p_t_kpa)
    judgement = categories.category_a_by_pressure(edition, runs["reference_runs"], bas)
    vehicle = (declared.category, declared.max_mass_kg, declared.derived_from_n1)
    if refusal := categories.pressure_option_refusal(edition, *vehicle):
        judgement.invalid.append(refusal)
    return judgement


@judge("r139/sheet/category-b")
def _category_b(edition: BasEdition, runs: Runs, declared: _CategoryB) -> Judgement:
    return categories.category_b(edition, runs["reference_runs"], runs["runs"], declared)


_UNITS = {
    "speed": "km/h",
    "pedal_force": "N",
    "deceleration": "m/s2",
    "brake_temperature": "°C",
    "yaw_rate": "deg/s",
}

PROCEDURES = {
    "r139/category-a": Procedure(
        ("R139 8.3",), ("reference_runs",), _UNITS, _CategoryA, _category_a
    ),
    "r139/category-a-line-pressure": Procedure(
        ("R139 8.2.5", "R139 8.3"),
        ("reference_runs",),
        _UNITS | {"front_pressure": "kPa"},
        _CategoryAByPressure,
        _category_a_by_pressure,
    ),
    "r139/category-b": Procedure(
        ("R139 9.2", "R139 9.3"),
        ("reference_runs", "runs"),
        _UNITS | {"pedal_travel": "mm", "pedal_speed": "mm/s", "bas_active": FLAG},
        _CategoryB,
        _category_b,
    ),
}
