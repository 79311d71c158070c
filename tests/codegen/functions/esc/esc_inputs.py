"""What the sensors tell stability control of a car that does as its model says."""

import math
from dataclasses import replace

from ecugen.functions.esc.esc_signals import Calibration, Inputs

CAR = Calibration(roll_gradient=0)


def slipping(inputs, share=0.1):
    """The same, with front wheels that are this much slower, as when they plough."""
    fl, fr, rl, rr = inputs.wheel_speed
    return replace(inputs, wheel_speed=[fl * (1 - share), fr * (1 - share), rl, rr])


def driving(kmh, yaw_rate=0.0, steered=None, **changes):
    """`steered` is the yaw rate that the steering asks for. A negative speed is reversing."""
    speed = kmh / 3.6
    response = speed / (1 + (speed / CAR.characteristic_speed) ** 2)
    curvature = (yaw_rate if steered is None else steered) / response if kmh else 0.0
    left, right = (abs(speed + side * yaw_rate * CAR.track / 2) for side in (-1, 1))
    sound = Inputs(
        wheel_speed=[left, right, left, right],
        wheel_speed_present=True,
        wheel_speed_fresh=True,
        yaw_rate=yaw_rate,
        lateral_acceleration=speed * yaw_rate,
        steering_angle=math.degrees(curvature * CAR.wheelbase * CAR.steering_ratio),
        reverse_present=True,
        fault=False,
    )
    return replace(sound, **changes)
