"""For the report: what each declared value moves. Annex 1's form asks for no result."""

from collections.abc import Mapping
from typing import Any

from ecuhil.core.rules.edition import Edition
from ecuhil.core.rules.pack import Effect

_EFFECTS = {
    "bulb_check_s": (
        "R152 5.5.5",
        "Every lamp must be out by then. Whatever a lamp does once it is out is judged.",
    ),
    "common_space": ("R152 5.5.5", "No bulb check is asked of it."),
    "warning_modes": ("R152 5.5.1", "Only these count as the collision warning."),
    "warning_jerk_s": ("R152 5.2.1.1", "A brake jerk this short is a warning, and not braking."),
    "overrides": ("R152 5.3", "No other action need interrupt the system."),
    "off_presses": ("R152 5.4.1", "So many presses must deactivate the system."),
    "off_press_s": ("R152 5.4.1", "No shorter press need count."),
    "automatic_deactivation": ("R152 5.4.2", "The system may be off meanwhile, with its lamp lit."),
    "deactivation_lamp": ("R152 5.4.3", "This lamp must show a deactivation."),
    "uncalibrated_lamp": ("R152 5.1.4.1.2", "This lamp must show a missing calibration."),
    "works_without": (
        "R152 5.1.4.1",
        "A failure of these need light no lamp, if the system still passes without them.",
    ),
    "load": ("R152 5.2.1.4, 5.2.2.4", "It chooses the column of the table of impact speeds."),
    "speed_kmh": ("R152 5.2.1.4, 5.2.2.4", "It chooses the row of the table of impact speeds."),
    "target_speed_kmh": ("R152 5.2.1.4", "It chooses the table of impact speeds, and its row."),
    "width_m": ("R152 5.2.2.4", "A pedestrian who is further to the side counts as missed."),
}


def effects(edition: Edition, values: Mapping[str, Any]) -> dict[str, Effect]:
    category = values.get("category")
    more = ", which allow more than those of M1" if category == "N1" else ""
    speeds = "R152 5.2.1.4, 5.2.2.4", f"The impact speeds of {category} apply{more}."
    return _EFFECTS | {"category": speeds}
