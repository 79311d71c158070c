"""`--target pil:PORT`."""

from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError
from ecuhil.core.ecu import Target
from ecuhil.targets.kind import Capabilities, TargetKind
from ecuhil.targets.pil.target import PilTarget, close_port
from ecuhil.targets.unit import Unit


class PilKind(TargetKind):
    capabilities = Capabilities(exclusive=True, needs_build=True)

    def check(self, detail: str, vehicle: Vehicle | None) -> None:
        if not detail:
            raise InputError("--target pil needs a port, as in pil:/dev/ttyACM0 or pil:COM3.")

    def open_stepped(self, text: str, detail: str, unit: Unit) -> Target:
        return PilTarget(detail, unit.built)

    def release(self, detail: str) -> None:
        close_port(detail)


KIND = PilKind()
