"""The warning lamps' state machine."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Annotated

from ecugen.compiler.language import Range
from ecugen.functions.timer import Timer

BulbCheck = Annotated[int, Range(500, 10_000, unit="ms")]


class LampMode(Enum):
    BULB_CHECK = auto()
    DARK = auto()
    STEADY = auto()


@dataclass
class Lamp:
    """Lit for a bulb check after ignition on, and then for as long as there is a warning."""

    mode: LampMode = LampMode.BULB_CHECK
    timer: Timer = field(default_factory=Timer)

    def show(self, warning: bool, bulb_check_ms: int, period_ms: int) -> bool:
        """Call once a period. Whether the lamp is lit."""
        match self.mode:
            case LampMode.BULB_CHECK:
                self.timer.advance(period_ms)
                if self.timer.elapsed_ms > bulb_check_ms:
                    self.mode = LampMode.STEADY if warning else LampMode.DARK
            case LampMode.DARK:
                if warning:
                    self.mode = LampMode.STEADY
            case LampMode.STEADY:
                if not warning:
                    self.mode = LampMode.DARK
        return self.mode != LampMode.DARK
