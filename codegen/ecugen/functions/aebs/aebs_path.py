"""Where the car is going: its yaw rate, held against the steering and the lateral acceleration."""

import math
from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Range, clamp
from ecugen.functions.aebs.aebs_signals import PERIOD_MS, Calibration, Inputs
from ecugen.functions.common.timer import Timer

TIGHTEST_CURVE = 0.125  # 1/m
RADIANS_PER_DEGREE = math.pi / 180
REAR_SLIP = 5 / 1024  # rad per m/s2, of an ordinary rear axle
AT_REST = 0.05  # m/s
ROLLING = 3.0  # m/s
COMPARING_SPEED = 7.0  # m/s: a crawl turns little, and may be backwards

# An offset is learnt by a step each period, up to 3.6 deg/s, 16 deg and 1 m/s2.
YAW_STEP = 1 / 16384  # rad/s
STEERING_STEP = 1 / 64  # deg
LATERAL_STEP = 1 / 1024  # m/s2
MOST_STEPS = 1024
STEPS_AT_REST = 3
ZEROING_PERIODS = 300
STRAIGHT_CURVE = 1 / 1024  # 1/m
STRAIGHT = 0.75  # m/s2
NOISE = 1 / 1024  # rad/s
# Two sensors agree within this, and a quarter of the yaw rate.
AGREEMENT = 1 / 64  # rad/s
IMPLAUSIBLE_MS = 5000
PLAUSIBLE_MS = 5000

# The share of an error that each filter takes up in one period.
YAW_GAIN = 1 / 8  # lags about as much as a radar does, so that both tell of the same moment
RESPONSE_GAIN = 1 / 16  # and the car lags the steering by as much again
QUICK_GAIN = 1 / 4
# The two filters of the steering are 0.12 s apart. This many times that makes up for the lags of
# the car and of a track's lateral speed, and reaches about 0.3 s ahead.
FORESIGHT = 6

Steps = Annotated[int, Range(-MOST_STEPS, MOST_STEPS)]
YawRate = Annotated[float, Range(-3.5, 3.5, unit="rad/s", resolution=0.0001)]
Implied = Annotated[float, Range(-3.5, 3.5, unit="rad/s", resolution=0.002)]
Curvature = Annotated[
    float, Range(-TIGHTEST_CURVE, TIGHTEST_CURVE, unit="1/m", resolution=0.000015)
]


@dataclass
class Offsets:
    """In whole steps, which keeps the C small."""

    yaw_rate: Steps = 0
    steering: Steps = 0
    lateral: Steps = 0
    # For how long the yaw rate, freshly zeroed, may still zero the other two.
    trusted_periods: Annotated[int, Range(0, ZEROING_PERIODS)] = 0


