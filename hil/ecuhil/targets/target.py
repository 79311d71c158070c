"""The public names for the author of a kind of target."""

from abc import ABC, abstractmethod

from ecuhil.core.ecu import Target, TargetError
from ecuhil.targets.kind import Capabilities, TargetKind
from ecuhil.targets.unit import Unit
from ecuhil.targets.virtual_ecu import CheckedTarget, Frame, VirtualEcu, errors_of

__all__ = ["Frame", "SimulatedKind", "TargetError", "Unit", "VirtualEcu"]


class SimulatedKind(TargetKind, ABC):
    """Name an instance in an entry point under `ecuproof.targets`.

    A kind implements `open`. It may also set `takes_file`, and override `files` and `identity`.
    """

    exclusive = False  # there is only one of it, so tests cannot run side by side

    @abstractmethod
    def open(self, detail: str, unit: Unit) -> VirtualEcu:
        """A new ECU for each test. `detail` is the text after the colon."""

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities(exclusive=self.exclusive)

    def open_stepped(self, text: str, detail: str, unit: Unit) -> Target:
        with errors_of(text, "open()"):
            ecu = self.open(detail, unit)
            if not all(callable(getattr(ecu, name, None)) for name in ("power", "step")):
                raise TargetError(
                    f"{text}: open() returned {ecu!r:.200}. Return an object with power and step."
                )
        return CheckedTarget(text, ecu, unit)
