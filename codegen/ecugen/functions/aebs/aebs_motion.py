"""The car's own speed, deceleration and path, from its wheels and its yaw rate."""

from dataclasses import dataclass
from typing import Annotated

from ecugen.compiler.language import Range, clamp
from ecugen.functions.aebs.aebs_signals import PERIOD_S, Inputs

STANDSTILL = 0.2  # m/s
HARDEST_BRAKING = 12.0  # m/s2
TIGHTEST_CURVE = 0.125  # 1/m
LARGEST_YAW_OFFSET = 0.05  # rad/s
YAW_OFFSET_SAMPLES = 256
AT_REST = 0.05  # m/s

# The share of an error that each filter takes up in one period.
SPEED_GAIN = 0.25
DECELERATION_GAIN = 1.5  # m/s2 for each m/s
YAW_GAIN = 0.125  # lags about as much as a radar does, so that both tell of the same moment

# A measurement corrects each estimate within half a second, or its track ends. So a drift of
# thousands of resolutions an hour has no time to show, and the estimates fit 32 bits.
GroundSpeed = Annotated[float, Range(-100, 100, unit="m/s", resolution=0.0075, drift_per_hour=20)]
Slowing = Annotated[
    float, Range(-4, HARDEST_BRAKING, unit="m/s2", resolution=0.03, drift_per_hour=100)
]
YawRate = Annotated[float, Range(-3.5, 3.5, unit="rad/s", resolution=0.0001)]


@dataclass
class Motion:
    speed: Annotated[float, Range(0, 100, unit="m/s", resolution=0.0035, drift_per_hour=10)] = 0.0
    deceleration: Slowing = 0.0
    yaw_rate: YawRate = 0.0
    yaw_offset: Annotated[float, Range(-0.0625, 0.0625, unit="rad/s", resolution=0.0001)] = 0.0
    samples_at_rest: Annotated[int, Range(0, YAW_OFFSET_SAMPLES)] = 0
    curvature: Annotated[
        float, Range(-TIGHTEST_CURVE, TIGHTEST_CURVE, unit="1/m", resolution=0.000015)
    ] = 0.0

    def follow(self, inputs: Inputs) -> None:
        # Under the brakes the fastest wheel slips least. Otherwise it may be spinning, or on the
        # outside of a bend.
        wheels = inputs.wheel_speed
        measured = max(wheels) if self.deceleration > 2 else sum(wheels) / 4
        expected = self.speed - self.deceleration * PERIOD_S
        error = measured - expected
        self.speed = clamp(expected + SPEED_GAIN * error, 0.0, 100.0)
        # No car gains or loses 2 m/s at a stroke: that is the first frame, or a wheel that slips.
        if abs(error) < 2:
            slowing = self.deceleration - DECELERATION_GAIN * error
            self.deceleration = clamp(slowing, -4.0, HARDEST_BRAKING)
        else:
            self.speed = measured

        if measured < AT_REST and abs(inputs.yaw_rate) < LARGEST_YAW_OFFSET:
            samples = min(self.samples_at_rest + 1, YAW_OFFSET_SAMPLES)
            self.samples_at_rest = samples
            self.yaw_offset += (inputs.yaw_rate - self.yaw_offset) / samples
        self.yaw_rate += YAW_GAIN * (inputs.yaw_rate - self.yaw_offset - self.yaw_rate)
        curvature = self.yaw_rate / max(measured, 1.0)
        self.curvature = clamp(curvature, -TIGHTEST_CURVE, TIGHTEST_CURVE)
