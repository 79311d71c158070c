"""What the maker declares of a stability control, and a tester of the instruments."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, model_validator

from ecugen.can.bus import Bus
from ecugen.files.toml import Section
from ecuhil.core.rules.declaration import Declaration, Declared, too_light_for
from ecuhil.core.rules.edition import choose
from ecuhil.packs.r140 import editions


class EscDeclaration(Declaration):
    # How long the ESC Off button must be held. Without it, there is no such button.
    off_switch_hold_s: Annotated[float, Field(gt=0, le=30, strict=True)] | None = None
    flashes_when_active: StrictBool = False
    # These need no bulb check (7.4.3, 7.6.4).
    common_space: list[Literal["esc_lamp", "esc_off_lamp"]] = Field(default_factory=list)
    # From ignition on, driving as in 9.10.2, until it is ready to intervene (6.2.3).
    self_test_s: Annotated[float, Field(ge=0, strict=True)] = editions.EDITIONS[
        0
    ].longest_self_test_s

    @model_validator(mode="before")
    @classmethod
    def _self_test_defaults_to_the_editions_longest(cls, table: Any) -> Any:
        if isinstance(table, dict):
            with suppress(ValueError):  # the registry reports an unknown edition
                edition = choose(editions.EDITIONS, table.get("edition"))
                return {"self_test_s": edition.longest_self_test_s} | table
        return table


class Mounting(Section):
    """Where the test's accelerometer is, from the centre of gravity (9.11.3), within a car."""

    sensor_ahead_m: Annotated[float, Field(ge=-2, le=2, strict=True)] = 0.0
    sensor_left_m: Annotated[float, Field(ge=-0.9, le=0.9, strict=True)] = 0.0
    sensor_above_m: Annotated[float, Field(ge=-1, le=1.5, strict=True)] = 0.0


def problems(declared: Declared, laden_kg: float | None) -> Iterator[str]:
    edition = editions.edition_of(declared.esc)
    if declared.esc.self_test_s > edition.longest_self_test_s:
        yield (
            f"esc.self_test_s: R140 6.2.3 allows at most {edition.longest_self_test_s:g} s "
            f"(found {declared.esc.self_test_s:g}). Declare no more than that."
        )
    yield from too_light_for("R140 7.3", edition.heavy_above_kg, declared.max_mass_kg, laden_kg)


def needs(esc: EscDeclaration, bus: Bus) -> list[str]:
    needed = ["wheel_speed", "yaw_rate", "lateral_acceleration", "steering_angle"]
    needed += ["wheel_brake", "torque_reduction", "esc_lamp"]
    return needed + (["esc_switch", "esc_off_lamp"] if esc.off_switch_hold_s else [])
