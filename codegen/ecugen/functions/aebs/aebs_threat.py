"""Whether a tracked object is on a collision course, and how hard we must brake to miss it."""

from ecugen.compiler.language import clamp
from ecugen.functions.aebs.aebs_motion import Motion
from ecugen.functions.aebs.aebs_signals import Calibration, Kind
from ecugen.functions.aebs.aebs_tracks import (
    CONFIRMING_REPORTS,
    LEAST_ROOM,
    ON_COURSE_MS,
    Threat,
    Track,
)

# How far to the side of our outline an object's centre may be, and still be hit.
CAR_REACH = 0.75  # m
OTHER_REACH = 0.375  # m
KEEPING_REACH = 0.25  # m more, once we brake
HALF_A_CAR = 2.0  # m: the distance is to its rear, but the offset to its centre
# Less than these is a radar's noise.
LEAST_DRIFT = 0.625  # m/s
LEAST_SLOWING = 1.0  # m/s2
ONCOMING = -3.0  # m/s
HORIZON = 2.5  # s
# Beyond this, merely closing on an object is no reason to go on braking.
NEAR = 20.0  # m
# At high speed a driver can still steer round an object when it is too late to stop. So there
# the threshold rises, and braking only lessens the impact.
THRESHOLD_PER_SPEED = 11 / 32  # 1/s: that is 1.45 s from the collision, plus the brakes' delay


def assess(
    track: Track, motion: Motion, calibration: Calibration, braking: bool, elapsed_ms: int
) -> None:
    """Sets the track's threat, and its approach."""
    track.threat = Threat.NONE
    # While we brake, slipping wheels can make a standing object seem to come towards us.
    if track.reports < CONFIRMING_REPORTS or (track.speed < ONCOMING and not braking):
        track.on_course_ms = 0
        return
    closing = motion.speed - track.speed
    reach = calibration.half_width + (CAR_REACH if track.kind == Kind.CAR else OTHER_REACH)
    # Our path is a circle, to which the car's axis is the tangent at the rear axle.
    gap = max(track.distance, 0.0)
    ahead = gap + (HALF_A_CAR if track.kind == Kind.CAR else 0.0)
    arm = calibration.radar_ahead_of_rear_axle
    bend = motion.curvature * (ahead + arm)
    now = track.offset - (bend + motion.curvature * arm) * ahead / 2
    drift = track.lateral_speed + bend * closing
    then = now
    if abs(drift) > LEAST_DRIFT:
        then = now + drift * min(gap / max(closing, 1.0), HORIZON)

    in_path = abs(now) < reach
    if braking and track.on_course_ms == ON_COURSE_MS:
        # Our braking delays the meeting, so a pedestrian counts until he has left the path.
        on_course = min(now, then) < reach + KEEPING_REACH
        on_course = on_course and max(now, then) > -reach - KEEPING_REACH
    else:
        # Whoever has yet to enter the path must be heading well into it.
        on_course = abs(then) < (reach if in_path else reach - OTHER_REACH)
    change_ms = elapsed_ms if on_course else -elapsed_ms
    track.on_course_ms = clamp(track.on_course_ms + change_ms, 0, ON_COURSE_MS)
    if track.on_course_ms == ON_COURSE_MS:
        _grade(track, motion, calibration, in_path)


def _grade(track: Track, motion: Motion, calibration: Calibration, in_path: bool) -> None:
    # Whoever has yet to enter the path may still stop at its edge, so we wait as long as we can.
    threshold = calibration.braking_threshold if in_path else calibration.crossing_threshold
    lead = calibration.warning_lead if in_path else calibration.crossing_warning_lead
    closing = motion.speed - track.speed
    limit = max(threshold, THRESHOLD_PER_SPEED * closing)
    # The second call is the one whose approach is kept.
    early = _plan(track, motion, calibration, calibration.brake_delay + lead, limit)
    late = _plan(track, motion, calibration, calibration.brake_delay, limit)
    if late:
        track.threat = Threat.BRAKE
    elif early:
        track.threat = Threat.WARN
    elif (closing > 0 and track.distance < NEAR) or track.approach.speed**2 > track.approach.room:
        track.threat = Threat.CLOSING


def _plan(
    track: Track, motion: Motion, calibration: Calibration, delay: float, limit: float
) -> bool:
    """Sets the approach for braking that starts after the delay. Whether it reaches the limit.

    Until then both go on as they do now. So a driver who brakes enough is left alone.
    """
    slowing = track.deceleration if track.deceleration > LEAST_SLOWING else 0.0
    # An object that comes towards us counts as standing, with its speed added to ours.
    its = max(track.speed, 0.0)
    ours = motion.speed + max(-track.speed, 0.0)
    latency = calibration.radar_latency  # the age of its speed
    its_then = its - slowing * (latency + delay)
    ours_then = max(ours - motion.deceleration * delay, 0.0)
    closing = ours_then - its_then
    room = 2 * (track.distance - calibration.stop_gap) - (ours + ours_then) * delay

    approach = track.approach
    approach.room = max(room + (its + its_then) * delay, LEAST_ROOM)
    if slowing > LEAST_SLOWING and approach.room * slowing > max(closing, 0.0) * its_then:
        # It will stand before we have come down to its speed.
        approach.slowing = 0.0
        approach.speed = ours_then
        approach.room = max(room + its**2 / slowing - 2 * its * latency, LEAST_ROOM)
    else:
        approach.slowing = slowing
        approach.speed = max(closing, 0.0)
    return approach.speed**2 >= (limit - approach.slowing) * approach.room
