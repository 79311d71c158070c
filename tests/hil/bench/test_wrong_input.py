"""A gain or a freeze is wrong only while the truth moves, so each such drive must move it."""

import pytest

from ecuhil.bench.ranges.wrong_input import WrongInput
from ecuhil.runner.run import Runner

# By input: the channel that shows it, and by how much that must move.
MOVES = {
    "pedal_travel": ("pedal_travel", 10),
    "pedal_force": ("pedal_force", 20),
    "longitudinal_acceleration": ("body_longitudinal_acceleration", 1.5),
    "wheel_speed": ("wheel_speed_fl", 4),
    "accelerator": ("accelerator", 3),
    "track_distance": ("range", 20),
    "track_speed": ("target_speed", 8),
    "track_offset": ("lateral_offset", 3),
}


@pytest.fixture(scope="module")
def runner():
    with Runner("m1-sedan") as opened:
        yield opened


@pytest.mark.parametrize(
    ("signal", "error", "sign"),
    [
        *((signal, "freeze", sign) for signal in MOVES for sign in (1, -1)),
        *((signal, "gain", 1) for signal in MOVES if signal not in ("wheel_speed", "accelerator")),
    ],
)
def test_the_truth_moves_after_the_fault(runner, monkeypatch, signal, error, sign):
    channel, least = MOVES[signal]
    values, go_wrong = [], WrongInput._go_wrong

    def noted(self, bench):
        values.append(bench.value(channel))
        go_wrong(self, bench)

    def drive(bench):
        WrongInput(signal, error, 0.5, sign, 0.0, 0, 80.0, 0.0, "unladen").drive(bench, "bas_lamp")
        values.append(bench.value(channel))

    monkeypatch.setattr(WrongInput, "_go_wrong", noted)
    assert runner.run(drive).verdict == "pass"
    assert abs(values[1] - values[0]) > least
