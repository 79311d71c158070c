"""What one run tests."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from ecugen.vehicle import DEFAULT_VEHICLE


@dataclass(frozen=True)
class Settings:
    vehicle: str  # a built-in name, or a file's full path: a test may change the working folder
    target: str
    seed: int
    overrides: tuple[str, ...]  # KEY=VALUE
    can_log: bool = False  # a simulated target is to log its frames, as a rig always does


def pinned(vehicle: str, folder: Path) -> str:
    return str(folder / vehicle) if (folder / vehicle).is_file() else vehicle


def settings_of(config: pytest.Config) -> Settings:
    option = config.option
    vehicle = DEFAULT_VEHICLE if option.ecu_vehicle is None else option.ecu_vehicle
    return Settings(
        pinned(vehicle, config.invocation_params.dir),
        option.ecu_target,
        option.ecu_seed,
        tuple(option.ecu_set or ()),
    )
