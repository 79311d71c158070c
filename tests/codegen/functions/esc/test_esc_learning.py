"""Which offset is learnt, and how fast. Each sensor is given as a yaw rate."""

import pytest

from ecugen.functions.esc.esc_estimation import Motion, Offsets
from ecugen.functions.esc.esc_learning import Gaps, learn

pytestmark = pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])


def learnt(side, seconds, speed=20.0, turn=0.0, **odd):
    """The offsets that are not zero, once the averages have settled."""
    names = ("yaw", "steering", "lateral", "front", "rear")
    yaw, steering, lateral, front, rear = (side * odd.get(name, turn) for name in names)
    motion = Motion(speed=speed, yaw_rate=yaw, cornering=yaw * speed, lateral=lateral * speed)
    motion.by_steering, motion.by_lateral = steering, lateral
    motion.by_front, motion.by_rear = front, rear
    offsets, gaps = Offsets(), Gaps(steering - yaw, front - yaw, rear - yaw)
    for _ in range(round(seconds * 100)):
        learn(offsets, gaps, motion)
    return {name: side * value for name, value in vars(offsets).items() if value}


@pytest.mark.parametrize(
    ("motion", "name", "in_a_second", "most"),
    [
        ({"speed": 0.1, "yaw": 0.2}, "yaw_rate", 0.0122, 0.0625),
        ({"yaw": 0.022}, "yaw_rate", 0.00305, 0.0625),
        ({"yaw": 0.022, "lateral": 0.1}, "yaw_rate", 0.00305, 0.0625),
        ({"steering": 0.12, "speed": 6.1}, "steering", 0.78, 15),
        ({"steering": 0.01, "front": 0.01}, "steering", 0.78, 15),
        ({"turn": 0.1, "steering": 0.135, "lateral": 0.14}, "steering", 0.78, 15),
        ({"lateral": 0.15, "steering": 0.003}, "lateral", 0.0244, 2),
        ({"turn": 0.1, "front": 0.11}, "front", 100, 12_288),
        ({"turn": 0.1, "rear": 0.11}, "rear", 100, 12_288),
    ],
    ids=str,
)
def test_the_sensor_that_is_outvoted_gives_way_slowly_and_only_so_far(
    side, motion, name, in_a_second, most
):
    assert learnt(side, 1, **motion) == pytest.approx({name: in_a_second}, rel=0.01)
    assert learnt(side, 123, **motion) == {name: most}


@pytest.mark.parametrize(
    "motion",
    [
        {"speed": 0.2, "yaw": 0.02},
        {"speed": 5.9, "steering": 0.1},
        {"turn": 0.03, "lateral": 0.1},
        {"turn": 0.1, "steering": 0.072},
        {"yaw": 0.02},
        {"turn": 0.1, "steering": 0.15},
        {"turn": 0.1, "steering": 0.12, "front": 0.11},
        {"steering": 0.13},
    ],
    ids=[
        "creeping",
        "slow",
        "cornering",
        "model",
        "small-drift",
        "ploughing",
        "between",
        "straight-on-ice",
    ],
)
def test_nothing_is_learnt_otherwise(side, motion):
    assert learnt(side, 0.1, **motion) == {}
