"""Whether a drive can say anything about the plant, and which samples of it."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecuhil.analysis.conditions import Unjudgeable
from ecuhil.core.trace import Samples
from ecuhil.plant.vehicle.car import Car
from ecuhil.recordings.validate.drive import SAMPLE_S, Drive, Mask
from ecuhil.recordings.validate.models import bicycle

SLOWEST_KMH = 20.0
MOST_ERROR_DEG_S = 0.8
# With less than this, a model that is wrong by a third would still pass.
_LEAST_YAW_DEG_S = 3 * MOST_ERROR_DEG_S
_SHORTEST_S = 20.0
_SETTLING_S = 1.0
_RELATED = 0.5  # as a correlation
_TRACKS_M = (0.9, 2.6)
_MOST_FACTOR = 3.0  # no two cars differ by this much


def is_fast(drive: Drive) -> Mask:
    return drive.speed_mps * 3.6 > SLOWEST_KMH


def halves(drive: Drive) -> tuple[Mask, Mask]:
    """The first and the second half of the time above 20 km/h, without the signals' gaps."""
    if len(drive.time) * SAMPLE_S < _SHORTEST_S:
        raise Unjudgeable(f"The log is shorter than {_SHORTEST_S:g} s. Record a longer drive.")
    if absent := [name for name, lost in drive.lost.items() if lost.all()]:
        raise Unjudgeable(
            f"The log has no sound value of {' or '.join(absent)}. Check the map's message, "
            "channel, counter and checksum for it."
        )
    unknown = np.logical_or.reduce(list(drive.lost.values()))
    unknown[0] = True
    settling = round(_SETTLING_S / SAMPLE_S)
    usable = is_fast(drive) & ~maximum_filter1d(unknown, 2 * settling + 1)
    if (seconds := usable.sum() * SAMPLE_S) < _SHORTEST_S:
        raise Unjudgeable(
            f"The log has {seconds:.1f} s above {SLOWEST_KMH:g} km/h with all signals sound, "
            f"and {_SHORTEST_S:g} s are needed. Record a longer drive."
        )
    early = np.cumsum(usable) <= usable.sum() // 2
    return usable & early, usable & ~early


def check_signals(drive: Drive, car: Car, first: Mask, second: Mask) -> None:
    """Steering, yaw rate and the wheels each tell how the car turns, so two can outvote one."""
    steered = bicycle(car, drive.speed_mps, drive.steering_deg)
    for name, half in (("first", first), ("second", second)):
        _check_bends(name, drive.yaw_deg_s[half], steered[half])
    both = first | second
    yaw, wheels = drive.yaw_deg_s[both], drive.wheels_mps[both]
    right_ahead = (wheels[:, 1::2] - wheels[:, ::2]).mean(axis=1)
    with_steering, with_wheels = _correlation(yaw, steered[both]), _correlation(yaw, right_ahead)
    if abs(with_steering) < _RELATED:
        raise Unjudgeable(
            f"yaw_rate does not follow steering_angle: their correlation is {with_steering:.2f}. "
            "Check that the map names the right signals, and that neither is frozen."
        )
    _check_signs(with_steering, with_wheels)
    track_m = with_wheels * right_ahead.std() / np.radians(yaw).std()
    if with_wheels > _RELATED and not _TRACKS_M[0] < track_m < _TRACKS_M[1]:
        raise Unjudgeable(
            f"wheel_speed and yaw_rate together give the car a track of {track_m:.2f} m. "
            "Check the unit and scale of each in the map."
        )
    if not 1 / _MOST_FACTOR < (factor := yaw.std() / steered[both].std()) < _MOST_FACTOR:
        raise Unjudgeable(
            f"The yaw rate is {factor:.2g} times what the steering would give this vehicle. Check "
            "the unit and scale of steering_angle, which must be the steering wheel's."
        )


def _check_bends(half: str, yaw: Samples, steered: Samples) -> None:
    if yaw.std() >= _LEAST_YAW_DEG_S:
        return
    found = f"In the {half} half, the yaw rate varies by only {yaw.std():.2f} deg/s RMS"
    if steered.std() > _LEAST_YAW_DEG_S + 2 * yaw.std():
        raise Unjudgeable(
            f"{found}, where the steering asks for {steered.std():.1f}. Check the unit and scale "
            "of both in the map, and that yaw_rate is not frozen."
        )
    raise Unjudgeable(
        f"There is too little steering. {found}, and {_LEAST_YAW_DEG_S:.1f} are needed to tell a "
        f"good model from a bad one. Record a drive with more bends above {SLOWEST_KMH:g} km/h."
    )


def _check_signs(with_steering: float, with_wheels: float) -> None:
    remedy = "Left must be positive: change `sign` in the map."
    if with_wheels < -_RELATED and with_steering > 0:
        raise Unjudgeable(
            "By the wheel speeds, yaw_rate and steering_angle both have the wrong sign. "
            f"{remedy} Or else wheel_speed is not in the order FL, FR, RL, RR."
        )
    if with_steering < 0:
        culprit = "yaw_rate" if with_wheels < 0 else "steering_angle"
        if abs(with_wheels) < _RELATED:
            culprit = "Either yaw_rate or steering_angle"
        raise Unjudgeable(f"{culprit} has the wrong sign. {remedy}")


def _correlation(one: Samples, other: Samples) -> float:
    return float(np.corrcoef(one, other)[0, 1]) if np.ptp(other) else 0.0
