"""No single wrong input brakes the car for long. No regulation asks for this."""

from typing import Any

from ecuhil import Bench
from ecuhil.bench.ranges.over import over
from ecuhil.bench.ranges.wrong_input import WrongInput, wrong_inputs

INPUTS = [
    "track_distance",
    "track_speed",
    "track_offset",
    "track_lateral_speed",
    "wheel_speed",
    "yaw_rate",
    "steering_angle",
    "lateral_acceleration",
    "longitudinal_acceleration",
]


@over(wrong_inputs("aebs", *INPUTS))
def test_wrong_input(bench: Bench, **point: Any) -> None:
    WrongInput(**point).drive(bench, "aebs_fault_lamp")
