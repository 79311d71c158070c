"""The board that switches the ECU's power and reads its lamps."""

from ecuhil.targets.rig.io.driver import INPUTS, RELAYS, Edge, IoBoard
from ecuhil.targets.rig.io.virtual import PROGRAM, VirtualIoBoard

__all__ = ["INPUTS", "PROGRAM", "RELAYS", "Edge", "IoBoard", "VirtualIoBoard"]
