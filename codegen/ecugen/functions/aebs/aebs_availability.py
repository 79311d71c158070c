"""When emergency braking may not act: a failure, a deactivation, or the driver's override."""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Range
from ecugen.functions.aebs.aebs_signals import PERIOD_MS, Inputs, RadarStatus
from ecugen.functions.common.timer import Timer

# R152's 10 km/h (5.1.4.1.2 and 5.4.1.4), less 1 % for the error of the wheel speeds.
WALKING_PACE = 2.75  # m/s
# R152 allows 15 s. Each power-off can lose a part of a second.
CALIBRATION_S = 14
PRESS_MS = 300
SECOND_PRESS_MS = 3000
MEANT_MS = 400  # an override that ends sooner was a glitch


@dataclass
class Memory:
    # In whole seconds, so that it is seldom written.
    uncalibrated_s: Annotated[int, Range(0, CALIBRATION_S, unit="s")] = 0


@dataclass
class OffSwitch:
    """Two presses switch the function off, at walking pace only. One switches it on again."""

    off: bool = False
    pressed_once: bool = False
    press: Timer = field(default_factory=Timer)
    since_first: Timer = field(default_factory=Timer)

    def watch(self, down: bool, slow: bool) -> None:
        expired = self.since_first.held(self.pressed_once, SECOND_PRESS_MS, PERIOD_MS)
        held = self.press.held(down, PRESS_MS, PERIOD_MS)
        if held and self.press.elapsed_ms == PRESS_MS:
            was_off = self.off
            self.off = self.pressed_once and slow
            self.pressed_once = not was_off and not self.pressed_once
        if expired or not slow:
            self.pressed_once = False


@dataclass
class Availability:
    radar_unfit: bool = False
    failed: bool = False
    deactivated: bool = False
    ready: bool = False
    overriding: bool = False
    insisting: bool = False  # on an override that has just begun
    off_switch: OffSwitch = field(default_factory=OffSwitch)
    indicating: Timer = field(default_factory=Timer)
    uncalibrated: Timer = field(default_factory=Timer)

    def watch(
        self, inputs: Inputs, memory: Memory, speed: float, kick_down: float, implausible: bool
    ) -> None:
        status = inputs.radar_status
        slow = speed <= WALKING_PACE
        if status == RadarStatus.UNCALIBRATED and not slow:
            self.uncalibrated.advance(PERIOD_MS)
            if self.uncalibrated.elapsed_ms >= 1000:
                self.uncalibrated.reset()
                memory.uncalibrated_s = min(memory.uncalibrated_s + 1, CALIBRATION_S)
        # Until its first frame, a radar's status reads as OK.
        if status == RadarStatus.OK and inputs.radar_status_present:
            memory.uncalibrated_s = 0
        self.radar_unfit = status in (RadarStatus.BLIND, RadarStatus.MISALIGNED) or (
            status == RadarStatus.UNCALIBRATED and memory.uncalibrated_s == CALIBRATION_S
        )
        self.failed = inputs.fault or self.radar_unfit or implausible

        # With a fault the speed may be stale, and the switch stuck at its last value.
        self.off_switch.watch(inputs.aebs_switch, slow and not inputs.fault)
        self.deactivated = self.off_switch.off or inputs.towing
        self.ready = status == RadarStatus.OK and not (
            self.failed or self.deactivated or inputs.reverse
        )

        # An indicator that was set before the threat does not show that the driver has seen it.
        left_on = self.indicating.held(inputs.indicator, 2 * MEANT_MS, PERIOD_MS)
        kicks_down = inputs.accelerator >= kick_down
        self.overriding = kicks_down or self.indicating.elapsed_ms == PERIOD_MS
        self.insisting = kicks_down or (inputs.indicator and not left_on)
