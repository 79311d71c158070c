"""The fault codes of our functions' inputs: one for each unit, whichever functions need it.

Codes are stored in ECUs and known to testers, so a number never changes its meaning.
"""

from typing import NamedTuple

from ecugen.function import Fault


class Unit(NamedTuple):
    code: int
    name: str
    signals: tuple[str, ...]


_TRACK_FIELDS = ("distance", "offset", "speed", "lateral_speed", "class", "across", "valid", "new")

WHEEL_SPEED = Unit(0x510100, "A wheel speed", ("wheel_speed",))
PEDAL_TRAVEL = Unit(0x510200, "The brake pedal's travel", ("pedal_travel",))
PEDAL_FORCE = Unit(0x510300, "The brake pedal's force", ("pedal_force",))
YAW_RATE = Unit(0x510400, "The yaw rate", ("yaw_rate",))
ACCELERATION = Unit(
    0x510500, "An acceleration", ("lateral_acceleration", "longitudinal_acceleration")
)
STEERING = Unit(0x510600, "The steering angle", ("steering_angle",))
CONTROLS = Unit(
    0x510700,
    "One of the driver's controls",
    ("accelerator", "reverse", "indicator", "towing", "esc_switch", "aebs_switch", "tpms_reset"),
)
RADAR = Unit(
    0x510800, "The radar's data", ("radar_status", *(f"track_{name}" for name in _TRACK_FIELDS))
)


def input_faults(inputs: type, reaction: str, lamp: str | None, *units: Unit) -> tuple[Fault, ...]:
    """For those of the units' signals that are fields of a function's `inputs`."""
    return tuple(
        Fault(
            unit.code,
            tuple(signal for signal in unit.signals if signal in inputs.__annotations__),
            f"{unit.name} is silent, corrupt or invalid.",
            reaction,
            lamp,
        )
        for unit in units
    )
