"""An indirect tyre monitor: a soft tyre is smaller, so its wheel turns faster than the others.

A fifth less pressure makes a wheel about 0.3 % faster. Each pair of wheels is compared with the
other pair, which shows one, two or three soft tyres. Four soft tyres roll alike and are NOT found,
so this monitor does not meet R141 5.3. Its other limits:

- It learns any pressure as the right one, so a tyre that is soft at the reset goes unnoticed.
- It measures only above 29 km/h, with the accelerator lightly pressed and the road fairly straight.
  A yaw rate or an accelerator that is stuck can blind it, with no malfunction shown.
- Its slip curve and thresholds suit the simulated sedan, whose tyres do not grow with speed or
  flatten under load. A real car needs its drive torque, and a calibration of its own.
- No real drive has been long enough to test it, as it learns for the first 10 min.
"""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen import Fault, Function, Lamp, Length, Range, Table, Timer, clamp

PERIOD_MS = 100
DT = PERIOD_MS / 1000

STANDSTILL, ROLLING = 0.2, 8.0  # m/s
GENTLE_YAW, GENTLE_BEND = 0.08, 1.5  # rad/s; m/s2
PULLING = 1.0  # % of the accelerator: below it the driver may be braking
MOST_SLIP, MOST_SLIP_FOR_AXLES = 1.0, 0.4  # %
MOST_SPREAD = 0.1  # of the fastest wheel's speed; a flat tyre makes half of that
OUTLIER = 1.0  # %

LEARNING_S = 600.0
SMOOTHING_S = 120.0
YAW_ZERO_S = 1.0
IMPLAUSIBLE_S = 60.0
SETTLE_MS, RESET_MS, BULB_CHECK_MS = 1000, 3000, 2000

# The front wheels' slip in % for the force of full throttle, by speed in m/s. A bus that has the
# drive torque gives a better estimate.
FULL_THROTTLE_SLIP = Table((19, 3.1), (25, 2.38), (33, 1.8), (44, 1.35), (60, 0.99))

Speed = Annotated[float, Range(0, 100, unit="m/s", resolution=0.005)]
YawRate = Annotated[float, Range(-3, 3, unit="rad/s", resolution=0.0002)]
Seconds = Annotated[float, Range(0, 3600, unit="s", resolution=1)]
Lead = Annotated[float, Range(-5, 5, unit="%", resolution=0.001)]
Limit = Annotated[float, Range(0.01, 1, unit="%", resolution=0.001)]


@dataclass(frozen=True)
class Inputs:
    wheel_speed: Annotated[list[Speed], Length(4)]
    yaw_rate: YawRate
    accelerator: Annotated[float, Range(0, 100, unit="%", resolution=0.1)]
    fault: bool
    tpms_reset_present: bool
    tpms_reset: bool = False


@dataclass(frozen=True)
class Calibration:
    track: Annotated[float, Range(1, 2, unit="m", resolution=0.001)] = 1.56
    # One soft tyre of a pair makes the pair lead by 0.15 %, and two by 0.3 %.
    one_tyre: Limit = 0.09
    two_tyres: Limit = 0.18


@dataclass
class Comparison:
    """By how much one pair of wheels is faster than the other."""

    usual: Lead = 0.0
    learned_s: Seconds = 0.0
    change: Lead = 0.0

    def add(self, lead: float) -> None:
        surprise = clamp(lead - self.usual, -OUTLIER, OUTLIER)
        if self.learned_s < LEARNING_S:
            self.learned_s += DT
            self.usual += surprise * DT / self.learned_s  # the mean so far
        else:
            self.change += (surprise - self.change) * DT / SMOOTHING_S

    def forget(self) -> None:
        self.usual = self.learned_s = self.change = 0.0


@dataclass
class Memory:
    """Short trips add up, and a new ECU learns as it does after a reset."""

    diagonals: Comparison = field(default_factory=Comparison)
    sides: Comparison = field(default_factory=Comparison)
    axles: Comparison = field(default_factory=Comparison)
    yaw_zero: YawRate = 0.0
    soft: bool = False
    implausible: bool = False


