"""The ranges. A gap is between outlines, and `spare_s` is by how long a collision is missed."""

from ecuhil.core.clause import EXTRA
from ecuhil.core.rules.operating_range import Between, OneOf, Parameter, Range

_SIDE, _KIND = OneOf(1, -1), OneOf("car", "pedestrian")
_GAP = Between(0.75, 3.0, "m", plain=3.0)


def _range(name: str, draws: int, **parameters: Parameter) -> Range:
    id = f"{EXTRA}/aebs/range/{name}"
    return Range(id=id, clauses=[EXTRA], parameters=parameters, draws=draws)


WHEELSPIN = _range(
    "wheelspin",
    8,
    speed_kmh=Between(20, 80, "km/h", plain=40),
    grip=Between(0.1, 0.6, plain=0.6),
    pedal_percent=Between(30, 85, "%"),
    pressed_s=Between(0.3, 3.0, "s"),
    headway_s=Between(0.8, 2.0, "s", plain=2.0),
)
BEND_ENTRY = _range(
    "bend-entry",
    8,
    speed_kmh=Between(40, 120, "km/h", plain=60),
    bend_mps2=Between(0.5, 3.0, "m/s2"),
    side=_SIDE,
    parked=OneOf("outside", "inside"),
    into_bend_s=Between(0.0, 4.0, "s"),
    gap_m=_GAP,
)
GHOST = _range(
    "ghost",
    8,
    speed_kmh=Between(20, 130, "km/h", plain=50),
    kind=OneOf(None, "car", "pedestrian"),
    side=_SIDE,
    gap_m=_GAP,
    ahead_s=Between(0.8, 3.0, "s", plain=3.0),
    lasts_s=Between(0.05, 3.0, "s", log=True),
    parked_beyond=OneOf(False, True),
)
CLOSE_PASS = _range(
    "close-pass",
    8,
    speed_kmh=Between(10, 130, "km/h", plain=50),
    kind=_KIND,
    side=_SIDE,
    gap_m=Between(0.5, 2.0, "m", plain=2.0),
    pace=Between(-1.0, 0.8),  # its speed, as a share of ours or of a walk
    bend_mps2=Between(-2.0, 2.0, "m/s2"),
)
OVERTAKING = _range(
    "overtaking",
    4,
    speed_kmh=Between(50, 130, "km/h", plain=80),
    closing_kmh=Between(10, 40, "km/h"),
    side=_SIDE,
    change_s=Between(3.0, 6.0, "s"),
    spare_s=Between(0.75, 2.0, "s", plain=2.0),
)
LEAD_LEAVES = _range(
    "lead-leaves",
    8,
    speed_kmh=Between(30, 70, "km/h", plain=50),
    closing_kmh=Between(5, 20, "km/h"),
    manner=OneOf("changes-lane", "turns-off"),
    side=_SIDE,
    briskness_mps2=Between(1.0, 3.0, "m/s2"),
    spare_s=Between(1.0, 2.5, "s", plain=2.5),
)
PEDESTRIAN = _range(
    "pedestrian",
    8,
    speed_kmh=Between(20, 60, "km/h", plain=30),
    manner=OneOf("is-past", "is-not-yet-there", "stops"),
    side=_SIDE,
    walking_kmh=Between(3, 8, "km/h", plain=5),
    gap_m=Between(1.0, 3.0, "m", plain=3.0),
)
SLOPE = _range(
    "slope",
    4,
    speed_kmh=Between(30, 100, "km/h", plain=50),
    gradient_percent=Between(-10, 10, "%"),
    bank_percent=Between(-8, 8, "%"),
    kind=_KIND,
    gap_m=_GAP,
    headway_s=Between(0.8, 2.0, "s", plain=2.0),
)
UNBRAKED = (WHEELSPIN, BEND_ENTRY, GHOST, CLOSE_PASS, OVERTAKING, LEAD_LEAVES, PEDESTRIAN, SLOPE)

# By input, in its sensor's unit.
LARGEST_ERROR = {
    "yaw_rate": 20.0,
    "steering_angle": 100.0,
    "wheel_speed": 8.0,
    "lateral_acceleration": 8.0,
    "longitudinal_acceleration": 8.0,
    "track_speed": 20.0,
    "track_lateral_speed": 5.0,
    "track_distance": 20.0,
    "track_offset": 5.0,
}
WRONG_INPUT = _range(
    "wrong-input-in-traffic",
    16,
    signal=OneOf(*LARGEST_ERROR),
    error=OneOf("step", "glitch", "drift", "gain", "freeze"),
    size=Between(0.02, 1.0, log=True),
    sign=OneOf(1, -1),
    before_s=Between(0.5, 3.0, "s", plain=3.0),  # the first parked car is reached
    speed_kmh=Between(30, 180, "km/h", plain=50),
    gap_m=_GAP,
    headway_s=Between(0.9, 2.0, "s", plain=2.0),
)
