"""Parses `--target`. Whatever else depends on the kind of target asks the parsed value."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError, suggestion
from ecuhil.core import entry_points
from ecuhil.core.ecu import ObservedTarget, Target, TargetError
from ecuhil.targets.connection import Connection
from ecuhil.targets.kind import Capabilities, TargetKind
from ecuhil.targets.unit import Unit
from ecuhil.targets.virtual_ecu import errors_of

if TYPE_CHECKING:
    from ecuhil.plant.vehicle.car import Car

DEFAULT_TARGET = "sil"
RIG_SUFFIX = ".toml"


@dataclass(frozen=True)
class ParsedTarget:
    text: str  # with its file as a full path, so it parses to the same value in any folder
    kind_name: str
    detail: str
    capabilities: Capabilities

    def __str__(self) -> str:
        return self.text

    @property
    def _kind(self) -> TargetKind:
        return _load(self.kind_name)

    @property
    def files(self) -> list[Path]:
        """Those that it reads. `check` refuses one that is missing."""
        try:
            with errors_of(self.text, "naming its files"):
                return [path for path in map(Path, self._kind.files(self.detail)) if path.is_file()]
        except TargetError as error:  # asked before any test, so there is no run to make invalid
            raise InputError(str(error)) from error

    def check(
        self,
        vehicle: Vehicle | None = None,
        overrides: Sequence[str] = (),
        watch: Sequence[str] = (),
    ) -> None:
        """Refuses what it can before the ECU is generated, which runs the user's functions."""
        can = self.capabilities
        if watch and not can.watchable:
            raise InputError(f"--watch sees inside sil alone, and not {self}. Leave one out.")
        with errors_of(self.text, "its check"):
            self._kind.check(self.detail, vehicle)
        _ = self.files  # a kind that cannot name them must not start a run
        if vehicle and vehicle.supplied and can.needs_build:
            raise InputError(
                f"{vehicle.path}: with no calibration, its ECU cannot be built for {self}. "
                "Give a rig file as the target."
            )
        if overrides and not (can.needs_build or can.real_time):
            raise InputError(
                f"--set {overrides[0]}: {self} brings its own ECU, whose values cannot be changed "
                "from here. Leave out --set."
            )

    def identity(self, unit: Unit) -> str:
        """Of a stepped target's ECU. A rig asks its ECU, as it connects."""
        with errors_of(self.text, "stating its identity"):
            identity = self._kind.identity(self.detail, unit)
        if not (isinstance(identity, str) and identity.strip() and identity.isprintable()):
            raise TargetError(
                f"{self}: its identity is {identity!r}. The kind's identity() must return a line "
                "of text that changes with the ECU's program."
            )
        return identity

    def open(self, unit: Unit) -> Target:
        """A new ECU to step. End its use with `close_target`."""
        return self._kind.open_stepped(self.text, self.detail, unit)

    def open_watched(self, unit: Unit, names: Sequence[str]) -> ObservedTarget:
        return self._kind.open_watched(self.detail, unit, names)

    def calibrated(
        self, unit: Unit, vehicle: Vehicle, overrides: Sequence[str]
    ) -> Callable[[], Target] | None:
        return self._kind.calibrated(unit, vehicle, overrides)

    def release(self) -> None:
        self._kind.release(self.detail)

    def connect_real_time(self, unit: Unit, car: "Car") -> Connection:
        return self._kind.connect(self.detail, unit, car)

    def reserve(self) -> AbstractContextManager[None]:
        return self._kind.reserve(self.detail)


def parse_target(text: str, *folders: Path) -> ParsedTarget:
    """A file that it names is looked for in the folders, or else in the working folder.

    No file is read yet, so tests can be listed without the rig that they are meant for.
    """
    kinds = entry_points.installed(entry_points.TARGETS)
    name, colon, detail = text.partition(":")
    if name not in kinds:
        if not text.lower().endswith(RIG_SUFFIX):
            raise InputError(
                f"--target {text}: there is no such target. {suggestion(name, kinds)} "
                f"The name of a rig file ends in {RIG_SUFFIX}."
            )
        name, detail = "rig", text
    elif colon and not detail.strip():
        raise InputError(f"--target {text}: nothing follows the colon. Complete it, or remove it.")
    kind = _load(name)
    if kind.takes_file:
        paths = (folder.absolute() / detail for folder in folders or [Path()])
        detail = next((str(path) for path in paths if path.is_file()), detail)
    if name == "rig" and detail.lower().endswith(RIG_SUFFIX):
        return ParsedTarget(detail, name, detail, kind.capabilities)
    return ParsedTarget(f"{name}:{detail}" if detail else name, name, detail, kind.capabilities)


def _load(name: str) -> TargetKind:
    if name not in entry_points.installed(entry_points.TARGETS):
        raise InputError(f"The target '{name}' is not installed. Install ecuproof again.")
    return entry_points.load(entry_points.TARGETS, name, TargetKind, "instance of SimulatedKind")
