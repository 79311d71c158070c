"""For the report: the items of Annex 1's form, and what each declared value moves."""

from collections.abc import Mapping
from typing import Any

from ecuhil.core.judgement import Verdict
from ecuhil.core.results import Results
from ecuhil.core.rules.coverage import Coverage
from ecuhil.core.rules.edition import Edition
from ecuhil.core.rules.pack import NOT_DETERMINED, Effect, FormItem
from ecuhil.packs.r140 import limits

_EFFECTS = {
    "bulb_check_s": (
        "R140 9.2",
        "Every lamp must be out by then. Whatever a lamp does once it is out is judged.",
    ),
    "self_test_s": ("R140 6.2.3", "ESC need not act for so long after ignition on."),
    "off_switch_hold_s": ("R140 7.5, 7.6", "No shorter press need switch ESC off."),
    "flashes_when_active": ("R140 7.4.4", "The lamp must flash during an intervention."),
    "a_deg": ("R140 7.3, 9.9", "It sets the amplitudes. Displacement counts from five times it."),
    "amplitude_deg": ("R140 7.3, 9.9", "The recorded steering must match it."),
    "sensor_ahead_m": ("R140 7.3", "Lateral acceleration is corrected by it."),
    "sensor_left_m": ("R140 7.3", "Lateral acceleration is corrected by it."),
    "sensor_above_m": ("R140 7.3", "Lateral acceleration is corrected by it."),
    "common_space": ("R140 9.2", "No bulb check is asked of it."),
}


def effects(edition: Edition, values: Mapping[str, Any]) -> dict[str, Effect]:
    displacement = f"The least lateral displacement stays at {limits.DISPLACEMENT_M:g} m."
    if isinstance(kg := values.get("max_mass_kg"), int | float) and kg > limits.HEAVY_ABOVE_KG:
        displacement = (
            f"Above {limits.HEAVY_ABOVE_KG:g} kg, it lowers the least lateral displacement from "
            f"{limits.DISPLACEMENT_M:g} m to {limits.HEAVY_DISPLACEMENT_M:g} m."
        )
    return _EFFECTS | {"max_mass_kg": ("R140 7.3", displacement)}


def items(coverage: Coverage, results: Results) -> list[FormItem]:
    whole = coverage.verdict is Verdict.PASS and not coverage.partial
    answer = "Yes, in the clauses that a bench can test" if whole else NOT_DETERMINED
    return [
        ("21", "Tested, and found to comply", "No" if coverage.verdict is Verdict.FAIL else answer)
    ]
