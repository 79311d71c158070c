"""No single wrong input brakes the car for long. No regulation asks for this."""

from typing import Any

from ecuhil import Bench
from ecuhil.bench.ranges.over import over
from ecuhil.bench.ranges.wrong_input import WrongInput, wrong_inputs

INPUTS = [
    "yaw_rate",
    "lateral_acceleration",
    "steering_angle",
    "wheel_speed",
    "longitudinal_acceleration",
]


@over(wrong_inputs("esc", *INPUTS))
def test_wrong_input(bench: Bench, **point: Any) -> None:
    WrongInput(**point).drive(bench, "esc_lamp")
