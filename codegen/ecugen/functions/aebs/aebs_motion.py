"""The car's own speed and deceleration, from wheels that may slip and sensors that may be wrong."""

from dataclasses import dataclass
from typing import Annotated

from ecugen.compiler.language import Range, clamp
from ecugen.functions.aebs.aebs_signals import PERIOD_S, Inputs

STANDSTILL = 0.2  # m/s
HARDEST_BRAKING = 12.0  # m/s2
# How far a gradient and its own offset take an accelerometer from the truth.
FELT_ERROR = 1.5  # m/s2

# The share of an error that each filter takes up in one period.
SPEED_GAIN = 0.25
DECELERATION_GAIN = 1.5  # m/s2 for each m/s

# A measurement corrects each estimate within half a second, or its track ends. So a drift of
# thousands of resolutions an hour has no time to show, and the estimates fit 32 bits.
GroundSpeed = Annotated[float, Range(-100, 100, unit="m/s", resolution=0.0075, drift_per_hour=20)]
Slowing = Annotated[
    float, Range(-4, HARDEST_BRAKING, unit="m/s2", resolution=0.03, drift_per_hour=100)
]


@dataclass
class Motion:
    speed: Annotated[float, Range(0, 100, unit="m/s", resolution=0.0035, drift_per_hour=10)] = 0.0
    wheels_slowing: Slowing = 0.0
    deceleration: Slowing = 0.0  # as much of that as the accelerometer feels too

    def follow(self, inputs: Inputs) -> None:
        # A driven axle may spin, and under the brakes the faster wheels slip less. The slowest
        # and the fastest never count, so that no single sensor does.
        wheels = sorted(inputs.wheel_speed)
        measured = wheels[2] if self.deceleration > 2 else wheels[1]
        expected = self.speed - self.wheels_slowing * PERIOD_S
        error = measured - expected
        self.speed = clamp(expected + SPEED_GAIN * error, 0.0, 100.0)
        # No car gains or loses 2 m/s at a stroke: that is the first frame, or a wheel that slips.
        if abs(error) < 2:
            slowing = self.wheels_slowing - DECELERATION_GAIN * error
            self.wheels_slowing = clamp(slowing, -4.0, HARDEST_BRAKING)
        else:
            self.speed = measured

        self.deceleration = self.wheels_slowing
        if inputs.longitudinal_acceleration_present:
            felt = -inputs.longitudinal_acceleration
            least, most = min(felt - FELT_ERROR, 0.0), max(felt + FELT_ERROR, 0.0)
            self.deceleration = clamp(self.wheels_slowing, least, most)
