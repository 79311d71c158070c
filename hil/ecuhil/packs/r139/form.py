"""For the report: the items of Annex 1's form, and what each declared value moves."""

from collections.abc import Iterator, Mapping
from typing import Any

from ecuhil.core.results import Results
from ecuhil.core.rules.coverage import Coverage
from ecuhil.core.rules.pack import Effect, FormItem
from ecuhil.packs.r139.editions import BasEdition

_EFFECTS = {
    "bulb_check_s": (
        "R139 5.6.1",
        "Every lamp must be out by then. Whatever a lamp does once it is out is judged.",
    ),
    "derived_from_n1": ("R139 8.2.5", "It admits an M1 vehicle to the line-pressure option."),
    "f_t_n": ("R139 8.3", "It sets the range allowed for F_ABS, and must lie on the curve."),
    "a_t_mps2": ("R139 8.3", "It sets the range allowed for F_ABS, and must lie on the curve."),
    "p_t_kpa": ("R139 8.2.5", "It sets the range allowed for F_ABS, and must lie on the curve."),
    "pedal_speed_mm_s": ("R139 9.2", "No slower stroke need activate the brake assist."),
    "pedal_interval_ms": ("R139 9.2", "No shorter stroke need activate the brake assist."),
}


def effects(edition: BasEdition, values: Mapping[str, Any]) -> dict[str, Effect]:
    effects = dict(_EFFECTS)
    if values.get("category") in ("A", "B"):
        effects["category"] = "R139 8, 9", f"The test of category {values['category']} applies."
    if isinstance(kg := values.get("max_mass_kg"), int | float):
        option = "may be open" if kg > edition.pressure_option_above_kg else "is closed"
        effects["max_mass_kg"] = "R139 8.2.5", f"The line-pressure option {option}."
    return effects


def items(coverage: Coverage, results: Results) -> Iterator[FormItem]:
    declared = dict(results.declared.get("bas", {}))
    if results.command == "evaluate":
        # A sheet's procedure names the category. Its own `category` is the vehicle's.
        test = results.tests[0]
        declared = test.conditions | {"category": "B" if test.id == "r139/category-b" else "A"}
    if category := declared.get("category"):
        yield "16.1", "Category, as declared", category
    if force := declared.get("f_t_n"):
        yield "16.1.1", "Threshold force, as declared", f"{force:g} N"
    if speed := declared.get("pedal_speed_mm_s"):
        stroke = f"{speed:g} mm/s over {declared['pedal_interval_ms']:g} ms"
        yield "16.1.2", "Pedal speed that activates it, as declared", stroke
