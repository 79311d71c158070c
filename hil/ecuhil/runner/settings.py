"""What one run tests, as values that pass from a command to the plugin and on to its workers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from ecuhil.targets.registry import ParsedTarget


def target_named(text: str | None = None, *folders: Path) -> ParsedTarget:
    """None is the default. A pytest run that does not use us is spared the import."""
    from ecuhil.targets.registry import DEFAULT_TARGET, parse_target

    return parse_target(DEFAULT_TARGET if text is None else text, *folders)


@dataclass(frozen=True)
class Settings:
    vehicle: str  # a built-in name, or a file's full path: a test may change the working folder
    target: ParsedTarget = field(default_factory=target_named)
    seed: int = 0
    overrides: tuple[str, ...] = ()  # KEY=VALUE
    can_log: bool = False  # a simulated target is to log its frames, as a rig always does
    watch: tuple[str, ...] = ()  # the ECU's own values to plot

    def to_data(self) -> dict[str, Any]:
        return vars(self) | {"target": str(self.target)}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        return replace(cls(**data), target=target_named(data["target"]))


@dataclass(frozen=True)
class SessionSettings:
    """Those of one pytest session."""

    settings: Settings  # its target is the one that this process drives
    targets: tuple[ParsedTarget, ...]  # of the whole run: several rigs may share it
    out: Path | None = None
    pack_suites: bool = False  # whether the installed packs' suites are collected
    own_tests: bool = True  # whether pytest collects paths, with the user's configuration
    done: frozenset[str] = frozenset()  # the ids that a resumed run leaves out

    def on(self, target: ParsedTarget) -> Self:
        return replace(self, settings=replace(self.settings, target=target))

    def to_data(self) -> dict[str, Any]:
        """In the built-in types that xdist can send."""
        return vars(self) | {
            "settings": self.settings.to_data(),
            "targets": [*map(str, self.targets)],
            "out": self.out and str(self.out),
        }

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        parsed: dict[str, Any] = {
            "settings": Settings.from_data(data["settings"]),
            "targets": tuple(map(target_named, data["targets"])),
            "out": data["out"] and Path(data["out"]),
        }
        return cls(**data | parsed)


def pinned(name: str, folder: Path) -> str:
    """The full path, if it names a file in the folder."""
    return str(folder / name) if (folder / name).is_file() else name


def input_files(vehicle_name: str, targets: Sequence[ParsedTarget]) -> list[Path]:
    from ecugen.can.mapping.signal_map import load_bus
    from ecugen.ecu.loading.user_files import with_helpers
    from ecugen.ecu.vehicle import load_vehicle

    vehicle = load_vehicle(vehicle_name)
    functions = with_helpers(vehicle.functions, vehicle.path.parent)
    of_targets = (file for target in targets for file in target.files)
    bus_files = load_bus(vehicle.map).files
    return [vehicle.path, *vehicle.requirements, *functions, *bus_files, *of_targets]
