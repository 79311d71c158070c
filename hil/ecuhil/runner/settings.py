"""What one run tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pytest

from ecuhil.runner.options import take
from ecuhil.runner.vehicle_choice import default_vehicle
from ecuhil.targets.registry import parse_target

WORKERS_TARGET = "ecu_target"
_VEHICLE = pytest.StashKey[str]()


@dataclass(frozen=True)
class Settings:
    vehicle: str  # a built-in name, or a file's full path: a test may change the working folder
    target: str
    seed: int
    overrides: tuple[str, ...]  # KEY=VALUE
    can_log: bool = False  # a simulated target is to log its frames, as a rig always does
    watch: tuple[str, ...] = ()  # the ECU's own values to plot


def pinned(name: str, folder: Path) -> str:
    return str(folder / name) if (folder / name).is_file() else name


def settings_of(config: pytest.Config) -> Settings:
    option = config.option
    if _VEHICLE not in config.stash:  # once, since a test may write a vehicle.toml
        config.stash[_VEHICLE] = _vehicle_of(config)
    return Settings(
        config.stash[_VEHICLE],
        getattr(config, "workerinput", {}).get(WORKERS_TARGET) or targets_of(config)[0],
        option.ecu_seed,
        _last_for_each_key(option.ecu_set or ()),
        option.ecu_can_log,
        tuple(option.ecu_watch or ()),
    )


def _last_for_each_key(overrides: Sequence[str]) -> tuple[str, ...]:
    """The command line's come after those of pytest.ini."""
    by_key = {each.partition("=")[0].removeprefix("calibration."): each for each in overrides}
    return tuple(by_key.values())


def _vehicle_of(config: pytest.Config) -> str:
    """One that pytest.ini names is found from any folder, as when an editor starts pytest."""
    here, root, name = config.invocation_params.dir, config.rootpath, config.option.ecu_vehicle
    if name is None:
        return default_vehicle(here, root)
    typed = take(config.invocation_params.args, "--ecu-vehicle")[0]
    if not typed and name in take(config.getini("addopts"), "--ecu-vehicle")[0]:
        return pinned(pinned(name, root), here)
    return pinned(pinned(name, here), root)


def targets_of(config: pytest.Config) -> list[str]:
    """Those of the command line replace those of pytest.ini, to which pytest would add them."""
    typed = take(config.invocation_params.args, "--ecu-target")[0]
    here, names = config.invocation_params.dir, typed or config.option.ecu_target or ["sil"]
    return [*dict.fromkeys(parse_target(name, here, config.rootpath).text for name in names)]


def ecu_options(
    vehicle: str | None,
    targets: Sequence[str],
    seed: int | None,
    overrides: Sequence[str],
    can_log: bool = False,
    watch: Sequence[str] = (),
) -> list[str]:
    """For pytest. What a command does not name is left to the tests' configuration."""
    return [
        *([] if vehicle is None else [f"--ecu-vehicle={vehicle}"]),
        *(f"--ecu-target={target}" for target in targets),
        *([] if seed is None else [f"--ecu-seed={seed}"]),
        *(f"--ecu-set={override}" for override in overrides),
        *(["--ecu-can-log"] if can_log else []),
        *(f"--ecu-watch={name}" for name in watch),
    ]


def is_equipment(target: str) -> bool:
    """Whether there is just one of it, where a simulated target can be had in any number."""
    return parse_target(target).capabilities.exclusive


def input_files(vehicle_name: str, targets: Sequence[str]) -> list[Path]:
    from ecugen.can.mapping.signal_map import load_bus
    from ecugen.ecu.loading.user_files import with_helpers
    from ecugen.ecu.vehicle import load_vehicle

    vehicle = load_vehicle(vehicle_name)
    boards_and_rigs = (path for target in targets for path in parse_target(target).files)
    functions = with_helpers(vehicle.functions, vehicle.path.parent)
    return [vehicle.path, *functions, *load_bus(vehicle.map).files, *boards_and_rigs]
