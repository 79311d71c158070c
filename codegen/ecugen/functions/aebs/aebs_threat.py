"""Whether a tracked object is on a collision course, and how hard we must brake to miss it."""

from ecugen.compiler.language import clamp
from ecugen.functions.aebs.aebs_motion import Motion
from ecugen.functions.aebs.aebs_path import Path
from ecugen.functions.aebs.aebs_radar_check import is_frozen, is_seen_closing
from ecugen.functions.aebs.aebs_signals import Calibration, Kind
from ecugen.functions.aebs.aebs_tracks import (
    CYCLE_MISSED_MS,
    LEAST_ROOM,
    ON_COURSE_MS,
    Threat,
    Track,
)

# How far to the side of our outline an object's centre may be, and still be hit.
CAR_REACH = 0.75  # m
ACROSS_REACH = 1.75  # m
OTHER_REACH = 0.375  # m
UNSURE_PER_METRE = 1 / 128  # less, beyond NEAR: a radar measures angles
WELL_IN = 0.6875  # m less, at most, for one who has yet to enter the path
TIME_TO_STOP = 1.0625  # s
KEEPING_REACH = 0.25  # m more, once we brake
HALF_A_CAR = 2.0  # m: the distance is to its rear, but the offset to its centre
# Less than these is a radar's noise.
LEAST_DRIFT = 0.625  # m/s
WALKING = 0.875  # m/s
LEAST_SLOWING = 1.0  # m/s2
ONCOMING = -3.0  # m/s
HORIZON = 2.5  # s
DISTANCE_NOISE = 0.375  # m: at a crawl, it would eat up the warning's lead
DELAY_ONCE_BRAKING = 0.125  # s
ENTERING_WITHIN = 40.0  # m: farther off, the offsets are too noisy to show it
# Beyond this, merely closing on an object is no reason to go on braking.
NEAR = 20.0  # m
# At high speed a driver can still steer round an object when it is too late to stop. So there
# the threshold rises, and braking only lessens the impact.
THRESHOLD_PER_SPEED = 3 / 8  # 1/s: that is 1.33 s from the collision, plus the brakes' delay
WAITING_PER_SPEED = 37 / 64  # 1/s: no waiting up to 40 km/h, where R152 allows no impact


def assess(
    track: Track,
    motion: Motion,
    path: Path,
    calibration: Calibration,
    braking: bool,
    elapsed_ms: int,
) -> None:
    """Sets the track's threat, and its approach."""
    track.threat = Threat.NONE
    speed = _speed_along_the_path(track, motion, path) if track.confirmed else 0.0
    # While we brake, slipping wheels can make a standing object seem to come towards us.
    if not track.confirmed or (speed < ONCOMING and not braking):
        track.on_course_ms = 0
        return
    gap = max(track.distance, 0.0)
    ahead, reach = gap, calibration.half_width + OTHER_REACH
    if track.across:
        ahead, reach = gap + HALF_A_CAR / 2, calibration.half_width + ACROSS_REACH
    elif track.kind == Kind.CAR:
        ahead, reach = gap + HALF_A_CAR, calibration.half_width + CAR_REACH
    arm = path.arm  # our path is a circle
    bend = path.curvature * (ahead + arm)
    offset = track.offset + track.lateral_speed * calibration.radar_latency
    now = offset - (bend + path.curvature * arm) * ahead / 2
    drift = track.lateral_speed + bend * track.closing
    seconds = min(gap / max(track.closing, 1.0), HORIZON)
    moved = drift * seconds
    then = now + moved if abs(drift) > LEAST_DRIFT else now

    in_path = abs(now) < reach
    held = braking and track.on_course_ms == ON_COURSE_MS
    if held:
        # Our braking delays the meeting, so a pedestrian counts until he has left the path.
        on_course = min(now, then) < reach + KEEPING_REACH
        on_course = on_course and max(now, then) > -reach - KEEPING_REACH
    else:
        sure = reach - UNSURE_PER_METRE * max(gap - NEAR, 0.0)
        # Whoever has yet to enter the path must be heading well into it: the more so, the more
        # time he has to stop.
        well_in = reach - clamp(2 * (seconds - TIME_TO_STOP), OTHER_REACH, WELL_IN)
        short = then if now > 0 else -then
        on_course = abs(then) < sure and (in_path or short < well_in)
        # A wrong curvature moves `now` and `then` equally, in opposite directions. So halfway
        # between them is where a standing object is, whatever our own sensors say.
        moves = abs(drift) > WALKING + path.unsure_by * (ahead + HALF_A_CAR)
        on_course = on_course and (moves or abs(now + moved / 2) < sure)
        # A wrong lateral speed moves nothing.
        towards_us = -track.seen_drift if now > 0 else track.seen_drift
        entering = gap < ENTERING_WITHIN and towards_us > max(abs(drift) / 2, LEAST_DRIFT)
        entering = entering and abs(track.unexplained) < WELL_IN
        # Nor does an object get into the path by a jump.
        on_course = on_course and (entering or (in_path and abs(now - track.unexplained) < reach))
        on_course = on_course and not is_frozen(track)
    # A track that is only carried on proves nothing new.
    carried_on = track.silence_ms >= CYCLE_MISSED_MS
    gained_ms = 0 if carried_on else elapsed_ms
    change_ms = gained_ms if on_course else -elapsed_ms
    track.on_course_ms = clamp(track.on_course_ms + change_ms, 0, ON_COURSE_MS)
    if track.on_course_ms == ON_COURSE_MS and (held or is_seen_closing(track)):
        _grade(track, motion, calibration, in_path, held)
        # A driver who has begun to steer clear of it is only warned. A track that is carried on
        # has missed the start of his turn, so the next report must tell.
        swerve = path.coming * ahead * ahead / 2
        steers_clear = abs(then - swerve) > reach or (carried_on and abs(swerve) > WELL_IN)
        if steers_clear and not held and track.threat == Threat.BRAKE:
            track.threat = Threat.WARN