@dataclass
class State:
    calm: Timer = field(default_factory=Timer)
    doubt_s: Seconds = 0.0
    button: Timer = field(default_factory=Timer)
    button_released: bool = False
    lamp: Lamp = field(default_factory=Lamp)


@dataclass
class Outputs:
    tpms_lamp: bool = False
    wheel_speed_implausible: bool = False


def watch_wheels(inputs: Inputs, state: State, memory: Memory, calibration: Calibration) -> None:
    """Takes a sample while the car pulls gently on a fairly straight road."""
    fl, fr, rl, rr = inputs.wheel_speed
    fastest = max(inputs.wheel_speed)
    if fastest < STANDSTILL:
        memory.yaw_zero += (inputs.yaw_rate - memory.yaw_zero) * DT / YAW_ZERO_S
    yaw = inputs.yaw_rate - memory.yaw_zero
    speed = max((rl + rr) / 2, ROLLING)
    straight = fastest > ROLLING and abs(yaw) < min(GENTLE_YAW, GENTLE_BEND / speed)

    # A sensor that reads zero, or is stuck, still sends sound frames.
    apart = fastest - min(inputs.wheel_speed) > MOST_SPREAD * fastest
    if straight:
        state.doubt_s = state.doubt_s + DT if apart != memory.implausible else 0.0
        if state.doubt_s > IMPLAUSIBLE_S:
            memory.implausible = apart
            state.doubt_s = 0.0

    slip = inputs.accelerator / 100 * FULL_THROTTLE_SLIP(speed)
    pulling = inputs.accelerator > PULLING and slip < MOST_SLIP
    calm = straight and pulling and not apart and not memory.implausible
    if state.calm.held(calm, SETTLE_MS, PERIOD_MS):
        percent = 100 / (2 * speed)
        # Bends and drive slip cancel between the diagonals. The other two need a correction.
        memory.diagonals.add((fl + rr - fr - rl) * percent)
        memory.sides.add((fr + rr - fl - rl - 2 * yaw * calibration.track) * percent)
        if slip < MOST_SLIP_FOR_AXLES:
            memory.axles.add((fl + fr - rl - rr) * percent - slip)


def watch_button(inputs: Inputs, state: State, memory: Memory) -> None:
    """One reset a press, at a standstill. A button that is stuck gives none."""
    if inputs.tpms_reset_present and not inputs.tpms_reset:
        state.button_released = True
    pressed = state.button_released and inputs.tpms_reset
    if state.button.held(pressed and max(inputs.wheel_speed) < STANDSTILL, RESET_MS, PERIOD_MS):
        state.button_released = False
        memory.soft = False
        for comparison in (memory.diagonals, memory.sides, memory.axles):
            comparison.forget()


def step(
    inputs: Inputs, state: State, memory: Memory, calibration: Calibration, outputs: Outputs
) -> None:
    if not inputs.fault:
        watch_button(inputs, state, memory)
        watch_wheels(inputs, state, memory, calibration)
    # One or three soft tyres show between the diagonals, so the others may have a wider limit.
    if (
        abs(memory.diagonals.change) > calibration.one_tyre
        or abs(memory.sides.change) > calibration.two_tyres
        or abs(memory.axles.change) > calibration.two_tyres
    ):
        memory.soft = True
    outputs.wheel_speed_implausible = memory.implausible
    outputs.tpms_lamp = state.lamp.show(
        memory.soft, BULB_CHECK_MS, PERIOD_MS, announce=inputs.fault or memory.implausible
    )


SHOWN = "No tyre is watched. The lamp flashes and then stays on."
FAULTS = (
    Fault(0x600100, ("wheel_speed",), "A wheel speed is lost.", SHOWN, "tpms_lamp"),
    Fault(0x600200, ("yaw_rate",), "The yaw rate is lost.", SHOWN, "tpms_lamp"),
    Fault(0x600300, ("accelerator", "tpms_reset"), "A control is lost.", SHOWN, "tpms_lamp"),
    Fault(0x600400, ("wheel_speed_implausible",), "The wheel speeds disagree.", SHOWN, "tpms_lamp"),
)
FUNCTION = Function("tpms", step, PERIOD_MS, lamps=("tpms_lamp",), faults=FAULTS)
