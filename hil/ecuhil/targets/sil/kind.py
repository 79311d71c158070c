"""`--target sil`."""

from collections.abc import Callable, Sequence

from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError
from ecuhil.core.ecu import ObservedTarget, Target
from ecuhil.targets.kind import Capabilities, TargetKind
from ecuhil.targets.sil.calibrated import CalibratedSil
from ecuhil.targets.sil.target import SilTarget
from ecuhil.targets.sil.watched import WatchedSil
from ecuhil.targets.unit import Unit


class SilKind(TargetKind):
    capabilities = Capabilities(watchable=True, needs_build=True, host_build=True)

    def check(self, detail: str, vehicle: Vehicle | None) -> None:
        if detail:
            raise InputError(f"--target sil:{detail}: there is no such target. Write just sil.")

    def open_stepped(self, text: str, detail: str, unit: Unit) -> Target:
        return SilTarget(unit.built)

    def open_watched(self, detail: str, unit: Unit, names: Sequence[str]) -> ObservedTarget:
        return WatchedSil(unit.built, names)

    def calibrated(
        self, unit: Unit, vehicle: Vehicle, overrides: Sequence[str]
    ) -> Callable[[], Target]:
        return CalibratedSil(unit.built, vehicle, overrides)


KIND = SilKind()