@dataclass
class Path:
    curvature: Curvature = 0.0
    coming: Curvature = 0.0  # what the driver is about to add to it
    # From the point at which the car's axis is the tangent of its path, to the radar.
    arm: Annotated[float, Range(-16, 5, unit="m", resolution=0.02)] = 0.0
    # How far the steering is from the yaw rate.
    unsure_by: Annotated[float, Range(0, 1, unit="rad/s", resolution=0.005)] = 1.0
    implausible: bool = False
    yaw_rate: YawRate = 0.0
    # The yaw rate that each other sensor implies.
    by_steering: Implied = 0.0
    by_steering_quickly: Implied = 0.0
    by_lateral: Implied = 0.0
    # The yaw rate for each degree of steering.
    response: Annotated[float, Range(0, 0.125, unit="rad/s/deg", resolution=0.000004)] = 0.0
    offsets: Offsets = field(default_factory=Offsets)
    doubt: Timer = field(default_factory=Timer)

    def follow(self, inputs: Inputs, speed: float, calibration: Calibration) -> None:
        """Each value uses the others as they were a period ago, so rounding does not add up."""
        offsets = self.offsets
        divisor = max(speed, 1.0)
        self.curvature = clamp(self.yaw_rate / divisor, -TIGHTEST_CURVE, TIGHTEST_CURVE)
        coming = FORESIGHT * (self.by_steering_quickly - self.by_steering) / max(speed, ROLLING)
        self.coming = clamp(coming, -TIGHTEST_CURVE, TIGHTEST_CURVE)
        self.arm = max(calibration.radar_ahead_of_rear_axle - REAR_SLIP * speed**2, -16.0)
        witnessed = inputs.steering_angle_present and inputs.lateral_acceleration_present
        if speed < AT_REST:
            _zero_yaw_rate(offsets, inputs.yaw_rate)
        elif witnessed and speed > ROLLING and not inputs.reverse:
            self._compare(speed)

        yaw_rate = inputs.yaw_rate - offsets.yaw_rate * YAW_STEP
        self.yaw_rate += YAW_GAIN * (yaw_rate - self.yaw_rate)
        # Without a steering angle, the yaw rate's own trend tells what is coming.
        steered = yaw_rate
        if inputs.steering_angle_present:
            self.unsure_by = min(abs(self.yaw_rate - self.by_steering), 1.0)
            steering = inputs.steering_angle - offsets.steering * STEERING_STEP
            steered = clamp(self.response * steering, -3.0, 3.0)
        self.by_steering += RESPONSE_GAIN * (steered - self.by_steering)
        self.by_steering_quickly += QUICK_GAIN * (steered - self.by_steering_quickly)
        felt = (inputs.lateral_acceleration - offsets.lateral * LATERAL_STEP) / max(speed, ROLLING)
        self.by_lateral += YAW_GAIN * (clamp(felt, -3.0, 3.0) - self.by_lateral)
        length = calibration.wheelbase * calibration.steering_ratio
        understeer = 1 + (speed / calibration.characteristic_speed) ** 2
        self.response = min(speed * RADIANS_PER_DEGREE / (length * understeer), 0.125)

    def _compare(self, speed: float) -> None:
        """The middle one of three sensors is right, whichever one is wrong."""
        offsets = self.offsets
        low, high = min(self.by_steering, self.by_lateral), max(self.by_steering, self.by_lateral)
        middle = clamp(self.yaw_rate, low, high)
        error = self.yaw_rate - middle
        confirmed = abs(error) < AGREEMENT + abs(middle) / 4
        if offsets.trusted_periods > 0 and abs(self.curvature) < STRAIGHT_CURVE:
            self._zero_the_others()
        elif speed > COMPARING_SPEED:
            # In a bend, an error may be the model's or the gain's.
            if abs(middle) * speed < STRAIGHT and not (offsets.trusted_periods and confirmed):
                step = (error > NOISE) - (error < -NOISE)
                offsets.yaw_rate = clamp(offsets.yaw_rate + step, -MOST_STEPS, MOST_STEPS)
            # In a skid, the other two disagree with each other as well.
            outvoted = not confirmed and high - low < abs(error)
            if self.implausible:
                self.implausible = not self.doubt.held(confirmed, PLAUSIBLE_MS, PERIOD_MS)
            else:
                self.implausible = self.doubt.held(outvoted, IMPLAUSIBLE_MS, PERIOD_MS)

    def _zero_the_others(self) -> None:
        """Only on the first straight after a rest: later, they would follow a yaw rate's drift."""
        offsets = self.offsets
        offsets.trusted_periods = max(offsets.trusted_periods - 1, 0)
        steering = offsets.steering + (1 if self.by_steering > self.yaw_rate else -1)
        offsets.steering = clamp(steering, -MOST_STEPS, MOST_STEPS)
        lateral = offsets.lateral + (1 if self.by_lateral > self.yaw_rate else -1)
        offsets.lateral = clamp(lateral, -MOST_STEPS, MOST_STEPS)


def _zero_yaw_rate(offsets: Offsets, reading: float) -> None:
    if abs(reading) < MOST_STEPS * YAW_STEP:
        step = STEPS_AT_REST if reading > offsets.yaw_rate * YAW_STEP else -STEPS_AT_REST
        offsets.yaw_rate = clamp(offsets.yaw_rate + step, -MOST_STEPS, MOST_STEPS)
        offsets.trusted_periods = min(offsets.trusted_periods + 1, ZEROING_PERIODS)
