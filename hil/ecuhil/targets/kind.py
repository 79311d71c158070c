"""What an entry point under `ecuproof.targets` names. `detail` is the text after the colon."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError
from ecuhil.core.ecu import ObservedTarget, Target
from ecuhil.targets.connection import Connection
from ecuhil.targets.unit import Unit

if TYPE_CHECKING:
    from ecuhil.plant.vehicle.car import Car


@dataclass(frozen=True)
class Capabilities:
    """Those known without touching the target. Its connection adds `Lines`."""

    exclusive: bool = False  # there is only one of it, so one process drives it
    real_time: bool = False  # a rig: it cannot be stepped, and `detail` is its file
    watchable: bool = False  # --watch can see inside it
    needs_build: bool = False  # it runs the ECU that we generate, so no supplier's
    host_build: bool = False  # compiled on the spot, so for any map, and with no image to identify


class TargetKind:
    """A kind that runs in real time implements `connect`, and any other `open_stepped`."""

    takes_file = False  # `detail` may name a file, which is then passed on as a full path

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities()

    def files(self, detail: str) -> Sequence[Path]:
        """The files that it reads, which are kept with the results."""
        return [Path(detail)] if self.takes_file else []

    def check(self, detail: str, vehicle: Vehicle | None) -> None:
        """Raises InputError for what can be refused before the ECU is generated."""
        if self.takes_file and not Path(detail).is_file():
            raise InputError(f"'{detail}' is no file. Give the target's file after the colon.")

    def identity(self, detail: str, unit: Unit) -> str:
        """Names the ECU's program. It must change whenever the program does."""
        if self.capabilities.needs_build:
            return unit.built.identity
        digests = [hashlib.sha256(Path(each).read_bytes()).digest() for each in self.files(detail)]
        return hashlib.sha256(b"".join(digests)).hexdigest()[:16] if digests else ""

    def open_stepped(self, text: str, detail: str, unit: Unit) -> Target:
        """A new ECU without power. `text` is the whole target, for messages."""
        raise InputError(f"--target {text} cannot be stepped. Give a simulated target.")

    def open_watched(self, detail: str, unit: Unit, names: Sequence[str]) -> ObservedTarget:
        raise NotImplementedError

    def calibrated(
        self, unit: Unit, vehicle: Vehicle, overrides: Sequence[str]
    ) -> Callable[[], Target] | None:
        """What opens an ECU with these `--set` texts, if that takes no new build."""
        return None

    def release(self, detail: str) -> None:
        """Frees what its stepped ECUs have shared during a run."""

    def connect(self, detail: str, unit: Unit, car: "Car") -> Connection:
        raise NotImplementedError

    def reserve(self, detail: str) -> AbstractContextManager[None]:
        """Keeps other runs off it, while this process and its children may connect."""
        return nullcontext()
