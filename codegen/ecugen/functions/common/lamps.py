"""The one state machine behind every warning lamp."""

from dataclasses import dataclass, field
from enum import Enum, auto

from ecugen.functions.common.timer import Timer

FLASH_MS = 300  # lit for this long, then dark for as long
ANNOUNCEMENT_MS = 16 * 2 * FLASH_MS


class LampMode(Enum):
    BULB_CHECK = auto()
    DARK = auto()
    STEADY = auto()
    FLASHING = auto()
    ANNOUNCING = auto()  # flashes for a while
    ANNOUNCED = auto()  # and is then steady


def _wanted(announce: bool, steady: bool, flash: bool) -> LampMode:
    if announce:
        return LampMode.ANNOUNCING
    if steady:
        return LampMode.STEADY
    return LampMode.FLASHING if flash else LampMode.DARK


@dataclass
class Lamp:
    """By priority: the bulb check after ignition on, flash-then-steady, steady, flashing."""

    mode: LampMode = LampMode.BULB_CHECK
    timer: Timer = field(default_factory=Timer)

    def show(
        self,
        steady: bool,
        bulb_check_ms: int,
        period_ms: int,
        flash: bool = False,
        announce: bool = False,
    ) -> bool:
        """Call once a period. Whether the lamp is lit. `announce` asks for flash-then-steady."""
        wanted = _wanted(announce, steady, flash)
        before = self.mode
        self.timer.advance(period_ms)
        match self.mode:
            case LampMode.BULB_CHECK:
                if self.timer.elapsed_ms > bulb_check_ms:
                    self.mode = wanted
            case LampMode.DARK | LampMode.STEADY | LampMode.FLASHING:
                self.mode = wanted
            case LampMode.ANNOUNCING:
                if wanted != LampMode.ANNOUNCING:
                    self.mode = wanted
                elif self.timer.elapsed_ms >= ANNOUNCEMENT_MS:
                    self.mode = LampMode.ANNOUNCED
            case LampMode.ANNOUNCED:
                if wanted != LampMode.ANNOUNCING:
                    self.mode = wanted
        # The timer runs only as long as a mode needs it, so it can never stop with the lamp dark.
        timed = self.mode in (LampMode.BULB_CHECK, LampMode.ANNOUNCING) or (
            self.mode == LampMode.FLASHING and self.timer.elapsed_ms < 2 * FLASH_MS
        )
        if self.mode != before or not timed:
            self.timer.reset()
        if self.mode in (LampMode.FLASHING, LampMode.ANNOUNCING):
            return self.timer.elapsed_ms % (2 * FLASH_MS) < FLASH_MS
        return self.mode != LampMode.DARK