def _speed_along_the_path(track: Track, motion: Motion, path: Path) -> float:
    """In a tight bend, oncoming traffic comes from the side."""
    turned = clamp(path.curvature * (track.distance + path.arm), -1.0, 1.0)
    ahead = motion.speed * (1 - path.curvature * track.offset) - track.closing
    return ahead + turned * (track.lateral_speed + turned * motion.speed)


def _grade(
    track: Track, motion: Motion, calibration: Calibration, in_path: bool, held: bool
) -> None:
    closing = track.closing
    threshold, lead = calibration.braking_threshold, calibration.warning_lead
    if not in_path:
        # He may still stop at its edge. The faster we are, the earlier we would have to know.
        threshold = max(threshold, min(WAITING_PER_SPEED * closing, calibration.crossing_threshold))
        lead = calibration.crossing_warning_lead
    limit = max(threshold, THRESHOLD_PER_SPEED * closing)
    delay = DELAY_ONCE_BRAKING if held else calibration.brake_delay
    # The second call is the one whose approach is kept.
    early = _plan(track, motion, calibration, calibration.brake_delay + lead, limit, DISTANCE_NOISE)
    late = _plan(track, motion, calibration, delay, limit, 0.0)
    # If we let go at the speed of a car that is still braking, we would be too near to begin again.
    soon = closing + (2 * track.deceleration if track.deceleration > 2 * LEAST_SLOWING else 0.0)
    if late:
        track.threat = Threat.BRAKE
    elif early:
        track.threat = Threat.WARN
    elif (soon > 0 and track.distance < NEAR) or track.approach.speed**2 > track.approach.room:
        track.threat = Threat.CLOSING


def _plan(
    track: Track, motion: Motion, calibration: Calibration, delay: float, limit: float, spare: float
) -> bool:
    """Sets the approach for braking that starts after the delay. Whether it reaches the limit.

    Until then both go on as they do now. So a driver who brakes enough is left alone.
    """
    slowing = track.deceleration if track.deceleration > LEAST_SLOWING else 0.0
    # An object that comes towards us counts as standing, with its speed added to ours.
    its = max(motion.speed - track.closing, 0.0)
    ours = max(motion.speed, track.closing)
    latency = calibration.radar_latency  # the age of its speed
    its_then = its - slowing * (latency + delay)
    ours_then = max(ours - motion.deceleration * delay, 0.0)
    closing = ours_then - its_then
    room = 2 * (track.distance - calibration.stop_gap - spare) - (ours + ours_then) * delay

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
