"""The bench's accelerometer. As on a track, it rolls with the body and is not quite central."""

from dataclasses import replace

import numpy as np

from ecuhil.core.trace import Channel, Trace
from ecuhil.packs.r140.declaration import Mounting

MOUNTING = Mounting(sensor_ahead_m=-0.25, sensor_left_m=0.1, sensor_above_m=-0.15)
CHANNELS = ("body_lateral_acceleration", "heading", "roll_angle")


def as_read(trace: Trace, mounting: Mounting) -> Trace:
    """The trace with this instrument's reading as `lateral_acceleration`.

    It follows the instrument's path round the centre of gravity, and so shares no formula with
    the judge's correction.
    """
    roll, heading = trace.values("roll_angle", "rad"), trace.values("heading", "rad")
    ahead = np.array([np.cos(heading), np.sin(heading), np.zeros_like(heading)])
    left = np.array([-np.sin(heading) * np.cos(roll), np.cos(heading) * np.cos(roll), np.sin(roll)])
    place = (
        mounting.sensor_ahead_m * ahead
        + mounting.sensor_left_m * left
        + mounting.sensor_above_m * np.cross(ahead, left, axis=0)
    )
    swing = np.gradient(np.gradient(place, trace.time, axis=1), trace.time, axis=1)
    read = trace.values("body_lateral_acceleration", "m/s2") + (swing * left).sum(axis=0)
    return replace(
        trace, channels={**trace.channels, "lateral_acceleration": Channel(read, "m/s2")}
    )
