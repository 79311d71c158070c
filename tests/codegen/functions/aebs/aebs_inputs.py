"""What the sensors tell emergency braking."""

from dataclasses import replace

from ecugen.functions.aebs.aebs_signals import TRACKS, Inputs


def sensed(speed, slots=(), fresh=True, **signals):
    """`slots` gives each used slot's distance and offset, and its rate unless it stands."""
    reports = [(*dict(slots).get(slot, (0.0, 0.0)), -speed)[:3] for slot in range(TRACKS)]
    distances, offsets, rates = map(list, zip(*reports, strict=True))
    inputs = Inputs(
        wheel_speed=[speed] * 4,
        yaw_rate=0.0,
        track_distance=distances,
        track_offset=offsets,
        track_speed=rates,
        track_distance_fresh=[fresh] * TRACKS,
        track_distance_present=[slot in slots for slot in range(TRACKS)],
        track_lateral_speed_present=[False] * TRACKS,
        track_class_present=False,
        radar_status_present=True,
        steering_angle_present=False,
        lateral_acceleration_present=False,
        longitudinal_acceleration_present=False,
        fault=False,
    )
    return replace(inputs, **signals)
