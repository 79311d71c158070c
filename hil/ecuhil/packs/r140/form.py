"""For the report: the items of Annex 1's form, and what each declared value moves."""

from collections.abc import Mapping
from typing import Any

from ecuhil.core.judgement import Verdict
from ecuhil.core.results import Results
from ecuhil.core.rules.coverage import Coverage
from ecuhil.core.rules.pack import NOT_DETERMINED, Effect, FormItem
from ecuhil.packs.r140.editions import EscEdition

_EFFECTS = {
    "bulb_check_s": (
        "R140 9.2",
        "Every lamp must be out by then. Whatever a lamp does once it is out is judged.",
    ),
    "self_test_s": ("R140 6.2.3", "ESC need not act for so long after ignition on."),
    "off_switch_hold_s": ("R140 7.5, 7.6", "No shorter press need switch ESC off."),
    "flashes_when_active": ("R140 7.4.4", "The lamp must flash during an intervention."),
    "amplitude_deg": ("R140 7.3, 9.9", "The recorded steering must match it."),
    "sensor_ahead_m": ("R140 7.3", "Lateral acceleration is corrected by it."),
    "sensor_left_m": ("R140 7.3", "Lateral acceleration is corrected by it."),
    "sensor_above_m": ("R140 7.3", "Lateral acceleration is corrected by it."),
    "common_space": ("R140 9.2", "No bulb check is asked of it."),
}


def effects(edition: EscEdition, values: Mapping[str, Any]) -> dict[str, Effect]:
    displacement = f"The least lateral displacement stays at {edition.displacement_m:g} m."
    if isinstance(kg := values.get("max_mass_kg"), int | float) and kg > edition.heavy_above_kg:
        displacement = (
            f"Above {edition.heavy_above_kg:g} kg, it lowers the least lateral displacement from "
            f"{edition.displacement_m:g} m to {edition.heavy_displacement_m:g} m."
        )
    a = f"It sets the amplitudes. Displacement counts from {edition.displacement_from_a:g} A."
    return _EFFECTS | {"max_mass_kg": ("R140 7.3", displacement), "a_deg": ("R140 7.3, 9.9", a)}


def items(coverage: Coverage, results: Results) -> list[FormItem]:
    whole = coverage.verdict is Verdict.PASS and not coverage.partial
    answer = "Yes, in the clauses that a bench can test" if whole else NOT_DETERMINED
    return [
        ("21", "Tested, and found to comply", "No" if coverage.verdict is Verdict.FAIL else answer)
    ]
